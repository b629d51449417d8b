//! A temporary folder in which the command is run on generated files.

#![allow(dead_code, reason = "each test target uses its own part")]

use std::path::PathBuf;
use std::process::Command;

pub struct Desk(tempfile::TempDir);

pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// A generated recording as CSV at 250 Hz, whose time column gives its rate.
    pub fn write_recording(&self, name: &str, channels: &[&str], seconds: f64, seed: u64) {
        let rows = eegdfa::synthetic::rows(channels.len(), 250.0, seconds, seed);
        let line = |nth: usize| {
            let cells = String::from_iter(rows.iter().map(|row| format!(",{:.3}", row[nth])));
            format!("{:.3}{cells}\n", nth as f64 / 250.0)
        };
        self.write(name, format!("time,{}\n{}", channels.join(","), String::from_iter((0..rows[0].len()).map(line))));
    }

    /// `arguments` are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_eegdfa"));
        command.args(arguments.split(' ')).current_dir(self.0.path()).env("EEGDFA_BACKEND", "cpu");
        command.env_remove("EEGDFA_MODEL");
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        let output = self.command(arguments).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { status: output.status.code().unwrap(), stdout, stderr }
    }

    #[track_caller]
    pub fn succeeds(&self, arguments: &str) -> Ran {
        let ran = self.run(arguments);
        assert_eq!(ran.status, 0, "{arguments}: {}", ran.stderr);
        ran
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.succeeds(&format!("{arguments} --format json")).stdout).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, message: &str) {
        let ran = self.run(arguments);
        assert!(ran.status == status && ran.stderr.contains(message), "{arguments}: {} {}", ran.status, ran.stderr);
    }
}

/// Enough for the moments and for a map.
pub const CHANNELS: [&str; 9] = ["Fp1", "Fp2", "F7", "F8", "C3", "Cz", "C4", "O1", "O2"];
