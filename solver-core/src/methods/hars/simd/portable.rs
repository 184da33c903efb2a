//! The vector operations of the `hars` kernel on four lanes, in ordinary Rust that the compiler maps to NEON or SSE2
//! where it can.

use std::array::from_fn;

use super::Simd;

/// The implementation of [`Simd`] on plain arrays, for any processor.
#[derive(Clone, Copy)]
pub(super) struct Portable;

/// The number of lanes in a portable vector: 128 bits, which NEON and SSE2 both have.
const LANES: usize = 4;
/// A vector of 32-bit lanes, as a plain array.
type V = [u32; LANES];

/// Implements methods of [`Simd`] from what they do in lane `i`.
macro_rules! lane_ops {
    ($($name:ident($($arg:ident: $type:ty),*) = |$i:pat_param| $lane:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $type),*) -> V {
            from_fn(|$i| $lane)
        }
    )*};
}

/// The mask that has bit `i` set if lane `i` passes the test.
#[inline(always)]
fn mask(test: impl Fn(usize) -> bool) -> u32 {
    (0..LANES).fold(0, |mask, i| mask | u32::from(test(i)) << i)
}

impl Simd for Portable {
    const LANES: usize = LANES;
    const DRAW_GROUP: usize = 4;
    type V = V;

    #[inline(always)]
    fn store(self, to: &mut [u32], v: V) {
        to[..LANES].copy_from_slice(&v);
    }

    #[inline(always)]
    unsafe fn lookup(self, table: &[u32], indices: &[u32]) -> V {
        from_fn(|i| table[indices[..LANES][i] as usize])
    }

    #[inline(always)]
    unsafe fn lookup_pairs(self, table: &[u32], indices: &[u32]) -> [V; 2] {
        from_fn(|end| from_fn(|i| table[indices[..LANES][i] as usize + end]))
    }

    #[inline(always)]
    fn less(self, a: V, b: V) -> u32 {
        mask(|i| (a[i] as i32) < b[i] as i32)
    }

    #[inline(always)]
    fn at_least(self, a: V, b: V) -> u32 {
        mask(|i| a[i] >= b[i])
    }

    #[inline(always)]
    fn is_zero(self, v: V) -> u32 {
        mask(|i| v[i] == 0)
    }

    #[inline(always)]
    fn store_bytes(self, to: &mut [u8], vectors: [V; 4]) {
        to[..4 * LANES]
            .copy_from_slice(&from_fn::<_, { 4 * LANES }, _>(|i| vectors[i / LANES][i % LANES] as u8));
    }

    #[inline(always)]
    fn load_triples(self, from: &[u8]) -> [V; 3] {
        from_fn(|k| from_fn(|i| from[..3 * LANES][3 * i + k].into()))
    }

    #[inline(always)]
    fn near_or_far(self, bytes: &[u8], lag: usize, far: u8) -> u32 {
        let (a, b) = (&bytes[..32], &bytes[lag..lag + 32]);
        let flags: [u8; 32] = from_fn(|i| u8::from(a[i].abs_diff(b[i]).wrapping_sub(2) > far - 2));
        // The product gathers the lowest bits of eight bytes in its highest.
        let gather = |&flags| (u64::from_le_bytes(flags).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u32;
        flags.as_chunks().0.iter().rev().fold(0, |mask, flags| mask << 8 | gather(flags))
    }

    lane_ops! {
        splat(value: u32) = |_| value;
        load(from: &[u32]) = |i| from[..LANES][i];
        add(a: V, b: V) = |i| a[i].wrapping_add(b[i]);
        sub(a: V, b: V) = |i| a[i].wrapping_sub(b[i]);
        max(a: V, b: V) = |i| a[i].max(b[i]);
        abs(v: V) = |i| (v[i] as i32).unsigned_abs();
        mul_low(a: V, b: V) = |i| a[i].wrapping_mul(b[i]);
        mul_high(v: V, factor: V) = |i| ((u64::from(v[i]) * u64::from(factor[0])) >> 32) as u32;
        distance_halves(a: V, b: V) = |i| {
            (a[i] & 0xFFFF).abs_diff(b[i] & 0xFFFF) | (a[i] >> 16).abs_diff(b[i] >> 16) << 16
        };
        dot_halves(a: V, b: V) = |i| (a[i] & 0xFFFF) * (b[i] & 0xFFFF) + (a[i] >> 16) * (b[i] >> 16);
        carry_halves(v: V) = |i| v[i].wrapping_add(u32::from(v[i] & 0x8000_FFFF > 0x8000_0000) << 16);
        swap_halves(v: V) = |i| v[i].rotate_left(16);
        byte_excess(a: V, b: V) = |i| {
            let (a, b) = (a[i].to_ne_bytes(), b[i].to_ne_bytes());
            u32::from_ne_bytes(from_fn(|byte| a[byte].saturating_sub(b[byte])))
        };
        mirror(v: V, count: usize) = |i| v[count.wrapping_sub(i + 1) % LANES];
        splice(a: V, b: V, count: usize) = |i| if i < count { a[i] } else { b[i] };
    }
}
