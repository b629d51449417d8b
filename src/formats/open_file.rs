//! What every reader returns, and the checks that all formats share.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::errors::damaged;
use super::marked_file;
use super::marks::{Marks, gaps_warning};
use super::store::Store;
use crate::recording::{Header, Recording, Run, Samples};
use crate::{ErrorCode, Limits, Result, Warning};

/// A header and the samples that it describes.
pub(super) struct OpenFile {
    pub header: Header,
    pub store: Box<dyn Store>,
    pub time_base: TimeBase,
    /// Every annotation, marker or event of the file.
    pub marks: Marks,
    path: Option<PathBuf>,
}

/// What a separate hypnogram needs to line up with a recording. It stays out of the header, and so out of results.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TimeBase {
    /// The first sample's time of day, in seconds.
    pub start_s: Option<f64>,
    /// Its day, counted from 1970.
    pub day: Option<i64>,
    /// The rate in which WFDB annotations count time.
    pub frame_rate_hz: Option<f64>,
}

impl OpenFile {
    pub fn new(header: Header, store: impl Store + 'static) -> Self {
        Self { header, store: Box::new(store), time_base: TimeBase::default(), marks: Marks::default(), path: None }
    }

    /// Divides the runs at the marks' breaks, leaves out their bad spans, and takes their stages.
    pub fn with_marks_applied(mut self) -> Result<Self> {
        self.store = marked_file::apply(std::mem::take(&mut self.marks), &mut self.header, self.store)?;
        Ok(self)
    }

    /// Checks the header. Errors of later reads will name `path`.
    pub fn finish(mut self, path: Option<&Path>, limits: &Limits) -> Result<Box<dyn Recording>> {
        limits.check_channels(self.header.channels.len())?;
        if self.header.channels.iter().all(|channel| channel.samples == 0) {
            return Err(ErrorCode::TooShort.because("the file holds no samples"));
        }
        for channel in &mut self.header.channels {
            limits.check_rate(channel.rate_hz).map_err(|error| error.within(format!("channel {:?}", channel.name)))?;
            if !(channel.gain.is_finite() && channel.offset.is_finite()) {
                (channel.gain, channel.offset) = (0.0, 0.0);
            }
            channel.position =
                channel.position.filter(|place| place.iter().all(|x| x.is_finite()) && *place != [0.0; 3]);
        }
        if !self.header.runs.iter().all(|run| (run.start_s + run.duration_s).is_finite()) {
            return Err(damaged("the sample rate gives the recording no finite length"));
        }
        self.header.warnings.extend(gaps_warning(&self.header.runs));
        self.path = path.map(Path::to_owned);
        Ok(Box::new(self))
    }

    fn read_checked(
        &self,
        channels: &[usize],
        range: Range<u64>,
        row: &mut dyn FnMut(usize, Samples<'_>),
    ) -> Result<()> {
        let all = &self.header.channels;
        for &index in channels {
            let fits = all.get(index).is_some_and(|channel| range.start <= range.end && range.end <= channel.samples);
            if !fits || all[index].rate_hz != all[channels[0]].rate_hz {
                let message = format!("channel {index} has no samples {range:?} at the rate of the others");
                return Err(ErrorCode::InvalidInput.because(message));
            }
        }
        if channels.is_empty() || range.is_empty() {
            (0..channels.len()).for_each(|position| row(position, Samples::F64(&[])));
            return Ok(());
        }
        self.store.read(channels, range, row)
    }
}

impl Recording for OpenFile {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&self, channels: &[usize], range: Range<u64>, row: &mut dyn FnMut(usize, Samples<'_>)) -> Result<()> {
        self.read_checked(channels, range, row).map_err(|error| match &self.path {
            Some(path) => error.within(path.display()),
            None => error,
        })
    }
}

/// How many whole units (records or samples) to read from `bytes` of data, and a warning if the header disagrees.
pub(super) fn whole_units(bytes: u64, unit_bytes: u64, declared: Option<u64>, units: &str) -> (u64, Option<Warning>) {
    let held = bytes / unit_bytes;
    let count = declared.map_or(held, |declared| declared.min(held));
    let spare = bytes - count * unit_bytes;
    let warning = match declared {
        Some(declared) if declared > held => {
            let message = format!("the file is cut short: it holds {held} of the {declared} {units} in its header");
            Some(Warning::new("truncated", message))
        }
        _ if spare > 0 => {
            let doubt = "if the header is wrong about the channels or their type, so are the samples";
            Some(Warning::new(
                "extra_bytes",
                format!("{spare} bytes after the last of {count} {units} are ignored; {doubt}"),
            ))
        }
        _ => None,
    };
    (count, warning)
}

/// A place where a recording was interrupted.
#[derive(Clone, Copy, Debug)]
pub(super) struct Break {
    /// The number of steps (samples or records) before it.
    pub at: u64,
    /// When the recording went on, in seconds from its first sample, if that is known.
    pub resumes_s: Option<f64>,
}

/// The runs of `total` steps of `step_s` seconds each. Breaks come in order, and runs never overlap.
pub(super) fn runs(breaks: impl IntoIterator<Item = Break>, total: u64, step_s: f64) -> Vec<Run> {
    let mut runs = Vec::new();
    let mut first = 0;
    let mut start_s = 0.0;
    for Break { at, resumes_s } in breaks.into_iter().filter(|next| next.at < total) {
        if at > first {
            let duration_s = (at - first) as f64 * step_s;
            runs.push(Run { start_s, duration_s });
            first = at;
            start_s += duration_s;
        }
        if first > 0 {
            start_s = resumes_s.map_or(start_s, |resumes_s| resumes_s.max(start_s));
        }
    }
    runs.push(Run { start_s, duration_s: (total - first) as f64 * step_s });
    runs
}
