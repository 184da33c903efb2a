//! Simulated annealing: random moves, of which those that lose are taken less and less often as the route cools.
//!
//! The route may be late, at a price that rises while it is and falls while it is not (Ohlmann and Thomas 2007). The
//! most that a move may lose is drawn first. So nearly all moves are refused by their cost alone, and only the rest
//! have their precedences and times checked.

use super::{
    chain::Chain,
    moves::{Dice, Move},
    network::Network,
    reinsert::{Reinserter, pair_of},
    route::{Prices, Rank, Route},
};
use crate::{Control, search::random::Rng};

/// The tries in an *epoch*, for each node. The temperature and the price of lateness change between epochs.
const EPOCH_TRIES_PER_NODE: u64 = 20;
/// The fewest epochs in a run, however few its tries.
const LEAST_EPOCHS: u64 = 100;
/// Working out the times of this many stops counts as one try.
const STEPS_PER_TRY: u64 = 4;
/// An epoch ends early once the times of this many stops have been worked out for each of its tries.
const MOST_STEPS_PER_TRY: u64 = 16;
/// A move that takes pairs out and puts them back counts as this many tries.
const TRIES_PER_REINSERTION: u64 = 100;
/// If all stops are in pairs, this share of the tries goes to taking pairs out and putting them back.
const REINSERTING_SHARE: f64 = 0.55;
/// The same for a route with times. It is less, since that move does not look at them.
const TIMED_REINSERTING_SHARE: f64 = 0.1875;
/// If no stop is in a pair and there are no times, this share of the tries goes to chains of swaps.
const CHAINING_SHARE: f64 = 0.8;
/// The price of lateness is multiplied by this after an epoch that ends late, and divided by it after any other.
const PRICE_STEP: f64 = 1.15;
/// The price of lateness may rise to this many times its first value, and fall by the root of that.
const PRICE_RANGE: f64 = 1e6;
/// If a route's length is its duration, a tick at the end costs as much as this many ticks of travel.
const END_PRICE: f64 = 2.0;
/// The bits of the random number that chooses how much a move may lose.
const LOSS_BITS: u32 = 10;
/// A run under a time limit plans to end with this share of the time left unused.
const SPARE_SHARE: f64 = 0.02;

/// How one run cools.
#[derive(Clone, Copy)]
pub(super) struct Cooling {
    /// The first and the last temperature, in units of cost. A move that loses this much is taken one time in e.
    pub(super) from: f64,
    pub(super) to: f64,
    pub(super) tries: u64,
    /// Whether a late vehicle is put back to the closing time. Otherwise the run looks for the least late route.
    pub(super) forgives: bool,
}

/// The best route of a run, and how much work the run took.
pub(super) struct Annealed {
    pub(super) order: Vec<u32>,
    pub(super) rank: Rank,
    pub(super) tries: u64,
    pub(super) conversions: u64,
}

/// One run of annealing.
struct Run<'a> {
    route: Route<'a>,
    best: Annealed,
    prices: Prices,
    temperature: f64,
    /// Losses at temperature 1, with an exponential distribution.
    losses: Vec<f64>,
    /// A time before which no route ends, if its length is its duration.
    earliest_end: i64,
    /// The nodes of the move at hand.
    nodes: Vec<u32>,
}

/// Anneals an order that keeps the given precedences, and returns the best route on the way. `show` gets that after
/// each epoch in which it has improved. Under a time limit, the route cools fast enough to end within that.
pub(super) fn anneal(
    network: &Network,
    order: Vec<u32>,
    cooling: Cooling,
    rng: &mut Rng,
    control: &dyn Control,
    show: impl Fn(&Annealed),
) -> Annealed {
    let problem = &network.problem;
    let mut run = Run::new(Route::new(network, order, cooling.forgives));
    let first_price = run.prices.lateness;
    let epoch = (EPOCH_TRIES_PER_NODE * problem.nodes as u64).min(cooling.tries.div_ceil(LEAST_EPOCHS));
    let is_paired = |&node: &u32| pair_of(network, node).is_some_and(|pair| pair[0] != pair[1]);
    let paired = (1..=problem.free as u32).filter(is_paired).count() as f64 / problem.nodes as f64;
    let [reinserting, chaining] = match problem.is_timed {
        true => [paired * TIMED_REINSERTING_SHARE, 0.0],
        false => [paired * REINSERTING_SHARE, (1.0 - paired) * CHAINING_SHARE],
    };
    let [large_tries, chain_tries] = [reinserting, chaining].map(|share| (epoch as f64 * share) as u64);
    let (mut reinserter, budget, mut shown) = (Reinserter::new(network), control.time_left(), run.best.rank);
    while problem.free > 1 && !control.should_stop() {
        let time_used = control.time_left().zip(budget).map(|(left, all)| 1.0 - left.div_duration_f64(all));
        let work_used = (run.best.tries + run.route.steps / STEPS_PER_TRY) as f64 / cooling.tries as f64;
        let progress = work_used.max(time_used.unwrap_or(0.0) / (1.0 - SPARE_SHARE));
        if progress >= 1.0 || cooling.tries == 0 {
            break;
        }
        run.temperature = cooling.from * libm::pow(cooling.to / cooling.from, progress);
        run.try_small_moves(epoch - large_tries - chain_tries, rng);
        run.try_chains(chain_tries, rng);
        if large_tries > 0 {
            run.try_reinsertions(&mut reinserter, large_tries.div_ceil(TRIES_PER_REINSERTION), rng);
        }
        let price =
            run.prices.lateness * if run.route.rank.lateness > 0 { PRICE_STEP } else { 1.0 / PRICE_STEP };
        run.prices.lateness = price.clamp(first_price / PRICE_RANGE.sqrt(), first_price * PRICE_RANGE);
        if std::mem::replace(&mut shown, run.best.rank) != run.best.rank {
            show(&run.best);
        }
    }
    run.best
}

/// The cost of the arcs in an order, for each tick that they take.
pub(super) fn cost_per_tick(network: &Network, order: &[u32]) -> f64 {
    let problem = &network.problem;
    let arcs = || order.windows(2).filter(|arc| !problem.is_forbidden(arc[0], arc[1]));
    let sum = |of: &dyn Fn(u32, u32) -> i64| {
        arcs().map(|arc| of(arc[0], arc[1]).abs() as f64).sum::<f64>().max(1.0)
    };
    sum(&|a, b| problem.cost(a, b)) / sum(&|a, b| problem.time(a, b))
}

impl<'a> Run<'a> {
    fn new(route: Route<'a>) -> Self {
        let (network, is_by_duration) = (route.network, route.problem.is_by_duration);
        let end = if is_by_duration { END_PRICE } else { 0.0 };
        let loss = |number: u32| -libm::log((f64::from(number) + 0.5) / f64::from(1 << LOSS_BITS));
        Self {
            best: Annealed { order: route.order.clone(), rank: route.rank, tries: 0, conversions: 0 },
            prices: Prices { lateness: cost_per_tick(network, &route.order) + end, end },
            temperature: 0.0,
            losses: (0..1 << LOSS_BITS).map(loss).collect(),
            earliest_end: if is_by_duration { network.reach.earliest_end(route.problem) } else { 0 },
            nodes: Vec::new(),
            route,
        }
    }

    /// Tries `count` small moves, or fewer if working out their times takes as long as several times that many.
    fn try_small_moves(&mut self, count: u64, rng: &mut Rng) {
        let (mut tries, most_steps) = (0, self.route.steps + count * MOST_STEPS_PER_TRY);
        let mut most_gain = self.route.most_gain(self.prices, self.earliest_end);
        while tries < count && self.route.steps < most_steps {
            tries += 1;
            let mut dice = Dice(rng.next());
            let Some(drawn) = Move::draw(&self.route, &mut dice) else { continue };
            let charge = drawn.charge(&self.route);
            let allowance =
                self.temperature * self.losses[dice.below(1 << LOSS_BITS, LOSS_BITS)] - charge as f64;
            if allowance + most_gain >= 0.0 && drawn.keeps_order(&self.route) {
                drawn.spell(&self.route, &mut self.nodes);
                if self.offer(drawn.first(), charge, allowance, most_gain) {
                    most_gain = self.route.most_gain(self.prices, self.earliest_end);
                }
            }
        }
        self.best.tries += tries;
    }

    /// Tries chains of swaps, until they have looked at `count` swaps.
    fn try_chains(&mut self, count: u64, rng: &mut Rng) {
        let mut chain = Chain::default();
        while chain.tries < count {
            let cut = 1 + rng.below(self.route.problem.free as u32 + 1) as usize;
            let allowance = self.temperature * self.losses[rng.below(1 << LOSS_BITS) as usize];
            if let Some((first, charge)) = chain.find(&mut self.route, cut, allowance as i64, &mut self.nodes)
            {
                self.offer(first, charge, allowance, 0.0);
            }
        }
        self.best.tries += chain.tries;
    }

    fn try_reinsertions(&mut self, reinserter: &mut Reinserter, count: u64, rng: &mut Rng) {
        reinserter.copy(&self.route);
        for _ in 0..count {
            let (charge, most_gain) =
                (reinserter.try_move(&self.route, rng), self.route.most_gain(self.prices, self.earliest_end));
            let allowance =
                self.temperature * self.losses[rng.below(1 << LOSS_BITS) as usize] - charge as f64;
            let is_made = allowance + most_gain >= 0.0 && {
                let first = reinserter.spell(&self.route, &mut self.nodes);
                !self.nodes.is_empty() && self.offer(first, charge, allowance, most_gain)
            };
            reinserter.mend(&self.route, if is_made { &self.nodes } else { &[] });
        }
        self.best.tries += count * TRIES_PER_REINSERTION;
    }

    /// Puts `self.nodes` at the places from `first` on, which adds `charge`, unless that makes the route's times cost
    /// more than `allowance` more. Returns whether it did.
    fn offer(&mut self, first: usize, charge: i64, allowance: f64, most_gain: f64) -> bool {
        if self.route.problem.is_timed
            && !self.route.affords(first, &self.nodes, self.prices, allowance, most_gain)
        {
            return false;
        }
        self.route.rewrite(first, &self.nodes, charge);
        self.best.conversions += 1;
        if self.route.rank < self.best.rank {
            self.best.rank = self.route.rank;
            self.best.order.copy_from_slice(&self.route.order);
        }
        true
    }
}
