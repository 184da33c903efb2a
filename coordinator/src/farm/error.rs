//! Why a request about a job fails, and the gRPC code for each reason.

use tonic::{Code, Status};
use tspfarm_core::PlanError;
use tspfarm_proto::Invalid;

use crate::StoreError;

/// Why a request about a job fails.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum JobError {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Plan(#[from] PlanError),
    #[error("there is no job {0}")]
    NotFound(u64),
    #[error("there are no jobs")]
    NoJobs,
    #[error("no job has this instance")]
    UnknownInstance,
    #[error("job {0} is still running; wait for it, or stop or cancel it first")]
    Running(u64),
    #[error("job {id} has run restart {last} already, so its budget cannot be {asked}; give the new total")]
    BudgetTooLow { id: u64, last: u32, asked: u32 },
    #[error("job {id} has run for {seconds:.1} s already; give a longer time limit, in all")]
    TimeSpent { id: u64, seconds: f64 },
    #[error("job {0} is running with no time limit, so it needs no more time")]
    NoTimeLimit(u64),
    #[error("job {0} was solved exactly, and has no restarts to extend")]
    Exact(u64),
    #[error("the request id belongs to job {0}, which has {1}")]
    RequestIdTaken(u64, &'static str),
    #[error("the coordinator has its limit of {0} unfinished jobs")]
    TooManyJobs(usize),
    #[error("the unfinished jobs would hold more than the limit of {0} cities and matrix cells in all")]
    TooMuchData(usize),
    #[error("{}{}", if matches!(.0, StoreError::DamagedJob { .. }) { "" } else { "the state directory cannot be used: " }, .0)]
    Store(#[from] StoreError),
    #[error("the coordinator is shutting down")]
    ShuttingDown,
    #[error("the coordinator has no state directory")]
    NoStore,
    #[error("job {0} is a batch, which has an answer for each instance, and cannot be extended")]
    Batch(u64),
    #[error("job {0} is no batch")]
    NoBatch(u64),
    #[error("job {0} takes no more instances: it has had its last, or was ended")]
    Closed(u64),
}

impl From<JobError> for Status {
    fn from(error: JobError) -> Self {
        let code = match &error {
            JobError::Invalid(_)
            | JobError::Plan(_)
            | JobError::BudgetTooLow { .. }
            | JobError::TimeSpent { .. }
            | JobError::RequestIdTaken(..) => Code::InvalidArgument,
            JobError::NotFound(_) | JobError::NoJobs | JobError::UnknownInstance => Code::NotFound,
            JobError::Running(_)
            | JobError::NoTimeLimit(_)
            | JobError::Exact(_)
            | JobError::NoStore
            | JobError::Batch(_)
            | JobError::NoBatch(_)
            | JobError::Closed(_) => Code::FailedPrecondition,
            JobError::TooManyJobs(_) | JobError::TooMuchData(_) | JobError::Store(StoreError::Full) => {
                Code::ResourceExhausted
            }
            JobError::Store(_) => Code::DataLoss,
            JobError::ShuttingDown => Code::Unavailable,
        };
        Self::new(code, error.to_string())
    }
}
