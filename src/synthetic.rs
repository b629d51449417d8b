//! Seeded signals for the demo, the benchmarks and the tests. None of them is a model of a brain.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::recording::{Channel, ChannelKind, Header, MemoryRecording, SampleBuffer};

pub(crate) const TEN_TWENTY: [&str; 19] = [
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2",
];

/// Gaussian noise in which each sample keeps `memory` of the one before: 0 is white, 1 a random walk.
pub fn noise(len: usize, memory: f64, seed: u64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut value = 0.0;
    let step = |_| {
        value = memory * value + random.sample::<f64, _>(StandardNormal);
        value
    };
    (0..len).map(step).collect()
}

/// One EEG-like channel in µV: coloured noise and a waxing 10 Hz rhythm, in proportions that vary with the seed.
pub fn channel(len: usize, rate_hz: f64, seed: u64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(!seed);
    let memory = (-TAU * random.random_range(1.5..6.0) / rate_hz).exp();
    let (rhythm, hertz) = (random.random_range(2.0..9.0), random.random_range(9.0..11.0));
    let phase = random.random_range(0.0..TAU);
    let gain = 10.0 * (1.0 - memory * memory).sqrt();
    let sample = |(index, background): (usize, f64)| {
        let angle = TAU * index as f64 / rate_hz;
        gain * background + rhythm * (1.0 + 0.6 * (0.3 * angle + phase).sin()) * (hertz * angle + phase).sin()
    };
    noise(len, memory, seed).into_iter().enumerate().map(sample).collect()
}

/// Rows in µV as a float32 recording, named by the 10-20 system up to 19 channels and `E1`, `E2`, … beyond.
pub fn recording_of(rows: &[Vec<f64>], rate_hz: f64) -> MemoryRecording {
    let describe = |(index, row): (usize, &Vec<f64>)| {
        let name =
            if rows.len() <= TEN_TWENTY.len() { TEN_TWENTY[index].to_owned() } else { format!("E{}", index + 1) };
        Channel { kind: ChannelKind::Eeg, ..Channel::new(&name, rate_hz, row.len() as u64).calibrated(1.0, 0.0, "uV") }
    };
    let header = Header::continuous("", rows.iter().enumerate().map(describe).collect());
    let rows = rows.iter().map(|row| SampleBuffer::F32(row.iter().map(|&value| value as f32).collect()));
    MemoryRecording::new(header, rows.collect()).expect("the header was made from the rows")
}

/// EEG-like rows in µV.
pub fn rows(channels: usize, rate_hz: f64, seconds: f64, seed: u64) -> Vec<Vec<f64>> {
    (0..channels as u64)
        .map(|index| channel((seconds * rate_hz).round() as usize, rate_hz, (seed << 16) + index))
        .collect()
}

/// An EEG-like recording.
pub fn recording(channels: usize, rate_hz: f64, seconds: f64, seed: u64) -> MemoryRecording {
    recording_of(&rows(channels, rate_hz, seconds, seed), rate_hz)
}
