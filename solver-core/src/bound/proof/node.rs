//! The work on one subtree of a proof: rounds that add cuts and edges to its linear program, until the subtree is ruled
//! out or is better split in two.

use std::sync::Arc;

use super::{
    Proof, Prover, Subtree,
    check::{Cut, Domain, Edge, Question, Verdict},
    cutoff,
    relaxation::{Relaxation, Used},
    separate::Separator,
    simplex::{End, Simplex},
};
use crate::{Control, model::tour::order_of_edges, search::random::mix};

/// How many pivots pass between two checks of the [`Control`].
const PIVOTS: u32 = 100;
/// Limits the memory of a subtree. When one is split, its halves get an explicit list of the edges that a better tour
/// could still have, but only if there are at most this many for each node. Otherwise no edge is ruled out.
const LISTED_EDGES: usize = 100;
/// The round of cuts after which the root is first *priced*: checked over all edges for those that the relaxation
/// lacks.
const FIRST_PRICING_ROUND: u32 = 4;
/// The most rounds of cuts between two pricings, which look for edges that the relaxation lacks.
const PRICING_PERIOD: u32 = 10;
/// The most edges at any one node that are added to the linear program in one round.
const NEW_EDGES: u8 = 4;

/// How many rounds of cuts the objective's gain is measured over, to judge whether cuts still pay.
const WINDOW: usize = 3;
/// At the root, cuts pay while [`WINDOW`] rounds close at least this share of the gap to the best tour.
const ROOT_LEAST_GAIN: f64 = 0.01;
/// Below the root, cuts pay while [`WINDOW`] rounds close at least this share of the gap to the best tour.
const BRANCH_LEAST_GAIN: f64 = 0.1;
/// A cap on the gap to the best tour, when judging whether cuts close enough of it to go on. It is in the linear
/// program's units (about one short edge) for each node. The best tour may be poor, and the true gap far smaller.
const LARGEST_GAP: f64 = 0.002;
/// How many times the root may double the passes that look for cuts, when cuts stop paying or none is found.
const ROOT_DOUBLINGS: u32 = 2;
/// How many times a subtree below the root may double the passes that look for cuts.
const BRANCH_DOUBLINGS: u32 = 1;

/// How many edges with fractional values are tried out, by a few pivots each, when choosing what to split a subtree on.
const TRIED_EDGES: usize = 4;
/// A subtree can be split on how often a tour crosses the border of a set of nodes. One such set is tried out for every
/// this many nodes of the graph.
const NODES_PER_TRIED_SET: usize = 30;
/// The least limit on how many sets of nodes are tried out for splitting a subtree, however small the graph.
const FEWEST_TRIED_SETS: usize = 3;
/// The most sets of nodes that are tried out for splitting a subtree, however large the graph.
const MOST_TRIED_SETS: usize = 8;

/// A node of the branch-and-cut tree while it is worked on: a [`Subtree`] with its linear program loaded.
pub(super) struct Node<'a, 'b> {
    pub(super) prover: &'a Prover,
    pub(super) proof: &'b mut Proof,
    pub(super) separator: &'b mut Separator,
    pub(super) relaxation: Relaxation<'a>,
    /// The best lower bound that the checker has confirmed for the subtree.
    pub(super) bound: i64,
    /// How many splits lie between the root and this subtree.
    pub(super) depth: u32,
    pub(super) cut_search: CutSearch,
    /// The work on the subtree ends once [`Proof::work`] has reached this.
    pub(super) most_work: u64,
    pub(super) control: &'b dyn Control,
}

/// The state of a subtree's search for cuts: how hard it looks, and what the last rounds have gained.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct CutSearch {
    /// The separator makes 2 to this power passes in each round.
    pub(super) doublings: u32,
    /// The relaxation's objective in each of the last rounds, up to [`WINDOW`] of them, oldest first.
    pub(super) objectives: Vec<f64>,
}

impl<'a, 'b> Node<'a, 'b> {
    /// Loads a subtree's linear program, with no limit on its work yet. The `simplex` only lends its memory.
    pub(super) fn new(
        prover: &'a Prover,
        proof: &'b mut Proof,
        separator: &'b mut Separator,
        mut subtree: Subtree,
        simplex: Simplex,
        control: &'b dyn Control,
    ) -> Self {
        let (bound, depth, cut_search) =
            (subtree.bound, subtree.depth, std::mem::take(&mut subtree.cut_search));
        let relaxation = Relaxation::new(&prover.graph, &prover.scale, subtree, simplex);
        Self { prover, proof, separator, relaxation, bound, depth, cut_search, most_work: u64::MAX, control }
    }

    /// Moves the work that the simplex method and the separator have counted into the proof's total.
    pub(super) fn count_work(&mut self) {
        self.proof.work +=
            std::mem::take(&mut self.relaxation.simplex.work) + std::mem::take(&mut self.separator.work);
    }

    /// Whether the work is used up, or the control says to stop.
    fn must_end(&mut self) -> bool {
        self.count_work();
        self.proof.work >= self.most_work || self.control.should_stop()
    }

    /// The objective at which solving the linear program can stop: beyond it, the checker should agree that the subtree
    /// holds no better tour.
    fn enough(&self) -> f64 {
        let leeway = self.prover.graph.instance.leeway(self.proof.cutoff).max(1);
        self.prover.scale.objective(self.proof.cutoff - 1, 0.3 * leeway as f64)
    }

    /// Adds cuts and edges round after round, and returns what is left of the subtree: nothing, its two halves, or
    /// itself if the work is used up.
    pub(super) fn expand(&mut self) -> Vec<Subtree> {
        let (mut doubt, mut rounds, mut due) =
            (0.0, 0, if self.depth == 0 { FIRST_PRICING_ROUND } else { PRICING_PERIOD });
        loop {
            let end = self.solve(self.enough() + doubt);
            let (used, mut edges) = (self.relaxation.read(), Vec::new());
            let cuts = if end == End::Optimal { self.separate(&used) } else { Vec::new() };
            rounds += 1;
            if cuts.is_empty() || rounds >= due {
                due = rounds + PRICING_PERIOD;
                let must_end = self.must_end();
                let (verdict, nodes) = (self.relaxation.verdict(), self.prover.graph.nodes);
                let listed = self.relaxation.domain.listed.as_ref();
                self.proof.work +=
                    listed.map_or(2 * nodes * nodes + 300 * nodes, |listed| 50 * listed.len()) as u64;
                self.bound = self.bound.max(verdict.bound());
                if self.bound >= self.proof.cutoff {
                    return Vec::new();
                }
                edges = self.wanted_edges(&verdict);
                if must_end {
                    self.relaxation.renew(edges);
                    let (domain, cut_search) = (self.relaxation.domain.clone(), self.cut_search.clone());
                    return vec![self.relaxation.subtree(domain, self.bound, self.depth, cut_search)];
                } else if !edges.is_empty() {
                    self.cut_search.objectives.clear();
                } else if end == End::CutOff && doubt == 0.0 {
                    // The checker has not agreed, so the simplex method goes on to a higher cutoff.
                    doubt = 1.0 + self.enough().abs();
                } else if cuts.is_empty() {
                    return self.split(&verdict.narrow(self.proof.cutoff, LISTED_EDGES * nodes), &used);
                }
            }
            match (self.depth, rounds, end) {
                (0, rounds, End::Optimal) if rounds == FIRST_PRICING_ROUND => self.relaxation.thin_out(edges),
                _ => self.relaxation.renew(edges),
            }
            cuts.into_iter().for_each(|cut| self.relaxation.add_cut(cut.into()));
        }
    }

    /// Solves the relaxation over all edges, without cuts. Returns each node's dual in units of cost, if it has an
    /// optimum.
    pub(super) fn degree_duals(&mut self) -> Option<Vec<f64>> {
        loop {
            let end = self.solve(self.enough());
            let edges = self.wanted_edges(&self.relaxation.verdict());
            if edges.is_empty() || self.control.should_stop() {
                let duals = self.relaxation.simplex.duals().map(|dual| dual * self.prover.scale.unit);
                return (end == End::Optimal).then(|| duals.collect());
            }
            self.relaxation.renew(edges);
        }
    }

    /// Solves the relaxation, or stops once its objective passes `cutoff`. It checks the control between batches of
    /// pivots.
    fn solve(&mut self, cutoff: f64) -> End {
        for _ in 0..self.prover.graph.nodes {
            match self.relaxation.simplex.solve(cutoff, PIVOTS) {
                End::OutOfPivots if !self.control.should_stop() => {}
                end => return end,
            }
        }
        End::OutOfPivots
    }

    /// Looks for cuts that the solution `used` violates. Returns none if the solution is a tour, the work is used up,
    /// or cuts no longer pay.
    fn separate(&mut self, used: &[Used]) -> Vec<Cut> {
        if self.offer(used.iter().map(|used| used.edge)) || self.must_end() {
            return Vec::new();
        }
        let objective = self.relaxation.simplex.objective();
        let (least_gain, most_doublings) = if self.depth == 0 {
            (ROOT_LEAST_GAIN, ROOT_DOUBLINGS)
        } else {
            (BRANCH_LEAST_GAIN, BRANCH_DOUBLINGS)
        };
        let gap = (self.enough() - objective).min(LARGEST_GAP * self.prover.graph.nodes as f64);
        let CutSearch { doublings, objectives } = &mut self.cut_search;
        let earlier = (objectives.len() >= WINDOW).then(|| objectives.remove(0));
        let mut is_slow = earlier.is_some_and(|earlier| objective - earlier < least_gain * gap);
        if is_slow && *doublings < most_doublings {
            (*doublings, is_slow) = (*doublings + 1, false);
            objectives.clear();
        }
        objectives.push(objective);
        loop {
            match self.separator.separate(used, self.relaxation.cuts(), 1 << *doublings) {
                (cuts, _) if cuts.is_empty() && *doublings < most_doublings => *doublings += 1,
                (_, true) if is_slow => return Vec::new(),
                (cuts, _) => return cuts,
            }
        }
    }

    /// Returns whether `edges` form a tour, and keeps that tour if it is the best so far.
    fn offer(&mut self, edges: impl ExactSizeIterator<Item = Edge>) -> bool {
        let graph = &self.prover.graph;
        let Some(order) = order_of_edges(edges, graph.nodes) else { return false };
        if graph.admits(&order) && graph.cost_of(&order) < self.proof.best.cost() {
            self.proof.best = graph.tour_of(&order);
            self.proof.cutoff = self.proof.cutoff.min(cutoff(&graph.instance, &self.proof.best));
            self.control.show(self.proof.best.clone());
        }
        true
    }

    /// The edges to add to the relaxation: those that it lacks with the most negative reduced costs, a few at each
    /// node.
    fn wanted_edges(&self, verdict: &Verdict) -> Vec<Edge> {
        let mut wanted: Vec<_> =
            verdict.negative().iter().filter(|&&(_, edge)| !self.relaxation.has_edge(edge)).collect();
        wanted.sort_unstable_by_key(|&&(reduced, (a, b))| (reduced, mix(u64::from(a) << 32 | u64::from(b))));
        let mut added = vec![0; self.prover.graph.nodes];
        let has_room = |&(a, b): &Edge| {
            let has_room = added[a as usize] < NEW_EDGES && added[b as usize] < NEW_EDGES;
            [a, b].into_iter().for_each(|end| added[end as usize] += u8::from(has_room));
            has_room
        };
        wanted.into_iter().map(|&(_, edge)| edge).filter(has_room).collect()
    }

    /// Splits the subtree in two by strong branching: of a few edges and sets, it takes the one for which a few pivots
    /// lift both halves' objectives most. Returns nothing if no edge is left to split on.
    fn split(&mut self, domain: &Domain, used: &[Used]) -> Vec<Subtree> {
        let mut free: Vec<_> = used.iter().filter(|used| domain.has(used.edge).is_none()).collect();
        free.sort_by_key(|used| ((used.value - 0.5).abs() * 1e6) as u32);
        let (enough, objective) = (self.enough(), self.relaxation.simplex.objective());
        let tried = (self.prover.graph.nodes / NODES_PER_TRIED_SET).clamp(FEWEST_TRIED_SETS, MOST_TRIED_SETS);
        let score = |relaxation: &mut Relaxation, variable: usize, answers: [[f64; 2]; 2]| {
            let gain = |bounds| {
                relaxation.simplex.probe(variable, bounds, enough, 2 * tried as u32 + 4).min(enough)
                    - objective
            };
            answers.map(gain).iter().map(|gain| gain + 1e-6).product::<f64>()
        };
        let mut scored = Vec::new();
        for used in free.iter().take(TRIED_EDGES).filter(|used| used.value < 1.0 - 1e-6) {
            scored.push((
                score(&mut self.relaxation, used.column as usize, [[0.0; 2], [1.0; 2]]),
                Question::Has(used.edge),
            ));
        }
        let sets = self.separator.undecided(if scored.is_empty() { 0 } else { tried });
        for set in sets.into_iter().filter(|set| domain.sum_of(set) == (2, false)).map(Arc::new) {
            self.relaxation.add_cut(set.clone());
            let (variable, twice) = self.relaxation.last_row();
            let answers = [[twice; 2], [twice + 2.0, f64::INFINITY]];
            scored.push((score(&mut self.relaxation, variable, answers), Question::Leaves(set)));
        }
        // With nothing fractional, rounding has kept the checker from agreeing. Splitting on any edge then brings the
        // end nearer.
        let any = || {
            free.first()
                .map(|used| used.edge)
                .or_else(|| domain.free_edge(&self.prover.graph))
                .map(Question::Has)
        };
        match scored.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, question)| question).or_else(any)
        {
            Some(question) => domain
                .split(question)
                .map(|half| self.relaxation.subtree(half, self.bound, self.depth + 1, CutSearch::default()))
                .into(),
            None => {
                self.offer(domain.required.iter().copied());
                Vec::new()
            }
        }
    }
}
