//! The vector operations of the `hars` kernel on eight lanes, with AVX2.

use std::arch::x86_64::*;

use super::{Program, Simd, register_ops};

/// The AVX2 implementation of [`Simd`]. A value exists only if the processor has the instructions.
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    /// Returns a value if this processor has AVX2, BMI1 and BMI2.
    pub(super) fn detect() -> Option<Self> {
        let bits = is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2");
        (bits && is_x86_feature_detected!("avx2")).then_some(Self(()))
    }

    /// Runs a program that is compiled with these instructions enabled.
    pub(super) fn run<P: Program>(self, program: P) -> P::Output {
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        fn compiled<P: Program>(simd: Avx2, program: P) -> P::Output {
            program.run(simd)
        }
        // SAFETY: `detect` found these features.
        unsafe { compiled(self, program) }
    }
}

/// A vector of eight 32-bit lanes.
type V = __m256i;

/// `table[i]` and `table[i + 1]`, side by side, for four indices.
///
/// # Safety
/// The processor must have AVX2, and all eight elements be within the table.
#[inline(always)]
pub(super) unsafe fn four_pairs(table: &[u32], indices: [u32; 4]) -> V {
    // SAFETY: the caller vouches for both.
    unsafe {
        let at = |lane: usize| table.as_ptr().add(indices[lane] as usize).cast::<i64>().read_unaligned();
        _mm256_setr_epi64x(at(0), at(1), at(2), at(3))
    }
}

impl Simd for Avx2 {
    const LANES: usize = 8;
    const DRAW_GROUP: usize = 16;
    type V = V;

    #[inline(always)]
    fn load(self, from: &[u32]) -> V {
        // SAFETY: the slice holds the eight elements read.
        unsafe { _mm256_loadu_si256(from[..8].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, to: &mut [u32], v: V) {
        // SAFETY: the slice holds the eight elements written.
        unsafe { _mm256_storeu_si256(to[..8].as_mut_ptr().cast(), v) }
    }

    #[inline(always)]
    unsafe fn lookup(self, table: &[u32], indices: &[u32]) -> V {
        // SAFETY: the caller vouches for the indices.
        unsafe {
            let at = |lane: usize| *table.get_unchecked(indices[..8][lane] as usize) as i32;
            _mm256_setr_epi32(at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7))
        }
    }

    #[inline(always)]
    unsafe fn lookup_pairs(self, table: &[u32], indices: &[u32]) -> [V; 2] {
        let at = &indices[..8];
        // SAFETY: the caller vouches for the indices.
        unsafe {
            let low = _mm256_castsi256_ps(four_pairs(table, [at[0], at[1], at[4], at[5]]));
            let high = _mm256_castsi256_ps(four_pairs(table, [at[2], at[3], at[6], at[7]]));
            [
                _mm256_castps_si256(_mm256_shuffle_ps::<0x88>(low, high)),
                _mm256_castps_si256(_mm256_shuffle_ps::<0xDD>(low, high)),
            ]
        }
    }

    #[inline(always)]
    fn store_bytes(self, to: &mut [u8], [a, b, c, d]: [V; 4]) {
        // SAFETY: the slice holds the 32 bytes written.
        unsafe {
            let bytes = _mm256_packus_epi16(_mm256_packus_epi32(a, b), _mm256_packus_epi32(c, d));
            let bytes = _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
            _mm256_storeu_si256(to[..32].as_mut_ptr().cast(), bytes);
        }
    }

    #[inline(always)]
    fn load_triples(self, from: &[u8]) -> [V; 3] {
        // SAFETY: the slice holds the bytes read.
        unsafe {
            let bytes = _mm256_loadu2_m128i(from[12..28].as_ptr().cast(), from[..16].as_ptr().cast());
            // A byte with its highest bit set picks a zero.
            let firsts = _mm256_or_si256(_mm256_setr_epi32(0, 3, 6, 9, 0, 3, 6, 9), self.splat(0x8080_8000));
            [
                _mm256_shuffle_epi8(bytes, firsts),
                _mm256_shuffle_epi8(bytes, self.add(firsts, self.splat(1))),
                _mm256_shuffle_epi8(bytes, self.add(firsts, self.splat(2))),
            ]
        }
    }

    #[inline(always)]
    fn near_or_far(self, bytes: &[u8], lag: usize, far: u8) -> u32 {
        // SAFETY: the slices hold the bytes read.
        unsafe {
            let a = _mm256_loadu_si256(bytes[..32].as_ptr().cast());
            let b = _mm256_loadu_si256(bytes[lag..lag + 32].as_ptr().cast());
            let distance = _mm256_sub_epi8(_mm256_max_epu8(a, b), _mm256_min_epu8(a, b));
            // Adding 126 orders the distances, as signed bytes, from 2 upward and then 0 and 1. One comparison then
            // finds both near and far.
            let shifted = _mm256_add_epi8(distance, _mm256_set1_epi8(126));
            _mm256_movemask_epi8(_mm256_cmpgt_epi8(shifted, _mm256_set1_epi8(far.wrapping_add(126) as i8)))
                as u32
        }
    }

    register_ops! {
        splat(value: u32) -> V = _mm256_set1_epi32(value as i32);
        add(a: V, b: V) -> V = _mm256_add_epi32(a, b);
        sub(a: V, b: V) -> V = _mm256_sub_epi32(a, b);
        max(a: V, b: V) -> V = _mm256_max_epu32(a, b);
        abs(v: V) -> V = _mm256_abs_epi32(v);
        mul_low(a: V, b: V) -> V = _mm256_mullo_epi32(a, b);
        mul_high(v: V, factor: V) -> V = {
            let odd = _mm256_mul_epu32(_mm256_shuffle_epi32::<0xF5>(v), factor);
            _mm256_blend_epi32::<0x55>(odd, _mm256_shuffle_epi32::<0xF5>(_mm256_mul_epu32(v, factor)))
        };
        distance_halves(a: V, b: V) -> V = _mm256_abs_epi16(_mm256_sub_epi16(a, b));
        dot_halves(a: V, b: V) -> V = _mm256_madd_epi16(a, b);
        carry_halves(v: V) -> V = {
            // Adding 0xFFFF carries into the upper half unless the lower half is zero.
            let bumped = _mm256_add_epi32(v, _mm256_srli_epi32::<16>(_mm256_srai_epi32::<31>(v)));
            _mm256_blend_epi16::<0xAA>(v, bumped)
        };
        at_least(a: V, b: V) -> u32 =
            _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(_mm256_max_epu32(a, b), a))) as u32;
        swap_halves(v: V) -> V = _mm256_shufflehi_epi16::<0xB1>(_mm256_shufflelo_epi16::<0xB1>(v));
        byte_excess(a: V, b: V) -> V = _mm256_subs_epu8(a, b);
        less(a: V, b: V) -> u32 = _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpgt_epi32(b, a))) as u32;
        is_zero(v: V) -> u32 =
            _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(v, _mm256_setzero_si256()))) as u32;
        mirror(v: V, count: usize) -> V = {
            let steps = _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 8);
            _mm256_permutevar8x32_epi32(v, _mm256_sub_epi32(_mm256_set1_epi32(count as i32), steps))
        };
        splice(a: V, b: V, count: usize) -> V = {
            let lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
            _mm256_blendv_epi8(b, a, _mm256_cmpgt_epi32(_mm256_set1_epi32(count as i32), lanes))
        };
    }
}
