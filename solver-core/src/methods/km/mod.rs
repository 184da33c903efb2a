//! The paper's (k,m)-opt family (Hárs 1989, section 2).
//!
//! An iteration draws `k` distinct tour edges. For every `m` of them it tries every way to join the `m` paths that
//! are left into a tour, and then makes the one best move if that gains. Each way counts as a try, the unchanged one
//! too. The paper gives no program for this, so this reading matches its tables only statistically.

mod search;

use std::time::Duration;

use self::search::{MAX_K, Reconnector, choices, reconnections};
use super::{Algorithm, BoundBudget, Method, PlanError, Request, Search, Setup, Traits, sampling};
use crate::{Control, Instance};

/// The parameters of method `km`.
pub(super) struct Km {
    /// How many tour edges an iteration draws.
    pub(super) k: u32,
    /// How many of the drawn edges a move replaces: 2, 3 or 4.
    pub(super) m: u32,
    /// The tries in a restart.
    pub(super) samples: u64,
    /// The finish ends after this many tries in a row without a gain.
    pub(super) limit: u64,
}

/// Method `km` with its default parameters for `n` cities, and its default number of restarts. A restart has one to six
/// times as many tries as there are possible moves, and the finish ends after 1.25 times as many failures in a row.
pub(super) fn defaults(request: &Request, n: u64) -> (Method, u32) {
    let m = request.m.unwrap_or(2);
    let moves = choices(n, m.min(4)).saturating_mul(reconnections(m.min(4)));
    let (passes, restarts) = match m {
        ..=2 => (6, 100),
        3 => (3, 20),
        _ => (1, 4),
    };
    let samples = request.samples.unwrap_or(moves.saturating_mul(passes));
    let limit = request.limit.unwrap_or(moves.saturating_add(moves / 4));
    (Method::Km { k: request.k.unwrap_or(m.max(3)), m, samples, limit }, restarts)
}

impl Algorithm for Km {
    fn name(&self) -> &'static str {
        "km"
    }

    fn traits(&self, instance: &Instance) -> Traits {
        sampling::traits(instance)
    }

    fn check(&self, instance: &Instance) -> Result<(), PlanError> {
        let (&Self { k, m, .. }, most) = (self, MAX_K.min(instance.cities() as u32));
        if (2..=4).contains(&m) && (m..=most).contains(&k) {
            Ok(())
        } else {
            Err(PlanError::Km { k, m, most })
        }
    }

    fn bound_budget(&self, _: &Instance, restarts: u32, _: Option<Duration>) -> BoundBudget {
        sampling::bound_budget(self.samples, restarts)
    }

    fn set_up(&self, setup: Setup, _: &dyn Control) -> Option<Box<dyn Search>> {
        let sampler = Reconnector::new(setup.instance.clone(), self.k, self.m);
        Some(sampling::search(sampler, setup, self.samples, self.limit))
    }
}
