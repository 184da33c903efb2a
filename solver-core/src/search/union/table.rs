//! What is known of one part of a network: its ports, and the cheapest way for each pattern on them.
//!
//! A tour crosses a part in paths that end at ports. A *pattern* gives each port its *mate*: the place of the port at
//! the other end of its path; its own place, if the part uses no link there; or [`PASSED`], if the part uses two.

use super::network::{Link, Network};

/// The mate of a port at which a part uses two links.
pub(super) const PASSED: u16 = u16::MAX;
/// Patterns are padded with zeros to a multiple of this many mates, which the processor can take at once.
pub(super) const LANES: usize = 8;

/// A spot, with how many of its links lie in one part.
#[derive(Clone, Copy)]
pub(super) struct Port {
    pub(super) spot: u32,
    links: u32,
    /// How many of those links are kept.
    kept: u32,
}

impl Port {
    /// The ports of the part that is only this link, in the order of their spots.
    pub(super) fn of_link(&Link { ends: [a, b], is_kept, .. }: &Link) -> [Self; 2] {
        [a.min(b), a.max(b)].map(|spot| Self { spot, links: 1, kept: is_kept.into() })
    }

    /// The port that two parts have together at one spot.
    pub(super) fn with(self, other: Self) -> Self {
        Self { spot: self.spot, links: self.links + other.links, kept: self.kept + other.kept }
    }

    /// Whether the spot has links outside the part. Otherwise it is *closed*, and no longer a port.
    pub(super) fn is_open(self, network: &Network) -> bool {
        self.links < network.spots[self.spot as usize].links
    }

    /// The fewest and the most links that a tour can have here within the part.
    pub(super) fn degrees(self, network: &Network) -> [u8; 2] {
        let all = &network.spots[self.spot as usize];
        [
            2u32.saturating_sub(all.links - self.links).max(self.kept),
            (2 + self.kept - all.kept).min(self.links),
        ]
        .map(|count| count as u8)
    }

    /// Goes through the ports of two parts in the order of their spots. Yields what they have together at each, with its
    /// place in either list.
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

/// How many links a pattern uses at the port in this place, which has this mate.
#[inline(always)]
pub(super) fn degree(mate: u16, place: u16) -> u8 {
    u8::from(mate != place) + u8::from(mate == PASSED)
}

/// The cheapest way that is known for one pattern.
#[derive(Clone, Copy)]
pub(super) struct Way {
    /// The cost of its links.
    pub(super) cost: i64,
    /// The price of the links that it uses at ports, less that of the tour's own pattern.
    pub(super) price: f32,
    /// The sum of the risks of the ports at which it differs from the tour's own pattern.
    pub(super) risk: f32,
}

/// A part's patterns, each with its way.
#[derive(Default)]
pub(super) struct Table {
    /// In the order of their spots.
    pub(super) ports: Vec<Port>,
    /// How many spots have all their links in the part.
    pub(super) closed: usize,
    /// One pattern after another, each [`Self::stride`] long.
    pub(super) mates: Vec<u16>,
    pub(super) ways: Vec<Way>,
}

impl Table {
    /// The number of the tour's own pattern in every table. Its way may be cheaper than the tour's.
    pub(super) const OWN: usize = 0;

    /// The table of a single link: used as the tour does and, unless it is kept, the other way round.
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

    /// How unlikely a way is to be part of a shorter tour. That is what it costs beyond the tour's own, at the ports'
    /// prices, plus `risk`. A saving counts little: the tour is good, so the rest of it will mostly pay for that.
    #[inline(always)]
    pub(super) fn score(&self, way: &Way, risk: f32) -> f32 {
        let excess = (way.cost - self.ways[Self::OWN].cost) as f32 - way.price;
        excess.max(SAVING_SHARE * excess) + risk
    }
}

/// The share of a saving that counts in [`Table::score`].
const SAVING_SHARE: f32 = 0.3;
