//! The figures that only `multifractal` has.

use super::markup::Tag;
use super::page::Figure;
use super::per_channel::ChannelReport;
use super::plot::{Axis, Ink, Plot, Stroke, Swatch};
use super::recording::unit;
use crate::analysis::description::FittedSeries;
use crate::result::{Curve, Multifractal, MultifractalChannel};
use crate::text::{exponent, trimmed};

/// More lines of F_q(k) could not be told apart.
const MOST_POWERS_SHOWN: usize = 5;
const SHUFFLED: Ink = Ink::category(1);

type Points = Vec<[f64; 2]>;

pub(super) fn figures(report: &ChannelReport<'_>, figures: &Multifractal) -> Vec<Figure> {
    let zipped = |x: &[f64], y: &[f64]| Points::from_iter(x.iter().zip(y).map(|(&x, &y)| [x, y]));
    let h = |one: &MultifractalChannel| {
        (zipped(&figures.q, &one.h), one.surrogate.as_ref().map(|copies| zipped(&figures.q, &copies.h)))
    };
    let spectrum = |one: &MultifractalChannel| {
        (
            zipped(&one.singularity, &one.dimension),
            one.surrogate.as_ref().map(|copies| zipped(&copies.singularity, &copies.dimension)),
        )
    };
    vec![
        fluctuations(report, figures),
        against_surrogates("Generalised exponents", ["q", "h(q)"], report, figures, h)
            .caption("A monofractal series has one h at every q."),
        against_surrogates("Singularity spectrum", ["Singularity", "Dimension"], report, figures, spectrum)
            .caption("A finite series has a width even if it is monofractal. Shuffled copies show how much."),
    ]
}

/// Draws each channel, with the lead last so that it lies on top.
fn by_channel(
    title: &str,
    mut plot: Plot,
    report: &ChannelReport<'_>,
    figures: &Multifractal,
    draw: impl Fn(&mut Plot, &MultifractalChannel),
) -> Figure {
    let tip = |one: &MultifractalChannel| {
        let shuffled = one
            .surrogate
            .as_ref()
            .map(|copies| format!(", shuffled {} ± {}", exponent(copies.width_mean), exponent(copies.width_sd)));
        format!("{}: width {}{}", one.name, exponent(one.width), shuffled.unwrap_or_default())
    };
    let (leads, others): (Vec<_>, Vec<_>) = figures.channels.iter().partition(|one| report.lead == Some(one.index));
    for one in others.iter().chain(&leads) {
        let class = if report.lead == Some(one.index) { "lead" } else { "" };
        plot.tagged(&Tag::new(one.index, tip(one)), class, |plot| draw(plot, one));
    }
    Figure::new(title, plot.finish()).readout(leads.first().map(|lead| tip(lead)).unwrap_or_default())
}

fn against_surrogates(
    title: &str,
    axes: [&str; 2],
    report: &ChannelReport<'_>,
    figures: &Multifractal,
    points: impl Fn(&MultifractalChannel) -> (Points, Option<Points>),
) -> Figure {
    let all = Points::from_iter(
        figures
            .channels
            .iter()
            .map(&points)
            .flat_map(|(own, shuffled)| own.into_iter().chain(shuffled.into_iter().flatten())),
    );
    let [x, y] = [0, 1].map(|axis| Axis::linear(axes[axis], all.iter().map(|point| point[axis])));
    let figure = by_channel(title, Plot::new(x, y), report, figures, |plot, one| {
        let (own, shuffled) = points(one);
        plot.line(Stroke::Thin, Ink::PALE, own.iter().copied());
        plot.detail(|plot| {
            plot.line(Stroke::Dashed, SHUFFLED, shuffled.into_iter().flatten());
            plot.line(Stroke::Solid, Ink::DARK, own);
        });
    });
    let figure = figure.key(Swatch::Line(Stroke::Solid), Ink::DARK, "one channel").key(
        Swatch::Line(Stroke::Thin),
        Ink::PALE,
        "the others",
    );
    match figures.channels.iter().any(|one| one.surrogate.is_some()) {
        true => figure.key(Swatch::Line(Stroke::Dashed), SHUFFLED, "the mean of its shuffled copies"),
        false => figure,
    }
}

fn fluctuations(report: &ChannelReport<'_>, figures: &Multifractal) -> Figure {
    let (source, shown) = (&report.analysis.source, MOST_POWERS_SHOWN.min(figures.q.len()));
    let evenly = |nth: usize, last: usize| nth * last / (shown - 1).max(1);
    // The lightest colour is hard to see as a line.
    let places = Vec::from_iter(
        (0..shown).map(|nth| (evenly(nth, figures.q.len() - 1), Ink::level(evenly(nth, Ink::LEVELS - 2)))),
    );
    let points = |curve: &Curve| Points::from_iter(curve.x.iter().zip(&curve.y).map(|(&x, &y)| [x, y]));
    let curves = |one: &MultifractalChannel| {
        Vec::from_iter(places.iter().filter_map(|&(place, ink)| Some((points(one.fluctuation_by_q.get(place)?), ink))))
    };
    let unit = FittedSeries::SIGNAL.fluctuation_unit(unit(&source.unit), !report.analysis.settings.no_integrate);
    let heights = figures.channels.iter().flat_map(curves).flat_map(|(points, _)| points).map(|point| point[1]);
    let x = Axis::log(
        format!("Window k (samples at {} Hz)", trimmed(source.analysis_rate_hz)),
        figures.windows.iter().map(|&size| size.into()),
    );
    let mut plot = Plot::new(x, Axis::log(format!("F_q(k) ({unit})"), heights));
    plot.shade_columns(Ink::PALE, report.analysis.settings.fit_range);
    let figure = by_channel("F_q(k) of one channel", plot, report, figures, |plot, one| {
        plot.detail(|plot| {
            curves(one).into_iter().for_each(|(points, ink)| plot.dense_line(Stroke::Solid, ink, points))
        });
    });
    let keyed = |figure: Figure, &(place, ink): &(usize, Ink)| {
        figure.key(Swatch::Line(Stroke::Solid), ink, &format!("q = {}", trimmed(figures.q[place])))
    };
    places.iter().fold(figure, keyed).key(Swatch::Shade, Ink::PALE, "fit range")
}
