//! Work that a device does from the stored samples on. Only those and a few numbers for each row cross the bus.
//!
//! For epochs, a device checks each row, calibrates and resamples it, subtracts its epoch's reference, fits its windows,
//! and fits two lines to ln F(k). For whole channels, it checks and centres each, and sums its windows.

use std::ops::Range;
use std::sync::Arc;

use super::plan::Plan;

/// How samples are stored, in the machine's byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names are the types")]
pub enum Encoding {
    I16,
    I32,
    F32,
}

impl Encoding {
    pub(super) fn width(self) -> usize {
        if self == Self::I16 { size_of::<i16>() } else { size_of::<u32>() }
    }
}

/// What is the same for all epochs of a recording. A whole channel counts as an epoch of one row.
pub struct Recipe {
    pub(crate) rows: Preparation,
    pub(crate) plan: Arc<Plan>,
    pub(crate) goal: Goal,
}

pub(crate) enum Goal {
    Slopes {
        /// The places among the plan's sizes that each line is fitted over.
        fits: [Range<usize>; 2],
        wants_curves: bool,
    },
    /// What a [`Job`](super::Job) of each row would give.
    Sums { from_both_ends: bool },
}

/// How stored rows are checked and made ready to be fitted.
pub(crate) struct Preparation {
    pub encoding: Encoding,
    /// One for each row of an epoch.
    pub channels: Vec<StoredChannel>,
    /// Samples in a row as it is stored, and as it is fitted.
    pub source_len: usize,
    pub len: usize,
    /// So many equal samples in a row make it flat. It is at least 2.
    pub fewest_flat: usize,
    /// So many at the limits make it clipped.
    pub fewest_clipped: usize,
    pub filter: Filter,
}

impl Preparation {
    /// For rows that stand alone, and are fitted as they are.
    pub fn plain(encoding: Encoding, len: usize, fewest_flat: usize) -> Self {
        let channels = vec![StoredChannel { weight: 1.0, limits: None, in_reference: false }];
        Self { encoding, channels, source_len: len, len, fewest_flat, fewest_clipped: len, filter: Filter::identity() }
    }

    /// What a stored row takes in a block, where rows start on words.
    pub(super) fn row_bytes(&self) -> usize {
        (self.source_len * self.encoding.width()).next_multiple_of(size_of::<u32>())
    }
}

#[derive(Clone, Copy)]
pub(crate) struct StoredChannel {
    /// What a stored step is worth, in a unit that all rows share. None is over 1.
    pub weight: f32,
    /// The lowest and highest value that the converter gives.
    pub limits: Option<[f64; 2]>,
    /// The reference is the mean of these rows, as far as they are usable.
    pub in_reference: bool,
}

/// A polyphase filter. It is applied to a row less its mean, whose end values stand in beyond its ends.
pub(crate) struct Filter {
    /// Inputs in a period, which has an output for each phase.
    pub down: usize,
    /// For each phase, the input that its first tap meets, counted from the start of the period.
    pub firsts: Vec<i32>,
    /// Every phase's first tap, then every phase's second, and so on.
    pub taps: Vec<f32>,
}

impl Filter {
    pub fn identity() -> Self {
        Self { down: 1, firsts: vec![0], taps: vec![1.0] }
    }

    pub fn taps_per_phase(&self) -> usize {
        self.taps.len() / self.firsts.len()
    }
}

/// Epochs whose rows lie in one of a back end's blocks.
pub struct StoredJob {
    pub(super) recipe: Arc<Recipe>,
    pub(super) epochs: usize,
    pub(super) block: usize,
    /// Rows, each with some of its samples as they are fitted, that are to come back too.
    pub(super) excerpts: Vec<(usize, Range<usize>)>,
}

impl StoredJob {
    pub(super) fn rows(&self) -> usize {
        self.epochs * self.recipe.rows.channels.len()
    }
}

/// What a [`StoredJob`] came to.
#[derive(Clone, Default)]
pub struct StoredFigures {
    pub(crate) rows: Vec<RowFigures>,
    /// For each row, in its unit, if they are the goal.
    pub(crate) sums: Vec<Vec<f64>>,
    /// F² for each row and size, in the row's unit, if the recipe wants curves.
    pub(crate) squares: Vec<f32>,
    /// The excerpts end to end, each in its row's unit.
    pub(crate) excerpts: Vec<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Usable,
    /// A whole channel's sums hold all the same.
    Flat,
    Clipped,
    /// Its values are too large or too small to be safe on a device, so the host must do its epoch.
    Undecided,
    Missing,
}

/// All but the verdict hold only for a usable row. Lengths are in the unit of the channels' weights.
#[derive(Clone, Copy)]
pub(crate) struct RowFigures {
    pub verdict: Verdict,
    /// The largest range that its values have had, before or after the reference.
    pub reach: f64,
    /// What an F of 1 stands for.
    pub unit: f64,
    /// Its range about its trend. This and the rest are zero unless slopes are the goal.
    pub swing: f64,
    pub smallest_square: f64,
    pub lines: [LogLine; 2],
}

/// The least-squares line through ln F against the logarithm of the size.
#[derive(Clone, Copy, Default)]
pub(crate) struct LogLine {
    pub slope: f64,
    /// The mean of ln F, and its sums of squares about that mean and about the line.
    pub mean: f64,
    pub total: f64,
    pub unexplained: f64,
}
