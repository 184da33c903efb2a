//! A [`Timing`] that has been checked and converted to whole *ticks*, so that sums of times are exact.
//!
//! A tick is the smallest power of ten that keeps every route within [`MOST_TICKS`]. Times with no more decimals than a
//! tick are exact. Others are rounded in the route's favour, so that a route which is just on time is never late.

use super::{
    time_format::DAY,
    timing::{Objective, Timing, Travel, Window},
};
use crate::{Costs, Instance, InstanceError, TimeFormat};

/// No route ends later than this many ticks.
pub(crate) const MOST_TICKS: i64 = 1 << 47;
/// The closing time of a city that never closes. Sums of a few of these do not overflow.
pub(crate) const NEVER: i64 = 1 << 60;
/// The relative error that a time may have from being written in binary and multiplied.
const FLOAT_ERROR: f64 = 8e-16;
/// Where times are rounded, a typical short leg must take at least this many ticks.
const LEAST_LEG_TICKS: f64 = 1e4;
/// The number of cities whose shortest legs show what a typical one takes.
const SAMPLED_CITIES: usize = 15;

/// A window in ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hours {
    pub(crate) opens: i64,
    pub(crate) closes: i64,
}

impl Hours {
    pub(crate) const ALWAYS: Self = Self { opens: 0, closes: NEVER };
}

/// An instance's times, in ticks.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Timer {
    /// What the user gave.
    pub(crate) timing: Timing,
    /// The ticks in one unit of time.
    per_unit: f64,
    /// Each city's windows, in order and apart from each other. There is at least one.
    windows: Vec<Vec<Hours>>,
    /// The shift, or all time from the first day's beginning if there is none.
    shift: Hours,
    /// No travel between two cities takes longer than this.
    pub(crate) longest_travel: i64,
}

impl Timer {
    /// Checks a timing against its instance.
    pub(crate) fn new(instance: &Instance, timing: Timing) -> Result<Self, InstanceError> {
        check_values(instance, &timing)?;
        let (n, longest) = (instance.cities(), longest_travel(instance, &timing.travel)?);
        let windows = || timing.windows.iter().flatten().chain(&timing.shift);
        let last_opening = windows().map(|window| window.opens).fold(0.0, f64::max);
        let horizon = last_opening + timing.service.iter().sum::<f64>() + n as f64 * longest;
        // Powers of ten up to 10^22 are exact.
        let powers = std::iter::successors(Some(1.0), |power| Some(power * 10.0)).take(23);
        let fitting = powers.take_while(|power| horizon * power < MOST_TICKS as f64).last();
        let per_unit = fitting.ok_or(InstanceError::TimesTooLong(horizon))?;
        let hours = |window: &Window| Hours {
            opens: ticks_below(window.opens * per_unit),
            closes: if window.closes > horizon { NEVER } else { -ticks_below(-window.closes * per_unit) },
        };
        let of_city =
            |city: usize| merged(timing.windows.get(city).into_iter().flatten().map(hours).collect());
        let moments = windows().flat_map(|window| [window.opens, window.closes]);
        let first = moments.filter(|&time| 0.0 < time && time.is_finite()).reduce(f64::min);
        let first_day =
            first.filter(|_| timing.format == TimeFormat::Date).unwrap_or(0.0).min(last_opening) as i64 / DAY;
        let always = Window { opens: (first_day * DAY) as f64, closes: f64::INFINITY };
        let timer = Self {
            windows: (0..n).map(of_city).collect(),
            shift: hours(&timing.shift.unwrap_or(always)),
            longest_travel: (longest * per_unit) as i64 + 1,
            per_unit,
            timing,
        };
        if timer.is_too_coarse(instance) { Err(InstanceError::TimesTooLong(horizon)) } else { Ok(timer) }
    }

    /// Whether a few huge times have made the ticks so long that rounding could hide real lateness.
    fn is_too_coarse(&self, instance: &Instance) -> bool {
        let n = instance.cities() as u32;
        let travels = |from| (0..n).map(move |to| travel_time(instance, &self.timing.travel, from, to));
        let shortest = |from| travels(from).filter(|&time| time > 0.0).fold(f64::INFINITY, f64::min);
        let mut legs: Vec<f64> =
            (0..n).step_by((n as usize).div_ceil(SAMPLED_CITIES)).map(shortest).collect();
        legs.sort_unstable_by(f64::total_cmp);
        let is_rounded = |time: f64| {
            let ticks = time * self.per_unit;
            time.is_finite() && (ticks - ticks.round()).abs() > ticks * FLOAT_ERROR
        };
        let windows = self.timing.windows.iter().flatten().chain(&self.timing.shift);
        let own = windows
            .flat_map(|window| [window.opens, window.closes])
            .chain(self.timing.service.iter().copied());
        legs[legs.len() / 2] * self.per_unit < LEAST_LEG_TICKS
            && own.chain((0..n).flat_map(travels)).any(is_rounded)
    }

    /// Converts ticks to the input's unit of time.
    pub(crate) fn time(&self, ticks: i64) -> f64 {
        ticks as f64 / self.per_unit
    }

    /// The most ticks that last no longer than `time`.
    pub(crate) fn ticks(&self, time: f64) -> i64 {
        ticks_below(time * self.per_unit)
    }

    /// The ticks from one city to another. A forbidden edge takes none.
    pub(crate) fn travel(&self, instance: &Instance, from: u32, to: u32) -> i64 {
        let time = travel_time(instance, &self.timing.travel, from, to);
        if time.is_finite() { self.ticks(time) } else { 0 }
    }

    /// The ticks that the vehicle stays at a city.
    pub(crate) fn service(&self, city: u32) -> i64 {
        self.timing.service.get(city as usize).map_or(0, |&time| self.ticks(time))
    }

    /// A city's windows, in order and apart from each other. There is at least one.
    pub(crate) fn windows(&self, city: u32) -> &[Hours] {
        &self.windows[city as usize]
    }

    /// The end of a city's last window.
    pub(crate) fn closes(&self, city: u32) -> i64 {
        self.windows(city).last().map_or(NEVER, |hours| hours.closes)
    }

    /// When the service begins for a vehicle that reaches a city at `arrival`. After the last window, that is at once.
    pub(super) fn served(&self, city: u32, arrival: i64) -> i64 {
        let next = self.windows(city).iter().find(|hours| arrival <= hours.closes);
        next.map_or(arrival, |hours| hours.opens.max(arrival))
    }

    /// When the route begins at the earliest, and by when it must have ended.
    pub(crate) fn day(&self, instance: &Instance) -> Hours {
        let Some(start) = instance.first_city() else { return self.shift };
        let back_by = if instance.rules().open { NEVER } else { self.closes(start) };
        Hours { opens: self.served(start, self.shift.opens), closes: self.shift.closes.min(back_by) }
    }

    /// Whether a route's length is its duration.
    pub(crate) fn is_by_duration(&self) -> bool {
        self.timing.objective == Objective::Duration
    }
}

/// Rounds ticks down, unless only the error of floating-point numbers keeps them from the next whole one.
fn ticks_below(ticks: f64) -> i64 {
    (ticks + ticks.abs() * FLOAT_ERROR).floor() as i64
}

/// The time from one city to another, in the input's unit. It is infinite if the edge is forbidden.
fn travel_time(instance: &Instance, travel: &Travel, from: u32, to: u32) -> f64 {
    match travel {
        _ if from == to => 0.0,
        Travel::Distances => instance.distance(from, to),
        Travel::Speed(speed) => instance.distance(from, to) / speed,
        Travel::Matrix(_) if instance.is_forbidden(from, to) => f64::INFINITY,
        Travel::Matrix(times) => times.get(from as usize, to as usize),
    }
}

/// An upper bound on the travel time of an allowed edge. Fails if such an edge has no time, or a negative one.
fn longest_travel(instance: &Instance, travel: &Travel) -> Result<f64, InstanceError> {
    if let (Costs::Points(..), Travel::Distances | Travel::Speed(_)) = (instance.costs(), travel) {
        let speed = if let Travel::Speed(speed) = travel { *speed } else { 1.0 };
        return Ok(instance.distance_of_cost(instance.longest_cost() + 1) / speed);
    }
    let (n, mut longest) = (instance.cities() as u32, 0.0_f64);
    for (from, to) in (0..n).flat_map(|from| (0..n).map(move |to| (from, to))) {
        match travel_time(instance, travel, from, to) {
            time if (0.0..f64::INFINITY).contains(&time) => longest = longest.max(time),
            _ if instance.is_forbidden(from, to) => {}
            time => {
                return Err(InstanceError::BadTravelTime(instance.called(from), instance.called(to), time));
            }
        }
    }
    Ok(longest)
}

/// Checks that the lists have a value for each city, and that the windows, service times and speed make sense.
fn check_values(instance: &Instance, timing: &Timing) -> Result<(), InstanceError> {
    let n = instance.cities();
    for (what, count) in [("lists of windows", timing.windows.len()), ("service times", timing.service.len())]
    {
        InstanceError::expect_count(what, n, if count == 0 { n } else { count })?;
    }
    match timing.travel {
        Travel::Matrix(ref times) => InstanceError::expect_count("rows of travel times", n, times.cities())?,
        Travel::Speed(speed) if !(speed > 0.0 && speed.is_finite()) => {
            return Err(InstanceError::BadSpeed(speed));
        }
        _ => {}
    }
    let is_time = |time: f64| (0.0..f64::INFINITY).contains(&time);
    let check = |window: &Window, owner: &dyn Fn() -> String| match *window {
        Window { opens, closes } if is_time(opens) && opens <= closes => Ok(()),
        Window { opens, closes } => Err(InstanceError::BadWindow(owner(), opens, closes)),
    };
    timing.shift.iter().try_for_each(|shift| check(shift, &|| "the shift".into()))?;
    for (city, windows) in (0..).zip(&timing.windows) {
        windows
            .iter()
            .try_for_each(|it| check(it, &|| format!("a window of stop {}", instance.called(city))))?;
    }
    match (0..).zip(&timing.service).find(|&(_, &time)| !is_time(time)) {
        Some((city, &time)) => Err(InstanceError::BadServiceTime(instance.called(city), time)),
        None => Ok(()),
    }
}

/// Sorts a city's windows and joins those that overlap. With none, the city is always open.
fn merged(mut windows: Vec<Hours>) -> Vec<Hours> {
    windows.sort_unstable();
    windows.dedup_by(|later, earlier| {
        let overlaps = later.opens <= earlier.closes;
        if overlaps {
            earlier.closes = earlier.closes.max(later.closes);
        }
        overlaps
    });
    if windows.is_empty() { vec![Hours::ALWAYS] } else { windows }
}
