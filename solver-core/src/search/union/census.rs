//! Counts how many of a population's tours have each edge, so that a union can be made of the most frequent edges.

use std::cmp::Reverse;

use super::Edge;
use crate::search::checkpoint::{Reader, Writer};

/// The most edges that a census keeps at one node. More would make the union around that node too dense to search.
const MOST_AT_NODE: u8 = 10;
/// The most edges that a census keeps in all, for every two nodes of the graph. Denser unions are beyond the search.
const MOST_PER_TWO_NODES: usize = 5;

/// The edges of some tours, each with the number of tours that have it, the most frequent first. The rarest may be
/// left out.
#[derive(Clone, Default)]
pub(crate) struct Census(Vec<(Edge, u32)>);

impl Census {
    /// Makes a census of the edges' `counts` on a graph of `nodes` nodes. Where the edges are too many, the rarest are
    /// left out.
    pub(crate) fn new(nodes: usize, mut counts: Vec<(Edge, u32)>) -> Self {
        counts.sort_unstable_by_key(|&(edge, count)| (Reverse(count), edge));
        let mut taken = vec![0; nodes];
        counts.retain(|&((a, b), _)| {
            let has_room = taken[a as usize] < MOST_AT_NODE && taken[b as usize] < MOST_AT_NODE;
            [a, b].into_iter().for_each(|end| taken[end as usize] += u8::from(has_room));
            has_room
        });
        counts.truncate(nodes * MOST_PER_TWO_NODES / 2);
        Self(counts)
    }

    /// The edges whose count is at least `tours`.
    pub(crate) fn edges(&self, tours: usize) -> impl Iterator<Item = Edge> {
        self.0.iter().take_while(move |&&(_, count)| count as usize >= tours).map(|&(edge, _)| edge)
    }

    /// Writes the census into a checkpoint.
    pub(crate) fn write(&self, writer: &mut Writer) {
        writer.numbers([self.0.len() as u64]);
        self.0.iter().for_each(|&((a, b), count)| writer.numbers([a, b - a, count].map(u64::from)));
    }

    /// Reads what [`Self::write`] wrote. Returns `None` if it is malformed, or names a node that is not below `nodes`.
    pub(crate) fn read(reader: &mut Reader, nodes: usize) -> Option<Self> {
        let [edges] = reader.counts()?;
        let entry = |_| {
            let [a, distance, count] =
                reader.counts().filter(|&[a, distance, _]| a + distance < nodes as u64)?;
            Some(((a as u32, (a + distance) as u32), count.try_into().ok()?))
        };
        Some(Self::new(nodes, (0..edges).map(entry).collect::<Option<_>>()?))
    }
}
