//! The output folder.
//!
//! Results are stored in parts. A part holds some recordings, as one file in each of `state/index`, `results`,
//! `epochs` and `channels`. Its files are written in a shard's own staging folder, and one rename of that folder to
//! `state/commit` makes the change certain. Moving the files into place can then be repeated by whoever next takes the
//! folder's lock. Old files are removed before new ones are moved in, so the folder never holds a recording twice.

mod manifest;
mod part;
mod shard_writer;
mod table;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub(crate) use manifest::is_output;
pub(super) use manifest::{Manifest, Schema};
pub(super) use part::{EncodedOutcome, Entry};
pub(super) use shard_writer::{ShardWriter, unusable};

const MANIFEST: &str = "manifest.json";
const RECORDINGS: &str = "recordings.csv";
const STATE: &str = "state";
const LOCK: &str = "state/lock";
const COMMIT: &str = "state/commit";
const CHANGE: &str = "change.json";

/// One of a part's files.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PartFile {
    Epochs,
    Channels,
    Results,
    Index,
}

impl PartFile {
    const ALL: [Self; 4] = [Self::Epochs, Self::Channels, Self::Results, Self::Index];

    fn folder(self) -> &'static str {
        match self {
            Self::Epochs => "epochs",
            Self::Channels => "channels",
            Self::Results => "results",
            Self::Index => "state/index",
        }
    }

    fn extension(self) -> &'static str {
        if matches!(self, Self::Epochs | Self::Channels) { "parquet" } else { "jsonl" }
    }

    fn staged(self, staging: &Path) -> PathBuf {
        staging.join(self.folder().replace('/', "-"))
    }
}

/// A part's number.
pub(super) type Part = u64;

/// What a commit does.
#[derive(Serialize, Deserialize)]
struct Change {
    /// The parts that go.
    remove: Vec<Part>,
    /// The part whose files the staged ones become. Its other files stay.
    write: Part,
}

/// Where an output folder's files are.
#[derive(Clone)]
pub(super) struct Folder(pub PathBuf);

/// Proof that no other run is changing the folder. The system lets go of it when the process ends, however it ends.
pub(super) struct Lock {
    _file: Option<File>,
}

impl Folder {
    pub fn file(&self, kind: PartFile, part: Part) -> PathBuf {
        self.0.join(kind.folder()).join(format!("part-{part:06}.{}", kind.extension()))
    }

    /// Waits for the folder's lock, and completes the commit of a run that was killed in the middle of one.
    fn lock(&self) -> io::Result<Lock> {
        let file = lock_file(&self.0.join(LOCK))?;
        file.lock().map_err(cannot_lock)?;
        self.complete_commit()?;
        Ok(Lock { _file: Some(file) })
    }

    /// Keeps runs from committing. A copy on a medium that has no locks is read without one.
    pub fn lock_for_reading(&self) -> io::Result<Lock> {
        let file = File::open(self.0.join(LOCK)).ok().filter(|file| file.lock_shared().is_ok());
        if self.0.join(COMMIT).join(CHANGE).exists() {
            return Err(io::Error::other("a run was interrupted while it stored results: repeat its command first"));
        }
        Ok(Lock { _file: file })
    }

    /// In rising order.
    pub fn parts(&self, _: &Lock) -> io::Result<Vec<Part>> {
        let number = |name: &str| name.strip_prefix("part-")?.strip_suffix(".jsonl")?.parse::<Part>().ok();
        let mut parts = Vec::new();
        for entry in self.0.join(PartFile::Index.folder()).read_dir()? {
            parts.extend(entry?.file_name().to_str().and_then(number));
        }
        parts.sort_unstable();
        Ok(parts)
    }

    fn commit(&self, staging: &Path, change: &Change, _: &Lock) -> io::Result<()> {
        write_synced(&staging.join(CHANGE), |out| Ok(serde_json::to_writer(out, change)?))?;
        sync_folder(staging)?;
        fs::rename(staging, self.0.join(COMMIT))?;
        sync_folder(&self.0.join(STATE))?;
        self.complete_commit()
    }

    fn complete_commit(&self) -> io::Result<()> {
        let commit = self.0.join(COMMIT);
        if let Some(change) = if_found(fs::read(commit.join(CHANGE)))? {
            let change: Change = serde_json::from_slice(&change)?;
            for kind in PartFile::ALL {
                for &part in &change.remove {
                    if_found(fs::remove_file(self.file(kind, part)))?;
                }
                if kind.staged(&commit).try_exists()? {
                    fs::rename(kind.staged(&commit), self.file(kind, change.write))?;
                }
                if_found(sync_folder(&self.0.join(kind.folder())))?;
            }
        }
        if_found(fs::remove_dir_all(commit)).map(drop)
    }

    /// Writes a file at the top of the folder in one step.
    fn replace(&self, name: &str, _: &Lock, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        let draft = self.0.join(STATE).join("draft");
        write_synced(&draft, write).inspect_err(|_| drop(fs::remove_file(&draft)))?;
        fs::rename(draft, self.0.join(name))?;
        sync_folder(&self.0)
    }
}

fn lock_file(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path)
}

fn cannot_lock(error: io::Error) -> io::Error {
    io::Error::other(format!("its file system does not lock files, which keeps runs apart ({error})"))
}

fn write_synced(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    write(&mut out)?;
    out.into_inner()?.sync_all()
}

/// Makes a folder's entries last through a power cut, where the system has a way to.
fn sync_folder(folder: &Path) -> io::Result<()> {
    let synced = if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) };
    synced.or_else(|error| match error.kind() {
        io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported => Ok(()),
        _ => Err(error),
    })
}

fn if_found<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Names the stored file that could not be read.
pub(super) fn damaged(path: &Path, cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("{} is damaged or missing: {cause}", path.display()))
}
