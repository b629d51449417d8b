//! The report of `sleep` (Cai et al. 2007, figures 2 to 6).

use statrs::distribution::{Continuous, Normal, StudentsT};

use super::markup::Tag;
use super::page::{Figure, Page};
use super::plot::{Axis, Ink, Plot, Stroke, Swatch};
use super::recording::{note_exclusions, unit};
use crate::recording::Stage;
use crate::result::{Analysis, Distribution, Increments, Scale, Sleep, SleepChannel, SleepStage};
use crate::statistics::median;
use crate::table::Grid;
use crate::text::trimmed;
use crate::text::{exponent, number};

/// One channel's densities take up to 250 kB, so this keeps them to about 1 MB.
const MOST_WITH_DENSITIES: usize = 4;
/// Where the axis ends at the lowest. A round figure, so that a rare value far out does not flatten the peak.
const LOWEST_DENSITY: f64 = 1e-6;

type NewAxis = fn(String, Vec<f64>) -> Axis;
type ScaleValue = fn(&Scale) -> Option<f64>;
const GAUSSIAN_Q: ScaleValue = |scale| Some(scale.q_gaussian?.q);
const EXPONENTIAL_Q: ScaleValue = |scale| Some(scale.q_exponential?.q);

pub(super) fn draw(page: &mut Page, analysis: &Analysis, figures: &Sleep) {
    let stages = stages(figures);
    page.heading("By stage");
    page.paragraph("Medians over channels, and for q over scales too.");
    let mut grid = grid(&["Stage"]);
    for &stage in &stages {
        let all = in_stage(figures, stage).map(|(_, stage)| stage);
        grid.push(
            [stage.to_owned()].into_iter().chain(cells(all.clone().map(|stage| (stage.samples, &stage.increments)))),
        );
        let shuffled = Vec::from_iter(all.filter_map(|stage| Some((stage.samples, stage.surrogate.as_ref()?))));
        if !shuffled.is_empty() {
            grid.push([format!("{stage}, shuffled")].into_iter().chain(cells(shuffled.into_iter())));
        }
    }
    page.table(&grid);
    note_exclusions(page, &figures.excluded);

    page.section("Across scales");
    if !analysis.settings.surrogate {
        page.paragraph("--surrogate adds the same figures for a shuffled copy of each stage, whose q must approach 1.");
    }
    let p0 = format!("P(0, s) (1/({}·samples))", unit(&analysis.source.unit));
    let scaling = Scaling { figures, stages: &stages, rate_hz: analysis.source.analysis_rate_hz };
    page.figures([
        scaling.p0(&p0),
        scaling
            .figure("q of the q-Gaussian", Axis::linear, "q", GAUSSIAN_Q)
            .caption("1 is a Gaussian; over 5/3 is the Lévy range."),
        scaling.figure("β of the q-Gaussian", Axis::log, "β", |scale| Some(scale.q_gaussian?.beta)),
        scaling.figure("q of the q-exponential", Axis::linear, "q", EXPONENTIAL_Q).caption("1 is an exponential."),
        scaling.figure("τ of the q-exponential", Axis::log, "τ", |scale| Some(scale.q_exponential?.tau)),
    ]);

    for channel in figures.channels.iter().take(MOST_WITH_DENSITIES) {
        page.section(&format!("Collapsed densities of {}", channel.name));
        page.paragraph("Points are the densities at each scale s, and lines the better of their two fits.");
        page.figures(channel.stages.iter().flat_map(|stage| {
            let title =
                if stage.stage == "all" { "Whole recording".to_owned() } else { format!("Stage {}", stage.stage) };
            let shuffled = stage
                .surrogate
                .iter()
                .map(|shuffled| densities(format!("{title}, shuffled"), &figures.density_bins, shuffled));
            Vec::from_iter(
                [densities(title.clone(), &figures.density_bins, &stage.increments)].into_iter().chain(shuffled),
            )
        }));
    }
    if figures.channels.len() > MOST_WITH_DENSITIES {
        page.paragraph(&format!(
            "Densities are drawn for the first {MOST_WITH_DENSITIES} channels; --channels chooses others."
        ));
    }
    if figures.channels.len() > 1 {
        channel_table(page, figures);
    }
}

/// The stages that occur, from wake to deep sleep and REM.
fn stages(figures: &Sleep) -> Vec<&str> {
    let mut names =
        Vec::from_iter(figures.channels.iter().flat_map(|channel| &channel.stages).map(|stage| &*stage.stage));
    names.sort_by_key(|name| Stage::from_name(name));
    names.dedup();
    names
}

fn in_stage<'a>(figures: &'a Sleep, name: &'a str) -> impl Iterator<Item = (&'a SleepChannel, &'a SleepStage)> + Clone {
    figures
        .channels
        .iter()
        .filter_map(move |channel| Some((channel, channel.stages.iter().find(|stage| stage.stage == name)?)))
}

fn grid(first: &[&str]) -> Grid {
    Grid::new(
        [first, &[">Samples", ">Slope of ln P(0, s)", ">Collapse distance", ">q, Gaussian", ">q, exponential"]]
            .concat(),
    )
}

fn cells<'a>(all: impl Iterator<Item = (u64, &'a Increments)> + Clone) -> [String; 5] {
    let increments = all.clone().map(|(_, increments)| increments);
    let q =
        |q: ScaleValue| exponent(median(increments.clone().flat_map(|increments| &increments.scales).filter_map(q)));
    [
        all.map(|(samples, _)| samples).max().unwrap_or(0).to_string(),
        exponent(median(increments.clone().filter_map(|increments| increments.p0_slope))),
        exponent(median(increments.clone().filter_map(|increments| increments.collapse_distance))),
        q(GAUSSIAN_Q),
        q(EXPONENTIAL_Q),
    ]
}

fn channel_table(page: &mut Page, figures: &Sleep) {
    let mut grid = grid(&["Channel", "Stage"]);
    let mut tags = Vec::new();
    for (channel, stage) in
        figures.channels.iter().flat_map(|channel| channel.stages.iter().map(move |stage| (channel, stage)))
    {
        let figures = cells(std::iter::once((stage.samples, &stage.increments)));
        grid.push([channel.name.clone(), stage.stage.clone()].into_iter().chain(figures));
        tags.push(Tag::new(channel.index, &channel.name));
    }
    page.section("Channels");
    page.tagged_table(&grid, &tags);
}

/// Figures of one value against the scale.
struct Scaling<'a> {
    figures: &'a Sleep,
    stages: &'a [&'a str],
    rate_hz: f64,
}

impl Scaling<'_> {
    fn figure(&self, title: &str, y_axis: NewAxis, y_title: &str, value_of: ScaleValue) -> Figure {
        self.figure_with(title, y_axis, y_title, value_of, |_| {})
    }

    fn p0(&self, y_title: &str) -> Figure {
        let fits = |plot: &mut Plot| {
            for &name in self.stages {
                let own = in_stage(self.figures, name).map(|(_, stage)| &stage.increments);
                let lines = Vec::from_iter(own.filter_map(|all| all.p0_slope.zip(all.p0_slope_fit)));
                let at = |s: f64| median(lines.iter().map(|(slope, fit)| fit.intercept.exp() * s.powf(*slope)));
                plot.line(Stroke::Dashed, ink(name), plot.x.ends.map(|s| [s, at(s).unwrap_or(f64::NAN)]));
            }
        };
        self.figure_with("P(0, s)", Axis::log, y_title, |scale| scale.p0, fits)
            .key(Swatch::Line(Stroke::Dashed), Ink::DARK, "fitted power law")
            .caption("The density of the increments at zero.")
    }

    fn figure_with(
        &self,
        title: &str,
        y_axis: NewAxis,
        y_title: &str,
        value_of: ScaleValue,
        extra: impl Fn(&mut Plot),
    ) -> Figure {
        let points = |increments: &Increments| {
            Vec::from_iter(
                increments.scales.iter().map(|scale| [f64::from(scale.scale), value_of(scale).unwrap_or(f64::NAN)]),
            )
        };
        let all = self.figures.channels.iter().flat_map(|channel| &channel.stages);
        let all =
            Vec::from_iter(all.flat_map(|stage| stage.surrogate.iter().chain([&stage.increments])).flat_map(points));
        let x =
            Axis::log(format!("Scale s (samples at {} Hz)", trimmed(self.rate_hz)), all.iter().map(|point| point[0]));
        let y = y_axis(y_title.to_owned(), all.iter().map(|point| point[1]).collect());
        let mut plot = Plot::new(x, y).with_top_axis("Scale (seconds)", 1.0 / self.rate_hz);

        let has_several = self.figures.channels.len() > 1;
        for channel in &self.figures.channels {
            plot.tagged(&Tag::new(channel.index, &channel.name), "", |plot| {
                channel.stages.iter().for_each(|stage| plot.line(Stroke::Thin, Ink::PALE, points(&stage.increments)));
            });
        }
        extra(&mut plot);
        let mut keys = Vec::new();
        for &name in self.stages {
            let ink = ink(name);
            let own = in_stage(self.figures, name).map(|(_, stage)| stage);
            let signal = Vec::from_iter(own.clone().map(|stage| points(&stage.increments)));
            let shuffled = Vec::from_iter(own.filter_map(|stage| stage.surrogate.as_ref().map(points)));
            for (stroke, ink, suffix, curves) in
                [(Stroke::Solid, ink, "", signal), (Stroke::Dotted, ink.open(), ", shuffled", shuffled)]
            {
                plot.marked_line(stroke, ink, &median_curve(&curves));
                keys.extend((!curves.is_empty()).then(|| (Swatch::MarkedLine(stroke), ink, format!("{name}{suffix}"))));
            }
        }
        keys.extend(
            has_several
                .then(|| (Swatch::Line(Stroke::Thin), Ink::PALE, "a channel; the marks are their medians".to_owned())),
        );
        let figure = Figure::new(format!("{title} against s"), plot.finish());
        keys.into_iter().fold(figure, |figure, (swatch, ink, meaning)| figure.key(swatch, ink, &meaning))
    }
}

fn ink(stage: &str) -> Ink {
    Ink::category(Stage::from_name(stage).map_or(0, |stage| stage as usize))
}

fn median_curve(curves: &[Vec<[f64; 2]>]) -> Vec<[f64; 2]> {
    let at = |(nth, &[x, _]): (usize, &[f64; 2])| {
        let heights = curves.iter().filter_map(|curve| Some(curve.get(nth)?[1])).filter(|y| y.is_finite());
        [x, median(heights).unwrap_or(f64::NAN)]
    };
    curves.first().into_iter().flatten().enumerate().map(at).collect()
}

fn densities(title: String, bins: &[f64], increments: &Increments) -> Figure {
    let points = |scale: &Scale| {
        Vec::from_iter(bins.iter().zip(&scale.density).filter(|(_, density)| **density > 0.0).map(|(&x, &y)| [x, y]))
    };
    let all = Vec::from_iter(increments.scales.iter().flat_map(points));
    let x = Axis::linear("Increment / σ(s)", all.iter().flat_map(|point| [point[0], -point[0]]));
    let mut plot =
        Plot::new(x, Axis::log("Density", all.iter().map(|point| point[1].max(LOWEST_DENSITY)).chain([1.0])));
    let along = plot.x.ends;
    let curve = |density: &dyn Fn(f64) -> Option<f64>| {
        // A hundred steps are about 3 units each, which looks smooth.
        let places = (0..=100).map(|nth| along[0] + (along[1] - along[0]) * f64::from(nth) / 100.0);
        Vec::from_iter(places.filter_map(|x| Some([x, density(x)?])))
    };
    plot.line(Stroke::Dashed, Ink::DARK, curve(&|x| Some(Normal::standard().pdf(x))));

    let drawn = Vec::from_iter(increments.scales.iter().enumerate().filter(|(_, scale)| !scale.density.is_empty()));
    for &(nth, scale) in &drawn {
        let fit = match scale.better_fit {
            Some(Distribution::QGaussian) => format!("q-Gaussian, q {}", number(GAUSSIAN_Q(scale))),
            Some(Distribution::QExponential) => format!("q-exponential, q {}", number(EXPONENTIAL_Q(scale))),
            Some(Distribution::Unknown) | None => "no fit".to_owned(),
        };
        plot.tagged(&Tag::new(format!("s{}", scale.scale), format!("s = {}: {fit}", scale.scale)), "", |plot| {
            plot.line(Stroke::Thin, Ink::level(nth), curve(&|x| fitted_density(scale, x)));
            plot.beads(Ink::level(nth), points(scale));
        });
    }
    let keyed = |figure: Figure, &(nth, scale): &(usize, &Scale)| {
        figure.key(Swatch::Mark, Ink::level(nth).round(), &format!("s = {}", scale.scale))
    };
    let figure = drawn.iter().fold(Figure::new(title, plot.finish()), keyed);
    figure
        .key(Swatch::Line(Stroke::Dashed), Ink::DARK, "Gaussian")
        .readout(format!("Largest distance between scales {}", exponent(increments.collapse_distance)))
}

/// The better fit's density at a standardised increment.
fn fitted_density(scale: &Scale, x: f64) -> Option<f64> {
    /// Keeps clear of q = 1, where the forms below divide by zero, by too little to see.
    const LEAST_EXCESS: f64 = 1e-5;
    match scale.better_fit? {
        Distribution::Unknown => None,
        Distribution::QGaussian => {
            let (excess, beta) = scale.q_gaussian.map(|fit| ((fit.q - 1.0).max(LEAST_EXCESS), fit.beta))?;
            let width = (beta * (2.0 - excess)).sqrt().recip();
            Some(StudentsT::new(0.0, width, (2.0 - excess) / excess).ok()?.pdf(x))
        }
        Distribution::QExponential => {
            let (excess, tau) = scale.q_exponential.map(|fit| ((fit.q - 1.0).max(LEAST_EXCESS), fit.tau))?;
            Some((1.0 - excess) * tau / 2.0 * (1.0 + excess * tau * x.abs()).powf(-1.0 / excess))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::result::{QExponential, QGaussian};

    #[test]
    fn fitted_densities_have_unit_area_and_the_papers_shape() {
        for (q, better) in [1.0, 1.4].into_iter().flat_map(|q| Distribution::ALL.iter().map(move |&better| (q, better)))
        {
            let scale = Scale {
                scale: 2,
                count: 0,
                sigma: None,
                p0: None,
                density: Vec::new(),
                q_gaussian: Some(QGaussian { q, beta: 2.0, levy_range: false, log_likelihood: 0.0 }),
                q_exponential: Some(QExponential { q, tau: 2.0, log_likelihood: 0.0 }),
                better_fit: Some(better),
                absent: Default::default(),
            };
            let density = |x: f64| fitted_density(&scale, x).unwrap();
            let area: f64 = (0..100_000).map(|nth| 0.02 * density(0.01 * (f64::from(nth) + 0.5))).sum();
            let fall = if q == 1.0 { (-2.0_f64).exp() } else { 1.8_f64.powf(-2.5) };
            assert!(
                (area - 1.0).abs() < 1e-3 && (density(1.0) / density(0.0) - fall).abs() < 1e-4,
                "{better} {q}: {area}"
            );
        }
    }
}
