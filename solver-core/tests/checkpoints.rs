//! A search that goes on from any of its checkpoints ends as it would have, and no other bytes do harm.

mod common;

use std::sync::{Arc, Mutex};

use common::Shape;
use tspfarm_core::{
    Control, Costs, Instance, Kernel, Matrix, Method, Metric, Outcome, Plan, Rules, Solver, Tour, Unattended,
    paper,
};

/// Gives one checkpoint, and takes all.
struct Keeper<'a>(&'a [u8], Mutex<Vec<Vec<u8>>>);

impl Control for Keeper<'_> {
    fn wants_checkpoint(&self) -> bool {
        true
    }

    fn save(&self, checkpoint: Vec<u8>) {
        self.1.lock().unwrap().push(checkpoint);
    }

    fn checkpoint(&self) -> &[u8] {
        self.0
    }
}

/// Restart 1, or the finish of these tours; and the checkpoints on the way.
fn run(solver: &Solver, finalists: &[Tour], checkpoint: &[u8]) -> (Outcome, Vec<Vec<u8>>) {
    let keeper = Keeper(checkpoint, Mutex::default());
    let outcome =
        if finalists.is_empty() { solver.restart(1, &keeper) } else { solver.finish(finalists, &keeper) };
    (outcome, keeper.1.into_inner().unwrap())
}

fn solver(instance: &Arc<Instance>, method: Method, kernel: Kernel) -> Solver {
    Solver::new(instance.clone(), &Plan::new(method, 3), kernel, &Unattended).unwrap()
}

fn points(shape: Shape, cities: usize) -> Arc<Instance> {
    Arc::new(Instance::new("", Costs::Points(Metric::Euc2d, common::points(shape, cities, 1e6, 1))).unwrap())
}

fn directed_path() -> Arc<Instance> {
    let mut random = fastrand::Rng::with_seed(1);
    let matrix = Matrix::full(60, (0..3600).map(|_| random.u32(..1000).into()).collect()).unwrap();
    let rules = Rules { open: true, start: Some(4), end: None, fixed_edges: vec![(7, 9)] };
    Arc::new(Instance::new("", Costs::Matrix(matrix)).unwrap().with_rules(rules).unwrap())
}

/// Stops at 40 addresses, which are solved in two steps.
fn crowded() -> Arc<Instance> {
    let addresses = common::points(Shape::Uniform, 40, 1e6, 1);
    let stop = |(i, &[x, y, _]): (u32, &[f64; 3])| [x + f64::from(i % 11), y + f64::from(i % 13), 0.0];
    Arc::new(
        Instance::new(
            "",
            Costs::Points(Metric::Euc2d, (0..480).zip(addresses.iter().cycle()).map(stop).collect()),
        )
        .unwrap(),
    )
}

const HARS: Method = Method::Hars { samples: 1_000_000, limit: 1_000_000 };
const LK: Method = Method::Lk { samples: 2100, limit: 2100 };
const EAX: Method = Method::Eax { samples: 8, limit: 5, paced: false };

#[test]
fn every_method_goes_on_from_a_checkpoint_to_the_same_outcome() {
    let graph = Arc::new(paper::random_graph(200, 1).unwrap());
    let cases = [
        (graph.clone(), HARS),
        (graph.clone(), Method::Km { k: 4, m: 3, samples: 200_000, limit: 200_000 }),
        (directed_path(), LK),
        (directed_path(), EAX),
        (crowded(), LK),
        (crowded(), EAX),
        (points(Shape::Uniform, 800), EAX),
    ];
    for (instance, method) in cases {
        let [solver, other] =
            [Kernel::fastest(), Kernel::Plain].map(|kernel| solver(&instance, method, kernel));
        let finalists = [2, 3].map(|number| solver.restart(number, &Unattended).tour);
        // A checkpoint may go to a machine with another kernel.
        for (finalists, from, to) in
            [(&[][..], &solver, &other), (&finalists, &other, &solver), (&finalists, &solver, &other)]
        {
            let (whole, checkpoints) = run(from, finalists, &[]);
            assert!(!checkpoints.is_empty(), "{method:?}");
            for checkpoint in checkpoints.iter().rev().step_by(checkpoints.len().div_ceil(4)) {
                assert_eq!(run(to, finalists, checkpoint).0, whole, "{method:?}");
            }
            let left = run(from, finalists, checkpoints.last().unwrap()).1.len();
            assert!(left < checkpoints.len(), "{method:?} started afresh");
        }
    }
}

#[test]
fn a_forecast_of_gains_has_checkpoints_too() {
    let graph = Arc::new(paper::random_graph(10_000, 1).unwrap());
    let solver = solver(&graph, Method::Hars { samples: 0, limit: 60_000_000 }, Kernel::fastest());
    let start = [Tour::new(&graph, (0..10_000).collect()).unwrap()];
    let (whole, checkpoints) = run(&solver, &start, &[]);
    assert_eq!(run(&solver, &start, &checkpoints[checkpoints.len() - 20]).0, whole);
}

#[test]
fn a_long_first_descent_has_checkpoints_too() {
    let solver =
        solver(&points(Shape::Uniform, 45_000), Method::Lk { samples: 5, limit: 0 }, Kernel::fastest());
    let (whole, checkpoints) = run(&solver, &[], &[]);
    assert_eq!(run(&solver, &[], &checkpoints[1]), (whole, Vec::new()));
}

#[test]
fn a_damaged_checkpoint_still_leads_to_a_valid_tour() {
    let (graph, mut random) = (Arc::new(paper::random_graph(60, 1).unwrap()), fastrand::Rng::with_seed(1));
    for (instance, method) in [(graph, HARS), (directed_path(), LK), (directed_path(), EAX)] {
        let solver = solver(&instance, method, Kernel::fastest());
        let (_, checkpoints) = run(&solver, &[], &[]);
        for _ in 0..40 {
            let mut bytes = random.choice(&checkpoints).unwrap().clone();
            let place = random.usize(..bytes.len());
            match random.u8(..3) {
                0 => bytes.truncate(place),
                1 => bytes[place] ^= 1 << random.u8(..8),
                _ => drop(bytes.splice(place..place, [0xFF; 8])),
            }
            let tour = run(&solver, &[], &bytes).0.tour;
            assert_eq!(Tour::new(&instance, tour.order().to_vec()), Ok(tour));
        }
    }
}
