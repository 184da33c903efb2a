//! How an instance's costs are given to the simplex method, which wants them near 1 and with few ties.

use super::check::Edge;
use crate::{
    Control,
    search::{
        graph::{Graph, Nearest},
        random::mix,
    },
};

/// How many of each node's cheapest edges the first relaxation has. Others come as the duals ask for them.
const FIRST_EDGES: usize = 7;
/// The most random cost that is added to a column, in units in which a typical short edge costs about 1. It breaks
/// ties, which would stall the simplex method.
const MOST_NOISE: f64 = 1e-6;
/// Limits the size of the simplex method's numbers: [`Scale::unit`] is made large enough that no column costs more than
/// about 2 to this power.
const RANGE_BITS: u32 = 30;

/// Converts integer costs to the simplex method's, which should be near 1. A column costs its edge's cost, less a fixed
/// amount (a *shift*) for each of its two nodes, divided by `unit`.
pub(super) struct Scale {
    /// For each node, a cost that is taken from all its edges. Every tour has two edges there, so that changes all
    /// tours alike. The shifts are 0 unless costs are so vast that floating point would not see their differences.
    pub(super) shifts: Vec<i64>,
    /// The cost of a *usual edge*: the median over the nodes of the second cheapest edge, less the shifts.
    pub(super) usual: f64,
    /// The cost that counts as 1 in the linear programs. It is `usual`, unless the longest edge would then be too
    /// large.
    pub(super) unit: f64,
    /// The columns of the first relaxation: the edges that cost least at each node, less the shifts.
    pub(super) first_edges: Vec<Edge>,
    /// What the shifts take from every tour's cost: twice their sum.
    taken: i128,
    /// The most that is added to a column's cost at random, in units, to break ties.
    noise: f64,
    /// For tests of the checker: how far the duals are moved at random, in units.
    #[cfg(test)]
    pub(super) spoiling: f64,
}

impl Scale {
    /// Measures a graph's costs under these shifts, and picks the unit and the first edges. Returns `None` if stopped.
    pub(super) fn new(graph: &Graph, shifts: Vec<i64>, control: &dyn Control) -> Option<Self> {
        let (nodes, forbidden) = (graph.nodes as u32, graph.least_forbidden());
        let (mut first_edges, mut sizes) =
            (Vec::with_capacity(8 * graph.nodes), Vec::with_capacity(graph.nodes));
        for a in 0..nodes {
            let mut nearest = Nearest::new(FIRST_EDGES, i64::MAX);
            // Neighbours in space have close numbers. In a matrix, ties must not send every node to the same few.
            let first = (mix(a.into()) % u64::from(nodes)) as u32;
            let first = if graph.tree.is_some() { a.saturating_sub(3) } else { first };
            for b in (first..nodes).chain(0..first).filter(|&b| b != a) {
                let cost = graph.cost(a, b);
                nearest.offer(if cost < forbidden { cost - shifts[b as usize] } else { i64::MAX }, b);
            }
            first_edges.extend(nearest.nodes().map(|b| (a.min(b), a.max(b))));
            let size = |b: u32| (graph.cost(a, b) - shifts[a as usize] - shifts[b as usize]).abs();
            sizes.extend(nearest.nodes().map(size).filter(|&size| size > 0).nth(1));
            if a % 64 == 63 && control.should_stop() {
                return None;
            }
        }
        sizes.sort_unstable();
        let usual = sizes.get(sizes.len() / 2).copied();
        let unit = usual.map_or(1, |size| size.max(graph.instance.longest_cost() >> RANGE_BITS));
        // The noise of a tour's edges together stays well within what a proof may leave open.
        let room = graph.instance.leeway(unit.saturating_mul(nodes.into())).max(1);
        Some(Self {
            taken: shifts.iter().map(|&shift| 2 * i128::from(shift)).sum(),
            shifts,
            usual: usual.unwrap_or(1) as f64,
            unit: unit as f64,
            first_edges,
            noise: MOST_NOISE.min(0.2 * room as f64 / unit as f64 / f64::from(nodes)),
            #[cfg(test)]
            spoiling: 0.0,
        })
    }

    /// An edge's cost in the linear programs, with its noise.
    pub(super) fn column_cost(&self, graph: &Graph, (a, b): Edge) -> f64 {
        let chance = f64::from(mix(u64::from(a) << 32 | u64::from(b)) as u32) / f64::from(u32::MAX);
        let shifted = graph.cost(a, b) - self.shifts[a as usize] - self.shifts[b as usize];
        shifted as f64 / self.unit + chance * self.noise
    }

    /// Converts a tour's cost, `cost + fraction`, to the objective that it has in the linear programs.
    pub(super) fn objective(&self, cost: i64, fraction: f64) -> f64 {
        ((i128::from(cost) - self.taken) as f64 + fraction) / self.unit
    }
}
