//! The vector operations of the `hars` kernel on sixteen lanes, with AVX-512F and AVX-512BW.

use std::arch::x86_64::*;

use super::{
    Program, Simd,
    avx2::{Avx2, four_pairs},
    register_ops,
};

/// The AVX-512 implementation of [`Simd`]. A value exists only if the processor has the instructions, and AVX2 too.
#[derive(Clone, Copy)]
pub(super) struct Avx512(Avx2);

impl Avx512 {
    /// Returns a value if this processor has AVX-512F, AVX-512BW, and all that [`Avx2`] needs.
    pub(super) fn detect() -> Option<Self> {
        let wide = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw");
        Avx2::detect().filter(|_| wide).map(Self)
    }

    /// Runs a program that is compiled with these instructions enabled.
    pub(super) fn run<P: Program>(self, program: P) -> P::Output {
        #[target_feature(enable = "avx512f,avx512bw,bmi1,bmi2")]
        fn compiled<P: Program>(simd: Avx512, program: P) -> P::Output {
            program.run(simd)
        }
        // SAFETY: `detect` found these features.
        unsafe { compiled(self, program) }
    }
}

/// A vector of sixteen 32-bit lanes.
type V = __m512i;

/// Makes one vector of sixteen lanes from two of eight.
#[inline]
#[target_feature(enable = "avx512f")]
fn join(low: __m256i, high: __m256i) -> V {
    _mm512_inserti64x4::<1>(_mm512_castsi256_si512(low), high)
}

impl Simd for Avx512 {
    const LANES: usize = 16;
    const DRAW_GROUP: usize = 16;
    type V = V;

    #[inline(always)]
    fn load(self, from: &[u32]) -> V {
        // SAFETY: the slice holds the sixteen elements read.
        unsafe { _mm512_loadu_si512(from[..16].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, to: &mut [u32], v: V) {
        // SAFETY: the slice holds the sixteen elements written.
        unsafe { _mm512_storeu_si512(to[..16].as_mut_ptr().cast(), v) }
    }

    #[inline(always)]
    unsafe fn lookup(self, table: &[u32], indices: &[u32]) -> V {
        // SAFETY: the caller vouches for the indices.
        unsafe { join(self.0.lookup(table, indices), self.0.lookup(table, &indices[8..])) }
    }

    #[inline(always)]
    unsafe fn lookup_pairs(self, table: &[u32], indices: &[u32]) -> [V; 2] {
        let at = &indices[..16];
        // SAFETY: the caller vouches for the indices.
        unsafe {
            let low = join(
                four_pairs(table, [at[0], at[1], at[4], at[5]]),
                four_pairs(table, [at[8], at[9], at[12], at[13]]),
            );
            let high = join(
                four_pairs(table, [at[2], at[3], at[6], at[7]]),
                four_pairs(table, [at[10], at[11], at[14], at[15]]),
            );
            let (low, high) = (_mm512_castsi512_ps(low), _mm512_castsi512_ps(high));
            [
                _mm512_castps_si512(_mm512_shuffle_ps::<0x88>(low, high)),
                _mm512_castps_si512(_mm512_shuffle_ps::<0xDD>(low, high)),
            ]
        }
    }

    /// Permutes the whole table through registers, which beats loading lane by lane.
    #[inline(always)]
    unsafe fn lookup_pairs_among<const BLOCKS: usize>(self, table: &[u32], indices: &[u32]) -> [V; 2] {
        let (table, index) = (&table[..BLOCKS * 32 + 1], self.load(indices));
        let mut pairs = [index; 2];
        for (end, found) in pairs.iter_mut().enumerate() {
            let mut blocks = [index; BLOCKS];
            // SAFETY: `self` proves that the processor has these instructions.
            unsafe {
                for (i, block) in blocks.iter_mut().enumerate() {
                    let (low, high) =
                        (self.load(&table[32 * i + end..]), self.load(&table[32 * i + end + 16..]));
                    *block = _mm512_permutex2var_epi32(low, index, high);
                }
                // Each further bit of the index chooses between two runs of blocks.
                for step in [1, 2] {
                    let upper = _mm512_test_epi32_mask(index, self.splat(32 * step as u32));
                    for i in (0..BLOCKS.saturating_sub(step)).step_by(2 * step) {
                        blocks[i] = _mm512_mask_mov_epi32(blocks[i], upper, blocks[i + step]);
                    }
                }
            }
            *found = blocks[0];
        }
        pairs
    }

    #[inline(always)]
    fn store_bytes(self, to: &mut [u8], vectors: [V; 4]) {
        for (i, vector) in vectors.into_iter().enumerate() {
            // SAFETY: the slice holds the sixteen bytes written.
            unsafe { _mm_storeu_si128(to[16 * i..][..16].as_mut_ptr().cast(), _mm512_cvtepi32_epi8(vector)) }
        }
    }

    #[inline(always)]
    fn load_triples(self, from: &[u8]) -> [V; 3] {
        let ([a, b, c], [d, e, f]) = (self.0.load_triples(from), self.0.load_triples(&from[24..]));
        // SAFETY: `self` proves that the processor has these instructions.
        unsafe { [join(a, d), join(b, e), join(c, f)] }
    }

    #[inline(always)]
    fn near_or_far(self, bytes: &[u8], lag: usize, far: u8) -> u32 {
        self.0.near_or_far(bytes, lag, far)
    }

    register_ops! {
        splat(value: u32) -> V = _mm512_set1_epi32(value as i32);
        add(a: V, b: V) -> V = _mm512_add_epi32(a, b);
        sub(a: V, b: V) -> V = _mm512_sub_epi32(a, b);
        max(a: V, b: V) -> V = _mm512_max_epu32(a, b);
        abs(v: V) -> V = _mm512_abs_epi32(v);
        mul_low(a: V, b: V) -> V = _mm512_mullo_epi32(a, b);
        mul_high(v: V, factor: V) -> V = {
            let odd = _mm512_mul_epu32(_mm512_shuffle_epi32::<0xF5>(v), factor);
            _mm512_mask_shuffle_epi32::<0xF5>(odd, 0x5555, _mm512_mul_epu32(v, factor))
        };
        distance_halves(a: V, b: V) -> V = _mm512_abs_epi16(_mm512_sub_epi16(a, b));
        dot_halves(a: V, b: V) -> V = _mm512_madd_epi16(a, b);
        carry_halves(v: V) -> V = {
            let sign_and_lower = _mm512_and_si512(v, _mm512_set1_epi32(i32::MIN | 0xFFFF));
            let carries = _mm512_cmpgt_epu32_mask(sign_and_lower, _mm512_set1_epi32(i32::MIN));
            _mm512_mask_add_epi32(v, carries, v, _mm512_set1_epi32(1 << 16))
        };
        at_least(a: V, b: V) -> u32 = _mm512_cmpge_epu32_mask(a, b).into();
        swap_halves(v: V) -> V = _mm512_rol_epi32::<16>(v);
        byte_excess(a: V, b: V) -> V = _mm512_subs_epu8(a, b);
        less(a: V, b: V) -> u32 = _mm512_cmplt_epi32_mask(a, b).into();
        is_zero(v: V) -> u32 = _mm512_testn_epi32_mask(v, v).into();
        mirror(v: V, count: usize) -> V = {
            let steps = _mm512_setr_epi32(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16);
            _mm512_permutexvar_epi32(_mm512_sub_epi32(_mm512_set1_epi32(count as i32), steps), v)
        };
        splice(a: V, b: V, count: usize) -> V = _mm512_mask_mov_epi32(b, ((1u32 << count) - 1) as u16, a);
    }
}
