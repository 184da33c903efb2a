//! The order in which a network's links are joined into parts: a branch decomposition, found greedily.
//!
//! A part's patterns grow exponentially with its ports. So the next join is always one that leaves few ports, with some
//! randomness, so that each pass has a different tree.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{network::Network, table::Port};
use crate::{
    Control,
    search::{graph::NONE, random::mix},
};

/// The weight of an open port. A part's *breadth* is the sum of its ports' weights, and estimates how large its table
/// will be.
const PORT_WEIGHT: i32 = 100;
/// The weight that a port gains for each further number of links that a tour could use there.
const CHOICE_WEIGHT: i32 = 50;
/// The most that is added at random to a join's rank, in units of breadth, so that each pass gets a different tree.
const NOISE: u64 = 50;
/// The most ports that two parts may have together and still be joined. A table on more finds next to nothing, and
/// takes long.
const MOST_PORTS: usize = 1000;
/// How many joins pass between two checks for a stop, while the tree is built.
const JOINS_PER_LOOK: usize = 1024;

/// A binary tree that says in which order a network's links are joined into ever larger parts. The parts are numbered:
/// first each single link, and then each join's result.
pub(super) struct Tree {
    /// The two halves of each join.
    pub(super) joins: Vec<[u32; 2]>,
    /// The parts that are in no join. There is one, unless the network is too dense or the search was stopped.
    pub(super) roots: Vec<u32>,
    /// For each part, the number of the join that takes it, or [`NONE`].
    parents: Vec<u32>,
}

/// The state of building a [`Tree`]: the parts that are not joined yet, indexed for choosing the next join.
struct Forest<'a> {
    network: &'a Network,
    seed: u64,
    /// Each part's ports, or none once it is joined.
    ports: Vec<Vec<Port>>,
    /// Each part's breadth: the sum of its ports' weights.
    breadths: Vec<i32>,
    /// For each spot, the parts that have a port there, each with that port.
    at: Vec<Vec<(u32, Port)>>,
    /// Scratch for [`Self::best_join`]: for each part, the breadth that a join with it would save.
    savings: Vec<Option<i32>>,
    /// Scratch for [`Self::best_join`]: the parts that have an entry in `savings`.
    neighbours: Vec<u32>,
}

/// A possible join of `part` with `other`. The proposal with the least `rank` is carried out first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Proposal {
    rank: i32,
    part: u32,
    other: u32,
}

impl Tree {
    /// Builds the tree greedily, with `seed` for its random choices. If stopped, it leaves several roots.
    pub(super) fn new(network: &Network, seed: u64, control: &dyn Control) -> Self {
        let (links, at) =
            (network.links.len(), network.spots.iter().map(|spot| Vec::with_capacity(spot.links as usize)));
        let (ports, breadths, savings, neighbours) = Default::default();
        let mut forest = Forest { network, seed, ports, breadths, at: at.collect(), savings, neighbours };
        network.links.iter().for_each(|link| _ = forest.add(Port::of_link(link).into()));
        let mut queue: BinaryHeap<_> = (0..links as u32).filter_map(|link| forest.best_join(link)).collect();
        let (mut joins, mut parents) = (Vec::with_capacity(links), vec![NONE; links]);
        while let Some(Reverse(Proposal { part, other, .. })) = queue.pop() {
            if parents[part as usize] != NONE {
                continue;
            } else if parents[other as usize] != NONE {
                queue.extend(forest.best_join(part));
                continue;
            }
            (parents[part as usize], parents[other as usize]) = (joins.len() as u32, joins.len() as u32);
            joins.push([part, other]);
            parents.push(NONE);
            let joined = forest.join(part, other);
            queue.extend(forest.best_join(joined));
            if joins.len() % JOINS_PER_LOOK == 0 && control.should_stop() {
                break;
            }
        }
        let roots = (0..parents.len() as u32).filter(|&part| parents[part as usize] == NONE).collect();
        Self { joins, roots, parents }
    }

    /// The number of the part that a join makes.
    pub(super) fn part_of(&self, join: usize) -> u32 {
        (self.parents.len() - self.joins.len() + join) as u32
    }

    /// The number of the join that has this part as a half, or `None` for a root.
    pub(super) fn join_of(&self, part: u32) -> Option<usize> {
        Some(self.parents[part as usize]).filter(|&join| join != NONE).map(|join| join as usize)
    }

    /// All links in depth-first order, with those of each part together, so that few tables wait for their join at any
    /// time.
    pub(super) fn links_in_order(&self) -> Vec<u32> {
        let (mut links, mut stack) = (Vec::new(), self.roots.clone());
        while let Some(part) = stack.pop() {
            match part.checked_sub(self.part_of(0)) {
                Some(join) => stack.extend(self.joins[join as usize]),
                None => links.push(part),
            }
        }
        links
    }
}

impl Forest<'_> {
    /// What a port adds to its part's breadth. A closed port adds nothing.
    fn weight(&self, port: Port) -> i32 {
        let [least, most] = port.degrees(self.network).map(i32::from);
        if port.is_open(self.network) { PORT_WEIGHT + CHOICE_WEIGHT * (most - least) } else { 0 }
    }

    /// Adds a part with these ports, and returns its number.
    fn add(&mut self, ports: Vec<Port>) -> u32 {
        let part = self.ports.len() as u32;
        ports.iter().for_each(|&port| self.at[port.spot as usize].push((part, port)));
        self.breadths.push(ports.iter().map(|&port| self.weight(port)).sum());
        self.ports.push(ports);
        self.savings.push(None);
        part
    }

    /// Replaces two parts by one, and returns its number.
    fn join(&mut self, a: u32, b: u32) -> u32 {
        let halves = [a, b].map(|part| std::mem::take(&mut self.ports[part as usize]));
        let mut ports = Vec::with_capacity(halves[0].len() + halves[1].len());
        for (port, _) in Port::unite(&halves[0], &halves[1]) {
            self.at[port.spot as usize].retain(|&(part, _)| part != a && part != b);
            ports.extend(port.is_open(self.network).then_some(port));
        }
        self.add(ports)
    }

    /// The best join of a part with one that shares a spot with it. Joins that are no broader than one of their halves
    /// come before all others.
    fn best_join(&mut self, part: u32) -> Option<Reverse<Proposal>> {
        let ports = &self.ports[part as usize];
        for &port in ports {
            for &(other, theirs) in self.at[port.spot as usize].iter().filter(|&&(other, _)| other != part) {
                let saving = self.weight(port) + self.weight(theirs) - self.weight(port.with(theirs));
                let total = &mut self.savings[other as usize];
                self.neighbours.extend(total.is_none().then_some(other));
                *total = Some(total.unwrap_or(0) + saving);
            }
        }
        let proposals = self.neighbours.drain(..).filter_map(|other| {
            let (own, theirs) = (self.breadths[part as usize], self.breadths[other as usize]);
            let breadth = own + theirs - self.savings[other as usize].take()?;
            let rank = if breadth <= own.max(theirs) {
                i32::MIN / 2 + breadth
            } else {
                breadth - (own + theirs) / 2
            };
            let noise =
                mix(self.seed ^ u64::from(part.min(other)) << 32 ^ u64::from(part.max(other))) % NOISE;
            let fits = ports.len() + self.ports[other as usize].len() <= MOST_PORTS;
            fits.then_some(Reverse(Proposal { rank: rank + noise as i32, part, other }))
        });
        proposals.max()
    }
}
