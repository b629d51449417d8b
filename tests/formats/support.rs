use std::ops::Range;

use eegdfa::formats::{self, ReadOptions};
use eegdfa::recording::{Header, Recording};
use eegdfa::{ErrorCode, Result};
use tempfile::TempDir;

use crate::write::Files;
use crate::write::samples::save;

pub const LABELS: [&str; 3] = ["Fp1", "Cz", "O2"];

/// A recording, and the folder that its files are in.
pub struct Opened {
    pub recording: Box<dyn Recording>,
    _folder: TempDir,
}

pub fn options(change: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    change(&mut options);
    options
}

pub fn at_250_hz() -> ReadOptions {
    options(|options| options.rate_hz = Some(250.0))
}

pub fn try_open(files: &Files, options: &ReadOptions) -> Result<Opened> {
    let folder = TempDir::new().unwrap();
    let mut options = options.clone();
    options.stages = options.stages.map(|name| folder.path().join(name));
    Ok(Opened { recording: formats::open(&save(folder.path(), files), &options)?, _folder: folder })
}

#[track_caller]
pub fn open(files: &Files) -> Opened {
    try_open(files, &ReadOptions::default()).unwrap()
}

/// Asserts an error of this kind that names the file and has `words` in it.
#[track_caller]
pub fn assert_refused(files: &Files, options: &ReadOptions, code: ErrorCode, words: &str) {
    let error = try_open(files, options).err().unwrap_or_else(|| panic!("opened, and should say {words:?}"));
    let name = files[0].0.split('/').next().unwrap();
    assert!(error.code == code && error.message.contains(words) && error.message.contains(name), "{error:?}");
}

#[track_caller]
pub fn assert_damaged(files: &Files, words: &str) {
    assert_refused(files, &at_250_hz(), ErrorCode::DamagedFile, words);
}

/// Equal to rounding, with NaN equal to NaN.
#[track_caller]
pub fn assert_close(got: &[f64], want: &[f64]) {
    assert_eq!(got.len(), want.len());
    for (index, (got, want)) in got.iter().zip(want).enumerate() {
        assert!(
            (got - want).abs() <= 1e-9 * want.abs().max(1.0) || got.is_nan() && want.is_nan(),
            "[{index}] {got}, not {want}"
        );
    }
}

pub fn scaled(values: &[f64], gain: f64, offset: f64) -> Vec<f64> {
    values.iter().map(|value| gain * value + offset).collect()
}

pub fn cut(rows: &[Vec<f64>], range: Range<usize>) -> Vec<Vec<f64>> {
    rows.iter().map(|row| row[range.clone()].to_vec()).collect()
}

/// The files with every `from` in one of them replaced.
#[track_caller]
pub fn edited(mut files: Files, index: usize, from: &str, to: &str) -> Files {
    let text = String::from_utf8(files[index].1.clone()).unwrap();
    assert!(text.contains(from), "no {from:?}");
    files[index].1 = text.replace(from, to).into_bytes();
    files
}

/// The files with one of them longer or shorter.
pub fn resized(mut files: Files, index: usize, change: isize) -> Files {
    let length = files[index].1.len().saturating_add_signed(change);
    files[index].1.resize(length, 7);
    files
}

impl Opened {
    pub fn header(&self) -> &Header {
        self.recording.header()
    }

    /// Calibrated values.
    pub fn block(&self, channels: &[usize], range: Range<u64>) -> Vec<Vec<f64>> {
        let mut rows = Vec::new();
        let mut take = |position: usize, samples: eegdfa::recording::Samples<'_>| {
            assert_eq!(position, rows.len());
            let (channel, mut stored) = (&self.header().channels[channels[position]], Vec::new());
            samples.widen_into(&mut stored);
            rows.push(scaled(&stored, channel.gain, channel.offset));
        };
        self.recording.read(channels, range, &mut take).unwrap();
        rows
    }

    pub fn values(&self, channel: usize) -> Vec<f64> {
        self.block(&[channel], 0..self.header().channels[channel].samples).remove(0)
    }

    #[track_caller]
    pub fn assert_holds(&self, rows: &[Vec<f64>]) -> &Self {
        for (channel, row) in rows.iter().enumerate() {
            assert_close(&self.values(channel), row);
        }
        self
    }

    /// Each run is its start and its duration.
    #[track_caller]
    pub fn assert_runs(&self, runs: &[[f64; 2]]) -> &Self {
        let own: Vec<_> = self.header().runs.iter().flat_map(|run| [run.start_s, run.duration_s]).collect();
        assert_close(&own, runs.as_flattened());
        self
    }

    pub fn names(&self) -> Vec<&str> {
        self.header().channels.iter().map(|channel| channel.name.as_str()).collect()
    }

    pub fn rates(&self) -> Vec<f64> {
        self.header().channels.iter().map(|channel| channel.rate_hz).collect()
    }

    pub fn warnings(&self) -> Vec<&str> {
        self.header().warnings.iter().map(|warning| warning.code.as_str()).collect()
    }

    pub fn filters(&self, channel: usize) -> [Option<f64>; 3] {
        let channel = &self.header().channels[channel];
        [channel.high_pass_hz, channel.low_pass_hz, channel.notch_hz]
    }
}
