//! The test graphs and the published figures of "the paper": László Hárs, "Random Search in the Traveling Salesman
//! Problem" (1989).

use crate::{Costs, Instance, InstanceError, MAX_CITIES, Metric, search::random::PaperRng};

/// The side of the square that holds the cities of the paper's random and grid graphs, in units of distance.
const SIDE: u32 = 27_720;

/// The paper's random graph: `cities` points drawn uniformly in a square, under the paper's metric.
pub fn random_graph(cities: usize, seed: u32) -> Result<Instance, InstanceError> {
    check_size(cities)?;
    let mut rng = PaperRng(seed);
    let mut coordinate = || f64::from(1 + rng.below(SIDE));
    let points = (0..cities).map(|_| [coordinate(), coordinate(), 0.0]).collect();
    let graph = Instance::new(format!("random:{cities}:{seed}"), Costs::Points(Metric::Hars, points))?;
    Ok(graph.with_description("the paper's random graph"))
}

/// The paper's grid graph: the largest square grid that `cities` points fill, with the rest on its last corner, in a
/// shuffled input order.
pub fn grid_graph(cities: usize, seed: u32) -> Result<Instance, InstanceError> {
    check_size(cities)?;
    let side = cities.isqrt().max(2);
    let step = SIDE as usize / (side - 1);
    let point = |city: usize| {
        let cell = city.min(side * side - 1);
        [(cell % side * step) as f64, (cell / side * step) as f64, 0.0]
    };
    let mut rng = PaperRng(seed);
    let mut order: Vec<u32> = (0..cities as u32).collect();
    for i in 0..cities.saturating_sub(1) {
        order.swap(i, i + rng.below((cities - i) as u32) as usize);
    }
    let costs = Costs::Points(Metric::Hars, (0..cities).map(point).collect());
    Instance::new(format!("grid:{cities}:{seed}"), costs)?
        .with_description("the paper's grid")
        .with_input_order(order)
}

fn check_size(cities: usize) -> Result<(), InstanceError> {
    if cities > MAX_CITIES { Err(InstanceError::TooManyCities(cities)) } else { Ok(()) }
}

/// The paper's results for single graphs (section 5.2). A row has cities, seed, start length and best length; and, not
/// from the paper, the best length of ten runs of LKH 3.0.6.
pub fn published_graphs() -> Vec<[i64; 5]> {
    rows(include_str!("graphs.csv"))
}

/// The paper's results for restarts (section 3). A row has cities, graphs, samples, restarts and mean length. The paper
/// does not give the samples; these are the ones that reproduce it.
pub fn published_restarts() -> Vec<[i64; 5]> {
    rows(include_str!("restarts.csv"))
}

/// The paper's results for (k,m)-opt (section 2.1). A row has cities, graphs, k, m, and the mean length, tries and
/// conversions.
pub fn published_km() -> Vec<[i64; 7]> {
    rows(include_str!("km-opt.csv"))
}

/// Parses a CSV table of whole numbers that has one header line.
fn rows<const N: usize>(csv: &str) -> Vec<[i64; N]> {
    let row = |line: &str| {
        line.split(',').map(|cell| cell.parse().ok()).collect::<Option<Vec<_>>>()?.try_into().ok()
    };
    csv.lines().skip(1).map(|line| row(line).expect("the tables are well formed")).collect()
}
