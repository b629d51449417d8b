//! Merging least-squares lines in float64. Both back ends hand their widest fits here to finish a chain.

use super::plan::Chain;

/// The least-squares line through one window.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    pub(super) mean: f64,
    pub(super) slope: f64,
    /// The residual sum of squares.
    pub(super) rss: f64,
    /// How far an integrated series climbs over the window. Each window is integrated from its own start.
    pub(super) rise: f64,
}

/// The weights that merge two lines of `size` samples each.
pub(super) struct Merge {
    size: f64,
    /// The cost of the halves' slopes differing.
    pub(super) bend: f64,
    /// The cost of the step between the halves' means differing from their mean slope.
    pub(super) step: f64,
    step_share: f64,
}

impl Merge {
    pub(super) fn of_halves(size: usize) -> Self {
        let size = size as f64;
        let (within, between) = (size * (size * size - 1.0) / 6.0, size.powi(3) / 2.0);
        let step_share = between / (within + between);
        Self { size, bend: within / 4.0, step: within * step_share, step_share }
    }

    /// No term of the new residual is negative, so nothing cancels.
    fn apply(&self, left: Line, right: Line) -> Line {
        let right_mean = right.mean + left.rise;
        let (slope, bend) = ((left.slope + right.slope) / 2.0, right.slope - left.slope);
        let step = (right_mean - left.mean) / self.size - slope;
        Line {
            mean: (left.mean + right_mean) / 2.0,
            slope: slope + self.step_share * step,
            rss: left.rss + right.rss + self.bend * bend * bend + self.step * step * step,
            rise: left.rise + right.rise,
        }
    }
}

/// Adds to one series' `sums` every level of `chain` above `level`, given all its `lines` at that level, in order.
pub(super) fn finish_chain(chain: &Chain, level: usize, mut lines: Vec<Line>, sums: &mut [f64]) {
    for (below, output) in chain.outputs[1..].iter().enumerate().skip(level) {
        let merge = Merge::of_halves(chain.base << below);
        for pair in 0..lines.len() / 2 {
            lines[pair] = merge.apply(lines[2 * pair], lines[2 * pair + 1]);
        }
        lines.truncate(lines.len() / 2);
        if let Some(place) = *output {
            sums[place] += lines.iter().map(|line| line.rss).sum::<f64>();
        }
    }
}
