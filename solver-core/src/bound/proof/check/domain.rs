//! Sets of tours, and the ways to split one that lose none.

use std::sync::Arc;

use super::{Cut, Edge};
use crate::search::graph::Graph;

/// The set of tours that one subtree of a proof stands for. They have all `required` edges and no `banned` one, and
/// cross the border of each of the `sets` as often as it says. If there is a `listed` list, their other edges all come
/// from it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Domain {
    /// The edges that every tour of the domain has, sorted and with none twice.
    pub(crate) required: Vec<Edge>,
    /// The edges that no tour of the domain has, sorted and with none twice.
    pub(crate) banned: Vec<Edge>,
    /// The only other edges that its tours may have, sorted. `None` stands for all allowed edges.
    pub(crate) listed: Option<Arc<[Edge]>>,
    /// The sets of nodes that the domain was split on, as cuts without dominoes. Its tours cross a set's border 4 times
    /// or more if the flag is true, and otherwise exactly twice.
    pub(crate) sets: Vec<(Arc<Cut>, bool)>,
}

/// A question that every tour answers with yes or no, by which a domain is split in two.
pub(crate) enum Question {
    /// Does the tour have this edge?
    Has(Edge),
    /// Does the tour cross this set's border 4 times or more? If not, it crosses it twice, as that number is even.
    Leaves(Arc<Cut>),
}

/// Sorts edges, and removes those that repeat.
pub(crate) fn sorted(mut edges: Vec<Edge>) -> Vec<Edge> {
    edges.sort_unstable();
    edges.dedup();
    edges
}

impl Domain {
    /// The domain of all allowed tours.
    pub(crate) fn whole(graph: &Graph) -> Self {
        Self {
            required: sorted(graph.fixed_edges().collect()),
            banned: Vec::new(),
            listed: None,
            sets: Vec::new(),
        }
    }

    /// Splits the domain into the tours that answer no, and those that answer yes.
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

    /// `Some(true)` if the domain requires an edge, `Some(false)` if it rules the edge out, and `None` if the edge is
    /// *free*.
    pub(crate) fn has(&self, edge: Edge) -> Option<bool> {
        let is_in = |edges: &[Edge]| edges.binary_search(&edge).is_ok();
        match is_in(&self.required) {
            true => Some(true),
            false => (is_in(&self.banned) || !self.listed.as_deref().is_none_or(is_in)).then_some(false),
        }
    }

    /// The least sum that a valid cut has for any tour of the domain, and whether all of them have exactly that sum.
    /// This gives the bounds of the cut's row, which are tighter if the domain was split on that cut.
    pub(crate) fn sum_of(&self, cut: &Cut) -> (usize, bool) {
        match self.sets.iter().find(|(set, _)| **set == *cut) {
            Some(&(_, is_often)) => (if is_often { 4 } else { 2 }, !is_often),
            None => (cut.least(), false),
        }
    }

    /// Calls `look` with each edge of the domain's list, or of the whole graph if it has no list, and that edge's cost.
    /// Only edges that the instance forbids are skipped. Returns false as soon as `look` does, and otherwise true.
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

    /// Some edge that the domain neither requires nor rules out. If there is none, only its required edges can be a
    /// tour.
    pub(crate) fn free_edge(&self, graph: &Graph) -> Option<Edge> {
        let mut free = None;
        self.each_edge(graph, |edge, _| {
            free = self.has(edge).is_none().then_some(edge);
            free.is_none()
        });
        free.filter(|_| self.required.len() < graph.nodes)
    }
}
