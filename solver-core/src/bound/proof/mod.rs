//! Proofs, by branch and cut (Padberg and Rinaldi 1991).
//!
//! A [`Subtree`] is the tours that have some edges and lack others. Its [`relaxation`] is solved by the [`simplex`] method,
//! with the cuts that [`separate`] finds. If that does not lift its bound to the best tour, it is split on an edge.
//!
//! All of that only guides. Whether a subtree or an edge may be dropped is for [`check`] alone to say.

mod check;
mod lists;
mod node;
mod relaxation;
mod separate;
mod simplex;
#[cfg(test)]
mod tests;

use std::{sync::Arc, time::Duration};

use self::{
    check::{Cut, Domain, Edge, sorted},
    node::{Effort, Node},
    relaxation::{Relaxation, Scale},
    separate::Separator,
    simplex::{Simplex, Status},
};
use crate::{
    Control, Instance, Tour,
    search::{
        graph::{Graph, Nearest},
        random::{Rng, mix},
    },
};

/// What a unit of work takes on a slow core.
const WORK_NANOSECONDS: u64 = 3;
/// Of each node, in the first relaxation. Others come as the duals ask for them.
const FIRST_EDGES: usize = 7;

/// Some of the tours, with what is known of them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Subtree {
    /// None of them costs less.
    pub(crate) bound: i64,
    /// How often it has been split from all tours.
    depth: u32,
    domain: Domain,
    effort: Effort,
    /// Its relaxation, with a basis.
    edges: Vec<(Edge, Status)>,
    degrees: Vec<Status>,
    cuts: Vec<(Arc<Cut>, Status)>,
}

/// An instance, set up for proofs.
pub(crate) struct Prover {
    graph: Graph,
    scale: Scale,
    first_edges: Vec<Edge>,
}

/// How far a proof has come.
pub(crate) struct Proof {
    /// The best tour that is known.
    pub(crate) best: Tour,
    /// Only tours that cost less are looked for.
    cutoff: i64,
    pub(crate) open: Vec<Subtree>,
    pub(crate) work: u64,
}

impl Proof {
    /// No allowed tour costs less.
    pub(crate) fn bound(&self) -> i64 {
        self.open.iter().map(|subtree| subtree.bound).fold(self.cutoff, i64::min)
    }
}

impl Prover {
    /// Returns `None` if stopped.
    pub(crate) fn new(instance: Arc<Instance>, control: &dyn Control) -> Option<Self> {
        let graph = Graph::of_every_city(instance, control)?;
        let (nodes, mut first_edges, mut sizes) =
            (graph.nodes as u32, Vec::with_capacity(8 * graph.nodes), Vec::with_capacity(graph.nodes));
        for a in 0..nodes {
            let mut nearest = Nearest::new(FIRST_EDGES, graph.least_forbidden());
            // Neighbours in space have close numbers. In a matrix, equal costs must not send every node to the same few.
            let first = (mix(a.into()) % u64::from(nodes)) as u32;
            let first = if graph.tree.is_some() { a.saturating_sub(3) } else { first };
            for b in (first..first + nodes).map(|b| if b < nodes { b } else { b - nodes }).filter(|&b| b != a)
            {
                nearest.offer(graph.cost(a, b), b);
            }
            first_edges.extend(nearest.nodes().map(|b| (a.min(b), a.max(b))));
            sizes.extend(nearest.nodes().map(|b| graph.cost(a, b).abs()).filter(|&size| size > 0).nth(1));
            if a % 64 == 63 && control.should_stop() {
                return None;
            }
        }
        sizes.sort_unstable();
        let unit =
            sizes.get(sizes.len() / 2).map_or(1, |&size| size.max(graph.instance.longest_cost() >> 30));
        let room = graph.instance.leeway(unit.saturating_mul(nodes.into())).max(1);
        Some(Self { scale: Scale::new(unit as f64, room as f64, graph.nodes), graph, first_edges })
    }

    /// All tours. The edges of a good one are worth starting with.
    pub(crate) fn root(&self, tour: Option<&Tour>) -> Subtree {
        let (graph, order) = (&self.graph, tour.map(|tour| self.graph.order_of(tour)).unwrap_or_default());
        let own = crate::model::tour::edges(&order).map(|(a, b)| (a.min(b), a.max(b)));
        let own = own.filter(|&(a, b)| graph.cost(a, b) < graph.least_forbidden());
        let edges = sorted(own.chain(graph.fixed_edges()).chain(self.first_edges.iter().copied()).collect());
        let edges = edges.into_iter().map(|edge| (edge, Status::NEW_COLUMN)).collect();
        let degrees = vec![Status::NEW_ROW; graph.nodes];
        Subtree {
            bound: i64::MIN,
            depth: 0,
            effort: Effort::default(),
            domain: Domain::whole(graph),
            edges,
            degrees,
            cuts: Vec::new(),
        }
    }

    /// Works on the subtree with the least bound, again and again, until none is left or about so much `work` is done.
    pub(crate) fn explore(&self, open: Vec<Subtree>, best: Tour, work: u64, control: &dyn Control) -> Proof {
        let mut proof = Proof { cutoff: cutoff(&self.graph.instance, &best), best, open, work: 0 };
        let (mut separator, mut simplex) =
            (Separator::new(self.graph.nodes, Rng::new(0, 0)), Simplex::default());
        loop {
            proof.open.retain(|subtree| subtree.bound < proof.cutoff);
            let least = (0..proof.open.len()).rev().min_by_key(|&place| proof.open[place].bound);
            let Some(least) = least.filter(|_| proof.work < work && !control.should_stop()) else {
                return proof;
            };
            let mut subtree = proof.open.remove(least);
            let (bound, depth, effort) = (subtree.bound, subtree.depth, std::mem::take(&mut subtree.effort));
            let relaxation = Relaxation::new(&self.graph, self.scale, subtree, simplex);
            let (proof, separator) = (&mut proof, &mut separator);
            let mut node = Node {
                prover: self,
                proof,
                separator,
                relaxation,
                bound,
                depth,
                effort,
                most_work: work,
                control,
            };
            let children = node.expand();
            node.count_work();
            simplex = node.relaxation.simplex;
            proof.open.extend(children);
        }
    }
}

/// Tries to prove an instance with so much work, knowing no better tour than `start`. Returns `None` if stopped.
pub(crate) fn attempt(
    instance: &Arc<Instance>,
    start: &Tour,
    work: u64,
    control: &dyn Control,
) -> Option<Proof> {
    let prover = Prover::new(instance.clone(), control)?;
    Some(prover.explore(vec![prover.root(None)], start.clone(), work, control))
}

/// What so much work takes on a slow core.
pub(crate) fn time_for(work: u64) -> Duration {
    Duration::from_nanos(work.saturating_mul(WORK_NANOSECONDS))
}

/// What a tour must cost less than to be allowed, and to be shorter than the best.
fn cutoff(instance: &Instance, best: &Tour) -> i64 {
    match best.forbidden_edge(instance) {
        Some(_) => instance.most_cost() + 1,
        None => best.cost() - instance.leeway(best.cost()),
    }
}
