//! EGI's MFF: a folder of binary signal files, and XML files that describe them. `subject.xml` is never opened.

mod signal;

use std::collections::BTreeSet;
use std::path::Path;

use roxmltree::Node;
use signal::SignalFile;

use super::errors::damaged;
use super::format::{Format, Open, Signature, Verdict};
use super::marks::{Clock, Marks};
use super::open_file::{Break, OpenFile, runs};
use super::store::{SideBySide, Source};
use super::{calendar, egi, fields, lines, paths, xml};
use crate::recording::{Channel, ChannelKind, Header, Label, Run};
use crate::{ErrorCode, Limits, Result, Warning};

pub(super) const FORMAT: Format = Format {
    names: &["MFF"],
    signature: Signature::Folder(|path| paths::extension(path) == "mff" || path.join("signal1.bin").is_file()),
    extensions: &["mff"],
    without_signature: |_| Verdict::Undecided,
    parts: None,
    companions: |folder| paths::list(folder).into_iter().filter(|file| file.is_file()).collect(),
    stands_for_recording: |_| true,
    upload: None,
    open: Open::Files(|path, options| open(path, &options.limits)),
};

/// Times in nanoseconds make an epoch seem 1,000 times as long as its samples. This lies midway, as a ratio.
const NANOSECOND_RATIO: f64 = 30.0;

fn open(folder: &Path, limits: &Limits) -> Result<OpenFile> {
    let mut header = Header { format: "EGI MFF".to_owned(), ..Header::default() };
    let mut store = SideBySide::default();
    let mut marks = Marks::default();
    for number in 1.. {
        let name = format!("signal{number}.bin");
        if !folder.join(&name).exists() {
            break;
        }
        let file = Source::open(&folder.join(&name)).and_then(|source| SignalFile::open(&source, limits));
        let file = match file.map_err(|error| error.within(&name)) {
            // Net Station's physiology blocks do not always add up, which is no reason to lose the EEG.
            Err(error) if number > 1 && error.code == ErrorCode::DamagedFile => {
                header
                    .warnings
                    .push(Warning::new("physiology", format!("{}; its signals are left out", error.message)));
                continue;
            }
            file => file?,
        };
        let channels = channels(folder, number, &file)?;
        if number == 1 {
            header.runs = read_runs(folder, &file, &mut marks)?;
        }
        if file.cut_short {
            header.warnings.push(Warning::new("truncated", format!("{name} is cut short; its whole blocks are read")));
        }
        store.push(channels.len(), file.store);
        header.channels.extend(channels);
        limits.check_channels(header.channels.len())?;
    }
    if header.channels.is_empty() {
        return Err(damaged("the folder has no signal1.bin"));
    }
    let mut opened = OpenFile::new(header, store);
    opened.marks = marks;
    // Only a hypnogram needs the time, so a fault here costs nothing else.
    if let Ok(Some(start)) = with_xml(folder, "info.xml", |info| xml::text(info, "recordTime").to_owned()) {
        opened.time_base.start_s = fields::time_of_day_s(&start);
        opened.time_base.day = calendar::days(&start).first().copied();
    }
    Ok(opened)
}

/// What `read` makes of an XML file in the folder, if that file is there.
fn with_xml<T>(folder: &Path, name: &str, read: impl FnOnce(Node<'_, '_>) -> T) -> Result<Option<T>> {
    let path = folder.join(name);
    if !path.exists() {
        return Ok(None);
    }
    let outcome = lines::read_whole(&path).and_then(|text| Ok(read(xml::parse(&text)?.root_element())));
    outcome.map(Some).map_err(|error| error.within(name))
}

/// The channel that an XML file gives this number to, counting from `first`.
fn numbered(channels: &mut [Channel], number: Option<f64>, first: f64) -> Option<&mut Channel> {
    channels.get_mut(fields::whole(number? - first)? as usize)
}

fn channels(folder: &Path, number: usize, file: &SignalFile) -> Result<Vec<Channel>> {
    let sensor = |(index, &rate_hz): (usize, &u64)| {
        let channel = Channel::new(&format!("E{}", index + 1), rate_hz as f64, file.samples(index));
        Channel { kind: ChannelKind::Eeg, ..channel }.calibrated(1.0, 0.0, Channel::MICROVOLT)
    };
    let mut channels: Vec<_> = file.rates_hz.iter().enumerate().map(sensor).collect();
    let is_physiology = with_xml(folder, &format!("info{number}.xml"), |info| {
        calibrate(info, &mut channels);
        mark_bad(info, &mut channels);
        xml::all(info, "PNSData").next().is_some()
    })?;
    if is_physiology.unwrap_or(number > 1) {
        for (index, channel) in channels.iter_mut().enumerate() {
            (channel.name, channel.kind) = (format!("PNS {}", index + 1), ChannelKind::Other);
        }
        with_xml(folder, "pnsSet.xml", |set| name_physiology(set, &mut channels))?;
    } else {
        with_xml(folder, "coordinates.xml", |layout| place_sensors(layout, &mut channels))?;
        for name in ["coordinates.xml", "sensorLayout.xml"] {
            with_xml(folder, name, |layout| name_sensors(layout, &mut channels))?;
        }
        egi::mark_vertex_reference(&mut channels, &file.store)?;
    }
    Ok(channels)
}

fn calibrate(info: Node<'_, '_>, channels: &mut [Channel]) {
    let gains = xml::all(info, "calibration").find(|calibration| xml::text(*calibration, "type") == "GCAL");
    for entry in gains.into_iter().flat_map(|gains| xml::all(gains, "ch")) {
        let channel = numbered(channels, entry.attribute("n").and_then(fields::number), 1.0);
        if let Some((channel, gain)) = channel.zip(entry.text().and_then(fields::number)) {
            channel.gain = gain;
        }
    }
    for filter in xml::all(info, "filter") {
        let corner_hz = fields::leading_number(xml::text(filter, "cutoffFrequency")).map(|(hz, _)| hz);
        let is_kind = |kind| xml::text(filter, "type").eq_ignore_ascii_case(kind);
        let filters = ["highpass", "lowpass", "notch"].map(|kind| corner_hz.filter(|_| is_kind(kind)));
        channels.iter_mut().for_each(|channel| fields::add_filters(channel, filters));
    }
}

fn mark_bad(info: Node<'_, '_>, channels: &mut [Channel]) {
    let lists = xml::all(info, "channels").filter(|list| list.attribute("exclusion") == Some("badChannels"));
    for number in lists.filter_map(|list| list.text()).flat_map(|list| list.split([' ', ',', '\n', '\t'])) {
        if let Some(channel) = numbered(channels, fields::number(number), 1.0) {
            channel.bad = true;
        }
    }
}

/// Type 0 is an electrode and 1 the reference; the rest are landmarks.
fn electrodes<'a, 'input>(layout: Node<'a, 'input>) -> impl Iterator<Item = Node<'a, 'input>> {
    xml::all(layout, "sensor").filter(|sensor| matches!(xml::text(*sensor, "type"), "0" | "1"))
}

fn name_sensors(layout: Node<'_, '_>, channels: &mut [Channel]) {
    for sensor in electrodes(layout) {
        let name = xml::text(sensor, "name");
        // Whether the vertex still is the reference shows in its samples, not in its name.
        let is_vertex = xml::text(sensor, "type") == "1" && Label::parse(name).kind == ChannelKind::Reference;
        let channel = numbered(channels, xml::number(sensor, "number"), 1.0);
        if let Some(channel) = channel.filter(|_| name.contains(char::is_alphabetic) && !is_vertex) {
            (channel.name, channel.kind) = (name.to_owned(), ChannelKind::Unknown);
            // Every socket has this type, so it is no statement about an ear.
            if Label::parse(name).kind != ChannelKind::Reference {
                fields::state_kind(channel, "EEG");
            }
        }
    }
}

fn place_sensors(layout: Node<'_, '_>, channels: &mut [Channel]) {
    for sensor in electrodes(layout) {
        let channel = numbered(channels, xml::number(sensor, "number"), 1.0);
        if let (Some(channel), [Some(x), Some(y), Some(z)]) =
            (channel, ["x", "y", "z"].map(|axis| xml::number(sensor, axis)))
        {
            channel.position = Some([x, y, z]);
        }
    }
}

/// The file holds the set's sensors in their order. Their numbers are sockets, and may have holes.
fn name_physiology(set: Node<'_, '_>, channels: &mut [Channel]) {
    for (sensor, channel) in xml::all(set, "sensor").zip(channels) {
        let name = xml::text(sensor, "name");
        let kind =
            Some(Label::parse(name).kind).filter(|kind| !matches!(kind, ChannelKind::Unknown | ChannelKind::Eeg));
        let named = Channel { name: name.to_owned(), kind: kind.unwrap_or(ChannelKind::Other), ..channel.clone() };
        *channel = named.calibrated(channel.gain, 0.0, xml::text(sensor, "unit"));
        fields::add_filters(channel, ["highpass", "lowpass", "notch"].map(|filter| xml::number(sensor, filter)));
    }
}

/// An MFF epoch is a stretch between pauses or, in a file with categories, a segment around an event.
fn read_runs(folder: &Path, file: &SignalFile, marks: &mut Marks) -> Result<Vec<Run>> {
    let epoch = |epoch: Node<'_, '_>| {
        let [begin, end, block] = ["beginTime", "endTime", "firstBlock"].map(|name| xml::number(epoch, name));
        Some((*file.block_starts.get(fields::whole(block? - 1.0)? as usize)?, begin?, end?))
    };
    let epochs = with_xml(folder, "epochs.xml", |list| xml::all(list, "epoch").filter_map(epoch).collect::<Vec<_>>())?;
    let mut epochs = epochs.unwrap_or_default();
    epochs.sort_by_key(|&(at, ..)| at);
    let frame_s = 1.0 / file.frame_rate_hz as f64;
    let segmented = folder.join("categories.xml").exists();
    let mut breaks = Vec::new();
    if let [(_, origin, end), (second, ..), ..] = epochs[..] {
        // Times are in microseconds, or in nanoseconds in early files; the first epoch's length tells which.
        let tick_s = if (end - origin) * 1e-6 > NANOSECOND_RATIO * second as f64 * frame_s { 1e-9 } else { 1e-6 };
        for (&(_, _, previous_end), &(at, begin, _)) in epochs.iter().zip(&epochs[1..]) {
            if segmented || (begin - previous_end).abs() * tick_s > frame_s / 2.0 {
                breaks.push(Break { at, resumes_s: Some((begin - origin) * tick_s) });
            }
        }
    }
    let runs = runs(breaks, file.store.frames(), frame_s);
    let rejected = with_xml(folder, "categories.xml", |categories| {
        let bad = xml::all(categories, "seg").filter(|segment| segment.attribute("status") == Some("bad"));
        BTreeSet::from_iter(bad.filter_map(|segment| xml::number(segment, "beginTime")).map(f64::to_bits))
    });
    let (rejected, clock) = (rejected?.unwrap_or_default(), Clock::of(&runs));
    for (index, &(at, ..)) in epochs.iter().enumerate().filter(|(_, epoch)| rejected.contains(&epoch.1.to_bits())) {
        let end = epochs.get(index + 1).map_or(file.store.frames(), |next| next.0);
        let (start_s, duration_s) = clock.span_s(at as f64 * frame_s, (end - at) as f64 * frame_s);
        marks.leave_out(start_s..start_s + duration_s);
    }
    Ok(runs)
}
