//! What each step of a job in regions does: which cities, in how many regions, with what populations.
//!
//! Step 0 makes the first tour. Each round then has two: one around the long edges, which it mostly leaves out, and one
//! on all cities. That has one or more [`Layer`]s, as many as it takes to give each thread a task.
//!
//! Populations and regions grow with the *effort* so far, which is the sum of the earlier populations. Small
//! regions gain the most for their time, but a fault that is wider than a region is beyond it. So every other round
//! takes the instance whole, as soon as that keeps no thread waiting. Wide faults mostly come with gaps between the
//! cities, so a large instance with none is taken whole less often.
//!
//! Growing rounds cost about half of the time. One thread with little time cannot afford that, so it *sprints*: its first
//! round is one population on the whole instance, which fills the time.

use std::time::Duration;

use crate::{
    Costs, Initial, Instance, Method, Plan, Tour,
    bound::{self, proof},
    methods::{auto, eax},
};

/// The threads that a job with a fixed budget is laid out for. Its tour must not depend on those that there are.
pub(crate) const FIXED_WIDTH: u32 = 4;
/// One task merges them all.
const MOST_LAYERS: usize = 64;

/// The cities in a region of the first tour; and in the largest region, which stands for the whole of a huge instance.
const FIRST_CITIES: usize = 50_000;
const WHOLE_CITIES: usize = 100_000;
/// A region has at least the first number of cities, and the second times the root of the effort. To occupy more threads
/// it may be cut down to a share of that.
const REGION_CITIES: (f64, f64) = (5000.0, 500.0);
const LEAST_SHARE: f64 = 0.5;
/// A region of a matrix takes the square of its size to send, while the whole is sent once.
const MATRIX_CITIES: f64 = 1000.0;
/// The cities around long edges: one in so many, up to the most. And the population for them.
const AROUND_LONG_EDGES: (usize, usize) = (5, 10_000);
const LONG_EDGE_MEMBERS: f64 = 10.0;

/// The first population. It is small where regions will do most of the work, since it then only has to be quick.
const FIRST_MEMBERS: f64 = 20.0;
const FEW_MEMBERS: f64 = 8.0;
/// With a fixed budget only the end counts, so it has about so many cities in all its members, up to the most members.
const FIXED_MEMBERS: (f64, f64) = (170_000.0, 60.0);
/// Later ones have this share of the effort more. A higher figure is better just after a round, and worse in between.
const GROWTH: f64 = 0.9;
/// A region is soon solved as well as its borders allow, so its population has at most this times the effort's root.
const REGION_MEMBERS: f64 = 4.0;
/// The most cities in a population's members together: about 200 MB.
const POPULATION_CITIES: f64 = 8e6;
/// With no limit given, the members of all rounds have about so many cities; but a city is in no fewer or more.
const USUAL_MEMBERS: (f64, f64, f64) = (500_000.0, 16.0, 240.0);

/// One thread sprints if its time limit is enough for at most the second number of members on a slow core; and on a
/// large instance for at least the first. Its population is paced, and may have this many times those, for a fast core.
const SPRINT_MEMBERS: (f64, f64) = (15.0, 45.0);
const FAST_CORE: f64 = 8.0;

/// Up to this size every round on the whole instance works out a lower bound, and beyond it one in so many.
const ALWAYS_BOUND_CITIES: usize = 5000;
const BOUND_ROUNDS: u32 = 4;
/// In each case, the share of a population's time that it may take. It also finds candidates, so it earns some back.
const BOUND_SHARES: [f64; 2] = [0.1, 0.05];
const BOUND_STEPS: u32 = 300;
/// Under a time limit, a proof gets this share of the time so far, if that is so much work for each pair of cities. The
/// first so many rounds each take about as long as all before.
const PROOF_SHARE: f64 = 0.2;
const LEAST_PROOF_WORK: u64 = 100;
const DOUBLING_ROUNDS: u32 = 6;

/// An edge crosses a gap if it is so many times the mean of so many on either side. The instance has gaps if such
/// edges are this share of the first tour, which has some by mistake, or the second share of a later one.
const GAP: (i64, usize) = (5, 4);
const GAP_SHARES: [f64; 2] = [0.02, 0.002];
/// Beyond this size, an instance without is taken whole in one round of so many.
const EVEN: (usize, u32) = (40_000, 8);

/// Regions that cover the cities once. The layers of a step are cut differently, and their tours are merged.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layer {
    /// With one region of all cities, its task has the instance itself.
    pub(crate) regions: usize,
    /// Of each task.
    pub(crate) plan: Plan,
    members: f64,
}

/// One step.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Schedule {
    /// How many cities around the long edges it takes, if not all.
    pub(crate) around_long_edges: Option<usize>,
    /// Whether its tasks are given the tour so far.
    pub(crate) is_warm: bool,
    layers: Vec<Layer>,
    /// Whether threads that come later get layers like the last.
    may_widen: bool,
}

/// The plan of a task on so many cities, with no more members than fit.
pub(crate) fn fitted(plan: &Plan, cities: usize) -> Plan {
    let Method::Eax { samples, limit, paced } = plan.method else { return plan.clone() };
    let samples = samples.min((2.0 * POPULATION_CITIES / cities as f64) as u64);
    Plan { method: Method::Eax { samples, limit, paced }, ..plan.clone() }
}

/// What a step follows from, beside the instance and the plan.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub(crate) step: u32,
    pub(crate) threads: u32,
    pub(crate) effort: u64,
    pub(crate) time_limit: Option<Duration>,
}

impl Schedule {
    /// `None` if that step is left out.
    pub(crate) fn of(instance: &Instance, plan: &Plan, tour: &Tour, moment: Moment) -> Option<Self> {
        let Method::Regions { samples, limit } = plan.method else { return None };
        let (n, round) = (instance.cities(), moment.step.div_ceil(2));
        let size = Size::of(instance, Some(tour), round);
        let layer = |(regions, members): (usize, f64)| {
            let (members, mut plan) = (members.min(samples as f64), Plan::new(plan.method, plan.seed));
            // A population that would not end within the time limit shrinks to one that does.
            plan.method = Method::Eax {
                samples: members as u64,
                limit,
                paced: moment.time_limit.is_some() && members >= 2.0,
            };
            let is_due = moment.step == 2 * round && (round % BOUND_ROUNDS == 1 || n <= ALWAYS_BOUND_CITIES);
            if regions == 1 && round > 0 && is_due {
                let share = BOUND_SHARES[usize::from(n > ALWAYS_BOUND_CITIES)];
                let time = Duration::from_secs_f64(eax::seconds(members as u64, n));
                let time = time.min(moment.time_limit.unwrap_or(time)).mul_f64(share);
                plan.bound_steps = bound::steps_within(instance, time, BOUND_STEPS);
            }
            if regions == 1 && moment.time_limit.is_some() && moment.step == 2 * round {
                plan.proof_effort = proof_effort(instance, moment);
            }
            Layer { regions, plan, members }
        };
        let step = |layers| Self { around_long_edges: None, is_warm: true, layers, may_widen: false };
        if moment.step == 0 {
            let initial = plan.initial.filter(|&initial| initial != Initial::Input);
            let is_cut = matches!(instance.costs(), Costs::Points(..)) && initial.is_none();
            let mut first = layer((if is_cut { (n / FIRST_CITIES).max(1) } else { 1 }, 1.0));
            first.plan.initial = initial;
            return Some(Self { is_warm: plan.initial == Some(Initial::Input), ..step(vec![first]) });
        }
        let shapes = |round| shapes(size, round, moment);
        if moment.step == 2 * round {
            // A first tour is no better than a founder, and a population converges sooner with no such leader.
            let is_warm = round > 1 || sprint(size, moment).is_none() || plan.initial.is_some();
            let layers = shapes(round).into_iter().map(layer).collect();
            return Some(Self { may_widen: true, is_warm, ..step(layers) });
        }
        // A layer that is whole, as in round 1 if it can be, takes care of long edges.
        let is_turn = round == 1 || (round.is_power_of_two() && size.period == 2);
        let is_due = is_turn && shapes(1)[0].0 > 1 && !size.is_matrix;
        let cities = (n / AROUND_LONG_EDGES.0).min(AROUND_LONG_EDGES.1);
        is_due.then(|| Self { around_long_edges: Some(cities), ..step(vec![layer((1, LONG_EDGE_MEMBERS))]) })
    }

    pub(crate) fn layer(&self, number: usize) -> &Layer {
        &self.layers[number.min(self.layers.len() - 1)]
    }

    /// The layers that give so many threads a task each.
    pub(crate) fn layers_for(&self, threads: u32) -> u32 {
        let spare = (threads as usize).saturating_sub(self.layers.iter().map(|layer| layer.regions).sum());
        let more = if self.may_widen { spare / self.layer(usize::MAX).regions } else { 0 };
        (self.layers.len() + more).min(MOST_LAYERS) as u32
    }

    /// What it adds to the effort. More layers add nothing, or rounds would grow the faster the more threads they have.
    pub(crate) fn effort(&self) -> u64 {
        let members = self.layers.iter().map(|layer| layer.members);
        if self.may_widen { members.fold(0.0, f64::max) as u64 } else { 0 }
    }
}

/// What matters of an instance.
#[derive(Clone, Copy)]
struct Size {
    cities: usize,
    is_matrix: bool,
    /// Forbidden edges are mended only as a whole.
    must_be_whole: bool,
    /// One round in so many takes it whole.
    period: u32,
}

impl Size {
    fn of(instance: &Instance, tour: Option<&Tour>, round: u32) -> Self {
        let is_matrix = matches!(instance.costs(), Costs::Matrix(matrix) if !matrix.is_sparse());
        let (cities, must_be_whole) =
            (instance.cities(), tour.is_some_and(|tour| tour.forbidden_edge(instance).is_some()));
        let is_even = cities > EVEN.0 && tour.is_some_and(|tour| !has_gaps(instance, tour, round));
        Self { cities, is_matrix, must_be_whole, period: if is_even { EVEN.1 } else { 2 } }
    }
}

/// Each proof starts afresh, so one is tried only as the work so far doubles, and only if it would get beyond the ascent.
fn proof_effort(instance: &Instance, Moment { step, effort, time_limit, .. }: Moment) -> u8 {
    let (n, round) = (instance.cities(), step / 2);
    let time = Duration::from_secs_f64(PROOF_SHARE * eax::seconds(effort, n));
    let work = proof::work_within(time.min(time_limit.unwrap_or(time).mul_f64(PROOF_SHARE)));
    let is_due = (round <= DOUBLING_ROUNDS || round.is_power_of_two()) && n <= ALWAYS_BOUND_CITIES;
    let first = auto::proof_effort(n, time_limit);
    match work.checked_ilog2().unwrap_or(0) as u8 {
        _ if round == 0 => first,
        effort if is_due && effort > first && 1 << effort >= LEAST_PROOF_WORK * (n as u64).pow(2) => effort,
        _ => 0,
    }
}

/// As far as the first stretch of a tour tells.
fn has_gaps(instance: &Instance, tour: &Tour, round: u32) -> bool {
    let costs: Vec<i64> =
        instance.legs(tour.order()).take(2 * WHOLE_CITIES).map(|(a, b)| instance.cost(a, b).abs()).collect();
    let (times, side) = GAP;
    let gap = |around: &[i64]| {
        let mean = (around.iter().sum::<i64>() - around[side]) / (2 * side) as i64;
        if around[side] > times * mean { around[side] } else { 0 }
    };
    let share = GAP_SHARES[usize::from(round > 1)];
    costs.windows(2 * side + 1).map(gap).sum::<i64>() as f64 > share * costs.iter().sum::<i64>() as f64
}

/// The members of the first round, if the job sprints. A small instance soon has grown rounds, and a large one gains more
/// from regions unless it has gaps.
fn sprint(size: Size, Moment { threads, time_limit, .. }: Moment) -> Option<f64> {
    let members = time_limit.filter(|_| threads <= 1)?.as_secs_f64() / eax::seconds(1, size.cities);
    let is_apt = match size.cities {
        cities if size.must_be_whole || (cities as f64) < 1.5 * REGION_CITIES.0 => false,
        cities if cities <= EVEN.0 => true,
        cities => cities <= WHOLE_CITIES && size.period == 2 && members >= SPRINT_MEMBERS.0,
    };
    (is_apt && members <= SPRINT_MEMBERS.1).then_some((FAST_CORE * members).max(2.0))
}

/// The regions and the population of each layer of a round, for so many threads. Each thread gets about the same work.
fn shapes(size: Size, round: u32, moment: Moment) -> Vec<(usize, f64)> {
    let (Moment { threads, effort, .. }, has_time_limit) = (moment, moment.time_limit.is_some());
    let (n, threads, effort) = (size.cities as f64, threads.max(1) as usize, effort as f64);
    let wholes = ((size.cities + WHOLE_CITIES / 2) / WHOLE_CITIES).max(1);
    let first = match has_time_limit {
        true if wholes == 1 && size.period == 2 => FIRST_MEMBERS,
        true => FEW_MEMBERS,
        false => (FIXED_MEMBERS.0 / n).clamp(FEW_MEMBERS, FIXED_MEMBERS.1),
    };
    let most = |regions: usize| (POPULATION_CITIES * regions as f64 / n).max(2.0);
    let grown = first + GROWTH * effort;
    let usual =
        if size.is_matrix { MATRIX_CITIES } else { REGION_CITIES.0.max(REGION_CITIES.1 * effort.sqrt()) };
    let regions = (n / usual).round() as usize;
    if regions <= 1 || size.must_be_whole {
        return vec![(1, grown.min(most(1))); threads.min(MOST_LAYERS)];
    }
    if let Some(members) = sprint(size, moment).filter(|_| round == 1) {
        return vec![(1, members.min(most(1)))];
    }
    let members = grown.min(first + REGION_MEMBERS * effort.sqrt()).min(most(regions));
    // Where a large instance has gaps, the whole rounds gain the most, so the others are kept short.
    let is_brief = size.period == 2 && size.cities > EVEN.0 && wholes == 1 && threads <= 2 && has_time_limit;
    let members = if is_brief && round.is_multiple_of(2) { members / 2.0 } else { members };
    // The most threads that share a layer, and the members that each thread then stands for.
    let mut sharing = threads.min((n / usual / LEAST_SHARE) as usize);
    let (mut shapes, mut pace) = (Vec::new(), members / sharing as f64);
    let affordable = (grown / (threads as f64).sqrt()).min(most(wholes));
    if round % size.period == 1 && wholes >= threads {
        return vec![(wholes.next_multiple_of(threads), grown.min(most(wholes)))];
    } else if round % size.period == 1 && wholes == 1 && affordable >= 0.7 * first && pace * 4.0 >= affordable
    {
        shapes = vec![(1, affordable); threads.min(2)];
        (pace, sharing) = (affordable, ((members / affordable).round() as usize).clamp(1, sharing));
    }
    let left = threads - shapes.len();
    let layers = left.div_ceil(sharing).min(MOST_LAYERS - shapes.len());
    let shared = |layer: usize| {
        let threads = ((left + layer) / layers).min(sharing);
        (
            ((regions + threads / 2) / threads).max(1) * threads,
            (pace * threads as f64).clamp(first.min(members), members),
        )
    };
    shapes.extend((0..layers).map(shared));
    shapes
}

pub(super) fn usual_rounds(instance: &Instance) -> u32 {
    let (size, (cities, fewest, most)) = (Size::of(instance, None, 0), USUAL_MEMBERS);
    let (mut left, mut so_far) = ((cities / size.cities as f64).clamp(fewest, most), 0);
    let is_last = |&round: &u32| {
        let shapes = shapes(
            size,
            round,
            Moment { step: 2 * round, threads: FIXED_WIDTH, effort: so_far, time_limit: None },
        );
        let members = shapes.iter().map(|&(_, members)| members);
        (left, so_far) = (left - members.clone().sum::<f64>(), so_far + members.fold(0.0, f64::max) as u64);
        left <= 0.0
    };
    (1..u32::MAX).find(is_last).unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Metric;

    #[test]
    fn a_few_long_edges_are_gaps_only_once_the_tour_is_good() {
        // A ring in which one step in a thousand is so many times the others.
        let gaps = |times: u32, round| {
            let angle =
                |city: u32| f64::from(city + city / 1000 * (times - 1)) / f64::from(5000 + 5 * (times - 1));
            let point = |city| (angle(city) * std::f64::consts::TAU).sin_cos();
            let points = (0..5000).map(point).map(|(y, x)| [1e6 * x, 1e6 * y, 0.0]).collect();
            let ring = Instance::new("", Costs::Points(Metric::Euclidean, points)).unwrap();
            has_gaps(&ring, &Tour::of_input(&ring), round)
        };
        assert_eq!([gaps(1, 2), gaps(10, 1), gaps(10, 2), gaps(50, 1)], [false, false, true, true]);
    }
}
