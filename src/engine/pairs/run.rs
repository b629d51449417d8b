//! The input of cross-correlation.

use std::ops::Range;

use crate::Result;
use crate::simd::AlignedBuffer;

/// Series that are sampled together, without a gap. They are centred and of about unit size.
pub(crate) struct JointRun<'a> {
    pub len: usize,
    /// For each series, the samples that it lacks, in order.
    pub missing: &'a [Vec<Range<usize>>],
    /// Gives some samples of each series, series by series. A missing one is zero.
    pub read: &'a (dyn Fn(Range<usize>) -> Result<AlignedBuffer> + Sync),
}

impl JointRun<'_> {
    pub(super) fn rows(&self) -> usize {
        self.missing.len()
    }

    /// For each series, whether it has all of these samples.
    pub(super) fn are_whole(&self, samples: Range<usize>) -> Vec<bool> {
        let is_whole = |missing: &Vec<Range<usize>>| {
            let next = missing.get(missing.partition_point(|lacking| lacking.end <= samples.start));
            next.is_none_or(|lacking| lacking.start >= samples.end)
        };
        self.missing.iter().map(is_whole).collect()
    }
}
