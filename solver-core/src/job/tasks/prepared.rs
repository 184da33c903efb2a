//! The set-up that tasks need, which is done once and then shared by all threads.

use std::{
    sync::{Arc, Condvar, Mutex, PoisonError},
    time::Duration,
};

use crate::{Control, Instance, Kernel, Plan, SetupError, Solver, bound::proof::Prover};

/// How often a thread that waits for another thread's set-up checks whether it should stop.
const LOOK_INTERVAL: Duration = Duration::from_millis(2);

/// What must be set up for an instance before a task can run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Needs {
    /// A [`Solver`] for this plan, which runs restarts, finishes and merges.
    Solver(Plan),
    /// The set-up for branch and cut, which runs a proof's subtrees.
    Prover,
}

/// What a set-up has found that the job should record: the starting tour's cost, and a lower bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Facts {
    /// The cost of the tour that searches start from.
    pub start_cost: Option<i64>,
    /// A cost that no tour is below.
    pub lower_bound: Option<i64>,
}

/// A completed set-up of one instance, which tasks run on: a solver or a prover, as their [`Needs`] say.
pub struct Prepared(Tool);

enum Tool {
    Solver(Solver),
    Prover(Box<Prover>),
}

impl Prepared {
    /// Sets up the instance for tasks with these `needs`.
    pub fn new(
        instance: Arc<Instance>,
        needs: &Needs,
        kernel: Kernel,
        control: &dyn Control,
    ) -> Result<Self, SetupError> {
        Ok(Self(match needs {
            Needs::Solver(plan) => Tool::Solver(Solver::new(instance, plan, kernel, control)?),
            Needs::Prover => Tool::Prover(Prover::new(instance, control).ok_or(SetupError::Stopped)?.into()),
        }))
    }

    /// The starting cost and the lower bound that the set-up has found. A prover has neither.
    pub fn facts(&self) -> Facts {
        let of = |solver: &Solver| Facts {
            start_cost: Some(solver.start().cost()),
            lower_bound: solver.lower_bound(),
        };
        self.solver().map(of).unwrap_or_default()
    }

    pub(super) fn solver(&self) -> Option<&Solver> {
        if let Tool::Solver(solver) = &self.0 { Some(solver) } else { None }
    }

    pub(super) fn prover(&self) -> Option<&Prover> {
        if let Tool::Prover(prover) = &self.0 { Some(prover) } else { None }
    }
}

/// A set-up that several threads share. The first thread to need it does the work, while the others wait.
#[derive(Default)]
pub struct SharedSetup {
    /// The result once there is one, and whether a thread is at work on it.
    state: Mutex<(Option<Arc<Prepared>>, bool)>,
    changed: Condvar,
}

impl SharedSetup {
    /// Returns the set-up, calling `set_up` unless another thread has done so or is doing so. If that thread is stopped
    /// or panics, this one takes over.
    pub fn get(
        &self,
        control: &dyn Control,
        set_up: impl FnOnce() -> Result<Prepared, SetupError>,
    ) -> Result<Arc<Prepared>, SetupError> {
        struct AtWork<'a>(&'a SharedSetup);
        impl Drop for AtWork<'_> {
            fn drop(&mut self) {
                self.0.state.lock().unwrap_or_else(PoisonError::into_inner).1 = false;
                self.0.changed.notify_all();
            }
        }
        let lock = || self.state.lock().unwrap_or_else(PoisonError::into_inner);
        // The control may block, so it is never asked under the lock.
        while !control.should_stop() {
            let mut state = lock();
            if let Some(prepared) = &state.0 {
                return Ok(prepared.clone());
            } else if std::mem::replace(&mut state.1, true) {
                drop(self.changed.wait_timeout(state, LOOK_INTERVAL));
                continue;
            }
            drop(state);
            let (_at_work, prepared) = (AtWork(self), Arc::new(set_up()?));
            lock().0 = Some(prepared.clone());
            return Ok(prepared);
        }
        Err(SetupError::Stopped)
    }
}
