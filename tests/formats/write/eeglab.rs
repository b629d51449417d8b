use std::io::Write;

use super::{Files, encoded, file, multiplexed};

#[derive(Clone, Copy, Default)]
pub struct Eeglab<'a> {
    pub with_fdt: bool,
    pub compressed: bool,
    /// A variable for each field, and no `EEG` structure.
    pub flat: bool,
    pub big_endian: bool,
    pub trials: usize,
    /// Each boundary's latency and duration.
    pub boundaries: &'a [[f64; 2]],
}

enum Value {
    Number(f64),
    Text(String),
    Singles(Vec<usize>, Vec<f64>),
    Structs(Vec<&'static str>, Vec<Value>),
}

impl Eeglab<'_> {
    /// At 250 Hz. Channel `n` lies at X = 1, Y = n, Z = 3.
    pub fn files(&self, labels: &[&str], rows: &[Vec<f64>]) -> Files {
        use Value::{Number, Singles, Structs, Text};
        let (trials, values) = (self.trials.max(1), multiplexed(rows));
        let points = rows[0].len() / trials;
        let location = |(n, label): (u8, &&str)| {
            [Text((*label).to_owned()), Text("EEG".to_owned()), Number(1.0), Number(n.into()), Number(3.0)]
        };
        let event = |&[latency, duration]: &[f64; 2]| [Text("boundary".to_owned()), Number(latency), Number(duration)];
        let events = [Text("square".to_owned()), Number(9.0), Number(0.0)]
            .into_iter()
            .chain(self.boundaries.iter().flat_map(event));
        let mut fields = vec![
            ("setname", Text("rest".to_owned())),
            ("nbchan", Number(rows.len() as f64)),
            ("trials", Number(trials as f64)),
            ("pnts", Number(points as f64)),
            ("srate", Number(250.0)),
            (
                "data",
                if self.with_fdt {
                    Text("a.fdt".to_owned())
                } else {
                    Singles(vec![rows.len(), points, trials], values.clone())
                },
            ),
            (
                "chanlocs",
                Structs(vec!["labels", "type", "X", "Y", "Z"], (1..).zip(labels).flat_map(location).collect()),
            ),
            ("event", Structs(vec!["type", "latency", "duration"], events.collect())),
        ];
        if !self.flat {
            let (names, values) = fields.into_iter().unzip();
            fields = vec![("EEG", Structs(names, values))];
        }
        let mut bytes = format!("{:<124}", "MATLAB 5.0 MAT-file").into_bytes();
        bytes.extend(self.numbers(&[256.0, f64::from(0x4d49)], "u2"));
        for (name, value) in &fields {
            let mut variable = self.array(name, value);
            if self.compressed {
                let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
                encoder.write_all(&variable).unwrap();
                let packed = encoder.finish().unwrap();
                variable = [self.numbers(&[15.0, packed.len() as f64], "u4"), packed].concat();
            }
            bytes.extend(variable);
        }
        [file("a.set", bytes), if self.with_fdt { file("a.fdt", encoded(&values, "<f4")) } else { Vec::new() }].concat()
    }

    fn numbers(&self, values: &[f64], kind: &str) -> Vec<u8> {
        encoded(values, &format!("{}{kind}", if self.big_endian { '>' } else { '<' }))
    }

    fn element(&self, kind: usize, content: &[u8]) -> Vec<u8> {
        let tag = match content.len() {
            small @ 1..=4 => vec![(small << 16 | kind) as f64],
            length => vec![kind as f64, length as f64],
        };
        let mut bytes = [&self.numbers(&tag, "u4"), content].concat();
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        bytes
    }

    fn array(&self, name: &str, value: &Value) -> Vec<u8> {
        let (class, shape, content) = match value {
            // MATLAB stores a small whole double in a byte.
            Value::Number(small) if f64::from(*small as u8) == *small => {
                (6, vec![1, 1], self.element(2, &[*small as u8]))
            }
            Value::Number(number) => (6, vec![1, 1], self.element(9, &self.numbers(&[*number], "f8"))),
            Value::Singles(shape, values) => (7, shape.clone(), self.element(7, &self.numbers(values, "f4"))),
            Value::Text(text) => {
                let units: Vec<_> = text.encode_utf16().map(f64::from).collect();
                (4, vec![1, units.len()], self.element(4, &self.numbers(&units, "u2")))
            }
            Value::Structs(names, values) => {
                let padded: String = names.iter().map(|name| format!("{name:\0<32}")).collect();
                let head = [self.element(5, &self.numbers(&[32.0], "i4")), self.element(1, padded.as_bytes())];
                let content = head.into_iter().chain(values.iter().map(|value| self.array("", value))).flatten();
                (2, vec![1, values.len() / names.len()], content.collect())
            }
        };
        let shape: Vec<_> = shape.iter().map(|&length| length as f64).collect();
        let flags = self.element(6, &self.numbers(&[f64::from(class), 0.0], "u4"));
        self.element(
            14,
            &[flags, self.element(5, &self.numbers(&shape, "i4")), self.element(1, name.as_bytes()), content].concat(),
        )
    }
}
