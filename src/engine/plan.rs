//! Which windows to fit, and by which of the two kernels.

use super::detrending::Detrending;
use super::powers::Powers;
use super::tree::{Chain, KERNEL_LEVELS};

/// The largest window that the merging kernel fits from its samples.
pub(super) const LARGEST_BASE: usize = 512;
/// Windows that overlap and cannot merge are still fitted from their samples up to this size. Beyond it, the direct
/// kernel's running sums cost less.
pub(super) const LARGEST_UNMERGED: usize = 32;
/// Products hold a span of every series at once, so their spans may be no longer than this.
const LONGEST_JOINT_SPAN: usize = 1 << 14;

/// Every integer from 3 to 15, then (8..15) × 2^j: eight sizes to the octave, within `low..=high`.
pub fn default_windows(low: usize, high: usize) -> Vec<usize> {
    let octaves = (0..40).flat_map(|octave| (8..16).map(move |size: usize| size << octave));
    (3..8).chain(octaves).skip_while(|&size| size < low).take_while(|&size| size <= high).collect()
}

/// Window sizes and their detrending, sorted into the work of the two kernels.
#[derive(Debug, PartialEq)]
pub struct Plan {
    sizes: Vec<usize>,
    detrending: Detrending,
    powers: Option<Powers>,
    /// The merging kernel's share.
    pub(super) chains: Vec<Chain>,
    /// The places of the sizes that the direct kernel fits.
    pub(super) direct: Vec<usize>,
}

impl Plan {
    /// Sorts the sizes and drops repeats, and any size too small to leave a residual.
    pub fn new(sizes: Vec<usize>, detrending: Detrending) -> Self {
        Self::within(sizes, detrending, LARGEST_UNMERGED, usize::MAX)
    }

    /// The same for the products of pairs of series, which have no running sums to fall back on.
    pub(super) fn for_products(sizes: Vec<usize>, detrending: Detrending) -> Self {
        Self::within(sizes, detrending, LARGEST_BASE, LONGEST_JOINT_SPAN)
    }

    /// The same plan, summing these powers of the residuals.
    pub fn with_powers(self, q: &[f64]) -> Self {
        Self { powers: Some(Powers::new(q)), ..self }
    }

    fn within(mut sizes: Vec<usize>, detrending: Detrending, largest_unmerged: usize, longest_span: usize) -> Self {
        assert!((1..=3).contains(&detrending.order), "settings are checked before they reach the engine");
        sizes.retain(|&size| size >= detrending.order + 2);
        sizes.sort_unstable();
        sizes.dedup();

        let mut plan = Self { sizes, detrending, powers: None, chains: Vec::new(), direct: Vec::new() };
        (0..plan.sizes.len()).for_each(|place| plan.assign(place, largest_unmerged, longest_span));
        plan
    }

    fn assign(&mut self, place: usize, largest_unmerged: usize, longest_span: usize) {
        let size = self.sizes[place];
        let step = self.detrending.step(size);
        let mut base = size;
        while base.is_multiple_of(2) && base / 2 >= self.detrending.order + 2 {
            base /= 2;
        }
        // A half-overlapping window is two adjacent ones of the level below, so there has to be such a level.
        let merges = step == size || self.detrending.is_half_overlapping() && base < size;
        let (base, stride) = match size {
            _ if merges && base <= LARGEST_BASE && size.min(base << KERNEL_LEVELS) <= longest_span => (base, base),
            _ if size <= largest_unmerged => (size, step),
            _ => return self.direct.push(place),
        };
        let found = self.chains.binary_search_by_key(&(base, stride), |chain| (chain.base, chain.stride));
        let index = found.unwrap_or_else(|index| {
            let half_overlaps = self.detrending.is_half_overlapping() && stride == base;
            self.chains.insert(
                index,
                Chain { base, stride, outputs: Vec::new(), order: self.detrending.order, half_overlaps },
            );
            index
        });
        let chain = &mut self.chains[index];
        let level = (size / base).ilog2() as usize;
        chain.outputs.resize(level, None);
        chain.outputs.push(Some(place));
    }

    /// About how long one core takes for each sample of a series. `benches/methods.py` has the measurements.
    pub(crate) fn nanoseconds_per_sample(&self) -> f64 {
        /// For each sample of a window that is fitted from its samples, and each term of the fit.
        const PER_TERM: f64 = 0.1;
        /// For each window of the direct kernel, and for its running sums.
        const PER_WINDOW: f64 = 5.0;
        const RUNNING_SUMS: f64 = 10.0;
        let windows: f64 = self.direct.iter().map(|&place| 1.0 / self.detrending.step(self.sizes[place]) as f64).sum();
        let direct = if self.direct.is_empty() { 0.0 } else { RUNNING_SUMS + PER_WINDOW * windows };
        PER_TERM * (self.detrending.order + 1) as f64 * self.visits_per_sample() + direct
    }

    /// How many of the windows that the merging kernel fits from their samples a sample lies in.
    pub(super) fn visits_per_sample(&self) -> f64 {
        self.chains.iter().map(|chain| chain.base as f64 / chain.stride as f64).sum()
    }

    /// Whether the direct kernel has a share, for which it holds a series in float64.
    pub(crate) fn widens(&self) -> bool {
        !self.direct.is_empty()
    }

    /// The window sizes, rising.
    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    /// What is summed in place of the residuals, if anything.
    pub fn powers(&self) -> Option<&Powers> {
        self.powers.as_ref()
    }

    /// How the windows are treated.
    pub fn detrending(&self) -> Detrending {
        self.detrending
    }
}
