//! `auto`: the method that gives the best tour for the instance and the time.
//!
//! With no time limit it takes an instant for a hundred cities, and seconds for thousands.

use std::time::Duration;

use super::{Method, Request, eax, regions};
use crate::{Instance, bound::proof};

/// Up to here several small populations are quick, and surer of the optimum than one large one.
const SMALL_CITIES: u64 = 200;
/// One population of so many finds the optimum of 500 uniform cities nine times in ten.
const LONE_MEMBERS: u64 = 125;
/// Beyond here, even a few members take too long unless the user has given the time.
const LARGE_CITIES: u64 = 200_000;
/// The cities in all members together, which the time follows.
const POPULATION_CITIES: u64 = 250_000;

/// What a proof gets for each pair of cities, and at least. Nineteen in twenty need less.
const PROOF_WORK: (u64, u64) = (2500, 1 << 23);

/// A user who says how many restarts to run, or how large, gets independent ones. One population also does
/// for a few hundred cities, where rounds would only take longer.
pub(super) fn defaults(request: &Request, instance: &Instance) -> (Method, u32) {
    let n = instance.cities() as u64;
    let is_open = request.restarts.is_none() && request.samples.is_none();
    let may_prove = request.time_limit.is_some() && proof_effort(instance.cities(), request.time_limit) > 0;
    if n <= SMALL_CITIES && !(is_open && may_prove) {
        (eax::with_members(request, n, 30), if is_open { 2 } else { 4 })
    } else if is_open && (n > eax::SMALL_NODES as u64 || request.time_limit.is_some()) {
        regions::defaults(request, instance)
    } else if is_open {
        (eax::with_members(request, n, LONE_MEMBERS), 1)
    } else if n <= LARGE_CITIES || request.time_limit.is_some() {
        (eax::with_members(request, n, members(n)), 1)
    } else {
        (Method::Lk { samples: request.samples.unwrap_or(50_000), limit: request.limit.unwrap_or(20) }, 1)
    }
}

/// A small instance is mostly proven sooner than its populations would end.
pub(super) fn proof_effort(cities: usize, time_limit: Option<Duration>) -> u8 {
    let work = (PROOF_WORK.0 * (cities as u64).pow(2)).max(PROOF_WORK.1);
    let has_time = time_limit.is_none_or(|limit| limit >= proof::time_for(2 * work));
    if cities as u64 <= SMALL_CITIES && has_time { work.ilog2() as u8 } else { 0 }
}

/// Of a population on a whole instance.
pub(super) fn members(n: u64) -> u64 {
    (POPULATION_CITIES / n).clamp(8, 100)
}
