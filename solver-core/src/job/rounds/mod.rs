//! A job as a state machine, for those who drive one themselves. [`solve`](crate::solve) does so on threads, and the
//! coordinator on a farm.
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

mod regions;
mod results;
mod state;
mod step;
#[cfg(test)]
mod tests;
mod tree;

use std::{
    fmt,
    ops::Range,
    sync::{Arc, OnceLock},
    time::Duration,
};

use rangemap::RangeSet;
pub use results::{FINISH, Results};
pub use state::{Stage, State, StopReason, Sweep};
pub use tree::Tree;

use self::step::Step;
pub use crate::bound::proof::{Branch, Remains};
use crate::{
    Costs, Initial, Instance, Method, Options, Plan, Ranked, Ranking, Tour, Unattended,
    search::regions::Atlas,
};

/// Checking, carrying and writing a tour takes about this for each city.
const HANDOVER_NANOSECONDS: u64 = 250;

/// Up to this size, any method has a fair tour within moments.
const QUICKLY_SEARCHED_CITIES: usize = 2000;
/// Reading points and setting up a search for them takes at most this long on a slow core.
const FIRST_SEARCH_TIME_PER_CITY: Duration = Duration::from_micros(10);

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

/// A job's rounds.
#[derive(Clone)]
pub struct Rounds {
    instance: Arc<Instance>,
    plan: Plan,
    time_limit: Option<Duration>,
    target: Option<i64>,
    state: State,
    /// The tours of restarts that were halted by the end of their round.
    unfinished: Ranking,
    /// For a running job in regions; with the threads that it has, and when its regions were last spliced.
    step: Option<Step>,
    threads: u32,
    refreshed: Duration,
    /// For a running proof: its round's tasks that are done.
    branched: RangeSet<u64>,
    /// The length of the starting tour, once that has had to be built again to tell it.
    start_length: OnceLock<Option<f64>>,
}

/// Jobs are equal if they would go on alike from the disk.
impl PartialEq for Rounds {
    fn eq(&self, other: &Self) -> bool {
        (&self.instance, &self.plan, self.time_limit, self.target, &self.state)
            == (&other.instance, &other.plan, other.time_limit, other.target, &other.state)
    }
}

impl fmt::Debug for Rounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rounds").field("plan", &self.plan).field("state", &self.state).finish_non_exhaustive()
    }
}

impl Rounds {
    /// Goes on from a `state`, which may be [new](State::new). Of the `options`, the time limit and the target count.
    pub fn new(instance: Arc<Instance>, plan: Plan, options: &Options, state: State) -> Self {
        // Those of a batch are for each instance.
        let options = if plan.method == Method::Batch { &Options::default() } else { options };
        let (time_limit, target) =
            (options.time_limit, options.target.map(|target| instance.cost_within(target)));
        let (unfinished, refreshed) = (Ranking::new(plan.finalists(&instance)), Duration::ZERO);
        let branched = state.tree.iter().flat_map(Tree::done).collect();
        let mut rounds = Self {
            instance,
            plan,
            time_limit,
            target,
            state,
            unfinished,
            step: None,
            threads: 1,
            refreshed,
            branched,
            start_length: OnceLock::new(),
        };
        rounds.open_step();
        rounds.make_first_guess();
        rounds
    }

    /// Gives a new job a quick tour to fall back on, if its time may run out before any search has one.
    fn make_first_guess(&mut self) {
        let (instance, state) = (&self.instance, &mut self.state);
        let is_new = state.stage == Stage::Restarts && state.start_cost.is_none() && state.earlier.is_none();
        let Some(limit) = self.time_limit.filter(|_| is_new && instance.cities() > QUICKLY_SEARCHED_CITIES)
        else {
            return;
        };
        let is_short = limit < FIRST_SEARCH_TIME_PER_CITY * instance.cities() as u32;
        let guess = match instance.costs() {
            Costs::Matrix(matrix) if !matrix.is_sparse() => Initial::Greedy.build(instance, 0, &Unattended),
            Costs::Points(..) if is_short && self.step.is_none() => Atlas::new(instance.clone()).rough_tour(),
            _ => None,
        };
        state.earlier = guess.filter(|guess| guess.cost() < state.best.cost());
    }

    /// The problem.
    pub fn instance(&self) -> &Arc<Instance> {
        &self.instance
    }

    /// The method and its parameters.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// How long the job may take.
    pub fn time_limit(&self) -> Option<Duration> {
        self.time_limit
    }

    /// All that has come of the job so far.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// Whether the job runs in regions. Each of its tasks then has work of its own, and a restart is a whole round.
    pub fn is_in_regions(&self) -> bool {
        matches!(self.plan.method, Method::Regions { .. })
    }

    /// Whether each of this round's tasks has work of its own, so that they are run one at a time.
    pub fn has_own_tasks(&self) -> bool {
        self.is_in_regions() || self.proving().is_some()
    }

    /// How many of a machine's threads each of this round's tasks uses.
    pub fn team(&self, threads: u32) -> u32 {
        if self.has_own_tasks() { 1 } else { self.plan.team(&self.instance, threads) }
    }

    /// Whether the job is a batch. Its own instance and tour then mean nothing.
    pub fn is_batch(&self) -> bool {
        self.plan.method == Method::Batch
    }

    /// Says how many instances a growing batch has by now, and whether more may come.
    pub fn grow(&mut self, count: u32, is_growing: bool) {
        if self.state.is_growing && self.state.stage != Stage::Ended {
            (self.state.budget, self.state.is_growing) = (count.max(self.state.budget), is_growing);
        }
    }

    /// The numbers of this round's tasks, those that are done included. None, once the job has ended.
    pub fn tasks(&self) -> Range<u64> {
        match (self.stepping(), self.state.stage) {
            (Some((step, sweep)), _) => step.tasks(sweep),
            _ if let Some(tree) = self.proving() => tree.tasks(),
            (_, Stage::Restarts) => 1..u64::from(self.state.budget) + 1,
            (_, Stage::Finish) => FINISH..FINISH + 1,
            (_, Stage::Ended) => 0..0,
        }
    }

    /// The tasks that are done.
    pub fn done(&self) -> &RangeSet<u64> {
        self.step
            .as_ref()
            .map_or(if self.proving().is_some() { &self.branched } else { &self.state.done }, |step| {
                &step.done
            })
    }

    /// What a task works on. In a job in regions, only this round's tasks have any.
    pub fn work(&self, task: u64) -> Option<Work> {
        let work = match self.stepping() {
            Some((step, sweep)) => step.work(sweep, task)?,
            None if self.is_in_regions() => return None,
            None if let Some(tree) = self.proving() => self.work_of_proof(tree, task)?,
            None => self.whole_work(),
        };
        Some(Work { target: self.target.filter(|_| work.region.is_none()), ..work })
    }

    fn whole_work(&self) -> Work {
        Work {
            instance: self.instance.clone(),
            region: None,
            plan: self.plan.clone(),
            input: self.state.finalists.clone(),
            branch: None,
            best_cost: self.state.best.cost(),
            cutoff: self.state.ranking.cutoff(),
            target: None,
        }
    }

    /// Takes a tour that a task has shown on its way. It steers nothing unless the job is cut short.
    pub fn offer(&mut self, task: u64, tour: &Tour, elapsed: Duration) {
        let Some(work) = self.work(task) else { return };
        if work.region.is_none() {
            self.offer_whole(tour, elapsed);
        } else if let Some((step, sweep)) = self.step.as_mut().zip(self.state.sweep.as_ref()) {
            step.offer(sweep, task, tour);
        }
    }

    fn offer_whole(&mut self, tour: &Tour, elapsed: Duration) {
        if tour.cost() < self.state.best.cost() && self.state.stage != Stage::Ended {
            self.state.best = tour.clone();
            if tour.forbidden_edge(&self.instance).is_none() {
                self.state.note_gain(elapsed);
            }
        }
    }

    /// Takes what the set-up for some work has found: the cost of the starting tour, and a cost that no tour is below.
    pub fn learn(&mut self, work: &Work, start_cost: Option<i64>, lower_bound: Option<i64>) {
        let state = &mut self.state;
        if work.region.is_some() {
            state.start_cost.get_or_insert_with(|| Tour::of_input(&self.instance).cost());
        } else {
            state.start_cost = state.start_cost.or(start_cost);
            state.lower_bound =
                state.lower_bound.max(lower_bound).filter(|&bound| bound <= state.best.cost());
        }
    }

    /// Takes what some of this round's tasks came to, and says whether that counted. It does not if one of them is
    /// done already, so results may come late or twice. The finish's results may end the job.
    pub fn take(&mut self, results: Results, elapsed: Duration) -> bool {
        if self.is_in_regions() {
            return self.take_for_step(&results, elapsed);
        } else if self.proving().is_some() {
            return self.take_for_proof(results, elapsed);
        }
        let tasks = self.tasks();
        results.tours().for_each(|tour| self.offer_whole(tour, elapsed));
        let state = &mut self.state;
        let is_news = |done: &Range<u64>| {
            tasks.start <= done.start && done.end <= tasks.end && !state.done.overlaps(done)
        };
        if !results.done.iter().all(is_news) {
            return false;
        }
        let is_finished = results.done.contains(&FINISH);
        if is_finished || state.reason.is_some() {
            state.other_tries = state.other_tries.saturating_add(results.other_tries);
            state.other_conversions = state.other_conversions.saturating_add(results.other_conversions);
        }
        match (state.stage, state.reason, results.other.entries()) {
            (Stage::Finish, Some(reason), _) => self.end(reason, elapsed),
            (Stage::Finish, None, [result, ..]) if is_finished => {
                // The result must be this very tour, even if an equally short one was shown first.
                state.best = result.tour.clone();
                match self.plan.method {
                    Method::Proof { .. } => self.begin_proof(elapsed),
                    _ => self.end(StopReason::Completed, elapsed),
                }
            }
            (Stage::Restarts, reason, halted) => {
                halted
                    .iter()
                    .filter(|_| reason.is_some())
                    .for_each(|entry| _ = self.unfinished.offer(entry.clone()));
                state.done.extend(results.done);
                state.tally.merge(&results.tally);
                results.best.entries().iter().for_each(|entry| _ = state.ranking.offer(entry.clone()));
            }
            _ => return false,
        }
        true
    }

    /// Why the job needs no more work at all, if it does not: it has met its target or, under a time limit, its bound.
    /// Without a time limit, to end at the bound would make the tour depend on timing.
    pub fn goal(&self) -> Option<StopReason> {
        let State { best, lower_bound, .. } = &self.state;
        if self.target.is_some_and(|target| best.cost() <= target) {
            return Some(StopReason::Target);
        }
        let is_optimal =
            self.time_limit.and(*lower_bound).is_some_and(|bound| self.instance.is_proven(bound, best));
        is_optimal.then_some(StopReason::Optimal)
    }

    /// Whether the round wants no more results: it has them all, or was cut short.
    pub fn is_round_over(&self) -> bool {
        let state = &self.state;
        match state.stage {
            Stage::Restarts if state.reason.is_some() => true,
            Stage::Restarts => match self.stepping() {
                Some((step, sweep)) => step.is_over(sweep),
                None if let Some(tree) = self.proving() => self.branched.gaps(&tree.tasks()).next().is_none(),
                None => state.tally.restarts() == u64::from(state.budget) && !state.is_growing,
            },
            Stage::Finish => state.reason == Some(StopReason::Cancelled),
            Stage::Ended => true,
        }
    }

    /// When this round's time is up, if a restart takes `pace`.
    pub fn deadline(&self, pace: Option<Duration>) -> Option<Duration> {
        let limit = self.time_limit?;
        let later = match self.state.stage {
            Stage::Restarts if !self.has_own_tasks() => self.plan.finish_time(&self.instance, limit, pace),
            _ => Duration::ZERO,
        };
        Some(limit.saturating_sub(self.handover_time()).saturating_sub(later))
    }

    /// Roughly how long it takes to hand on a tour of this job.
    pub fn handover_time(&self) -> Duration {
        Duration::from_nanos(HANDOVER_NANOSECONDS * self.instance.cities() as u64)
    }

    /// Notes why the job is to end early, and says whether the round's tasks must be halted. The finish still runs,
    /// unless the job is cancelled.
    pub fn cut_short(&mut self, reason: StopReason) -> bool {
        let state = &mut self.state;
        if state.stage == Stage::Ended || (state.stage, reason) == (Stage::Finish, StopReason::Stopped) {
            return false;
        } else if state.reason.is_none() || reason == StopReason::Cancelled {
            state.reason = Some(reason);
        }
        true
    }

    /// Ends the round with the results that it has, and begins the next or ends the job.
    pub fn advance(&mut self, elapsed: Duration) {
        match (self.goal(), self.state.stage, self.state.reason) {
            (_, Stage::Ended, _) => {}
            (Some(goal), ..) => self.end(goal, elapsed),
            (_, Stage::Finish, reason) | (_, _, reason @ Some(StopReason::Cancelled)) => {
                self.end(reason.unwrap_or(StopReason::Stopped), elapsed)
            }
            (_, _, reason) if self.is_batch() => self.end(reason.unwrap_or(StopReason::Completed), elapsed),
            (_, _, Some(reason)) if self.has_own_tasks() => self.end(reason, elapsed),
            _ if self.proving().is_some() => self.advance_proof(elapsed),
            _ if self.is_in_regions() => self.advance_step(elapsed),
            (_, Stage::Restarts, reason) => {
                let goes_on = self.time_limit.is_some();
                let (state, mut finalists) = (&mut self.state, self.unfinished.clone());
                state.ranking.entries().iter().for_each(|entry| _ = finalists.offer(entry.clone()));
                // A tour that was only shown counts too, unless that is none but the input's own order.
                let is_better =
                    finalists.entries().first().is_none_or(|first| state.best.cost() < first.tour.cost());
                if reason.is_some() && is_better && !state.history.is_empty() {
                    finalists.offer(Ranked { restart: 0, tour: state.best.clone() });
                }
                if let Some(earlier) = state.earlier.clone().filter(|_| goes_on) {
                    finalists.offer(Ranked { restart: 0, tour: earlier });
                }
                (state.stage, state.finalists) = (Stage::Finish, finalists.entries().to_vec());
                self.unfinished = Ranking::new(self.plan.finalists(&self.instance));
            }
        }
    }

    /// Ends the job now, with the best tour that it has.
    pub fn end(&mut self, reason: StopReason, elapsed: Duration) {
        self.refresh(elapsed);
        // Only the paper's methods, run in full, owe the tour of a fresh job even where an earlier one was shorter.
        let is_papers = matches!(self.plan.method, Method::Hars { .. } | Method::Km { .. });
        if !is_papers || reason != StopReason::Completed || self.time_limit.is_some() {
            self.state.best = self.state.shortest().clone();
        }
        self.close_step();
        let state = &mut self.state;
        let is_exact = self.plan.method == Method::Exact && reason == StopReason::Completed;
        let is_forbidden = state.best.forbidden_edge(&self.instance).is_some();
        let overflows = || {
            self.instance.outlier_in(state.best.order()).is_some()
                && self.instance.length_of(state.best.order()).is_infinite()
        };
        state.reason = Some(match reason {
            StopReason::Cancelled | StopReason::Crashes => reason,
            _ if is_forbidden && (is_exact || state.lower_bound > Some(self.instance.most_cost())) => {
                StopReason::Impossible
            }
            _ if is_forbidden || overflows() => StopReason::NoTourFound,
            _ if is_exact => StopReason::Optimal,
            _ => reason,
        });
        (state.stage, state.earlier) = (Stage::Ended, None);
    }

    /// What is wrong with the best tour, if it is no answer.
    pub fn flaw(&self) -> Option<String> {
        let Some((from, to)) = self.state.shortest().forbidden_edge(&self.instance) else {
            let cause = "needs so many huge distances that its length is beyond the largest number";
            let overflows = self.state.reason == Some(StopReason::NoTourFound);
            return overflows.then(|| format!("the best tour found {cause}; write inf for a missing road"));
        };
        let lead = match self.state.reason {
            Some(StopReason::Impossible) => {
                "no tour is possible: every order uses a forbidden edge, the best one"
            }
            _ => "no allowed tour was found, though one may exist: the best still uses",
        };
        let name = |city| self.instance.labels().get(city);
        Some(format!("{lead} the forbidden edge from city {} to city {}", name(from), name(to)))
    }

    /// The length of the starting tour, once a task has set it up, unless it uses a forbidden edge.
    pub fn start_length(&self) -> Option<f64> {
        let (instance, cost) = (&self.instance, self.state.start_cost?);
        let measured = || {
            let built = |initial: Initial| initial.build(instance, self.plan.seed, &Unattended);
            let mut starts = [Initial::Input].into_iter().chain(self.plan.initial).filter_map(built);
            let start = starts.find(|start| start.cost() == cost)?;
            Some(instance.length_of(start.order())).filter(|length| length.is_finite())
        };
        match instance.length_told_by(cost) {
            None if cost <= instance.most_cost() => *self.start_length.get_or_init(measured),
            told => told,
        }
    }

    /// Whether no tour is shorter than the best.
    pub fn is_proven(&self) -> bool {
        self.state.reason == Some(StopReason::Optimal)
            || self
                .state
                .lower_bound
                .is_some_and(|bound| self.instance.is_proven(bound, self.state.shortest()))
    }

    /// Reopens an ended job with a new budget and time limit, both in all, and no target. Without a time limit it runs
    /// as if it had had that budget from the start. With one, or in regions, it goes on from its best tour. A proof
    /// goes on from its open branches.
    pub fn extend(&mut self, budget: u32, time_limit: Option<Duration>) {
        (self.time_limit, self.target) = (time_limit, None);
        self.unfinished = Ranking::new(self.plan.finalists(&self.instance));
        let state = &mut self.state;
        // A proof gives its time to its branches, and not to ever more restarts.
        let is_proof = matches!(self.plan.method, Method::Proof { .. });
        let budget =
            if state.tree.is_some() || (is_proof && budget == u32::MAX) { state.budget } else { budget };
        (state.budget, state.stage, state.reason) = (budget, Stage::Restarts, None);
        if state.tree.is_some() {
            return;
        }
        if state.sweep.is_some() {
            let is_spent = u64::from(budget) <= state.tally.restarts();
            return if is_spent { self.end(StopReason::Completed, Duration::ZERO) } else { self.open_step() };
        }
        (state.finalists, state.other_tries, state.other_conversions) = Default::default();
        if time_limit.is_some() {
            state.earlier = Some(state.best.clone());
            return;
        }
        let winner = state.ranking.entries().first().map(|winner| winner.tour.clone());
        let best = winner.unwrap_or_else(|| Tour::of_input(&self.instance));
        state.history.retain(|&(_, cost)| cost >= best.cost());
        state.earlier = Some(std::mem::replace(&mut state.best, best));
    }

    /// Forgets what was counted in the costs of an earlier [revision](Instance::revision), which rounded this instance
    /// too coarsely. The best tour stays. A job that is to run on begins its restarts anew.
    pub fn forget_costs(&mut self) {
        let state = &mut self.state;
        (state.start_cost, state.lower_bound, state.history) = Default::default();
        if state.reason == Some(StopReason::Optimal) {
            state.reason = Some(StopReason::Completed);
        } else if state.stage != Stage::Ended {
            let (reason, earlier) = (state.reason, Some(state.shortest().clone()));
            *state = State { reason, earlier, ..State::new(&self.instance, &self.plan, state.budget) };
        }
    }
}
