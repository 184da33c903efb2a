//! Methods that interpret a job's status, such as whether it has ended, and stop reasons to and from messages.

use tspfarm_core::{Plan, StopReason};
use tspfarm_json::JobResult;

use crate::{
    Invalid,
    internal::v1::{self, JobKind, JobState},
};

/// Each stop reason with its code on the wire.
const REASONS: [(StopReason, v1::StopReason); 9] = [
    (StopReason::Completed, v1::StopReason::Completed),
    (StopReason::Optimal, v1::StopReason::Optimal),
    (StopReason::TimeLimit, v1::StopReason::TimeLimit),
    (StopReason::Target, v1::StopReason::Target),
    (StopReason::Stopped, v1::StopReason::Stopped),
    (StopReason::Cancelled, v1::StopReason::Cancelled),
    (StopReason::Crashes, v1::StopReason::Crashes),
    (StopReason::NoTourFound, v1::StopReason::NoTourFound),
    (StopReason::Impossible, v1::StopReason::Impossible),
];

impl From<StopReason> for v1::StopReason {
    fn from(reason: StopReason) -> Self {
        REASONS.into_iter().find(|&(known, _)| known == reason).map_or(Self::Unspecified, |(_, code)| code)
    }
}

impl TryFrom<v1::StopReason> for StopReason {
    type Error = Invalid;

    fn try_from(code: v1::StopReason) -> Result<Self, Invalid> {
        Ok(REASONS
            .into_iter()
            .find(|&(_, known)| known == code)
            .ok_or(Invalid::Missing("the stop reason"))?
            .0)
    }
}

impl v1::StopReason {
    /// The stop reason's name, such as "time_limit". `Unspecified` is "interrupted": the job had not ended when its
    /// result was taken.
    pub fn name(self) -> String {
        let name = self.as_str_name().trim_start_matches("STOP_REASON_");
        if self == Self::Unspecified { "interrupted".into() } else { name.to_lowercase() }
    }
}

impl v1::Job {
    /// Whether the job will change no more, unless it is extended.
    pub fn has_ended(&self) -> bool {
        matches!(self.state(), JobState::Done | JobState::Cancelled | JobState::Failed)
    }

    /// Whether the job's time ran out before any search, which leaves the input's own order or a quick first guess.
    pub fn is_unsearched(&self) -> bool {
        self.stop_reason() == v1::StopReason::TimeLimit && self.tries == 0 && self.history.is_empty()
    }

    /// Whether the job's time ran out before any worker had even set it up.
    pub fn is_unserved(&self) -> bool {
        self.is_unsearched() && self.start_length.is_none()
    }

    /// The name of the job's state, such as "restarting".
    pub fn state_name(&self) -> String {
        self.state().as_str_name().trim_start_matches("JOB_STATE_").to_lowercase()
    }

    /// Why the job stopped, such as "time_limit". For a job that has not ended it is "interrupted".
    pub fn stop_reason_name(&self) -> String {
        if self.has_ended() { self.stop_reason() } else { v1::StopReason::Unspecified }.name()
    }

    /// The name of the job's method, such as "hars".
    pub fn method_name(&self) -> &'static str {
        self.checked_plan().map_or("unknown", |plan| plan.method.name())
    }

    /// Whether the job is a batch. Its counts of restarts then count instances, each with an answer of its own.
    pub fn is_batch(&self) -> bool {
        self.kind() == JobKind::Batch
    }

    /// Whether the job runs until its tour is proven optimal.
    pub fn is_proof(&self) -> bool {
        self.kind() == JobKind::Proof
    }

    /// The round that a job in regions is in, or the last that it completed. Other jobs have none.
    pub fn round(&self) -> Option<u32> {
        (self.kind() == JobKind::Regions)
            .then(|| self.restart_budget.min(self.restarts.saturating_add((!self.has_ended()).into())))
    }

    /// The budget of restarts, unless only time limits them.
    pub fn fixed_budget(&self) -> Option<u32> {
        let is_open_ended =
            self.restart_budget == u32::MAX && self.options.is_some_and(|options| options.restarts.is_none());
        (!is_open_ended).then_some(self.restart_budget)
    }

    /// How much of its restarts or of its time the job has used, whichever is more: from 0 to 1.
    pub fn share_done(&self) -> f64 {
        let by_time = self
            .options
            .and_then(|options| options.time_limit_seconds)
            .filter(|_| !self.is_batch())
            .map_or(0.0, |limit| self.seconds / limit);
        let by_restarts = f64::from(self.restarts) / f64::from(self.restart_budget.max(1));
        if self.is_proof() && !self.has_ended() { by_time } else { by_restarts.max(by_time) }.min(1.0)
    }

    fn kind(&self) -> JobKind {
        self.plan.unwrap_or_default().kind()
    }

    fn checked_plan(&self) -> Option<Plan> {
        self.plan?.try_into().ok()
    }

    /// Collects the job's length, bound, method and so on, for writing as a result in JSON.
    pub fn result(&self) -> JobResult<'_> {
        JobResult {
            job: self.id,
            instance: &self.instance,
            cities: self.cities,
            method: self.method_name(),
            plan: self.checked_plan(),
            whole_lengths: self.whole_lengths,
            length: self.length,
            unit: Some(&*self.unit).filter(|unit| !unit.is_empty()),
            lower_bound: self.lower_bound,
            start_length: self.start_length,
            best_restart: self.best_restart,
            best_restart_length: self.best_restart_length,
            restarts: self.restarts,
            tries: self.tries,
            conversions: self.conversions,
            seconds: self.seconds,
            stop_reason: self.stop_reason_name(),
        }
    }
}
