//! Random instances with every kind of rule, checked against arithmetic that is written here.

use std::{num::NonZeroU32, sync::Arc};

use super::{
    annealing::{Cooling, anneal},
    beam::{Beam, Goal},
    chain::Chain,
    network::Network,
    problem::Problem,
    relaxation::Relaxation,
    route::Route,
};
use crate::{
    Costs, Instance, Matrix, Objective, Options, PlanError, Rules, SolveError, StopReason, Timing, Travel,
    Unattended, Window, model::tour::inverse, search::random::Rng, solve,
};

/// An instance of `n` cities with whole numbers, and a random choice of rules. Returns `None` if its fixed edges
/// contradict each other.
fn any(n: usize, seed: u64) -> Option<Instance> {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let matrix = |rng: &mut fastrand::Rng, forbids: bool| {
        let cell = |rng: &mut fastrand::Rng| {
            if forbids && rng.u8(..8) == 0 { f64::INFINITY } else { rng.u8(..30).into() }
        };
        let cells = if rng.bool() { n * n } else { n * (n - 1) / 2 };
        let values = (0..cells).map(|_| cell(rng)).collect();
        if cells == n * n { Matrix::full(n, values) } else { Matrix::symmetric(n, values) }.unwrap()
    };
    let city = |rng: &mut fastrand::Rng| rng.u32(..n as u32);
    let pairs = |rng: &mut fastrand::Rng, most: usize| -> Vec<(u32, u32)> {
        (0..rng.usize(..=most)).map(|_| (city(rng), city(rng))).filter(|(a, b)| a != b).collect()
    };
    let (forbids, open, most_fixed) = (rng.u8(..4) == 0, rng.bool(), 2 * usize::from(rng.u8(..3) == 0));
    let (start, end) = (rng.bool().then(|| city(rng)), (open && rng.bool()).then(|| city(rng)));
    let rules = Rules { open, start, end, fixed_edges: pairs(rng, most_fixed) };
    let instance = Instance::new("", Costs::Matrix(matrix(rng, forbids))).unwrap().with_rules(rules).ok()?;
    let instance = instance.with_precedences(pairs(rng, n / 2)).unwrap();
    if rng.u8(..5) == 0 && instance.is_constrained() {
        return Some(instance);
    }
    let travels = [Travel::Distances, Travel::Speed(0.5), Travel::Matrix(matrix(rng, false))];
    let (mut timing, day) = (Timing::new(rng.choice(travels).unwrap()), 20 * n as u32);
    let window = |rng: &mut fastrand::Rng| {
        let opens = rng.u32(..day);
        Window { opens: opens.into(), closes: (opens + rng.u32(..day)).into() }
    };
    timing.windows = (0..n).map(|_| (0..rng.u8(..3)).map(|_| window(rng)).collect()).collect();
    timing.service = (0..n).map(|_| rng.u8(..6).into()).collect();
    timing.shift =
        (rng.u8(..4) == 0).then(|| Window { opens: rng.u8(..20).into(), closes: (2 * day).into() });
    timing.objective = if rng.bool() { Objective::Distance } else { Objective::Duration };
    timing.allows_lateness = rng.u8(..4) == 0;
    Some(instance.with_timing(timing).unwrap())
}

/// The lateness and the length of a route, or `None` if it breaks any other rule.
fn judge(instance: &Instance, route: &[u32]) -> Option<(f64, f64)> {
    let (rules, n) = (instance.rules(), route.len());
    let place = |city: u32| route.iter().position(|&other| other == city).unwrap();
    let first = rules.start.or((!rules.open).then_some(0));
    let mut stops = route.to_vec();
    stops.extend(first.filter(|_| !rules.open));
    let has_leg =
        |a, b| stops.windows(2).any(|leg| leg == [a, b] || (leg == [b, a] && !instance.is_directed()));
    let is_kept = |&(a, b): &(u32, u32)| place(a) < place(b) || (!rules.open && first == Some(b));
    let distance: f64 = stops.windows(2).map(|leg| instance.distance(leg[0], leg[1])).sum();
    let is_valid = first.is_none_or(|first| route[0] == first)
        && rules.end.is_none_or(|end| route[n - 1] == end)
        && rules.fixed_edges.iter().all(|&(a, b)| has_leg(a, b))
        && instance.precedences().iter().all(is_kept)
        && distance.is_finite();
    let Some(timing) = instance.timing().filter(|_| is_valid) else {
        return is_valid.then_some((0.0, distance));
    };
    let windows = |city: u32| timing.windows[city as usize].iter();
    let closes = |city| windows(city).map(|it| it.closes).reduce(f64::max).unwrap_or(f64::INFINITY);
    let served = |city, time: f64| {
        windows(city)
            .filter(|it| time <= it.closes)
            .map(|it| it.opens.max(time))
            .reduce(f64::min)
            .unwrap_or(time)
    };
    let shift = timing.shift.unwrap_or(Window { opens: 0.0, closes: f64::INFINITY });
    let begins = first.map_or(shift.opens, |first| served(first, shift.opens));
    let (mut time, mut lateness) = (begins, 0.0);
    for (place, &city) in stops.iter().enumerate() {
        let from = stops[place.saturating_sub(1)];
        time += match &timing.travel {
            Travel::Matrix(times) if from != city => times.get(from as usize, city as usize),
            Travel::Speed(speed) => instance.distance(from, city) / speed,
            _ => instance.distance(from, city),
        };
        if place < n {
            time = served(city, time);
            lateness += if place > 0 || rules.open { (time - closes(city)).max(0.0) } else { 0.0 };
            time += timing.service[city as usize];
        }
    }
    lateness += (time - shift.closes.min(if rules.open { f64::INFINITY } else { closes(route[0]) })).max(0.0);
    Some((lateness, if timing.objective == Objective::Duration { time - begins } else { distance }))
}

/// The best [`judge`]ment of all routes that begin with the first `placed` cities of `route`.
fn best(instance: &Instance, route: &mut [u32], placed: usize) -> Option<(f64, f64)> {
    let mut least = (placed == route.len()).then(|| judge(instance, route)).flatten();
    for next in placed..route.len() {
        route.swap(placed, next);
        let found = best(instance, route, placed + 1);
        least = if least.is_none() || (found.is_some() && found < least) { found } else { least };
        route.swap(placed, next);
    }
    least
}

#[test]
fn small_instances_agree_with_trying_every_order() {
    let options = Options { threads: Some(NonZeroU32::MIN), restarts: Some(1), ..Options::default() };
    let [mut solved, mut late, mut impossible] = [0; 3];
    for (seed, instance) in (0..6000).filter_map(|seed| Some((seed, any(1 + seed as usize % 7, seed)?))) {
        let allows_lateness = instance.timing().is_some_and(|timing| timing.allows_lateness);
        match (best(&instance, &mut instance.own_order(), 0), solve(&instance, &options)) {
            (Some((0.0, length)), Ok(solution)) => {
                assert_eq!(judge(&instance, &solution.tour), Some((0.0, length)), "seed {seed}");
                assert_eq!((solution.length, solution.lower_bound), (length, Some(length)), "seed {seed}");
                assert!(instance.schedule(&solution.tour).is_none_or(|it| it.lateness == 0.0), "seed {seed}");
                solved += 1;
            }
            (Some((lateness, _)), Ok(solution)) if allows_lateness => {
                assert_eq!(
                    (solution.stop_reason, solution.lower_bound),
                    (StopReason::Impossible, None),
                    "seed {seed}"
                );
                assert_eq!(judge(&instance, &solution.tour).unwrap().0, lateness, "seed {seed}");
                assert_eq!(instance.schedule(&solution.tour).unwrap().lateness, lateness, "seed {seed}");
                late += 1;
            }
            (
                best,
                Err(
                    SolveError::Plan(PlanError::Impossible(_))
                    | SolveError::NoTour(StopReason::Impossible, _),
                ),
            ) if best.is_none_or(|(lateness, _)| lateness > 0.0 && !allows_lateness) => {
                impossible += 1;
            }
            other => panic!("seed {seed}: {other:?}"),
        }
    }
    assert!(solved > 2000 && late > 100 && impossible > 500, "{solved}, {late}, {impossible}");
}

/// The networks of random instances of `n` cities whose precedences have no conflict.
fn networks(n: usize, count: u64) -> impl Iterator<Item = (u64, Network)> {
    let instances = (0..count).filter_map(move |seed| Some((seed, any(n, seed)?)));
    let possible = instances.filter(|(_, instance)| instance.check_possible().is_ok());
    possible
        .map(|(seed, instance)| (seed, Network::new(Problem::new(Arc::new(instance)), &Unattended).unwrap()))
}

#[test]
fn the_bound_of_walks_never_hides_the_best_route() {
    let mut checked = 0;
    for (seed, network) in networks(12, 300) {
        let (network, problem) = (&network, &network.problem);
        let (precedence, goal, work) = (&network.implied, Goal::of(problem), 1 << 40);
        let plain = Beam {
            network,
            precedence,
            outlook: &network.assignment,
            goal,
            below: i64::MAX,
            taste: None,
            work,
        };
        let Some(cost) = plain.search(&Unattended).order.map(|order| problem.tour_of(&order).cost()) else {
            continue;
        };
        let ends_by = problem.hours[problem.nodes - 1].closes;
        let mut relaxation = Relaxation::new(network, network.usable_arcs(&Unattended).unwrap(), ends_by);
        (0..20).for_each(|_| relaxation.ascend(cost as f64));
        assert!(relaxation.settle() <= cost as f64 * (1.0 + 1e-9) + 1e-6, "seed {seed}");
        let below = cost + 1 + if problem.is_by_duration { problem.hours[0].opens } else { 0 };
        let bounded = Beam { network, precedence, outlook: &relaxation, goal, below, taste: None, work };
        let found = bounded.search(&Unattended).order.map(|order| problem.tour_of(&order).cost());
        assert_eq!(found, Some(cost), "seed {seed}");
        checked += 1;
    }
    assert!(checked > 80, "{checked}");
}

#[test]
fn annealing_keeps_the_precedences_and_its_own_books() {
    let mut gains = 0;
    for (seed, network) in networks(25, 200) {
        let cooling = Cooling { from: 20.0, to: 1.0, tries: 20_000, forgives: seed % 2 == 0 };
        let best =
            anneal(&network, network.sorted.clone(), cooling, &mut Rng::new(seed, 1), &Unattended, |_| {});
        assert_eq!(network.given.repaired(&best.order), best.order, "seed {seed}");
        assert_eq!(Route::new(&network, best.order, cooling.forgives).rank, best.rank, "seed {seed}");
        gains += u32::from(best.rank < Route::new(&network, network.sorted.clone(), cooling.forgives).rank);
    }
    assert!(gains > 60, "{gains}");
}

#[test]
fn a_chain_adds_what_it_says_keeps_the_precedences_and_leaves_the_route_alone() {
    let mut found = 0;
    for (seed, network) in networks(25, 200) {
        let (mut route, mut nodes) = (Route::new(&network, network.sorted.clone(), true), Vec::new());
        for cut in 1..=network.problem.free + 1 {
            let chain = Chain::default().find(&mut route, cut, 3, &mut nodes);
            assert_eq!(
                (&route.order, &route.places),
                (&network.sorted, &inverse(&network.sorted)),
                "seed {seed}"
            );
            let Some((first, charge)) = chain else { continue };
            let mut order = route.order.clone();
            order[first..][..nodes.len()].copy_from_slice(&nodes);
            assert_eq!(network.given.repaired(&order), order, "seed {seed}");
            assert!(charge <= 3 && first + nodes.len() <= network.problem.free + 1, "seed {seed}");
            assert_eq!(
                Route::new(&network, order, true).rank.charge,
                route.rank.charge + charge,
                "seed {seed}"
            );
            found += 1;
        }
    }
    assert!(found > 500, "{found}");
}
