//! Credits the products of details to every window that they are part of.
//!
//! A detail counts for each larger window above it, if that window fits the run and both series are whole in it. That
//! changes at only a few *cuts*. So products are summed from one cut to the next, and credited once for such a section.

use std::collections::BTreeMap;
use std::ops::Range;

use super::run::JointRun;
use super::sums::PairSums;
use crate::engine::Plan;
use crate::engine::tree::{Chain, Stream};

/// The starts of the windows that are the first to reach a missing sample or the run's end, or the first to be past one.
pub(super) fn cuts(run: &JointRun<'_>, plan: &Plan, chain: &Chain) -> Vec<usize> {
    let mut lacking = Vec::from_iter(run.missing.iter().flatten().map(|range| (range.start, range.end)));
    lacking.extend([(0, 0), (run.len, run.len)]);
    lacking.sort_unstable();
    lacking.dedup();
    let mut cuts = Vec::new();
    for size in chain.outputs.iter().flatten().map(|&place| plan.sizes()[place]) {
        let step = plan.detrending().step(size);
        let firsts = |&(start, end): &(usize, usize)| [plan.detrending().count(size, start), end.div_ceil(step)];
        // A half-overlapping window's second half lies where the next window starts.
        let halves = |window: usize| (window..=window + usize::from(chain.half_overlaps)).map(|window| window * step);
        cuts.extend(lacking.iter().flat_map(firsts).flat_map(halves));
        cuts.sort_unstable();
        cuts.dedup();
    }
    cuts
}

/// The section of a window that starts here, which is also the place of the next cut.
pub(super) fn section(cuts: &[usize], start: usize) -> usize {
    cuts.partition_point(|&cut| cut <= start)
}

pub(super) struct Ledger<'a> {
    run: &'a JointRun<'a>,
    chain: &'a Chain,
    cuts: &'a [usize],
    sums: &'a mut PairSums,
    open: BTreeMap<Stream, Section>,
}

/// What one stream has come to since its last cut.
struct Section {
    /// Where its first window starts.
    start: usize,
    windows: usize,
    products: Vec<f64>,
}

impl<'a> Ledger<'a> {
    pub fn new(run: &'a JointRun<'a>, chain: &'a Chain, cuts: &'a [usize], sums: &'a mut PairSums) -> Self {
        Self { run, chain, cuts, sums, open: BTreeMap::new() }
    }

    /// Takes a triangle for a stream's next windows, which lie in one section.
    pub fn add(&mut self, stream: Stream, windows: Range<usize>, products: &[f64]) {
        let start = stream.start(self.chain, windows.start);
        let is_same = |open: &&mut Section| section(self.cuts, open.start) == section(self.cuts, start);
        if let Some(open) = self.open.get_mut(&stream).filter(is_same) {
            open.windows += windows.len();
            return open.products.iter_mut().zip(products).for_each(|(sum, more)| *sum += more);
        }
        let next = Section { start, windows: windows.len(), products: products.to_vec() };
        self.open.insert(stream, next).into_iter().for_each(|ended| self.credit(stream, &ended));
    }

    pub fn close(mut self) {
        std::mem::take(&mut self.open).into_iter().for_each(|(stream, ended)| self.credit(stream, &ended));
    }

    fn credit(&mut self, stream: Stream, section: &Section) {
        let highest = if stream.is_between { stream.level } else { self.chain.top_level() };
        // Each sample is in one window of the base, so that stream counts them.
        let samples = if stream.level == 0 { section.windows * self.chain.base } else { 0 };
        for level in stream.level..=highest {
            let Some(place) = self.chain.outputs[level] else { continue };
            let size = self.chain.base << level;
            let starts = match size / 2 {
                _ if level == stream.level => [Some(section.start), None],
                half if self.chain.half_overlaps => {
                    [0, half].map(|back| (section.start / half * half).checked_sub(back))
                }
                _ => [Some(section.start / size * size), None],
            };
            for start in starts.into_iter().flatten().filter(|start| start + size <= self.run.len) {
                self.sums.add(place, &section.products, samples, &self.run.are_whole(start..start + size));
            }
        }
    }
}
