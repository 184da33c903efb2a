//! Any instance in the one form that the searches take: a closed tour, symmetric costs, and some fixed edges.
//!
//! - An open path is a tour through one more node, the *dummy node*, which is free to enter and leave.
//! - A directed city is two nodes, an entry and an exit, joined by a fixed edge. Other edges lead only from an exit
//!   to an entry (Jonker and Volgenant 1983).
//! - Cities at the very same place, or *twins*, are one node, if there are many such.
//!
//! Nodes with coordinates are numbered in the order of a [`KdTree`].

mod kdtree;
mod neighbors;
mod roads;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use kdtree::{KdTree, Query};
pub(crate) use neighbors::{Nearest, Neighbor, Neighbors};

use crate::{Control, Costs, Instance, Metric, Point, Tour, model::instance::Adjacency};

/// Stands for "no node" wherever a node's number is expected.
pub(crate) const NONE: u32 = u32::MAX;
/// The cost between two entries or two exits of a directed graph. It is more than any tour costs, so no move that gains
/// has such an edge.
pub(crate) const NO_EDGE: i64 = 1 << 60;
/// The fewest nodes that the searches can take.
pub(crate) const MIN_NODES: usize = 7;

/// An instance as a symmetric closed-tour problem on *nodes*, which is what the searches work on. It translates between
/// orders of nodes and tours of cities.
pub(crate) struct Graph {
    pub(crate) instance: Arc<Instance>,
    /// The number of nodes, including the dummy node.
    pub(crate) nodes: usize,
    /// The city of each node but the dummy node. If directed, node `2i` enters `cities[i]` and node `2i + 1` leaves it.
    cities: Vec<u32>,
    /// Chains of merged cities: for each city, the next one at its place that has no node, or [`NONE`]. Empty if every
    /// city has a node.
    twins: Vec<u32>,
    /// The dummy node that closes an open path into a tour, or [`NONE`] for a closed tour. It comes last. If directed,
    /// it is two nodes and this is the entry.
    pub(crate) dummy: u32,
    /// Whether costs depend on the direction, so that each city is two nodes.
    pub(crate) directed: bool,
    /// Each node's neighbours by fixed edges, padded with [`NONE`]. Empty if no edge is fixed.
    fixed: Vec<[u32; 2]>,
    /// The k-d tree over all nodes but the dummy node, if the cities have coordinates.
    pub(crate) tree: Option<KdTree>,
    /// The *roads*: each node's usable edges, if most pairs of nodes have only a forbidden edge or a huge stand-in for
    /// one.
    pub(crate) roads: Option<Adjacency>,
    lookup: Lookup,
}

/// How [`Graph::cost`] gets a cost. The quickest way that suits the instance is chosen once.
enum Lookup {
    /// Computed from each node's coordinates in the plane, and rounded up or to the nearest.
    Plane { points: Vec<[f64; 2]>, rounds_up: bool },
    /// Read from a full table of all pairs of nodes.
    Table(Vec<i64>),
    /// Asked of the instance, city by city.
    Instance,
}

impl Graph {
    /// Builds the graph of an instance, merging twins if there are many. Returns `None` if stopped.
    pub(crate) fn new(instance: Arc<Instance>, control: &dyn Control) -> Option<Self> {
        Self::build(instance, true, control)
    }

    /// Builds a graph with no cities merged, so that it has every tour of the instance, as a proof needs. Returns
    /// `None` if stopped.
    pub(crate) fn of_every_city(instance: Arc<Instance>, control: &dyn Control) -> Option<Self> {
        Self::build(instance, false, control)
    }

    /// Builds the graph, merging twins only if `may_merge`. Returns `None` if stopped.
    fn build(instance: Arc<Instance>, may_merge: bool, control: &dyn Control) -> Option<Self> {
        let (rules, directed) = (instance.rules(), instance.is_directed());
        let (tree, cities, twins) = match instance.places() {
            Some(places) => {
                let (tagged, twins) = match may_merge {
                    true => merge_twins(&instance, places),
                    false => (places.into_iter().zip(0..).collect(), Vec::new()),
                };
                let (tree, cities) = KdTree::new(tagged, control)?;
                (Some(tree), cities, twins)
            }
            None => (None, (0..instance.cities() as u32).collect(), Vec::new()),
        };
        let copies = 1 + usize::from(directed);
        let dummy = if rules.open { (cities.len() * copies) as u32 } else { NONE };
        let nodes = (cities.len() + usize::from(rules.open)) * copies;
        let mut graph = Self {
            instance,
            nodes,
            cities,
            twins,
            dummy,
            directed,
            fixed: Vec::new(),
            tree,
            roads: None,
            lookup: Lookup::Instance,
        };
        graph.fix_edges();
        graph.roads = graph.find_roads();
        graph.lookup = graph.quickest_lookup(control)?;
        Some(graph)
    }

    /// Fills `fixed` with the rules' fixed edges, the edge within each directed city, and the edges from the dummy node
    /// to a path's given ends.
    fn fix_edges(&mut self) {
        let (rules, exit) = (self.instance.rules(), u32::from(self.directed));
        if rules.is_free() && !self.directed {
            return;
        }
        let node_of = self.node_of();
        let node = |city: u32| node_of[city as usize];
        let inner =
            (0..self.nodes as u32).step_by(2).filter(|_| self.directed).map(|entry| (entry, entry + 1));
        let given = rules.fixed_edges.iter().map(|&(from, to)| (node(from) + exit, node(to)));
        let start = rules.start.filter(|_| rules.open).map(|start| (self.dummy + exit, node(start)));
        let mut fixed = vec![[NONE; 2]; self.nodes];
        for (a, b) in
            inner.chain(given).chain(start).chain(rules.end.map(|end| (node(end) + exit, self.dummy)))
        {
            for (own, other) in [(a, b), (b, a)] {
                let slots = &mut fixed[own as usize];
                slots[usize::from(slots[0] != NONE && slots[0] != other)] = other;
            }
        }
        self.fixed = fixed;
    }

    /// Chooses how to get costs, and builds the coordinates or the table for that. Returns `None` if stopped.
    fn quickest_lookup(&self, control: &dyn Control) -> Option<Lookup> {
        let plane = match (self.instance.costs(), &self.tree) {
            _ if self.nodes <= 150 => None,
            (Costs::Points(metric @ (Metric::Euc2d | Metric::Ceil2d), points), _) => Some((
                self.cities.iter().map(|&city| points[city as usize]).collect(),
                *metric == Metric::Ceil2d,
            )),
            (Costs::Points(Metric::Euclidean, points), _)
                if points.iter().all(|point| point[2] == points[0][2]) =>
            {
                self.instance
                    .places()
                    .map(|places| (self.cities.iter().map(|&city| places[city as usize]).collect(), false))
            }
            _ => None,
        };
        if let Some((points, rounds_up)) = plane {
            return Some(Lookup::Plane {
                points: Vec::into_iter(points).map(|[x, y, _]: Point| [x, y]).collect(),
                rounds_up,
            });
        } else if self.nodes > 1200 {
            return Some(Lookup::Instance);
        }
        let mut table = vec![0; self.nodes * self.nodes];
        for a in 0..self.nodes {
            for b in 0..a {
                table[a * self.nodes + b] = self.cost_in_instance(a as u32, b as u32);
                table[b * self.nodes + a] = table[a * self.nodes + b];
            }
            if control.should_stop() {
                return None;
            }
        }
        Some(Lookup::Table(table))
    }

    /// The cost between two different nodes.
    #[inline(always)]
    pub(crate) fn cost(&self, a: u32, b: u32) -> i64 {
        match &self.lookup {
            Lookup::Plane { points, rounds_up } => {
                let (Some(a), Some(b)) = (points.get(a as usize), points.get(b as usize)) else { return 0 };
                let (x, y) = (a[0] - b[0], a[1] - b[1]);
                Metric::round((x * x + y * y).sqrt(), *rounds_up)
            }
            Lookup::Table(table) => table[a as usize * self.nodes + b as usize],
            Lookup::Instance => self.cost_in_instance(a, b),
        }
    }

    /// The cost between two nodes, asked of the instance. Edges at the dummy node are free.
    #[inline(never)]
    fn cost_in_instance(&self, a: u32, b: u32) -> i64 {
        let (from, to) = match (self.directed, a % 2, b % 2) {
            (false, ..) => (a, b),
            (true, 1, 0) => (a / 2, b / 2),
            (true, 0, 1) => (b / 2, a / 2),
            _ => return NO_EDGE,
        };
        match (self.cities.get(from as usize), self.cities.get(to as usize)) {
            (Some(&from), Some(&to)) => self.instance.cost(from, to),
            _ => 0,
        }
    }

    /// The cost from which an edge is forbidden: every allowed edge costs less.
    pub(crate) fn least_forbidden(&self) -> i64 {
        if self.instance.has_forbidden() { self.instance.dearest_cost() } else { NO_EDGE }
    }

    /// Whether every tour must have the edge between `a` and `b`.
    #[inline(always)]
    pub(crate) fn is_fixed(&self, a: u32, b: u32) -> bool {
        self.fixed.get(a as usize).is_some_and(|fixed| fixed[0] == b || fixed[1] == b)
    }

    /// The edges that every tour must have, each once and with its lower node first.
    pub(crate) fn fixed_edges(&self) -> impl Iterator<Item = (u32, u32)> {
        let pairs = self.fixed.iter().zip(0..).flat_map(|(fixed, a)| fixed.map(|b| (a, b)));
        pairs.filter(|&(a, b)| a < b && b != NONE)
    }

    /// The nodes below `end` that an edge from `node` may lead to: its roads in a sparse graph, and otherwise all.
    pub(crate) fn others(&self, node: u32, end: u32) -> impl Iterator<Item = u32> {
        let (listed, all) = self.only_roads().map_or((&[][..], 0..end), |roads| (roads.of(node), 0..0));
        listed.iter().copied().filter(move |&other| other < end).chain(all)
    }

    /// Whether a node can have an edge that is not fixed.
    pub(crate) fn is_free(&self, node: u32) -> bool {
        self.fixed.get(node as usize).is_none_or(|fixed| fixed[1] == NONE)
    }

    /// Whether `other` can be a candidate of `node`: it has room for an edge that is not fixed, and no fixed edge joins
    /// the two already.
    fn may_join(&self, node: u32, other: u32) -> bool {
        self.is_free(other) && !self.is_fixed(node, other)
    }

    /// How many cities share a twin's node, and so have none of their own.
    pub(crate) fn merged(&self) -> usize {
        self.instance.cities() - self.cities.len()
    }

    /// How much more a tour of the instance costs than its order of nodes. It is 0 unless the metric charges for the
    /// step between twins, as GEO does.
    pub(crate) fn twin_cost(&self) -> i64 {
        let pair = self.twins.iter().zip(0..).find(|(twin, _)| **twin != NONE);
        pair.map_or(0, |(&twin, city)| self.instance.cost(city, twin) * self.merged() as i64)
    }

    /// The cost of the closed tour that visits the nodes in this order.
    pub(crate) fn cost_of(&self, order: &[u32]) -> i64 {
        crate::model::tour::edges(order).map(|(a, b)| self.cost(a, b)).sum()
    }

    /// Whether an order of the right length is a valid tour: no node twice, every fixed edge, and no [`NO_EDGE`].
    pub(crate) fn admits(&self, order: &[u32]) -> bool {
        let mut next = vec![NONE; self.nodes];
        let is_new = |(a, b): (u32, u32)| {
            a != b
                && std::mem::replace(&mut next[a as usize], b) == NONE
                && (self.is_fixed(a, b) || self.cost(a, b) < NO_EDGE)
        };
        crate::model::tour::edges(order).all(is_new)
            && self.fixed_edges().all(|(a, b)| next[a as usize] == b || next[b as usize] == a)
    }

    /// For each city, its node (its entry, if directed), or [`NONE`] if it shares a twin's.
    pub(crate) fn node_of(&self) -> Vec<u32> {
        let mut node_of = vec![NONE; self.instance.cities()];
        self.cities
            .iter()
            .zip(0..)
            .for_each(|(&city, node)| node_of[city as usize] = node << u32::from(self.directed));
        node_of
    }

    /// Translates a tour of cities into an order of nodes.
    pub(crate) fn order_of(&self, tour: &Tour) -> Vec<u32> {
        let node_of = self.node_of();
        let entries = tour
            .order()
            .iter()
            .map(|&city| node_of[city as usize])
            .chain([self.dummy])
            .filter(|&node| node != NONE);
        entries.flat_map(|entry| entry..=entry + u32::from(self.directed)).collect()
    }

    /// The tour that an order of all nodes stands for. It must have the fixed edges.
    pub(crate) fn tour_of(&self, order: &[u32]) -> Tour {
        Tour::with_cost(self.cities_of(order), self.cost_of(order) + self.twin_cost())
    }

    /// Translates an order of all nodes into an order of cities. The same cycle always gives the same result: it starts
    /// where the input does, and has a fixed direction.
    pub(crate) fn cities_of(&self, order: &[u32]) -> Vec<u32> {
        let (n, rules) = (order.len(), self.instance.rules());
        let first_city = self.instance.input_order().map_or(0, |order| order[0]);
        let city = |node: u32| self.city_of(node);
        let first = order
            .iter()
            .position(|&node| if rules.open { node == self.dummy } else { city(node) == Some(first_city) });
        let first = first.unwrap_or(0);
        let (before, after) = (order[(first + n - 1) % n], order[(first + 1) % n]);
        let forward = match (rules.start.filter(|_| rules.open), rules.end) {
            _ if self.directed => (after == order[first] ^ 1) == order[first].is_multiple_of(2),
            (Some(start), _) => city(after) == Some(start),
            (None, Some(end)) => city(before) == Some(end),
            (None, None) => city(after) < city(before),
        };
        let mut nodes = [&order[first..], &order[..first]].concat();
        if !forward {
            nodes[1..].reverse();
        }
        nodes.dedup_by_key(|node| *node >> u32::from(self.directed));
        nodes.truncate(self.nodes >> u32::from(self.directed));
        self.cities_in(&nodes)
    }

    /// The city of a node, or `None` for the dummy node.
    pub(crate) fn city_of(&self, node: u32) -> Option<u32> {
        self.cities.get((node >> u32::from(self.directed)) as usize).copied()
    }

    /// The cities of some nodes in the same order, each followed by the twins that were merged into it.
    pub(crate) fn cities_in(&self, nodes: &[u32]) -> Vec<u32> {
        let twin = |city: &u32| self.twins.get(*city as usize).copied().filter(|&twin| twin != NONE);
        nodes.iter().flat_map(|&node| std::iter::successors(self.city_of(node), twin)).collect()
    }
}

/// Merges cities at the very same place. Returns the places that get a node, each with its city, and the chains for
/// [`Graph::twins`].
///
/// A crowd at one place would fill each other's lists of neighbours. A few twins do no such harm, and under
/// rounding it can pay to visit them apart, so those stay.
fn merge_twins(instance: &Instance, places: Vec<Point>) -> (Vec<(Point, u32)>, Vec<u32>) {
    let (n, rules) = (places.len(), instance.rules());
    let mut tagged: Vec<(Point, u32)> = places.into_iter().zip(0..).collect();
    let Costs::Points(_, points) = instance.costs() else { return (tagged, Vec::new()) };
    let hash = |point: &Point| point.iter().fold(0, |hash, x| crate::search::random::mix(hash ^ x.to_bits()));
    let mut keys: Vec<(u64, u32)> = points.iter().map(hash).zip(0..).collect();
    keys.sort_unstable();

    let mut is_ruled = vec![false; n];
    rules
        .cities()
        .chain(instance.input_order().map(|order| order[0]))
        .for_each(|city| is_ruled[city as usize] = true);
    keys.retain(|&(_, city)| !is_ruled[city as usize]);
    let pairs = keys
        .windows(2)
        .map(|pair| (pair[0].1, pair[1].1))
        .filter(|&(a, b)| points[a as usize] == points[b as usize]);
    let pairs: Vec<_> = pairs.take(n.saturating_sub(MIN_NODES)).collect();
    if pairs.len() * 50 < n {
        return (tagged, Vec::new());
    }
    let (mut twins, mut has_node) = (vec![NONE; n], vec![true; n]);
    for (city, twin) in pairs {
        (twins[city as usize], has_node[twin as usize]) = (twin, false);
    }
    tagged.retain(|&(_, city)| has_node[city as usize]);
    (tagged, twins)
}
