//! `envelope` (Linkenkaer-Hansen et al. 2001): `classic`, on the amplitude of a band.

use super::classic;
use super::description::{Cost, Description, FitUnit, FittedSeries, Presentation, Signal, Work};
use super::whole::{SIZE_SLACK, WholeAnalysis, WindowRequest};
use crate::prepare::band::BandFilter;
use crate::result::{Classic, Figures};
use crate::settings::{Average, PresetOption, Settings};
use crate::{ErrorCode, Result};

const ALPHA_BAND_HZ: [f64; 2] = [8.0, 13.0];
/// Under 2 s the filter's own memory raises the exponent. Over 30 s a few minutes of rest hold too few windows.
const DEFAULT_FIT_S: [f64; 2] = [2.0, 30.0];
/// The curve starts this many times below its fit, to show where the filter's memory ends.
const CURVE_MARGIN: f64 = 8.0;
const FILTER_NANOSECONDS_PER_SAMPLE: f64 = 4.0;
/// Six complex buffers of a block, the transform's tables, the inputs and the taps.
const BYTES_PER_BLOCK_SAMPLE: f64 = 80.0;

const AMPLITUDE: FittedSeries =
    FittedSeries { title: "the band's amplitude", full_title: "the band's amplitude", ..FittedSeries::SIGNAL };

pub(super) const DESCRIPTION: Description = Description {
    about: "The exponent of a band's amplitude (Linkenkaer-Hansen et al. 2001)",
    work: Work::Whole(analyze),
    options: &[
        PresetOption::Windows,
        PresetOption::FitRange,
        PresetOption::Order,
        PresetOption::Overlap,
        PresetOption::BothEnds,
        PresetOption::NoIntegrate,
        PresetOption::Average,
        PresetOption::Band,
    ],
    set_defaults: |settings| {
        settings.order.get_or_insert(1);
        settings.overlap.get_or_insert(0.5);
        settings.average.get_or_insert(Average::Mean);
        settings.band_hz.get_or_insert(ALPHA_BAND_HZ);
    },
    averages_channels: false,
    fit_unit: FitUnit::Seconds,
    measures: &[classic::ALPHA.slope_of(AMPLITUDE)],
    columns: Classic::columns,
    row_path: &["channels"],
    cost,
};

fn analyze(whole: &mut WholeAnalysis<'_>) -> Result<Figures> {
    let settings = &whole.context.settings;
    let rate_hz = whole.context.source.rate_hz;
    let [low, high] = settings.fit_range.unwrap_or(DEFAULT_FIT_S).map(|seconds| seconds * rate_hz);
    let smallest = classic::smallest_window(settings).max((low / CURVE_MARGIN) as usize);
    let request = WindowRequest {
        detrending: classic::detrending(settings),
        default_sizes: [smallest, (high + SIZE_SLACK) as usize],
        fewest_windows: classic::FEWEST_WINDOWS,
        fit_range: [low, high],
        samples_per_unit: rate_hz,
        lost_samples: 0,
    };
    let fitter = whole.curve_fitter(request, &Vec::from_iter(whole.lengths()))?;
    let filter = band_filter(whole)?;
    classic::exponents(whole, &fitter, Some(&filter)).map(Figures::Envelope)
}

fn band_filter(whole: &WholeAnalysis<'_>) -> Result<BandFilter> {
    let band_hz = whole.context.settings.band_hz.unwrap_or(ALPHA_BAND_HZ);
    let rate_hz = whole.context.source.rate_hz;
    if band_hz[1] >= rate_hz / 2.0 {
        let message =
            format!("`band_hz` must end below half the sample rate, {} Hz, not at {} Hz", rate_hz / 2.0, band_hz[1]);
        return Err(ErrorCode::InvalidSettings.because(message));
    }
    let filter_len = BandFilter::len(band_hz, rate_hz);
    if whole.lengths().all(|len| len < filter_len) {
        return Err(whole.too_short(filter_len as f64 / rate_hz));
    }
    Ok(BandFilter::new(band_hz, rate_hz))
}

fn cost(settings: &Settings, signal: Signal) -> Cost {
    let of_fits = classic::channel_cost(settings, signal);
    // A filter that is longer than the signal is refused before it is made, as is a band beyond half the rate.
    let band_hz = settings.band_hz.filter(|band_hz| band_hz[1] < signal.rate_hz / 2.0);
    let filter_len = band_hz.map_or(0, |band_hz| BandFilter::len(band_hz, signal.rate_hz));
    let block_len = BandFilter::block_len(filter_len.min(signal.samples as usize).min(u32::MAX as usize));
    Cost {
        nanoseconds: of_fits.nanoseconds + signal.samples * FILTER_NANOSECONDS_PER_SAMPLE,
        working_bytes: of_fits.working_bytes + block_len as f64 * BYTES_PER_BLOCK_SAMPLE,
        ..of_fits
    }
}
