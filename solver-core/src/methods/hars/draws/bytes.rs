//! Draws iterations' edges ahead for up to 256 cities, where an edge's number fits a byte and a draw is rejected every
//! few iterations.
//!
//! One pass marks every place in the stream where an iteration that began there would meet a rejection. Getting from
//! one rejection to the next is then a count of zero bits and one copy, with no branch to mispredict.

use std::hint::{assert_unchecked as assume, select_unpredictable as select};

use super::{BLOCK, DRAWS, Edges, Generator, PaperRng, Simd, layout};

/// The most cities for which an edge's number fits a byte.
pub(super) const MAX_CITIES: u32 = 256;
/// How many draws one step of [`Bytes::leave_out_rejected`] looks at: 17 whole iterations, whose marks fit one
/// unaligned word.
const STEP: usize = 51;
/// A mask of every third bit. Among [`STEP`] consecutive draws, it picks those that begin an iteration.
const STARTS: u64 = ((1 << STEP) - 1) / 7;
/// How many bytes [`Bytes::leave_out_rejected`] copies at a time. It is a fixed size, more than is ever kept, so that
/// the copy has no branch.
const COPY: usize = 64;

/// The buffers for drawing a block of iterations on at most [`MAX_CITIES`] cities, with a byte for each draw.
#[repr(C, align(64))]
pub(super) struct Bytes {
    /// The generator's draws for one block, rejected ones included.
    drawn: [u8; DRAWS + COPY],
    /// The draws that are not rejected.
    kept: [u8; DRAWS + COPY],
    /// Whether two edges touch, by their difference plus 256.
    touches: [bool; 512],
    /// Bit `i` is set if any two of draws `i` to `i + 2` touch.
    marks: [u8; DRAWS / 8],
}

impl Bytes {
    #[inline(always)]
    pub(super) fn new(cities: u32) -> Self {
        let mut touches = [false; _];
        for distance in [0, 1, cities as usize - 1] {
            (touches[256 + distance], touches[256 - distance]) = (true, true);
        }
        Self { drawn: [0; _], kept: [0; _], touches, marks: [0; _] }
    }

    /// Draws a block of iterations for `n` cities into `edges`. Returns how many draws it used, and how many iterations
    /// they made.
    #[inline(always)]
    pub(super) fn draw<S: Simd>(
        &mut self,
        simd: S,
        rng: PaperRng,
        n: u32,
        edges: &mut Edges,
    ) -> (usize, usize) {
        let mut generator = Generator::new(simd, rng, n, &const { layout::<4>(S::LANES, 1) });
        for i in (0..DRAWS).step_by(4 * S::LANES) {
            simd.store_bytes(&mut self.drawn[i..], generator.next());
        }
        let (far, mut next_touches) = ((n - 2) as u8, 0);
        for i in (0..DRAWS / 32).rev() {
            let drawn = &self.drawn[32 * i..];
            next_touches = next_touches << 32 | u64::from(simd.near_or_far(drawn, 1, far));
            let marks = (next_touches | next_touches >> 1) as u32 | simd.near_or_far(drawn, 2, far);
            self.marks[4 * i..][..4].copy_from_slice(&marks.to_le_bytes());
        }
        let (used, kept) = self.leave_out_rejected();
        for i in (0..(kept / 3).min(BLOCK)).step_by(S::LANES) {
            for (edges, vector) in edges.iter_mut().zip(simd.load_triples(&self.kept[3 * i..])) {
                simd.store(&mut edges[i..], vector);
            }
        }
        (used, kept / 3)
    }

    /// Copies whole iterations from `drawn` to `kept`, without their rejected draws. Returns how many draws it used,
    /// and how many it kept.
    ///
    /// At least one iteration is always kept: an eighth of the positions or more is open to any draw, and the generator
    /// never misses a sixteenth 500 times in a row.
    #[inline(always)]
    fn leave_out_rejected(&mut self) -> (usize, usize) {
        let Self { drawn, kept, touches, marks } = self;
        let touch = |a: u8, b: u8| touches[256 + usize::from(a) - usize::from(b)];
        let (mut used, mut len) = (0, 0);
        while used < DRAWS - COPY {
            #[allow(unsafe_code, reason = "it spares three bounds checks in each step")]
            // SAFETY: no step keeps more draws than it uses.
            unsafe {
                assume(len <= used)
            };
            let word = u64::from_le_bytes(*marks[used / 8..].first_chunk().expect("a copy's room"));
            let rejecting = word >> (used % 8) & STARTS;
            let clean = (rejecting | 1 << STEP).trailing_zeros() as usize;
            kept[len..][..COPY].copy_from_slice(&drawn[used..][..COPY]);
            // The iteration after the clean ones, supposing that it rejects one draw.
            let [first, b, c, third] = *drawn[used + clean..].first_chunk().expect("a copy's room");
            let second = select(touch(first, b), c, b);
            (kept[len + clean + 1], kept[len + clean + 2]) = (second, third);
            let rejects_more = touch(first, second) | touch(first, third) | touch(second, third);
            if u64::from(rejects_more).wrapping_neg() & rejecting == 0 {
                used += select(rejecting == 0, STEP, rejecting.trailing_zeros() as usize + 4);
                len += (rejecting << 3 | 1 << STEP).trailing_zeros() as usize;
                continue;
            }
            (used, len) = (used + clean, len + clean);
            let Some(second) = (used + 1..DRAWS).find(|&i| !touch(first, drawn[i])) else { break };
            let is_free = |&i: &usize| !(touch(first, drawn[i]) | touch(drawn[second], drawn[i]));
            let Some(third) = (second + 1..DRAWS).find(is_free) else { break };
            (kept[len + 1], kept[len + 2]) = (drawn[second], drawn[third]);
            (used, len) = (third + 1, len + 3);
        }
        (used, len)
    }
}
