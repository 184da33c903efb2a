//! What each step of a job in regions does: which cities, in how many regions, with what populations.
//!
//! Step 0 makes the first tour. Each round then has two steps. The first improves the cities around the longest edges,
//! and is mostly left out. The second improves all cities, in as many *layers* as the teams of threads can run at once.
//! A layer's regions cover the cities once, and the layers are cut differently.
//!
//! Populations grow with the *effort* so far, which is the sum of the earlier populations. Regions gain the most for
//! their time, but a fault that is wider than a region is beyond it. So every other round takes the instance whole,
//! unless it is large and has no voids. If a time limit has no room for two more rounds of small populations, one
//! whole round takes all the time that is left.

use std::time::Duration;

use super::{Sweep, voids::has_voids};
use crate::{
    Costs, Initial, Instance, Method, Plan,
    bound::{self, proof},
    methods::{auto, eax},
};

/// A job with a fixed budget is laid out for this many teams, since its tour must not depend on those that there are.
pub(crate) const FIXED_TEAMS: u32 = 2;
/// The most layers in a step, since one task merges them all.
const MOST_LAYERS: usize = 64;

/// The members of a first population have about this many cities together, which takes a few seconds. With a fixed
/// budget, its layers share that. A job with no limit given runs rounds until it has had three quarters as much.
const FIRST_CITIES: usize = 600_000;
/// The fewest and the most members of a first population.
const FIRST_MEMBERS: [usize; 2] = [8, 48];
/// The fewest and the most members that all rounds have together, in a job with no limit given.
const USUAL_MEMBERS: [usize; 2] = [16, 240];
/// A later population has as many members as the first, plus this share of the effort so far. A higher share is better
/// just after a round, and worse in between.
const GROWTH: f64 = 0.6;
/// From this many members on, two populations and their merge gain as much as one of twice the size. So a last round
/// is not enlarged to fill the time limit.
const AMPLE_MEMBERS: usize = 100;
/// The most cities in a population's members together: about 200 MB.
const POPULATION_CITIES: usize = 8_000_000;

/// The least cities in a region. A smaller one would soon be solved as well as its borders allow.
const REGION_CITIES: usize = 5000;
/// The least cities in a region for each member of its population.
const CITIES_PER_MEMBER: usize = 100;
/// The cities in a region of a full matrix. They are few, since it takes the square of its size to send.
const MATRIX_CITIES: usize = 1000;
/// An instance is *large* beyond this many cities. A population on all of it then takes so long that it pays only if
/// the instance has voids.
const LARGE_CITIES: usize = 40_000;
/// For its first tour, and in a round that takes it whole, a huge instance is still cut into regions of about this many
/// cities.
const WHOLE_CITIES: usize = 100_000;

/// A population on the whole instance first gives this share of its time to the lower bound. That also finds the long
/// edges between clusters, so it earns the time back.
const BOUND_SHARE: f64 = 0.04;
/// The most steps of the lower bound's ascent in one round.
const BOUND_STEPS: u32 = 300;
/// Under a time limit, a try at a proof gets this share of the job's time so far.
const PROOF_SHARE: f64 = 0.2;
/// A proof is tried only if it gets this many units of work for each pair of cities.
const LEAST_PROOF_WORK: u64 = 100;

/// What one step does: how it cuts the instance, and what its tasks run.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Schedule {
    /// The regions of each layer. With one region of all cities, its task has the instance itself.
    pub(crate) regions: usize,
    /// The plan of each task.
    pub(crate) plan: Plan,
    /// How many cities around the long edges it takes, if not all.
    pub(crate) around_long_edges: Option<usize>,
    /// Whether its tasks are given the tour so far.
    pub(crate) is_warm: bool,
    /// What it adds to the effort: its population, if it is a round's main step. Further layers add nothing, or rounds
    /// would take longer on a larger farm.
    pub(crate) effort: u64,
}

impl Schedule {
    /// The step that the `sweep` is at, or `None` if that is left out.
    pub(crate) fn of(
        instance: &Instance,
        plan: &Plan,
        sweep: &Sweep,
        time_limit: Option<Duration>,
    ) -> Option<Self> {
        let Method::Regions { samples, limit } = plan.method else { return None };
        let (n, round) = (instance.cities(), sweep.step.div_ceil(2));
        let step = |regions: usize, members: usize| {
            let samples = samples.min(members.min(POPULATION_CITIES / n.div_ceil(regions)).max(1) as u64);
            // A population that would not end within the time limit shrinks to one that does.
            let method = Method::Eax { samples, limit, paced: time_limit.is_some() && samples > 1 };
            Self {
                regions,
                plan: Plan::new(method, plan.seed),
                around_long_edges: None,
                is_warm: true,
                effort: samples,
            }
        };
        // Forbidden edges are mended only as a whole.
        let may_cut = sweep.tour.forbidden_edge(instance).is_none();
        let regions_of =
            |cities: usize| if may_cut { share_out((n + cities / 2) / cities, sweep) } else { 1 };
        if round == 0 {
            let initial = plan.initial.filter(|&initial| initial != Initial::Input);
            let is_cut = matches!(instance.costs(), Costs::Points(..)) && initial.is_none();
            let mut first = step(if is_cut { regions_of(WHOLE_CITIES) } else { 1 }, 1);
            first.plan.initial = initial;
            first.plan.proof_effort = time_limit.map_or(0, |_| auto::proof_effort(n, time_limit));
            return Some(Self { is_warm: plan.initial == Some(Initial::Input), effort: 0, ..first });
        }
        let has_wide_faults = n <= LARGE_CITIES || has_voids(instance, &sweep.tour, round == 1);
        let is_ever_whole = has_wide_faults && regions_of(WHOLE_CITIES) == 1;
        if sweep.step % 2 == 1 {
            let is_due =
                may_cut && !is_ever_whole && (round == 1 || (has_wide_faults && round.is_power_of_two()));
            let cities = (n / 5).min(2 * REGION_CITIES);
            return is_due.then(|| Self {
                around_long_edges: Some(cities),
                effort: 0,
                ..step(1, FIRST_MEMBERS[0])
            });
        }
        let is_large_and_whole = n > LARGE_CITIES && is_ever_whole && round % 2 == 1;
        let least = if is_large_and_whole && time_limit.is_some() { most_members(n, sweep) } else { 0 };
        let wanted = members(n, sweep.effort, time_limit.is_some()).max(least).min(samples as usize);
        // Regions gain one after the other, so a round of them may be cut off. A whole population must converge.
        let room = time_limit.filter(|_| has_wide_faults).map(|limit| room(n, sweep, limit));
        let last =
            room.filter(|&room| wanted < AMPLE_MEMBERS && (room as f64) < (2.0 + GROWTH) * wanted as f64);
        let is_whole = (has_wide_faults && round % 2 == 1) || last.is_some();
        let members = last.map_or(wanted, |room| room.max(FIRST_MEMBERS[0]));
        let regions = regions_of(if is_whole { WHOLE_CITIES } else { region_cities(instance, members) });
        // A lone population paces itself. Until a round has been timed, it aims higher in case the machine is fast.
        let is_guess = last.is_some() && regions == 1 && sweep.room.is_none();
        let mut main = step(regions, if is_guess { 2 * members } else { members });
        main.effort = main.effort.min(members as u64);
        if regions == 1 {
            let time =
                Duration::from_secs_f64(BOUND_SHARE * eax::seconds(main.effort, n)) / sweep.team.max(1);
            main.plan.bound_steps = bound::steps_within(instance, time, BOUND_STEPS);
            main.plan.proof_effort = time_limit.map_or(0, |limit| proof_effort(n, sweep, main.effort, limit));
        }
        Some(main)
    }

    /// How many layers so many `teams` can run at once, at one region each. Only a round's main step has several.
    pub(crate) fn layers_for(&self, teams: u32) -> u32 {
        if self.effort == 0 { 1 } else { (teams as usize / self.regions).clamp(1, MOST_LAYERS) as u32 }
    }
}

/// The members of a population on an instance of `n` cities, after this effort.
fn members(n: usize, effort: u64, is_timed: bool) -> usize {
    let first = FIRST_CITIES / n / if is_timed { 1 } else { FIXED_TEAMS as usize };
    first.clamp(FIRST_MEMBERS[0], FIRST_MEMBERS[1]).saturating_add((GROWTH * effort as f64) as usize)
}

/// The members of each population that takes a large instance whole. Small populations add nothing to a later large
/// one there, so this is as many as the memory allows. It is fewer for several teams, whose merge makes up for that.
fn most_members(n: usize, sweep: &Sweep) -> usize {
    ((POPULATION_CITIES / n) as f64 / f64::from(sweep.teams()).sqrt()) as usize
}

/// About how many cities a region should have. `members` is the number of tours in its population.
fn region_cities(instance: &Instance, members: usize) -> usize {
    match instance.costs() {
        Costs::Matrix(matrix) if !matrix.is_sparse() => MATRIX_CITIES,
        _ => REGION_CITIES.max(CITIES_PER_MEMBER * members),
    }
}

/// How many members a whole population may have, to end within the time limit. Until a round has been timed, that
/// assumes twice a slow core's speed.
fn room(n: usize, sweep: &Sweep, time_limit: Duration) -> usize {
    let threads = if n <= WHOLE_CITIES { sweep.team } else { sweep.width };
    let guess = 2.0 * f64::from(threads) * time_limit.as_secs_f64() / eax::seconds(1, n);
    sweep.room.map_or(guess as usize, |room| room as usize)
}

/// Changes the `wanted` number of regions by up to a factor of two, so that all threads have equal work.
fn share_out(wanted: usize, sweep: &Sweep) -> usize {
    let (wanted, threads, teams) = (wanted.max(1), sweep.width.max(1) as usize, sweep.teams() as usize);
    match [threads, teams].into_iter().find(|&unit| 2 * wanted > unit) {
        Some(unit) => (wanted + unit / 2) / unit * unit,
        None if wanted == 1 => 1,
        None => teams / ((teams + wanted / 2) / wanted),
    }
}

/// The [`Plan::proof_effort`] of a round with so many `members`. Each proof starts afresh, so one is tried only as the
/// effort doubles, and only if it would get beyond the ascent.
fn proof_effort(n: usize, sweep: &Sweep, members: u64, time_limit: Duration) -> u8 {
    let after = |effort: u64| {
        let time = Duration::from_secs_f64(eax::seconds(effort, n) / f64::from(sweep.team.max(1)));
        proof::work_within(time.min(time_limit).mul_f64(PROOF_SHARE)).checked_ilog2().unwrap_or(0) as u8
    };
    let (effort, tried) = (after(sweep.effort), after(sweep.effort.saturating_sub(members)));
    let is_due = effort > tried.max(auto::proof_effort(n, Some(time_limit)));
    if is_due && 1 << effort >= LEAST_PROOF_WORK * (n as u64).pow(2) { effort } else { 0 }
}

/// The number of rounds in a job that was given neither that nor a time limit.
pub(super) fn usual_rounds(instance: &Instance) -> u32 {
    let (n, mut effort) = (instance.cities(), 0);
    let wanted = (FIRST_CITIES * 3 / 4 / n).clamp(USUAL_MEMBERS[0], USUAL_MEMBERS[1]);
    let layers = if n <= LARGE_CITIES { FIXED_TEAMS as usize } else { 1 };
    let is_last = |_: &u32| {
        effort += members(n, effort as u64, false);
        effort * layers >= wanted
    };
    (1..u32::MAX).find(is_last).unwrap_or(1)
}
