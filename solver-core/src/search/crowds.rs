//! Crowds: many cities at one place, or at nearly one place, such as the stops at one address.
//!
//! A crowd fills its members' lists of neighbours with each other, so a search cannot see the edges between
//! addresses, which are what matters. So each restart first solves a *coarse* instance with one city for each crowd,
//! and starts from that tour.

use std::{sync::Arc, time::Duration};

use crate::{
    Control, Costs, Instance, Matrix, Rules, Tour,
    model::sets::Sets,
    search::graph::{Graph, NONE, Neighbors},
};

/// In a matrix, only crowds of at least this many cities count when deciding whether to solve a coarse instance first.
/// A smaller crowd does no harm, because it leaves room in its members' lists of neighbours.
const SMALLEST_IN_MATRIX: usize = 4;
/// With coordinates, only crowds of at least this many cities count when deciding whether to solve a coarse instance
/// first. Small crowds do little harm there, because a list of neighbours also has one in each direction.
const SMALLEST_IN_SPACE: usize = 8;
/// In a matrix, how alike a crowd's members must be: their costs to any other city may differ by the cost to the
/// nearest outside city, divided by this. A higher figure finds fewer crowds.
const ISOLATION_IN_MATRIX: i64 = 2;
/// With coordinates, a crowd's members must be this many times nearer to its first member than any outside city is to
/// the crowd.
const ISOLATION_IN_SPACE: i64 = 20;
/// The thresholds tried for linking cities into crowds: a rough tour's mean leg, divided by each of these. The one that
/// removes the most cities is used.
const LINK_DIVISORS: [i64; 3] = [300, 30, 3];
/// Merging crowds must remove more than one city in this many, or the coarse search is not worth its time.
const LEAST_SAVING: usize = 30;

/// An instance's crowds, and the smaller instance that has one city in place of each.
pub(crate) struct Crowds {
    /// The instance with only the first city of each crowd, and the cities that are in none.
    pub(crate) coarse: Arc<Instance>,
    /// For each city of the coarse instance, the cities of the full one that it stands for.
    members: Vec<Vec<u32>>,
    /// Whether each crowd's members are interchangeable, and none is of use as a short cut between other cities. The
    /// coarse tour then needs only a polish.
    pub(crate) are_twins: bool,
}

impl Crowds {
    /// Finds the crowds of a graph. Returns `None` if it has too few to harm a search, or if stopped.
    pub(crate) fn find(graph: &Graph, near: &Neighbors, control: &dyn Control) -> Option<Self> {
        let survey = Survey::new(graph, near).filter(|_| graph.only_roads().is_none())?;
        let twins = survey.crowds(0, control);
        let are_twins = survey.are_worth_merging(&twins);
        let crowds = match are_twins {
            true => twins,
            false => {
                let leg = survey.mean_leg();
                let found = LINK_DIVISORS.into_iter().map(|part| survey.crowds(leg / part, control));
                found.max_by_key(|crowds| spared(crowds)).filter(|crowds| survey.are_worth_merging(crowds))?
            }
        };
        let (instance, mut is_crowded) = (&graph.instance, vec![false; survey.cities.len()]);
        crowds.iter().flatten().for_each(|&place| is_crowded[place as usize] = true);
        let alone = (0..is_crowded.len() as u32).filter(|&place| !is_crowded[place as usize]);
        let nodes =
            |places: Vec<u32>| places.into_iter().map(|place| place << survey.shift).collect::<Vec<_>>();
        let groups = alone.map(|place| vec![place]).chain(crowds);
        let members: Vec<_> = groups.map(|places| graph.cities_in(&nodes(places))).collect();
        let coarse =
            Arc::new(part_of(instance, &members.iter().map(|cities| cities[0]).collect::<Vec<_>>())?);
        let is_short_cut = |city: usize| members[city].len() > 1 && is_short_cut(&coarse, city as u32);
        let are_twins = are_twins && (graph.tree.is_some() || !(0..members.len()).any(is_short_cut));
        Some(Self { coarse, members, are_twins })
    }

    /// Turns a coarse tour into a tour of the full instance, which visits each crowd's members one after another.
    pub(crate) fn expand(&self, instance: &Instance, coarse: &Tour) -> Tour {
        let cities = coarse.order().iter().flat_map(|&city| &self.members[city as usize]);
        Tour::measured(instance, instance.arrange(cities.copied().collect()))
    }

    /// Turns a tour of the full instance into a coarse one, by keeping only the first member of each crowd.
    pub(crate) fn shrink(&self, instance: &Instance, tour: &Tour) -> Tour {
        let mut coarse_of = vec![NONE; instance.cities()];
        self.members.iter().zip(0..).for_each(|(members, coarse)| coarse_of[members[0] as usize] = coarse);
        let cities = tour.order().iter().map(|&city| coarse_of[city as usize]).filter(|&city| city != NONE);
        Tour::measured(&self.coarse, self.coarse.arrange(cities.collect()))
    }

    /// Wraps a control for a search of the coarse instance. It keeps a quarter of the time back for the full instance,
    /// or a twentieth if the crowds are twins.
    pub(crate) fn control<'a>(&'a self, instance: &'a Instance, outer: &'a dyn Control) -> impl Control {
        let kept = outer.time_left().unwrap_or_default() / if self.are_twins { 20 } else { 4 };
        Coarse { crowds: self, instance, outer, kept }
    }
}

/// How many cities fewer the instance has once each crowd is one city.
fn spared(crowds: &[Vec<u32>]) -> usize {
    crowds.iter().map(|crowd| crowd.len() - 1).sum()
}

/// The view of a graph in which crowds are looked for, with one *place* for each city. Places are numbered in the
/// graph's order of nodes.
struct Survey<'a> {
    graph: &'a Graph,
    near: &'a Neighbors,
    /// The city at each place.
    cities: Vec<u32>,
    /// A place, shifted left by this many bits, is its first node: 1 if the graph is directed, and otherwise 0.
    shift: u32,
    /// The cost of a matrix's cheapest edge, or 0 with coordinates. It is taken from every cost, because a time at each
    /// stop may have been added to all edges.
    base: i64,
}

impl<'a> Survey<'a> {
    fn new(graph: &'a Graph, near: &'a Neighbors) -> Option<Self> {
        let (shift, nodes) = (u32::from(graph.directed), graph.dummy.min(graph.nodes as u32));
        let cities = (0..nodes).step_by(1 << shift).map(|node| graph.city_of(node)).collect::<Option<_>>()?;
        let base = (0..nodes).filter_map(|node| Some(near.of(node).first()?.cost)).min()?;
        Some(Self { graph, near, cities, shift, base: if graph.tree.is_some() { 0 } else { base } })
    }

    /// The cost from one place to another, less the cost of a matrix's cheapest edge, so that twins are 0 apart.
    fn cost(&self, a: u32, b: u32) -> i64 {
        self.graph.instance.cost(self.cities[a as usize], self.cities[b as usize]) - self.base
    }

    /// The places near a place, nearest first, each with its cost less `base`.
    fn neighbors(&self, place: u32) -> impl Iterator<Item = (u32, i64)> {
        self.near
            .of(place << self.shift)
            .iter()
            .map(|other| (other.node >> self.shift, other.cost - self.base))
    }

    /// Whether the crowds that are large enough to do harm hold enough cities to pay for a coarse search.
    fn are_worth_merging(&self, crowds: &[Vec<u32>]) -> bool {
        let smallest = if self.graph.tree.is_some() { SMALLEST_IN_SPACE } else { SMALLEST_IN_MATRIX };
        let harmful = crowds.iter().filter(|crowd| crowd.len() >= smallest).map(|crowd| crowd.len() - 1);
        harmful.sum::<usize>() * LEAST_SAVING > self.cities.len()
    }

    /// The mean cost of a leg in a rough tour: the k-d tree's, or a matrix's nearest-neighbour tour. Forbidden edges
    /// and stand-ins count as nothing.
    fn mean_leg(&self) -> i64 {
        let (instance, n) = (&self.graph.instance, self.cities.len());
        let order = self.graph.tree.as_ref().map(|tree| tree.rough_order()).unwrap_or_else(|| {
            let mut order: Vec<u32> = (0..n as u32).collect();
            for next in 1..n {
                let nearest = (next..n).min_by_key(|&other| self.cost(order[next - 1], order[other]));
                order.swap(next, nearest.unwrap_or(next));
            }
            order
        });
        let is_real = |&(a, b): &(u32, u32)| {
            instance.is_real(instance.distance(self.cities[a as usize], self.cities[b as usize]))
        };
        crate::model::tour::edges(&order).filter(is_real).map(|(a, b)| self.cost(a, b)).sum::<i64>()
            / n as i64
    }

    /// Groups the places that edges of cost at most `link` connect, and returns the groups that are crowds. A city that
    /// a rule names is in none.
    fn crowds(&self, link: i64, control: &dyn Control) -> Vec<Vec<u32>> {
        let (n, rules) = (self.cities.len() as u32, self.graph.instance.rules());
        let mut sets = Sets::new(n as usize);
        for place in 0..n {
            let linked = self.neighbors(place).take_while(|&(_, cost)| cost <= link);
            linked
                .filter(|&(other, _)| self.cost(place, other) <= link)
                .for_each(|(other, _)| _ = sets.join(place, other));
        }
        let labels: Vec<u32> = (0..n).map(|place| sets.find(place)).collect();
        let mut is_ruled = vec![false; self.graph.instance.cities()];
        rules.cities().for_each(|city| is_ruled[city as usize] = true);
        let mut sizes = vec![0; n as usize];
        labels.iter().for_each(|&label| sizes[label as usize] += 1);
        let is_member = |&place: &u32| {
            sizes[labels[place as usize] as usize] > 1 && !is_ruled[self.cities[place as usize] as usize]
        };
        let mut places: Vec<u32> = (0..n).filter(is_member).collect();
        places.sort_by_key(|&place| labels[place as usize]);
        let groups = places.chunk_by(|&a, &b| labels[a as usize] == labels[b as usize]);
        let crowds =
            groups.take_while(|_| !control.should_stop()).map(|group| self.alike(group, &labels, link));
        crowds.filter(|crowd| crowd.len() > 1).collect()
    }

    /// The members of a group that could stand in for its first member, as seen from outside. With coordinates that is
    /// all of them or none. `labels` has each place's group.
    fn alike(&self, group: &[u32], labels: &[u32], link: i64) -> Vec<u32> {
        let (first, n) = (group[0], self.cities.len() as u32);
        let is_outside = |other: u32| labels[other as usize] != labels[first as usize];
        if self.graph.tree.is_some() {
            let ways_out =
                group.iter().flat_map(|&place| self.neighbors(place)).filter(|way| is_outside(way.0));
            let slack = ways_out.map(|(_, cost)| cost).min().unwrap_or(0) / ISOLATION_IN_SPACE;
            return if group.iter().all(|&place| self.cost(first, place) <= slack) {
                group.to_vec()
            } else {
                Vec::new()
            };
        }
        let ways_out = (0..n).filter(|&other| is_outside(other)).map(|other| self.cost(first, other));
        let slack = if link == 0 { 0 } else { ways_out.min().unwrap_or(0) / ISOLATION_IN_MATRIX };
        // Far distances may differ by a share of their size too.
        let is_close = |a: i64, b: i64| (a - b).abs() <= slack + if link == 0 { 0 } else { a.min(b) / 8 };
        let is_alike = |&place: &u32| {
            (0..n).filter(|&other| other != first && other != place).all(|other| {
                is_close(self.cost(first, other), self.cost(place, other))
                    && is_close(self.cost(other, first), self.cost(other, place))
            })
        };
        group.iter().copied().filter(is_alike).collect()
    }
}

/// Whether going through a city is clearly cheaper than the direct edge between two of its nearest. A good tour may
/// visit a crowd at such a city several times, so the coarse tour needs more than a polish.
fn is_short_cut(instance: &Instance, city: u32) -> bool {
    let nearest = |cost: &dyn Fn(u32) -> i64| {
        let others = (0..instance.cities() as u32).filter(|&other| other != city);
        let mut others: Vec<_> = others.map(|other| (cost(other), other)).collect();
        others.sort_unstable();
        others.truncate(2 * Neighbors::NEAREST);
        others
    };
    let (into, out) = (nearest(&|from| instance.cost(from, city)), nearest(&|to| instance.cost(city, to)));
    let saves =
        |(a, from): (i64, u32), (b, to): (i64, u32)| a + b + (a + b).abs() / 500 < instance.cost(from, to);
    into.iter().any(|&from| out.iter().any(|&to| saves(from, to)))
}

/// The smaller instance that has only these cities. They must include all that a rule names.
fn part_of(instance: &Instance, cities: &[u32]) -> Option<Instance> {
    let costs = match instance.costs() {
        Costs::Points(metric, points) => {
            Costs::Points(*metric, cities.iter().map(|&city| points[city as usize]).collect())
        }
        Costs::Matrix(_) => {
            let cells = cities.iter().flat_map(|&a| cities.iter().map(move |&b| instance.distance(a, b)));
            Costs::Matrix(Matrix::full(cities.len(), cells.collect()).ok()?)
        }
    };
    let mut index = vec![NONE; instance.cities()];
    cities.iter().zip(0..).for_each(|(&city, place)| index[city as usize] = place);
    let (old, new) = (instance.rules(), |city: u32| index[city as usize]);
    let fixed_edges = old.fixed_edges.iter().map(|&(a, b)| (new(a), new(b))).collect();
    let rules = Rules { open: old.open, start: old.start.map(new), end: old.end.map(new), fixed_edges };
    Instance::new(instance.name(), costs).and_then(|part| part.with_rules(rules)).ok()
}

/// The [`Control`] of a search of the coarse instance. It shows that search's tours as tours of the full instance, and
/// stops it early.
struct Coarse<'a> {
    crowds: &'a Crowds,
    instance: &'a Instance,
    outer: &'a dyn Control,
    /// The time that is kept back for searching the full instance.
    kept: Duration,
}

impl Control for Coarse<'_> {
    fn should_stop(&self) -> bool {
        self.outer.should_stop() || self.time_left() == Some(Duration::ZERO)
    }

    fn wants_tour(&self, cost: i64) -> bool {
        self.outer.wants_tour(self.instance.cost_within(self.crowds.coarse.length(cost)))
    }

    fn show(&self, tour: Tour) {
        self.outer.show(self.crowds.expand(self.instance, &tour));
    }

    fn threads(&self) -> usize {
        self.outer.threads()
    }

    fn stand_in_for_team(&self, threads: usize, do_piece: &mut dyn FnMut() -> bool) -> bool {
        self.outer.stand_in_for_team(threads, do_piece)
    }

    fn time_left(&self) -> Option<Duration> {
        Some(self.outer.time_left()?.saturating_sub(self.kept))
    }

    fn wants_checkpoint(&self) -> bool {
        self.outer.wants_checkpoint()
    }

    fn save(&self, checkpoint: Vec<u8>) {
        self.outer.save(checkpoint);
    }

    fn checkpoint(&self) -> &[u8] {
        self.outer.checkpoint()
    }
}
