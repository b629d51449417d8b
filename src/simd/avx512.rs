//! [`Lanes`] for AVX-512F, the part of AVX-512 that Skylake and Cascade Lake have too.
//!
//! `fearless_simd` asks for Ice Lake's extensions, and would leave those servers half their width. The performance page
//! measures what this module gains.
//!
//! # Safety
//!
//! The intrinsics here touch no memory. Their one condition is that the processor has AVX-512F. An [`Avx512`] comes only
//! from [`Avx512::detect`], which checks that, and a [`Sixteen`] only from an `Avx512` or from another `Sixteen`. Each
//! `unsafe` block is in a method of one of the two.

#![allow(unsafe_code, reason = "see the module's documentation")]

use std::arch::x86_64::{
    __m512, _mm512_add_ps, _mm512_fmadd_ps, _mm512_mul_ps, _mm512_permutex2var_ps, _mm512_sqrt_ps, _mm512_sub_ps,
};
use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use bytemuck::cast;

use super::lanes::{Lanes, Vector};

#[derive(Clone, Copy)]
pub(crate) struct Avx512(());

#[derive(Clone, Copy)]
pub(crate) struct Sixteen(__m512);

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx512f").then_some(Self(()))
    }
}

impl Lanes for Avx512 {
    type Vector = Sixteen;
    const LEN: usize = 16;

    #[inline(always)]
    fn enabled<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx512f")]
        fn compiled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        unsafe { compiled(work) }
    }

    #[inline(always)]
    fn splat(self, value: f32) -> Sixteen {
        Sixteen(cast([value; 16]))
    }

    #[inline(always)]
    fn load(self, values: &[f32]) -> Sixteen {
        Sixteen(cast::<[f32; 16], _>(values.try_into().expect("a value for each lane")))
    }
}

impl Vector<Avx512> for Sixteen {
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(unsafe { _mm512_fmadd_ps(self.0, factor.0, term.0) })
    }

    #[inline(always)]
    fn scale_add(self, factor: f32, term: Self) -> Self {
        self.mul_add(Self(cast([factor; 16])), term)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(unsafe { _mm512_sqrt_ps(self.0) })
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> (Self, Self) {
        // Lanes from 16 on are the other vector's.
        const LOWER: [i32; 16] = [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23];
        const UPPER: [i32; 16] = [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31];
        unsafe {
            let lower = _mm512_permutex2var_ps(self.0, cast(LOWER), other.0);
            (Self(lower), Self(_mm512_permutex2var_ps(self.0, cast(UPPER), other.0)))
        }
    }

    #[inline(always)]
    fn as_slice(&self) -> &[f32] {
        bytemuck::cast_ref::<_, [f32; 16]>(&self.0)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $intrinsic:ident),+) => {$(
        impl $operator for Sixteen {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    )+};
}
operators!(Add add _mm512_add_ps, Sub sub _mm512_sub_ps, Mul mul _mm512_mul_ps);

impl Mul<f32> for Sixteen {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        self * Self(cast([factor; 16]))
    }
}

impl Neg for Sixteen {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl AddAssign for Sixteen {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
