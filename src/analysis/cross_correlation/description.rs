//! The options, defaults and cost of `cross-correlation`.

use super::run::{MOST_CHANNELS, analyze, default_sizes};
use crate::analysis::classic;
use crate::analysis::description::{Cost, Description, FitUnit, PerChannel, Presentation, Signal, Work};
use crate::engine::PairNeeds;
use crate::result::CrossCorrelation;
use crate::settings::{PresetOption, Settings};

/// The indices and reasons that go with a list of numbers.
const LIST_BYTES: f64 = 64.0;

pub(in crate::analysis) const DESCRIPTION: Description = Description {
    about: "The detrended correlation of every pair of channels (Podobnik and Stanley 2008; Zebende 2011)",
    work: Work::Whole(analyze),
    options: &[PresetOption::Windows, PresetOption::Order, PresetOption::Overlap],
    set_defaults: |settings| {
        settings.order.get_or_insert(1);
        settings.overlap.get_or_insert(0.0);
    },
    averages_channels: true,
    fit_unit: FitUnit::Samples,
    measures: CrossCorrelation::MEASURES,
    by_window: CrossCorrelation::BY_WINDOW,
    columns: CrossCorrelation::columns,
    row_path: &["channels"],
    cost,
};

fn cost(settings: &Settings, signal: Signal) -> Cost {
    let sizes = match &settings.windows[..] {
        [] => default_sizes(signal.samples as usize),
        given => given.iter().map(|&size| size as usize).collect(),
    };
    // More are refused before any work.
    let channels = signal.channels.clamp(1.0, MOST_CHANNELS as f64);
    let count = sizes.len() as f64;
    let needs = PairNeeds::of(sizes, classic::detrending(settings), channels as usize);
    let list_bytes = LIST_BYTES + count * size_of::<f64>() as f64;
    Cost {
        nanoseconds: signal.samples * needs.nanoseconds_per_sample,
        working_bytes: 0.0,
        joint_bytes: needs.bytes_per_thread,
        // Half of each of its pairs, its own list, and its share of the two means.
        result_bytes: (channels / 2.0 + 2.0) * list_bytes,
        readings: 1.0 + 2.0 * count / channels,
    }
}
