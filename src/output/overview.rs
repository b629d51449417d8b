//! The default output: a recording at a glance.

use super::scores;
use crate::result::Analysis;
use crate::settings::Reference;
use crate::table::Level;
use crate::text::{counted, for_terminal, listed, trimmed};

pub(super) fn render(analysis: &Analysis, level: Option<Level>) -> String {
    let body = analysis.figures.presentation().text(analysis, level);
    let scores = analysis.model.as_ref().map(|model| format!("\n{}{}\n", scores::grid(model), scores::CAVEAT));
    format!("{}{body}{}", heading(analysis), scores.unwrap_or_default())
}

fn heading(analysis: &Analysis) -> String {
    let source = &analysis.source;
    let settings = &analysis.settings;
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
    lines.extend(analysis.band_in_words().map(|band| format!("Band: {band}")));
    lines.extend(analysis.fit_range_in_words());
    lines.iter().map(|line| format!("{}\n", for_terminal(line))).collect()
}
