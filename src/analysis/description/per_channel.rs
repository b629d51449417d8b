//! The presentation of any preset that gives one set of values for each channel.

use super::measure::{Measure, Unit};
use super::presentation::{Presentation, Reading, Rows, exclusions, medians};
use crate::result::{Absent, Analysis, Curve, Excluded, Fit};
use crate::settings::Settings;
use crate::table::{Grid, Level, Row};
use crate::text::{exponent, number};

/// Figures that are the same few measures of every channel.
pub(crate) trait PerChannel {
    /// The first is the main one. Those that need an option come last.
    const MEASURES: &'static [Measure];
    /// The columns for the standard error and R² of the first measure that is a slope of F(k), if one is.
    const FIT_COLUMNS: Option<[&'static str; 2]>;
    /// What the recording has for each window size.
    const BY_WINDOW: &'static [Measure] = &[];

    fn by_channel(&self) -> ChannelFigures<'_>;

    /// For each of those measures, its values and why some are absent.
    fn by_window(&self) -> Vec<(&[Option<f64>], &Absent)> {
        Vec::new()
    }

    /// For figures that have [`Level::Point`].
    fn point_columns() -> Row<'static> {
        Row::default()
    }

    fn points(&self) -> Rows<'_> {
        Box::new(std::iter::empty())
    }

    /// A row for each window size, if there are measures for that.
    fn window_grid(&self) -> Option<Grid> {
        let symbols = Vec::from_iter(Self::BY_WINDOW.iter().map(|measure| format!(">{}", measure.symbol)));
        let mut grid = Grid::new([">Window"].into_iter().chain(symbols.iter().map(String::as_str)));
        for (place, window) in self.by_channel().windows.iter().enumerate() {
            grid.push(
                [window.to_string()]
                    .into_iter()
                    .chain(self.by_window().iter().map(|(values, _)| exponent(values[place]))),
            );
        }
        (!symbols.is_empty()).then_some(grid)
    }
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
        let shows_fit = matches!(measures, [Measure { series: Some(_), .. }]);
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

fn row<'a, T: PerChannel>(
    measures: &[Measure],
    channel: Option<&ChannelValues<'a>>,
    excluded: Option<&'a Excluded>,
) -> Row<'a> {
    let value = |place: usize| channel.map(|channel| channel.values[place]);
    let mut row = Row::default().channel(channel.map(|channel| (channel.name, channel.index)), excluded);
    for (place, measure) in measures.iter().enumerate() {
        row = row.number(measure.name, value(place).and_then(|one| one.value));
    }
    if let Some((columns, place)) = T::FIT_COLUMNS.zip(measures.iter().position(|measure| measure.series.is_some())) {
        row = row.fit(columns, value(place).and_then(|one| one.fit));
    }
    row.absent(channel.map(|channel| channel.absent))
}

impl<T: PerChannel> Presentation for T {
    fn columns(settings: &Settings, level: Level) -> Row<'static> {
        let measures = Measure::in_use(T::MEASURES, settings);
        match level {
            Level::Recording => medians(measures, std::iter::empty()),
            Level::Epoch => Row::default(),
            Level::Channel => row::<T>(measures, None, None),
            Level::Point => T::point_columns(),
        }
    }

    fn rows<'a>(&'a self, analysis: &'a Analysis, level: Level) -> Rows<'a> {
        let measures = Measure::in_use(T::MEASURES, &analysis.settings);
        let figures = self.by_channel();
        let analyzed = figures.channels.into_iter().map(|channel| row::<T>(measures, Some(&channel), None));
        let all = analyzed.chain(figures.excluded.iter().map(|excluded| row::<T>(measures, None, Some(excluded))));
        match level {
            Level::Recording => Box::new(std::iter::once(medians(measures, all))),
            Level::Epoch => Box::new(std::iter::empty()),
            Level::Channel => Box::new(all),
            Level::Point => self.points(),
        }
    }

    fn readings(&self, settings: &Settings) -> Vec<Reading<'_>> {
        let measures = Measure::in_use(T::MEASURES, settings);
        let figures = self.by_channel();
        let analyzed = figures.channels.iter().flat_map(|channel| {
            let values = measures.iter().zip(&channel.values);
            values.map(|(measure, one)| Reading::of_channel(measure, channel.name, one.value, channel.absent))
        });
        let by_window = T::BY_WINDOW.iter().zip(self.by_window()).flat_map(|(measure, (values, absent))| {
            let at_scale =
                move |(&window, &value)| Reading { scale: Some(window), ..Reading::noted(measure, value, absent) };
            figures.windows.iter().zip(values).map(at_scale)
        });
        analyzed.chain(Reading::of_excluded(measures, figures.excluded)).chain(by_window).collect()
    }

    fn text(&self, analysis: &Analysis, level: Option<Level>) -> String {
        let figures = self.by_channel();
        let grids = if level == Some(Level::Point) {
            let mut grid = Grid::new(T::point_columns().names());
            self.points().for_each(|point| grid.push(point.shown_cells()));
            [Some(grid), None]
        } else {
            [self.window_grid(), Some(figures.grid(Measure::in_use(T::MEASURES, &analysis.settings)))]
        };
        String::from_iter(grids.iter().flatten().map(|grid| format!("\n{grid}"))) + &exclusions(figures.excluded)
    }
}
