//! Tables of the whole-recording presets.

use super::{ABSENT, exponent, number};
use crate::output::grid::Grid;
use crate::output::text::{for_terminal, trimmed};
use crate::result::{Absent, Analysis, Classic, Distribution, Excluded, Increments, LongRange, Sleep};
use crate::settings::Preset;

pub(super) fn classic(analysis: &Analysis, figures: &Classic) -> String {
    format!("{}\n{}{}", fit_range(analysis), classic_grid(figures), exclusions(&figures.excluded))
}

pub(crate) fn classic_grid(figures: &Classic) -> Grid {
    let mut grid = Grid::new(["Channel", ">α", ">Std. error", ">R²", "Absent"]);
    for channel in &figures.channels {
        let (error, r_squared) = channel.alpha_fit.map(|fit| (fit.standard_error, fit.r_squared)).unzip();
        grid.push([
            channel.name.clone(),
            exponent(channel.alpha),
            exponent(error),
            exponent(r_squared),
            reasons(&channel.absent),
        ]);
    }
    grid
}

pub(super) fn long_range(analysis: &Analysis, figures: &LongRange) -> String {
    format!("{}\n{}{}", fit_range(analysis), long_range_grid(figures), exclusions(&figures.excluded))
}

pub(crate) fn long_range_grid(figures: &LongRange) -> Grid {
    let mut grid = Grid::new([
        "Channel",
        ">θ",
        ">θ(dY)",
        ">θ(|dY|)",
        ">θ(sgn dY)",
        ">γ",
        ">Spectral slope",
        ">Alpha (Hz)",
        "Absent",
    ]);
    for one in &figures.channels {
        let exponents =
            [one.theta, one.theta_increment, one.theta_magnitude, one.theta_sign, one.gamma, one.spectrum_slope];
        grid.push(
            [one.name.clone()]
                .into_iter()
                .chain(exponents.map(exponent))
                .chain([number(one.alpha_peak_hz), reasons(&one.absent)]),
        );
    }
    grid
}

pub(super) fn sleep(figures: &Sleep) -> String {
    let mut text = String::new();
    for channel in &figures.channels {
        for stage in &channel.stages {
            let title = format!("{}, stage {}, {} samples", channel.name, stage.stage, stage.samples);
            text += &increments(&title, &stage.increments);
            text.extend(stage.surrogate.iter().map(|surrogate| increments(&format!("{title}, shuffled"), surrogate)));
        }
    }
    text + &exclusions(&figures.excluded)
}

fn increments(title: &str, increments: &Increments) -> String {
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
            None => scale.absent.values().next().map_or(ABSENT.to_owned(), |reason| format!("({reason})")),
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

pub(crate) fn fit_range(analysis: &Analysis) -> String {
    let unit = if analysis.settings.preset == Preset::Envelope { "s" } else { "samples" };
    let line = |[low, high]: [f64; 2]| format!("Fitted over windows of {} to {} {unit}\n", trimmed(low), trimmed(high));
    analysis.settings.fit_range.map(line).unwrap_or_default()
}

fn reasons(absent: &Absent) -> String {
    absent.iter().map(|(name, reason)| format!("{name}: {reason}")).collect::<Vec<_>>().join(", ")
}

fn exclusions(excluded: &[Excluded]) -> String {
    excluded.iter().map(|channel| format!("Excluded: {} ({})\n", for_terminal(&channel.name), channel.reason)).collect()
}
