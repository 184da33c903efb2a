//! The large move of annealing, for pickups and deliveries: take some neighbouring stops out with their partners, and
//! put each pair back where it adds least (after Christiaens and Vanden Berghe 2020).
//!
//! The small moves seldom take a pair far, since each stop would have to pass the other's place alone.

use super::{
    network::{CANDIDATES, Network},
    route::Route,
};
use crate::search::random::Rng;

/// The most strings of consecutive stops that a move takes out.
const MOST_STRINGS: u32 = 3;
/// The most stops in one string.
const LONGEST_STRING: u32 = 6;
/// The bits between the labels of neighbouring nodes. Each stop that is put between two halves their distance.
const LABEL_BITS: u32 = 2 * MOST_STRINGS * LONGEST_STRING + 1;
/// The label of a node that is out of the route.
const OUT: u64 = u64::MAX;

/// The route as a linked list, so that a move takes the same time however long the route is.
pub(super) struct Reinserter<'a> {
    network: &'a Network,
    next: Vec<u32>,
    previous: Vec<u32>,
    /// Numbers that rise along the route, or [`OUT`].
    labels: Vec<u64>,
    /// What is out of the route: a pickup and its delivery, or a stop with no precedences twice.
    taken: Vec<[u32; 2]>,
    /// The nodes whose links the move has changed.
    touched: Vec<u32>,
    /// What the move has added to the route's charge.
    charge: i64,
}

/// The pickup and the delivery that a node is one of, or the node twice if it has no precedences. Returns `None` if it
/// is not free, or has other precedences.
pub(super) fn pair_of(network: &Network, node: u32) -> Option<[u32; 2]> {
    let ties =
        |node: u32| (&network.given.before[node as usize][..], &network.given.after[node as usize][..]);
    match ties(node) {
        ([], []) => (1..=network.problem.free).contains(&(node as usize)).then_some([node; 2]),
        ([], &[delivery]) => matches!(ties(delivery), ([_], [])).then_some([node, delivery]),
        (&[pickup], []) => matches!(ties(pickup), ([], [_])).then_some([pickup, node]),
        _ => None,
    }
}

impl<'a> Reinserter<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        let (n, (taken, touched, charge)) = (network.problem.nodes, Default::default());
        Self { network, next: vec![0; n], previous: vec![0; n], labels: vec![0; n], taken, touched, charge }
    }

    /// Makes the list a copy of the route.
    pub(super) fn copy(&mut self, route: &Route) {
        self.touched.clear();
        route.order.iter().for_each(|&node| self.restore(route, node));
    }

    /// Makes the list a copy of the route again, after a move that changed at most these nodes' places.
    pub(super) fn mend(&mut self, route: &Route, moved: &[u32]) {
        while let Some(node) = self.touched.pop() {
            self.restore(route, node);
        }
        moved.iter().for_each(|&node| {
            self.labels[node as usize] = u64::from(route.places[node as usize]) << LABEL_BITS
        });
    }

    fn restore(&mut self, route: &Route, node: u32) {
        let (node, place) = (node as usize, route.places[node as usize] as usize);
        self.next[node] = route.order[(place + 1).min(route.order.len() - 1)];
        (self.previous[node], self.labels[node]) =
            (route.order[place.saturating_sub(1)], (place as u64) << LABEL_BITS);
    }

    /// Makes a move in the list, and returns what it adds to the route's charge. [`Self::mend`] must follow.
    pub(super) fn try_move(&mut self, route: &Route, rng: &mut Rng) -> i64 {
        let (network, free) = (self.network, route.problem.free as u32);
        let (seed, longest) = (1 + rng.below(free), 1 + rng.below(LONGEST_STRING));
        self.charge = 0;
        for string in 0..=rng.below(MOST_STRINGS) {
            let near = network.successors[seed as usize][rng.below(CANDIDATES as u32) as usize];
            let (place, length) =
                (route.places[if string == 0 { seed } else { near } as usize], 1 + rng.below(longest));
            let first = place.saturating_sub(rng.below(length));
            for place in first..(first + length).min(free + 1) {
                let pair = pair_of(network, route.order[place as usize]);
                if let Some(pair) = pair.filter(|pair| self.labels[pair[0] as usize] != OUT) {
                    self.take_out(pair);
                }
            }
        }
        rng.shuffle(&mut self.taken);
        while let Some(pair) = self.taken.pop() {
            self.put_back(pair);
        }
        self.charge
    }

    /// Replaces `nodes` by those of the places that the move has changed, and returns the first of those places.
    pub(super) fn spell(&self, route: &Route, nodes: &mut Vec<u32>) -> usize {
        let is_new = |&&node: &&u32| {
            route
                .order
                .get(route.places[node as usize] as usize + 1)
                .is_some_and(|&next| next != self.next[node as usize])
        };
        let changed = self.touched.iter().filter(is_new).map(|&node| route.places[node as usize] as usize);
        let (before, last) = (changed.clone().min().unwrap_or(0), changed.max().unwrap_or(0));
        let onward = std::iter::successors(Some(route.order[before]), |&node| Some(self.next[node as usize]));
        nodes.clear();
        nodes.extend(onward.skip(1).take(last - before));
        before + 1
    }

    fn link(&mut self, from: u32, to: u32) {
        (self.next[from as usize], self.previous[to as usize]) = (to, from);
        self.touched.extend([from, to]);
    }

    /// What it adds to put the arc from `first` to `last` between the nodes `from` and `to`, without that arc's own
    /// charge.
    #[inline(always)]
    fn detour(&self, from: u32, [first, last]: [u32; 2], to: u32) -> i64 {
        let problem = &self.network.problem;
        problem.charge(from, first) + problem.charge(last, to) - problem.charge(from, to)
    }

    fn take_out(&mut self, pair: [u32; 2]) {
        for &node in &pair[..1 + usize::from(pair[0] != pair[1])] {
            let (from, to) = (self.previous[node as usize], self.next[node as usize]);
            self.charge -= self.detour(from, [node; 2], to);
            self.link(from, to);
            self.labels[node as usize] = OUT;
        }
        self.taken.push(pair);
    }

    fn put_after(&mut self, from: u32, node: u32) {
        let to = self.next[from as usize];
        self.charge += self.detour(from, [node; 2], to);
        self.labels[node as usize] = self.labels[from as usize].midpoint(self.labels[to as usize]);
        self.link(from, node);
        self.link(node, to);
    }

    /// The nodes after which a node may go, each with what that adds: beside its candidates, first, and last.
    fn spots(&self, node: u32) -> impl Iterator<Item = (i64, u32)> {
        let Network { problem, successors, predecessors, .. } = self.network;
        let is_in = |other: &u32| self.labels[*other as usize] != OUT;
        let before = successors[node as usize].into_iter().chain([problem.free as u32 + 1]).filter(is_in);
        let after = predecessors[node as usize].into_iter().chain([0]).filter(is_in);
        let spots = after
            .chain(before.map(|to| self.previous[to as usize]))
            .filter(|&from| from as usize <= problem.free);
        spots.map(move |from| (self.detour(from, [node; 2], self.next[from as usize]), from))
    }

    /// Puts a pair back where it adds least, with the pickup first.
    fn put_back(&mut self, [pickup, delivery]: [u32; 2]) {
        if pickup == delivery {
            let (_, spot) = self.spots(pickup).min().unwrap_or_default();
            return self.put_after(spot, pickup);
        }
        let (mut drops, mut count) = ([(0, 0); 2 * CANDIDATES + 2], 0);
        for spot in self.spots(delivery) {
            (drops[count], count) = (spot, count + 1);
        }
        let (drops, inner) = (&drops[..count], self.network.problem.charge(pickup, delivery));
        let together = |from: u32| {
            (self.detour(from, [pickup, delivery], self.next[from as usize]) + inner, from, pickup)
        };
        let (least_drop, from) = drops.iter().copied().min().unwrap_or_default();
        let mut best = together(from);
        for (added, from) in self.spots(pickup) {
            if added < best.0 {
                best = best.min(together(from));
            }
            if added + least_drop < best.0 {
                let later =
                    drops.iter().filter(|drop| self.labels[drop.1 as usize] > self.labels[from as usize]);
                best = later.map(|&(more, spot)| (added + more, from, spot)).fold(best, Ord::min);
            }
        }
        self.put_after(best.1, pickup);
        self.put_after(best.2, delivery);
    }
}
