//! The merge of two windows' fits, and the top of each chain, where both back ends finish it in float64.
//!
//! A window's fit is its coefficients on polynomials that are orthonormal over it. The coefficients of two adjacent
//! windows describe the joined window too, in another orthonormal basis. So one orthogonal matrix turns them into the
//! joined fit's coefficients and as many *details*, whose squares are what the joined fit misses besides its halves'
//! residuals. No term of a residual sum is negative, and nothing cancels.

use super::detrending::Detrending;
use super::polynomial::{Basis, MOST_TERMS};

/// The fit of one window.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Node {
    /// Zero above the order.
    pub coefficients: [f64; MOST_TERMS],
    /// The residual sum of squares.
    pub rss: f64,
    /// How far an integrated series climbs over the window. Each window is integrated from its own start.
    pub rise: f64,
}

pub(super) type Matrix<T> = [[T; MOST_TERMS]; MOST_TERMS];

/// The matrix for two windows of one size. It falls into two, for the parts that are even and odd about the middle.
///
/// The first rows of each give the joined fit's coefficients of that parity, and the others give details.
pub(super) struct Merge {
    pub even: Matrix<f64>,
    pub odd: Matrix<f64>,
    /// What a rise of 1 in the left window adds to the right one's first coefficient.
    pub lift: f64,
    terms: usize,
}

impl Merge {
    fn of_halves(size: usize, order: usize) -> Self {
        let half = Basis::new(size);
        let whole = Basis::new(2 * size);
        let on_right_half = whole.restricted(&half, size);
        let terms = order + 1;
        let [even, odd] = [0, 1].map(|parity| {
            let mut rows = Matrix::default();
            let degrees = (parity..terms).step_by(2);
            for (row, degree) in rows.iter_mut().zip(degrees.clone()) {
                for own in 0..=degree {
                    row[own] = on_right_half[degree][own] * (half.norms[own] / whole.norms[degree]).sqrt();
                }
            }
            complete(&mut rows, degrees.count(), terms);
            rows
        });
        Self { even, odd, lift: (size as f64).sqrt(), terms }
    }

    pub fn apply(&self, left: &Node, right: &Node) -> Node {
        match self.terms {
            2 => self.apply_to::<2>(left, right),
            3 => self.apply_to::<3>(left, right),
            _ => self.apply_to::<4>(left, right),
        }
    }

    #[inline(always)]
    fn apply_to<const TERMS: usize>(&self, left: &Node, right: &Node) -> Node {
        let mut joined = Node { rss: left.rss + right.rss, rise: left.rise + right.rise, ..Node::default() };
        let mut lifted = right.coefficients;
        lifted[0] += left.rise * self.lift;
        for (parity, matrix) in [&self.even, &self.odd].into_iter().enumerate() {
            // Mirroring the left window changes the sign of its odd polynomials.
            let folded: [f64; TERMS] = std::array::from_fn(|own| match (own + parity) % 2 {
                0 => lifted[own] + left.coefficients[own],
                _ => lifted[own] - left.coefficients[own],
            });
            for (nth, row) in matrix[..TERMS].iter().enumerate() {
                let value: f64 = row.iter().zip(folded).map(|(weight, part)| weight * part).sum();
                match 2 * nth + parity {
                    degree if degree < TERMS => joined.coefficients[degree] = value,
                    _ => joined.rss += value * value,
                }
            }
        }
        joined
    }
}

/// Adds rows after the `known` ones until there are `terms`, all orthogonal and with a sum of squares of one half.
///
/// The known rows are triangular, so the unit vectors of the highest degrees are independent of them.
fn complete(rows: &mut Matrix<f64>, known: usize, terms: usize) {
    let dot = |a: &[f64; MOST_TERMS], b: &[f64; MOST_TERMS]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for (next, degree) in (known..terms).zip((0..terms).rev()) {
        let mut row = [0.0; MOST_TERMS];
        row[degree] = 1.0;
        for earlier in &rows[..next] {
            let share = 2.0 * dot(&row, earlier);
            row.iter_mut().zip(earlier).for_each(|(value, part)| *value -= share * part);
        }
        let scale = (0.5 / dot(&row, &row)).sqrt();
        rows[next] = row.map(|value| value * scale);
    }
}

/// Window sizes `base × 2^level`. The fits at one level follow exactly from those at the level below.
#[derive(Debug, PartialEq)]
pub(super) struct Chain {
    pub base: usize,
    /// Samples from one window of the base to the next. Where it is under `base`, the chain has no other level.
    pub stride: usize,
    /// For each level, its place among the plan's sizes, if it was asked for.
    pub outputs: Vec<Option<usize>>,
    pub order: usize,
}

impl Chain {
    pub fn top_level(&self) -> usize {
        self.outputs.len() - 1
    }

    /// The number of the base's windows in a series.
    pub fn windows_in(&self, len: usize) -> usize {
        len.checked_sub(self.base).map_or(0, |room| room / self.stride + 1)
    }

    /// What leads from `level` to the next.
    pub fn merge(&self, level: usize) -> Merge {
        Merge::of_halves(self.base << level, self.order)
    }

    /// Adds to one series' `sums` every level above `level`, given all its `nodes` at that level, in order.
    pub fn finish(&self, level: usize, mut nodes: Vec<Node>, detrending: Detrending, sums: &mut [f64]) {
        for below in level..self.top_level() {
            if nodes.len() < 2 {
                return;
            }
            let merge = self.merge(below);
            let output = self.outputs[below + 1];
            let size = self.base << (below + 1);
            let mut total = 0.0;
            for left in (0..nodes.len() - 1).step_by(2) {
                if output.is_some()
                    && detrending.is_half_overlapping()
                    && let Some(next) = nodes.get(left + 2)
                {
                    total += detrending.term(size, merge.apply(&nodes[left + 1], next).rss);
                }
                nodes[left / 2] = merge.apply(&nodes[left], &nodes[left + 1]);
                total += detrending.term(size, nodes[left / 2].rss);
            }
            nodes.truncate(nodes.len() / 2);
            output.into_iter().for_each(|place| sums[place] += total);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_merge_is_orthogonal() {
        for (order, size) in (1..=3).flat_map(|order| [order + 2, 9, 1000, 1 << 30].map(|size| (order, size))) {
            let merge = Merge::of_halves(size, order);
            for matrix in [merge.even, merge.odd] {
                for (one, other) in (0..=order).flat_map(|one| (0..=order).map(move |other| (one, other))) {
                    let product: f64 = matrix[one].iter().zip(matrix[other]).map(|(a, b)| a * b).sum();
                    assert!((product - if one == other { 0.5 } else { 0.0 }).abs() < 1e-12, "{order}, {size}");
                }
            }
        }
    }
}
