use super::{Files, encoded, multiplexed};

/// Raw data at 250 Hz, filtered from 0.5 to 70 Hz. Channel `n`, from 1, lies at (n, 2, 3).
#[derive(Clone, Copy)]
pub struct Fif<'a> {
    /// One of NumPy's big-endian types.
    pub kind: &'a str,
    pub buffer: usize,
    pub parts: usize,
    pub first_sample: usize,
    /// With this, values are volts, and without it they have no unit.
    pub calibration: Option<[f64; 2]>,
    /// FIF's codes, for the first channels. The others are EEG.
    pub kinds: &'a [i32],
    /// Names, with colons between them.
    pub bad: &'a str,
    /// A buffer's index, and the number of buffers that were skipped before it.
    pub skips: &'a [(usize, usize)],
    /// Each annotation's start from the first sample, its duration, its text and its channel if any.
    pub notes: &'a [(f64, f64, &'a str, &'a str)],
}

impl Default for Fif<'_> {
    fn default() -> Self {
        let (kind, calibration) = (">f4", None);
        Self { kind, buffer: 30, parts: 1, first_sample: 0, calibration, kinds: &[], bad: "", skips: &[], notes: &[] }
    }
}

pub fn tag(kind: i32, data_type: i32, data: &[u8]) -> Vec<u8> {
    [[kind, data_type, data.len() as i32, 0].map(i32::to_be_bytes).as_flattened(), data].concat()
}

pub fn int(kind: i32, value: usize) -> Vec<u8> {
    tag(kind, 3, &(value as i32).to_be_bytes())
}

fn floats(kind: i32, values: &[f64]) -> Vec<u8> {
    tag(kind, 4, &encoded(values, ">f4"))
}

pub fn text(kind: i32, text: &str) -> Vec<u8> {
    tag(kind, 10, text.as_bytes())
}

pub fn block(kind: usize, content: &[Vec<u8>]) -> Vec<u8> {
    [int(104, kind), content.concat(), int(105, kind)].concat()
}

/// A file with this in it.
pub fn fif_file(content: &[u8]) -> Vec<u8> {
    let last = [108, 0, 0, -1].map(i32::to_be_bytes);
    [&tag(100, 31, &[0; 20])[..], &int(101, usize::MAX), content, last.as_flattened()].concat()
}

impl Fif<'_> {
    /// `a.fif`, `a-1.fif` and so on. They know each other by the names that they had before a renaming.
    pub fn files(&self, labels: &[&str], rows: &[Vec<f64>]) -> Files {
        let name = |stem, part| if part == 0 { format!("{stem}.fif") } else { format!("{stem}-{part}.fif") };
        let link = |role, part| block(118, &[int(115, role), text(118, &name("Patient_Name", part)), int(117, part)]);
        let data_type = [">i2", ">i4", ">f4", ">f8"].iter().position(|kind| *kind == self.kind).unwrap() as i32 + 2;
        let values = multiplexed(rows);
        let buffers = Vec::from_iter(values.chunks(self.buffer * rows.len()));
        let mut sample = self.first_sample;
        let part = |part: usize| {
            let mut data = vec![int(208, sample)];
            data.extend((part > 0).then(|| link(1, part - 1)));
            let own = part * buffers.len() / self.parts..(part + 1) * buffers.len() / self.parts;
            for (index, buffer) in own.clone().zip(&buffers[own]) {
                for &(_, count) in self.skips.iter().filter(|(before, _)| *before == index) {
                    data.push(int(301, count));
                    sample += count * self.buffer;
                }
                data.push(tag(300, data_type, &encoded(buffer, self.kind)));
                sample += buffer.len() / rows.len();
            }
            data.extend((part + 1 < self.parts).then(|| link(2, part + 1)));
            (name("a", part), fif_file(&block(100, &[self.info(labels), self.annotations(), block(102, &data)])))
        };
        (0..self.parts).map(part).collect()
    }

    fn info(&self, labels: &[&str]) -> Vec<u8> {
        let mut tags = vec![block(106, &[text(401, "Patient_Name")]), block(359, &[text(3507, self.bad)])];
        tags.extend([int(200, labels.len()), floats(201, &[250.0]), floats(219, &[70.0]), floats(223, &[0.5])]);
        tags.push(floats(235, &[60.0]));
        let ([range, factor], unit) = self.calibration.map_or(([1.0; 2], -1.0), |calibration| (calibration, 107.0));
        for (index, label) in labels.iter().enumerate() {
            let (number, kind) = (index as f64 + 1.0, self.kinds.get(index).map_or(2.0, |&kind| kind.into()));
            let record = [
                encoded(&[number, number, kind], ">i4"),
                encoded(&[range, factor], ">f4"),
                encoded(&[1.0], ">i4"),
                encoded(&[&[number, 2.0, 3.0][..], &[0.0; 9]].concat(), ">f4"),
                encoded(&[unit, 0.0], ">i4"),
                format!("{label:\0<16.15}").into_bytes(),
            ];
            tags.push(tag(203, 30, &record.concat()));
        }
        if labels.iter().any(|label| label.len() > 15) {
            tags.extend(labels.iter().map(|label| block(113, &[text(258, label)])));
        }
        block(101, &tags)
    }

    fn annotations(&self) -> Vec<u8> {
        if self.notes.is_empty() {
            return Vec::new();
        }
        let first_s = self.first_sample as f64 / 250.0;
        let starts = Vec::from_iter(self.notes.iter().map(|note| first_s + note.0));
        let ends = Vec::from_iter(self.notes.iter().map(|note| first_s + note.0 + note.1));
        let texts = Vec::from_iter(self.notes.iter().map(|note| note.2.replace(':', "{COLON}"))).join(":");
        let channels = Vec::from_iter(self.notes.iter().map(|note| Vec::from_iter(note.3.split_terminator(','))));
        block(
            3810,
            &[floats(3568, &starts), floats(3569, &ends), text(206, &texts), text(3801, &format!("{channels:?}"))],
        )
    }
}
