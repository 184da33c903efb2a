//! An exact pass finds what other exact methods find, and no pass loses the tour.

use std::sync::{
    Arc,
    atomic::{AtomicI32, Ordering::Relaxed},
};

use super::{Edge, Pass, Shortener, WIDEST_BEAM, edges_of};
use crate::{
    Control, Instance, Tour, Unattended,
    bound::proof,
    model::samples,
    search::{
        control::NodeTour,
        lin_kernighan,
        random::Rng,
        space::{ALL_NOISE, SearchSpace},
        subsets,
    },
};

fn space(instance: &Arc<Instance>) -> SearchSpace {
    SearchSpace::new(instance.clone(), 0, false, &Unattended).unwrap()
}

/// A local optimum of the plainest kind.
fn rough(space: &SearchSpace, rng: &mut Rng) -> NodeTour {
    let order = space.greedy(ALL_NOISE, rng, &Unattended).unwrap();
    lin_kernighan::descend(space, order, 1, rng, &Unattended)
}

fn rough_edges(space: &SearchSpace, tours: usize, rng: &mut Rng) -> Vec<Edge> {
    (0..tours).flat_map(|_| edges_of(&rough(space, rng).order).collect::<Vec<_>>()).collect()
}

/// The shortener's tour, checked against the instance's rules and costs.
fn checked(space: &SearchSpace, shortener: Shortener) -> Tour {
    let tour = space.outcome(shortener.into_tour()).tour;
    assert_eq!(Tour::new(&space.graph.instance, tour.order().to_vec()).as_ref(), Ok(&tour));
    tour
}

#[test]
fn an_exact_pass_over_all_edges_finds_the_optimum_of_every_shape() {
    for seed in 0..40 {
        let instance = samples::any(7, seed);
        let (space, mut rng) = (space(&instance), Rng::new(seed, 0));
        let order = space.graph.order_of(&Tour::of_input(&instance));
        let tour = NodeTour { cost: space.graph.cost_of(&order), order, ..rough(&space, &mut rng) };
        let all = (0..space.graph.nodes as u32).flat_map(|b| (0..b).map(move |a| (a, b)));
        let mut shortener = Shortener::new(&space, tour, &Unattended);
        assert_eq!(shortener.pass(all, WIDEST_BEAM, &mut rng), Pass::Exact, "seed {seed}");
        assert_eq!(checked(&space, shortener).cost(), subsets::least_cost(&instance), "seed {seed}");
    }
}

#[test]
fn a_merge_finds_an_optimum_that_is_hidden_among_other_edges() {
    let mut gains = 0;
    for seed in 0..30 {
        let instance = samples::any(50, seed);
        let (space, mut rng) = (space(&instance), Rng::new(seed, 0));
        let proof = proof::attempt(&instance, &Tour::of_input(&instance), u64::MAX, &Unattended).unwrap();
        let mut edges = rough_edges(&space, 1, &mut rng);
        edges.extend(edges_of(&space.graph.order_of(&proof.best)));
        let mut shortener = Shortener::new(&space, rough(&space, &mut rng), &Unattended);
        let before = shortener.tour().cost;
        shortener.merge(edges, u64::MAX, &mut rng);
        gains += u32::from(shortener.tour().cost < before);
        assert_eq!(checked(&space, shortener).cost(), proof.best.cost(), "seed {seed}");
    }
    assert!(gains > 20, "{gains}");
}

/// Has so many threads, and says to stop once it has been asked so many times.
struct Limits {
    threads: usize,
    looks: AtomicI32,
}

impl Control for Limits {
    fn threads(&self) -> usize {
        self.threads
    }

    fn should_stop(&self) -> bool {
        self.looks.fetch_sub(1, Relaxed) <= 0
    }
}

#[test]
fn a_narrow_beam_gains_the_same_on_any_threads_and_a_stop_loses_nothing() {
    let mut gains = 0;
    for seed in 0..8 {
        let space = space(&samples::any(600, seed));
        let edges = rough_edges(&space, 6, &mut Rng::new(seed, 1));
        let after = |threads: usize, looks: i32| {
            let (control, mut rng) = (Limits { threads, looks: looks.into() }, Rng::new(seed, 0));
            let mut shortener = Shortener::new(&space, rough(&space, &mut rng), &control);
            (shortener.pass(edges.iter().copied(), 20, &mut rng), checked(&space, shortener))
        };
        let [(_, before), (_, stopped), whole] = [0, 12, i32::MAX].map(|looks| after(1, looks));
        assert!(whole == after(3, i32::MAX) && stopped.cost() <= before.cost(), "seed {seed}");
        assert_eq!(whole.0 == Pass::Gained, whole.1.cost() < before.cost(), "seed {seed}");
        gains += u32::from(whole.0 == Pass::Gained);
    }
    assert!(gains >= 3, "{gains}");
}

#[test]
fn a_union_that_is_too_dense_to_join_is_not_called_exact() {
    let (space, mut rng) = (space(&samples::any(4000, 0)), Rng::new(0, 0));
    let mut order: Vec<u32> = (0..space.graph.nodes as u32).collect();
    let mut shuffled = |_| {
        rng.shuffle(&mut order);
        edges_of(&order).collect::<Vec<_>>()
    };
    let edges: Vec<Edge> = (0..2).flat_map(&mut shuffled).collect();
    let mut shortener = Shortener::new(&space, rough(&space, &mut rng), &Unattended);
    let before = shortener.tour().cost;
    assert_ne!(shortener.pass(edges.into_iter(), 16, &mut rng), Pass::Exact);
    assert!(shortener.tour().cost <= before);
    checked(&space, shortener);
}
