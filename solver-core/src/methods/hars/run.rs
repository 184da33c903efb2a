//! The counters and the generator of a tuned `hars` search, and its periodic calls to the [`Control`].

use super::{TRIES_PER_ITERATION, Walk, tuned::Sieve};
use crate::{
    Control, Outcome, Tour,
    search::{control::Until, random::PaperRng},
};

/// How many iterations, or work that takes as long, pass between two checks of the [`Control`]: well under a
/// millisecond.
pub(super) const WORK_BETWEEN_LOOKS: u64 = 1 << 15;

/// Why a search loop has returned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// The search has used up its tries, or its failures.
    Complete,
    /// The control has told the search to stop.
    Stopped,
    /// The search should go on in the other loop, which would be faster: the forecast in place of sifting, or the
    /// reverse.
    HandOver,
}

/// The counters and the generator of one tuned search. Its tour is in a [`Sieve`].
pub(super) struct Run<'a> {
    /// The generator at the next iteration. It is up to date only between search loops.
    pub(super) rng: PaperRng,
    /// How many iterations have been run or skipped.
    pub(super) done: u64,
    /// The iteration after which the search ends, unless a gain puts that off.
    pub(super) end: u64,
    /// How many moves have been made.
    pub(super) conversions: u64,
    pub(super) control: &'a dyn Control,
    /// The cost of the current tour.
    cost: i64,
    /// The search's limit, in iterations: all those of a restart, or the failures in a row that end a finish.
    span: u64,
    /// Whether each gain puts off the end, as in a finish.
    is_finish: bool,
}

impl<'a> Run<'a> {
    /// Starts from a tour of this `cost` and the state `walk`, converting tries to iterations.
    pub(super) fn new(cost: i64, walk: Walk, until: Until, control: &'a dyn Control) -> Self {
        let (Until::Tries(tries) | Until::Failures(tries)) = until;
        let (span, is_finish) = (tries.div_ceil(TRIES_PER_ITERATION), matches!(until, Until::Failures(_)));
        let since = if is_finish { walk.last_gain / TRIES_PER_ITERATION } else { 0 };
        let (done, end) = (walk.tries / TRIES_PER_ITERATION, (since + span).max(1));
        Self { rng: walk.rng, done, end, conversions: walk.conversions, control, cost, span, is_finish }
    }

    /// Records a move that changed the cost by `change`, and was made `after` iterations beyond those counted as done.
    #[inline(always)]
    pub(super) fn gain(&mut self, change: i64, after: u64) {
        (self.cost, self.conversions) = (self.cost + change, self.conversions + 1);
        if self.is_finish {
            self.end = (self.done + after).saturating_add(self.span);
        }
    }

    /// Gives the control a tour or a checkpoint if it wants one, and returns whether to stop. `rng` is the generator at
    /// the next iteration; without it no checkpoint is saved.
    #[inline(always)]
    pub(super) fn look(&self, sieve: &impl Sieve, rng: Option<PaperRng>) -> bool {
        if self.control.should_stop() {
            return true;
        }
        if self.control.wants_tour(self.cost) {
            self.control.show(Tour::with_cost(sieve.order(), self.cost));
        }
        if let Some(rng) = rng.filter(|_| self.control.wants_checkpoint()) {
            let [tries, last_gain] =
                [self.done, self.end - self.span].map(|count| count * TRIES_PER_ITERATION);
            let order = sieve.order();
            Walk { rng, tries, last_gain, conversions: self.conversions }
                .save(&|| order.clone(), self.control);
        }
        false
    }

    #[inline(always)]
    pub(super) fn outcome(self, sieve: &impl Sieve, end: End) -> Outcome {
        Outcome {
            tour: Tour::with_cost(sieve.order(), self.cost),
            tries: self.done.saturating_mul(TRIES_PER_ITERATION),
            conversions: self.conversions,
            complete: end == End::Complete,
        }
    }
}
