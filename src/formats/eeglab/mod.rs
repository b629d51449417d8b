//! EEGLAB `.set` files, with their samples inside or in an `.fdt` file.

mod mat;

use std::path::{Path, PathBuf};

use mat::{Array, StoredNumbers};

use super::errors::damaged;
use super::format::{Format, Orphan, Parts, Signature, Verdict};
use super::marks::Marks;
use super::open_file::{Break, OpenFile, runs, whole_units};
use super::store::{Records, Scalar, Source};
use super::{egi, fields, paths, positions};
use crate::recording::{Channel, Header};
use crate::{ErrorCode, Limits, Result};

pub(super) const FORMAT: Format = Format {
    names: &["EEGLAB"],
    signature: Signature::Likely(mat::matches),
    extensions: &["set"],
    without_signature: |head| Verdict::damaged_unless_text(head, "the file does not start with a MAT v5 header"),
    parts: Some(Parts {
        header_extension: "set",
        rank: 3,
        extensions: &[("fdt", Orphan::BareSamples), ("dat", Orphan::BareSamples)],
    }),
    companions,
    stands_for_recording: |_| true,
    upload: None,
    open: |path, options| open(path, &options.limits),
};

/// The fields of EEGLAB's `EEG` structure that matter here.
struct Dataset {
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
    fn read(path: &Path) -> Result<Self> {
        let names = ["EEG", "data", "nbchan", "pnts", "trials", "srate", "chanlocs", "chaninfo", "event"];
        let mut found = mat::variables(&Source::open(path)?, names)?;
        if let Some(whole) = &found[0] {
            found = whole.fields(names)?;
        }
        let [_, Some(data), nbchan @ Some(_), pnts, trials, srate, chanlocs, chaninfo, event] = found else {
            let message = "a MAT file with no EEGLAB data set in it (fields data and nbchan); save it as NPY or CSV";
            return Err(ErrorCode::UnsupportedFormat.because(message));
        };
        Ok(Self { data, nbchan, pnts, trials, srate, chanlocs, chaninfo, event })
    }

    fn data_file(&self, path: &Path) -> Option<PathBuf> {
        paths::companion(path, &self.data.text()?, &["fdt"])
    }
}

fn companions(path: &Path) -> Vec<PathBuf> {
    Dataset::read(path).ok().and_then(|set| set.data_file(path)).into_iter().collect()
}

fn open(path: &Path, limits: &Limits) -> Result<OpenFile> {
    let set = Dataset::read(path)?;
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

    let data_file = set.data_file(path);
    let StoredNumbers { source, encoding, bytes } = match set.data.numbers() {
        Some(numbers) if set.data.shape.first() == Some(&(channel_count as u32)) => numbers,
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
    describe_channels(&set, &mut channels)?;
    egi::mark_vertex_reference(&mut channels, &store)?;
    let mut header = Header::continuous("EEGLAB", channels);
    let trial_starts = (1..samples.div_ceil(points)).map(|trial| Break { at: trial * points, resumes_s: None });
    header.runs = runs(trial_starts, samples, 1.0 / rate_hz);
    header.warnings.extend(paths::doubt_about(path, &set.data.text().unwrap_or_default(), data_file.as_deref()));
    header.warnings.extend(warning);
    let mut opened = OpenFile::new(header, store);
    note_events(&set, rate_hz, &mut opened.marks)?;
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
