//! Draws iterations' edges ahead for any number of cities. It is fastest where rejected draws are rare.
//!
//! The stream is computed into three planes: draw `3i + p` goes to index `i` of plane `p`. While no draw is
//! rejected, the three edges of consecutive iterations are then three plain loads. A rejection shifts the stream by
//! one, which only rotates the roles of the planes: the iteration is looked at again in the first lane, with the
//! edges that it has so far put in place of two draws.

use std::hint::{assert_unchecked as assume, select_unpredictable as select};

use super::{BLOCK, DRAWS, Edges, Generator, PaperRng, Simd, layout};

/// The buffers for drawing a block of iterations on many cities, where rejections are rare.
#[repr(C, align(64))]
pub(super) struct Planes {
    /// One block's draws, as three planes of [`BLOCK`] entries: draw `3i + p` is entry `i` of plane `p`.
    planes: [u32; DRAWS],
    /// The first two edges of an iteration that the last block left unfinished.
    unfinished: Option<[u32; 2]>,
}

impl Planes {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { planes: [0; _], unfinished: None }
    }

    /// Whether the last block ended in the middle of an iteration.
    pub(super) fn is_within_iteration(&self) -> bool {
        self.unfinished.is_some()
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
        let mut generator = Generator::new(simd, rng, n, &const { layout::<3>(1, 3) });
        for i in (0..BLOCK).step_by(S::LANES) {
            for (plane, positions) in generator.next().into_iter().enumerate() {
                simd.store(&mut self.planes[plane * BLOCK + i..], positions);
            }
        }
        let (two, span) = (simd.splat(2), simd.splat(n - 3));
        let (planes, [first, second, third]) = (&self.planes, edges);
        // Where the next three draws are in `planes`, and how many draws came before them.
        let (mut at, mut used) = ([0, BLOCK, 2 * BLOCK], 0);
        let mut count = 0;
        let [mut u1, mut u2] = self.unfinished.unwrap_or([planes[0], planes[BLOCK]]);
        let mut unfinished = 1;
        let group = S::DRAW_GROUP;
        while used + 3 * group < DRAWS {
            #[allow(unsafe_code, reason = "the bounds checks would be a third of the work")]
            // SAFETY: `at[i]` is the place of draw `used + i`, and the loop's condition leaves `group` elements
            // after it in its plane. Each counted iteration used three draws or more.
            unsafe {
                assume(at[0] <= DRAWS - group);
                assume(at[1] <= DRAWS - group);
                assume(at[2] <= DRAWS - group);
                assume(count < BLOCK - group);
            }
            let drawn = [&planes[at[0]..][..group], &planes[at[1]..][..group], &planes[at[2]..][..group]];
            let kept =
                [&mut first[count..][..group], &mut second[count..][..group], &mut third[count..][..group]];
            let mut rejected = 0;
            for lane in (0..group).step_by(S::LANES) {
                let (mut a, mut b) = (simd.load(&drawn[0][lane..]), simd.load(&drawn[1][lane..]));
                let c = simd.load(&drawn[2][lane..]);
                if lane == 0 {
                    (a, b) = (
                        simd.splice(simd.splat(u1), a, unfinished),
                        simd.splice(simd.splat(u2), b, unfinished),
                    );
                }
                simd.store(&mut kept[0][lane..], a);
                simd.store(&mut kept[1][lane..], b);
                simd.store(&mut kept[2][lane..], c);
                // Two edges touch if their distance is 0, 1 or n - 1.
                let ab = simd.sub(simd.abs(simd.sub(a, b)), two);
                let ac = simd.sub(simd.abs(simd.sub(a, c)), two);
                let bc = simd.sub(simd.abs(simd.sub(b, c)), two);
                rejected |= simd.at_least(simd.max(simd.max(ab, ac), bc), span) << lane;
            }
            if rejected != 0 {
                let clean = rejected.trailing_zeros() as usize % group;
                let (a, b) = (
                    select(clean < unfinished, u1, drawn[0][clean]),
                    select(clean < unfinished, u2, drawn[1][clean]),
                );
                (u1, u2, unfinished) =
                    (a, select(a.abs_diff(b).wrapping_sub(2) >= n - 3, drawn[2][clean], b), 1);
                at = [at[1] + clean, at[2] + clean, at[0] + clean + 1];
                (used, count) = (used + 3 * clean + 1, count + clean);
            } else {
                at = [at[0] + group, at[1] + group, at[2] + group];
                (used, count, unfinished) = (used + 3 * group, count + group, 0);
            }
        }
        self.unfinished = (unfinished == 1).then_some([u1, u2]);
        (used, count)
    }
}
