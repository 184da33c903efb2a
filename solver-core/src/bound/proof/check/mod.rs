//! The checker: the only part of a proof that has to be right. It turns the linear program's duals into a lower bound
//! in integer arithmetic, and trusts nothing that the search says.
//!
//! Take any number for each node, and any number from zero up for each [`Cut`]. An edge's *reduced cost* is its cost,
//! less the numbers of its ends, less each cut's number times what the edge counts in that cut. A tour has two edges at
//! each node, and obeys each cut. So it costs at least
//!
//! ```text
//! 2 × the nodes' numbers + each cut's number × its least sum + the reduced costs of the tour's edges
//! ```
//!
//! and the last term is no less than that of the required edges and all other negative ones. Poor numbers make this
//! bound weak, and none make it false. Where a [`Domain`] says just what a cut's sum is, its number may be negative
//! too.

mod cut;
mod domain;

use std::ops::RangeFrom;

pub(super) use self::{
    cut::Cut,
    domain::{Domain, Question, sorted},
};
use crate::search::graph::Graph;

/// An edge as its two nodes, the lower first.
pub(super) type Edge = (u32, u32);

/// The checker's fixed-point unit: its numbers are costs times this, so that duals can be finer than costs.
const FINE: i128 = 1 << 24;
/// Duals are clamped to this size, in fixed point, which keeps every reduced cost far from overflowing.
const LARGEST: f64 = (1u128 << 88) as f64;

/// A node's membership in the handle, or in a domino, of one cut. The memberships of an edge's two ends show what the
/// edge counts in each cut, which its reduced cost depends on.
#[derive(Clone, Copy)]
struct Part {
    /// The number of that handle or domino. Those of all cuts are numbered together, cut by cut.
    set: u32,
    /// The cut's index in [`Verdict::of_cuts`].
    cut: u32,
    /// Which half of the domino the node is in, or `None` for a handle.
    side: Option<bool>,
}

/// The checker's result: the lower bound that a linear program's duals prove for a set of tours (a [`Domain`]), worked
/// out in integers. It also has the reduced costs that show which edges no better tour can have.
pub(super) struct Verdict<'a> {
    graph: &'a Graph,
    domain: &'a Domain,
    /// Each node's dual, in fixed point.
    of_nodes: Vec<i128>,
    /// The dual of each cut that was accepted, in fixed point.
    of_cuts: Vec<i128>,
    /// For each node, the handles and dominoes that hold it, in rising order.
    parts: Vec<Vec<Part>>,
    /// For each node, its dual plus that of each cut for each part that it has there. An edge's reduced cost is at
    /// least its cost less the reach of both ends, which rules out most edges quickly.
    reach: Vec<i128>,
    /// The lower bound, in fixed point.
    fine_bound: i128,
    /// The free edges whose reduced costs are negative, as (reduced cost, edge).
    negative: Vec<(i128, Edge)>,
}

impl<'a> Verdict<'a> {
    /// Rounds the duals to integers, and works out the bound. Cuts that are not valid, or whose duals have the wrong
    /// sign, are left out. A node's dual comes as the sum of a whole term, which may be too large for a double, and the
    /// rest.
    pub(super) fn new<'c>(
        graph: &'a Graph,
        domain: &'a Domain,
        nodes: impl Iterator<Item = (i64, f64)>,
        cuts: impl Iterator<Item = (&'c Cut, f64)>,
    ) -> Self {
        let of_nodes: Vec<i128> = nodes.map(|(whole, rest)| i128::from(whole) * FINE + round(rest)).collect();
        assert_eq!(of_nodes.len(), graph.nodes);
        let (fine_bound, reach, parts) =
            (2 * of_nodes.iter().sum::<i128>(), of_nodes.clone(), vec![Vec::new(); graph.nodes]);
        let mut verdict = Self {
            graph,
            domain,
            of_nodes,
            of_cuts: Vec::new(),
            parts,
            reach,
            fine_bound,
            negative: Vec::new(),
        };
        let mut sets = 0..;
        for (cut, price) in cuts.map(|(cut, dual)| (cut, round(dual))) {
            let (sum, is_exact) = domain.sum_of(cut);
            if (price > 0 || is_exact) && cut.is_valid(graph.nodes) {
                verdict.enter(cut, price, &mut sets);
                verdict.fine_bound += price * sum as i128;
            }
        }
        let required = domain.required.iter().map(|&(a, b)| verdict.reduced((a, b), graph.cost(a, b)));
        let (fine_bound, mut negative) =
            (verdict.fine_bound + required.sum::<i128>(), Vec::with_capacity(graph.nodes));
        verdict.each_below(0, |reduced, edge| {
            negative.push((reduced, edge));
            true
        });
        let fine_bound = negative.iter().fold(fine_bound, |sum, &(reduced, _)| sum.saturating_add(reduced));
        Self { fine_bound, negative, ..verdict }
    }

    /// Records a cut's dual `price`, and which nodes are in its handle and dominoes, so that edges' reduced costs take
    /// the cut into account. `sets` supplies a fresh number for the handle and for each domino.
    fn enter(&mut self, cut: &Cut, price: i128, sets: &mut RangeFrom<u32>) {
        let number = self.of_cuts.len() as u32;
        let mut enter = |members: &[u32], set: u32, side: Option<bool>| {
            for &node in members {
                self.parts[node as usize].push(Part { set, cut: number, side });
                self.reach[node as usize] += price.max(0);
            }
        };
        enter(&cut.handle, sets.next().unwrap_or_default(), None);
        for ([a, b], set) in cut.dominoes.iter().zip(sets) {
            enter(a, set, Some(false));
            enter(b, set, Some(true));
        }
        self.of_cuts.push(price);
    }

    /// The reduced cost of an edge with this cost, in fixed point.
    fn reduced(&self, (a, b): Edge, cost: i64) -> i128 {
        let mut reduced = i128::from(cost) * FINE - self.of_nodes[a as usize] - self.of_nodes[b as usize];
        let (mut of_a, mut of_b) = (&self.parts[a as usize][..], &self.parts[b as usize][..]);
        // The current cut, if "leaves the handle" and "is between" have so far held an odd number of times for this
        // edge.
        let mut odd = None;
        while let Some(&part) = of_a.first().into_iter().chain(of_b.first()).min_by_key(|part| part.set) {
            let side_of = |parts: &mut &[Part]| match parts.first() {
                Some(own) if own.set == part.set => parts.split_off_first().map(|own| own.side),
                _ => None,
            };
            let (counts, turns) = match (side_of(&mut of_a), side_of(&mut of_b)) {
                (Some(one), Some(other)) => (one != other, one != other),
                _ => (part.side.is_some(), part.side.is_none()),
            };
            let price = self.of_cuts[part.cut as usize];
            reduced -= if counts { price } else { 0 };
            if turns {
                odd = (odd != Some(part.cut)).then_some(part.cut);
                reduced -= if odd.is_some() { price } else { -price };
            }
        }
        reduced
    }

    /// Calls `found` with every free edge whose reduced cost is below `limit`, until `found` returns false. Returns
    /// whether it got through them all.
    fn each_below(&self, limit: i128, mut found: impl FnMut(i128, Edge) -> bool) -> bool {
        self.domain.each_edge(self.graph, |edge @ (a, b), cost| {
            if i128::from(cost) * FINE - self.reach[a as usize] - self.reach[b as usize] >= limit {
                return true;
            }
            let reduced = self.reduced(edge, cost);
            reduced >= limit || self.domain.has(edge).is_some() || found(reduced, edge)
        })
    }

    /// The lower bound as a cost: no tour of the domain costs less.
    pub(super) fn bound(&self) -> i64 {
        self.fine_bound.saturating_add(FINE - 1).div_euclid(FINE).clamp(i64::MIN.into(), i64::MAX.into())
            as i64
    }

    /// The free edges with negative reduced costs, as (reduced cost, edge). The relaxation should take in those that it
    /// lacks.
    pub(super) fn negative(&self) -> &[(i128, Edge)] {
        &self.negative
    }

    /// Shrinks the domain without losing any tour that costs less than `cutoff`. An edge is dropped if having it would
    /// lift the bound that far, and required if lacking it would. If more than `most` edges would stay, none is
    /// dropped.
    pub(super) fn narrow(&self, cutoff: i64, most: usize) -> Domain {
        let room = ((i128::from(cutoff) - 1) * FINE).saturating_sub(self.fine_bound).max(0);
        let needed = self.negative.iter().filter(|&&(reduced, _)| -reduced > room).map(|&(_, edge)| edge);
        let required = sorted(self.domain.required.iter().copied().chain(needed).collect());
        let (domain, mut listed) = (Domain { required, ..self.domain.clone() }, Vec::new());
        let fits = self.each_below(room.saturating_add(1), |_, edge| {
            listed.push(edge);
            listed.len() <= most
        });
        if fits { Domain { banned: Vec::new(), listed: Some(listed.into()), ..domain } } else { domain }
    }
}

/// Converts a dual from units of cost to fixed point. One that is not a number becomes 0.
fn round(dual: f64) -> i128 {
    (dual * FINE as f64).clamp(-LARGEST, LARGEST) as i128
}
