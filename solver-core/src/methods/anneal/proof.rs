//! Tries to prove a route optimal, or that there is none, by an exact [`Beam`] search.
//!
//! Tight windows and many precedences leave few partial routes to search, and then the assignment problem's bound is
//! enough. A small instance with looser rules gets the [`Relaxation`]'s bound, which is made stronger until the search ends.

use super::{
    beam::{Beam, Goal, Outlook, ROUNDING},
    network::{Network, is_pinned},
    precedence::Precedence,
    relaxation::{MOST_NODES, Relaxation},
    taste::Taste,
};
use crate::{Control, Tour, Unattended, model::constraints::schedule::FLAWED_COST};

/// On a small instance, the search with the assignment problem's bound gets this much work before the relaxation is
/// tried.
const QUICK_WORK: u64 = 300_000;
/// On a larger instance, that search gets the proof's work divided by this, since it mostly fails.
const LARGE_PARTS: u64 = 8;
/// The steps of the relaxation's tolls before each search with its bound.
const ASCENT_STEPS: u32 = 16;
/// Before each exact search, a narrow beam gets the work of the relaxation so far, divided by this.
const NARROW_PARTS: u64 = 8;

/// A proof on its way.
struct Prover<'a> {
    network: &'a Network,
    control: &'a dyn Control,
    /// The best route so far.
    best: Tour,
    /// The work that the searches have taken.
    work: u64,
}

/// Returns the best route, which is no worse than `best`, and a cost that no tour is below if one is known. That is at
/// least [`FLAWED_COST`] if no route is allowed. The proof ends within about `work` units of a beam search.
pub(super) fn attempt(
    network: &Network,
    best: Tour,
    work: u64,
    control: &dyn Control,
) -> (Tour, Option<i64>) {
    let (problem, mut prover) = (&network.problem, Prover { network, control, best, work: 0 });
    let bound = prover.bound(work);
    if bound < FLAWED_COST || !problem.instance.allows_lateness() {
        return (prover.best, Some(bound));
    }
    // No route is on time, so the least late one is sought.
    let precedence =
        Precedence::new(&network.sorted, |a, b| is_pinned(problem, a, b) || network.given.is_before(a, b));
    let (outlook, work) = (&network.assignment, work / LARGE_PARTS);
    let beam = Beam {
        network,
        precedence: &precedence,
        outlook,
        goal: Goal::Lateness,
        below: i64::MAX,
        taste: None,
        work,
    };
    let is_least_late = prover.search(&beam) && problem.instance.is_only_late(prover.best.cost());
    let bound = if is_least_late { prover.best.cost() } else { FLAWED_COST };
    (prover.best, Some(bound))
}

impl Prover<'_> {
    /// A cost that no tour is below. It is [`FLAWED_COST`] if no route is allowed.
    fn bound(&mut self, work: u64) -> i64 {
        let Network { problem, assignment, reach, .. } = self.network;
        let (begins, is_small) = (problem.hours[0].opens, problem.nodes <= MOST_NODES);
        // A route's duration is at least its arcs' costs and its service times.
        let service =
            if problem.is_by_duration { problem.service[..problem.nodes - 1].iter().sum() } else { 0 };
        let mut bound = assignment.bound() + service;
        if problem.is_by_duration {
            bound = bound.max(reach.earliest_end(problem) - begins);
        }
        let first_work = if is_small { QUICK_WORK.min(work) } else { work / LARGE_PARTS };
        if bound >= self.best.cost() || self.search_with(assignment, None, first_work) {
            return self.best.cost().min(FLAWED_COST);
        }
        let Some(usable) = is_small.then(|| self.network.usable_arcs(&Unattended)).flatten() else {
            return bound.min(FLAWED_COST - 1);
        };
        let ends_by = problem.hours[problem.nodes - 1].closes.min(if problem.is_by_duration {
            self.below() - 1
        } else {
            i64::MAX
        });
        let mut relaxation = Relaxation::new(self.network, usable, ends_by);
        let mut last_work = 0;
        while self.work + relaxation.work + 2 * last_work < work && !self.control.should_stop() {
            let before = self.work + relaxation.work;
            let upper =
                if self.best.cost() < FLAWED_COST { self.best.cost() - service } else { 3 * bound.abs() };
            for _ in 0..ASCENT_STEPS {
                if self.work + relaxation.work < work && !self.control.should_stop() {
                    relaxation.ascend(upper as f64);
                }
            }
            if self.control.should_stop() {
                break;
            }
            let relaxed = relaxation.settle();
            let error = ROUNDING
                * problem.nodes as f64
                * (relaxation.magnitude() + relaxed.abs().min(FLAWED_COST as f64));
            bound = bound.max(((relaxed - error).ceil() as i64).saturating_add(service));
            if bound < self.best.cost() {
                // The exact search is the shorter, the better the route that it must beat.
                let narrow = (relaxation.work / NARROW_PARTS).min(work / LARGE_PARTS);
                self.search_with(&relaxation, Some(&Taste::plain(self.network)), narrow);
            }
            let left = work.saturating_sub(self.work + relaxation.work);
            if bound >= self.best.cost().min(FLAWED_COST)
                || self.search_with(&relaxation, None, left.min(relaxation.work))
            {
                return self.best.cost().min(FLAWED_COST);
            }
            last_work = self.work + relaxation.work - before;
        }
        bound.min(FLAWED_COST - 1)
    }

    /// The value, as a beam search has it, that a route on time must be below to beat the best one.
    fn below(&self) -> i64 {
        let problem = &self.network.problem;
        match self.best.is_allowed(&problem.instance) {
            true => self.best.cost() + if problem.is_by_duration { problem.hours[0].opens } else { 0 },
            false => i64::MAX,
        }
    }

    /// Looks for a better route on time, and returns whether the best one is now known. With a `taste` it never is.
    fn search_with(&mut self, outlook: &impl Outlook, taste: Option<&Taste>, work: u64) -> bool {
        let (network, precedence, below) = (self.network, &self.network.implied, self.below());
        self.search(&Beam {
            network,
            precedence,
            outlook,
            goal: Goal::of(&network.problem),
            below,
            taste,
            work,
        })
    }

    /// Runs a search, keeps its route if that is better, and returns whether it was exact.
    fn search(&mut self, beam: &Beam<impl Outlook>) -> bool {
        let searched = beam.search(self.control);
        self.work += searched.work;
        let found = searched.order.map(|order| self.network.problem.tour_of(&order));
        self.best = found.filter(|tour| tour.cost() < self.best.cost()).unwrap_or_else(|| self.best.clone());
        searched.is_exact
    }
}
