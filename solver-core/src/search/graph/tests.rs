//! A graph stands for its instance, and its neighbours are the nearest.

use super::*;
use crate::{Initial, Unattended, model::samples};

#[test]
fn a_tour_keeps_its_edges_and_its_cost_through_the_graph() {
    for seed in 0..200 {
        let instance = samples::any(8 + seed as usize % 30, seed);
        let graph = Graph::new(instance.clone(), &Unattended).unwrap();
        let tour = Initial::Random.build(&instance, seed, &Unattended).unwrap();
        let order = graph.order_of(&tour);
        assert_eq!(
            (order.len(), graph.cost_of(&order) + graph.twin_cost()),
            (graph.nodes, tour.cost()),
            "seed {seed}"
        );
        let back = Tour::new(&instance, graph.cities_of(&order)).unwrap();
        assert_eq!((back.cost(), back.fingerprint()), (tour.cost(), tour.fingerprint()), "seed {seed}");
    }
}

#[test]
fn neighbours_begin_with_the_nearest_that_a_full_search_finds() {
    for seed in 0..30 {
        let graph = Graph::new(samples::any(300, seed), &Unattended).unwrap();
        let near = Neighbors::near(&graph, &Unattended).unwrap();
        let free = || (0..graph.dummy.min(graph.nodes as u32)).filter(|&node| graph.is_free(node));
        for a in free() {
            let others = free().filter(|&b| b != a && !graph.is_fixed(a, b));
            let mut costs: Vec<i64> = others.map(|b| graph.cost(a, b)).collect();
            costs.sort_unstable();
            let listed = near.of(a).iter().map(|neighbor| graph.cost(a, neighbor.node));
            assert!(
                listed.take(Neighbors::NEAREST).eq(costs.into_iter().take(Neighbors::NEAREST)),
                "seed {seed}"
            );
        }
    }
}
