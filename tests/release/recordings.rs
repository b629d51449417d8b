//! The recordings behind the snapshots and fixtures, which a change here would orphan.
//!
//! The generator only adds and multiplies, so every machine writes the same bytes.

use crate::desk::Desk;

/// Eight channels give the moments, and mirror pairs the symmetry index.
const SCALP: [&str; 8] = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"];
/// Converter steps to the microvolt.
const STEPS: f64 = 10.0;

/// Knuth's linear congruential generator for MMIX.
struct Random(u64);

impl Random {
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Twelve uniform values add up to a variance of 1.
    fn normal(&mut self) -> f64 {
        (0..12).map(|_| self.uniform()).sum::<f64>() - 6.0
    }
}

struct Recording {
    rate_hz: usize,
    seconds: usize,
    prefilter: &'static str,
    random: Random,
    signals: Vec<(&'static str, Vec<f64>)>,
}

impl Recording {
    fn new(rate_hz: usize, seconds: usize, seed: u64) -> Self {
        Self { rate_hz, seconds, prefilter: "", random: Random(seed), signals: Vec::new() }
    }

    /// Adds channels of coloured noise that comes in bursts, and of a rhythm near 10 Hz.
    fn eeg(mut self, labels: &[&'static str], least_memory: f64) -> Self {
        let angle = std::f64::consts::TAU * 10.0 / self.rate_hz as f64;
        let cosine = 1.0 - angle * angle / 2.0;
        let damping = 1.0 - angle / 20.0;
        for label in labels {
            let memory = least_memory + 0.15 * self.random.uniform();
            let drive = angle * (0.5 + self.random.uniform());
            let mut background = 0.0;
            let mut burst = 0.0;
            let mut rhythm = [0.0; 2];
            let sample = |_| {
                burst = 0.98 * burst + 0.15 * self.random.normal();
                background = memory * background + (1.0 + burst * burst) * self.random.normal();
                let next = damping * (2.0 * cosine * rhythm[0] - damping * rhythm[1]) + drive * self.random.normal();
                rhythm = [next, rhythm[0]];
                2.0 * background + 0.5 * next
            };
            self.signals.push((label, (0..self.rate_hz * self.seconds).map(sample).collect()));
        }
        self
    }

    fn flat(mut self, label: &'static str) -> Self {
        self.signals.push((label, vec![5.0; self.rate_hz * self.seconds]));
        self
    }

    /// Adds half a second at 300 µV to the first two channels.
    fn blink(mut self, at_s: usize) -> Self {
        for (_, values) in &mut self.signals[..2] {
            values[at_s * self.rate_hz..][..self.rate_hz / 2].iter_mut().for_each(|value| *value += 300.0);
        }
        self
    }

    /// In records of one second.
    fn edf(&self) -> Vec<u8> {
        let count = self.signals.len();
        let header_bytes = 256 * (count + 1);
        let mut header = format!("{:168}01.01.0000.00.00{header_bytes:<52}{:<8}{:<8}{count:<4}", "0", self.seconds, 1);
        header.extend(self.signals.iter().map(|(label, _)| format!("{label:16}")));
        let rate = self.rate_hz.to_string();
        let fields = ["", "uV", "-3000", "3000", "-30000", "30000", self.prefilter, &rate, ""];
        for (field, width) in fields.into_iter().zip([80, 8, 8, 8, 8, 8, 80, 8, 32]) {
            header += &format!("{field:width$}").repeat(count);
        }
        let mut bytes = header.into_bytes();
        for second in 0..self.seconds {
            for (_, values) in &self.signals {
                let record = &values[second * self.rate_hz..][..self.rate_hz];
                bytes.extend(record.iter().flat_map(|value| ((value * STEPS).round() as i16).to_le_bytes()));
            }
        }
        bytes
    }
}

/// A desk with these files:
///
/// - `rest.edf`, which needs resampling, and has filters, a flat channel, an ECG, and a blink in its third epoch;
/// - `pair.edf`, with one live and one flat channel, which is too few for the moments;
/// - `night.edf`, with one channel and two sleep stages;
/// - `empty.edf`, which fails.
pub fn single_recordings() -> Desk {
    let desk = Desk::new();
    let rest = Recording::new(256, 30, 1).eeg(&SCALP, 0.8).flat("Cz").eeg(&["ECG"], 0.5).blink(24);
    desk.write("rest.edf", Recording { prefilter: "HP:0.5Hz LP:45Hz", ..rest }.edf());
    desk.write("pair.edf", Recording::new(250, 20, 2).eeg(&["O1"], 0.8).flat("O2").edf());
    desk.write("night.edf", Recording::new(100, 150, 3).eeg(&["C3"], 0.7).edf());
    desk.write("night_hypnogram.txt", "W\nW\nN2\nN2\nN2\n");
    desk.write("empty.edf", "");
    desk
}

/// Every recording of [`two_groups`], as arguments.
pub const SUBJECTS: &str = "s1.edf s2.edf s3.edf s4.edf s5.edf s6.edf s7.edf s8.edf empty.edf";

/// A desk with four controls, four cases and a file that fails, labelled in `groups.csv` and listed in `list.txt`.
pub fn two_groups(seed: u64) -> Desk {
    let desk = Desk::new();
    let mut labels = String::from("subject,group\n");
    for subject in 1..=8 {
        let is_control = subject <= 4;
        let least_memory = if is_control { 0.8 } else { 0.75 };
        desk.write(
            &format!("s{subject}.edf"),
            Recording::new(250, 10, 10 * seed + subject).eeg(&SCALP, least_memory).edf(),
        );
        labels += &format!("s{subject},{}\n", if is_control { "control" } else { "case" });
    }
    desk.write("empty.edf", "");
    desk.write("groups.csv", labels);
    desk.write("list.txt", SUBJECTS.replace(' ', "\n"));
    desk
}
