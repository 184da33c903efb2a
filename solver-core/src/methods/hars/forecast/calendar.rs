//! Computes when the paper's random generator will draw a given pair of edges, without running it up to there.
//!
//! The generator has one cycle, through all 2^32 states. A draw's *date* is the place of its state in that cycle. A
//! *lap* is 2^16 draws, after which the lower half of the state repeats.

use super::super::plain::touch;
use crate::search::random::{MULTIPLIER, PaperRng};

/// The number of values that half of a 32-bit state can have, which is also the number of draws in a lap.
const HALF: usize = 1 << 16;

/// Advances the generator by a fixed number of draws, with one multiplication and one addition.
#[derive(Clone, Copy)]
struct Jump {
    multiplier: u32,
    increment: u32,
}

impl Jump {
    /// The jump by one draw.
    const ONE: Self = Self { multiplier: MULTIPLIER, increment: 1 };
    /// The jump by one lap of 2^16 draws. Its multiplier is 1 modulo 2^16, so repeating it adds the same number again
    /// and again.
    const LAP: Self = Self::ONE.doubled(16);

    /// The state that this jump leads to from `state`.
    const fn from(self, state: u32) -> u32 {
        state.wrapping_mul(self.multiplier).wrapping_add(self.increment)
    }

    /// The jump that goes `2^times` as far as this one.
    const fn doubled(self, times: u32) -> Self {
        let Self { multiplier, increment } = self;
        let twice = Self { multiplier: multiplier.wrapping_mul(multiplier), increment: self.from(increment) };
        if times == 0 { self } else { twice.doubled(times - 1) }
    }
}

/// The multiplicative inverse of an odd number modulo 2^32. Each step of Newton's method doubles the correct bits.
fn inverse(odd: u32) -> u32 {
    (0..4).fold(odd, |x, _| x.wrapping_mul(2u32.wrapping_sub(odd.wrapping_mul(x))))
}

/// An index for finding the states that draw one given edge and, a fixed number of draws later, another. That lag is 1
/// or 2: the distances within an iteration that has no rejection.
struct Lag {
    /// The jump by the lag.
    jump: Jump,
    /// The numbers below 2^16, sorted by their wrapping products with the jump's multiplier.
    offsets: Vec<u16>,
    /// For each upper half of a product, the index in `offsets` of the first product that reaches it, modulo 2^16.
    starts: Vec<u16>,
}

impl Lag {
    fn new(jump: Jump) -> Self {
        let product = |offset: &u16| u32::from(*offset).wrapping_mul(jump.multiplier);
        let mut offsets: Vec<u16> = (0..=u16::MAX).collect();
        offsets.sort_unstable_by_key(product);
        let start = |half: u32| offsets.partition_point(|offset| product(offset) < half << 16) as u16;
        Self { jump, starts: (0..HALF as u32).map(start).collect(), offsets }
    }

    /// Visits every generator state in `from` that is in `to` this lag's number of draws later, and a few others that
    /// the caller must filter out. This finds when two given edges are drawn together.
    #[inline(always)]
    fn crossings(&self, from: Stretch, to: Stretch, mut visit: impl FnMut(u32)) {
        for base in (0..from.len).step_by(HALF).map(|offset| from.first.wrapping_add(offset)) {
            let least = to.first.wrapping_sub(self.jump.from(base));
            let (floor, reach) = (least & !0xFFFF, to.len + (least & 0xFFFF));
            let mut i = self.starts[least as usize >> 16];
            loop {
                let offset = u32::from(self.offsets[usize::from(i)]);
                if offset.wrapping_mul(self.jump.multiplier).wrapping_sub(floor) >= reach {
                    break;
                }
                visit(base.wrapping_add(offset));
                i = i.wrapping_add(1);
            }
        }
    }

    /// Visits every generator state that changes by at most `reach`, up or down, over this lag's number of draws. Only
    /// such states draw two edges that touch, so this finds the rejected draws.
    fn creeping(&self, reach: u32, mut visit: impl FnMut(u32)) {
        // The move is `factor * state + increment`, which leaves the state's highest `twos` bits free.
        let (factor, increment) = (self.jump.multiplier - 1, self.jump.increment);
        let twos = factor.trailing_zeros();
        let odd_inverse = inverse(factor >> twos);
        for product in (0..=2 * reach).map(|shift| shift.wrapping_sub(reach).wrapping_sub(increment)) {
            if product.trailing_zeros() >= twos {
                let state = (product >> twos).wrapping_mul(odd_inverse);
                (0..1 << twos).for_each(|free| visit(state ^ free << (32 - twos)));
            }
        }
    }
}

/// A range of generator states, such as those that draw one edge: `len` numbers from `first`, perhaps wrapping around.
#[derive(Clone, Copy)]
struct Stretch {
    first: u32,
    len: u32,
}

/// An entry of the table from which a state's date is computed. Each lower half occurs once in the first lap, and its
/// entry describes that state. Later laps change only the upper half, so the upper half tells the lap.
#[derive(Clone, Copy, Default)]
struct Residue {
    /// The state's date within the first lap.
    date: u16,
    /// The state's upper half.
    upper: u16,
    /// The inverse of what a lap adds to the upper half.
    per_lap_inverse: u16,
}

/// Says when the paper's generator will next draw a given pair of edges, or reject a draw, for one number of cities.
pub(in super::super) struct Calendar {
    cities: u32,
    /// The states of the first 2^16 dates.
    first_lap: Vec<u32>,
    /// For each lower half of a state, the state of the first lap that has it.
    residues: Vec<Residue>,
    /// The indices for draws that are one apart, and two apart.
    lags: [Lag; 2],
    /// The dates of the draws whose edge touches that of one of the next two draws, in rising order. Only these can
    /// cause a rejection. There are about `6 * 2^32 / cities`.
    pub(super) rejections: Vec<u32>,
}

impl Calendar {
    pub(super) fn new(cities: u32) -> Self {
        let states = std::iter::successors(Some(0), |&state| Some(Jump::ONE.from(state)));
        let first_lap: Vec<u32> = states.take(HALF).collect();
        let mut residues = vec![Residue::default(); HALF];
        for (date, &state) in first_lap.iter().enumerate() {
            let per_lap_inverse = inverse(Jump::LAP.from(state).wrapping_sub(state) >> 16) as u16;
            residues[state as usize % HALF] =
                Residue { date: date as u16, upper: (state >> 16) as u16, per_lap_inverse };
        }
        let lags = [Jump::ONE, Jump::ONE.doubled(1)].map(Lag::new);
        let mut calendar = Self { cities, first_lap, residues, lags, rejections: Vec::new() };
        let mut rejections = Vec::new();
        for lag in &calendar.lags {
            lag.creeping(2 * (u32::MAX / cities + 1) + HALF as u32, |state| {
                if touch(cities as usize, calendar.edge(state), calendar.edge(lag.jump.from(state))) {
                    rejections.push(calendar.date(state));
                }
            });
        }
        rejections.sort_unstable();
        calendar.rejections = rejections;
        calendar
    }

    /// The date of the generator's next draw.
    pub(super) fn next_date(&self, rng: PaperRng) -> u32 {
        self.date(rng.0).wrapping_add(1)
    }

    /// The generator whose next draw has this date.
    #[inline(always)]
    pub(super) fn before(&self, date: u32) -> PaperRng {
        let date = date.wrapping_sub(1);
        let state = self.first_lap[date as usize % HALF];
        PaperRng(Jump::LAP.from(state).wrapping_sub(state).wrapping_mul(date >> 16).wrapping_add(state))
    }

    /// How many draws after the date `now` one of the edges `a` and `b` is first drawn with the other among the next
    /// two draws. `None` if that never happens.
    pub(super) fn wait(&self, now: u32, a: usize, b: usize) -> Option<u32> {
        let mut least = u64::MAX;
        for (first, second) in [(a, b), (b, a)] {
            let (from, to) = (self.states(first), self.states(second));
            for lag in &self.lags {
                lag.crossings(from, to, |state| {
                    let is_hit = (self.edge(state) == first) & (self.edge(lag.jump.from(state)) == second);
                    least =
                        least.min(u64::from(self.date(state).wrapping_sub(now)) | u64::from(!is_hit) << 32);
                });
            }
        }
        least.try_into().ok()
    }

    /// The place of a state in the generator's cycle.
    #[inline(always)]
    fn date(&self, state: u32) -> u32 {
        let Residue { date, upper, per_lap_inverse } = self.residues[state as usize % HALF];
        let laps = ((state >> 16) as u16).wrapping_sub(upper).wrapping_mul(per_lap_inverse);
        u32::from(laps) << 16 | u32::from(date)
    }

    /// The edge that the generator draws when it reaches this state.
    #[inline(always)]
    fn edge(&self, state: u32) -> usize {
        PaperRng(state).last_below(self.cities) as usize
    }

    /// A range that holds all the states that draw an edge. It may be wider by 2^16, which the generator adds to most
    /// negative states first.
    fn states(&self, edge: usize) -> Stretch {
        let [first, end] = [edge, edge + 1].map(|edge| ((edge as u64) << 32).div_ceil(self.cities.into()));
        let carry = if first < 1 << 16 || end > 1 << 31 { HALF as u32 } else { 0 };
        Stretch { first: (first as u32).wrapping_sub(carry), len: (end - first) as u32 + carry }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DRAWS: usize = 400_000;

    /// Some dates from which to compare with the generator itself. The last runs over the cycle's end.
    const STARTS: [u32; 3] = [1, 0x9ABC_DEF0, u32::MAX - 1000];

    fn draws(calendar: &Calendar, start: u32) -> Vec<usize> {
        let mut rng = calendar.before(start);
        let draw = |i: usize| {
            assert_eq!(calendar.next_date(rng), start.wrapping_add(i as u32));
            rng.below(calendar.cities) as usize
        };
        (0..DRAWS + 2).map(draw).collect()
    }

    #[test]
    fn it_knows_every_rejection() {
        for n in [10_007, 65_536, 300_000] {
            let calendar = Calendar::new(n as u32);
            for start in STARTS {
                for (i, next) in draws(&calendar, start).windows(3).enumerate() {
                    let is_listed = calendar.rejections.binary_search(&start.wrapping_add(i as u32)).is_ok();
                    assert_eq!(is_listed, touch(n, next[0], next[1]) || touch(n, next[0], next[2]));
                }
            }
        }
    }

    #[test]
    fn it_knows_when_a_pair_is_first_drawn() {
        for n in [10_007, 65_536, 300_000] {
            let calendar = Calendar::new(n as u32);
            for start in STARTS {
                let (draws, mut seen) = (draws(&calendar, start), std::collections::HashMap::new());
                for (i, lag) in (0..DRAWS).flat_map(|i| [(i, 1), (i, 2)]) {
                    let (a, b) = (draws[i].min(draws[i + lag]), draws[i].max(draws[i + lag]));
                    let first = *seen.entry((a, b)).or_insert(i as u32);
                    // The carry matters most at the ends and in the middle.
                    if i % 50 == 0 || [a, b].iter().any(|edge| (edge + 8) % (n / 2) < 16) {
                        assert_eq!(calendar.wait(start, a, b), Some(first));
                    }
                }
            }
        }
    }
}
