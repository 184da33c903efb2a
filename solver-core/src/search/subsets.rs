//! The best tour of a small instance, by dynamic programming over sets of cities (Held and Karp 1962).
//!
//! It takes about 2^n n² / 4 steps, and 8 n 2^n bytes. Sums are 128-bit integers, so it needs none of the rounding that
//! the searches' costs may have.

use std::collections::HashSet;

use crate::{Instance, Tour};

/// Up to this many cities, this exact search takes only a few milliseconds, so it replaces `lk` and `eax`.
pub(crate) const QUICK_CITIES: usize = 12;
/// The most cities that are solved at all: in a fraction of a second, and with up to 170 MB.
pub(crate) const MAX_CITIES: usize = 20;

/// When the input's distances are weighed in place of costs, they are scaled so that the largest one that matters has
/// about this many bits.
const FINE_BITS: i32 = 90;
/// A cap on an allowed edge's weight when the input's own distances are weighed, so that sums cannot overflow. It is
/// more than any tour of the edges that matter weighs.
const HEAVIEST: i128 = 1 << 100;
/// What a forbidden edge weighs: more than any tour of allowed edges.
const FORBIDDEN: i128 = 1 << 107;
/// The extra weight of every edge that is not fixed, so that the lightest tour has all the fixed ones.
const NOT_FIXED: i128 = 1 << 114;
/// How many low bits of a path's weight hold its first city, so that the lowest city wins a tie.
const TIE_BITS: u32 = 5;

/// The least cost of any tour.
pub(crate) fn least_cost(instance: &Instance) -> i64 {
    cheapest(instance).cost()
}

/// A tour that has the least cost.
pub(crate) fn cheapest(instance: &Instance) -> Tour {
    lightest(instance, |a, b| instance.cost(a, b).into())
}

/// The shortest tour by the user's own distances. Where costs have rounded too much of those away, it solves again at a
/// finer scale.
pub(crate) fn shortest_tour(instance: &Instance) -> Tour {
    let mut tour = cheapest(instance);
    let mut size = f64::INFINITY;
    while !instance.is_faithful(tour.order(), tour.cost()) && tour.forbidden_edge(instance).is_none() {
        // Negative edges may be anywhere, so they count whether or not the tour has them.
        let cities = || 0..instance.cities() as u32;
        let gains = cities().flat_map(|a| cities().map(move |b| -instance.distance(a, b)));
        let legs = instance.legs(tour.order()).map(|(a, b)| instance.distance(a, b));
        let largest = legs.chain(gains).fold(0.0, f64::max);
        if largest == 0.0 || largest > size / 1e6 {
            break;
        }
        size = largest;
        tour = lightest(instance, |a, b| match instance.distance(a, b) {
            f64::INFINITY => FORBIDDEN,
            distance => (libm::scalbn(distance, FINE_BITS - libm::ilogb(size)) as i128).min(HEAVIEST),
        });
    }
    tour
}

/// The tour that obeys the rules and has the least sum of `weigh` over its edges.
fn lightest(instance: &Instance, weigh: impl Fn(u32, u32) -> i128) -> Tour {
    let (rules, mut cities) = (instance.rules(), instance.own_order());
    let fixed: HashSet<_> = rules.fixed_edges.iter().copied().collect();
    let weight = |a: u32, b: u32| {
        let is_fixed = fixed.contains(&(a, b)) || (!instance.is_directed() && fixed.contains(&(b, a)));
        (weigh(a, b) + if is_fixed { 0 } else { NOT_FIXED }) << TIE_BITS
    };
    let first = if rules.open { rules.start } else { Some(cities[0]) };
    cities.retain(|&city| Some(city) != first);
    let paths = Paths::new(&cities, weight, |city| first.map_or(city.into(), |first| weight(first, city)));

    let all = (1 << cities.len()) - 1;
    let closing = |city: u32| first.filter(|_| !rules.open).map_or(0, |first| weight(city, first));
    let ends = members(all).rev().filter(|&last| rules.end.is_none_or(|end| end == cities[last]));
    let last = ends.min_by_key(|&last| paths.weight(all ^ 1 << last, last) + closing(cities[last]));
    let backward = std::iter::successors(last.map(|last| (all ^ 1 << last, last)), |&(before, last)| {
        let via = |&city: &usize| paths.weight(before ^ 1 << city, city) + paths.edge(city, last);
        members(before).min_by_key(via).map(|city| (before ^ 1 << city, city))
    });
    let mut order: Vec<u32> = backward.map(|(_, last)| cities[last]).chain(first).collect();
    order.reverse();
    Tour::measured(instance, order)
}

/// The members of a set that is given as a bit mask, in rising order.
fn members(set: usize) -> impl DoubleEndedIterator<Item = usize> {
    (0..MAX_CITIES).filter(move |city| set >> city & 1 == 1)
}

/// The table of the dynamic programme. For each set of cities and each city outside it, it has the weight of the
/// lightest path through the set and then to that city.
struct Paths {
    cities: usize,
    /// The edges' weights, row by row, where a row holds the edges *into* a city.
    edges: Vec<i128>,
    /// The paths' weights, indexed by [`Self::place`].
    weights: Vec<i128>,
}

impl Paths {
    /// Fills the table. `weight` weighs an edge, and `beginning` is what it weighs to begin a path at a city.
    fn new(cities: &[u32], weight: impl Fn(u32, u32) -> i128, beginning: impl Fn(u32) -> i128) -> Self {
        let n = cities.len();
        let pairs = cities.iter().flat_map(|&to| cities.iter().map(move |&from| (from, to)));
        let edges = pairs.map(|(from, to)| weight(from, to)).collect();
        let mut paths = Self { cities: n, edges, weights: vec![0; (n << n) / 2] };
        let mut through: Vec<(usize, i128)> = Vec::with_capacity(n);
        for set in 0..1usize << n {
            through.clear();
            through.extend(members(set).map(|last| (last, paths.weight(set ^ 1 << last, last))));
            for next in members(!set).take_while(|&next| next < n) {
                let least = through.iter().map(|&(last, weight)| weight + paths.edge(last, next)).min();
                let place = paths.place(set, next);
                paths.weights[place] = least.unwrap_or_else(|| beginning(cities[next]));
            }
        }
        paths
    }

    fn edge(&self, from: usize, to: usize) -> i128 {
        self.edges[to * self.cities + from]
    }

    /// The weight of the lightest path through the cities of `set` and then to `last`.
    fn weight(&self, set: usize, last: usize) -> i128 {
        self.weights[self.place(set, last)]
    }

    /// The index in `weights` for a set and a last city. The set never has the bit of `last`, so that bit is left out,
    /// which halves the memory.
    fn place(&self, set: usize, last: usize) -> usize {
        let below = (1 << last) - 1;
        last << (self.cities - 1) | set >> 1 & !below | set & below
    }
}
