//! The [`Solver`], which runs the restarts and the finish of any method on one instance.

use std::sync::Arc;

use crate::{
    Control, Initial, Instance, Kernel, Method, Outcome, Plan, PlanError, Tour,
    bound::proof::{self, Proof},
    lower_bound,
    methods::{Known, Search, Setup},
};

/// Why a [`Solver`] was not made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum SetupError {
    #[error(transparent)]
    Plan(#[from] PlanError),
    #[error("stopped during set-up")]
    Stopped,
}

/// Runs the restarts and the finish of one plan on one instance. Any number of threads may share it.
pub struct Solver {
    pub(crate) instance: Arc<Instance>,
    start: Tour,
    lower_bound: Option<i64>,
    /// How many of the best restarts the finish takes.
    pub(crate) finalists: usize,
    search: Box<dyn Search>,
}

impl Solver {
    /// Checks the plan, and does the set-up that all restarts share, such as the starting tour and the lower bound.
    pub fn new(
        instance: Arc<Instance>,
        plan: &Plan,
        kernel: Kernel,
        control: &dyn Control,
    ) -> Result<Self, SetupError> {
        plan.check(&instance)?;
        Self::set_up(instance, plan, kernel, control).ok_or(SetupError::Stopped)
    }

    fn set_up(instance: Arc<Instance>, plan: &Plan, kernel: Kernel, control: &dyn Control) -> Option<Self> {
        let &Plan { method, seed, initial, bound_steps, proof_effort } = plan;
        let start = initial
            .filter(|_| method != Method::Exact)
            .unwrap_or(Initial::Input)
            .build(&instance, seed, control)?;
        let (algorithm, proof_work) = (method.algorithm(), 1 << proof_effort.min(62));
        let setup = Setup {
            instance: instance.clone(),
            start: start.clone(),
            is_warm: initial.is_some(),
            seed,
            bound_steps,
            proof_work,
            kernel,
        };
        let proof = match proof_effort > 0 && !algorithm.has_own_proof() {
            true => Some(proof::attempt(&instance, &start, proof_work, control)?),
            false => None,
        };
        let proven = proof.as_ref().map(Proof::bound).filter(|&bound| bound > i64::MIN);
        let (search, found) = match proof.filter(|proof| proof.open.is_empty()) {
            Some(proof) => (Box::new(Known { tour: proof.best, lower_bound: proven }) as _, None),
            None => {
                let search = algorithm.set_up(setup, control)?;
                match search.lower_bound() {
                    None if bound_steps > 0 => (search, Some(lower_bound(&instance, bound_steps, control)?)),
                    known => (search, known),
                }
            }
        };
        let lower_bound = found.max(proven);
        // What a stop has cut short must not pass for the whole.
        (!control.should_stop()).then_some(Self {
            start,
            lower_bound,
            finalists: plan.finalists(&instance),
            instance,
            search,
        })
    }

    /// The tour that restarts begin from, or the input's order if they make their own.
    pub fn start(&self) -> &Tour {
        &self.start
    }

    /// A cost that no tour is below, if set-up has proven one.
    pub fn lower_bound(&self) -> Option<i64> {
        self.lower_bound
    }

    /// Runs one restart. They are numbered from 1.
    pub fn restart(&self, number: u32, control: &dyn Control) -> Outcome {
        self.search.restart(number, control)
    }

    /// Runs one restart that improves on a tour of this instance, if the method can use one.
    pub(crate) fn restart_from(&self, tour: &Tour, number: u32, control: &dyn Control) -> Outcome {
        self.search.restart_from(self.checked(tour), number, control)
    }

    /// Improves on the best restarts, which are tours of this instance with the winner first. Given none, it
    /// improves [`Self::start`].
    pub fn finish(&self, finalists: &[Tour], control: &dyn Control) -> Outcome {
        let finalists = if finalists.is_empty() { std::slice::from_ref(&self.start) } else { finalists };
        finalists.iter().for_each(|tour| _ = self.checked(tour));
        self.search.finish(finalists, control)
    }

    /// Returns the tour. Panics if it has the wrong number of cities for this instance.
    pub(crate) fn checked<'a>(&self, tour: &'a Tour) -> &'a Tour {
        assert!(tour.order().len() == self.start.order().len(), "a tour is of another instance");
        tour
    }
}
