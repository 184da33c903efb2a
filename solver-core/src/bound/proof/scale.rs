//! How an instance's costs are given to the simplex method, which wants them near 1 and with few ties.

use super::check::Edge;
use crate::{
    Control,
    search::{
        graph::{Graph, Nearest},
        random::mix,
    },
};

/// The edges of each node in the first relaxation. Others come as the duals ask for them.
const FIRST_EDGES: usize = 7;
/// Tiny random costs break ties, which would stall the simplex method. They are at most this share of a usual edge.
const MOST_NOISE: f64 = 1e-6;
/// No edge costs more than 2 to this power units.
const RANGE_BITS: u32 = 30;

/// A column costs its edge's cost, less the shifts of both ends, in units.
pub(super) struct Scale {
    /// A number for each node. Every tour has two edges there, so taking it from them changes all tours alike. They are 0
    /// unless the costs are vast, and would then hide their differences from floating point.
    pub(super) shifts: Vec<i64>,
    /// What one of a node's shorter edges usually costs, less the shifts.
    pub(super) usual: f64,
    pub(super) unit: f64,
    /// The edges that cost least at each node, less the shifts.
    pub(super) first_edges: Vec<Edge>,
    /// What the shifts take from every tour.
    taken: i128,
    noise: f64,
    /// How much the duals are to be spoiled, in units.
    #[cfg(test)]
    pub(super) spoiling: f64,
}

impl Scale {
    /// Returns `None` if stopped.
    pub(super) fn new(graph: &Graph, shifts: Vec<i64>, control: &dyn Control) -> Option<Self> {
        let (nodes, forbidden) = (graph.nodes as u32, graph.least_forbidden());
        let (mut first_edges, mut sizes) =
            (Vec::with_capacity(8 * graph.nodes), Vec::with_capacity(graph.nodes));
        for a in 0..nodes {
            let mut nearest = Nearest::new(FIRST_EDGES, i64::MAX);
            // Neighbours in space have close numbers. In a matrix, equal costs must not send every node to the same few.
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

    pub(super) fn column_cost(&self, graph: &Graph, (a, b): Edge) -> f64 {
        let chance = f64::from(mix(u64::from(a) << 32 | u64::from(b)) as u32) / f64::from(u32::MAX);
        let shifted = graph.cost(a, b) - self.shifts[a as usize] - self.shifts[b as usize];
        shifted as f64 / self.unit + chance * self.noise
    }

    /// The objective of a solution that costs `cost` and a `fraction` more.
    pub(super) fn objective(&self, cost: i64, fraction: f64) -> f64 {
        ((i128::from(cost) - self.taken) as f64 + fraction) / self.unit
    }
}
