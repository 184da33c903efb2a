//! A job's record: the state that must survive a restart of the coordinator, and the status that clients are shown.

use std::{sync::Arc, time::Duration};

use tspfarm_core::{
    Instance, Options, Plan, StopReason,
    internal::{Books, Job, Machine, Search, Stage, Standing, State},
};
use tspfarm_proto::{
    internal::v1::{self, JobState},
    pieces::Digest,
};

use crate::compat;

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
    /// The hash of the job's serialised instance.
    pub(crate) digest: Digest,
    pub(crate) options: v1::JobOptions,
    /// When the job was submitted, in seconds since 1970.
    pub(crate) submitted_at: u64,
    /// How long the job has run, not counting the time when no coordinator was running.
    pub(crate) elapsed: Duration,
    /// Why the job has failed. It is empty if the job has not.
    pub(crate) error: String,
    /// Whether the tally's costs were counted under an earlier protocol, so that only its counts still hold.
    pub(crate) is_tally_stale: bool,
    /// The job's state machine: a search for one tour, or a batch.
    pub(crate) job: Job,
}

impl Record {
    /// The record of a job that has no id yet.
    pub(crate) fn new(job: Job, digest: Digest, options: v1::JobOptions) -> Self {
        let (id, submitted_at, elapsed, error, is_tally_stale) = Default::default();
        Self { id, digest, options, submitted_at, elapsed, error, is_tally_stale, job }
    }

    /// Makes the record of a job that searches for one tour. `state` is its progress: fresh, or loaded from the store.
    pub(crate) fn search(
        instance: Arc<Instance>,
        digest: Digest,
        options: v1::JobOptions,
        plan: Plan,
        state: State,
    ) -> Self {
        let mut limits = Options::default();
        (limits.time_limit, limits.target) = (time_limit_of(&options), options.target);
        Self::new(Job::Search(Search::new(instance, plan, &limits, state).into()), digest, options)
    }

    /// The job's instance, its plan and all that it has found so far. A batch has none of these, and gives `None`.
    pub(crate) fn books(&self) -> Option<&Books> {
        if let Job::Search(search) = &self.job { Some(search.books()) } else { None }
    }

    /// The number of cities or matrix cells that the job keeps in memory, which admission limits.
    pub(crate) fn data(&self) -> usize {
        self.books().map_or(0, |books| books.instance.data())
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.job.standing().stage == Stage::Ended
    }

    pub(crate) fn reason_code(&self) -> v1::StopReason {
        self.job.standing().reason.map_or(v1::StopReason::Unspecified, Into::into)
    }

    /// The job's state as clients see it. A proof shows as finishing once it works on subtrees.
    fn state_code(&self) -> JobState {
        use StopReason::{Cancelled, Crashes, Impossible, NoTourFound};
        let Standing { stage, reason, .. } = self.job.standing();
        match (stage, reason) {
            (Stage::Ended, Some(Cancelled)) => JobState::Cancelled,
            (Stage::Ended, Some(Crashes | NoTourFound | Impossible)) => JobState::Failed,
            (Stage::Ended, _) => JobState::Done,
            (Stage::Finish, _) => JobState::Finishing,
            _ if self.books().is_some_and(|books| books.state.tree.is_some()) => JobState::Finishing,
            _ => JobState::Restarting,
        }
    }

    /// The earliest revision whose workers give this job exactly the tour that this release does. It is 1 for a job
    /// with a time limit, which promises no particular tour.
    pub(crate) fn revision_of_tour(&self) -> u32 {
        match self.books() {
            _ if self.options.time_limit_seconds.is_some() => 1,
            Some(books) => books.plan.revision(&books.instance),
            None if matches!(self.options.method(), v1::Method::Hars | v1::Method::Km) => 1,
            None => tspfarm_proto::PROTOCOL,
        }
    }

    /// The highest number of a completed restart, or 0 if there is none. A new budget may not be lower than this.
    pub(crate) fn last_done(&self) -> u32 {
        self.books().and_then(|books| books.state.done.last()).map_or(0, |range| (range.end - 1) as u32)
    }

    /// Gives a search a new budget of restarts and a new time limit, both counted from the job's beginning, and clears
    /// its target and error. It does nothing to a batch. See [`Search::extend`].
    pub(crate) fn extend(&mut self, restarts: Option<u32>, time_limit: Option<Duration>) {
        let Job::Search(search) = &mut self.job else { return };
        search.extend(restarts.unwrap_or(u32::MAX), time_limit);
        let time_limit_seconds = time_limit.map(|limit| limit.as_secs_f64());
        self.options = v1::JobOptions { restarts, time_limit_seconds, target: None, ..self.options };
        self.error.clear();
        if self.is_tally_stale {
            self.forget_costs();
        }
    }

    /// Extends a stored job to `budget` restarts and the time limit in `options`, and replaces its options with those.
    /// This lets a new submission continue the job.
    pub(crate) fn enlarge(&mut self, options: v1::JobOptions, budget: u32) {
        self.extend(Some(budget), time_limit_of(&options));
        self.options = options;
    }

    /// Discards the bounds and statistics of a job that was stored by an earlier release, which rounded this instance's
    /// distances to other costs. See [`Search::forget_costs`].
    pub(crate) fn forget_costs(&mut self) {
        if let Job::Search(search) = &mut self.job {
            self.is_tally_stale = search.standing().stage == Stage::Ended;
            search.forget_costs();
        }
    }

    /// The job's status for clients, without the figures that only a running scheduler knows.
    pub(crate) fn status(&self) -> v1::Job {
        let Standing { budget, completed, .. } = self.job.standing();
        let job = v1::Job {
            id: self.id.0,
            instance_sha256: self.digest.0.to_vec(),
            options: Some(self.options),
            submitted_at: self.submitted_at,
            state: self.state_code().into(),
            stop_reason: if self.has_ended() { self.reason_code() } else { v1::StopReason::Unspecified }
                .into(),
            error: self.error.clone(),
            restart_budget: budget,
            restarts: completed as u32,
            seconds: self.elapsed.as_secs_f64(),
            ..Default::default()
        };
        match &self.job {
            Job::Search(search) => self.with_figures(job, search.books()),
            Job::Batch(batch) => {
                v1::Job { instance: batch.name.clone(), plan: Some(compat::batch_plan(&self.options)), ..job }
            }
        }
    }

    /// Adds what a search has found to its status.
    fn with_figures(&self, job: v1::Job, books @ Books { instance, plan, state, .. }: &Books) -> v1::Job {
        // A cost beyond every real length includes a stand-in, so it is not shown.
        let tells_length = |cost: i64| cost <= instance.cost_within(f64::MAX);
        let winner =
            state.finalists.first().or(state.ranking.entries().first()).filter(|winner| winner.restart > 0);
        // In `regions` each round builds on the last, so their lengths are not independent samples.
        let are_independent = state.sweep.is_none();
        let has_distribution = are_independent && !self.is_tally_stale;
        let bins = state.tally.bins().filter(|&(low, ..)| has_distribution && tells_length(low));
        let bin = |(low, high, count)| v1::Bin {
            low: instance.length(low),
            high: instance.length(high),
            restarts: count as u32,
        };
        let milestone = |&(at, cost): &(Duration, i64)| v1::Milestone {
            seconds: at.as_secs_f64(),
            length: instance.length(cost),
        };
        v1::Job {
            instance: instance.name().into(),
            cities: instance.cities() as u32,
            whole_lengths: instance.is_whole(),
            unit: instance.unit().unwrap_or_default().into(),
            plan: Some(plan.into()),
            tries: state.tally.tries.saturating_add(state.other_tries),
            conversions: state.tally.conversions.saturating_add(state.other_conversions),
            length: books.length(state.shortest()),
            start_length: books.start_length(),
            best_restart: winner.map(|winner| winner.restart),
            best_restart_length: winner.and_then(|winner| books.length(&winner.tour)),
            lower_bound: books.lower_bound(),
            history: state.history.iter().filter(|&&(_, cost)| tells_length(cost)).map(milestone).collect(),
            distribution: bins.map(bin).collect(),
            best_restart_hits: state
                .tally
                .best()
                .filter(|_| are_independent)
                .map_or(0, |(_, hits)| hits as u32),
            expected_best: if has_distribution { expected_best(books) } else { Vec::new() },
            round_work: state.sweep.as_ref().map(|sweep| v1::RoundWork {
                restarts: sweep.restarts_so_far(),
                merges: sweep.merges,
                is_merging: sweep.is_merging,
            }),
            ..job
        }
    }
}

/// The expected best length among 1, 2, 5, 10 and so on of the completed restarts, and among all of them.
fn expected_best(Books { instance, state, .. }: &Books) -> Vec<v1::Expectation> {
    let (done, most) = (state.tally.restarts(), instance.cost_within(f64::MAX));
    let budgets = (0..10).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
    let expectation = |restarts: u64| {
        let cost = state.tally.expected_best(restarts).filter(|&cost| cost <= most as f64)?;
        let length = if instance.is_whole() {
            let [below, above] = [cost.floor(), cost.ceil()].map(|cost| instance.length(cost as i64));
            ((below + (above - below) * (cost - cost.floor())) * 10.0).round() / 10.0
        } else {
            instance.length(cost as i64)
        };
        Some(v1::Expectation { restarts: restarts as u32, length })
    };
    budgets.take_while(|&budget| budget < done).chain([done]).filter_map(expectation).collect()
}

#[cfg(test)]
impl Record {
    pub(crate) fn instance(&self) -> &Arc<Instance> {
        &self.books().unwrap().instance
    }

    pub(crate) fn state(&self) -> &State {
        &self.books().unwrap().state
    }

    /// For tests: changes a search's state directly, and rebuilds the job from that state and the record's options.
    pub(crate) fn tamper(&mut self, change: impl FnOnce(&mut State)) {
        let Books { instance, plan, mut state, .. } = self.books().unwrap().clone();
        change(&mut state);
        self.job = Self::search(instance, self.digest, self.options, plan, state).job;
    }
}
