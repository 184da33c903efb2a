//! One population: how many founders it has, what they are like, and how fast it converges.
//!
//! The *founders* are the members of generation 0. They are Lin-Kernighan optima of noisy greedy tours.

use std::{ops::Range, time::Duration};

use super::{Eax, SMALL_NODES, TEAM_CITIES, legacy};
use crate::{
    Control,
    methods::local::{LocalSearch, Start},
    search::{
        control::{NodeTour, Until},
        crossover::{Member, Population, SHARE},
        lin_kernighan,
        random::Rng,
        space::{ALL_NOISE, SLIGHT_NOISE, SearchSpace},
        team::Team,
    },
};

/// The members of a paced job's first and second populations, if time is plentiful. These small *pilots* give a very
/// good tour early.
const PILOTS: [usize; 2] = [30, 90];
/// A population is kept to a pilot's size only if each founder takes less than this share of the time left.
const PILOT_FOUNDER_SHARE: f64 = 0.0005;
/// The share of a paced restart's time that goes to making founders. The rest of it takes about four times as long.
const FOUNDING_SHARE: f64 = 0.2;
/// A small population converges sooner, so its share of time for founders grows by this, divided by its members plus
/// [`FOUNDING_OFFSET`].
const FOUNDING_BONUS: f64 = 2.8;
/// Added to the members before [`FOUNDING_BONUS`] is divided by them, which limits the bonus of the smallest
/// populations.
const FOUNDING_OFFSET: f64 = 5.0;
/// The most founders that each thread of a team makes before they wait for each other.
const FOUNDERS_PER_THREAD: usize = 4;
/// This, divided by the number of members, is added to the share of children that a parent takes. A small population
/// has little variety to keep.
const SMALL_POPULATION_SHARE: f64 = 0.4;
/// Once a paced evolution has used this share of its time, parents take ever more children, so that it converges
/// and leaves time to search its unions. That costs some quality; being cut short would cost far more.
const HURRY_FROM: f64 = 0.28;
/// How fast a late evolution speeds up: the share of children taken grows by this, times the square of the share of
/// time used beyond [`HURRY_FROM`].
const HURRY_RATE: f64 = 4.0;
/// On a large instance, this many first founders are *careful*: as good as can be had quickly, which is what a small
/// population needs.
const CAREFUL_FOUNDERS: usize = 16;
/// Beyond this many nodes, speed matters enough for the first founders to be careful ones.
const CAREFUL_NODES: u32 = 4000;
/// The most steps in a Lin-Kernighan chain of a careful founder. Other founders of all but small instances get fewer.
const CAREFUL_DEPTH: u32 = 4;
/// One founder in this many starts from a nearest-neighbour tour and not a greedy one, for variety.
const RANDOM_FOUNDER_ODDS: u32 = 5;
/// A founder's greedy tour has a noise of at least this, divided by the number of nodes. A smaller instance has fewer
/// good tours, and needs more noise for them to differ.
const NOISE_NODES: u32 = 30_000;
/// The noise of every founder's greedy tour on up to [`SMALL_NODES`] nodes, in 256ths of an edge's cost.
const MOST_NOISE: u32 = 1000;
/// On up to [`SMALL_NODES`] nodes, each founder's Lin-Kernighan chains have a random depth of up to this many steps.
const SMALL_DEPTH: u32 = 12;

/// Runs restart `number`: makes the founders, evolves them, and shortens the best tour. The first founder descends
/// from `start`, unless that is a rival. Returns `None` if stopped before it had a tour.
pub(super) fn evolve(
    eax: Eax,
    space: &SearchSpace,
    start: Option<Start>,
    number: u32,
    rng: &mut Rng,
    control: &dyn Control,
) -> Option<NodeTour> {
    let time_left = || control.time_left().filter(|_| eax.paced);
    let (budget, mut size) = (time_left(), eax.samples as usize);
    let (rival, start) = match start {
        Some(Start { order, is_rival }) if is_rival && size > 1 => (Some(order), None),
        start => (None, start.map(|start| start.order)),
    };
    let is_cold = rival.is_none() && start.is_none();
    let spent = |since: Option<Duration>| Some(1.0 - time_left()?.div_duration_f64(since?).min(1.0));
    let maker = FounderMaker {
        space,
        start: start.as_deref(),
        seed: rng.next(),
        team: Team::new(control.threads().min(size), control),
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
        let pilot = PILOTS.get((number as usize).wrapping_sub(1)).filter(|_| budget.is_some() && is_cold);
        if pilot.is_some_and(|&pilot| count >= pilot) && spent < PILOT_FOUNDER_SHARE * count.min(100) as f64 {
            size = count;
        }
        // Several founders for each thread even out their times. One thread checks its pace after each.
        let batch = (control.threads() * FOUNDERS_PER_THREAD).min(count).max(control.threads());
        let next = count..size.min(count + if control.threads() > 1 { batch } else { 1 });
        let allowed = FOUNDING_SHARE + FOUNDING_BONUS / (count as f64 + FOUNDING_OFFSET);
        if next.is_empty() || control.should_stop() || spent * next.end as f64 / count as f64 > allowed {
            break;
        }
        maker.founders(next).into_iter().for_each(|founder| population.add(founder, rng));
    }
    drop(maker);
    if population.len() == 1 && budget.is_some() && !control.should_stop() {
        let order = rival.unwrap_or_else(|| population.end().best.order);
        return Some(lin_kernighan::search(space, order, Until::Tries(u64::MAX), rng.clone(), control));
    }
    let (budget, count) = (time_left(), population.len());
    let wave = if space.graph.nodes < TEAM_CITIES { 1 } else { count };
    population.evolve(eax.limit, wave, rng, || {
        let late = (spent(budget).unwrap_or(0.0) - HURRY_FROM).max(0.0);
        SHARE + SMALL_POPULATION_SHARE / count as f64 + HURRY_RATE * late * late
    });
    let work = Eax { samples: count as u64, ..eax }.restart_work(space.graph.nodes);
    Some(legacy::shorten(space, population.end(), rival, work, rng, control))
}

/// Makes a population's founders, several at a time on a team of threads.
struct FounderMaker<'a> {
    space: &'a SearchSpace,
    /// The tour that founder 0 descends from, in place of a greedy one.
    start: Option<&'a [u32]>,
    seed: u64,
    team: Team<'a>,
    control: &'a dyn Control,
}

impl FounderMaker<'_> {
    /// Makes the founders with these numbers, side by side. Returns each with the tries that it took.
    fn founders(&self, numbers: Range<usize>) -> Vec<(Member, u64)> {
        let Self { space, start, seed, control, .. } = *self;
        let mut founders = vec![None; numbers.len()];
        let mut threads = vec![(); numbers.len().min(control.threads())];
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

/// Chooses the noise of founder `number`'s greedy tour, and the depth of its Lin-Kernighan chains. Most founders are
/// rough, because edges that no founder has are hard to come by later.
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
