//! Converts the searches' integer costs back to lengths in the input's unit, and decides whether a bound on costs
//! proves a tour optimal despite rounding.

use super::{
    Instance,
    scale::{MAX_EXACT, Shrinking},
};
use crate::{
    Tour,
    model::constraints::{schedule::FLAWED_COST, timer::MOST_TICKS},
};

/// Where costs are rounded, a tour is called optimal only if its length is accurate to one part in this many.
const PRECISION: f64 = 1e6;
/// Where costs are rounded, a proof's bound may fall short of the tour's cost by one part in this many. That is well
/// within [`PRECISION`], of which rounding takes at most half.
const LEEWAY: f64 = 1e8;
/// Exact edge costs above this are *vast*: their differences may be too small for a proof's floating-point linear
/// programs to see.
const VAST_COST: f64 = (1 << 24) as f64;

impl Instance {
    /// The length of a tour that visits the cities in this order. Whole numbers are exact up to 2^53, and decimals are
    /// good to twelve digits. Under [`Objective::Duration`](crate::Objective::Duration), it is the route's duration.
    pub fn length_of(&self, order: &[u32]) -> f64 {
        match self.duration_timer() {
            Some(timer) => timer.time(self.duration_of(timer, order)),
            None => self.distance_of(order),
        }
    }

    /// The cost of a tour that visits the cities in this order.
    pub(crate) fn cost_of(&self, order: &[u32]) -> i64 {
        match self.is_constrained() {
            true => self.route_cost(order),
            false => self.legs(order).map(|(a, b)| self.cost(a, b)).sum(),
        }
    }

    /// The sum of the distances along a tour.
    pub(crate) fn distance_of(&self, order: &[u32]) -> f64 {
        let legs = self.legs(order).map(|(a, b)| self.distance(a, b));
        self.tidy(if self.scale.least < 0.0 { exact_sum(legs) } else { legs.fold(0.0, |sum, leg| sum + leg) })
    }

    /// Converts a tour's cost to a length in the input's own unit. [`Self::length_of`] is more precise, and is right
    /// even where the tour has a huge stand-in for a missing road.
    pub fn length(&self, cost: i64) -> f64 {
        self.duration_timer().map_or_else(|| self.tidy(self.raw_length(cost)), |timer| timer.time(cost))
    }

    /// Converts the cost of an edge between two points to its distance.
    pub(crate) fn distance_of_cost(&self, cost: i64) -> f64 {
        cost as f64 / self.scale.factor
    }

    /// Converts a tour's cost to a length, without tidying its digits.
    fn raw_length(&self, cost: i64) -> f64 {
        // A cost beyond 2^53 is split, so that none of its digits is lost before the offset is added.
        let (high, low) = (cost as f64, (cost - cost as f64 as i64) as f64);
        let length = high / self.scale.factor;
        if self.scale.offset == 0.0 {
            return length;
        }
        libm::fma(self.scale.offset, self.leg_count(), length) + low / self.scale.factor
    }

    /// The number of legs in a tour: one for each city, or one fewer for a path.
    fn leg_count(&self) -> f64 {
        (self.cities - usize::from(self.rules.open || self.cities == 1)) as f64
    }

    /// The length that one unit of cost stands for.
    pub(crate) fn cost_unit(&self) -> f64 {
        self.tidy(1.0 / self.scale.factor)
    }

    /// The length of any tour with this cost, or `None` if the cost does not determine it to about twelve digits. It
    /// saves adding up the tour's distances.
    pub(crate) fn length_told_by(&self, cost: i64) -> Option<f64> {
        let is_fine = self.scale.exact || (self.scale.least == 0.0 && self.scale.revision < 3);
        let is_fine = is_fine || self.duration_timer().is_some();
        (is_fine && cost <= self.cost_within(f64::MAX)).then(|| self.length(cost))
    }

    /// Rounds a decimal length to about twelve digits, to drop the floating-point noise from adding up its distances.
    pub fn tidy(&self, length: f64) -> f64 {
        // Powers of ten up to here are exact, so dividing by one gives the nearest double to the decimal.
        let mut scales = std::iter::successors(Some(1.0), |scale| Some(scale * 10.0)).take(23);
        // Distances with a few decimals add up to a length with as few, and all of those are kept.
        let has_room = self.scale.exact && length.abs() * self.scale.factor < MAX_EXACT / self.cities as f64;
        let least_scale = if has_room { self.scale.factor } else { 1.0 };
        match scales.find(|&scale| length.abs() * scale >= 1e11 && scale >= least_scale) {
            _ if self.is_whole() || length == 0.0 => length,
            Some(scale) if length.abs() < MAX_EXACT => (length * scale).round() / scale,
            _ => format!("{length:.11e}").parse().unwrap_or(length),
        }
    }

    /// Converts a length to the greatest cost that a tour no longer than that can have. This covers only tours whose
    /// cost tells their length: a forbidden edge, or a huge stand-in for one, always costs more than the result.
    pub fn cost_within(&self, length: f64) -> i64 {
        let scale = &self.scale;
        if let Some(timer) = self.duration_timer() {
            return timer.ticks(length).min(MOST_TICKS);
        } else if scale.shrinks_a_gain() {
            return i64::MIN;
        }
        let cost = libm::fma(-scale.offset, self.leg_count(), length) * scale.factor;
        // The other edges of a tour may take this much from the cost of a shrunk one.
        let gains = scale.cheapest * (self.cities as i64 - 1);
        match (scale.exact, scale.factor == 1.0) {
            (true, true) => cost.floor() as i64,
            (true, false) => (cost + cost.abs() * 1e-14).floor() as i64,
            _ => (cost + cost.abs() * 1e-11 + self.cities as f64 / 2.0) as i64,
        }
        .min(self.most_cost())
        .min(scale.least_shrunk_cost().map_or(i64::MAX, |least| least + gains - 1))
        .min(scale.forbidden.map_or(i64::MAX, |cost| cost - 1))
    }

    /// Converts a lower bound on costs to a lower bound on lengths. The result equals the length of `best` just if that
    /// tour is proven to be the shortest: exactly for whole numbers, and otherwise to one part in a million.
    pub fn length_bound(&self, bound: i64, best: &[u32]) -> Option<f64> {
        let cost = self.cost_of(best);
        if bound >= cost - self.leeway(cost) && self.is_faithful(best, cost) {
            return Some(self.length_of(best));
        }
        self.least_length(bound.min(cost))
    }

    /// Converts a lower bound on costs to a length that no tour is below, allowing for rounding. Returns `None` if
    /// costs say nothing of that, as when a huge negative distance was shrunk.
    pub fn least_length(&self, bound: i64) -> Option<f64> {
        if let Some(timer) = self.duration_timer() {
            return Some(timer.time(bound));
        } else if self.scale.shrinks_a_gain() {
            return None;
        }
        let rounding = if self.scale.exact { 0 } else { self.cities.div_ceil(2) as i64 };
        let length =
            self.length(bound.saturating_sub(rounding).max(self.scale.cheapest * self.cities as i64));
        // Beyond 2^53 the nearest double may be above the bound.
        let length = if length.abs() > MAX_EXACT { length.next_down() } else { length };
        Some(if self.is_whole() { length.ceil() } else { length }).filter(|length| length.is_finite())
    }

    /// Whether a lower bound on costs proves a tour to be the shortest.
    pub fn is_proven(&self, bound: i64, tour: &Tour) -> bool {
        bound >= tour.cost() - self.leeway(tour.cost()) && self.is_faithful(tour.order(), tour.cost())
    }

    /// Whether a lower bound on costs proves that no tour is allowed.
    pub(crate) fn rules_out_all(&self, bound: i64) -> bool {
        if self.is_constrained() { bound >= FLAWED_COST } else { bound > self.most_cost() }
    }

    /// How far a bound may be below a tour's `cost` and still prove that tour optimal. It is 0 unless costs are rounded
    /// anyway.
    pub(crate) fn leeway(&self, cost: i64) -> i64 {
        if self.scale.exact || self.has_time_as_cost(cost) {
            0
        } else {
            (cost / LEEWAY as i64).abs().min(self.size_of(cost) as i64 / LEEWAY as i64 + 1)
        }
    }

    /// The absolute length of a tour with this cost, in units of cost and with the scale's offset added back. Rounding
    /// errors are judged relative to it.
    fn size_of(&self, cost: i64) -> f64 {
        (cost as f64 + self.scale.offset * self.scale.factor * self.leg_count()).abs()
    }

    /// Whether proving this tour the cheapest would also prove it the shortest. It would not if shrinking or rounding
    /// has lost too much of its edges' distances. `cost` is the tour's cost.
    pub(crate) fn is_faithful(&self, order: &[u32], cost: i64) -> bool {
        let scale = &self.scale;
        let is_linear = |(a, b): (u32, u32)| scale.is_linear(self.distance(a, b));
        let keeps_order = match scale.shrinking {
            Shrinking::None | Shrinking::StandIn { .. } => true,
            _ => !scale.shrinks_a_gain() && self.legs(order).all(is_linear),
        };
        let is_precise = || match self.size_of(cost) >= PRECISION * self.cities as f64 {
            true => !scale.whole || self.length_of(order).abs() > MAX_EXACT,
            false => scale.least == 0.0 && self.length_of(order) == 0.0,
        };
        self.has_time_as_cost(cost) || (keeps_order && (scale.exact || is_precise()))
    }

    /// Whether a tour's `cost` counts exact ticks of duration or lateness, and not distances.
    fn has_time_as_cost(&self, cost: i64) -> bool {
        self.duration_timer().is_some() || (self.is_constrained() && cost >= FLAWED_COST)
    }

    /// Whether costs are so large that a proof must first subtract the part that every tour pays. See [`VAST_COST`].
    pub(crate) fn has_vast_costs(&self) -> bool {
        let scale = &self.scale;
        let largest = (scale.real * scale.factor).min(scale.longest as f64).max(-scale.cheapest as f64);
        scale.exact && largest > VAST_COST
    }

    /// Whether the tour with the least integer cost is sure to be the shortest by the input's distances too. That may
    /// fail where distances were shrunk or coarsely rounded.
    pub(crate) fn has_tame_costs(&self) -> bool {
        let scale = &self.scale;
        let keeps_order = matches!(scale.shrinking, Shrinking::None | Shrinking::StandIn { .. });
        keeps_order && scale.revision < 3 && (scale.exact || scale.least == 0.0)
    }

    /// Whether some edges are forbidden, or have a huge distance that seems to stand for "no road".
    pub(crate) fn lacks_roads(&self) -> bool {
        self.has_forbidden() || self.scale.real < f64::MAX
    }

    /// The longest leg of a visiting order, if its distance is so far beyond the others that it seems to stand for "no
    /// road".
    pub fn outlier_in(&self, order: &[u32]) -> Option<(u32, u32)> {
        let distance = |&(a, b): &(u32, u32)| self.distance(a, b);
        let legs = self.legs(order).take_while(|_| self.scale.real < f64::MAX);
        legs.filter(|leg| distance(leg) > self.scale.real).max_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The warning for a user whose distances are whole numbers, if the length of this order is too large to be exact.
    pub fn rounding_in(&self, order: &[u32]) -> Option<&'static str> {
        let are_whole = self.is_whole() || matches!(&self.costs, crate::Costs::Matrix(_));
        let legs = || self.legs(order).map(|(a, b)| self.distance(a, b));
        let is_beyond = |length: f64| length.abs() > MAX_EXACT;
        let is_rounded = are_whole
            && legs().all(|leg| leg.fract() == 0.0)
            && (legs().any(is_beyond) || is_beyond(exact_sum(legs())));
        is_rounded.then_some(
            "whole numbers are exact only up to 2^53, about 9e15, and this tour goes beyond that; so its length is \
             rounded, and \"optimal\" holds to one part in a million",
        )
    }
}

/// Adds numbers with no rounding on the way (Shewchuk 1997). A plain sum would lose digits where large terms of both
/// signs cancel.
fn exact_sum(terms: impl Iterator<Item = f64>) -> f64 {
    // These add up to the sum so far exactly. They rise in size, and their bits do not overlap.
    let mut parts: Vec<f64> = Vec::new();
    for mut term in terms {
        parts.retain_mut(|part| {
            let (small, large) = if part.abs() < term.abs() { (*part, term) } else { (term, *part) };
            term = large + small;
            *part = small - (term - large);
            *part != 0.0 && term.is_finite()
        });
        parts.push(term);
    }
    parts.iter().rev().sum::<f64>() + 0.0
}
