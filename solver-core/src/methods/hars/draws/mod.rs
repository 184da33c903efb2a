//! The edges of many consecutive iterations, drawn ahead: they depend on the generator and never on the tour.
//!
//! A *draw* is one random edge. The method *rejects* a draw that touches an earlier edge of its iteration, and draws
//! again. A congruential generator can jump, so its stream is computed a vector at a time. The work is in leaving out
//! the rejected draws: [`bytes`] does that where they are frequent, and [`planes`] where they are rare.

mod bytes;
mod planes;

use self::{bytes::Bytes, planes::Planes};
use super::simd::{MAX_LANES, Simd};
use crate::search::random::{MULTIPLIER, PaperRng};

/// The most iterations that are drawn ahead at once, as one *block*.
const BLOCK: usize = 384;
/// How many of the generator's draws are computed for a block: three for each iteration.
const DRAWS: usize = 3 * BLOCK;

/// The first, second and third edges of a block's iterations. Each array is padded, so that a vector can be loaded from
/// any iteration.
type Edges = [[u32; BLOCK + MAX_LANES]; 3];

/// Entry `k` is the multiplier and the increment that advance the generator by `k` draws.
static JUMPS: [(u32, u32); DRAWS + 1] = {
    let mut jumps = [(1u32, 0u32); DRAWS + 1];
    let mut k = 1;
    while k < jumps.len() {
        let (multiplier, increment) = jumps[k - 1];
        jumps[k] = (multiplier.wrapping_mul(MULTIPLIER), increment.wrapping_mul(MULTIPLIER).wrapping_add(1));
        k += 1;
    }
    jumps
};

/// The edges of one block of iterations, drawn ahead. Every entry, even a stale one, is below `cities`, which the
/// sieves' unchecked lookups rely on.
#[repr(C, align(64))]
pub(super) struct Draws {
    edges: Edges,
    stream: Stream,
    cities: u32,
    /// The generator, at the first draw that no block has used.
    rng: PaperRng,
}

/// The way that rejected draws are left out, with its buffers. It depends on the number of cities.
#[allow(clippy::large_enum_variant, reason = "a search has one, on its stack")]
enum Stream {
    Bytes(Bytes),
    Planes(Planes),
}

impl Draws {
    #[inline(always)]
    pub(super) fn new(cities: u32, rng: PaperRng) -> Self {
        let stream = match cities {
            ..=bytes::MAX_CITIES => Stream::Bytes(Bytes::new(cities)),
            _ => Stream::Planes(Planes::new()),
        };
        Self { edges: [[0; _]; 3], stream, cities, rng }
    }

    /// The generator at the start of the next block, or `None` if this block ended in the middle of an iteration.
    pub(super) fn rng(&self) -> Option<PaperRng> {
        match &self.stream {
            Stream::Planes(planes) if planes.is_within_iteration() => None,
            _ => Some(self.rng),
        }
    }

    /// The number of cities that the edges are drawn for.
    #[inline(always)]
    pub(super) fn cities(&self) -> usize {
        self.cities as usize
    }

    /// The first, second and third edges of the iterations from `i` on, as drawn. Each slice is at least a vector long.
    #[inline(always)]
    pub(super) fn from(&self, i: usize) -> [&[u32]; 3] {
        assert!(i < BLOCK);
        [&self.edges[0][i..], &self.edges[1][i..], &self.edges[2][i..]]
    }

    /// Draws the next block, and returns the number of iterations in it.
    #[inline(always)]
    pub(super) fn refill<S: Simd>(&mut self, simd: S) -> usize {
        let (used, count) = match &mut self.stream {
            Stream::Bytes(bytes) => bytes.draw(simd, self.rng, self.cities, &mut self.edges),
            Stream::Planes(planes) => planes.draw(simd, self.rng, self.cities, &mut self.edges),
        };
        let (multiplier, increment) = JUMPS[used];
        self.rng = PaperRng(self.rng.0.wrapping_mul(multiplier).wrapping_add(increment));
        count
    }
}

/// The paper's random generator in SIMD form. Its `K` vectors hold `K * LANES` consecutive states, one in each lane.
struct Generator<S: Simd, const K: usize> {
    simd: S,
    states: [S::V; K],
    /// The number of cities, in every lane.
    cities: S::V,
}

/// For each lane of each vector of a [`Generator`], the multiplier and the increment that jump from the scalar
/// generator's state to that lane's first state. It is indexed by vector, then 0 for multipliers or 1 for increments,
/// then lane.
type Layout<const K: usize> = [[[u32; MAX_LANES]; 2]; K];

/// Builds the table of jumps that spreads the generator's next draws over `K` SIMD vectors: lane `l` of vector `v`
/// starts at draw number `v * per_vector + l * per_lane`, counted from 0.
const fn layout<const K: usize>(per_vector: usize, per_lane: usize) -> Layout<K> {
    let mut layout = [[[0; MAX_LANES]; 2]; K];
    let mut k = 0;
    while k < K * MAX_LANES {
        let (vector, lane) = (k / MAX_LANES, k % MAX_LANES);
        (layout[vector][0][lane], layout[vector][1][lane]) = JUMPS[vector * per_vector + lane * per_lane + 1];
        k += 1;
    }
    layout
}

impl<S: Simd, const K: usize> Generator<S, K> {
    #[inline(always)]
    fn new(simd: S, rng: PaperRng, cities: u32, layout: &Layout<K>) -> Self {
        let mut states = [simd.splat(rng.0); K];
        for (state, [multipliers, increments]) in states.iter_mut().zip(layout) {
            *state = simd.add(simd.mul_low(*state, simd.load(multipliers)), simd.load(increments));
        }
        Self { simd, states, cities: simd.splat(cities) }
    }

    /// Draws the next `K * LANES` edges, one in each lane, just as [`PaperRng::below`] would for the number of cities.
    #[inline(always)]
    fn next(&mut self) -> [S::V; K] {
        let (simd, (multiplier, increment)) = (self.simd, JUMPS[K * S::LANES]);
        let mut positions = self.states;
        for (position, state) in positions.iter_mut().zip(&mut self.states) {
            *position = simd.mul_high(simd.carry_halves(*state), self.cities);
            *state = simd.add(simd.mul_low(*state, simd.splat(multiplier)), simd.splat(increment));
        }
        positions
    }
}
