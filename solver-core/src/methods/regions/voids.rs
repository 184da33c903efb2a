//! Whether an instance has *voids*: empty stretches between its cities, which a tour must choose where to cross.

use crate::{Instance, Tour};

/// A tour's edge crosses a void if it costs more than this many times the mean of the [`BESIDE`] edges on either side.
const TIMES_LONGER: i64 = 5;
/// How many edges before a tour's edge, and how many after it, the edge is compared with.
const BESIDE: usize = 4;
/// An instance has voids if the edges that cross one make up more than this share of a tour's cost.
const SHARE: f64 = 0.002;
/// Replaces [`SHARE`] for a job's first tour, which has some long edges by mistake.
const FIRST_SHARE: f64 = 0.02;
/// The most edges, from the start of a tour, that are examined for voids.
const MOST_EDGES: usize = 200_000;

/// Whether the instance has voids, as far as this tour tells. `is_first` says that no population has improved it.
pub(super) fn has_voids(instance: &Instance, tour: &Tour, is_first: bool) -> bool {
    let costs: Vec<i64> =
        instance.legs(tour.order()).take(MOST_EDGES).map(|(a, b)| instance.cost(a, b).abs()).collect();
    let crossing = |around: &[i64]| {
        let mean = (around.iter().sum::<i64>() - around[BESIDE]) / (2 * BESIDE) as i64;
        if around[BESIDE] > TIMES_LONGER * mean { around[BESIDE] } else { 0 }
    };
    let share = if is_first { FIRST_SHARE } else { SHARE };
    costs.windows(2 * BESIDE + 1).map(crossing).sum::<i64>() as f64 > share * costs.iter().sum::<i64>() as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Costs, Metric};

    #[test]
    fn a_few_long_edges_are_voids_only_once_the_tour_is_good() {
        // A ring in which one step in a thousand is so many times the others.
        let voids = |times: u32, is_first| {
            let angle =
                |city: u32| f64::from(city + city / 1000 * (times - 1)) / f64::from(5000 + 5 * (times - 1));
            let point = |city| (angle(city) * std::f64::consts::TAU).sin_cos();
            let points = (0..5000).map(point).map(|(y, x)| [1e6 * x, 1e6 * y, 0.0]).collect();
            let ring = Instance::new("", Costs::Points(Metric::Euclidean, points)).unwrap();
            has_voids(&ring, &Tour::of_input(&ring), is_first)
        };
        assert_eq!(
            [voids(1, false), voids(10, true), voids(10, false), voids(50, true)],
            [false, false, true, true]
        );
    }
}
