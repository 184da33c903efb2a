//! For each city or node a list of others, all in one array.

/// A list of other cities or nodes for each one, in compressed sparse rows. Each list keeps the order that its pairs
/// were given in.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Adjacency {
    /// Where each list begins in `targets`, and one more entry for the end of the last.
    starts: Vec<u32>,
    /// The entries of all lists, one list after another.
    targets: Vec<u32>,
}

impl Adjacency {
    /// Builds `lists` lists, by putting the second of each pair in the list of the first.
    pub(crate) fn new(lists: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; lists + 1];
        pairs.clone().for_each(|(from, _)| starts[from as usize + 1] += 1);
        (0..lists).for_each(|list| starts[list + 1] += starts[list]);
        let (mut targets, mut next) = (vec![0; starts[lists] as usize], starts.clone());
        pairs.for_each(|(from, to)| {
            targets[next[from as usize] as usize] = to;
            next[from as usize] += 1;
        });
        Self { starts, targets }
    }

    /// The range of indices that a list has among the entries of all lists.
    #[inline(always)]
    pub(crate) fn span(&self, list: usize) -> std::ops::Range<usize> {
        self.starts[list] as usize..self.starts[list + 1] as usize
    }

    /// The entries of one list.
    #[inline(always)]
    pub(crate) fn of(&self, list: u32) -> &[u32] {
        &self.targets[self.span(list as usize)]
    }
}
