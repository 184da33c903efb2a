//! What a method must provide: an [`Algorithm`] for its parameters, which sets up a [`Search`] for an instance.

use std::{
    ops::RangeInclusive,
    panic::{RefUnwindSafe, UnwindSafe},
    sync::Arc,
    time::Duration,
};

use super::Kernel;
use crate::{Control, Impossible, Instance, MAX_PROOF_CITIES, Outcome, Tour, bound};

/// The lower bound gets one part in so many of the job's time.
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

/// What the user has said of a method's parameters.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub(crate) restarts: Option<u32>,
    pub(crate) samples: Option<u64>,
    pub(crate) limit: Option<u64>,
    pub(crate) k: Option<u32>,
    pub(crate) m: Option<u32>,
    pub(crate) time_limit: Option<Duration>,
}

/// What a method can do with an instance.
pub(crate) struct Traits {
    /// The sizes that it takes.
    pub(crate) cities: RangeInclusive<usize>,
    /// Up to this size a job gets the exact method in its place.
    pub(crate) exact_up_to: usize,
    /// A feature of the instance that it cannot take.
    pub(crate) obstacle: Option<&'static str>,
    /// The first revision of the methods that answers rightly on this instance.
    pub(crate) oldest_revision: u32,
    /// The revision in which the method's tours last changed. Raise it, and the protocol, whenever they do.
    pub(crate) tours_revision: u32,
    /// How many of the best distinct restarts the finish receives.
    pub(crate) finalists: usize,
}

/// How much work a job may spend on its lower bound.
pub(crate) struct BoundBudget {
    /// What the whole job is expected to take on a slow core. The bound gets a share of that.
    pub(crate) job_seconds: f64,
    /// The most steps that are worth taking, however long the job.
    pub(crate) most_steps: u32,
}

impl BoundBudget {
    /// The steps toward the bound that fit this budget.
    pub(crate) fn steps(self, instance: &Instance, time_limit: Option<Duration>) -> u32 {
        let time =
            Duration::from_secs_f64(self.job_seconds.min(1e6)).min(time_limit.unwrap_or(Duration::MAX));
        bound::steps_within(instance, time / BOUND_PARTS, self.most_steps)
    }
}

/// What a search is set up for.
pub(crate) struct Setup {
    pub(crate) instance: Arc<Instance>,
    /// The tour that the user asked to start from if `is_warm`, and otherwise the input's order.
    pub(crate) start: Tour,
    pub(crate) is_warm: bool,
    pub(crate) seed: u64,
    pub(crate) bound_steps: u32,
    pub(crate) kernel: Kernel,
}

/// A method with its parameters.
pub(crate) trait Algorithm {
    fn name(&self) -> &'static str;

    fn traits(&self, instance: &Instance) -> Traits;

    /// Checks the parameters.
    fn check(&self, _instance: &Instance) -> Result<(), PlanError> {
        Ok(())
    }

    /// How many of a machine's threads each restart uses.
    fn team(&self, _instance: &Instance, _threads: u32) -> u32 {
        1
    }

    /// How much of a time limit the finish needs, if a restart has been seen to take `restart`.
    fn finish_time(&self, _instance: &Instance, _limit: Duration, restart: Option<Duration>) -> Duration {
        3 * restart.unwrap_or_default()
    }

    fn bound_budget(&self, instance: &Instance, restarts: u32, time_limit: Option<Duration>) -> BoundBudget;

    /// Does the work that all restarts share. Returns `None` if stopped.
    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>>;
}

/// A method, set up for an instance. A complete outcome depends on nothing but the arguments other than `control`.
pub(crate) trait Search: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn restart(&self, number: u32, control: &dyn Control) -> Outcome;

    /// A restart that has a tour to improve on, if the method can use one.
    fn restart_from(&self, _tour: &Tour, number: u32, control: &dyn Control) -> Outcome {
        self.restart(number, control)
    }

    /// There is at least one finalist, and the winner is first.
    fn finish(&self, finalists: &[Tour], control: &dyn Control) -> Outcome;

    /// A bound that set-up has proven on its way.
    fn lower_bound(&self) -> Option<i64> {
        None
    }
}
