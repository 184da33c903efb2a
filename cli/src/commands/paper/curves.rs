//! `tspfarm paper curves`: how tour length falls with tries (the paper's section 2.1), and whether a restart's early
//! lead lasts (section 4).
//!
//! A restart with fewer samples is the beginning of the same restart with more. So each point of a curve comes from a
//! run of its own, and no run is watched midway.

use std::path::Path;

use serde_json::{Value, json};
use tspfarm_core::{Choice, Unattended};

use super::{
    Findings, Lab,
    chart::{self, Curve, Point},
    graph, mean, percent_above,
};
use crate::{failure::Failure, output};

/// The number of cities in each graph of this experiment.
const CITIES: i64 = 100;
/// How many of the paper's random graphs are used. Their seeds count from 1.
const GRAPHS: i64 = 25;
/// The k and m of each (k,m)-opt that gets a curve.
const FAMILIES: [(u32, u32); 6] = [(2, 2), (3, 2), (10, 2), (30, 2), (3, 3), (10, 3)];
/// The number of races on each graph. A race asks whether the restart that leads early also ends shortest.
const RACES: u32 = 8;
/// The number of restarts in a race: the fewest that the paper recommends.
const RUNNERS: u32 = 25;
/// The checkpoints at which a race's leader is picked, in multiples of n² tries for n cities. The paper's "2n² to 3n²
/// iterations" are 6 and 9 here.
const LEAD_TIMES: [u64; 5] = [1, 2, 3, 6, 9];
/// The length of a race, in multiples of n² tries. By then each pair of edges has been tried about sixty times.
const END: u64 = 30;

/// Draws the curves into an SVG file at `path`, runs the races, and returns the findings of both.
pub(super) fn run(lab: &Lab, path: &Path) -> Result<Findings, Failure> {
    let unwritable = |error| Failure::input(format!("cannot write {}", path.display()), error);
    output::check_writable(path).map_err(unwritable)?;
    let curves = lab.each(&FAMILIES, |&(k, m)| curve(lab, k, m));
    let title = format!("(k,m)-opt on the paper's {GRAPHS} graphs of {CITIES} cities");
    output::write_atomically(path, |out| chart::write(&title, &curves, out)).map_err(unwritable)?;

    let rows = leaders(lab);
    let conclusion = format!(
        "Among {RUNNERS} restarts, the one that leads after 2n² tries wins in the end in {}% of {} races, and after 3n² in {}%.\n\
         The curves are in {}.",
        rows[1]["leader_wins_percent"],
        GRAPHS * i64::from(RACES),
        rows[2]["leader_wins_percent"],
        path.display()
    );
    let pairs = |curve: &Curve| {
        curve.points.iter().map(|point| json!([point.tries, point.length])).collect::<Value>()
    };
    let curves: Value = curves
        .iter()
        .zip(FAMILIES)
        .map(|(curve, (k, m))| json!({ "k": k, "m": m, "points": pairs(curve) }))
        .collect();
    Ok(Findings { rows, conclusion, more: [("curves".to_string(), curves)].into_iter().collect() })
}

/// The curve of one (k,m)-opt: its mean tries and length over all graphs, for a rising number of samples.
fn curve(lab: &Lab, k: u32, m: u32) -> Curve {
    let graphs: Vec<_> = (1..=GRAPHS).map(|seed| graph(CITIES, seed)).collect();
    let point = |samples: u64| {
        let choose = |options: &mut tspfarm_core::Options| {
            (options.method, options.k, options.m, options.samples) =
                (Choice::Km, Some(k), Some(m), Some(samples))
        };
        let runs: Vec<_> = graphs
            .iter()
            .zip(1..)
            .map(|(graph, number)| lab.solver(graph, choose).0.restart(number, &Unattended))
            .collect();
        Point {
            tries: mean(runs.iter().map(|run| run.tries as i64)),
            length: mean(runs.iter().map(|run| run.tour.cost())),
        }
    };
    let last = if m == 2 { 400_000 } else { 4_000_000 };
    let samples = std::iter::successors(Some(1000), |samples| Some(samples * 3 / 2))
        .take_while(|&samples| samples <= last);
    Curve { name: format!("k = {k}, m = {m}"), points: samples.map(point).collect() }
}

/// Runs the races, and gives a row for each checkpoint: how well the restart that led there did in the end.
fn leaders(lab: &Lab) -> Vec<Value> {
    let races: Vec<_> = (1..=GRAPHS).flat_map(|seed| (0..RACES).map(move |race| (seed, race))).collect();
    // Each race gives, for each checkpoint, the leader's final length and the number of restarts that end shorter. It
    // also gives the winner's length.
    let results = lab.each(&races, |&(seed, race)| {
        let lengths = |tries: u64| -> Vec<i64> {
            let (solver, _) = lab.solver(&graph(CITIES, seed), |options| {
                options.samples = Some(tries * (CITIES * CITIES) as u64)
            });
            (1..=RUNNERS)
                .map(|runner| solver.restart(race * RUNNERS + runner, &Unattended).tour.cost())
                .collect()
        };
        let ends = lengths(END);
        let leader = |tries: u64| {
            let end = lengths(tries)
                .into_iter()
                .zip(&ends)
                .min_by_key(|&(length, _)| length)
                .map_or(0, |(_, &end)| end);
            (end, ends.iter().filter(|&&other| other < end).count())
        };
        (LEAD_TIMES.map(leader), ends.iter().copied().min().unwrap_or(0))
    });
    let row = |(checkpoint, tries): (usize, u64)| {
        let leaders = || results.iter().map(|(leaders, _)| leaders[checkpoint]);
        let share = |places: usize| {
            100.0 * leaders().filter(|&(_, shorter)| shorter < places).count() as f64 / races.len() as f64
        };
        let excess = percent_above(
            mean(leaders().map(|(end, _)| end)),
            mean(results.iter().map(|&(_, shortest)| shortest)),
        );
        json!({ "tries_over_n2": tries, "leader_wins_percent": share(1), "leader_in_first_3_percent": share(3), "percent_above_winner": excess })
    };
    LEAD_TIMES.into_iter().enumerate().map(row).collect()
}
