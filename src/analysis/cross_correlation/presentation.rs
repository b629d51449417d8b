//! The measures and rows of `cross-correlation`.

use std::collections::HashMap;

use crate::analysis::description::{ChannelFigures, ChannelValue, ChannelValues, Measure, PerChannel, Rows, Unit};
use crate::result::{Absent, ChannelPair, CrossCorrelation, PairMeans};
use crate::table::Row;

impl PerChannel for CrossCorrelation {
    const MEASURES: &'static [Measure] = &[Measure::new(
        "mean_abs_rho",
        "⟨|ρ|⟩",
        Unit::One,
        "the mean of |ρ| over a channel's pairs and the window sizes",
    )];
    const FIT_COLUMNS: Option<[&'static str; 2]> = None;
    const BY_WINDOW: &'static [Measure] = &[
        Measure::new("abs_rho", "Mean |ρ|", Unit::One, "the mean of |ρ| over all pairs"),
        Measure::new("rho", "Mean ρ", Unit::One, "the mean of ρ over all pairs"),
    ];

    fn by_channel(&self) -> ChannelFigures<'_> {
        let channels = self.channels.iter().map(|channel| ChannelValues {
            name: &channel.name,
            index: channel.index,
            values: vec![ChannelValue::plain(channel.mean_abs_rho)],
            spectrum: None,
            absent: &channel.absent,
        });
        ChannelFigures { windows: &self.windows, channels: channels.collect(), excluded: &self.excluded }
    }

    fn by_window(&self) -> Vec<(&[Option<f64>], &Absent)> {
        let PairMeans { abs_rho, rho, absent } = &self.by_window;
        vec![(abs_rho, absent), (rho, absent)]
    }

    fn point_columns() -> Row<'static> {
        point(None)
    }

    fn points(&self) -> Rows<'_> {
        let names: HashMap<u32, &str> = self.channels.iter().map(|channel| (channel.index, &*channel.name)).collect();
        Box::new(self.pairs.iter().flat_map(move |pair| {
            let names = [pair.first, pair.second].map(|index| names.get(&index).copied().unwrap_or_default());
            self.windows
                .iter()
                .zip(&pair.rho)
                .map(move |(&window, &rho)| point(Some(Point { pair, names, window, rho })))
        }))
    }
}

/// A pair at one window size.
#[derive(Clone, Copy)]
struct Point<'a> {
    pair: &'a ChannelPair,
    names: [&'a str; 2],
    window: u32,
    rho: Option<f64>,
}

fn point(at: Option<Point<'_>>) -> Row<'_> {
    Row::default()
        .text("first_channel", at.map(|at| at.names[0]))
        .text("second_channel", at.map(|at| at.names[1]))
        .integer("first", at.map(|at| at.pair.first))
        .integer("second", at.map(|at| at.pair.second))
        .integer("window", at.map(|at| at.window))
        .number("rho", at.and_then(|at| at.rho))
        .absent(at.filter(|at| at.rho.is_none()).map(|at| &at.pair.absent))
}
