//! The optimum of a small instance, from [`subsets`]. It needs no restarts.

use std::{sync::Arc, time::Duration};

use super::{Algorithm, BoundBudget, Search, Setup, Traits};
use crate::{Control, Costs, Instance, Outcome, Tour, search::subsets};

/// Method `exact`, which solves a tiny instance by dynamic programming. It has no parameters.
pub(super) struct Exact;

impl Algorithm for Exact {
    fn name(&self) -> &'static str {
        "exact"
    }

    fn traits(&self, instance: &Instance) -> Traits {
        // Revision 1 went by the rounded costs, and not by the distances.
        let is_rounded = matches!(instance.costs(), Costs::Matrix(_)) && !instance.is_exact();
        Traits {
            cities: 1..=subsets::MAX_CITIES,
            exact_up_to: subsets::QUICK_CITIES,
            obstacle: instance.constraint_in_words(),
            tours_revision: 1,
            oldest_revision: match instance.has_tame_costs() {
                true => instance.revision().max(1 + u32::from(is_rounded)),
                false => 3,
            },
            finalists: 1,
        }
    }

    fn bound_budget(&self, _: &Instance, _: u32, _: Option<Duration>) -> BoundBudget {
        BoundBudget { job_seconds: 0.0, most_steps: 0 }
    }

    fn set_up(&self, setup: Setup, _: &dyn Control) -> Option<Box<dyn Search>> {
        Some(Box::new(Optimum(setup.instance)))
    }
}

/// Method `exact`, set up for one instance. Every restart and the finish compute the shortest tour.
struct Optimum(Arc<Instance>);

impl Search for Optimum {
    fn restart(&self, _: u32, control: &dyn Control) -> Outcome {
        self.finish(&[], control)
    }

    fn finish(&self, _: &[Tour], _: &dyn Control) -> Outcome {
        Outcome { tour: subsets::shortest_tour(&self.0), tries: 0, conversions: 0, complete: true }
    }
}

/// Stands in for a method's search once set-up has proven this tour optimal. Its tasks just return the tour.
pub(crate) struct Known {
    pub(crate) tour: Tour,
    /// The proof's bound on a tour's cost.
    pub(crate) lower_bound: Option<i64>,
}

impl Search for Known {
    fn restart(&self, _: u32, control: &dyn Control) -> Outcome {
        self.finish(&[], control)
    }

    fn restart_from(&self, tour: &Tour, _: u32, control: &dyn Control) -> Outcome {
        self.finish(std::slice::from_ref(tour), control)
    }

    /// Returns the proven tour, or the first finalist if that is cheaper. A proof on rounded costs leaves room for a
    /// tour that costs a trifle less.
    fn finish(&self, finalists: &[Tour], _: &dyn Control) -> Outcome {
        let tour = finalists.first().filter(|tour| tour.cost() < self.tour.cost()).unwrap_or(&self.tour);
        Outcome { tour: tour.clone(), tries: 0, conversions: 0, complete: true }
    }

    fn lower_bound(&self) -> Option<i64> {
        self.lower_bound
    }
}
