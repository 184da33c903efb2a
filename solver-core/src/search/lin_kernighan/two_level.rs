//! A sequence of nodes in which any range can be reversed in O(√n): a two-level list (Fredman et al. 1995).
//!
//! The nodes lie in an array, cut into slices. The sequence is those slices in some order, each perhaps backward. A
//! reversal splits two slices, and turns and reorders the ones between. When there are too many slices the array
//! is laid out afresh. Each node also has its two neighbours, in the array's direction.

use crate::search::graph::NONE;

/// A reversal of up to this many nodes within one slice moves them in the array, which is quicker than splitting the
/// slice. It is also the least length that the array is cut into when it is laid out.
const SHORT: u32 = 48;

/// What the list keeps for each node. It fills half a cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Node {
    /// The neighbours before and after the node, in the array's direction.
    pub(super) links: [u32; 2],
    /// The weights of the edges to those neighbours.
    pub(super) weights: [i64; 2],
    /// The node's index in the array.
    index: u32,
    /// The number of the slice that holds the node.
    slice: u32,
}

/// A range `start..end` of the array that is consecutive in the sequence too, forward or backward.
#[derive(Clone, Copy)]
struct Slice {
    /// The offset from indices to positions: a node's position is `base + (index ^ backward)`, wrapping.
    base: u32,
    /// All ones if the sequence runs through the slice backward, and otherwise 0.
    backward: u32,
    start: u32,
    end: u32,
}

impl Slice {
    /// Makes the slice whose first node in the sequence is at `position`.
    fn new(start: u32, end: u32, position: u32, backward: u32) -> Self {
        let first = if backward == 0 { start } else { end - 1 };
        Self { base: position.wrapping_sub(first ^ backward), backward, start, end }
    }

    /// The position in the sequence at which the slice begins.
    fn position(self) -> u32 {
        self.base.wrapping_add(if self.backward == 0 { self.start } else { !(self.end - 1) })
    }

    /// The index in the array of one of the slice's positions.
    fn index(self, position: u32) -> u32 {
        position.wrapping_sub(self.base) ^ self.backward
    }
}

/// A sequence of nodes with quick reversal of any range, and quick lookup of a node's position.
pub(super) struct TwoLevel {
    /// Each node's links and whereabouts, by its number.
    pub(super) nodes: Vec<Node>,
    /// The nodes' numbers, slice by slice.
    array: Vec<u32>,
    slices: Vec<Slice>,
    /// The slices in the order of the sequence.
    sequence: Vec<u32>,
    /// The nodes in a freshly cut slice: about twice the square root of their number.
    slice_length: usize,
}

impl TwoLevel {
    pub(super) fn new(order: Vec<u32>, weight: impl Fn(u32, u32) -> i64) -> Self {
        let mut nodes = vec![Node { links: [NONE; 2], ..Node::default() }; order.len()];
        for (a, b) in crate::model::tour::edges(&order) {
            let weight = weight(a, b);
            (nodes[a as usize].links[1], nodes[a as usize].weights[1]) = (b, weight);
            (nodes[b as usize].links[0], nodes[b as usize].weights[0]) = (a, weight);
        }
        let slice_length = (2 * order.len().isqrt()).max(SHORT as usize);
        let mut list = Self { nodes, array: order, slices: Vec::new(), sequence: Vec::new(), slice_length };
        list.cut_evenly();
        list
    }

    /// A node's position in the sequence, and 1 if its slice runs backward (otherwise 0).
    #[inline(always)]
    pub(super) fn locate(&self, node: u32) -> (u32, u32) {
        let node = &self.nodes[node as usize];
        let slice = &self.slices[node.slice as usize];
        (slice.base.wrapping_add(node.index ^ slice.backward), slice.backward & 1)
    }

    pub(super) fn order(&self) -> Vec<u32> {
        let mut order = Vec::with_capacity(self.array.len());
        for slice in self.sequence.iter().map(|&slice| self.slices[slice as usize]) {
            let nodes = self.array[slice.start as usize..slice.end as usize].iter();
            if slice.backward == 0 { order.extend(nodes) } else { order.extend(nodes.rev()) }
        }
        order
    }

    /// Reverses the positions from `first` to `last`. The links at the two ends are the caller's to change.
    pub(super) fn reverse(&mut self, first: u32, last: u32) {
        let place = self.place_of(first);
        let slice = self.slices[self.sequence[place] as usize];
        if last - first < SHORT && last < slice.position() + (slice.end - slice.start) {
            let (a, b) = (slice.index(first), slice.index(last));
            self.array[a.min(b) as usize..=a.max(b) as usize].reverse();
            for index in a.min(b)..=a.max(b) {
                let node = &mut self.nodes[self.array[index as usize] as usize];
                node.index = index;
                node.turn();
            }
            return;
        }
        let from = self.split(place, first);
        let to = if last as usize + 1 == self.array.len() {
            self.sequence.len()
        } else {
            self.split(self.place_of(last + 1), last + 1)
        };
        self.sequence[from..to].reverse();
        for &slice in &self.sequence[from..to] {
            let slice = &mut self.slices[slice as usize];
            (slice.base, slice.backward) = ((first + last + 1).wrapping_sub(slice.base), !slice.backward);
        }
        if self.slices.len() > 2 * self.slice_length {
            self.lay_out_afresh();
        }
    }

    /// The place in the sequence of the slice that holds a position.
    fn place_of(&self, position: u32) -> usize {
        self.sequence.partition_point(|&slice| self.slices[slice as usize].position() <= position) - 1
    }

    /// Splits the slice at `place` in the sequence so that a slice begins at `position`, and returns that slice's
    /// place.
    fn split(&mut self, place: usize, position: u32) -> usize {
        let (old, new) = (self.sequence[place], self.slices.len() as u32);
        let slice = self.slices[old as usize];
        if slice.position() == position {
            return place;
        }
        let cut = slice.index(position) + (slice.backward & 1);
        let (low, high) = (Slice { end: cut, ..slice }, Slice { start: cut, ..slice });
        // The smaller part gets the new number, so few nodes need to be told.
        let (moved, kept) = if cut - slice.start < slice.end - cut { (low, high) } else { (high, low) };
        self.array[moved.start as usize..moved.end as usize]
            .iter()
            .for_each(|&node| self.nodes[node as usize].slice = new);
        self.slices[old as usize] = kept;
        self.slices.push(moved);
        self.sequence.insert(place + usize::from(moved.position() == position), new);
        place + 1
    }

    /// Rewrites the array in the order of the sequence, which undoes the splitting of slices.
    fn lay_out_afresh(&mut self) {
        for node in &mut self.nodes {
            if self.slices[node.slice as usize].backward != 0 {
                node.turn();
            }
        }
        self.array = self.order();
        self.cut_evenly();
    }

    /// Cuts the array into forward slices of equal length.
    fn cut_evenly(&mut self) {
        self.slices.clear();
        for (nodes, slice) in self.array.chunks(self.slice_length).zip(0..) {
            let start = slice * self.slice_length as u32;
            self.slices.push(Slice::new(start, start + nodes.len() as u32, start, 0));
            for (&node, index) in nodes.iter().zip(start..) {
                (self.nodes[node as usize].index, self.nodes[node as usize].slice) = (index, slice);
            }
        }
        self.sequence = (0..self.slices.len() as u32).collect();
    }
}

impl Node {
    /// Swaps the node's previous and next neighbours and their weights, for when its direction in the array changes.
    fn turn(&mut self) {
        self.links.swap(0, 1);
        self.weights.swap(0, 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reversals_match_those_of_an_array() {
        let mut rng = fastrand::Rng::with_seed(1);
        for n in [7, 49, 500] {
            let mut plain: Vec<u32> = (0..n).collect();
            let mut list = TwoLevel::new(plain.clone(), |_, _| 0);
            for _ in 0..3000 {
                let first = rng.u32(..n);
                let last = (first + (rng.u32(..n) >> rng.u32(..6))).min(n - 1);
                plain[first as usize..=last as usize].reverse();
                list.reverse(first, last);
                assert_eq!(list.order(), plain);
                assert!(plain.iter().zip(0..).all(|(&node, position)| list.locate(node).0 == position));
            }
        }
    }
}
