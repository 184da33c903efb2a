//! The shortest tour in the *union* of a tour and some other edges, by dynamic programming (Cook and Seymour 2003).
//!
//! Two good tours differ in many small places. Some differences gain and some lose, and mostly they must be taken
//! together, or the tour splits. Crossover seldom finds such a set. But a union is sparse and nearly planar, so it can
//! be built up from *parts* that each meet the rest at few nodes, their *ports*.
//!
//! 1. The [`network`] is the union, with each path contracted that no other edge touches.
//! 2. A [`tree`] says in which order to join its edges into ever larger parts.
//! 3. Each part gets a [`table`] of the cheapest way for each *pattern*: which ports its paths connect.
//! 4. A [`join`] makes a part's table from those of its halves. The last table holds the best tour.
//!
//! A table keeps at most a *beam* of patterns, which bounds the work. If none had to drop a pattern, the result is the
//! best tour in the union. Otherwise another *pass*, along another tree, may find more. The tour's own pattern is never
//! dropped, so no pass makes it longer.

mod census;
mod join;
mod network;
mod table;
#[cfg(test)]
mod tests;
mod tree;

use std::sync::{Mutex, OnceLock, PoisonError};

pub(crate) use self::census::Census;
use self::{
    join::{Joiner, Origins},
    network::Network,
    table::Table,
    tree::Tree,
};
use super::{control::NodeTour, random::Rng, space::SearchSpace, team::Team};
use crate::{Control, model::tour::edges};

/// An edge as its two nodes, the lower first.
pub(crate) type Edge = (u32, u32);

/// The most patterns that a table may keep, so that 16 bits can number them.
const WIDEST_BEAM: usize = 1 << 15;
/// The beam (the most patterns in a table) of a merge's first pass. Narrower beams are hardly quicker.
const FIRST_BEAM: usize = 256;
/// After a pass of a merge that gains nothing, the beam becomes this many times as wide.
const BEAM_GROWTH: usize = 3;
/// How many of the network's links a thread takes at a time, when a pass is shared among threads.
const LINKS_AT_ONCE: usize = 64;
/// The units of work that a pass is charged for each link, whatever the beam. One unit is trying one pair of patterns.
const WORK_PER_LINK: u64 = 50;

/// Shortens a tour by searching its union with other edges, in one pass or several.
pub(crate) struct Shortener<'a> {
    space: &'a SearchSpace,
    control: &'a dyn Control,
    team: Team<'a>,
    /// The buffers for joining tables, one set for each thread.
    joiners: Vec<Joiner>,
    /// The shortest tour so far.
    tour: NodeTour,
    /// The units of work so far. They stand in for time, so that results do not depend on a clock.
    work: u64,
}

/// The result of one pass over a union, which decides whether another is worth making.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pass {
    /// The pass searched the whole union, so the tour is now the shortest in it.
    Exact,
    /// The tour is shorter, and the union may hold a still shorter one.
    Gained,
    /// The tour is no shorter, though the union may hold one that is.
    Failed,
}

/// The edges of a closed tour.
pub(crate) fn edges_of(order: &[u32]) -> impl Iterator<Item = Edge> {
    edges(order).map(|(a, b)| (a.min(b), a.max(b)))
}

impl<'a> Shortener<'a> {
    pub(crate) fn new(space: &'a SearchSpace, tour: NodeTour, control: &'a dyn Control) -> Self {
        let joiners = (0..control.threads()).map(|_| Joiner::default()).collect();
        Self { space, control, team: Team::new(control.threads(), control), joiners, tour, work: 0 }
    }

    /// Makes passes over the union of the tour and `others`, with ever wider beams, until one is exact or the work so
    /// far would pass `most_work`.
    pub(crate) fn merge(&mut self, mut others: Vec<Edge>, most_work: u64, rng: &mut Rng) {
        others.extend(edges_of(&self.tour.order));
        let mut beam = FIRST_BEAM;
        while beam <= WIDEST_BEAM && !self.control.should_stop() {
            let before = self.work;
            let growth = match self.pass(others.iter().copied(), beam, rng) {
                Pass::Exact => return,
                Pass::Gained => 1,
                Pass::Failed => BEAM_GROWTH,
            };
            beam *= growth;
            if self.work + (self.work - before) * growth as u64 > most_work {
                return;
            }
        }
    }

    /// Looks once for a shorter tour in the union of the tour and `others`, which may repeat.
    pub(crate) fn pass(&mut self, others: impl Iterator<Item = Edge>, beam: usize, rng: &mut Rng) -> Pass {
        let (graph, seed) = (&self.space.graph, rng.next());
        if self.control.should_stop() {
            return Pass::Failed;
        }
        let Some(network) = Network::new(graph, &self.tour.order, others) else { return Pass::Exact };
        let tree = Tree::new(&network, seed, self.control);
        let origins = self.fill_tables(&network, &tree, beam.min(WIDEST_BEAM), seed);
        let pairs: u64 = origins.iter().filter_map(OnceLock::get).map(|origins| origins.pairs).sum();
        self.work += pairs + WORK_PER_LINK * network.links.len() as u64;
        self.tour.tries += pairs;
        // Patterns are matched by a hash, so the result is checked.
        let order = network.expand(&self.tour.order, &chosen_links(&network, &tree, &origins));
        let found = order.filter(|order| graph.admits(order)).map(|order| (graph.cost_of(&order), order));
        let Some((cost, order)) = found.filter(|&(cost, _)| cost <= self.tour.cost) else {
            debug_assert!(false, "a pass has lost the tour");
            return Pass::Failed;
        };
        let has_gained = cost < self.tour.cost;
        (self.tour.order, self.tour.cost) = (order, cost);
        self.tour.conversions += u64::from(has_gained);
        self.space.show(cost, || self.tour.order.clone(), self.control);
        let is_whole = |origins: &OnceLock<Origins>| origins.get().is_some_and(|origins| origins.is_whole);
        match tree.roots.len() == 1 && origins.iter().all(is_whole) {
            true => Pass::Exact,
            false if has_gained => Pass::Gained,
            false => Pass::Failed,
        }
    }

    /// Works out the table of each of the tree's joins, and returns where its patterns come from. Of the two threads
    /// that finish a join's halves, the later one goes on to do the join.
    fn fill_tables(
        &mut self,
        network: &Network,
        tree: &Tree,
        beam: usize,
        seed: u64,
    ) -> Vec<OnceLock<Origins>> {
        let origins: Vec<OnceLock<Origins>> = tree.joins.iter().map(|_| OnceLock::new()).collect();
        let waiting: Vec<Mutex<Option<Box<Table>>>> = tree.joins.iter().map(|_| Mutex::default()).collect();
        let (links, control) = (tree.links_in_order(), self.control);
        let climb = |joiner: &mut Joiner, link: u32| {
            let (mut part, mut table) = (link, Box::new(Table::of_link(network, link)));
            while let Some(number) = tree.join_of(part) {
                let mut slot = waiting[number].lock().unwrap_or_else(PoisonError::into_inner);
                let Some(other) = slot.take() else { return *slot = Some(table) };
                let halves =
                    if tree.joins[number][0] == part { [&*table, &other] } else { [&*other, &table] };
                let (joined, from) = joiner.join(network, halves, beam, Rng::new(seed, number as u32));
                (part, *table) = (tree.part_of(number), joined);
                if origins[number].get_or_init(|| from).pairs > FIRST_BEAM as u64 && control.should_stop() {
                    return;
                }
            }
        };
        let shares = links.chunks(LINKS_AT_ONCE).take_while(|_| !control.should_stop());
        self.team.for_each(&mut self.joiners, shares, |joiner, links| {
            links.iter().for_each(|&link| climb(joiner, link));
        });
        origins
    }

    /// The units of work so far.
    pub(crate) fn work(&self) -> u64 {
        self.work
    }

    pub(crate) fn tour(&self) -> &NodeTour {
        &self.tour
    }

    /// Replaces the current tour by `order` if that is shorter. Returns the edges of the tour that lost, so that they
    /// can stay in the union.
    pub(crate) fn offer(&mut self, mut order: Vec<u32>) -> Vec<Edge> {
        let cost = self.space.graph.cost_of(&order);
        if cost < self.tour.cost {
            self.tour.cost = cost;
            std::mem::swap(&mut self.tour.order, &mut order);
        }
        edges_of(&order).collect()
    }

    pub(crate) fn into_tour(self) -> NodeTour {
        NodeTour { complete: self.tour.complete && !self.control.should_stop(), ..self.tour }
    }
}

/// Traces the best tour back through the joins, and returns for each link whether that tour has it. It starts from the
/// tour's own pattern in each root, and in each part whose join was not reached before a stop.
fn chosen_links(network: &Network, tree: &Tree, origins: &[OnceLock<Origins>]) -> Vec<bool> {
    let mut patterns = vec![Table::OWN as u16; network.links.len() + tree.joins.len()];
    for (number, halves) in tree.joins.iter().enumerate().rev() {
        let Some(origins) = origins[number].get() else { continue };
        let from = origins.patterns[usize::from(patterns[tree.part_of(number) as usize])];
        (0..2).for_each(|half| patterns[halves[half] as usize] = from[half]);
    }
    let is_chosen =
        |(link, pattern): (&network::Link, u16)| link.is_own == (usize::from(pattern) == Table::OWN);
    network.links.iter().zip(patterns).map(is_chosen).collect()
}
