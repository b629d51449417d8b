//! How windows are cut, detrended and summed.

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

/// An F(k) below this share of a series' unit is mostly float32 rounding.
pub(crate) const RESOLUTION: f64 = 1e-6;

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

    /// Whether each window of an even size starts in the middle of the one before.
    pub(super) fn is_half_overlapping(&self) -> bool {
        self.overlap == 0.5
    }

    /// What one window with this residual sum of squares adds to its size's sum.
    pub(super) fn term(&self, size: usize, rss: f64) -> f64 {
        match self.average {
            Average::Rms => rss,
            Average::Mean => (rss / size as f64).sqrt(),
        }
    }

    /// Kernels add up residual sums or their plain roots. This turns such a total into the sum of the windows' terms.
    pub(super) fn kernel_scale(&self, size: usize) -> f64 {
        self.term(size, 1.0)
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
