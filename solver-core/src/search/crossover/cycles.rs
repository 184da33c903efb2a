//! AB-cycles: the edges in which two tours differ, split at random into cycles that take A's and B's in turn.
//!
//! Edges that the two share are passed over in one quick scan, so the rest costs only what differs.

use super::member::Member;
use crate::search::{graph::NONE, random::Rng};

/// The AB-cycles of one pair of parents, with the buffers for finding them.
pub(super) struct Cycles {
    /// The nodes of all cycles, one cycle after another. Within a cycle, the edges that start at even indices are A's,
    /// and the others are B's.
    nodes: Vec<u32>,
    /// Where the cycles lie: cycle `i` is `nodes[ends[i]..ends[i + 1]]`.
    ends: Vec<u32>,
    /// The nodes at which the two parents' edges differ.
    pub(super) differing: Vec<u32>,
    /// Each node's state during the walk.
    spots: Vec<Spot>,
    /// The nodes of the current walk that are not in a cycle yet.
    path: Vec<u32>,
}

/// One node's state during the random walk that finds the cycles.
#[derive(Clone, Copy)]
struct Spot {
    /// The node's neighbours in A, and in B, by edges that the walk has not used. A used one is [`NONE`], and comes
    /// second.
    edges: [[u32; 2]; 2],
    /// The even and the odd index at which the node is on the path, or [`NONE`]. A second visit of the same parity
    /// closes a cycle.
    visits: [u32; 2],
}

impl Cycles {
    pub(super) fn new(nodes: usize) -> Self {
        let spots = vec![Spot { edges: [[NONE; 2]; 2], visits: [NONE; 2] }; nodes];
        Self { nodes: Vec::new(), ends: Vec::new(), differing: Vec::new(), spots, path: Vec::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len() - 1
    }

    /// The nodes of one cycle, in order. Its first edge is parent A's.
    pub(super) fn get(&self, cycle: usize) -> &[u32] {
        &self.nodes[self.ends[cycle] as usize..self.ends[cycle + 1] as usize]
    }

    /// Replaces the cycles by a random split of the edges in which parents `a` and `b` differ.
    pub(super) fn find(&mut self, a: &Member, b: &Member, rng: &mut Rng) {
        self.nodes.clear();
        self.ends.clear();
        self.ends.push(0);
        self.differing.resize(a.links.len(), 0);
        let mut count = 0;
        for ((own, other), first) in a.links.chunks(8).zip(b.links.chunks(8)).zip((0..).step_by(8)) {
            if own != other {
                for ((own, other), node) in own.iter().zip(other).zip(first..) {
                    self.differing[count] = node;
                    count += usize::from(own != other);
                }
            }
        }
        self.differing.truncate(count);
        for &node in &self.differing {
            let (own, other) = (a.links[node as usize], b.links[node as usize]);
            let only = |[x, y]: [u32; 2], [u, v]: [u32; 2]| {
                let (has_x, has_y) = ((x == u) | (x == v), (y == u) | (y == v));
                [
                    std::hint::select_unpredictable(has_x, y, x),
                    std::hint::select_unpredictable(has_x | has_y, NONE, y),
                ]
            };
            self.spots[node as usize].edges = [only(own, other), only(other, own)];
        }
        for i in 0..count {
            let start = self.differing[i];
            if self.spots[start as usize].edges[0][0] != NONE {
                self.walk(start, rng);
            }
        }
    }

    /// Walks from a node until it has no edge left, cutting off each cycle as it closes.
    fn walk(&mut self, start: u32, rng: &mut Rng) {
        let (mut here, mut coins) = (start, 0);
        self.path.clear();
        self.path.push(start);
        self.spots[start as usize].visits[0] = 0;
        loop {
            let side = (self.path.len() - 1) % 2;
            let edges = self.spots[here as usize].edges[side];
            if edges[0] == NONE {
                self.spots[start as usize].visits[0] = NONE;
                return;
            }
            coins = if coins > 1 { coins >> 1 } else { rng.next() | 1 << 63 };
            let taken = usize::from(edges[1] != NONE) & coins as usize;
            let next = edges[taken];
            self.spots[here as usize].edges[side] = [edges[1 - taken], NONE];
            let spot = &mut self.spots[next as usize];
            spot.edges[side] = [spot.edges[side][usize::from(spot.edges[side][0] == here)], NONE];

            let (place, earlier) = (self.path.len(), spot.visits[1 - side]);
            if earlier == NONE {
                spot.visits[1 - side] = place as u32;
                self.path.push(next);
            } else {
                let earlier = earlier as usize;
                self.nodes.extend(&self.path[earlier + earlier % 2..]);
                self.nodes.extend((earlier % 2 == 1).then_some(next));
                self.ends.push(self.nodes.len() as u32);
                for place in earlier + 1..place {
                    self.spots[self.path[place] as usize].visits[place % 2] = NONE;
                }
                self.path.truncate(earlier + 1);
            }
            here = next;
        }
    }
}
