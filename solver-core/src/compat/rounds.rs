//! A job as a state machine, for callers who run its tasks on their own threads or machines.
//!
//! A job is a sequence of rounds, each with numbered tasks. A task is a pure function of its [`Work`] and its number,
//! and [`Solver::run`](crate::Solver::run) computes it. [`Results`] combine, whatever their order and grouping, into
//! the next round's work or the end of the job.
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

/// The input of one task: an instance, a plan, and any tours to improve on. The instance may be only a region of the
/// job's, and all tours and costs here are of that instance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Work {
    /// The job's instance, or a region of it.
    pub instance: Arc<Instance>,
    /// The region's index in this round, or `None` if `instance` is the job's own.
    pub region: Option<usize>,
    /// The method and its parameters.
    pub plan: Plan,
    /// The tours to improve on.
    pub input: Vec<Ranked>,
    /// The branch to work on, if this is a task of a proof. [`Solver::branch_out`](crate::Solver::branch_out) runs it.
    pub branch: Option<Branch>,
    /// The cost of the best tour known. Only a cheaper tour is worth reporting as progress.
    pub best_cost: i64,
    /// A restart whose tour costs more than this cannot be among the best, so that tour need not be sent.
    pub cutoff: Option<i64>,
    /// The job's target as a cost: a tour that costs no more ends the job.
    pub target: Option<i64>,
}

/// A job's state machine, which offers tasks round by round and combines their results. Two are equal if their
/// instance, plan, limits and saved state are.
#[derive(Clone, Debug, PartialEq)]
pub struct Rounds(Search);

impl Rounds {
    /// Starts or resumes a job from a `state`, which may be [new](State::new). Only the time limit and the target are
    /// read from `options`.
    pub fn new(instance: Arc<Instance>, plan: Plan, options: &Options, state: State) -> Self {
        // A batch's limits are for each of its instances.
        let options = if plan.method == Method::Batch { &Options::default() } else { options };
        Self(Search::new(instance, plan, options, state))
    }

    /// The instance that the job solves.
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

    /// The job's progress: all that must be saved for it to resume.
    pub fn state(&self) -> &State {
        &self.0.books.state
    }

    /// Whether the job runs in regions. Each of its tasks then has work of its own, and a restart is a whole round.
    pub fn is_in_regions(&self) -> bool {
        matches!(self.plan().method, Method::Regions { .. })
    }

    /// Whether each of this round's tasks has its own [`Work`], so that they must be handed out singly and not in
    /// ranges.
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

    /// Tells a batch job whose input is still arriving how many instances it has by now, and whether more may come.
    pub fn grow(&mut self, count: u32, is_growing: bool) {
        let state = &mut self.0.books.state;
        if state.is_growing && state.stage != Stage::Ended {
            (state.budget, state.is_growing) = (count.max(state.budget), is_growing);
        }
    }

    /// The numbers of this round's tasks, those that are done included. The range is empty once the job has ended.
    pub fn tasks(&self) -> Range<u64> {
        self.0.round().numbers
    }

    /// The tasks that are done.
    pub fn done(&self) -> &RangeSet<u64> {
        self.0.done()
    }

    /// The input for running the task with this number. In a job in regions, it is `None` for tasks of other rounds.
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

    /// Records a tour that a running task has reported as progress. It affects the result only if the job is cut short.
    pub fn offer(&mut self, task: u64, tour: &Tour, elapsed: Duration) {
        self.0.offer(task, tour, elapsed);
    }

    /// Records what setting up for `work` has found: the cost of the starting tour, and a lower bound on any tour's
    /// cost.
    pub fn learn(&mut self, work: &Work, start_cost: Option<i64>, lower_bound: Option<i64>) {
        self.0.books.learn(work.region.is_some(), Facts { start_cost, lower_bound });
    }

    /// Records the results of some of this round's tasks, and returns whether they were accepted. They are not if one
    /// of the tasks is done already, so results may safely come late or twice. The finish's results may end the job.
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

    /// The reason to end the job at once, if it has one: its tour meets the target or, under a time limit, the lower
    /// bound.
    pub fn goal(&self) -> Option<StopReason> {
        self.0.goal()
    }

    /// Whether the round wants no more results: it has them all, or was cut short.
    pub fn is_round_over(&self) -> bool {
        self.0.is_round_over() && (!self.state().is_growing || self.state().reason.is_some())
    }

    /// The time, from the job's start, at which this round must end. `pace` is how long one restart takes, if known.
    pub fn deadline(&self, pace: Option<Duration>) -> Option<Duration> {
        self.0.deadline(pace)
    }

    /// Roughly how long it takes to check, send and write one tour of this job. The deadline leaves room for that.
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

    /// A message for the user if the best tour is no valid answer: it uses a forbidden edge, or its length overflows.
    pub fn flaw(&self) -> Option<String> {
        self.0.books.flaw()
    }

    /// Whether the best tour is proven optimal.
    pub fn is_proven(&self) -> bool {
        self.0.books.is_proven()
    }

    /// Reopens an ended job with a new total budget and total time limit, and no target. Without a time limit it runs
    /// as if it had had that budget from the start. With one, or in regions, it goes on from its best tour. A proof
    /// goes on from its open branches.
    pub fn extend(&mut self, budget: u32, time_limit: Option<Duration>) {
        self.0.extend(budget, time_limit);
    }

    /// Drops the bounds and statistics of a job that was saved under an earlier [revision](Instance::revision), whose
    /// costs rounded this instance too coarsely. The best tour stays. A job that has not ended begins its restarts
    /// anew.
    pub fn forget_costs(&mut self) {
        self.0.forget_costs();
    }

    /// Tells the job how many threads it can count on. Under a time limit, a job in regions then adds tasks to its
    /// round until each thread has one, and lays out its next rounds for that many.
    pub fn set_threads(&mut self, threads: u32) {
        self.0.set_capacity(Capacity { threads, team: 1 });
    }

    /// Restores one of the saved [`Sweep::results`] when a job is loaded, from its task's number and its order of
    /// cities. Call it for each in the saved order.
    pub fn recall(&mut self, task: u32, order: Vec<u32>) -> Result<(), TourError> {
        self.0.recall(task, order)
    }

    /// Updates the best tour by splicing in all that the regions' tasks have reported so far. That otherwise happens
    /// only now and then.
    pub fn refresh(&mut self, elapsed: Duration) {
        self.0.refresh(elapsed, true);
    }

    /// Updates the best tour from running tasks' reports as [`Self::refresh`] does, unless that was done a moment ago.
    pub fn refresh_if_due(&mut self, elapsed: Duration) {
        self.0.refresh(elapsed, false);
    }
}
