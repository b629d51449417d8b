//! The figures of `sleep` as rows, single values and text.

use crate::analysis::description::{Measure, Presentation, Reading, Rows, Unit, exclusions, medians};
use crate::result::{Analysis, Distribution, Excluded, Increments, Reason, Scale, Sleep, SleepChannel, SleepStage};
use crate::settings::Settings;
use crate::table::{Grid, Level, Row};
use crate::text::{ABSENT, exponent, for_terminal, number};

pub(super) static MEASURES: [Measure; 4] = [
    Measure::new("q_gaussian_q", "q of the q-Gaussian", Unit::One, "1 for a Gaussian").not_compared(),
    Measure::new("q_exponential_q", "q of the q-exponential", Unit::One, "1 for an exponential").not_compared(),
    Measure::new("p0_slope", "Slope of ln P(0, s)", Unit::One, "how the peak falls with the scale").not_compared(),
    Measure::new("collapse_distance", "Largest distance between scales", Unit::One, "0 if all scales are alike")
        .not_compared(),
];
static OF_A_SCALE: &[Measure] = MEASURES.split_at(2).0;
static OF_A_STAGE: &[Measure] = MEASURES.split_at(2).1;

const SIGNAL: &str = "signal";
const SURROGATE: &str = "surrogate";

impl Presentation for Sleep {
    fn columns(_: &Settings, level: Level) -> Row<'static> {
        match level {
            Level::Recording => medians(&MEASURES, std::iter::empty()),
            Level::Epoch | Level::Point => Row::default(),
            Level::Channel => row(None, None),
        }
    }

    fn rows<'a>(&'a self, _: &'a Analysis, level: Level) -> Rows<'a> {
        let scales = self.channels.iter().flat_map(scales_of);
        match level {
            Level::Recording => {
                let of_signal = scales.filter(|scale| scale.series == SIGNAL).map(|scale| row(Some(scale), None));
                Box::new(std::iter::once(medians(&MEASURES, of_signal)))
            }
            Level::Epoch | Level::Point => Box::new(std::iter::empty()),
            Level::Channel => {
                let excluded = self.excluded.iter().map(|excluded| row(None, Some(excluded)));
                Box::new(scales.map(|scale| row(Some(scale), None)).chain(excluded))
            }
        }
    }

    fn readings(&self, _: &Settings) -> Vec<Reading<'_>> {
        let mut readings = Vec::new();
        for channel in &self.channels {
            channel.stages.iter().for_each(|stage| add_readings(&mut readings, &channel.name, stage));
        }
        readings.extend(Reading::of_excluded(OF_A_STAGE, &self.excluded));
        readings
    }

    fn text(&self, _: &Analysis, _: Option<Level>) -> String {
        let mut text = String::new();
        for channel in &self.channels {
            for stage in &channel.stages {
                let title = format!("{}, stage {}, {} samples", channel.name, stage.stage, stage.samples);
                text += &scale_table(&title, &stage.increments);
                text.extend(
                    stage.surrogate.iter().map(|shuffled| scale_table(&format!("{title}, shuffled"), shuffled)),
                );
            }
        }
        text + &exclusions(&self.excluded)
    }
}

fn add_readings<'a>(readings: &mut Vec<Reading<'a>>, channel: &'a str, stage: &'a SleepStage) {
    let all = &stage.increments;
    let in_stage = |reading| Reading { channel: Some(channel), stage: Some(&stage.stage), ..reading };
    for (measure, value) in OF_A_STAGE.iter().zip([all.p0_slope, all.collapse_distance]) {
        readings.push(in_stage(Reading::of_channel(measure, channel, value, &all.absent)));
    }
    for scale in &all.scales {
        let fits = [
            (Distribution::QGaussian, scale.q_gaussian.map(|fit| fit.q)),
            (Distribution::QExponential, scale.q_exponential.map(|fit| fit.q)),
        ];
        for (measure, (distribution, q)) in OF_A_SCALE.iter().zip(fits) {
            let reason = scale.absent.get(distribution.name()).copied().unwrap_or(Reason::TooFewPoints);
            readings.push(Reading { scale: Some(scale.scale), ..in_stage(Reading::new(measure, q.ok_or(reason))) });
        }
    }
}

fn scales_of(channel: &SleepChannel) -> Vec<ScaleInContext<'_>> {
    let mut scales = Vec::new();
    for stage in &channel.stages {
        let shuffled = stage.surrogate.iter().map(|increments| (SURROGATE, increments));
        for (series, increments) in [(SIGNAL, &stage.increments)].into_iter().chain(shuffled) {
            let channel = (&*channel.name, channel.index);
            let in_context = |scale| ScaleInContext { channel, stage, series, increments, scale };
            scales.extend(increments.scales.iter().map(in_context));
        }
    }
    scales
}

/// What one row stands for.
#[derive(Clone, Copy)]
struct ScaleInContext<'a> {
    channel: (&'a str, u32),
    stage: &'a SleepStage,
    series: &'static str,
    increments: &'a Increments,
    scale: &'a Scale,
}

fn row<'a>(point: Option<ScaleInContext<'a>>, excluded: Option<&'a Excluded>) -> Row<'a> {
    let (scale, increments) = point.map(|point| (point.scale, point.increments)).unzip();
    let (gaussian, exponential) =
        (scale.and_then(|scale| scale.q_gaussian), scale.and_then(|scale| scale.q_exponential));
    Row::default()
        .channel(point.map(|point| point.channel), excluded)
        .text("stage", point.map(|point| &point.stage.stage))
        .text("series", point.map(|point| point.series))
        .integer("scale", scale.map(|scale| scale.scale))
        .integer("count", scale.map(|scale| scale.count))
        .numbers(["sigma", "p0"], scale.map(|scale| [scale.sigma, scale.p0]))
        .numbers(["q_gaussian_q", "q_gaussian_beta"], gaussian.map(|fit| [Some(fit.q), Some(fit.beta)]))
        .numbers(["q_exponential_q", "q_exponential_tau"], exponential.map(|fit| [Some(fit.q), Some(fit.tau)]))
        .text("better_fit", scale.and_then(|scale| Some(scale.better_fit?.name())))
        .numbers(["p0_slope", "collapse_distance"], increments.map(|all| [all.p0_slope, all.collapse_distance]))
        .absent(scale.map(|scale| &scale.absent).into_iter().chain(increments.map(|all| &all.absent)))
}

fn scale_table(title: &str, increments: &Increments) -> String {
    let mut grid = Grid::new([">Scale", ">σ", ">P(0)", ">Gaussian q", ">β", ">Exponential q", ">τ", "Better fit"]);
    for scale in &increments.scales {
        let (gaussian_q, beta) = scale.q_gaussian.map(|fit| (fit.q, fit.beta)).unzip();
        let (exponential_q, tau) = scale.q_exponential.map(|fit| (fit.q, fit.tau)).unzip();
        let better = match scale.better_fit {
            Some(Distribution::QGaussian) if scale.q_gaussian.is_some_and(|fit| fit.levy_range) => {
                "q-Gaussian, Lévy range".to_owned()
            }
            Some(Distribution::QGaussian) => "q-Gaussian".to_owned(),
            Some(Distribution::QExponential) => "q-exponential".to_owned(),
            Some(Distribution::Unknown) | None => {
                scale.absent.values().next().map_or(ABSENT.to_owned(), |reason| format!("({reason})"))
            }
        };
        let [sigma, p0, beta, tau] = [scale.sigma, scale.p0, beta, tau].map(number);
        grid.push([
            scale.scale.to_string(),
            sigma,
            p0,
            exponent(gaussian_q),
            beta,
            exponent(exponential_q),
            tau,
            better,
        ]);
    }
    let (slope, distance) = (exponent(increments.p0_slope), exponent(increments.collapse_distance));
    format!(
        "\n{}\nSlope of ln P(0, s) {slope}; largest distance between scales {distance}\n{grid}",
        for_terminal(title)
    )
}
