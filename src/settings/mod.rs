//! What to compute. The command line, the gRPC calls and the library share these settings.

mod band;
mod check;

use serde::{Deserialize, Serialize};

#[doc(inline)]
pub use crate::engine::Average;
pub use band::Band;
pub(crate) use band::{number_range, split_range};
pub(crate) use check::PresetOption;

named_enum! {
    /// A complete method of analysis.
    #[derive(Default)]
    pub enum Preset {
        /// Two exponents per channel and their moments, per 10 s epoch (Hwa and Ferree 2002)
        #[default]
        TwoRegion = "two-region",
        /// The same with the fit ranges of Ferree and Hwa 2005
        TwoRegion2005 = "two-region-2005",
        /// Exponents of the signal, its increments, their magnitude and their sign (Pan et al. 2004)
        LongRange = "long-range",
        /// Distributions of detrended increments by sleep stage (Cai et al. 2007)
        Sleep = "sleep",
        /// Peng's DFA: one exponent per channel
        Classic = "classic",
        /// Classic DFA of a band's amplitude (Linkenkaer-Hansen et al. 2001)
        Envelope = "envelope",
        /// Exponents for a range of powers, and their singularity spectrum (Kantelhardt et al. 2002)
        Multifractal = "multifractal",
        /// The detrended correlation of every pair of channels (Podobnik and Stanley 2008; Zebende 2011)
        CrossCorrelation = "cross-correlation",
    }
}

named_enum! {
    /// A standard subset of electrodes.
    pub enum Montage {
        /// The 19 electrodes of the 10-20 system
        TenTwenty = "10-20",
    }
}

/// What is subtracted from every channel.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
#[non_exhaustive]
pub enum Reference {
    /// The average for 8 or more referential channels in the epoch presets, and otherwise nothing.
    #[default]
    Auto,
    /// The average of the channels in use.
    Average,
    /// Nothing: the recording keeps its own reference.
    None,
    /// The channel with this name.
    Channel(String),
}

impl From<String> for Reference {
    fn from(text: String) -> Self {
        match text.trim().to_lowercase().as_str() {
            "auto" | "" => Self::Auto,
            "average" => Self::Average,
            "none" => Self::None,
            _ => Self::Channel(text.trim().to_owned()),
        }
    }
}

impl From<Reference> for String {
    fn from(reference: Reference) -> Self {
        match reference {
            Reference::Auto => "auto".to_owned(),
            Reference::Average => "average".to_owned(),
            Reference::None => "none".to_owned(),
            Reference::Channel(name) => name,
        }
    }
}

/// The settings of one analysis. An option that is not set takes the preset's default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// The method.
    pub preset: Preset,
    /// Keep F(k) and the other curves in the result.
    pub curves: bool,
    /// Skip what comes before this time, in seconds.
    pub start_s: Option<f64>,
    /// Analyse this many seconds at most.
    pub duration_s: Option<f64>,
    /// Analyse exactly these channels, whatever their kind.
    pub channels: Vec<String>,
    /// Leave these channels out.
    pub exclude: Vec<String>,
    /// Keep only the electrodes of this montage.
    pub montage: Option<Montage>,
    /// What to subtract from every channel.
    pub reference: Reference,
    /// Remove this mains frequency and its harmonics.
    pub notch_hz: Option<f64>,
    /// Do not resample to 250 Hz; scale the fit ranges in time instead.
    pub native_rate: bool,
    /// The epoch's length in seconds.
    pub epoch_s: Option<f64>,
    /// Add band powers and their ratios to each epoch.
    pub spectral: bool,
    /// The window sizes, in samples.
    pub windows: Vec<u32>,
    /// The smallest and largest window in the fit: seconds for `envelope`, and otherwise samples.
    pub fit_range: Option<[f64; 2]>,
    /// The degree of the polynomial that is removed from each window, 1 to 3.
    pub order: Option<u32>,
    /// The share of a window that the next one covers too, from 0 to 0.95.
    pub overlap: Option<f64>,
    /// Cut windows from the end of the series as well as from its start.
    pub both_ends: bool,
    /// Fit the series itself, and not its cumulative sum.
    pub no_integrate: bool,
    /// How windows are combined.
    pub average: Option<Average>,
    /// The band whose amplitude `envelope` analyses.
    pub band_hz: Option<[f64; 2]>,
    /// Flatten the alpha peak before `long-range`.
    pub remove_alpha: bool,
    /// Repeat `sleep` on a shuffled copy, or `multifractal` on several.
    pub surrogate: bool,
    /// The seed of the shuffles.
    pub seed: Option<u64>,
    /// In place of `band_hz`: the bands that `envelope` gives a result each for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub bands: Vec<Band>,
    /// The powers of `multifractal`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub q: Vec<f64>,
    /// The number of shuffled copies in `multifractal`. It implies `surrogate`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub surrogates: Option<u32>,
}

impl Settings {
    /// A preset with its defaults.
    pub fn new(preset: Preset) -> Self {
        Self { preset, ..Self::default() }
    }
}
