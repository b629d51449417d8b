//! A recording to report on, and the words in which any report describes recordings and their analysis.

use serde_json::Value;

use super::page::Page;
use crate::recording::Recording;
use crate::result::Excluded;
use crate::settings::{Preset, Settings};
use crate::text::trimmed;
use crate::{Analyzer, spelling};

/// The subject of a report, which is a recording and not a person, with all that is needed to analyse and draw it.
pub(crate) struct Subject<'a> {
    pub id: &'a str,
    pub recording: &'a dyn Recording,
    pub settings: &'a Settings,
    pub analyzer: &'a Analyzer,
    /// Electrode positions that take the place of the recording's own.
    pub positions: Option<&'a [(String, [f64; 3])]>,
}

/// A preset's name, method and source.
pub(super) fn subtitle(preset: Preset) -> String {
    format!("{preset} · {}", preset.description().about)
}

/// The settings as the flags that give them.
pub(super) fn options(settings: &Settings) -> String {
    fn word(value: &Value) -> String {
        match value {
            Value::String(text) => text.clone(),
            Value::Array(values) => Vec::from_iter(values.iter().map(word)).join(","),
            other => other.to_string().trim_end_matches(".0").to_owned(),
        }
    }
    let Ok(Value::Object(fields)) = serde_json::to_value(Settings { curves: false, ..settings.clone() }) else {
        return String::new();
    };
    let flag = |(name, value): (&String, &Value)| {
        let flag = spelling::flag(name);
        match value {
            Value::Null | Value::Bool(false) => None,
            Value::Bool(true) => Some(flag),
            Value::Array(bands) if name == "bands" => Some(
                Vec::from_iter(bands.iter().map(|band| format!("{flag} {}", word(band).replace(" Hz", "")))).join(" "),
            ),
            _ => Some(word(value)).filter(|word| !word.is_empty()).map(|word| format!("{flag} {word}")),
        }
    };
    Vec::from_iter(fields.iter().filter_map(flag)).join(" ")
}

/// `62 s`, `3 min 2 s`, `8 h 15 min 30 s`.
pub(super) fn duration(seconds: f64) -> String {
    // Up to two minutes, seconds alone are easier to read.
    if seconds < 120.0 {
        return format!("{} s", trimmed(seconds));
    }
    let whole = seconds.round() as u64;
    let parts = [(whole / 3600, "h"), (whole / 60 % 60, "min"), (whole % 60, "s")];
    Vec::from_iter(parts.iter().filter(|(count, _)| *count > 0).map(|(count, unit)| format!("{count} {unit}")))
        .join(" ")
}

/// The unit of amplitudes, for an axis.
pub(super) fn unit(unit: &str) -> &str {
    if unit.is_empty() { "units" } else { unit }
}

pub(super) fn note_exclusions(page: &mut Page, excluded: &[Excluded]) {
    let named = |channel: &Excluded| format!("{} ({})", channel.name, channel.reason.name().replace('_', " "));
    if !excluded.is_empty() {
        page.paragraph(&format!("Excluded: {}.", Vec::from_iter(excluded.iter().map(named)).join(", ")));
    }
}
