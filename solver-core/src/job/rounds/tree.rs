//! The rounds of a proof. Each task takes one open branch and the best tour as it was when the round began, and leaves
//! some smaller branches or none. When none is open, the tour is proven.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use super::{Branch, Results, Rounds, Stage, StopReason, Work, regions::LAST_TASK};
use crate::{Method, Plan, Ranked, Tour, bound::proof::cutoff};

/// The most tasks in a round. More keep more workers busy, and are longer in hearing of a shorter tour.
const WIDTH: usize = 256;
/// Once the open branches have more words than this, those that are nearest to done go first, and so they stop growing.
const MOST_WORDS: usize = 32 << 20;
/// The branches that a task leaves are numbered from its own branch's place among all that were worked on, times this.
const MOST_REMAINS: u64 = 1 << 16;

/// Where a proof stands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tree {
    /// The best tour when this round began.
    pub tour: Tour,
    /// The best since then, with the first task that had it.
    pub found: Ranked,
    /// All that is still to be proven, by numbers that no other branch ever has.
    pub open: BTreeMap<u64, Branch>,
    /// The branch of each of this round's tasks. A task is done when that is no longer open.
    pub round: Vec<u64>,
    /// The number of its first task.
    pub first: u64,
    /// The tasks of all earlier rounds.
    pub earlier: u64,
}

impl Tree {
    /// With nothing open.
    pub fn new(tour: Tour) -> Self {
        let found = Ranked { restart: 0, tour: tour.clone() };
        Self { tour, found, open: BTreeMap::new(), round: Vec::new(), first: 1, earlier: 0 }
    }

    pub(super) fn tasks(&self) -> Range<u64> {
        self.first..self.first + self.round.len() as u64
    }

    /// Unless the task is done, or of another round.
    fn branch(&self, task: u64) -> Option<&Branch> {
        self.open.get(self.round.get(task.checked_sub(self.first)? as usize)?)
    }

    pub(super) fn done(&self) -> impl Iterator<Item = Range<u64>> {
        self.tasks().filter(|&task| self.branch(task).is_none()).map(|task| task..task + 1)
    }

    fn next_round(&mut self, cutoff: i64) {
        self.open.retain(|_, branch| branch.bound < cutoff);
        let mut order: Vec<_> = self.open.iter().map(|(&number, branch)| (branch.bound, number)).collect();
        order.sort_unstable();
        if self.open.values().map(|branch| branch.words.len()).sum::<usize>() > MOST_WORDS {
            order.reverse();
        }
        self.first = Some(self.tasks().end).filter(|&first| first < LAST_TASK).unwrap_or(1);
        self.earlier += self.round.len() as u64;
        self.round = order.into_iter().take(WIDTH).map(|(_, number)| number).collect();
        (self.tour, self.found.restart) = (self.found.tour.clone(), 0);
    }
}

impl Rounds {
    /// The proof, while it is running.
    pub(super) fn proving(&self) -> Option<&Tree> {
        self.state.tree.as_ref().filter(|_| self.state.stage != Stage::Ended)
    }

    /// Goes on from the finish.
    pub(super) fn begin_proof(&mut self, elapsed: Duration) {
        let (mut tree, state) = (Tree::new(self.state.shortest().clone()), &mut self.state);
        tree.open.insert(0, Branch { bound: state.lower_bound.unwrap_or(i64::MIN), words: [].into() });
        tree.first = u64::from(state.budget) + 1;
        (state.stage, state.tree) = (Stage::Restarts, Some(tree));
        self.advance_proof(elapsed);
    }

    pub(super) fn advance_proof(&mut self, elapsed: Duration) {
        let Some(tree) = &mut self.state.tree else { return };
        tree.next_round(cutoff(&self.instance, &tree.found.tour));
        let last = tree.round.is_empty().then(|| tree.tour.clone());
        self.branched.clear();
        self.raise_bound();
        if let Some(tour) = last {
            // The result must be this very tour, whatever was shown on the way.
            self.state.best = tour;
            self.end(if self.is_proven() { StopReason::Optimal } else { StopReason::Completed }, elapsed);
        }
    }

    /// What the tasks have closed holds nothing shorter than their best tour.
    fn raise_bound(&mut self) {
        let Some(tree) = &self.state.tree else { return };
        let least = tree
            .open
            .values()
            .map(|branch| branch.bound)
            .fold(cutoff(&self.instance, &tree.found.tour), i64::min);
        self.state.lower_bound = self.state.lower_bound.max(Some(least).filter(|&least| least > i64::MIN));
    }

    pub(super) fn work_of_proof(&self, tree: &Tree, task: u64) -> Option<Work> {
        Some(Work {
            branch: Some(tree.branch(task)?.clone()),
            plan: Plan::new(Method::Proof { samples: 0, limit: 0 }, 0),
            input: vec![Ranked { restart: 0, tour: tree.tour.clone() }],
            cutoff: None,
            ..self.whole_work()
        })
    }

    pub(super) fn take_for_proof(&mut self, results: Results, elapsed: Duration) -> bool {
        results.tours().for_each(|tour| self.offer_whole(tour, elapsed));
        let (Some(tree), Some(remains), [result]) =
            (&mut self.state.tree, results.remains, results.best.entries())
        else {
            return false;
        };
        let task = u64::from(result.restart);
        let Some(bound) =
            tree.branch(task).filter(|it| it.fingerprint() == remains.fingerprint).map(|it| it.bound)
        else {
            return false;
        };
        if remains.branches.len() as u64 >= MOST_REMAINS {
            return false;
        } else if (result.tour.cost(), result.restart) < (tree.found.tour.cost(), tree.found.restart) {
            tree.found = result.clone();
        }
        tree.open.remove(&tree.round[(task - tree.first) as usize]);
        let numbers = (tree.earlier + task - tree.first + 1) * MOST_REMAINS..;
        tree.open.extend(
            numbers.zip(remains.branches.into_iter().map(|it| Branch { bound: it.bound.max(bound), ..it })),
        );
        self.branched.insert(task..task + 1);
        self.raise_bound();
        true
    }
}
