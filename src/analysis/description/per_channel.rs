//! The presentation of any preset that gives one set of values for each channel.

use super::measure::{Measure, Unit};
use super::presentation::{Presentation, Reading, Rows, exclusions, medians};
use crate::result::{Absent, Analysis, Curve, Excluded, Fit};
use crate::settings::Settings;
use crate::table::{Grid, Level, Row};
use crate::text::{exponent, number};

/// Figures that are the same few measures of every channel.
pub(crate) trait PerChannel {
    /// The first is the main exponent.
    const MEASURES: &'static [Measure];
    /// The columns for the standard error and R² of the main exponent.
    const FIT_COLUMNS: [&'static str; 2];

    fn by_channel(&self) -> ChannelFigures<'_>;
}

/// A view of [`PerChannel`] figures that is the same for every preset.
pub(crate) struct ChannelFigures<'a> {
    pub windows: &'a [u32],
    pub channels: Vec<ChannelValues<'a>>,
    pub excluded: &'a [Excluded],
}

pub(crate) struct ChannelValues<'a> {
    pub name: &'a str,
    pub index: u32,
    /// One for each measure, in their order.
    pub values: Vec<ChannelValue<'a>>,
    pub spectrum: Option<&'a Curve>,
    pub absent: &'a Absent,
}

#[derive(Clone, Copy)]
pub(crate) struct ChannelValue<'a> {
    pub value: Option<f64>,
    /// For a slope of F(k): its line, and F at each window size.
    pub fit: Option<Fit>,
    pub fluctuation: &'a [f64],
}

impl<'a> ChannelValue<'a> {
    pub fn plain(value: Option<f64>) -> Self {
        Self::slope(value, None, &[])
    }

    pub fn slope(value: Option<f64>, fit: Option<Fit>, fluctuation: &'a [f64]) -> Self {
        Self { value, fit, fluctuation }
    }
}

impl ChannelFigures<'_> {
    /// A row for each channel. A lone measure has room for the quality of its fit beside it.
    pub fn grid(&self, measures: &[Measure]) -> Grid {
        let shows_fit = measures.len() == 1;
        let symbols = Vec::from_iter(measures.iter().map(|measure| format!(">{}", measure.short_symbol)));
        let fit_headings = [">Std. error", ">R²"].into_iter().filter(|_| shows_fit);
        let headings = symbols.iter().map(String::as_str).chain(fit_headings);
        let mut grid = Grid::new(["Channel"].into_iter().chain(headings).chain(["Absent"]));
        for channel in &self.channels {
            let mut cells = vec![channel.name.to_owned()];
            for (measure, one) in measures.iter().zip(&channel.values) {
                cells.push(if measure.unit == Unit::One { exponent(one.value) } else { number(one.value) });
            }
            if shows_fit {
                let fit = channel.values[0].fit;
                cells.extend([fit.map(|fit| fit.standard_error), fit.map(|fit| fit.r_squared)].map(exponent));
            }
            let reasons = channel.absent.iter().map(|(name, reason)| format!("{name}: {reason}"));
            cells.push(Vec::from_iter(reasons).join(", "));
            grid.push(cells);
        }
        grid
    }
}

fn row<'a, T: PerChannel>(channel: Option<&ChannelValues<'a>>, excluded: Option<&'a Excluded>) -> Row<'a> {
    let value = |place: usize| channel.map(|channel| channel.values[place]);
    let mut row = Row::default().channel(channel.map(|channel| (channel.name, channel.index)), excluded);
    for (place, measure) in T::MEASURES.iter().enumerate() {
        row = row.number(measure.name, value(place).and_then(|one| one.value));
    }
    row.fit(T::FIT_COLUMNS, value(0).and_then(|one| one.fit)).absent(channel.map(|channel| channel.absent))
}

impl<T: PerChannel> Presentation for T {
    fn columns(_: &Settings, level: Level) -> Row<'static> {
        match level {
            Level::Recording => medians(T::MEASURES, std::iter::empty()),
            Level::Epoch => Row::default(),
            Level::Channel => row::<T>(None, None),
        }
    }

    fn rows<'a>(&'a self, _: &'a Analysis, level: Level) -> Rows<'a> {
        let figures = self.by_channel();
        let analyzed = figures.channels.into_iter().map(|channel| row::<T>(Some(&channel), None));
        let all = analyzed.chain(figures.excluded.iter().map(|excluded| row::<T>(None, Some(excluded))));
        match level {
            Level::Recording => Box::new(std::iter::once(medians(T::MEASURES, all))),
            Level::Epoch => Box::new(std::iter::empty()),
            Level::Channel => Box::new(all),
        }
    }

    fn readings(&self) -> Vec<Reading<'_>> {
        let figures = self.by_channel();
        let analyzed = figures.channels.iter().flat_map(|channel| {
            let values = T::MEASURES.iter().zip(&channel.values);
            values.map(|(measure, one)| Reading::of_channel(measure, channel.name, one.value, channel.absent))
        });
        analyzed.chain(Reading::of_excluded(T::MEASURES, figures.excluded)).collect()
    }

    fn text(&self, _: &Analysis, _: Option<Level>) -> String {
        let figures = self.by_channel();
        format!("\n{}{}", figures.grid(T::MEASURES), exclusions(figures.excluded))
    }
}
