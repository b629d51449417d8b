//! EEGLAB `.set` files, with their samples inside or in an `.fdt` file.

use std::path::{Path, PathBuf};

use super::content::Content;
use super::errors::damaged;
use super::marks::Marks;
use super::mat::{Array, StoredNumbers, Variables};
use super::open_file::{Break, OpenFile, runs, whole_units};
use super::store::{Allowance, Records, Scalar};
use super::{egi, fields, gzip, paths, positions};
use crate::recording::{Channel, Header};
use crate::{ErrorCode, Limits, Result};

/// The fields of EEGLAB's `EEG` structure that matter here.
pub(super) struct Dataset {
    data: Array,
    nbchan: Option<Array>,
    pnts: Option<Array>,
    trials: Option<Array>,
    srate: Option<Array>,
    chanlocs: Option<Array>,
    chaninfo: Option<Array>,
    event: Option<Array>,
}

impl Dataset {
    /// The fields are those of one variable `EEG` or, since 2021, variables of their own.
    pub fn find(variables: &Variables, allowance: &Allowance) -> Result<Option<Self>> {
        let names = ["EEG", "data", "nbchan", "pnts", "trials", "srate", "chanlocs", "chaninfo", "event"];
        if variables.get("EEG").or(variables.get("nbchan")).is_none() {
            return Ok(None);
        }
        let mut found = variables.named(names, allowance)?;
        if let Some(whole) = &found[0] {
            found = whole.fields(names)?;
        }
        let [_, Some(data), nbchan @ Some(_), pnts, trials, srate, chanlocs, chaninfo, event] = found else {
            return Ok(None);
        };
        Ok(Some(Self { data, nbchan, pnts, trials, srate, chanlocs, chaninfo, event }))
    }

    pub fn data_file(&self, path: &Path) -> Option<PathBuf> {
        paths::companion(path, &self.data.text()?, &["fdt"])
    }
}

pub(super) fn open(set: &Dataset, content: &Content, limits: &Limits) -> Result<OpenFile> {
    let count = |field, name| {
        let count = number(field).and_then(fields::whole).filter(|&count| count > 0);
        count.ok_or_else(|| damaged(format!("the field {name} is not a whole number above 0")))
    };
    let channel_count = count(&set.nbchan, "nbchan")? as usize;
    let points = count(&set.pnts, "pnts")?;
    let declared = points.saturating_mul(count(&set.trials, "trials").unwrap_or(1));
    let rate_hz = number(&set.srate).filter(fields::positive);
    let rate_hz = rate_hz.ok_or_else(|| damaged("the field srate is not a number above 0"))?;
    limits.check_channels(channel_count)?;

    let path = content.path.map(gzip::plain_name);
    let data_file = path.as_ref().and_then(|path| set.data_file(path));
    let StoredNumbers { source, encoding, bytes } = match set.data.numbers(content.allowance)? {
        Some(numbers) if set.data.shape.first() == Some(&(channel_count as u64)) => numbers,
        None if set.data.text().is_some() && content.path.is_none() => {
            let message = "the set's samples are in a file of their own, and an upload is one file";
            return Err(ErrorCode::UnsupportedFormat.because(message));
        }
        None if set.data.text().is_some() => {
            let source = paths::open_data(data_file.as_deref(), "the field data")?;
            StoredNumbers { bytes: 0..source.len(), source, encoding: Scalar::F32.little() }
        }
        _ => return Err(damaged("the field data is neither a file's name nor an array with nbchan rows")),
    };
    let frame_bytes = channel_count as u64 * encoding.width();
    let (samples, warning) = whole_units(bytes.end - bytes.start, frame_bytes, Some(declared), "samples");
    // Early versions wrote the transpose, to a `.dat` file.
    let store = match data_file.as_ref().is_some_and(|file| paths::extension(file) == "dat") {
        false => Records::multiplexed(source, encoding, bytes.start, channel_count),
        true if samples == declared => Records::uniform(source, encoding, 0, channel_count, samples),
        true => return Err(damaged("the data file is shorter than nbchan and pnts need")),
    };

    let blank =
        |number: usize| Channel::new(&number.to_string(), rate_hz, samples).calibrated(1.0, 0.0, Channel::MICROVOLT);
    let mut channels: Vec<_> = (1..=channel_count).map(blank).collect();
    describe_channels(set, &mut channels)?;
    egi::mark_vertex_reference(&mut channels, &store)?;
    let mut header = Header::continuous("EEGLAB", channels);
    let trial_starts = (1..samples.div_ceil(points)).map(|trial| Break { at: trial * points, resumes_s: None });
    header.runs = runs(trial_starts, samples, 1.0 / rate_hz);
    let named = set.data.text().unwrap_or_default();
    header.warnings.extend(path.and_then(|path| paths::doubt_about(&path, &named, data_file.as_deref())));
    header.warnings.extend(warning);
    let mut opened = OpenFile::new(header, store);
    note_events(set, rate_hz, &mut opened.marks)?;
    Ok(opened)
}

fn number(field: &Option<Array>) -> Option<f64> {
    field.as_ref()?.number()
}

fn text(field: &Option<Array>) -> String {
    field.as_ref().and_then(Array::text).unwrap_or_default()
}

fn describe_channels(set: &Dataset, channels: &mut [Channel]) -> Result<()> {
    let Some(locations) = &set.chanlocs else { return Ok(()) };
    let [nose] = set.chaninfo.as_ref().map_or(Ok([None]), |info| info.fields(["nosedir"]))?;
    let quarter_turns = ["+Y", "+X", "-Y", "-X"].iter().position(|axis| axis.eq_ignore_ascii_case(&text(&nose)));
    let turned = |place| (0..quarter_turns.unwrap_or(1)).fold(place, |place, _| positions::from_nose_on_x(place));
    let mut channels = channels.iter_mut();
    locations.for_each(
        ["labels", "type", "ref", "X", "Y", "Z", "theta", "radius"],
        |[label, kind, reference, place @ ..]| {
            let Some(channel) = channels.next() else { return Ok(()) };
            channel.name = Some(text(&label)).filter(|label| !label.is_empty()).unwrap_or_else(|| channel.name.clone());
            fields::state_kind(channel, &text(&kind));
            channel.reference = text(&reference);
            channel.position = match place.each_ref().map(number) {
                [Some(x), Some(y), Some(z), ..] => Some(turned([x, y, z])),
                // The polar plot's angle runs clockwise from x, and its radius is 0.5 at the equator.
                [.., Some(theta), Some(radius)] => {
                    let (sin, cos) = theta.to_radians().sin_cos();
                    let (out, up) = (radius * std::f64::consts::PI).sin_cos();
                    Some(turned([out * cos, -out * sin, up]))
                }
                _ => None,
            };
            Ok(())
        },
    )
}

/// Latencies count samples from 1, and durations count samples.
fn note_events(set: &Dataset, rate_hz: f64, marks: &mut Marks) -> Result<()> {
    let Some(events) = &set.event else { return Ok(()) };
    events.for_each(["type", "latency", "duration"], |[kind, latency, duration]| {
        if let Some(latency) = number(&latency) {
            let name = number(&kind).map_or_else(|| text(&kind), |code| code.to_string());
            marks.note((latency - 1.0) / rate_hz, number(&duration).unwrap_or(0.0) / rate_hz, &name);
        }
        Ok(())
    })
}
