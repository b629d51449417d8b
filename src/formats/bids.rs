//! BIDS sidecars: channel kinds, bad channels, the mains frequency, filters and positions.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::errors::damaged;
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
            electrodes: in_named_space().or_else(|| applying("electrodes.tsv").pop()),
        }
    }

    pub fn into_files(self) -> impl Iterator<Item = PathBuf> {
        let axes = self.electrodes.as_deref().and_then(positions::coordinate_file);
        self.descriptions.into_iter().chain(self.channels).chain(self.electrodes).chain(axes)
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
pub(super) fn apply(recording: &Path, header: &mut Header) {
    let sidecars = Sidecars::of(recording);
    let mut description = serde_json::Map::new();
    for path in &sidecars.descriptions {
        if let Some(Value::Object(keys)) = or_warn(json::read(path), path, header) {
            description.extend(keys);
        }
    }
    apply_description(&Value::Object(description), header);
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

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| Some(fields::leading_number(value.as_str()?)?.0))
}

fn apply_channels(path: &Path, header: &mut Header) -> Result<()> {
    let table = Table::read(path)?;
    let name = table.column(&["name"]).ok_or_else(|| damaged("the header has no column \"name\""))?;
    let mut unmatched = 0;
    for row in &table.rows {
        let cell = |column| table.column(&[column]).map_or("", |index| row[index].as_str());
        let mut filters = ["low_cutoff", "high_cutoff", "notch"].map(|column| fields::number(cell(column)));
        // Early versions of the specification had the two cut-offs the other way round.
        if matches!(filters, [Some(low), Some(high), _] if low > high && high > 0.0) {
            filters.swap(0, 1);
        }
        let mut channels = named(&mut header.channels, &row[name]).peekable();
        unmatched += usize::from(channels.peek().is_none());
        for channel in channels {
            fields::state_kind(channel, cell("type"));
            fields::add_filters(channel, filters);
            channel.bad |= cell("status").eq_ignore_ascii_case("bad");
        }
    }
    match unmatched {
        0 => Ok(()),
        _ => Err(damaged(format!("{unmatched} of its rows name no channel of the recording"))),
    }
}
