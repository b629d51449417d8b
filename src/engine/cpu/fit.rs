//! What the merging kernel needs of a fit, whatever its order.

use fearless_simd::prelude::*;

use crate::engine::tree::Chain;

/// The fit of one window in each SIMD lane.
pub(super) trait Fit<S: Simd>: Copy {
    /// What fitting a window of a chain's base takes.
    type Base;
    /// What merging two windows of one size takes.
    type Weights;

    fn base(chain: &Chain, integrate: bool) -> Self::Base;

    /// The weights that lead from `level` of a chain to the next.
    fn weights(chain: &Chain, level: usize) -> Self::Weights;

    fn zero(simd: S) -> Self;

    /// The residual sum of squares.
    fn rss(&self) -> S::f32s;

    fn merge(weights: &Self::Weights, left: &Self, right: &Self) -> Self;

    /// Fills `fits` from the windows of a chain's base at the start of `columns`.
    fn fit_windows(simd: S, base: &Self::Base, chain: &Chain, columns: &[S::f32s], fits: &mut [Self]);

    /// Writes the fields of a [`Node`](crate::engine::tree::Node), a vector each: `rss`, `rise` and the coefficients.
    fn export(&self, size: usize, out: &mut Vec<f32>);

    /// Whether [`Fit::fit_fours`] exists.
    const FITS_FOURS: bool = false;

    /// As [`Fit::fit_windows`], but merges each four adjacent windows into one fit without leaving the registers.
    /// Returns the residual sums of the two levels that it passed through.
    fn fit_fours(simd: S, _: &Chain, _: [&Self::Weights; 2], _: &[S::f32s], _: &mut [Self]) -> [S::f32s; 2] {
        [S::f32s::splat(simd, 0.0); 2]
    }
}
