//! The step sizes of the Held-Karp ascent: how far it moves the penalty of each node, and of each cluster as a whole.
//!
//! On clustered instances a plain ascent stalls, because a cluster's penalties must rise together by about its
//! distance from the rest, and single steps are far smaller than that. So each cluster of the first tree's
//! single-linkage hierarchy also moves as one, by its degree's excess times the width of the moat around it.

use super::one_tree::Edge;
use crate::{
    model::sets::Sets,
    search::graph::{Graph, NONE, Neighbors},
};

/// The single-linkage hierarchy of the nodes, with the step size by which each node and cluster moves its penalties.
pub(super) struct Clusters {
    /// The cluster that each entry is part of, or [`NONE`]. The entries are the nodes, and then the clusters in the
    /// order that they form.
    parents: Vec<u32>,
    /// Each entry's step size, as a cost. For a cluster it is the moat: how much dearer the edge that joins it to the
    /// rest is than the edge that formed it.
    moats: Vec<f64>,
}

impl Clusters {
    /// Builds the hierarchy from the edges of the first 1-tree, cheapest first.
    pub(super) fn new(graph: &Graph, near: &Neighbors, tree: &[Edge]) -> Self {
        // How much dearer a node's sixth neighbour is than its nearest: the scale of costs around it.
        let spread = |node: u32| {
            let list = near.of(node);
            list.get(5).or(list.last()).map_or(0, |far| far.cost - list[0].cost) as f64
        };
        let mut moats: Vec<f64> = (0..graph.nodes as u32).map(spread).collect();
        let mut sorted = moats.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        // A matrix full of ties has its scale only in its dearer edges.
        let among_ties = if graph.tree.is_some() { 0.1 } else { graph.instance.longest_cost() as f64 / 8.0 };
        let typical = Some(sorted[sorted.len() / 2]).filter(|&median| median > 0.0).unwrap_or(among_ties);
        moats
            .iter_mut()
            .for_each(|moat| *moat = if *moat == 0.0 { typical } else { moat.max(typical / 8.0) });

        let longest = graph.instance.longest_cost();
        let mut edges: Vec<_> =
            tree.iter().filter(|edge| edge.b < graph.dummy && edge.cost <= longest).collect();
        edges.sort_unstable_by_key(|edge| (edge.cost, edge.a, edge.b));
        let (mut sets, mut parents) = (Sets::new(graph.nodes), vec![NONE; graph.nodes]);
        let mut top: Vec<u32> = (0..graph.nodes as u32).collect();
        let mut heights = Vec::new();
        for edge in edges {
            let (roots, cluster) = ([sets.find(edge.a), sets.find(edge.b)], parents.len() as u32);
            if !sets.join(edge.a, edge.b) {
                continue;
            }
            for child in roots.map(|root| top[root as usize] as usize) {
                parents[child] = cluster;
                match child.checked_sub(graph.nodes) {
                    Some(formed) => moats[child] = (edge.cost - heights[formed]) as f64,
                    None => {
                        moats[child] =
                            moats[child].max(if graph.tree.is_some() { edge.cost as f64 } else { 0.0 })
                    }
                }
            }
            top[roots[0].min(roots[1]) as usize] = cluster;
            parents.push(NONE);
            moats.push(0.0);
            heights.push(edge.cost);
        }
        Self { parents, moats }
    }

    /// Replaces each node's excess (its degree less two) by the move of its penalty: its own step, plus those of all
    /// clusters that hold it.
    pub(super) fn spread(&self, excess: &mut Vec<f64>) {
        let nodes = excess.len();
        excess.resize(self.parents.len(), 0.0);
        for (child, &parent) in self.parents.iter().enumerate().filter(|(_, parent)| **parent != NONE) {
            excess[parent as usize] += excess[child];
        }
        for (child, &parent) in self.parents.iter().enumerate().rev() {
            let inherited = excess.get(parent as usize).copied().unwrap_or(0.0);
            excess[child] = inherited + excess[child].clamp(-2.0, 2.0) * self.moats[child];
        }
        excess.truncate(nodes);
    }
}
