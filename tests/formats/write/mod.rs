//! Writers for every format, made from the specifications and sharing no code with the readers.

pub mod brainvision;
pub mod edf;
pub mod eeglab;
pub mod egi;
pub mod fif;
mod hdf5;
pub mod mat;
pub mod mff;
pub mod nihon_kohden;
pub mod npy;
pub mod persyst;
pub mod samples;
pub mod wfdb;

use std::io::Write;

/// Names and contents. The first is the one to open.
pub type Files = Vec<(String, Vec<u8>)>;

pub fn file(name: &str, content: impl Into<Vec<u8>>) -> Files {
    vec![(name.to_owned(), content.into())]
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::GzBuilder::new().filename("Patient_Name").write(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The files with the first of them in gzip.
pub fn packed(mut files: Files) -> Files {
    files[0] = (format!("{}.gz", files[0].0), gzip(&files[0].1));
    files
}

fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Seeded, correlated whole numbers within ±500, whose steps fit in a byte: every format holds them exactly.
pub fn signals(channels: usize, samples: usize) -> Vec<Vec<f64>> {
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let mut noise = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as f64 / f64::from(1 << 30) - 1.0
    };
    let mut row = || {
        let next = |level: &mut f64, _| {
            *level = 0.9 * *level + 40.0 * noise();
            Some(level.round() + 0.0)
        };
        (0..samples).scan(0.0, next).collect()
    };
    (0..channels).map(|_| row()).collect()
}

/// A sample of every row in turn.
pub fn multiplexed(rows: &[Vec<f64>]) -> Vec<f64> {
    (0..rows[0].len()).flat_map(|sample| rows.iter().map(move |row| row[sample])).collect()
}

/// Values as one of NumPy's types, such as `<i2` or `>f4`.
pub fn encoded(values: &[f64], kind: &str) -> Vec<u8> {
    let width: usize = kind[2..].parse().unwrap();
    let bytes = |&value: &f64| {
        let mut bytes = match &kind[1..] {
            "f4" => (value as f32).to_le_bytes().to_vec(),
            "f8" => value.to_le_bytes().to_vec(),
            _ => (value as i64).to_le_bytes()[..width].to_vec(),
        };
        if kind.starts_with('>') {
            bytes.reverse();
        }
        bytes
    };
    values.iter().flat_map(bytes).collect()
}

/// A line for each sample.
pub fn lines(rows: &[Vec<f64>], separator: &str, cell: impl Fn(f64) -> String) -> Vec<String> {
    let line = |frame: &[f64]| frame.iter().map(|&value| cell(value)).collect::<Vec<_>>().join(separator);
    multiplexed(rows).chunks(rows.len()).map(line).collect()
}

pub fn csv(labels: &[&str], rows: &[Vec<f64>]) -> String {
    format!("{}\n{}\n", labels.join(","), lines(rows, ",", |value| value.to_string()).join("\n"))
}
