//! Independent restarts, and then a finish that improves on the best of them.

use std::{ops::Range, time::Duration};

use rangemap::RangeSet;

use super::Kind;
use crate::{
    Ranked, Ranking, Tour,
    job::{
        books::Books,
        machine::{FINISH, Handout, Round},
        state::{Stage, StopReason},
        tasks::{self, Found, Output, Task},
    },
};

/// The state machine of a job that runs independent restarts, and then a finish on the best of them.
#[derive(Clone)]
pub(super) struct Restarts {
    /// The tours of restarts that were halted because their round was cut short.
    halted: Ranking,
    /// What happens once the finish has run in full.
    pub(super) after_finish: fn(&mut Books),
}

impl Restarts {
    pub(super) fn new(books: &Books) -> Self {
        Self { halted: books.empty_ranking(), after_finish: |books| books.end(StopReason::Completed) }
    }
}

impl Kind for Restarts {
    fn boxed_clone(&self) -> Box<dyn Kind> {
        Box::new(self.clone())
    }

    fn round(&self, Books { state, .. }: &Books) -> Round {
        if state.stage == Stage::Restarts {
            return Round { numbers: 1..u64::from(state.budget) + 1, handout: Handout::InRanges };
        }
        let words = state.finalists.iter().flat_map(|entry| [entry.restart.into(), entry.tour.cost() as u64]);
        let hash = words
            .fold(0, |hash: u64, word| (hash ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29));
        Round { numbers: FINISH..FINISH + 1, handout: Handout::Finish(hash) }
    }

    fn done<'a>(&'a self, books: &'a Books) -> &'a RangeSet<u64> {
        &books.state.done
    }

    fn task(&self, books: &Books, number: u64) -> Option<Task> {
        let (subject, plan, state) = (books.subject(), books.plan.clone(), &books.state);
        Some(match number {
            FINISH => Task::Finish(tasks::Finish { subject, plan, finalists: state.finalists.clone() }),
            _ => Task::Restarts(tasks::Restarts { subject, plan, cutoff: state.ranking.cutoff() }),
        })
    }

    fn describe(&self, _: &Books, number: u64) -> String {
        if number == FINISH { "the finish".into() } else { format!("the chunk from restart {number}") }
    }

    fn take(&mut self, books: &mut Books, output: Output, elapsed: Duration) -> bool {
        output.tours().for_each(|tour| books.offer(tour, elapsed));
        let (numbers, state) = (self.round(books).numbers, &mut books.state);
        let is_news = |done: &Range<u64>| {
            numbers.start <= done.start && done.end <= numbers.end && !state.done.overlaps(done)
        };
        if !output.done.iter().all(is_news) {
            return false;
        }
        let is_finished = output.done.contains(&FINISH);
        if is_finished || state.reason.is_some() {
            state.count_other_work(&output);
        }
        match (state.stage, state.reason, output.found) {
            (Stage::Finish, Some(reason), _) => books.end(reason),
            (Stage::Finish, None, Some(Found::Tour(tour))) if is_finished => {
                // The result must be this very tour, even if an equally short one was shown first.
                state.best = tour;
                (self.after_finish)(books);
            }
            (Stage::Restarts, reason, Some(Found::Restarts(restarts))) => {
                if reason.is_some() {
                    self.halted.merge(&restarts.halted);
                }
                state.done.extend(output.done);
                state.tally.merge(&restarts.tally);
                state.ranking.merge(&restarts.best);
            }
            _ => return false,
        }
        true
    }

    /// Goes on from the restarts to the finish.
    fn advance(&mut self, books: &mut Books, _: Duration) {
        let mut finalists = std::mem::replace(&mut self.halted, books.empty_ranking());
        let state = &mut books.state;
        finalists.merge(&state.ranking);
        // A tour that was only shown counts too, unless that is none but the input's own order.
        let is_better = finalists.entries().first().is_none_or(|first| state.best.cost() < first.tour.cost());
        if state.reason.is_some() && is_better && !state.history.is_empty() {
            finalists.offer(Ranked { restart: 0, tour: state.best.clone() });
        }
        if let Some(earlier) = state.earlier.clone().filter(|_| books.time_limit.is_some()) {
            finalists.offer(Ranked { restart: 0, tour: earlier });
        }
        (state.stage, state.finalists) = (Stage::Finish, finalists.entries().to_vec());
    }

    /// With a time limit the job goes on from its best tour. Without one it runs as if it had always had this budget.
    fn reopen(&mut self, books: &mut Books, budget: u32) {
        self.halted = books.empty_ranking();
        let state = &mut books.state;
        (state.finalists, state.other_tries, state.other_conversions) = Default::default();
        (state.budget, state.earlier) = (budget, Some(state.shortest().clone()));
        if books.time_limit.is_none() {
            let winner = state.ranking.entries().first().map(|winner| winner.tour.clone());
            state.best = winner.unwrap_or_else(|| Tour::of_input(&books.instance));
            state.history.retain(|&(_, cost)| cost >= state.best.cost());
        }
    }
}
