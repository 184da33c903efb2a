//! The set-up that tasks need, which is done once and then shared by all threads.

use std::{
    sync::{Arc, Condvar, Mutex, PoisonError},
    time::Duration,
};

use crate::{Control, Instance, Kernel, Plan, SetupError, Solver, bound::proof::Prover};

/// A thread that waits for another's set-up looks this often whether it should stop.
const LOOK_INTERVAL: Duration = Duration::from_millis(2);

/// What must be set up for an instance before a task can run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Needs {
    /// The searches of this plan.
    Solver(Plan),
    /// Branch and cut.
    Prover,
}

/// What set-up has found out on its way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Facts {
    /// The cost of the tour that searches start from.
    pub start_cost: Option<i64>,
    /// A cost that no tour is below.
    pub lower_bound: Option<i64>,
}

/// An instance, set up for some [`Needs`].
pub struct Prepared(Tool);

enum Tool {
    Solver(Solver),
    Prover(Box<Prover>),
}

impl Prepared {
    /// Does the set-up.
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

    /// What the set-up has found out.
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

/// A set-up that the first thread to need it does, while the others wait.
#[derive(Default)]
pub struct SharedSetup {
    /// The result once there is one, and whether a thread is at work on it.
    state: Mutex<(Option<Arc<Prepared>>, bool)>,
    changed: Condvar,
}

impl SharedSetup {
    /// The result, which this thread gets from `set_up` unless another has it or is at it. If that other one is stopped or
    /// panics, this one takes over.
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
