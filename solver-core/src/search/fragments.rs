//! Building a tour from paths: first the fixed edges, then cheap edges, then always on to the nearest free end.
//!
//! With no cheap edges this is the nearest-neighbour tour, and with all of them in order of cost the greedy one.

use crate::{
    Control, Point,
    model::sets::Sets,
    search::{
        graph::{Graph, NO_EDGE, NONE, Neighbors, Query},
        random::Rng,
    },
};

/// A tour under construction: disjoint paths, or *fragments*, that together hold every node.
pub(crate) struct Fragments<'a> {
    graph: &'a Graph,
    /// Each node's neighbours in its fragment. A missing one is [`NONE`], and comes second.
    links: Vec<[u32; 2]>,
    /// The fragment that each node is in.
    sets: Sets,
}

impl<'a> Fragments<'a> {
    /// Starts with only the graph's fixed edges.
    pub(crate) fn new(graph: &'a Graph) -> Self {
        let mut fragments = Self { graph, links: vec![[NONE; 2]; graph.nodes], sets: Sets::new(graph.nodes) };
        graph.fixed_edges().for_each(|(a, b)| _ = fragments.link(a, b));
        fragments
    }

    /// Whether a node has fewer than two edges, and so ends its fragment.
    fn is_end(&self, node: u32) -> bool {
        self.links[node as usize][1] == NONE
    }

    /// Adds an edge, unless that would make a fork or a cycle. Returns whether it did.
    fn link(&mut self, a: u32, b: u32) -> bool {
        let fits = self.is_end(a) && self.is_end(b) && self.sets.join(a, b);
        for (own, other) in [(a, b), (b, a)].into_iter().filter(|_| fits) {
            let slots = &mut self.links[own as usize];
            slots[usize::from(slots[0] != NONE)] = other;
        }
        fits
    }

    /// Adds the edges to neighbours that fit, cheapest first. Each cost is first raised at random, by up to `noise`
    /// 256ths of itself. Returns `None` if stopped.
    pub(crate) fn link_greedily(
        &mut self,
        near: &Neighbors,
        noise: u32,
        rng: &mut Rng,
        control: &dyn Control,
    ) -> Option<()> {
        let mut edges = Vec::new();
        for a in 0..self.graph.nodes as u32 {
            // Under much noise any neighbour may come first, and an edge may as well have two chances.
            for b in near
                .of(a)
                .iter()
                .enumerate()
                .filter(|&(rank, b)| noise > 300 || (rank < 6 && a < b.node))
                .map(|(_, b)| b)
            {
                edges.push((stretch(b.cost, noise, rng), a, b.node));
            }
        }
        // The edges are sorted in parts, so that no single long sort keeps the search from stopping.
        let mut parts = vec![&mut edges[..]];
        while let Some(part) = parts.pop().filter(|_| !control.should_stop()) {
            if part.len() > 1 << 18 {
                part.select_nth_unstable(part.len() / 2);
                let (cheap, dear) = part.split_at_mut(part.len() / 2);
                parts.extend([dear, cheap]);
            } else {
                part.sort_unstable();
                part.iter().for_each(|&(_, a, b)| _ = self.link(a, b));
            }
        }
        (!control.should_stop()).then_some(())
    }

    /// Links fragments whose ends are not neighbours. Each round finds the edge from every end to the nearest end of
    /// another fragment, and adds the cheaper half of those. Returns `None` if stopped.
    pub(crate) fn link_ends(&mut self, noise: u32, rng: &mut Rng, control: &dyn Control) -> Option<()> {
        let graph = self.graph;
        let mut open: Vec<u32> =
            (0..graph.dummy.min(graph.nodes as u32)).filter(|&node| self.is_end(node)).collect();
        let mut ends = Ends::new(
            graph,
            (0..graph.nodes as u32).map(|node| node < graph.dummy && self.is_end(node)).collect(),
        );
        let mut fragment = vec![NONE; graph.nodes];
        while open.len() > 6 {
            open.iter().for_each(|&end| fragment[end as usize] = self.sets.find(end));
            let mut ways = Vec::with_capacity(open.len());
            for &from in &open {
                if ways.len() % 256 == 0 && control.should_stop() {
                    return None;
                }
                let nearest =
                    ends.nearest(from, from, |other| fragment[other as usize] != fragment[from as usize]);
                let allowed = nearest
                    .map(|to| (graph.cost(from, to), to))
                    .filter(|&(cost, _)| cost <= graph.instance.longest_cost());
                ways.extend(allowed.map(|(cost, to)| (stretch(cost, noise, rng), from, to)));
            }
            ways.sort_unstable();
            let linked = ways[..ways.len().div_ceil(2)].iter().filter(|&&(_, a, b)| self.link(a, b)).count();
            open.extract_if(.., |end| !self.is_end(*end)).for_each(|closed| ends.take(closed));
            // If all ends want the same few, the rounds would be as many as the ends.
            if linked * 40 <= open.len() {
                break;
            }
        }
        Some(())
    }

    /// Joins the fragments into a tour: it walks the fragment of node `first`, then the one with the nearest end, and
    /// so on. Returns `None` if stopped.
    ///
    /// `near` only saves searches, at the price of sometimes missing the very nearest.
    pub(crate) fn join(
        mut self,
        first: u32,
        near: Option<&Neighbors>,
        control: &dyn Control,
    ) -> Option<Vec<u32>> {
        let graph = self.graph;
        let mut ends = Ends::new(graph, (0..graph.nodes as u32).map(|node| self.is_end(node)).collect());
        // The dummy node is near everything, so it must not be found: its fragment goes first.
        let opening = self.sets.find(if graph.dummy == NONE { first } else { graph.dummy });
        let mut next =
            (0..graph.nodes as u32).find(|&node| self.is_end(node) && self.sets.find(node) == opening);
        let mut order = Vec::with_capacity(graph.nodes);
        while let Some(mut node) = next {
            ends.take(node);
            let mut before = NONE;
            loop {
                order.push(node);
                let Some(&onward) =
                    self.links[node as usize].iter().find(|&&other| other != before && other != NONE)
                else {
                    break;
                };
                (before, node) = (node, onward);
            }
            ends.take(node);
            let close =
                near.into_iter().flat_map(|near| near.of(node).iter().take(6)).map(|other| other.node);
            next = close.into_iter().find(|&other| ends.is_open[other as usize]);
            if next.is_none() && control.should_stop() {
                return None;
            }
            next = next.or_else(|| ends.nearest(node, first, |_| true));
        }
        Some(order)
    }
}

/// Raises a cost at random, by up to `noise` 256ths of its size.
fn stretch(cost: i64, noise: u32, rng: &mut Rng) -> i64 {
    cost + (cost.abs() + 1) * i64::from(rng.below(noise + 1)) / 256
}

/// The ends of fragments that can still be linked to, indexed for finding the nearest.
struct Ends<'a> {
    graph: &'a Graph,
    /// For each node, whether it is such an end.
    is_open: Vec<bool>,
    /// With a k-d tree, how many open ends each cell holds. Without one, a list of nodes that includes all open ends.
    index: Vec<u32>,
}

impl<'a> Ends<'a> {
    fn new(graph: &'a Graph, is_open: Vec<bool>) -> Self {
        let index = match &graph.tree {
            Some(tree) => tree.summarise(|node| u32::from(is_open[node]), |a, b| a + b),
            None => (0..graph.nodes as u32).collect(),
        };
        Self { graph, is_open, index }
    }

    /// Removes a node from the open ends, if it is one.
    fn take(&mut self, node: u32) {
        if std::mem::take(&mut self.is_open[node as usize])
            && let Some(tree) = self.graph.tree.as_ref().filter(|_| node < self.graph.dummy)
        {
            tree.cells_of(node).for_each(|cell| self.index[cell] -= 1);
        }
    }

    /// The nearest open end to `from` that `is_wanted`. All ends are equally near the dummy node, so from there it is
    /// the one nearest to the node `preferred`.
    fn nearest(&mut self, from: u32, preferred: u32, is_wanted: impl Fn(u32) -> bool) -> Option<u32> {
        if self.graph.only_roads().is_some() {
            return self.by_road(from);
        }
        let Some(tree) = &self.graph.tree else {
            self.index.retain(|&node| self.is_open[node as usize]);
            return self
                .index
                .iter()
                .copied()
                .filter(|&node| is_wanted(node))
                .min_by_key(|&node| (self.graph.cost(from, node), node.abs_diff(preferred)));
        };
        let from = if from < self.graph.dummy { from } else { preferred.min(from - 1) };
        let mut query =
            NearestEnd { ends: self, is_wanted, from, cost: i64::MAX, reach: f64::INFINITY, node: None };
        tree.search(&tree.places[from as usize], &mut query);
        query.node
    }

    /// In a sparse graph, the nearest open end that a road leads to, or else any. A directed city is only ever entered
    /// at its entry node.
    fn by_road(&mut self, from: u32) -> Option<u32> {
        let (graph, is_open) = (self.graph, |node: &u32| self.is_open[*node as usize]);
        let nearest =
            graph.others(from, graph.nodes as u32).filter(is_open).min_by_key(|&to| graph.cost(from, to));
        let mut rest = std::iter::from_fn(|| self.index.pop());
        nearest.or_else(|| rest.find(|to| is_open(to) && graph.cost(from, *to) < NO_EDGE))
    }
}

/// A k-d tree query for the open end that is cheapest to reach from one node.
struct NearestEnd<'a, Wanted> {
    /// A filter that says which ends may be chosen.
    is_wanted: Wanted,
    ends: &'a Ends<'a>,
    from: u32,
    /// The cost to the best end so far.
    cost: i64,
    /// The squared distance within which a cheaper node must lie.
    reach: f64,
    /// The best end so far.
    node: Option<u32>,
}

impl<Wanted: Fn(u32) -> bool> Query for NearestEnd<'_, Wanted> {
    fn wants(&self, cell: usize, _: &[Point; 2], square: f64) -> bool {
        square < self.reach && self.ends.index[cell] > 0
    }

    fn visit(&mut self, node: u32, square: f64) {
        let graph = self.ends.graph;
        if square < self.reach && self.ends.is_open[node as usize] && (self.is_wanted)(node) {
            let cost = if node == self.from { 0 } else { graph.cost(self.from, node) };
            if cost < self.cost {
                // Nothing is cheaper than a city at the very same place.
                let reach = if square == 0.0 { 0.0 } else { graph.instance.reach(cost - 1) };
                (self.cost, self.reach, self.node) = (cost, reach * reach, Some(node));
            }
        }
    }
}
