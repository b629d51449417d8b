//! The default output: a recording at a glance.

pub(crate) mod model;
pub(crate) mod two_region;
pub(crate) mod whole;

use super::rows::Level;
use super::text::{counted, for_terminal, trimmed};
use crate::error::listed;
use crate::result::{Analysis, Figures};
use crate::settings::Reference;

/// What a table shows for an absent value.
pub(crate) const ABSENT: &str = "–";

pub(super) fn render(analysis: &Analysis, level: Option<Level>) -> String {
    let body = match &analysis.figures {
        Figures::TwoRegion(figures) | Figures::TwoRegion2005(figures) => two_region::render(analysis, figures, level),
        Figures::Classic(figures) | Figures::Envelope(figures) => whole::classic(analysis, figures),
        Figures::LongRange(figures) => whole::long_range(analysis, figures),
        Figures::Sleep(figures) => whole::sleep(figures),
    };
    let scores = analysis.model.as_ref().map(|scores| format!("\n{}{}\n", model::scores(scores), model::CAVEAT));
    format!("{}{body}{}", heading(analysis), scores.unwrap_or_default())
}

fn heading(analysis: &Analysis) -> String {
    let (source, settings) = (&analysis.source, &analysis.settings);
    let reference = match &settings.reference {
        Reference::Average => "average reference".to_owned(),
        Reference::Channel(name) => format!("referenced to {name}"),
        Reference::Auto | Reference::None => "own reference".to_owned(),
    };
    let mut lines = vec![
        analysis.id.clone(),
        format!(
            "{}: {} at {} Hz, {} s, {reference}, on the {}",
            settings.preset,
            counted(source.channels as usize, "channel"),
            trimmed(source.rate_hz),
            trimmed(source.duration_s),
            analysis.backend.name().to_uppercase().replace("MIXED", "GPU and CPU"),
        ),
    ];
    if !analysis.left_out.is_empty() {
        let names: Vec<&str> = analysis.left_out.iter().map(|signal| signal.name.as_str()).collect();
        lines.push(format!("Left out: {}", listed(&names)));
    }
    lines.iter().map(|line| format!("{}\n", for_terminal(line))).collect()
}

/// Exponents are read by their decimals, so they all get three.
pub(crate) fn exponent(value: impl Into<Option<f64>>) -> String {
    value.into().map_or(ABSENT.to_owned(), |value| format!("{value:.3}"))
}

pub(crate) fn number(value: Option<f64>) -> String {
    value.map_or(ABSENT.to_owned(), super::text::rounded)
}
