//! What a local search works out once for an instance: its graph, each node's neighbours, and the ascent's penalties
//! and candidates. All of it takes near-linear time if the cities have coordinates.

use std::sync::Arc;

use crate::{
    Control, Instance, Outcome, Tour,
    search::{
        ascent::{Ascent, Penalties},
        control::NodeTour,
        fragments::Fragments,
        graph::{Graph, Neighbor, Neighbors},
        lin_kernighan,
        random::Rng,
    },
};

/// How many candidates each node gets by alpha-nearness. More find more moves, and make each step slower.
const ALPHA_CANDIDATES: usize = 6;
/// Beyond this many nodes, set-up takes long enough that rough tours are worth showing on the way.
const SLOW_NODES: usize = 2000;
/// The most that edges' costs are raised at random, in 256ths, to build starting tours that are good but differ from
/// one restart or founder to the next.
pub(crate) const SLIGHT_NOISE: u32 = 40;
/// The `noise` that asks [`greedy`] for its most random tour. At this or more it skips the greedy choice of edges, and
/// builds a nearest-neighbour tour from a random node.
pub(crate) const ALL_NOISE: u32 = 2000;
/// With this much `noise` or more, in 256ths of an edge's cost, [`greedy`] skips [`Fragments::link_ends`]. The long
/// edges between fragments then vary more from tour to tour.
const FAINT_NOISE: u32 = 100;
/// Beyond this many nodes, candidates by distance leave out the sixth and seventh nearest. Speed then matters more than
/// those rare edges.
const MANY_NODES: usize = 30_000;

/// All that `lk` and `eax` work out once for an instance, and share among their restarts and threads.
pub(crate) struct SearchSpace {
    pub(crate) graph: Graph,
    /// Each node's neighbours with their plain costs, for greedy tours, kicks and joining subtours.
    pub(crate) near: Neighbors,
    /// The penalties that Lin-Kernighan adds to costs. They are zero unless candidates go by alpha-nearness.
    pub(crate) penalties: Penalties,
    /// The edges that a Lin-Kernighan step may add at each node. Each has its penalised weight in place of its cost.
    pub(crate) candidates: Neighbors,
    /// The Held-Karp bound on a tour's cost, if the ascent was run.
    pub(crate) lower_bound: Option<i64>,
    /// The budget, in visits to nodes, for each attempt to mend a tour so that it keeps to a sparse graph's roads.
    pub(crate) mending_visits: u64,
    /// [`Graph::twin_cost`], kept here because it takes a scan to find.
    twin_cost: i64,
}

impl SearchSpace {
    /// Sets up the space, with `steps` steps of the Held-Karp ascent; with 0 there is no bound. If `by_alpha` and the
    /// ascent is run, Lin-Kernighan uses its penalties and candidates. Shows rough tours on the way, and returns `None`
    /// if stopped.
    pub(crate) fn new(
        instance: Arc<Instance>,
        steps: u32,
        by_alpha: bool,
        control: &dyn Control,
    ) -> Option<Self> {
        let graph = Graph::new(instance, control)?;
        let is_slow = graph.nodes > SLOW_NODES;
        if let Some(tree) = graph.tree.as_ref().filter(|_| is_slow) {
            control.show(Tour::measured(
                &graph.instance,
                graph.instance.arrange(graph.cities_in(&tree.rough_order())),
            ));
        }
        let near = Neighbors::near(&graph, control)?;
        if is_slow && steps > 0 {
            control.show(graph.tour_of(&greedy(&graph, &near, 0, &mut Rng::new(0, 0), control)?));
        }
        let ascent = if steps > 0 { Some(Ascent::new(&graph, &near, steps, control)?) } else { None };
        let lower_bound = ascent.as_ref().map(|ascent| ascent.bound);
        let (near, candidates, penalties) = match ascent {
            Some(ascent) if by_alpha => {
                (near, ascent.candidates(&graph, ALPHA_CANDIDATES, control)?, ascent.penalties)
            }
            ascent => {
                let near = match ascent {
                    Some(ascent) => united(
                        &graph,
                        &near,
                        &ascent.candidates(&graph, ALPHA_CANDIDATES, control)?,
                        control,
                    )?,
                    None => near,
                };
                let candidates = by_distance(&graph, &near, control)?;
                (near, candidates, Penalties::none(&graph))
            }
        };
        let rough = |rng: &mut Rng| greedy(&graph, &near, SLIGHT_NOISE, rng, control);
        let mending_visits = lin_kernighan::mending_visits(&graph, rough, control)?;
        let twin_cost = graph.twin_cost();
        Some(Self { graph, near, penalties, candidates, lower_bound, mending_visits, twin_cost })
    }

    /// The penalised cost of an edge.
    #[inline(always)]
    pub(crate) fn weight(&self, a: u32, b: u32) -> i64 {
        self.penalties.weigh(a, b, self.graph.cost(a, b))
    }

    /// A greedy tour under costs that are stretched by up to `noise` 256ths at random. Returns `None` if stopped.
    pub(crate) fn greedy(&self, noise: u32, rng: &mut Rng, control: &dyn Control) -> Option<Vec<u32>> {
        greedy(&self.graph, &self.near, noise, rng, control)
    }

    /// Shows the control a tour of nodes with this cost, if it wants one. Only then is `order` called.
    pub(crate) fn show(&self, cost: i64, order: impl FnOnce() -> Vec<u32>, control: &dyn Control) {
        if control.wants_tour(cost + self.twin_cost) {
            control.show(self.tour(&order(), cost));
        }
    }

    /// Translates a search's result from nodes to cities.
    pub(crate) fn outcome(
        &self,
        NodeTour { order, cost, tries, conversions, complete }: NodeTour,
    ) -> Outcome {
        Outcome { tour: self.tour(&order, cost), tries, conversions, complete }
    }

    /// Translates an order of nodes with this cost into a tour of cities.
    fn tour(&self, order: &[u32], cost: i64) -> Tour {
        debug_assert_eq!(cost, self.graph.cost_of(order));
        Tour::with_cost(self.graph.cities_of(order), cost + self.twin_cost)
    }
}

/// Builds a greedy tour under costs that are raised by up to `noise` 256ths at random. Returns `None` if stopped.
pub(crate) fn greedy(
    graph: &Graph,
    near: &Neighbors,
    noise: u32,
    rng: &mut Rng,
    control: &dyn Control,
) -> Option<Vec<u32>> {
    let mut fragments = Fragments::new(graph);
    if noise < ALL_NOISE {
        fragments.link_greedily(near, noise, rng, control)?;
    }
    if noise < FAINT_NOISE && graph.only_roads().is_none() {
        fragments.link_ends(noise, rng, control)?;
    }
    fragments.join(rng.below(graph.nodes as u32), Some(near), control)
}

/// Extends each node's `near` neighbours by its candidates `by_alpha`, which find the few long edges that link
/// clusters. Returns `None` if stopped.
fn united(graph: &Graph, near: &Neighbors, by_alpha: &Neighbors, control: &dyn Control) -> Option<Neighbors> {
    Neighbors::collect(graph.nodes, near.capacity() + 3, control, |node, found| {
        let is_new = |other: &u32| {
            node.max(*other) < graph.dummy && near.of(node).iter().all(|known| known.node != *other)
        };
        let more = by_alpha.of(node).iter().map(|other| other.node).filter(is_new);
        found.extend(near.of(node));
        found.extend(more.map(|other| Neighbor { cost: graph.cost(node, other), node: other }));
    })
}

/// The candidates for a search without penalties: each node's neighbours, and the dummy node. Returns `None` if
/// stopped.
fn by_distance(graph: &Graph, near: &Neighbors, control: &dyn Control) -> Option<Neighbors> {
    let skipped = if graph.nodes > MANY_NODES { 5..Neighbors::NEAREST } else { 0..0 };
    Neighbors::collect(
        graph.nodes,
        if skipped.is_empty() { near.capacity() + 1 } else { 8 },
        control,
        |node, found| {
            let dummies =
                (graph.dummy..graph.nodes as u32).filter(|&dummy| node < graph.dummy && graph.is_free(dummy));
            found.extend(
                dummies
                    .map(|dummy| Neighbor { cost: graph.cost(node, dummy), node: dummy })
                    .filter(|dummy| dummy.cost == 0),
            );
            found.extend(
                near.of(node)
                    .iter()
                    .enumerate()
                    .filter(|(rank, _)| !skipped.contains(rank))
                    .map(|(_, other)| other),
            );
        },
    )
}
