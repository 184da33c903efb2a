//! Independent restarts, and the finish that improves on the best of them.

use std::{ops::Range, time::Instant};

use super::{Found, Needs, Output, Prepared, SearchTask, Subject};
use crate::{Control, Plan, Ranked, Ranking, Tally, Tour};

/// A task that runs one independent restart for each of its numbers, which selects that restart's random numbers.
#[derive(Clone, Debug)]
pub struct Restarts {
    /// The job's own instance.
    pub subject: Subject,
    /// The method and its parameters.
    pub plan: Plan,
    /// A restart that costs more than this cannot be among the best, so its tour need not be sent.
    pub cutoff: Option<i64>,
}

/// The combined result of some restarts: their statistics and their best tours.
#[derive(Clone, Debug)]
pub struct Restarted {
    /// The statistics of the restarts that ran to their end.
    pub tally: Tally,
    /// The best distinct tours of the restarts that ran to their end.
    pub best: Ranking,
    /// The best tours of the restarts that were halted early.
    pub halted: Ranking,
}

impl Restarted {
    /// An empty result, whose rankings each keep up to `finalists` tours.
    pub fn new(finalists: usize) -> Self {
        Self { tally: Tally::default(), best: Ranking::new(finalists), halted: Ranking::new(finalists) }
    }

    pub(super) fn merge(&mut self, more: &Self) {
        self.tally.merge(&more.tally);
        self.best.merge(&more.best);
        self.halted.merge(&more.halted);
    }
}

impl SearchTask for Restarts {
    fn subject(&self) -> &Subject {
        &self.subject
    }

    fn needs(&self) -> Needs {
        Needs::Solver(self.plan.clone())
    }

    fn threads(&self, available: u32) -> u32 {
        self.plan.team(&self.subject.instance, available)
    }

    fn shares_set_up(&self) -> bool {
        true
    }

    fn run(&self, numbers: Range<u64>, prepared: &Prepared, control: &dyn Control) -> Option<Output> {
        let (solver, mut last) = (prepared.solver()?, Instant::now());
        let (mut output, mut restarts) = (Output::default(), Restarted::new(solver.finalists));
        for number in numbers.take_while(|_| !control.should_stop()) {
            let (outcome, now) = (solver.restart(number as u32, control), Instant::now());
            let ranking = if outcome.complete {
                output.note_done(number, now - std::mem::replace(&mut last, now));
                restarts.tally.record(&outcome);
                &mut restarts.best
            } else {
                (output.tries, output.conversions) = (outcome.tries, outcome.conversions);
                &mut restarts.halted
            };
            ranking.offer(Ranked { restart: number as u32, tour: outcome.tour });
        }
        Some(Output { found: Some(Found::Restarts(restarts)), ..output })
    }
}

/// The task that ends a job of restarts: one last search, which improves on their best tours.
#[derive(Clone, Debug)]
pub struct Finish {
    /// The job's own instance.
    pub subject: Subject,
    /// The method and its parameters.
    pub plan: Plan,
    /// The best distinct restarts, the winner first. With none, the finish improves the starting tour.
    pub finalists: Vec<Ranked>,
}

impl SearchTask for Finish {
    fn subject(&self) -> &Subject {
        &self.subject
    }

    fn needs(&self) -> Needs {
        Needs::Solver(self.plan.clone())
    }

    fn threads(&self, available: u32) -> u32 {
        self.plan.team(&self.subject.instance, available)
    }

    fn shares_set_up(&self) -> bool {
        true
    }

    fn run(&self, numbers: Range<u64>, prepared: &Prepared, control: &dyn Control) -> Option<Output> {
        let tours: Vec<Tour> = self.finalists.iter().map(|entry| entry.tour.clone()).collect();
        prepared.solver().map(|solver| Output::of_tour(numbers.start, || solver.finish(&tours, control)))
    }
}
