//! Method `anneal`, set up for one instance: its first route, its restarts and its finish.

use super::{
    WORK_PER_SECOND,
    annealing::{Annealed, Cooling, anneal},
    beam::{Beam, Goal},
    network::Network,
    precedence::Precedence,
    problem::Problem,
    proof,
    route::Route,
    taste::Taste,
};
use crate::{
    Control, Outcome, Tour,
    methods::{Known, Search, Setup},
    model::tour::inverse,
    search::random::Rng,
};

/// The first route gets this many tries of annealing for each pair of nodes, and as much work for its beam.
const FIRST_TRIES_PER_PAIR: u64 = 60;
/// The most tries for the first route.
const MOST_FIRST_TRIES: u64 = 1_000_000;
/// The first temperature of a restart that begins anew, in [`Router::scale`]s.
const HOT: f64 = 4.0;
/// The same for a route with no times. No window says which way round it goes, so that must be free to change too.
const HOT_WITHOUT_TIMES: f64 = 12.0;
/// A restart that begins so hot has settled by this temperature, and is then cooled quickly.
const SETTLED: f64 = 0.6;
/// That quick cooling has the tries of a restart, divided by this.
const QUENCH_PARTS: u64 = 16;
/// The first temperature of a run that improves a good route, in [`Router::scale`]s.
const WARM: f64 = 0.6;
/// The first temperature of the set-up's runs, in [`Router::scale`]s.
const FIRST_HEAT: f64 = 1.0;
/// The last temperature of every run, in [`Router::scale`]s.
const COLD: f64 = 0.18;
/// One restart in this many builds its route by a beam search, and then anneals it only briefly.
const BEAM_PERIOD: u32 = 3;
/// A beam search does this many units of work in the time of one try.
const BEAM_WORK_PER_TRY: u64 = 4;
/// A run that improves a good route has the tries of a restart, divided by this.
const POLISH_PARTS: u64 = 4;

/// The set-up that all restarts share.
pub(super) struct Router {
    network: Network,
    seed: u64,
    /// The tries in a restart.
    samples: u64,
    /// The merges in a row without a gain that end the finish.
    limit: u64,
    /// The best route of the set-up, or the user's if that is better. No restart's result is worse.
    first: Tour,
    /// The typical cost by which an arc of a fair route is dearer than the lower bound has it. Temperatures go by this.
    scale: f64,
    lower_bound: Option<i64>,
}

/// The best route of a restart or a finish so far, and the work that it has taken.
struct Progress<'a> {
    router: &'a Router,
    control: &'a dyn Control,
    rng: Rng,
    outcome: Outcome,
}

/// Makes a first route, and tries to prove it optimal within `proof_work`. Returns `None` if stopped.
pub(super) fn set_up(
    samples: u64,
    limit: u64,
    setup: Setup,
    control: &dyn Control,
) -> Option<Box<dyn Search>> {
    let network = Network::new(Problem::new(setup.instance), control)?;
    let tries = (FIRST_TRIES_PER_PAIR * (network.problem.nodes as u64).pow(2)).min(MOST_FIRST_TRIES);
    let sorted = network.problem.tour_of(&network.sorted);
    let first = if setup.start.cost() < sorted.cost() || setup.is_warm { setup.start } else { sorted };
    let mut router =
        Router { network, seed: setup.seed, samples, limit, first, scale: 0.0, lower_bound: None };
    // Under a time limit, annealing would pace itself, and workers would not agree on the first route.
    let steady = Unpaced(control);
    for _ in 0..2 {
        router.scale = scale(&router.network, &router.first);
        let mut progress = router.progress(u32::MAX, router.first.clone(), &steady);
        let built = progress.build(tries * BEAM_WORK_PER_TRY / 2);
        let best = built.filter(|_| !setup.is_warm).unwrap_or_else(|| progress.best_order());
        progress.cool(best, [FIRST_HEAT, COLD], tries / 2);
        router.first = progress.outcome.tour;
    }
    let (first, lower_bound) = proof::attempt(&router.network, router.first, setup.proof_work, control);
    router = Router { scale: scale(&router.network, &first), first, lower_bound, ..router };
    let is_settled = lower_bound.is_some_and(|bound| {
        bound >= router.first.cost() || router.network.problem.instance.is_hopeless(bound)
    });
    let search: Box<dyn Search> =
        if is_settled { Box::new(Known { tour: router.first, lower_bound }) } else { Box::new(router) };
    (!control.should_stop()).then_some(search)
}

/// The mean reduced cost of a tour's arcs, without its dearest few. It is at least a half.
fn scale(network: &Network, tour: &Tour) -> f64 {
    let (problem, order) = (&network.problem, network.problem.order_of(tour));
    let allowed = order.windows(2).filter(|arc| !problem.is_forbidden(arc[0], arc[1]));
    let mut costs: Vec<i64> = allowed.map(|arc| network.reduced_cost(arc[0], arc[1]).abs()).collect();
    costs.sort_unstable();
    let kept = &costs[..costs.len() - (costs.len() + 20) / 25];
    (kept.iter().map(|&cost| cost as f64).sum::<f64>() / kept.len().max(1) as f64).max(0.5)
}

/// A control that stops when another does, but has no time limit to pace a search by.
struct Unpaced<'a>(&'a dyn Control);

impl Control for Unpaced<'_> {
    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }

    fn wants_tour(&self, cost: i64) -> bool {
        self.0.wants_tour(cost)
    }

    fn show(&self, tour: Tour) {
        self.0.show(tour);
    }
}

impl Router {
    fn progress<'a>(&'a self, number: u32, tour: Tour, control: &'a dyn Control) -> Progress<'a> {
        let outcome = Outcome { tour, tries: 0, conversions: 0, complete: false };
        Progress { router: self, control, rng: Rng::new(self.seed, number), outcome }
    }
}

impl Search for Router {
    fn restart(&self, number: u32, control: &dyn Control) -> Outcome {
        let mut progress = self.progress(number, self.first.clone(), control);
        let is_built = number % BEAM_PERIOD == BEAM_PERIOD - 1;
        let built =
            is_built.then(|| progress.build(self.samples.saturating_mul(BEAM_WORK_PER_TRY))).flatten();
        match built {
            Some(order) => progress.cool(order, [WARM, COLD], self.samples / POLISH_PARTS),
            None if self.network.problem.is_timed => {
                progress.cool(progress.best_order(), [HOT, COLD], self.samples)
            }
            None => {
                let quench = self.samples / QUENCH_PARTS;
                let settled =
                    progress.cool(progress.best_order(), [HOT_WITHOUT_TIMES, SETTLED], self.samples - quench);
                progress.cool(settled, [SETTLED, COLD], quench)
            }
        };
        progress.conclude()
    }

    /// Merges the best route with more and more of the others, and anneals the result, until `limit` of those rounds
    /// in a row have failed.
    fn finish(&self, finalists: &[Tour], control: &dyn Control) -> Outcome {
        let mut progress = self.progress(0, finalists[0].clone(), control);
        progress.offer(self.first.clone());
        let orders: Vec<Vec<u32>> =
            finalists.iter().map(|tour| self.network.problem.order_of(tour)).collect();
        let mut failures = 0;
        while failures < self.limit && !control.should_stop() {
            let (before, count) = (progress.outcome.tour.cost(), orders.len().min(2 << (failures % 4)));
            progress.merge(&orders[..count], self.samples);
            progress.cool(progress.best_order(), [WARM / 2.0, COLD], self.samples / POLISH_PARTS / 2);
            failures = if progress.outcome.tour.cost() < before { 0 } else { failures + 1 };
        }
        progress.conclude()
    }

    fn lower_bound(&self) -> Option<i64> {
        self.lower_bound
    }
}

impl Progress<'_> {
    /// Keeps a tour if it is the best so far.
    fn offer(&mut self, tour: Tour) {
        if tour.cost() < self.outcome.tour.cost() {
            self.outcome.tour = tour;
        }
    }

    /// The best route so far, rearranged if it breaks a precedence.
    fn best_order(&self) -> Vec<u32> {
        let Network { problem, given, .. } = &self.router.network;
        given.repaired(&problem.order_of(&self.outcome.tour))
    }

    /// Anneals an order between two temperatures, in scales, and returns the best order of that run. If no route on time
    /// comes of it and lateness is allowed, a second run looks for the least late one.
    fn cool(&mut self, mut order: Vec<u32>, [from, to]: [f64; 2], tries: u64) -> Vec<u32> {
        let (Router { network, scale, .. }, control) = (self.router, self.control);
        let problem = &network.problem;
        let on_gain = |best: &Annealed| problem.show(&best.order, control);
        for forgives in [true, false] {
            let cooling = Cooling { from: from * scale, to: to * scale, tries, forgives };
            let best = anneal(network, order, cooling, &mut self.rng, control, on_gain);
            self.outcome.tries += best.tries;
            self.outcome.conversions += best.conversions;
            self.offer(problem.tour_of(&best.order));
            order = best.order;
            if !problem.instance.allows_lateness() || self.outcome.tour.is_allowed(&problem.instance) {
                break;
            }
        }
        order
    }

    /// Builds a route on time by a beam search, with a taste that is drawn at random. Returns `None` if it found none.
    fn build(&mut self, work: u64) -> Option<Vec<u32>> {
        let network = &self.router.network;
        let first = network.problem.order_of(&self.router.first);
        let taste = Taste::draw(network, &[first], self.router.scale, &mut self.rng);
        self.search(&network.implied, &taste, i64::MAX, work)
    }

    /// Looks for a better route among those that keep every precedence that the best route and all `others` agree on.
    fn merge(&mut self, others: &[Vec<u32>], tries: u64) {
        let (network, best) = (&self.router.network, self.best_order());
        let places: Vec<Vec<u32>> = others.iter().map(|order| inverse(order)).collect();
        let is_agreed = |a: u32, b: u32| places.iter().all(|places| places[a as usize] < places[b as usize]);
        let agreed = Precedence::new(&best, |a, b| is_agreed(a, b) || network.implied.is_before(a, b));
        let (taste, rank) = (
            Taste::draw(network, others, self.router.scale, &mut self.rng),
            Route::new(network, best, false).rank,
        );
        let is_allowed = self.outcome.tour.is_allowed(&network.problem.instance);
        let below = if network.problem.is_by_duration { rank.end } else { self.outcome.tour.cost() };
        self.search(
            &agreed,
            &taste,
            if is_allowed { below } else { i64::MAX },
            tries.saturating_mul(BEAM_WORK_PER_TRY) / 2,
        );
    }

    /// Runs a beam search for a route on time with a value `below` this, and offers and returns what it finds.
    fn search(&mut self, precedence: &Precedence, taste: &Taste, below: i64, work: u64) -> Option<Vec<u32>> {
        let network = &self.router.network;
        let goal = Goal::of(&network.problem);
        // A beam that is stopped has no route, so it must end well within the time limit.
        let fitting =
            self.control.time_left().map(|left| (left.as_secs_f64() * WORK_PER_SECOND / 2.0) as u64);
        let work = work.min(fitting.unwrap_or(work));
        let beam =
            Beam { network, precedence, outlook: &network.assignment, goal, below, taste: Some(taste), work };
        let searched = beam.search(self.control);
        self.outcome.tries += searched.work / BEAM_WORK_PER_TRY;
        searched.order.inspect(|order| self.offer(network.problem.tour_of(order)))
    }

    fn conclude(self) -> Outcome {
        Outcome { complete: !self.control.should_stop(), ..self.outcome }
    }
}
