//! BIDS sidecars: channel kinds, bad channels, references, the mains frequency, filters, positions and breaks.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::errors::damaged;
use super::marks::{Clock, Marks};
use super::open_file::OpenFile;
use super::text::Table;
use super::{fields, json, paths, positions};
use crate::recording::{Channel, Header, Label};
use crate::{Result, Warning};

/// The ends of the names of BIDS tables.
const TABLES: [&str; 10] =
    ["channels", "electrodes", "events", "scans", "sessions", "participants", "samples", "physio", "stim", "beh"];

pub(super) fn is_table(path: &Path) -> bool {
    paths::extension(path) == "tsv" && paths::stem(path).rsplit('_').next().is_some_and(|end| TABLES.contains(&end))
}

/// The sidecars that apply to a recording under the inheritance principle.
#[derive(Default)]
pub(super) struct Sidecars {
    /// The most general first.
    descriptions: Vec<PathBuf>,
    channels: Option<PathBuf>,
    electrodes: Option<PathBuf>,
    events: Option<PathBuf>,
}

impl Sidecars {
    pub fn of(recording: &Path) -> Self {
        let stem = paths::stem(recording);
        let words: Vec<_> = stem.split('_').collect();
        let Some((&datatype @ ("eeg" | "ieeg"), entities)) = words.split_last().filter(|_| stem.starts_with("sub-"))
        else {
            return Self::default();
        };
        let levels = levels(recording);
        let starts = name_starts(entities);
        // Names are probed, since listing the root of a large data set for each recording would take too long.
        let applying = |ending: &str| -> Vec<_> {
            let in_folder = |folder: &PathBuf| {
                starts.iter().map(|start| folder.join(format!("{start}{ending}"))).collect::<Vec<_>>()
            };
            levels.iter().rev().flat_map(in_folder).filter(|path| path.is_file()).collect()
        };
        let in_named_space = || {
            let files = paths::list(levels.first().filter(|own| paths::name(own) == datatype)?);
            files.into_iter().find(|file| {
                let name = paths::name(file);
                let start = name.strip_suffix("_electrodes.tsv").and_then(|rest| rest.split_once("space-"));
                start.is_some_and(|(start, _)| starts.iter().any(|own| own == start))
            })
        };
        Self {
            descriptions: applying(&format!("{datatype}.json")),
            channels: applying("channels.tsv").pop(),
            events: applying("events.tsv").pop(),
            electrodes: in_named_space().or_else(|| applying("electrodes.tsv").pop()),
        }
    }

    pub fn into_files(self) -> impl Iterator<Item = PathBuf> {
        let axes = self.electrodes.as_deref().and_then(positions::coordinate_file);
        self.descriptions.into_iter().chain(self.channels).chain(self.electrodes).chain(axes).chain(self.events)
    }
}

/// How the name of a sidecar that applies may start: with any of the entities, in order. The most general come first.
fn name_starts(entities: &[&str]) -> Vec<String> {
    // Each entity doubles the names to probe, and a recording rarely has more than six.
    const MOST_ENTITIES: usize = 8;
    let mut starts = vec![String::new()];
    for entity in entities.iter().take(MOST_ENTITIES) {
        starts.extend(starts.clone().iter().map(|start| format!("{start}{entity}_")));
    }
    starts.sort_by_key(|start| start.matches('_').count());
    starts
}

/// The recording's folder and those above it, up to the root of the data set.
fn levels(recording: &Path) -> Vec<PathBuf> {
    let Ok(own) = std::path::absolute(paths::folder(recording)) else { return Vec::new() };
    let is_level = |folder: &&Path| {
        let name = paths::name(folder);
        name == "eeg" || name == "ieeg" || name.starts_with("ses-") || name.starts_with("sub-")
    };
    // Below the root there are at most a subject, a session and a data type.
    let inner = own.ancestors().take_while(is_level).count().min(3);
    own.ancestors().take(inner + 1).map(Path::to_owned).collect()
}

/// Adds what the sidecars say. One that cannot be read costs a warning, not the recording.
pub(super) fn apply(recording: &Path, opened: &mut OpenFile) {
    let OpenFile { header, marks, .. } = opened;
    let sidecars = Sidecars::of(recording);
    let mut description = serde_json::Map::new();
    for path in &sidecars.descriptions {
        if let Some(Value::Object(keys)) = or_warn(json::read(path), path, header) {
            description.extend(keys);
        }
    }
    let description = Value::Object(description);
    apply_description(&description, header);
    if let Some(path) = &sidecars.events {
        or_warn(note_events(path, header, marks), path, header);
    }
    note_epochs(&description, header, marks);
    if let Some(path) = &sidecars.channels {
        let outcome = apply_channels(path, header);
        or_warn(outcome, path, header);
    }
    if let Some(path) = &sidecars.electrodes {
        for (name, place) in or_warn(positions::read(path), path, header).unwrap_or_default() {
            named(&mut header.channels, &name).for_each(|channel| channel.position = Some(place));
        }
    }
}

fn or_warn<T>(outcome: Result<T>, path: &Path, header: &mut Header) -> Option<T> {
    let warning = |error| Warning::new("sidecar", format!("{}: {error}", paths::name(path)));
    outcome.map_err(|error| header.warnings.push(warning(error))).ok()
}

fn named<'a>(channels: &'a mut [Channel], name: &'a str) -> impl Iterator<Item = &'a mut Channel> {
    let exact = channels.iter().any(|channel| channel.name == name);
    let wanted = if exact { Label::default() } else { Label::parse(name) };
    channels.iter_mut().filter(move |channel| {
        let same_electrode = || {
            let label = Label::parse(&channel.name);
            label.electrode == wanted.electrode && label.against == wanted.against
        };
        channel.name == name
            || !exact && channel.name.eq_ignore_ascii_case(name)
            || wanted.electrode.is_some() && same_electrode()
    })
}

fn apply_description(description: &Value, header: &mut Header) {
    header.mains_hz = number(&description["PowerLineFrequency"]).filter(fields::positive).or(header.mains_hz);
    let lists = ["HardwareFilters", "SoftwareFilters"].iter().filter_map(|key| description[key].as_object());
    for (name, parameters) in lists.flatten() {
        let name = name.to_lowercase().replace(['-', '_', ' '], "");
        let is_corner = |key: &str| ["cutoff", "freq", "hz"].iter().any(|word| key.to_lowercase().contains(word));
        let mut keys = parameters.as_object().into_iter().flatten();
        let corner_hz =
            number(parameters).or_else(|| keys.find(|(key, _)| is_corner(key)).and_then(|(_, hz)| number(hz)));
        let kinds: [&[&str]; 3] = [&["highpass"], &["lowpass", "antialias"], &["notch"]];
        let filters = kinds.map(|words| corner_hz.filter(|_| words.iter().any(|word| name.contains(word))));
        header.channels.iter_mut().for_each(|channel| fields::add_filters(channel, filters));
    }
}

/// Of a list, the first: a notch is listed with its harmonics.
fn number(value: &Value) -> Option<f64> {
    let value = value.get(0).unwrap_or(value);
    value.as_f64().or_else(|| first_number(value.as_str()?))
}

fn first_number(text: &str) -> Option<f64> {
    let first = text.strip_prefix(['[', '(']).map_or(Some(text), |list| list.split(',').next())?;
    Some(fields::leading_number(first)?.0)
}

fn note_events(path: &Path, header: &Header, marks: &mut Marks) -> Result<()> {
    let table = Table::read(path)?;
    let onsets = table.column(&["onset"]).ok_or_else(|| damaged("the header has no column \"onset\""))?;
    let durations = table.column(&["duration"]);
    let [kinds, values, channels] = ["trial_type", "value", "channel"].map(|title| table.column(&[title]));
    // Events count the stored samples, unless the file's own annotations count its gaps too.
    let clock = Clock::of(if header.format.ends_with("+D") { &[] } else { &header.runs });
    for row in &table.rows {
        let Some(onset_s) = fields::number(&row[onsets]) else { continue };
        let cell = |column: Option<usize>| {
            column.map(|column| row[column].as_str()).filter(|cell| !matches!(*cell, "" | "n/a"))
        };
        let (start_s, duration_s) = clock.span_s(onset_s, cell(durations).and_then(fields::number).unwrap_or(0.0));
        // EEGLAB puts an event's name under `value`, where MNE puts its number.
        for text in cell(kinds).into_iter().chain(cell(values).filter(|value| fields::number(value).is_none())) {
            match cell(channels) {
                Some(channel) => marks.note_for_channel(start_s, duration_s, text, channel),
                None => marks.note(start_s, duration_s, text),
            }
        }
    }
    Ok(())
}

fn note_epochs(description: &Value, header: &mut Header, marks: &mut Marks) {
    let kind = description["RecordingType"].as_str().unwrap_or("").to_lowercase();
    let is_long_enough = |length_s: &f64| header.channels.iter().any(|channel| length_s * channel.rate_hz >= 2.0);
    // A file that shows its own pieces knows their length to the sample.
    if header.runs.len() > 1 || !matches!(kind.as_str(), "epoched" | "discontinuous") {
        return;
    }
    match number(&description["EpochLength"]).filter(is_long_enough).filter(|_| kind == "epoched") {
        Some(length_s) => marks.split_every(length_s, &header.runs),
        None if marks.has_breaks() => {}
        None => {
            let message = format!("the sidecar calls the recording {kind}, but nothing shows where its pieces end");
            header.warnings.push(Warning::new("sidecar", message));
        }
    }
}

fn apply_channels(path: &Path, header: &mut Header) -> Result<()> {
    let table = Table::read(path)?;
    let name = table.column(&["name"]).ok_or_else(|| damaged("the header has no column \"name\""))?;
    let mut unmatched = 0;
    for row in &table.rows {
        let cell = |column| table.column(&[column]).map_or("", |index| row[index].as_str());
        let mut filters = ["low_cutoff", "high_cutoff", "notch"].map(|column| first_number(cell(column)));
        // Early versions of the specification had the two cut-offs the other way round.
        if matches!(filters, [Some(low), Some(high), _] if low > high && high > 0.0) {
            filters.swap(0, 1);
        }
        let mut channels = named(&mut header.channels, &row[name]).peekable();
        unmatched += usize::from(channels.peek().is_none());
        for channel in channels {
            fields::state_kind(channel, cell("type"));
            fields::add_filters(channel, filters);
            if channel.unit.is_empty() && cell("units") != "n/a" {
                *channel = channel.clone().calibrated(channel.gain, channel.offset, cell("units"));
            }
            if !matches!(cell("reference"), "" | "n/a") {
                cell("reference").clone_into(&mut channel.reference);
            }
            channel.bad |= cell("status").eq_ignore_ascii_case("bad");
        }
    }
    match unmatched {
        0 => Ok(()),
        _ => Err(damaged(format!("{unmatched} of its rows name no channel of the recording"))),
    }
}
