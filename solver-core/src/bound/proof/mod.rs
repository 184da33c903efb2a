//! Proofs, by branch and cut (Padberg and Rinaldi 1991).
//!
//! A [`Subtree`] is the tours that have some edges and lack others. Its [`relaxation`] is solved by the [`simplex`]
//! method, with the cuts that [`separate`] finds. If that does not lift its bound to the best tour, it is split on an
//! edge.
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

/// The nanoseconds that one unit of a proof's work takes on a slow core. Work is counted in operations, so that results
/// do not depend on a clock.
const WORK_NANOSECONDS: u64 = 3;
/// The most times that set-up improves the [`Scale::shifts`]: the amounts that are taken off each node's edges where
/// costs are too large for floating point to see their differences.
const MOST_SHIFTS: usize = 4;
/// Set-up keeps new [`Scale::shifts`] only if they make a typical short edge at least this many times cheaper.
const SHIFT_GAIN: f64 = 64.0;
/// The units of work that one task of a proof gets, for each of the n² pairs of nodes.
const TASK_WORK_PER_PAIR: u64 = 100;
/// The fewest units of work that one task of a proof gets: under two seconds on a slow core.
const LEAST_TASK_WORK: u64 = 1 << 29;
/// The most units of work that one task of a proof gets: about 13 seconds on a slow core.
const MOST_TASK_WORK: u64 = 1 << 32;
/// A task on a subtree that was split fewer times than this ends at its first split, so that other workers soon have
/// something to do.
const FANNING_DEPTH: u32 = 3;

/// An open part of the branch-and-cut tree: a set of tours, its lower bound, and the linear program to go on from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Subtree {
    /// A lower bound on the cost of the subtree's tours.
    pub(crate) bound: i64,
    /// How many splits lie between the root and this subtree.
    depth: u32,
    /// The tours that the subtree holds.
    domain: Domain,
    /// How far the search for cuts had come, if a task ended in the middle of it.
    cut_search: CutSearch,
    /// The linear program's columns: each one's edge, and its status in the basis.
    edges: Vec<(Edge, Status)>,
    /// The status in the basis of each node's degree row.
    degrees: Vec<Status>,
    /// The linear program's cuts, each with the status of its row in the basis.
    cuts: Vec<(Arc<Cut>, Status)>,
}

/// A part of an instance's tours that a proof has yet to rule out, in the form that is sent to workers and stored. Only
/// a [`Solver`](crate::Solver) can decode it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Branch {
    /// A lower bound on the cost of the branch's tours.
    pub bound: i64,
    /// The encoded subtree. If empty, the branch is the root, and holds all tours.
    pub words: Arc<[u32]>,
}

impl Branch {
    /// A hash of the branch, by which a task's [`Remains`] are matched to it.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.words.iter().fold(mix(self.bound as u64), |hash, &word| mix(hash ^ u64::from(word)))
    }
}

/// The result of a proof's task: the parts of its branch that are still open. It has shown that the other parts hold
/// nothing shorter than its own best tour.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remains {
    /// A hash of the branch that the task worked on, so that the result is never taken for another branch's.
    pub fingerprint: u64,
    /// The parts that are still open. Empty if the whole branch is done.
    pub branches: Vec<Branch>,
}

/// An instance, set up for branch and cut: its graph, and the scale of its costs in the linear programs.
pub(crate) struct Prover {
    graph: Graph,
    scale: Scale,
}

/// The rule for choosing which open subtree to work on next.
#[derive(Clone, Copy)]
enum Order {
    /// Take the subtree with the least bound. With no good tour known, this does the least work.
    LeastBound,
    /// Take the newest subtree, and stop once more than `most_open` are open. With a good tour known, any order does
    /// the same work, and this keeps the fewest open.
    Deepest { most_open: usize },
}

/// How far a proof has come: the best tour, and the subtrees that might hold a better one.
pub(crate) struct Proof {
    /// The best tour that is known.
    pub(crate) best: Tour,
    /// Only tours that cost less than this are looked for, so a subtree whose bound reaches it is done.
    cutoff: i64,
    /// The subtrees that are not ruled out yet. The proof is complete once there are none.
    pub(crate) open: Vec<Subtree>,
    /// The units of work done so far.
    pub(crate) work: u64,
}

impl Proof {
    /// The lower bound proven so far: no allowed tour costs less.
    pub(crate) fn bound(&self) -> i64 {
        self.open.iter().map(|subtree| subtree.bound).fold(self.cutoff, i64::min)
    }
}

impl Prover {
    /// Sets up an instance for proofs. Returns `None` if stopped.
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

    /// Improves the [`Scale::shifts`] by the duals of the relaxation without cuts, which show what every tour pays at
    /// each node. Returns `None` if that has no optimum, or a shift would be too large.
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

    /// The subtree of all tours. Its first columns are each node's cheapest edges, the fixed edges, and those of
    /// `tour`.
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

    /// Runs one task of a proof on a branch, given the `best` tour known. Returns what is left of the branch, and the
    /// proof with the best tour now. Returns `None` if the branch is not of this instance.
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
        let work =
            (TASK_WORK_PER_PAIR * (self.graph.nodes as u64).pow(2)).clamp(LEAST_TASK_WORK, MOST_TASK_WORK);
        // The first splits are handed out at once, so that other workers soon have something to do.
        let order = Order::Deepest { most_open: if subtree.depth < FANNING_DEPTH { 1 } else { usize::MAX } };
        let proof = self.explore(vec![subtree], best.clone(), work, order, control);
        let branches =
            proof.open.iter().map(|open| Branch { bound: open.bound, words: open.to_words().into() });
        Some((Remains { fingerprint: branch.fingerprint(), branches: branches.collect() }, proof))
    }

    /// Works on the `open` subtrees and those that they split into, until none is left or about `work` units are done.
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

/// Tries a whole proof within `work` units, knowing no better tour than `start`. With few cities it always succeeds,
/// because dynamic programming takes over once the work is used up. Returns `None` if stopped during set-up.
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

/// The time that `work` units of a proof take on a slow core.
pub(crate) fn time_for(work: u64) -> Duration {
    Duration::from_nanos(work.saturating_mul(WORK_NANOSECONDS))
}

/// The units of a proof's work that a slow core does in this time.
pub(crate) fn work_within(time: Duration) -> u64 {
    (time.as_nanos() / u128::from(WORK_NANOSECONDS)) as u64
}

/// The cost that a tour must be below to be allowed, and to count as shorter than `best`. A proof drops every subtree
/// whose lower bound reaches it.
pub(crate) fn cutoff(instance: &Instance, best: &Tour) -> i64 {
    match best.forbidden_edge(instance) {
        Some(_) => instance.most_cost() + 1,
        None => best.cost() - instance.leeway(best.cost()),
    }
}
