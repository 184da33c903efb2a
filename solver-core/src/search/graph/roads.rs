//! The few edges that a tour may use, where most are forbidden or stand for "no road".

use super::Graph;
use crate::{Costs, model::instance::Adjacency};

/// A dense matrix gets lists of roads only if its cities average at most this many real edges, and at most a third of
/// the cities.
const MOST_ROADS: usize = 32;

impl Graph {
    /// Lists each node's roads: the other nodes that a real edge leads to, fixed edges apart. Returns `None` if most
    /// pairs have an edge.
    pub(super) fn find_roads(&self) -> Option<Adjacency> {
        let Costs::Matrix(matrix) = self.instance.costs() else { return None };
        let (n, exit) = (matrix.cities(), u32::from(self.directed));
        let edges = matrix.edges().filter(|&(.., value)| matrix.is_sparse() || self.instance.is_real(value));
        if !matrix.is_sparse() && edges.clone().nth((n * MOST_ROADS.min(n / 3)) >> (1 - exit)).is_some() {
            return None;
        }
        let to_dummy = (self.dummy..self.nodes as u32).flat_map(|dummy| {
            (0..self.dummy)
                .filter(move |node| !self.directed || node % 2 != dummy % 2)
                .map(move |node| (node, dummy))
        });
        let pairs = edges.map(|(from, to, _)| ((from << exit) + exit, to << exit)).chain(to_dummy);
        let pairs = pairs.filter(|&(a, b)| self.is_free(a) && self.is_free(b) && !self.is_fixed(a, b));
        Some(Adjacency::new(self.nodes, pairs.flat_map(|(a, b)| [(a, b), (b, a)])))
    }

    /// The roads, if the instance is a sparse matrix. All other edges are then forbidden, and too many to try.
    pub(crate) fn only_roads(&self) -> Option<&Adjacency> {
        self.roads.as_ref().filter(|_| self.instance.sparse_matrix().is_some())
    }
}
