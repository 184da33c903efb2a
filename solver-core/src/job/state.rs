//! A job's progress: all that must be saved for it to resume.

use std::time::Duration;

use rangemap::RangeSet;

use super::{kinds::Tree, tasks::Output};
use crate::{Instance, Plan, Ranked, Ranking, Tally, Tour, methods::regions::Sweep};

/// The most entries in [`State::history`], the record of when the best tour improved.
const MAX_HISTORY: usize = 200;

/// Which round a job is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The job runs numbered tasks: restarts, regions, subtrees or the instances of a batch.
    Restarts,
    /// The job runs its finish, the last search on the best restarts.
    Finish,
    /// The job runs no more, unless it is extended.
    Ended,
}

/// Why a job has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The job ran in full.
    Completed,
    /// The tour is proven optimal.
    Optimal,
    /// The time limit was reached.
    TimeLimit,
    /// The tour is no longer than the target.
    Target,
    /// The user ended the restarts early, and the finish still ran.
    Stopped,
    /// The user ended the job at once, without waiting for a finish.
    Cancelled,
    /// A task kept crashing its workers.
    Crashes,
    /// The best tour found uses a forbidden edge or breaks a constraint, though an allowed tour may exist.
    NoTourFound,
    /// Every possible tour uses a forbidden edge or breaks a constraint.
    Impossible,
}

/// The progress of a job that looks for one tour: all that must be saved for it to resume.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// How many restarts are to run.
    pub budget: u32,
    /// Whether more restarts may be added. Only [`Rounds`](crate::rounds::Rounds) uses this, for a batch whose
    /// instances are still coming.
    pub is_growing: bool,
    /// Whether the job is running numbered tasks or its finish, or has ended.
    pub stage: Stage,
    /// Why the job has ended or, before that, why it is going to end early.
    pub reason: Option<StopReason>,
    /// The numbers of the completed restarts.
    pub done: RangeSet<u64>,
    /// The statistics of the completed restarts.
    pub tally: Tally,
    /// The best distinct tours of the completed restarts.
    pub ranking: Ranking,
    /// The tours that the finish starts from, once the restarts are over.
    pub finalists: Vec<Ranked>,
    /// The best tour that any task has shown, and in the end the result.
    pub best: Tour,
    /// A tour to fall back on: the job's result before it was extended, or a quick first guess. It steers the search
    /// only under a time limit.
    pub earlier: Option<Tour>,
    /// The moves that were evaluated outside the completed restarts.
    pub other_tries: u64,
    /// The moves that were made outside the completed restarts.
    pub other_conversions: u64,
    /// The cost of the starting tour.
    pub start_cost: Option<i64>,
    /// A cost that no tour is below.
    pub lower_bound: Option<i64>,
    /// The best tour's improvements, as (time since the job began, new cost), thinned to at most 200.
    pub history: Vec<(Duration, i64)>,
    /// Where a job in regions stands, once it has begun.
    pub sweep: Option<Sweep>,
    /// Where a proof stands, once its finish is over.
    pub tree: Option<Tree>,
}

impl State {
    /// The state of a search with no work done.
    #[doc(hidden)]
    pub fn fresh(instance: &Instance, plan: &Plan, budget: u32) -> Self {
        Self {
            budget,
            is_growing: false,
            stage: Stage::Restarts,
            reason: None,
            done: RangeSet::new(),
            tally: Tally::default(),
            ranking: Ranking::new(plan.finalists(instance)),
            finalists: Vec::new(),
            best: Tour::of_input(instance),
            earlier: None,
            other_tries: 0,
            other_conversions: 0,
            start_cost: None,
            lower_bound: None,
            history: Vec::new(),
            sweep: None,
            tree: None,
        }
    }

    /// The shorter of `best` and the fallback tour `earlier`.
    pub fn shortest(&self) -> &Tour {
        self.earlier.as_ref().filter(|earlier| earlier.cost() < self.best.cost()).unwrap_or(&self.best)
    }

    /// Adds an output's tries and conversions to the job's counts of work that was done outside completed restarts.
    pub(super) fn count_other_work(&mut self, output: &Output) {
        self.other_tries = self.other_tries.saturating_add(output.tries);
        self.other_conversions = self.other_conversions.saturating_add(output.conversions);
    }

    /// Adds the best tour's cost to the history.
    pub(super) fn note_gain(&mut self, elapsed: Duration) {
        if self.history.len() >= MAX_HISTORY {
            // Drop the moment that came soonest after the one before, on a logarithmic scale of time.
            let ratio =
                |&i: &usize| (self.history[i].0.as_nanos() << 20) / (self.history[i - 1].0.as_nanos() + 1);
            self.history.remove((1..MAX_HISTORY).min_by_key(ratio).unwrap_or(0));
        }
        self.history.push((elapsed, self.best.cost()));
    }
}
