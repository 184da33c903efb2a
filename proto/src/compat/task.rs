//! The ids of pieces of work in `tspfarm.v1`, which calls every numbered task a restart, whatever its kind.

use std::ops::Range;

use crate::{Invalid, v1};

/// The id of a piece of work: a job, and a part of that job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Task {
    /// The job's id.
    pub job: u64,
    /// Which part of the job.
    pub part: Part,
}

/// A part of a job: a range of restarts, or the finish.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Part {
    /// At least one restart, with numbers from 1 to 2^32 - 1.
    Restarts {
        /// The number of the first restart.
        first: u32,
        /// The number of restarts.
        count: u32,
    },
    /// The finish, with a hash of its input.
    Finish(u64),
}

impl Part {
    /// The restarts with these numbers.
    pub fn of(numbers: Range<u64>) -> Self {
        let v1::Range { first, count } = numbers.into();
        Self::Restarts { first, count }
    }

    /// The numbers of the restarts: none for the finish.
    pub fn numbers(self) -> Range<u64> {
        match self {
            Self::Restarts { first, count } => first.into()..u64::from(first) + u64::from(count),
            Self::Finish(_) => 0..0,
        }
    }
}

impl From<Task> for v1::Task {
    fn from(task: Task) -> Self {
        let part = match task.part {
            Part::Restarts { first, count } => v1::task::Part::Restarts(v1::Range { first, count }),
            Part::Finish(input) => v1::task::Part::Finish(input),
        };
        Self { job: task.job, part: Some(part) }
    }
}

impl TryFrom<Option<v1::Task>> for Task {
    type Error = Invalid;

    fn try_from(message: Option<v1::Task>) -> Result<Self, Invalid> {
        let v1::Task { job, part } = message.unwrap_or_default();
        let part = match part.ok_or(Invalid::Missing("the task"))? {
            v1::task::Part::Restarts(range) => Part::of(range.try_into()?),
            v1::task::Part::Finish(input) => Part::Finish(input),
        };
        Ok(Self { job, part })
    }
}
