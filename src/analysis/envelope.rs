//! `envelope` (Linkenkaer-Hansen et al. 2001): `classic`, on the amplitude of each band.

use super::classic;
use super::context::Context;
use super::description::{Cost, Description, FitUnit, FittedSeries, Part, Presentation, Signal, Work};
use super::whole::{ChannelTask, CurveFitter, SIZE_SLACK, WholeAnalysis, WindowRequest, spectrum};
use crate::prepare::band::BandFilter;
use crate::result::{Classic, Figures};
use crate::settings::{Average, Band, PresetOption, Settings};
use crate::{ErrorCode, Result};

const ALPHA_BAND_HZ: [f64; 2] = [8.0, 13.0];
/// For that band. Under 2 s the filter's own memory raises the exponent. Over 30 s a few minutes of rest hold too few windows.
const DEFAULT_FIT_S: [f64; 2] = [2.0, 30.0];
/// The width of that band's filter.
const ALPHA_WIDTH_HZ: f64 = 7.0;
/// A default fit that starts late still ends this many times later.
const SHORTEST_FIT_RATIO: f64 = 4.0;
/// The curve starts this many times below its fit, to show where the filter's memory ends.
const CURVE_MARGIN: f64 = 8.0;
const FILTER_NANOSECONDS_PER_SAMPLE: f64 = 4.0;
/// Six complex buffers of a block, the transform's tables, the inputs and the taps.
const BYTES_PER_BLOCK_SAMPLE: f64 = 80.0;
/// A further result's settings, source and warnings.
const PART_BYTES: f64 = 32e3;

const AMPLITUDE: FittedSeries =
    FittedSeries { title: "the band's amplitude", full_title: "the band's amplitude", ..FittedSeries::SIGNAL };

pub(super) const DESCRIPTION: Description = Description {
    about: "The exponent of a band's amplitude (Linkenkaer-Hansen et al. 2001)",
    work: Work::Parts(analyze),
    options: &[
        PresetOption::Windows,
        PresetOption::FitRange,
        PresetOption::Order,
        PresetOption::Overlap,
        PresetOption::BothEnds,
        PresetOption::NoIntegrate,
        PresetOption::Average,
        PresetOption::Band,
        PresetOption::Bands,
    ],
    set_defaults: |settings| {
        settings.order.get_or_insert(1);
        settings.overlap.get_or_insert(0.5);
        settings.average.get_or_insert(Average::Mean);
        if settings.bands.is_empty() {
            settings.band_hz.get_or_insert(ALPHA_BAND_HZ);
        }
    },
    averages_channels: false,
    fit_unit: FitUnit::Seconds,
    measures: &[classic::ALPHA.slope_of(AMPLITUDE)],
    by_window: &[],
    columns: Classic::columns,
    row_path: &["channels"],
    cost,
};

/// One band's share of the work, with the settings and warnings of its result.
struct BandWork {
    context: Context,
    fitter: CurveFitter,
    filter: BandFilter,
}

fn analyze(whole: &mut WholeAnalysis<'_>) -> Result<Vec<Part>> {
    let before = std::mem::take(&mut whole.context.warnings);
    let shared = whole.context.clone();
    let mut bands = Vec::new();
    for settings in each_band(&shared.settings) {
        let band = settings.bands.first().copied();
        whole.context = Context { settings, ..shared.clone() };
        bands.push(prepare(whole).map_err(|error| band.into_iter().fold(error, |error, band| error.within(band)))?);
    }

    whole.context = shared;
    let (wants_spectrum, rate_hz) = (whole.context.settings.curves, whole.context.source.rate_hz);
    let (channels, excluded) = whole.each_channel(|ChannelTask { name, index, series, engine, usage }| {
        // It is the signal's, so only the first band has it.
        let mut spectrum = wants_spectrum.then(|| spectrum(&series, rate_hz, engine)).transpose()?;
        let mut unfiltered = Some(series);
        let mut found = Vec::new();
        for (band, nth) in bands.iter().zip(1..) {
            let Some(series) = unfiltered.take() else { break };
            unfiltered = (nth < bands.len()).then(|| series.copied(engine)).transpose()?;
            let amplitude = series.rewritten(engine, |run| band.filter.take_amplitude(run, engine))?;
            found.push(classic::channel(name, index, band.fitter.fit(amplitude, engine, usage)?, spectrum.take()));
        }
        Ok(found.into_iter())
    })?;

    let (mut channels, of_channels) = (channels, whole.context.clone());
    let part = |BandWork { context, fitter, .. }| {
        whole.context = Context { usage: of_channels.usage, ..context };
        let early = own_warnings(&mut whole.context);
        let figures = classic::figures(
            whole,
            &fitter,
            channels.iter_mut().filter_map(Iterator::next).collect(),
            excluded.clone(),
        );
        let warnings = [&before[..], &early, &of_channels.warnings, &own_warnings(&mut whole.context)].concat();
        (Context { warnings, ..whole.context.clone() }, Figures::Envelope(figures))
    };
    Ok(bands.into_iter().map(part).collect())
}

/// The settings of each result.
fn each_band(settings: &Settings) -> Vec<Settings> {
    let alone = |&band: &Band| Settings { band_hz: Some(band.edges_hz), bands: vec![band], ..settings.clone() };
    if settings.bands.is_empty() { vec![settings.clone()] } else { settings.bands.iter().map(alone).collect() }
}

/// Takes them, and puts the band in front of each.
fn own_warnings(context: &mut Context) -> Vec<crate::Warning> {
    let mut warnings = std::mem::take(&mut context.warnings);
    if let Some(band) = context.settings.bands.first() {
        warnings.iter_mut().for_each(|warning| warning.message = format!("{band}: {}", warning.message));
    }
    warnings
}

fn prepare(whole: &mut WholeAnalysis<'_>) -> Result<BandWork> {
    let settings = &whole.context.settings;
    let (band_hz, rate_hz) = (settings.band_hz.unwrap_or(ALPHA_BAND_HZ), whole.context.source.rate_hz);
    if band_hz[1] >= rate_hz / 2.0 {
        let field = if settings.bands.is_empty() { "band_hz" } else { "bands" };
        let message =
            format!("`{field}` must end below half the sample rate, {} Hz, not at {} Hz", rate_hz / 2.0, band_hz[1]);
        return Err(ErrorCode::InvalidSettings.because(message));
    }
    let [low, high] =
        settings.fit_range.unwrap_or_else(|| default_fit_s(band_hz, rate_hz)).map(|seconds| seconds * rate_hz);
    let smallest = classic::smallest_window(settings).max((low / CURVE_MARGIN) as usize);
    let request = WindowRequest {
        default_sizes: [smallest, (high + SIZE_SLACK) as usize],
        fit_range: [low, high],
        samples_per_unit: rate_hz,
        ..classic::windows(settings)
    };
    let filter_len = BandFilter::len(band_hz, rate_hz);
    let fitter = whole.curve_fitter(request, &Vec::from_iter(whole.lengths()))?;
    if whole.lengths().all(|len| len < filter_len) {
        return Err(whole.too_short(filter_len as f64 / rate_hz));
    }
    Ok(BandWork { context: whole.context.clone(), fitter, filter: BandFilter::new(band_hz, rate_hz) })
}

/// The earliest fit in which the filter's memory raises the exponent of white noise no more than in the alpha band's.
///
/// At a window of t seconds it raises the local slope in proportion to 1 / (t × the filter's width).
fn default_fit_s(band_hz: [f64; 2], rate_hz: f64) -> [f64; 2] {
    /// About one step of the default windows.
    const STEP: f64 = 1.1;
    /// Longer than any recording.
    const LATEST_S: f64 = 1e7;
    let excess = |[low, high]: [f64; 2], width_hz: f64| (low.recip() - high.recip()) / (high / low).ln() / width_hz;
    let width_hz = if band_hz == ALPHA_BAND_HZ { ALPHA_WIDTH_HZ } else { BandFilter::width_hz(band_hz, rate_hz) };
    let mut fit = DEFAULT_FIT_S;
    while fit[0] < LATEST_S && excess(fit, width_hz) > excess(DEFAULT_FIT_S, ALPHA_WIDTH_HZ) {
        fit = [STEP * fit[0], fit[1].max(SHORTEST_FIT_RATIO * STEP * fit[0])];
    }
    fit
}

fn cost(settings: &Settings, signal: Signal) -> Cost {
    let of_fits = classic::channel_cost(settings, signal);
    let bands = each_band(settings);
    // A filter that is longer than the signal is refused before it is made, as is a band beyond half the rate.
    let edges = bands.iter().filter_map(|band| band.band_hz).filter(|band_hz| band_hz[1] < signal.rate_hz / 2.0);
    let filter_lens = edges
        .map(|band_hz| BandFilter::len(band_hz, signal.rate_hz).min(signal.samples as usize).min(u32::MAX as usize));
    let block_samples: usize = filter_lens.map(BandFilter::block_len).sum();
    let count = bands.len() as f64;
    let copy_bytes = if bands.len() > 1 { signal.samples * size_of::<f32>() as f64 } else { 0.0 };
    Cost {
        nanoseconds: count * (of_fits.nanoseconds + signal.samples * FILTER_NANOSECONDS_PER_SAMPLE),
        working_bytes: of_fits.working_bytes + copy_bytes + block_samples as f64 * BYTES_PER_BLOCK_SAMPLE,
        result_bytes: count * of_fits.result_bytes + (count - 1.0) * PART_BYTES / signal.channels.max(1.0),
        readings: count * of_fits.readings,
        ..of_fits
    }
}
