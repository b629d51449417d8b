//! What a back end does for cross-correlation: it sums the products of every two series' details.
//!
//! The details of a window and of all windows below it are its residuals in another orthonormal basis. So the sum of
//! two series' residual products is the sum of the products of those details.

use std::ops::Range;

use super::polynomial::MOST_TERMS;
use super::tree::{Chain, KERNEL_LEVELS, Node, Stream};

/// The values of a top fit in an answer: its coefficients and its rise.
const TOP_LEN: usize = MOST_TERMS + 1;

/// A job on series of one length, for one chain.
///
/// Its answer is a triangle for each interval: the sums for series 0 and 0, 1 and 0, 1 and 1, 2 and 0, and so on. If the
/// chain goes on above the kernel, the fits at its top follow, span by span and series by series.
pub(super) struct Products {
    pub chain: usize,
    /// The windows of the base that belong to the job. Its series go on as far as half-overlapping ones reach.
    pub owned: usize,
    pub intervals: Vec<Interval>,
}

/// Consecutive windows of a stream, whose details are multiplied.
#[derive(Clone)]
pub(super) struct Interval {
    pub stream: Stream,
    pub windows: Range<usize>,
}

impl Products {
    /// The spans whose top fits are in the answer.
    pub fn tops(&self, chain: &Chain) -> usize {
        if chain.top_level() > KERNEL_LEVELS { self.owned >> KERNEL_LEVELS } else { 0 }
    }
}

/// The length of a triangle of so many rows, which is also where the next row would start.
pub(super) fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

pub(super) fn push_top(answer: &mut Vec<f64>, top: &Node) {
    answer.extend(top.coefficients);
    answer.push(top.rise);
}

pub(super) fn read_tops(values: &[f64]) -> Vec<Node> {
    let node = |&[coefficients @ .., rise]: &[f64; TOP_LEN]| Node { coefficients, rss: 0.0, rise };
    values.as_chunks().0.iter().map(node).collect()
}
