//! How a caller steers a running search, and what the search returns. Searches have no clock and no globals, so
//! stopping, progress and checkpoints all go through [`Control`].

use std::time::Duration;

use crate::Tour;

/// The caller's hold on a running search: it says when to stop and how many threads to use, and receives tours and
/// checkpoints. A search calls it many times a second.
pub trait Control: Sync {
    /// Whether to stop now and return the best tour so far.
    fn should_stop(&self) -> bool {
        false
    }

    /// Whether the caller would like the best tour so far, which has this cost. If so, [`Self::show`] follows.
    fn wants_tour(&self, _cost: i64) -> bool {
        false
    }

    /// Receives the best tour so far.
    fn show(&self, _tour: Tour) {}

    /// How many threads the search may use. The result is the same for any number.
    fn threads(&self) -> usize {
        1
    }

    /// How long until [`Self::should_stop`], if the job has a time limit. A search may pace itself by it.
    fn time_left(&self) -> Option<Duration> {
        None
    }

    /// Whether the caller would like a checkpoint. If so, [`Self::save`] follows.
    fn wants_checkpoint(&self) -> bool {
        false
    }

    /// Receives a checkpoint: the search's state as bytes, which [`Self::checkpoint`] can give back to a later run.
    fn save(&self, _checkpoint: Vec<u8>) {}

    /// The checkpoint that [`Self::save`] got from an earlier run of this very task, or no bytes. The search resumes
    /// from it, and reaches the same result.
    fn checkpoint(&self) -> &[u8] {
        &[]
    }

    /// A hook that lets benchmarks simulate more threads than the machine has. Work that a team of `threads` would
    /// share is first offered here: each call of `do_piece` does one piece, and says whether there was one. Returns
    /// whether all pieces were done that way.
    #[doc(hidden)]
    fn stand_in_for_team(&self, _threads: usize, _do_piece: &mut dyn FnMut() -> bool) -> bool {
        false
    }
}

/// A [`Control`] that lets a search run to its end on one thread, and asks for nothing.
#[derive(Clone, Copy, Debug)]
pub struct Unattended;

impl Control for Unattended {}

/// The result of a restart or a finish: its best tour, and how much work it took.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The best tour found.
    pub tour: Tour,
    /// How many moves were evaluated.
    pub tries: u64,
    /// How many moves were made. The word is the paper's.
    pub conversions: u64,
    /// False if [`Control::should_stop`] cut the search short. Only complete outcomes are reproducible.
    pub complete: bool,
}

/// An [`Outcome`] whose tour is still an order of a graph's nodes, not of cities.
pub(crate) struct NodeTour {
    pub(crate) order: Vec<u32>,
    pub(crate) cost: i64,
    pub(crate) tries: u64,
    pub(crate) conversions: u64,
    pub(crate) complete: bool,
}

/// The rule that ends a search. For Lin-Kernighan, a try here is one kick.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Until {
    /// End after this many tries, as a restart does.
    Tries(u64),
    /// End after this many tries in a row without a gain, as the finish does.
    Failures(u64),
}

impl Until {
    /// Whether a search should end after `tries` tries, of which number `last_gain` was the last to gain.
    pub(crate) fn is_reached(self, tries: u64, last_gain: u64) -> bool {
        match self {
            Self::Tries(most) => tries >= most,
            Self::Failures(most) => tries - last_gain >= most,
        }
    }
}
