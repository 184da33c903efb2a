//! Single searches, of which a round has many side by side: on each region, and to merge their tours.

use std::ops::Range;

use super::{Needs, Output, Prepared, SearchTask, Subject};
use crate::{Control, Plan, Tour, search::team::equal_team};

/// One restart, whose seed is its number.
#[derive(Clone, Debug)]
pub struct Improve {
    /// A region, or the whole instance.
    pub subject: Subject,
    /// The method and its parameters.
    pub plan: Plan,
    /// The tour to improve on. With none, the restart begins where the plan says.
    pub start: Option<Tour>,
    /// The most threads that it should use.
    pub threads: u32,
}

impl SearchTask for Improve {
    fn subject(&self) -> &Subject {
        &self.subject
    }

    fn needs(&self) -> Needs {
        Needs::Solver(self.plan.clone())
    }

    fn threads(&self, available: u32) -> u32 {
        equal_team(self.threads, available)
    }

    fn shares_set_up(&self) -> bool {
        self.start.is_none() && self.subject.region.is_none()
    }

    fn run(&self, numbers: Range<u64>, prepared: &Prepared, control: &dyn Control) -> Option<Output> {
        let (solver, number) = (prepared.solver()?, numbers.start as u32);
        Some(Output::of_tour(numbers.start, || match &self.start {
            Some(tour) => solver.restart_from(tour, number, control),
            None => solver.restart(number, control),
        }))
    }
}

/// Recombines several tours into one that is no longer than any of them.
#[derive(Clone, Debug)]
pub struct Merge {
    /// The cities where the tours differ, or the whole instance.
    pub subject: Subject,
    /// The method and its parameters.
    pub plan: Plan,
    /// At least two tours, the shortest first.
    pub tours: Vec<Tour>,
    /// The most threads that it should use.
    pub threads: u32,
}

impl SearchTask for Merge {
    fn subject(&self) -> &Subject {
        &self.subject
    }

    fn needs(&self) -> Needs {
        Needs::Solver(self.plan.clone())
    }

    fn threads(&self, available: u32) -> u32 {
        equal_team(self.threads, available)
    }

    fn run(&self, numbers: Range<u64>, prepared: &Prepared, control: &dyn Control) -> Option<Output> {
        prepared.solver().map(|solver| Output::of_tour(numbers.start, || solver.finish(&self.tours, control)))
    }
}
