//! BrainVision: a `.vhdr` header, a binary or text file of samples, and optional `.vmrk` markers.

mod ascii;
mod ini;
mod markers;

use std::path::{Path, PathBuf};

use ini::{Ini, split};

use super::errors::{damaged, unsupported};
use super::fields::{self, positive};
use super::format::{Format, Open, Orphan, Parts, Signature, Verdict};
use super::marks::Marks;
use super::open_file::{OpenFile, whole_units};
use super::paths;
use super::store::{Encoding, Records, Scalar, Source, Spool};
use crate::recording::{Channel, Header};
use crate::{Limits, Result, Warning};

pub(super) const FORMAT: Format = Format {
    names: &["BrainVision"],
    signature: Signature::Likely(|head| head.text.as_deref().is_some_and(matches)),
    extensions: &["vhdr", "ahdr"],
    without_signature: |_| Verdict::Open,
    parts: Some(Parts {
        header_extension: "vhdr",
        rank: 1,
        extensions: &[
            ("eeg", Orphan::BareSamples),
            ("dat", Orphan::BareSamples),
            ("seg", Orphan::Unrelated),
            ("vmrk", Orphan::Refused("BrainVision markers, and no .vhdr header of the same name lies beside them")),
        ],
    }),
    companions,
    stands_for_recording: |_| true,
    upload: None,
    open: Open::Files(|path, options| open(path, &options.limits)),
};

/// The sampling interval is written to about six figures: 3333.33 µs stands for 300 Hz.
const INTERVAL_ROUNDING: f64 = 2e-6;
const COMMON: &str = "common infos";
const BINARY: &str = "binary infos";

/// Whether `text` starts a header.
fn matches(text: &str) -> bool {
    let first = text.trim_start().lines().next().unwrap_or("").to_lowercase().replace(' ', "");
    first.starts_with("brainvision") && first.contains("headerfile")
}

fn open(path: &Path, limits: &Limits) -> Result<OpenFile> {
    let ini = Ini::read(path)?;
    let count = ini.count(COMMON, "NumberOfChannels")?.filter(|&count| count > 0);
    let count = count.ok_or_else(|| damaged("NumberOfChannels is missing or 0"))? as usize;
    limits.check_channels(count)?;
    let interval_us = fields::number(ini.get(COMMON, "SamplingInterval")).filter(positive);
    let interval_us = interval_us.ok_or_else(|| damaged("SamplingInterval is not a number above 0"))?;
    let rate_hz = fields::snapped(1e6 / interval_us, INTERVAL_ROUNDING);
    if !matches!(ini.get(COMMON, "DataType").to_uppercase().as_str(), "" | "TIMEDOMAIN") {
        return Err(unsupported("BrainVision files whose DataType is not TIMEDOMAIN"));
    }

    let found = data_file(path, &ini);
    let source = paths::open_data(found.as_deref(), "DataFile")?;
    let is_v_amp = paths::extension(path) == "ahdr";
    let (store, samples, warning) = open_samples(source, &ini, count, is_v_amp)?;
    let channel = |number| channel(&ini, number, Channel::new("", rate_hz, samples), store.encoding);
    let mut channels = (1..=count).map(channel).collect::<Result<Vec<_>>>()?;
    add_recorder_filters(&ini.comment, &mut channels);
    let mut header = Header::continuous("BrainVision", channels);
    header.warnings.extend(paths::doubt_about(path, ini.get(COMMON, "DataFile"), found.as_deref()));
    header.warnings.extend(warning);
    let mut opened = OpenFile::new(header, store);
    match marker_file(path, &ini).map(|markers| Ini::read(&markers)) {
        Some(Ok(markers)) => markers::apply(&markers, rate_hz, samples, &mut opened),
        None if ini.get(COMMON, "MarkerFile").is_empty() => {}
        _ => {
            let message = "the marker file cannot be read, so pauses go unseen";
            opened.header.warnings.push(Warning::new("no_markers", message));
        }
    }
    let is_segmented = !ini.get(COMMON, "SegmentationType").eq_ignore_ascii_case("NOTSEGMENTED");
    if let Some(points) =
        ini.count(COMMON, "SegmentDataPoints")?.filter(|&points| is_segmented && (2..samples).contains(&points))
    {
        let mut segments = Marks::default();
        segments.split_every(points as f64 / rate_hz, &opened.header.runs);
        opened.header.runs = segments.apply(&opened.header.runs, rate_hz)?.kept.iter().map(|piece| piece.run).collect();
    }
    Ok(opened)
}

fn companions(path: &Path) -> Vec<PathBuf> {
    let ini = Ini::read(path).unwrap_or_default();
    data_file(path, &ini).into_iter().chain(marker_file(path, &ini)).collect()
}

fn data_file(path: &Path, ini: &Ini) -> Option<PathBuf> {
    paths::companion(path, &ini.get(COMMON, "DataFile").replace("$b", &paths::stem(path)), &["eeg", "dat"])
}

fn marker_file(path: &Path, ini: &Ini) -> Option<PathBuf> {
    paths::companion(path, &ini.get(COMMON, "MarkerFile").replace("$b", &paths::stem(path)), &["vmrk", "amrk"])
}

/// The samples, how many each channel has, and a warning if the header disagrees.
fn open_samples(source: Source, ini: &Ini, count: usize, is_v_amp: bool) -> Result<(Records, u64, Option<Warning>)> {
    let vectorised = match ini.get(COMMON, "DataOrientation").to_uppercase().as_str() {
        "" | "MULTIPLEXED" => false,
        "VECTORIZED" => true,
        _ => return Err(damaged("DataOrientation is neither MULTIPLEXED nor VECTORIZED")),
    };
    let size = |key| Ok::<_, crate::Error>(ini.count(BINARY, key)?.unwrap_or(0));
    let (source, encoding, start, trailer) = match ini.get(COMMON, "DataFormat").to_uppercase().as_str() {
        "ASCII" => (ascii::decode(&source, ini, count, vectorised)?, Spool::ENCODING, 0, 0),
        "" | "BINARY" if size("SegmentHeaderSize")? + size("ChannelOffset")? > 0 => {
            return Err(unsupported("BrainVision files with a SegmentHeaderSize or ChannelOffset"));
        }
        "" | "BINARY" => (source, binary_encoding(ini)?, size("DataOffset")?, size("TrailerSize")?),
        _ => return Err(damaged("DataFormat is neither BINARY nor ASCII")),
    };
    let declared = ini.count(COMMON, "DataPoints")?.filter(|&points| points > 0);
    let bytes = source.len().saturating_sub(start + trailer);
    // A V-Amp stores one value more in each frame. Under another extension, only the file's length can show that.
    let fits = |values: usize| {
        let frame_bytes = values as u64 * encoding.width();
        bytes % frame_bytes == 0 && declared.is_none_or(|declared| declared == bytes / frame_bytes)
    };
    let is_only_fit = |values, other| fits(values) && !fits(other);
    let has_extra = match is_v_amp {
        true => !is_only_fit(count, count + 1),
        false => ini.title.to_lowercase().contains("v-amp") && is_only_fit(count + 1, count),
    };
    let count = count + usize::from(has_extra && encoding != Spool::ENCODING);
    let frame_bytes = count as u64 * encoding.width();
    let (samples, warning) = whole_units(bytes, frame_bytes, declared, "samples");
    if !vectorised {
        return Ok((Records::multiplexed(source, encoding, start, count), samples, warning));
    }
    // Each channel starts where the one before ends, so a wrong length would mix them up.
    let held = bytes / frame_bytes;
    let stride = if encoding == Spool::ENCODING { held } else { declared.unwrap_or(held) };
    if stride > held || declared.is_none() && bytes % frame_bytes != 0 {
        return Err(damaged("the vectorised data file's length does not fit NumberOfChannels and DataPoints"));
    }
    Ok((Records::uniform(source, encoding, start, count, stride), samples, warning))
}

fn binary_encoding(ini: &Ini) -> Result<Encoding> {
    let scalar = match ini.get(BINARY, "BinaryFormat").to_uppercase().as_str() {
        "" | "INT_16" => Scalar::I16,
        "UINT_16" => Scalar::U16,
        "INT_32" => Scalar::I32,
        "IEEE_FLOAT_32" => return Ok(Scalar::F32.little()),
        _ => return Err(damaged("BinaryFormat is not INT_16, UINT_16, INT_32 or IEEE_FLOAT_32")),
    };
    Ok(Encoding { scalar, big_endian: ini.get(BINARY, "UseBigEndianOrder").eq_ignore_ascii_case("yes") })
}

fn channel(ini: &Ini, number: usize, blank: Channel, encoding: Encoding) -> Result<Channel> {
    let key = format!("Ch{number}");
    let [name, reference, resolution, unit, after_unit] = split(ini.get("channel infos", &key));
    // A decimal comma spills the resolution into the unit's field.
    let (resolution, unit) = match unit.parse::<u64>() {
        Ok(_) => (format!("{resolution}.{unit}"), after_unit),
        Err(_) => (resolution.to_owned(), unit),
    };
    let gain = if resolution.is_empty() { Some(1.0) } else { fields::number(&resolution) };
    let gain = gain.ok_or_else(|| damaged(format!("the resolution of {key} is not a number")))?;
    // The format writes a comma in a name as `\1`.
    let name = if name.is_empty() { number.to_string() } else { name.replace("\\1", ",") };
    let position = match split(ini.get("coordinates", &key)).map(fields::number) {
        [Some(radius), Some(theta), Some(phi)] => {
            let (sin_theta, cos_theta) = theta.to_radians().sin_cos();
            let (sin_phi, cos_phi) = phi.to_radians().sin_cos();
            Some([sin_theta * cos_phi, sin_theta * sin_phi, cos_theta].map(|part| part * radius))
        }
        _ => None,
    };
    let channel =
        Channel { name, reference: reference.to_owned(), position, digital_range: encoding.digital_range(), ..blank };
    Ok(channel.calibrated(gain, 0.0, if unit.is_empty() { Channel::MICROVOLT } else { unit }))
}

/// The Recorder lists the amplifier's filters and its own in tables, in the comment.
fn add_recorder_filters(comment: &str, channels: &mut [Channel]) {
    let mut titles = Vec::new();
    for line in comment.lines() {
        let cells: Vec<_> =
            line.split("  ").flat_map(|cell| cell.split('\t')).map(str::trim).filter(|cell| !cell.is_empty()).collect();
        let number = cells.first().and_then(|first| first.parse::<usize>().ok());
        let Some(channel) = number.and_then(|number| channels.get_mut(number.checked_sub(1)?)) else {
            titles = if line.starts_with('#') { cells } else { Vec::new() };
            continue;
        };
        let corner_hz = |name| {
            let (title, cell) = titles.iter().zip(&cells).find(|(title, _)| title.starts_with(name))?;
            fields::number(cell).map(|value| if title.contains("[s]") { fields::corner_hz(value) } else { value })
        };
        fields::add_filters(channel, ["Low Cutoff", "High Cutoff", "Notch"].map(corner_hz));
    }
}
