//! The tuned search loop: sift a vector of consecutive iterations, and look closely only at those that pass.
//!
//! Over 97% of iterations change nothing, so their order does not matter until one does. After a move, sifting
//! starts again from the next iteration. The lanes belong to one restart, so the finish and a job of a single
//! restart run as fast as a job of thousands.

use std::{hint::select_unpredictable as select, ops::Range};

use super::{
    draws::Draws,
    run::{End, Run, WORK_BETWEEN_LOOKS},
    simd::{PADDING, Program, Simd},
};
use crate::{Instance, Outcome};

/// The three pairs among an iteration's three edges, as indices. Each pair is one 2-opt move.
pub(super) const PAIRS: [(usize, usize); 3] = [(0, 1), (1, 2), (0, 2)];

/// A 2-opt move on the tour's edges at positions `first < second`.
#[derive(Clone, Copy)]
pub(super) struct Move {
    /// The change in the tour's cost, which is negative for a gain.
    pub(super) change: i64,
    pub(super) first: usize,
    pub(super) second: usize,
}

impl Move {
    /// The best move among three drawn edges, or `None` if none gains. Bit `i` of `pairs` says that the move of
    /// `PAIRS[i]` has passed the sieve, and at least one has.
    #[inline(always)]
    pub(super) fn best(sieve: &impl Sieve, [a, b, c]: [u32; 3], pairs: u32) -> Option<Self> {
        // With a single pair, which is the rule, the exchange need not wait for the exact change.
        let best = if pairs & (pairs - 1) == 0 {
            Self::new(sieve, select(pairs == 2, c, a), select(pairs == 4, c, b))
        } else {
            let (low, high) = (a.min(b).min(c), a.max(b).max(c));
            let middle = a ^ b ^ c ^ low ^ high;
            let mut best = Self::new(sieve, low, middle);
            // Among equal changes the paper's order decides.
            for later in [Self::new(sieve, low, high), Self::new(sieve, middle, high)] {
                let better = later.change < best.change;
                best.first = select(better, later.first, best.first);
                best.second = select(better, later.second, best.second);
                best.change = best.change.min(later.change);
            }
            best
        };
        (best.change < 0).then_some(best)
    }

    /// Evaluates the move on the edges at positions `a` and `b` exactly.
    #[inline(always)]
    fn new(sieve: &impl Sieve, a: u32, b: u32) -> Self {
        let (first, second) = (a.min(b) as usize, a.max(b) as usize);
        Self { change: sieve.change(first, second), first, second }
    }
}

/// A tour, kept in a form that can rule out iterations quickly. Edge `u` joins positions `u` and `u + 1`.
pub(super) trait Sieve: Sized {
    /// The number of cities in the tour, which is also the number of its edges.
    fn cities(&self) -> usize;
    /// Finds the first of these drawn `iterations` that shortens the tour, and returns its index and its move.
    fn first_gain<S: Simd>(&self, simd: S, draws: &Draws, iterations: Range<usize>) -> Option<(usize, Move)>;
    /// The change in length if edges `a` and `b` are exchanged.
    fn change(&self, a: usize, b: usize) -> i64;
    /// Exchanges edges `a < b`, reversing what lies between.
    fn exchange<S: Simd>(&mut self, simd: S, a: usize, b: usize);
    /// The cities in tour order.
    fn order(&self) -> Vec<u32>;
}

/// A sieve that looks at a vector of iterations at once.
pub(super) trait VectorSieve: Sieve {
    /// For each of [`PAIRS`], the mask of the iterations from `first` on where its move may gain.
    fn sift<S: Simd>(&self, simd: S, draws: &Draws, first: usize) -> [u32; 3];

    /// Implements [`Sieve::first_gain`]: sifts a vector of iterations at a time, and evaluates exactly only those that
    /// pass.
    #[inline(always)]
    fn sift_for_gain<S: Simd>(
        &self,
        simd: S,
        draws: &Draws,
        iterations: Range<usize>,
    ) -> Option<(usize, Move)> {
        let mut first = iterations.start;
        while first < iterations.end {
            let [a, b, c] = self.sift(simd, draws, first);
            let mut passed = a | b | c;
            while passed != 0 {
                let lane = passed.trailing_zeros() as usize;
                passed &= passed - 1;
                if first + lane >= iterations.end {
                    return None;
                }
                let pairs = (a >> lane & 1) | (b >> lane & 1) << 1 | (c >> lane & 1) << 2;
                let [u1, u2, u3] = draws.from(first + lane);
                if let Some(best) = Move::best(self, [u1[0], u2[0], u3[0]], pairs) {
                    return Some((first + lane, best));
                }
            }
            first += S::LANES;
        }
        None
    }
}

impl<T: Sieve> Program for (T, Run<'_>) {
    type Output = Outcome;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Outcome {
        let (mut sieve, mut run) = self;
        let end = search(simd, &mut sieve, &mut run, |_| false);
        run.outcome(&sieve, end)
    }
}

/// The sifting loop: runs every iteration through the sieve until the search ends. Now and then it asks `hand_over`
/// whether to leave the rest to the forecast.
#[inline(always)]
pub(super) fn search<S: Simd>(
    simd: S,
    sieve: &mut impl Sieve,
    run: &mut Run,
    mut hand_over: impl FnMut(&Run) -> bool,
) -> End {
    let (mut draws, mut work) = (Draws::new(sieve.cities() as u32, run.rng), 0);
    loop {
        let block = draws.refill(simd) as u64;
        let (mut next, mut stop) = (0, block.min(run.end - run.done));
        while let Some((iteration, best)) = sieve.first_gain(simd, &draws, next..stop as usize) {
            sieve.exchange(simd, best.first, best.second);
            next = iteration + 1;
            run.gain(best.change, next as u64);
            stop = block.min(run.end - run.done);
            work += (best.second - best.first) as u64 / 16;
        }
        run.done += stop;
        work += stop;
        if run.done == run.end {
            return End::Complete;
        }
        if work >= WORK_BETWEEN_LOOKS {
            work = 0;
            if run.look(sieve, draws.rng()) {
                return End::Stopped;
            }
            if let Some(rng) = draws.rng().filter(|_| hand_over(run)) {
                run.rng = rng;
                return End::HandOver;
            }
        }
    }
}

/// The exact change in length if edges `a` and `b` of a tour are exchanged. `order` repeats its first city.
#[inline(never)]
pub(super) fn change_in(instance: &Instance, order: &[u32], a: usize, b: usize) -> i64 {
    instance.exchange_cost([order[a], order[a + 1], order[b], order[b + 1]])
}

/// Copies an order, and pads it with [`PADDING`] copies of its first city.
pub(super) fn padded(order: &[u32]) -> Vec<u32> {
    [order, &[order[0]; PADDING]].concat()
}
