//! The combined results of some tasks, as [`Rounds`](super::rounds::Rounds) takes them. Their size does not grow with
//! the number of tasks.

use std::time::Duration;

use rangemap::RangeSet;

use super::rounds::{FINISH, Remains};
use crate::{Outcome, Ranked, Ranking, Tally, Tour};

/// The outcomes of some tasks of one round.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// The numbers of the tasks that ran to their end.
    pub done: RangeSet<u64>,
    /// The statistics of the completed restarts.
    pub tally: Tally,
    /// The best distinct tours of the completed restarts.
    pub best: Ranking,
    /// The total time that the completed restarts took.
    pub busy: Duration,
    /// The tours of the finish, or of restarts that were halted.
    pub other: Ranking,
    /// The moves that were evaluated by the finish, or by restarts that were halted.
    pub other_tries: u64,
    /// The moves that were made by the finish, or by restarts that were halted.
    pub other_conversions: u64,
    /// What is still open of a proof's branch, if its task ran to its end.
    pub remains: Option<Remains>,
}

impl Results {
    /// Empty results, whose rankings each keep up to `finalists` tours. Pass the plan's
    /// [finalists](crate::Plan::finalists).
    pub fn new(finalists: usize) -> Self {
        let (best, other) = (Ranking::new(finalists), Ranking::new(finalists));
        let (done, tally, busy) = Default::default();
        Self { done, tally, best, busy, other, other_tries: 0, other_conversions: 0, remains: None }
    }

    /// Adds a task's outcome.
    pub fn record(&mut self, task: u64, outcome: Outcome, took: Duration) {
        if outcome.complete {
            self.done.insert(task..task + 1);
        }
        let ranking = if outcome.complete && task != FINISH {
            self.tally.record(&outcome);
            self.busy += took;
            &mut self.best
        } else {
            self.other_tries += outcome.tries;
            self.other_conversions += outcome.conversions;
            &mut self.other
        };
        ranking.offer(Ranked { restart: task as u32, tour: outcome.tour });
    }

    /// Counts one instance of a batch as done. Its answer is kept elsewhere.
    pub fn record_answer(&mut self, task: u64, took: Duration) {
        self.done.insert(task..task + 1);
        self.tally.merge(&Tally::new((0, 1), 0, vec![1]).unwrap_or_default());
        self.busy += took;
    }

    /// Adds the results of other tasks.
    pub fn merge(&mut self, more: Self) {
        self.done.extend(more.done);
        self.tally.merge(&more.tally);
        self.best.merge(&more.best);
        self.other.merge(&more.other);
        self.other_tries += more.other_tries;
        self.other_conversions += more.other_conversions;
        self.busy += more.busy;
        self.remains = self.remains.take().or(more.remains);
    }

    /// All the tours in these results: those of completed restarts, and then those of the finish or of halted restarts.
    pub fn tours(&self) -> impl Iterator<Item = &Tour> {
        self.best.entries().iter().chain(self.other.entries()).map(|entry| &entry.tour)
    }
}
