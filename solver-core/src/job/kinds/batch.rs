//! A batch of instances as one job. The driver keeps the instances and the answers, so this tracks only their numbers.

use std::{ops::Range, time::Duration};

use rangemap::RangeSet;

use crate::job::{
    machine::{Handout, Machine, Round, Standing},
    state::{Stage, StopReason},
    tasks::{Output, Task},
};

/// A batch's progress. Its instances are numbered from 1, in the input's order.
#[derive(Clone, Debug, PartialEq)]
pub struct Batch {
    /// The batch's name, as the user gave it.
    pub name: String,
    /// How many instances the batch has so far.
    pub count: u32,
    /// Whether more instances may still be added.
    pub is_growing: bool,
    /// The latest revision of the methods that one of its instances needs.
    pub revision: u32,
    /// The instances that are done: they have an answer, or were given up.
    pub done: RangeSet<u64>,
    /// The instances whose answers the driver has saved since it started. An output is accepted only for these.
    pub saved: RangeSet<u64>,
    /// Why the batch has ended, or is going to end early.
    pub reason: Option<StopReason>,
    /// Whether the batch has ended.
    pub has_ended: bool,
}

impl Batch {
    /// The first revision of the methods that had batches, and so the oldest whose workers may share one.
    const FIRST_REVISION: u32 = 2;

    /// A batch that waits for its first instances.
    pub fn new(name: String) -> Self {
        let (count, done, saved, reason, has_ended) = Default::default();
        Self { name, count, is_growing: true, revision: Self::FIRST_REVISION, done, saved, reason, has_ended }
    }

    /// Records the batch's `count` of instances so far, the revision that they need, and whether more may come.
    pub fn grow(&mut self, count: u32, revision: u32, is_growing: bool) {
        if self.is_growing && !self.has_ended {
            (self.count, self.revision) = (count.max(self.count), revision.max(self.revision));
            self.is_growing = is_growing;
        }
    }
}

impl Machine for Batch {
    fn standing(&self) -> Standing {
        let stage = if self.has_ended { Stage::Ended } else { Stage::Restarts };
        let completed = self.done.iter().map(|done| done.end - done.start).sum();
        Standing { stage, reason: self.reason, budget: self.count, completed }
    }

    fn revision(&self) -> u32 {
        self.revision
    }

    fn round(&self) -> Round {
        let numbers = if self.has_ended { 0..0 } else { 1..u64::from(self.count) + 1 };
        Round { numbers, handout: Handout::InRanges }
    }

    fn done(&self) -> &RangeSet<u64> {
        &self.done
    }

    fn task(&self, _: u64) -> Option<Task> {
        Some(Task::Problems)
    }

    fn take(&mut self, output: Output, _: Duration) -> bool {
        let is_news = |done: &Range<u64>| self.saved.gaps(done).next().is_none() && !self.done.overlaps(done);
        let counts = !self.has_ended && output.done.iter().all(is_news);
        self.done.extend(output.done.into_iter().filter(|_| counts));
        counts
    }

    fn is_round_over(&self) -> bool {
        self.reason.is_some() || (!self.is_growing && self.done.gaps(&self.round().numbers).next().is_none())
    }

    fn advance(&mut self, _: Duration) {
        (self.reason, self.has_ended) = (self.reason.or(Some(StopReason::Completed)), true);
    }

    fn cut_short(&mut self, reason: StopReason) -> bool {
        if !self.has_ended && (self.reason.is_none() || reason == StopReason::Cancelled) {
            self.reason = Some(reason);
        }
        !self.has_ended
    }

    /// Marks a crashing instance as done with no answer, so that the others still get theirs.
    fn give_up(&mut self, number: u64, _: Duration) -> Option<String> {
        self.done.insert(number..number + 1);
        None
    }
}
