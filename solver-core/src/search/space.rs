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

/// More candidates find more moves, and make each step slower.
const ALPHA_CANDIDATES: usize = 6;
/// Beyond this many nodes, set-up takes long enough that rough tours are worth showing on the way.
const SLOW_NODES: usize = 2000;
/// The noise of a greedy tour that is to be good, and still differ from the next.
pub(crate) const SLIGHT_NOISE: u32 = 40;
/// With this much noise no edge is chosen greedily, which leaves a nearest-neighbour tour from a random node.
pub(crate) const ALL_NOISE: u32 = 2000;
/// With more noise than this, the long edges are left to chance too.
const FAINT_NOISE: u32 = 100;
/// Beyond this many nodes, speed matters more than the rare edge to a sixth or seventh neighbour.
const MANY_NODES: usize = 30_000;

pub(crate) struct SearchSpace {
    pub(crate) graph: Graph,
    pub(crate) near: Neighbors,
    pub(crate) penalties: Penalties,
    /// The edges that a Lin-Kernighan step may add, with their weights for costs.
    pub(crate) candidates: Neighbors,
    pub(crate) lower_bound: Option<i64>,
    /// How long a search may look for a tour that keeps to a sparse graph's roads.
    pub(crate) mending_visits: u64,
    twin_cost: i64,
}

impl SearchSpace {
    /// Takes `steps` steps of the ascent, or with none leaves out the bound. Chains follow its penalties if
    /// `by_alpha`. Shows rough tours on the way, and returns `None` if stopped.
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

    /// Shows the order of nodes with this cost, if the caller wants it.
    pub(crate) fn show(&self, cost: i64, order: impl FnOnce() -> Vec<u32>, control: &dyn Control) {
        if control.wants_tour(cost + self.twin_cost) {
            control.show(self.tour(&order(), cost));
        }
    }

    pub(crate) fn outcome(
        &self,
        NodeTour { order, cost, tries, conversions, complete }: NodeTour,
    ) -> Outcome {
        Outcome { tour: self.tour(&order, cost), tries, conversions, complete }
    }

    fn tour(&self, order: &[u32], cost: i64) -> Tour {
        debug_assert_eq!(cost, self.graph.cost_of(order));
        Tour::with_cost(self.graph.cities_of(order), cost + self.twin_cost)
    }
}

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

/// The neighbours, and the ascent's candidates too: those find the few long edges that link clusters.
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

/// Without penalties the candidates are the dummy node and the neighbours.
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
