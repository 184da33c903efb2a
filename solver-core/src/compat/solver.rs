//! Running the tasks of [`Rounds`](super::rounds::Rounds) on a [`Solver`].

use std::{ops::Range, time::Instant};

use super::rounds::{Branch, FINISH, Results};
use crate::{Control, Outcome, Solver, Tour, bound::proof::Prover};

impl Solver {
    /// Runs some tasks of a [round](crate::rounds) with this `input`, in order, until `control` says to stop. A
    /// restart that is given a tour improves on it, and one that is given several merges them.
    pub fn run(&self, tasks: Range<u64>, input: &[Tour], control: &dyn Control) -> Results {
        let (mut results, mut last) = (Results::new(self.finalists), Instant::now());
        for task in tasks.take_while(|_| !control.should_stop()) {
            let outcome = match input {
                [] if task != FINISH => self.restart(task as u32, control),
                [tour] if task != FINISH => self.restart_from(tour, task as u32, control),
                _ => self.finish(input, control),
            };
            let now = Instant::now();
            results.record(task, outcome, now - std::mem::replace(&mut last, now));
        }
        results
    }

    /// Runs a task of a proof, whose [work](crate::rounds::Work) has a branch and the best tour. Returns `None` if
    /// those are not of this solver's instance.
    pub fn branch_out(
        &self,
        task: u64,
        branch: &Branch,
        input: &[Tour],
        control: &dyn Control,
    ) -> Option<Results> {
        let (mut results, began, best) = (Results::new(1), Instant::now(), self.checked(input.first()?));
        let (remains, tour) = match Prover::new(self.instance.clone(), control) {
            Some(prover) => prover
                .branch_out(branch, best, control)
                .map(|(remains, proof)| (Some(remains), proof.best))?,
            None => (None, best.clone()),
        };
        results.remains = remains.filter(|_| !control.should_stop());
        let complete = results.remains.is_some();
        results.record(task, Outcome { tour, tries: 0, conversions: 0, complete }, began.elapsed());
        Some(results)
    }
}
