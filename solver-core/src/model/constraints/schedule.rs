//! Follows a route from stop to stop: when it is where, which constraints it breaks, and so what it costs.
//!
//! Every [`Tour`](crate::Tour) of a constrained instance gets its cost from here, on the coordinator too. The searches
//! have their own arithmetic, so a fault in one cannot pass a late route off as on time.

use super::timer::{MOST_TICKS, Timer};
use crate::{Instance, model::tour::inverse};

/// A route that breaks a constraint or uses a forbidden edge costs at least this, which is more than any other does.
pub(crate) const FLAWED_COST: i64 = 1 << 58;
/// The most broken precedences and forbidden edges that a flawed route's cost tells apart.
const MOST_FAULTS: usize = 1000;
/// The most late stops that a message names.
const NAMED_STOPS: usize = 5;

/// When a route is at each stop. Times are in the unit of the instance's [`Timing`](crate::Timing).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// The stops in the order of their visits. A closed route has its depot first and last.
    pub visits: Vec<Visit>,
    /// The distance travelled.
    pub distance: f64,
    /// The time from the first visit's arrival to the last one's departure.
    pub duration: f64,
    /// The sum of the visits' lateness. It is 0 just if the route is on time everywhere.
    pub lateness: f64,
}

/// One stop of a [`Schedule`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Visit {
    /// The city's index.
    pub city: u32,
    /// When the vehicle gets there.
    pub arrival: f64,
    /// How long it waits for the stop to open.
    pub wait: f64,
    /// When it leaves, after the wait and the service.
    pub departure: f64,
    /// How long after the stop's last window it arrives. The last visit also has the time beyond the shift.
    pub lateness: f64,
}

/// A [`Visit`] in ticks.
struct Call {
    city: u32,
    arrival: i64,
    /// When the service begins.
    served: i64,
    departure: i64,
    lateness: i64,
}

impl Timer {
    /// Follows a route that begins at the time `begins`.
    fn follow(&self, instance: &Instance, route: &[u32], begins: i64) -> Vec<Call> {
        let mut calls: Vec<Call> = Vec::with_capacity(route.len() + 1);
        let reach = |last: Option<&Call>, city| {
            last.map_or(begins, |last| last.departure + self.travel(instance, last.city, city))
        };
        for &city in route {
            let arrival = reach(calls.last(), city);
            let (served, is_depot) = (self.served(city, arrival), calls.is_empty() && !instance.rules().open);
            let lateness = if is_depot { 0 } else { (served - self.closes(city)).max(0) };
            calls.push(Call { city, arrival, served, departure: served + self.service(city), lateness });
        }
        if !instance.rules().open {
            let arrival = reach(calls.last(), route[0]);
            calls.push(Call { city: route[0], arrival, served: arrival, departure: arrival, lateness: 0 });
        }
        let last = calls.len() - 1;
        calls[last].lateness += (calls[last].departure - self.day(instance).closes).max(0);
        calls
    }

    /// Follows a route from the earliest time that it may begin.
    fn calls(&self, instance: &Instance, route: &[u32]) -> Vec<Call> {
        self.follow(instance, route, self.day(instance).opens)
    }

    /// How much later a route can begin, to save its first wait without leaving any window. It is 0 if the user has
    /// said when the route begins.
    fn postponement(&self, instance: &Instance, calls: &[Call]) -> i64 {
        let has_hours = instance
            .first_city()
            .and_then(|city| self.timing.windows.get(city as usize))
            .is_some_and(|own| !own.is_empty());
        let is_fixed = has_hours || self.timing.shift.is_some() || self.is_by_duration();
        let Some(first) = calls.iter().position(|call| call.served > call.arrival).filter(|_| !is_fixed)
        else {
            return 0;
        };
        let room = |call: &Call| {
            let window = self.windows(call.city).iter().find(|hours| call.served <= hours.closes);
            window.map_or(0, |hours| hours.closes - call.served)
        };
        calls[..first].iter().map(room).fold(calls[first].served - calls[first].arrival, i64::min)
    }
}

impl Instance {
    /// When a tour is at each stop, if the instance has a [`Timing`](crate::Timing). `order` holds each city once.
    ///
    /// If neither a shift nor the first stop's hours say when the route begins, it begins just in time for the first
    /// stop at which it would wait.
    pub fn schedule(&self, order: &[u32]) -> Option<Schedule> {
        let (timer, route) = (self.timer()?, self.route_of(order));
        let earliest = timer.calls(self, &route);
        let calls = timer.follow(self, &route, earliest[0].arrival + timer.postponement(self, &earliest));
        let visit = |call: &Call| Visit {
            city: call.city,
            arrival: timer.time(call.arrival),
            wait: timer.time(call.served - call.arrival),
            departure: timer.time(call.departure),
            lateness: timer.time(call.lateness),
        };
        Some(Schedule {
            visits: calls.iter().map(visit).collect(),
            distance: self.distance_of(&route),
            duration: timer.time(calls[calls.len() - 1].departure - calls[0].arrival),
            lateness: timer.time(calls.iter().map(|call| call.lateness).sum()),
        })
    }

    /// The ticks from a route's earliest beginning until its end.
    pub(crate) fn duration_of(&self, timer: &Timer, order: &[u32]) -> i64 {
        let calls = timer.calls(self, &self.route_of(order));
        calls[calls.len() - 1].departure - calls[0].arrival
    }

    /// The cost of a constrained instance's tour. Flawed routes rank after all others: by their broken precedences and
    /// forbidden edges, and then by their lateness.
    pub(crate) fn route_cost(&self, order: &[u32]) -> i64 {
        let route = self.route_of(order);
        let forbidden = self.legs(&route).filter(|&(a, b)| self.is_forbidden(a, b)).count();
        let faults = (forbidden + self.broken_precedences(&route).count()).min(MOST_FAULTS);
        let calls = self.timer().map(|timer| timer.calls(self, &route)).unwrap_or_default();
        // The mean, unlike the sum, stays below the cost of one fault.
        let lateness =
            calls.iter().map(|call| call.lateness as u64).sum::<u64>().div_ceil(route.len() as u64 + 1)
                as i64;
        match self.duration_timer() {
            _ if faults > 0 || lateness > 0 => FLAWED_COST + faults as i64 * MOST_TICKS + lateness,
            Some(_) => calls[calls.len() - 1].departure - calls[0].arrival,
            None => self.legs(&route).map(|(a, b)| self.cost(a, b)).sum(),
        }
    }

    /// Whether a route of this cost is late, but has no other flaw.
    pub(crate) fn is_only_late(&self, cost: i64) -> bool {
        self.is_constrained() && (FLAWED_COST..FLAWED_COST + MOST_TICKS).contains(&cost)
    }

    /// The precedences that a route has the wrong way round.
    fn broken_precedences(&self, route: &[u32]) -> impl Iterator<Item = (u32, u32)> {
        let places = inverse(route);
        self.binding_precedences().filter(move |&(a, b)| places[a as usize] >= places[b as usize])
    }

    /// What keeps an order of all cities from being an answer, in words that follow "it": a forbidden edge, a broken
    /// precedence, or lateness. Returns `None` if nothing does.
    pub fn flaw_in(&self, order: &[u32]) -> Option<String> {
        let route = self.route_of(order);
        if let Some((from, to)) = self.legs(&route).find(|&(from, to)| self.is_forbidden(from, to)) {
            let (from, to) = (self.called(from), self.called(to));
            return Some(format!("uses the forbidden edge from city {from} to city {to}"));
        }
        if let Some((first, second)) = self.broken_precedences(&route).next() {
            let (first, second) = (self.called(first), self.called(second));
            return Some(format!("visits stop {second} before stop {first}, which must come first"));
        }
        let timer = self.timer()?;
        let calls = timer.calls(self, &route);
        let words = |(place, call): (usize, &Call)| {
            let is_end = place + 1 == calls.len() && call.departure > timer.day(self).closes;
            let at = if is_end { "the end".into() } else { format!("stop {}", self.called(call.city)) };
            format!("by {} at {at}", timer.timing.format.span(timer.time(call.lateness)))
        };
        let late: Vec<_> = calls.iter().enumerate().filter(|(_, call)| call.lateness > 0).collect();
        let mut named: Vec<String> = late.iter().copied().take(NAMED_STOPS).map(words).collect();
        if late.len() > NAMED_STOPS {
            named.push(format!("at {} more", late.len() - NAMED_STOPS));
        }
        (!late.is_empty()).then(|| format!("is late {}", super::conflicts::listed(&named)))
    }
}
