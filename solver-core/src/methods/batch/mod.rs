//! A [batch](crate::batch) as a job. Its restarts are its instances, which have plans of their own. So the job's own
//! instance is only a stand-in of one city, with the batch's name.

use std::time::Duration;

use super::{Algorithm, BoundEffort, Search, Setup, Traits, exact::Exact};
use crate::{Control, Instance};

pub(super) struct Batch;

impl Algorithm for Batch {
    fn name(&self) -> &'static str {
        "batch"
    }

    fn traits(&self, instance: &Instance) -> Traits {
        Traits { cities: 1..=1, revision: 3, ..Exact.traits(instance) }
    }

    fn bound_effort(&self, instance: &Instance, _: u32, _: Option<Duration>) -> BoundEffort {
        Exact.bound_effort(instance, 0, None)
    }

    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>> {
        Exact.set_up(setup, control)
    }
}
