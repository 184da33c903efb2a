//! What a method must provide: an [`Algorithm`] for its parameters, which sets up a [`Search`] for an instance.

use std::{
    ops::RangeInclusive,
    panic::{RefUnwindSafe, UnwindSafe},
    sync::Arc,
    time::Duration,
};

use super::Kernel;
use crate::{Control, Impossible, Instance, MAX_PROOF_CITIES, Outcome, Tour, bound};

/// Computing the lower bound may take the job's expected time divided by this.
const BOUND_PARTS: u32 = 30;

/// Why a method cannot run on an instance.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum PlanError {
    #[error("method {method} cannot take an instance of {cities} cities")]
    Size { method: &'static str, cities: usize },
    #[error("method {method} cannot take {feature}; use method auto")]
    Unsupported { method: &'static str, feature: &'static str },
    #[error("m must be 2, 3 or 4, and k from m to {most}; they are {m} and {k}")]
    Km { k: u32, m: u32, most: u32 },
    #[error("k and m belong to method km")]
    NotKm,
    #[error(
        "for methods eax and regions, samples is the size of a population, from 1 to {most} for this instance; it is {samples}"
    )]
    Population { samples: u64, most: u64 },
    #[error("no tour is possible: {0}")]
    Impossible(#[from] Impossible),
    #[error("a proof is tried for up to {MAX_PROOF_CITIES} cities, and the instance has {0}")]
    TooLargeToProve(usize),
}

/// The parameters that the user has given for a method. The method fills in a default for each that is `None`.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub(crate) restarts: Option<u32>,
    pub(crate) samples: Option<u64>,
    pub(crate) limit: Option<u64>,
    pub(crate) k: Option<u32>,
    pub(crate) m: Option<u32>,
    pub(crate) time_limit: Option<Duration>,
}

/// A method's limits and needs on one instance, which planning and scheduling go by.
pub(crate) struct Traits {
    /// The numbers of cities that the method can take.
    pub(crate) cities: RangeInclusive<usize>,
    /// On up to this many cities, a job runs the exact method in place of this one.
    pub(crate) exact_up_to: usize,
    /// A feature of the instance that the method cannot take, in words for the error message.
    pub(crate) obstacle: Option<&'static str>,
    /// The oldest revision of the methods that gives a valid answer on this instance, though perhaps another tour.
    pub(crate) oldest_revision: u32,
    /// The revision in which the method's tours last changed. Raise it, and the protocol's number, whenever they do.
    pub(crate) tours_revision: u32,
    /// How many of the best distinct restarts the finish receives.
    pub(crate) finalists: usize,
}

/// How much work a job may spend on its lower bound.
pub(crate) struct BoundBudget {
    /// The seconds that the whole job is expected to take on a slow core. The bound gets a share of that.
    pub(crate) job_seconds: f64,
    /// The most steps of the Held-Karp ascent that are worth taking, however long the job.
    pub(crate) most_steps: u32,
}

impl BoundBudget {
    /// How many steps of the Held-Karp ascent fit this budget and the time limit.
    pub(crate) fn steps(self, instance: &Instance, time_limit: Option<Duration>) -> u32 {
        let time =
            Duration::from_secs_f64(self.job_seconds.min(1e6)).min(time_limit.unwrap_or(Duration::MAX));
        bound::steps_within(instance, time / BOUND_PARTS, self.most_steps)
    }
}

/// The input of [`Algorithm::set_up`]: the instance, and the parts of the plan that all methods have.
pub(crate) struct Setup {
    pub(crate) instance: Arc<Instance>,
    /// The tour that the user asked to start from if `is_warm`, and otherwise the input's order.
    pub(crate) start: Tour,
    /// Whether the user chose a starting tour. If not, `lk` and `eax` make their own.
    pub(crate) is_warm: bool,
    pub(crate) seed: u64,
    /// The steps of the Held-Karp ascent to run for the lower bound, or 0 for no bound.
    pub(crate) bound_steps: u32,
    /// The units of work for a proof, if the method [has its own](Algorithm::has_own_proof).
    pub(crate) proof_work: u64,
    pub(crate) kernel: Kernel,
}

/// A method with its parameters, before it is set up for an instance. Planning asks it for its limits and its needs of
/// time and threads.
pub(crate) trait Algorithm {
    fn name(&self) -> &'static str;

    /// The method's limits and needs on this instance.
    fn traits(&self, instance: &Instance) -> Traits;

    /// Checks that the method's parameters are in range for this instance.
    fn check(&self, _instance: &Instance) -> Result<(), PlanError> {
        Ok(())
    }

    /// Whether the method's set-up tries a proof by itself, in place of the branch and cut that other plans begin with.
    fn has_own_proof(&self) -> bool {
        false
    }

    /// How many of a machine's threads each restart uses.
    fn team(&self, _instance: &Instance, _threads: u32) -> u32 {
        1
    }

    /// How much of the time limit to keep for the finish. `restart` is the time that one restart takes, if known.
    fn finish_time(&self, _instance: &Instance, _limit: Duration, restart: Option<Duration>) -> Duration {
        3 * restart.unwrap_or_default()
    }

    /// How much work a job of this method may spend on its lower bound.
    fn bound_budget(&self, instance: &Instance, restarts: u32, time_limit: Option<Duration>) -> BoundBudget;

    /// Sets the method up for an instance, by doing the work that all restarts share. Returns `None` if stopped.
    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>>;
}

/// A method, set up for an instance. A complete outcome depends on nothing but the arguments other than `control`.
pub(crate) trait Search: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Runs one independent search. Its `number`, from 1, selects its random numbers.
    fn restart(&self, number: u32, control: &dyn Control) -> Outcome;

    /// Runs a restart that improves on a given tour. A method that cannot use one runs an ordinary restart.
    fn restart_from(&self, _tour: &Tour, number: u32, control: &dyn Control) -> Outcome {
        self.restart(number, control)
    }

    /// Runs the job's last search, which improves on the best restarts' tours. There is at least one of these
    /// finalists, and the shortest is first.
    fn finish(&self, finalists: &[Tour], control: &dyn Control) -> Outcome;

    /// A lower bound on a tour's cost, if set-up has proven one as a by-product.
    fn lower_bound(&self) -> Option<i64> {
        None
    }
}
