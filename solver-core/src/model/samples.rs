//! Seeded instances of every shape, for the tests beside the modules.

use std::sync::Arc;

use crate::{Costs, Instance, Matrix, Metric, Rules};

/// A random instance whose shape depends on the seed: points or a matrix, perhaps directed; closed or open; with or
/// without ends and a fixed edge.
pub(crate) fn any(cities: usize, seed: u64) -> Arc<Instance> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut numbers =
        |count: usize| (0..count).map(|_| f64::from(random.u32(1..100_000))).collect::<Vec<_>>();
    let costs = match seed % 3 {
        0 => Costs::Points(
            Metric::Euc2d,
            numbers(2 * cities).chunks(2).map(|xy| [xy[0], xy[1], 0.0]).collect(),
        ),
        1 => Costs::Matrix(Matrix::symmetric(cities, numbers(cities * (cities - 1) / 2)).unwrap()),
        _ => Costs::Matrix(Matrix::full(cities, numbers(cities * cities)).unwrap()),
    };
    let open = random.bool();
    let (start, end) = (random.bool().then_some(1), (open && random.bool()).then_some(2));
    let rules =
        Rules { open, start, end, fixed_edges: random.bool().then_some((3, 5)).into_iter().collect() };
    Arc::new(Instance::new("sample", costs).unwrap().with_rules(rules).unwrap())
}

/// A random instance of any shape, with costs that are hard on a proof: many ties, twins, cities in a line, decimals,
/// negative and huge costs, or so many forbidden edges that there may be no tour.
pub(crate) fn awkward(cities: usize, seed: u64) -> Arc<Instance> {
    let mut random = fastrand::Rng::with_seed(!seed);
    let kind = random.u32(..9);
    let mut number = || match kind {
        0 | 4 => f64::from(random.u32(..4)),
        1 | 5 => random.f64(),
        2 => f64::from(random.u32(..3)) / 3.0,
        3 => f64::from(random.u32(..1000)),
        6 => f64::from(random.i32(-50..50)),
        7 => (random.u64(..5) * 100_000_000_000_000 + random.u64(..5)) as f64,
        _ if random.bool() => f64::INFINITY,
        _ => f64::from(random.u32(..100)),
    };
    let mut numbers = |count: usize| (0..count).map(|_| number()).collect::<Vec<_>>();
    let costs = match kind {
        0..=3 => {
            let point = |xy: &[f64]| [xy[0], if kind == 3 { 0.0 } else { xy[1] }, 0.0];
            Costs::Points(
                if kind == 0 { Metric::Euc2d } else { Metric::Euclidean },
                numbers(2 * cities).chunks(2).map(point).collect(),
            )
        }
        _ if seed.is_multiple_of(2) => {
            Costs::Matrix(Matrix::symmetric(cities, numbers(cities * (cities - 1) / 2)).unwrap())
        }
        _ => Costs::Matrix(Matrix::full(cities, numbers(cities * cities)).unwrap()),
    };
    let (instance, rules) = (Instance::new("sample", costs).unwrap(), any(cities, seed).rules().clone());
    Arc::new(instance.clone().with_rules(rules).unwrap_or(instance))
}
