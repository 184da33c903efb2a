//! What `lk` and `eax` share. Both search a [`SearchSpace`], solve [`Crowds`] as single cities first, and finish by
//! merging the best restarts.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::{Algorithm, Search, Setup, Traits, exact::Exact};
use crate::{
    Control, Initial, Instance, Outcome, Tour,
    search::{
        checkpoint::in_two_steps,
        control::{NodeTour, Until},
        crossover::{self, Legacy},
        crowds::Crowds,
        graph, lin_kernighan,
        random::Rng,
        space::SearchSpace,
        subsets,
        union::Shortener,
    },
};

/// The most restarts whose tours the finish merges. More of these *finalists* merge to a shorter tour.
const MOST_FINALISTS: usize = 24;
/// The most cities in all finalists together, because they travel in one message.
const FINALISTS_CITIES: usize = 4_000_000;
/// The finish's search in the union of the finalists may take this share of one restart's work, times the square root
/// of the number of finalists. Most unions are solved exactly long before.
const MERGE_SHARE: f64 = 0.1;
/// The fewest units of work that the search in the union of the finalists is allowed: about a tenth of a second.
const LEAST_MERGE_WORK: u64 = 1 << 21;

/// A tour that a restart is given to improve on, and how to use it.
pub(super) struct Start {
    /// The tour, as an order of the graph's nodes.
    pub(super) order: Vec<u32>,
    /// Whether the tour is a *rival*: the result of earlier restarts like this one. A population then evolves without
    /// it and merges with it at the end, since it would otherwise only find that tour's edges again.
    pub(super) is_rival: bool,
}

/// The parts in which `lk` and `eax` differ. [`Local`] makes a whole [`Search`] of them.
pub(super) trait LocalSearch: Copy + Send + Sync + UnwindSafe + RefUnwindSafe + 'static {
    /// Whether the method's candidates go by alpha-nearness on this instance, and not by distance.
    fn is_by_alpha(self, instance: &Instance) -> bool;

    /// Runs restart `number`, from `start` or else from a tour of its own. Returns `None` if stopped
    /// before it had a tour.
    fn restart(
        self,
        space: &SearchSpace,
        start: Option<Start>,
        number: u32,
        rng: &mut Rng,
        control: &dyn Control,
    ) -> Option<NodeTour>;

    /// How many Lin-Kernighan kicks for each node follow a restart that was given a tour to improve.
    fn kicks_per_node(self) -> f64 {
        0.0
    }

    /// Estimates the work of one restart on a graph of `nodes` nodes, in the units of a [`Shortener`].
    fn restart_work(self, nodes: usize) -> u64;

    /// The finish's merging ends after this many generations without a gain.
    fn merge_patience(self) -> u64;

    /// After merging, the finish kicks the tour until this many kicks in a row fail; with `None` it does not kick.
    /// `is_start` says that no restart has improved on the starting tour.
    fn polish_patience(self, is_start: bool) -> Option<u64>;
}

/// The limits that planning needs for `lk` and `eax` on this instance: the sizes that they take, when the exact method
/// replaces them, which revisions may run them, and how many finalists their finish merges.
pub(super) fn traits(instance: &Instance) -> Traits {
    let is_tame = instance.has_tame_costs();
    Traits {
        cities: graph::MIN_NODES..=usize::MAX,
        exact_up_to: if is_tame { subsets::QUICK_CITIES } else { subsets::MAX_CITIES },
        obstacle: instance.constraint_in_words(),
        oldest_revision: if is_tame && !instance.lacks_roads() && !instance.has_vast_costs() { 2 } else { 3 },
        tours_revision: 3,
        finalists: (FINALISTS_CITIES / instance.cities()).clamp(2, MOST_FINALISTS),
    }
}

/// Sets up `lk` or `eax` for an instance: its search space and, if it has crowds, a second search of the *coarse*
/// instance that has one city for each crowd. Returns `None` if stopped.
pub(super) fn set_up(
    method: impl LocalSearch,
    setup: Setup,
    control: &dyn Control,
) -> Option<Box<dyn Search>> {
    let instance = &setup.instance;
    let space = SearchSpace::new(instance.clone(), setup.bound_steps, method.is_by_alpha(instance), control)?;
    let coarse = match Crowds::find(&space.graph, &space.near, control) {
        Some(crowds) => Some((set_up_coarse(method, &crowds, &setup, control)?, crowds)),
        None => None,
    };
    Some(Box::new(Local { method, setup, space, coarse }))
}

/// Sets up the search of the instance that has one city for each crowd. `fine` is the full instance's set-up. Returns
/// `None` if stopped.
fn set_up_coarse(
    method: impl LocalSearch,
    crowds: &Crowds,
    fine: &Setup,
    control: &dyn Control,
) -> Option<Box<dyn Search>> {
    let (instance, control) = (crowds.coarse.clone(), crowds.control(&fine.instance, control));
    let start = Initial::Input.build(&instance, fine.seed, &control)?;
    let setup = Setup { instance, start, is_warm: false, ..*fine };
    if crowds.coarse.cities() <= subsets::QUICK_CITIES {
        Exact.set_up(setup, &control)
    } else {
        set_up(method, setup, &control)
    }
}

/// Method `lk` or `eax`, set up for one instance.
struct Local<M> {
    method: M,
    setup: Setup,
    space: SearchSpace,
    /// If the instance has crowds: the search of the coarse instance that has one city for each crowd, and the crowds.
    coarse: Option<(Box<dyn Search>, Crowds)>,
}

impl<M: LocalSearch> Local<M> {
    /// Runs the method's restart on the full instance, from the `rough` tour if there is one, and otherwise from the
    /// plan's start. `is_rival` says that a population is to evolve without that tour, and merge with it at the end.
    fn run_from(&self, rough: Option<&Tour>, is_rival: bool, number: u32, control: &dyn Control) -> Outcome {
        let (mut rng, given) = (Rng::new(self.setup.seed, number), rough.unwrap_or(&self.setup.start));
        let start = (rough.is_some() || self.setup.is_warm)
            .then(|| Start { order: self.space.graph.order_of(given), is_rival });
        self.conclude(self.method.restart(&self.space, start, number, &mut rng, control), given)
    }

    /// Improves a tour by chained Lin-Kernighan. The result is never longer than the tour `given`.
    fn polish(&self, tour: &Tour, until: Until, rng: Rng, given: &Tour, control: &dyn Control) -> Outcome {
        let order = self.space.graph.order_of(tour);
        self.conclude(Some(lin_kernighan::search(&self.space, order, until, rng, control)), given)
    }

    /// Turns a search's result into an outcome. It falls back on the tour `given` if that is shorter, or if the search
    /// was stopped with no tour.
    fn conclude(&self, result: Option<NodeTour>, given: &Tour) -> Outcome {
        match result.map(|result| self.space.outcome(result)) {
            Some(outcome) if outcome.tour.cost() <= given.cost() => outcome,
            Some(outcome) => Outcome { tour: given.clone(), ..outcome },
            None => Outcome { tour: given.clone(), tries: 0, conversions: 0, complete: false },
        }
    }

    /// Runs restart `number`, from the tour `given` if there is one. With crowds, it solves the coarse instance first
    /// and goes on from that tour.
    fn run(&self, given: Option<&Tour>, number: u32, control: &dyn Control) -> Outcome {
        let Some((coarse, crowds)) = &self.coarse else {
            // A tour of a sparse graph is hard to come by, so a population must build on the one that there is.
            let is_rival = given.is_some() && !self.setup.instance.lacks_roads();
            return self.run_from(given, is_rival, number, control);
        };
        let (Setup { instance, seed, .. }, start) = (&self.setup, given.unwrap_or(&self.setup.start));
        let roughly = |control: &dyn Control| {
            let control = crowds.control(instance, control);
            let outcome = match given {
                Some(tour) => coarse.restart_from(&crowds.shrink(instance, tour), number, &control),
                None => coarse.restart(number, &control),
            };
            Outcome { tour: crowds.expand(instance, &outcome.tour), ..outcome }
        };
        in_two_steps(instance, control, roughly, |Outcome { tour: rough, .. }, control| {
            if crowds.are_twins {
                self.polish(rough, Until::Tries(0), Rng::new(*seed, number), start, control)
            } else {
                self.run_from(
                    Some(rough).filter(|rough| rough.cost() < start.cost()).or(given),
                    false,
                    number,
                    control,
                )
            }
        })
    }
}

impl<M: LocalSearch> Search for Local<M> {
    fn restart(&self, number: u32, control: &dyn Control) -> Outcome {
        self.run(None, number, control)
    }

    fn restart_from(&self, tour: &Tour, number: u32, control: &dyn Control) -> Outcome {
        let kicks = (self.space.graph.nodes as f64 * self.method.kicks_per_node()) as u64;
        let polish = |outcome: &Outcome, control: &dyn Control| match outcome.complete && kicks > 0 {
            true => self.polish(
                &outcome.tour,
                Until::Tries(kicks),
                Rng::new(!self.setup.seed, number),
                &outcome.tour,
                control,
            ),
            false => Outcome { tries: 0, conversions: 0, ..outcome.clone() },
        };
        in_two_steps(&self.setup.instance, control, |control| self.run(Some(tour), number, control), polish)
    }

    fn finish(&self, finalists: &[Tour], control: &dyn Control) -> Outcome {
        let (space, winner, seed) = (&self.space, &finalists[0], self.setup.seed);
        let merge = |control: &dyn Control| {
            let (orders, patience) =
                (finalists.iter().map(|tour| space.graph.order_of(tour)), self.method.merge_patience());
            let mut rng = Rng::new(seed, 0);
            let Legacy { best, founders, .. } = crossover::merge(space, orders, patience, &mut rng, control);
            let mut shortener = Shortener::new(space, best, control);
            let share = MERGE_SHARE * (finalists.len() as f64).sqrt();
            let work = (share * self.method.restart_work(space.graph.nodes) as f64) as u64;
            shortener.merge(founders.edges(1).collect(), work.max(LEAST_MERGE_WORK), &mut rng);
            self.conclude(Some(shortener.into_tour()), winner)
        };
        let Some(failures) = self.method.polish_patience(winner == &self.setup.start) else {
            return merge(control);
        };
        in_two_steps(&self.setup.instance, control, merge, |merged, control| match merged.complete {
            true => self.polish(&merged.tour, Until::Failures(failures), Rng::new(!seed, 0), winner, control),
            false => Outcome { tries: 0, conversions: 0, ..merged.clone() },
        })
    }

    fn lower_bound(&self) -> Option<i64> {
        self.space.lower_bound
    }
}
