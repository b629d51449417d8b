//! The merge of two windows' fits, and the top of each chain, where both back ends finish it in float64.
//!
//! A window's fit is its coefficients on polynomials that are orthonormal over it. The coefficients of two adjacent
//! windows describe the joined window too, in another orthonormal basis. So one orthogonal matrix turns them into the
//! joined fit's coefficients and as many *details*, whose squares are what the joined fit misses besides its halves'
//! residuals. No term of a residual sum is negative, and nothing cancels.

use super::polynomial::{Basis, MOST_TERMS};

/// The merges that a device makes, from a chain's base to a *span*. Those above are made in float64.
pub(super) const KERNEL_LEVELS: usize = 9;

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
        self.apply_with(left, right, |_| {})
    }

    /// The same, showing each detail to `keep`.
    pub fn apply_with(&self, left: &Node, right: &Node, keep: impl FnMut(f64)) -> Node {
        match self.terms {
            2 => self.apply_to::<2>(left, right, keep),
            3 => self.apply_to::<3>(left, right, keep),
            _ => self.apply_to::<4>(left, right, keep),
        }
    }

    #[inline(always)]
    fn apply_to<const TERMS: usize>(&self, left: &Node, right: &Node, mut keep: impl FnMut(f64)) -> Node {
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
                    _ => {
                        joined.rss += value * value;
                        keep(value);
                    }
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
    /// Whether windows above the base start in the middle of their neighbours.
    pub half_overlaps: bool,
}

/// The windows of one level that are adjacent from the series' start, or the half-overlapping ones in between.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stream {
    pub level: usize,
    pub is_between: bool,
}

impl Stream {
    /// The numbers of the streams up to a span are below this.
    pub const IN_A_KERNEL: usize = 2 * (KERNEL_LEVELS + 1);

    pub fn number(self) -> usize {
        2 * self.level + usize::from(self.is_between)
    }

    /// Its windows that start within the first `owned` windows of the base, and end within the first `reach`.
    pub fn count(self, owned: usize, reach: usize) -> usize {
        let first = if self.is_between { 1 << self.level >> 1 } else { 0 };
        (owned >> self.level).min(reach.saturating_sub(first) >> self.level)
    }

    /// The first sample of one of its windows.
    pub fn start(self, chain: &Chain, window: usize) -> usize {
        let step = chain.stride << self.level;
        window * step + if self.is_between { step / 2 } else { 0 }
    }

    /// How many of its windows start before a sample.
    pub fn windows_before(self, chain: &Chain, sample: usize) -> usize {
        sample.saturating_sub(self.start(chain, 0)).div_ceil(chain.stride << self.level)
    }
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

    /// The windows of the base past a span that its last half-overlapping window reaches into.
    pub fn lookahead(&self) -> usize {
        if self.half_overlaps { 1 << self.top_level().min(KERNEL_LEVELS) >> 1 } else { 0 }
    }

    /// The details of one window of a level.
    pub fn details(&self, level: usize) -> usize {
        if level == 0 { self.base - (self.order + 1) } else { self.order + 1 }
    }

    /// Whether the stream's windows are among those of a size in the plan.
    pub fn is_asked_for(&self, stream: Stream) -> bool {
        self.outputs[stream.level].is_some() && (self.half_overlaps || !stream.is_between)
    }

    /// The streams whose details make up the residuals of the windows that are asked for.
    pub fn streams_of_details(&self) -> impl Iterator<Item = Stream> {
        let all = (0..=self.top_level()).flat_map(|level| [false, true].map(|is_between| Stream { level, is_between }));
        all.filter(|&stream| !stream.is_between || self.is_asked_for(stream))
    }

    /// Shows `take` every window above `level` that is asked for, with its size's place. `nodes` are all of one series
    /// at that level, in order.
    pub fn finish(&self, level: usize, mut nodes: Vec<Node>, mut take: impl FnMut(usize, &Node)) {
        for below in level..self.top_level() {
            if nodes.len() < 2 {
                return;
            }
            let merge = self.merge(below);
            let output = self.outputs[below + 1];
            for left in (0..nodes.len() - 1).step_by(2) {
                if let Some(place) = output.filter(|_| self.half_overlaps)
                    && let Some(next) = nodes.get(left + 2)
                {
                    take(place, &merge.apply(&nodes[left + 1], next));
                }
                nodes[left / 2] = merge.apply(&nodes[left], &nodes[left + 1]);
                output.into_iter().for_each(|place| take(place, &nodes[left / 2]));
            }
            nodes.truncate(nodes.len() / 2);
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
