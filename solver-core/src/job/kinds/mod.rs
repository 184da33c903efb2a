//! One state machine for each kind of job.
//!
//! | Kind | Its rounds | How their outputs combine |
//! |---|---|---|
//! | [`restarts`] | Restarts, and then a finish | The best distinct tours go to the finish, whose tour is the result |
//! | [`regions`] | A population for each region, then perhaps a merge; repeated | Regions are spliced into the tour |
//! | [`proof`] | Those of `restarts`, then rounds of open subtrees | The subtrees left open make the next round |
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
    machine::{Capacity, Round},
    state::StopReason,
    tasks::{Output, Task},
};
use crate::{Method, Tour, TourError};

/// Task numbers start again from 1 once they reach this, which keeps them well within 32 bits.
const LAST_TASK: u64 = 1 << 31;

/// Builds the state machine for the job's method. It resumes from the progress that `books` records.
pub(super) fn of(books: &mut Books) -> Box<dyn Kind> {
    match books.plan.method {
        Method::Regions { .. } => Box::new(regions::Regions::new(books)),
        Method::Proof { .. } => Box::new(proof::Proof::new(books)),
        _ => Box::new(restarts::Restarts::new(books)),
    }
}

/// The logic of one kind of job that looks for a single tour: restarts, regions or a proof.
///
/// Whatever must survive a crash is kept in `Books`, the record of the job's instance, plan, limits and progress, so
/// that a `Kind` can be rebuilt from that record alone.
///
/// A method without a comment does what its namesake in [`Machine`](super::machine::Machine) does, for a job that is
/// still running.
pub(super) trait Kind: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn boxed_clone(&self) -> Box<dyn Kind>;

    fn round(&self, books: &Books) -> Round;

    fn done<'a>(&'a self, books: &'a Books) -> &'a RangeSet<u64>;

    fn task(&self, books: &Books, number: u64) -> Option<Task>;

    /// What to call a task of this round in an error.
    fn describe(&self, books: &Books, number: u64) -> String;

    fn take(&mut self, books: &mut Books, output: Output, elapsed: Duration) -> bool;

    fn advance(&mut self, books: &mut Books, elapsed: Duration);

    /// Prepares a job to run further, whether or not it has ended. `budget` is the new total of restarts, including
    /// those already done. The caller has already put the new time limit in `books`.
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

    /// The most threads that each of this round's tasks should use, if they are handed out one by one.
    fn largest_team(&self, _books: &Books) -> u32 {
        1
    }

    fn set_capacity(&mut self, _books: &mut Books, _capacity: Capacity) {}

    fn refresh(&mut self, _books: &mut Books, _elapsed: Duration, _is_forced: bool) {}

    /// Restores the saved result of task `number` of this round, when a job is loaded. Only a job of regions needs
    /// this: its tasks' tours visit a region, not the whole instance.
    fn recall(&mut self, _books: &mut Books, _number: u32, _order: Vec<u32>) -> Result<(), TourError> {
        Ok(())
    }
}
