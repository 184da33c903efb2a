//! Encodes a proof's subtree as 32-bit words, for the network and the store. All that is decoded is checked against the
//! graph.

use std::sync::Arc;

use super::{
    Subtree,
    check::{Cut, Domain, Edge, sorted},
    node::CutSearch,
    simplex::{Place, Status},
};
use crate::search::graph::Graph;

/// The bits for one node's number: half a word, so that an edge fits one word.
const HALF: u32 = 16;
/// A variable's possible places (basic, or at a bound), indexed by the two bits that encode them.
const PLACES: [Place; 3] = [Place::Basic, Place::Low, Place::High];

/// Builds the words that encode a subtree.
struct Writer(Vec<u32>);

impl Writer {
    /// Writes the number of items, and then each item.
    fn list<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.0.push(items.len() as u32);
        items.iter().for_each(|item| write(self, item));
    }

    /// Writes two nodes in one word.
    fn pair(&mut self, &(a, b): &(u32, u32)) {
        self.0.push(a << HALF | b);
    }

    /// Writes a sorted set of nodes as its runs of consecutive numbers. Those are few, as neighbours in space mostly
    /// have close numbers.
    fn set(&mut self, nodes: &[u32]) {
        let runs: Vec<_> =
            nodes.chunk_by(|a, b| a + 1 == *b).map(|run| (run[0], run[run.len() - 1])).collect();
        self.list(&runs, Self::pair);
    }

    /// Writes a status in one word: the bits of its weight, with the lowest two replaced by its place.
    fn status(&mut self, status: &Status) {
        self.0.push(status.weight.to_bits() & !3 | status.place as u32);
    }

    fn cut(&mut self, cut: &Cut) {
        self.set(&cut.handle);
        self.list(&cut.dominoes, |writer, halves| halves.iter().for_each(|half| writer.set(half)));
    }
}

/// The unread words of a subtree, and the graph to check them against. Each method returns `None` if they are
/// malformed.
struct Reader<'a>(&'a [u32], &'a Graph);

impl Reader<'_> {
    fn word(&mut self) -> Option<u32> {
        self.0.split_off_first().copied()
    }

    fn list<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.word()?).map(|_| read(self)).collect()
    }

    /// Reads two nodes of the graph, of which the first is no higher than the second.
    fn pair(&mut self) -> Option<(u32, u32)> {
        let word = self.word()?;
        Some((word >> HALF, word % (1 << HALF))).filter(|&(a, b)| a <= b && (b as usize) < self.1.nodes)
    }

    /// Reads an edge that the graph allows.
    fn edge(&mut self) -> Option<Edge> {
        self.pair().filter(|&(a, b)| a < b && self.1.cost(a, b) < self.1.least_forbidden())
    }

    /// Reads a set of nodes from its runs, which must be in rising order.
    fn set(&mut self) -> Option<Vec<u32>> {
        let runs = self.list(Self::pair).filter(|runs| runs.is_sorted_by(|a, b| a.1 < b.0))?;
        Some(runs.into_iter().flat_map(|(first, last)| first..=last).collect())
    }

    fn status(&mut self) -> Option<Status> {
        let word = self.word()?;
        Some(Status { place: *PLACES.get(word as usize % 4)?, weight: f32::from_bits(word & !3) })
    }

    /// Reads a cut, and checks that it is valid.
    fn cut(&mut self) -> Option<Arc<Cut>> {
        let cut =
            Cut { handle: self.set()?, dominoes: self.list(|reader| Some([reader.set()?, reader.set()?]))? };
        cut.is_valid(self.1.nodes).then(|| cut.into())
    }
}

impl Subtree {
    /// Encodes the subtree for a [`Branch`](super::Branch), which carries the bound separately.
    pub(super) fn to_words(&self) -> Vec<u32> {
        let Self { depth, domain, cut_search, edges, degrees, cuts, .. } = self;
        let mut writer = Writer(vec![*depth, cut_search.doublings, domain.listed.is_some().into()]);
        writer.list(&cut_search.objectives, |writer, sum| {
            writer.0.extend([(sum.to_bits() >> 32) as u32, sum.to_bits() as u32])
        });
        for edges in [&domain.required[..], &domain.banned, domain.listed.as_deref().unwrap_or_default()] {
            writer.list(edges, Writer::pair);
        }
        writer.list(&domain.sets, |writer, (set, is_often)| {
            writer.cut(set);
            writer.0.push((*is_often).into());
        });
        writer.list(edges, |writer, (edge, status)| {
            writer.pair(edge);
            writer.status(status);
        });
        writer.list(degrees, Writer::status);
        writer.list(cuts, |writer, (cut, status)| {
            writer.cut(cut);
            writer.status(status);
        });
        writer.0
    }

    /// Decodes what [`Self::to_words`] wrote. Returns `None` unless the words are a well-formed subtree of this graph.
    pub(super) fn of_words(graph: &Graph, bound: i64, words: &[u32]) -> Option<Self> {
        let reader = &mut Reader(words, graph);
        let (depth, doublings, is_listed) =
            (reader.word()?.min(1 << 30), reader.word()?.min(8), reader.word()? > 0);
        let objectives = reader.list(|reader| {
            Some(f64::from_bits(u64::from(reader.word()?) << 32 | u64::from(reader.word()?)))
        })?;
        let [required, banned, listed] = [(); 3].map(|()| reader.list(Reader::edge).map(sorted));
        let sets = reader
            .list(|reader| Some((reader.cut().filter(|set| set.dominoes.is_empty())?, reader.word()? > 0)))?;
        let listed = Some(listed?.into()).filter(|_| is_listed);
        let subtree = Self {
            bound,
            depth,
            domain: Domain { required: required?, banned: banned?, listed, sets },
            cut_search: CutSearch { doublings, objectives },
            edges: reader.list(|reader| Some((reader.edge()?, reader.status()?)))?,
            degrees: reader.list(Reader::status).filter(|degrees| degrees.len() == graph.nodes)?,
            cuts: reader.list(|reader| Some((reader.cut()?, reader.status()?)))?,
        };
        reader.0.is_empty().then_some(subtree)
    }
}
