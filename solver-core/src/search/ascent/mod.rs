//! The Held-Karp lower bound (1970), and the penalties that give it.
//!
//! Adding a penalty to all edges of a node changes every tour alike, but not every 1-tree. So the minimum 1-tree's
//! weight, less twice the penalties, is a lower bound for any penalties at all. A subgradient ascent raises those of
//! nodes with too many edges. It runs on a sparse graph, at about 0.4 µs a node for each step; now and then, and at
//! the end, the 1-tree of the complete graph gives a valid bound, and the edges that the sparse graph lacked.
//!
//! The bound itself is computed in integers, so no rounding can make it false.

mod alpha;
mod clusters;
mod one_tree;

use self::{clusters::Clusters, one_tree::Edge};
use crate::{
    Control,
    search::graph::{Graph, NO_EDGE, Neighbors},
};

/// The Held-Karp penalties: for each node, a number that is added to all its edges. An edge's cost with both ends'
/// penalties is its *weight*.
#[derive(Clone)]
pub(crate) struct Penalties {
    /// The units of weight in one unit of cost, so that penalties can be finer than costs.
    pub(crate) precision: i64,
    /// Each node's penalty, in units of weight.
    of: Vec<i64>,
}

impl Penalties {
    /// Penalties of zero, under which weights equal costs.
    pub(crate) fn none(graph: &Graph) -> Self {
        Self { precision: 1, of: vec![0; graph.nodes] }
    }

    /// The weight of the edge from `a` to `b`, given its cost. [`NO_EDGE`] stays as it is.
    #[inline(always)]
    pub(crate) fn weigh(&self, a: u32, b: u32, cost: i64) -> i64 {
        if cost == NO_EDGE {
            NO_EDGE
        } else {
            cost * self.precision + self.of[a as usize] + self.of[b as usize]
        }
    }
}

/// The result of a subgradient ascent: the best penalties that it found, and the lower bound that they prove.
pub(crate) struct Ascent {
    pub(crate) penalties: Penalties,
    /// The lower bound: no tour of the instance costs less.
    pub(crate) bound: i64,
    /// The minimum 1-tree of the complete graph under `penalties`.
    tree: Vec<Edge>,
    /// The sparse graph that the ascent ran on, from which candidates are picked.
    edges: Vec<Edge>,
}

impl Ascent {
    /// Runs an ascent of `steps` subgradient steps, starting on the edges to the `near` neighbours. Returns `None` if
    /// stopped.
    pub(crate) fn new(graph: &Graph, near: &Neighbors, steps: u32, control: &dyn Control) -> Option<Self> {
        let mut edges = sparse_graph(graph, near);
        let dearest = graph.instance.dearest_cost();
        let precision = ((1 << 55) / graph.nodes as i64 / dearest).clamp(1, 1024);
        let mut penalties = Penalties { precision, ..Penalties::none(graph) };
        let ceiling = (graph.instance.longest_cost() * precision) as f64;
        let mut tree = one_tree::complete(graph, &penalties, &edges, control)?;
        let clusters = Clusters::new(graph, near, &tree);
        let mut best = (weight(&penalties, &tree), penalties.clone(), tree.clone());

        // A check on the complete graph costs about as much as this many steps.
        let check_cost = if graph.tree.is_some() || graph.only_roads().is_some() {
            12
        } else {
            2 + graph.nodes as u32 / 16
        };
        let rounds = (steps / check_cost / 3).clamp(1, 30);
        let (mut exact, mut previous) = (vec![0.0; graph.nodes], vec![0.0; graph.nodes]);
        // A longer ascent starts with larger steps and ends with smaller ones.
        let mut size = 0.15 * libm::sqrt(f64::from(steps) / 50.0).min(3.0) * precision as f64;
        let shrink = libm::pow(0.6 / f64::from(steps.max(10)), 1.0 / f64::from(steps.max(1)));
        for round in 0..rounds {
            edges.extend(&tree);
            edges.sort();
            edges.dedup();
            for _ in steps * round / rounds..steps * (round + 1) / rounds {
                if control.should_stop() {
                    return None;
                }
                let mut moves = excess(graph, &tree);
                for (now, previous) in moves.iter_mut().zip(&mut previous) {
                    *previous = (*now + *previous) / 2.0;
                    *now = *previous;
                }
                clusters.spread(&mut moves);
                for ((exact, penalty), direction) in exact.iter_mut().zip(&mut penalties.of).zip(moves) {
                    *exact = f64::clamp(*exact + size * direction, -ceiling, ceiling);
                    *penalty = *exact as i64;
                }
                size *= shrink;
                tree = one_tree::sparse(graph, &penalties, &edges);
            }
            tree = one_tree::complete(graph, &penalties, &edges, control)?;
            if weight(&penalties, &tree) > best.0 {
                best = (weight(&penalties, &tree), penalties.clone(), tree.clone());
            }
            if excess(graph, &tree).iter().all(|&excess| excess == 0.0) {
                break;
            }
        }
        let (weight, penalties, tree) = best;
        edges.extend(&tree);
        edges.sort();
        edges.dedup();
        let bound = -(-weight).div_euclid(precision);
        // Visiting a merged city apart from its twin can save what rounding takes from two edges.
        let bound = if graph.merged() > 0 { (bound - 4 * graph.merged() as i64).max(0) } else { bound };
        Some(Self { bound, penalties, tree, edges })
    }

    /// The `count` edges of each node with the least alpha-nearness. Each has its penalised weight in place of its
    /// cost. Returns `None` if stopped.
    pub(crate) fn candidates(&self, graph: &Graph, count: usize, control: &dyn Control) -> Option<Neighbors> {
        alpha::candidates(graph, &self.penalties, [&self.tree, &self.edges], count, control)
    }
}

/// The edges that the ascent starts on: from every node to its neighbours, and to the dummy node.
fn sparse_graph(graph: &Graph, near: &Neighbors) -> Vec<Edge> {
    let mut edges = Vec::new();
    for a in 0..graph.nodes as u32 {
        let listed_already = |b: u32| b < a && near.of(b).iter().any(|back| back.node == a);
        let own = near.of(a).iter().filter(|b| !listed_already(b.node));
        edges.extend(own.map(|b| Edge { a: a.min(b.node), b: a.max(b.node), cost: b.cost }));
        let to_dummy = (graph.dummy.max(a + 1)..graph.nodes as u32).map(|dummy| Edge::new(graph, a, dummy));
        edges.extend(to_dummy.filter(|edge| edge.cost < NO_EDGE));
    }
    edges
}

/// A 1-tree's weight less twice the sum of the penalties. For the minimum 1-tree this is a lower bound, in units of
/// weight.
fn weight(penalties: &Penalties, tree: &[Edge]) -> i64 {
    tree.iter().map(|edge| penalties.weigh(edge.a, edge.b, edge.cost)).sum::<i64>()
        - 2 * penalties.of.iter().sum::<i64>()
}

/// Each node's degree in a 1-tree, less two: the subgradient.
fn excess(graph: &Graph, tree: &[Edge]) -> Vec<f64> {
    let mut excess = vec![-2.0; graph.nodes];
    tree.iter().flat_map(|edge| [edge.a, edge.b]).for_each(|end| excess[end as usize] += 1.0);
    excess
}
