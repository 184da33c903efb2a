//! The tasks of a job in regions: improving one region's tour, and merging several tours into one.

use std::ops::Range;

use super::{Needs, Output, Prepared, SearchTask, Subject};
use crate::{Control, Plan, Tour, search::team::equal_team};

/// A task that runs one restart on a region or the whole instance. The task's number selects its random numbers.
#[derive(Clone, Debug)]
pub struct Improve {
    /// The instance to search: a region, or the job's whole instance.
    pub subject: Subject,
    /// The method and its parameters.
    pub plan: Plan,
    /// The tour to improve on. With none, the restart begins where the plan says.
    pub start: Option<Tour>,
    /// The most threads that the task should use.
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

/// A task that recombines several tours into one that is no longer than any of them.
#[derive(Clone, Debug)]
pub struct Merge {
    /// The instance to search: the region where the tours differ, or the job's whole instance.
    pub subject: Subject,
    /// The method and its parameters.
    pub plan: Plan,
    /// The tours to merge: at least two, the shortest first.
    pub tours: Vec<Tour>,
    /// The most threads that the task should use.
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
