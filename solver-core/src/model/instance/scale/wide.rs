//! The *wide* scale: a way to turn a matrix's distances into whole-number costs, for matrices where the usual scale
//! would round away differences that matter.
//!
//! It first subtracts the large part that the distances have in common, the *offset*, since every tour pays that alike.
//! It lets tours cost up to 2^57, so that whole numbers stay exact. And it fits its factor to the longest edge that a
//! tour *needs*, not to the longest that there is. Edges far beyond that are shrunk on a logarithmic scale.

use super::{MAX_EXACT, Scale, Shrinking, matrix::Survey, outliers::Sizes, power_of_two_below};
use crate::Matrix;

/// The most that an allowed tour costs under a wide scale. The searches' sums, and their penalties, then still fit in
/// 64 bits.
const MAX_TOTAL: f64 = (1u64 << 57) as f64;
/// Costs are too coarse if an average edge of a short tour costs less than this. Rounding may then change the tour's
/// length by about one part in a million, or more.
const COARSE: f64 = (1u64 << 21) as f64;
/// If distances have to be rounded, the longest edge that a tour needs should cost about this much times the number of
/// cities.
const FINE: f64 = (1u64 << 26) as f64;
/// The part that distances have in common becomes the offset if it is more than this many times the spread between
/// their quartiles.
const OFFSET_RATIO: f64 = 256.0;
/// About how many distances are sampled to find the part that they have in common.
const SAMPLE: usize = 10_000;
/// Sets the slope of logarithmic shrinking: a distance that is this many doublings beyond the unshrunk range costs
/// twice as much as the end of that range. Still larger distances all cost the same.
const DOUBLINGS: f64 = 128.0;

/// Returns a wide scale to replace the `usual` one, or `None` if the usual one is precise enough or the wide one is no
/// better.
pub(super) fn in_place_of(
    usual: &Scale,
    matrix: &Matrix,
    survey: &Survey,
    sizes: &Sizes,
    is_open: bool,
) -> Option<Scale> {
    let is_rounded = !usual.exact && (usual.whole || !sizes.outliers.is_empty());
    let has_digits = usual.exact || sizes.joining.min(sizes.spread) * usual.factor >= COARSE;
    let keeps_order = matches!(usual.shrinking, Shrinking::None | Shrinking::StandIn { .. });
    if has_digits && keeps_order && !is_rounded && !usual.shrinks_a_gain() {
        return None;
    }
    let demand = Demand::of(matrix, sizes, is_open)?;
    let wide = demand.scale(matrix.cities(), survey, usual.whole);
    let is_better = if wide.exact {
        let avoids_outliers = demand.needed + demand.offset <= sizes.real && survey.least >= -sizes.real;
        !(usual.exact && avoids_outliers && sizes.outliers.iter().all(|tier| tier.low == tier.high))
    } else {
        let is_coarse = !usual.exact && demand.average.min(sizes.spread) * usual.factor < COARSE;
        let loses_order = !keeps_order && !sizes.has_only_stand_ins();
        loses_order || (is_coarse && wide.factor >= 4.0 * usual.factor)
    };
    let real = sizes.below_stand_ins();
    is_better.then_some(Scale { real, whole: usual.whole, least: survey.least, revision: 3, ..wide })
}

/// The magnitudes of a matrix's distances, from which a wide scale's offset and factor are chosen.
struct Demand {
    /// The size of an average edge of a short tour, or somewhat less.
    average: f64,
    /// The part that most distances have in common, which the scale takes from all.
    offset: f64,
    /// The least distance, less the offset.
    low: f64,
    /// The greatest distance, less the offset.
    high: f64,
    /// The largest magnitude, after subtracting the offset, that must be scaled without shrinking. Either every tour
    /// has an edge this long, or a short tour may have an edge this far below the offset.
    needed: f64,
}

impl Demand {
    /// Finds what a wide scale must be fitted to: the matrix's offset, its range of distances, and the sizes of the
    /// edges that a short tour needs. Returns `None` if it has no edge, or if the difference between two distances
    /// overflows.
    fn of(matrix: &Matrix, sizes: &Sizes, is_open: bool) -> Option<Self> {
        let distances = || matrix.edges().map(|(.., distance)| distance);
        let (low, high) = (distances().reduce(f64::min)?, distances().reduce(f64::max)?);
        let (offset, mut edges) = (common_part(matrix, sizes, low), least_longer_edges(matrix));
        // The two ends of a path have only one edge.
        edges.truncate(edges.len().saturating_sub(if is_open { 2 } else { 0 }));
        let (cities, longest) = (matrix.cities() as f64, edges.last().copied().unwrap_or(low));
        let average =
            edges.iter().map(|edge| edge.abs() / 2.0 / cities).sum::<f64>().max(sizes.joining / cities);
        let needed =
            (longest - offset).max(offset - low).max(if offset == 0.0 { sizes.joining } else { 0.0 });
        (high - low).is_finite().then_some(Self {
            average,
            offset,
            low: low - offset,
            high: high - offset,
            needed,
        })
    }

    /// Builds the wide scale. It is exact if the distances are whole and the needed ones fit, and it shrinks those that
    /// do not fit.
    fn scale(&self, cities: usize, survey: &Survey, is_whole: bool) -> Scale {
        let total = MAX_TOTAL.min(survey.most_total(cities, self.low < 0.0));
        let (room, largest) = ((total / cities as f64).min(MAX_EXACT) - 1.0, self.high.max(-self.low));
        let exact = is_whole && (largest <= room || 2.0 * self.needed <= room);
        let for_needed = power_of_two_below(self.needed, (FINE * cities as f64).min(room / 2.0));
        let factor = if exact { 1.0 } else { power_of_two_below(largest, room).max(for_needed) };
        let longest = (largest * factor).min(room) as i64 + 1;
        let mut scale = Scale { offset: self.offset, ..Scale::new(factor, exact, longest) };
        if largest * factor > room {
            (scale.linear, scale.shrinking) = ((room / 2.0).floor() / factor, Shrinking::Logarithmic);
        }
        Scale { cheapest: scale.cost(self.low + self.offset).min(0), ..scale }
    }
}

/// The large part that most real distances have in common, or 0 if there is none. `low` is the least distance of all.
fn common_part(matrix: &Matrix, sizes: &Sizes, low: f64) -> f64 {
    let real = matrix.edges().map(|(.., distance)| distance).filter(|distance| distance.abs() <= sizes.real);
    let mut sample: Vec<f64> = real.step_by(matrix.values().len() / SAMPLE + 1).collect();
    sample.sort_unstable_by(f64::total_cmp);
    let [lower, upper] =
        [1, 3].map(|quarters| sample.get(sample.len() * quarters / 4).copied().unwrap_or(0.0));
    let is_common = |beside: f64| lower.abs() > OFFSET_RATIO * (beside - lower).abs();
    // The offset is the least distance, unless that lies far below the rest, as between twins. It is then the lower
    // quartile, so that the other distances still have their common part subtracted.
    match (is_common(upper), is_common(low)) {
        (false, _) => 0.0,
        (true, true) => low,
        (true, false) => lower,
    }
}

/// For each city that can have two edges in a tour, a lower bound on the longer of the two, in rising order. These show
/// how long the edges are that no tour can avoid, which the scale must keep precise.
fn least_longer_edges(matrix: &Matrix) -> Vec<f64> {
    let mut least = vec![[f64::INFINITY; 2]; matrix.cities()];
    for (from, to, distance) in matrix.edges() {
        for (city, side) in [(from, 0), (to, 1)] {
            let own = &mut least[city as usize];
            if matrix.is_directed() {
                own[side] = own[side].min(distance);
            } else {
                *own = [own[0].min(distance), own[1].min(own[0].max(distance))];
            }
        }
    }
    let mut longer: Vec<f64> = least.iter().map(|&[a, b]| a.max(b)).filter(|edge| edge.is_finite()).collect();
    longer.sort_unstable_by(f64::total_cmp);
    longer
}

/// Shrinks a positive distance beyond `linear` on a logarithmic scale. The result is never more than the distance
/// itself.
pub(super) fn shrunk(distance: f64, linear: f64) -> f64 {
    // A double's bits are its logarithm, near enough, and the same on every processor.
    let doublings = distance.to_bits().saturating_sub(linear.to_bits()) as f64 / (1u64 << 52) as f64;
    linear + linear * (doublings / DOUBLINGS).min(1.0)
}
