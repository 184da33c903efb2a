//! A job that looks for one tour: its [`Books`], and the [`Kind`] of machine that fills them.

use std::{fmt, sync::Arc, time::Duration};

use rangemap::RangeSet;

use super::{
    books::Books,
    kinds::{self, Kind},
    machine::{Capacity, Handout, Machine, Round, Standing},
    state::{Stage, State, StopReason},
    tasks::{Facts, Output, Subject, Task},
};
use crate::{Instance, Options, Plan, Tour, TourError, search::team::equal_team};

/// The time for each city to check, send and write a tour. Rounds end that much early, to keep within the time limit.
const HANDOVER_TIME_PER_CITY: Duration = Duration::from_nanos(250);

/// A job that looks for one tour. To save it, save its books' [`State`].
pub struct Search {
    pub(crate) books: Books,
    kind: Box<dyn Kind>,
}

impl Search {
    /// Starts or resumes a job from a [`State`]. Only the time limit and the target are read from `options`.
    pub fn new(instance: Arc<Instance>, plan: Plan, options: &Options, state: State) -> Self {
        let (time_limit, target) =
            (options.time_limit, options.target.map(|length| instance.cost_within(length)));
        let mut books = Books { instance, plan, state, time_limit, target, start_length: Default::default() };
        let kind = kinds::of(&mut books);
        books.make_first_guess();
        Self { books, kind }
    }

    /// The job's problem, limits and progress.
    pub fn books(&self) -> &Books {
        &self.books
    }

    /// Restores a region task's saved tour when a job is loaded. Call it for each such result, in the saved order.
    pub fn recall(&mut self, number: u32, order: Vec<u32>) -> Result<(), TourError> {
        self.kind.recall(&mut self.books, number, order)
    }

    /// Ends the job now, with the best tour that it has.
    pub fn end(&mut self, reason: StopReason, elapsed: Duration) {
        self.kind.end(&mut self.books, reason, elapsed);
    }

    /// Gives the job a new total budget and total time limit, and drops its target. A job that has ended is reopened.
    pub fn extend(&mut self, budget: u32, time_limit: Option<Duration>) {
        let Books { state, .. } = &mut self.books;
        (state.stage, state.reason) = (Stage::Restarts, None);
        (self.books.time_limit, self.books.target) = (time_limit, None);
        self.kind.reopen(&mut self.books, budget);
    }

    /// Drops the bounds and statistics of a job saved under an earlier [revision](Instance::revision), whose costs
    /// rounded this instance too coarsely. The best tour stays. A job that has not ended begins its restarts anew.
    pub fn forget_costs(&mut self) {
        let Books { instance, plan, state, .. } = &mut self.books;
        (state.start_cost, state.lower_bound, state.history) = Default::default();
        if state.reason == Some(StopReason::Optimal) {
            state.reason = Some(StopReason::Completed);
        } else if state.stage != Stage::Ended {
            let (reason, earlier) = (state.reason, Some(state.shortest().clone()));
            *state = State { reason, earlier, ..State::fresh(instance, plan, state.budget) };
            self.kind = kinds::of(&mut self.books);
        }
    }

    fn is_running(&self) -> bool {
        self.books.state.stage != Stage::Ended
    }
}

impl Machine for Search {
    fn standing(&self) -> Standing {
        let State { stage, reason, budget, ref tally, .. } = self.books.state;
        Standing { stage, reason, budget, completed: tally.restarts() }
    }

    fn revision(&self) -> u32 {
        self.books.plan.oldest_revision(&self.books.instance)
    }

    fn round(&self) -> Round {
        if self.is_running() {
            self.kind.round(&self.books)
        } else {
            Round { numbers: 0..0, handout: Handout::InRanges }
        }
    }

    fn done(&self) -> &RangeSet<u64> {
        self.kind.done(&self.books)
    }

    fn task(&self, number: u64) -> Option<Task> {
        self.kind.task(&self.books, number)
    }

    fn take(&mut self, output: Output, elapsed: Duration) -> bool {
        self.is_running() && self.kind.take(&mut self.books, output, elapsed)
    }

    fn is_round_over(&self) -> bool {
        match (self.books.state.stage, self.books.state.reason) {
            (Stage::Restarts, None) => self.done().gaps(&self.round().numbers).next().is_none(),
            (Stage::Finish, reason) => reason == Some(StopReason::Cancelled),
            _ => true,
        }
    }

    fn advance(&mut self, elapsed: Duration) {
        match (self.goal(), self.books.state.stage, self.books.state.reason) {
            (_, Stage::Ended, _) => {}
            (Some(goal), ..) => self.end(goal, elapsed),
            (_, Stage::Finish, reason) | (_, _, reason @ Some(StopReason::Cancelled)) => {
                self.end(reason.unwrap_or(StopReason::Stopped), elapsed)
            }
            _ => self.kind.advance(&mut self.books, elapsed),
        }
    }

    fn cut_short(&mut self, reason: StopReason) -> bool {
        let state = &mut self.books.state;
        if state.stage == Stage::Ended || (state.stage, reason) == (Stage::Finish, StopReason::Stopped) {
            return false;
        } else if state.reason.is_none() || reason == StopReason::Cancelled {
            state.reason = Some(reason);
        }
        true
    }

    fn give_up(&mut self, number: u64, elapsed: Duration) -> Option<String> {
        let name = self.kind.describe(&self.books, number);
        self.end(StopReason::Crashes, elapsed);
        Some(name)
    }

    fn threads_per_task(&self, available: u32) -> u32 {
        let Books { instance, plan, .. } = &self.books;
        match self.round().handout {
            Handout::OneByOne => equal_team(self.kind.largest_team(&self.books), available),
            _ => plan.team(instance, available),
        }
    }

    fn is_elastic(&self) -> bool {
        self.kind.is_elastic()
    }

    fn set_capacity(&mut self, capacity: Capacity) {
        self.kind.set_capacity(&mut self.books, capacity);
    }

    fn offer(&mut self, number: u64, tour: &Tour, elapsed: Duration) {
        self.kind.offer(&mut self.books, number, tour, elapsed);
    }

    fn learn(&mut self, subject: &Subject, facts: Facts) {
        self.books.learn(subject.region.is_some(), facts);
    }

    fn refresh(&mut self, elapsed: Duration, is_forced: bool) {
        self.kind.refresh(&mut self.books, elapsed, is_forced);
    }

    /// Meeting the bound ends only a job with a time limit. In any other it would make the tour depend on timing.
    fn goal(&self) -> Option<StopReason> {
        let Books { instance, state, time_limit, target, .. } = &self.books;
        if target.is_some_and(|target| state.best.cost() <= target) {
            return Some(StopReason::Target);
        }
        let is_settled = |bound| instance.is_proven(bound, &state.best) || instance.is_hopeless(bound);
        time_limit.and(state.lower_bound).is_some_and(is_settled).then_some(StopReason::Optimal)
    }

    fn time_limit(&self) -> Option<Duration> {
        self.books.time_limit
    }

    /// The time limit, less the time to hand over a tour and, during the restarts, the time kept for the finish.
    fn deadline(&self, pace: Option<Duration>) -> Option<Duration> {
        let (Books { instance, plan, .. }, limit) = (&self.books, self.books.time_limit?);
        let has_finish = self.is_running() && self.round().handout == Handout::InRanges;
        let later = if has_finish { plan.finish_time(instance, limit, pace) } else { Duration::ZERO };
        Some(limit.saturating_sub(self.handover_time()).saturating_sub(later))
    }

    fn handover_time(&self) -> Duration {
        HANDOVER_TIME_PER_CITY * self.books.instance.cities() as u32
    }
}

impl Clone for Search {
    fn clone(&self) -> Self {
        Self { books: self.books.clone(), kind: self.kind.boxed_clone() }
    }
}

/// Jobs are equal if their instance, plan, limits and saved state are, so that they would resume alike.
impl PartialEq for Search {
    fn eq(&self, Self { books: other, .. }: &Self) -> bool {
        let Books { instance, plan, state, time_limit, target, .. } = &self.books;
        (instance, plan, state, time_limit, target)
            == (&other.instance, &other.plan, &other.state, &other.time_limit, &other.target)
    }
}

impl fmt::Debug for Search {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search")
            .field("plan", &self.books.plan)
            .field("state", &self.books.state)
            .finish_non_exhaustive()
    }
}
