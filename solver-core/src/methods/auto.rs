//! `auto`: the method that gives the best tour for the instance and the time.
//!
//! With no time limit it takes an instant for a hundred cities, and seconds for thousands.

use std::time::Duration;

use super::{Method, Request, anneal, eax, regions};
use crate::{Instance, bound::proof};

/// Up to this many cities, `auto` tries a proof first and runs several small populations, which are quick, and surer of
/// the optimum than one large one.
const SMALL_CITIES: u64 = 200;
/// The members of the single population that `auto` runs on a few hundred cities. It finds the optimum of 500 uniform
/// cities nine times in ten.
const LONE_MEMBERS: u64 = 125;
/// Beyond this many cities, independent restarts with no time limit use `lk`, because even a small population would
/// take too long.
const LARGE_CITIES: u64 = 200_000;
/// Sets a population's default size: it gets this many members divided by the number of cities, within limits. Its
/// running time follows members times cities.
const POPULATION_CITIES: u64 = 250_000;

/// The units of work that the first try at a proof gets, for each of the n² pairs of cities. Nineteen proofs in twenty
/// need less.
const PROOF_WORK_PER_PAIR: u64 = 2500;
/// The fewest units of work that the first try at a proof gets, however few the cities.
const LEAST_PROOF_WORK: u64 = 1 << 23;

/// Chooses the method and the number of restarts. Most jobs run in regions, but a user who gives `restarts` or
/// `samples` gets independent restarts. A few hundred cities get one population, as rounds would only take longer.
pub(super) fn defaults(request: &Request, instance: &Instance) -> (Method, u32) {
    let n = instance.cities() as u64;
    let is_open = request.restarts.is_none() && request.samples.is_none();
    let may_prove = request.time_limit.is_some() && proof_effort(instance.cities(), request.time_limit) > 0;
    if instance.is_constrained() {
        anneal::defaults(request, instance)
    } else if n <= SMALL_CITIES && !(is_open && may_prove) {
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

/// The [`Plan::proof_effort`](crate::Plan::proof_effort) of an `auto` job: the binary logarithm of the work for a proof
/// before any search, or 0 for none. A small instance is mostly proven sooner than its populations would end.
pub(super) fn proof_effort(cities: usize, time_limit: Option<Duration>) -> u8 {
    let work = (PROOF_WORK_PER_PAIR * (cities as u64).pow(2)).max(LEAST_PROOF_WORK);
    let has_time = time_limit.is_none_or(|limit| limit >= proof::time_for(2 * work));
    if cities as u64 <= SMALL_CITIES && has_time { work.ilog2() as u8 } else { 0 }
}

/// The default number of members for a population on a whole instance of `n` cities.
pub(super) fn members(n: u64) -> u64 {
    (POPULATION_CITIES / n).clamp(8, 100)
}
