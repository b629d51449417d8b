//! Which windows to fit, and by which of the two kernels.

named_enum! {
    /// How the windows of one size are combined into F(k).
    #[derive(Default)]
    pub enum Average {
        /// The root of the mean squared residual over all windows
        #[default]
        Rms = "rms",
        /// The mean of each window's own root mean square
        Mean = "mean",
    }
}

/// The largest window that the merging kernel fits from its samples.
pub(super) const LARGEST_BASE: usize = 512;

/// Every integer from 3 to 15, then (8..15) × 2^j: eight sizes to the octave, within `low..=high`.
pub fn default_windows(low: usize, high: usize) -> Vec<usize> {
    let octaves = (0..40).flat_map(|octave| (8..16).map(move |size: usize| size << octave));
    (3..8).chain(octaves).skip_while(|&size| size < low).take_while(|&size| size <= high).collect()
}

/// How windows are cut, detrended and summed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Detrending {
    /// The degree of the polynomial, 1 to 3.
    pub order: usize,
    /// Fit the cumulative sum of the series.
    pub integrate: bool,
    /// The share of a window that the next one covers too, below 1.
    pub overlap: f64,
    /// Sum squared residuals, or each window's root mean square.
    pub average: Average,
}

impl Detrending {
    /// Lines in adjacent windows of the series itself.
    pub const LINEAR: Self = Self { order: 1, integrate: false, overlap: 0.0, average: Average::Rms };

    /// Samples from the start of one window to the start of the next.
    pub fn step(&self, size: usize) -> usize {
        // The margin keeps 10 × (1 − 0.9) from rounding down to 0.
        ((size as f64 * (1.0 - self.overlap) + 1e-9) as usize).max(1)
    }

    /// The number of windows in a series.
    pub fn count(&self, size: usize, series_len: usize) -> usize {
        series_len.checked_sub(size).map_or(0, |room| room / self.step(size) + 1)
    }

    /// About how long one core takes for each sample of a series, at so many window sizes.
    pub(crate) fn nanoseconds_per_sample(&self, sizes: usize) -> f64 {
        /// Eight bases are fitted for a hundred sizes and more.
        const PER_MERGED_SIZE: f64 = 0.05;
        const PER_DIRECT_PASS: f64 = 1.0;
        sizes as f64 * if self.is_mergeable() { PER_MERGED_SIZE } else { PER_DIRECT_PASS / (1.0 - self.overlap) }
    }

    fn is_mergeable(&self) -> bool {
        Self { integrate: false, ..*self } == Self::LINEAR
    }

    /// What one window with this residual sum of squares adds to its size's sum.
    pub(super) fn term(&self, size: usize, rss: f64) -> f64 {
        match self.average {
            Average::Rms => rss,
            Average::Mean => (rss / size as f64).sqrt(),
        }
    }

    /// The sum that a series would have if its values were multiplied by `factor`.
    pub fn rescaled(&self, sum: f64, factor: f64) -> f64 {
        match self.average {
            Average::Rms => sum * factor * factor,
            Average::Mean => sum * factor,
        }
    }

    /// F(k) from the engine's sum over `count` windows.
    pub fn fluctuation(&self, size: usize, sum: f64, count: usize) -> f64 {
        match self.average {
            Average::Rms => (sum / (count * size) as f64).sqrt(),
            Average::Mean => sum / count as f64,
        }
    }
}

/// Window sizes `base × 2^level`. The fits at one level follow exactly from those at the level below.
#[derive(Debug, PartialEq)]
pub(super) struct Chain {
    pub(super) base: usize,
    /// For each level, its place among the plan's sizes, if it was asked for.
    pub(super) outputs: Vec<Option<usize>>,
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

        let (mut chains, mut direct) = (Vec::<Chain>::new(), Vec::new());
        for (place, &size) in sizes.iter().enumerate() {
            let base = if size.is_power_of_two() { 4 } else { size >> size.trailing_zeros() };
            if !detrending.is_mergeable() || base > LARGEST_BASE {
                direct.push(place);
                continue;
            }
            let index = chains.binary_search_by_key(&base, |chain| chain.base).unwrap_or_else(|index| {
                chains.insert(index, Chain { base, outputs: Vec::new() });
                index
            });
            chains[index].outputs.resize((size / base).ilog2() as usize, None);
            chains[index].outputs.push(Some(place));
        }
        Self { sizes, detrending, chains, direct }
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
