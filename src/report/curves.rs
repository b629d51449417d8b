//! One curve for each channel on log-log axes, with the points and fits of one of them in front.

use super::markup::Tag;
use super::page::Figure;
use super::plot::{Axis, Ink, LABELS_TURN_LEFT_AT, Plot, Stroke, Swatch};
use crate::result::Fit;
use crate::text::trimmed;

/// How the first and the second fit of a curve are drawn.
pub(super) const FIT_STYLES: [(Stroke, Ink); 2] =
    [(Stroke::Solid, Ink::category(0)), (Stroke::Solid, Ink::category(1))];

pub(super) struct ChannelCurve {
    pub tag: Tag,
    /// Whether this is the channel that is shown in detail while none is highlighted.
    pub is_lead: bool,
    pub points: Vec<[f64; 2]>,
    pub fits: Vec<PowerLaw>,
    /// Where the fits cross.
    pub crossing: Option<f64>,
}

pub(super) struct PowerLaw {
    pub symbol: &'static str,
    pub slope: f64,
    pub fit: Fit,
    /// The windows that it was fitted to.
    pub range: [f64; 2],
}

impl PowerLaw {
    fn at(&self, x: f64) -> [f64; 2] {
        [x, (self.fit.intercept + self.slope * x.ln()).exp()]
    }
}

/// F(k) against the window in samples, and in time along the top.
pub(super) fn fluctuation(
    title: &str,
    unit: &str,
    rate_hz: f64,
    fit_ranges: &[[f64; 2]],
    curves: &[ChannelCurve],
) -> Figure {
    let x_title = format!("Window k (samples at {} Hz)", trimmed(rate_hz));
    let plot = axes(&x_title, &format!("F(k) ({unit})"), curves);
    // Milliseconds while they take four digits at most.
    let mut plot = match plot.x.ends[1] / rate_hz {
        ..5.0 => plot.with_top_axis("Window (ms)", 1e3 / rate_hz),
        _ => plot.with_top_axis("Window (s)", 1.0 / rate_hz),
    };
    plot.shade_columns(Ink::PALE, fit_ranges.iter().copied());
    let figure = draw(title, plot, curves, |plot, curve| {
        plot.beads(Ink::DARK, curve.points.iter().copied());
        for (law, (stroke, ink)) in curve.fits.iter().zip(FIT_STYLES) {
            plot.line(stroke, ink, law.range.map(|x| law.at(x)));
            if let Some(crossing) = curve.crossing {
                plot.line(
                    Stroke::Dotted,
                    ink,
                    [crossing.clamp(law.range[0], law.range[1]), crossing].map(|x| law.at(x)),
                );
            }
            let [x, y] = law.at((law.range[0] * law.range[1]).sqrt());
            // The label stands 7% of the height off the line. The axis is logarithmic, so that is a factor.
            let step = (plot.y.ends[1] / plot.y.ends[0]).powf(0.07);
            // To keep clear of a rising line, a label that runs to the left goes above it, and one that runs to the
            // right below.
            plot.label(ink, [x, if plot.x.share(x) > LABELS_TURN_LEFT_AT { y * step } else { y / step }], law.symbol);
        }
        if let Some((law, crossing)) = curve.fits.first().zip(curve.crossing) {
            let floor = plot.y.ends[0];
            plot.line(Stroke::Dotted, Ink::DARK, [law.at(crossing), [crossing, floor]]);
            // 5% of the height above the axis.
            plot.label(Ink::DARK, [crossing, floor * (plot.y.ends[1] / floor).powf(0.05)], "κ");
        }
    });
    let fits = curves.iter().map(|curve| &curve.fits).max_by_key(|fits| fits.len()).into_iter().flatten();
    let figure =
        figure.key(Swatch::Mark, Ink::DARK, "one channel").key(Swatch::Line(Stroke::Thin), Ink::PALE, "the others");
    let keyed = |figure: Figure, (law, (stroke, ink)): (&PowerLaw, _)| {
        figure.key(Swatch::Line(stroke), ink, &format!("fit of {}", law.symbol))
    };
    fits.zip(FIT_STYLES).fold(figure, keyed).key(Swatch::Shade, Ink::PALE, "fit range")
}

pub(super) fn spectrum(unit: &str, curves: &[ChannelCurve]) -> Figure {
    let plot = axes("Frequency (Hz)", &format!("Power density ({unit}²/Hz)"), curves);
    draw("Spectrum", plot, curves, |plot, curve| {
        plot.dense_line(Stroke::Solid, Ink::DARK, curve.points.iter().copied())
    })
    .key(Swatch::Line(Stroke::Solid), Ink::DARK, "one channel")
    .key(Swatch::Line(Stroke::Thin), Ink::PALE, "the others")
}

fn axes(x_title: &str, y_title: &str, curves: &[ChannelCurve]) -> Plot {
    let values = |axis: usize| curves.iter().flat_map(|curve| &curve.points).map(move |point| point[axis]);
    let crossings =
        curves.iter().filter(|curve| curve.is_lead).filter_map(|curve| Some(curve.fits.first()?.at(curve.crossing?)));
    let x = Axis::log(x_title, values(0));
    let in_view = crossings.filter(|point| (0.0..=1.0).contains(&x.share(point[0]))).map(|point| point[1]);
    let y = Axis::log(y_title, values(1).chain(in_view));
    Plot::new(x, y)
}

fn draw(title: &str, mut plot: Plot, curves: &[ChannelCurve], detail: impl Fn(&mut Plot, &ChannelCurve)) -> Figure {
    let (leads, others): (Vec<_>, Vec<_>) = curves.iter().partition(|curve| curve.is_lead);
    for curve in others.iter().chain(&leads) {
        plot.tagged(&curve.tag, if curve.is_lead { "lead" } else { "" }, |plot| {
            plot.dense_line(Stroke::Thin, Ink::PALE, curve.points.iter().copied());
            plot.detail(|plot| detail(plot, curve));
        });
    }
    Figure::new(title, plot.finish()).readout(leads.first().map(|lead| lead.tag.tip.clone()).unwrap_or_default())
}

pub(super) fn against_windows(windows: &[u32], fluctuation: &[f64]) -> Vec<[f64; 2]> {
    windows.iter().zip(fluctuation).map(|(&size, &value)| [f64::from(size), value]).collect()
}
