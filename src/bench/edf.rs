//! Generated recordings as int16 EDF files, so that a benchmark starts where users do.

use std::io::{BufWriter, Write};

use tempfile::NamedTempFile;

use crate::formats::{self, ReadOptions};
use crate::recording::Recording;
use crate::result::Analysis;
use crate::settings::Settings;
use crate::{Analyzer, Result, synthetic};

const MICROVOLTS_PER_STEP: f64 = 0.1;

pub(super) struct EdfFile {
    file: NamedTempFile,
    /// The first two channels as they are stored, and the mean of all, in µV.
    pub first_rows: [Vec<f64>; 2],
    pub mean_row: Vec<f64>,
}

impl EdfFile {
    /// In records of one second.
    pub fn new(channels: usize, rate_hz: usize, seconds: usize) -> Result<Self> {
        let rows = synthetic::rows(channels, rate_hz as f64, seconds as f64, 1);
        let stored = |value: &f64| (value / MICROVOLTS_PER_STEP).round() as i16;
        let names = synthetic::recording(channels, rate_hz as f64, 1.0, 1).header().channels.clone();

        let [header_bytes, records, count, rate] =
            [256 * (channels + 1), seconds, channels, rate_hz].map(|n| n.to_string());
        let general = [("0", 8), ("X", 80), ("X", 80), ("01.01.00", 8), ("00.00.00", 8), (&header_bytes, 8), ("", 44)];
        let shape = [(&*records, 8), ("1", 8), (&count, 4)];
        let labels = names.iter().map(|channel| (&*channel.name, 16));
        let ranges = [("", 80), ("uV", 8), ("-3276.8", 8), ("3276.7", 8), ("-32768", 8), ("32767", 8)];
        let alike = ranges.into_iter().chain([("", 80), (&rate, 8), ("", 32)]);
        let of_each = alike.flat_map(|field| std::iter::repeat_n(field, channels));

        let file = NamedTempFile::new()?;
        let mut out = BufWriter::new(file.as_file());
        for (text, width) in general.into_iter().chain(shape).chain(labels).chain(of_each) {
            write!(out, "{text:width$}")?;
        }
        for start in (0..seconds * rate_hz).step_by(rate_hz) {
            let record = rows.iter().flat_map(|row| &row[start..start + rate_hz]);
            out.write_all(&Vec::from_iter(record.flat_map(|value| stored(value).to_le_bytes())))?;
        }
        out.flush()?;
        drop(out);
        let as_stored = |value: &f64| f64::from(stored(value)) * MICROVOLTS_PER_STEP;
        let mut mean_row = vec![0.0; seconds * rate_hz];
        rows.iter().for_each(|row| {
            mean_row.iter_mut().zip(row).for_each(|(mean, value)| *mean += as_stored(value) / channels as f64)
        });
        Ok(Self { file, first_rows: [0, 1].map(|row| rows[row].iter().map(as_stored).collect()), mean_row })
    }

    pub fn analyze(&self, analyzer: &Analyzer, settings: &Settings) -> Result<Analysis> {
        analyzer.analyze("bench", &*formats::open(self.file.path(), &ReadOptions::default())?, settings)
    }
}
