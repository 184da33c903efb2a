//! From the input's distances to the integer costs that searches work on.
//!
//! Whole distances are their own costs. Decimals are multiplied by a power of ten where that makes them whole, and
//! otherwise by the largest power of two that is safe. That does for all points, and for nearly all matrices. Two kinds
//! of matrix need more:
//!
//! - One with huge stand-ins for "no road", which [`outliers`] finds. [`matrix`] *shrinks* those, so that the real
//!   distances keep their digits.
//! - One whose distances are huge, share a large common part, or have many magnitudes. It gets a [`wide`] scale.
//!
//! Either way a positive distance never costs more than the factor says, so a bound on costs stays true of lengths.

mod matrix;
mod outliers;
mod wide;

use super::{Costs, InstanceError, Metric, Point, bounds, check_finite};

/// Whole numbers up to here are exact as doubles, and so in JSON. The usual scale keeps every tour's cost within it.
pub(super) const MAX_EXACT: f64 = (1u64 << 53) as f64;
/// The most that an edge may cost where distances are scaled and rounded. A larger factor would add no precision,
/// because the distances are doubles.
const FINEST: f64 = (1u64 << 46) as f64;

/// How one instance's distances become costs: less the `offset`, times the `factor`, and rounded.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scale {
    /// The distance that every edge has in common, which is left out of its cost. It is 0 unless the scale is wide.
    pub(super) offset: f64,
    /// The units of cost in one unit of distance.
    pub(super) factor: f64,
    /// Whether multiplying by the factor gives whole numbers, so that nothing is rounded.
    pub(super) exact: bool,
    /// Whether lengths are reported as whole numbers: the distances are whole, and a tour may be short enough for a
    /// double to show that.
    pub(super) whole: bool,
    /// Distances within this of the offset are converted by the factor alone. Those beyond are shrunk or forbidden. It
    /// is `f64::MAX` if no distance is shrunk.
    pub(super) linear: f64,
    pub(super) shrinking: Shrinking,
    /// An upper bound on the size of an allowed edge's cost.
    pub(super) longest: i64,
    /// The cost of the shortest distance if that is negative, and otherwise 0.
    pub(super) cheapest: i64,
    /// What a forbidden edge costs, if there is one: enough to rank a tour with one after every tour without. In a
    /// graph too large for a matrix it is worth at least 10,000 of the longest edges.
    pub(super) forbidden: Option<i64>,
    /// The size of the largest real distance. Larger ones seem to stand for "no road". It is `f64::MAX` if there are no
    /// such stand-ins.
    pub(super) real: f64,
    /// The shortest distance if that is negative, and otherwise 0.
    pub(super) least: f64,
    /// The first revision of the methods that gave the instance these costs, and made the same claims about them. See
    /// [`crate::Plan::revision`].
    pub(super) revision: u32,
    /// For a metric with decimals, each city's embedded coordinates in units of cost. Otherwise empty.
    pub(super) places: Vec<Point>,
}

/// How distances that are too large for the factor become costs. They keep their order, but not their ratios.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Shrinking {
    /// No distance is too large.
    None,
    /// The large distances all have one size, and get this smaller factor. One of them still outweighs a tour of the
    /// others, so the order of tours is kept too.
    StandIn { factor: f64 },
    /// The large distances fall into tiers, each given here as its least size and its own factor.
    Tiers(Vec<(f64, f64)>),
    /// Each doubling of a large distance adds the same amount to its cost.
    Logarithmic,
}

impl Scale {
    /// A plain scale, with no offset, no shrinking and no forbidden edges.
    fn new(factor: f64, exact: bool, longest: i64) -> Self {
        Self {
            offset: 0.0,
            factor,
            exact,
            whole: exact && factor == 1.0,
            linear: f64::MAX,
            shrinking: Shrinking::None,
            longest,
            cheapest: 0,
            forbidden: None,
            real: f64::MAX,
            least: 0.0,
            revision: 1,
            places: Vec::new(),
        }
    }

    /// Chooses the scale for an instance's costs. A path can do without edges that a closed tour needs, so it may get a
    /// finer scale if `is_open`.
    pub(super) fn of(costs: &Costs, is_open: bool) -> Result<Self, InstanceError> {
        match costs {
            Costs::Matrix(matrix) => matrix::scale(matrix, is_open),
            Costs::Points(metric, points) => {
                check_finite(points)?;
                // Angles so large that the arithmetic on them fails are no angles.
                let wild = |point: &Point| metric.is_geographic() && point[0].abs().max(point[1].abs()) > 1e9;
                match points.iter().position(wild) {
                    Some(city) => Err(InstanceError::BadCoordinate(city)),
                    None if metric.is_whole() => Self::of_whole(*metric, points),
                    None => Self::of_decimal(*metric, points),
                }
            }
        }
    }

    /// The scale of points under a metric of whole numbers, whose distances are their own costs.
    fn of_whole(metric: Metric, points: &[Point]) -> Result<Self, InstanceError> {
        let longest =
            metric.radius().map_or_else(|| span(points, metric.dimensions()) + 1.0, |radius| 4.0 * radius);
        if longest * points.len() as f64 > MAX_EXACT {
            return Err(InstanceError::TooLong(longest));
        }
        Ok(Self::new(1.0, true, longest as i64))
    }

    /// The scale of points under a metric with decimals: the largest power of two that is safe.
    fn of_decimal(metric: Metric, points: &[Point]) -> Result<Self, InstanceError> {
        let origin = metric.embed(&points[0]);
        let moved = |[x, y, z]: Point| [x - origin[0], y - origin[1], z - origin[2]];
        let mut places: Vec<Point> = points.iter().map(|point| moved(metric.embed(point))).collect();
        // An arc is less than twice its chord.
        let longest = 2.0 * span(&places, 3);
        let factor = power_of_two(longest, points.len(), MAX_EXACT)?;
        places.iter_mut().flatten().for_each(|coordinate| *coordinate *= factor);
        Ok(Self { places, ..Self::new(factor, false, (longest * factor) as i64 + 1) })
    }

    /// Converts a distance to its cost.
    #[inline(always)]
    pub(super) fn cost(&self, distance: f64) -> i64 {
        let reduced = distance - self.offset;
        if reduced.abs() <= self.linear {
            round(reduced * self.factor)
        } else {
            self.cost_beyond_linear(reduced)
        }
    }

    /// The cost of a distance that is shrunk or forbidden. `reduced` is the distance less the offset.
    #[inline]
    fn cost_beyond_linear(&self, reduced: f64) -> i64 {
        if let Some(cost) = self.forbidden.filter(|_| reduced == f64::INFINITY) {
            return cost;
        }
        let shrunk = match &self.shrinking {
            Shrinking::None => return round(reduced * self.factor),
            Shrinking::StandIn { factor } => reduced * factor,
            Shrinking::Tiers(tiers) => {
                let tier = tiers.iter().rfind(|&&(low, _)| low <= reduced.abs());
                reduced * tier.map_or(self.factor, |&(_, factor)| factor)
            }
            Shrinking::Logarithmic => wide::shrunk(reduced, self.linear) * self.factor,
        };
        let most = (self.longest - 1) as f64;
        round(shrunk.clamp(-most, most))
    }

    /// Whether a distance costs just what the offset and the factor say.
    pub(super) fn is_linear(&self, distance: f64) -> bool {
        (distance - self.offset).abs() <= self.linear
    }

    /// Whether some negative distance (a *gain*) is shrunk. It then costs *more* than the factor says, so a bound on
    /// costs is no bound on lengths.
    pub(super) fn shrinks_a_gain(&self) -> bool {
        self.least < 0.0 && self.least < self.offset && !self.is_linear(self.least)
    }

    /// A lower bound on the cost of any positive distance that is shrunk, or `None` if none is. It caps a target's
    /// cost, so that a tour with such an edge cannot seem to meet the target.
    pub(super) fn least_shrunk_cost(&self) -> Option<i64> {
        match &self.shrinking {
            Shrinking::None => None,
            Shrinking::StandIn { .. } => Some(self.longest - 1),
            Shrinking::Tiers(tiers) => tiers.first().map(|&(low, _)| self.cost(low)),
            Shrinking::Logarithmic => Some((self.linear * self.factor) as i64),
        }
    }
}

/// Rounds to the nearest whole number. Values from 2^52 on are whole already, and adding a half would spoil them.
#[inline(always)]
fn round(value: f64) -> i64 {
    if value.abs() < MAX_EXACT / 2.0 { (value + 0.5f64.copysign(value)) as i64 } else { value as i64 }
}

/// The sum of the points' extents along the axes, which no distance between them exceeds under any norm here.
fn span(points: &[Point], dimensions: usize) -> f64 {
    let (low, high) = bounds(points);
    (0..dimensions).map(|axis| high[axis] - low[axis]).sum()
}

/// A factor for distances that must be rounded: a power of two, as large as keeps a tour of edges of length `longest`
/// within half of the cost `total`.
fn power_of_two(longest: f64, cities: usize, total: f64) -> Result<f64, InstanceError> {
    if !(longest * cities as f64).is_finite() {
        return Err(InstanceError::TooLong(longest));
    }
    Ok(power_of_two_below(longest, FINEST.min(total / 2.0 / cities as f64)))
}

/// A power of two that, multiplied by `size`, gives between a quarter of `room` and all of it.
fn power_of_two_below(size: f64, room: f64) -> f64 {
    let exponent = if size == 0.0 { 0 } else { libm::ilogb(room) - libm::ilogb(size) - 1 };
    libm::scalbn(1.0, exponent.min(f64::MAX_EXP - 1))
}
