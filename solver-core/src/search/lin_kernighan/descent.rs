//! The Lin-Kernighan descent (1973), with 3-opt steps (Helsgaun 2000).
//!
//! A chain breaks the tour edge `t1 t2`. Each step then adds `t2 t3`, breaks `t3 t4`, adds `t4 t5` and breaks
//! `t5 t6`, among candidates and while the gain so far stays positive. If closing the tour to `t1` gains, the chain
//! is done. If not, the step with the most gain is made anyway, and `t6` is the next `t2`. An edge that the chain
//! has added is never broken. A chain that finds nothing is taken back.

use std::{collections::VecDeque, ops::Range};

use super::ring::Ring;
use crate::{
    Control,
    search::{control::NodeTour, graph::NONE, space::SearchSpace},
};

/// The most reversals that the [`Ring`] leaves pending after a gain. More would slow every query by more than carrying
/// them out costs.
const PENDING: usize = 10;

/// How many tries a chain may take on average before chains are cut to [`SHALLOW`] steps. Each chain adds this to a
/// budget, which can save up a thousand times as much. That keeps the search quick on cities in a line, where nearly
/// every chain would run to the full depth and find nothing.
const ALLOWANCE: u64 = 150;
/// The most steps in a chain while recent chains have averaged more than [`ALLOWANCE`] tries.
const SHALLOW: u32 = 4;

/// A tour that Lin-Kernighan is improving, with the queue of nodes that may still start a gaining chain.
pub(super) struct Descent<'a> {
    pub(super) space: &'a SearchSpace,
    pub(super) ring: Ring,
    /// The cost of the tour.
    pub(super) cost: i64,
    /// How many steps have been evaluated.
    pub(super) tries: u64,
    /// How many chains have shortened the tour.
    pub(super) conversions: u64,
    /// The most steps in a chain.
    depth: u32,
    /// The budget for deep chains: once `tries` has reached this, chains have at most [`SHALLOW`] steps.
    deep_until: u64,
    /// Nodes to start chains from.
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    /// The edges that the current chain has added, which it must not break again.
    added: Vec<(u32, u32)>,
}

/// One 2-opt or 3-opt step of a chain.
#[derive(Clone, Copy)]
struct Step {
    /// The nodes `t3`, `t4`, `t5` and `t6`.
    t: [u32; 4],
    shape: Shape,
    /// The chain's gain in weight after this step, before the edge that closes the tour is paid for.
    gain: i64,
}

/// How a step's nodes lie on the tour, which decides the 2-opt exchanges that carry it out.
#[derive(Clone, Copy)]
enum Shape {
    /// One 2-opt move, with no `t5` and `t6`.
    Single,
    /// One 2-opt move and then another.
    Double,
    /// A 3-opt move that reverses, each in its place, the two stretches between `t2` and `t3`.
    Turned,
    /// A 3-opt move in which the two stretches between `t2` and `t3` change places.
    Swapped,
}

impl<'a> Descent<'a> {
    /// Starts from the tour `order`, with no node queued. Chains will have up to `depth` steps.
    pub(super) fn new(space: &'a SearchSpace, order: Vec<u32>, depth: u32) -> Self {
        let (cost, is_queued) = (space.graph.cost_of(&order), vec![false; order.len()]);
        let ring = Ring::new(order, |a, b| space.weight(a, b));
        Self {
            space,
            ring,
            cost,
            tries: 0,
            conversions: 0,
            depth,
            deep_until: 1000 * ALLOWANCE,
            queue: VecDeque::new(),
            is_queued,
            added: Vec::new(),
        }
    }

    /// Queues a node to start a chain from, unless it is queued already.
    pub(super) fn enqueue(&mut self, node: u32) {
        if !std::mem::replace(&mut self.is_queued[node as usize], true) {
            self.queue.push_back(node);
        }
    }

    /// Tries chains from up to `most` queued nodes, and queues the nodes that a gain touches. Returns whether the queue
    /// is empty.
    pub(super) fn descend(&mut self, most: u32) -> bool {
        for _ in 0..most {
            let Some(t1) = self.queue.pop_front() else { return true };
            self.is_queued[t1 as usize] = false;
            let mark = self.ring.mark();
            if self
                .ring
                .links(t1)
                .into_iter()
                .any(|t2| !self.space.graph.is_fixed(t1, t2) && self.chain(t1, t2))
            {
                for node in self.ring.touched(mark) {
                    if !std::mem::replace(&mut self.is_queued[node as usize], true) {
                        self.queue.push_back(node);
                    }
                }
                self.conversions += 1;
                self.ring.settle(PENDING);
            }
        }
        self.queue.is_empty()
    }

    /// Empties the queue of nodes to start chains from, which ends the descent early.
    pub(super) fn give_up(&mut self) {
        self.queue.drain(..).for_each(|node| self.is_queued[node as usize] = false);
    }

    /// Runs a part of the first descent: improves the tour from each node `first + step` in turn, wrapping around, for
    /// the given `steps`. Its moves cannot be taken back. Returns false if stopped.
    pub(super) fn descend_from(&mut self, first: u32, steps: Range<u32>, control: &dyn Control) -> bool {
        // Going through the nodes in order, each with all that follows from it, keeps the work in one place in memory.
        // Those still to come count as queued.
        let (n, mut due) = (self.is_queued.len() as u32, self.tries);
        let node = |step: u32| if first + step >= n { first + step - n } else { first + step };
        (steps.start..n).for_each(|step| self.is_queued[node(step) as usize] = true);
        for node in steps.map(node) {
            self.queue.push_back(node);
            loop {
                let is_done = self.descend(1);
                self.ring.commit();
                if self.tries >= due {
                    due = self.tries + 20_000;
                    if control.should_stop() {
                        return false;
                    }
                    self.show(control);
                }
                if is_done {
                    break;
                }
            }
        }
        true
    }

    /// Shows the current tour to the control, if that wants it.
    pub(super) fn show(&self, control: &dyn Control) {
        self.space.show(self.cost, || self.ring.order(), control);
    }

    /// The current tour with its cost and counters. `complete` is false if the search was stopped.
    pub(super) fn outcome(&self, complete: bool) -> NodeTour {
        NodeTour {
            order: self.ring.order(),
            cost: self.cost,
            tries: self.tries,
            conversions: self.conversions,
            complete,
        }
    }

    /// Runs one chain that begins by breaking the edge from `t1` to `t2`. Returns whether it shortened the tour; if
    /// not, the tour is as it was.
    fn chain(&mut self, t1: u32, mut t2: u32) -> bool {
        let (mark, mut gain) = (self.ring.mark(), self.space.weight(t1, t2));
        self.added.clear();
        self.deep_until = (self.deep_until + ALLOWANCE)
            .clamp(self.tries.saturating_sub(1000 * ALLOWANCE), self.tries + 1000 * ALLOWANCE);
        let depth = if self.tries < self.deep_until { self.depth } else { self.depth.min(SHALLOW) };
        for steps_left in (0..depth).rev() {
            let (step, closed) = self.best_step(t1, t2, gain);
            if closed <= 0 && (step.t[0] == NONE || steps_left == 0) {
                break;
            }
            self.make(t1, t2, step);
            if closed > 0 {
                self.cost -= closed / self.space.penalties.precision;
                return true;
            }
            self.added.extend([(t2, step.t[0]), (step.t[1], step.t[2])]);
            (t2, gain) = (step.t[3], step.gain);
        }
        self.ring.take_back(mark);
        false
    }

    /// Chooses the next step of a chain that has gained `g0` so far. Returns the first step that gains once the tour is
    /// closed, with that gain; or else the step with the most gain before closing, with 0.
    fn best_step(&mut self, t1: u32, t2: u32, g0: i64) -> (Step, i64) {
        let (space, ring, graph) = (self.space, &self.ring, &self.space.graph);
        let at2 = ring.see(t2);
        // The side of a node that leads away from `t1`, and how far a position is from `t2` in that direction.
        let (onward, n) = (usize::from(at2.links[0] == t1), graph.nodes as u32);
        let distance = |position: u32| {
            let offset = if onward == 1 {
                position.wrapping_sub(at2.position)
            } else {
                at2.position.wrapping_sub(position)
            };
            offset.min(offset.wrapping_add(n))
        };
        let is_added = |a: u32, b: u32| self.added.iter().any(|&edge| edge == (a, b) || edge == (b, a));
        // No edge that closes the tour is likely to weigh less than this.
        let floor = space.candidates.of(t1).first().map_or(i64::MIN, |lightest| lightest.cost);
        let mut best = Step { t: [NONE; 4], shape: Shape::Single, gain: floor };
        let mut tries = 1;
        for to3 in space.candidates.of(t2) {
            let (t3, g1) = (to3.node, g0 - to3.cost);
            if g1 <= 0 {
                break;
            } else if at2.links.contains(&t3) {
                continue;
            }
            let at3 = ring.see(t3);
            let far3 = distance(at3.position);
            for closes in [true, false] {
                let side = onward ^ usize::from(closes);
                let (t4, g2) = (at3.links[side], g1 + at3.weights[side]);
                if graph.is_fixed(t3, t4) || is_added(t3, t4) {
                    continue;
                }
                if closes && g2 > floor && g2 > space.weight(t4, t1) {
                    self.tries += tries;
                    return (
                        Step { t: [t3, t4, NONE, NONE], shape: Shape::Single, gain: g2 },
                        g2 - space.weight(t4, t1),
                    );
                }
                let links4 = ring.links(t4);
                for to5 in space.candidates.of(t4) {
                    let (t5, g3) = (to5.node, g2 - to5.cost);
                    if g3 <= 0 {
                        break;
                    } else if links4.contains(&t5) || t5 == t1 || g3 + ring.heavier(t5) <= floor {
                        continue;
                    }
                    tries += 1;
                    let at5 = ring.see(t5);
                    let is_between = distance(at5.position) < far3;
                    let ways: &[(usize, Shape)] = match (closes, is_between) {
                        (true, true) => &[(0, Shape::Double)],
                        (true, false) => &[(1, Shape::Double)],
                        (false, true) if t5 == t2 => &[(0, Shape::Swapped)],
                        (false, true) => &[(0, Shape::Swapped), (1, Shape::Turned)],
                        (false, false) => &[],
                    };
                    for &(back, shape) in ways {
                        let (t6, g4) = (at5.links[onward ^ back], g3 + at5.weights[onward ^ back]);
                        if g4 <= floor || graph.is_fixed(t5, t6) {
                            continue;
                        }
                        let (step, closed) =
                            (Step { t: [t3, t4, t5, t6], shape, gain: g4 }, g4 - space.weight(t6, t1));
                        if closed > 0 {
                            self.tries += tries;
                            return (step, closed);
                        } else if g4 > best.gain && !is_added(t5, t6) {
                            best = step;
                        }
                    }
                }
            }
        }
        self.tries += tries;
        (best, 0)
    }

    /// Carries out a step as one to three 2-opt exchanges.
    fn make(&mut self, t1: u32, t2: u32, Step { t: [t3, t4, t5, t6], shape, .. }: Step) {
        let exchanges: &[[u32; 4]] = match shape {
            Shape::Single => &[[t1, t2, t4, t3]],
            Shape::Double => &[[t1, t2, t4, t3], [t1, t4, t6, t5]],
            Shape::Turned => &[[t1, t2, t6, t5], [t2, t5, t3, t4]],
            Shape::Swapped => &[[t1, t2, t3, t4], [t1, t3, t6, t5], [t3, t5, t2, t4]],
        };
        exchanges.iter().for_each(|&nodes| self.exchange(nodes));
    }

    /// Replaces the edges `ab` and `cd` by `ac` and `bd`. It leaves `cost` for the caller to update.
    pub(super) fn exchange(&mut self, nodes @ [a, b, c, d]: [u32; 4]) {
        self.ring.exchange(nodes, [self.space.weight(a, c), self.space.weight(b, d)]);
    }
}
