//! The dynamic programme's table for one part of a network: its ports, and for each pattern of paths between them the
//! cheapest known choice of links, its *way*.
//!
//! A tour crosses a part in paths that end at ports. A *pattern* gives each port its *mate*: the place of the port at
//! the other end of its path; its own place, if the part uses no link there; or [`PASSED`], if the part uses two.

use super::network::{Link, Network};

/// Marks, in a pattern, a port that a path passes through: the part uses two links there, so no path ends at it.
pub(super) const PASSED: u16 = u16::MAX;
/// Patterns are padded with zeros to a multiple of this many entries, so that vector instructions can process them.
pub(super) const LANES: usize = 8;

/// A spot where a part meets the rest of the network, with how many of the spot's links lie in the part. A *spot* is a
/// node at which the union's tours may differ, and a *link* is an edge or a path between two spots.
#[derive(Clone, Copy)]
pub(super) struct Port {
    pub(super) spot: u32,
    links: u32,
    /// How many of the part's links at this spot are kept, and so are in every tour of the union.
    kept: u32,
}

impl Port {
    /// The two ports of a part that consists of just this link, in the order of their spots.
    pub(super) fn of_link(&Link { ends: [a, b], is_kept, .. }: &Link) -> [Self; 2] {
        [a.min(b), a.max(b)].map(|spot| Self { spot, links: 1, kept: is_kept.into() })
    }

    /// Combines two parts' ports at the same spot into the port of the joined part.
    pub(super) fn with(self, other: Self) -> Self {
        Self { spot: self.spot, links: self.links + other.links, kept: self.kept + other.kept }
    }

    /// Whether the spot has links outside the part. Otherwise it is *closed*, and no longer a port.
    pub(super) fn is_open(self, network: &Network) -> bool {
        self.links < network.spots[self.spot as usize].links
    }

    /// The fewest and the most of the part's links at this spot that a tour can use.
    pub(super) fn degrees(self, network: &Network) -> [u8; 2] {
        let all = &network.spots[self.spot as usize];
        [
            2u32.saturating_sub(all.links - self.links).max(self.kept),
            (2 + self.kept - all.kept).min(self.links),
        ]
        .map(|count| count as u8)
    }

    /// Merges two parts' sorted lists of ports. For each spot it yields the combined port, and the spot's index in each
    /// list that has it.
    pub(super) fn unite(a: &[Self], b: &[Self]) -> impl Iterator<Item = (Self, [Option<u16>; 2])> {
        let mut next = [0, 0];
        std::iter::from_fn(move || {
            let (port, takes) = match (a.get(next[0]), b.get(next[1])) {
                (Some(x), Some(y)) if x.spot == y.spot => (x.with(*y), [true, true]),
                (Some(x), y) if y.is_none_or(|y| x.spot < y.spot) => (*x, [true, false]),
                (_, y) => (*y?, [false, true]),
            };
            let places = [0, 1].map(|half| takes[half].then_some(next[half] as u16));
            (0..2).for_each(|half| next[half] += usize::from(takes[half]));
            Some((port, places))
        })
    }
}

/// How many links (0, 1 or 2) a pattern uses at the port with index `place`, given that port's `mate`.
#[inline(always)]
pub(super) fn degree(mate: u16, place: u16) -> u8 {
    u8::from(mate != place) + u8::from(mate == PASSED)
}

/// The cheapest known choice of a part's links that gives one pattern, as the figures by which it is scored.
#[derive(Clone, Copy)]
pub(super) struct Way {
    /// The total cost of the chosen links.
    pub(super) cost: i64,
    /// The spots' prices for the links that the way uses at ports, less the same for the tour's own pattern.
    pub(super) price: f32,
    /// The sum of the risks of the ports at which the way's pattern differs from the tour's own.
    pub(super) risk: f32,
}

/// The patterns in which a tour may cross one part of the network, each with its cheapest known [`Way`].
#[derive(Default)]
pub(super) struct Table {
    /// The part's ports, in the order of their spots.
    pub(super) ports: Vec<Port>,
    /// How many spots have all their links in the part.
    pub(super) closed: usize,
    /// The patterns, one after another. Each gives every port's mate, and is [`Self::stride`] entries long.
    pub(super) mates: Vec<u16>,
    pub(super) ways: Vec<Way>,
}

impl Table {
    /// The number of the tour's own pattern in every table. Its way may be cheaper than the tour's.
    pub(super) const OWN: usize = 0;

    /// The table of a part that is a single link. Its first pattern uses the link or not as the tour does. Unless the
    /// link is kept, a second pattern does the opposite.
    pub(super) fn of_link(network: &Network, number: u32) -> Self {
        let link = &network.links[number as usize];
        let [a, b] = link.ends.map(|end| &network.spots[end as usize]);
        let mut table = Self { ports: Port::of_link(link).into(), ..Self::default() };
        for is_used in [link.is_own, !link.is_own].into_iter().take(if link.is_kept { 1 } else { 2 }) {
            let mut mates = [0; LANES];
            mates[usize::from(!is_used)] = 1;
            table.mates.extend(mates);
            let change = f32::from(i8::from(is_used) - i8::from(link.is_own));
            table.ways.push(Way {
                cost: if is_used { link.cost } else { 0 },
                price: change * (a.price + b.price) as f32,
                risk: change.abs() * (a.risk + b.risk),
            });
        }
        table
    }

    /// The length of a pattern with its padding.
    #[inline(always)]
    pub(super) fn stride(&self) -> usize {
        self.ports.len().next_multiple_of(LANES)
    }

    #[inline(always)]
    pub(super) fn pattern(&self, number: usize) -> &[u16] {
        &self.mates[number * self.stride()..][..self.stride()]
    }

    /// Scores a way for the beam: the higher, the less likely it is to be part of a shorter tour. The score is its cost
    /// beyond the tour's own way, corrected by the ports' prices, plus `risk`. A saving counts only in part, because
    /// the rest of a good tour mostly has to pay it back.
    #[inline(always)]
    pub(super) fn score(&self, way: &Way, risk: f32) -> f32 {
        let excess = (way.cost - self.ways[Self::OWN].cost) as f32 - way.price;
        excess.max(SAVING_SHARE * excess) + risk
    }
}

/// The share of a saving that counts in [`Table::score`].
const SAVING_SHARE: f32 = 0.3;
