//! Vectors of the processor's own width, for the loops that keep one series in each lane.
//!
//! Those loops do most of the arithmetic and need few operations. This trait is that few, so that they can also run on
//! the processors whose AVX-512 `fearless_simd` does not support.

use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use fearless_simd::{Simd, SimdBase, SimdFloat};

/// The most float32 lanes that any instruction set has.
pub(crate) const MAX_LANES: usize = 16;

/// A proof that the processor has an instruction set.
pub(crate) trait Lanes: Copy {
    type Vector: Vector<Self>;
    const LEN: usize;

    /// Runs `work` in a function that may use these instructions. Call it through `compiled!`.
    fn enabled<R>(self, work: impl FnOnce() -> R) -> R;

    fn splat(self, value: f32) -> Self::Vector;

    /// `values` holds one for each lane.
    fn load(self, values: &[f32]) -> Self::Vector;
}

/// Evaluates `$work` with the instructions of `$simd`. Only the functions that are `#[inline(always)]` get them too.
macro_rules! compiled {
    ($simd:ident; $work:expr) => {
        $crate::simd::Lanes::enabled(
            $simd,
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use compiled;

/// A float32 in each lane.
pub(crate) trait Vector<L>:
    Copy
    + Add<Output = Self>
    + AddAssign
    + Sub<Output = Self>
    + Neg<Output = Self>
    + Mul<Output = Self>
    + Mul<f32, Output = Self>
{
    /// `self × factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;

    /// The same with one factor for all lanes.
    fn scale_add(self, factor: f32, term: Self) -> Self;

    fn sqrt(self) -> Self;

    /// The lanes of both by turns: first those of their lower halves, then those of their upper halves.
    fn interleave(self, other: Self) -> (Self, Self);

    fn as_slice(&self) -> &[f32];
}

impl<S: Simd> Lanes for S {
    type Vector = S::f32s;
    const LEN: usize = S::f32s::LEN;

    #[inline(always)]
    fn enabled<R>(self, work: impl FnOnce() -> R) -> R {
        self.vectorize(work)
    }

    #[inline(always)]
    fn splat(self, value: f32) -> S::f32s {
        S::f32s::splat(self, value)
    }

    #[inline(always)]
    fn load(self, values: &[f32]) -> S::f32s {
        S::f32s::from_slice(self, values)
    }
}

impl<S: Simd, V: SimdFloat<S, Element = f32>> Vector<S> for V {
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        SimdFloat::mul_add(self, factor, term)
    }

    #[inline(always)]
    fn scale_add(self, factor: f32, term: Self) -> Self {
        SimdFloat::mul_add(self, factor, term)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        SimdFloat::sqrt(self)
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> (Self, Self) {
        SimdBase::interleave(self, other)
    }

    #[inline(always)]
    fn as_slice(&self) -> &[f32] {
        SimdBase::as_slice(self)
    }
}
