//! One tour of a population.

use crate::search::graph::Graph;

/// A tour of a population, indexed both by position and by node.
#[derive(Clone)]
pub(crate) struct Member {
    pub(super) order: Vec<u32>,
    /// The cost of the edge after each position.
    pub(super) lengths: Vec<i64>,
    /// Each node's position in `order`.
    pub(super) positions: Vec<u32>,
    /// Each node's two neighbours, the lower first, so that two members can be compared node by node.
    pub(super) links: Vec<[u32; 2]>,
    pub(super) cost: i64,
}

impl Member {
    pub(crate) fn new(graph: &Graph, order: Vec<u32>) -> Self {
        let lengths: Vec<i64> = crate::model::tour::edges(&order).map(|(a, b)| graph.cost(a, b)).collect();
        let (positions, links) = (vec![0; order.len()], vec![[0; 2]; order.len()]);
        let mut member = Self { cost: lengths.iter().sum(), order, lengths, positions, links };
        member.locate();
        (0..member.order.len()).for_each(|position| member.relink(member.order[position]));
        member
    }

    /// Sets `positions` from `order`.
    pub(super) fn locate(&mut self) {
        self.order.iter().zip(0..).for_each(|(&node, position)| self.positions[node as usize] = position);
    }

    /// Sets a node's `links` from its position.
    pub(super) fn relink(&mut self, node: u32) {
        let (position, last) = (self.positions[node as usize] as usize, self.order.len() - 1);
        let before = self.order[if position == 0 { last } else { position - 1 }];
        let after = self.order[if position == last { 0 } else { position + 1 }];
        self.links[node as usize] = [before.min(after), before.max(after)];
    }
}
