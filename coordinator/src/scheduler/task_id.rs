//! The id of a task, as in `tspfarm_proto::work`, but with the coordinator's own `JobId`.

use tspfarm_proto::{
    Invalid, v2,
    work::{self, Part},
};

use crate::record::JobId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TaskId {
    pub(crate) job: JobId,
    pub(crate) part: Part,
}

impl TryFrom<Option<v2::TaskId>> for TaskId {
    type Error = Invalid;

    fn try_from(message: Option<v2::TaskId>) -> Result<Self, Invalid> {
        let work::TaskId { job, part } = message.try_into()?;
        Ok(Self { job: JobId(job), part })
    }
}

impl From<TaskId> for v2::TaskId {
    fn from(TaskId { job, part }: TaskId) -> Self {
        work::TaskId { job: job.0, part }.into()
    }
}
