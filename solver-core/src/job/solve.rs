//! One call that runs a whole job on this machine.

use std::{
    ops::ControlFlow,
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use super::{books::Books, driver::Driver};
use crate::{Instance, Method, Options, PlanError, StopReason, Unattended};

/// How often [`solve_watched`] shows its caller how the job stands.
const WATCH_INTERVAL: Duration = Duration::from_millis(50);

/// The result of [`solve`]: the best tour, its length and lower bound, and how the job went.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The cities in the order of their visits, as indices from 0. The first is not repeated.
    pub tour: Vec<u32>,
    /// The tour's length, in the input's own unit.
    pub length: f64,
    /// A length that no tour is below, if one is known. It equals `length` if the tour is proven optimal.
    pub lower_bound: Option<f64>,
    /// Why the job ended. A route that is late, as [`Timing::allows_lateness`](crate::Timing::allows_lateness) permits,
    /// has [`StopReason::Impossible`] or [`StopReason::NoTourFound`].
    pub stop_reason: StopReason,
    /// The method that ran, with its parameters.
    pub method: Method,
    /// The restarts that were completed, or for [`Method::Regions`] the rounds.
    pub restarts: u32,
    /// The wall time that the job took.
    pub elapsed: Duration,
}

/// A snapshot of a running job, which [`solve_watched`] gives its caller.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The length of the best tour so far, unless that uses a forbidden edge.
    pub length: Option<f64>,
    /// A length that no tour is below, if one is known yet.
    pub lower_bound: Option<f64>,
    /// How many restarts are completed, or for [`Method::Regions`] rounds.
    pub restarts: u32,
    /// The wall time since the job began.
    pub elapsed: Duration,
}

/// Why a job has no tour to give.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The options do not suit the instance, or it plainly has no tour.
    #[error(transparent)]
    Plan(#[from] PlanError),
    /// The best tour uses a forbidden edge or breaks a constraint, which the text names.
    #[error("{1}")]
    NoTour(StopReason, String),
}

/// Finds a short tour.
///
/// Without a time limit or a target, the tour is the same on any machine and with any number of threads, and it is
/// that of `tspfarm solve` and of a farm.
pub fn solve(instance: &Instance, options: &Options) -> Result<Solution, SolveError> {
    let driver = Driver::new(Arc::new(instance.clone()), options, &Unattended)?;
    driver.drive();
    driver.look(solution)
}

/// Finds a short tour as [`solve`] does, while `watch` is called on this thread about twenty times a second. If `watch`
/// returns `Break`, the job is cancelled and gives the best tour so far.
///
/// ```
/// use std::ops::ControlFlow;
/// use tspfarm_core::{Options, StopReason, paper, solve_watched};
///
/// let mut options = Options::default();
/// options.restarts = Some(u32::MAX);
/// let solution = solve_watched(&paper::random_graph(100, 1)?, &options, |progress| {
///     if progress.restarts < 10 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
/// })?;
/// assert_eq!(solution.stop_reason, StopReason::Cancelled);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn solve_watched(
    instance: &Instance,
    options: &Options,
    mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Solution, SolveError> {
    let driver = &Driver::new(Arc::new(instance.clone()), options, &Unattended)?;
    thread::scope(|scope| {
        let (running, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            driver.drive();
            drop(running);
        });
        // Also if `watch` panics, which would otherwise wait for the job.
        let _cancel = driver.cancel_on_drop();
        while ended.recv_timeout(WATCH_INTERVAL) == Err(RecvTimeoutError::Timeout)
            && watch(&driver.look(progress)).is_continue()
        {}
    });
    driver.look(solution)
}

fn progress(books: &Books, elapsed: Duration) -> Progress {
    let length = books.length(books.state.shortest()).filter(|length| length.is_finite());
    Progress {
        length,
        lower_bound: books.lower_bound(),
        restarts: books.state.tally.restarts() as u32,
        elapsed,
    }
}

pub(super) fn solution(books: &Books, elapsed: Duration) -> Result<Solution, SolveError> {
    let Progress { length, lower_bound, restarts, .. } = progress(books, elapsed);
    let (stop_reason, method) = (books.state.reason.unwrap_or(StopReason::Completed), books.plan.method);
    // A cancelled job's reason does not tell that its route is late.
    let is_told = stop_reason != StopReason::Cancelled || books.state.best.is_allowed(&books.instance);
    let length = length
        .filter(|_| is_told)
        .ok_or_else(|| SolveError::NoTour(stop_reason, books.flaw().unwrap_or_default()))?;
    let tour = books.state.best.route(&books.instance);
    Ok(Solution { tour, length, lower_bound, stop_reason, method, restarts, elapsed })
}
