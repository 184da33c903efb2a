//! Chooses how a matrix's distances become integer costs: by one factor for all, by smaller factors for its huge
//! outliers, or else by a [`wide`] scale.

use super::{
    MAX_EXACT, Scale, Shrinking,
    outliers::{Sizes, Tier},
    power_of_two, round, wide,
};
use crate::{InstanceError, MAX_MATRIX_CITIES, Matrix};

/// The most that any tour may cost, even one of nothing but forbidden edges, so that sums do not overflow.
const MAX_FORBIDDEN_TOTAL: i64 = 1 << 59;
/// Outliers are not shrunk if the longest real edge would still cost at least this much, which keeps nine digits of it.
const FINE_ENOUGH: f64 = (1u64 << 30) as f64;
/// The most bits of precision that the costs of real distances give up, so that shrunk outliers of different sizes
/// still get different costs.
const OUTLIER_BITS: i32 = 6;

/// What one pass over a matrix's cells shows, for choosing its scale: any negative distance, decimals or forbidden
/// edge.
pub(super) struct Survey {
    /// The shortest distance if that is negative, and otherwise 0.
    pub(super) least: f64,
    /// Whether every distance is a whole number.
    pub(super) is_whole: bool,
    /// Whether any edge is forbidden.
    has_forbidden: bool,
}

impl Survey {
    /// Scans a matrix. Fails on a cell that is not a number, or is minus infinity.
    fn of(matrix: &Matrix) -> Result<Self, InstanceError> {
        let mut survey = Self { least: 0.0, is_whole: true, has_forbidden: matrix.is_sparse() };
        for &value in matrix.values() {
            if value.is_nan() || value == f64::NEG_INFINITY {
                return Err(InstanceError::BadCost(value));
            }
            survey.least = if value < survey.least { value } else { survey.least };
            survey.is_whole &= value.abs() >= MAX_EXACT || value as i64 as f64 == value;
            survey.has_forbidden |= value == f64::INFINITY;
        }
        Ok(survey)
    }

    /// The most that an allowed tour may cost, so that a forbidden edge can still cost more than any two allowed tours
    /// differ by. `is_signed` says that some costs are negative.
    pub(super) fn most_total(&self, cities: usize, is_signed: bool) -> f64 {
        let edges_to_outweigh = (cities.min(MAX_MATRIX_CITIES) as i64) << u32::from(is_signed);
        if self.has_forbidden { 0.99 * (MAX_FORBIDDEN_TOTAL / edges_to_outweigh) as f64 } else { f64::MAX }
    }
}

/// Chooses the scale of a matrix: the [`usual`] one, or a wide one where that does better. `is_open` says that the tour
/// is a path.
pub(super) fn scale(matrix: &Matrix, is_open: bool) -> Result<Scale, InstanceError> {
    let (survey, sizes, cities) = (Survey::of(matrix)?, Sizes::of(matrix), matrix.cities() as i64);
    let usual = usual(matrix, &sizes, survey.most_total(matrix.cities(), survey.least < 0.0))?;
    let whole = survey.is_whole && (usual.exact || sizes.joining <= MAX_EXACT);
    let usual = Scale { whole, least: survey.least, ..usual };
    let mut scale = wide::in_place_of(&usual, matrix, &survey, &sizes, is_open).unwrap_or(usual);
    // Earlier revisions called a tour of whole numbers optimal although those were rounded.
    scale.revision = if whole && !scale.exact { 3 } else { scale.revision };
    scale.cheapest = scale.cheapest.min(if survey.least < 0.0 { scale.cost(survey.least) } else { 0 });
    scale.forbidden =
        survey.has_forbidden.then(|| (2 * cities * scale.longest).min(MAX_FORBIDDEN_TOTAL / cities));
    Ok(scale)
}

/// The scale that suits nearly all matrices: it has no offset, and shrinks outliers only if it must. No allowed tour
/// costs more than 2^53 under it, or more than `total`.
fn usual(matrix: &Matrix, sizes: &Sizes, total: f64) -> Result<Scale, InstanceError> {
    let (real, tiers) = (sizes.real, &sizes.outliers[..]);
    let is_fine = |scale: &Scale| tiers.is_empty() || scale.exact || real * scale.factor >= FINE_ENOUGH;
    let scale = match fitting(matrix, sizes.largest(), MAX_EXACT) {
        Ok(plain) if is_fine(&plain) && (plain.longest * matrix.cities() as i64) as f64 <= total => plain,
        _ if tiers.is_empty() => Scale { revision: 2, ..fitting(matrix, real, total.min(MAX_EXACT))? },
        _ => shrinking(matrix, real, tiers, total.min(MAX_EXACT))?,
    };
    Ok(Scale { real: if tiers.is_empty() { f64::MAX } else { real }, ..scale })
}

/// A scale with one factor for all distances up to `longest`, under which no tour of those costs more than `total`. The
/// factor is a power of ten if that makes them whole, and otherwise a power of two.
fn fitting(matrix: &Matrix, longest: f64, total: f64) -> Result<Scale, InstanceError> {
    let mut decimals = 1f64;
    for &value in matrix.values().iter().filter(|value| value.abs() <= longest) {
        while decimals < 1e12 && round(value * decimals) as f64 / decimals != value {
            decimals *= 10.0;
        }
        if decimals >= 1e12 {
            break;
        }
    }
    let exact = decimals < 1e12 && longest * decimals * (matrix.cities() as f64).max(4.0) <= total;
    let factor = if exact { decimals } else { power_of_two(longest, matrix.cities(), total)? };
    Ok(Scale::new(factor, exact, (longest * factor) as i64 + 1))
}

/// A scale that gives each tier of outliers a smaller factor of its own. The real distances get most of the bits, and
/// the rest are shared evenly among the empty stretches below the tiers. One outlier still outweighs a tour of real
/// edges.
fn shrinking(matrix: &Matrix, real: f64, tiers: &[Tier], total: f64) -> Result<Scale, InstanceError> {
    let room = total / matrix.cities().max(4) as f64;
    let outweighing = libm::ilogb(matrix.cities().min(MAX_MATRIX_CITIES) as f64) + 3;
    let tier_bits: i32 = tiers.iter().map(Tier::bits).sum();
    let kept = outweighing + (tier_bits + 2 * tiers.len() as i32).min(OUTLIER_BITS);
    let scale = fitting(matrix, real, libm::scalbn(total, -kept))?;
    let (mut factor, mut below, mut factors) = (scale.factor, scale.longest as f64, Vec::new());
    let bits_between = (libm::ilogb(room) - libm::ilogb(below) - tier_bits - 2) / tiers.len() as i32;
    for tier in tiers {
        let bits_between = bits_between.max(if factors.is_empty() { outweighing } else { 2 });
        let exponent = libm::ilogb(below) + bits_between - libm::ilogb(tier.low);
        factor = factor.min(libm::scalbn(1.0, exponent.min(f64::MAX_EXP - 1)));
        below = (tier.high * factor).clamp(1.0, room - 1.0);
        factors.push((tier.low, factor));
    }
    let outweighs = below > 2.0 * matrix.cities() as f64 * scale.longest as f64;
    let shrinking = match tiers {
        [only] if only.low == only.high && outweighs => Shrinking::StandIn { factor },
        _ => Shrinking::Tiers(factors),
    };
    Ok(Scale { longest: below as i64 + 1, revision: 2, linear: real, shrinking, ..scale })
}
