//! Method `proof`: a job that runs until its tour is proven optimal. Its restarts and its finish are those of `eax`,
//! which nearly always find the optimum. Then the job's rounds hand out the subtrees of a proof.

use std::time::Duration;

use super::{Algorithm, BoundBudget, Method, PlanError, Request, Search, Setup, Traits, eax};
use crate::{Control, Instance};

/// The most cities in an instance that a proof is tried for.
pub const MAX_PROOF_CITIES: usize = 10_000;
/// By default, a population before the proof has one member for this many cities. The larger the instance, the more a
/// poor tour slows the proof.
const CITIES_PER_MEMBER: u64 = 10;
/// The fewest members of a population before the proof, unless the time limit or the user sets fewer.
const FEWEST_MEMBERS: u64 = 30;
/// The most members of a population before the proof, unless the user asks for more.
const MOST_MEMBERS: u64 = 200;
/// How many populations run before the proof begins.
const RESTARTS: u32 = 2;
/// The share of a time limit that each population may take on a slow core.
const RESTART_SHARE: f64 = 0.15;

/// The parameters of method `proof`: the size and the patience of the `eax` populations that find the tour to prove.
pub(super) struct Proof {
    pub(super) samples: u64,
    pub(super) limit: u64,
}

/// Method `proof` with its default parameters for `n` cities, and its default number of restarts.
pub(super) fn defaults(request: &Request, n: u64) -> (Method, u32) {
    let fitting =
        |limit: Duration| (RESTART_SHARE * limit.as_secs_f64() / eax::seconds(1, n as usize)) as u64;
    let members = (n / CITIES_PER_MEMBER)
        .clamp(FEWEST_MEMBERS, MOST_MEMBERS)
        .min(request.time_limit.map_or(u64::MAX, fitting));
    let (samples, limit) =
        (request.samples.unwrap_or(members).max(1), request.limit.unwrap_or(eax::PATIENCE));
    (Method::Proof { samples, limit }, RESTARTS)
}

impl Proof {
    /// The `eax` method that runs this job's restarts and its finish.
    fn eax(&self) -> eax::Eax {
        eax::Eax { samples: self.samples.max(1), limit: self.limit, paced: false }
    }
}

impl Algorithm for Proof {
    fn name(&self) -> &'static str {
        "proof"
    }

    fn traits(&self, instance: &Instance) -> Traits {
        self.eax().traits(instance)
    }

    fn check(&self, instance: &Instance) -> Result<(), PlanError> {
        match instance.cities() {
            cities if cities > MAX_PROOF_CITIES => Err(PlanError::TooLargeToProve(cities)),
            _ => self.eax().check(instance),
        }
    }

    fn team(&self, instance: &Instance, threads: u32) -> u32 {
        self.eax().team(instance, threads)
    }

    fn finish_time(&self, instance: &Instance, limit: Duration, restart: Option<Duration>) -> Duration {
        self.eax().finish_time(instance, limit, restart)
    }

    fn bound_budget(&self, instance: &Instance, restarts: u32, _: Option<Duration>) -> BoundBudget {
        self.eax().bound_budget(instance, restarts, None)
    }

    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>> {
        self.eax().set_up(setup, control)
    }
}
