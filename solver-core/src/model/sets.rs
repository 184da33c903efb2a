//! Disjoint sets of nodes.

/// A union-find structure over nodes: each entry is a node's parent. The root of a set is its least member.
pub(crate) struct Sets(Vec<u32>);

impl Sets {
    pub(crate) fn new(nodes: usize) -> Self {
        Self((0..nodes as u32).collect())
    }

    /// The root of the set that holds a node.
    #[inline]
    pub(crate) fn find(&mut self, mut node: u32) -> u32 {
        loop {
            let parent = self.0[node as usize];
            let grandparent = self.0[parent as usize];
            if parent == grandparent {
                return parent;
            }
            self.0[node as usize] = grandparent;
            node = grandparent;
        }
    }

    /// Merges the sets of two nodes. Returns false if they were in one set already.
    #[inline]
    pub(crate) fn join(&mut self, a: u32, b: u32) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
        a != b
    }
}
