//! Which nodes must come before which: a partial order, with all that follows from it.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::problem::Problem;

/// Whether a set of nodes, with one bit for each, has this node.
#[inline(always)]
pub(super) fn has(set: &[u64], node: u32) -> bool {
    set[node as usize / 64] >> (node % 64) & 1 == 1
}

/// Puts a node into a set, or takes it out if it is there.
#[inline(always)]
pub(super) fn flip(set: &mut [u64], node: u32) {
    set[node as usize / 64] ^= 1 << (node % 64);
}

/// The nodes whose bits are set in these words, in rising order.
pub(super) fn members(words: impl Iterator<Item = u64>) -> impl Iterator<Item = u32> {
    (0..).step_by(64).zip(words).flat_map(|(first, word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| first + rest.trailing_zeros())
    })
}

/// A partial order of a problem's nodes.
pub(super) struct Precedence {
    /// The words in a set of nodes.
    pub(super) words: usize,
    /// For each node, the set of all that must come before it.
    earlier: Vec<u64>,
    /// For each node, those that must come before it and not merely through a third node.
    pub(super) before: Vec<Vec<u32>>,
    /// For each node, those that must come after it and not merely through a third node.
    pub(super) after: Vec<Vec<u32>>,
}

impl Precedence {
    /// The least partial order in which `a` is before `b` if `must_precede(a, b)`. That is asked only of pairs in the
    /// order of `sorted`, which holds all nodes.
    pub(super) fn new(sorted: &[u32], must_precede: impl Fn(u32, u32) -> bool) -> Self {
        let (nodes, words) = (sorted.len(), sorted.len().div_ceil(64));
        let (before, after) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
        let mut this = Self { words, earlier: vec![0; nodes * words], before, after };
        for (place, &second) in sorted.iter().enumerate() {
            let mut earlier = vec![0; words];
            for &first in sorted[..place].iter().rev() {
                if !has(&earlier, first) && must_precede(first, second) {
                    earlier.iter_mut().zip(this.earlier(first)).for_each(|(own, more)| *own |= more);
                    flip(&mut earlier, first);
                    this.before[second as usize].push(first);
                    this.after[first as usize].push(second);
                }
            }
            this.earlier[second as usize * words..][..words].copy_from_slice(&earlier);
        }
        this
    }

    /// The instance's own precedences among the free nodes, and the order of all nodes that keeps them and otherwise
    /// goes by closing times. If they have a cycle, some are left out.
    pub(super) fn given(problem: &Problem) -> (Self, Vec<u32>) {
        let (node_of, words) = (problem.nodes_of_cities(), problem.nodes.div_ceil(64));
        let (mut later, mut blockers) = (vec![vec![0; words]; problem.nodes], vec![0; problem.nodes]);
        let is_free = |node: u32| (1..=problem.free).contains(&(node as usize));
        for (a, b) in
            problem.instance.precedences().iter().map(|&(a, b)| (node_of[a as usize], node_of[b as usize]))
        {
            if is_free(a) && is_free(b) && !has(&later[a as usize], b) {
                flip(&mut later[a as usize], b);
                blockers[b as usize] += 1;
            }
        }
        let all: Vec<u32> = (0..=problem.last()).collect();
        let sorted = sorted_by(&all, blockers, |node| members(later[node as usize].iter().copied()));
        (Self::new(&sorted, |a, b| has(&later[a as usize], b)), sorted)
    }

    /// Rearranges an order of all nodes as little as it takes to keep this partial order.
    pub(super) fn repaired(&self, order: &[u32]) -> Vec<u32> {
        sorted_by(order, self.before.iter().map(Vec::len).collect(), |node| {
            self.after[node as usize].iter().copied()
        })
    }

    /// The set of all nodes that must come before a node.
    #[inline(always)]
    pub(super) fn earlier(&self, node: u32) -> &[u64] {
        &self.earlier[node as usize * self.words..][..self.words]
    }

    #[inline(always)]
    pub(super) fn is_before(&self, first: u32, second: u32) -> bool {
        has(self.earlier(second), first)
    }
}

/// Sorts the nodes so that each comes before its `later` ones, and otherwise as in `wanted`. `blockers` counts how
/// often each node is among the later ones. If they form a cycle, the result is `wanted`.
fn sorted_by<Later: Iterator<Item = u32>>(
    wanted: &[u32],
    mut blockers: Vec<usize>,
    later: impl Fn(u32) -> Later,
) -> Vec<u32> {
    let (mut sorted, mut passed) = (Vec::with_capacity(wanted.len()), vec![None; wanted.len()]);
    let mut ready = BinaryHeap::new();
    for (place, &node) in wanted.iter().enumerate() {
        passed[node as usize] = Some(place);
        ready.extend((blockers[node as usize] == 0).then_some(Reverse((place, node))));
        while let Some(Reverse((_, node))) = ready.pop() {
            sorted.push(node);
            for other in later(node) {
                blockers[other as usize] -= 1;
                let place = passed[other as usize].filter(|_| blockers[other as usize] == 0);
                ready.extend(place.map(|place| Reverse((place, other))));
            }
        }
    }
    if sorted.len() < wanted.len() { wanted.to_vec() } else { sorted }
}
