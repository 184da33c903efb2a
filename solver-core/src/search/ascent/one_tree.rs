//! Minimum 1-trees under penalties: a spanning tree of all nodes but one, and two edges at that one.
//!
//! They are found by Borůvka's rounds, in which every component takes its lightest edge to another: its *way out*.
//! [`sparse`] looks only at a list of edges. [`complete`] looks at all edges, through the k-d tree or one by one, and
//! only its tree gives a valid bound.

use super::Penalties;
use crate::{
    Control, Point,
    model::sets::Sets,
    search::graph::{Graph, NO_EDGE, NONE, Query},
};

/// An edge between nodes `a < b`, with its cost before penalties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub(super) a: u32,
    pub(super) b: u32,
    pub(super) cost: i64,
}

impl Edge {
    pub(super) fn new(graph: &Graph, a: u32, b: u32) -> Self {
        Self { a: a.min(b), b: a.max(b), cost: graph.cost(a, b) }
    }
}

/// The node that a 1-tree leaves out of its spanning tree: the last one. For an open path that is the dummy node, which
/// is near everything and would otherwise be the hub of the tree.
pub(super) fn special(graph: &Graph) -> u32 {
    graph.nodes as u32 - 1
}

/// The fixed edges, which every 1-tree starts from, and the components that they make. If they close a cycle, they are
/// the whole tour.
fn fixed_part(graph: &Graph) -> (Vec<Edge>, Sets) {
    let tree: Vec<_> = graph.fixed_edges().map(|(a, b)| Edge::new(graph, a, b)).collect();
    let mut sets = Sets::new(graph.nodes);
    tree.iter().filter(|edge| edge.b != special(graph)).for_each(|edge| _ = sets.join(edge.a, edge.b));
    (tree, sets)
}

/// Completes the special node's two edges in `tree` with the lightest of `edges`.
fn attach(graph: &Graph, penalties: &Penalties, tree: &mut Vec<Edge>, edges: impl Iterator<Item = Edge>) {
    let mut best = [(i64::MAX, None); 2];
    for edge in edges.filter(|edge| edge.cost < NO_EDGE && !graph.is_fixed(edge.a, edge.b)) {
        let offered = (penalties.weigh(edge.a, edge.b, edge.cost), Some(edge));
        best = [best[0].min(offered), best[1].min(best[0].max(offered))];
    }
    let fixed = graph.fixed_edges().filter(|&(_, b)| b == special(graph)).count();
    tree.extend(best.into_iter().take(2 - fixed).filter_map(|(_, edge)| edge));
}

/// The minimum 1-tree that uses only `edges`. They must contain some 1-tree.
pub(super) fn sparse(graph: &Graph, penalties: &Penalties, edges: &[Edge]) -> Vec<Edge> {
    let (mut tree, mut sets) = fixed_part(graph);
    attach(graph, penalties, &mut tree, edges.iter().copied().filter(|edge| edge.b == special(graph)));
    let mut label: Vec<u32> = (0..graph.nodes as u32).map(|node| sets.find(node)).collect();
    // Each edge between two components, as (one component, the other, its index in `edges`, its weight).
    let mut open: Vec<(u32, u32, u32, i64)> = Vec::with_capacity(edges.len());
    let inner = edges.iter().zip(0..).filter(|(edge, _)| edge.b != special(graph));
    open.extend(
        inner.map(|(edge, place)| (edge.a, edge.b, place, penalties.weigh(edge.a, edge.b, edge.cost))),
    );
    let mut components = graph.nodes;
    loop {
        let (mut ways_out, mut kept) = (vec![(i64::MAX, NONE); components], 0);
        for i in 0..open.len() {
            let (a, b, place, weight) = open[i];
            let (a, b) = (label[a as usize], label[b as usize]);
            open[kept] = (a, b, place, weight);
            let weight = if a == b { i64::MAX } else { weight };
            for end in [a, b] {
                let best = &mut ways_out[end as usize];
                *best = (
                    best.0.min(weight),
                    std::hint::select_unpredictable(weight < best.0, kept as u32, best.1),
                );
            }
            kept += usize::from(a != b);
        }
        open.truncate(kept);
        if open.is_empty() {
            return tree;
        }
        sets = Sets::new(components);
        for &(a, b, place, _) in ways_out.iter().filter_map(|&(_, way)| open.get(way as usize)) {
            if sets.join(a, b) {
                tree.push(edges[place as usize]);
            }
        }
        // A set's root is its least member, so that has its new number before the others ask for it.
        let count = std::mem::take(&mut components);
        for old in 0..count as u32 {
            let root = sets.find(old);
            label[old as usize] = if root == old { components as u32 } else { label[root as usize] };
            components += usize::from(root == old);
        }
    }
}

/// The minimum 1-tree of the whole graph. `edges` only speed it up. Returns `None` if stopped.
pub(super) fn complete(
    graph: &Graph,
    penalties: &Penalties,
    edges: &[Edge],
    control: &dyn Control,
) -> Option<Vec<Edge>> {
    let (mut tree, mut sets) = fixed_part(graph);
    let last = special(graph);
    attach(graph, penalties, &mut tree, (0..last).map(|node| Edge::new(graph, node, last)));
    let lowest = graph.tree.as_ref().map(|tree| tree.summarise(|node| penalties.of[node], i64::min));
    // For each node, a lower bound on the weight of its ways out. Components only grow, so it stays true.
    let mut floor = vec![i64::MIN; graph.nodes];
    loop {
        let label: Vec<u32> = (0..graph.nodes as u32).map(|node| sets.find(node)).collect();
        if label[..last as usize].iter().all(|&own| own == 0) {
            return Some(tree);
        }
        let shared = graph
            .tree
            .as_ref()
            .map(|tree| tree.summarise(|node| label[node], |a, b| if a == b { a } else { NONE }));
        let mut ways_out = vec![(i64::MAX, NONE, NONE); graph.nodes];
        for edge in
            edges.iter().filter(|edge| edge.b != last && label[edge.a as usize] != label[edge.b as usize])
        {
            for end in [edge.a, edge.b] {
                let best = &mut ways_out[label[end as usize] as usize];
                *best = (*best).min((penalties.weigh(edge.a, edge.b, edge.cost), edge.a, edge.b));
            }
        }
        for from in 0..last {
            let best = &mut ways_out[label[from as usize] as usize];
            if floor[from as usize] >= best.0 {
                continue;
            } else if from % 64 == 0 && control.should_stop() {
                return None;
            }
            let (lowest, shared) =
                (lowest.as_deref().unwrap_or_default(), shared.as_deref().unwrap_or_default());
            let mut query = WayOut { graph, penalties, label: &label, lowest, shared, from, best };
            match &graph.tree {
                Some(tree) => tree.search(&tree.places[from as usize], &mut query),
                None => graph.others(from, last).for_each(|node| query.visit(node, 0.0)),
            }
            floor[from as usize] = best.0;
        }
        // Among equal ways out a cycle can form, but only of equal weights, so any of its edges may be left out.
        let before = tree.len();
        for &(_, a, b) in ways_out.iter().filter(|&&(_, a, _)| a != NONE) {
            tree.extend(sets.join(a, b).then(|| Edge::new(graph, a, b)));
        }
        if tree.len() == before {
            // Only forbidden edges are left, so no tour is allowed, and any bound is true.
            let parts = (1..last).filter(|&node| label[node as usize] == node).collect::<Vec<_>>();
            let across =
                |node: u32| Edge::new(graph, u32::from(graph.directed && node.is_multiple_of(2)), node);
            tree.extend(parts.into_iter().map(across));
            return Some(tree);
        }
    }
}

/// A k-d tree query for the lightest edge from one node to any other component.
struct WayOut<'a> {
    graph: &'a Graph,
    penalties: &'a Penalties,
    /// The label of the component that each node is in.
    label: &'a [u32],
    /// The lowest penalty in each cell of the k-d tree.
    lowest: &'a [i64],
    /// For each cell, the component that holds all its nodes, or [`NONE`] if there are several.
    shared: &'a [u32],
    /// The node whose edges are searched.
    from: u32,
    /// The component's lightest way out so far: its weight, and its two ends.
    best: &'a mut (i64, u32, u32),
}

impl Query for WayOut<'_> {
    #[inline(always)]
    fn wants(&self, cell: usize, _: &[Point; 2], square: f64) -> bool {
        let least = self.graph.instance.least_cost(square.sqrt()) * self.penalties.precision;
        self.shared[cell] != self.label[self.from as usize]
            && least + self.penalties.of[self.from as usize] + self.lowest[cell] < self.best.0
    }

    #[inline(always)]
    fn visit(&mut self, node: u32, _: f64) {
        if self.label[node as usize] != self.label[self.from as usize] && node != special(self.graph) {
            let weight = self.penalties.weigh(self.from, node, self.graph.cost(self.from, node));
            if weight < self.best.0 {
                *self.best = (weight, self.from, node);
            }
        }
    }
}
