//! The inequalities that a proof may use, and why every tour obeys them.

/// An inequality that every tour obeys: a sum over its edges is at least [`Self::least`].
///
/// A cut has a set of nodes, its *handle*, and perhaps dominoes. With no dominoes it is a subtour inequality, and
/// counts the edges that leave the handle. That is at least 2.
///
/// A *domino* is two sets of nodes. It counts the edges that leave their union, and those *between* the two. That is
/// half of what leaves the one, the other and the union, so at least 3. Beside its dominoes, the cut counts each edge
/// for which "leaves the handle" and "is between" hold an odd number of times. A tour leaves any set an even number of
/// times, so the whole sum is even. With an odd number `p` of dominoes, it is therefore at least `3p + 1` (Letchford
/// 2000). Blossoms and combs are such cuts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cut {
    /// The *handle*: a set of nodes, in rising order.
    pub(crate) handle: Vec<u32>,
    /// The dominoes, each as two disjoint sets of nodes in rising order.
    pub(crate) dominoes: Vec<[Vec<u32>; 2]>,
}

impl Cut {
    /// The right-hand side of the inequality: the least that its sum is for any tour.
    pub(crate) fn least(&self) -> usize {
        if self.dominoes.is_empty() { 2 } else { 3 * self.dominoes.len() + 1 }
    }

    /// Whether the sets have the form that the argument at [`Cut`] needs, so that every tour of `nodes` nodes obeys the
    /// cut.
    pub(crate) fn is_valid(&self, nodes: usize) -> bool {
        let is_set = |set: &[u32]| {
            set.is_sorted_by(|a, b| a < b) && set.last().is_none_or(|&last| (last as usize) < nodes)
        };
        let is_proper = |set: &[u32]| is_set(set) && (1..nodes).contains(&set.len());
        let is_domino = |[a, b]: &[Vec<u32>; 2]| {
            let are_apart = a.iter().all(|node| b.binary_search(node).is_err());
            is_proper(a) && is_proper(b) && are_apart && a.len() + b.len() < nodes
        };
        match self.dominoes.len() {
            0 => is_proper(&self.handle),
            count => count % 2 == 1 && is_set(&self.handle) && self.dominoes.iter().all(is_domino),
        }
    }
}
