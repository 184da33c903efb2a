//! What makes the beginning of a route promising, beside its lower bound. A narrow beam keeps the promising ones.
//!
//! The bound favours beginnings that have taken the cheap arcs and left the awkward nodes. So each node that is left
//! has a *surcharge*, which grows as its candidates are used up.

use super::{
    annealing::cost_per_tick,
    network::{CANDIDATES, Network},
    precedence::{flip, has},
};
use crate::search::random::Rng;

/// A node's surcharge has up to this share of the reduced costs of its arcs in known routes.
const ROUTE_WEIGHT: f64 = 0.5;
/// A node's surcharge has about this many times the reduced costs of its best candidates that are left.
const LADDER_WEIGHT: f64 = 1.5;
/// A node that others must wait for gets up to this many typical reduced costs more, and one that waits as much less.
const ORDER_WEIGHT: f64 = 2.0;
/// A node's surcharge has up to this share of a typical reduced cost at random, so that restarts differ.
const NOISE: f64 = 0.3;
/// Time is charged for at up to this share of what travelling for as long costs.
const TIME_WEIGHT: f64 = 0.5;

/// A node's candidates on one side, each with the surcharge that the node has once all before it are visited.
type Ladder = [(u32, f32); CANDIDATES];

/// One way to judge beginnings.
pub(super) struct Taste {
    /// Each node's surcharge while it has its best candidates.
    surcharges: Vec<f64>,
    /// For each node, the ladders of its predecessors and of its successors.
    ladders: Vec<[Ladder; 2]>,
    /// For each node, the ladders that it is on, as the other node and the side.
    rungs: Vec<Vec<(u32, usize)>>,
    /// For each node, the set of its candidates to come next.
    pub(super) successors: Vec<Vec<u64>>,
    /// The cost that being one tick later is likely to cause.
    pub(super) per_tick: f64,
}

impl Taste {
    /// A taste that goes by the lower bound alone.
    pub(super) fn plain(network: &Network) -> Self {
        let (nodes, words) = (network.problem.nodes, network.implied.words);
        let (ladders, rungs, successors) =
            (Vec::new(), vec![Vec::new(); nodes], vec![vec![u64::MAX; words]; nodes]);
        Self { surcharges: vec![0.0; nodes], ladders, rungs, successors, per_tick: 0.0 }
    }

    /// Draws a taste at random. It expects each node to cost a share of what it does in these `orders`. `scale` is a
    /// typical reduced cost.
    pub(super) fn draw(network: &Network, orders: &[Vec<u32>], scale: f64, rng: &mut Rng) -> Self {
        let (problem, mut taste) = (&network.problem, Self::plain(network));
        let weight = ROUTE_WEIGHT * rng.fraction() / (2 * orders.len()) as f64;
        for arc in orders
            .iter()
            .flat_map(|order| order.windows(2))
            .filter(|arc| !problem.is_forbidden(arc[0], arc[1]))
        {
            let share = weight * network.reduced_cost(arc[0], arc[1]) as f64;
            arc.iter().for_each(|&node| taste.surcharges[node as usize] += share);
        }
        let (ladder_weight, order_weight) =
            (LADDER_WEIGHT * (0.5 + rng.fraction()), ORDER_WEIGHT * rng.fraction());
        for node in 0..=problem.last() {
            let (given, at) = (&network.given, node as usize);
            let lead = (given.after[at].len() as f64).sqrt() - (given.before[at].len() as f64).sqrt();
            taste.surcharges[at] += scale * (order_weight * lead + NOISE * rng.fraction());
            let rung = |other, from, to| {
                (other, (ladder_weight * network.reduced_cost(from, to).max(0) as f64) as f32)
            };
            let into = network.predecessors[at].map(|other| rung(other, other, node));
            taste.ladders.push([into, network.successors[at].map(|other| rung(other, node, other))]);
            taste.successors[at].fill(0);
            for (side, ladder) in taste.ladders[at].iter().enumerate() {
                for &(other, _) in ladder {
                    if !taste.rungs[other as usize].contains(&(node, side)) {
                        taste.rungs[other as usize].push((node, side));
                        if side == 1 {
                            flip(&mut taste.successors[at], other);
                        }
                    }
                }
            }
        }
        if problem.is_timed && !problem.is_by_duration {
            taste.per_tick = TIME_WEIGHT * rng.fraction() * cost_per_tick(network, &orders[0]);
        }
        taste
    }

    /// The surcharge of a node that is not among those `visited`.
    #[inline(always)]
    pub(super) fn surcharge(&self, node: u32, visited: &[u64]) -> f64 {
        let height = |ladder: &Ladder| {
            ladder.iter().find(|rung| !has(visited, rung.0)).unwrap_or(&ladder[CANDIDATES - 1]).1
        };
        let climbed = self.ladders.get(node as usize).map_or(0.0, |[into, out]| height(into) + height(out));
        self.surcharges[node as usize] + f64::from(climbed)
    }

    /// What a visit to `node` adds to the surcharges of the others that are not among those `visited` before it.
    pub(super) fn stranding(&self, node: u32, visited: &[u64]) -> f64 {
        let rise = |&(other, side): &(u32, usize)| {
            let ladder = &self.ladders[other as usize][side];
            let mut left = ladder.iter().filter(|rung| !has(visited, rung.0));
            let lost = left.next().filter(|rung| rung.0 == node)?;
            Some(f64::from(left.find(|rung| rung.0 != node).unwrap_or(&ladder[CANDIDATES - 1]).1 - lost.1))
        };
        self.rungs[node as usize].iter().filter(|rung| !has(visited, rung.0)).filter_map(rise).sum()
    }
}
