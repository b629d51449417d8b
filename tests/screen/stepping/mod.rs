//! Runs that advance one change to a file at a time, so that a test chooses the very moment of a kill or a signal.

use std::fs;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Running, Site};

/// It is built here because cargo builds no shared library for a test.
static PRELOAD: LazyLock<PathBuf> = LazyLock::new(|| {
    let library = Path::new(env!("CARGO_TARGET_TMPDIR")).join("libstepping.so");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/screen/stepping/preload.rs");
    // Another test process may be using the library, so it is replaced in one step.
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let built = scratch.path().join("libstepping.so");
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    assert!(
        rustc.args(["--edition=2024", "--crate-type=cdylib", source, "-o"]).arg(&built).status().unwrap().success()
    );
    fs::rename(built, &library).unwrap();
    library
});

/// A run that stands still between steps. Dropping it kills it where it stands.
pub struct Stepped {
    // It is dropped first, since closing the socket would let the run go on.
    run: Running,
    socket: UnixStream,
    is_waiting: bool,
}

impl Stepped {
    /// With one job, the recordings come in order, and so do the steps.
    pub fn start(site: &Site, arguments: &str) -> Self {
        let (socket, theirs) = UnixStream::pair().unwrap();
        let mut command = site.screening(&format!("{arguments} --jobs 1"));
        command.env("LD_PRELOAD", &*PRELOAD).stdin(OwnedFd::from(theirs)).stdout(Stdio::null()).stderr(Stdio::null());
        Self { run: Running(command.spawn().unwrap()), socket, is_waiting: false }
    }

    /// Goes on until just before the next change. Returns false if the run ends first.
    pub fn step(&mut self) -> bool {
        if self.is_waiting {
            self.socket.write_all(&[0]).unwrap();
        }
        self.is_waiting = self.socket.read(&mut [0]).unwrap() == 1;
        self.is_waiting
    }

    /// Returns false if the run ends first.
    pub fn steps(&mut self, count: usize) -> bool {
        (0..count).all(|_| self.step())
    }

    /// Sends SIGTERM, and waits until the run has taken note of it.
    pub fn terminate(&self) {
        kill_process(Pid::from_child(&self.run.0), Signal::TERM).unwrap();
        // A signal wakes a thread, which may wake others. It has had its whole effect once they all sleep again.
        let mut earlier = None;
        loop {
            let now = self.sleeping_threads();
            if now.is_some() && now == earlier {
                return;
            }
            earlier = now;
            std::thread::yield_now();
        }
    }

    /// How often each thread has been switched out, unless one is awake.
    fn sleeping_threads(&self) -> Option<Vec<String>> {
        let mut switches = Vec::new();
        for thread in fs::read_dir(format!("/proc/{}/task", self.run.0.id())).unwrap() {
            let status = fs::read_to_string(thread.ok()?.path().join("status")).ok()?;
            assert!(!status.contains("State:\tZ"), "the signal killed the run");
            if !status.contains("State:\tS") {
                return None;
            }
            switches.extend(status.lines().filter(|line| line.contains("ctxt_switches")).map(str::to_owned));
        }
        Some(switches)
    }

    /// Lets the run end, and returns its exit status.
    pub fn finish(mut self) -> Option<i32> {
        while self.step() {}
        self.run.0.wait().unwrap().code()
    }
}
