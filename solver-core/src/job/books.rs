//! What every search for one tour keeps track of, whatever its kind: the best tour, the bound, and how it ended.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use super::{
    state::{Stage, State, StopReason},
    tasks::{Facts, Subject},
};
use crate::{
    Costs, Initial, Instance, Method, Plan, Ranking, Tour, Unattended, methods::regions::Atlas,
    model::constraints::schedule::FLAWED_COST,
};

/// Up to this many cities, any method soon has a fair tour, so a job needs no first guess to fall back on.
const QUICKLY_SEARCHED_CITIES: usize = 2000;
/// A time limit under this for each city may end before a search of coordinates is set up, so a rough tour comes first.
const FIRST_SEARCH_TIME_PER_CITY: Duration = Duration::from_micros(10);

/// The record of a job that looks for one tour: its instance, plan, limits and progress.
#[derive(Clone)]
pub struct Books {
    /// The instance that the job solves.
    pub instance: Arc<Instance>,
    /// The method and its parameters.
    pub plan: Plan,
    /// The job's progress: all that must be saved for it to resume.
    pub state: State,
    pub(crate) time_limit: Option<Duration>,
    /// The job's target as a cost: a tour that costs no more ends the job.
    pub(crate) target: Option<i64>,
    /// A cache for [`Self::start_length()`], used where the tour must be rebuilt because its cost does not tell it.
    pub(super) start_length: OnceLock<Option<f64>>,
}

impl Books {
    /// The [`Subject`] for a task that searches the job's whole instance.
    pub(crate) fn subject(&self) -> Subject {
        let (instance, best_cost) = (self.instance.clone(), self.state.best.cost());
        Subject { instance, region: None, best_cost, target: self.target }
    }

    /// A ranking with room for the plan's finalists.
    pub(super) fn empty_ranking(&self) -> Ranking {
        Ranking::new(self.plan.finalists(&self.instance))
    }

    /// Gives a new job a quick tour to fall back on, if its time may run out before any search has one.
    pub(super) fn make_first_guess(&mut self) {
        let (instance, state) = (&self.instance, &mut self.state);
        let is_new = state.stage == Stage::Restarts && state.start_cost.is_none() && state.earlier.is_none();
        let Some(limit) = self.time_limit.filter(|_| is_new && instance.cities() > QUICKLY_SEARCHED_CITIES)
        else {
            return;
        };
        let is_short = limit < FIRST_SEARCH_TIME_PER_CITY * instance.cities() as u32;
        let guess = match instance.costs() {
            _ if instance.is_constrained() => None,
            Costs::Matrix(matrix) if !matrix.is_sparse() => Initial::Greedy.build(instance, 0, &Unattended),
            // A job in regions starts from this very tour.
            Costs::Points(..) if is_short && state.sweep.is_none() => {
                Atlas::new(instance.clone()).rough_tour()
            }
            _ => None,
        };
        state.earlier = guess.filter(|guess| guess.cost() < state.best.cost());
    }

    /// Keeps a tour of the whole instance if it is the best so far.
    pub(super) fn offer(&mut self, tour: &Tour, elapsed: Duration) {
        if tour.cost() < self.state.best.cost() && self.state.stage != Stage::Ended {
            self.state.best = tour.clone();
            if tour.is_allowed(&self.instance) {
                self.state.note_gain(elapsed);
            }
        }
    }

    /// Records the starting cost and lower bound from a set-up. For a region's, it notes only the input order's cost.
    pub(crate) fn learn(&mut self, is_of_region: bool, facts: Facts) {
        let state = &mut self.state;
        if is_of_region {
            state.start_cost.get_or_insert_with(|| Tour::of_input(&self.instance).cost());
        } else {
            state.start_cost = state.start_cost.or(facts.start_cost);
            state.lower_bound =
                state.lower_bound.max(facts.lower_bound).filter(|&bound| bound <= state.best.cost());
        }
    }

    /// Ends the job with its best tour. `reason` is replaced if that tour is no valid answer, or is an exact optimum.
    pub(super) fn end(&mut self, reason: StopReason) {
        let (instance, state) = (&self.instance, &mut self.state);
        // Only the paper's methods, run in full, owe the tour of a fresh job even where an earlier one was shorter.
        let is_papers = matches!(self.plan.method, Method::Hars { .. } | Method::Km { .. });
        if !is_papers || reason != StopReason::Completed || self.time_limit.is_some() {
            state.best = state.shortest().clone();
        }
        let is_exact = self.plan.method == Method::Exact && reason == StopReason::Completed;
        let (is_flawed, order) = (!state.best.is_allowed(instance), state.best.order());
        let overflows = || instance.outlier_in(order).is_some() && instance.length_of(order).is_infinite();
        state.reason = Some(match reason {
            StopReason::Cancelled | StopReason::Crashes => reason,
            _ if is_flawed
                && (is_exact || state.lower_bound.is_some_and(|bound| instance.rules_out_all(bound))) =>
            {
                StopReason::Impossible
            }
            _ if is_flawed || overflows() => StopReason::NoTourFound,
            _ if is_exact => StopReason::Optimal,
            _ => reason,
        });
        (state.stage, state.earlier) = (Stage::Ended, None);
    }

    /// A message for the user if the best tour is no valid answer: it uses a forbidden edge, breaks a constraint, or
    /// its length overflows.
    pub fn flaw(&self) -> Option<String> {
        if let Some(flaw) =
            self.instance.flaw_in(self.state.shortest().order()).filter(|_| self.instance.is_constrained())
        {
            return Some(match self.state.reason {
                Some(StopReason::Impossible) => {
                    format!("no route keeps the rules: the best one found {flaw}")
                }
                _ => {
                    format!("no route that keeps the rules was found, though one may exist: the best {flaw}")
                }
            });
        }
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

    /// Whether the best tour is proven optimal.
    pub fn is_proven(&self) -> bool {
        let proves = |bound| {
            self.instance.is_proven(bound, self.state.shortest()) && !self.instance.rules_out_all(bound)
        };
        self.state.reason == Some(StopReason::Optimal) || self.state.lower_bound.is_some_and(proves)
    }

    /// The length of one of the job's tours, if it is allowed, or is only late and the user has asked for such a route.
    pub fn length(&self, tour: &Tour) -> Option<f64> {
        // Adding up a tour again is exact, but too slow for every look at a running job.
        let told = self.instance.length_told_by(tour.cost()).filter(|_| self.state.stage != Stage::Ended);
        let added_up = || self.instance.length_of(&tour.route(&self.instance));
        tour.is_answer(&self.instance).then(|| told.unwrap_or_else(added_up))
    }

    /// The lower bound as a length in the input's unit. It equals the best tour's length if that is proven optimal.
    pub fn lower_bound(&self) -> Option<f64> {
        match self.is_proven() {
            true => self.length(self.state.shortest()),
            false => self.instance.least_length(self.state.lower_bound.filter(|&it| it < FLAWED_COST)?),
        }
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
}
