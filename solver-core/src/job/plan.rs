//! A fully specified job, and what a scheduler needs to know of it.

use std::time::Duration;

use crate::{Initial, Instance, MAX_MATRIX_CITIES, Method, PlanError, search::subsets};

/// Everything that decides the result of a restart, beside the instance and the restart's number.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Plan {
    /// The method, with all its parameters.
    pub method: Method,
    /// The seed from which each restart, by its number, gets its random numbers.
    pub seed: u64,
    /// Where restarts begin. With none, the paper's methods take the input's order, and the others make their own.
    pub initial: Option<Initial>,
    /// How many steps of the Held-Karp ascent compute the lower bound. With 0 the ascent is left out.
    pub bound_steps: u32,
    /// Unless this is 0, set-up first tries to prove the optimum, within 2 to this power operations. If it can, that
    /// tour is every task's result.
    pub proof_effort: u8,
}

impl Plan {
    /// A plan for this method and seed, with the method's own starting tours, no lower bound and no proof.
    pub fn new(method: Method, seed: u64) -> Self {
        Self { method, seed, initial: None, bound_steps: 0, proof_effort: 0 }
    }

    /// Checks that the method can run on the instance.
    pub(crate) fn check(&self, instance: &Instance) -> Result<(), PlanError> {
        let (cities, algorithm) = (instance.cities(), self.method.algorithm());
        let (method, traits) = (algorithm.name(), algorithm.traits(instance));
        let is_large_graph = cities > MAX_MATRIX_CITIES && instance.sparse_matrix().is_some();
        if !traits.cities.contains(&cities) {
            Err(PlanError::Size { method, cities })
        } else if let Some(feature) = traits.obstacle {
            Err(PlanError::Unsupported { method, feature })
        } else if self.initial == Some(Initial::FarthestInsertion) && is_large_graph {
            Err(PlanError::Size { method: "farthest-insertion", cities })
        } else {
            algorithm.check(instance)
        }
    }

    /// The first revision of the methods that gives this plan's results on an instance. Programs of an earlier one
    /// would answer differently. Release 0.1 has revision 1.
    pub fn revision(&self, instance: &Instance) -> u32 {
        self.oldest_revision(instance).max(self.method.algorithm().traits(instance).tours_revision)
    }

    /// The oldest revision of the methods that gives a valid answer to this plan, though perhaps another tour.
    #[doc(hidden)]
    pub fn oldest_revision(&self, instance: &Instance) -> u32 {
        let of_proof = match self.proof_effort {
            0 => 1,
            _ if instance.cities() <= subsets::MAX_CITIES => 3,
            _ => 2,
        };
        self.method.algorithm().traits(instance).oldest_revision.max(of_proof)
    }

    /// How many of the best distinct restarts the finish receives.
    pub fn finalists(&self, instance: &Instance) -> usize {
        self.method.algorithm().traits(instance).finalists
    }

    /// How many threads each restart uses, on a worker with `threads` in all.
    pub fn team(&self, instance: &Instance, threads: u32) -> u32 {
        self.method.algorithm().team(instance, threads)
    }

    /// How much of the time `limit` to keep for the finish. `restart` is the time that one restart takes, if known.
    pub fn finish_time(&self, instance: &Instance, limit: Duration, restart: Option<Duration>) -> Duration {
        self.method.algorithm().finish_time(instance, limit, restart).clamp(limit / 100, limit / 5)
    }
}
