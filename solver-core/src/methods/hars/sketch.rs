//! A sieve for instances in the plane, which estimates every move in 16-bit arithmetic.
//!
//! A city is two 15-bit coordinates in one lane, and the tour is an array of those. A distance is estimated as a
//! weighted sum of the longer and the shorter leg. That is the paper's metric, and Manhattan's and the maximum, as
//! they stand; a Euclidean distance lies between two such sums that are 8% apart. Added edges get the lower
//! estimate and removed ones the upper, so no gain is missed.

use std::ops::Range;

use aligned_vec::{AVec, ConstAlign};

use super::{
    draws::Draws,
    simd::{self, PADDING, Simd},
    table::Table,
    tuned::{self, Move, PAIRS, Sieve, VectorSieve},
};
use crate::{Costs, Instance, Metric, model::instance::bounds};

/// The fixed-point 1 for the weights by which a distance is estimated from its two legs (its differences along the
/// axes). It is a multiple of 3, because the paper's metric weighs the shorter leg by a third.
const UNIT: u32 = 3 << 10;
/// The weights of the longer and the shorter leg that never overestimate a Euclidean distance: the cosine and sine of
/// 22.5 degrees, rounded down.
const EUCLIDEAN_LOWER: [u32; 2] = [2838, 1175];
/// The weights of the longer and the shorter leg that never underestimate a Euclidean distance: 1 and the tangent of
/// 22.5 degrees, rounded up.
const EUCLIDEAN_UPPER: [u32; 2] = [UNIT, 1273];

/// An instance's cities with coordinates rounded to 15 bits, and the weights for estimating distances between them.
pub(super) struct Sketch {
    /// Each city's two coordinates, in the halves of one word.
    points: Vec<u32>,
    /// The weights for the lower estimate, and for the upper. Each has the two legs' weights in the halves of a word,
    /// once for each axis being the longer.
    weights: [[u32; 2]; 2],
    /// A margin that is added to each of a move's two removed edges. Together they cover the rounding of coordinates
    /// and of costs in its four edges.
    slack: u32,
}

impl Sketch {
    /// Makes the sketch of an instance. Returns `None` unless the metric is a norm in the plane.
    pub(super) fn new(instance: &Instance) -> Option<Self> {
        let Costs::Points(metric, _) = instance.costs() else { return None };
        let weights = match metric {
            Metric::Hars => [[UNIT, UNIT / 3]; 2],
            Metric::Man2d | Metric::Manhattan => [[UNIT, UNIT]; 2],
            Metric::Max2d | Metric::Chebyshev => [[UNIT, 0]; 2],
            Metric::Euc2d | Metric::Ceil2d | Metric::Att | Metric::Euclidean => {
                [EUCLIDEAN_LOWER, EUCLIDEAN_UPPER]
            }
            _ => return None,
        };
        // How much longer the tour may get, before rounding, by a move that gains after it.
        let rounding = if *metric == Metric::Hars { 3.0 } else { 1.0 };
        let places = instance.places()?;
        let (low, high) = bounds(&places);
        if low[2] != high[2] {
            return None;
        }
        let scale = (32_767.0 / (high[0] - low[0]).max(high[1] - low[1])).min(1024.0);
        let step = |place: &[f64; 3], axis: usize| ((place[axis] - low[axis]) * scale + 0.5) as u32;
        let points = places.iter().map(|place| step(place, 0) | step(place, 1) << 16).collect();
        let slack = 5 * (weights[1][0] + weights[1][1]) + (rounding * scale * f64::from(UNIT)) as u32;
        let weights = weights.map(|[longer, shorter]| [longer | shorter << 16, shorter | longer << 16]);
        Some(Self { points, weights, slack: slack.div_ceil(2) })
    }
}

/// The sieve for small instances in the plane: a tour, with its cities' [`Sketch`] coordinates in the same order.
///
/// It has at most `BLOCKS` times 32 cities; 0 stands for any number.
pub(super) struct Outline<'a, const BLOCKS: usize> {
    /// A table for looking up exact changes, if the cities are few enough to have one.
    table: Option<&'a Table>,
    instance: &'a Instance,
    sketch: &'a Sketch,
    order: Vec<u32>,
    /// The packed coordinates in tour order, then padding. They are aligned, because a small tour is loaded whole for
    /// every vector of iterations.
    points: AVec<u32, ConstAlign<64>>,
}

impl<'a, const BLOCKS: usize> Outline<'a, BLOCKS> {
    pub(super) fn new(
        instance: &'a Instance,
        sketch: &'a Sketch,
        table: Option<&'a Table>,
        order: &[u32],
    ) -> Self {
        let order = tuned::padded(order);
        let points = AVec::from_iter(64, order.iter().map(|&city| sketch.points[city as usize]));
        Self { table, instance, sketch, order, points }
    }
}

/// Estimates the distance between two packed points in each lane, as the larger of two weighted sums of its legs.
#[inline(always)]
fn estimate<S: Simd>(simd: S, a: S::V, b: S::V, [wide, tall]: [u32; 2]) -> S::V {
    let legs = simd.distance_halves(a, b);
    simd.max(simd.dot_halves(legs, simd.splat(wide)), simd.dot_halves(legs, simd.splat(tall)))
}

impl<const BLOCKS: usize> VectorSieve for Outline<'_, BLOCKS> {
    #[inline(always)]
    fn sift<S: Simd>(&self, simd: S, draws: &Draws, first: usize) -> [u32; 3] {
        assert_eq!(draws.cities(), self.cities());
        let mut edges = [[simd.splat(0); 2]; 3];
        for (edge, drawn) in edges.iter_mut().zip(draws.from(first)) {
            #[allow(unsafe_code, reason = "a bounds check for each lane would double the work")]
            // SAFETY: every drawn edge is below the number of cities, and `points` is padded beyond that.
            unsafe {
                *edge = match BLOCKS {
                    0 => simd.lookup_pairs(&self.points, drawn),
                    _ => simd.lookup_pairs_among::<BLOCKS>(&self.points, drawn),
                };
            }
        }
        let [lower, upper] = self.sketch.weights;
        let mut lengths = [simd.splat(self.sketch.slack); 3];
        for (length, [from, to]) in lengths.iter_mut().zip(edges) {
            *length = simd.add(*length, estimate(simd, from, to, upper));
        }
        let mut passed = [0; 3];
        for (passed, (i, j)) in passed.iter_mut().zip(PAIRS) {
            let ([p, q], [r, s]) = (edges[i], edges[j]);
            let added = simd.add(estimate(simd, p, r, lower), estimate(simd, q, s, lower));
            *passed = simd.less(added, simd.add(lengths[i], lengths[j]));
        }
        passed
    }
}

impl<const BLOCKS: usize> Sieve for Outline<'_, BLOCKS> {
    #[inline(always)]
    fn cities(&self) -> usize {
        self.points.len() - PADDING
    }

    #[inline(always)]
    fn first_gain<S: Simd>(&self, simd: S, draws: &Draws, iterations: Range<usize>) -> Option<(usize, Move)> {
        self.sift_for_gain(simd, draws, iterations)
    }

    #[inline(always)]
    fn change(&self, a: usize, b: usize) -> i64 {
        match self.table {
            Some(table) => table.change(self.instance, &self.order, a, b),
            None => tuned::change_in(self.instance, &self.order, a, b),
        }
    }

    #[inline(always)]
    fn exchange<S: Simd>(&mut self, simd: S, a: usize, b: usize) {
        simd::reverse(simd, [&mut self.points, &mut self.order], a + 1, b + 1, 0);
    }

    fn order(&self) -> Vec<u32> {
        self.order[..self.cities()].to_vec()
    }
}
