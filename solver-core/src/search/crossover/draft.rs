//! A child in the making: its parent, with some edges cut and their ends joined anew. The time that this takes grows
//! with the number of changes, and not with the tour.
//!
//! The node at position `p` has two *ends*: `2p` toward the position before, and `2p + 1` toward the one after. An
//! edge is a pair of ends. Between two cuts lies a stretch of the parent, and following stretches and joins finds
//! the subtours.

use super::member::Member;
use crate::search::graph::NONE;

/// A new edge of a draft: the two ends that it joins, and its cost.
pub(super) type Join = (u32, u32, i64);

/// Changes to a parent tour, kept beside it so that they are cheap to try and to undo. They may split it into subtours.
pub(super) struct Draft {
    /// For each end, the end that it is now joined to.
    mates: Vec<u32>,
    /// For each end at a cut, the cost of its new edge.
    costs: Vec<i64>,
    /// The positions after which the parent is cut. Stretch `i` ends at cut `i`; stretch 0 wraps around.
    cuts: Vec<u32>,
    /// For each position, its index in `cuts` as of the last trace, or [`NONE`] if the parent is not cut after it.
    ranks: Vec<u32>,
    /// The subtour that each stretch belongs to.
    labels: Vec<u32>,
    /// The number of nodes in each subtour.
    pub(super) sizes: Vec<u32>,
    /// The stretches, sorted by subtour.
    grouped: Vec<u32>,
    /// Subtour `i` has the stretches `grouped[groups[i]..groups[i + 1]]`.
    groups: Vec<usize>,
    /// The number of nodes in the parent tour.
    nodes: u32,
}

impl Draft {
    pub(super) fn new(nodes: usize) -> Self {
        let (costs, ranks) = (vec![0; 2 * nodes], vec![NONE; nodes]);
        let (cuts, labels, sizes, grouped, groups) = Default::default();
        let mut draft = Self {
            mates: Vec::new(),
            costs,
            cuts,
            ranks,
            labels,
            sizes,
            grouped,
            groups,
            nodes: nodes as u32,
        };
        draft.mates = (0..2 * draft.nodes).map(|end| draft.across(end)).collect();
        draft
    }

    /// The end that `end` is joined to in the unchanged parent.
    #[inline(always)]
    pub(super) fn across(&self, end: u32) -> u32 {
        let last = 2 * self.nodes - 1;
        if end == 0 || end == last { last - end } else { ((end - 1) ^ 1) + 1 }
    }

    /// The position after which the parent is cut if its edge at `end` is removed.
    #[inline(always)]
    fn cut_at(&self, end: u32) -> u32 {
        if end == 0 { self.nodes - 1 } else { (end - 1) / 2 }
    }

    /// The end of node `from` that leads to its neighbour `to` in the parent.
    #[inline(always)]
    pub(super) fn end_toward(&self, parent: &Member, from: u32, to: u32) -> u32 {
        let position = parent.positions[from as usize];
        let after = if position + 1 == self.nodes { 0 } else { position + 1 };
        2 * position + u32::from(parent.order[after as usize] == to)
    }

    /// How many of the parent's edges are cut.
    pub(super) fn cuts(&self) -> usize {
        self.cuts.len()
    }

    /// Whether the parent's edge at `end` has been removed.
    pub(super) fn is_cut(&self, end: u32) -> bool {
        self.ranks[self.cut_at(end) as usize] != NONE
    }

    /// The cost of the parent's edge at an end.
    #[inline(always)]
    pub(super) fn length_at(&self, parent: &Member, end: u32) -> i64 {
        parent.lengths[self.cut_at(end) as usize]
    }

    /// The draft's edge at `end`: the end that it leads to, and its cost.
    #[inline(always)]
    pub(super) fn edge(&self, parent: &Member, end: u32) -> (u32, i64) {
        let cut = self.cut_at(end) as usize;
        (
            self.mates[end as usize],
            if self.ranks[cut] == NONE { parent.lengths[cut] } else { self.costs[end as usize] },
        )
    }

    /// Joins two ends. Their old mates must be joined too before the subtours are traced.
    #[inline(always)]
    pub(super) fn join(&mut self, (a, b, cost): Join) {
        for (own, other) in [(a, b), (b, a)] {
            (self.mates[own as usize], self.costs[own as usize]) = (other, cost);
            let cut = self.cut_at(own);
            if self.ranks[cut as usize] == NONE {
                self.ranks[cut as usize] = 0;
                self.cuts.push(cut);
            }
        }
    }

    /// Restores the parent's edges at these joins' ends.
    pub(super) fn unjoin(&mut self, joins: &[Join]) {
        for end in joins.iter().flat_map(|&(a, b, _)| [a, b]) {
            let cut = self.cut_at(end);
            (self.mates[end as usize], self.ranks[cut as usize]) = (self.across(end), NONE);
        }
        self.cuts.retain(|&cut| self.ranks[cut as usize] != NONE);
    }

    /// Restores the parent.
    pub(super) fn clear(&mut self) {
        while let Some(cut) = self.cuts.pop() {
            let (end, across) = (2 * cut + 1, self.across(2 * cut + 1));
            (self.mates[end as usize], self.mates[across as usize], self.ranks[cut as usize]) =
                (across, end, NONE);
        }
    }

    /// The edges that differ from the parent's.
    pub(super) fn joins(&self) -> impl Iterator<Item = Join> {
        let ends = self.cuts.iter().flat_map(|&cut| [2 * cut + 1, self.across(2 * cut + 1)]);
        let joins = ends.map(|end| (end, self.mates[end as usize], self.costs[end as usize]));
        joins.filter(|&(end, mate, _)| end < mate && mate != self.across(end))
    }

    /// The first position of a stretch, and its number of nodes, as of the last [`Self::trace`].
    #[inline(always)]
    fn stretch(&self, stretch: usize) -> (u32, u32) {
        let (before, wrap) =
            if stretch == 0 { (self.labels.len() - 1, self.nodes) } else { (stretch - 1, 0) };
        (self.cuts[before] + 1, self.cuts[stretch] + wrap - self.cuts[before])
    }

    /// The first position and the number of nodes of each stretch in a subtour, as of the last [`Self::trace`].
    pub(super) fn stretches(&self, subtour: u32) -> impl Iterator<Item = (u32, u32)> {
        let own = &self.grouped[self.groups[subtour as usize]..self.groups[subtour as usize + 1]];
        own.iter().map(|&stretch| self.stretch(stretch as usize))
    }

    /// The subtour that holds a position, as of the last [`Self::trace`].
    #[inline(always)]
    pub(super) fn label_at(&self, position: u32) -> u32 {
        let stretch = self.cuts[..self.labels.len()].partition_point(|&cut| cut < position);
        self.labels[if stretch == self.labels.len() { 0 } else { stretch }]
    }

    /// Passes through the stretch that begins at the end `entered`. Returns that stretch, and the end at its far side.
    #[inline(always)]
    fn pass(&self, entered: u32) -> (usize, u32) {
        let (rank, count) = (self.ranks[self.cut_at(entered) as usize] as usize, self.cuts.len());
        if entered.is_multiple_of(2) {
            let stretch = if rank + 1 == count { 0 } else { rank + 1 };
            (stretch, 2 * self.cuts[stretch] + 1)
        } else {
            (rank, self.across(2 * self.cuts[if rank == 0 { count - 1 } else { rank - 1 }] + 1))
        }
    }

    /// Finds the subtours, and returns their number.
    pub(super) fn trace(&mut self) -> usize {
        // Mostly a few cuts have been added to sorted ones, which the stable sort notices.
        self.cuts.sort();
        self.cuts.iter().zip(0..).for_each(|(&cut, rank)| self.ranks[cut as usize] = rank);
        self.labels.clear();
        self.labels.resize(self.cuts.len(), NONE);
        self.sizes.clear();
        self.grouped.clear();
        self.groups.clear();
        self.groups.push(0);
        for first in 0..self.cuts.len() {
            let (mut stretch, mut left, mut size) = (first, 2 * self.cuts[first] + 1, 0);
            while self.labels[stretch] == NONE {
                self.labels[stretch] = self.sizes.len() as u32;
                self.grouped.push(stretch as u32);
                size += self.stretch(stretch).1;
                (stretch, left) = self.pass(self.mates[left as usize]);
            }
            if size > 0 {
                self.sizes.push(size);
                self.groups.push(self.grouped.len());
            }
        }
        self.sizes.len()
    }

    /// Rewrites the parent to be this draft, which must be a single tour, and clears the draft. `spare` is room to
    /// build the new tour in.
    pub(super) fn adopt(&mut self, parent: &mut Member, spare: &mut (Vec<u32>, Vec<i64>)) {
        if self.trace() == 0 {
            return;
        }
        let (order, lengths) = spare;
        order.clear();
        lengths.clear();
        let mut entered = self.across(2 * self.cuts[self.cuts.len() - 1] + 1);
        let mut touched = Vec::with_capacity(2 * self.cuts.len());
        for _ in 0..self.cuts.len() {
            let (stretch, left) = self.pass(entered);
            let ((first, length), from) = (self.stretch(stretch), order.len());
            let (first, n) = (first as usize, self.nodes as usize);
            let end = first + length as usize;
            for part in [first..end.min(n), 0..end.saturating_sub(n)] {
                order.extend_from_slice(&parent.order[part.clone()]);
                lengths.extend_from_slice(&parent.lengths[part]);
            }
            parent.cost += self.costs[left as usize] - lengths.pop().unwrap_or_default();
            if entered % 2 == 1 {
                order[from..].reverse();
                lengths[from..].reverse();
            }
            lengths.push(self.costs[left as usize]);
            touched.extend([order[from], order[order.len() - 1]]);
            entered = self.mates[left as usize];
        }
        std::mem::swap(order, &mut parent.order);
        std::mem::swap(lengths, &mut parent.lengths);
        parent.locate();
        touched.into_iter().for_each(|node| parent.relink(node));
        self.clear();
    }
}
