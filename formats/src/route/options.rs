//! What the user says about a route, beside what its file holds.

use std::sync::Arc;

use tspfarm_core::Objective;

use super::{
    TravelMatrix,
    hours::{self, Written},
    moment::{self, Moment, Span},
};
use crate::error::Fault;

/// Adds to an input's hours and precedences, or changes them. The default takes them as they are.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RouteOptions {
    /// Whether to drop the input's hours and precedences, which leaves the plain tour.
    pub ignore_rules: bool,
    /// The vehicle's speed. A plain number is the distance in an hour, which on the Earth is km/h. There, `mph` and
    /// `m/s` work too. If the times are plain numbers, it is the distance in one of their units.
    pub speed: Option<String>,
    /// The travel times between the stops, in place of a speed.
    pub travel_times: Option<Arc<TravelMatrix>>,
    /// The costs between the stops, in place of those that their coordinates give.
    pub distances: Option<Arc<TravelMatrix>>,
    /// Each stop's windows, in place of the input's.
    pub windows: Vec<Vec<Hours>>,
    /// Each stop's service time; or one time for every stop that has none, but for the depot.
    pub service: Vec<Time>,
    /// When the route may begin, and by when it must have ended.
    pub shift: Option<Hours>,
    /// What plain numbers stand for in windows and service times. With this, windows are shown as clock times.
    pub time_unit: Option<TimeUnit>,
    /// What plain numbers stand for in `travel_times`.
    pub travel_time_unit: Option<TimeUnit>,
    /// What to make as small as possible.
    pub objective: Option<Objective>,
    /// Whether the least late route is wanted if none is on time.
    pub allow_late: bool,
}

/// A moment or a length of time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Time {
    /// A plain number. NaN is a missing value.
    Number(f64),
    /// A text such as `8:30`, `2026-03-02 08:30` or `10 min`.
    Text(String),
}

/// When a stop is open, or the vehicle is at work.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Hours {
    /// One window, from the first time to the second. Either may be missing.
    Between(Time, Time),
    /// Any number of windows in words, such as `8-12, 14:30-18:00`.
    Text(String),
}

/// A unit of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it")]
pub enum TimeUnit {
    Seconds,
    Minutes,
    Hours,
    Days,
}

impl TimeUnit {
    /// Each unit with its name.
    pub const NAMED: &[(&str, Self)] = &[
        ("seconds", Self::Seconds),
        ("minutes", Self::Minutes),
        ("hours", Self::Hours),
        ("days", Self::Days),
    ];

    pub(super) fn seconds(self) -> f64 {
        match self {
            Self::Seconds => 1.0,
            Self::Minutes => 60.0,
            Self::Hours => 3600.0,
            Self::Days => moment::DAY,
        }
    }
}

impl RouteOptions {
    /// Whether any option sets or changes a timing.
    pub(crate) fn concerns_time(&self) -> bool {
        let has_travel = self.speed.is_some() || self.travel_times.is_some();
        let has_times = !self.windows.is_empty() || !self.service.is_empty() || self.shift.is_some();
        has_travel || has_times || self.objective.is_some() || self.allow_late || self.time_unit.is_some()
    }
}

impl Time {
    /// The time as one end of a window, or `None` if that end is open.
    fn moment(&self) -> Result<Option<Moment>, Fault> {
        match self {
            Self::Number(number) => Ok(number.is_finite().then_some(Moment::number(*number))),
            Self::Text(text) => moment::end(text),
        }
    }

    pub(super) fn span(&self) -> Result<Span, Fault> {
        match self {
            Self::Number(number) if number.is_nan() => Ok(Span::None),
            Self::Number(number) => Ok(Span::Number(*number)),
            Self::Text(text) => moment::span(text, None),
        }
    }
}

impl Hours {
    pub(super) fn written(&self) -> Result<Vec<Written>, Fault> {
        match self {
            // A list of two texts may also be two windows.
            Self::Between(Time::Text(first), Time::Text(second))
                if moment::end(first).is_err() && moment::end(second).is_err() =>
            {
                Ok([hours::parse(first)?, hours::parse(second)?].concat())
            }
            Self::Between(opens, closes) => {
                Ok(Written::between(opens.moment()?, closes.moment()?).into_iter().collect())
            }
            Self::Text(text) => hours::parse(text),
        }
    }
}
