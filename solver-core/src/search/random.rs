//! Random numbers. They are written out here because results must stay the same from release to release.

/// The multiplier of the paper's congruential generator.
pub(crate) const MULTIPLIER: u32 = 1_664_525;

/// The paper's linear congruential generator (section 5.1), which `hars` and `km` use. The field is its state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PaperRng(pub(crate) u32);

impl PaperRng {
    /// The generator of restart `number`, or of the finish, which is number 0.
    ///
    /// Seed 0 is the paper's numbering. Any other seed picks a permutation of all 2^32 states, so the restarts of
    /// a job stay distinct and those of two seeds are unrelated.
    pub(crate) fn of_restart(seed: u64, number: u32) -> Self {
        if seed == 0 {
            return Self(number);
        }
        let round = |x: u32, key: u32| {
            let x = (x ^ key).wrapping_mul(0x9E37_79B1);
            let x = (x ^ (x >> 15)).wrapping_mul(0x85EB_CA6B);
            x ^ (x >> 13)
        };
        let key = mix(seed);
        Self(round(round(number, key as u32), (key >> 32) as u32))
    }

    /// The paper's `Rand(m) - 1`: a number below `m`.
    ///
    /// The paper splits the state into halves as a *signed* number, with a division that truncates toward zero.
    /// That adds one to the upper half of a negative state, unless the lower half is zero.
    #[inline(always)]
    pub(crate) fn below(&mut self, m: u32) -> u32 {
        self.0 = self.0.wrapping_mul(MULTIPLIER).wrapping_add(1);
        self.last_below(m)
    }

    /// What [`Self::below`] returned when it reached this state.
    #[inline(always)]
    pub(crate) fn last_below(self, m: u32) -> u32 {
        let carries = self.0 & 0x8000_FFFF > 0x8000_0000;
        let unsigned = self.0.wrapping_add(u32::from(carries) << 16);
        ((u64::from(unsigned) * u64::from(m)) >> 32) as u32
    }
}

/// The generator of every method but the paper's (SplitMix64).
#[derive(Clone, Debug)]
pub(crate) struct Rng(pub(crate) u64);

impl Rng {
    /// Starts one of a seed's streams, which are unrelated to each other.
    pub(crate) fn new(seed: u64, stream: u32) -> Self {
        Self(mix(mix(seed) ^ u64::from(stream)))
    }

    #[inline]
    pub(crate) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        mix(self.0)
    }

    /// A uniform number from 0 up to, but not including, `bound`.
    #[inline]
    pub(crate) fn below(&mut self, bound: u32) -> u32 {
        (((self.next() >> 32) * u64::from(bound)) >> 32) as u32
    }

    /// A uniform number from 0 up to, but not including, 1.
    pub(crate) fn fraction(&mut self) -> f64 {
        (self.next() >> 11) as f64 / (1u64 << 53) as f64
    }

    pub(crate) fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).rev().for_each(|last| items.swap(last, self.below(last as u32 + 1) as usize));
    }
}

/// Scrambles the bits of a number, one to one (SplitMix64).
#[inline]
pub(crate) fn mix(x: u64) -> u64 {
    let x = x.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn closed_form_equals_the_signed_halves() {
        let mut rng = PaperRng(7);
        for m in (1..32_768).cycle().take(500_000) {
            let drawn = rng.below(m);
            let state = i64::from(rng.0 as i32);
            let (upper, lower) = ((state / 65_536).rem_euclid(65_536), state.rem_euclid(65_536));
            let m = i64::from(m);
            assert_eq!(i64::from(drawn), (upper * m + lower * m / 65_536) / 65_536);
        }
    }

    #[test]
    fn seeds_share_no_early_restarts() {
        let states =
            (0..10).flat_map(|seed| (0..500).map(move |number| PaperRng::of_restart(seed, number).0));
        assert_eq!(states.collect::<BTreeSet<_>>().len(), 5000);
    }
}
