//! What has come of a job so far: all that must be saved for it to go on.

use std::time::Duration;

use rangemap::RangeSet;

use super::Tree;
use crate::{Instance, Method, Plan, Ranked, Ranking, Tally, Tour, methods::FIXED_WIDTH};

const MAX_HISTORY: usize = 200;

/// Which round a job is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the module's table explains them")]
pub enum Stage {
    Restarts,
    Finish,
    Ended,
}

/// Why a job has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// It ran in full.
    Completed,
    /// No tour is shorter.
    Optimal,
    /// Its time was up.
    TimeLimit,
    /// Its tour is as short as was asked for.
    Target,
    /// Its restarts were ended by hand, and its finish ran.
    Stopped,
    /// It was ended by hand.
    Cancelled,
    /// It kept crashing its workers.
    Crashes,
    /// Its best tour uses a forbidden edge, though another may not.
    NoTourFound,
    /// Every tour does.
    Impossible,
}

/// A job's progress.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// How many restarts are to run.
    pub budget: u32,
    /// Whether more may be added, as to a batch whose instances are still coming.
    pub is_growing: bool,
    /// The current round.
    pub stage: Stage,
    /// Why the job has ended or, before that, why it is going to end early.
    pub reason: Option<StopReason>,
    /// The completed restarts.
    pub done: RangeSet<u64>,
    /// Of exactly those.
    pub tally: Tally,
    /// Of exactly those too.
    pub ranking: Ranking,
    /// The finish's input, once the restarts are over.
    pub finalists: Vec<Ranked>,
    /// The best tour that any task has shown, and in the end the result.
    pub best: Tour,
    /// A tour to fall back on: an extended job's result before, or a quick first guess. It steers the search only under a
    /// time limit.
    pub earlier: Option<Tour>,
    /// Tries outside the completed restarts.
    pub other_tries: u64,
    /// Conversions outside them.
    pub other_conversions: u64,
    /// The cost of the starting tour.
    pub start_cost: Option<i64>,
    /// A cost that no tour is below.
    pub lower_bound: Option<i64>,
    /// When the best cost fell, and to what: up to 200 such moments.
    pub history: Vec<(Duration, i64)>,
    /// For a job in regions, once it has begun.
    pub sweep: Option<Sweep>,
    /// For a proof, once its finish is over.
    pub tree: Option<Tree>,
}

/// Where a job in regions stands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sweep {
    /// The tour that this step's regions are cut from.
    pub tour: Tour,
    /// Step 0 makes the first tour, and round `r` ends with step `2r`.
    pub step: u32,
    /// The threads that the regions were cut for.
    pub width: u32,
    /// How many times its regions cover the cities.
    pub layers: u32,
    /// A measure of the earlier steps' work, which populations and regions grow with.
    pub effort: u64,
    /// The number of the step's first task.
    pub first: u64,
    /// The tours of its completed tasks, as they came. Only [`Rounds::recall`](super::Rounds::recall) brings them back.
    pub results: Vec<Ranked>,
}

impl Sweep {
    /// Before any work.
    pub fn new(tour: Tour) -> Self {
        Self { tour, step: 0, width: FIXED_WIDTH, layers: 1, effort: 0, first: 1, results: Vec::new() }
    }
}

impl State {
    /// Before any work.
    pub fn new(instance: &Instance, plan: &Plan, budget: u32) -> Self {
        Self {
            budget,
            is_growing: plan.method == Method::Batch,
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

    /// The shortest tour that the job has to give.
    pub fn shortest(&self) -> &Tour {
        self.earlier.as_ref().filter(|earlier| earlier.cost() < self.best.cost()).unwrap_or(&self.best)
    }

    pub(super) fn note_gain(&mut self, elapsed: Duration) {
        if self.history.len() >= MAX_HISTORY {
            // Drop the moment that came soonest after the one before, on a logarithmic scale of time.
            let gap =
                |&i: &usize| (self.history[i].0.as_nanos() << 20) / (self.history[i - 1].0.as_nanos() + 1);
            self.history.remove((1..MAX_HISTORY).min_by_key(gap).unwrap_or(0));
        }
        self.history.push((elapsed, self.best.cost()));
    }
}
