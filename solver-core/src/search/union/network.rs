//! A union as a small sparse graph of *spots* and *links*.
//!
//! A spot is a node that has an edge which the tour lacks. The links are those edges, and the tour's way from each spot
//! to the next.

use super::Edge;
use crate::{
    model::{
        instance::Adjacency,
        tour::{edges, inverse, order_of_edges},
    },
    search::graph::{Graph, NO_EDGE, NONE},
};

/// How many rounds [`Network::measure_spots`] takes to set each spot's price from its neighbours' prices. More rounds
/// change little.
const PRICING_ROUNDS: usize = 8;
/// Sets [`Spot::risk`], as a share of the mean cost of the spot's links that are not kept.
const RISK_SHARE: f32 = 0.1;

/// An edge of the union between two spots, or a path of the tour between them.
#[derive(Clone, Copy)]
pub(super) struct Link {
    /// The two spots that the link joins.
    pub(super) ends: [u32; 2],
    /// The cost of the link's edge, or 0 if the link is kept, since every tour then pays for it alike.
    pub(super) cost: i64,
    /// Whether the tour that is being shortened has this link.
    pub(super) is_own: bool,
    /// Whether the link is *kept*, which means that every tour of the union has it: it is a fixed edge, or a path
    /// through nodes that have no other edge.
    pub(super) is_kept: bool,
}

/// A node at which tours of the union may differ.
#[derive(Clone, Copy, Default)]
pub(super) struct Spot {
    /// The spot's node in the graph.
    node: u32,
    /// How many links end at this spot.
    pub(super) links: u32,
    /// How many of the spot's links are kept, and so are in every tour of the union.
    pub(super) kept: u32,
    /// About what one more link at this spot adds to a tour's cost. With it, patterns that use different numbers of
    /// links there can be compared.
    pub(super) price: f64,
    /// An estimate of the cost of making up, elsewhere in the tour, for a pattern that differs from the tour's at this
    /// spot. It is added to such a pattern's score.
    pub(super) risk: f32,
}

/// The union of a tour and other edges, reduced to the nodes where there is a choice (spots) and the links between
/// them.
pub(super) struct Network {
    /// The spots, in the order that the tour visits them.
    pub(super) spots: Vec<Spot>,
    pub(super) links: Vec<Link>,
}

impl Network {
    /// Builds the network of the tour `order` and the edges `others`. Returns `None` if they add no edge to the tour.
    pub(super) fn new(graph: &Graph, order: &[u32], others: impl Iterator<Item = Edge>) -> Option<Self> {
        let (positions, last) = (inverse(order), order.len() as u32 - 1);
        let placed = others.map(|(a, b)| (positions[a as usize], positions[b as usize]));
        let placed = placed.map(|(a, b)| (a.min(b), a.max(b)));
        let mut new: Vec<_> = placed.filter(|&(a, b)| b - a > 1 && b - a != last).collect();
        new.sort_unstable();
        new.dedup();
        let cost = |a: u32, b: u32| graph.cost(order[a as usize], order[b as usize]);
        new.retain(|&(a, b)| cost(a, b) < NO_EDGE);
        let mut spot_at = vec![NONE; order.len()];
        new.iter().flat_map(|&(a, b)| [a, b]).for_each(|position| spot_at[position as usize] = 0);
        let places: Vec<u32> = (0..=last).filter(|&position| spot_at[position as usize] == 0).collect();
        places.iter().zip(0..).for_each(|(&position, spot)| spot_at[position as usize] = spot);
        let link = |(a, b): Edge, is_own: bool, is_kept: bool| Link {
            ends: [spot_at[a as usize], spot_at[b as usize]],
            cost: if is_kept { 0 } else { cost(a, b) },
            is_own,
            is_kept,
        };
        let own = edges(&places).map(|(a, b)| {
            let is_path = b != if a == last { 0 } else { a + 1 };
            link((a, b), true, is_path || graph.is_fixed(order[a as usize], order[b as usize]))
        });
        let links = own.chain(new.iter().map(|&edge| link(edge, false, false))).collect();
        let spot = |&position: &u32| Spot { node: order[position as usize], ..Spot::default() };
        let mut network = Self { spots: places.iter().map(spot).collect(), links };
        network.measure_spots();
        (!new.is_empty()).then_some(network)
    }

    /// Counts each spot's links, and sets its price and its risk.
    ///
    /// The prices approach the duals of the cheapest way to give each spot two links, subtours or not. Each in turn is
    /// put halfway between the dearest link that its spot would take and the cheapest that it would not.
    fn measure_spots(&mut self) {
        let Self { spots, links } = self;
        for link in links.iter() {
            for end in link.ends {
                spots[end as usize].links += 1;
                spots[end as usize].kept += u32::from(link.is_kept);
            }
        }
        let free = links.iter().zip(0..).filter(|(link, _)| !link.is_kept);
        let free =
            Adjacency::new(spots.len(), free.flat_map(|(link, number)| link.ends.map(|end| (end, number))));
        let links_at = |spot: usize| free.of(spot as u32).iter().map(|&number| &links[number as usize]);
        let mut costs = Vec::new();
        for round in 0..PRICING_ROUNDS {
            for spot in 0..spots.len() {
                let rest = |link: &Link| match round {
                    0 => link.cost as f64 / 2.0,
                    _ => link.cost as f64 - spots[(link.ends[0] ^ link.ends[1]) as usize ^ spot].price,
                };
                costs.clear();
                costs.extend(links_at(spot).map(rest));
                costs.sort_unstable_by(f64::total_cmp);
                let wanted = 2 - spots[spot].kept as usize;
                spots[spot].price = (costs[wanted.saturating_sub(1)] + costs[wanted]) / 2.0;
            }
        }
        for (spot, own) in spots.iter_mut().enumerate() {
            let lengths = links_at(spot).map(|link| link.cost.abs() as f32);
            own.risk = RISK_SHARE * lengths.sum::<f32>() / free.of(spot as u32).len() as f32;
        }
    }

    /// The tour that has the `chosen` links, where `order` is the tour that the network was made from. Returns `None`
    /// if they make no tour.
    pub(super) fn expand(&self, order: &[u32], chosen: &[bool]) -> Option<Vec<u32>> {
        let (mut is_dropped, mut added) = (vec![false; order.len()], Vec::new());
        for (link, _) in self.links.iter().zip(chosen).filter(|&(link, &is_chosen)| is_chosen != link.is_own)
        {
            let [from, to] = link.ends.map(|end| self.spots[end as usize].node);
            if link.is_own { is_dropped[from as usize] = true } else { added.push((from, to)) }
        }
        added.extend(edges(order).filter(|&(from, _)| !is_dropped[from as usize]));
        order_of_edges(added.into_iter(), order.len())
    }
}
