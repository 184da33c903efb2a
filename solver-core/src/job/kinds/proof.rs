//! A job that proves its tour optimal: first [`Restarts`] and their finish, and then rounds of subtrees.
//!
//! Each task takes one open subtree and the best tour as it was when the round began, and leaves some smaller subtrees
//! open, or none. When none is open, the tour is proven.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use rangemap::RangeSet;

use super::{Kind, LAST_TASK, restarts::Restarts};
use crate::{
    Ranked, Tour,
    bound::proof::{Branch, cutoff},
    job::{
        books::Books,
        machine::{Handout, Round},
        state::{Stage, StopReason},
        tasks::{Found, Output, Subtree, Task},
    },
};

/// The most tasks in a round. More would keep more workers busy, but a shorter tour reaches the tasks only when the
/// next round begins.
const ROUND_TASKS: usize = 256;
/// Limits a proof's memory: once its open subtrees take more 32-bit words than this, those with the highest bounds are
/// worked on first, because they are the nearest to being closed.
const MOST_WORDS: usize = 32 << 20;
/// How many ids each task has for the subtrees that it leaves open. An output with this many subtrees or more is
/// rejected, so the ids of different tasks never collide.
const MOST_REMAINS: u64 = 1 << 16;

/// The saved progress of a proof: its open subtrees, which of them are this round's tasks, and its best tour.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tree {
    /// The best tour when this round began.
    pub tour: Tour,
    /// The best tour so far, with the lowest number of a task of this round that found it, or 0 if it is older.
    pub found: Ranked,
    /// The subtrees that are still to be proven, by id. An id is never used twice.
    pub open: BTreeMap<u64, Branch>,
    /// The id of the subtree of each of this round's tasks. A task is done when its subtree is no longer open.
    pub round: Vec<u64>,
    /// The number of this round's first task.
    pub first: u64,
    /// How many tasks all earlier rounds had, from which new subtrees get unique ids.
    pub earlier: u64,
}

impl Tree {
    /// A tree with this best tour, and no open subtrees yet.
    pub fn new(tour: Tour) -> Self {
        let found = Ranked { restart: 0, tour: tour.clone() };
        Self { tour, found, open: BTreeMap::new(), round: Vec::new(), first: 1, earlier: 0 }
    }

    fn tasks(&self) -> Range<u64> {
        self.first..self.first + self.round.len() as u64
    }

    /// A task's subtree, unless the task is done or of another round.
    fn branch(&self, task: u64) -> Option<&Branch> {
        self.open.get(self.round.get(task.checked_sub(self.first)? as usize)?)
    }

    /// Makes tasks of the open subtrees with the least bounds, among those that may hold a tour below the `cutoff`.
    fn next_round(&mut self, cutoff: i64) {
        self.open.retain(|_, branch| branch.bound < cutoff);
        let mut order: Vec<_> = self.open.iter().map(|(&number, branch)| (branch.bound, number)).collect();
        order.sort_unstable();
        if self.open.values().map(|branch| branch.words.len()).sum::<usize>() > MOST_WORDS {
            order.reverse();
        }
        self.first = Some(self.tasks().end).filter(|&first| first < LAST_TASK).unwrap_or(1);
        self.earlier += self.round.len() as u64;
        self.round = order.into_iter().take(ROUND_TASKS).map(|(_, number)| number).collect();
        (self.tour, self.found.restart) = (self.found.tour.clone(), 0);
    }

    /// Replaces a task's subtree by what the task has left of it. `None` if the output is not of an open subtree.
    fn take(&mut self, output: Output) -> Option<()> {
        let Found::Subtree { best, remains: Some(remains) } = output.found? else { return None };
        let task = output.done.first()?.start;
        let fits = |branch: &&Branch| branch.fingerprint() == remains.fingerprint;
        let bound =
            self.branch(task).filter(fits).filter(|_| (remains.branches.len() as u64) < MOST_REMAINS)?.bound;
        if (best.cost(), task as u32) < (self.found.tour.cost(), self.found.restart) {
            self.found = Ranked { restart: task as u32, tour: best };
        }
        self.open.remove(&self.round[(task - self.first) as usize]);
        let numbers = (self.earlier + task - self.first + 1) * MOST_REMAINS..;
        let branches = remains.branches.into_iter().map(|it| Branch { bound: it.bound.max(bound), ..it });
        self.open.extend(numbers.zip(branches));
        Some(())
    }
}

/// The state machine of a proof job: restarts and a finish to find the tour, and then rounds of subtrees.
#[derive(Clone)]
pub(super) struct Proof {
    /// The restarts and their finish, which run until the proof begins and the books have a [`Tree`].
    search: Restarts,
    /// The tasks of the tree's round that are done.
    done: RangeSet<u64>,
}

impl Proof {
    pub(super) fn new(books: &Books) -> Self {
        let mut search = Restarts::new(books);
        search.after_finish = plant;
        let mut proof = Self { search, done: RangeSet::new() };
        proof.note_done(books);
        proof
    }

    fn note_done(&mut self, books: &Books) {
        let done =
            books.state.tree.iter().flat_map(|tree| tree.tasks().filter(|&task| tree.branch(task).is_none()));
        self.done = done.map(|task| task..task + 1).collect();
    }
}

/// Begins the proof after the finish. Its first round has one subtree, the root, which holds all tours.
fn plant(books: &mut Books) {
    let (mut tree, state) = (Tree::new(books.state.shortest().clone()), &mut books.state);
    tree.open.insert(0, Branch { bound: state.lower_bound.unwrap_or(i64::MIN), words: [].into() });
    tree.first = u64::from(state.budget) + 1;
    (state.stage, state.tree) = (Stage::Restarts, Some(tree));
    next_round(books);
}

/// Begins the proof's next round, or ends the job if no subtree is left open.
fn next_round(books: &mut Books) {
    let Some(tree) = &mut books.state.tree else { return };
    tree.next_round(cutoff(&books.instance, &tree.found.tour));
    let last = tree.round.is_empty().then(|| tree.tour.clone());
    raise_bound(books);
    if let Some(tour) = last {
        // The result must be the proof's own tour, even if a running task has reported another one as progress.
        books.state.best = tour;
        books.end(if books.is_proven() { StopReason::Optimal } else { StopReason::Completed });
    }
}

/// Raises the job's lower bound to the least bound of an open subtree, or to the best tour's cutoff if that is lower.
fn raise_bound(Books { instance, state, .. }: &mut Books) {
    let Some(tree) = &state.tree else { return };
    let least =
        tree.open.values().map(|branch| branch.bound).fold(cutoff(instance, &tree.found.tour), i64::min);
    state.lower_bound = state.lower_bound.max(Some(least).filter(|&least| least > i64::MIN));
}

impl Kind for Proof {
    fn boxed_clone(&self) -> Box<dyn Kind> {
        Box::new(self.clone())
    }

    fn round(&self, books: &Books) -> Round {
        let of_tree = |tree: &Tree| Round { numbers: tree.tasks(), handout: Handout::OneByOne };
        books.state.tree.as_ref().map_or_else(|| self.search.round(books), of_tree)
    }

    fn done<'a>(&'a self, books: &'a Books) -> &'a RangeSet<u64> {
        if books.state.tree.is_some() { &self.done } else { self.search.done(books) }
    }

    fn task(&self, books: &Books, number: u64) -> Option<Task> {
        let Some(tree) = &books.state.tree else { return self.search.task(books, number) };
        let (branch, best) = (tree.branch(number)?.clone(), tree.tour.clone());
        Some(Task::Subtree(Subtree { subject: books.subject(), branch, best }))
    }

    fn describe(&self, books: &Books, number: u64) -> String {
        if books.state.tree.is_some() {
            "a branch of the proof".into()
        } else {
            self.search.describe(books, number)
        }
    }

    fn take(&mut self, books: &mut Books, output: Output, elapsed: Duration) -> bool {
        output.tours().for_each(|tour| books.offer(tour, elapsed));
        let Some(tree) = &mut books.state.tree else { return self.search.take(books, output, elapsed) };
        let counts = tree.take(output).is_some();
        raise_bound(books);
        self.note_done(books);
        counts
    }

    fn advance(&mut self, books: &mut Books, elapsed: Duration) {
        match (&books.state.tree, books.state.reason) {
            (None, _) => self.search.advance(books, elapsed),
            (Some(_), Some(reason)) => books.end(reason),
            (Some(_), None) => next_round(books),
        }
        self.note_done(books);
    }

    /// Once the proof has begun, the extra time goes to its open subtrees. Before that, the restarts go on, but an
    /// unlimited `budget` leaves their number as it was, so that the proof is reached.
    fn reopen(&mut self, books: &mut Books, budget: u32) {
        if books.state.tree.is_none() {
            self.search.reopen(books, if budget == u32::MAX { books.state.budget } else { budget });
        }
    }
}
