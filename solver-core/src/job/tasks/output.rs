//! The combined results of some tasks, in a size that does not grow with the number of tasks.

use std::time::{Duration, Instant};

use rangemap::RangeSet;

use super::Restarted;
use crate::{Outcome, Tour, bound::proof::Remains};

/// The combined result of running some of one round's tasks, which a driver gives to the job.
#[derive(Clone, Debug, Default)]
pub struct Output {
    /// The numbers of the tasks that ran to their end.
    pub done: RangeSet<u64>,
    /// The total time that the completed tasks took.
    pub busy: Duration,
    /// The moves that were evaluated, apart from those in a tally of restarts.
    pub tries: u64,
    /// The moves that were made, apart from those in a tally of restarts.
    pub conversions: u64,
    /// The tours that were found. `None` if the task was halted before it began, or reports only its `done`.
    pub found: Option<Found>,
}

/// The tours that a task has found, in the form that suits its kind.
#[derive(Clone, Debug)]
pub enum Found {
    /// The best of some restarts, and a tally of all.
    Restarts(Restarted),
    /// The tour that a single task ended with, or had when it was halted.
    Tour(Tour),
    /// The result of a proof's task on one subtree.
    Subtree {
        /// The best tour that the task knows.
        best: Tour,
        /// What is still open of the subtree, unless the task was halted.
        remains: Option<Remains>,
    },
}

impl Output {
    /// Times `run`, a search that gives one tour, and makes its outcome the output of task `number`.
    pub(super) fn of_tour(number: u64, run: impl FnOnce() -> Outcome) -> Self {
        let (began, Outcome { tour, tries, conversions, complete }) = (Instant::now(), run());
        let mut output = Self { tries, conversions, found: Some(Found::Tour(tour)), ..Self::default() };
        if complete {
            output.note_done(number, began.elapsed());
        }
        output
    }

    /// Records that task `number` has run to its end, and the time that it `took`.
    pub fn note_done(&mut self, number: u64, took: Duration) {
        self.done.insert(number..number + 1);
        self.busy += took;
    }

    /// How many tasks ran to their end.
    pub fn count(&self) -> u64 {
        self.done.iter().map(|done| done.end - done.start).sum()
    }

    /// How many moves the completed tasks evaluated.
    pub fn completed_tries(&self) -> u64 {
        match &self.found {
            Some(Found::Restarts(restarts)) => restarts.tally.tries,
            _ => self.tries,
        }
    }

    /// Adds the output of other tasks of the same round and kind, so that they can be handed in as one.
    pub fn merge(&mut self, more: Self) {
        self.done.extend(more.done);
        self.busy += more.busy;
        (self.tries, self.conversions) = (self.tries + more.tries, self.conversions + more.conversions);
        match (&mut self.found, more.found) {
            (Some(Found::Restarts(own)), Some(Found::Restarts(more))) => own.merge(&more),
            (own, more) => *own = own.take().or(more),
        }
    }

    /// Drops the tours and the counts of moves of halted tasks, which another worker may have run too.
    pub fn forget_halted(&mut self) {
        match &mut self.found {
            Some(Found::Restarts(restarts)) => restarts.halted = crate::Ranking::new(1),
            _ if !self.done.is_empty() => return,
            found => *found = None,
        }
        (self.tries, self.conversions) = (0, 0);
    }

    /// All the tours in this output.
    pub fn tours(&self) -> impl Iterator<Item = &Tour> {
        let (ranked, single) = match &self.found {
            Some(Found::Restarts(restarts)) => ([restarts.best.entries(), restarts.halted.entries()], None),
            Some(Found::Tour(tour) | Found::Subtree { best: tour, .. }) => (Default::default(), Some(tour)),
            None => Default::default(),
        };
        ranked.into_iter().flatten().map(|entry| &entry.tour).chain(single)
    }
}
