//! The report of any preset that gives one set of values for each channel.

use super::curves::{self, ChannelCurve, PowerLaw};
use super::markup::Tag;
use super::page::{Figure, Page};
use super::plot::extent;
use super::recording::{note_exclusions, unit};
use super::scalp::{self, Layout, Reading};
use crate::analysis::SIZE_SLACK;
use crate::analysis::description::{ChannelFigures, ChannelValues, FittedSeries, Measure, PerChannel};
use crate::result::Analysis;
use crate::statistics::median;
use crate::table::Grid;
use crate::text::{ABSENT, exponent};

/// A measure that is the slope of some F(k).
struct Exponent<'a> {
    /// Among each channel's values.
    place: usize,
    measure: &'a Measure,
    series: FittedSeries,
}

/// One result's figures, ready to be drawn.
pub(super) struct ChannelReport<'a> {
    pub analysis: &'a Analysis,
    pub figures: ChannelFigures<'a>,
    /// The channel to show in detail.
    pub lead: Option<u32>,
    measures: &'static [Measure],
    layout: &'a Layout,
}

/// `own` gives the figures that only this preset has, which come first.
pub(super) fn draw<T: PerChannel>(
    page: &mut Page,
    analysis: &Analysis,
    figures: &T,
    layout: &Layout,
    own: impl FnOnce(&ChannelReport<'_>, &T) -> Vec<Figure>,
) {
    let report = ChannelReport::new(analysis, figures.by_channel(), layout);
    page.heading(if report.exponents().next().is_some() { "Exponents" } else { "Over channels" });
    page.paragraph(&analysis.fit_range_in_words().unwrap_or_default());
    page.table(&over_channels(report.measures, &report.figures));

    page.section("Figures");
    page.paragraph(&layout.note);
    page.figures(own(&report, figures).into_iter().chain(report.curves()).chain(report.spectra()).chain(report.maps()));
    if let Some(grid) = figures.window_grid() {
        page.section("Window sizes");
        page.table(&grid);
    }

    page.section("Channels");
    let tags = Vec::from_iter(report.figures.channels.iter().map(|channel| Tag::new(channel.index, channel.name)));
    page.tagged_table(&report.figures.grid(report.measures), &tags);
    note_exclusions(page, report.figures.excluded);
}

impl<'a> ChannelReport<'a> {
    pub fn new(analysis: &'a Analysis, figures: ChannelFigures<'a>, layout: &'a Layout) -> Self {
        let measures = Measure::in_use(analysis.settings.preset.description().measures, &analysis.settings);
        Self { analysis, lead: lead(&figures), figures, measures, layout }
    }

    fn exponents(&self) -> impl Iterator<Item = Exponent<'static>> {
        self.measures
            .iter()
            .enumerate()
            .filter_map(|(place, measure)| Some(Exponent { place, measure, series: measure.series? }))
    }

    /// F(k) for each exponent.
    pub fn curves(&self) -> impl Iterator<Item = Figure> {
        self.exponents().map(|exponent| fluctuation(self.analysis, &self.figures, &exponent, self.lead))
    }

    pub fn spectra(&self) -> Option<Figure> {
        spectra(self.analysis, &self.figures, self.lead)
    }

    /// Of the main measure and of each exponent.
    pub fn maps(&self) -> impl Iterator<Item = Figure> {
        let mapped =
            self.measures.iter().enumerate().filter(|(place, measure)| *place == 0 || measure.series.is_some());
        mapped.filter_map(|(place, Measure { name, symbol, .. })| {
            let readings = self.figures.channels.iter().filter_map(|channel| {
                Some(Reading { index: channel.index, name: channel.name, value: channel.values[place].value? })
            });
            let band = self.analysis.band.map(|band| format!("-{}-{}", band.edges_hz[0], band.edges_hz[1]));
            let id = format!("{name}{}", band.unwrap_or_default());
            scalp::map(&id, &format!("{symbol} over the scalp"), symbol, self.layout, &Vec::from_iter(readings))
        })
    }
}

/// Each measure's median and range.
fn over_channels(measures: &[Measure], figures: &ChannelFigures<'_>) -> Grid {
    let mut grid = Grid::new(["Measure", ">Median", ">Lowest", ">Highest", ">Channels"]);
    for (place, measure) in measures.iter().enumerate() {
        let values = Vec::from_iter(figures.channels.iter().filter_map(|channel| channel.values[place].value));
        let [low, high] =
            extent(values.iter().copied()).map_or([ABSENT; 2].map(str::to_owned), |ends| ends.map(exponent));
        grid.push([measure.symbol, &exponent(median(values.iter().copied())), &low, &high, &values.len().to_string()]);
    }
    grid
}

/// The channel with the median of the main measure.
fn lead(figures: &ChannelFigures<'_>) -> Option<u32> {
    let mut ranked = Vec::from_iter(figures.channels.iter().filter_map(|one| Some((one.values[0].value?, one.index))));
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked.get(ranked.len() / 2).map(|&(_, index)| index).or(figures.channels.first().map(|one| one.index))
}

fn spectra(analysis: &Analysis, figures: &ChannelFigures<'_>, lead: Option<u32>) -> Option<Figure> {
    let curve = |channel: &ChannelValues<'_>| {
        Some(ChannelCurve {
            tag: Tag::new(channel.index, channel.name),
            is_lead: lead == Some(channel.index),
            points: channel.spectrum?.x.iter().zip(&channel.spectrum?.y).map(|(&x, &y)| [x, y]).collect(),
            fits: Vec::new(),
            crossing: None,
        })
    };
    let all = Vec::from_iter(figures.channels.iter().filter_map(curve));
    (!all.is_empty()).then(|| curves::spectrum(unit(&analysis.source.unit), &all))
}

fn fluctuation(analysis: &Analysis, figures: &ChannelFigures<'_>, of: &Exponent<'_>, lead: Option<u32>) -> Figure {
    let settings = &analysis.settings;
    let rate_hz = analysis.source.analysis_rate_hz;
    let symbol = of.measure.symbol;
    let per_unit = settings.preset.description().fit_unit.samples(rate_hz);
    let [low, high] = settings.fit_range.map_or([0.0, f64::MAX], |range| range.map(|end| end * per_unit));
    let fitted = |windows: &[u32]| {
        let sizes = windows.iter().map(|&size| f64::from(size));
        extent(sizes.filter(|size| (low - SIZE_SLACK..=high + SIZE_SLACK).contains(size)))
    };
    let curve = |channel: &ChannelValues<'_>| {
        let one = channel.values[of.place];
        let line = one.value.zip(one.fit);
        let in_words = line.map_or(format!("no {symbol}"), |(value, fit)| {
            format!("{symbol} {} ± {}, R² {}", exponent(value), exponent(fit.standard_error), exponent(fit.r_squared))
        });
        let range = fitted(&figures.windows[..one.fluctuation.len().min(figures.windows.len())]);
        let law = |((value, fit), range)| PowerLaw { symbol, slope: value + of.series.slope_offset, fit, range };
        ChannelCurve {
            tag: Tag::new(channel.index, format!("{}: {in_words}", channel.name)),
            is_lead: lead == Some(channel.index),
            points: curves::against_windows(figures.windows, one.fluctuation),
            fits: Vec::from_iter(line.zip(range).map(law)),
            crossing: None,
        }
    };
    let all = Vec::from_iter(figures.channels.iter().map(curve));
    let title = format!("F(k) of {}", of.series.title);
    let unit = of.series.fluctuation_unit(unit(&analysis.source.unit), !settings.no_integrate);
    let less = if of.series.slope_offset == 0.0 { String::new() } else { format!(" minus {}", of.series.slope_offset) };
    curves::fluctuation(&title, &unit, rate_hz, fitted(figures.windows).as_slice(), &all)
        .caption(format!("{symbol} is the line's slope{less}, ± its standard error."))
}
