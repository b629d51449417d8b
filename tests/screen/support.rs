use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use eegdfa::synthetic;
use parquet::file::reader::SerializedFileReader;
use parquet::record::Field;
use serde_json::Value;
use tempfile::TempDir;

use crate::write::edf::Edf;

pub const BINARY: &str = env!("CARGO_BIN_EXE_eegdfa");
const LABELS: [&str; 8] = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"];

/// Eight channels at 250 Hz.
pub fn edf(seconds: u32, seed: u64) -> Vec<u8> {
    let mut rows = synthetic::rows(LABELS.len(), 250.0, seconds.into(), seed);
    rows.iter_mut().flatten().for_each(|value| *value = value.round());
    Edf::new(&LABELS, &rows, 250).bytes()
}

/// A working folder with an `archive` in it.
pub struct Site(TempDir);

pub struct Ended {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().unwrap(), stdout, stderr }
    }

    /// One of the closing counts.
    #[track_caller]
    pub fn count(&self, name: &str) -> u64 {
        let counts: Value = serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{}", self.stderr));
        counts[name].as_u64().unwrap()
    }

    #[track_caller]
    pub fn assert_says(&self, status: i32, words: &str) {
        assert!(self.status == status && self.stderr.contains(words), "{}: {}", self.status, self.stderr);
    }
}

impl Site {
    /// With `count` recordings of one to three epochs, in three folders.
    pub fn with(count: u64) -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        fs::create_dir(site.path("archive")).unwrap();
        for number in 0..count {
            site.put(
                format!("archive/ward{}/r{number:03}.edf", number % 3),
                edf(10 + 10 * (number % 3) as u32, number),
            );
        }
        site
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("EEGDFA_BACKEND", "cpu").stdin(Stdio::null());
        command
    }

    pub fn screening(&self, arguments: &str) -> Command {
        let mut command = self.command(BINARY);
        command.args(["screen", "--format", "json"]).args(arguments.split_whitespace());
        command
    }

    pub fn screen(&self, arguments: &str) -> Ended {
        Ended::of(&mut self.screening(arguments))
    }

    pub fn start(&self, arguments: &str) -> Running {
        Running(self.screening(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
    }

    /// What one uninterrupted run makes of the archive as it is now.
    pub fn expected(&self) -> Contents {
        self.screen("archive --out expected").count("inputs");
        let contents = self.contents("expected");
        fs::remove_dir_all(self.path("expected")).unwrap();
        contents
    }

    pub fn contents(&self, out: &str) -> Contents {
        let without_timing = |line: &str| {
            let mut result: Value = serde_json::from_str(line).unwrap();
            result.as_object_mut().unwrap().remove("timing");
            result.to_string()
        };
        let texts = self.files(out, "results").into_iter().map(|file| fs::read_to_string(file).unwrap());
        let mut results: Vec<_> = texts.flat_map(|text| text.lines().map(without_timing).collect::<Vec<_>>()).collect();
        results.sort();
        let [epochs, channels] = ["epochs", "channels"].map(|table| self.table(out, table));
        Contents { recordings: self.recordings(out), epochs, channels, results }
    }

    pub fn recordings(&self, out: &str) -> Vec<Row> {
        csv_rows(&fs::read(self.path(out).join("recordings.csv")).unwrap())
    }

    pub fn paths(&self, out: &str) -> Vec<String> {
        self.recordings(out).iter().map(|row| row["path"].clone()).collect()
    }

    pub fn files(&self, out: &str, folder: &str) -> Vec<PathBuf> {
        self.path(out).join(folder).read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()).collect()
    }

    /// Every row of every file in a folder of Parquet, sorted.
    pub fn table(&self, out: &str, table: &str) -> Vec<Row> {
        let cell = |(name, field): (String, Field)| match field {
            Field::Null => (name, String::new()),
            Field::Str(text) => (name, text),
            Field::Long(value) => (name, value.to_string()),
            Field::Double(value) => (name, format!("{value:?}")),
            other => panic!("{name} holds {other:?}"),
        };
        let open = |file| SerializedFileReader::new(File::open(file).unwrap()).unwrap();
        let rows = self.files(out, table).into_iter().flat_map(open);
        let mut rows: Vec<Row> = rows.map(|row| row.unwrap().into_columns().into_iter().map(cell).collect()).collect();
        rows.sort();
        rows
    }

    pub fn manifest(&self, out: &str) -> Value {
        serde_json::from_slice(&fs::read(self.path(out).join("manifest.json")).unwrap()).unwrap()
    }
}

/// A run that is killed when this is dropped.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

pub type Row = BTreeMap<String, String>;

pub fn csv_rows(bytes: &[u8]) -> Vec<Row> {
    csv::Reader::from_reader(bytes).deserialize().map(Result::unwrap).collect()
}

/// All the rows of an output folder.
#[derive(PartialEq)]
pub struct Contents {
    pub recordings: Vec<Row>,
    pub epochs: Vec<Row>,
    pub channels: Vec<Row>,
    pub results: Vec<String>,
}

impl std::fmt::Debug for Contents {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let counts = [self.recordings.len(), self.epochs.len(), self.channels.len(), self.results.len()];
        write!(formatter, "recordings, epochs, channels and results: {counts:?}")
    }
}
