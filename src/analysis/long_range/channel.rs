//! Each channel's four series, and their exponents.

use super::alpha_peak::Background;
use super::autocorrelation::{self, Correlator};
use crate::analysis::fit::split;
use crate::analysis::whole::{ChannelTask, CurveFitter, WholeAnalysis, WindowRequest, spectrum, spectrum_curve};
use crate::engine::Detrending;
use crate::engine::RESOLUTION;
use crate::prepare::PAPERS_RATE_HZ;
use crate::prepare::resample::Resampler;
use crate::prepare::series::Series;
use crate::result::{Absent, Figures, LongRange, LongRangeChannel, noted};
use crate::{Engine, Result};

pub(super) const DETRENDING: Detrending = Detrending { integrate: true, ..Detrending::LINEAR };
const SMALLEST_WINDOW: usize = 4;
/// Shorter windows feel the alpha rhythm.
const FIT_FROM_S: f64 = 0.4;
/// The default windows stop where a series holds only this many of them.
const FEWEST_WINDOWS: usize = 8;

struct Options<'a> {
    fitter: &'a CurveFitter,
    resampler: Option<&'a Resampler>,
    correlator: Correlator,
    rate_hz: f64,
    /// The band in which the recording chain leaves the spectrum alone.
    pass_band_hz: [f64; 2],
    remove_alpha: bool,
    curves: bool,
}

pub(super) fn analyze(whole: &mut WholeAnalysis<'_>) -> Result<Figures> {
    whole.context.resample_to(PAPERS_RATE_HZ)?;
    let source = whole.context.source.clone();
    let resampler = Resampler::between(source.rate_hz, source.analysis_rate_hz);
    let fitter = fitter(whole, resampler.as_deref())?;
    let longest_s = fitter.fitted_sizes()[1] / source.analysis_rate_hz;
    if let Some(corner_hz) = source.high_pass_hz.filter(|corner_hz| longest_s * corner_hz > 1.0) {
        let message = format!(
            "the fit reaches {longest_s:.1} s, past the period of the {corner_hz} Hz high-pass filter, which drags θ down"
        );
        whole.context.warn("high_pass", message);
    }
    let options = Options {
        fitter: &fitter,
        resampler: resampler.as_deref(),
        correlator: Correlator::new(source.analysis_rate_hz),
        rate_hz: source.analysis_rate_hz,
        pass_band_hz: [
            source.high_pass_hz.unwrap_or(0.0),
            source.low_pass_hz.unwrap_or(f64::MAX).min(source.rate_hz / 2.0),
        ],
        remove_alpha: whole.context.settings.remove_alpha,
        curves: whole.context.settings.curves,
    };
    let (channels, excluded) = whole.each_channel(|task| channel(task, &options))?;
    whole.warn_of_fits(&fitter, channels.iter().map(|one| (&one.name, one.theta, one.fluctuation.len())));
    Ok(Figures::LongRange(LongRange { windows: fitter.windows(), channels, excluded }))
}

fn fitter(whole: &mut WholeAnalysis<'_>, resampler: Option<&Resampler>) -> Result<CurveFitter> {
    let lengths = whole.lengths().map(|len| resampler.map_or(len, |resampler| resampler.output_len(len)));
    let shortest_fitted = (FIT_FROM_S * whole.context.source.analysis_rate_hz).round();
    let request = WindowRequest {
        detrending: DETRENDING,
        default_sizes: [SMALLEST_WINDOW, usize::MAX],
        fewest_windows: FEWEST_WINDOWS,
        fit_range: whole.context.settings.fit_range.unwrap_or([shortest_fitted, f64::INFINITY]),
        samples_per_unit: 1.0,
        // The increments are one fewer than the samples.
        lost_samples: 1,
    };
    whole.curve_fitter(request, &Vec::from_iter(lengths))
}

/// Frees the source as soon as it can.
fn resampled(series: Series, resampler: &Resampler, engine: &Engine) -> Result<Series> {
    series.derived(engine, |len| resampler.output_len(len), |run, first, piece| resampler.piece_of(run, first, piece))
}

/// What `value_of` makes of each step from one sample to the next.
fn of_steps(series: &Series, engine: &Engine, value_of: impl Fn(f32) -> f32) -> Result<Series> {
    series.derived(
        engine,
        |len| len - 1,
        |run, first, piece| {
            for ((value, earlier), later) in piece.iter_mut().zip(&run[first..]).zip(&run[first + 1..]) {
                *value = value_of(later - earlier);
            }
        },
    )
}

fn channel(
    ChannelTask { name, index, series, engine, usage }: ChannelTask<'_>,
    options: &Options<'_>,
) -> Result<LongRangeChannel> {
    let mut series = match options.resampler {
        Some(resampler) => resampled(series, resampler, engine)?,
        None => series,
    };
    let spectrum = spectrum(&series, options.rate_hz, engine)?;
    let spectrum = spectrum.as_ref().map_err(|&reason| reason);
    let background = spectrum.and_then(|spectrum| Background::fit(spectrum, options.pass_band_hz));
    let peak = background.and_then(|background| background.alpha_peak(spectrum?));
    if let (true, Ok(peak)) = (options.remove_alpha, &peak) {
        series = series.rewritten(engine, |run| peak.flatten(run, options.rate_hz, engine))?;
    }

    let increment = options.fitter.fit(of_steps(&series, engine, |step| step)?, engine, usage)?;
    let signs = of_steps(&series, engine, |step| f32::from(step > 0.0) - f32::from(step < 0.0))?;
    // Signs are pure numbers, and exact.
    let signs = Series {
        unit: if series.unit > 0.0 { signs.unit / series.unit } else { 0.0 },
        resolution: RESOLUTION,
        ..signs
    };
    let sign = options.fitter.fit(signs, engine, usage)?;
    let magnitudes = of_steps(&series, engine, f32::abs)?;
    let steps = magnitudes.samples.len();
    let autocorrelation = options.correlator.measure(&magnitudes, engine)?;
    let magnitude = options.fitter.fit(magnitudes, engine, usage)?;
    let signal = options.fitter.fit(series, engine, usage)?;

    let mut absent = Absent::new();
    let mut note = |name, slope| split(noted(&mut absent, name, slope));
    let (slope, theta_fit) = note("theta", signal.slope);
    let (theta_increment, theta_increment_fit) = note("theta_increment", increment.slope);
    let (theta_magnitude, theta_magnitude_fit) = note("theta_magnitude", magnitude.slope);
    let (theta_sign, theta_sign_fit) = note("theta_sign", sign.slope);
    let (decay, gamma_fit) = note("gamma", autocorrelation::decay(&autocorrelation, options.rate_hz, steps));
    let (spectrum_slope, spectrum_slope_fit) = note("spectrum_slope", background.map(|background| background.line));
    Ok(LongRangeChannel {
        name: name.to_owned(),
        index,
        theta: slope.map(|slope| slope - 1.0),
        theta_increment,
        theta_magnitude,
        theta_sign,
        gamma: decay.map(|slope| -slope),
        spectrum_slope,
        alpha_peak_hz: noted(&mut absent, "alpha_peak_hz", peak.map(|peak| peak.hertz)),
        theta_fit,
        theta_increment_fit,
        theta_magnitude_fit,
        theta_sign_fit,
        gamma_fit,
        spectrum_slope_fit,
        fluctuation: signal.fluctuation,
        fluctuation_increment: increment.fluctuation,
        fluctuation_magnitude: magnitude.fluctuation,
        fluctuation_sign: sign.fluctuation,
        spectrum: spectrum.ok().filter(|_| options.curves).map(spectrum_curve),
        autocorrelation: options.curves.then_some(autocorrelation),
        absent,
    })
}
