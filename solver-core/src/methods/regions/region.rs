//! A *region* is a subset of a tour's cities that is solved as an instance of its own. Any tour of the region can be
//! spliced back to give a tour of the whole instance.
//!
//! The region's cities are numbered in the order that the tour visits them, so 0, 1, 2, ... is the current tour. Only
//! edges with both ends in the region may change. Each *stretch* of the tour that runs outside the region becomes one
//! fixed edge, from the city where the tour leaves to the city where it comes back.

use std::collections::{HashMap, HashSet};

use crate::{
    Costs, Instance, MAX_EDGES, Matrix, Rules, Tour, model::tour::inverse, search::graph::MIN_NODES,
};

/// A region, given as the positions of its cities in the tour, in ascending order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Region(pub(super) Vec<u32>);

impl Region {
    /// Makes a region of each group of cities. `groups[city]` is the number of its group, or at least `count` if it is
    /// in none. A city with neither of its tour neighbours in its group is left out, and so is a region of fewer than
    /// `MIN_NODES` cities.
    pub(crate) fn all(tour: &Tour, groups: &[u32], count: usize) -> Vec<Self> {
        let along: Vec<u32> = tour.order().iter().map(|&city| groups[city as usize]).collect();
        let (mut regions, last) = (vec![Self(Vec::new()); count], along.len() - 1);
        for (position, &group) in along.iter().enumerate() {
            let beside = [
                if position == 0 { last } else { position - 1 },
                if position == last { 0 } else { position + 1 },
            ];
            if let Some(region) =
                regions.get_mut(group as usize).filter(|_| beside.iter().any(|&other| along[other] == group))
            {
                region.0.push(position as u32);
            }
        }
        regions.retain(|region| region.0.len() >= MIN_NODES);
        regions
    }

    /// The region that covers every place where one of `others` differs from `tour`, so that each of them can be
    /// restricted to a tour of the region. `None` if it would have too few cities.
    pub(crate) fn of_differences(tour: &Tour, others: &[Tour]) -> Option<Self> {
        let (positions, n) = (inverse(tour.order()), tour.order().len());
        let mut groups = vec![1; n];
        // Each tour's first and last city are always included, since an open path's ends may differ between tours.
        let ends = others.iter().chain([tour]).flat_map(|tour| [tour.order()[0], tour.order()[n - 1]]);
        let new = others.iter().flat_map(|other| other.order().windows(2));
        let new = new.filter(|pair| positions[pair[0] as usize].abs_diff(positions[pair[1] as usize]) != 1);
        for city in new.flatten().copied().chain(ends) {
            let position = positions[city as usize] as usize;
            (position + n - 1..=position + n + 1)
                .for_each(|beside| groups[tour.order()[beside % n] as usize] = 0);
        }
        Self::all(tour, &groups, 1).pop()
    }

    /// Restricts `other`, a tour of the whole instance, to this region's cities. `part` is the instance that was made
    /// from this region of `tour`, and the result is a tour of it.
    pub(crate) fn restrict(&self, part: &Instance, tour: &Tour, other: &Tour) -> Tour {
        let mut index = vec![None; tour.order().len()];
        self.0
            .iter()
            .zip(0..)
            .for_each(|(&position, city)| index[tour.order()[position as usize] as usize] = Some(city));
        Tour::measured(
            part,
            part.arrange(other.order().iter().filter_map(|&city| index[city as usize]).collect()),
        )
    }

    pub(crate) fn cities(&self) -> usize {
        self.0.len()
    }

    /// Whether the tour goes outside the region right after the region's city number `city`. The whole tour has `n`
    /// cities.
    pub(super) fn leaves_after(&self, city: usize, n: usize) -> bool {
        self.0[(city + 1) % self.0.len()] as usize != (self.0[city] as usize + 1) % n
    }

    /// Builds the instance for this region of `tour`, with a fixed edge for each stretch outside it.
    pub(crate) fn instance(&self, whole: &Instance, tour: &Tour) -> Instance {
        let (rules, n, last) = (whole.rules(), whole.cities(), self.cities() - 1);
        let cities: Vec<u32> = self.0.iter().map(|&position| tour.order()[position as usize]).collect();
        let legs = || (0..=last as u32 - u32::from(rules.open)).map(|a| (a, (a + 1) % cities.len() as u32));
        let outside: Vec<_> = legs().filter(|&(a, _)| self.leaves_after(a as usize, n)).collect();
        let given: HashSet<_> = rules.fixed_edges.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).collect();
        let is_given = |&(a, b): &(u32, u32)| given.contains(&(cities[a as usize], cities[b as usize]));
        let fixed_edges =
            legs().filter(|_| !given.is_empty()).filter(is_given).chain(outside.iter().copied()).collect();
        // An open path's end stays free only if it is free in the whole instance and lies in the region.
        let start = (rules.open && (rules.start.is_some() || self.0[0] > 0)).then_some(0);
        let end =
            (rules.open && (rules.end.is_some() || self.0[last] as usize + 1 < n)).then_some(last as u32);
        let part = Instance::new(whole.name(), costs(whole, &cities, &outside));
        part.and_then(|part| part.with_rules(Rules { open: rules.open, start, end, fixed_edges }))
            .expect("a part of a tour is within the limits that the whole is, and obeys its own rules")
    }
}

/// The costs among a region's `cities`: their points, or their part of the whole instance's matrix.
///
/// A matrix is filled with the whole's scaled costs, not the input's distances, because a region may have too few
/// distances to tell which are outliers. Each pair in `outside` is the two ends of a stretch outside the region. In a
/// matrix it gets the distance 0, since there may be no road between those two cities.
fn costs(whole: &Instance, cities: &[u32], outside: &[(u32, u32)]) -> Costs {
    let (m, directed) = (cities.len(), whole.is_directed());
    let matrix = match whole.costs() {
        Costs::Points(metric, points) => {
            return Costs::Points(*metric, cities.iter().map(|&city| points[city as usize]).collect());
        }
        Costs::Matrix(matrix) => matrix,
    };
    let distance = |a, b| if whole.is_forbidden(a, b) { f64::INFINITY } else { whole.cost(a, b) as f64 };
    // With one-way distances, no tour runs through a stretch backward. Forbidding that direction also keeps the
    // region's matrix directed, even if all its other distances are symmetric.
    let back = if directed { f64::INFINITY } else { 0.0 };
    let stretches = outside.iter().flat_map(|&(a, b)| [(a, b, 0.0), (b, a, back)]);
    let part = if matrix.is_sparse() {
        let index: HashMap<u32, u32> = cities.iter().copied().zip(0..).collect();
        let taken: HashSet<_> = stretches.clone().map(|(a, b, _)| (a, b)).collect();
        let rows = cities
            .iter()
            .zip(0..)
            .flat_map(|(&city, a)| matrix.row(city).iter().map(move |&to| (a, to, distance(city, to))));
        let inside = rows.filter_map(|(a, to, value)| Some((a, *index.get(&to)?, value)));
        // An undirected edge is in the rows of both its ends, and must count once toward the limit.
        let inside = inside.filter(|&(a, b, _)| (directed || a > b) && !taken.contains(&(a, b)));
        let (mut edges, stretches): (Vec<_>, Vec<_>) = (inside.collect(), stretches.collect());
        // If the tour leaves the region by forbidden edges, the stretches can bring the count of edges above the limit.
        // The longest edges are then dropped.
        if let Some(room) = Some(MAX_EDGES - stretches.len()).filter(|&room| room < edges.len()) {
            edges.select_nth_unstable_by(room, |x, y| x.2.total_cmp(&y.2).then((x.0, x.1).cmp(&(y.0, y.1))));
            edges.truncate(room);
        }
        edges.extend(stretches);
        Matrix::of_edges(m, edges, directed)
    } else {
        let mut cells: Vec<f64> =
            cities.iter().flat_map(|&a| cities.iter().map(move |&b| distance(a, b))).collect();
        stretches.for_each(|(a, b, value)| cells[a as usize * m + b as usize] = value);
        Matrix::full(m, cells)
    };
    Costs::Matrix(part.expect("a part is no larger than the whole"))
}
