//! The figures that only `cross-correlation` has.

use std::collections::HashMap;

use super::markup::{Tag, Text, shortened};
use super::page::Figure;
use super::per_channel::ChannelReport;
use super::plot::{Axis, Ink, Plot, Stroke, Swatch, WIDTH, colour_bar};
use crate::result::CrossCorrelation;
use crate::statistics::quantile;
use crate::text::{exponent, trimmed};

/// A matrix of more channels has no room for their names, and only one window size gets one.
const MOST_TO_NAME: usize = 32;
/// The matrix's place in the drawing, left of the colour bar.
const LEFT: f64 = 46.0;
const TOP: f64 = 46.0;
const SIDE: f64 = 248.0;
const MEAN: Ink = Ink::category(0);

pub(super) fn figures(report: &ChannelReport<'_>, figures: &CrossCorrelation) -> Vec<Figure> {
    if figures.pairs.is_empty() {
        return Vec::new();
    }
    let last = figures.windows.len() - 1;
    // The largest sizes have so few windows that their matrices are mostly noise.
    let mut places =
        if figures.channels.len() <= MOST_TO_NAME { vec![0, last / 3, 2 * last / 3] } else { vec![last / 3] };
    places.dedup();
    let rate_hz = report.analysis.source.analysis_rate_hz;
    let x = || {
        Axis::log(
            format!("Window k (samples at {} Hz)", trimmed(rate_hz)),
            figures.windows.iter().map(|&size| size.into()),
        )
    };
    places
        .into_iter()
        .map(|place| matrix(figures, place, rate_hz))
        .chain([over_pairs(figures, x()), by_channel(report, figures, x())])
        .collect()
}

fn matrix(figures: &CrossCorrelation, place: usize, rate_hz: f64) -> Figure {
    let count = figures.channels.len();
    let rows: HashMap<u32, usize> = figures.channels.iter().map(|channel| channel.index).zip(0..).collect();
    let mut levels = vec![None; count * count];
    for pair in &figures.pairs {
        let [first, second] = [pair.first, pair.second].map(|index| rows[&index]);
        let level = pair.rho[place].map(|rho| (((rho + 1.0) / 2.0 * Ink::LEVELS as f64) as usize).min(Ink::LEVELS - 1));
        (levels[first * count + second], levels[second * count + first]) = (level, level);
    }
    // One path for each colour, with neighbouring cells joined, keeps a large matrix small.
    let mut paths = vec![String::new(); Ink::LEVELS];
    for (y, row) in levels.chunks(count).enumerate() {
        let mut x = 0;
        for alike in row.chunk_by(|one, other| one == other) {
            alike[0].into_iter().for_each(|level| paths[level] += &format!("M{x} {y}h{0}v1h-{0}z", alike.len()));
            x += alike.len();
        }
    }
    let path = |(level, data): (usize, &String)| format!(r#"<path class="cells {}" d="{data}"/>"#, Ink::level(level));
    let cells = String::from_iter(paths.iter().enumerate().filter(|(_, data)| !data.is_empty()).map(path));

    let step = SIDE / count as f64;
    let names = figures.channels.iter().zip(0..).filter(|_| count <= MOST_TO_NAME).map(|(channel, nth)| {
        let (name, along) = (shortened(&channel.name, 8), (f64::from(nth) + 0.5) * step);
        let (name, y, x) = (Text(&name), TOP + along, LEFT + along);
        format!(r#"<text x="{}" y="{y:.1}" text-anchor="end">{name}</text><text transform="translate({x:.1} {})rotate(-90)">{name}</text>"#, LEFT - 3.0, TOP - 3.0)
    });
    let drawing = format!(
        r#"<svg viewBox="0 0 {WIDTH} {}"><g transform="translate({LEFT} {TOP})scale({step:.4})">{cells}</g>
<path class="frame" d="M{LEFT} {TOP}h{SIDE}v{SIDE}H{LEFT}z"/><g class="names" dominant-baseline="central">{}</g>{}</svg>"#,
        TOP + SIDE + 6.0,
        String::from_iter(names),
        colour_bar("ρ", &Axis::between("", [-1.0, 1.0])),
    );
    let size = figures.windows[place];
    Figure::new(format!("ρ at k = {size} ({} s)", trimmed(f64::from(size) / rate_hz)), drawing)
        .caption("Channels are in the recording's order. Volume conduction alone gives neighbours a high ρ.")
}

fn against_windows(figures: &CrossCorrelation, values: &[Option<f64>]) -> Vec<[f64; 2]> {
    figures.windows.iter().zip(values).map(|(&size, value)| [size.into(), value.unwrap_or(f64::NAN)]).collect()
}

fn over_pairs(figures: &CrossCorrelation, x: Axis) -> Figure {
    let sorted = |place: usize| {
        let mut values = Vec::from_iter(figures.pairs.iter().filter_map(|pair| pair.rho[place]));
        values.sort_by(f64::total_cmp);
        Some((f64::from(figures.windows[place]), values)).filter(|(_, values)| !values.is_empty())
    };
    let sizes = Vec::from_iter((0..figures.windows.len()).filter_map(sorted));
    let edge = |share: f64| sizes.iter().map(move |(size, values)| [*size, quantile(values, share)]);
    let mut plot = Plot::new(x, Axis::between("ρ", [-1.0, 1.0]));
    for [low, high] in [[0.0, 1.0], [0.25, 0.75]] {
        plot.shade(MEAN, edge(low).chain(edge(high).rev()));
    }
    plot.marked_line(Stroke::Solid, MEAN, &against_windows(figures, &figures.by_window.rho));
    plot.line(Stroke::Dashed, Ink::DARK, against_windows(figures, &figures.by_window.abs_rho));
    Figure::new("ρ against scale", plot.finish())
        .key(Swatch::MarkedLine(Stroke::Solid), MEAN, "mean ρ")
        .key(Swatch::Line(Stroke::Dashed), Ink::DARK, "mean |ρ|")
        .key(Swatch::Shade, MEAN, "the range and the middle half of the pairs")
}

fn by_channel(report: &ChannelReport<'_>, figures: &CrossCorrelation, x: Axis) -> Figure {
    let mut plot = Plot::new(x, Axis::between("Mean |ρ| with the others", [0.0, 1.0]));
    let mut readout = String::new();
    for channel in &figures.channels {
        let tag = Tag::new(channel.index, format!("{}: ⟨|ρ|⟩ {}", channel.name, exponent(channel.mean_abs_rho)));
        let (points, is_lead) = (against_windows(figures, &channel.abs_rho), report.lead == Some(channel.index));
        plot.tagged(&tag, if is_lead { "lead" } else { "" }, |plot| {
            plot.line(Stroke::Thin, Ink::PALE, points.iter().copied());
            plot.detail(|plot| plot.line(Stroke::Solid, Ink::DARK, points));
        });
        readout = if is_lead { tag.tip } else { readout };
    }
    Figure::new("Each channel against scale", plot.finish())
        .readout(readout)
        .key(Swatch::Line(Stroke::Solid), Ink::DARK, "one channel")
        .key(Swatch::Line(Stroke::Thin), Ink::PALE, "the others")
}
