//! Supports [`Method::Batch`], by which the released `Rounds` interface runs a batch as a job on a placeholder instance
//! of one city.

use std::time::Duration;

use crate::{
    Control, Instance, Method, Plan,
    job::state::State,
    methods::{Algorithm, BoundBudget, Search, Setup, Traits},
};

impl State {
    /// The state of a job with no work done.
    pub fn new(instance: &Instance, plan: &Plan, budget: u32) -> Self {
        Self { is_growing: plan.method == Method::Batch, ..Self::fresh(instance, plan, budget) }
    }
}

/// The [`Algorithm`] behind [`Method::Batch`], which lets a batch have a plan like any other job. It takes only the
/// placeholder instance of one city, and acts as the exact method.
pub(crate) struct BatchMethod;

impl Algorithm for BatchMethod {
    fn name(&self) -> &'static str {
        "batch"
    }

    fn traits(&self, instance: &Instance) -> Traits {
        Traits { cities: 1..=1, oldest_revision: 2, ..Method::Exact.algorithm().traits(instance) }
    }

    fn bound_budget(&self, instance: &Instance, _: u32, _: Option<Duration>) -> BoundBudget {
        Method::Exact.algorithm().bound_budget(instance, 0, None)
    }

    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>> {
        Method::Exact.algorithm().set_up(setup, control)
    }
}
