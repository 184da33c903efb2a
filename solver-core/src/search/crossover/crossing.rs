//! Crossing one pair: the changes that parent B has to offer parent A, and the choice among them.
//!
//! A child is A with one AB-cycle applied, or in the second stage a block of them, and its subtours repaired. It is
//! scored by the cost that it saves over the entropy that the population loses. The published method keeps the best
//! of thirty children, so that a large instance needs ever more generations. Here A takes the best few per cent of
//! *all* its children at once, as far as they fit together, which makes the whole run near-linear.

use std::{cmp::Reverse, collections::BinaryHeap, ops::Range};

use super::{
    blocks::Blocks,
    cycles::Cycles,
    draft::{Draft, Join},
    entropy::Entropy,
    member::Member,
    repair::repair,
};
use crate::{
    Control,
    search::{random::Rng, space::SearchSpace},
};

/// The most nodes in the AB-cycles of one child. A larger child is little but a copy of parent B, and slow to repair.
const LARGEST_CHILD: usize = 10_000;
/// The most nodes in an AB-cycle that may be the centre from which a block of cycles is grown.
const LARGEST_CENTRE: usize = 400;
/// The fewest blocks to try for each pair of parents, if they have that many cycles.
const BLOCKS: usize = 30;
/// On up to this many nodes, every child's subtours are repaired. On more, a child that changes just two edges and
/// splits the tour is skipped, because its repair nearly always fails.
const PLAIN_NODES: usize = 1500;

/// The settings for crossing a pair: how children are made and scored, and how many are taken.
#[derive(Clone, Copy)]
pub(super) struct Style<'a> {
    /// The population's edge counts, for scoring children by the entropy that they lose. With `None` they are scored by
    /// cost alone.
    pub(super) entropy: Option<&'a Entropy>,
    /// How many children a parent takes, as a share of the pair's AB-cycles. It always takes the best.
    pub(super) share: f64,
    /// Whether a child applies a block of AB-cycles (the second stage), and not a single one.
    pub(super) in_blocks: bool,
}

/// The result of crossing a pair: the new edges for parent A, not yet applied.
#[derive(Default)]
pub(super) struct Change {
    /// The edges that parent A is to get, in place of those that it has at their ends.
    pub(super) joins: Vec<Join>,
    /// How many children were tried.
    pub(super) tries: u64,
    /// How many children the joins combine.
    pub(super) taken: u64,
}

/// The buffers that one thread needs to cross pairs, kept from one pair to the next.
pub(super) struct Workspace {
    cycles: Cycles,
    blocks: Blocks,
    draft: Draft,
    /// Room for [`Draft::adopt`] to build a tour's order and edge costs in.
    spare: (Vec<u32>, Vec<i64>),
    /// For each child that gains: its score, and the start and end of its edges in `joins`.
    children: Vec<(f64, usize, usize)>,
    /// The new edges of all the children, one child after another.
    joins: Vec<Join>,
    /// The AB-cycles of the child that is being made.
    chosen: Vec<u32>,
    /// The gain that would make parent A exactly as long as B. A child with this gain is dropped, as it is most likely
    /// a copy of B.
    gain_of_copy: i64,
}

impl Workspace {
    pub(super) fn new(nodes: usize) -> Self {
        let (spare, children, joins, chosen) = Default::default();
        Self {
            cycles: Cycles::new(nodes),
            blocks: Blocks::new(nodes),
            draft: Draft::new(nodes),
            spare,
            children,
            joins,
            chosen,
            gain_of_copy: 0,
        }
    }

    /// Works out the change that parent `a` should take from parent `b`. Neither is modified.
    pub(super) fn cross(
        &mut self,
        space: &SearchSpace,
        [a, b]: [&Member; 2],
        style: Style,
        rng: &mut Rng,
        control: &dyn Control,
    ) -> Change {
        self.cycles.find(a, b, rng);
        self.gain_of_copy = if style.entropy.is_some() { a.cost - b.cost } else { 0 };
        self.children.clear();
        self.joins.clear();
        let wanted = ((self.cycles.len() as f64 * style.share + rng.fraction()) as usize).max(1);
        let tries = match style.in_blocks {
            true => self.breed_blocks(space, a, style, BLOCKS.max(2 * wanted), rng, control),
            false => self.breed_singles(space, a, style, wanted, control),
        };
        let (joins, taken) = self.combine(wanted);
        Change { joins, tries, taken }
    }

    /// Makes children of one AB-cycle each, the most promising first, and returns how many it tried. Repair seldom
    /// gains, so it stops once a cycle's score before repair cannot be among the `wanted` best.
    fn breed_singles(
        &mut self,
        space: &SearchSpace,
        parent: &Member,
        style: Style,
        wanted: usize,
        control: &dyn Control,
    ) -> u64 {
        let mut hopes: Vec<(f64, u32)> =
            (0..self.cycles.len() as u32).filter_map(|cycle| self.hope(space, cycle, style)).collect();
        hopes.sort_unstable_by(|x, y| y.0.total_cmp(&x.0).then(x.1.cmp(&y.1)));
        // Scores are positive, so their bits are in the same order.
        let (mut best, mut tries) = (BinaryHeap::new(), 0u64);
        for (hope, cycle) in hopes {
            let is_beaten =
                best.len() == wanted && best.peek().is_some_and(|&Reverse(least)| hope.to_bits() <= least);
            if is_beaten || (tries % 32 == 31 && control.should_stop()) {
                break;
            }
            self.chosen.clear();
            self.chosen.push(cycle);
            best.extend(self.breed(space, parent, style).map(|score| Reverse(score.to_bits())));
            if best.len() > wanted {
                best.pop();
            }
            tries += 1;
        }
        tries
    }

    /// Makes children of up to `count` blocks, grown around the largest cycles, and returns how many it tried.
    fn breed_blocks(
        &mut self,
        space: &SearchSpace,
        parent: &Member,
        style: Style,
        count: usize,
        rng: &mut Rng,
        control: &dyn Control,
    ) -> u64 {
        self.blocks.prepare(&self.cycles);
        let size = |cycle: &u32| self.cycles.get(*cycle as usize).len();
        let mut centres: Vec<u32> =
            (0..self.cycles.len() as u32).filter(|cycle| size(cycle) <= LARGEST_CENTRE).collect();
        centres.sort_by_key(|cycle| Reverse(size(cycle)));
        let mut tries = 0;
        for centre in centres.into_iter().take(count).take_while(|_| !control.should_stop()) {
            self.blocks.choose(&self.cycles, centre, rng, &mut self.chosen);
            let size: usize = self.chosen.iter().map(|&cycle| self.cycles.get(cycle as usize).len()).sum();
            // All the cycles together make B itself, and a second B would only make the population less varied.
            if size <= LARGEST_CHILD && (self.chosen.len() < self.cycles.len() || style.entropy.is_none()) {
                self.breed(space, parent, style);
                tries += 1;
            }
        }
        tries
    }

    /// The score that a cycle's child would have if it needed no repair, with the cycle's number. `None` if it does not
    /// gain, or is too large.
    fn hope(&self, space: &SearchSpace, cycle: u32, style: Style) -> Option<(f64, u32)> {
        let nodes = Some(self.cycles.get(cycle as usize)).filter(|nodes| nodes.len() <= LARGEST_CHILD)?;
        let edges = || alternating(nodes);
        let gain: i64 = edges().map(|[a, b, c]| space.graph.cost(a, b) - space.graph.cost(b, c)).sum();
        let kept = |entropy: &Entropy| {
            edges().map(|[a, b, c]| entropy.of_removing(a, b) + entropy.of_adding(b, c)).sum()
        };
        (gain > 0).then(|| (score(gain, style.entropy.map(kept)), cycle))
    }

    /// Makes and repairs the child of the `chosen` cycles. If it gains, adds it to `children` and returns its score.
    fn breed(&mut self, space: &SearchSpace, parent: &Member, style: Style) -> Option<f64> {
        let (draft, mut gain) = (&mut self.draft, 0);
        for &cycle in &self.chosen {
            let nodes = self.cycles.get(cycle as usize);
            let first = draft.end_toward(parent, nodes[0], nodes[1]);
            let mut end = first;
            for (pair, [_, b, c]) in alternating(nodes).enumerate() {
                let next = nodes.get(2 * pair + 3).map_or(first, |&d| draft.end_toward(parent, c, d));
                let cost = space.graph.cost(b, c);
                gain += draft.length_at(parent, end) - cost;
                draft.join((draft.across(end), next, cost));
                end = next;
            }
        }
        // Children of two edges that split the tour would be most of the repairs. Nearly all of them fail, because
        // Lin-Kernighan has already tried those moves.
        let is_plain = style.entropy.is_some() && !space.graph.directed && space.graph.nodes > PLAIN_NODES;
        let is_hopeless = is_plain && draft.cuts() == 2 && draft.trace() > 1;
        let repaired = (!is_hopeless).then(|| repair(space, parent, draft, gain));
        let score = repaired.flatten().filter(|&gain| gain != self.gain_of_copy).map(|gain| {
            let from = self.joins.len();
            self.joins.extend(draft.joins());
            let kept = |entropy: &Entropy| {
                let changes = changed_edges(draft, parent, &self.joins[from..]);
                changes
                    .map(
                        |(a, b, change)| {
                            if change > 0 { entropy.of_adding(a, b) } else { entropy.of_removing(a, b) }
                        },
                    )
                    .sum()
            };
            let score = score(gain, style.entropy.map(kept));
            self.children.push((score, from, self.joins.len()));
            score
        });
        draft.clear();
        score
    }

    /// Combines up to `wanted` of the best children, as far as they still make one tour. Returns their joins, and how
    /// many children that is.
    fn combine(&mut self, wanted: usize) -> (Vec<Join>, u64) {
        self.children.sort_by(|x, y| y.0.total_cmp(&x.0));
        let (mut all, mut taken) = (Vec::new(), 0);
        // Most children fit, so they are tried in groups, and only a group that fails is halved.
        let mut groups = Vec::from([Range { start: 0, end: self.children.len().min(wanted) }]);
        let mut checks = (400_000 / (self.joins.len() + 1)).clamp(8, 200);
        while let Some(group) = groups.pop().filter(|_| checks > 0) {
            let (before, mut count) = (all.len(), 0);
            for &(_, from, to) in &self.children[group.clone()] {
                let joins = &self.joins[from..to];
                if !joins.iter().any(|&(a, b, _)| self.draft.is_cut(a) || self.draft.is_cut(b)) {
                    joins.iter().for_each(|&join| self.draft.join(join));
                    all.extend(joins);
                    count += 1;
                }
            }
            checks -= usize::from(taken > 0);
            if count == 0 || taken + count == 1 || self.draft.trace() == 1 {
                taken += count;
                continue;
            }
            self.draft.unjoin(&all[before..]);
            all.truncate(before);
            let middle = group.start + group.len() / 2;
            groups.extend([middle..group.end, group.start..middle].into_iter().filter(|_| group.len() > 1));
        }
        self.draft.clear();
        (all, taken)
    }

    /// The edges that a change adds (with 1) and removes (with -1), for updating the [`Entropy`].
    pub(super) fn edges_of<'a>(
        &'a self,
        parent: &'a Member,
        change: &'a Change,
    ) -> impl Iterator<Item = (u32, u32, i32)> {
        changed_edges(&self.draft, parent, &change.joins)
    }

    /// Gives `parent` the edges of a change that [`Self::cross`] worked out for it.
    pub(super) fn apply(&mut self, parent: &mut Member, change: &Change) {
        change.joins.iter().for_each(|&join| self.draft.join(join));
        self.draft.adopt(parent, &mut self.spare);
    }
}

/// Walks an AB-cycle as triples `[a, b, c]`, where `ab` is an edge of parent A and `bc` the edge of B after it.
fn alternating(cycle: &[u32]) -> impl Iterator<Item = [u32; 3]> {
    (0..cycle.len()).step_by(2).map(|i| [cycle[i], cycle[i + 1], *cycle.get(i + 2).unwrap_or(&cycle[0])])
}

/// The edges that `joins` remove from the parent (with -1) and add to it (with 1), as pairs of nodes.
fn changed_edges<'a>(
    draft: &'a Draft,
    parent: &'a Member,
    joins: &'a [Join],
) -> impl Iterator<Item = (u32, u32, i32)> {
    let node = |end: u32| parent.order[end as usize / 2];
    // Each removed edge has one odd end.
    let removed = joins.iter().flat_map(|&(a, b, _)| [a, b]).filter(|end| end % 2 == 1);
    let removed = removed.map(move |end| (node(end), node(draft.across(end)), -1));
    removed.chain(joins.iter().map(move |&(a, b, _)| (node(a), node(b), 1)))
}

/// A child's score: the cost that it saves, divided by the entropy that it loses. A child that loses none beats all
/// that do.
fn score(gain: i64, entropy_gained: Option<f64>) -> f64 {
    gain as f64 / entropy_gained.map_or(1.0, |gained| (-gained).max(1e-9))
}
