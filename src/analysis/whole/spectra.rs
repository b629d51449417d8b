//! The power spectrum of a whole channel.

use std::ops::RangeInclusive;

use crate::prepare::series::Series;
use crate::prepare::spectrum::{Spectrum, Welch};
use crate::result::{Computed, Curve, Reason};
use crate::{Engine, Result};

/// Resolves a quarter of a hertz, which places an alpha peak well enough.
const SEGMENT_S: f64 = 4.0;
/// The bounds matter for series at very low or very high rates.
pub(in crate::analysis) const SEGMENT_LENGTHS: RangeInclusive<usize> = 256..=1 << 14;

/// The power density of a channel's runs, in segments of about four seconds.
pub(in crate::analysis) fn spectrum(series: &Series, rate_hz: f64, engine: &Engine) -> Result<Computed<Spectrum>> {
    let wanted = ((SEGMENT_S * rate_hz).round() as usize).clamp(*SEGMENT_LENGTHS.start(), *SEGMENT_LENGTHS.end());
    let welch = Welch::new(wanted.min(series.runs().map(<[f32]>::len).max().unwrap_or(0)), rate_hz);
    let segments = welch.segments(series.runs()).take_while(|_| engine.check_cancelled().is_ok());
    let spectrum = welch.spectrum(segments, series.unit);
    engine.check_cancelled()?;
    Ok(spectrum.ok_or(Reason::TooFewPoints))
}

/// A spectrum without its constant term.
pub(in crate::analysis) fn spectrum_curve(spectrum: &Spectrum) -> Curve {
    let (x, y) =
        (1..spectrum.density.len()).map(|bin| (bin as f64 * spectrum.resolution_hz, spectrum.density[bin])).unzip();
    Curve { x, y }
}
