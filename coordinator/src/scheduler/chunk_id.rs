//! The id of a chunk, as in `tspfarm_proto::work`, but with the coordinator's own `JobId`.

use tspfarm_proto::{
    Invalid, v2,
    work::{self, Part},
};

use crate::record::JobId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ChunkId {
    pub(crate) job: JobId,
    pub(crate) part: Part,
}

impl TryFrom<Option<v2::ChunkId>> for ChunkId {
    type Error = Invalid;

    fn try_from(message: Option<v2::ChunkId>) -> Result<Self, Invalid> {
        let work::ChunkId { job, part } = message.try_into()?;
        Ok(Self { job: JobId(job), part })
    }
}

impl From<ChunkId> for v2::ChunkId {
    fn from(ChunkId { job, part }: ChunkId) -> Self {
        work::ChunkId { job: job.0, part }.into()
    }
}
