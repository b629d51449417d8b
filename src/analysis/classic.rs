//! `classic` (Peng et al. 1994): one exponent for each channel.

use super::description::{
    ChannelFigures, ChannelValue, ChannelValues, Cost, Description, FitUnit, FittedSeries, Measure, PerChannel,
    Presentation, Signal, Unit, Work,
};
use super::fit::split;
use super::whole::{ChannelTask, CurveFitter, FittedCurve, WholeAnalysis, WindowRequest, spectrum, spectrum_curve};
use crate::Result;
use crate::engine::Detrending;
use crate::prepare::spectrum::Spectrum;
use crate::result::{Absent, Classic, ClassicChannel, Computed, Excluded, Figures, noted};
use crate::settings::{Average, PresetOption, Settings};

/// The default windows stop where a series holds only this many of them.
pub(crate) const FEWEST_WINDOWS: usize = 4;

pub(super) const ALPHA: Measure = Measure::new("alpha", "α", Unit::One, "the slope of ln F against ln k");

pub(super) const DESCRIPTION: Description = Description {
    about: "One exponent per channel (Peng et al. 1994)",
    work: Work::Whole(analyze),
    options: &[
        PresetOption::Windows,
        PresetOption::FitRange,
        PresetOption::Order,
        PresetOption::Overlap,
        PresetOption::BothEnds,
        PresetOption::NoIntegrate,
        PresetOption::Average,
    ],
    set_defaults: |settings| {
        settings.order.get_or_insert(1);
        settings.overlap.get_or_insert(0.0);
        settings.average.get_or_insert(Average::Rms);
    },
    averages_channels: false,
    fit_unit: FitUnit::Samples,
    measures: Classic::MEASURES,
    by_window: &[],
    columns: Classic::columns,
    row_path: &["channels"],
    cost: channel_cost,
};

fn analyze(whole: &mut WholeAnalysis<'_>) -> Result<Figures> {
    let fitter = &whole.curve_fitter(windows(&whole.context.settings), &Vec::from_iter(whole.lengths()))?;
    let rate_hz = whole.context.source.rate_hz;
    let (channels, excluded) = if whole.context.settings.curves {
        whole.each_channel(|ChannelTask { name, index, series, engine, usage }| {
            let spectrum = spectrum(&series, rate_hz, engine)?;
            Ok(channel(name, index, fitter.fit(series, engine, usage)?, Some(spectrum)))
        })?
    } else {
        whole.each_channels_sums(fitter, |name, index, sums| channel(name, index, fitter.curve(&sums), None))?
    };
    Ok(Figures::Classic(figures(whole, fitter, channels, excluded)))
}

pub(super) fn windows(settings: &Settings) -> WindowRequest {
    WindowRequest {
        detrending: detrending(settings),
        default_sizes: [smallest_window(settings), usize::MAX],
        fewest_windows: FEWEST_WINDOWS,
        fit_range: settings.fit_range.unwrap_or([0.0, f64::INFINITY]),
        samples_per_unit: 1.0,
        lost_samples: 0,
    }
}

/// The detrending of settings whose defaults are filled in.
pub(crate) fn detrending(settings: &Settings) -> Detrending {
    Detrending {
        order: settings.order.unwrap_or(1) as usize,
        integrate: !settings.no_integrate,
        overlap: settings.overlap.unwrap_or_default(),
        average: settings.average.unwrap_or_default(),
    }
}

/// Peng starts at 4 samples. A polynomial leaves a residual only from its order plus 2.
pub(crate) fn smallest_window(settings: &Settings) -> usize {
    (detrending(settings).order + 2).max(4)
}

pub(super) fn channel(
    name: &str,
    index: u32,
    curve: FittedCurve,
    spectrum: Option<Computed<Spectrum>>,
) -> ClassicChannel {
    let mut absent = Absent::new();
    let (alpha, alpha_fit) = split(noted(&mut absent, "alpha", curve.slope));
    let spectrum = spectrum.and_then(|spectrum| noted(&mut absent, "spectrum", spectrum)).as_ref().map(spectrum_curve);
    ClassicChannel { name: name.to_owned(), index, alpha, alpha_fit, fluctuation: curve.fluctuation, spectrum, absent }
}

/// Also warns of the fits.
pub(super) fn figures(
    whole: &mut WholeAnalysis<'_>,
    fitter: &CurveFitter,
    channels: Vec<ClassicChannel>,
    excluded: Vec<Excluded>,
) -> Classic {
    whole.warn_of_fits(fitter, channels.iter().map(|one| (&one.name, one.alpha, one.fluctuation.len())));
    Classic { windows: fitter.windows(), channels, excluded }
}

pub(super) fn channel_cost(settings: &Settings, signal: Signal) -> Cost {
    Cost::of_curves(settings, signal, detrending(settings), 1)
}

impl PerChannel for Classic {
    const MEASURES: &'static [Measure] = &[ALPHA.slope_of(FittedSeries::SIGNAL)];
    const FIT_COLUMNS: Option<[&'static str; 2]> = Some(["alpha_standard_error", "alpha_r_squared"]);

    fn by_channel(&self) -> ChannelFigures<'_> {
        let channels = self.channels.iter().map(|channel| ChannelValues {
            name: &channel.name,
            index: channel.index,
            values: vec![ChannelValue::slope(channel.alpha, channel.alpha_fit, &channel.fluctuation)],
            spectrum: channel.spectrum.as_ref(),
            absent: &channel.absent,
        });
        ChannelFigures { windows: &self.windows, channels: channels.collect(), excluded: &self.excluded }
    }
}
