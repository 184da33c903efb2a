//! One state machine for each kind of job.
//!
//! | Kind | Its rounds | How their outputs combine |
//! |---|---|---|
//! | [`restarts`] | Restarts, and then a finish | The best distinct tours go to the finish, whose tour is the result |
//! | [`regions`] | A population for each region, and perhaps a merge; again and again | The regions are spliced into the tour |
//! | [`proof`] | Those of `restarts`, and then the open subtrees; again and again | What they leave open makes the next round |
//! | [`batch`] | One, with a task for each instance | The driver keeps the answers |
//!
//! The first three look for one tour. Each is a [`Kind`], inside a [`Search`](super::search::Search).

mod batch;
mod proof;
mod regions;
mod restarts;

use std::{
    panic::{RefUnwindSafe, UnwindSafe},
    time::Duration,
};

use rangemap::RangeSet;

pub use self::{batch::Batch, proof::Tree};
use super::{
    books::Books,
    machine::Round,
    state::StopReason,
    tasks::{Output, Task},
};
use crate::{Method, Tour, TourError};

/// Task numbers start again from 1 once they reach this, which keeps them well within 32 bits.
const LAST_TASK: u64 = 1 << 31;

/// The machine for the plan in these books, which goes on from their state.
pub(super) fn of(books: &mut Books) -> Box<dyn Kind> {
    match books.plan.method {
        Method::Regions { .. } => Box::new(regions::Regions::new(books)),
        Method::Proof { .. } => Box::new(proof::Proof::new(books)),
        _ => Box::new(restarts::Restarts::new(books)),
    }
}

/// One way to look for a tour. All that it needs to go on after a crash is in the books.
///
/// The methods without a comment are those of [`Machine`](super::machine::Machine), for a job that is running.
pub(super) trait Kind: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn boxed_clone(&self) -> Box<dyn Kind>;

    fn round(&self, books: &Books) -> Round;

    fn done<'a>(&'a self, books: &'a Books) -> &'a RangeSet<u64>;

    fn task(&self, books: &Books, number: u64) -> Option<Task>;

    /// What to call a task of this round in an error.
    fn describe(&self, books: &Books, number: u64) -> String;

    fn take(&mut self, books: &mut Books, output: Output, elapsed: Duration) -> bool;

    fn advance(&mut self, books: &mut Books, elapsed: Duration);

    /// Prepares an ended job's state to run on, with this budget in all. The books have its new time limit already.
    fn reopen(&mut self, books: &mut Books, budget: u32);

    /// Ends the job now, with the best tour that it has.
    fn end(&mut self, books: &mut Books, reason: StopReason, _elapsed: Duration) {
        books.end(reason);
    }

    fn offer(&mut self, books: &mut Books, _number: u64, tour: &Tour, elapsed: Duration) {
        books.offer(tour, elapsed);
    }

    fn is_elastic(&self) -> bool {
        false
    }

    fn set_threads(&mut self, _books: &mut Books, _threads: u32) {}

    fn refresh(&mut self, _books: &mut Books, _elapsed: Duration, _is_forced: bool) {}

    /// Takes back the saved tour of one of this round's tasks, which is no tour of the job's own instance.
    fn recall(&mut self, _books: &mut Books, _number: u32, _order: Vec<u32>) -> Result<(), TourError> {
        Ok(())
    }
}
