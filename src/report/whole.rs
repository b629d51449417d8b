//! The reports of `classic`, `envelope` and `long-range`.

use super::curves::{self, ChannelCurve, PowerLaw};
use super::markup::Tag;
use super::page::{Figure, Page};
use super::plot::extent;
use super::recording::{note_exclusions, unit};
use super::scalp::{self, Layout, Reading};
use crate::analysis::fit::median;
use crate::output::grid::Grid;
use crate::output::rows::{self, Level};
use crate::output::symbols::symbol;
use crate::output::table::{ABSENT, exponent, whole as tables};
use crate::result::{Analysis, Classic, ClassicChannel, Curve, Fit, LongRange, LongRangeChannel};
use crate::settings::Preset;

/// One series that was fitted in every channel.
struct Series<'a> {
    /// The exponent's name in JSON.
    name: &'static str,
    title: &'a str,
    unit: String,
    /// The slope of the line, less the exponent.
    shift: f64,
    channels: Vec<Fitted<'a>>,
}

struct Fitted<'a> {
    index: u32,
    name: &'a str,
    fluctuation: &'a [f64],
    exponent: Option<(f64, Fit)>,
    spectrum: Option<&'a Curve>,
}

pub(super) fn classic(page: &mut Page, analysis: &Analysis, figures: &Classic, layout: &Layout) {
    fn fitted(channel: &ClassicChannel) -> Fitted<'_> {
        let ClassicChannel { index, name, fluctuation, alpha, alpha_fit, spectrum, .. } = channel;
        Fitted { index: *index, name, fluctuation, exponent: alpha.zip(*alpha_fit), spectrum: spectrum.as_ref() }
    }
    let unit = unit(&analysis.source.unit);
    let series = Series {
        name: "alpha",
        title: if analysis.settings.preset == Preset::Envelope { "the band's amplitude" } else { "the signal" },
        unit: if analysis.settings.no_integrate { unit.to_owned() } else { format!("{unit}·samples") },
        shift: 0.0,
        channels: figures.channels.iter().map(fitted).collect(),
    };
    draw(page, analysis, &figures.windows, &[series], layout);
    channel_table(
        page,
        &tables::classic_grid(figures),
        figures.channels.iter().map(|one| Tag::new(one.index, &one.name)),
    );
    note_exclusions(page, &figures.excluded);
}

pub(super) fn long_range(page: &mut Page, analysis: &Analysis, figures: &LongRange, layout: &Layout) {
    type Parts = fn(&LongRangeChannel) -> (&Vec<f64>, Option<f64>, Option<Fit>);
    let all: [(&str, &str, Parts); 4] = [
        ("theta", "the signal Y", |one| (&one.fluctuation, one.theta, one.theta_fit)),
        ("theta_increment", "the increments dY", |one| {
            (&one.fluctuation_increment, one.theta_increment, one.theta_increment_fit)
        }),
        ("theta_magnitude", "their magnitude |dY|", |one| {
            (&one.fluctuation_magnitude, one.theta_magnitude, one.theta_magnitude_fit)
        }),
        ("theta_sign", "their sign", |one| (&one.fluctuation_sign, one.theta_sign, one.theta_sign_fit)),
    ];
    let series = all.map(|(name, title, parts)| {
        let channels = figures.channels.iter().map(|channel| {
            let (fluctuation, value, fit) = parts(channel);
            let (index, spectrum) = (channel.index, channel.spectrum.as_ref());
            Fitted { index, name: &channel.name, fluctuation, exponent: value.zip(fit), spectrum }
        });
        let unit = if name == "theta_sign" {
            "samples".to_owned()
        } else {
            format!("{}·samples", unit(&analysis.source.unit))
        };
        Series { name, title, unit, shift: if name == "theta" { 1.0 } else { 0.0 }, channels: channels.collect() }
    });
    draw(page, analysis, &figures.windows, &series, layout);
    channel_table(
        page,
        &tables::long_range_grid(figures),
        figures.channels.iter().map(|one| Tag::new(one.index, &one.name)),
    );
    note_exclusions(page, &figures.excluded);
}

fn draw(page: &mut Page, analysis: &Analysis, windows: &[u32], all: &[Series<'_>], layout: &Layout) {
    page.heading("Exponents");
    page.paragraph(tables::fit_range(analysis).trim_end());
    page.table(&over_channels(analysis));

    let lead = lead(&all[0]);
    let spectra = all[0].channels.iter().filter_map(|channel| {
        let points = channel.spectrum?.x.iter().zip(&channel.spectrum?.y).map(|(&x, &y)| [x, y]).collect();
        let (tag, is_lead) = (Tag::new(channel.index, channel.name), lead == Some(channel.index));
        Some(ChannelCurve { tag, is_lead, points, fits: Vec::new(), crossing: None })
    });
    let spectra: Vec<_> = spectra.collect();
    let spectrum = (!spectra.is_empty()).then(|| curves::spectrum(unit(&analysis.source.unit), &spectra));
    let maps = all.iter().filter_map(|series| {
        let readings = series.channels.iter().filter_map(|channel| {
            Some(Reading { index: channel.index, name: channel.name, value: channel.exponent?.0 })
        });
        let symbol = symbol(series.name);
        scalp::map(series.name, &format!("{symbol} over the scalp"), symbol, layout, &Vec::from_iter(readings))
    });
    page.section("Figures");
    page.paragraph(&layout.note);
    page.figures(all.iter().map(|series| fluctuation(analysis, windows, series, lead)).chain(spectrum).chain(maps));
}

/// Each measure's median and range.
fn over_channels(analysis: &Analysis) -> Grid {
    let channels: Vec<_> = rows::rows(analysis, Level::Channel).collect();
    let mut grid = Grid::new(["Measure", ">Median", ">Lowest", ">Highest", ">Channels"]);
    for name in rows::measures(&analysis.settings) {
        let values = Vec::from_iter(channels.iter().filter_map(|row| row.value(name)));
        let [low, high] =
            extent(values.iter().copied()).map_or([ABSENT; 2].map(str::to_owned), |ends| ends.map(exponent));
        grid.push([symbol(name), &exponent(median(values.iter().copied())), &low, &high, &values.len().to_string()]);
    }
    grid
}

/// The channel with the median exponent.
fn lead(series: &Series<'_>) -> Option<u32> {
    let mut ranked = Vec::from_iter(series.channels.iter().filter_map(|one| Some((one.exponent?.0, one.index))));
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked.get(ranked.len() / 2).map(|&(_, index)| index).or(series.channels.first().map(|one| one.index))
}

fn fluctuation(analysis: &Analysis, windows: &[u32], series: &Series<'_>, lead: Option<u32>) -> Figure {
    let (rate_hz, symbol) = (analysis.source.analysis_rate_hz, symbol(series.name));
    let per_unit = if analysis.settings.preset == Preset::Envelope { rate_hz } else { 1.0 };
    let [low, high] = analysis.settings.fit_range.map_or([0.0, f64::MAX], |range| range.map(|end| end * per_unit));
    // Seconds times a rate may miss a whole number by rounding.
    let fitted = |windows: &[u32]| {
        extent(windows.iter().map(|&size| f64::from(size)).filter(|size| (low - 1e-6..=high + 1e-6).contains(size)))
    };
    let curve = |channel: &Fitted<'_>| {
        let figures = channel.exponent.map_or(format!("no {symbol}"), |(value, fit)| {
            format!("{symbol} {} ± {}, R² {}", exponent(value), exponent(fit.standard_error), exponent(fit.r_squared))
        });
        let law = channel.exponent.zip(fitted(&windows[..channel.fluctuation.len().min(windows.len())]));
        ChannelCurve {
            tag: Tag::new(channel.index, format!("{}: {figures}", channel.name)),
            is_lead: lead == Some(channel.index),
            points: curves::against_windows(windows, channel.fluctuation),
            fits: Vec::from_iter(law.map(|((value, fit), range)| PowerLaw {
                symbol,
                slope: value + series.shift,
                fit,
                range,
            })),
            crossing: None,
        }
    };
    let (title, all) = (format!("F(k) of {}", series.title), Vec::from_iter(series.channels.iter().map(curve)));
    let less = if series.shift == 0.0 { "" } else { " minus 1" };
    curves::fluctuation(&title, &series.unit, rate_hz, fitted(windows).as_slice(), &all)
        .caption(format!("{symbol} is the line's slope{less}, ± its standard error."))
}

fn channel_table(page: &mut Page, grid: &Grid, tags: impl Iterator<Item = Tag>) {
    page.section("Channels");
    page.tagged_table(grid, &Vec::from_iter(tags));
}
