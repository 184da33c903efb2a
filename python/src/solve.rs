//! Solves an instance or a batch on this machine, for Python.

use std::{ops::ControlFlow, sync::Mutex, thread, time::Duration};

use pyo3::{exceptions::PyRuntimeError, prelude::*, types::PyIterator};
use tspfarm_core::{SolveError, batch, solve_watched};

use crate::{
    LOOK_INTERVAL, bad_value, detached,
    instance::{Answer, Instance, answer_of, problem_of},
    options::Options,
};

/// When no answer of a batch is ready, `step` sleeps this long for each pending problem, to let several answers gather.
/// To wake for every answer would cost a small instance a tenth of its time.
const GATHER_TIME_PER_PROBLEM: Duration = Duration::from_micros(50);
/// The longest that `step` sleeps to let answers gather, however many problems are pending.
const MOST_GATHER_TIME: Duration = Duration::from_millis(20);

/// Solves one instance, and meanwhile calls `watch` with the best length, its bound, the restarts and the seconds. If
/// `watch` or a signal's handler raises, the job ends, and the exception is returned beside the best answer so far.
#[pyfunction]
pub(crate) fn solve(
    py: Python,
    instance: &Instance,
    options: &Options,
    watch: Py<PyAny>,
) -> PyResult<(Answer, Option<PyErr>)> {
    let mut raised = None;
    let solved = detached(py, || {
        solve_watched(&instance.0, &options.0, |now| {
            let figures = (now.length, now.lower_bound, now.restarts, now.elapsed.as_secs_f64());
            raised = Python::attach(|py| py.check_signals().and_then(|()| watch.call1(py, figures)).err());
            if raised.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    })?;
    match solved {
        Err(SolveError::Plan(error)) if !matches!(error, tspfarm_core::PlanError::Impossible(_)) => {
            Err(bad_value(error))
        }
        solved => {
            let answer = solved.map_err(|error| error.to_string()).into();
            Ok((answer_of(py, &Ok(instance.0.clone()), answer), raised))
        }
    }
}

/// A batch that is being solved on this machine's threads. It holds `None` once it is closed.
#[pyclass(frozen, module = "tspfarm._native")]
pub(crate) struct Batch(Mutex<Option<batch::Batch>>);

#[pymethods]
impl Batch {
    #[new]
    fn new(options: &Options) -> Self {
        Self(Some(batch::Batch::new(&options.0)).into())
    }

    /// Feeds the batch as many `problems` as it has room for, and returns the next answers in order, perhaps none yet.
    /// Gives `None` once all problems are answered.
    fn step(&self, py: Python, problems: Bound<PyIterator>) -> PyResult<Option<Vec<Answer>>> {
        let mut guard = self.0.try_lock().map_err(|_| PyRuntimeError::new_err("the batch is in use"))?;
        let (Some(batch), mut raised) = (guard.as_mut(), None) else { return Ok(None) };
        let mut problems = problems.map_while(|item| item.map_err(|error| raised = Some(error)).ok()).fuse();
        let has_any = batch.fill(&mut problems.by_ref().map(|item| problem_of(&item)));
        if let Some(error) = raised {
            return Err(error);
        } else if !has_any {
            return Ok(None);
        }
        let answers = detached(py, || {
            let first = batch.pop(Duration::ZERO).or_else(|| {
                thread::sleep((GATHER_TIME_PER_PROBLEM * batch.held() as u32).min(MOST_GATHER_TIME));
                batch.pop(LOOK_INTERVAL)
            });
            std::iter::successors(first, |_| batch.pop(Duration::ZERO)).collect::<Vec<_>>()
        })?;
        Ok(Some(
            answers.into_iter().map(|(problem, answer)| answer_of(py, &problem, answer.into())).collect(),
        ))
    }

    /// Ends the batch and stops its threads.
    fn close(&self) {
        _ = self.0.try_lock().map(|mut batch| batch.take());
    }
}
