//! From what the user asked for to a [`Plan`]. The defaults are the methods' own.
//!
//! Without a time limit a plan depends on nothing but the instance and the options, so neither does the tour.

use std::{num::NonZeroU32, time::Duration};

use crate::{
    Choice, Initial, Instance, Method, Plan, PlanError,
    methods::{Request, beyond_the_paper},
};

/// The most steps of the Held-Karp ascent in a job that tries a proof first. That is enough to find candidate edges.
const CANDIDATE_STEPS: u32 = 40;

/// What the user asked for. Whatever is left out gets a default that suits the instance.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The method to solve with.
    pub method: Choice,
    /// How many restarts to run.
    pub restarts: Option<u32>,
    /// How long each restart searches: in tries, kicks or members of a population, as each [`Method`] says.
    pub samples: Option<u64>,
    /// How many tries, kicks or generations in a row without a gain end the finish, as each [`Method`] says.
    pub limit: Option<u64>,
    /// For [`Choice::Km`]: how many tour edges an iteration draws.
    pub k: Option<u32>,
    /// For [`Choice::Km`]: how many of the drawn edges a move replaces.
    pub m: Option<u32>,
    /// The kind of tour that restarts begin from.
    pub initial: Option<Initial>,
    /// The seed of all restarts' random numbers. With 0, `hars` draws the same numbers as the paper.
    pub seed: u64,
    /// How long the whole job may take.
    pub time_limit: Option<Duration>,
    /// A length that is short enough, and ends the job.
    pub target: Option<f64>,
    /// The threads that [`solve`](crate::solve) uses, if not all. They never change the tour of a fixed budget.
    pub threads: Option<NonZeroU32>,
}

impl Options {
    pub(super) fn threads_or_all(&self) -> u32 {
        let all = || std::thread::available_parallelism().map_or(1, |threads| threads.get() as u32);
        self.threads.map_or_else(all, NonZeroU32::get)
    }

    /// Tells the user why the default method is `auto` here: the instance's feature that `hars` cannot take, if any.
    pub fn fallback(&self, instance: &Instance) -> Option<&'static str> {
        beyond_the_paper(instance).filter(|_| self.method == Choice::Default)
    }

    /// Fills in the defaults. Returns the plan and the most restarts to run, which under a time limit is more than
    /// will ever fit.
    pub fn plan(&self, instance: &Instance) -> Result<(Plan, u32), PlanError> {
        instance.check_possible()?;
        let Self { restarts, samples, limit, k, m, time_limit, seed, initial, .. } = *self;
        if self.method != Choice::Km && k.or(m).is_some() {
            return Err(PlanError::NotKm);
        }
        let request = Request { restarts, samples, limit, k, m, time_limit };
        let (method, restarts) = self.method.resolve(&request, instance);
        let traits = method.algorithm().traits(instance);
        if let Some(feature) = traits.obstacle {
            return Err(PlanError::Unsupported { method: method.name(), feature });
        } else if instance.cities() <= traits.exact_up_to {
            return Ok((Plan::new(Method::Exact, seed), 0));
        }
        let restarts = self.restarts.unwrap_or(if time_limit.is_some() && self.method != Choice::Proof {
            u32::MAX
        } else {
            restarts
        });
        let bound_steps =
            method.algorithm().bound_budget(instance, restarts, time_limit).steps(instance, time_limit);
        let proof_effort = self.method.proof_effort(&request, instance);
        let bound_steps = if proof_effort > 0 { bound_steps.min(CANDIDATE_STEPS) } else { bound_steps };
        let plan = Plan { method, seed, initial, bound_steps, proof_effort };
        plan.check(instance)?;
        Ok((plan, restarts))
    }
}
