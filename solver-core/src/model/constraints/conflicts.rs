//! Quick proofs that an instance's constraints leave no route, which name the stops to blame. Deciding that in general
//! is as hard as the problem itself, so finding no conflict proves nothing.
//!
//! A detour may be quicker than the direct edge. So the proofs go by the *quickest* time from one stop to another.

use std::collections::HashMap;

use super::timer::{NEVER, Timer};
use crate::{Impossible, Instance, model::instance::Adjacency};

/// About the most steps for checking pairs of stops that seem to conflict. Each pair takes n² steps.
const SUSPECT_STEPS: usize = 20_000_000;
/// Up to this many cities, groups of any size are searched for a conflict. A group must fit in 64 bits.
const GROUPED_CITIES: usize = 64;
/// The most partial routes that the search of groups looks at, which takes some tens of milliseconds.
const MOST_STEPS: u32 = 300_000;

/// Some words as a list: "a", "a and b", or "a, b and c".
pub(super) fn listed(words: &[String]) -> String {
    match words {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => words.concat(),
    }
}

/// Says that these stops conflict. `end` is the time by which the route must have ended, if there is one.
pub(crate) fn conflict_in_words(stops: &[String], end: Option<&str>) -> String {
    let end = end.map(|end| format!(" and ends by {end}")).unwrap_or_default();
    match stops {
        [stop] => format!("no route serves stop {stop} on time{end}, even with no other stops"),
        _ => {
            format!("no allowed order serves stops {} on time{end}, even with no other stops", listed(stops))
        }
    }
}

impl Instance {
    /// Looks for a simple reason why the constraints rule out every route. Lateness is none if it is allowed.
    pub(crate) fn check_constraints(&self) -> Result<(), Impossible> {
        self.check_precedences()?;
        match self.timer().filter(|timer| !timer.timing.allows_lateness) {
            Some(timer) => Hunt::new(self, timer).check(),
            None => Ok(()),
        }
    }

    /// Checks that no stop must come before a path's start or after its end, and that the precedences have no cycle.
    fn check_precedences(&self) -> Result<(), Impossible> {
        let n = self.cities();
        let precedences: Vec<(u32, u32)> = self.binding_precedences().collect();
        for &(first, second) in precedences.iter().filter(|(first, second)| first != second) {
            if self.rules().start == Some(second) {
                return Err(Impossible::BeforeStart(self.called(first), self.called(second)));
            } else if self.rules().end == Some(first) {
                return Err(Impossible::AfterEnd(self.called(second), self.called(first)));
            }
        }
        let later = Adjacency::new(n, precedences.iter().copied());
        let mut blockers = vec![0; n];
        precedences.iter().for_each(|&(_, second)| blockers[second as usize] += 1);
        let mut free: Vec<u32> = (0..n as u32).filter(|&city| blockers[city as usize] == 0).collect();
        while let Some(city) = free.pop() {
            for &other in later.of(city) {
                blockers[other as usize] -= 1;
                free.extend((blockers[other as usize] == 0).then_some(other));
            }
        }
        // Each stop that is still blocked waits for another such stop, so going back from one ends in a cycle.
        let mut blocker = vec![None; n];
        for &(first, second) in precedences.iter().filter(|&&(first, _)| blockers[first as usize] > 0) {
            blocker[second as usize] = Some(first);
        }
        let back = |from| std::iter::successors(Some(from), |&city: &u32| blocker[city as usize]);
        let Some(on_cycle) = blocker.iter().flatten().next().and_then(|&city| back(city).nth(n)) else {
            return Ok(());
        };
        let mut cycle: Vec<u32> = back(on_cycle).skip(1).take_while(|&city| city != on_cycle).collect();
        cycle.reverse();
        let names = [on_cycle].into_iter().chain(cycle).chain([on_cycle]).map(|city| self.called(city));
        Err(Impossible::PrecedenceCycle(names.collect()))
    }
}

/// The search for stops whose hours conflict.
struct Hunt<'a> {
    instance: &'a Instance,
    timer: &'a Timer,
    /// The cities but the route's fixed first one, by their closing times.
    stops: Vec<u32>,
    /// The earliest time at which each city can be reached.
    arrivals: Vec<i64>,
}

impl<'a> Hunt<'a> {
    fn new(instance: &'a Instance, timer: &'a Timer) -> Self {
        let (first, begins) = (instance.first_city(), timer.day(instance).opens);
        let mut stops: Vec<u32> = (0..instance.cities() as u32).filter(|&city| Some(city) != first).collect();
        stops.sort_by_key(|&city| timer.closes(city));
        let mut hunt = Self { instance, timer, stops, arrivals: vec![begins; instance.cities()] };
        if let Some(first) = first {
            hunt.arrivals = hunt.quickest_from(first).into_iter().map(|time| begins + time).collect();
        }
        hunt
    }

    /// The ticks from the beginning of the service at one city to the arrival at another, by the direct edge.
    fn direct(&self, from: u32, to: u32) -> i64 {
        match self.instance.is_forbidden(from, to) {
            true => NEVER,
            false => self.timer.service(from) + self.timer.travel(self.instance, from, to),
        }
    }

    /// The same by the quickest way, to each city (Dijkstra 1959).
    fn quickest_from(&self, from: u32) -> Vec<i64> {
        let mut times = vec![NEVER; self.instance.cities()];
        times[from as usize] = 0;
        let mut left: Vec<u32> = (0..times.len() as u32).collect();
        while let Some(place) = (0..left.len()).min_by_key(|&place| times[left[place] as usize]) {
            let city = left.swap_remove(place);
            let left_at = times[city as usize] + self.timer.service(city);
            for &other in &left {
                if left_at < times[other as usize] {
                    times[other as usize] =
                        times[other as usize].min(times[city as usize] + self.direct(city, other));
                }
            }
        }
        times
    }

    /// The earliest time at which a city can be served.
    fn earliest(&self, city: u32) -> i64 {
        self.timer.served(city, self.arrivals[city as usize])
    }

    fn check(&self) -> Result<(), Impossible> {
        let (instance, timer) = (self.instance, self.timer);
        // A city with no way to it is the business of the check on forbidden edges.
        if self.arrivals.iter().any(|&arrival| arrival >= NEVER) {
            return Ok(());
        }
        let moment = |ticks| timer.timing.format.moment(timer.time(ticks));
        if let Some(&city) = self.stops.iter().find(|&&city| self.earliest(city) > timer.closes(city)) {
            let (closes, earliest) = (moment(timer.closes(city)), moment(self.earliest(city)));
            return Err(Impossible::ClosesTooSoon { stop: instance.called(city), closes, earliest });
        }
        let group = match self.conflicting_pair() {
            Some(pair) => pair.to_vec(),
            None if instance.cities() <= GROUPED_CITIES => Groups::new(self).least_conflict(),
            None => Vec::new(),
        };
        let closes = timer.day(instance).closes;
        let names: Vec<String> = group.iter().map(|&city| instance.called(city)).collect();
        match names.is_empty() {
            true => Ok(()),
            false => {
                Err(Impossible::Conflict { stops: names, end: (closes < NEVER).then(|| moment(closes)) })
            }
        }
    }

    /// Two stops of which neither can be the earlier one: it must come later, or the other has closed by then.
    fn conflicting_pair(&self) -> Option<[u32; 2]> {
        let (timer, longest) = (self.timer, self.timer.longest_travel);
        let suspects = SUSPECT_STEPS.div_ceil(self.instance.cities().pow(2));
        let slack = |from: u32, to: u32| timer.closes(to) - self.earliest(from);
        let seems_late = |from, to| {
            slack(from, to) < longest + timer.service(from) && slack(from, to) < self.direct(from, to)
        };
        let is_late = |from, to: u32| slack(from, to) < self.quickest_from(from)[to as usize];
        let mut ordered =
            self.instance.binding_precedences().filter(|&(a, b)| seems_late(a, b)).take(suspects);
        let later = |place: usize| self.stops[place + 1..].iter().map(move |&b| (self.stops[place], b));
        let pairs = (0..self.stops.len()).flat_map(later);
        let mut free = pairs.filter(|&(a, b)| seems_late(a, b) && seems_late(b, a)).take(suspects);
        let found = ordered.find(|&(a, b)| is_late(a, b));
        found.or_else(|| free.find(|&(a, b)| is_late(a, b) && is_late(b, a))).map(Into::into)
    }
}

/// Decides for groups of stops whether any route could serve them, even if it had no other stops. A group is a set of
/// bits, one for each of [`Hunt::stops`].
struct Groups<'a> {
    hunt: &'a Hunt<'a>,
    /// For each stop, the quickest times to all cities.
    quickest: Vec<Vec<i64>>,
    /// For each stop, the group of those that must come before it.
    earlier: Vec<u64>,
    /// When the route must have ended.
    ends_by: i64,
    /// For the stops left and the last one served, the earliest time from which no route was found.
    dead_ends: HashMap<(u64, usize), i64>,
    steps: u32,
}

impl<'a> Groups<'a> {
    fn new(hunt: &'a Hunt) -> Self {
        let place = |city| hunt.stops.iter().position(|&stop| stop == city);
        let mut earlier = vec![0; hunt.stops.len()];
        for (first, second) in hunt.instance.binding_precedences().filter_map(|(a, b)| place(a).zip(place(b)))
        {
            earlier[second] |= 1 << first;
        }
        let quickest = hunt.stops.iter().map(|&stop| hunt.quickest_from(stop)).collect();
        let ends_by = hunt.timer.day(hunt.instance).closes;
        Self { hunt, quickest, earlier, ends_by, dead_ends: HashMap::new(), steps: 0 }
    }

    /// The cities of a group that no route can serve, with as few as were found in time. It is empty if none was.
    fn least_conflict(mut self) -> Vec<u32> {
        let count = self.hunt.stops.len();
        let mut group = (0..count).fold(0, |group, stop| group | 1 << stop);
        if group == 0 || self.may_serve(group, None, 0) {
            return Vec::new();
        }
        self.steps = 0;
        for stop in (0..count).rev() {
            if !self.may_serve(group & !(1 << stop), None, 0) {
                group &= !(1 << stop);
            }
        }
        members(group).map(|stop| self.hunt.stops[stop]).collect()
    }

    /// Whether the stops `left` may all be served in time, after the stop `last` at `time`, or else from the route's
    /// beginning. The answer is yes once the steps have run out.
    fn may_serve(&mut self, left: u64, last: Option<usize>, time: i64) -> bool {
        let Hunt { instance, timer, stops, arrivals } = self.hunt;
        self.steps += 1;
        if let Some(last) = last {
            let end = if instance.rules().open { instance.rules().end } else { instance.first_city() };
            let to_end =
                end.map_or(0, |end| self.quickest[last][end as usize]).max(timer.service(stops[last]));
            let is_dead = self.dead_ends.get(&(left, last)).is_some_and(|&dead| dead <= time);
            if is_dead || time + to_end > self.ends_by {
                return false;
            }
        }
        if left == 0 || self.steps > MOST_STEPS {
            return true;
        }
        let served = |groups: &Self, stop: usize| {
            let city = stops[stop];
            let arrival =
                last.map_or(arrivals[city as usize], |last| time + groups.quickest[last][city as usize]);
            timer.served(city, arrival)
        };
        let may = members(left).all(|stop| served(self, stop) <= timer.closes(stops[stop]).min(NEVER - 1))
            && members(left).any(|stop| {
                self.earlier[stop] & left == 0
                    && self.may_serve(left & !(1 << stop), Some(stop), served(self, stop))
            });
        if let Some(last) = last.filter(|_| !may) {
            self.dead_ends.insert((left, last), time);
        }
        may
    }
}

/// The stops in a group, in rising order.
fn members(group: u64) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(group), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}
