//! How recordings were made and analysed. Exponents can be compared only where these agree.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::Warning;
use crate::result::Source;
use crate::settings::{PresetOption, Settings};
use crate::spelling::flag;
use crate::text::listed;
use crate::text::trimmed;

/// Shown for a filter that the header does not mention. That is not the same as "none".
const UNSTATED: &str = "unstated";

/// Version 1 of the cohort JSON has these keys for every whole-recording preset, whether or not it takes the option.
const LISTED_BY_VERSION_1: [PresetOption; 9] = [
    PresetOption::NativeRate,
    PresetOption::FitRange,
    PresetOption::Order,
    PresetOption::Overlap,
    PresetOption::BothEnds,
    PresetOption::NoIntegrate,
    PresetOption::Average,
    PresetOption::Band,
    PresetOption::RemoveAlpha,
];
/// Numbers this close count as equal, since a rate worked out from a time column is only nearly round. It still tells
/// 1,000 Hz from 1,001.
const RELATIVE_SLACK: f64 = 5e-4;

/// The values that occur among some recordings, by the condition's name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Conditions(BTreeMap<String, Vec<Value>>);

impl Conditions {
    pub(super) fn of(settings: &Settings, source: &Source) -> Self {
        let mut found = vec![
            ("preset", json!(settings.preset)),
            ("rate_hz", json!(source.rate_hz)),
            ("high_pass_hz", json!(source.high_pass_hz)),
            ("low_pass_hz", json!(source.low_pass_hz)),
            ("source_notch_hz", json!(source.notch_hz)),
            ("channels", json!(source.channels)),
            ("reference", json!(settings.reference)),
            ("montage", json!(settings.montage)),
            ("notch_hz", json!(settings.notch_hz)),
        ];
        let description = settings.preset.description();
        let always_listed = if description.has_epochs() { &[][..] } else { &LISTED_BY_VERSION_1 };
        let fields = json!(settings);
        let options = description.options.iter().chain(always_listed).filter(|option| !option.only_adds_figures());
        found.extend(options.map(|option| (option.name(), fields[option.name()].clone())));
        Self(found.into_iter().map(|(name, value)| (name.to_owned(), vec![value])).collect())
    }

    /// The names of the conditions in which `self` has a value that `known` lacks. One that `known` does not list is
    /// passed over.
    pub(super) fn beyond<'a>(&'a self, known: &'a Self) -> impl Iterator<Item = &'a str> {
        let is_new = |(name, values): &(&String, &Vec<Value>)| {
            known.0.get(*name).is_some_and(|known| values.iter().any(|value| !is_among(value, known)))
        };
        self.0.iter().filter(is_new).map(|(name, _)| name.as_str())
    }

    /// Warns of each condition that differs between the groups, or within them. Each group comes with its label.
    pub(super) fn contrast([(control_label, first), (case_label, second)]: [(&str, &Self); 2]) -> Vec<Warning> {
        let warn = |(name, values): (&String, &Vec<Value>)| {
            let title = title(name);
            let [ours, theirs] = [first, second].map(|conditions| conditions.in_words(name));
            if first.beyond(second).chain(second.beyond(first)).any(|differing| differing == name) {
                // Lists are given in brief, and may differ only in what that leaves out.
                let in_full = || [first, second].map(|conditions| conditions.in_full(name));
                let [ours, theirs] = if ours == theirs { in_full() } else { [ours, theirs] };
                let message = format!(
                    "the groups differ in {title}, which can separate them by itself: {ours} in {:?}, {theirs} in {:?}",
                    control_label, case_label
                );
                return Some(Warning::new("groups_differ", message));
            }
            let message = format!("the recordings of each group differ in {title}: {ours}");
            (values.len() > 1).then(|| Warning::new("mixed_conditions", message))
        };
        first.0.iter().filter_map(warn).collect()
    }

    /// Every condition's name, with its name in plain words.
    pub fn titles(&self) -> impl Iterator<Item = (&str, String)> {
        self.0.keys().map(|name| (name.as_str(), title(name)))
    }

    fn in_full(&self, name: &str) -> String {
        listed(self.0.get(name).map_or(&[][..], Vec::as_slice))
    }

    /// The values of one condition in plain words.
    pub fn in_words(&self, name: &str) -> String {
        let unit = [("_hz", " Hz"), ("_s", " s")].iter().find(|(ending, _)| name.ends_with(ending));
        let unit = unit.map_or("", |(_, unit)| unit);
        let is_from_header = matches!(name, "high_pass_hz" | "low_pass_hz" | "source_notch_hz");
        let words =
            |value: &Value| if is_from_header && value.is_null() { UNSTATED.to_owned() } else { in_words(value, unit) };
        listed(&Vec::from_iter(self.0.get(name).into_iter().flatten().map(words)))
    }
}

impl FromIterator<Self> for Conditions {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        let mut all = Self::default();
        for (name, values) in parts.into_iter().flat_map(|part| part.0) {
            let known = all.0.entry(name).or_default();
            for value in values {
                if !is_among(&value, known) {
                    known.push(value);
                }
            }
        }
        all
    }
}

fn is_among(value: &Value, known: &[Value]) -> bool {
    known.iter().any(|known| match (known, value) {
        // Window sizes may be given in any order, and more than once.
        (Value::Array(known), Value::Array(values)) => {
            values.iter().all(|value| known.contains(value)) && known.iter().all(|known| values.contains(known))
        }
        _ => match (known.as_f64(), value.as_f64()) {
            (Some(known), Some(value)) => (known - value).abs() <= RELATIVE_SLACK * known.abs(),
            _ => known == value,
        },
    })
}

pub(super) fn title(name: &str) -> String {
    match name {
        "preset" | "reference" | "montage" => name,
        "rate_hz" => "sample rate",
        "high_pass_hz" => "high-pass filter",
        "low_pass_hz" => "low-pass filter",
        "source_notch_hz" => "notch filter",
        "channels" => "channel count",
        "epoch_s" => "epoch length",
        field => return flag(field),
    }
    .to_owned()
}

fn in_words(value: &Value, unit: &str) -> String {
    match value {
        Value::Null => "none".to_owned(),
        Value::Bool(is_on) => if *is_on { "on" } else { "off" }.to_owned(),
        Value::Number(number) => format!("{}{unit}", trimmed(number.as_f64().unwrap_or_default())),
        Value::String(text) => text.clone(),
        Value::Array(values) => match &values[..] {
            [] => "the default".to_owned(),
            [only] => in_words(only, unit),
            [first, between @ .., last] => {
                let count = if between.is_empty() { String::new() } else { format!("{} from ", values.len()) };
                format!("{count}{} to {}", in_words(first, ""), in_words(last, unit))
            }
        },
        Value::Object(_) => value.to_string(),
    }
}
