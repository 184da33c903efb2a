//! Method `anneal`, for routes with opening hours and precedences.
//!
//! Most restarts are runs of simulated [`annealing`]. The others build a route by a [`beam`] search, which is stronger
//! where the constraints are tight. The finish searches among the routes that keep the order on which the best restarts
//! agree. Set-up first tries a [`proof`], which settles small and tight instances.
//!
//! | File | Holds |
//! |---|---|
//! | [`problem`], [`precedence`], [`network`] | The instance as nodes and arcs, and what its constraints imply |
//! | [`route`], [`moves`], [`chain`], [`reinsert`], [`annealing`] | A route, the changes to it, and the search that makes them |
//! | [`beam`], [`taste`], [`assignment`], [`relaxation`], [`proof`] | Dynamic programming and its bounds |
//! | [`router`] | The set-up, the restarts and the finish |

mod annealing;
mod assignment;
mod beam;
mod chain;
mod moves;
mod network;
mod precedence;
mod problem;
mod proof;
mod reinsert;
mod relaxation;
mod route;
mod router;
mod taste;
#[cfg(test)]
mod tests;

use std::time::Duration;

use super::{Algorithm, BoundBudget, Method, Request, Search, Setup, Traits};
use crate::{Control, Instance, MAX_CONSTRAINED_CITIES};

/// By default, a restart has this many tries for each pair of cities.
const TRIES_PER_PAIR: u64 = 200;
/// The most tries in a restart by default, with no time limit: about half a second.
const MOST_TRIES: u64 = 20_000_000;
/// Without windows, a few slow restarts end better than many quick ones. So a restart gets this many tries for each second
/// of a time limit, which is about a third of what a core does.
const TRIES_PER_SECOND: f64 = 5e6;
/// A time limit makes a restart at most this many times as long.
const LONGEST_RESTART: u64 = 20;
/// The default number of restarts.
const RESTARTS: u32 = 8;
/// By default, the finish ends after this many merges in a row without a gain.
const PATIENCE: u64 = 4;
/// How many of the best restarts the finish merges.
const FINALISTS: usize = 16;
/// The binary logarithm of the work for a proof during set-up: about a second on a slow core.
const PROOF_EFFORT: u8 = 27;
/// The same for a job that was asked for a proof: some minutes.
const ASKED_PROOF_EFFORT: u8 = 34;
/// The units of a beam search's work that a slow core does in a second.
const WORK_PER_SECOND: f64 = 1.3e8;
/// The share of a time limit that a proof may take, unless it was asked for.
const PROOF_SHARE: f64 = 0.15;
/// The same for a job that was asked for a proof. One that is stopped leaves no bound, and no time for restarts.
const ASKED_PROOF_SHARE: f64 = 0.5;

/// The parameters of method `anneal`.
pub(super) struct Anneal {
    /// The tries in a restart.
    pub(super) samples: u64,
    /// The merges in a row without a gain that end the finish.
    pub(super) limit: u64,
}

/// Method `anneal` with its default parameters for an instance, and its default number of restarts. Under a time limit a
/// restart may be long, since it cools faster if it would not end in time.
pub(super) fn defaults(request: &Request, instance: &Instance) -> (Method, u32) {
    let usual = TRIES_PER_PAIR * (instance.cities() as u64).pow(2);
    let has_windows =
        instance.timing().is_some_and(|timing| timing.windows.iter().any(|own| !own.is_empty()));
    let tries = match request.time_limit {
        None => usual.min(MOST_TRIES),
        Some(_) if has_windows => usual,
        Some(limit) => {
            ((TRIES_PER_SECOND * limit.as_secs_f64()) as u64).clamp(usual, LONGEST_RESTART * usual)
        }
    };
    (
        Method::Anneal {
            samples: request.samples.unwrap_or(tries),
            limit: request.limit.unwrap_or(PATIENCE),
        },
        RESTARTS,
    )
}

/// The [`Plan::proof_effort`](crate::Plan::proof_effort) of a job, which is greater if a proof `is_asked` for.
pub(super) fn proof_effort(time_limit: Option<Duration>, is_asked: bool) -> u8 {
    let (most, share) =
        if is_asked { (ASKED_PROOF_EFFORT, ASKED_PROOF_SHARE) } else { (PROOF_EFFORT, PROOF_SHARE) };
    let fitting =
        |limit: Duration| ((share * limit.as_secs_f64() * WORK_PER_SECOND) as u64).max(2).ilog2() as u8;
    time_limit.map_or(most, |limit| fitting(limit).min(most))
}

impl Algorithm for Anneal {
    fn name(&self) -> &'static str {
        "anneal"
    }

    fn traits(&self, _: &Instance) -> Traits {
        Traits {
            cities: 1..=MAX_CONSTRAINED_CITIES,
            exact_up_to: 0,
            obstacle: None,
            oldest_revision: 3,
            tours_revision: 3,
            finalists: FINALISTS,
        }
    }

    fn has_own_proof(&self) -> bool {
        true
    }

    fn finish_time(&self, _: &Instance, limit: Duration, _: Option<Duration>) -> Duration {
        limit / 10
    }

    /// The set-up has bounds of its own, so the job needs no ascent.
    fn bound_budget(&self, _: &Instance, _: u32, _: Option<Duration>) -> BoundBudget {
        BoundBudget { job_seconds: 0.0, most_steps: 0 }
    }

    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>> {
        router::set_up(self.samples, self.limit, setup, control)
    }
}
