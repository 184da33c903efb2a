//! A crossing leaves a tour, of the cost that it claims.

use super::{
    crossing::{Style, Workspace},
    entropy::Entropy,
    *,
};
use crate::{
    Tour, Unattended,
    model::samples,
    search::{lin_kernighan, space::ALL_NOISE},
};

/// A search space, and some different local optima in it.
fn optima(seed: u64) -> (SearchSpace, Vec<Vec<u32>>) {
    let (space, mut rng) =
        (SearchSpace::new(samples::any(200, seed), 0, false, &Unattended).unwrap(), Rng::new(seed, 0));
    let optimum = |_| {
        let order = space.greedy(ALL_NOISE, &mut rng, &Unattended).unwrap();
        lin_kernighan::descend(&space, order, 1, &mut rng, &Unattended).order
    };
    let orders = (0..6).map(optimum).collect();
    (space, orders)
}

#[test]
fn a_child_is_a_tour_of_its_stated_cost_and_no_longer_than_its_parent() {
    let mut gains = 0;
    for (seed, in_blocks) in (0..24).flat_map(|seed| [(seed, false), (seed, true)]) {
        let (space, orders) = optima(seed);
        let mut members: Vec<Member> =
            orders.into_iter().map(|order| Member::new(&space.graph, order)).collect();
        let (entropy, mut workspace) = (Entropy::new(&members), Workspace::new(space.graph.nodes));
        let mut child = members.remove(0);
        for (other, number) in members.iter().zip(0..) {
            let style = Style { entropy: (number == 0).then_some(&entropy), share: 0.5, in_blocks };
            let change =
                workspace.cross(&space, [&child, other], style, &mut Rng::new(seed, number), &Unattended);
            let before = child.cost;
            workspace.apply(&mut child, &change);
            let tour = Tour::new(&space.graph.instance, space.graph.cities_of(&child.order)).unwrap();
            assert!(
                tour.cost() == child.cost + space.graph.twin_cost() && child.cost <= before,
                "seed {seed}"
            );
            gains += usize::from(child.cost < before);
        }
    }
    assert!(gains > 100, "{gains}");
}

#[test]
fn merging_beats_the_best_of_its_tours() {
    for seed in 0..12 {
        let (space, orders) = optima(seed);
        let best = orders.iter().map(|order| space.graph.cost_of(order)).min().unwrap();
        let merged = merge(&space, orders.into_iter(), 10, &mut Rng::new(seed, 1), &Unattended).best;
        assert!(merged.cost < best && merged.cost == space.graph.cost_of(&merged.order), "seed {seed}");
    }
}
