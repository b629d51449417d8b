//! Persyst: a `.lay` layout, and a `.dat` file of multiplexed integers.

use std::path::{Path, PathBuf};

use super::calendar::DAY_S;
use super::errors::{damaged, unsupported};
use super::fields::{self, positive};
use super::format::{Format, Open, Orphan, Parts, Signature, Verdict};
use super::marks::Clock;
use super::open_file::{Break, OpenFile, runs, whole_units};
use super::paths;
use super::sections::Sections;
use super::store::{Records, Scalar};
use crate::recording::{Channel, Header};
use crate::{ErrorCode, Limits, Result};

pub(super) const FORMAT: Format = Format {
    names: &["Persyst"],
    signature: Signature::Likely(|head| {
        head.text.as_deref().is_some_and(|text| text.trim_start().to_lowercase().starts_with("[fileinfo]"))
    }),
    extensions: &["lay"],
    without_signature: |_| Verdict::Open,
    parts: Some(Parts { header_extension: "lay", rank: 4, extensions: &[("dat", Orphan::BareSamples)] }),
    companions: |path| data_file(path, &Sections::read(path).unwrap_or_default()).into_iter().collect(),
    stands_for_recording: |_| true,
    upload: None,
    open: Open::Files(|path, options| open(path, &options.limits)),
};

const INFO: &str = "FileInfo";
/// The stamps come from a computer's clock and the samples from the amplifier's. They agree to within this share.
const CLOCK_DRIFT: f64 = 2e-4;
/// A stamp belongs to a whole sample, so it may be one off without any pause.
const STAMP_SLACK_SAMPLES: f64 = 1.5;
/// At the end of summer time a clock goes back by an hour.
const LONGEST_SETBACK_S: f64 = 3660.0;

fn open(path: &Path, limits: &Limits) -> Result<OpenFile> {
    let layout = Sections::read(path)?;
    let info = |key| layout.get(INFO, key);
    if !matches!(info("FileType").to_lowercase().as_str(), "" | "interleaved") {
        let message = "the layout's FileType is not Interleaved: it only describes another maker's file, so give that";
        return Err(ErrorCode::UnsupportedFormat.because(message));
    }
    let count = fields::count(info("WaveformCount")).filter(|&count| count > 0);
    let count = count.ok_or_else(|| damaged("WaveformCount is missing or 0"))? as usize;
    limits.check_channels(count)?;
    let rate_hz = fields::number(info("SamplingRate")).filter(positive);
    let rate_hz = rate_hz.ok_or_else(|| damaged("SamplingRate is not a number above 0"))?;
    let gain = fields::number(info("Calibration")).ok_or_else(|| damaged("Calibration is not a number"))?;
    let encoding = match fields::count(info("DataType")) {
        Some(0) => Scalar::I16.little(),
        Some(7) => Scalar::I32.little(),
        Some(_) => return Err(unsupported("Persyst files whose DataType is neither 0 nor 7")),
        None => return Err(damaged("DataType is missing, or no whole number")),
    };
    let start = if info("HeaderLength").is_empty() { Some(0) } else { fields::count(info("HeaderLength")) };
    let start = start.ok_or_else(|| damaged("HeaderLength is not a whole number"))?;

    let data_file = data_file(path, &layout);
    let source = paths::open_data(data_file.as_deref(), "File")?;
    let frame_bytes = count as u64 * encoding.width();
    let (samples, warning) = whole_units(source.len().saturating_sub(start), frame_bytes, None, "samples");
    let channel = |name: String| {
        let channel = Channel { digital_range: encoding.digital_range(), ..Channel::new(&name, rate_hz, samples) };
        channel.calibrated(gain, 0.0, Channel::MICROVOLT)
    };
    let mut header = Header::continuous("Persyst", names(&layout, count)?.into_iter().map(channel).collect());
    header.runs = runs(pauses(&layout, rate_hz), samples, 1.0 / rate_hz);
    header.mains_hz = fields::number(info("MainsFrequency")).filter(positive);
    header.warnings.extend(paths::doubt_about(path, info("File"), data_file.as_deref()).into_iter().chain(warning));

    let clock = Clock::of(&header.runs);
    let mut opened = OpenFile::new(header, Records::multiplexed(source, encoding, start, count));
    opened.time_base.start_s = fields::time_of_day_s(layout.get("Patient", "TestTime"));
    for comment in layout.lines("Comments") {
        // Its start and duration count stored samples. Two numbers for the display come before its text.
        if let [start, duration, _, _, text] = Vec::from_iter(comment.splitn(5, ','))[..]
            && let Some(start_s) = fields::number(start)
        {
            opened.marks.note(clock.time_s(start_s), fields::number(duration).unwrap_or(0.0), text);
        }
    }
    Ok(opened)
}

fn data_file(path: &Path, layout: &Sections) -> Option<PathBuf> {
    paths::companion(path, layout.get(INFO, "File"), &["dat"])
}

/// The map gives each name its place in a frame, from 1.
fn names(layout: &Sections, count: usize) -> Result<Vec<String>> {
    let mut names = vec![None; count];
    for (name, place) in layout.lines("ChannelMap").filter_map(|line| line.rsplit_once('=')) {
        let slot = fields::count(place).and_then(|place| names.get_mut((place as usize).checked_sub(1)?));
        slot.ok_or_else(|| damaged("a place in ChannelMap is not between 1 and WaveformCount"))?.get_or_insert(name);
    }
    Ok((1..).zip(names).map(|(number, name)| name.map_or_else(|| u32::to_string(&number), str::to_owned)).collect())
}

/// Some samples are stamped with their seconds since midnight. A stamp that is late, and stays so, follows a pause.
fn pauses(layout: &Sections, rate_hz: f64) -> Vec<Break> {
    let stamps = layout.pairs("SampleTimes").filter_map(|(at, time)| Some((fields::count(at)?, fields::number(time)?)));
    let mut stamps = Vec::from_iter(stamps);
    stamps.sort_by_key(|&(at, _)| at);
    let resolution_s = if stamps.iter().all(|(_, time_s)| time_s.fract() == 0.0) { 1.0 } else { 1e-3 };
    // How much longer than its samples the time between two stamps is, if that is more than rounding and drift.
    let delay_s = |(from, from_s): (u64, f64), (to, to_s): (u64, f64)| {
        let recorded_s = (to - from) as f64 / rate_hz;
        let slack_s = resolution_s + STAMP_SLACK_SAMPLES / rate_hz + CLOCK_DRIFT * recorded_s;
        let delay_s = to_s - from_s - recorded_s;
        // A clock that seems to go further back has passed midnight.
        let is_next_day = delay_s < -LONGEST_SETBACK_S;
        let delay_s = if is_next_day { (delay_s + slack_s).rem_euclid(DAY_S) - slack_s } else { delay_s };
        (delay_s.abs() > slack_s).then_some(delay_s)
    };
    let mut breaks = Vec::new();
    let Some(mut trusted) = stamps.first().copied() else { return breaks };
    let mut paused_s = 0.0;
    for (index, &stamp) in stamps.iter().enumerate().skip(1) {
        if let Some(pause_s) = delay_s(trusted, stamp) {
            if stamps.get(index + 1).is_some_and(|&next| delay_s(trusted, next).is_none()) {
                continue;
            }
            paused_s += pause_s.max(0.0);
            breaks.push(Break { at: stamp.0, resumes_s: Some(stamp.0 as f64 / rate_hz + paused_s) });
        }
        trusted = stamp;
    }
    breaks
}
