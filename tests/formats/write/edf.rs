use super::{Files, encoded, file};

pub const PATIENT: &str = "MCH-0234567 F 02-MAY-1951 Patient_Name";

/// Fields are Latin-1 text, so that a test can put anything in them.
#[derive(Clone)]
pub struct Signal {
    pub label: String,
    pub unit: &'static str,
    /// Physical minimum and maximum, then digital ones.
    pub range: [&'static str; 4],
    pub prefilter: &'static str,
    pub per_record: usize,
    pub values: Vec<f64>,
}

#[derive(Clone)]
pub struct Edf {
    pub is_bdf: bool,
    pub date_and_time: &'static str,
    pub reserved: &'static str,
    pub records: usize,
    pub record_count: Option<&'static str>,
    pub record_s: &'static str,
    pub padding: u8,
    pub signals: Vec<Signal>,
    /// The place among the signals, and each record's bytes, of every annotation track.
    pub tracks: Vec<(usize, Vec<Vec<u8>>)>,
}

impl Edf {
    pub fn new(labels: &[&str], rows: &[Vec<f64>], per_record: usize) -> Self {
        let signal = |(label, values): (&&str, &Vec<f64>)| Signal {
            label: (*label).to_owned(),
            unit: "uV",
            range: ["-32768", "32767", "-32768", "32767"],
            prefilter: "",
            per_record,
            values: values.clone(),
        };
        Self {
            is_bdf: false,
            date_and_time: "02.03.0422.00.00",
            reserved: "",
            records: rows.first().map_or(1, |row| row.len() / per_record),
            record_count: None,
            record_s: "1",
            padding: b' ',
            signals: labels.iter().zip(rows).map(signal).collect(),
            tracks: Vec::new(),
        }
    }

    /// Adds a track with these time stamps, and `annotations` in its first record.
    pub fn stamped(mut self, reserved: &'static str, stamps: &[f64], annotations: &str) -> Self {
        let mut track: Vec<_> = stamps.iter().map(|stamp| format!("+{stamp}\x14\x14\0").into_bytes()).collect();
        track[0].extend(annotations.bytes());
        self.tracks.push((self.signals.len(), track));
        Self { reserved, ..self }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let (width, kind) = if self.is_bdf { (3, "<i3") } else { (2, "<i2") };
        let with_data = |signal: &Signal| (signal.clone(), encoded(&signal.values, kind));
        let mut signals: Vec<_> = self.signals.iter().map(with_data).collect();
        for (place, track) in &self.tracks {
            let per_record = track.iter().map(Vec::len).max().unwrap().div_ceil(width) + 1;
            let padded = |record: &Vec<u8>| [record.clone(), vec![0; per_record * width - record.len()]].concat();
            let label = format!("{}DF Annotations", if self.is_bdf { 'B' } else { 'E' });
            let range = ["-1", "1", "-32768", "32767"];
            let signal = Signal { label, unit: "", range, prefilter: "", per_record, values: Vec::new() };
            signals.insert(*place, (signal, track.iter().flat_map(padded).collect()));
        }

        let mut bytes = Vec::new();
        let mut put = |text: &str, width: usize| {
            bytes.extend(text.chars().map(|c| c as u8).chain(std::iter::repeat(self.padding)).take(width));
        };
        put(if self.is_bdf { "\u{ff}BIOSEMI" } else { "0" }, 8);
        put(PATIENT, 80);
        put("Startdate X", 80);
        put(self.date_and_time, 16);
        put(&(256 * (signals.len() + 1)).to_string(), 8);
        put(self.reserved, 44);
        put(self.record_count.unwrap_or(&self.records.to_string()), 8);
        put(self.record_s, 8);
        put(&signals.len().to_string(), 4);
        for (field, width) in [16, 80, 8, 8, 8, 8, 8, 80, 8, 32].into_iter().enumerate() {
            for (Signal { label, unit, range: [a, b, c, d], prefilter, per_record, .. }, _) in &signals {
                put([label, "", unit, a, b, c, d, prefilter, &per_record.to_string(), ""][field], width);
            }
        }
        for record in 0..self.records {
            for (signal, data) in &signals {
                bytes.extend(&data[record * signal.per_record * width..][..signal.per_record * width]);
            }
        }
        bytes
    }

    pub fn files(&self) -> Files {
        file(if self.is_bdf { "a.bdf" } else { "a.edf" }, self.bytes())
    }
}

/// A file with nothing but annotations, each a start, a duration and a text.
pub fn hypnogram(stages: &[(u32, u32, &str)]) -> Edf {
    let lists: Vec<_> =
        stages.iter().map(|(start, length, text)| format!("+{start}\x15{length}\x14{text}\x14\0")).collect();
    Edf { record_s: "0", ..Edf::new(&[], &[], 1) }.stamped("EDF+C", &[0.0], &lists.concat())
}
