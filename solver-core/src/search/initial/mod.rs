//! Tours to start from (Hárs 1989, section 4.2). Each is made once for a job, and is the same for all its restarts.

mod insertion;

use std::sync::Arc;

use crate::{
    Control, Instance, Tour,
    search::{
        fragments::Fragments,
        graph::{Graph, NONE, Neighbors},
        random::Rng,
        space,
    },
};

/// Where a search starts. For a tour of your own, make it the instance's input order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Initial {
    /// The input's own order.
    Input,
    /// A shuffle that depends on the seed.
    Random,
    /// From the first city, always on to the nearest that is left.
    NearestNeighbor,
    /// The city farthest from the tour so far, put where it adds least, again and again.
    FarthestInsertion,
    /// The cheapest edges first, among each city's nearest.
    Greedy,
}

impl Initial {
    /// Every kind of starting tour.
    pub const ALL: &[Self] =
        &[Self::Input, Self::Random, Self::NearestNeighbor, Self::FarthestInsertion, Self::Greedy];

    /// The name that the command line and JSON use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Random => "random",
            Self::NearestNeighbor => "nearest-neighbor",
            Self::FarthestInsertion => "farthest-insertion",
            Self::Greedy => "greedy",
        }
    }

    /// Builds this kind of starting tour for an instance. Returns `None` if stopped.
    pub(crate) fn build(self, instance: &Arc<Instance>, seed: u64, control: &dyn Control) -> Option<Tour> {
        let (mut order, mut rng) = (instance.own_order(), Rng::new(seed, u32::MAX));
        let first = order[0];
        match self {
            Self::Input => {}
            Self::Random => rng.shuffle(&mut order[1..]),
            Self::NearestNeighbor => {
                let graph = Graph::new(instance.clone(), control)?;
                let node = Some(graph.node_of()[first as usize]).filter(|&node| node != NONE).unwrap_or(0);
                order = graph.cities_of(&Fragments::new(&graph).join(node, None, control)?);
            }
            Self::Greedy => {
                let graph = Graph::new(instance.clone(), control)?;
                order = graph.cities_of(&space::greedy(
                    &graph,
                    &Neighbors::near(&graph, control)?,
                    0,
                    &mut Rng::new(0, 0),
                    control,
                )?);
            }
            Self::FarthestInsertion => order = insertion::farthest(instance, first, control)?,
        }
        Some(Tour::measured(instance, instance.arrange(order)))
    }
}
