//! [`Method::Batch`], under which a batch's rounds are those of a stand-in instance with one city.

use std::time::Duration;

use crate::{
    Control, Instance, Method,
    methods::{Algorithm, BoundBudget, Search, Setup, Traits},
};

pub(crate) struct BatchMethod;

impl Algorithm for BatchMethod {
    fn name(&self) -> &'static str {
        "batch"
    }

    fn traits(&self, instance: &Instance) -> Traits {
        Traits { cities: 1..=1, revision: 2, ..Method::Exact.algorithm().traits(instance) }
    }

    fn bound_budget(&self, instance: &Instance, _: u32, _: Option<Duration>) -> BoundBudget {
        Method::Exact.algorithm().bound_budget(instance, 0, None)
    }

    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>> {
        Method::Exact.algorithm().set_up(setup, control)
    }
}
