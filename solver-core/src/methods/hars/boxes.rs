//! A sieve for instances with coordinates, in linear memory.
//!
//! Exchanging edges `ab` and `cd` adds `|a - c| + |b - d|`, which is at least twice the distance between their
//! midpoints. So the move can gain only if two squares overlap: those around the midpoints, with the edges'
//! lengths for sides. A square, coarsened to a byte for each side, fits one lane, and a reversal does not change it.

use std::ops::Range;

use super::{
    draws::Draws,
    simd::{self, PADDING, Simd},
    tuned::{self, Move, PAIRS, Sieve, VectorSieve},
};
use crate::{
    Instance, Point,
    model::{instance::bounds, tour::edges},
};

/// The size of a [`Ruler`]'s table from coordinates to bytes: one entry for each of this many equal parts of its axis.
const STEPS: usize = 4096;
/// The margin around each square, in units of cost, that covers the rounding of costs and of places.
const SLACK: f64 = 4.0;

/// The cities, projected on the two axes along which they spread most, with a [`Ruler`] for each axis.
pub(super) struct Plane {
    places: Vec<[f64; 2]>,
    rulers: [Ruler; 2],
}

/// Maps a coordinate on one axis to a byte, so that an edge's square fits 32 bits. Any map that keeps the order is
/// sound; this one gives each byte equally many cities.
struct Ruler {
    /// The coordinate at which the first step begins.
    low: f64,
    /// The steps in one unit of the coordinate.
    scale: f64,
    /// The byte for each step.
    bytes: Box<[u8; STEPS]>,
}

impl Ruler {
    fn new(coordinates: impl ExactSizeIterator<Item = f64>) -> Self {
        let stride = coordinates.len().div_ceil(STEPS);
        let mut sample: Vec<f64> = coordinates.step_by(stride).collect();
        sample.sort_by(f64::total_cmp);
        let outliers = sample.len() / 256;
        let (low, high) = (sample[outliers], sample[sample.len() - 1 - outliers]);
        let scale = STEPS as f64 / (high - low + 1.0);
        let rank = |step: usize| sample.partition_point(|&x| x < low + step as f64 / scale);
        let bytes = Box::new(std::array::from_fn(|step| (rank(step) * 255 / sample.len()) as u8));
        Self { low, scale, bytes }
    }

    /// The byte for a coordinate. A greater coordinate never gets a smaller byte.
    #[inline(always)]
    fn byte(&self, coordinate: f64) -> u32 {
        let step = ((coordinate - self.low) * self.scale) as i32;
        self.bytes[step.clamp(0, STEPS as i32 - 1) as usize].into()
    }
}

impl Plane {
    pub(super) fn new(places: &[Point]) -> Self {
        let (low, high) = bounds(places);
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| (high[b] - low[b]).total_cmp(&(high[a] - low[a])));
        let places: Vec<_> = places.iter().map(|place| [place[axes[0]], place[axes[1]]]).collect();
        let rulers = [0, 1].map(|axis| Ruler::new(places.iter().map(|place| place[axis])));
        Self { places, rulers }
    }

    /// The square around the midpoint of the edge between cities `a` and `b`, packed for the test of overlap. Its
    /// bytes, from the lowest: left, bottom, and the complements of right and top.
    #[inline(always)]
    fn square(&self, a: u32, b: u32, cost: i64) -> u32 {
        let (a, b) = (self.places[a as usize], self.places[b as usize]);
        let reach = cost as f64 * 0.500_001 + SLACK;
        let (x, y) = ((a[0] + b[0]) * 0.5, (a[1] + b[1]) * 0.5);
        let [across, up] = &self.rulers;
        let low = across.byte(x - reach) | up.byte(y - reach) << 8;
        let high = across.byte(x + reach) | up.byte(y + reach) << 8;
        low | !high << 16
    }
}

/// The sieve for large instances with coordinates: a tour, with a square around each edge. Only edges whose squares
/// overlap can make a move that gains.
pub(super) struct Boxes<'a> {
    instance: &'a Instance,
    plane: &'a Plane,
    /// The cities in tour order, then the first city again, then padding.
    order: Vec<u32>,
    /// The packed square of each edge, in tour order, then padding.
    squares: Vec<u32>,
}

impl<'a> Boxes<'a> {
    pub(super) fn new(instance: &'a Instance, plane: &'a Plane, order: &[u32]) -> Self {
        let squares = edges(order).map(|(a, b)| plane.square(a, b, instance.cost(a, b)));
        let squares = squares.chain([0; PADDING]).collect();
        Self { instance, plane, order: tuned::padded(order), squares }
    }

    /// Replaces `found` by the edges from `first` on whose squares overlap that of `edge`.
    #[inline(always)]
    pub(super) fn overlapping<S: Simd>(&self, simd: S, edge: usize, first: usize, found: &mut Vec<usize>) {
        let (square, n) = (simd.splat(self.squares[edge]), self.cities());
        found.clear();
        for (i, others) in self.squares[first..].chunks_exact(S::LANES).enumerate() {
            let mut lanes = overlap(simd, simd.load(others), square);
            while lanes != 0 {
                found.push(first + i * S::LANES + lanes.trailing_zeros() as usize);
                lanes &= lanes - 1;
            }
        }
        found.retain(|&other| other < n);
    }

    /// Whether an iteration on these three edges may gain: whether any two of their squares overlap.
    #[inline(always)]
    pub(super) fn may_gain<S: Simd>(&self, simd: S, [a, b, c]: [u32; 3]) -> bool {
        let [a, b, c] = [self.squares[a as usize], self.squares[b as usize], self.squares[c as usize]];
        let (a, b, c) = (simd.splat(a), simd.splat(b), simd.splat(c));
        overlap(simd, a, b) | overlap(simd, a, c) | overlap(simd, b, c) != 0
    }

    /// The change in cost of the move on edges `a` and `b`, if a reversal were to make `b` point the other way.
    pub(super) fn turned_change(&self, a: usize, b: usize) -> i64 {
        let order = &self.order;
        tuned::change_in(self.instance, &[order[a], order[a + 1], order[b + 1], order[b]], 0, 2)
    }

    /// Recomputes the square of an edge that a move has replaced.
    #[inline(always)]
    fn renew(&mut self, edge: usize) {
        let (a, b) = (self.order[edge], self.order[edge + 1]);
        self.squares[edge] = self.plane.square(a, b, self.instance.cost(a, b));
    }
}

/// The mask of the lanes whose squares overlap.
#[inline(always)]
fn overlap<S: Simd>(simd: S, a: S::V, b: S::V) -> u32 {
    // Turned, a square reads right, top, and the complements of left and bottom. Another overlaps it if none of its
    // own bytes exceeds these.
    let turned = simd.sub(simd.splat(u32::MAX), simd.swap_halves(b));
    simd.is_zero(simd.byte_excess(a, turned))
}

impl VectorSieve for Boxes<'_> {
    #[inline(always)]
    fn sift<S: Simd>(&self, simd: S, draws: &Draws, first: usize) -> [u32; 3] {
        assert_eq!(draws.cities(), self.cities());
        let ([a, b, c], squares) = (draws.from(first), &self.squares);
        #[allow(unsafe_code, reason = "a bounds check for each lane would double the work")]
        // SAFETY: every drawn edge is below the number of cities, and each has a square.
        let squares = unsafe { [simd.lookup(squares, a), simd.lookup(squares, b), simd.lookup(squares, c)] };
        let mut passed = [0; 3];
        for (passed, (i, j)) in passed.iter_mut().zip(PAIRS) {
            *passed = overlap(simd, squares[i], squares[j]);
        }
        passed
    }
}

impl Sieve for Boxes<'_> {
    #[inline(always)]
    fn cities(&self) -> usize {
        self.squares.len() - PADDING
    }

    #[inline(always)]
    fn first_gain<S: Simd>(&self, simd: S, draws: &Draws, iterations: Range<usize>) -> Option<(usize, Move)> {
        self.sift_for_gain(simd, draws, iterations)
    }

    #[inline(always)]
    fn change(&self, a: usize, b: usize) -> i64 {
        tuned::change_in(self.instance, &self.order, a, b)
    }

    #[inline(always)]
    fn exchange<S: Simd>(&mut self, simd: S, a: usize, b: usize) {
        simd::reverse(simd, [&mut self.order, &mut self.squares], a + 1, b + 1, 1);
        self.renew(a);
        self.renew(b);
    }

    fn order(&self) -> Vec<u32> {
        self.order[..self.cities()].to_vec()
    }
}
