//! Measures a population's variety: how many members have each edge, and the entropy of those counts. Memory grows only
//! with the edges in use.

use super::member::Member;
use crate::search::{graph::NONE, union::Census};

/// How many edges are counted in a fixed array at their lower node. A node seldom has more.
const INLINE: usize = 4;

/// How many members of a population have each edge. From that follows how much variety a child would cost.
pub(super) struct Entropy {
    /// For each node, its first few edges to higher nodes, as (the other node, the count).
    inline: Vec<[(u32, u32); INLINE]>,
    /// For each node, the edges that do not fit `inline`.
    more: Vec<Vec<(u32, u32)>>,
    /// The entropy gained when an edge's count goes from `i` to `i + 1`.
    steps: Vec<f64>,
}

impl Entropy {
    pub(super) fn new(members: &[Member]) -> Self {
        let (nodes, size) = (members[0].order.len(), members.len() as f64);
        let term = |count: usize| {
            if count == 0 { 0.0 } else { -(count as f64 / size) * libm::log(count as f64 / size) }
        };
        let steps = (0..=members.len()).map(|count| term(count + 1) - term(count)).collect();
        let mut entropy =
            Self { inline: vec![[(NONE, 0); INLINE]; nodes], more: vec![Vec::new(); nodes], steps };
        for member in members {
            for (links, a) in member.links.iter().zip(0..) {
                links.iter().filter(|&&b| a < b).for_each(|&b| entropy.count(a, b, 1));
            }
        }
        entropy
    }

    /// All edges that a member has, with their counts.
    pub(super) fn census(&self) -> Census {
        let lists = self.inline.iter().zip(&self.more).zip(0..);
        let counts = lists.flat_map(|((inline, more), a)| {
            inline.iter().chain(more).map(move |&(b, count)| ((a, b), count))
        });
        Census::new(self.inline.len(), counts.filter(|&(_, count)| count > 0).collect())
    }

    /// How many members have the edge between `a` and `b`.
    #[inline(always)]
    fn get(&self, a: u32, b: u32) -> usize {
        let (low, high) = (a.min(b) as usize, a.max(b));
        let inline = &self.inline[low];
        let count: u32 = inline.iter().map(|&(node, count)| if node == high { count } else { 0 }).sum();
        if count > 0 || inline[INLINE - 1].0 == NONE {
            return count as usize;
        }
        self.more[low].iter().find(|&&(node, _)| node == high).map_or(0, |&(_, count)| count as usize)
    }

    /// The entropy gained if one more member has this edge.
    #[inline(always)]
    pub(super) fn of_adding(&self, a: u32, b: u32) -> f64 {
        self.steps[self.get(a, b)]
    }

    /// The entropy gained if one of the members that have this edge drops it.
    #[inline(always)]
    pub(super) fn of_removing(&self, a: u32, b: u32) -> f64 {
        -self.steps[self.get(a, b).saturating_sub(1)]
    }

    /// Adds 1 or -1 to an edge's count.
    pub(super) fn count(&mut self, a: u32, b: u32, change: i32) {
        let (low, high) = (a.min(b) as usize, a.max(b));
        let (inline, more) = (&mut self.inline[low], &mut self.more[low]);
        let Some(place) = inline.iter().position(|&(node, _)| node == high || node == NONE) else {
            match more.iter().position(|&(node, _)| node == high) {
                Some(place) if more[place].1 == 1 && change < 0 => drop(more.swap_remove(place)),
                Some(place) => more[place].1 = more[place].1.wrapping_add_signed(change),
                None => more.push((high, 1)),
            }
            return;
        };
        inline[place] = (high, inline[place].1.wrapping_add_signed(change));
        if inline[place].1 == 0 {
            inline[place..].rotate_left(1);
            inline[INLINE - 1] = more.pop().unwrap_or((NONE, 0));
        }
    }
}
