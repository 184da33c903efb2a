//! The state machine of a job in regions. It goes from one [`Step`] to the next, and keeps the best tour up to date.

use std::{sync::Arc, time::Duration};

use rangemap::RangeSet;

use super::{Kind, LAST_TASK};
use crate::{
    Outcome, Ranked, Tour, TourError,
    job::{
        books::Books,
        machine::{Capacity, Handout, Round},
        state::{Stage, StopReason},
        tasks::{Improve, Merge, Output, Subject, Task},
    },
    methods::{
        eax::largest_team,
        regions::{Atlas, Piece, Step, Sweep},
    },
    search::team::equal_team,
};

/// The least time, for each city, between updates of the best tour from running tasks. One takes a thirtieth of that.
const SPLICE_PAUSE_PER_CITY: Duration = Duration::from_nanos(1500);

/// The state machine of a job in regions, which runs one [`Step`] after another.
#[derive(Clone)]
pub(super) struct Regions {
    /// The step that the books' [`Sweep`] describes, unless the job has ended.
    step: Option<Step>,
    /// The threads that the job can count on.
    capacity: Capacity,
    /// When the tours that the tasks have shown were last spliced.
    refreshed: Duration,
    /// When the current step began, unless that was before the job was loaded or extended.
    began: Option<Duration>,
}

impl Regions {
    pub(super) fn new(books: &mut Books) -> Self {
        let mut regions =
            Self { step: None, capacity: Capacity::of_machine(1), refreshed: Duration::ZERO, began: None };
        if books.state.stage != Stage::Ended {
            regions.open_step(books);
        }
        regions
    }

    /// Lays out the tasks of the step that the books' [`Sweep`] is at. A new job first gets a sweep.
    fn open_step(&mut self, Books { instance, plan, time_limit, state, .. }: &mut Books) {
        let atlas =
            self.step.take().map_or_else(|| Arc::new(Atlas::new(instance.clone())), |step| step.atlas);
        let sweep = state.sweep.get_or_insert_with(|| {
            let rough = atlas.rough_tour().filter(|rough| rough.cost() < state.best.cost());
            state.best = rough.unwrap_or_else(|| state.best.clone());
            Sweep::new(state.best.clone())
        });
        sweep.results.clear();
        self.step = Some(Step::new(atlas, plan, *time_limit, sweep));
    }

    fn running<'a>(&'a self, books: &'a Books) -> Option<(&'a Step, &'a Sweep)> {
        self.step.as_ref().zip(books.state.sweep.as_ref())
    }

    fn running_mut<'a>(&'a mut self, books: &'a mut Books) -> Option<(&'a mut Step, &'a mut Sweep)> {
        self.step.as_mut().zip(books.state.sweep.as_mut())
    }
}

/// The number for the first task of the step that follows `step`.
fn after(step: &Step, sweep: &Sweep) -> u64 {
    Some(step.tasks(sweep).end).filter(|&first| first < LAST_TASK).unwrap_or(1)
}

impl Kind for Regions {
    fn boxed_clone(&self) -> Box<dyn Kind> {
        Box::new(self.clone())
    }

    fn round(&self, books: &Books) -> Round {
        let numbers = self.running(books).map_or(0..0, |(step, sweep)| step.tasks(sweep));
        Round { numbers, handout: Handout::OneByOne }
    }

    fn done<'a>(&'a self, books: &'a Books) -> &'a RangeSet<u64> {
        self.step.as_ref().map_or(&books.state.done, |step| &step.done)
    }

    fn task(&self, books: &Books, number: u64) -> Option<Task> {
        let (step, sweep) = self.running(books)?;
        let Piece { instance, region, plan, best_cost, start, merged } = step.piece(sweep, number)?;
        let subject =
            Subject { instance, region, best_cost, target: books.target.filter(|_| region.is_none()) };
        let threads = self.largest_team(books);
        Some(match merged.is_empty() {
            true => Task::Improve(Improve { subject, plan, start, threads }),
            false => Task::Merge(Merge { subject, plan, tours: merged, threads }),
        })
    }

    fn describe(&self, _: &Books, _: u64) -> String {
        "a region".into()
    }

    fn take(&mut self, books: &mut Books, output: Output, elapsed: Duration) -> bool {
        let result = output.done.first().zip(output.tours().next());
        let result = result.map(|(done, tour)| Ranked { restart: done.start as u32, tour: tour.clone() });
        let counts =
            self.running_mut(books).zip(result).is_some_and(|((step, sweep), it)| step.take(sweep, &it));
        if counts || books.state.reason.is_some() {
            books.state.count_other_work(&output);
        }
        self.refresh(books, elapsed, false);
        counts
    }

    /// Begins merging the step's tours if it needs that. Otherwise it begins the next step, or ends the job.
    fn advance(&mut self, books: &mut Books, elapsed: Duration) {
        if let Some(reason) = books.state.reason {
            return self.end(books, reason, elapsed);
        }
        let capacity = Some(self.capacity).filter(|_| books.time_limit.is_some());
        let (time_left, began) = (books.time_limit.map(|limit| limit.saturating_sub(elapsed)), self.began);
        let Some((step, sweep)) = self.running_mut(books) else { return };
        if step.begin_merging(sweep) {
            return step.best_layer().cloned().into_iter().for_each(|tour| books.offer(&tour, elapsed));
        }
        let (tour, ends_round) = (step.result(sweep), sweep.step % 2 == 0 && sweep.step > 0);
        let (effort, first) = (sweep.effort.saturating_add(step.effort()), after(step, sweep));
        // The last result of a step with a merge is no restart's.
        sweep.merges += u64::from(sweep.is_merging && sweep.results.pop().is_some());
        // If the step began before the job was loaded, the pace of the whole job stands in for its own.
        let (done, took) = began.map_or((effort, elapsed), |at| (step.effort(), elapsed.saturating_sub(at)));
        let room_in = |left: Duration| (done as f64 * left.div_duration_f64(took)) as u64;
        let room = if ends_round { time_left.map(room_in) } else { sweep.room };
        *sweep = Sweep { step: sweep.step + 1, effort, room, ..sweep.anew(tour.clone(), first) };
        capacity.inspect(|capacity| (sweep.width, sweep.team) = (capacity.threads, capacity.team));
        self.began = Some(elapsed);
        books.offer(&tour, elapsed);
        let state = &mut books.state;
        if ends_round {
            state.tally.record(&Outcome { tour: tour.clone(), tries: 0, conversions: 0, complete: true });
            state.done.insert(1..state.tally.restarts() + 1);
        }
        if state.tally.restarts() < u64::from(state.budget) {
            return self.open_step(books);
        }
        // The result must be this very tour, whatever was shown on the way.
        (state.best, self.step) = (tour, None);
        books.end(StopReason::Completed);
    }

    fn reopen(&mut self, books: &mut Books, budget: u32) {
        books.state.budget = budget;
        match self.step {
            Some(_) => {}
            None if u64::from(budget) <= books.state.tally.restarts() => books.end(StopReason::Completed),
            None => {
                self.began = None;
                self.open_step(books);
            }
        }
    }

    /// Ends the job and abandons the current step. An extension begins that step anew, from the best tour.
    fn end(&mut self, books: &mut Books, reason: StopReason, elapsed: Duration) {
        self.refresh(books, elapsed, true);
        books.end(reason);
        if let Some((step, sweep)) = self.step.take().zip(books.state.sweep.as_mut()) {
            *sweep = sweep.anew(books.state.best.clone(), after(&step, sweep));
        }
    }

    fn offer(&mut self, books: &mut Books, number: u64, tour: &Tour, elapsed: Duration) {
        let Some((step, sweep)) = self.running_mut(books) else { return };
        match step.is_on_whole(sweep, number) {
            true => books.offer(tour, elapsed),
            false => step.offer(sweep, number, tour),
        }
    }

    fn is_elastic(&self) -> bool {
        true
    }

    /// Shares the job's threads equally among the round's tasks, up to the most that one population can use.
    fn largest_team(&self, books: &Books) -> u32 {
        let tasks = self.round(books).numbers.count().max(1) as u32;
        (self.capacity.threads / tasks).clamp(1, largest_team(&books.instance))
    }

    /// Under a time limit, adds tasks to the step until all threads have work, and lays out later steps for them.
    fn set_capacity(&mut self, books: &mut Books, Capacity { threads, team }: Capacity) {
        let (threads, is_timed) = (threads.max(1), books.time_limit.is_some());
        let team = equal_team(largest_team(&books.instance), team.min(threads));
        self.capacity = Capacity { threads, team };
        if let Some((step, sweep)) = self.running_mut(books).filter(|_| is_timed) {
            step.widen(sweep, threads / team);
        }
    }

    fn refresh(&mut self, books: &mut Books, elapsed: Duration, is_forced: bool) {
        let is_due =
            is_forced || elapsed >= self.refreshed + SPLICE_PAUSE_PER_CITY * books.instance.cities() as u32;
        if let Some((step, sweep)) = self.running_mut(books).filter(|(step, _)| is_due && step.has_news) {
            let tour = step.shown_tour(sweep);
            self.refreshed = elapsed;
            books.offer(&tour, elapsed);
        }
    }

    fn recall(&mut self, books: &mut Books, number: u32, order: Vec<u32>) -> Result<(), TourError> {
        let Some((step, sweep)) = self.running_mut(books) else { return Ok(()) };
        if step.is_over(sweep) {
            step.begin_merging(sweep);
        }
        if let Some(piece) = step.piece(sweep, number.into()) {
            step.take(sweep, &Ranked { restart: number, tour: Tour::new(&piece.instance, order)? });
        }
        Ok(())
    }
}
