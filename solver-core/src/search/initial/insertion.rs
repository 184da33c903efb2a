//! Farthest insertion (Rosenkrantz, Stearns and Lewis 1977).
//!
//! As defined it takes n² steps. For many cities with coordinates, a k-d tree finds each city's distance from the
//! tour only when that matters, and it is inserted beside one of the nearest cities on the tour.

use std::collections::BinaryHeap;

use crate::{
    Control, Instance, Point,
    search::graph::{KdTree, Nearest, Query},
};

/// Up to this many cities, farthest insertion follows its n² definition even where a k-d tree could be used.
const EXACT_CITIES: usize = 3000;

/// The tour so far, as a doubly linked list of cities.
struct Loop<'a> {
    instance: &'a Instance,
    /// For each city on the tour, the city before it and the one after.
    links: Vec<[u32; 2]>,
}

impl Loop<'_> {
    /// Inserts `city` after whichever city of `among` adds the least cost.
    fn insert(&mut self, city: u32, among: impl Iterator<Item = u32>) {
        let cost = |a, b| self.instance.cost(a, b);
        let edges = among.map(|a| (a, self.links[a as usize][1]));
        let Some((a, b)) = edges.min_by_key(|&(a, b)| cost(a, city) + cost(city, b) - cost(a, b)) else {
            return;
        };
        (self.links[a as usize][1], self.links[b as usize][0], self.links[city as usize]) =
            (city, city, [a, b]);
    }
}

/// Builds a tour by farthest insertion, starting from the city `first`. Returns `None` if stopped.
pub(super) fn farthest(instance: &Instance, first: u32, control: &dyn Control) -> Option<Vec<u32>> {
    let n = instance.cities();
    let mut tour = Loop { instance, links: vec![[first; 2]; n] };
    match (n > EXACT_CITIES).then(|| instance.places()).flatten() {
        Some(places) => in_space(&mut tour, places, first, control)?,
        None => one_by_one(&mut tour, first, control)?,
    }
    Some(std::iter::successors(Some(first), |&city| Some(tour.links[city as usize][1])).take(n).collect())
}

/// Inserts all cities exactly as the method is defined, in n² steps. Returns `None` if stopped.
fn one_by_one(tour: &mut Loop, first: u32, control: &dyn Control) -> Option<()> {
    let instance = tour.instance;
    let mut outside: Vec<(i64, u32)> =
        (0..instance.cities() as u32).filter(|&city| city != first).map(|city| (i64::MAX, city)).collect();
    let mut inside = vec![first];
    while !outside.is_empty() {
        if control.should_stop() {
            return None;
        }
        let latest = inside[inside.len() - 1];
        outside
            .iter_mut()
            .for_each(|(distance, city)| *distance = (*distance).min(instance.cost(latest, *city)));
        let (_, city) = outside.swap_remove((0..outside.len()).max_by_key(|&i| outside[i])?);
        tour.insert(city, inside.iter().copied());
        inside.push(city);
    }
    Some(())
}

/// Inserts all cities with the help of a k-d tree, each beside one of the eight nearest on the tour. Returns `None` if
/// stopped.
fn in_space(tour: &mut Loop, places: Vec<Point>, first: u32, control: &dyn Control) -> Option<()> {
    let (tree, cities) = KdTree::new(places.into_iter().zip(0..).collect(), control)?;
    let (mut is_inside, mut has_inside) =
        (vec![false; cities.len()], tree.summarise(|_| false, |a, b| a | b));
    // The heap has each node's squared distance from the tour when last measured, which can only have fallen since. It
    // holds the distances' bits, which sort as they do.
    let far =
        |(&city, node): (&u32, u32)| (if city == first { u64::MAX } else { f64::INFINITY.to_bits() }, node);
    let mut outside: BinaryHeap<(u64, u32)> = cities.iter().zip(0..).map(far).collect();
    while let Some((_, node)) = outside.pop() {
        if node % 64 == 0 && control.should_stop() {
            return None;
        }
        let nearest = |count: usize| {
            let mut query = OnTour {
                best: Nearest::new(count, f64::INFINITY),
                is_inside: &is_inside,
                has_inside: &has_inside,
            };
            tree.search(&tree.places[node as usize], &mut query);
            query.best
        };
        let distance = nearest(1).last_key().to_bits();
        if outside.peek().is_some_and(|&(next, _)| distance < next) {
            outside.push((distance, node));
            continue;
        }
        let close = nearest(8).nodes().map(|other| cities[other as usize]);
        let among: Vec<u32> = close.flat_map(|city| [city, tour.links[city as usize][0]]).collect();
        tour.insert(cities[node as usize], among.into_iter());
        is_inside[node as usize] = true;
        tree.cells_of(node).for_each(|cell| has_inside[cell] = true);
    }
    Some(())
}

/// A k-d tree query for the nearest nodes that are already on the tour.
struct OnTour<'a> {
    best: Nearest<f64>,
    /// For each node, whether it is on the tour.
    is_inside: &'a [bool],
    /// For each cell, whether any of its nodes is on the tour.
    has_inside: &'a [bool],
}

impl Query for OnTour<'_> {
    fn wants(&self, cell: usize, _: &[Point; 2], square: f64) -> bool {
        self.has_inside[cell] && square < self.best.last_key()
    }

    fn visit(&mut self, node: u32, square: f64) {
        if self.is_inside[node as usize] {
            self.best.offer(square, node);
        }
    }
}
