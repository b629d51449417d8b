//! What the merging kernel needs of a fit, whatever its order.

use crate::engine::tree::Chain;
use crate::simd::Lanes;

/// The fit of one window in each SIMD lane.
pub(super) trait Fit<L: Lanes>: Copy {
    /// What fitting a window of a chain's base takes.
    type Base;
    /// What merging two windows of one size takes.
    type Weights;

    fn base(chain: &Chain, integrate: bool) -> Self::Base;

    /// The weights that lead from `level` of a chain to the next.
    fn weights(chain: &Chain, level: usize) -> Self::Weights;

    fn zero(simd: L) -> Self;

    /// The residual sum of squares.
    fn rss(&self) -> L::Vector;

    /// How far an integrated series climbs over the window.
    fn rise(&self) -> L::Vector;

    fn merge(weights: &Self::Weights, left: &Self, right: &Self) -> Self;

    /// Fills `fits` from the windows of a chain's base at the start of `columns`.
    fn fit_windows(simd: L, base: &Self::Base, chain: &Chain, columns: &[L::Vector], fits: &mut [Self]);

    /// Writes the fields of a [`Node`](crate::engine::tree::Node), a vector each: `rss`, `rise` and the coefficients.
    fn export(&self, size: usize, out: &mut Vec<f32>);

    /// Whether [`Fit::fit_fours`] exists.
    const FITS_FOURS: bool = false;

    /// As [`Fit::fit_windows`], but merges each four adjacent windows into one fit without leaving the registers.
    /// Returns the residual sums of the two levels that it passed through.
    fn fit_fours(simd: L, _: &Chain, _: [&Self::Weights; 2], _: &[L::Vector], _: &mut [Self]) -> [L::Vector; 2] {
        [simd.splat(0.0); 2]
    }
}
