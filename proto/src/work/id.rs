//! The id of a chunk of work, which is the same for every worker and connection.

use std::ops::Range;

use tspfarm_core::internal::FINISH;

use crate::{Invalid, v1, v2};

/// The id of a chunk of work: a job, and a part of that job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ChunkId {
    /// The job's id.
    pub job: u64,
    /// Which part of the job.
    pub part: Part,
}

/// A part of a job: a range of numbered tasks, or the finish.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Part {
    /// At least one task of the current round. Their numbers are from 1 to 2^32 - 1.
    Numbered {
        /// The number of the first task.
        first: u32,
        /// The number of tasks.
        count: u32,
    },
    /// The finish, with a hash of its input.
    Finish(u64),
}

impl Part {
    /// The tasks with these numbers.
    pub fn of(numbers: Range<u64>) -> Self {
        let v1::Range { first, count } = numbers.into();
        Self::Numbered { first, count }
    }

    /// The numbers of this part's tasks. The finish has the number [`FINISH`].
    pub fn numbers(self) -> Range<u64> {
        match self {
            Self::Numbered { first, count } => first.into()..u64::from(first) + u64::from(count),
            Self::Finish(_) => FINISH..FINISH + 1,
        }
    }
}

impl From<ChunkId> for v2::ChunkId {
    fn from(ChunkId { job, part }: ChunkId) -> Self {
        let part = match part {
            Part::Numbered { first, count } => v2::chunk_id::Part::Numbers(v1::Range { first, count }),
            Part::Finish(input) => v2::chunk_id::Part::Finish(input),
        };
        Self { job, part: Some(part) }
    }
}

impl TryFrom<Option<v2::ChunkId>> for ChunkId {
    type Error = Invalid;

    fn try_from(message: Option<v2::ChunkId>) -> Result<Self, Invalid> {
        let v2::ChunkId { job, part } = message.unwrap_or_default();
        let part = match part.ok_or(Invalid::Missing("the task"))? {
            v2::chunk_id::Part::Numbers(range) => Part::of(range.try_into()?),
            v2::chunk_id::Part::Finish(input) => Part::Finish(input),
        };
        Ok(Self { job, part })
    }
}
