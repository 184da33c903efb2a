//! From costs back to lengths, and what may be claimed of those.

use super::Instance;
use crate::Tour;

/// A length is good to one part in this many, and so is the word "optimal".
const PRECISION: u64 = 1_000_000;
/// Of that, a proof may use one part in this many. Rounding takes at most half.
const LEEWAY: i64 = 100_000_000;

impl Instance {
    /// The length of a tour that visits the cities in this order. Decimals are good to twelve digits.
    pub fn length_of(&self, order: &[u32]) -> f64 {
        self.tidy(self.legs(order).map(|(a, b)| self.distance(a, b)).fold(0.0, |sum, leg| sum + leg))
    }

    /// A cost, or a sum of costs, in the input's own unit. For a tour, [`Self::length_of`] is more precise, and
    /// right too where the tour has a huge stand-in for a missing road.
    pub fn length(&self, cost: i64) -> f64 {
        self.tidy(cost as f64 / self.scale.factor)
    }

    /// Drops the digits of a decimal length that are only the noise of adding up.
    pub fn tidy(&self, length: f64) -> f64 {
        // Powers of ten up to here are exact, so dividing by one gives the nearest double to the decimal.
        let mut scales = std::iter::successors(Some(1.0), |scale| Some(scale * 10.0)).take(23);
        match scales.find(|scale| length.abs() * scale >= 1e11) {
            _ if self.is_whole() || length == 0.0 => length,
            Some(scale) if length.abs() < 1e12 => (length * scale).round() / scale,
            _ => format!("{length:.11e}").parse().unwrap_or(length),
        }
    }

    /// The greatest cost that a tour of at most this length can have, among those whose cost tells their length: a
    /// forbidden edge or a huge stand-in for one costs more than this.
    pub fn cost_within(&self, length: f64) -> i64 {
        let cost = length * self.scale.factor;
        match (self.is_whole(), self.scale.exact) {
            (true, _) => cost.floor() as i64,
            (_, true) => (cost + cost.abs() * 1e-14).floor() as i64,
            _ => (cost + cost.abs() * 1e-11 + self.cities as f64 / 2.0) as i64,
        }
        .min(self.most_cost())
        .min(self.scale.shrunk.first().map_or(i64::MAX, |&(least, _)| self.scale.cost(least) - 1))
        .min(self.scale.forbidden.map_or(i64::MAX, |cost| cost - 1))
    }

    /// What a lower bound on costs proves of lengths: a length that no tour is below. It is that of `best` exactly
    /// if that tour is proven to be the shortest, to one part in a million.
    pub fn length_bound(&self, bound: i64, best: &[u32]) -> Option<f64> {
        let cost = self.legs(best).map(|(a, b)| self.cost(a, b)).sum();
        if bound >= cost - self.leeway(cost) && self.is_faithful(best, cost) {
            return Some(self.length_of(best));
        }
        self.least_length(bound.min(cost))
    }

    /// A length that no tour is below if none costs less than `bound`.
    pub fn least_length(&self, bound: i64) -> Option<f64> {
        // Shrinking makes a negative outlier dearer than it is.
        if self.scale.signed && !self.scale.shrunk.is_empty() {
            return None;
        }
        let rounding = if self.is_precise(bound) { 0 } else { self.cities.div_ceil(2) as i64 };
        Some(self.length(if self.scale.signed { bound - rounding } else { (bound - rounding).max(0) }))
    }

    /// Whether a lower bound on costs proves a tour to be the shortest.
    pub fn is_proven(&self, bound: i64, tour: &Tour) -> bool {
        bound >= tour.cost() - self.leeway(tour.cost()) && self.is_faithful(tour.order(), tour.cost())
    }

    /// How far a bound may be below a tour's cost, and still prove it: not at all, unless costs are rounded anyway.
    pub(crate) fn leeway(&self, cost: i64) -> i64 {
        if self.scale.exact { 0 } else { (cost / LEEWAY).abs() }
    }

    /// Whether an order would be the shortest if this cost of its own were the least.
    pub(crate) fn is_faithful(&self, order: &[u32], cost: i64) -> bool {
        let is_unshrunk =
            self.scale.shrunk.is_empty() || (!self.scale.signed && self.outlier_in(order).is_none());
        is_unshrunk && (self.is_precise(cost) || (!self.scale.signed && self.length_of(order) == 0.0))
    }

    /// Whether the rounding of all a tour's edges is nothing beside this cost.
    fn is_precise(&self, cost: i64) -> bool {
        self.scale.exact || cost.unsigned_abs() >= PRECISION * self.cities as u64
    }

    /// The longest leg of an order, if it is so far beyond the other distances that it seems to stand for "no road".
    pub fn outlier_in(&self, order: &[u32]) -> Option<(u32, u32)> {
        let size = |&(a, b): &(u32, u32)| self.distance(a, b).abs();
        let legs = self.legs(order).take_while(|_| self.scale.real < f64::MAX);
        legs.filter(|leg| size(leg) > self.scale.real).max_by(|a, b| size(a).total_cmp(&size(b)))
    }
}
