//! An instance in the one form that this method searches: a path from node 0 to the last node, with directed arcs.
//!
//! Node 0 is the depot, a path's start, or a dummy. Then come the *free* nodes, which a search may move, in the order
//! of their closing times. A path's fixed end may follow them. The last node is the depot again, or a dummy.

use std::sync::Arc;

use crate::{
    Control, Instance, Tour, Travel,
    model::constraints::timer::{Hours, NEVER, Timer},
};

/// The city of a dummy node.
const DUMMY: u32 = u32::MAX;
/// Up to this many nodes, the arcs' costs and times are kept in tables, which then take 64 MB.
const TABLE_NODES: usize = 2048;
/// A forbidden arc costs this many times the dearest allowed one, and a fixed edge earns as much.
const FAULT_ARCS: i64 = 8;

/// The nodes, arcs and windows of an instance.
pub(super) struct Problem {
    pub(super) instance: Arc<Instance>,
    /// The number of nodes.
    pub(super) nodes: usize,
    /// The number of free nodes, which are those from 1 to this.
    pub(super) free: usize,
    /// Each node's city.
    cities: Vec<u32>,
    /// The arcs' costs and times, row by row. They are empty beyond [`TABLE_NODES`].
    costs: Vec<i64>,
    times: Vec<i64>,
    /// Each node's first opening and last closing. Node 0 opens when the route begins.
    pub(super) hours: Vec<Hours>,
    /// The windows of each node that has several. The other nodes' lists are empty.
    split_hours: Vec<Vec<Hours>>,
    /// How long the vehicle stays at each node.
    pub(super) service: Vec<i64>,
    /// The cities that fixed edges join each city to, or no lists if there are none. With directed costs, only the
    /// next.
    fixed: Vec<Vec<u32>>,
    /// The cost of a forbidden arc, which no allowed arc has.
    fault_cost: i64,
    /// Whether times can make a route late, or decide its length.
    pub(super) is_timed: bool,
    /// Whether a route's length is its duration. The arcs' costs are then their travel times.
    pub(super) is_by_duration: bool,
    /// Whether an arc between free nodes may cost more one way than the other.
    pub(super) is_directed: bool,
}

impl Problem {
    pub(super) fn new(instance: Arc<Instance>) -> Self {
        let (rules, timer, first) = (instance.rules(), instance.timer(), instance.first_city());
        let end = rules.end.filter(|&end| Some(end) != first);
        let mut cities: Vec<u32> =
            (0..instance.cities() as u32).filter(|&city| ![first, end].contains(&Some(city))).collect();
        cities.sort_by_key(|&city| timer.map(|timer| (timer.closes(city), timer.windows(city)[0].opens)));
        let free = cities.len();
        cities.insert(0, first.unwrap_or(DUMMY));
        cities.extend(end.into_iter().chain([first.filter(|_| !rules.open).unwrap_or(DUMMY)]));
        let nodes = cities.len();
        let windows = |node: usize| match timer {
            Some(timer) if 0 < node && node < nodes - 1 => timer.windows(cities[node]),
            _ => &[Hours::ALWAYS],
        };
        let hull = |all: &[Hours]| Hours { opens: all[0].opens, closes: all[all.len() - 1].closes };
        let mut hours: Vec<Hours> = (0..nodes).map(windows).map(hull).collect();
        if let Some(timer) = timer {
            let day = timer.day(&instance);
            (hours[0].opens, hours[nodes - 1].closes) = (day.opens, day.closes);
            hours[0].closes = rules.start.filter(|_| rules.open).map_or(NEVER, |start| timer.closes(start));
        }
        let stay = |&city: &u32| timer.filter(|_| city != DUMMY).map_or(0, |timer| timer.service(city));
        let is_by_duration = timer.is_some_and(Timer::is_by_duration);
        let has_one_way_times =
            matches!(instance.timing().map(|it| &it.travel), Some(Travel::Matrix(it)) if it.is_directed());
        let dearest = instance.duration_timer().map_or(instance.longest_cost(), |timer| timer.longest_travel);
        let mut problem = Self {
            nodes,
            free,
            costs: Vec::new(),
            times: Vec::new(),
            split_hours: (0..nodes)
                .map(windows)
                .map(|all| if all.len() > 1 { all.into() } else { Vec::new() })
                .collect(),
            service: cities.iter().map(stay).collect(),
            fixed: fixed_partners(&instance),
            fault_cost: FAULT_ARCS * dearest.max(1),
            is_timed: is_by_duration || hours.iter().any(|hours| hours.closes < NEVER),
            is_by_duration,
            is_directed: instance.is_directed() || (is_by_duration && has_one_way_times),
            hours,
            cities,
            instance: instance.clone(),
        };
        if nodes <= TABLE_NODES {
            let arcs = || (0..nodes as u32).flat_map(|a| (0..nodes as u32).map(move |b| (a, b)));
            problem.costs = arcs().map(|(a, b)| problem.work_out_cost(a, b)).collect();
            problem.times =
                arcs().take_while(|_| problem.is_timed).map(|(a, b)| problem.work_out_time(a, b)).collect();
        }
        problem
    }

    /// The last node, at which every route ends.
    pub(super) fn last(&self) -> u32 {
        self.nodes as u32 - 1
    }

    /// The cities of an arc, unless one of its nodes is a dummy.
    fn cities_of(&self, from: u32, to: u32) -> Option<(u32, u32)> {
        Some((self.cities[from as usize], self.cities[to as usize]))
            .filter(|&(a, b)| a != DUMMY && b != DUMMY)
    }

    #[inline(never)]
    fn work_out_cost(&self, from: u32, to: u32) -> i64 {
        let instance = &*self.instance;
        self.cities_of(from, to).map_or(0, |(a, b)| match instance.duration_timer() {
            _ if instance.is_forbidden(a, b) => self.fault_cost,
            Some(timer) => timer.travel(instance, a, b),
            None => instance.cost(a, b),
        })
    }

    #[inline(never)]
    fn work_out_time(&self, from: u32, to: u32) -> i64 {
        let timed = self.instance.timer().filter(|_| self.is_timed).zip(self.cities_of(from, to));
        self.service[from as usize] + timed.map_or(0, |(timer, (a, b))| timer.travel(&self.instance, a, b))
    }

    /// The cost of an arc.
    #[inline(always)]
    pub(super) fn cost(&self, from: u32, to: u32) -> i64 {
        let known = self.costs.get(from as usize * self.nodes + to as usize);
        known.copied().unwrap_or_else(|| self.work_out_cost(from, to))
    }

    /// The ticks from the beginning of the service at one node to the arrival at the next.
    #[inline(always)]
    pub(super) fn time(&self, from: u32, to: u32) -> i64 {
        let known = self.times.get(from as usize * self.nodes + to as usize);
        known.copied().unwrap_or_else(|| self.work_out_time(from, to))
    }

    /// The cost of an arc, less a reward if it is a fixed edge. Annealing minimises the sum of these.
    #[inline(always)]
    pub(super) fn charge(&self, from: u32, to: u32) -> i64 {
        self.cost(from, to)
            - if !self.fixed.is_empty() && self.is_fixed(from, to) { self.fault_cost } else { 0 }
    }

    pub(super) fn is_forbidden(&self, from: u32, to: u32) -> bool {
        self.cost(from, to) == self.fault_cost
    }

    #[inline(never)]
    fn is_fixed(&self, from: u32, to: u32) -> bool {
        self.partners(from).contains(&self.cities[to as usize])
    }

    /// The cities that fixed edges join a node to. With directed costs, that is only the next one.
    pub(super) fn partners(&self, node: u32) -> &[u32] {
        self.fixed.get(self.cities[node as usize] as usize).map_or(&[], Vec::as_slice)
    }

    /// Whether some edges are fixed.
    pub(super) fn has_fixed_edges(&self) -> bool {
        !self.fixed.is_empty()
    }

    /// A number that counts up with a route's forbidden arcs, and down with the fixed edges that it has.
    pub(super) fn faults(&self, order: &[u32]) -> i64 {
        let has_rules = self.has_fixed_edges() || self.instance.has_forbidden();
        let of_arc = |arc: &[u32]| {
            i64::from(self.is_forbidden(arc[0], arc[1])) - i64::from(self.is_fixed(arc[0], arc[1]))
        };
        if has_rules { order.windows(2).map(of_arc).sum() } else { 0 }
    }

    /// When the service begins for a vehicle that reaches a node at `arrival`. After the last window, that is at once.
    #[inline(always)]
    pub(super) fn served(&self, node: u32, arrival: i64) -> i64 {
        let next = self.split_hours[node as usize].iter().find(|hours| arrival <= hours.closes);
        arrival.max(next.unwrap_or(&self.hours[node as usize]).opens)
    }

    /// The latest time, up to `time`, at which a node's service may begin.
    pub(super) fn served_by(&self, node: u32, time: i64) -> i64 {
        let last = self.split_hours[node as usize].iter().rfind(|hours| hours.opens <= time);
        time.min(last.unwrap_or(&self.hours[node as usize]).closes)
    }

    /// Each city's node. A depot's is node 0.
    pub(super) fn nodes_of_cities(&self) -> Vec<u32> {
        let mut nodes = vec![0; self.instance.cities()];
        for node in (1..self.last()).filter(|&node| self.cities[node as usize] != DUMMY) {
            nodes[self.cities[node as usize] as usize] = node;
        }
        nodes
    }

    /// A tour as an order of all nodes.
    pub(super) fn order_of(&self, tour: &Tour) -> Vec<u32> {
        let nodes = self.nodes_of_cities();
        let mut order: Vec<u32> = tour.order().iter().map(|&city| nodes[city as usize]).collect();
        match order.iter().position(|&node| node == 0) {
            Some(start) => order.rotate_left(start),
            None => order.insert(0, 0),
        }
        order.push(self.last());
        order
    }

    /// Shows the control an order of all nodes, if it wants a tour of that cost.
    pub(super) fn show(&self, order: &[u32], control: &dyn Control) {
        let tour = self.tour_of(order);
        if control.wants_tour(tour.cost()) {
            control.show(tour);
        }
    }

    /// An order of all nodes as a tour. If it lacks a fixed edge, cities are moved to make that.
    pub(super) fn tour_of(&self, order: &[u32]) -> Tour {
        let cities = order[..self.nodes - 1].iter().map(|&node| self.cities[node as usize]);
        Tour::measured(&self.instance, self.instance.arrange(cities.filter(|&city| city != DUMMY).collect()))
    }
}

/// The cities that fixed edges join each city to, or no lists if there are none.
fn fixed_partners(instance: &Instance) -> Vec<Vec<u32>> {
    let edges = &instance.rules().fixed_edges;
    let mut partners = vec![Vec::new(); if edges.is_empty() { 0 } else { instance.cities() }];
    let back = edges.iter().filter(|_| !instance.is_directed()).map(|&(a, b)| (b, a));
    for (a, b) in edges.iter().copied().chain(back) {
        if !partners[a as usize].contains(&b) {
            partners[a as usize].push(b);
        }
    }
    partners
}
