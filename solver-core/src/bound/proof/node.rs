//! The work on one subtree: rounds of cuts and new edges, until it is done or better split.

use std::sync::Arc;

use super::{
    Proof, Prover, Subtree,
    check::{Cut, Domain, Edge, Question, Verdict, tour_of},
    cutoff,
    relaxation::{Relaxation, Used},
    separate::Separator,
    simplex::{End, Simplex},
};
use crate::{Control, search::random::mix};

/// Pivots between two looks at the [`Control`].
const PIVOTS: u32 = 100;
/// The most edges for each node that a domain lists.
const LISTED_EDGES: usize = 100;
/// Edges that the relaxation lacks are looked for after the first so many rounds, and then after each so many more.
const PRICING_ROUNDS: (u32, u32) = (4, 10);
/// The most of them at a node, each time.
const NEW_EDGES: u8 = 4;

/// Cuts pay while so many rounds gain a share of the gap: at the root, and below it. No gap counts as more than this
/// many usual edges for each node, as the best tour may be poor.
const WINDOW: usize = 3;
const LEAST_GAINS: [f64; 2] = [0.01, 0.1];
const LARGEST_GAP: f64 = 0.002;
/// When they do not, the passes that look for them are doubled, up to so many times.
const DOUBLINGS: [u32; 2] = [2, 1];

/// The edges that are tried for a split. The sets are one for so many nodes, within limits, and each side gets twice as
/// many pivots and a few.
const TRIED_EDGES: usize = 4;
const TRIED_SETS: (usize, [usize; 2]) = (30, [3, 8]);

pub(super) struct Node<'a, 'b> {
    pub(super) prover: &'a Prover,
    pub(super) proof: &'b mut Proof,
    pub(super) separator: &'b mut Separator,
    pub(super) relaxation: Relaxation<'a>,
    pub(super) bound: i64,
    pub(super) depth: u32,
    pub(super) cut_search: CutSearch,
    pub(super) most_work: u64,
    pub(super) control: &'b dyn Control,
}

/// How hard cuts are looked for, and what that has gained.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct CutSearch {
    pub(super) doublings: u32,
    /// Of the last rounds.
    pub(super) objectives: Vec<f64>,
}

impl<'a, 'b> Node<'a, 'b> {
    /// It has no limit on its work at first. The `simplex` only lends its memory.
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

    pub(super) fn count_work(&mut self) {
        self.proof.work +=
            std::mem::take(&mut self.relaxation.simplex.work) + std::mem::take(&mut self.separator.work);
    }

    fn must_end(&mut self) -> bool {
        self.count_work();
        self.proof.work >= self.most_work || self.control.should_stop()
    }

    /// The objective beyond which the check should agree that the subtree is done.
    fn enough(&self) -> f64 {
        let leeway = self.prover.graph.instance.leeway(self.proof.cutoff).max(1);
        self.prover.scale.objective(self.proof.cutoff - 1, 0.3 * leeway as f64)
    }

    /// What is left of the subtree: nothing, its two halves, or itself if the work is used up.
    pub(super) fn expand(&mut self) -> Vec<Subtree> {
        let (mut doubt, mut rounds, mut due) =
            (0.0, 0, if self.depth == 0 { PRICING_ROUNDS.0 } else { PRICING_ROUNDS.1 });
        loop {
            let end = self.solve(self.enough() + doubt);
            let (used, mut edges) = (self.relaxation.read(), Vec::new());
            let cuts = if end == End::Optimal { self.separate(&used) } else { Vec::new() };
            rounds += 1;
            if cuts.is_empty() || rounds >= due {
                due = rounds + PRICING_ROUNDS.1;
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
                    // The check has not agreed, so the simplex method goes on.
                    doubt = 1.0 + self.enough().abs();
                } else if cuts.is_empty() {
                    return self.split(&verdict.narrow(self.proof.cutoff, LISTED_EDGES * nodes), &used);
                }
            }
            match (self.depth, rounds, end) {
                (0, rounds, End::Optimal) if rounds == PRICING_ROUNDS.0 => self.relaxation.thin_out(edges),
                _ => self.relaxation.renew(edges),
            }
            cuts.into_iter().for_each(|cut| self.relaxation.add_cut(cut.into()));
        }
    }

    /// Solves the relaxation over all edges, without cuts. Returns each node's dual in units of cost, if it has an optimum.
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

    fn solve(&mut self, cutoff: f64) -> End {
        for _ in 0..self.prover.graph.nodes {
            match self.relaxation.simplex.solve(cutoff, PIVOTS) {
                End::OutOfPivots if !self.control.should_stop() => {}
                end => return end,
            }
        }
        End::OutOfPivots
    }

    /// The next cuts; or none, if they no longer pay.
    fn separate(&mut self, used: &[Used]) -> Vec<Cut> {
        if self.offer(used.iter().map(|used| used.edge)) || self.must_end() {
            return Vec::new();
        }
        let (objective, level) = (self.relaxation.simplex.objective(), usize::from(self.depth > 0));
        let gap = (self.enough() - objective).min(LARGEST_GAP * self.prover.graph.nodes as f64);
        let CutSearch { doublings, objectives } = &mut self.cut_search;
        let earlier = (objectives.len() >= WINDOW).then(|| objectives.remove(0));
        let mut is_slow = earlier.is_some_and(|earlier| objective - earlier < LEAST_GAINS[level] * gap);
        if is_slow && *doublings < DOUBLINGS[level] {
            (*doublings, is_slow) = (*doublings + 1, false);
            objectives.clear();
        }
        objectives.push(objective);
        loop {
            match self.separator.separate(used, self.relaxation.cuts(), 1 << *doublings) {
                (cuts, _) if cuts.is_empty() && *doublings < DOUBLINGS[level] => *doublings += 1,
                (_, true) if is_slow => return Vec::new(),
                (cuts, _) => return cuts,
            }
        }
    }

    /// Says whether some edges are a tour, and keeps it if it is the best.
    fn offer(&mut self, edges: impl ExactSizeIterator<Item = Edge>) -> bool {
        let graph = &self.prover.graph;
        let Some(order) = tour_of(edges, graph.nodes) else { return false };
        if graph.admits(&order) && graph.cost_of(&order) < self.proof.best.cost() {
            self.proof.best = graph.tour_of(&order);
            self.proof.cutoff = self.proof.cutoff.min(cutoff(&graph.instance, &self.proof.best));
            self.control.show(self.proof.best.clone());
        }
        true
    }

    /// The edges that the relaxation lacks most.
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

    /// Splits by the question for which a few pivots lift both sides most.
    fn split(&mut self, domain: &Domain, used: &[Used]) -> Vec<Subtree> {
        let mut free: Vec<_> = used.iter().filter(|used| domain.has(used.edge).is_none()).collect();
        free.sort_by_key(|used| ((used.value - 0.5).abs() * 1e6) as u32);
        let (enough, objective) = (self.enough(), self.relaxation.simplex.objective());
        let tried = (self.prover.graph.nodes / TRIED_SETS.0).clamp(TRIED_SETS.1[0], TRIED_SETS.1[1]);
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
        // With nothing fractional, rounding has kept the check from agreeing. Any edge then brings the end nearer.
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
