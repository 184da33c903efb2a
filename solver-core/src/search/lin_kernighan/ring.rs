//! The tour that Lin-Kernighan changes, built so that trying a 2-opt exchange and undoing it is cheap. Most exchanges
//! are undone.
//!
//! An exchange changes the four links at once, but its reversal only joins a short list of pending ones, through
//! which positions are mapped. Taking it back is then free, and the [`TwoLevel`] list sees only what lasts.

use std::hint::select_unpredictable as select;

use super::two_level::TwoLevel;
use crate::search::random::mix;

/// The tour that Lin-Kernighan works on, with 2-opt exchanges that are cheap to take back.
pub(super) struct Ring {
    list: TwoLevel,
    /// The reversals that `list` has not carried out yet, each as its first position and its length less one. They
    /// belong to the last entries of `journal`.
    pending: Vec<(u32, u32)>,
    /// The exchanges that can be taken back, each with the weights of the edges that it removed.
    journal: Vec<([u32; 4], [i64; 2])>,
}

/// A node's position and neighbours in the current tour, with the pending reversals taken into account.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub(super) position: u32,
    /// The neighbours before and after the node.
    pub(super) links: [u32; 2],
    /// The weights of the edges to those neighbours.
    pub(super) weights: [i64; 2],
}

impl Ring {
    pub(super) fn new(order: Vec<u32>, weight: impl Fn(u32, u32) -> i64) -> Self {
        Self { list: TwoLevel::new(order, weight), pending: Vec::new(), journal: Vec::new() }
    }

    /// A node's two neighbours on the tour, in no particular order.
    #[inline(always)]
    pub(super) fn links(&self, node: u32) -> [u32; 2] {
        self.list.nodes[node as usize].links
    }

    /// The weight of the heavier of a node's tour edges: the most that breaking one gains. It prunes the search.
    #[inline(always)]
    pub(super) fn heavier(&self, node: u32) -> i64 {
        let [a, b] = self.list.nodes[node as usize].weights;
        a.max(b)
    }

    /// Looks up a node's position, and its neighbours in the tour's direction.
    #[inline(always)]
    pub(super) fn see(&self, node: u32) -> Seen {
        let (mut position, mut backward) = self.list.locate(node);
        for &(first, span) in &self.pending {
            let offset = position.wrapping_sub(first);
            position = select(offset <= span, (first + span).wrapping_sub(offset), position);
            backward ^= u32::from(offset <= span);
        }
        let (node, before) = (&self.list.nodes[node as usize], backward as usize & 1);
        Seen {
            position,
            links: [node.links[before], node.links[before ^ 1]],
            weights: [node.weights[before], node.weights[before ^ 1]],
        }
    }

    /// Replaces the edges `ab` and `cd` by `ac` and `bd`, of these weights. `b` and `d` must both follow `a` and `c`,
    /// or both precede them.
    pub(super) fn exchange(&mut self, nodes @ [a, b, c, d]: [u32; 4], weights: [i64; 2]) {
        if b == c || a == d {
            return;
        }
        let seen = self.see(a);
        let cuts = if seen.links[1] == b {
            [seen.position, self.see(c).position]
        } else {
            [b, d].map(|node| self.see(node).position)
        };
        self.pending.push((cuts[0].min(cuts[1]) + 1, cuts[0].abs_diff(cuts[1]) - 1));
        let removed = self.relink(nodes, weights);
        self.journal.push((nodes, removed));
    }

    /// Changes the four nodes' links from `ab` and `cd` to `ac` and `bd`, and returns the weights of the removed edges.
    #[inline(always)]
    fn relink(&mut self, [a, b, c, d]: [u32; 4], [ac, bd]: [i64; 2]) -> [i64; 2] {
        let mut replace = |own: u32, old: u32, new: u32, weight: i64| {
            let node = &mut self.list.nodes[own as usize];
            let slot = usize::from(node.links[1] == old);
            node.links[slot] = new;
            std::mem::replace(&mut node.weights[slot], weight)
        };
        replace(b, a, d, bd);
        replace(d, c, b, bd);
        [replace(a, b, c, ac), replace(c, d, a, ac)]
    }

    /// Marks the current tour, so that [`Self::take_back`] can return to it.
    pub(super) fn mark(&self) -> usize {
        self.journal.len()
    }

    /// The nodes whose edges have changed since a [`Self::mark`], which the descent queues to look at again.
    pub(super) fn touched(&self, mark: usize) -> impl Iterator<Item = u32> {
        self.journal[mark..].iter().flat_map(|(nodes, _)| *nodes)
    }

    /// Whether the tour's edges differ from those at the last commit. It compares hashes, which are wrong once in 2^64.
    pub(super) fn has_changed(&self) -> bool {
        let edge = |a: u32, b: u32| mix(u64::from(a.min(b)) << 32 | u64::from(a.max(b)));
        self.journal
            .iter()
            .fold(0, |hash, &([a, b, c, d], _)| hash ^ edge(a, b) ^ edge(c, d) ^ edge(a, c) ^ edge(b, d))
            != 0
    }

    /// Undoes the exchanges since a mark.
    pub(super) fn take_back(&mut self, mark: usize) {
        while self.journal.len() > mark
            && let Some(([a, b, c, d], weights)) = self.journal.pop()
        {
            if self.pending.pop().is_some() {
                self.relink([a, c, b, d], weights);
            } else {
                self.exchange([a, c, b, d], weights);
                self.journal.pop();
                self.settle(0);
            }
        }
    }

    /// Carries out the pending reversals, if there are more than `most`. They can still be taken back.
    pub(super) fn settle(&mut self, most: usize) {
        if self.pending.len() > most {
            self.pending.drain(..).for_each(|(first, span)| self.list.reverse(first, first + span));
        }
    }

    /// Makes all exchanges final.
    pub(super) fn commit(&mut self) {
        self.settle(0);
        self.journal.clear();
    }

    /// The nodes in tour order. Call it only when nothing has been exchanged since the last commit.
    pub(super) fn order(&self) -> Vec<u32> {
        self.list.order()
    }
}
