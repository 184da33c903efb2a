//! A job as a state machine, for those who drive one themselves.
//!
//! A job is a sequence of rounds, each with numbered tasks. A task is a pure function of its [`Work`] and its number,
//! and [`Solver::run`](crate::Solver::run) computes it. [`Results`] combine, whatever their order and grouping, into the
//! next round's work or the end of the job.
//!
//! | [`Stage`] | Tasks | Input | Combining |
//! |---|---|---|---|
//! | Restarts | 1 to the budget | None | The best distinct tours, by cost and then number |
//! | Finish | [`FINISH`] | Those | Its tour is the result |
//! | Restarts, of a job in regions | Populations, and then a merge | A region of the tour | The regions are spliced |
//! | Restarts, of a proof after its finish | Open branches | The best tour | What they leave is open in their place |
//! | Restarts, of a batch | Its instances | None | The driver keeps their [answers](crate::batch::answer) |
//!
//! A driver runs the round's [`Rounds::tasks`] and gives [`Rounds::take`] what comes of them. It calls
//! [`Rounds::advance`] once [`Rounds::is_round_over`]. At the [`Rounds::deadline`], or to stop by hand, it calls
//! [`Rounds::cut_short`] and halts the tasks first. There is no clock here: times are those since the job began, and
//! come as arguments.

use std::{ops::Range, sync::Arc, time::Duration};

use rangemap::RangeSet;

pub use super::results::Results;
use crate::{
    Instance, Method, Options, Plan, Ranked, Tour, TourError,
    job::{
        machine::{Capacity, Handout, Machine},
        search::Search,
        tasks::{Facts, Found, Output, Restarted, Task},
    },
};
pub use crate::{
    bound::proof::{Branch, Remains},
    job::{
        kinds::Tree,
        machine::FINISH,
        state::{Stage, State, StopReason},
    },
    methods::regions::Sweep,
};

/// What a task works on. Its tours and costs are those of its own instance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Work {
    /// The job's instance, or a region of it.
    pub instance: Arc<Instance>,
    /// Which of the round's regions that is, if it is one.
    pub region: Option<usize>,
    /// The method and its parameters.
    pub plan: Plan,
    /// The tours to improve on.
    pub input: Vec<Ranked>,
    /// For a task of a proof, which [`Solver::branch_out`](crate::Solver::branch_out) runs.
    pub branch: Option<Branch>,
    /// Only a tour that costs less is worth showing.
    pub best_cost: i64,
    /// A restart that costs more is not wanted.
    pub cutoff: Option<i64>,
    /// A cost that ends the job.
    pub target: Option<i64>,
}

/// A job's rounds. Two are equal if they would go on alike from the disk.
#[derive(Clone, Debug, PartialEq)]
pub struct Rounds(Search);

impl Rounds {
    /// Goes on from a `state`, which may be [new](State::new). Of the `options`, the time limit and the target count.
    pub fn new(instance: Arc<Instance>, plan: Plan, options: &Options, state: State) -> Self {
        // A batch's limits are for each of its instances.
        let options = if plan.method == Method::Batch { &Options::default() } else { options };
        Self(Search::new(instance, plan, options, state))
    }

    /// The problem.
    pub fn instance(&self) -> &Arc<Instance> {
        &self.0.books.instance
    }

    /// The method and its parameters.
    pub fn plan(&self) -> &Plan {
        &self.0.books.plan
    }

    /// How long the job may take.
    pub fn time_limit(&self) -> Option<Duration> {
        self.0.time_limit()
    }

    /// All that has come of the job so far.
    pub fn state(&self) -> &State {
        &self.0.books.state
    }

    /// Whether the job runs in regions. Each of its tasks then has work of its own, and a restart is a whole round.
    pub fn is_in_regions(&self) -> bool {
        matches!(self.plan().method, Method::Regions { .. })
    }

    /// Whether each of this round's tasks has work of its own, so that they are run one at a time.
    pub fn has_own_tasks(&self) -> bool {
        self.is_in_regions() || self.0.round().handout == Handout::OneByOne
    }

    /// How many of a machine's threads each of this round's tasks uses.
    pub fn team(&self, threads: u32) -> u32 {
        self.0.threads_per_task(threads)
    }

    /// Whether the job is a batch. Its own instance and tour then mean nothing.
    pub fn is_batch(&self) -> bool {
        self.plan().method == Method::Batch
    }

    /// Says how many instances a growing batch has by now, and whether more may come.
    pub fn grow(&mut self, count: u32, is_growing: bool) {
        let state = &mut self.0.books.state;
        if state.is_growing && state.stage != Stage::Ended {
            (state.budget, state.is_growing) = (count.max(state.budget), is_growing);
        }
    }

    /// The numbers of this round's tasks, those that are done included. None, once the job has ended.
    pub fn tasks(&self) -> Range<u64> {
        self.0.round().numbers
    }

    /// The tasks that are done.
    pub fn done(&self) -> &RangeSet<u64> {
        self.0.done()
    }

    /// What a task works on. In a job in regions, only this round's tasks have any.
    pub fn work(&self, task: u64) -> Option<Work> {
        let (task, unranked) = (self.0.task(task)?, |tour: Tour| Ranked { restart: 0, tour });
        let subject = task.search()?.subject().clone();
        let (plan, input, branch) = match task {
            Task::Restarts(task) => (task.plan, Vec::new(), None),
            Task::Finish(task) => (task.plan, task.finalists, None),
            Task::Improve(task) => (task.plan, task.start.map(unranked).into_iter().collect(), None),
            Task::Merge(task) => (task.plan, task.tours.into_iter().map(unranked).collect(), None),
            Task::Subtree(task) => {
                let plan = Plan::new(Method::Proof { samples: 0, limit: 0 }, 0);
                (plan, vec![unranked(task.best)], Some(task.branch))
            }
            Task::Problems => return None,
        };
        let cutoff = self.state().ranking.cutoff().filter(|_| !self.has_own_tasks());
        let (instance, region, best_cost, target) =
            (subject.instance, subject.region, subject.best_cost, subject.target);
        Some(Work { instance, region, plan, input, branch, best_cost, cutoff, target })
    }

    /// Takes a tour that a task has shown on its way. It steers nothing unless the job is cut short.
    pub fn offer(&mut self, task: u64, tour: &Tour, elapsed: Duration) {
        self.0.offer(task, tour, elapsed);
    }

    /// Takes what the set-up for some work has found: the cost of the starting tour, and a cost that no tour is below.
    pub fn learn(&mut self, work: &Work, start_cost: Option<i64>, lower_bound: Option<i64>) {
        self.0.books.learn(work.region.is_some(), Facts { start_cost, lower_bound });
    }

    /// Takes what some of this round's tasks came to, and says whether that counted. It does not if one of them is
    /// done already, so results may come late or twice. The finish's results may end the job.
    pub fn take(&mut self, results: Results, elapsed: Duration) -> bool {
        let Results {
            done,
            tally,
            best,
            busy,
            other,
            other_tries: tries,
            other_conversions: conversions,
            remains,
        } = results;
        let mut output = Output { done, busy, tries, conversions, found: None };
        if self.has_own_tasks() {
            other.entries().iter().for_each(|entry| self.offer(entry.restart.into(), &entry.tour, elapsed));
            (output.tries, output.conversions) =
                (tries.saturating_add(tally.tries), conversions.saturating_add(tally.conversions));
            let mut counts = best.entries().is_empty() && self.0.take(std::mem::take(&mut output), elapsed);
            // Several tasks may have come as one, and their tries then go with the first.
            for Ranked { restart, tour } in best.entries().iter().cloned() {
                let found = Some(match remains.clone() {
                    None => Found::Tour(tour),
                    remains => Found::Subtree { best: tour, remains },
                });
                let done = std::iter::once(u64::from(restart)..u64::from(restart) + 1).collect();
                counts |= self.0.take(Output { done, found, ..std::mem::take(&mut output) }, elapsed);
            }
            return counts;
        }
        output.found = match (self.state().stage, best.entries()) {
            (Stage::Finish, []) => other.entries().first().map(|entry| Found::Tour(entry.tour.clone())),
            _ => Some(Found::Restarts(Restarted { tally, best, halted: other })),
        };
        self.0.take(output, elapsed)
    }

    /// Why the job needs no more work at all, if it does not: it has met its target or, under a time limit, its bound.
    pub fn goal(&self) -> Option<StopReason> {
        self.0.goal()
    }

    /// Whether the round wants no more results: it has them all, or was cut short.
    pub fn is_round_over(&self) -> bool {
        self.0.is_round_over() && (!self.state().is_growing || self.state().reason.is_some())
    }

    /// When this round's time is up, if a restart takes `pace`.
    pub fn deadline(&self, pace: Option<Duration>) -> Option<Duration> {
        self.0.deadline(pace)
    }

    /// Roughly how long it takes to hand on a tour of this job.
    pub fn handover_time(&self) -> Duration {
        self.0.handover_time()
    }

    /// Notes why the job is to end early, and says whether the round's tasks must be halted. The finish still runs,
    /// unless the job is cancelled.
    pub fn cut_short(&mut self, reason: StopReason) -> bool {
        self.0.cut_short(reason)
    }

    /// Ends the round with the results that it has, and begins the next or ends the job.
    pub fn advance(&mut self, elapsed: Duration) {
        match self.is_batch() && self.state().stage != Stage::Ended {
            true => self.end(self.state().reason.unwrap_or(StopReason::Completed), elapsed),
            false => self.0.advance(elapsed),
        }
    }

    /// Ends the job now, with the best tour that it has.
    pub fn end(&mut self, reason: StopReason, elapsed: Duration) {
        self.0.end(reason, elapsed);
    }

    /// What is wrong with the best tour, if it is no answer.
    pub fn flaw(&self) -> Option<String> {
        self.0.books.flaw()
    }

    /// Whether no tour is shorter than the best.
    pub fn is_proven(&self) -> bool {
        self.0.books.is_proven()
    }

    /// Reopens an ended job with a new budget and time limit, both in all, and no target. Without a time limit it runs
    /// as if it had had that budget from the start. With one, or in regions, it goes on from its best tour. A proof
    /// goes on from its open branches.
    pub fn extend(&mut self, budget: u32, time_limit: Option<Duration>) {
        self.0.extend(budget, time_limit);
    }

    /// Forgets what was counted in the costs of an earlier [revision](Instance::revision), which rounded this instance
    /// too coarsely. The best tour stays. A job that is to run on begins its restarts anew.
    pub fn forget_costs(&mut self) {
        self.0.forget_costs();
    }

    /// Says how many threads the job can count on. Under a time limit, a job in regions then adds tasks to its round
    /// until each has one, and cuts its next rounds to suit.
    pub fn set_threads(&mut self, threads: u32) {
        self.0.set_capacity(Capacity { threads, team: 1 });
    }

    /// Takes back one of a saved [`Sweep::results`], as its task and its order of cities. They must come in their order.
    pub fn recall(&mut self, task: u32, order: Vec<u32>) -> Result<(), TourError> {
        self.0.recall(task, order)
    }

    /// Makes the best tour one with all that the regions have shown so far. That otherwise happens only now and then.
    pub fn refresh(&mut self, elapsed: Duration) {
        self.0.refresh(elapsed, true);
    }

    /// [`Self::refresh`], unless that was done a moment ago.
    pub fn refresh_if_due(&mut self, elapsed: Duration) {
        self.0.refresh(elapsed, false);
    }
}
