//! Results as messages, and the splitting of long ones for streams.

use super::{Wire, invalid, messages};
use crate::Result;
use crate::result::*;
use crate::service::proto::{self, analysis};

messages! {
    Analysis as Analysis { id, version, backend, settings, reading, source, left_out, warnings, timing, model, figures }
    Source as Source {
        format, rate_hz, analysis_rate_hz, duration_s, channels, unit, high_pass_hz, low_pass_hz, notch_hz
    }
    LeftOut as LeftOut { name, index, reason }
    Excluded as Excluded { name, index, reason }
    Timing as Timing { queue_ms, compute_ms, batch_size }
    Fit as Fit { intercept, standard_error, r_squared }
    ModelScores as ModelScores {
        control_group, case_group, means, second_moments, high_moments, eta_nu, inside_wedge, absent
    }

    TwoRegion as TwoRegion { epochs, summary }
    Epoch as Epoch { start_s, stage, flags, windows, channels, excluded, indices, moments, spectral }
    EpochChannel as EpochChannel {
        name, index, alpha1, alpha2, beta, ln_kappa, crossover_hz, alpha1_fit, alpha2_fit, fluctuation, absent
    }
    Moments as Moments { alpha1, alpha2, beta, absent }
    Indices<f64> as Indices { mean_alpha1, mean_alpha2, m2_alpha1, m2_alpha2, mu1, mu2, eta, nu, r, s, t, absent }
    Indices<Quartiles> as IndexQuartiles {
        mean_alpha1, mean_alpha2, m2_alpha1, m2_alpha2, mu1, mu2, eta, nu, r, s, t, absent
    }
    Spectral<f64> as Spectral {
        delta_power, theta_power, alpha_power, beta_power, power_ratio_index, delta_alpha_ratio, brain_symmetry_index,
        absent
    }
    Spectral<Quartiles> as SpectralQuartiles {
        delta_power, theta_power, alpha_power, beta_power, power_ratio_index, delta_alpha_ratio, brain_symmetry_index,
        absent
    }
    Quartiles as Quartiles { median, q1, q3, count }
    Summary as Summary { epochs, flagged_epochs, used_epochs, indices, spectral, channels, stages }
    ChannelMeans as ChannelMeans { name, index, used_epochs, alpha1, alpha2, absent }
    StageSummary as StageSummary { stage, epochs, flagged_epochs, used_epochs, indices }

    Curve as Curve { x, y }
    Classic as Classic { windows, channels, excluded }
    ClassicChannel as ClassicChannel { name, index, alpha, alpha_fit, fluctuation, spectrum, absent }
    LongRange as LongRange { windows, channels, excluded }
    LongRangeChannel as LongRangeChannel {
        name, index, theta, theta_increment, theta_magnitude, theta_sign, gamma, spectrum_slope, alpha_peak_hz,
        theta_fit, theta_increment_fit, theta_magnitude_fit, theta_sign_fit, gamma_fit, spectrum_slope_fit,
        fluctuation, fluctuation_increment, fluctuation_magnitude, fluctuation_sign, spectrum, autocorrelation, absent
    }
    Sleep as Sleep { density_bins, channels, excluded }
    SleepChannel as SleepChannel { name, index, stages }
    SleepStage as SleepStage { stage, samples, increments, surrogate }
    Increments as Increments { scales, p0_slope, p0_slope_fit, collapse_distance, absent }
    Scale as Scale { scale, count, sigma, p0, density, q_gaussian, q_exponential, better_fit, absent }
    QGaussian as QGaussian { q, beta, levy_range, log_likelihood }
    QExponential as QExponential { q, tau, log_likelihood }
}

/// Each line has some presets' variants, and the one long list in their figures with the field of `Rows` that carries it.
macro_rules! figures {
    ($($($preset:ident)|+: $list:ident as $field:ident,)+) => {
        impl Wire<Option<analysis::Figures>> for Figures {
            fn into_wire(self) -> Option<analysis::Figures> {
                Some(match self { $($(Self::$preset(figures) => analysis::Figures::$preset(figures.into_wire()),)+)+ })
            }

            fn from_wire(wire: Option<analysis::Figures>) -> Result<Self> {
                match wire.ok_or_else(|| invalid("they are of no known preset"))? {
                    $($(analysis::Figures::$preset(figures) => Wire::from_wire(figures).map(Self::$preset),)+)+
                }
            }
        }

        /// Streams send the long list in parts, so that no message is large.
        impl proto::Rows {
            /// Trades these rows for those of an analysis.
            pub(in crate::service) fn swap_with(&mut self, analysis: &mut proto::Analysis) {
                match &mut analysis.figures {
                    $(Some($(analysis::Figures::$preset(all))|+) => std::mem::swap(&mut self.$field, &mut all.$list),)+
                    None => {}
                }
            }

            pub(in crate::service) fn append(&mut self, more: Self) {
                $(self.$field.extend(more.$field);)+
            }

            pub(in crate::service) fn into_parts(self) -> Vec<Self> {
                let empty = || Self { id: self.id.clone(), ..Self::default() };
                let mut parts = Vec::new();
                $(parts.extend(split(self.$field).map(|$field| Self { $field, ..empty() }));)+
                parts
            }
        }
    };
}

figures! {
    TwoRegion | TwoRegion2005: epochs as epochs,
    Classic | Envelope: channels as classic_channels,
    LongRange: channels as long_range_channels,
    Sleep: channels as sleep_channels,
}

fn split<M: prost::Message>(rows: Vec<M>) -> impl Iterator<Item = Vec<M>> {
    /// Well under the 4 MiB that gRPC clients accept by default.
    const PART_BYTES: usize = 1 << 20;
    let mut rows = rows.into_iter().map(|row| (row.encoded_len(), row)).peekable();
    std::iter::from_fn(move || {
        let (mut bytes, first) = rows.next()?;
        let mut part = vec![first];
        while let Some((len, row)) = rows.next_if(|(len, _)| bytes + len <= PART_BYTES) {
            bytes += len;
            part.push(row);
        }
        Some(part)
    })
}

impl proto::RecordingResult {
    /// The analysis or the error that this holds.
    pub fn into_analysis(self) -> Result<Analysis> {
        let outcome = match self.outcome {
            Some(proto::recording_result::Outcome::Analysis(analysis)) => Analysis::from_wire(analysis).map(Ok),
            Some(proto::recording_result::Outcome::Error(error)) => Wire::from_wire(error).map(Err),
            None => Err(invalid("it is empty")),
        };
        outcome.map_err(|error| {
            crate::ErrorCode::Unavailable.because(format!("this version cannot read the server's result: {error}"))
        })?
    }
}
