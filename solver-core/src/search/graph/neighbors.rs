//! For each node, the few others that a good tour is likely to join it to.
//!
//! The nearest alone all lie in a node's own cluster, so the nearest in each quadrant or octant come too.

use super::{Graph, KdTree, NO_EDGE, NONE, Query};
use crate::{
    Control, Costs, Matrix, Point,
    search::{random::mix, team::Team},
};

/// How many nodes' lists are made between two checks for a stop.
const BATCH: usize = 256;
/// The most entries that a [`Nearest`] holds, and the number of neighbours that a node of a matrix gets.
const MOST: usize = Neighbors::NEAREST + 3;
/// Up to this many nodes, neighbours are sought in each octant and not each quadrant. That is slower, and finds more of
/// the edges across empty space in drilling patterns.
const OCTANT_NODES: usize = 4000;

/// An entry in a node's list: another node, and the cost of the edge to it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Neighbor {
    pub(crate) cost: i64,
    pub(crate) node: u32,
}

/// A short list of other nodes for each node, cheapest first.
pub(crate) struct Neighbors {
    /// The room that each node's list has in `lists`.
    capacity: usize,
    /// All nodes' lists, one after another, each `capacity` entries long.
    lists: Vec<Neighbor>,
    /// How many entries each node's list really has.
    lengths: Vec<u8>,
}

impl Neighbors {
    /// How many of a node's nearest nodes its list always has, before those that are chosen by direction.
    pub(crate) const NEAREST: usize = 7;

    /// Builds the lists from the first `capacity` entries that `fill` gives for each node, on the control's threads.
    /// Returns `None` if stopped.
    pub(crate) fn collect(
        nodes: usize,
        capacity: usize,
        control: &dyn Control,
        fill: impl Fn(u32, &mut Vec<Neighbor>) + Sync,
    ) -> Option<Self> {
        let (mut lists, mut lengths) = (vec![Neighbor::default(); nodes * capacity], vec![0; nodes]);
        let batches =
            lists.chunks_mut(BATCH * capacity).zip(lengths.chunks_mut(BATCH)).zip((0..).step_by(BATCH));
        let mut tools = vec![Vec::new(); control.threads().min(nodes / BATCH / 4).max(1)];
        Team::new(tools.len(), control).for_each(
            &mut tools,
            batches.take_while(|_| !control.should_stop()),
            |found, ((lists, lengths), first)| {
                for ((list, length), node) in lists.chunks_mut(capacity).zip(lengths).zip(first..) {
                    found.clear();
                    fill(node, found);
                    found.truncate(capacity);
                    found.sort_by_key(|neighbor| neighbor.cost);
                    list[..found.len()].copy_from_slice(found);
                    *length = found.len() as u8;
                }
            },
        );
        (!control.should_stop()).then_some(Self { capacity, lists, lengths })
    }

    /// Finds each node's [`Self::NEAREST`] nearest and, with coordinates, the nearest in each quadrant or octant that
    /// has none of those. Fixed and forbidden edges and the dummy node are left out. Returns `None` if stopped.
    pub(crate) fn near(graph: &Graph, control: &dyn Control) -> Option<Self> {
        let capacity = Self::NEAREST + if graph.nodes <= OCTANT_NODES { 7 } else { 3 };
        let in_matrix = match graph.instance.costs() {
            Costs::Matrix(matrix) => in_matrix(graph, matrix, control)?,
            Costs::Points(..) => Vec::new(),
        };
        Self::collect(graph.nodes, capacity, control, |node, found| {
            let is_usable = |other: u32| other != node && graph.may_join(node, other);
            let priced = |other: u32| Neighbor { cost: graph.cost(node, other), node: other };
            match &graph.tree {
                _ if node >= graph.dummy || !graph.is_free(node) => {}
                Some(tree) => found.extend(in_space(tree, node, is_usable).map(priced)),
                None => found.extend(in_matrix[node as usize].nodes().map(priced)),
            }
        })
    }

    /// The length of the longest list there can be.
    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    /// A node's list, cheapest first.
    #[inline(always)]
    pub(crate) fn of(&self, node: u32) -> &[Neighbor] {
        &self.lists[node as usize * self.capacity..][..self.lengths[node as usize].into()]
    }
}

/// Finds the nearest nodes of each node in one pass over a matrix, in the order of its cells. Going down its columns
/// instead would take ten times as long. Returns `None` if stopped.
fn in_matrix(graph: &Graph, matrix: &Matrix, control: &dyn Control) -> Option<Vec<Nearest<(i64, u64)>>> {
    let (ceiling, exit) = (graph.instance.longest_cost().min(NO_EDGE - 1), u32::from(graph.directed));
    let mut nearest: Vec<_> = (0..graph.nodes).map(|_| Nearest::new(MOST, (ceiling, u64::MAX))).collect();
    // The cost of each node's farthest neighbour so far. Most edges cost more, and need no other look.
    let (mut limits, mut row) = (vec![ceiling; graph.nodes], NONE);
    matrix.edges().try_for_each(|(from, to, distance)| {
        let (a, b, cost) = ((from << exit) + exit, to << exit, graph.instance.cost_of_distance(distance));
        for (node, other) in [(a, b), (b, a)] {
            if cost <= limits[node as usize] && graph.may_join(node, other) {
                // Equal costs are common in matrices, and must not send every node to the same few.
                let own = &mut nearest[node as usize];
                own.offer((cost, mix(u64::from(a ^ b) << 32 | u64::from(a + b))), other);
                limits[node as usize] = own.last_key().0;
            }
        }
        let is_time_to_look = std::mem::replace(&mut row, from) != from && from.is_multiple_of(BATCH as u32);
        (!is_time_to_look || !control.should_stop()).then_some(())
    })?;
    Some(nearest)
}

/// Keeps the few nodes with the least keys among those that it is offered, in rising order.
pub(crate) struct Nearest<Key> {
    entries: [(Key, u32); MOST],
    count: usize,
}

impl<Key: Copy + PartialOrd> Nearest<Key> {
    /// Makes room for `count` nodes, at most [`MOST`], whose keys must be below `ceiling`.
    pub(crate) fn new(count: usize, ceiling: Key) -> Self {
        Self { entries: [(ceiling, NONE); MOST], count }
    }

    /// Whether a node with this key would be kept.
    #[inline(always)]
    fn admits(&self, key: Key) -> bool {
        key < self.last_key()
    }

    /// The key that a node must be below to be kept: the greatest one kept, or the ceiling while there is room.
    #[inline(always)]
    pub(crate) fn last_key(&self) -> Key {
        self.entries[self.count - 1].0
    }

    /// Keeps a node if its key is among the least so far.
    #[inline(always)]
    pub(crate) fn offer(&mut self, key: Key, node: u32) {
        if self.admits(key) {
            let mut place = self.count - 1;
            while place > 0 && key < self.entries[place - 1].0 {
                self.entries[place] = self.entries[place - 1];
                place -= 1;
            }
            self.entries[place] = (key, node);
        }
    }

    /// The nodes that were kept, the least key first.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = u32> + use<Key> {
        self.entries.into_iter().take(self.count).map(|(_, node)| node).filter(|&node| node != NONE)
    }
}

/// A k-d tree query for the nearest nodes that pass a filter.
struct Around<Cells, Nodes> {
    best: Nearest<f64>,
    /// Says whether a cell with these corners can hold a node that passes.
    may_hold: Cells,
    /// Says whether a node passes.
    is_usable: Nodes,
}

impl<Cells: Fn(&[Point; 2]) -> bool, Nodes: Fn(u32) -> bool> Query for Around<Cells, Nodes> {
    #[inline(always)]
    fn wants(&self, _: usize, corners: &[Point; 2], square: f64) -> bool {
        self.best.admits(square) && (self.may_hold)(corners)
    }

    #[inline(always)]
    fn visit(&mut self, node: u32, square: f64) {
        if self.best.admits(square) && (self.is_usable)(node) {
            self.best.offer(square, node);
        }
    }
}

/// The neighbours of a node with coordinates: the nearest usable nodes, and the nearest in each sector that has none of
/// those.
fn in_space(tree: &KdTree, node: u32, is_usable: impl Fn(u32) -> bool) -> impl Iterator<Item = u32> {
    let (from, [x, y]) = (&tree.places[node as usize], tree.main_axes());
    // A sector is a quadrant, or half of one. Each quadrant is turned to look like the first. The node's own place is
    // in no sector.
    let parts = if tree.places.len() <= OCTANT_NODES { 2 } else { 1 };
    let reaches = |sector: usize, [low, high]: &[Point; 2]| {
        let along = |axis: usize| [low[axis] - from[axis], high[axis] - from[axis]];
        let against = |axis: usize| [from[axis] - high[axis], from[axis] - low[axis]];
        let (u, v) = match sector / parts {
            0 => (along(x), along(y)),
            1 => (along(y), against(x)),
            2 => (against(x), against(y)),
            _ => (against(y), along(x)),
        };
        u[1] > 0.0
            && v[1] >= 0.0
            && (parts == 1 || if sector.is_multiple_of(2) { v[0] < u[1] } else { v[1] >= u[0] })
    };
    let lies_in = |sector: usize, other: u32| reaches(sector, &[tree.places[other as usize]; 2]);
    let mut all = Around {
        best: Nearest::new(Neighbors::NEAREST, f64::INFINITY),
        may_hold: |_: &_| true,
        is_usable: &is_usable,
    };
    tree.search(from, &mut all);
    let further: [_; 8] = std::array::from_fn(|sector| {
        if sector >= 4 * parts || all.best.nodes().any(|other| lies_in(sector, other)) {
            return None;
        }
        let is_usable = |other| lies_in(sector, other) && is_usable(other);
        let mut one = Around {
            best: Nearest::new(1, f64::INFINITY),
            may_hold: |corners: &_| reaches(sector, corners),
            is_usable,
        };
        tree.search(from, &mut one);
        one.best.nodes().next()
    });
    further.into_iter().flatten().chain(all.best.nodes())
}
