//! The figures of the epoch presets.

use serde::{Deserialize, Serialize};

use super::{Absent, Computed, Excluded, Fit, Reason, noted};
use crate::recording::Stage;

/// Every epoch, and their summary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TwoRegion {
    /// In order of time.
    pub epochs: Vec<Epoch>,
    /// Over the unflagged epochs, or over all if every one is flagged.
    pub summary: Summary,
}

named_enum! {
    /// Why an epoch stays out of the summary.
    pub enum EpochFlag {
        /// Over 10% of the channels exceed 200 µV peak to peak.
        Artefact = "artefact",
    }
    or Unknown
}

/// One epoch, analysed from its own samples alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Epoch {
    /// Seconds from the recording's first sample, gaps included.
    pub start_s: f64,
    /// The sleep stage that covers the whole epoch, if one does.
    pub stage: Option<Stage>,
    /// Empty for a clean epoch.
    pub flags: Vec<EpochFlag>,
    /// The window sizes, with `curves`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub windows: Vec<u32>,
    /// The channels in use.
    pub channels: Vec<EpochChannel>,
    /// The chosen channels that this epoch could not use.
    pub excluded: Vec<Excluded>,
    /// The figures across channels.
    pub indices: Indices,
    /// The moments behind them.
    pub moments: Moments,
    /// The conventional measures, with `spectral`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spectral: Option<Box<Spectral>>,
}

/// One channel in one epoch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EpochChannel {
    /// Its label.
    pub name: String,
    /// Its place among the recording's signals, from 0.
    pub index: u32,
    /// The exponent over short windows.
    pub alpha1: f64,
    /// The exponent over long windows.
    pub alpha2: f64,
    /// α2/α1.
    pub beta: Option<f64>,
    /// The logarithm of the window size at which the two lines cross.
    pub ln_kappa: Option<f64>,
    /// The analysis rate over κ.
    pub crossover_hz: Option<f64>,
    /// The line behind α1.
    pub alpha1_fit: Fit,
    /// The line behind α2.
    pub alpha2_fit: Fit,
    /// F(k) at each window size, with `curves`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fluctuation: Vec<f64>,
    /// Why values are absent.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

/// Normalised moments across channels for q = 1 to 10. A list is empty if they cannot be computed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Moments {
    /// M_q of α1.
    pub alpha1: Vec<f64>,
    /// M_q of α2.
    pub alpha2: Vec<f64>,
    /// N_q, of β.
    pub beta: Vec<f64>,
    /// Why lists are empty.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

/// Defines a set of named values that an epoch holds as numbers and a summary as [`Quartiles`].
macro_rules! measures {
    ($(#[$meta:meta])* $name:ident[$count:literal] { $($(#[$doc:meta])* $field:ident,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub struct $name<T = f64> {
            $($(#[$doc])* pub $field: Option<T>,)+
            /// Why values are absent.
            #[serde(default, skip_serializing_if = "Absent::is_empty")]
            pub absent: Absent,
        }

        impl $name {
            pub(crate) const NAMES: [&'static str; $count] = [$(stringify!($field)),+];
        }

        impl<T: Copy> $name<T> {
            /// From values in the order of the fields.
            pub(crate) fn from_values([$($field),+]: [Computed<T>; $count]) -> Self {
                let mut absent = Absent::new();
                Self { $($field: noted(&mut absent, stringify!($field), $field),)+ absent }
            }

            /// The values in the order of the fields.
            pub(crate) fn values(&self) -> [Computed<T>; $count] {
                let reason = |name| self.absent.get(name).copied().unwrap_or(Reason::TooFewPoints);
                [$(self.$field.ok_or_else(|| reason(stringify!($field)))),+]
            }
        }
    };
}

measures! {
    /// The figures across channels. All but the two means need 8 channels.
    Indices[11] {
        /// ⟨α1⟩.
        mean_alpha1,
        /// ⟨α2⟩.
        mean_alpha2,
        /// M_2 of α1.
        m2_alpha1,
        /// M_2 of α2.
        m2_alpha2,
        /// The slope of ln M_q(α1) against q, for q = 5 to 10.
        mu1,
        /// The same for α2.
        mu2,
        /// μ2/μ1.
        eta,
        /// The slope of ln N_q against q, for q = 5 to 10.
        nu,
        /// 4.3⟨α1⟩ + 42⟨α2⟩.
        r,
        /// 17 M_2(α1) + 6 M_2(α2) − 23.
        s,
        /// 7.6 μ1 + 3.5 μ2.
        t,
    }
}

measures! {
    /// Conventional measures. Powers are means over channels, in the square of the source's unit.
    Spectral[7] {
        /// 1 to 4 Hz.
        delta_power,
        /// 4 to 8 Hz.
        theta_power,
        /// 8 to 13 Hz.
        alpha_power,
        /// 13 to 30 Hz.
        beta_power,
        /// (δ + θ)/(α + β).
        power_ratio_index,
        /// δ/α.
        delta_alpha_ratio,
        /// The mean of |R − L|/(R + L) over mirror pairs and 1 to 25 Hz.
        brain_symmetry_index,
    }
}

/// The spread of one value over epochs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quartiles {
    /// The median.
    pub median: f64,
    /// The lower quartile.
    pub q1: f64,
    /// The upper quartile.
    pub q3: f64,
    /// The epochs in which the value was present.
    pub count: u32,
}

/// A recording's epochs at a glance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// All epochs.
    pub epochs: u32,
    /// Those with a flag.
    pub flagged_epochs: u32,
    /// Those behind the figures here.
    pub used_epochs: u32,
    /// Each index over those epochs.
    pub indices: Indices<Quartiles>,
    /// Each conventional measure, with `spectral`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spectral: Option<Spectral<Quartiles>>,
    /// Each chosen channel.
    pub channels: Vec<ChannelMeans>,
    /// The same by sleep stage, where the recording has stages.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stages: Vec<StageSummary>,
}

/// One channel over the summary's epochs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChannelMeans {
    /// Its label.
    pub name: String,
    /// Its place among the recording's signals, from 0.
    pub index: u32,
    /// The summary's epochs that could use it.
    pub used_epochs: u32,
    /// Its mean α1.
    pub alpha1: Option<f64>,
    /// Its mean α2.
    pub alpha2: Option<f64>,
    /// Why values are absent.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

/// The epochs of one sleep stage at a glance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StageSummary {
    /// The stage.
    pub stage: Stage,
    /// Its epochs.
    pub epochs: u32,
    /// Those with a flag.
    pub flagged_epochs: u32,
    /// Those behind the figures here.
    pub used_epochs: u32,
    /// Each index over those epochs.
    pub indices: Indices<Quartiles>,
}
