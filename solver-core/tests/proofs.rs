//! Jobs that prove their tours.

use std::{num::NonZeroU32, sync::Arc, time::Duration};

use tspfarm_core::{
    Choice, Costs, Initial, Instance, Kernel, MAX_PROOF_CITIES, Matrix, Metric, Options, PlanError,
    SolveError, Solver, StopReason, Unattended, paper,
    rounds::{Results, Rounds, Stage, State},
    solve,
};

fn options(method: Choice, set: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.method = method;
    set(&mut options);
    options
}

/// Only the proof can improve on the input's order.
fn unaided() -> Options {
    options(Choice::Proof, |it| {
        (it.restarts, it.limit, it.initial) = (Some(0), Some(0), Some(Initial::Input))
    })
}

/// It has many optimal tours, and needs several rounds.
fn tied() -> Instance {
    let mut random = fastrand::Rng::with_seed(3);
    let points = (0..220).map(|_| [random.u32(..30).into(), random.u32(..30).into(), 0.0]).collect();
    Instance::new("tied", Costs::Points(Metric::Man2d, points)).unwrap()
}

#[test]
fn with_the_heuristics_off_a_proof_finds_the_same_optimum() {
    for instance in [paper::random_graph(230, 1).unwrap(), tied()] {
        let [aided, alone] =
            [options(Choice::Proof, |_| {}), unaided()].map(|options| solve(&instance, &options).unwrap());
        for solution in [&aided, &alone] {
            assert_eq!(
                (solution.stop_reason, solution.lower_bound),
                (StopReason::Optimal, Some(aided.length))
            );
            assert_eq!(instance.length_of(&solution.tour), aided.length);
        }
    }
}

#[test]
fn results_may_come_in_any_order_twice_or_of_another_branch_and_the_bound_only_rises() {
    let (instance, mut options) = (Arc::new(paper::random_graph(300, 3).unwrap()), unaided());
    let (plan, budget) = options.plan(&instance).unwrap();
    let mut rounds =
        Rounds::new(instance.clone(), plan.clone(), &options, State::new(&instance, &plan, budget));
    let (mut bounds, mut widest) = (Vec::new(), 0);
    while rounds.state().stage != Stage::Ended {
        if rounds.is_round_over() {
            rounds.advance(Duration::ZERO);
            continue;
        }
        let run = |task: u64| {
            let work = rounds.work(task).unwrap();
            let solver = Solver::new(work.instance, &work.plan, Kernel::fastest(), &Unattended).unwrap();
            let input: Vec<_> = work.input.into_iter().map(|entry| entry.tour).collect();
            let Some(branch) = work.branch else { return solver.run(task..task + 1, &input, &Unattended) };
            solver.branch_out(task, &branch, &input, &Unattended).unwrap()
        };
        let all: Vec<Results> = rounds.tasks().rev().map(run).collect();
        widest = widest.max(all.len());
        for results in all {
            let mut stray = results.clone();
            stray
                .remains
                .iter_mut()
                .for_each(|remains| (remains.fingerprint, remains.branches) = (0, Vec::new()));
            assert!(stray.remains.is_none() || !rounds.take(stray, Duration::ZERO));
            assert_eq!([(); 2].map(|()| rounds.take(results.clone(), Duration::ZERO)), [true, false]);
            bounds.push(rounds.state().lower_bound);
            // As after a crash.
            rounds = Rounds::new(instance.clone(), plan.clone(), &options, rounds.state().clone());
        }
    }
    assert!(
        widest > 1 && bounds.is_sorted() && rounds.state().reason == Some(StopReason::Optimal),
        "{widest}, {bounds:?}"
    );
    options.threads = NonZeroU32::new(3);
    assert_eq!(solve(&instance, &options).unwrap().tour, rounds.state().best.order());
}

#[test]
fn a_proof_that_is_cut_short_does_not_say_optimal_and_too_large_a_one_is_refused() {
    let options = options(Choice::Proof, |it| it.time_limit = Some(Duration::from_secs(1)));
    let solution = solve(&paper::random_graph(MAX_PROOF_CITIES, 1).unwrap(), &options).unwrap();
    assert!(solution.stop_reason == StopReason::TimeLimit && solution.lower_bound < Some(solution.length));
    let refusal = solve(&paper::random_graph(MAX_PROOF_CITIES + 1, 1).unwrap(), &options);
    assert_eq!(refusal, Err(PlanError::TooLargeToProve(MAX_PROOF_CITIES + 1).into()));
}

#[test]
fn a_graph_with_no_tour_is_proven_to_have_none() {
    // The generalised Petersen graph of 2 × 17 nodes, which obeys all subtour cuts.
    let edges = (0..17).flat_map(|i| [(i, (i + 1) % 17), (i, 17 + i), (17 + i, 17 + (i + 2) % 17)]);
    let matrix = Matrix::of_edges(34, edges.map(|(a, b)| (a, b, 1.0)).collect(), false).unwrap();
    for options in [options(Choice::Proof, |_| {}), unaided()] {
        let result = solve(&Instance::new("graph", Costs::Matrix(matrix.clone())).unwrap(), &options);
        assert!(matches!(result, Err(SolveError::NoTour(StopReason::Impossible, _))), "{result:?}");
    }
}

#[test]
fn given_time_auto_ends_early_with_a_proof_also_of_cities_in_a_line() {
    let line = (0..400).map(|city: u32| [(city * city % 1009).into(), 0.0, 0.0]).collect();
    let line = Instance::new("line", Costs::Points(Metric::Euclidean, line)).unwrap();
    for instance in [paper::random_graph(60, 1).unwrap(), paper::random_graph(260, 1).unwrap(), line] {
        let solution =
            solve(&instance, &options(Choice::Auto, |it| it.time_limit = Some(Duration::from_secs(600))))
                .unwrap();
        assert_eq!(
            (solution.stop_reason, solution.lower_bound),
            (StopReason::Optimal, Some(solution.length))
        );
    }
}
