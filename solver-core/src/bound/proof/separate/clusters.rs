//! Finds sets of nodes, or *clusters*, that the solution's edges leave with little total value. It starts from single
//! nodes, and again and again joins the two clusters whose union has the least leaving it.
//!
//! A cluster with less than 2 leaving it violates a subtour inequality. Two clusters with an edge between them are a
//! domino.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{Dominoes, Half, LEAST_VIOLATION, support::Support};
use crate::search::{graph::NONE, random::Rng};

/// When choosing which two clusters to join, the value that leaves their union is rounded to multiples of one over
/// this. Values that differ only by floating-point noise then tie, and the smaller union wins.
const STEPS: f64 = 1024.0;

/// A set of nodes: a single one, or the union of two earlier clusters.
#[derive(Clone, Copy)]
struct Cluster {
    /// The total value of the solution's edges that leave the cluster.
    leaving: f64,
    /// The number of nodes in the cluster.
    size: u32,
    /// The two clusters that it was joined from; or, for a single node, that node and [`NONE`].
    parts: [u32; 2],
    /// The start and end of its bundles' numbers in [`Clusters::lists`].
    listed: [u32; 2],
}

/// All the solution's edges between two clusters, taken as one.
#[derive(Clone, Copy)]
struct Bundle {
    /// The two clusters.
    ends: [u32; 2],
    /// The edges' total value, or 0 once the bundle has been merged away.
    value: f64,
}

/// Grows clusters on a support graph, in several random passes, and keeps those of all passes.
#[derive(Default)]
pub(super) struct Clusters {
    /// Every cluster so far. The first ones are the single nodes.
    all: Vec<Cluster>,
    bundles: Vec<Bundle>,
    /// Each bundle's signature: the exclusive or of its edges' signatures.
    signatures: Vec<u64>,
    /// The bundles and their signatures as they are at the start of each pass.
    start: (Vec<Bundle>, Vec<u64>),
    /// The numbers of each cluster's bundles, one cluster after another.
    lists: Vec<u32>,
    /// The bundles whose ends may be joined next. A key packs the union's rank, its size and the bundle's number.
    queue: BinaryHeap<Reverse<u64>>,
    /// Scratch for [`Self::join`]: the new cluster's bundle to each other cluster, or [`NONE`].
    bundle_to: Vec<u32>,
    /// The clusters that violate a subtour inequality.
    pub(super) subtours: Vec<u32>,
}

impl Clusters {
    /// Starts on a new support graph, and offers its edges as dominoes. Along a path of edges with value 1, one edge
    /// stands for all, and the others are contracted for all passes.
    pub(super) fn reset(&mut self, support: &Support, dominoes: &mut Dominoes) {
        self.all.clear();
        self.all.reserve(2 * support.nodes());
        self.lists.clear();
        self.lists.reserve(10 * support.nodes());
        self.subtours.clear();
        for node in 0..support.nodes() as u32 {
            let first = self.lists.len() as u32;
            self.lists.extend(support.links(node).iter().map(|&(_, edge)| edge));
            let listed = [first, self.lists.len() as u32];
            self.all.push(Cluster { leaving: 2.0, size: 1, parts: [node, NONE], listed });
        }
        self.bundles.clear();
        self.bundles.extend(support.edges.iter().map(|&((a, b), value)| Bundle { ends: [a, b], value }));
        self.signatures.clone_from(&support.signatures);
        self.bundle_to.resize(2 * support.nodes(), NONE);
        let mut is_joined = vec![false; support.edges.len()];
        for &(node, _, up) in support.forest.iter().filter(|&&(node, ..)| support.links(node).len() == 2) {
            let Bundle { ends, value } = self.bundles[up as usize];
            is_joined[up as usize] = ends.contains(&node) && value > 0.0;
            if is_joined[up as usize] {
                self.join(support, ends, value);
            }
        }
        for (&((a, b), value), edge) in
            support.edges.iter().zip(0..).filter(|&(_, edge)| !is_joined[edge as usize])
        {
            dominoes.offer([a, b].map(Half::Cluster), 2, 1.0 - value, support.signature(edge));
        }
        self.start.0.clone_from(&self.bundles);
        self.start.1.clone_from(&self.signatures);
    }

    /// Runs one pass: joins clusters until none can be joined, and offers each neighbouring pair as a domino. Each
    /// union's rank is raised by up to `noise` at random, so that passes differ.
    pub(super) fn pass(&mut self, support: &Support, noise: f64, rng: &mut Rng, dominoes: &mut Dominoes) {
        self.bundles.clone_from(&self.start.0);
        self.signatures.clone_from(&self.start.1);
        self.bundle_to.resize(self.all.len() + support.nodes(), NONE);
        for bundle in 0..self.bundles.len() as u32 {
            self.offer(support, bundle, noise, rng, dominoes);
        }
        while let Some(Reverse(key)) = self.queue.pop() {
            let Bundle { ends, value } = self.bundles[key as usize & 0xFF_FFFF];
            let size = ends.map(|end| self.all[end as usize].size);
            // An entry is out of date once its bundle is gone, or an end of it has grown.
            if value > 0.0 && u64::from(size[0] + size[1]) == key >> 24 & 0xFFFF {
                self.join(support, ends, value);
                let [first, end] = self.all[self.all.len() - 1].listed;
                (first..end)
                    .for_each(|place| self.offer(support, self.lists[place as usize], noise, rng, dominoes));
            }
        }
    }

    /// Offers the two clusters at a bundle's ends as a domino, and queues their union.
    fn offer(&mut self, support: &Support, bundle: u32, noise: f64, rng: &mut Rng, dominoes: &mut Dominoes) {
        let Bundle { ends, value } = self.bundles[bundle as usize];
        let [a, b] = ends.map(|end| &self.all[end as usize]);
        let (leaving, size) = (a.leaving + b.leaving - 2.0 * value, a.size + b.size);
        if value == 0.0 || size as usize == support.nodes() {
            return;
        }
        let signature = &self.signatures[bundle as usize * support.words..][..support.words];
        if size > 2 {
            dominoes.offer(ends.map(Half::Cluster), size, leaving + value - 3.0, signature);
        }
        // A union with no more leaving it than either part goes first. No subtour is lost by that (Padberg and Rinaldi
        // 1990).
        let is_safe = leaving < a.leaving.min(b.leaving) + 1e-6;
        let rank = if is_safe { 0.0 } else { 1.5 + STEPS * (leaving + noise * rng.fraction()) };
        self.queue.push(Reverse((rank as u64) << 40 | u64::from(size) << 24 | u64::from(bundle)));
    }

    /// Makes the union of two clusters, whose edges to each other have the value `between`, and merges their bundles.
    fn join(&mut self, support: &Support, parts: [u32; 2], between: f64) {
        let ([a, b], new) = (parts.map(|part| self.all[part as usize]), self.all.len() as u32);
        let (first, words) = (self.lists.len(), support.words);
        for place in (a.listed[0]..a.listed[1]).chain(b.listed[0]..b.listed[1]) {
            let number = self.lists[place as usize] as usize;
            let Bundle { ends, value } = self.bundles[number];
            let other = ends[usize::from(parts.contains(&ends[0]))];
            self.bundles[number].value = 0.0;
            if value == 0.0 || parts.contains(&other) {
                continue;
            } else if let Some(twin) = self.bundles.get_mut(self.bundle_to[other as usize] as usize) {
                twin.value += value;
                let twin = self.bundle_to[other as usize] as usize;
                (0..words).for_each(|word| {
                    self.signatures[twin * words + word] ^= self.signatures[number * words + word]
                });
            } else {
                (self.bundles[number], self.bundle_to[other as usize]) =
                    (Bundle { ends: [new, other], value }, number as u32);
                self.lists.push(number as u32);
            }
        }
        self.lists[first..]
            .iter()
            .for_each(|&bundle| self.bundle_to[self.bundles[bundle as usize].ends[1] as usize] = NONE);
        let (leaving, listed) =
            (a.leaving + b.leaving - 2.0 * between, [first as u32, self.lists.len() as u32]);
        self.all.push(Cluster { leaving, size: a.size + b.size, parts, listed });
        if leaving < a.leaving.min(b.leaving).min(2.0) - LEAST_VIOLATION {
            self.subtours.push(new);
        }
    }

    /// Up to `count` clusters to split a subtree on: those with about 3 leaving them, where a tour has 2, or 4 or more.
    /// The nearest to 3 come first, and among those the largest.
    pub(super) fn undecided(&self, nodes: usize, count: usize) -> Vec<Vec<u32>> {
        let leaving = |part: u32| self.all.get(part as usize).map_or(2.0, |part| part.leaving);
        let is_apt = |&(_, it): &(usize, &Cluster)| {
            let is_news = it.parts.iter().all(|&part| (leaving(part) - it.leaving).abs() > 0.01);
            (it.leaving - 3.0).abs() < 0.6 && (3..nodes - 2).contains(&(it.size as usize)) && is_news
        };
        let mut apt: Vec<_> = self.all.iter().enumerate().filter(is_apt).collect();
        apt.sort_by_key(|(_, it)| {
            (((it.leaving - 3.0).abs() * 10.0) as u32, Reverse(it.size.min(nodes as u32 - it.size)))
        });
        let mut sets = Vec::new();
        for (cluster, _) in apt.into_iter().take(4 * count) {
            sets.extend(
                Some(self.members(cluster as u32)).filter(|set| sets.len() < count && !sets.contains(set)),
            );
        }
        sets
    }

    /// The nodes of a cluster, in rising order.
    pub(super) fn members(&self, cluster: u32) -> Vec<u32> {
        let mut members = Vec::with_capacity(self.all[cluster as usize].size as usize);
        members.push(cluster);
        let mut place = 0;
        while let Some(&cluster) = members.get(place) {
            match self.all[cluster as usize].parts {
                [_, NONE] => place += 1,
                [a, b] => {
                    members[place] = a;
                    members.push(b);
                }
            }
        }
        members.sort_unstable();
        members
    }
}
