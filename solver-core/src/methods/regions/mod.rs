//! Improving one tour region by region, round after round (after Rohe 1997; Taillard and Helsgaun 2019).
//!
//! An [`atlas`] divides the cities into groups that lie close together. Each is a [`region`]: a small instance in which
//! every stretch of the tour outside has become a fixed edge. A [`step`] runs a restart of `eax` on each, as the
//! [`schedule`] says, and [`mod@splice`] puts their tours back. The populations start small and grow, so the tour is
//! good at any moment and needs no finish. This method counts a round as one restart.

mod atlas;
mod region;
mod schedule;
mod splice;
mod step;
#[cfg(test)]
mod tests;
mod voids;

use std::time::Duration;

pub use self::step::Sweep;
pub(crate) use self::{
    atlas::Atlas,
    schedule::FIXED_TEAMS,
    step::{Piece, Step},
};
use super::{Algorithm, BoundBudget, Method, PlanError, Request, Search, Setup, Traits, auto, eax};
use crate::{Control, Instance};

/// The default for the most members that a population grows to. Beyond that size, more rounds gain as much as larger
/// populations.
const POPULATION: u64 = 400;

/// The parameters of method `regions`.
pub(super) struct Regions {
    /// The most members that a population may grow to.
    pub(super) samples: u64,
    /// Generations without a gain that end a population's stage.
    pub(super) limit: u64,
}

/// Method `regions` with its default parameters, and its default number of rounds.
pub(super) fn defaults(request: &Request, instance: &Instance) -> (Method, u32) {
    let (samples, limit) = (request.samples.unwrap_or(POPULATION), request.limit.unwrap_or(eax::PATIENCE));
    (Method::Regions { samples, limit }, schedule::usual_rounds(instance))
}

impl Regions {
    /// The plain `eax` that a [`Solver`](crate::Solver) runs in place of this method, for callers who run restarts and
    /// a finish themselves and so have no rounds.
    fn without_rounds(&self, instance: &Instance) -> eax::Eax {
        let samples = self.samples.min(auto::members(instance.cities() as u64));
        eax::Eax { samples, limit: self.limit, paced: false }
    }
}

impl Algorithm for Regions {
    fn name(&self) -> &'static str {
        "regions"
    }

    fn traits(&self, instance: &Instance) -> Traits {
        self.without_rounds(instance).traits(instance)
    }

    fn check(&self, _: &Instance) -> Result<(), PlanError> {
        let (samples, most) = (self.samples, eax::MAX_POPULATION);
        if (1..=most).contains(&samples) { Ok(()) } else { Err(PlanError::Population { samples, most }) }
    }

    /// The job's plan gets no steps for the lower bound, because each round's schedule chooses its own.
    fn bound_budget(&self, _: &Instance, _: u32, _: Option<Duration>) -> BoundBudget {
        BoundBudget { job_seconds: 0.0, most_steps: 0 }
    }

    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>> {
        let (eax, instance) = (self.without_rounds(&setup.instance), &setup.instance);
        eax.set_up(
            Setup { bound_steps: eax.bound_budget(instance, 1, None).steps(instance, None), ..setup },
            control,
        )
    }
}
