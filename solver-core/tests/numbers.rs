//! Costs of every size, sign and mixture, on more cities than dynamic programming takes.
//!
//! Each instance is made from one of small whole numbers, in a way that tells its optimum exactly.

use std::{num::NonZeroU32, time::Duration};

use fastrand::Rng;
use tspfarm_core::{Choice, Costs, Instance, Matrix, Options, Rules, Solution, StopReason, solve};

type Cells = Vec<Vec<f64>>;

fn cells(cities: usize, is_directed: bool, mut cell: impl FnMut(usize, usize) -> f64) -> Cells {
    let mut cells = vec![vec![0.0; cities]; cities];
    for (a, b) in (0..cities).flat_map(|a| (0..cities).map(move |b| (a, b))).filter(|(a, b)| a != b) {
        cells[a][b] = if b < a && !is_directed { cells[b][a] } else { cell(a, b) };
    }
    cells
}

fn instance(cells: &Cells, rules: &Rules) -> Instance {
    let matrix = Matrix::full(cells.len(), cells.concat()).unwrap();
    Instance::new("numbers", Costs::Matrix(matrix)).unwrap().with_rules(rules.clone()).unwrap()
}

fn run(instance: &Instance, method: Choice) -> Solution {
    let mut options = Options::default();
    (options.method, options.threads) = (method, NonZeroU32::new(1));
    // Only a proof that would never end reaches this.
    options.time_limit = (method == Choice::Proof).then_some(Duration::from_secs(60));
    solve(instance, &options).unwrap()
}

/// Runs `check` with small whole costs and their rules.
fn each_base(count: u64, check: impl Fn(&mut Rng, &Cells, bool, &Rules, u64)) {
    for seed in 0..std::env::var("NUMBERS_SEEDS").map_or(count, |seeds| seeds.parse().unwrap()) {
        let mut rng = Rng::with_seed(seed);
        let (cities, is_directed, open) = (rng.usize(21..70), rng.bool(), rng.u8(..3) == 0);
        let (points, is_metric) = (cells(cities, true, |_, _| rng.f64() * 100.0), rng.bool());
        let distance = |a: usize, b: usize| (points[a][0] - points[b][0]).hypot(points[a][1] - points[b][1]);
        let base = cells(cities, is_directed, |a, b| match is_metric {
            true => distance(a, b).round() + f64::from(rng.u32(..5)),
            false => f64::from(rng.u32(..100)),
        });
        check(&mut rng, &base, is_directed, &Rules { open, ..Rules::default() }, seed);
    }
}

#[track_caller]
fn assert_proven(instance: &Instance, optimum: f64, seed: u64) {
    let proof = run(instance, Choice::Proof);
    assert_eq!(
        (proof.stop_reason, proof.length, proof.lower_bound),
        (StopReason::Optimal, optimum, Some(optimum)),
        "seed {seed}"
    );
    let search = run(instance, Choice::Lk);
    assert!(search.lower_bound <= Some(optimum) && optimum <= search.length, "seed {seed}: {search:?}");
}

#[test]
fn a_part_that_all_edges_share_changes_nothing_else_even_beside_stand_ins() {
    each_base(24, |rng, base, is_directed, rules, seed| {
        let (n, offset) = (base.len(), rng.choice([1e9, 1e13, 1e14, -1e14]).unwrap());
        let stand_in = rng.choice([1e15, 4e15, 1e18, f64::MAX, f64::INFINITY]).unwrap();
        let share = rng.choice([0.0, 0.002, 0.3]).unwrap();
        let open = cells(n, is_directed, |a, b| if rng.f64() < share { f64::INFINITY } else { base[a][b] });
        let shifted =
            cells(n, true, |a, b| if open[a][b].is_finite() { base[a][b] + offset } else { stand_in });
        let optimum = run(&instance(&open, rules), Choice::Proof).length;
        assert_proven(
            &instance(&shifted, rules),
            optimum + offset * (n - usize::from(rules.open)) as f64,
            seed,
        );
    });
}

#[test]
fn a_huge_toll_at_each_city_changes_nothing_else() {
    each_base(24, |rng, base, is_directed, _, seed| {
        let (size, rules) = (rng.choice([1_000_000_000i64, 50_000_000_000_000]).unwrap(), Rules::default());
        let mut tolls = || base.iter().map(|_| rng.i64(-size / 10..size) as f64).collect::<Vec<_>>();
        let leaving = tolls();
        let entering = if is_directed { tolls() } else { leaving.clone() };
        let tolled = cells(base.len(), true, |a, b| base[a][b] + leaving[a] + entering[b]);
        let optimum = run(&instance(base, &rules), Choice::Proof).length;
        assert_proven(
            &instance(&tolled, &rules),
            optimum + leaving.iter().chain(&entering).sum::<f64>(),
            seed,
        );
    });
}

#[test]
fn a_huge_gain_on_an_edge_is_as_good_as_fixing_it() {
    each_base(24, |rng, base, is_directed, rules, seed| {
        let (gain, count) = (rng.choice([1e9, 1e13, 1e15]).unwrap(), rng.u32(1..4));
        let fixed_edges: Vec<_> = (0..count).map(|edge| (3 * edge, 3 * edge + 1)).collect();
        let has_gain = |a: usize, b: usize| fixed_edges.contains(&(a as u32, b as u32));
        let gaining =
            cells(base.len(), is_directed, |a, b| base[a][b] - if has_gain(a, b) { gain } else { 0.0 });
        let optimum = run(&instance(base, &Rules { fixed_edges, ..rules.clone() }), Choice::Proof).length;
        assert_proven(&instance(&gaining, rules), optimum - gain * f64::from(count), seed);
    });
}

#[test]
fn a_stand_in_that_every_tour_needs_is_no_bar_to_a_proof() {
    each_base(12, |rng, base, is_directed, _, seed| {
        let (stand_in, rules) = (rng.choice([99_999.0, 1e12, 1e15]).unwrap(), Rules::default());
        let with = |cost: f64| cells(base.len(), is_directed, |a, b| if a == 0 { cost } else { base[a][b] });
        let optimum = run(&instance(&with(0.0), &rules), Choice::Proof).length;
        assert_proven(
            &instance(&with(stand_in), &rules),
            optimum + stand_in * if is_directed { 1.0 } else { 2.0 },
            seed,
        );
    });
}

#[test]
fn costs_of_many_magnitudes_have_the_optimum_that_they_have_without_the_edges_longer_than_it() {
    each_base(24, |rng, base, is_directed, rules, seed| {
        let (n, is_whole, decades) = (base.len(), rng.bool(), rng.choice([15.0, 19.0, 40.0]).unwrap());
        let spread = cells(n, is_directed, |_, _| match 10f64.powf(rng.f64() * decades) {
            cost if is_whole => cost.round(),
            cost => cost / 1e8,
        });
        let proof = run(&instance(&spread, rules), Choice::Proof);
        let short =
            cells(
                n,
                true,
                |a, b| if spread[a][b] > 2.0 * proof.length { f64::INFINITY } else { spread[a][b] },
            );
        let optimum = run(&instance(&short, rules), Choice::Proof).length;
        let slack = if is_whole { 0.0 } else { 1e-6 * optimum };
        assert!(
            proof.stop_reason == StopReason::Optimal && (proof.length - optimum).abs() <= slack,
            "seed {seed}: {proof:?} for {optimum}"
        );
    });
}

#[test]
fn whole_costs_of_any_size_keep_every_digit_of_a_length_within_the_limit() {
    each_base(12, |rng, base, is_directed, rules, seed| {
        let long = cells(base.len(), is_directed, |_, _| rng.u64(..1_000_000_000_000_000) as f64);
        let instance = instance(&long, rules);
        let proof = run(&instance, Choice::Proof);
        let sum: i64 = instance.legs(&proof.tour).map(|(a, b)| long[a as usize][b as usize] as i64).sum();
        assert_eq!((proof.stop_reason, proof.length as i64), (StopReason::Optimal, sum), "seed {seed}");
        assert!(instance.is_whole() && instance.rounding_in(&proof.tour).is_none());
    });
}

#[test]
fn a_whole_length_beyond_the_limit_is_said_to_be_rounded() {
    assert!(instance(&cells(4, false, |_, _| 1e30), &Rules::default()).rounding_in(&[0, 1, 2, 3]).is_some());
    let instance = instance(&cells(30, false, |a, b| 1e15 + (a * b % 7) as f64), &Rules::default());
    assert!(
        instance.rounding_in(&run(&instance, Choice::Auto).tour).is_some_and(|note| note.contains("2^53"))
    );
}
