//! `classic` (Peng et al. 1994) and `envelope` (Linkenkaer-Hansen et al. 2001), which is the same on a band's amplitude.

use super::fit::split;
use super::whole::curve::{Method, Wanted};
use super::whole::{Task, Whole, spectrum, spectrum_curve};
use crate::engine::Detrending;
use crate::prepare::band::BandFilter;
use crate::result::{Absent, Analysis, Classic, ClassicChannel, Figures, Reason, noted};
use crate::settings::{Average, Preset};
use crate::{ErrorCode, Result};

const SMALLEST_WINDOW: usize = 4;
/// The default windows stop where a series holds only this many of them.
const FEWEST_WINDOWS: usize = 4;
const ALPHA_BAND_HZ: [f64; 2] = [8.0, 13.0];
const ENVELOPE_FIT_S: [f64; 2] = [2.0, 30.0];
/// The envelope's curve starts this far below its fit, to show where the filter's own correlations end.
const ENVELOPE_CURVE_MARGIN: f64 = 8.0;

pub(super) fn analyze(id: &str, mut whole: Whole<'_>) -> Result<Analysis> {
    let is_envelope = whole.context.settings.preset == Preset::Envelope;
    let method = method(&mut whole, is_envelope)?;
    let filter = if is_envelope { Some(band_filter(&mut whole)?) } else { None };
    let (curves, rate_hz) = (whole.context.settings.curves, whole.context.source.rate_hz);

    let (channels, excluded) = whole.each_channel(|Task { name, index, series, engine, usage }| {
        let fitted = match &filter {
            Some(filter) => method.fit(series.runs().map(|run| filter.amplitude(run)), engine, usage)?,
            None => method.fit(series.runs(), engine, usage)?,
        };
        let mut absent = Absent::new();
        let (alpha, alpha_fit) = split(noted(&mut absent, "alpha", fitted.slope));
        let spectrum =
            curves.then(|| spectrum(series.runs(), rate_hz).as_ref().map(spectrum_curve).ok_or(Reason::TooFewPoints));
        let spectrum = spectrum.and_then(|spectrum| noted(&mut absent, "spectrum", spectrum));
        Ok(ClassicChannel {
            name: name.to_owned(),
            index,
            alpha,
            alpha_fit,
            fluctuation: fitted.fluctuation,
            spectrum,
            absent,
        })
    })?;
    whole.warn_of_fits(&method, channels.iter().map(|one| (&one.name, one.alpha, one.fluctuation.len())));
    let figures = Classic { windows: method.windows(), channels, excluded };
    Ok(whole.finish(id, if is_envelope { Figures::Envelope(figures) } else { Figures::Classic(figures) }))
}

/// Settles the windows and the fit, and writes the defaults that it used into the settings.
fn method(whole: &mut Whole<'_>, is_envelope: bool) -> Result<Method> {
    let (total, longest) = (whole.lengths().sum::<usize>(), whole.lengths().max().unwrap_or(0));
    let (settings, rate_hz) = (&mut whole.context.settings, whole.context.source.rate_hz);
    let detrending = Detrending {
        order: *settings.order.get_or_insert(1) as usize,
        integrate: !settings.no_integrate,
        overlap: *settings.overlap.get_or_insert(if is_envelope { 0.5 } else { 0.0 }),
        average: *settings.average.get_or_insert(if is_envelope { Average::Mean } else { Average::Rms }),
    };
    let samples_per_unit = if is_envelope { rate_hz } else { 1.0 };
    let asked = settings.fit_range.or(is_envelope.then_some(ENVELOPE_FIT_S));
    let fit_range = asked.map_or([0.0, f64::INFINITY], |range| range.map(|end| end * samples_per_unit));
    let smallest = SMALLEST_WINDOW.max(detrending.order + 2);
    let sizes = match is_envelope {
        true => [smallest.max((fit_range[0] / ENVELOPE_CURVE_MARGIN) as usize), (fit_range[1] + 1e-6) as usize],
        false => [smallest, usize::MAX],
    };
    whole.method(
        Wanted { detrending, sizes, fewest_windows: FEWEST_WINDOWS, fit_range, samples_per_unit },
        total,
        longest,
    )
}

fn band_filter(whole: &mut Whole<'_>) -> Result<BandFilter> {
    let (band_hz, rate_hz) =
        (*whole.context.settings.band_hz.get_or_insert(ALPHA_BAND_HZ), whole.context.source.rate_hz);
    if band_hz[1] >= rate_hz / 2.0 {
        let message =
            format!("--band must end below half the sample rate, {} Hz, not at {} Hz", rate_hz / 2.0, band_hz[1]);
        return Err(ErrorCode::InvalidSettings.because(message));
    }
    let filter_len = BandFilter::len(band_hz, rate_hz);
    if whole.lengths().all(|len| len < filter_len) {
        return Err(whole.too_short(filter_len as f64 / rate_hz));
    }
    Ok(BandFilter::new(band_hz, rate_hz))
}
