//! Every kernel makes exactly the plain program's moves.

mod common;

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicU32, Ordering},
};

use proptest::prelude::*;
use tspfarm_core::{Control, Costs, Instance, Kernel, Method, Metric, Tour, Unattended, paper};

/// Sizes on both sides of each change of sieve.
fn sizes() -> impl Strategy<Value = usize> {
    prop_oneof![7..12usize, 12..70usize, 120..135usize, 250..262usize, 395..405usize, 895..905usize]
}

fn check(instance: Instance, samples: u64, limit: u64, seed: u64, restart: u32) {
    let instance = Arc::new(instance);
    let run = |kernel| {
        let solver = common::solver(&instance, Method::Hars { samples, limit }, seed, kernel);
        let restarted = solver.restart(restart, &Unattended);
        (solver.finish(std::slice::from_ref(&restarted.tour), &Unattended), restarted)
    };
    let plain = run(Kernel::Plain);
    assert_eq!(Tour::new(&instance, plain.0.tour.order().to_vec()).as_ref(), Ok(&plain.0.tour));
    for kernel in Kernel::available().into_iter().filter(|&kernel| kernel != Kernel::Plain) {
        assert!(run(kernel) == plain, "{kernel} differs on {} cities", instance.cities());
    }
}

fn tries() -> impl Strategy<Value = (u64, u64)> {
    prop_oneof![1 => (0..10u64, 0..10u64), 1 => (0..3000u64, 0..300u64), 3 => (0..200_000u64, 0..5000u64)]
}

#[test]
fn on_every_metric() {
    for &metric in Metric::ALL {
        let instances = common::with_points(vec![metric], sizes());
        let cases = if metric.is_geographic() { 20 } else { 60 };
        proptest!(common::seeded(cases), |(instance in instances, (samples, limit) in tries(), seed: u64, restart: u32)| {
            check(instance, samples, limit, seed, restart);
        });
    }
}

proptest! {
    #![proptest_config(common::seeded(150))]

    #[test]
    fn on_matrices(instance in common::with_matrix(sizes()), (samples, limit) in tries(), restart: u32) {
        check(instance, samples, limit, 0, restart);
    }
}

#[test]
fn beyond_sixteen_bits_of_cities() {
    check(paper::random_graph(70_000, 1).unwrap(), 30_000, 9, 0, 1);
}

/// From 10,000 cities on, the tuned kernels skip the iterations between rare gains.
#[test]
fn where_gains_are_forecast() {
    let mut rng = fastrand::Rng::with_seed(5);
    // On the coarse grid many costs are equal.
    for (metric, side) in [(Metric::Euc2d, 1_000_000), (Metric::Man2d, 150)] {
        let points = (0..10_000).map(|_| [rng.u32(..side).into(), rng.u32(..side).into(), 0.0]).collect();
        let instance = Arc::new(Instance::new("large", Costs::Points(metric, points)).unwrap());
        let solver = |limit, kernel| common::solver(&instance, Method::Hars { samples: 0, limit }, 3, kernel);
        let start = [solver(3_000_000, Kernel::available()[0]).finish(&[], &Unattended).tour];
        let plain = solver(20_000_000, Kernel::Plain).finish(&start, &Unattended);
        assert!(plain.conversions > 10, "{}", plain.conversions);
        for kernel in Kernel::available().into_iter().filter(|&kernel| kernel != Kernel::Plain) {
            assert!(solver(20_000_000, kernel).finish(&start, &Unattended) == plain, "{kernel} differs");
        }
    }
}

/// Asks for every tour, and stops the search at the fifth look.
#[derive(Default)]
struct Impatient {
    looks: AtomicU32,
    shown: Mutex<Vec<Tour>>,
}

impl Control for Impatient {
    fn should_stop(&self) -> bool {
        self.looks.fetch_add(1, Ordering::Relaxed) >= 4
    }

    fn wants_tour(&self, _cost: i64) -> bool {
        true
    }

    fn show(&self, tour: Tour) {
        self.shown.lock().unwrap().push(tour);
    }
}

#[test]
fn an_endless_search_shows_valid_tours_and_stops_when_told() {
    let instance = Arc::new(paper::random_graph(500, 1).unwrap());
    for kernel in Kernel::available() {
        let solver =
            common::solver(&instance, Method::Hars { samples: u64::MAX, limit: u64::MAX }, 0, kernel);
        for finish in [false, true] {
            let control = Impatient::default();
            let outcome = if finish { solver.finish(&[], &control) } else { solver.restart(1, &control) };
            assert!(!outcome.complete);
            let shown = control.shown.into_inner().unwrap();
            assert_eq!(shown.len(), 4);
            for tour in shown.iter().chain([&outcome.tour]) {
                assert_eq!(Tour::new(&instance, tour.order().to_vec()).as_ref(), Ok(tour));
            }
        }
    }
}
