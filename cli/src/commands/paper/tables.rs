//! The experiments that the paper gives as tables.

use std::sync::Arc;

use serde_json::{Value, json};
use tspfarm_core::{Choice, Instance, Tour, Unattended, paper};

use super::{Findings, Lab, graph, mean, percent_above, results};

/// The numbers of restarts after which the paper gives a mean length.
const BUDGETS: [u32; 8] = [25, 50, 100, 250, 500, 1000, 2000, 5000];

impl Findings {
    /// Makes findings whose conclusion is "N of M `what`", where N counts the rows that `passes` accepts.
    fn counting(rows: Vec<Value>, passes: impl Fn(&Value) -> bool, what: &str) -> Self {
        let passed = rows.iter().filter(|row| passes(row)).count();
        let more = [("matching".to_string(), passed.into())].into_iter().collect();
        Self { conclusion: format!("{passed} of {} {what}.", rows.len()), rows, more }
    }
}

/// The lengths that `hars`, the paper's hybrid method, reaches after each budget of restarts, with the number of
/// samples that made the paper's tables.
fn hybrid<const N: usize>(lab: &Lab, instance: &Arc<Instance>, budgets: [u32; N]) -> [i64; N] {
    let samples = if instance.cities() == 36 { 3000 } else { 30_000 };
    results(&lab.solver(instance, |options| options.samples = Some(samples)).0, 1, budgets)
        .map(|outcome| outcome.tour.cost())
}

/// The length that `--method auto` reaches, for comparison.
fn auto(lab: &Lab, instance: &Arc<Instance>) -> i64 {
    let (solver, restarts) = lab.solver(instance, |options| options.method = Choice::Auto);
    results(&solver, restarts as usize, [restarts])[0].tour.cost()
}

/// Compares our start length and best length with the paper's, for each of its random graphs.
pub(super) fn graphs(lab: &Lab) -> Findings {
    let rows = lab.each(&paper::published_graphs(), |&[cities, seed, paper_start, paper_best, _]| {
        let instance = graph(cities, seed);
        json!({
            "cities": cities,
            "seed": seed,
            "start_length": Tour::of_input(&instance).cost(),
            "paper_start_length": paper_start,
            "length": hybrid(lab, &instance, [5000])[0],
            "paper_length": paper_best,
            "auto_length": auto(lab, &instance),
        })
    });
    let matches = |row: &Value| {
        row["start_length"] == row["paper_start_length"] && row["length"] == row["paper_length"]
    };
    Findings::counting(rows, matches, "graphs match the paper exactly, in both lengths")
}

/// Compares our mean length after each budget of restarts with the paper's.
pub(super) fn restarts(lab: &Lab) -> Findings {
    let lengths = lab.each(&paper::published_graphs(), |&[cities, seed, ..]| {
        (cities, hybrid(lab, &graph(cities, seed), BUDGETS))
    });
    let row = |[cities, _, samples, restarts, published]: [i64; 5]| {
        let budget = BUDGETS.iter().position(|&budget| i64::from(budget) == restarts).unwrap_or(0);
        let ours =
            mean(lengths.iter().filter(|(size, _)| *size == cities).map(|(_, lengths)| lengths[budget]));
        json!({ "cities": cities, "samples": samples, "restarts": restarts, "mean_length": ours, "paper_mean_length": published })
    };
    let rows = paper::published_restarts().into_iter().map(row).collect();
    Findings::counting(
        rows,
        |row| row["mean_length"] == row["paper_mean_length"],
        "means match the paper exactly",
    )
}

/// Compares the length, tries and conversions of (k,m)-opt with the paper's table. Each run is a finish with no
/// restarts: it improves the graph's own order until the limit of failures in a row.
pub(super) fn km(lab: &Lab) -> Findings {
    let rows = lab.each(&paper::published_km(), |&[cities, graphs, k, m, length, tries, conversions]| {
        let run = |seed: i64| {
            let (solver, _) = lab.solver(&graph(cities, seed), |options| {
                (options.method, options.k, options.m, options.seed) =
                    (Choice::Km, Some(k as u32), Some(m as u32), seed as u64);
            });
            solver.finish(&[], &Unattended)
        };
        let runs: Vec<_> = (1..=graphs).map(run).collect();
        let our_length = mean(runs.iter().map(|run| run.tour.cost()));
        let our_conversions = mean(runs.iter().map(|run| run.conversions as i64));
        json!({
            "cities": cities,
            "k": k,
            "m": m,
            "length": our_length,
            "paper_length": length,
            "length_percent": percent_above(our_length, length),
            "tries": mean(runs.iter().map(|run| run.tries as i64)),
            "paper_tries": tries,
            "conversions": our_conversions,
            "paper_conversions": conversions,
            "conversions_percent": percent_above(our_conversions, conversions),
        })
    });
    let is_close = |row: &Value| {
        row["length_percent"].as_f64() <= Some(2.0)
            && row["conversions_percent"].as_f64().map(f64::abs) <= Some(20.0)
    };
    Findings::counting(
        rows,
        is_close,
        "rows are at most 2% above the paper's mean length, with conversions within 20%",
    )
}

/// Solves the paper's square grids, and compares each length with the known optimum.
pub(super) fn grids(lab: &Lab) -> Findings {
    let rows = lab.each(&[4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 15, 16, 19, 21], |&side: &i64| {
        let instance =
            Arc::new(paper::grid_graph((side * side) as usize, 1).expect("the paper's grids are valid"));
        // A grid of odd side needs one diagonal, which is a third longer.
        let step = 27_720 / (side - 1);
        let optimum = step * side * side + side % 2 * (step / 3);
        let (solver, restarts) = lab.solver(&instance, |_| {});
        let length = results(&solver, 1, [restarts])[0].tour.cost();
        json!({
            "cities": side * side,
            "optimum": optimum,
            "length": length,
            "percent_above": percent_above(length, optimum),
            "auto_length": auto(lab, &instance),
        })
    });
    Findings::counting(
        rows,
        |row| row["length"] == row["optimum"],
        "grids are solved optimally by the hybrid's 100 restarts",
    )
}
