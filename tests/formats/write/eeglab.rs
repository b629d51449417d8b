use super::mat::{Mat, Value};
use super::{Files, encoded, file, multiplexed};

#[derive(Clone, Copy, Default)]
pub struct Eeglab<'a> {
    pub with_fdt: bool,
    pub compressed: bool,
    /// A variable for each field, and no `EEG` structure.
    pub flat: bool,
    pub big_endian: bool,
    /// MAT v7.3.
    pub hdf5: bool,
    pub trials: usize,
    /// Each boundary's latency and duration.
    pub boundaries: &'a [[f64; 2]],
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
        let bytes = Mat { compressed: self.compressed, big_endian: self.big_endian, hdf5: self.hdf5 }.bytes(&fields);
        [file("a.set", bytes), if self.with_fdt { file("a.fdt", encoded(&values, "<f4")) } else { Vec::new() }].concat()
    }
}
