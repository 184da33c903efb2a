//! The edges that a solution uses, as a graph in which cuts are looked for.
//!
//! Each edge has a *signature*: a bit for each fundamental cycle of a spanning forest, set if the edge lies on that
//! cycle. A set of edges is exactly the border of some set of nodes if, and only if, its signatures cancel under
//! exclusive or. Bit 0 is kept for counting dominoes.

use crate::bound::proof::check::Edge;

/// The support graph of a solution: the edges that have a positive value in it.
pub(super) struct Support {
    /// The edges, each with its value.
    pub(super) edges: Vec<(Edge, f64)>,
    /// Each node's (neighbour, index in `edges`) pairs, one node after another.
    links: Vec<(u32, u32)>,
    /// Where each node's pairs begin in `links`, and one more entry for the end.
    starts: Vec<u32>,
    /// A spanning forest as (node, its parent, the edge between them), parents first. Roots have no entry.
    pub(super) forest: Vec<(u32, u32, u32)>,
    /// The number of 64-bit words in a signature.
    pub(super) words: usize,
    /// The edges' signatures, one after another. Empty until [`Self::sign`].
    pub(super) signatures: Vec<u64>,
}

impl Support {
    pub(super) fn new(nodes: usize, edges: Vec<(Edge, f64)>) -> Self {
        let (mut starts, mut links) = (vec![0; nodes + 1], vec![(0, 0); 2 * edges.len()]);
        edges.iter().flat_map(|&((a, b), _)| [a, b]).for_each(|end| starts[end as usize] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        for (&((a, b), _), edge) in edges.iter().zip(0..) {
            for (own, other) in [(a, b), (b, a)] {
                starts[own as usize] -= 1;
                links[starts[own as usize] as usize] = (other, edge);
            }
        }
        let mut support = Self { edges, links, starts, forest: Vec::new(), words: 0, signatures: Vec::new() };
        support.span();
        support
    }

    pub(super) fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    /// A node's neighbours, each with the index of the edge to it.
    pub(super) fn links(&self, node: u32) -> &[(u32, u32)] {
        &self.links[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    pub(super) fn is_connected(&self) -> bool {
        self.forest.len() + 1 == self.nodes()
    }

    /// The signature of the edge with this index: a bit for each fundamental cycle that it lies on.
    pub(super) fn signature(&self, edge: u32) -> &[u64] {
        &self.signatures[edge as usize * self.words..][..self.words]
    }

    /// Builds the spanning forest, breadth first.
    fn span(&mut self) {
        let (mut is_seen, mut forest) = (vec![false; self.nodes()], Vec::with_capacity(self.nodes()));
        for root in 0..self.nodes() as u32 {
            let (mut next, mut unvisited) = (Some(root).filter(|_| !is_seen[root as usize]), forest.len());
            while let Some(node) = next {
                is_seen[node as usize] = true;
                for &(other, edge) in self.links(node) {
                    if !std::mem::replace(&mut is_seen[other as usize], true) {
                        forest.push((other, node, edge));
                    }
                }
                (next, unvisited) = (forest.get(unvisited).map(|&(node, ..)| node), unvisited + 1);
            }
        }
        self.forest = forest;
    }

    /// The nodes of each connected component, in rising order.
    pub(super) fn components(&self) -> impl Iterator<Item = Vec<u32>> {
        let mut is_below = vec![false; self.nodes()];
        self.forest.iter().for_each(|&(node, ..)| is_below[node as usize] = true);
        let is_same_tree =
            move |a: &(u32, u32, u32), b: &(u32, u32, u32)| is_below[b.1 as usize] || a.1 == b.1;
        self.forest.chunk_by(is_same_tree).map(|tree| {
            let mut members: Vec<u32> = tree.iter().map(|&(node, ..)| node).chain([tree[0].1]).collect();
            members.sort_unstable();
            members
        })
    }

    /// Works out every edge's signature.
    pub(super) fn sign(&mut self) {
        let words = (self.edges.len() - self.forest.len() + 1).div_ceil(64);
        let (mut signatures, mut is_closing) =
            (vec![0; words * self.edges.len()], vec![true; self.edges.len()]);
        self.forest.iter().for_each(|&(.., edge)| is_closing[edge as usize] = false);
        let closing = (0..self.edges.len()).filter(|&edge| is_closing[edge]);
        closing
            .zip(1..)
            .for_each(|(edge, bit): (_, usize)| signatures[edge * words + bit / 64] = 1 << (bit % 64));
        // The signatures of a node's edges cancel, which gives that of the edge to its parent.
        for &(node, _, up) in self.forest.iter().rev() {
            for &(_, edge) in self.links(node).iter().filter(|&&(_, edge)| edge != up) {
                (0..words).for_each(|word| {
                    signatures[up as usize * words + word] ^= signatures[edge as usize * words + word]
                });
            }
        }
        (self.words, self.signatures) = (words, signatures);
    }

    /// Returns the smaller of the two sets of nodes that the marked edges separate. Those edges must be exactly the
    /// border between two sets.
    pub(super) fn side_of(&self, is_marked: &[bool]) -> Vec<u32> {
        let mut sides = vec![false; self.nodes()];
        for &(node, parent, edge) in &self.forest {
            sides[node as usize] = sides[parent as usize] ^ is_marked[edge as usize];
        }
        let side = 2 * sides.iter().filter(|&&side| side).count() <= self.nodes();
        (0..self.nodes() as u32).filter(|&node| sides[node as usize] == side).collect()
    }

    /// The nodes that are not in a set.
    pub(super) fn others(&self, set: &[u32]) -> Vec<u32> {
        let mut is_in = vec![false; self.nodes()];
        set.iter().for_each(|&node| is_in[node as usize] = true);
        (0..self.nodes() as u32).filter(|&node| !is_in[node as usize]).collect()
    }
}

/// Adds one signature to another modulo 2, by exclusive or.
pub(super) fn toggle(signature: &mut [u64], other: &[u64]) {
    signature.iter_mut().zip(other).for_each(|(word, other)| *word ^= other);
}
