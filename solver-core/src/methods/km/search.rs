//! The iterations of (k,m)-opt, and the ways to join paths.

use std::sync::Arc;

use crate::{
    Control, Instance, Outcome, Tour,
    methods::sampling::{Sampler, Walk},
    search::control::Until,
};

/// The most edges that an iteration may draw. With `m = 4`, such an iteration takes a few hundredths of a second.
pub(super) const MAX_K: u32 = 64;
/// Up to this many cities, all costs are computed once and kept in a table.
const TABLE_CITIES: usize = 1000;

/// The number of ways to join `m` paths into a tour: 2^(m-1) (m-1)!.
pub(super) fn reconnections(m: u32) -> u64 {
    (1..u64::from(m)).map(|paths| 2 * paths).product()
}

/// The number of ways to choose `m` of `n`, or `u64::MAX` if that overflows.
pub(super) fn choices(n: u64, m: u32) -> u64 {
    let exact = (0..u128::from(m)).fold(1, |product, i| product * u128::from(n).saturating_sub(i) / (i + 1));
    exact.try_into().unwrap_or(u64::MAX)
}

/// One way to join the `M` paths that `M` cuts leave into a tour. Path 0 runs around the tour's end and stays; path `i`
/// runs from cut `i - 1` to cut `i`.
#[derive(Clone, Debug)]
struct Way<const M: usize> {
    /// The paths other than path 0 in their new order, each with whether it is reversed.
    paths: Vec<(usize, bool)>,
    /// The new edges, as pairs of ends. Cut `i` has end `2i` before it and end `2i + 1` after it.
    edges: [(u8, u8); M],
}

/// Lists all ways to join `M` paths into a tour. The first leaves the tour unchanged.
fn ways<const M: usize>() -> Vec<Way<M>> {
    let mut orders: Vec<Vec<(usize, bool)>> = vec![Vec::new()];
    for _ in 1..M {
        let longer = |order: &Vec<(usize, bool)>| {
            let unused = (1..M).filter(|&path| order.iter().all(|&(used, _)| used != path));
            unused
                .flat_map(|path| [false, true].map(|reversed| [order, &[(path, reversed)][..]].concat()))
                .collect::<Vec<_>>()
        };
        orders = orders.iter().flat_map(longer).collect();
    }
    let way =
        |paths: Vec<(usize, bool)>| {
            let ends = paths.iter().flat_map(|&(path, reversed)| {
                if reversed { [2 * path, 2 * path - 1] } else { [2 * path - 1, 2 * path] }
            });
            let ends: Vec<usize> = [0].into_iter().chain(ends).chain([2 * M - 1]).collect();
            Way {
                edges: std::array::from_fn(|i| {
                    (ends[2 * i].min(ends[2 * i + 1]) as u8, ends[2 * i].max(ends[2 * i + 1]) as u8)
                }),
                paths,
            }
        };
    orders.into_iter().map(way).collect()
}

impl<const M: usize> Way<M> {
    /// Rejoins a tour in this way, after cutting it behind each of the positions `cuts`.
    fn apply(&self, order: &mut [u32], cuts: [usize; M]) {
        let mut middle: Vec<u32> = Vec::with_capacity(cuts[M - 1] - cuts[0]);
        for &(path, reversed) in &self.paths {
            let cities = order[cuts[path - 1] + 1..=cuts[path]].iter();
            if reversed { middle.extend(cities.rev()) } else { middle.extend(cities) }
        }
        order[cuts[0] + 1..=cuts[M - 1]].copy_from_slice(&middle);
    }
}

/// Method `km`, set up for one instance.
pub(super) struct Reconnector {
    instance: Arc<Instance>,
    k: usize,
    m: u32,
    /// The costs of all pairs of cities, row by row. Empty beyond [`TABLE_CITIES`].
    table: Vec<i64>,
}

impl Reconnector {
    pub(super) fn new(instance: Arc<Instance>, k: u32, m: u32) -> Self {
        let n = if instance.cities() <= TABLE_CITIES { instance.cities() as u32 } else { 0 };
        Self {
            k: k as usize,
            m,
            table: (0..n * n).map(|cell| instance.cost(cell / n, cell % n)).collect(),
            instance,
        }
    }
}

impl Sampler for Reconnector {
    fn search(&self, start: &Tour, walk: Walk, until: Until, control: &dyn Control) -> Outcome {
        let (instance, n) = (&*self.instance, self.instance.cities());
        let cost = |a: u32, b: u32| {
            self.table.get(a as usize * n + b as usize).copied().unwrap_or_else(|| instance.cost(a, b))
        };
        match self.m {
            2 => self.run::<2>(cost, start, walk, until, control),
            3 => self.run::<3>(cost, start, walk, until, control),
            _ => self.run::<4>(cost, start, walk, until, control),
        }
    }
}

impl Reconnector {
    /// Runs (k,m)-opt with `m = M` from the tour `start`, until the rule `until` ends it.
    fn run<const M: usize>(
        &self,
        cost_of: impl Fn(u32, u32) -> i64,
        start: &Tour,
        walk: Walk,
        until: Until,
        control: &dyn Control,
    ) -> Outcome {
        let (mut order, mut cost, k) = (start.order().to_vec(), start.cost(), self.k);
        let (n, ways) = (order.len(), ways::<M>());
        let each_time = choices(k as u64, self.m) * ways.len() as u64;
        let (mut cuts, mut between) = (Vec::with_capacity(k), vec![0; 4 * k * k]);
        let (Walk { mut rng, mut tries, mut last_gain, mut conversions }, mut work) = (walk, 0);
        let complete = loop {
            cuts.clear();
            while cuts.len() < k {
                let cut = rng.below(n as u32) as usize;
                _ = cuts.binary_search(&cut).map_err(|place| cuts.insert(place, cut));
            }
            let city = |end: usize| {
                order[Some(cuts[end / 2] + end % 2).filter(|&position| position < n).unwrap_or(0)]
            };
            for a in 0..2 * k {
                let (from, row) = (city(a), &mut between[2 * k * a..][..2 * k]);
                (a + 1..2 * k).for_each(|b| row[b] = cost_of(from, city(b)));
            }
            let (change, chosen, way) = best_move(&ways, &between, k);
            (tries, work) = (tries + each_time, work + each_time);
            if change < 0 {
                ways[way].apply(&mut order, chosen.map(|cut| cuts[cut]));
                (cost, last_gain, conversions, work) =
                    (cost + change, tries, conversions + 1, work + n as u64 / 8);
            }
            if until.is_reached(tries, last_gain) {
                break true;
            } else if work > 1 << 14 {
                work = 0;
                if control.should_stop() {
                    break false;
                } else if control.wants_tour(cost) {
                    control.show(Tour::with_cost(order.clone(), cost));
                }
                Walk { rng, tries, last_gain, conversions }.save(&|| order.clone(), control);
            }
        };
        Outcome { tour: Tour::with_cost(order, cost), tries, conversions, complete }
    }
}

/// Finds the best move among all choices of `M` of the `k` cuts, and all ways to rejoin them. `between` has the costs
/// between the cuts' `2k` ends. Returns the change in cost, the chosen cuts, and the way's index.
fn best_move<const M: usize>(ways: &[Way<M>], between: &[i64], k: usize) -> (i64, [usize; M], usize) {
    let mut chosen: [usize; M] = std::array::from_fn(|i| i);
    let (mut best, mut local) = ((0, chosen, 0), [0; 64]);
    loop {
        for a in 0..2 * M {
            let row = &between[2 * k * (2 * chosen[a / 2] + a % 2)..][..2 * k];
            (a + 1..2 * M).for_each(|b| local[8 * a + b] = row[2 * chosen[b / 2] + b % 2]);
        }
        let total =
            |way: &Way<M>| way.edges.iter().map(|&(a, b)| local[usize::from(8 * a + b) % 64]).sum::<i64>();
        // The first way is the unchanged one.
        let removed = total(&ways[0]);
        for (number, way) in ways.iter().enumerate().skip(1) {
            if total(way) - removed < best.0 {
                best = (total(way) - removed, chosen, number);
            }
        }
        let Some(moved) = (0..M).rfind(|&i| chosen[i] + M - i < k) else { return best };
        chosen[moved] += 1;
        (moved + 1..M).for_each(|i| chosen[i] = chosen[i - 1] + 1);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn check_ways<const M: usize>(expected: u64) {
        let (instance, ways) = (crate::paper::random_graph(12, 1).unwrap(), ways::<M>());
        assert_eq!([ways.len() as u64, reconnections(M as u32)], [expected; 2]);
        let input = Tour::of_input(&instance);
        // Cuts that are apart, and cuts that touch each other and the tour's end.
        for (cuts, distinct) in
            [(std::array::from_fn(|i| 3 * i), true), (std::array::from_fn(|i| 12 - M + i), false)]
        {
            let city = |end: u8| ((cuts[usize::from(end) / 2] + usize::from(end) % 2) % 12) as u32;
            let total =
                |way: &Way<M>| way.edges.iter().map(|&(a, b)| instance.cost(city(a), city(b))).sum::<i64>();
            let mut seen = HashSet::new();
            for way in &ways {
                let mut order = input.order().to_vec();
                way.apply(&mut order, cuts);
                let tour = Tour::new(&instance, order).unwrap();
                assert_eq!(tour.cost() - input.cost(), total(way) - total(&ways[0]));
                assert!(seen.insert(tour.fingerprint()) || !distinct);
            }
        }
    }

    #[test]
    fn the_ways_are_as_many_as_the_paper_says_and_each_gains_what_it_claims() {
        check_ways::<2>(2);
        check_ways::<3>(8);
        check_ways::<4>(48);
    }
}
