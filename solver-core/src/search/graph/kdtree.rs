//! A k-d tree over places that are stored in its own order, so that neighbours in space are neighbours in memory.
//!
//! The tree is implicit: cell `i` has the children `2i` and `2i + 1`, which halve its range of nodes. All queries
//! are one branch-and-bound [`KdTree::search`].

use std::ops::Range;

use crate::{Control, Point, model::instance::bounds};

/// The most nodes in a cell that is not split further.
const LEAF: usize = 8;

/// A k-d tree for nearest-neighbour queries. A node's number is its index in `places`.
pub(crate) struct KdTree {
    /// Each node's coordinates.
    pub(crate) places: Vec<Point>,
    /// The lowest and the highest corner of each cell.
    cells: Vec<[Point; 2]>,
}

/// What a [`KdTree::search`] looks for: it prunes the cells, and keeps the best of the nodes that it is shown.
pub(crate) trait Query {
    /// Whether a cell at this squared distance may hold something better than what has been found.
    fn wants(&self, cell: usize, corners: &[Point; 2], square: f64) -> bool;
    /// Considers a node, which lies at this squared distance from the search's origin.
    fn visit(&mut self, node: u32, square: f64);
}

/// Splits a cell's range of nodes between its two children.
fn halves(nodes: Range<usize>) -> [Range<usize>; 2] {
    let middle = nodes.start + nodes.len() / 2;
    [nodes.start..middle, middle..nodes.end]
}

/// The squared distance between two points.
#[inline(always)]
fn square(a: &Point, b: &Point) -> f64 {
    let legs = [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
    legs[0] * legs[0] + legs[1] * legs[1] + legs[2] * legs[2]
}

/// The squared distance from a point to a box, which is 0 inside it.
#[inline(always)]
fn square_to(point: &Point, [low, high]: &[Point; 2]) -> f64 {
    let clamp = |axis: usize| {
        let above = if point[axis] > low[axis] { point[axis] } else { low[axis] };
        if above < high[axis] { above } else { high[axis] }
    };
    square(point, &[clamp(0), clamp(1), clamp(2)])
}

impl KdTree {
    /// Builds the tree from places that each have a tag, such as a city's index. Returns it with each node's tag, or
    /// `None` if stopped.
    pub(crate) fn new(mut tagged: Vec<(Point, u32)>, control: &dyn Control) -> Option<(Self, Vec<u32>)> {
        let mut cells = vec![[[0.0; 3]; 2]; 2 * tagged.len().div_ceil(LEAF).next_power_of_two()];
        let mut stack = vec![(1, 0..tagged.len())];
        while let Some((cell, nodes)) = stack.pop() {
            let part = &mut tagged[nodes.clone()];
            let (low, high) = bounds(part.iter().map(|(place, _)| place));
            cells[cell] = [low, high];
            if part.len() <= LEAF {
                // The order within a leaf must not depend on the standard library's selection algorithm.
                part.sort_unstable_by_key(|&(_, tag)| tag);
                continue;
            } else if part.len() > 1 << 12 && control.should_stop() {
                return None;
            }
            let axis = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
            part.select_nth_unstable_by(part.len() / 2, |a, b| {
                a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1))
            });
            stack.extend([2 * cell, 2 * cell + 1].into_iter().zip(halves(nodes)));
        }
        let (places, tags) = tagged.into_iter().unzip();
        Some((Self { places, cells }, tags))
    }

    /// The two axes along which the places spread most.
    pub(crate) fn main_axes(&self) -> [usize; 2] {
        let ([low, high], mut axes) = (self.cells[1], [0, 1, 2]);
        axes.sort_by(|&a, &b| (high[b] - low[b]).total_cmp(&(high[a] - low[a])));
        [axes[0], axes[1]]
    }

    /// Visits the nodes of every cell that the query wants, nearer cells first.
    pub(crate) fn search(&self, from: &Point, query: &mut impl Query) {
        self.descend(1, 0..self.places.len(), from, query);
    }

    /// Searches one cell, which holds the range `nodes`.
    fn descend(&self, cell: usize, nodes: Range<usize>, from: &Point, query: &mut impl Query) {
        if nodes.len() <= LEAF {
            return nodes.for_each(|node| query.visit(node as u32, square(from, &self.places[node])));
        }
        let squares = [square_to(from, &self.cells[2 * cell]), square_to(from, &self.cells[2 * cell + 1])];
        let (halves, nearer) = (halves(nodes), usize::from(squares[1] < squares[0]));
        for side in [nearer, 1 - nearer] {
            let child = 2 * cell + side;
            if query.wants(child, &self.cells[child], squares[side]) {
                self.descend(child, halves[side].clone(), from, query);
            }
        }
    }

    /// Computes a value for each cell, such as a count or a minimum, by folding the values `of` its nodes with `join`.
    pub(crate) fn summarise<T: Copy>(&self, of: impl Fn(usize) -> T, join: impl Fn(T, T) -> T) -> Vec<T> {
        /// Sets the value of `cell` and of all cells below it, and returns the former.
        fn fill<T: Copy>(
            values: &mut [T],
            cell: usize,
            nodes: Range<usize>,
            of: &impl Fn(usize) -> T,
            join: &impl Fn(T, T) -> T,
        ) -> T {
            values[cell] = if nodes.len() <= LEAF {
                (nodes.start + 1..nodes.end).map(of).fold(of(nodes.start), join)
            } else {
                let [left, right] = halves(nodes);
                join(fill(values, 2 * cell, left, of, join), fill(values, 2 * cell + 1, right, of, join))
            };
            values[cell]
        }
        let mut values = vec![of(0); self.cells.len()];
        fill(&mut values, 1, 0..self.places.len(), &of, &join);
        values
    }

    /// The cells that hold a node, from the root down.
    pub(crate) fn cells_of(&self, node: u32) -> impl Iterator<Item = usize> {
        let step = move |(cell, nodes): &(usize, Range<usize>)| {
            let (halves, node) = (halves(nodes.clone()), node as usize);
            let side = usize::from(node >= halves[1].start);
            (nodes.len() > LEAF).then(|| (2 * cell + side, halves[side].clone()))
        };
        std::iter::successors(Some((1, 0..self.places.len())), step).map(|(cell, _)| cell)
    }

    /// A rough tour at next to no cost: all nodes, cell by cell, always entering the nearer of two cells first.
    pub(crate) fn rough_order(&self) -> Vec<u32> {
        let (mut order, mut here) = (Vec::with_capacity(self.places.len()), self.places[0]);
        let mut stack = vec![(1, 0..self.places.len())];
        while let Some((cell, nodes)) = stack.pop() {
            if nodes.len() > LEAF {
                let nearer = usize::from(
                    square_to(&here, &self.cells[2 * cell + 1]) < square_to(&here, &self.cells[2 * cell]),
                );
                stack.extend(
                    [1 - nearer, nearer].map(|side| (2 * cell + side, halves(nodes.clone())[side].clone())),
                );
                continue;
            }
            order.extend(nodes.start as u32..nodes.end as u32);
            for next in order.len() - nodes.len()..order.len() {
                let distance = |place: &usize| square(&here, &self.places[order[*place] as usize]).to_bits();
                let nearest = (next..order.len()).min_by_key(distance).unwrap_or(next);
                order.swap(next, nearest);
                here = self.places[order[next] as usize];
            }
        }
        order
    }
}
