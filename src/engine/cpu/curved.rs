//! Fits on orthonormal polynomials, for orders 2 and 3 and for products, and their merge, one in each SIMD lane.

use super::fit::Fit;
use crate::engine::polynomial::Basis;
use crate::engine::tree::{Chain, Matrix, Node};
use crate::simd::{Lanes, Vector, compiled};

/// A [`Node`] in each lane, with `TERMS` coefficients.
#[derive(Clone, Copy)]
pub(super) struct Curved<L: Lanes, const TERMS: usize> {
    pub coefficients: [L::Vector; TERMS],
    pub rss: L::Vector,
    pub rise: L::Vector,
}

pub(super) struct Shapes<const TERMS: usize> {
    /// The orthonormal polynomials at each sample of a window.
    values: Vec<[f32; TERMS]>,
    /// The share of the profile that each sample keeps of the one before: 1 to integrate, and 0 not to.
    kept: f32,
}

/// [`Merge`](crate::engine::tree::Merge) in float32.
pub(super) struct Weights {
    by_parity: [Matrix<f32>; 2],
    lift: f32,
}

impl<L: Lanes, const TERMS: usize> Fit<L> for Curved<L, TERMS> {
    type Base = Shapes<TERMS>;
    type Weights = Weights;

    fn base(chain: &Chain, integrate: bool) -> Shapes<TERMS> {
        let basis = Basis::new(chain.base);
        let scales = basis.norms.map(|norm| norm.sqrt().recip());
        let at = |sample: usize| {
            let values = basis.values(basis.time(sample as f64));
            std::array::from_fn(|degree| (values[degree] * scales[degree]) as f32)
        };
        Shapes { values: (0..chain.base).map(at).collect(), kept: f32::from(integrate) }
    }

    fn weights(chain: &Chain, level: usize) -> Weights {
        let merge = chain.merge(level);
        let narrowed = |matrix: Matrix<f64>| matrix.map(|row| row.map(|weight| weight as f32));
        Weights { by_parity: [merge.even, merge.odd].map(narrowed), lift: merge.lift as f32 }
    }

    #[inline(always)]
    fn zero(simd: L) -> Self {
        let zero = simd.splat(0.0);
        Self { coefficients: [zero; TERMS], rss: zero, rise: zero }
    }

    #[inline(always)]
    fn rss(&self) -> L::Vector {
        self.rss
    }

    #[inline(always)]
    fn rise(&self) -> L::Vector {
        self.rise
    }

    #[inline(always)]
    fn merge(weights: &Weights, left: &Self, right: &Self) -> Self {
        Self::merge_keeping(weights, left, right, &mut [left.rss; TERMS])
    }

    #[inline(always)]
    fn fit_windows(simd: L, shapes: &Shapes<TERMS>, chain: &Chain, columns: &[L::Vector], fits: &mut [Self]) {
        compiled!(simd; fit_windows(simd, shapes, chain.stride, columns, fits));
    }

    fn export(&self, _: usize, out: &mut Vec<f32>) {
        for vector in [self.rss, self.rise].iter().chain(&self.coefficients) {
            out.extend_from_slice(vector.as_slice());
        }
    }
}

impl<L: Lanes, const TERMS: usize> Curved<L, TERMS> {
    /// The merge, which also writes its details.
    #[inline(always)]
    pub fn merge_keeping(weights: &Weights, left: &Self, right: &Self, details: &mut [L::Vector; TERMS]) -> Self {
        let mut lifted = right.coefficients;
        lifted[0] = left.rise.scale_add(weights.lift, lifted[0]);
        let mut joined = Self { coefficients: lifted, rss: left.rss + right.rss, rise: left.rise + right.rise };
        let [mut even, mut odd] = [lifted; 2];
        for own in 0..TERMS {
            let (sum, difference) = (lifted[own] + left.coefficients[own], lifted[own] - left.coefficients[own]);
            (even[own], odd[own]) = if own % 2 == 0 { (sum, difference) } else { (difference, sum) };
        }
        // The mean depends on the halves' means alone, and nothing else that is even depends on those.
        joined.coefficients[0] = even[0] * weights.by_parity[0][0][0];
        joined.add_rows::<0, 1>(&weights.by_parity[0], &even, details);
        joined.add_rows::<1, 0>(&weights.by_parity[1], &odd, details);
        joined
    }

    pub fn in_lane(&self, lane: usize) -> Node {
        let at = |vector: &L::Vector| f64::from(vector.as_slice()[lane]);
        let coefficients = std::array::from_fn(|degree| self.coefficients.get(degree).map_or(0.0, at));
        Node { coefficients, rss: at(&self.rss), rise: at(&self.rise) }
    }

    /// Applies the rows and columns of one parity's matrix from `FIRST` on.
    #[inline(always)]
    fn add_rows<const PARITY: usize, const FIRST: usize>(
        &mut self,
        matrix: &Matrix<f32>,
        folded: &[L::Vector; TERMS],
        details: &mut [L::Vector; TERMS],
    ) {
        for (nth, row) in matrix[..TERMS].iter().enumerate().skip(FIRST) {
            let mut value = folded[FIRST] * row[FIRST];
            for own in FIRST + 1..TERMS {
                value = folded[own].scale_add(row[own], value);
            }
            match self.coefficients.get_mut(2 * nth + PARITY) {
                Some(coefficient) => *coefficient = value,
                None => (self.rss, details[2 * nth + PARITY - TERMS]) = (value.mul_add(value, self.rss), value),
            }
        }
    }
}

/// Takes two windows at a time, which share the loads of the shapes and fill each other's waits for a sum.
#[inline(always)]
fn fit_windows<L: Lanes, const TERMS: usize>(
    simd: L,
    shapes: &Shapes<TERMS>,
    stride: usize,
    columns: &[L::Vector],
    fits: &mut [Curved<L, TERMS>],
) {
    let size = shapes.values.len();
    for first in (0..fits.len()).step_by(2) {
        let second = (first + 1).min(fits.len() - 1);
        let windows = [&columns[first * stride..][..size], &columns[second * stride..][..size]];
        let mut both = [Curved::<L, TERMS>::zero(simd); 2];

        let mut heights = [simd.splat(0.0); 2];
        for (sample, values) in shapes.values.iter().enumerate() {
            for nth in 0..2 {
                heights[nth] = heights[nth].scale_add(shapes.kept, windows[nth][sample]);
                for (coefficient, &value) in both[nth].coefficients.iter_mut().zip(values) {
                    *coefficient = heights[nth].scale_add(value, *coefficient);
                }
            }
        }
        let mut heights = [simd.splat(0.0); 2];
        for (sample, values) in shapes.values.iter().enumerate() {
            for nth in 0..2 {
                heights[nth] = heights[nth].scale_add(shapes.kept, windows[nth][sample]);
                let mut excess = -heights[nth];
                for (coefficient, &value) in both[nth].coefficients.iter().zip(values) {
                    excess = coefficient.scale_add(value, excess);
                }
                both[nth].rss = excess.mul_add(excess, both[nth].rss);
            }
        }
        fits[first] = Curved { rise: heights[0] * shapes.kept, ..both[0] };
        fits[second] = Curved { rise: heights[1] * shapes.kept, ..both[1] };
    }
}
