//! Divides an instance's cities into equal groups that lie close together, from which regions are made, and finds each
//! city's nearest neighbours.
//!
//! A *cut* makes the groups by splitting the cities in two again and again, each time along a new random direction. So
//! the borders of one cut fall inside the groups of the next. A cut takes O(n log groups).

use std::sync::Arc;

use crate::{
    Instance, Point, Tour, Unattended,
    model::{
        instance::{Adjacency, bounds},
        tour::inverse,
    },
    search::{
        graph::{KdTree, Nearest, Query},
        random::Rng,
    },
};

/// About how many neighbours [`Atlas::nearest`] finds for a city.
const NEAREST: usize = 6;
/// The most cities of a subtour whose neighbours are looked up to join it to another, with coordinates or a sparse
/// matrix.
const SEARCHES: usize = 4000;
/// Replaces [`SEARCHES`] for a dense matrix, where each look-up reads a whole row.
const TABLE_SEARCHES: usize = 40;

/// An index of which cities lie close together, for cutting an instance into regions and for joining subtours when they
/// are spliced back.
pub(crate) struct Atlas {
    instance: Arc<Instance>,
    kind: Kind,
}

/// How an [`Atlas`] tells which cities are close, which depends on the form of the instance's distances.
enum Kind {
    /// For coordinates: a k-d tree, the city of each of its nodes, and the node of each city.
    Space(KdTree, Vec<u32>, Vec<u32>),
    /// For a sparse matrix: each city's allowed edges, in both directions.
    Roads(Adjacency),
    /// For a dense matrix: no index, as the instance's costs are read directly.
    Table,
}

impl Atlas {
    pub(crate) fn new(instance: Arc<Instance>) -> Self {
        let tree = instance
            .places()
            .and_then(|places| KdTree::new(places.into_iter().zip(0..).collect(), &Unattended));
        let kind = match (tree, instance.sparse_matrix()) {
            (Some((tree, cities)), _) => {
                let nodes = inverse(&cities);
                Kind::Space(tree, cities, nodes)
            }
            (_, Some(matrix)) => Kind::Roads(Adjacency::new(
                instance.cities(),
                matrix.edges().flat_map(|(a, b, _)| [(a, b), (b, a)]),
            )),
            _ => Kind::Table,
        };
        Self { instance, kind }
    }

    pub(crate) fn instance(&self) -> &Arc<Instance> {
        &self.instance
    }

    /// A rough tour that takes next to no time: it visits the k-d tree's cells one after another. `None` unless the
    /// cities have coordinates.
    pub(crate) fn rough_tour(&self) -> Option<Tour> {
        let (instance, Kind::Space(tree, cities, _)) = (&self.instance, &self.kind) else { return None };
        let mut order: Vec<u32> = tree.rough_order().into_iter().map(|node| cities[node as usize]).collect();
        let first = instance.input_order().map_or(0, |order| order[0]);
        let place = order.iter().position(|&city| city == first && !instance.rules().open);
        order.rotate_left(place.unwrap_or(0));
        Some(Tour::measured(instance, instance.arrange(order)))
    }

    /// Divides the cities into `count` equal groups of close cities, and returns each city's group number. If `only` is
    /// given, the cities that it does not mark get `u32::MAX`.
    pub(crate) fn cut(&self, count: usize, only: Option<&[bool]>, rng: &mut Rng) -> Vec<u32> {
        let n = self.instance.cities();
        let items = (0..n as u32).filter(|&item| only.is_none_or(|only| only[self.city(item) as usize]));
        let (mut groups, mut keyed) = (vec![u32::MAX; n], items.map(|item| (0.0, item)).collect::<Vec<_>>());
        let mut stack = vec![(&mut keyed[..], 0..count as u32)];
        while let Some((part, numbers)) = stack.pop() {
            if numbers.len() <= 1 || part.len() <= 1 {
                part.iter().for_each(|&(_, item)| groups[self.city(item) as usize] = numbers.start);
                continue;
            }
            self.line_up(part, rng);
            // Halves would put a border through the middle every time.
            let share = numbers.len() as f64 * (0.3 + 0.4 * rng.fraction());
            let first = ((share + rng.fraction()) as usize).clamp(1, numbers.len() - 1);
            let (place, middle) = (part.len() * first / numbers.len(), numbers.start + first as u32);
            part.select_nth_unstable_by(place, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            let (low, high) = part.split_at_mut(place);
            stack.extend([(low, numbers.start..middle), (high, middle..numbers.end)]);
        }
        groups
    }

    /// Marks about `count` cities around the ends of a tour's long edges, to make a region of them. No group of close
    /// cities has both ends of such an edge, so ordinary regions cannot change it.
    pub(crate) fn around_long_edges(&self, tour: &Tour, count: usize, rng: &mut Rng) -> Vec<bool> {
        let (order, positions) = (tour.order(), inverse(tour.order()));
        // An edge's chance goes by the fourth power of its cost.
        let key = |(a, b)| self.instance.cost(a, b) as f64 / (1.0 - rng.fraction()).sqrt().sqrt();
        let mut edges: Vec<(f64, u32)> = self.instance.legs(order).map(key).zip(0..).collect();
        let (by_key, most) = (
            |a: &(f64, u32), b: &(f64, u32)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)),
            (count / 4).min(edges.len() - 1),
        );
        let longest = edges.select_nth_unstable_by(most, by_key).0;
        longest.sort_unstable_by(by_key);
        let (mut marks, mut marked, n) = (vec![false; order.len()], 0, order.len());
        for end in longest.iter().flat_map(|&(_, edge)| [edge as usize, (edge as usize + 1) % n]) {
            if marked >= count {
                break;
            }
            for position in
                self.nearest(order[end]).map(|city| positions[city as usize] as usize).chain([end])
            {
                for beside in [position + n - 1, position, position + 1] {
                    marked += usize::from(!std::mem::replace(&mut marks[order[beside % n] as usize], true));
                }
            }
        }
        marks
    }

    /// The city that an *item* of a cut stands for. With coordinates the items are the k-d tree's nodes, which are
    /// close in memory where they are close on the map. Otherwise they are the cities.
    fn city(&self, item: u32) -> u32 {
        if let Kind::Space(_, cities, _) = &self.kind { cities[item as usize] } else { item }
    }

    /// Gives each (key, item) of a part a key that rises from one side of the part to the other, so that the part can
    /// be split by key. The direction is random, but never depends on the order of the items.
    fn line_up(&self, part: &mut [(f64, u32)], rng: &mut Rng) {
        let salt = rng.next();
        let any = part
            .iter()
            .map(|&(_, item)| item)
            .min_by_key(|&item| (u64::from(item) + 1).wrapping_mul(salt | 1));
        let any = any.unwrap_or(0);
        match &self.kind {
            Kind::Space(tree, ..) => {
                let (low, high) = bounds(part.iter().map(|&(_, item)| &tree.places[item as usize]));
                // A long part is mostly cut across.
                let longest = (0..3).map(|axis| high[axis] - low[axis]).fold(f64::MIN_POSITIVE, f64::max);
                let way: Point = std::array::from_fn(|axis| {
                    let extent = (high[axis] - low[axis]) / longest;
                    (rng.fraction() - 0.5) * extent * extent
                });
                for (key, item) in part {
                    let place = &tree.places[*item as usize];
                    *key = place[0] * way[0] + place[1] * way[1] + place[2] * way[2];
                }
            }
            Kind::Roads(roads) => spread(roads, part, any),
            Kind::Table => {
                let apart = |a: u32, b: u32| self.instance.cost(a, b).min(self.instance.cost(b, a));
                let farthest = |from: u32| {
                    part.iter().map(|&(_, to)| (apart(from, to), to)).max().map_or(from, |far| far.1)
                };
                let far = farthest(any);
                part.iter_mut().for_each(|(key, city)| *key = (apart(any, *city) - apart(far, *city)) as f64);
            }
        }
    }

    /// A few cities that are cheap to reach from this one.
    pub(super) fn nearest(&self, city: u32) -> impl Iterator<Item = u32> {
        let mut best = Around(Nearest::new(NEAREST + 1, f64::INFINITY));
        let mut offer = |other: u32| best.visit(other, self.instance.cost(city, other) as f64);
        match &self.kind {
            Kind::Roads(roads) => roads.of(city).iter().copied().for_each(offer),
            Kind::Table => (0..self.instance.cities() as u32).for_each(&mut offer),
            Kind::Space(tree, _, nodes) => {
                tree.search(&tree.places[nodes[city as usize] as usize], &mut best)
            }
        }
        best.0.nodes().map(|item| self.city(item))
    }

    /// For how many cities [`Self::nearest`] can be called in a few milliseconds.
    pub(super) fn searches(&self) -> usize {
        if matches!(self.kind, Kind::Table) { TABLE_SEARCHES } else { SEARCHES }
    }
}

/// A k-d tree query for the nodes nearest to a point.
struct Around(Nearest<f64>);

impl Query for Around {
    fn wants(&self, _: usize, _: &[Point; 2], square: f64) -> bool {
        square < self.0.last_key()
    }

    fn visit(&mut self, node: u32, square: f64) {
        self.0.offer(square, node);
    }
}

/// Sets the keys of a part of a sparse graph to the order in which a breadth-first search from `first` reaches its
/// cities. Where the roads end, the search goes on from the lowest city that is left.
fn spread(roads: &Adjacency, part: &mut [(f64, u32)], first: u32) {
    part.sort_unstable_by_key(|&(_, city)| city);
    part.iter_mut().for_each(|(key, _)| *key = -1.0);
    let place_of = |part: &[(f64, u32)], city: u32| part.binary_search_by_key(&city, |&(_, city)| city).ok();
    let (mut reached, mut done) = (Vec::with_capacity(part.len()), 0);
    for seed in place_of(part, first).into_iter().chain(0..part.len()) {
        let mut next = vec![seed];
        while !next.is_empty() || done < reached.len() {
            for place in next.drain(..) {
                if part[place].0 < 0.0 {
                    part[place].0 = reached.len() as f64;
                    reached.push(part[place].1);
                }
            }
            if let Some(&city) = reached.get(done) {
                next.extend(roads.of(city).iter().filter_map(|&other| place_of(part, other)));
                done += 1;
            }
        }
    }
}
