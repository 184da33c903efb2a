//! The edges of some tours, with how many of the tours have each. Unions are drawn from these.

use std::cmp::Reverse;

use super::Edge;
use crate::search::checkpoint::{Reader, Writer};

/// The most edges that a census keeps at one node. Further ones would make every part around that node broad.
const MOST_AT_NODE: u8 = 10;
/// The most edges that it keeps in all, for every two nodes. Denser unions are beyond the search.
const MOST_PER_TWO_NODES: usize = 5;

/// Edges with their counts, the most frequent first.
#[derive(Clone, Default)]
pub(crate) struct Census(Vec<(Edge, u32)>);

impl Census {
    /// Takes each edge among so many `nodes` with its count. If they are too many, the rarest are left out.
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

    /// The edges that at least so many of the tours have.
    pub(crate) fn edges(&self, tours: usize) -> impl Iterator<Item = Edge> {
        self.0.iter().take_while(move |&&(_, count)| count as usize >= tours).map(|&(edge, _)| edge)
    }

    pub(crate) fn write(&self, writer: &mut Writer) {
        writer.numbers([self.0.len() as u64]);
        self.0.iter().for_each(|&((a, b), count)| writer.numbers([a, b - a, count].map(u64::from)));
    }

    /// Reads what [`Self::write`] wrote, and checks that its edges are among so many `nodes`.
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
