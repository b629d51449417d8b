//! Which windows to fit, and by which of the two kernels.

use super::detrending::Detrending;
use super::tree::Chain;

/// The largest window that the merging kernel fits from its samples.
const LARGEST_BASE: usize = 512;
/// Windows that overlap and cannot merge are still fitted from their samples up to this size. Beyond it, the direct
/// kernel's running sums cost less.
pub(super) const LARGEST_UNMERGED: usize = 32;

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
    /// The merging kernel's share.
    pub(super) chains: Vec<Chain>,
    /// The places of the sizes that the direct kernel fits.
    pub(super) direct: Vec<usize>,
}

impl Plan {
    /// Sorts the sizes and drops repeats, and any size too small to leave a residual.
    pub fn new(mut sizes: Vec<usize>, detrending: Detrending) -> Self {
        assert!((1..=3).contains(&detrending.order), "settings are checked before they reach the engine");
        sizes.retain(|&size| size >= detrending.order + 2);
        sizes.sort_unstable();
        sizes.dedup();

        let mut plan = Self { sizes, detrending, chains: Vec::new(), direct: Vec::new() };
        (0..plan.sizes.len()).for_each(|place| plan.assign(place));
        plan
    }

    fn assign(&mut self, place: usize) {
        let size = self.sizes[place];
        let step = self.detrending.step(size);
        let mut base = size;
        while base.is_multiple_of(2) && base / 2 >= self.detrending.order + 2 {
            base /= 2;
        }
        // A half-overlapping window is two adjacent ones of the level below, so there has to be such a level.
        let merges = step == size || self.detrending.is_half_overlapping() && base < size;
        let (base, stride) = match size {
            _ if merges && base <= LARGEST_BASE => (base, base),
            ..=LARGEST_UNMERGED => (size, step),
            _ => return self.direct.push(place),
        };
        let found = self.chains.binary_search_by_key(&(base, stride), |chain| (chain.base, chain.stride));
        let index = found.unwrap_or_else(|index| {
            self.chains.insert(index, Chain { base, stride, outputs: Vec::new(), order: self.detrending.order });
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

    /// How the windows are treated.
    pub fn detrending(&self) -> Detrending {
        self.detrending
    }
}
