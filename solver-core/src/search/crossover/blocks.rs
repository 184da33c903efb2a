//! Sets of AB-cycles that belong together, for the second stage (Nagata and Kobayashi's block2 strategy).
//!
//! A node that lies on two cycles, of which just one is applied, is *exposed*, and tends to split the tour. So a set,
//! or *block*, starts from one cycle, and a short tabu search adds and drops cycles that touch it, to leave as few
//! exposed nodes as it can.

use super::cycles::Cycles;
use crate::search::{graph::NONE, random::Rng};

/// The tabu search ends after this many steps in a row without a better set.
const PATIENCE: u32 = 20;

/// Chooses *blocks*, the sets of AB-cycles that a child applies together, for one pair of parents. Its buffers are
/// reused from pair to pair.
pub(super) struct Blocks {
    /// Scratch for [`Self::prepare`]: the last cycle seen on each node.
    seen: Vec<u32>,
    /// Each cycle's *contacts*: for each node that it shares with another cycle, that other cycle.
    contacts: Vec<Vec<u32>>,
    /// For each cycle: whether it is in the set, how many contacts it has with the set, and the step until which it is
    /// tabu (0 if the search has not reached it).
    states: Vec<(bool, i32, u32)>,
    /// The cycles that the search has reached. Only they can move, and only their states need resetting.
    reached: Vec<u32>,
}

impl Blocks {
    pub(super) fn new(nodes: usize) -> Self {
        Self { seen: vec![NONE; nodes], contacts: Vec::new(), states: Vec::new(), reached: Vec::new() }
    }

    /// Finds which cycles share nodes. Call it once for a pair of parents, before [`Self::choose`].
    pub(super) fn prepare(&mut self, cycles: &Cycles) {
        self.contacts.iter_mut().for_each(Vec::clear);
        self.contacts.resize(cycles.len().max(self.contacts.len()), Vec::new());
        self.states.resize(cycles.len(), (false, 0, 0));
        for cycle in 0..cycles.len() as u32 {
            for &node in cycles.get(cycle as usize) {
                let other = std::mem::replace(&mut self.seen[node as usize], cycle);
                if other != NONE && other != cycle {
                    self.contacts[cycle as usize].push(other);
                    self.contacts[other as usize].push(cycle);
                }
            }
        }
        cycles.differing.iter().for_each(|&node| self.seen[node as usize] = NONE);
    }

    /// Fills `best` with the block around the cycle `centre` that has the fewest exposed nodes found.
    pub(super) fn choose(&mut self, cycles: &Cycles, centre: u32, rng: &mut Rng, best: &mut Vec<u32>) {
        self.reached.push(centre);
        self.states[centre as usize].2 = u32::MAX;
        let mut exposed = self.toggle(centre);
        for i in 0..self.contacts[centre as usize].len() {
            let other = self.contacts[centre as usize][i];
            let is_smaller = cycles.get(other as usize).len() < cycles.get(centre as usize).len();
            if is_smaller && !self.states[other as usize].0 && rng.below(2) == 0 {
                exposed += self.toggle(other);
            }
        }
        let (mut least, mut idle) = (i32::MAX, 0);
        for step in 2.. {
            if exposed < least {
                (least, idle) = (exposed, 0);
                best.clear();
                best.extend(self.reached.iter().filter(|&&cycle| self.states[cycle as usize].0));
            }
            idle += 1;
            let moves = self.reached.iter().filter(|&&cycle| cycle != centre).filter_map(|&cycle| {
                let ((is_in, contacts, until), change) = (self.states[cycle as usize], self.change(cycle));
                ((is_in || contacts > 0) && (until < step || exposed + change < least))
                    .then_some((change, cycle))
            });
            let Some((_, cycle)) = moves.min().filter(|_| idle <= PATIENCE && least > 0) else { break };
            exposed += self.toggle(cycle);
            self.states[cycle as usize].2 = step + 1 + rng.below(10);
        }
        self.reached.drain(..).for_each(|cycle| self.states[cycle as usize] = (false, 0, 0));
    }

    /// How the number of exposed nodes changes if a cycle enters or leaves the set.
    fn change(&self, cycle: u32) -> i32 {
        let (is_in, with_set, _) = self.states[cycle as usize];
        (self.contacts[cycle as usize].len() as i32 - 2 * with_set) * if is_in { -1 } else { 1 }
    }

    /// Moves a cycle into or out of the set, and returns the change in the number of exposed nodes.
    fn toggle(&mut self, cycle: u32) -> i32 {
        let (change, was_in) = (self.change(cycle), self.states[cycle as usize].0);
        self.states[cycle as usize].0 = !was_in;
        for &other in &self.contacts[cycle as usize] {
            let state = &mut self.states[other as usize];
            state.1 += if was_in { -1 } else { 1 };
            if state.2 == 0 {
                state.2 = 1;
                self.reached.push(other);
            }
        }
        change
    }
}
