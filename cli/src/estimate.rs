//! Estimates how long a job of the default method will take. Its time grows with the square of the cities, which
//! surprises a newcomer with a large file.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use tspfarm_core::{Choice, Costs, Instance, Kernel, Method, Options, Plan, Solver, Unattended, paper};

use crate::text;

/// The user is told the estimated time only if it is more than this many seconds.
const LONG_SECONDS: f64 = 60.0;
/// The time of a try on the slowest kernel. A job that is short even at this pace needs no trial.
const SLOWEST_TRY_SECONDS: f64 = 30e-9;
/// How long the trial lasts. The trial runs restarts before the job does, to measure this machine's time for a try.
const TRIAL: Duration = Duration::from_millis(50);
/// The most cities in the trial. A larger instance is timed on a random graph of this size, because one restart of its
/// own would outlast the trial.
const TRIAL_CITIES: usize = 2000;
/// How many times longer a try takes in a large matrix than on the points of the trial's random graph.
const MATRIX_FACTOR: f64 = 5.0;

/// The expected work of a job that has the default method, and neither a time limit nor a target.
pub(crate) struct Estimate {
    /// The job's budget of restarts.
    restarts: u32,
    /// The expected time of one restart on one thread.
    restart_seconds: f64,
}

impl Estimate {
    /// Estimates a job's work by timing a few restarts on this machine. Gives `None` if the job is surely short, has a
    /// time limit or a target, or does not run `hars` by default.
    pub(crate) fn of(instance: &Instance, options: &Options, kernel: Kernel) -> Option<Self> {
        let (plan, restarts) = options.fallback(instance).is_none().then(|| options.plan(instance))?.ok()?;
        let Method::Hars { samples, .. } = plan.method else { return None };
        let has_only_budget = options.time_limit.is_none() && options.target.is_none();
        let may_be_long = f64::from(restarts) * samples as f64 * SLOWEST_TRY_SECONDS > LONG_SECONDS;
        if options.method != Choice::default() || !has_only_budget || !may_be_long {
            return None;
        }
        let (stand_in, factor) = match instance.costs() {
            _ if instance.cities() <= TRIAL_CITIES => (instance.clone(), 1.0),
            Costs::Points(..) => (paper::random_graph(TRIAL_CITIES, 1).ok()?, 1.0),
            _ => (paper::random_graph(TRIAL_CITIES, 1).ok()?, MATRIX_FACTOR),
        };
        let plan =
            Plan::new(Method::Hars { samples: samples.min(3 * (TRIAL_CITIES as u64).pow(2)), limit: 0 }, 0);
        let solver = Solver::new(Arc::new(stand_in), &plan, kernel, &Unattended).ok()?;
        let (began, mut number, mut tries) = (Instant::now(), 0, 0);
        while began.elapsed() < TRIAL {
            number += 1;
            tries += solver.restart(number, &Unattended).tries;
        }
        let try_seconds = factor * began.elapsed().as_secs_f64() / tries as f64;
        Some(Self { restarts, restart_seconds: samples as f64 * try_seconds })
    }

    /// Prints a note with the estimate, if the job would be long on this many threads.
    pub(crate) fn tell(&self, threads: u32) {
        let seconds = f64::from(self.restarts.div_ceil(threads.max(1))) * self.restart_seconds;
        if seconds > LONG_SECONDS {
            text::tell(format_args!(
                "note: {} of hars, the paper's method, should take about {} on {}. \
                 --method auto finds a shorter tour far sooner, and --time-limit sets an end.",
                text::count(self.restarts, "restart"),
                roughly(seconds),
                text::count(threads.max(1), "thread"),
            ));
        }
    }
}

/// A duration as a whole number of one unit, such as "3 hours".
fn roughly(seconds: f64) -> String {
    let units = [("year", 365.0 * 86_400.0), ("day", 86_400.0), ("hour", 3600.0)];
    let (unit, length) =
        units.into_iter().find(|(_, length)| seconds >= 2.0 * length).unwrap_or(("minute", 60.0));
    text::count((seconds / length).round() as u64, unit)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_time_has_one_unit() {
        let times = [61.0, 7000.0, 7200.0, 260_000.0, 1e8].map(super::roughly);
        assert_eq!(times, ["1 minute", "117 minutes", "2 hours", "3 days", "3 years"]);
    }
}
