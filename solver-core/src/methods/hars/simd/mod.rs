//! Vectors of 32-bit lanes, and the choice among instruction sets at run time.
//!
//! A value of a [`Simd`] type is proof that the processor has its instructions, which makes the arithmetic safe.

#![allow(unsafe_code, reason = "vector instructions")]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use std::fmt;

/// The widest vector, in lanes.
pub(super) const MAX_LANES: usize = 16;
/// How many spare elements follow a tour's arrays, so that a vector may start at any element and small tours fill whole
/// blocks.
pub(super) const PADDING: usize = 4 * MAX_LANES;

/// An implementation of the paper's method. All give the same results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kernel {
    /// Sixteen iterations at a time, with AVX-512.
    Avx512,
    /// Eight iterations at a time, with AVX2.
    Avx2,
    /// The tuned algorithm in ordinary Rust, for any processor.
    Portable,
    /// The program as the paper states it.
    Plain,
}

impl Kernel {
    /// The kernels that this processor can run, fastest first.
    pub fn available() -> Vec<Self> {
        let mut kernels = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            kernels.extend(avx512::Avx512::detect().map(|_| Self::Avx512));
            kernels.extend(avx2::Avx2::detect().map(|_| Self::Avx2));
        }
        kernels.extend([Self::Portable, Self::Plain]);
        kernels
    }

    /// The fastest kernel that this processor can run.
    pub fn fastest() -> Self {
        Self::available()[0]
    }

    /// Runs a program, on the portable path if the processor lacks this kernel's instructions.
    pub(super) fn run<P: Program>(self, program: P) -> P::Output {
        #[cfg(target_arch = "x86_64")]
        match (self, avx512::Avx512::detect(), avx2::Avx2::detect()) {
            (Self::Avx512, Some(simd), _) => return simd.run(program),
            (Self::Avx2, _, Some(simd)) => return simd.run(program),
            _ => {}
        }
        program.run(portable::Portable)
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Portable => "portable",
            Self::Plain => "plain",
        })
    }
}

/// Code that is compiled once for each instruction set. It must be `#[inline(always)]` to get that set's instructions.
pub(super) trait Program {
    type Output;

    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

/// Lane-wise operations. Arithmetic wraps. A mask has one bit for each lane, the first lane lowest.
pub(super) trait Simd: Copy {
    /// The number of 32-bit lanes in a vector.
    const LANES: usize;
    /// How many iterations are best checked for rejected draws at a time: a multiple of `LANES`.
    const DRAW_GROUP: usize;
    /// A vector of `LANES` 32-bit lanes.
    type V: Copy;

    /// A vector with `value` in every lane.
    fn splat(self, value: u32) -> Self::V;
    /// Loads the first `LANES` elements of a slice.
    fn load(self, from: &[u32]) -> Self::V;
    /// Stores a vector in the first `LANES` elements of a slice.
    fn store(self, to: &mut [u32], v: Self::V);
    /// `table[i]` for the first `LANES` indices. Loads one by one: gather instructions are slower than that on
    /// AMD processors, and on Intel's since the microcode against Downfall.
    ///
    /// # Safety
    /// Those indices must be within the table.
    unsafe fn lookup(self, table: &[u32], indices: &[u32]) -> Self::V;
    /// `table[i]` and `table[i + 1]` for the first `LANES` indices.
    ///
    /// # Safety
    /// Those indices must be within the table, and not of its last element.
    unsafe fn lookup_pairs(self, table: &[u32], indices: &[u32]) -> [Self::V; 2];
    /// [`Self::lookup_pairs`] in a table of at most `BLOCKS` times 32 edges, for `BLOCKS` up to 4.
    ///
    /// # Safety
    /// The indices must be within the table, and not of its last element.
    #[inline(always)]
    unsafe fn lookup_pairs_among<const BLOCKS: usize>(self, table: &[u32], indices: &[u32]) -> [Self::V; 2] {
        // SAFETY: the caller vouches for the indices.
        unsafe { self.lookup_pairs(table, indices) }
    }

    fn add(self, a: Self::V, b: Self::V) -> Self::V;
    fn sub(self, a: Self::V, b: Self::V) -> Self::V;
    /// The greater of two unsigned lanes.
    fn max(self, a: Self::V, b: Self::V) -> Self::V;
    /// The absolute value of signed lanes.
    fn abs(self, v: Self::V) -> Self::V;
    /// The lower 32 bits of each lane's product.
    fn mul_low(self, a: Self::V, b: Self::V) -> Self::V;
    /// The upper 32 bits of each lane's product with `factor`, which must be the same in all lanes.
    fn mul_high(self, v: Self::V, factor: Self::V) -> Self::V;
    /// The absolute difference in each 16-bit half of a lane, for halves below 2^15.
    fn distance_halves(self, a: Self::V, b: Self::V) -> Self::V;
    /// In each lane, the product of the lower 16-bit halves plus that of the upper, for halves below 2^15.
    fn dot_halves(self, a: Self::V, b: Self::V) -> Self::V;
    /// Adds 2^16 to negative lanes whose lower half is not zero, as the paper's generator does.
    fn carry_halves(self, v: Self::V) -> Self::V;
    /// Swaps the two 16-bit halves of each lane.
    fn swap_halves(self, v: Self::V) -> Self::V;
    /// By how much each byte of `a` exceeds the same byte of `b`, or zero.
    fn byte_excess(self, a: Self::V, b: Self::V) -> Self::V;
    /// The mask of `a < b`, for signed lanes.
    fn less(self, a: Self::V, b: Self::V) -> u32;
    /// The mask of `a >= b`, for unsigned lanes.
    fn at_least(self, a: Self::V, b: Self::V) -> u32;
    /// The mask of the lanes that are zero.
    fn is_zero(self, v: Self::V) -> u32;
    /// Reverses the first `count` lanes: lane `i` takes lane `count - 1 - i`. Lanes from `count` on are unspecified.
    fn mirror(self, v: Self::V, count: usize) -> Self::V;
    /// The first `count` lanes of `a` and the rest of `b`.
    fn splice(self, a: Self::V, b: Self::V, count: usize) -> Self::V;

    /// Stores four vectors, whose lanes are below 256, as bytes.
    fn store_bytes(self, to: &mut [u8], vectors: [Self::V; 4]);
    /// The first, second and third bytes of `LANES` triples. It may read four bytes more.
    fn load_triples(self, from: &[u8]) -> [Self::V; 3];
    /// Finds draws whose edges touch: bit `i` of the result, for 32 bytes, is set if byte `i` differs from byte `i +
    /// lag` by less than 2 or by more than `far`.
    fn near_or_far(self, bytes: &[u8], lag: usize, far: u8) -> u32;
}

/// Reverses `first[from..to]` and `second[from..to - shorter]`, where `shorter` is 0 or 1. Panics unless both arrays
/// are padded by a vector beyond `to`.
#[inline(always)]
pub(super) fn reverse<S: Simd>(
    simd: S,
    [first, second]: [&mut [u32]; 2],
    from: usize,
    to: usize,
    shorter: usize,
) {
    // No sum here may wrap around.
    assert!(shorter <= 1 && from < to && to < first.len().min(second.len()).saturating_sub(S::LANES));
    let (mut from, mut to) = (from, to);
    // SAFETY: `from < to` holds throughout, so every range lies within `from..to`, and both arrays hold a vector more.
    unsafe {
        while to > from + 2 * S::LANES {
            swap_ends(simd, first, from, to, S::LANES);
            swap_ends(simd, second, from, to - shorter, S::LANES);
            (from, to) = (from + S::LANES, to - S::LANES);
        }
        swap_ends(simd, first, from, to, (to - from).min(S::LANES));
        swap_ends(simd, second, from, to - shorter, (to - shorter - from).min(S::LANES));
    }
}

/// Swaps and mirrors the first and the last `count` elements of a range. They may overlap, or be the same.
///
/// # Safety
/// `count` must be at most `to - from`, and the array hold a vector from `to` on.
#[inline(always)]
unsafe fn swap_ends<S: Simd>(simd: S, array: &mut [u32], from: usize, to: usize, count: usize) {
    let (head_at, tail_at) = (from..from + S::LANES, to - count..to - count + S::LANES);
    // SAFETY: both vectors start at or before `to`.
    unsafe {
        let head = simd.load(array.get_unchecked(head_at.clone()));
        let tail = simd.load(array.get_unchecked(tail_at.clone()));
        simd.store(array.get_unchecked_mut(head_at), simd.splice(simd.mirror(tail, count), head, count));
        simd.store(array.get_unchecked_mut(tail_at), simd.splice(simd.mirror(head, count), tail, count));
    }
}

/// Implements methods of [`Simd`] that are one expression of intrinsics on registers.
#[cfg(target_arch = "x86_64")]
macro_rules! register_ops {
    ($($name:ident($($arg:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $type),*) -> $result {
            // SAFETY: `self` proves that the processor has these instructions, and they touch no memory.
            unsafe { $body }
        }
    )*};
}
#[cfg(target_arch = "x86_64")]
use register_ops;

#[cfg(test)]
mod tests {
    use super::*;

    /// A test program that calls [`reverse`] with this `from`, `to` and `shorter`.
    struct Reversal(usize, usize, usize);

    impl Program for Reversal {
        type Output = [Vec<u32>; 2];

        fn run<S: Simd>(self, simd: S) -> Self::Output {
            let [mut first, mut second] = [(); 2].map(|()| (0..100).collect::<Vec<u32>>());
            reverse(simd, [&mut first, &mut second], self.0, self.1, self.2);
            [first, second]
        }
    }

    #[test]
    fn reversals_are_those_of_slices() {
        let ranges = (1..80).flat_map(|to| (0..to).flat_map(move |from| [(from, to, 0), (from, to, 1)]));
        for (from, to, shorter) in ranges {
            let mut expected = [(); 2].map(|()| (0..100).collect::<Vec<u32>>());
            expected[0][from..to].reverse();
            expected[1][from..to - shorter].reverse();
            for kernel in Kernel::available() {
                assert_eq!(kernel.run(Reversal(from, to, shorter)), expected, "{kernel} {from} {to}");
            }
        }
    }

    #[test]
    fn a_reversal_that_would_leave_its_arrays_panics() {
        for (from, to, shorter) in
            [(usize::MAX, 5, 1), (0, 70, 70), (1, 5, usize::MAX), (5, 5, 1), (0, 100, 0)]
        {
            for kernel in Kernel::available() {
                assert!(std::panic::catch_unwind(|| kernel.run(Reversal(from, to, shorter))).is_err());
            }
        }
    }
}
