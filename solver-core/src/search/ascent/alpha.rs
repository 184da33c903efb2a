//! Candidate edges by alpha-nearness (Helsgaun 2000): how much heavier the minimum 1-tree gets if it must have them.
//!
//! That is an edge's weight less that of the heaviest edge on the tree's path between its ends.

use super::{
    Penalties,
    one_tree::{Edge, special},
};
use crate::{
    Control,
    search::graph::{Graph, NONE, Neighbor, Neighbors},
};

/// Picks each node's candidates: the `most` of its `edges` with the least alpha-nearness to the 1-tree `tree`. Each
/// [`Neighbor::cost`] holds the edge's penalised weight. Returns `None` if stopped.
pub(super) fn candidates(
    graph: &Graph,
    penalties: &Penalties,
    [tree, edges]: [&[Edge]; 2],
    most: usize,
    control: &dyn Control,
) -> Option<Neighbors> {
    let paths = Paths::new(graph, penalties, tree);
    let longest = graph.instance.longest_cost();
    let mut starts = vec![0; graph.nodes + 1];
    let usable = || edges.iter().filter(|edge| edge.cost <= longest && !graph.is_fixed(edge.a, edge.b));
    usable().flat_map(|edge| [edge.a, edge.b]).for_each(|end| starts[end as usize] += 1);
    (0..graph.nodes).for_each(|node| starts[node + 1] += starts[node]);
    let mut ranked = vec![(0, 0, 0); starts[graph.nodes]];
    for (edge, count) in usable().zip(0u32..) {
        if count % 4096 == 0 && control.should_stop() {
            return None;
        }
        let weight = penalties.weigh(edge.a, edge.b, edge.cost);
        let alpha = weight.saturating_sub(paths.heaviest(edge.a, edge.b)).max(0);
        for (own, other) in [(edge.a, edge.b), (edge.b, edge.a)] {
            starts[own as usize] -= 1;
            ranked[starts[own as usize]] = (alpha, weight, other);
        }
    }
    (0..graph.nodes).for_each(|node| ranked[starts[node]..starts[node + 1]].sort_unstable());
    Neighbors::collect(graph.nodes, most, control, |node, found| {
        let own = &ranked[starts[node as usize]..starts[node as usize + 1]];
        found.extend(own.iter().take(most).map(|&(_, cost, node)| Neighbor { cost, node }));
    })
}

/// Finds the heaviest edge on the tree's path between two nodes. It is a union-find forest of the tree's edges, joined
/// lightest first with no path compression, so that edge is the one at which the two nodes' ways up meet.
struct Paths {
    /// Each node's parent in the forest, and the weight of the edge that joined them.
    up: Vec<(u32, i64)>,
    /// The 1-tree's [`special`] node, which is not in the forest.
    special: u32,
    /// The weight of the heavier of the special node's two edges, which a new edge there would replace.
    heavier_at_special: i64,
}

impl Paths {
    fn new(graph: &Graph, penalties: &Penalties, tree: &[Edge]) -> Self {
        // A fixed edge can never give way.
        let weight = |edge: &Edge| {
            if graph.is_fixed(edge.a, edge.b) { i64::MIN } else { penalties.weigh(edge.a, edge.b, edge.cost) }
        };
        let mut sorted: Vec<_> = tree.iter().map(|edge| (weight(edge), edge.a, edge.b)).collect();
        sorted.sort_unstable();
        let mut paths = Self {
            up: vec![(NONE, i64::MAX); graph.nodes],
            special: special(graph),
            heavier_at_special: i64::MIN,
        };
        let mut sizes = vec![1; graph.nodes];
        for (weight, a, b) in sorted {
            if b == paths.special {
                paths.heavier_at_special = weight;
                continue;
            }
            let root = |node| {
                std::iter::successors(Some(node), |&node| {
                    Some(paths.up[node as usize].0).filter(|&up| up != NONE)
                })
                .last()
            };
            let (a, b) = (root(a).unwrap_or(a) as usize, root(b).unwrap_or(b) as usize);
            let (small, large) = if sizes[a] < sizes[b] { (a, b) } else { (b, a) };
            paths.up[small] = (large as u32, weight);
            sizes[large] += sizes[small];
        }
        paths
    }

    /// The weight of the edge that the 1-tree would drop to take the edge from `a` to `b`, where `a < b`.
    fn heaviest(&self, mut a: u32, mut b: u32) -> i64 {
        let mut heaviest = self.heavier_at_special;
        while a != b && b != self.special {
            // Equal weights may take a node past the meeting point, but only along edges of that same weight.
            let lighter = if self.up[a as usize].1 <= self.up[b as usize].1 { &mut a } else { &mut b };
            (*lighter, heaviest) = self.up[*lighter as usize];
        }
        heaviest
    }
}
