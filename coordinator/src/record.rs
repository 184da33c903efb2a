//! All that must outlive the coordinator about one job, and how it is shown to clients.

use std::{sync::Arc, time::Duration};

use tspfarm_core::{
    Costs, Instance, Metric, Options, Plan, StopReason, Tour,
    rounds::{Rounds, Stage, State},
};
use tspfarm_proto::{
    pieces::Digest,
    v1::{self, JobState},
};

fn time_limit_of(options: &v1::JobOptions) -> Option<Duration> {
    options.time_limit_seconds.and_then(|limit| Duration::try_from_secs_f64(limit).ok())
}

/// A job's number, from 1. The API has a plain number in its place, where 0 means the latest job.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct JobId(pub(crate) u64);

/// A job, as the scheduler advances it and the store keeps it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Record {
    pub(crate) id: JobId,
    pub(crate) digest: Digest,
    pub(crate) options: v1::JobOptions,
    pub(crate) submitted_at: u64,
    pub(crate) elapsed: Duration,
    pub(crate) error: String,
    /// Whether only the tally's counts still hold, and not its costs.
    pub(crate) is_tally_stale: bool,
    pub(crate) rounds: Rounds,
}

impl Record {
    pub(crate) fn new(
        instance: Arc<Instance>,
        digest: Digest,
        options: v1::JobOptions,
        plan: Plan,
        state: State,
    ) -> Self {
        let mut limits = Options::default();
        limits.time_limit = time_limit_of(&options);
        limits.target = options.target;
        Self {
            id: JobId::default(),
            digest,
            options,
            submitted_at: 0,
            elapsed: Duration::ZERO,
            error: String::new(),
            is_tally_stale: false,
            rounds: Rounds::new(instance, plan, &limits, state),
        }
    }

    pub(crate) fn instance(&self) -> &Arc<Instance> {
        self.rounds.instance()
    }

    pub(crate) fn plan(&self) -> &Plan {
        self.rounds.plan()
    }

    pub(crate) fn state(&self) -> &State {
        self.rounds.state()
    }

    /// The cities or the matrix cells of its instance.
    pub(crate) fn data(&self) -> usize {
        match self.instance().costs() {
            Costs::Matrix(matrix) => matrix.values().len(),
            Costs::Points(_, points) => points.len(),
        }
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.state().stage == Stage::Ended
    }

    pub(crate) fn reason_code(&self) -> v1::StopReason {
        self.state().reason.map_or(v1::StopReason::Unspecified, Into::into)
    }

    fn state_code(&self) -> JobState {
        use StopReason::{Cancelled, Crashes, Impossible, NoTourFound};
        match (self.state().stage, self.state().reason) {
            (Stage::Ended, Some(Cancelled)) => JobState::Cancelled,
            (Stage::Ended, Some(Crashes | NoTourFound | Impossible)) => JobState::Failed,
            (Stage::Ended, _) => JobState::Done,
            (Stage::Finish, _) => JobState::Finishing,
            _ if self.state().tree.is_some() => JobState::Finishing,
            _ => JobState::Restarting,
        }
    }

    /// The highest number of a completed restart.
    pub(crate) fn last_done(&self) -> u32 {
        self.state().done.last().map_or(0, |range| (range.end - 1) as u32)
    }

    /// See [`Rounds::extend`].
    pub(crate) fn extend(&mut self, restarts: Option<u32>, time_limit: Option<Duration>) {
        let time_limit_seconds = time_limit.map(|limit| limit.as_secs_f64());
        self.options = v1::JobOptions { restarts, time_limit_seconds, target: None, ..self.options };
        self.error.clear();
        self.rounds.extend(restarts.unwrap_or(u32::MAX), time_limit);
        if self.is_tally_stale {
            self.forget_costs();
        }
    }

    /// Extends it to be the job that these options ask for.
    pub(crate) fn enlarge(&mut self, options: v1::JobOptions, budget: u32) {
        self.extend(Some(budget), time_limit_of(&options));
        self.options = options;
    }

    /// See [`Rounds::forget_costs`].
    pub(crate) fn forget_costs(&mut self) {
        self.is_tally_stale = self.has_ended();
        self.rounds.forget_costs();
    }

    /// The shortest tour as a user sees it, or nothing if it uses a forbidden edge.
    pub(crate) fn route(&self) -> Vec<u32> {
        let tour = self.state().shortest();
        if self.is_allowed(tour) { tour.route(self.instance()) } else { Vec::new() }
    }

    fn is_allowed(&self, tour: &Tour) -> bool {
        tour.forbidden_edge(self.instance()).is_none()
    }

    /// The job for clients, without the figures that only a running scheduler knows.
    pub(crate) fn status(&self) -> v1::Job {
        let (instance, state) = (self.instance(), self.state());
        let is_allowed_cost = |cost: &i64| *cost <= instance.cost_within(f64::MAX);
        // Adding up a tour again is exact, but too slow for every look at a running job.
        let length = |tour: &Tour| match self.has_ended() || !is_allowed_cost(&tour.cost()) {
            _ if !self.is_allowed(tour) => None,
            true => Some(instance.length_of(tour.order())),
            false => Some(instance.length(tour.cost())),
        };
        let winner =
            state.finalists.first().or(state.ranking.entries().first()).filter(|winner| winner.restart > 0);
        let (bound, proven) = (state.lower_bound, self.rounds.is_proven());
        let bin = |(low, high, count)| v1::Bin {
            low: instance.length(low),
            high: instance.length(high),
            restarts: count as u32,
        };
        let milestone = |&(at, cost): &(Duration, i64)| v1::Milestone {
            seconds: at.as_secs_f64(),
            length: instance.length(cost),
        };
        let job = v1::Job {
            id: self.id.0,
            instance: instance.name().into(),
            instance_sha256: self.digest.0.to_vec(),
            cities: instance.cities() as u32,
            whole_lengths: instance.is_whole(),
            unit: if matches!(instance.costs(), Costs::Points(Metric::GreatCircle, _)) { "km" } else { "" }
                .into(),
            options: Some(self.options),
            plan: Some(self.plan().into()),
            submitted_at: self.submitted_at,
            state: self.state_code().into(),
            stop_reason: if self.has_ended() { self.reason_code() } else { v1::StopReason::Unspecified }
                .into(),
            error: self.error.clone(),
            restart_budget: state.budget,
            restarts: state.tally.restarts() as u32,
            tries: state.tally.tries.saturating_add(state.other_tries),
            conversions: state.tally.conversions.saturating_add(state.other_conversions),
            seconds: self.elapsed.as_secs_f64(),
            length: length(state.shortest()),
            start_length: self.rounds.start_length(),
            best_restart: winner.map(|winner| winner.restart),
            best_restart_length: winner.and_then(|winner| length(&winner.tour)),
            lower_bound: if proven {
                length(state.shortest())
            } else {
                bound.and_then(|bound| instance.least_length(bound))
            },
            history: state.history.iter().filter(|(_, cost)| is_allowed_cost(cost)).map(milestone).collect(),
            distribution: state
                .tally
                .bins()
                .filter(|(low, ..)| is_allowed_cost(low) && self.has_distribution())
                .map(bin)
                .collect(),
            best_restart_hits: state
                .tally
                .best()
                .filter(|_| !self.rounds.is_in_regions())
                .map_or(0, |(_, hits)| hits as u32),
            expected_best: self.expected_best(),
            ..Default::default()
        };
        if self.rounds.is_batch() {
            v1::Job { cities: 0, length: None, best_restart_hits: 0, ..job }
        } else {
            job
        }
    }

    /// Rounds build on each other, and a batch's instances differ. So their lengths are no sample of anything.
    fn has_distribution(&self) -> bool {
        !self.is_tally_stale && !self.rounds.is_in_regions() && !self.rounds.is_batch()
    }

    /// At 1, 2, 5, 10 and so on restarts, and at all that are done.
    fn expected_best(&self) -> Vec<v1::Expectation> {
        let (done, most) = (self.state().tally.restarts(), self.instance().cost_within(f64::MAX));
        let budgets = (0..10).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
        let expectation = |restarts: u64| {
            let cost = self
                .state()
                .tally
                .expected_best(restarts)
                .filter(|&cost| cost <= most as f64 && self.has_distribution())?;
            let length = if self.instance().is_whole() {
                let [below, above] =
                    [cost.floor(), cost.ceil()].map(|cost| self.instance().length(cost as i64));
                ((below + (above - below) * (cost - cost.floor())) * 10.0).round() / 10.0
            } else {
                self.instance().length(cost as i64)
            };
            Some(v1::Expectation { restarts: restarts as u32, length })
        };
        budgets.take_while(|&budget| budget < done).chain([done]).filter_map(expectation).collect()
    }
}

#[cfg(test)]
impl Record {
    /// Changes its state as no transition would, and takes up its options anew.
    pub(crate) fn tamper(&mut self, change: impl FnOnce(&mut State)) {
        let mut state = self.state().clone();
        change(&mut state);
        self.rounds =
            Self::new(self.instance().clone(), self.digest, self.options, self.plan().clone(), state).rounds;
    }
}
