//! The one call, and what it promises.

use std::{num::NonZeroU32, ops::ControlFlow, time::Duration};

use tspfarm_core::{
    Choice, Costs, Instance, Matrix, Options, SolveError, StopReason, paper, solve, solve_watched,
};

fn options(method: Choice, set: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.method = method;
    set(&mut options);
    options
}

/// Options under which the restarts, or a single one, would run for years.
fn endless(method: Choice) -> [Options; 2] {
    let longest = |options: &mut Options| match method {
        Choice::Eax | Choice::Regions | Choice::Proof | Choice::Auto => options.restarts = Some(u32::MAX),
        _ => options.samples = Some(1 << 60),
    };
    [options(method, |options| options.restarts = Some(u32::MAX)), options(method, longest)]
}

#[test]
fn the_threads_do_not_change_the_tour() {
    let instance = paper::random_graph(80, 2).unwrap();
    for &method in Choice::NAMED {
        let [one, three] = [1, 3].map(|threads| {
            solve(&instance, &options(method, |options| options.threads = NonZeroU32::new(threads))).unwrap()
        });
        assert_eq!(
            (&one.tour, one.restarts, one.stop_reason),
            (
                &three.tour,
                three.restarts,
                if method == Choice::Proof { StopReason::Optimal } else { StopReason::Completed }
            )
        );
        assert_eq!(instance.length_of(&one.tour), one.length);
    }
}

#[test]
fn a_time_limit_a_target_or_the_watcher_ends_an_endless_job() {
    let instance = paper::random_graph(300, 1).unwrap();
    let target = instance.length_of(&instance.own_order()) / 2.0;
    for mut options in Choice::NAMED.iter().flat_map(|&method| endless(method)) {
        let is_enough = |length: Option<f64>| length.is_some_and(|length| length <= target);
        let watched = solve_watched(&instance, &options, |progress| {
            if is_enough(progress.length) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        options.target = Some(target);
        for (solution, reason) in
            [(watched, StopReason::Cancelled), (solve(&instance, &options), StopReason::Target)]
        {
            let solution = solution.unwrap();
            assert_eq!(
                (solution.stop_reason, is_enough(Some(solution.length))),
                (reason, true),
                "{options:?}"
            );
        }
        options.target = None;
        for milliseconds in [0, 100] {
            options.time_limit = Some(Duration::from_millis(milliseconds));
            let solution = solve(&instance, &options).unwrap();
            assert_eq!(
                (solution.stop_reason, solution.tour.len()),
                (StopReason::TimeLimit, 300),
                "{options:?}"
            );
        }
    }
}

#[test]
fn a_watcher_that_panics_does_not_leave_the_job_running() {
    let [options, _] = endless(Choice::Hars);
    let instance = paper::random_graph(50, 1).unwrap();
    assert!(std::panic::catch_unwind(|| solve_watched(&instance, &options, |_| panic!("enough"))).is_err());
}

#[test]
fn a_tiny_instance_is_proven_optimal_or_impossible() {
    let graph = |edges: &[(u32, u32)]| {
        let edges = edges.iter().map(|&(a, b)| (a, b, 2.0)).collect();
        solve(
            &Instance::new("graph", Costs::Matrix(Matrix::of_edges(5, edges, false).unwrap())).unwrap(),
            &Options::default(),
        )
    };
    let ring = graph(&[(0, 2), (2, 4), (4, 1), (1, 3), (3, 0)]).unwrap();
    assert_eq!((ring.length, ring.lower_bound, ring.stop_reason), (10.0, Some(10.0), StopReason::Optimal));
    let unbalanced = graph(&[(0, 2), (0, 3), (0, 4), (1, 2), (1, 3), (1, 4)]);
    assert!(matches!(unbalanced, Err(SolveError::NoTour(StopReason::Impossible, _))), "{unbalanced:?}");
}

#[test]
fn with_no_time_at_all_a_large_instance_still_gets_a_fair_tour() {
    let points = tspfarm_core::paper::random_graph(2100, 1).unwrap();
    let cells = (0..2100).flat_map(|a| (0..a).map(move |b| (a, b))).map(|(a, b)| points.distance(a, b));
    let matrix = tspfarm_core::Matrix::symmetric(2100, cells.collect()).unwrap();
    let matrix = tspfarm_core::Instance::new("matrix", tspfarm_core::Costs::Matrix(matrix)).unwrap();
    for (instance, method) in [&points, &matrix]
        .into_iter()
        .flat_map(|it| [Choice::Default, Choice::Auto].map(|method| (it, method)))
    {
        let mut options = Options::default();
        (options.method, options.time_limit) = (method, Some(Duration::ZERO));
        let length = solve(instance, &options).unwrap().length;
        assert!(length < instance.length_of(&instance.own_order()) / 15.0, "{method:?}: {length}");
    }
}
