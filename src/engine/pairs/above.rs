//! The levels of a chain above the kernel's, in float64, as their nodes go by.

use super::ledger::Ledger;
use crate::engine::tree::{Chain, KERNEL_LEVELS, Merge, Node, Stream};

pub(super) struct Above<'a> {
    chain: &'a Chain,
    levels: Vec<Level>,
}

struct Level {
    merge: Merge,
    /// Its nodes so far, and the last one of each series.
    count: usize,
    last: Vec<Node>,
}

impl<'a> Above<'a> {
    pub fn new(chain: &'a Chain) -> Self {
        let level = |height| Level { merge: chain.merge(height), count: 0, last: Vec::new() };
        Self { chain, levels: (KERNEL_LEVELS..chain.top_level()).map(level).collect() }
    }

    /// Takes each series' fit of the next span.
    pub fn push(&mut self, mut nodes: Vec<Node>, ledger: &mut Ledger<'_>) {
        for (level, height) in self.levels.iter_mut().zip(KERNEL_LEVELS + 1..) {
            let lefts = std::mem::replace(&mut level.last, nodes);
            level.count += 1;
            let stream = Stream { level: height, is_between: level.count % 2 == 1 };
            if lefts.is_empty() || stream.is_between && !self.chain.is_asked_for(stream) {
                return;
            }
            let mut details = Vec::new();
            let join = |(left, right)| level.merge.apply_with(left, right, |detail| details.push(detail));
            nodes = lefts.iter().zip(&level.last).map(join).collect();
            let window = level.count / 2 - 1;
            ledger.add(stream, window..window + 1, &products(&details, self.chain.details(height)));
            if stream.is_between {
                return;
            }
        }
    }
}

/// The triangle for rows of `len` details.
fn products(details: &[f64], len: usize) -> Vec<f64> {
    let dot = |one: &[f64], other: &[f64]| one.iter().zip(other).map(|(one, other)| one * other).sum();
    let up_to = |(row, one)| details.chunks(len).take(row + 1).map(move |other| dot(one, other));
    details.chunks(len).enumerate().flat_map(up_to).collect()
}
