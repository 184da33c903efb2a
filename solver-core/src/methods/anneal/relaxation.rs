//! A lower bound that knows the windows: the cheapest *walks* to the end, which have as many stops as a route but may
//! visit a node again once they have forgotten it (Baldacci, Mingozzi and Roberti 2012).
//!
//! A walk remembers a node for as long as it stays among that node's neighbours. Each node has a toll, which a walk is
//! paid at every visit. Tolls rise for the nodes that the cheapest walk leaves out, and so push it toward being a
//! route.

use super::{beam::Outlook, network::Network};
use crate::model::constraints::timer::NEVER;

/// The most nodes for which a relaxation is made, since a set of nodes must fit in 64 bits.
pub(super) const MOST_NODES: usize = 64;
/// How many neighbours each node has at first.
const FIRST_NEIGHBOURS: usize = 3;
/// The most neighbours that a node is given. More make a higher bound, and many more walks.
const MOST_NEIGHBOURS: u32 = 8;
/// After each step of the tolls, this many cycles of the cheapest walk are ruled out by giving nodes more neighbours.
const CYCLES_PER_STEP: u32 = 2;
/// While the tolls move, walks count as equally late if they differ by less than the day divided by this.
const ASCENT_GRAINS: i64 = 20;
/// Replaces [`ASCENT_GRAINS`] for the walks that a search uses.
const FINAL_GRAINS: i64 = 80;
/// The step shrinks by this factor whenever the bound fails to rise.
const STEP_DECAY: f64 = 0.95;
/// The weight of the latest walk in the direction of a step. Earlier walks have the rest, which damps zigzags.
const LATEST_WEIGHT: f64 = 0.3;

/// The cheapest known way from one node to the end.
#[derive(Clone, Copy)]
struct Walk {
    /// The cost of its arcs, less the tolls of the nodes after its first.
    cost: f64,
    /// The latest time at which the service at its first node may begin.
    latest: i64,
    /// The same before it came to stand for other walks.
    own_latest: i64,
    /// The set of its nodes that it still remembers.
    memory: u64,
    /// Its second node, and the index of the walk from there.
    next: (u16, u32),
}

/// The walks from every node at every place in the route.
pub(super) struct Relaxation<'a> {
    network: &'a Network,
    /// For each node, those that may come straight after it.
    usable: Vec<Vec<u16>>,
    /// For each place and then each node, the earliest time at which it can be served there.
    earliest: Vec<Vec<i64>>,
    /// When a route must have ended.
    ends_by: i64,
    /// The ticks from the route's beginning to the last closing time.
    day: i64,
    /// For each place and then each node, the walks that no other beats, the cheapest first.
    walks: Vec<Vec<Vec<Walk>>>,
    /// For each node, the set of nodes that a walk through it still remembers.
    neighbours: Vec<u64>,
    tolls: Vec<f64>,
    /// The best bound so far, and its tolls.
    best: (f64, Vec<f64>),
    /// The direction in which the tolls last moved.
    direction: Vec<f64>,
    /// The length of a step of the tolls, as a share of what would close the gap if the bound were linear.
    step: f64,
    /// The walks that have been tried so far.
    pub(super) work: u64,
}

impl<'a> Relaxation<'a> {
    /// Begins with the tolls of the assignment problem. Only routes that end by `ends_by` count.
    pub(super) fn new(network: &'a Network, usable: Vec<Vec<u16>>, ends_by: i64) -> Self {
        let Network { problem, implied, assignment, .. } = network;
        let n = problem.nodes;
        let count_before = |node: u32| implied.earlier(node)[0].count_ones() as usize;
        let count_after = |node: u32| (0..n as u32).filter(|&later| implied.is_before(node, later)).count();
        let places: Vec<_> = (0..n as u32).map(|node| count_before(node)..n - count_after(node)).collect();
        let mut earliest = vec![vec![NEVER; n]; n];
        earliest[0][0] = problem.hours[0].opens;
        for (place, from) in (1..n).flat_map(|place| (0..n).map(move |from| (place, from))) {
            for to in usable[from].iter().map(|&to| usize::from(to)).filter(|&to| places[to].contains(&place))
            {
                let served = problem
                    .served(to as u32, earliest[place - 1][from] + problem.time(from as u32, to as u32));
                if served <= problem.hours[to].closes {
                    earliest[place][to] = earliest[place][to].min(served);
                }
            }
        }
        let tolls: Vec<f64> =
            (0..n as u32).map(|node| if node == 0 { 0.0 } else { assignment.toll(node) }).collect();
        let (walks, best) = (vec![vec![Vec::new(); n]; n], (f64::NEG_INFINITY, tolls.clone()));
        let closings =
            problem.hours.iter().map(|hours| hours.closes.min(ends_by)).filter(|&closes| closes < NEVER);
        let day = closings.max().map_or(0, |closes| closes - problem.hours[0].opens).max(0);
        Self {
            network,
            usable,
            earliest,
            ends_by,
            day,
            neighbours: (0..n as u32).map(|node| nearest(network, node)).collect(),
            walks,
            tolls,
            best,
            direction: vec![0.0; n],
            step: 1.0,
            work: 0,
        }
    }

    /// Finds the walks with the current tolls, moves the tolls one step, and makes walks remember more. `upper` is the
    /// cost of a known route.
    pub(super) fn ascend(&mut self, upper: f64) {
        let (n, bound) = (self.tolls.len(), self.find_walks(self.day / ASCENT_GRAINS));
        match bound > self.best.0 {
            true => self.best = (bound, self.tolls.clone()),
            false => self.step *= STEP_DECAY,
        }
        let Some(nodes) = self.cheapest_walk() else { return };
        let mut missed = vec![1.0; n];
        nodes.iter().for_each(|&node| missed[node] -= 1.0);
        (1..n).for_each(|node| self.direction[node] += LATEST_WEIGHT * (missed[node] - self.direction[node]));
        let norm = missed.iter().map(|missed| missed * missed).sum::<f64>().max(1.0);
        let length = self.step * (upper - self.best.0).max(0.0) / norm;
        self.tolls.iter_mut().zip(&self.direction).for_each(|(toll, direction)| *toll += length * direction);
        for _ in 0..CYCLES_PER_STEP {
            self.forbid_a_cycle(&nodes);
        }
    }

    /// The nodes of the cheapest walk from node 0.
    fn cheapest_walk(&self) -> Option<Vec<usize>> {
        let (mut walk, mut nodes) = (self.walks[0][0].first()?, vec![0]);
        for walks in &self.walks[1..] {
            nodes.push(walk.next.0.into());
            walk = &walks[usize::from(walk.next.0)][walk.next.1 as usize];
        }
        Some(nodes)
    }

    /// Makes the nodes on a walk's shortest cycle remember the node that it returns to.
    fn forbid_a_cycle(&mut self, nodes: &[usize]) {
        let cycle_from = |first: usize| {
            let (node, rest) = (nodes[first], &nodes[first + 1..]);
            let inner = &rest[..rest.iter().position(|&other| other == node)?];
            let forgetful =
                || inner.iter().map(|&other| self.neighbours[other]).filter(|set| set >> node & 1 == 0);
            (forgetful().count() > 0 && forgetful().all(|set| set.count_ones() <= MOST_NEIGHBOURS))
                .then_some((node, inner))
        };
        if let Some((node, inner)) =
            (0..nodes.len()).filter_map(cycle_from).min_by_key(|(_, inner)| inner.len())
        {
            inner.iter().for_each(|&other| self.neighbours[other] |= 1 << node);
        }
    }

    /// Finds the walks with the best tolls so far, for use as an [`Outlook`]. Returns a cost that no route is below.
    pub(super) fn settle(&mut self) -> f64 {
        let latest = std::mem::replace(&mut self.tolls, self.best.1.clone());
        let bound = self.find_walks(self.day / FINAL_GRAINS);
        self.best.1 = std::mem::replace(&mut self.tolls, latest);
        bound
    }

    /// Works out all walks, from the end backward. Returns the lower bound that they give. `grain` is as in [`offer`].
    fn find_walks(&mut self, grain: i64) -> f64 {
        let Network { problem, implied, .. } = self.network;
        let (n, mut offers) = (problem.nodes, Vec::<Walk>::new());
        self.walks[n - 1][n - 1] =
            vec![Walk { cost: 0.0, latest: self.ends_by, own_latest: self.ends_by, memory: 0, next: (0, 0) }];
        for (place, from) in (0..n - 1).rev().flat_map(|place| (0..n).map(move |from| (place, from))) {
            let (earliest, barred) =
                (self.earliest[place][from], implied.earlier(from as u32)[0] | 1 << from);
            for &to in self.usable[from].iter().filter(|_| earliest < NEVER) {
                let cost = problem.cost(from as u32, to.into()) as f64 - self.tolls[usize::from(to)];
                let (time, onward) =
                    (problem.time(from as u32, to.into()), &self.walks[place + 1][usize::from(to)]);
                self.work += onward.len() as u64;
                for (index, walk) in (0..).zip(onward).filter(|(_, walk)| walk.memory & barred == 0) {
                    let latest = problem.served_by(
                        from as u32,
                        if walk.latest == NEVER { NEVER } else { walk.latest - time },
                    );
                    let memory = walk.memory & self.neighbours[from] | 1 << from;
                    let new = Walk {
                        cost: walk.cost + cost,
                        latest,
                        own_latest: latest,
                        memory,
                        next: (to, index),
                    };
                    if latest >= earliest {
                        self.work += offer(&mut offers, new, grain);
                    }
                }
            }
            self.walks[place][from].clone_from(&offers);
            offers.clear();
        }
        self.walks[0][0].first().map_or(f64::INFINITY, |walk| walk.cost + self.tolls.iter().sum::<f64>())
    }
}

/// The set of a node and its few nearest others that may come either before or after it.
fn nearest(Network { problem, implied, .. }: &Network, node: u32) -> u64 {
    let may_return =
        |&other: &u32| other != node && !implied.is_before(node, other) && !implied.is_before(other, node);
    let mut others: Vec<u32> = (1..problem.last()).filter(may_return).collect();
    others.sort_by_key(|&other| problem.cost(node, other) + problem.cost(other, node));
    others.iter().take(FIRST_NEIGHBOURS).fold(1 << node, |set, other| set | 1 << other)
}

/// Adds a walk to those from one node, which are sorted by cost, unless one of them beats it. Returns the work.
///
/// A cheaper walk also stands for one that may begin up to `grain` ticks later, by taking over that time. That keeps
/// the walks few, and only lowers the bound.
#[inline(always)]
fn offer(walks: &mut Vec<Walk>, mut new: Walk, grain: i64) -> u64 {
    let covers = |a: &Walk, b: &Walk| a.own_latest + grain >= b.latest && a.memory & !b.memory == 0;
    let place =
        walks.iter().position(|walk| walk.cost > new.cost || covers(walk, &new)).unwrap_or(walks.len());
    if let Some(walk) = walks.get_mut(place).filter(|walk| walk.cost <= new.cost) {
        walk.latest = walk.latest.max(new.latest);
        return place as u64 / 4;
    }
    let mut kept = place;
    for index in place..walks.len() {
        let walk = walks[index];
        if covers(&new, &walk) {
            new.latest = new.latest.max(walk.latest);
        } else {
            (walks[kept], kept) = (walk, kept + 1);
        }
    }
    walks.truncate(kept);
    walks.insert(place, new);
    4 + kept as u64 / 2
}

impl Outlook for Relaxation<'_> {
    fn toll(&self, node: u32) -> f64 {
        self.best.1[node as usize]
    }

    fn onward(&self, level: usize, node: u32, time: i64, visited: &[u64]) -> f64 {
        let fits = |walk: &&Walk| time <= walk.latest && walk.memory & visited[0] == 0;
        self.walks[level][node as usize].iter().find(fits).map_or(f64::INFINITY, |walk| walk.cost)
    }

    fn magnitude(&self) -> f64 {
        self.tolls.len() as f64 * self.best.1.iter().fold(0.0, |most, toll| toll.abs().max(most))
    }
}
