//! The rounds of a job in regions: from one [`Step`] to the next, and the best tour in between.

use std::{sync::Arc, time::Duration};

use super::{Results, Rounds, Stage, StopReason, Sweep, step::Step};
use crate::{Outcome, Ranked, Tour, TourError, methods::FIXED_WIDTH, search::regions::Atlas};

/// Within a step, what its tasks have shown is spliced at most once in this time for each city. That takes a thirtieth.
const SPLICE_NANOSECONDS: u64 = 1500;
/// Task numbers start again from here, well within their 32 bits.
pub(super) const LAST_TASK: u64 = 1 << 31;

impl Rounds {
    /// Lays out the step that the state is at, if this is a running job in regions.
    pub(super) fn open_step(&mut self) {
        let atlas = self.step.take().map(|step| step.atlas);
        if !self.is_in_regions() || self.state.stage == Stage::Ended {
            return;
        }
        let (state, atlas) =
            (&mut self.state, atlas.unwrap_or_else(|| Arc::new(Atlas::new(self.instance.clone()))));
        let sweep = state.sweep.get_or_insert_with(|| {
            let rough = atlas.rough_tour().filter(|rough| rough.cost() < state.best.cost());
            state.best = rough.unwrap_or_else(|| state.best.clone());
            Sweep::new(state.best.clone())
        });
        sweep.results.clear();
        self.step = Some(Step::new(atlas, &self.plan, self.time_limit, sweep));
    }

    /// The step and its state, for a running job in regions.
    pub(super) fn stepping(&self) -> Option<(&Step, &Sweep)> {
        self.step.as_ref().zip(self.state.sweep.as_ref())
    }

    /// Says how many threads the job can count on. Under a time limit, a job in regions then adds tasks to its round
    /// until each has one, and cuts its next rounds to suit.
    pub fn set_threads(&mut self, threads: u32) {
        self.threads = threads.max(1);
        if let Some((step, sweep)) =
            self.step.as_mut().zip(self.state.sweep.as_mut()).filter(|_| self.time_limit.is_some())
        {
            step.widen(sweep, threads);
        }
    }

    pub(super) fn take_for_step(&mut self, results: &Results, elapsed: Duration) -> bool {
        results
            .other
            .entries()
            .iter()
            .for_each(|entry| self.offer(entry.restart.into(), &entry.tour, elapsed));
        let Some((step, sweep)) = self.step.as_mut().zip(self.state.sweep.as_mut()) else { return false };
        let taken = results.best.entries().iter().filter(|entry| step.take(sweep, entry)).count();
        if taken > 0 || self.state.reason.is_some() {
            let state = &mut self.state;
            state.other_tries =
                state.other_tries.saturating_add(results.tally.tries).saturating_add(results.other_tries);
            state.other_conversions = state
                .other_conversions
                .saturating_add(results.tally.conversions)
                .saturating_add(results.other_conversions);
        }
        self.refresh_if_due(elapsed);
        taken > 0
    }

    /// Takes back one of a saved [`Sweep::results`], as its task and its order of cities. They must come in their order.
    pub fn recall(&mut self, task: u32, order: Vec<u32>) -> Result<(), TourError> {
        if let Some((step, sweep)) = self.step.as_mut().zip(self.state.sweep.as_mut()) {
            if step.is_over(sweep) {
                step.begin_merging(sweep);
            }
            if let Some(work) = step.work(sweep, task.into()) {
                step.take(sweep, &Ranked { restart: task, tour: Tour::new(&work.instance, order)? });
            }
        }
        Ok(())
    }

    /// Makes the best tour one with all that the regions have shown so far. That otherwise happens only now and then.
    pub fn refresh(&mut self, elapsed: Duration) {
        if let Some((step, sweep)) =
            self.step.as_mut().zip(self.state.sweep.as_ref()).filter(|(step, _)| step.has_news)
        {
            let tour = step.shown_tour(sweep);
            self.refreshed = elapsed;
            self.offer_whole(&tour, elapsed);
        }
    }

    /// [`Self::refresh`], unless that was done a moment ago.
    pub fn refresh_if_due(&mut self, elapsed: Duration) {
        let pause = Duration::from_nanos(SPLICE_NANOSECONDS * self.instance.cities() as u64);
        if elapsed >= self.refreshed + pause {
            self.refresh(elapsed);
        }
    }

    /// Goes on from a step's layers to their merge, or from its end to the next step or the job's end.
    pub(super) fn advance_step(&mut self, elapsed: Duration) {
        let Some((step, sweep)) = self.step.as_mut().zip(self.state.sweep.as_mut()) else { return };
        if step.begin_merging(sweep) {
            return step.best_layer().cloned().into_iter().for_each(|tour| self.offer_whole(&tour, elapsed));
        }
        let (tour, ends_round) = (step.result(sweep), sweep.step % 2 == 0 && sweep.step > 0);
        let width = if self.time_limit.is_some() { self.threads } else { FIXED_WIDTH };
        let effort = sweep.effort.saturating_add(step.effort());
        *sweep = Sweep {
            step: sweep.step + 1,
            width,
            effort,
            first: after(step, sweep),
            ..Sweep::new(tour.clone())
        };
        self.offer_whole(&tour, elapsed);
        let state = &mut self.state;
        if ends_round {
            state.tally.record(&Outcome { tour: tour.clone(), tries: 0, conversions: 0, complete: true });
            state.done.insert(1..state.tally.restarts() + 1);
        }
        if state.tally.restarts() < u64::from(state.budget) {
            return self.open_step();
        }
        // The result must be this very tour, whatever was shown on the way.
        (state.best, self.step) = (tour, None);
        self.end(StopReason::Completed, elapsed);
    }

    /// Leaves a step unfinished. An extension begins it anew, from the best tour.
    pub(super) fn close_step(&mut self) {
        if let Some((step, sweep)) = self.step.take().zip(self.state.sweep.as_mut()) {
            *sweep = Sweep {
                step: sweep.step,
                effort: sweep.effort,
                first: after(&step, sweep),
                ..Sweep::new(self.state.best.clone())
            };
        }
    }
}

fn after(step: &Step, sweep: &Sweep) -> u64 {
    Some(step.tasks(sweep).end).filter(|&first| first < LAST_TASK).unwrap_or(1)
}
