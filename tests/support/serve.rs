//! `eegdfa serve` as a process of its own, on a free loopback port.
#![allow(dead_code, reason = "each user needs only some of it")]

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use tempfile::NamedTempFile;

pub const EEGDFA: &str = env!("CARGO_BIN_EXE_eegdfa");

/// Killed on drop.
pub struct Serve {
    pub process: Child,
    pub url: String,
    log: NamedTempFile,
}

impl Serve {
    pub fn start(options: &[&str]) -> Self {
        Self::launched_by(Command::new(EEGDFA), options)
    }

    /// `command` runs eegdfa with the arguments that are added to it.
    pub fn launched_by(mut command: Command, options: &[&str]) -> Self {
        let log = NamedTempFile::new().unwrap();
        command.args(["--exit-with-stdin", "serve"]).args(options).env("EEGDFA_LISTEN", "127.0.0.1:0");
        let mut process =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(log.reopen().unwrap()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let url = line.trim().strip_prefix("listening on ").unwrap_or_default().to_owned();
        let server = Self { process, url, log };
        assert!(!server.url.is_empty(), "the server did not start: {}", server.log());
        server
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap()
    }

    /// A figure of Linux's, such as `VmRSS`; 0 on other systems.
    pub fn memory_mib(&self, field: &str) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap_or_default();
        let kib =
            status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().nth(1)?.parse::<u64>().ok());
        kib.unwrap_or(0) / 1024
    }

    #[cfg(unix)]
    pub fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.process), signal).unwrap();
    }
}

impl Drop for Serve {
    fn drop(&mut self) {
        drop(self.process.kill().and_then(|()| self.process.wait()));
    }
}
