//! Putting the tours of several regions back into the tour that they were cut from.
//!
//! Each region has assumed the others' paths, so together they may split the tour. Leaving out those that do would
//! lose up to half the gain. So all are applied, and the smallest subtour is joined to another by the cheapest exchange
//! of two edges, until one is left.

use super::{Atlas, region::Region};
use crate::{Instance, Tour, model::tour::inverse, search::graph::NONE};

/// The whole tour while regions' tours are spliced into it, which may split it into subtours. Its nodes are the old
/// tour's positions. An open path has one more node, which joins its ends.
struct Cycles<'a> {
    instance: &'a Instance,
    /// The old tour: the city of each node.
    order: &'a [u32],
    /// The neighbours of each node. If costs are directed, the one before is first.
    links: Vec<[u32; 2]>,
}

/// Splices new tours of regions into `tour`, and joins any subtours that result. Each of `parts` is a region with a new
/// order of its own cities. The result may be longer than `tour`, if the joins are dear.
pub(crate) fn splice(atlas: &Atlas, tour: &Tour, parts: &[(&Region, &[u32])]) -> Tour {
    let instance = atlas.instance();
    let nodes = (instance.cities() + usize::from(instance.rules().open)) as u32;
    let links = (0..nodes)
        .map(|node| [node.wrapping_sub(1).min(nodes - 1), if node + 1 == nodes { 0 } else { node + 1 }]);
    let mut cycles = Cycles { instance, order: tour.order(), links: links.collect() };
    parts.iter().for_each(|(region, order)| cycles.apply(region, order));
    let mut path = cycles.walk(if instance.rules().open { nodes - 1 } else { 0 });
    if path.len() < nodes as usize {
        cycles.join(atlas);
        path = cycles.walk(path[0]);
    }
    let cities = path.into_iter().filter_map(|node| tour.order().get(node as usize).copied());
    Tour::measured(instance, cities.collect())
}

impl Cycles<'_> {
    /// Relinks a region's nodes to follow its new `order`.
    fn apply(&mut self, region: &Region, order: &[u32]) {
        let (n, m, is_open) = (self.order.len(), order.len(), self.instance.rules().open);
        let nodes = self.links.len();
        // Where the edge from one of the region's cities to another leads in the whole.
        let toward = |from: usize, to: usize| match region.0[from] as usize {
            node if (to == from + 1 || (!is_open && to + m == from + 1)) && region.leaves_after(from, n) => {
                (node + 1) % nodes
            }
            node if (from == to + 1 || (!is_open && from + m == to + 1)) && region.leaves_after(to, n) => {
                (node + nodes - 1) % nodes
            }
            _ => region.0[to] as usize,
        };
        for (place, &city) in order.iter().enumerate() {
            let beside =
                [if place == 0 { m - 1 } else { place - 1 }, if place + 1 == m { 0 } else { place + 1 }];
            self.links[region.0[city as usize] as usize] =
                beside.map(|other| toward(city as usize, order[other] as usize) as u32);
        }
        if is_open {
            let outer = [(region.0[0] as usize + n) % nodes, region.0[m - 1] as usize + 1];
            for (side, (outer, city)) in outer.into_iter().zip([order[0], order[m - 1]]).enumerate() {
                let node = region.0[city as usize];
                self.links[node as usize][side] = outer as u32;
                if outer == n {
                    self.links[n][1 - side] = node;
                }
            }
        }
    }

    /// The nodes of the subtour that holds `first`, in order from there.
    fn walk(&self, first: u32) -> Vec<u32> {
        let (mut path, mut before, mut node) = (vec![first], first, self.links[first as usize][1]);
        while node != first {
            path.push(node);
            let [a, b] = self.links[node as usize];
            (before, node) = (node, if a == before { b } else { a });
        }
        path
    }

    /// Joins all subtours into one, each time the smallest to another by the cheapest exchange of two edges.
    fn join(&mut self, atlas: &Atlas) {
        let (mut labels, mut subtours) = (vec![NONE; self.links.len()], Vec::new());
        for first in 0..self.links.len() {
            if labels[first] == NONE {
                let subtour = self.walk(first as u32);
                subtour.iter().for_each(|&node| labels[node as usize] = subtours.len() as u32);
                subtours.push(subtour);
            }
        }
        let (positions, n, nodes) = (&inverse(self.order), self.order.len() as u32, self.links.len() as u32);
        let mut fixed: Vec<_> =
            self.instance.rules().fixed_edges.iter().map(|&(a, b)| (a.min(b), a.max(b))).collect();
        fixed.sort_unstable();
        for _ in 1..subtours.len() {
            let left = (0..subtours.len()).filter(|&label| !subtours[label].is_empty());
            let smallest = left.min_by_key(|&label| subtours[label].len()).unwrap_or(0);
            let own = std::mem::take(&mut subtours[smallest]);
            let label = labels[own[0] as usize];
            let stride = own.len().div_ceil(atlas.searches());
            let near = own.iter().step_by(stride).filter(|&&a| a < n).flat_map(|&a| {
                atlas.nearest(self.order[a as usize]).map(move |city| (a, positions[city as usize]))
            });
            // The old tour left every subtour somewhere, by an edge that was not fixed.
            let old = own.iter().flat_map(|&a| [(a, (a + 1) % nodes), (a, (a + nodes - 1) % nodes)]);
            let pairs = near.chain(old).filter(|&(_, b)| labels[b as usize] != label);
            let best = pairs.flat_map(|(a, b)| self.exchanges(a, b, &fixed)).min();
            let (_, [a, c, b, d]) =
                best.expect("both ends of a broken edge have a new one, which is not fixed");
            for (own, old, new) in [(a, c, b), (b, d, a), (c, a, d), (d, b, c)] {
                let links = &mut self.links[own as usize];
                links[usize::from(links[0] != old)] = new;
            }
            let other = labels[b as usize];
            own.iter().for_each(|&node| labels[node as usize] = other);
            subtours[other as usize].extend(own);
        }
    }

    /// The ways to replace edges `ac` and `bd` by `ab` and `cd`, each with what it adds to the cost.
    fn exchanges(&self, a: u32, b: u32, fixed: &[(u32, u32)]) -> impl Iterator<Item = (i64, [u32; 4])> {
        let (rules, city) = (self.instance.rules(), |node: u32| self.order.get(node as usize).copied());
        let is_fixed = move |x: u32, y: u32| match (city(x), city(y)) {
            (Some(x), Some(y)) => fixed.binary_search(&(x.min(y), x.max(y))).is_ok(),
            (x, y) => x.or(y) == rules.start || x.or(y) == rules.end,
        };
        let ways = [(1, 0), (0, 1), (0, 0), (1, 1)].into_iter().take(if self.instance.is_directed() {
            2
        } else {
            4
        });
        ways.filter_map(move |(own, other)| {
            let (c, d) = (self.links[a as usize][own], self.links[b as usize][other]);
            let cost = |x, y| {
                city(x).zip(city(y)).map_or(0, |(x, y)| {
                    if own == 1 { self.instance.cost(x, y) } else { self.instance.cost(y, x) }
                })
            };
            (!is_fixed(a, c) && !is_fixed(b, d))
                .then(|| (cost(a, b) + cost(d, c) - cost(a, c) - cost(d, b), [a, c, b, d]))
        })
    }
}
