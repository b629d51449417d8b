//! What the reports of a recording share, whatever the preset.

use serde_json::Value;

use super::page::Page;
use super::scalp::Layout;
use super::{per_channel, sleep, two_region};
use crate::analysis::description::PerChannel;
use crate::recording::Recording;
use crate::result::{Analysis, Excluded, Figures};
use crate::settings::{Preset, Reference, Settings};
use crate::spelling;
use crate::text::listed;
use crate::text::{counted, trimmed};
use crate::{Analyzer, Result, Warning};

/// A recording, and all that is needed to analyse and draw it.
pub(crate) struct Subject<'a> {
    pub id: &'a str,
    pub recording: &'a dyn Recording,
    pub settings: &'a Settings,
    pub analyzer: &'a Analyzer,
    /// Electrode positions that take the place of the recording's own.
    pub positions: Option<&'a [(String, [f64; 3])]>,
}

/// Analyses a recording, and returns its page and the warnings on it.
pub(crate) fn page(subject: &Subject<'_>) -> Result<(String, Vec<Warning>)> {
    let mut analysis = match subject.settings.preset.has_epochs() {
        true => two_region::analyze(subject)?,
        false => {
            let settings = Settings { curves: true, ..subject.settings.clone() };
            subject.analyzer.analyze(subject.id, subject.recording, &settings)?
        }
    };
    let channels = &subject.recording.header().channels;
    let is_chosen = |index: &u32| analysis.left_out.iter().all(|signal| signal.index != *index);
    let chosen: Vec<u32> = (0..channels.len() as u32).filter(is_chosen).collect();
    let layout = Layout::new(channels, &chosen, subject.positions);
    if layout.is_empty() && subject.positions.is_some() {
        analysis.warnings.push(Warning::new("positions_unmatched", "--positions places none of the channels"));
    }

    let mut page = Page::new(subject.id, &method(analysis.settings.preset));
    page.warnings(&analysis.warnings);
    page.settings(facts(&analysis));
    page.picker("channel", chosen.iter().map(|&index| (index, channels[index as usize].name.as_str())));
    match &analysis.figures {
        Figures::TwoRegion(figures) | Figures::TwoRegion2005(figures) => {
            two_region::draw(&mut page, subject, &analysis, figures, &layout)?;
        }
        Figures::Classic(figures) | Figures::Envelope(figures) => {
            per_channel::draw(&mut page, &analysis, &figures.by_channel(), &layout);
        }
        Figures::LongRange(figures) => per_channel::draw(&mut page, &analysis, &figures.by_channel(), &layout),
        Figures::Sleep(figures) => sleep::draw(&mut page, &analysis, figures),
    }
    Ok((page.finish(), analysis.warnings))
}

/// A preset's name, method and source.
pub(super) fn method(preset: Preset) -> String {
    format!("{preset} · {}", preset.description().about)
}

fn facts(analysis: &Analysis) -> [(&'static str, String); 8] {
    let source = &analysis.source;
    let resampled = match source.analysis_rate_hz == source.rate_hz {
        true => String::new(),
        false => format!(", analysed at {} Hz", trimmed(source.analysis_rate_hz)),
    };
    let filters = [("high-pass", source.high_pass_hz), ("low-pass", source.low_pass_hz), ("notch", source.notch_hz)];
    let filters =
        Vec::from_iter(filters.iter().filter_map(|(name, hertz)| Some(format!("{name} {} Hz", trimmed((*hertz)?)))));
    let reference = match &analysis.settings.reference {
        Reference::Average => "the average of the channels in use",
        Reference::Channel(name) => name,
        Reference::Auto | Reference::None => "the recording's own",
    };
    [
        ("Recording", format!("{}, {}", counted(source.channels as usize, "channel"), duration(source.duration_s))),
        ("Format", source.format.clone()),
        ("Sample rate", format!("{} Hz{resampled}", trimmed(source.rate_hz))),
        ("Filters", if filters.is_empty() { "none stated".to_owned() } else { filters.join(", ") }),
        ("Reference", reference.to_owned()),
        ("Left out", listed(&Vec::from_iter(analysis.left_out.iter().map(|signal| &signal.name)))),
        ("Options", options(&analysis.settings)),
        ("Back end", analysis.backend.name().to_uppercase().replace("MIXED", "GPU and CPU")),
    ]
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
            _ => Some(word(value)).filter(|word| !word.is_empty()).map(|word| format!("{flag} {word}")),
        }
    };
    Vec::from_iter(fields.iter().filter_map(flag)).join(" ")
}

/// `62 s`, `3 min 2 s`, `8 h 15 min 30 s`.
pub(super) fn duration(seconds: f64) -> String {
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
