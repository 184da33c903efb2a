//! EAX: each [`restart`] evolves a population of tours under edge assembly crossover, and the finish merges the best.

mod legacy;
mod restart;

use std::time::Duration;

use super::{
    Algorithm, BoundBudget, Method, PlanError, Request, Search, Setup, Traits,
    local::{self, LocalSearch, Start},
};
use crate::{
    Control, Costs, Instance,
    search::{control::NodeTour, random::Rng, space::SearchSpace, team::equal_team},
};

/// The most members that a population may have.
pub(super) const MAX_POPULATION: u64 = 10_000;
/// The most that a population's members times its cities may be, which takes about 2.4 GB.
const MAX_POPULATION_CITIES: u64 = 100_000_000;
/// The most that members times cities may be where the user has not given the population's size: about 1 GB.
const USUAL_POPULATION_CITIES: u64 = 40_000_000;
/// By default, a stage of the evolution ends after this many generations without a gain. Later gains are rare.
pub(super) const PATIENCE: u64 = 15;
/// Converts `limit` from generations to kicks, for a finish that polishes the starting tour with Lin-Kernighan.
const KICKS_PER_GENERATION: u64 = 64;
/// Kicks for each node after a population from a given tour ends, multiplied by √(population size - 1). They find gains
/// that a population misses, and this keeps them under a tenth of the restart's time.
const KICKS_PER_NODE: f64 = 0.025;
/// The fewest cities for which a population uses several threads. With fewer, a generation is too short to share.
const TEAM_CITIES: usize = 1000;
/// The most threads for one population. With more, a generation's serial part dominates.
const LARGEST_TEAM: u32 = 16;
/// Up to this many nodes, a population aims at the very optimum, so its founders are more varied and descend further.
pub(super) const SMALL_NODES: usize = 700;
/// The seconds that a restart takes on a slow core, for each city of each member.
const SECONDS_PER_CITY: f64 = 2e-5;
/// The work of evolving a population, for each city of each member, in the units of a union search. It sets how long
/// such a search may take in comparison.
const WORK_PER_CITY: u64 = 100;
/// The least that a restart counts as, in seconds, when the lower bound's share is set. Small instances then get a
/// bound too.
const LEAST_SECONDS: f64 = 0.24;

/// The parameters of method `eax`.
#[derive(Clone, Copy)]
pub(super) struct Eax {
    /// The number of members in a population, or the most if it is paced.
    pub(super) samples: u64,
    /// A stage of the evolution ends after this many generations without a gain.
    pub(super) limit: u64,
    /// Whether to fit the population and its speed to the time left.
    pub(super) paced: bool,
}

/// Method `eax` with its default parameters for `n` cities, and its default number of restarts.
pub(super) fn defaults(request: &Request, n: u64) -> (Method, u32) {
    (with_members(request, n, 100), 2)
}

/// Method `eax` for `n` cities, with populations of `members` unless the user has given a size. Under a time limit they
/// are paced instead: as large as the time and the memory allow.
pub(super) fn with_members(request: &Request, n: u64, members: u64) -> Method {
    let paced = request.time_limit.is_some() && request.samples.is_none();
    let members = if paced { (n / 2).clamp(30, 400) } else { members };
    let samples = request.samples.unwrap_or(members.min(USUAL_POPULATION_CITIES / n));
    Method::Eax { samples, limit: request.limit.unwrap_or(PATIENCE), paced }
}

/// The seconds that a population of this size is expected to take on a slow core.
pub(super) fn seconds(members: u64, cities: usize) -> f64 {
    members as f64 * cities as f64 * SECONDS_PER_CITY
}

/// The most threads that one population on this instance can keep busy.
pub(crate) fn largest_team(instance: &Instance) -> u32 {
    if instance.cities() >= TEAM_CITIES { LARGEST_TEAM } else { 1 }
}

impl Algorithm for Eax {
    fn name(&self) -> &'static str {
        "eax"
    }

    fn traits(&self, instance: &Instance) -> Traits {
        local::traits(instance)
    }

    fn check(&self, instance: &Instance) -> Result<(), PlanError> {
        let (samples, most) =
            (self.samples, MAX_POPULATION.min(MAX_POPULATION_CITIES / instance.cities() as u64));
        if (1..=most).contains(&samples) { Ok(()) } else { Err(PlanError::Population { samples, most }) }
    }

    fn team(&self, instance: &Instance, threads: u32) -> u32 {
        equal_team(largest_team(instance).min(self.samples.min(MAX_POPULATION).div_ceil(2) as u32), threads)
    }

    fn finish_time(&self, instance: &Instance, limit: Duration, _: Option<Duration>) -> Duration {
        Duration::from_micros(20 * instance.cities() as u64).clamp(limit / 50, limit / 20)
    }

    /// The bound's share must not depend on the number of restarts, because the ascent shapes the tours. Under a time
    /// limit the job counts as long, since it uses all the time whatever its size.
    fn bound_budget(&self, instance: &Instance, _: u32, time_limit: Option<Duration>) -> BoundBudget {
        let restart = seconds(self.samples, instance.cities()).max(LEAST_SECONDS);
        BoundBudget { job_seconds: if time_limit.is_some() { 1000.0 } else { restart }, most_steps: 300 }
    }

    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>> {
        local::set_up(*self, setup, control)
    }
}

impl LocalSearch for Eax {
    /// Only matrices and small instances go by alpha-nearness. Large sets of points do better on the more varied tours
    /// that plain neighbours give.
    fn is_by_alpha(self, instance: &Instance) -> bool {
        matches!(instance.costs(), Costs::Matrix(_)) || instance.cities() <= SMALL_NODES
    }

    fn restart(
        self,
        space: &SearchSpace,
        start: Option<Start>,
        number: u32,
        rng: &mut Rng,
        control: &dyn Control,
    ) -> Option<NodeTour> {
        restart::evolve(self, space, start, number, rng, control)
    }

    fn kicks_per_node(self) -> f64 {
        KICKS_PER_NODE * (self.samples as f64 - 1.0).sqrt()
    }

    fn restart_work(self, nodes: usize) -> u64 {
        self.samples * nodes as u64 * WORK_PER_CITY
    }

    fn merge_patience(self) -> u64 {
        self.limit
    }

    /// The finish kicks its tour only if that is still the starting tour, which has nothing to be recombined with.
    fn polish_patience(self, is_start: bool) -> Option<u64> {
        is_start.then(|| self.limit.saturating_mul(KICKS_PER_GENERATION))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Unattended, model::samples, search::subsets};

    #[test]
    fn a_population_finds_the_optimum_of_small_instances_of_every_shape() {
        for seed in 0..30 {
            let instance = samples::any(11, seed);
            let space = SearchSpace::new(instance.clone(), 0, false, &Unattended).unwrap();
            let eax = Eax { samples: 30, limit: PATIENCE, paced: false };
            let best = eax.restart(&space, None, 1, &mut Rng::new(seed, 1), &Unattended).unwrap();
            assert_eq!(space.outcome(best).tour.cost(), subsets::least_cost(&instance), "seed {seed}");
        }
    }

    #[test]
    fn teams_are_equal_and_never_larger_than_their_limit() {
        let (eax, instance) = (Eax { samples: 100, limit: 1, paced: false }, samples::any(TEAM_CITIES, 0));
        assert_eq!([1, 7, 16, 17, 48].map(|threads| eax.team(&instance, threads)), [1, 7, 16, 8, 16]);
    }
}
