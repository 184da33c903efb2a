//! A job that ends only when its tour is proven. Its restarts and its finish are those of `eax`, which nearly always find
//! the optimum. Then the job's rounds hand out the [branches](Branch) of a proof.

use std::{sync::Arc, time::Duration};

use super::{Algorithm, BoundEffort, Method, PlanError, Request, Search, Setup, Traits, eax};
use crate::{
    Control, Instance, Outcome, Tour,
    bound::proof::{Branch, Prover, Remains},
};

/// The most cities in an instance that a proof is tried for.
pub const MAX_PROOF_CITIES: usize = 10_000;
/// A population has a member for so many cities, within limits. The larger the instance, the more a longer tour costs.
const MEMBERS: (u64, [u64; 2]) = (10, [30, 200]);
const RESTARTS: u32 = 2;
/// Of a time limit, for each population on a slow core.
const RESTART_SHARE: f64 = 0.15;

/// With no samples, it is set up for branches and not for restarts.
pub(super) struct Proof {
    pub(super) samples: u64,
    pub(super) limit: u64,
}

pub(super) fn defaults(request: &Request, n: u64) -> (Method, u32) {
    let fitting =
        |limit: Duration| (RESTART_SHARE * limit.as_secs_f64() / eax::seconds(1, n as usize)) as u64;
    let members =
        (n / MEMBERS.0).clamp(MEMBERS.1[0], MEMBERS.1[1]).min(request.time_limit.map_or(u64::MAX, fitting));
    let (samples, limit) =
        (request.samples.unwrap_or(members).max(1), request.limit.unwrap_or(eax::PATIENCE));
    (Method::Proof { samples, limit }, RESTARTS)
}

impl Proof {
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

    fn bound_effort(&self, instance: &Instance, restarts: u32, _: Option<Duration>) -> BoundEffort {
        self.eax().bound_effort(instance, restarts, None)
    }

    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>> {
        match self.samples {
            0 => Some(Box::new(Branching {
                prover: Prover::new(Arc::clone(&setup.instance), control)?,
                start: setup.start,
            })),
            _ => self.eax().set_up(setup, control),
        }
    }
}

struct Branching {
    prover: Prover,
    start: Tour,
}

impl Search for Branching {
    fn restart(&self, _: u32, control: &dyn Control) -> Outcome {
        self.finish(std::slice::from_ref(&self.start), control)
    }

    fn finish(&self, finalists: &[Tour], _: &dyn Control) -> Outcome {
        Outcome { tour: finalists[0].clone(), tries: 0, conversions: 0, complete: true }
    }

    fn branch_out(&self, branch: &Branch, best: &Tour, control: &dyn Control) -> Option<(Remains, Outcome)> {
        let (remains, proof) = self.prover.branch_out(branch, best, control)?;
        Some((
            remains,
            Outcome { tour: proof.best, tries: 0, conversions: 0, complete: !control.should_stop() },
        ))
    }
}
