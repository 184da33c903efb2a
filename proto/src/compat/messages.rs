//! The conversions and methods of the public messages that have a whole form in `internal::v1`. Each calls that form's.

use prost::Message;
use tspfarm_core::{
    Instance, Options, Plan,
    batch::{Answer, Problem},
};

use super::{plan, twin};
use crate::{Invalid, internal::v1 as whole, pieces::Packed, v1};

/// A job's status with the fields that an earlier release did not write, as far as its others tell them.
pub fn completed_job(job: whole::Job) -> whole::Job {
    whole::Job { plan: job.plan.map(plan::completed), ..job }
}

/// The whole form of a job's public status.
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
    /// Serialises a message.
    pub fn new(message: &v1::Instance) -> Self {
        Self::of_bytes(message.encode_to_vec())
    }
}

/// The threads are left out: they are each worker's own.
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
    /// Checks that this is an error, or an allowed tour of the problem at the length that it claims.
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
        /// Whether its time ran out before any search, which leaves the input's own order or a quick first guess.
        is_unsearched -> bool;
        /// Whether no worker had even set it up by then.
        is_unserved -> bool;
        /// Such as "restarting".
        state_name -> String;
        /// Such as "time_limit". A result that is taken from a job that has not ended is "interrupted".
        stop_reason_name -> String;
        /// Such as "hars".
        method_name -> &'static str;
        /// Whether its restarts are instances, each with an answer of its own.
        is_batch -> bool;
        /// Whether it runs until its tour is proven.
        is_proof -> bool;
        /// For a job in regions, whose restarts are rounds: the one that it is in, or the last that it completed.
        round -> Option<u32>;
        /// The budget of restarts, unless only time limits them.
        fixed_budget -> Option<u32>;
        /// How much of its restarts or of its time the job has used, whichever is more: from 0 to 1.
        share_done -> f64;
    }
}
