//! Finding a tour that keeps to a sparse graph's roads: a Hamiltonian cycle, close to a tour that nearly is one.
//!
//! Without its other edges the tour is a set of paths. Walks that add and remove roads in turn join the loose ends,
//! as in matching, until every node lies on a cycle. Closed walks of the same kind then merge the cycles. Each walk is
//! a shortest one, found breadth first, so most of the tour stays as it was.

use crate::{
    Control,
    model::{instance::Adjacency, sets::Sets},
    search::{
        graph::{Graph, NONE},
        random::Rng,
    },
};

/// The budget of one [`mend`], in visits to nodes for each node of the graph. It gets [`extra_visits`] more.
const VISITS_PER_NODE: u64 = 400;
/// Up to this many nodes, set-up tests whether mending ever succeeds, because its extra visits would be most of a
/// search's time.
const PROBED_NODES: usize = 2500;
/// How many tours set-up tries to mend. If all fail, the roads seem to hold no tour.
const PROBES: u32 = 8;
/// Where the roads seem to hold no tour, the budget of visits is divided by this.
const HOPELESS_PARTS: u64 = 64;
/// How many nodes the search for a walk may visit at first. Each failure doubles that.
const NEARBY: usize = 32;
/// A walk that leaves more cycles than before is still kept one time in this many, so that merging can escape dead
/// ends.
const SETBACKS: u32 = 16;

/// A set of paths and cycles that covers all nodes and uses only roads and fixed edges. Mending turns it into one
/// cycle.
struct Cover<'a> {
    graph: &'a Graph,
    roads: &'a Adjacency,
    rng: &'a mut Rng,
    /// Each node's two neighbours. A loose end, where a path stops, has [`NONE`] for one or both.
    links: Vec<[u32; 2]>,
    /// For each node: the number of the last search that removed one of its edges, and the edge whose adding forced
    /// that.
    reached: Vec<(u32, [u32; 2])>,
    /// The number of the current breadth-first search, so that `reached` need not be cleared.
    searches: u32,
    /// The nodes that the current search has reached, in that order.
    queue: Vec<u32>,
    /// What is left of the budget, in visits to nodes.
    visits_left: u64,
}

/// The visits that a [`mend`] gets whatever the graph's size: a million, or fewer below 50 nodes, where they would only
/// repeat themselves.
fn extra_visits(nodes: usize) -> u64 {
    (8 * nodes.min(50).pow(3)) as u64
}

/// Chooses the budget of visits for each [`mend`] on this graph. It is small if mending fails on several tours that
/// `rough` makes. Returns `None` if stopped.
pub(crate) fn visits(
    graph: &Graph,
    rough: impl Fn(&mut Rng) -> Option<Vec<u32>>,
    control: &dyn Control,
) -> Option<u64> {
    let visits = VISITS_PER_NODE * graph.nodes as u64 + extra_visits(graph.nodes);
    let Some(roads) = graph.roads.as_ref().filter(|_| graph.nodes <= PROBED_NODES) else {
        return Some(visits);
    };
    for mut rng in (0..PROBES).map(|probe| Rng::new(0, probe)) {
        let order = rough(&mut rng)?;
        let is_on_roads = crate::model::tour::edges(&order).all(|edge| is_road(graph, roads, edge));
        if is_on_roads || mend(graph, &order, visits, &mut rng, control).is_some() {
            return Some(visits);
        }
    }
    (!control.should_stop()).then_some(visits / HOPELESS_PARTS)
}

/// Whether a mended tour may have this edge: it is a road, or fixed.
fn is_road(graph: &Graph, roads: &Adjacency, (a, b): (u32, u32)) -> bool {
    graph.is_fixed(a, b) || roads.of(a.min(b)).contains(&a.max(b))
}

/// Turns `order` into a similar tour of only roads and fixed edges. Returns `None` if it is one already, or if none is
/// found within the budget of `visits` to nodes.
pub(super) fn mend(
    graph: &Graph,
    order: &[u32],
    visits: u64,
    rng: &mut Rng,
    control: &dyn Control,
) -> Option<Vec<u32>> {
    let (roads, n) = (graph.roads.as_ref()?, graph.nodes);
    let mut cover = Cover {
        graph,
        roads,
        rng,
        links: vec![[NONE; 2]; n],
        reached: vec![(0, [NONE; 2]); n],
        searches: 0,
        queue: Vec::new(),
        visits_left: visits,
    };
    let on_roads = crate::model::tour::edges(order).filter(|&edge| is_road(graph, roads, edge));
    on_roads.for_each(|(a, b)| _ = cover.relink(a, b, true));
    if !(0..n as u32).any(|node| cover.is_loose(node)) {
        return None;
    }
    cover.join_ends(control)?;
    cover.merge_cycles(control)
}

impl Cover<'_> {
    /// Whether a node has fewer than two edges.
    fn is_loose(&self, node: u32) -> bool {
        self.links[node as usize].contains(&NONE)
    }

    /// Takes visits from the budget. Returns `None` once that is used up.
    fn spend(&mut self, visits: usize) -> Option<()> {
        self.visits_left = self.visits_left.checked_sub(visits as u64 + 1)?;
        Some(())
    }

    /// Adds or removes an edge, and says whether that was possible.
    fn relink(&mut self, a: u32, b: u32, adds: bool) -> bool {
        let has_edge = self.links[a as usize].contains(&b);
        let fits = if adds { !has_edge && self.is_loose(a) && self.is_loose(b) } else { has_edge };
        for (own, other) in [(a, b), (b, a)].into_iter().filter(|_| fits) {
            let (old, new) = if adds { (NONE, other) } else { (other, NONE) };
            let slots = &mut self.links[own as usize];
            slots[usize::from(slots[0] != old)] = new;
        }
        fits
    }

    /// Applies a walk: adds its first, third and later odd edges, and removes the even ones; or the reverse if it
    /// `undoes`. Returns false, and changes nothing, if that is impossible, as when it takes an edge twice.
    fn follow(&mut self, walk: &[u32], undoes: bool) -> bool {
        let before: Vec<_> = walk.iter().map(|&node| self.links[node as usize]).collect();
        let edges = |first: bool| walk.windows(2).skip(usize::from(first)).step_by(2);
        let fits = edges(!undoes).all(|edge| self.relink(edge[0], edge[1], false))
            && edges(undoes).all(|edge| self.relink(edge[0], edge[1], true));
        if !fits {
            walk.iter().zip(before).for_each(|(&node, links)| self.links[node as usize] = links);
        }
        fits
    }

    /// Finds a shortest walk from `source` that adds and removes edges in turn, visiting at most `most` nodes. Its
    /// first road must lead to a node that `opens` accepts, and its last to one that `ends` accepts.
    fn search(
        &mut self,
        source: u32,
        most: usize,
        opens: impl Fn(u32) -> bool,
        ends: impl Fn(&Self, u32) -> bool,
    ) -> Option<Vec<u32>> {
        self.searches += 1;
        self.queue.clear();
        self.queue.push(source);
        self.reached[source as usize] = (self.searches, [NONE; 2]);
        for next in 0..most {
            let from = *self.queue.get(next)?;
            let roads = self.roads.of(from);
            let (early, late) = roads.split_at(self.rng.below(roads.len() as u32) as usize);
            for &to in late.iter().chain(early) {
                if self.links[from as usize].contains(&to) || (from == source && !opens(to)) {
                    continue;
                } else if ends(self, to) {
                    return Some([self.walk_to(from), vec![to]].concat());
                }
                let [a, b] = self.links[to as usize];
                for freed in if self.rng.below(2) == 0 { [a, b] } else { [b, a] } {
                    let is_new = freed != NONE && self.reached[freed as usize].0 != self.searches;
                    if is_new && !self.graph.is_fixed(to, freed) {
                        self.reached[freed as usize] = (self.searches, [from, to]);
                        self.queue.push(freed);
                    }
                }
            }
        }
        None
    }

    /// The walk by which the last search reached a node, from that search's source.
    fn walk_to(&self, mut node: u32) -> Vec<u32> {
        let mut walk = vec![node];
        while let (_, [from, to]) = self.reached[node as usize]
            && from != NONE
        {
            walk.extend([to, from]);
            node = from;
        }
        walk.reverse();
        walk
    }

    /// Joins loose ends by walks until every node lies on a cycle. Returns `None` if stopped or out of visits.
    fn join_ends(&mut self, control: &dyn Control) -> Option<()> {
        let mut loose: Vec<u32> = (0..self.links.len() as u32).filter(|&node| self.is_loose(node)).collect();
        let mut most = NEARBY;
        while !loose.is_empty() {
            self.rng.shuffle(&mut loose);
            for source in std::mem::take(&mut loose) {
                if control.should_stop() {
                    return None;
                } else if !self.is_loose(source) {
                    continue;
                }
                let ends = |cover: &Self, to: u32| {
                    cover.is_loose(to) && (to != source || cover.links[to as usize] == [NONE; 2])
                };
                let walk = self.search(source, most, |_| true, ends);
                self.spend(self.queue.len())?;
                // An odd cycle can hide a walk from this search, but not from all places that the end can move to.
                if !walk.is_some_and(|walk| self.follow(&walk, false)) && self.queue.len() < most {
                    let moved = self.queue[self.rng.below(self.queue.len() as u32) as usize];
                    self.follow(&self.walk_to(moved), false);
                    loose.extend((moved != source).then_some(moved));
                }
                loose.push(source);
            }
            loose.retain(|&node| self.is_loose(node));
            loose.sort_unstable();
            loose.dedup();
            most = most.saturating_mul(2);
        }
        Some(())
    }

    /// The cycles, smallest first.
    fn cycles(&self) -> Vec<Vec<u32>> {
        let (mut cycles, mut is_seen) = (Vec::new(), vec![false; self.links.len()]);
        for first in 0..self.links.len() as u32 {
            let (mut cycle, mut node, mut before) = (Vec::new(), first, NONE);
            while !std::mem::replace(&mut is_seen[node as usize], true) {
                cycle.push(node);
                let [a, b] = self.links[node as usize];
                (before, node) = (node, if a == before { b } else { a });
            }
            cycles.extend((!cycle.is_empty()).then_some(cycle));
        }
        cycles.sort_by_key(Vec::len);
        cycles
    }

    /// Merges the cycles by closed walks, and returns the one that is left. Returns `None` if stopped or out of visits.
    fn merge_cycles(&mut self, control: &dyn Control) -> Option<Vec<u32>> {
        let (mut cycles, mut labels, mut failures) = (self.cycles(), vec![0; self.links.len()], 0);
        while cycles.len() > 1 && !control.should_stop() {
            self.spend(labels.len() / 4)?;
            for (cycle, label) in cycles.iter().zip(0..) {
                cycle.iter().for_each(|&node| labels[node as usize] = label);
            }
            // A walk that cuts no cycle twice is sure to merge them. Of the others, only a trace can tell.
            let (mut merged, mut doubtful, mut gains) = (Sets::new(cycles.len()), Vec::new(), 0);
            for cycle in &cycles[..cycles.len() - 1] {
                let Some(walk) = self.walk_from(cycle, &labels, NEARBY << failures.min(20))? else {
                    continue;
                };
                let mut cut: Vec<u32> =
                    walk[1..].iter().step_by(2).map(|&node| merged.find(labels[node as usize])).collect();
                cut.sort_unstable();
                if cut.windows(2).any(|pair| pair[0] == pair[1]) {
                    doubtful.push(walk);
                } else if self.follow(&walk, false) {
                    gains += cut.iter().filter(|&&label| merged.join(cut[0], label)).count();
                }
            }
            failures = if gains + doubtful.len() == 0 { failures + 1 } else { failures.max(1) - 1 };
            // With many cycles, several doubtful walks at once mostly gain.
            self.rng.shuffle(&mut doubtful);
            doubtful.truncate(1 + self.rng.below(cycles.len() as u32 / 4 + 1) as usize);
            doubtful.retain(|walk| self.follow(walk, false));
            let traced = self.cycles();
            if traced.len() + gains <= cycles.len() || self.rng.below(SETBACKS) == 0 {
                cycles = traced;
            } else {
                doubtful.iter().rev().for_each(|walk| _ = self.follow(walk, true));
                cycles = if gains > 0 { self.cycles() } else { cycles };
            }
        }
        cycles.pop().filter(|_| cycles.is_empty())
    }

    /// Looks for a closed walk that leaves a cycle at a random node and ends by removing one of that node's edges.
    /// `Some(None)` means that this attempt failed, and `None` that mending should give up.
    fn walk_from(&mut self, cycle: &[u32], labels: &[u32], most: usize) -> Option<Option<Vec<u32>>> {
        let is_outside = |node: u32| labels[node as usize] != labels[cycle[0] as usize];
        let (early, late) = cycle.split_at(self.rng.below(cycle.len() as u32) as usize);
        let is_exit = |node: &&u32| self.roads.of(**node).iter().any(|&other| is_outside(other));
        let source = *late.iter().chain(early).find(is_exit)?;
        let [a, b] = self.links[source as usize];
        let has_spare =
            |node: u32| self.roads.of(node).iter().any(|to| !self.links[node as usize].contains(to));
        let sides = if self.rng.below(2) == 0 { [a, b] } else { [b, a] };
        let Some(target) =
            sides.into_iter().find(|&node| !self.graph.is_fixed(source, node) && has_spare(node))
        else {
            return Some(None);
        };
        let walk = self.search(source, most, is_outside, |_, to| to == target);
        self.spend(self.queue.len())?;
        Some(walk.map(|walk| [walk, vec![source]].concat()))
    }
}
