//! Telling a matrix's real distances from the huge numbers that people write for "no road".
//!
//! The sizes of the distances fall into *tiers*, with wide empty stretches between. The real ones end with the lowest
//! tier that joins up all the cities, unless that tier itself looks like a stand-in which the tour cannot avoid.

use crate::{Matrix, model::sets::Sets};

/// Two distances are in different tiers if one is at least this many times the other, and no distance lies between.
const TIER_RATIO: f64 = 256.0;
/// A distance is an outlier, even with no empty stretch below it, if it is more than about this many times the size
/// that a tour must reach to connect all cities ([`Sizes::joining`]).
const REACH: f64 = (1 << 24) as f64;
/// The most powers of two that the tiers of stand-ins span together. Outliers that span more are taken for distances of
/// many magnitudes.
const STAND_IN_BITS: i32 = 4;

/// A range of sizes that occur among a matrix's distances: the least and the greatest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Tier {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Tier {
    /// How many powers of two the tier spans.
    pub(super) fn bits(&self) -> i32 {
        libm::ilogb(self.high) - libm::ilogb(self.low)
    }

    /// Whether the tier looks like a stand-in for "no road": one large number again and again, or numbers that are vast
    /// beside the size `below` them.
    fn is_stand_in(&self, below: f64) -> bool {
        (self.low >= 999.0 && self.high <= self.low * 1.000_001)
            || (self.low >= 1e9 && self.low >= below * 1e6)
    }
}

/// How the sizes (absolute values) of a matrix's distances are spread, and where the real ones end. Zeros do not count.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Sizes {
    /// The size of the largest real distance.
    pub(super) real: f64,
    /// The tiers above the real distances, from the lowest.
    pub(super) outliers: Vec<Tier>,
    /// A size of distance that a good tour must reach: smaller distances do not connect all the cities, or leave out a
    /// negative one.
    pub(super) joining: f64,
    /// The largest real size less the smallest.
    pub(super) spread: f64,
}

impl Sizes {
    /// Sorts a matrix's distances into tiers, and decides which of those are real.
    pub(super) fn of(matrix: &Matrix) -> Self {
        let octaves = octaves(matrix);
        let (Some(&Tier { low: least, .. }), Some(&Tier { high: most, .. })) =
            (octaves.first(), octaves.last())
        else {
            return Self::default();
        };
        if tiers(&octaves).len() == 1 && most <= least * REACH {
            return Self { real: most, outliers: Vec::new(), joining: least, spread: most - least };
        }
        // A tour takes a negative edge if it can, however large.
        let negative = -matrix.values().iter().fold(0.0, |least: f64, &value| least.min(value));
        let joining = octaves.partition_point(|it| it.high < negative || !joins_all(matrix, it.high));
        let joining = octaves[joining.min(octaves.len() - 1)].low;
        let mut real = tiers(&octaves[..octaves.partition_point(|it| it.low <= joining * REACH)]);
        real.retain(|tier| tier.low <= joining);
        while matches!(real[..], [.., below, tier] if tier.is_stand_in(below.high)) {
            real.pop();
        }
        let real = real[real.len() - 1].high;
        let outliers = tiers(&octaves[octaves.partition_point(|it| it.low <= real)..]);
        Self { real, outliers, joining, spread: real - least }
    }

    /// The size of the largest finite distance, outliers included.
    pub(super) fn largest(&self) -> f64 {
        self.outliers.last().map_or(self.real, |tier| tier.high)
    }

    /// Whether the outliers are a few narrow tiers of stand-ins.
    pub(super) fn has_only_stand_ins(&self) -> bool {
        self.outliers.iter().all(|tier| tier.is_stand_in(self.real))
            && self.outliers.iter().map(Tier::bits).sum::<i32>() <= STAND_IN_BITS
    }

    /// The size above which a distance counts as "no road" under a wide scale: that of the largest real distance. It is
    /// `f64::MAX` if there are no outliers, or some are not stand-ins.
    pub(super) fn below_stand_ins(&self) -> f64 {
        if !self.outliers.is_empty() && self.has_only_stand_ins() { self.real } else { f64::MAX }
    }
}

/// Groups the sizes of a matrix's distances by their binary exponent, and returns the range of each group, in rising
/// order.
fn octaves(matrix: &Matrix) -> Vec<Tier> {
    let mut octaves = vec![[u64::MAX, 0]; 2048];
    for bits in matrix.values().iter().map(|value| value.abs().to_bits()).filter(|&bits| bits > 0) {
        let [low, high] = &mut octaves[(bits >> 52) as usize];
        (*low, *high) = (bits.min(*low), bits.max(*high));
    }
    // The last exponent is that of infinity, which is no size.
    let found = octaves[..2047].iter().filter(|[low, high]| low <= high);
    found.map(|&[low, high]| Tier { low: f64::from_bits(low), high: f64::from_bits(high) }).collect()
}

/// Merges neighbouring octaves into tiers, wherever they are less than [`TIER_RATIO`] apart.
fn tiers(octaves: &[Tier]) -> Vec<Tier> {
    let runs = octaves.chunk_by(|below, above| above.low < below.high * TIER_RATIO);
    runs.map(|run| Tier { low: run[0].low, high: run[run.len() - 1].high }).collect()
}

/// Whether the edges of size at most `most` connect all the cities, whatever their direction.
fn joins_all(matrix: &Matrix, most: f64) -> bool {
    let mut sets = Sets::new(matrix.cities());
    let mut joins = matrix.edges().filter(|&(a, b, value)| value.abs() <= most && sets.join(a, b));
    joins.nth(matrix.cities().saturating_sub(2)).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(lower: [f64; 6]) -> (f64, Vec<[f64; 2]>) {
        let sizes = Sizes::of(&Matrix::symmetric(4, lower.into()).unwrap());
        (sizes.real, sizes.outliers.iter().map(|tier| [tier.low, tier.high]).collect())
    }

    #[test]
    fn stand_ins_are_found_whether_or_not_a_tour_can_avoid_them() {
        assert_eq!(of([3.0, 1e15, 5.0, 4.0, f64::MAX, 9.0]), (9.0, vec![[1e15; 2], [f64::MAX; 2]]));
        assert_eq!(of([3.0, 4.0, 5.0, 99_999.0, 99_999.0, 99_999.0]), (5.0, vec![[99_999.0; 2]]));
        assert_eq!(of([3.0, 4.0, 5.0, 1e15, 2e15, 3e15]), (5.0, vec![[1e15, 3e15]]));
        assert_eq!(of([3.0, -1e18, 5.0, 4.0, 6.0, 9.0]), (9.0, vec![[1e18; 2]]));
    }

    #[test]
    fn real_distances_are_no_outliers_beside_tiny_ones() {
        assert_eq!(of([1e-12, 3000.0, 3000.0, 4000.0, 4000.0, 2e-12]), (4000.0, Vec::new()));
        assert_eq!(of([0.0, f64::INFINITY, 0.0, 0.0, 0.0, 0.0]), (0.0, Vec::new()));
    }
}
