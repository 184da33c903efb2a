//! Sets of tours, and the ways to split one that lose none.

use std::sync::Arc;

use super::{Cut, Edge};
use crate::search::graph::{Graph, NONE};

/// The tours that have all the required edges, none of the banned, and otherwise only listed ones.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Domain {
    /// These are sorted, with no edge twice.
    pub(crate) required: Vec<Edge>,
    pub(crate) banned: Vec<Edge>,
    /// With none, every allowed edge is listed.
    pub(crate) listed: Option<Arc<[Edge]>>,
    /// Cuts without dominoes whose sum is just 2; or, if true, 4 or more.
    pub(crate) sets: Vec<(Arc<Cut>, bool)>,
}

/// A question that every tour answers with yes or no.
pub(crate) enum Question {
    /// Does it have this edge?
    Has(Edge),
    /// Does it leave this set 4 times or more? If not, it leaves it twice, as that number is even.
    Leaves(Arc<Cut>),
}

pub(crate) fn sorted(mut edges: Vec<Edge>) -> Vec<Edge> {
    edges.sort_unstable();
    edges.dedup();
    edges
}

impl Domain {
    /// All allowed tours.
    pub(crate) fn whole(graph: &Graph) -> Self {
        Self {
            required: sorted(graph.fixed_edges().collect()),
            banned: Vec::new(),
            listed: None,
            sets: Vec::new(),
        }
    }

    /// Its tours that say no, and those that say yes.
    pub(crate) fn split(&self, question: Question) -> [Self; 2] {
        let (mut no, mut yes) = (self.clone(), self.clone());
        match question {
            Question::Has(edge) => {
                no.banned = sorted([&self.banned[..], &[edge]].concat());
                yes.required = sorted([&self.required[..], &[edge]].concat());
            }
            Question::Leaves(cut) => {
                assert!(cut.dominoes.is_empty());
                no.sets.push((cut.clone(), false));
                yes.sets.push((cut, true));
            }
        }
        [no, yes]
    }

    /// Whether its tours have an allowed edge, if they all agree on that.
    pub(crate) fn has(&self, edge: Edge) -> Option<bool> {
        let is_in = |edges: &[Edge]| edges.binary_search(&edge).is_ok();
        match is_in(&self.required) {
            true => Some(true),
            false => (is_in(&self.banned) || !self.listed.as_deref().is_none_or(is_in)).then_some(false),
        }
    }

    /// The least sum of a valid cut for its tours, and whether that is also the greatest.
    pub(crate) fn sum_of(&self, cut: &Cut) -> (usize, bool) {
        match self.sets.iter().find(|(set, _)| **set == *cut) {
            Some(&(_, is_often)) => (if is_often { 4 } else { 2 }, !is_often),
            None => (cut.least(), false),
        }
    }

    /// Shows `look` each listed edge with its cost, until it says false. Returns whether it never did.
    #[inline(always)]
    pub(super) fn each_edge(&self, graph: &Graph, mut look: impl FnMut(Edge, i64) -> bool) -> bool {
        let forbidden = graph.least_forbidden();
        let mut look = |(a, b): Edge| {
            Some(graph.cost(a, b)).filter(|&cost| cost < forbidden).is_none_or(|cost| look((a, b), cost))
        };
        match &self.listed {
            Some(listed) => listed.iter().all(|&edge| look(edge)),
            None => (0..graph.nodes as u32).all(|a| (a + 1..graph.nodes as u32).all(|b| look((a, b)))),
        }
    }

    /// An edge that its tours may differ in. If there is none, it has no tour but that of its required edges.
    pub(crate) fn free_edge(&self, graph: &Graph) -> Option<Edge> {
        let mut free = None;
        self.each_edge(graph, |edge, _| {
            free = self.has(edge).is_none().then_some(edge);
            free.is_none()
        });
        free.filter(|_| self.required.len() < graph.nodes)
    }
}

/// The nodes in the order of some edges, if those are a tour.
pub(crate) fn tour_of(edges: impl ExactSizeIterator<Item = Edge>, nodes: usize) -> Option<Vec<u32>> {
    let mut links = (edges.len() == nodes).then(|| vec![[NONE; 2]; nodes])?;
    for (own, other) in edges.flat_map(|(a, b)| [(a, b), (b, a)]) {
        *links[own as usize].iter_mut().find(|link| **link == NONE)? = other;
    }
    let onward = |&(node, before): &(u32, u32)| {
        links[node as usize]
            .into_iter()
            .find(|&next| next != before)
            .filter(|&next| next != 0)
            .map(|next| (next, node))
    };
    let order: Vec<u32> = std::iter::successors(Some((0, NONE)), onward).map(|(node, _)| node).collect();
    (order.len() == nodes).then_some(order)
}
