//! The channels of one epoch: their F(k), and how their exponents are spread (Hwa and Ferree 2002, figures 2 to 5 and 8).

use crate::analysis::two_region::fit_ranges;
use crate::report::curves::{self, ChannelCurve, PowerLaw};
use crate::report::markup::Tag;
use crate::report::page::Figure;
use crate::report::plot::{Axis, Histogram, Ink, Plot, Swatch};
use crate::report::recording::unit;
use crate::report::scalp::{self, Layout, Reading};
use crate::result::{Analysis, Epoch, EpochChannel};
use crate::statistics::median;
use crate::text::exponent;
use crate::text::rounded;

type ExponentOf = fn(&EpochChannel) -> Option<f64>;
const EXPONENTS: [(&str, ExponentOf); 3] =
    [("α1", |channel| Some(channel.alpha1)), ("α2", |channel| Some(channel.alpha2)), ("β", |channel| channel.beta)];

pub(super) fn figures(analysis: &Analysis, epoch: &Epoch, layout: &Layout) -> Vec<Figure> {
    let map = |(id, (symbol, value)): (&str, (&str, ExponentOf))| {
        let readings = epoch
            .channels
            .iter()
            .filter_map(|channel| Some(Reading { index: channel.index, name: &channel.name, value: value(channel)? }));
        scalp::map(id, &format!("{symbol} over the scalp"), symbol, layout, &Vec::from_iter(readings))
    };
    let mut figures = vec![fluctuation(analysis, epoch)];
    figures.extend(["alpha1", "alpha2"].into_iter().zip(EXPONENTS).filter_map(map));
    figures.push(scatter(epoch));
    if epoch.channels.len() > 2 {
        figures.extend(EXPONENTS.into_iter().enumerate().map(|(nth, exponent)| distribution(epoch, nth, exponent)));
    }
    figures
}

fn both_exponents(channel: &EpochChannel) -> String {
    format!("{}: α1 {}, α2 {}", channel.name, exponent(channel.alpha1), exponent(channel.alpha2))
}

/// The channel to show in detail: the one nearest the median in both exponents.
fn lead(epoch: &Epoch) -> Option<u32> {
    let alpha1 = median(epoch.channels.iter().map(|channel| channel.alpha1))?;
    let alpha2 = median(epoch.channels.iter().map(|channel| channel.alpha2))?;
    let distance = |channel: &EpochChannel| (channel.alpha1 - alpha1).hypot(channel.alpha2 - alpha2);
    epoch.channels.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|channel| channel.index)
}

fn fluctuation(analysis: &Analysis, epoch: &Epoch) -> Figure {
    let rate_hz = analysis.source.analysis_rate_hz;
    let lead = lead(epoch);
    let largest = epoch.windows.last().map_or(f64::MAX, |&size| f64::from(size));
    let ranges = fit_ranges(analysis.settings.preset, rate_hz).map(|range| range.map(|size| largest.min(size as f64)));
    let curve = |channel: &EpochChannel| {
        let crossover = channel.ln_kappa.zip(channel.crossover_hz);
        let crossover = crossover.map_or("no clear κ".to_owned(), |(ln_kappa, hertz)| {
            format!("κ {} ({} Hz)", rounded(ln_kappa.exp()), rounded(hertz))
        });
        ChannelCurve {
            tag: Tag::new(channel.index, format!("{}, {crossover}", both_exponents(channel))),
            is_lead: lead == Some(channel.index),
            points: curves::against_windows(&epoch.windows, &channel.fluctuation),
            fits: vec![
                PowerLaw { symbol: "α1", slope: channel.alpha1, fit: channel.alpha1_fit, range: ranges[0] },
                PowerLaw { symbol: "α2", slope: channel.alpha2, fit: channel.alpha2_fit, range: ranges[1] },
            ],
            crossing: channel.ln_kappa.map(f64::exp),
        }
    };
    let all = Vec::from_iter(epoch.channels.iter().map(curve));
    curves::fluctuation("F(k) with both fits", unit(&analysis.source.unit), rate_hz, &ranges, &all)
        .caption("α1 and α2 are the slopes of the two lines, which cross at κ.")
}

fn scatter(epoch: &Epoch) -> Figure {
    let x = Axis::linear("α1 (short windows)", epoch.channels.iter().map(|channel| channel.alpha1));
    let y = Axis::linear("α2 (long windows)", epoch.channels.iter().map(|channel| channel.alpha2).chain([0.0]));
    let mut plot = Plot::new(x, y);
    let ink = Ink::category(0);
    let of_mean = Ink::DARK.crossed();
    for channel in &epoch.channels {
        plot.tagged_mark(ink, [channel.alpha1, channel.alpha2], &Tag::new(channel.index, both_exponents(channel)));
    }
    let means = [epoch.indices.mean_alpha1, epoch.indices.mean_alpha2];
    plot.mark(of_mean, means.map(|mean| mean.unwrap_or(f64::NAN)));
    let [alpha1, alpha2] = means.map(exponent);
    Figure::new("α2 against α1", plot.finish())
        .key(Swatch::Mark, ink, "a channel")
        .key(Swatch::Mark, of_mean, "their mean")
        .readout(format!("⟨α1⟩ {alpha1}, ⟨α2⟩ {alpha2}"))
}

fn distribution(epoch: &Epoch, nth: usize, (symbol, value): (&str, ExponentOf)) -> Figure {
    let ink = Ink::category(nth);
    let title = if symbol == "β" { "β = α2/α1" } else { symbol };
    let mut histogram = Histogram::new(title, "Channels", &[(ink, epoch.channels.iter().filter_map(value).collect())]);
    for (channel, value) in epoch.channels.iter().filter_map(|channel| Some((channel, value(channel)?))) {
        histogram.rug(
            0,
            ink,
            value,
            &Tag::new(channel.index, format!("{}: {symbol} {}", channel.name, exponent(value))),
        );
    }
    Figure::new(format!("Distribution of {symbol}"), histogram.plot.finish()).key(Swatch::Mark, ink, "a channel")
}
