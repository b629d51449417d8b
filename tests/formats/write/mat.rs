//! MAT files of version 5 and 7.3.

use super::hdf5::Hdf5;
use super::{Files, encoded, file, multiplexed, zlib};

#[derive(Clone, Copy, Default)]
pub struct Mat {
    pub compressed: bool,
    pub big_endian: bool,
    pub hdf5: bool,
}

/// Shapes and values are in MATLAB's order.
pub enum Value {
    Number(f64),
    Text(String),
    /// A matrix of characters with this many rows.
    Characters(usize, String),
    Singles(Vec<usize>, Vec<f64>),
    Cells(Vec<Value>),
    /// The fields of one element after those of another.
    Structs(Vec<&'static str>, Vec<Value>),
}

impl Value {
    /// Channels by samples.
    pub fn wide(rows: &[Vec<f64>]) -> Self {
        Self::Singles(vec![rows.len(), rows[0].len()], multiplexed(rows))
    }

    /// Samples by channels.
    pub fn tall(rows: &[Vec<f64>]) -> Self {
        Self::Singles(vec![rows[0].len(), rows.len()], rows.concat())
    }

    pub fn cells(texts: &[&str]) -> Self {
        Self::Cells(texts.iter().map(|text| Self::Text((*text).to_owned())).collect())
    }

    /// A row for each text.
    pub fn padded(texts: &[&str]) -> Self {
        let column = |at| texts.iter().map(move |text| text.chars().nth(at).unwrap_or(' '));
        Self::Characters(
            texts.len(),
            (0..texts.iter().map(|text| text.len()).max().unwrap()).flat_map(column).collect(),
        )
    }

    /// The shape and the UTF-16 of a text.
    fn units(&self) -> (Vec<usize>, Vec<f64>) {
        let (rows, text) = match self {
            Self::Characters(rows, text) => (*rows, text),
            Self::Text(text) => (1, text),
            _ => panic!("no text"),
        };
        let units = Vec::from_iter(text.encode_utf16().map(f64::from));
        (vec![rows, units.len() / rows], units)
    }
}

impl Mat {
    pub fn files(&self, variables: &[(&str, Value)]) -> Files {
        file("a.mat", self.bytes(variables))
    }

    pub fn bytes(&self, variables: &[(&str, Value)]) -> Vec<u8> {
        let (title, version) = if self.hdf5 { ("MATLAB 7.3 MAT-file", 512.0) } else { ("MATLAB 5.0 MAT-file", 256.0) };
        let mut bytes = format!("{title:<124}").into_bytes();
        bytes.extend(self.numbers(&[version, f64::from(0x4d49)], "u2"));
        if self.hdf5 {
            let (mut file, mut referenced) = (Hdf5::new(), Vec::new());
            let mut links = Vec::from_iter(
                variables
                    .iter()
                    .map(|(name, value)| (name.to_string(), self.object(value, &mut file, &mut referenced))),
            );
            let referenced = referenced.into_iter().map(|address| (format!("r{address}"), address)).collect();
            links.push(("#refs#".to_owned(), file.group(referenced, "")));
            return file.behind(bytes, links);
        }
        for (name, value) in variables {
            let mut variable = self.array(name, value);
            if self.compressed {
                let packed = zlib(&variable);
                variable = [self.numbers(&[15.0, packed.len() as f64], "u4"), packed].concat();
            }
            bytes.extend(variable);
        }
        bytes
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
            Value::Text(_) | Value::Characters(..) => {
                let (shape, units) = value.units();
                (4, shape, self.element(4, &self.numbers(&units, "u2")))
            }
            Value::Cells(cells) => {
                (1, vec![1, cells.len()], cells.iter().flat_map(|cell| self.array("", cell)).collect())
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

    /// Adds a value to a v7.3 file, and gives its address.
    fn object(&self, value: &Value, file: &mut Hdf5, referenced: &mut Vec<u64>) -> u64 {
        let mut references = |values: &mut dyn Iterator<Item = &Value>, class, file: &mut Hdf5| {
            let addresses = Vec::from_iter(values.map(|value| self.object(value, file, referenced)));
            referenced.extend(&addresses);
            let addresses = Vec::from_iter(addresses.iter().map(|&address| address as f64));
            file.data_set(&[1, addresses.len()], "r8", &addresses, class, false)
        };
        match value {
            Value::Number(number) => file.data_set(&[1, 1], "f8", &[*number], "double", false),
            Value::Singles(shape, values) => file.data_set(shape, "f4", values, "single", self.compressed),
            Value::Text(_) | Value::Characters(..) => {
                let (shape, units) = value.units();
                file.data_set(&shape, "u2", &units, "char", false)
            }
            Value::Cells(cells) => references(&mut cells.iter(), "cell", file),
            Value::Structs(names, values) if values.len() == names.len() => {
                let field = |(name, value): (&&str, _)| (name.to_string(), self.object(value, file, referenced));
                let links = names.iter().zip(values).map(field).collect();
                file.group(links, "struct")
            }
            Value::Structs(names, values) => {
                let field = |(index, name): (usize, &&str)| {
                    (name.to_string(), references(&mut values.iter().skip(index).step_by(names.len()), "", file))
                };
                let links = names.iter().enumerate().map(field).collect();
                file.group(links, "struct")
            }
        }
    }
}
