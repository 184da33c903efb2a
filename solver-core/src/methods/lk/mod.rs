//! Chained Lin-Kernighan: each restart kicks a greedy tour, and the finish merges the best and kicks on.

use std::time::Duration;

use super::{
    Algorithm, BoundBudget, Method, Request, Search, Setup, Traits,
    local::{self, LocalSearch, Start},
};
use crate::{
    Control, Instance,
    search::{
        control::{NodeTour, Until},
        lin_kernighan,
        random::Rng,
        space::{SLIGHT_NOISE, SearchSpace},
    },
};

/// The finish's merging ends after this many generations without a gain. A few dozen good tours have soon given all
/// that they can.
const MERGE_PATIENCE: u64 = 10;
/// Under a time limit, a restart gets at most one kick for this many microseconds of the limit. A kick takes about a
/// fifth of that, so a few restarts end in time to be merged.
const LIMIT_PER_KICK_MICROSECONDS: u64 = 500;
/// The seconds that a job with the usual restarts takes on a slow core, for each kick of one restart. It sets the lower
/// bound's share of time.
const JOB_SECONDS_PER_KICK: f64 = 2.4e-3;
/// The units of work in the search of a union that take as long as one kick. It converts a restart's kicks into a
/// budget for the finish's merge.
const WORK_PER_KICK: u64 = 1000;

/// The parameters of method `lk`.
#[derive(Clone, Copy)]
pub(super) struct Lk {
    /// The kicks in a restart.
    pub(super) samples: u64,
    /// The finish ends after this many kicks in a row without a gain.
    pub(super) limit: u64,
}

/// Method `lk` with its default parameters for `n` cities, and its default number of restarts.
pub(super) fn defaults(request: &Request, n: u64) -> (Method, u32) {
    let fitting =
        request.time_limit.map_or(u64::MAX, |limit| limit.as_micros() as u64 / LIMIT_PER_KICK_MICROSECONDS);
    let (samples, limit) =
        (request.samples.unwrap_or(n.min(fitting)), request.limit.unwrap_or(n.clamp(100, 1000)));
    (Method::Lk { samples, limit }, 8)
}

impl Algorithm for Lk {
    fn name(&self) -> &'static str {
        "lk"
    }

    fn traits(&self, instance: &Instance) -> Traits {
        local::traits(instance)
    }

    fn finish_time(&self, _: &Instance, limit: Duration, _: Option<Duration>) -> Duration {
        limit / 10
    }

    /// The bound's budget goes by the kicks of one restart, never by the number of restarts. The ascent also picks
    /// candidates and so shapes the tours, and an extended job must match a fresh one.
    fn bound_budget(&self, _: &Instance, _: u32, _: Option<Duration>) -> BoundBudget {
        BoundBudget { job_seconds: self.samples as f64 * JOB_SECONDS_PER_KICK, most_steps: 200 }
    }

    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>> {
        local::set_up(*self, setup, control)
    }
}

impl LocalSearch for Lk {
    fn is_by_alpha(self, _: &Instance) -> bool {
        true
    }

    fn restart(
        self,
        space: &SearchSpace,
        start: Option<Start>,
        _: u32,
        rng: &mut Rng,
        control: &dyn Control,
    ) -> Option<NodeTour> {
        // Some noise sets the restarts apart, which gives the finish more to merge.
        let order = start.map(|start| start.order).or_else(|| space.greedy(SLIGHT_NOISE, rng, control))?;
        Some(lin_kernighan::search(space, order, Until::Tries(self.samples), rng.clone(), control))
    }

    fn restart_work(self, nodes: usize) -> u64 {
        self.samples.saturating_add(nodes as u64).saturating_mul(WORK_PER_KICK)
    }

    fn merge_patience(self) -> u64 {
        MERGE_PATIENCE
    }

    fn polish_patience(self, _: bool) -> Option<u64> {
        Some(self.limit)
    }
}
