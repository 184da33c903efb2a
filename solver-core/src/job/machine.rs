//! The interface through which [`solve`](crate::solve) and the coordinator drive a job of any kind.
//!
//! A job is a sequence of *rounds*, each with numbered tasks. A driver runs the tasks of the [`Machine::round`], and
//! gives their outputs to [`Machine::take`] in any order and grouping. Once [`Machine::is_round_over`], it calls
//! [`Machine::advance`]. At the deadline, or to stop by hand, it first calls [`Machine::cut_short`] and halts the
//! tasks.
//!
//! A machine has no clock. Times are those since the job began, and come as arguments.

use std::{
    ops::{Deref, DerefMut, Range},
    time::Duration,
};

use rangemap::RangeSet;

use super::{
    kinds::Batch,
    search::Search,
    state::{Stage, StopReason},
    tasks::{Facts, Output, Subject, Task},
};
use crate::Tour;

/// The task number of a finish. All other tasks are numbered from 1.
pub const FINISH: u64 = 0;

/// A job of any kind. A driver sees it as a [`Machine`]; the variants are for showing and saving it.
#[derive(Clone, Debug, PartialEq)]
pub enum Job {
    /// A job that looks for one tour of one instance.
    Search(Box<Search>),
    /// A job that solves many instances, each by itself.
    Batch(Batch),
}

impl Deref for Job {
    type Target = dyn Machine;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Search(search) => &**search,
            Self::Batch(batch) => batch,
        }
    }
}

impl DerefMut for Job {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::Search(search) => &mut **search,
            Self::Batch(batch) => batch,
        }
    }
}

/// How far a job has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standing {
    /// Whether the job is running numbered tasks or its finish, or has ended.
    pub stage: Stage,
    /// Why the job has ended or, before that, why it is going to end early.
    pub reason: Option<StopReason>,
    /// How many restarts, rounds of regions or batch instances the job is to complete.
    pub budget: u32,
    /// How much of the `budget` the job has completed.
    pub completed: u64,
}

/// The tasks of a job's current round, which a driver hands out to threads or workers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Round {
    /// The numbers of the tasks, those that are done included. It is empty once the job has ended.
    pub numbers: Range<u64>,
    /// Whether the tasks may be handed out in ranges, or only singly.
    pub handout: Handout,
}

/// How a round's tasks may be handed out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Handout {
    /// The tasks differ only by their numbers, so any range of them can go out together.
    InRanges,
    /// Each task has an input of its own, and goes out alone.
    OneByOne,
    /// The only task is the [`FINISH`]. The hash of its input tells it from a finish before the job was extended.
    Finish(u64),
}

/// The threads that a job can count on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capacity {
    /// The number of threads on all machines together.
    pub threads: u32,
    /// How many threads can share one task, on the machine that has the fewest.
    pub team: u32,
}

impl Capacity {
    /// The capacity of a single machine with this many threads.
    pub fn of_machine(threads: u32) -> Self {
        Self { threads, team: threads }
    }
}

/// A job's state machine. The provided methods suit a job with no tour and no time limit of its own.
pub trait Machine {
    /// How far the job has come.
    fn standing(&self) -> Standing;

    /// The oldest revision of the methods that gives a valid answer to this job. Older workers must not share it.
    fn revision(&self) -> u32;

    /// The tasks of the current round.
    fn round(&self) -> Round;

    /// The numbers of the tasks that are done. During the finish, it still holds those of the restarts.
    fn done(&self) -> &RangeSet<u64>;

    /// The task with this number, unless its input is gone because its round is over.
    fn task(&self, number: u64) -> Option<Task>;

    /// Records the output of some of this round's tasks, and returns whether it was accepted. It is not if one of them
    /// is done already, so outputs may safely come late or twice. A finish's output ends its round.
    fn take(&mut self, output: Output, elapsed: Duration) -> bool;

    /// Whether the round wants no more outputs: it has them all, or was cut short.
    fn is_round_over(&self) -> bool;

    /// Ends the round with the outputs that it has, and begins the next round or ends the job.
    fn advance(&mut self, elapsed: Duration);

    /// Notes why the job is to end early, and says whether the round's tasks must be halted. A finish still runs,
    /// unless the job is cancelled.
    fn cut_short(&mut self, reason: StopReason) -> bool;

    /// Gives up on a task that keeps crashing its workers. If that ends the job, returns the task's name for the error.
    fn give_up(&mut self, number: u64, elapsed: Duration) -> Option<String>;

    /// How many of a machine's threads each of this round's tasks uses.
    fn threads_per_task(&self, _available: u32) -> u32 {
        1
    }

    /// Whether the job lays out its tasks by the threads that it has, so that it can use any number of them.
    fn is_elastic(&self) -> bool {
        false
    }

    /// Tells an elastic job which threads it can count on. That may add tasks to its round.
    fn set_capacity(&mut self, _capacity: Capacity) {}

    /// Records a tour that a running task has reported as progress. It affects the result only if the job is cut short.
    fn offer(&mut self, _number: u64, _tour: &Tour, _elapsed: Duration) {}

    /// Records the starting cost and the lower bound that the set-up for a task on this subject has found.
    fn learn(&mut self, _subject: &Subject, _facts: Facts) {}

    /// Brings the best tour up to date with all that running tasks have reported. Unless `is_forced`, it does nothing
    /// if that was done a moment ago.
    fn refresh(&mut self, _elapsed: Duration, _is_forced: bool) {}

    /// The reason to end the job at once, if any: its tour meets the target or, under a time limit, the lower bound.
    fn goal(&self) -> Option<StopReason> {
        None
    }

    /// How long the job may take.
    fn time_limit(&self) -> Option<Duration> {
        None
    }

    /// The time, from the job's start, at which this round must end. `pace` is how long one task takes, if known.
    fn deadline(&self, _pace: Option<Duration>) -> Option<Duration> {
        None
    }

    /// Roughly how long it takes to check, send and write a task's output. The deadline leaves room for that.
    fn handover_time(&self) -> Duration {
        Duration::ZERO
    }
}
