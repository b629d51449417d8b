//! The recordings that were in hand when a run died. One of them may be why, so each is next analysed on its own.
//!
//! Nothing here is synced: it is for a process that dies, and the system outlives that.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Shard;
use super::inputs::Input;
use crate::{Error, ErrorCode};

const FOLDER: &str = "state/in-hand";
/// How often a recording may take the whole run down before it is given up. One such death may be an outside kill.
pub(super) const MOST_DEATHS: u32 = 3;

/// The first line of a file in the folder.
#[derive(Serialize, Deserialize)]
struct Note {
    path: String,
    /// How often the whole run has died while this was its only recording.
    deaths: u32,
}

pub(super) struct Suspects {
    folder: PathBuf,
    shard: Shard,
    deaths: HashMap<String, u32>,
}

/// Says which recording one thread is at. It goes with the thread, unless the process dies.
pub(super) struct InHand {
    file: File,
    path: PathBuf,
}

impl Suspects {
    /// Takes over the notes that earlier runs left about a shard's inputs. `pending` are in order of name.
    pub fn gather(out: &Path, shard: Shard, pending: &[Input]) -> io::Result<Self> {
        let mut suspects = Self { folder: out.join(FOLDER), shard, deaths: HashMap::new() };
        fs::create_dir_all(&suspects.folder)?;
        for entry in suspects.folder.read_dir()?.collect::<io::Result<Vec<_>>>()? {
            // A running shard may remove its own notes at any time.
            let text = fs::read_to_string(entry.path()).unwrap_or_default();
            let note = serde_json::from_str::<Note>(text.lines().next().unwrap_or("")).ok();
            let Some(Note { path, deaths }) = note.filter(|note| shard.owns(&note.path)) else { continue };
            let is_pending = pending.binary_search_by(|input| input.name.cmp(&path)).is_ok();
            if is_pending {
                let deaths = deaths.max(suspects.deaths(&path).unwrap_or(0));
                suspects.note(&path, deaths)?;
                suspects.deaths.insert(path.clone(), deaths);
            }
            if !is_pending || entry.path() != suspects.file_of(&path) {
                fs::remove_file(entry.path())?;
            }
        }
        Ok(suspects)
    }

    /// `None` for an input that is no suspect.
    pub fn deaths(&self, name: &str) -> Option<u32> {
        self.deaths.get(name).copied()
    }

    /// Keeps an input a suspect for later runs.
    pub fn note(&self, name: &str, deaths: u32) -> io::Result<()> {
        let file = File::options().write(true).create(true).truncate(false).open(self.file_of(name))?;
        write_note(&file, name, deaths)
    }

    pub fn clear(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.file_of(name))
    }

    pub fn in_hand(&self, job: usize) -> io::Result<InHand> {
        let path = self.folder.join(format!("job-{job}-of-shard-{}-of-{}", self.shard.index, self.shard.count));
        Ok(InHand { file: File::create(&path)?, path })
    }

    fn file_of(&self, name: &str) -> PathBuf {
        self.folder.join(String::from_iter(Sha256::digest(name).iter().take(16).map(|byte| format!("{byte:02x}"))))
    }
}

impl InHand {
    pub fn take(&self, name: &str) -> io::Result<()> {
        write_note(&self.file, name, 0)
    }
}

impl Drop for InHand {
    fn drop(&mut self) {
        // A note that stays only has its recording analysed apart.
        let _ = fs::remove_file(&self.path);
    }
}

/// The trouble is the output folder's, and no recording's own.
pub(super) fn cannot_note(error: io::Error) -> Error {
    ErrorCode::Unavailable.because(format!("cannot write to the output folder: {error}"))
}

/// One write, over whatever was there.
fn write_note(mut file: &File, name: &str, deaths: u32) -> io::Result<()> {
    let line = serde_json::to_string(&Note { path: name.to_owned(), deaths })? + "\n";
    file.rewind()?;
    file.write_all(line.as_bytes())
}
