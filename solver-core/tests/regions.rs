//! Jobs in regions, driven by hand.

mod common;

use std::{sync::Arc, time::Duration};

use common::Shape;
use tspfarm_core::{
    Choice, Costs, Initial, Instance, Kernel, Matrix, Method, Metric, Options, Rules, Solver, StopReason,
    Tour, Unattended,
    rounds::{Results, Rounds, State},
    solve,
};

const NOW: Duration = Duration::ZERO;
const HOUR: Option<Duration> = Some(Duration::from_secs(3600));

fn points(shape: Shape, cities: usize) -> Instance {
    Instance::new("", Costs::Points(Metric::Euclidean, common::points(shape, cities, 1e3, 1))).unwrap()
}

/// Uphill costs more.
fn hills(cities: usize) -> Instance {
    let places = common::points(Shape::Uniform, cities, 1e5, 2);
    let cost = |a: &[f64; 3], b: &[f64; 3]| {
        ((a[0] - b[0]).hypot(a[1] - b[1]) + (b[0] - a[0]).max(0.0) / 3.0).round()
    };
    let cells = places.iter().flat_map(|a| places.iter().map(move |b| cost(a, b))).collect();
    Instance::new("", Costs::Matrix(Matrix::full(cities, cells).unwrap())).unwrap()
}

/// Roads along a square grid and across its cells.
fn roads(side: u32) -> Instance {
    Instance::new("", Costs::Matrix(Matrix::of_edges((side * side) as usize, grid(side), false).unwrap()))
        .unwrap()
}

/// The same roads, each of which costs more one way.
fn one_way_roads(side: u32) -> Instance {
    let edges = grid(side).into_iter().flat_map(|(a, b, cost)| [(a, b, cost), (b, a, cost + 3.0)]).collect();
    Instance::new("", Costs::Matrix(Matrix::of_edges((side * side) as usize, edges, true).unwrap())).unwrap()
}

fn grid(side: u32) -> Vec<(u32, u32, f64)> {
    let mut random = fastrand::Rng::with_seed(1);
    let pairs =
        (0..side * side).flat_map(|a| [1, side, side + 1].map(|step| (a, (a + step) % (side * side))));
    pairs.map(|(a, b)| (a, b, random.u32(10..30).into())).collect()
}

fn options(rounds: u32) -> Options {
    let mut options = Options::default();
    (options.method, options.samples, options.restarts) = (Choice::Regions, Some(3), Some(rounds));
    options
}

fn job(instance: Instance, options: &Options) -> Rounds {
    let (plan, budget) = options.plan(&instance).unwrap();
    let state = State::new(&instance, &plan, budget);
    Rounds::new(Arc::new(instance), plan, options, state)
}

fn run(rounds: &Rounds, task: u64) -> Results {
    let work = rounds.work(task).unwrap();
    let input: Vec<Tour> = work.input.into_iter().map(|entry| entry.tour).collect();
    Solver::new(work.instance, &work.plan, Kernel::fastest(), &Unattended).unwrap().run(
        task..task + 1,
        &input,
        &Unattended,
    )
}

/// Runs the tasks backward until `is_enough`. Returns the most cities of a region among them.
fn drive(rounds: &mut Rounds, is_enough: impl Fn(&Rounds) -> bool) -> usize {
    let mut largest = 0;
    while !rounds.tasks().is_empty() && !is_enough(rounds) {
        match rounds.tasks().rfind(|task| !rounds.done().contains(task)) {
            Some(task) => {
                let (work, results) = (rounds.work(task).unwrap(), run(rounds, task));
                largest = largest.max(work.region.map_or(0, |_| work.instance.cities()));
                assert!(rounds.take(results.clone(), NOW) && !rounds.take(results, NOW));
            }
            None => rounds.advance(NOW),
        }
    }
    largest
}

#[test]
fn every_kind_of_instance_is_cut_and_gains_and_the_order_of_tasks_does_not_matter() {
    let fixed_edges = vec![(5, 1400), (1400, 77), (900, 901)];
    let path = Rules { open: true, start: Some(3), end: None, fixed_edges: vec![(900, 901)] };
    let cases = [
        points(Shape::Clusters, 8000).with_rules(Rules { fixed_edges, ..Rules::default() }).unwrap(),
        points(Shape::Uniform, 8000).with_rules(Rules { open: true, ..Rules::default() }).unwrap(),
        hills(1500).with_rules(path.clone()).unwrap(),
        roads(90),
        one_way_roads(90).with_rules(path).unwrap(),
    ];
    for instance in cases {
        let mut rounds = job(instance.clone(), &options(2));
        drive(&mut rounds, |rounds| rounds.state().tally.restarts() == 1);
        let (first, largest) = (rounds.state().best.cost(), drive(&mut rounds, |_| false));
        let best = &rounds.state().best;
        assert!(best.cost() < first && (1..instance.cities()).contains(&largest), "{largest}");
        assert_eq!(
            (Tour::new(&instance, best.order().to_vec()).as_ref(), best.forbidden_edge(&instance)),
            (Ok(best), None)
        );
        let solution = solve(&instance, &options(2)).unwrap();
        assert_eq!(
            (solution.tour, solution.restarts, solution.stop_reason),
            (best.route(&instance), 2, StopReason::Completed)
        );
    }
}

#[test]
fn a_job_that_is_saved_after_every_task_or_extended_ends_as_a_fresh_one() {
    let instance = points(Shape::Uniform, 8000);
    let (mut fresh, mut saved, mut extended) =
        [2, 2, 1].map(|rounds| job(instance.clone(), &options(rounds))).into();
    drive(&mut fresh, |_| false);
    while !saved.tasks().is_empty() {
        let before = saved.state().clone();
        drive(&mut saved, |rounds| rounds.state() != &before);
        let mut loaded =
            Rounds::new(saved.instance().clone(), saved.plan().clone(), &options(2), saved.state().clone());
        for entry in &saved.state().sweep.as_ref().unwrap().results {
            loaded.recall(entry.restart, entry.tour.order().to_vec()).unwrap();
        }
        assert_eq!(loaded, saved);
        saved = loaded;
    }
    drive(&mut extended, |_| false);
    extended.extend(2, None);
    drive(&mut extended, |_| false);
    assert!(saved.state().best == fresh.state().best && extended.state().best == fresh.state().best);
}

#[test]
fn a_job_that_is_cut_short_keeps_the_regions_that_are_done_and_goes_on_from_them() {
    let mut options = options(u32::MAX);
    options.time_limit = HOUR;
    let mut rounds = job(points(Shape::Uniform, 12_000), &options);
    drive(&mut rounds, |rounds| rounds.state().tally.restarts() == 1 && !rounds.done().is_empty());
    let before = rounds.state().sweep.as_ref().unwrap().tour.cost();
    assert!(!rounds.is_round_over() && rounds.cut_short(StopReason::TimeLimit));
    rounds.advance(NOW);
    let ended = rounds.state().best.clone();
    assert!(ended.cost() < before && rounds.tasks().is_empty());
    rounds.extend(u32::MAX, HOUR);
    assert_eq!(rounds.state().sweep.as_ref().unwrap().tour, ended);
}

#[test]
fn under_a_time_limit_every_thread_gets_a_task_and_with_a_fixed_budget_their_number_changes_nothing() {
    for (cities, time_limit) in [(500, HOUR), (12_000, HOUR), (12_000, None)] {
        let mut options = options(9);
        options.time_limit = time_limit;
        let mut rounds = job(points(Shape::Uniform, cities), &options);
        drive(&mut rounds, |rounds| rounds.state().tally.restarts() == 1);
        let before = rounds.tasks().count();
        rounds.set_threads(12);
        assert_eq!(rounds.tasks().count(), if time_limit.is_some() { 12 } else { before });
    }
}

#[test]
fn the_result_is_never_longer_than_a_given_start() {
    let instance = points(Shape::Uniform, 1000);
    let good = solve(&instance, &options(6)).unwrap();
    let mut polish = options(0);
    polish.initial = Some(Initial::Input);
    assert!(
        solve(&instance.clone().with_input_order(good.tour).unwrap(), &polish).unwrap().length <= good.length
    );
    assert!(solve(&instance, &options(0)).unwrap().length > good.length);
}

#[test]
fn a_round_takes_all_the_time_that_is_left_if_the_next_would_not_fit() {
    // The members of the second round, after a first one that took 10 s, and whether it has the whole instance.
    let second_round = |seconds| {
        let mut options = options(9);
        (options.time_limit, options.samples) = (Some(Duration::from_secs(seconds)), None);
        let mut rounds = job(points(Shape::Uniform, 12_000), &options);
        rounds.set_threads(1);
        drive(&mut rounds, |rounds| rounds.state().sweep.as_ref().unwrap().step == 2);
        let (task, work) = (rounds.tasks().start, rounds.work(rounds.tasks().start).unwrap());
        let mut quick = work.plan.clone();
        quick.method = Method::Eax { samples: 1, limit: 1, paced: false };
        let solver = Solver::new(work.instance, &quick, Kernel::fastest(), &Unattended).unwrap();
        assert!(rounds.take(solver.run(task..task + 1, &[], &Unattended), NOW));
        rounds.advance(Duration::from_secs(10));
        let work = rounds.work(rounds.tasks().start).unwrap();
        let Method::Eax { samples, .. } = work.plan.method else { panic!() };
        (samples, work.region.is_none())
    };
    let (usual, last) = (second_round(3600), second_round(40));
    assert!(2 * last.0 > 3 * usual.0 && last.1 && !usual.1, "{usual:?} {last:?}");
}
