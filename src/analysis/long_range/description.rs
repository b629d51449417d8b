//! The measures of `long-range`, its options and its cost.

use super::alpha_peak::LONGEST_TRANSFORM;
use super::channel::{DETRENDING, analyze};
use crate::analysis::description::{
    ChannelFigures, ChannelValue, ChannelValues, Cost, Description, FitUnit, FittedSeries, Measure, PerChannel,
    Presentation, Signal, Unit, Work,
};
use crate::prepare::PAPERS_RATE_HZ;
use crate::result::{LongRange, LongRangeChannel};
use crate::settings::{PresetOption, Settings};

/// Resampling, the spectrum and the autocorrelation.
const OTHER_NANOSECONDS_PER_SAMPLE: f64 = 8.0;
const FLATTENING_NANOSECONDS_PER_SAMPLE: f64 = 50.0;
/// A block, its working space and the transform's tables, all complex and up to twice as long as the run.
const FLATTENING_BYTES_PER_SAMPLE: f64 = 64.0;

pub(in crate::analysis) const DESCRIPTION: Description = Description {
    about: "Exponents of the signal, its increments, their magnitude and their sign (Pan et al. 2004)",
    work: Work::Whole(analyze),
    options: &[PresetOption::NativeRate, PresetOption::Windows, PresetOption::FitRange, PresetOption::RemoveAlpha],
    set_defaults: |_| {},
    averages_channels: false,
    fit_unit: FitUnit::Samples,
    measures: &MEASURES,
    by_window: &[],
    columns: LongRange::columns,
    row_path: &["channels"],
    cost: channel_cost,
};

const SIGNAL: FittedSeries = FittedSeries { title: "the signal Y", slope_offset: 1.0, ..FittedSeries::SIGNAL };
const INCREMENT: FittedSeries = FittedSeries {
    name: "increment",
    field: "fluctuation_increment",
    title: "the increments dY",
    full_title: "the increments",
    ..FittedSeries::SIGNAL
};
const MAGNITUDE: FittedSeries = FittedSeries {
    name: "magnitude",
    field: "fluctuation_magnitude",
    title: "their magnitude |dY|",
    full_title: "the increments' magnitude",
    ..FittedSeries::SIGNAL
};
const SIGN: FittedSeries = FittedSeries {
    name: "sign",
    field: "fluctuation_sign",
    title: "their sign",
    full_title: "the increments' sign",
    has_recordings_unit: false,
    slope_offset: 0.0,
};

const MEASURES: [Measure; 7] = [
    Measure::new("theta", "θ", Unit::One, "the slope for the signal, minus 1").slope_of(SIGNAL),
    Measure::new("theta_increment", "θ(dY)", Unit::One, "the slope for the increments").slope_of(INCREMENT),
    Measure::new("theta_magnitude", "θ(|dY|)", Unit::One, "the slope for their magnitude").slope_of(MAGNITUDE),
    Measure::new("theta_sign", "θ(sgn dY)", Unit::One, "the slope for their sign").slope_of(SIGN),
    Measure::new("gamma", "γ", Unit::One, "the decay of the magnitude's autocorrelation").not_compared(),
    Measure::new("spectrum_slope", "Spectral slope", Unit::One, "the slope of ln power against ln f").not_compared(),
    Measure::new("alpha_peak_hz", "Alpha peak (Hz)", Unit::Hertz, "the frequency of the alpha peak")
        .shortened_to("Alpha (Hz)")
        .not_compared(),
];

fn values(one: &LongRangeChannel) -> [ChannelValue<'_>; MEASURES.len()] {
    [
        ChannelValue::slope(one.theta, one.theta_fit, &one.fluctuation),
        ChannelValue::slope(one.theta_increment, one.theta_increment_fit, &one.fluctuation_increment),
        ChannelValue::slope(one.theta_magnitude, one.theta_magnitude_fit, &one.fluctuation_magnitude),
        ChannelValue::slope(one.theta_sign, one.theta_sign_fit, &one.fluctuation_sign),
        ChannelValue::plain(one.gamma),
        ChannelValue::plain(one.spectrum_slope),
        ChannelValue::plain(one.alpha_peak_hz),
    ]
}

impl PerChannel for LongRange {
    const MEASURES: &'static [Measure] = &MEASURES;
    const FIT_COLUMNS: Option<[&'static str; 2]> = Some(["theta_standard_error", "theta_r_squared"]);

    fn by_channel(&self) -> ChannelFigures<'_> {
        let channels = self.channels.iter().map(|channel| ChannelValues {
            name: &channel.name,
            index: channel.index,
            values: values(channel).into(),
            spectrum: channel.spectrum.as_ref(),
            absent: &channel.absent,
        });
        ChannelFigures { windows: &self.windows, channels: channels.collect(), excluded: &self.excluded }
    }
}

fn channel_cost(settings: &Settings, signal: Signal) -> Cost {
    // A slow recording grows when it is resampled.
    let samples = signal.samples * (PAPERS_RATE_HZ / signal.rate_hz).max(1.0);
    let series = MEASURES.iter().filter(|measure| measure.series.is_some()).count();
    let of_fits = Cost::of_curves(settings, Signal { samples, ..signal }, DETRENDING, series);
    let flattened = if settings.remove_alpha { samples } else { 0.0 };
    Cost {
        nanoseconds: of_fits.nanoseconds
            + samples * OTHER_NANOSECONDS_PER_SAMPLE
            + flattened * FLATTENING_NANOSECONDS_PER_SAMPLE,
        working_bytes: of_fits.working_bytes + flattened.min(LONGEST_TRANSFORM as f64) * FLATTENING_BYTES_PER_SAMPLE,
        readings: MEASURES.len() as f64,
        ..of_fits
    }
}
