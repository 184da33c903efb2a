//! Conversions and methods of the public messages. Each passes the work on to the message's *whole form*: the message
//! of the same name in `internal::v1`, which also has the fields that came after release 0.2.

use prost::Message;
use tspfarm_core::{
    Instance, Options, Plan,
    batch::{Answer, Problem},
};

use super::{plan, twin};
use crate::{Invalid, internal::v1 as whole, pieces::Packed, v1};

/// Upgrades a job's status that an earlier release wrote: the fields that its plan lacks are unpacked from
/// `bound_steps`.
pub fn completed_job(job: whole::Job) -> whole::Job {
    whole::Job { plan: job.plan.map(plan::completed), ..job }
}

/// Converts a job's public status to the internal message, which has all fields.
pub fn whole_job(job: &v1::Job) -> whole::Job {
    completed_job(twin(job))
}

/// A sparse matrix is written out in full, and left out if it has too many cities for that.
/// [`Packed::of`] takes every instance as it is.
impl From<&Instance> for v1::Instance {
    fn from(instance: &Instance) -> Self {
        twin(&whole::Instance::from(instance))
    }
}

impl TryFrom<v1::Instance> for Instance {
    type Error = Invalid;

    fn try_from(message: v1::Instance) -> Result<Self, Invalid> {
        twin::<whole::Instance>(&message).try_into()
    }
}

impl TryFrom<v1::GraphInstance> for Instance {
    type Error = Invalid;

    fn try_from(message: v1::GraphInstance) -> Result<Self, Invalid> {
        twin::<whole::GraphInstance>(&message).try_into()
    }
}

impl Packed {
    /// Serialises and hashes an instance's message.
    pub fn new(message: &v1::Instance) -> Self {
        Self::of_bytes(message.encode_to_vec())
    }
}

/// The message leaves out the number of threads, which each worker chooses for itself.
impl From<&Options> for v1::JobOptions {
    fn from(options: &Options) -> Self {
        twin(&whole::JobOptions::from(options))
    }
}

impl TryFrom<&v1::JobOptions> for Options {
    type Error = Invalid;

    fn try_from(message: &v1::JobOptions) -> Result<Self, Invalid> {
        Self::try_from(&twin::<whole::JobOptions>(message))
    }
}

impl From<&Plan> for v1::Plan {
    fn from(plan: &Plan) -> Self {
        twin(&whole::Plan::from(plan))
    }
}

impl TryFrom<v1::Plan> for Plan {
    type Error = Invalid;

    fn try_from(message: v1::Plan) -> Result<Self, Invalid> {
        plan::completed(twin(&message)).try_into()
    }
}

impl From<Answer> for v1::Answer {
    fn from(answer: Answer) -> Self {
        twin(&whole::Answer::from(answer))
    }
}

impl v1::Answer {
    /// Checks that this answer is an error, or an allowed tour of the problem with the length that it claims.
    pub fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        twin::<whole::Answer>(self).check(problem)
    }
}

/// Defines methods that call those of the same names on the job's whole form.
macro_rules! forward {
    ($($(#[$doc:meta])* $name:ident -> $result:ty;)*) => {
        $($(#[$doc])* pub fn $name(&self) -> $result { whole_job(self).$name() })*
    };
}

impl v1::Job {
    forward! {
        /// Whether the job will change no more, unless it is extended.
        has_ended -> bool;
        /// Whether the job's time ran out before any search, which leaves the input's own order or a quick first guess.
        is_unsearched -> bool;
        /// Whether the job's time ran out before any worker had even set it up.
        is_unserved -> bool;
        /// The name of the job's state, such as "restarting".
        state_name -> String;
        /// Why the job stopped, such as "time_limit". For a job that has not ended it is "interrupted".
        stop_reason_name -> String;
        /// The name of the job's method, such as "hars".
        method_name -> &'static str;
        /// Whether the job is a batch. Its counts of restarts then count instances, each with an answer of its own.
        is_batch -> bool;
        /// Whether the job runs until its tour is proven optimal.
        is_proof -> bool;
        /// The round that a job in regions is in, or the last that it completed. Other jobs have none.
        round -> Option<u32>;
        /// The budget of restarts, unless only time limits them.
        fixed_budget -> Option<u32>;
        /// How much of its restarts or of its time the job has used, whichever is more: from 0 to 1.
        share_done -> f64;
    }
}
