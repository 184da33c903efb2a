//! Times each kernel of the paper's method on one thread, against the plain program in the same run.
//!
//!     cargo run --release -p tspfarm-bench --bin kernels [END-OF-ROW-NAME]
//!
//! The kernels take turns, and each keeps its best round, so that a noisy machine slows them alike.

use std::{error::Error, sync::Arc, time::Instant};

use tspfarm_core::{Costs, Instance, Kernel, Matrix, Metric, Options, Solver, Tour, Unattended, paper};

const ROUNDS: usize = 5;
/// How many tries a kernel makes in one timed round. It runs whole restarts until it has made at least this many.
const TRIES: u64 = 6_000_000;

type Fallible<T> = Result<T, Box<dyn Error>>;

fn main() -> Fallible<()> {
    let filter = std::env::args().nth(1).unwrap_or_default();
    let kernels = Kernel::available();
    let names: Vec<String> = kernels.iter().map(Kernel::to_string).collect();
    println!("Million tries a second, and the ratio to the plain program.\n");
    println!("| Input | {} |\n|---|{}", names.join(" | "), "---|".repeat(names.len()));
    let sizes = [("paper", 36), ("paper", 100), ("paper", 200), ("paper", 1000), ("paper", 5000)];
    let others = [("EUC_2D", 100), ("EUC_2D", 1000), ("matrix", 100), ("matrix", 1000), ("finish", 1000)];
    for (kind, cities) in sizes.into_iter().chain(others) {
        let name = format!("{kind}, n = {cities}");
        if name.ends_with(&filter) {
            let rates = measure(&kernels, Arc::new(instance(kind, cities)?), kind == "finish")?;
            let plain = rates[rates.len() - 1];
            let cells = rates.iter().map(|rate| format!("{:.0} ({:.1}x)", rate / 1e6, rate / plain));
            println!("| {name} | {} |", cells.collect::<Vec<_>>().join(" | "));
        }
    }
    Ok(())
}

/// Makes an instance to time the kernels on, from the paper's random points. The `kind` "EUC_2D" gives them that
/// metric, "matrix" stores those distances as a matrix, and any other keeps the paper's metric.
fn instance(kind: &str, cities: usize) -> Fallible<Instance> {
    let graph = paper::random_graph(cities, 1)?;
    let Costs::Points(_, points) = graph.costs() else { return Err("the paper's graphs have points".into()) };
    let euclidean = Instance::new(kind, Costs::Points(Metric::Euc2d, points.clone()))?;
    let pairs = (0..cities as u32).flat_map(|a| (0..a).map(move |b| (a, b)));
    Ok(match kind {
        "EUC_2D" => euclidean,
        "matrix" => {
            let values = pairs.map(|(a, b)| euclidean.cost(a, b) as f64).collect();
            Instance::new(kind, Costs::Matrix(Matrix::symmetric(cities, values)?))?
        }
        _ => graph,
    })
}

/// Measures each kernel's tries a second, not counting its set-up. It times a job's final search if `finish` is set,
/// and otherwise restarts. It fails if two kernels give different tours.
fn measure(kernels: &[Kernel], instance: Arc<Instance>, finish: bool) -> Fallible<Vec<f64>> {
    let (plan, _) = Options::default().plan(&instance)?;
    let solvers = kernels.iter().map(|&kernel| Solver::new(instance.clone(), &plan, kernel, &Unattended));
    let solvers = solvers.collect::<Result<Vec<_>, _>>()?;
    let mut rates = vec![0.0; kernels.len()];
    let mut agreed: Option<Tour> = None;
    for _ in 0..ROUNDS {
        for (solver, rate) in solvers.iter().zip(&mut rates) {
            let (began, mut tries) = (Instant::now(), 0);
            for number in 1.. {
                let outcome = if finish {
                    solver.finish(&[], &Unattended)
                } else {
                    solver.restart(number, &Unattended)
                };
                tries += outcome.tries;
                if tries >= TRIES {
                    if *agreed.get_or_insert_with(|| outcome.tour.clone()) != outcome.tour {
                        return Err("the kernels disagree".into());
                    }
                    break;
                }
            }
            *rate = f64::max(*rate, tries as f64 / began.elapsed().as_secs_f64());
        }
    }
    Ok(rates)
}
