//! One population: how many founders it has, what they are like, and how fast it converges.
//!
//! The founders are Lin-Kernighan optima of noisy greedy tours.

use std::{ops::Range, time::Duration};

use super::{Eax, SMALL_NODES, TEAM_CITIES};
use crate::{
    Control,
    search::{
        control::{NodeTour, Until},
        crossover::{Member, Population, SHARE},
        lin_kernighan,
        random::Rng,
        space::{ALL_NOISE, SLIGHT_NOISE, SearchSpace},
        team::Team,
    },
};

/// The sizes of a paced job's first populations, which give a very good tour early. They are run only if each founder
/// takes less than this share of the time.
const PILOTS: [usize; 2] = [30, 90];
const PILOT_FOUNDER_SHARE: f64 = 0.0005;
/// Evolving takes about three times as long as founding, so founding gets this share of the time.
const FOUNDING_SHARE: f64 = 0.24;
/// A small population converges sooner, so its founding gets `BONUS / (members + OFFSET)` more.
const FOUNDING_BONUS: f64 = 3.5;
const FOUNDING_OFFSET: f64 = 5.0;
/// A small population has little variety to keep, so parents take this much more of their children, over its size.
const SMALL_POPULATION_SHARE: f64 = 0.4;
/// From this share of the time on, parents take ever more children. That costs some quality; being cut short would
/// cost far more.
const HURRY_FROM: f64 = 0.4;
const HURRY_RATE: f64 = 2.0;
/// So many founders are as good as can be had quickly, which is what a small population needs; if the instance is
/// large enough for speed to matter.
const CAREFUL_FOUNDERS: usize = 16;
const CAREFUL_NODES: u32 = 4000;
const CAREFUL_DEPTH: u32 = 4;
/// One founder in so many is not greedy at all.
const RANDOM_FOUNDER_ODDS: u32 = 5;
/// A small instance has few good tours, so its founders get at least this much noise over its size. The smallest get
/// the most, with chains up to this deep.
const NOISE_NODES: u32 = 30_000;
const MOST_NOISE: u32 = 1000;
const SMALL_DEPTH: u32 = 12;

/// `start`, if any, is the tour of the first member. Returns `None` if stopped before it had a tour.
pub(super) fn evolve(
    eax: Eax,
    space: &SearchSpace,
    start: Option<&[u32]>,
    number: u32,
    rng: &mut Rng,
    control: &dyn Control,
) -> Option<NodeTour> {
    let time_left = || control.time_left().filter(|_| eax.paced);
    let (budget, mut size) = (time_left(), eax.samples as usize);
    let spent = |since: Option<Duration>| Some(1.0 - time_left()?.div_duration_f64(since?).min(1.0));
    let maker = FounderMaker {
        space,
        start,
        seed: rng.next(),
        team: Team::new(control.threads().min(size)),
        control,
    };
    let mut population = match Population::resume(space, size, rng, control) {
        Some(population) => population,
        None => {
            let mut founders = maker.founders(0..control.threads().min(size)).into_iter();
            let mut population = Population::new(space, founders.next()?, control);
            founders.for_each(|founder| population.add(founder, rng));
            population
        }
    };
    while !population.is_evolving() {
        population.save(rng);
        let (count, spent) = (population.len(), spent(budget).unwrap_or(0.0));
        let pilot =
            PILOTS.get((number as usize).wrapping_sub(1)).filter(|_| budget.is_some() && start.is_none());
        if pilot.is_some_and(|&pilot| count >= pilot) && spent < PILOT_FOUNDER_SHARE * count.min(100) as f64 {
            size = count;
        }
        let next = count..size.min(count + control.threads());
        let allowed = FOUNDING_SHARE + FOUNDING_BONUS / (count as f64 + FOUNDING_OFFSET);
        if next.is_empty() || control.should_stop() || spent * next.end as f64 / count as f64 > allowed {
            break;
        }
        maker.founders(next).into_iter().for_each(|founder| population.add(founder, rng));
    }
    drop(maker);
    if population.len() == 1 && budget.is_some() && !control.should_stop() {
        let order = population.into_best().order;
        return Some(lin_kernighan::search(space, order, Until::Tries(u64::MAX), rng.clone(), control));
    }
    let (budget, count) = (time_left(), population.len());
    let wave = if start.is_some() || space.graph.nodes < TEAM_CITIES { 1 } else { count };
    population.evolve(eax.limit, wave, rng, || {
        let late = (spent(budget).unwrap_or(0.0) - HURRY_FROM).max(0.0);
        SHARE + SMALL_POPULATION_SHARE / count as f64 + HURRY_RATE * late * late
    });
    Some(population.into_best())
}

/// What founders are made with.
struct FounderMaker<'a> {
    space: &'a SearchSpace,
    start: Option<&'a [u32]>,
    seed: u64,
    team: Team,
    control: &'a dyn Control,
}

impl FounderMaker<'_> {
    /// Makes the members with these numbers, side by side, each with the tries that it took.
    fn founders(&self, numbers: Range<usize>) -> Vec<(Member, u64)> {
        let Self { space, start, seed, control, .. } = *self;
        let (mut founders, mut threads) = (vec![None; numbers.len()], vec![(); numbers.len()]);
        self.team.for_each(&mut threads, founders.iter_mut().zip(numbers), |(), (founder, number)| {
            let mut rng = Rng::new(seed, number as u32);
            let (noise, depth) = noise_and_depth(space.graph.nodes as u32, number, &mut rng);
            let given = start.filter(|_| number == 0).map(Vec::from);
            let order = given.or_else(|| space.greedy(noise, &mut rng, control));
            let optimum = order.map(|order| lin_kernighan::descend(space, order, depth, &mut rng, control));
            *founder = optimum.map(|optimum| (Member::new(&space.graph, optimum.order), optimum.tries));
        });
        founders.into_iter().flatten().collect()
    }
}

/// Of a founder's greedy tour, and of its descent. Most founders are rough, because edges that none has are hard to
/// come by later.
fn noise_and_depth(nodes: u32, number: usize, rng: &mut Rng) -> (u32, u32) {
    if number < CAREFUL_FOUNDERS && nodes > CAREFUL_NODES {
        return (SLIGHT_NOISE, CAREFUL_DEPTH);
    } else if nodes as usize <= SMALL_NODES {
        return (MOST_NOISE, 1 + rng.below(SMALL_DEPTH));
    }
    let noise = match rng.below(RANDOM_FOUNDER_ODDS) {
        0 => ALL_NOISE,
        _ => (NOISE_NODES / nodes).max(SLIGHT_NOISE << rng.below(5)),
    };
    (noise, 1 + rng.below(CAREFUL_DEPTH - 1))
}
