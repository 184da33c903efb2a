//! Huge stand-ins for missing roads, crowds at one address, and sparse graphs.

mod common;

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use common::auto;
use tspfarm_core::{Costs, Instance, Matrix, Metric, Rules, Tour};

fn matrix(cities: usize, cell: impl Fn(usize, usize) -> f64) -> Arc<Instance> {
    let values = (0..cities * cities).map(|i| cell(i / cities, i % cities)).collect();
    Arc::new(Instance::new("", Costs::Matrix(Matrix::full(cities, values).unwrap())).unwrap())
}

fn with_rules(instance: &Instance, rules: Rules) -> Arc<Instance> {
    Arc::new(instance.clone().with_rules(rules).unwrap())
}

fn length(instance: &Arc<Instance>) -> f64 {
    instance.length_of(auto(instance).0.order())
}

/// A number from 0 to 1 that depends on nothing but its arguments.
fn noise(a: usize, b: usize) -> f64 {
    fastrand::Rng::with_seed((a * 1_000_003 + b) as u64).f64()
}

/// Directed distances between places in a square of 1,000, which obey the triangle inequality.
fn road(a: usize, b: usize) -> f64 {
    let leg = |axis: usize| 1000.0 * (noise(a, axis) - noise(b, axis));
    leg(0).hypot(leg(1)) + leg(2).max(0.0) / 5.0
}

#[test]
fn real_distances_keep_their_digits_beside_any_stand_in() {
    let stand_ins: [&[f64]; 5] =
        [&[1e15], &[9.223372036854776e18], &[f64::MAX], &[1e12, 1e18, 1e300], &[f64::MAX, f64::INFINITY]];
    for (cities, unit) in [(9, 1e-3), (40, 1.0)] {
        let with = |closed: &[f64]| {
            matrix(cities, |a, b| {
                if noise(a, b + 9) < 0.2 { closed[(a + b) % closed.len()] } else { road(a, b) * unit }
            })
        };
        let expected = length(&with(&[f64::INFINITY]));
        for instance in stand_ins.map(with) {
            let (tour, bound) = auto(&instance);
            assert_eq!(
                (instance.length_of(tour.order()), instance.outlier_in(tour.order())),
                (expected, None)
            );
            assert!(
                bound.and_then(|bound| instance.least_length(bound)).is_none_or(|bound| bound <= expected)
            );
        }
    }
}

#[test]
fn a_tour_that_needs_a_stand_in_takes_the_least_and_is_proven_only_within_the_limit_on_lengths() {
    for cities in [8, 30] {
        // Only stand-ins lead into city 0, the least of them from city 5.
        let cell = |last: f64| {
            move |a, b| match (a, b) {
                (5, 0) => last,
                (_, 0) => 1e18,
                _ => road(a, b).round(),
            }
        };
        let instance = matrix(cities, cell(1e15));
        let (tour, _) = auto(&instance);
        assert_eq!(instance.outlier_in(tour.order()), Some((5, 0)));
        assert_eq!(instance.length_of(tour.order()) - 1e15, length(&matrix(cities, cell(0.0))));
        assert!(instance.is_proven(tour.cost(), &tour));

        let instance = matrix(cities, cell(1e17));
        let (tour, _) = auto(&instance);
        assert_eq!(instance.outlier_in(tour.order()), Some((5, 0)));
        assert!(!instance.is_proven(tour.cost(), &tour));
        assert!(instance.length_bound(tour.cost(), tour.order()).unwrap() < instance.length_of(tour.order()));
    }
}

#[test]
fn a_forbidden_edge_outweighs_every_allowed_tour() {
    // Backward round the ring is all but free, save for one forbidden edge.
    for forward in [1e12, 1.0 / 3.0] {
        let n = 1500;
        let instance = matrix(n, |a, b| match (a + 1) % n == b {
            true => forward,
            false if b + 1 == a => forward / 200.0,
            false => f64::INFINITY,
        });
        let cost = |order: Vec<u32>| Tour::new(&instance, order).unwrap().cost();
        assert!(cost((0..n as u32).collect()) < cost((0..n as u32).rev().collect()));
    }
}

#[test]
fn many_stops_at_each_address_cost_nothing_more() {
    for (addresses, stops) in [(9, 14), (40, 8)] {
        for open in [false, true] {
            let rules = Rules { open, ..Rules::default() };
            let expected = length(&with_rules(&matrix(addresses, road), rules.clone()));
            let crowded = |jitter: f64| {
                let cell = |a: usize, b: usize| road(a % addresses, b % addresses) + jitter * noise(a, b);
                length(&with_rules(&matrix(addresses * stops, cell), rules.clone()))
            };
            assert!(crowded(0.0) <= expected * (1.0 + 1e-9), "{addresses} {open}");
            assert!(crowded(0.01) <= expected + 0.01 * (addresses * stops) as f64, "{addresses} {open}");
        }
    }
}

#[test]
fn crowds_in_space_cost_no_more_than_their_own_width() {
    let points = |count: usize| {
        let point = |city: usize| {
            [0, 1, 2]
                .map(|axis| (noise(city % 60, axis) + 1e-6 * noise(city, axis + 5)) * f64::from(axis < 2))
        };
        Arc::new(
            Instance::new("", Costs::Points(Metric::Euclidean, (0..count).map(point).collect())).unwrap(),
        )
    };
    assert!(length(&points(1800)) <= length(&points(60)) + 1800.0 * 2e-6);
}

#[test]
fn a_second_stop_at_a_hub_is_used_as_a_short_cut() {
    // Five stops at one hub, which alone joins five islands of four cities.
    let cell = |a: usize, b: usize| match (a.min(b), a.max(b)) {
        (20.., _) => 0.0,
        (_, 20..) => 10.0,
        _ if a / 4 == b / 4 => 5.0,
        _ => 100.0,
    };
    assert_eq!(length(&matrix(25, cell)), 5.0 * (20.0 + 15.0));
}

#[test]
fn sparse_graphs_get_a_tour_of_their_own_edges() {
    for (cities, chords, directed, most) in
        [(3000, 0.5, false, 1), (1000, 1.0, false, 99), (1000, 1.0, true, 99), (60, 2.0, true, 9)]
    {
        for open in [false, true] {
            let graph = common::sparse_graph(cities, chords, directed, most, 1);
            let instance = with_rules(&graph, Rules { open, ..Rules::default() });
            let (tour, bound) = auto(&instance);
            assert_eq!(tour.forbidden_edge(&instance), None, "{cities} {directed} {open}");
            assert!(bound <= Some(tour.cost()));
        }
    }
}

#[test]
fn roads_that_hold_no_tour_are_not_searched_at_length_again_and_again() {
    // Two rings of roads meet at city 0 alone. Each search that starts anew would look for a tour of them in vain.
    let is_road =
        |a: usize, b: usize| (a.max(b) <= 7 || a.min(b) > 7 || a.min(b) == 0) && a.abs_diff(b) % 7 < 3;
    let instance = matrix(14, |a, b| if is_road(a, b) { (a * b % 9 + 1) as f64 } else { 99_999.0 });
    let mut options = tspfarm_core::Options::default();
    options.method = tspfarm_core::Choice::Eax;
    let (plan, restarts) = options.plan(&instance).unwrap();
    let (looks, kernel) = (Looks::default(), tspfarm_core::Kernel::fastest());
    let solver = tspfarm_core::Solver::new(instance.clone(), &plan, kernel, &looks).unwrap();
    let (_, tour) = common::run(&instance, &solver, restarts, &looks);
    assert_eq!(instance.length_of(tour.order()), length(&instance));
    assert!(instance.outlier_in(tour.order()).is_some() && looks.0.load(Relaxed) < 200_000, "{:?}", looks.0);
}

/// Counts how often a search asks whether to stop, which it does at every step. That measures work without a clock.
#[derive(Default)]
struct Looks(AtomicU64);

impl tspfarm_core::Control for Looks {
    fn should_stop(&self) -> bool {
        self.0.fetch_add(1, Relaxed);
        false
    }
}
