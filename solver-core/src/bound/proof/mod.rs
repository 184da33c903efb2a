//! Proofs, by branch and cut (Padberg and Rinaldi 1991).
//!
//! A [`Subtree`] is the tours that have some edges and lack others. Its [`relaxation`] is solved by the [`simplex`] method,
//! with the cuts that [`separate`] finds. If that does not lift its bound to the best tour, it is split on an edge.
//!
//! All of that only guides. Whether a subtree or an edge may be dropped is for [`check`] alone to say.
//! Between the tasks of a job, a subtree travels as a [`Branch`] of [`words`].

mod check;
mod lists;
mod node;
mod relaxation;
mod scale;
mod separate;
mod simplex;
#[cfg(test)]
mod tests;
mod words;

use std::{sync::Arc, time::Duration};

use self::{
    check::{Cut, Domain, Edge, sorted},
    node::{CutSearch, Node},
    scale::Scale,
    separate::Separator,
    simplex::{Simplex, Status},
};
use crate::{
    Control, Instance, Tour,
    search::{
        graph::Graph,
        random::{Rng, mix},
        subsets,
    },
};

/// What a unit of work takes on a slow core.
const WORK_NANOSECONDS: u64 = 3;
/// The nodes' shifts are improved at most so many times, and only while each time makes a usual edge this much cheaper.
const MOST_SHIFTS: usize = 4;
const SHIFT_GAIN: f64 = 64.0;
/// A task's work for each pair of nodes, within limits: from half a second to several.
const TASK_WORK: (u64, [u64; 2]) = (100, [1 << 29, 1 << 32]);
const FANNING_DEPTH: u32 = 3;

/// Some of the tours, with what is known of them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Subtree {
    /// None of them costs less.
    pub(crate) bound: i64,
    /// How often it has been split from all tours.
    depth: u32,
    domain: Domain,
    cut_search: CutSearch,
    /// Its relaxation, with a basis.
    edges: Vec<(Edge, Status)>,
    degrees: Vec<Status>,
    cuts: Vec<(Arc<Cut>, Status)>,
}

/// Some of an instance's tours, as a task of a proof. Only a [`Solver`](crate::Solver) can tell which.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Branch {
    /// None of them costs less.
    pub bound: i64,
    /// With none, it is all tours.
    pub words: Arc<[u32]>,
}

impl Branch {
    pub(crate) fn fingerprint(&self) -> u64 {
        self.words.iter().fold(mix(self.bound as u64), |hash, &word| mix(hash ^ u64::from(word)))
    }
}

/// What a task has left of a branch. It has shown that the rest holds nothing shorter than its own best tour.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remains {
    /// Names the branch, so that it is never taken for another.
    pub fingerprint: u64,
    /// What is still open.
    pub branches: Vec<Branch>,
}

/// An instance, set up for proofs.
pub(crate) struct Prover {
    graph: Graph,
    scale: Scale,
}

/// Which subtree is next.
#[derive(Clone, Copy)]
enum Order {
    /// With no good tour known, this does the least work.
    LeastBound,
    /// With one, any order does the same work, and this keeps the fewest open. It ends once they are more than the most.
    Deepest { most_open: usize },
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
        let scale = Scale::new(&graph, vec![0; graph.nodes], control)?;
        let mut prover = Self { graph, scale };
        for _ in 0..if prover.graph.instance.has_vast_costs() { MOST_SHIFTS } else { 0 } {
            let Some(shifts) = prover.better_shifts(control) else { break };
            match Scale::new(&prover.graph, shifts, control)? {
                scale if scale.usual * SHIFT_GAIN <= prover.scale.usual => prover.scale = scale,
                _ => break,
            }
        }
        (!control.should_stop()).then_some(prover)
    }

    /// What every tour pays at each node, as far as the degrees alone show.
    fn better_shifts(&self, control: &dyn Control) -> Option<Vec<i64>> {
        let (best, cutoff) = (Tour::of_input(&self.graph.instance), self.graph.instance.most_cost() + 1);
        let mut proof = Proof { cutoff: cutoff.saturating_mul(2), best, open: Vec::new(), work: 0 };
        let mut separator = Separator::new(self.graph.nodes, Rng::new(0, 0));
        let node = Node::new(self, &mut proof, &mut separator, self.root(None), Simplex::default(), control);
        let duals = { node }.degree_duals()?;
        let shifted = |(shift, dual): (&i64, f64)| {
            shift.checked_add(dual as i64).filter(|sum| sum.unsigned_abs() < 1 << 56)
        };
        self.scale.shifts.iter().zip(duals).map(shifted).collect()
    }

    /// All tours. The edges of a good one are worth starting with.
    fn root(&self, tour: Option<&Tour>) -> Subtree {
        let (graph, order) = (&self.graph, tour.map(|tour| self.graph.order_of(tour)).unwrap_or_default());
        let own = crate::model::tour::edges(&order).map(|(a, b)| (a.min(b), a.max(b)));
        let own = own.filter(|&(a, b)| graph.cost(a, b) < graph.least_forbidden());
        let edges =
            sorted(own.chain(graph.fixed_edges()).chain(self.scale.first_edges.iter().copied()).collect());
        let edges = edges.into_iter().map(|edge| (edge, Status::NEW_COLUMN)).collect();
        let degrees = vec![Status::NEW_ROW; graph.nodes];
        Subtree {
            bound: i64::MIN,
            depth: 0,
            cut_search: CutSearch::default(),
            domain: Domain::whole(graph),
            edges,
            degrees,
            cuts: Vec::new(),
        }
    }

    /// One task's work on a branch: what is left of it, and the best tour. Returns `None` if it is not of this instance.
    pub(crate) fn branch_out(
        &self,
        branch: &Branch,
        best: &Tour,
        control: &dyn Control,
    ) -> Option<(Remains, Proof)> {
        let subtree = match *branch.words {
            [] => Subtree { bound: branch.bound, ..self.root(Some(best)) },
            _ => Subtree::of_words(&self.graph, branch.bound, &branch.words)?,
        };
        let work = (TASK_WORK.0 * (self.graph.nodes as u64).pow(2)).clamp(TASK_WORK.1[0], TASK_WORK.1[1]);
        // The first splits are handed out at once, so that other workers soon have something to do.
        let order = Order::Deepest { most_open: if subtree.depth < FANNING_DEPTH { 1 } else { usize::MAX } };
        let proof = self.explore(vec![subtree], best.clone(), work, order, control);
        let branches =
            proof.open.iter().map(|open| Branch { bound: open.bound, words: open.to_words().into() });
        Some((Remains { fingerprint: branch.fingerprint(), branches: branches.collect() }, proof))
    }

    /// Works on one subtree after another, until none is left or about so much `work` is done.
    fn explore(
        &self,
        open: Vec<Subtree>,
        best: Tour,
        work: u64,
        order: Order,
        control: &dyn Control,
    ) -> Proof {
        let mut proof = Proof { cutoff: cutoff(&self.graph.instance, &best), best, open, work: 0 };
        let (mut separator, mut simplex) =
            (Separator::new(self.graph.nodes, Rng::new(0, 0)), Simplex::default());
        loop {
            proof.open.retain(|subtree| subtree.bound < proof.cutoff);
            let next = match order {
                Order::LeastBound => (0..proof.open.len()).rev().min_by_key(|&place| proof.open[place].bound),
                Order::Deepest { most_open } => {
                    proof.open.len().checked_sub(1).filter(|&last| last < most_open)
                }
            };
            let Some(next) = next.filter(|_| proof.work < work && !control.should_stop()) else {
                return proof;
            };
            let subtree = proof.open.remove(next);
            let mut node = Node::new(self, &mut proof, &mut separator, subtree, simplex, control);
            node.most_work = work;
            let children = node.expand();
            node.count_work();
            simplex = node.relaxation.simplex;
            proof.open.extend(children);
        }
    }
}

/// Tries to prove an instance with so much work, knowing no better tour than `start`. Returns `None` if stopped.
/// With few cities it always succeeds: dynamic programming takes over once the work is used up.
pub(crate) fn attempt(
    instance: &Arc<Instance>,
    start: &Tour,
    work: u64,
    control: &dyn Control,
) -> Option<Proof> {
    let prover = Prover::new(instance.clone(), control)?;
    let proof = prover.explore(vec![prover.root(None)], start.clone(), work, Order::LeastBound, control);
    if proof.open.is_empty() || instance.cities() > subsets::MAX_CITIES || control.should_stop() {
        return Some(proof);
    }
    let best = subsets::cheapest(instance);
    Some(Proof { cutoff: cutoff(instance, &best), best, open: Vec::new(), ..proof })
}

/// What so much work takes on a slow core.
pub(crate) fn time_for(work: u64) -> Duration {
    Duration::from_nanos(work.saturating_mul(WORK_NANOSECONDS))
}

/// The work that a slow core does in this time.
pub(crate) fn work_within(time: Duration) -> u64 {
    (time.as_nanos() / u128::from(WORK_NANOSECONDS)) as u64
}

/// What a tour must cost less than to be allowed, and to be shorter than the best.
pub(crate) fn cutoff(instance: &Instance, best: &Tour) -> i64 {
    match best.forbidden_edge(instance) {
        Some(_) => instance.most_cost() + 1,
        None => best.cost() - instance.leeway(best.cost()),
    }
}
