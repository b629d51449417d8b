//! One shard's right to write to an output folder, and all that it does there.

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::part::{PartWriter, Staging};
use super::{
    Change, EncodedOutcome, Entry, Folder, Lock, MANIFEST, Manifest, Part, PartFile, RECORDINGS, STATE, Schema,
    cannot_lock, damaged, if_found, is_output, lock_file, sync_folder,
};
use crate::screen::Shard;
use crate::{Error, ErrorCode, Result};

const SHARDS: &str = "state/shards";
/// A part with no recordings, which gives the Parquet folders their columns before there is a result.
const EMPTY_PART: Part = 0;
/// A part is committed at this size. A round figure: larger parts mean fewer files, but a whole part is rewritten when
/// one of its recordings changes.
const FULL_PART_BYTES: u64 = 128 << 20;
/// Parts under this size are merged, once there are [`SMALL_PARTS_TO_MERGE`] of them. That many make a full part at
/// most.
const SMALL_PART_BYTES: u64 = 16 << 20;
/// A round figure: fewer would leave fewer files, but copy the same rows more often.
const SMALL_PARTS_TO_MERGE: usize = 8;

/// While this lives, no other run can write the same shard. Other shards can, and take turns by the folder's lock.
pub(in crate::screen) struct ShardWriter {
    folder: Folder,
    shard: Shard,
    schema: Schema,
    /// The recordings since the last commit. It is dropped before the lock, while the staging folder is still ours.
    staged: Option<PartWriter>,
    _shard_lock: File,
}

impl ShardWriter {
    /// Creates the folder or checks that `run` may add to it, and keeps other runs off the shard.
    pub fn new(out: &Path, run: &Manifest, shard: Shard) -> Result<Self> {
        let folder = Folder(out.to_owned());
        let failed = |error| unusable(out, &error);
        // Another shard may be creating this folder now. It writes the manifest first, so looking for the manifest
        // last cannot mistake its files for a stranger's.
        let names =
            [MANIFEST, RECORDINGS, PartFile::Epochs.folder(), PartFile::Channels.folder(), PartFile::Results.folder()];
        if let Some(name) = names.iter().find(|name| out.join(name).exists()) {
            if !is_output(out) {
                let message =
                    format!("{} has a {name} and is no screening output: choose another --out", out.display());
                return Err(ErrorCode::InvalidSettings.because(message));
            }
            // Nothing may be touched in a layout that this version does not know.
            Manifest::read(&folder).map_err(failed)?;
        }
        fs::create_dir_all(out.join(SHARDS)).map_err(failed)?;
        let lock = folder.lock().map_err(failed)?;
        if !out.join(MANIFEST).exists() {
            run.write(&folder, &lock).map_err(failed)?;
        }
        Manifest::read(&folder).map_err(failed)?.admit(run, &folder)?;
        let shard_lock = lock_shard(out, shard, &lock).map_err(failed)?;
        let writer = Self { folder, shard, schema: Schema::new(&run.settings), staged: None, _shard_lock: shard_lock };
        writer.lay_out(&lock).map_err(failed)?;
        Ok(writer)
    }

    pub fn manifest(&self) -> io::Result<Manifest> {
        Manifest::read(&self.folder)
    }

    /// Visits the entries of all shards.
    pub fn each_entry(&self, mut visit: impl FnMut(Entry)) -> io::Result<()> {
        let lock = self.folder.lock()?;
        for part in self.folder.parts(&lock)? {
            // A part that has lost a file would otherwise pass for done.
            self.bytes_of(part)?;
            self.folder.entries(part)?.try_for_each(|entry| entry.map(&mut visit))?;
        }
        Ok(())
    }

    /// Marks the shard as unfinished, and removes every row of the `stale` paths.
    pub fn begin(&self, input: Option<String>, stale: &HashSet<String>) -> io::Result<()> {
        let lock = self.folder.lock()?;
        let mut manifest = self.manifest()?;
        if manifest.shards != self.shard.count || manifest.input != input {
            manifest.finished_shards.clear();
        }
        manifest.finished_shards.remove(&self.shard.index);
        (manifest.input, manifest.shards) = (input, self.shard.count);
        manifest.write(&self.folder, &lock)?;
        if stale.is_empty() {
            return Ok(());
        }
        self.folder.parts(&lock)?.into_iter().try_for_each(|part| self.remove_from(part, stale, &lock))?;
        self.write_recordings(&lock)
    }

    pub fn push(&mut self, encoded: EncodedOutcome) -> io::Result<()> {
        // The part is taken out of `self` while it is written, so that an error drops it and half a recording is never
        // committed.
        let mut part =
            self.staged.take().map_or_else(|| PartWriter::create(&self.staging(), &self.schema.tables), Ok)?;
        part.push(encoded)?;
        if self.staged.insert(part).bytes() >= FULL_PART_BYTES { self.commit() } else { Ok(()) }
    }

    /// Makes all that was pushed permanent and visible.
    pub fn commit(&mut self) -> io::Result<()> {
        let Some(part) = self.staged.take() else { return Ok(()) };
        let staging = part.finish()?;
        let lock = self.folder.lock()?;
        let write = self.folder.parts(&lock)?.last().unwrap_or(&EMPTY_PART) + 1;
        self.folder.commit(&staging.0, &Change { remove: Vec::new(), write }, &lock)?;
        drop(staging);
        self.merge_small_parts(&lock)
    }

    /// Commits, and brings `recordings.csv` up to date with all shards.
    pub fn end(&mut self, is_finished: bool) -> io::Result<()> {
        self.commit()?;
        let lock = self.folder.lock()?;
        self.write_recordings(&lock)?;
        let mut manifest = self.manifest()?;
        manifest.finished_shards.extend(is_finished.then_some(self.shard.index));
        manifest.write(&self.folder, &lock)
    }

    fn staging(&self) -> PathBuf {
        self.folder.0.join(SHARDS).join(stem_of(self.shard))
    }

    fn kinds(&self) -> impl Iterator<Item = PartFile> {
        self.schema.tables.iter().map(|(kind, ..)| *kind).chain([PartFile::Results, PartFile::Index])
    }

    /// Creates the subfolders and the empty part, unless they are there.
    fn lay_out(&self, lock: &Lock) -> io::Result<()> {
        if self.folder.file(PartFile::Index, EMPTY_PART).exists() {
            return Ok(());
        }
        if self.folder.file(PartFile::Results, EMPTY_PART).exists() {
            return Err(damaged(&self.folder.0.join(STATE), "without it, the stored rows would be written twice"));
        }
        self.kinds().try_for_each(|kind| fs::create_dir_all(self.folder.0.join(kind.folder())))?;
        sync_folder(&self.folder.0)?;
        let staging = PartWriter::create(&self.staging(), &self.schema.tables)?.finish()?;
        self.folder.commit(&staging.0, &Change { remove: Vec::new(), write: EMPTY_PART }, lock)
    }

    fn bytes_of(&self, part: Part) -> io::Result<u64> {
        let paths = self.kinds().map(|kind| self.folder.file(kind, part));
        paths.map(|path| Ok(path.metadata().map_err(|error| damaged(&path, error))?.len())).sum()
    }

    /// Rewrites a part without its `stale` recordings, or removes it if no other is left.
    fn remove_from(&self, part: Part, stale: &HashSet<String>, lock: &Lock) -> io::Result<()> {
        let (mut any_goes, mut any_stays, mut rows_go) = (false, false, false);
        for entry in self.folder.entries(part)? {
            let entry = entry?;
            let goes = stale.contains(&entry.path);
            any_goes |= goes;
            any_stays |= !goes;
            rows_go |= goes && !entry.failed;
        }
        if !any_goes {
            return Ok(());
        }
        let (staging, remove) = if any_stays {
            // A recording that failed has no Parquet rows, so if only such go, the tables stay as they are.
            let tables = if rows_go { &self.schema.tables[..] } else { &[] };
            let mut rest = PartWriter::create(&self.staging(), tables)?;
            rest.copy(&self.folder, part, &|path| !stale.contains(path))?;
            (rest.finish()?, Vec::new())
        } else {
            (Staging::create(&self.staging())?, vec![part])
        };
        self.folder.commit(&staging.0, &Change { remove, write: part }, lock)
    }

    /// Keeps frequent commits, many shards and nightly additions from leaving thousands of files.
    fn merge_small_parts(&self, lock: &Lock) -> io::Result<()> {
        let mut small = Vec::new();
        for part in self.folder.parts(lock)?.into_iter().filter(|&part| part != EMPTY_PART) {
            small.extend((self.bytes_of(part)? < SMALL_PART_BYTES).then_some(part));
        }
        let Some(small) = small.get(..SMALL_PARTS_TO_MERGE) else { return Ok(()) };
        let mut merged = PartWriter::create(&self.staging(), &self.schema.tables)?;
        small.iter().try_for_each(|&part| merged.copy(&self.folder, part, &|_| true))?;
        self.folder.commit(&merged.finish()?.0, &Change { remove: small[1..].to_vec(), write: small[0] }, lock)
    }

    fn write_recordings(&self, lock: &Lock) -> io::Result<()> {
        let mut rows = Vec::new();
        for part in self.folder.parts(lock)? {
            for entry in self.folder.entries(part)? {
                rows.push(entry.map(|entry| (entry.path.into_boxed_str(), entry.row.into_boxed_str()))?);
            }
        }
        rows.sort_unstable();
        let header = self.manifest()?.columns.recordings.join(",");
        self.folder.replace(RECORDINGS, lock, |out| {
            writeln!(out, "{header}")?;
            rows.iter().try_for_each(|(_, row)| out.write_all(row.as_bytes()))
        })
    }
}

pub(in crate::screen) fn unusable(out: &Path, error: &io::Error) -> Error {
    ErrorCode::Io.because(format!("cannot use {}: {error}", out.display()))
}

fn stem_of(shard: Shard) -> String {
    format!("{}-of-{}", shard.index, shard.count)
}

/// Locks one shard. It refuses while the same shard runs, or any shard of another count (I/N with another N), whose
/// inputs would overlap.
///
/// It also clears away the staging folders that such runs have left behind.
fn lock_shard(out: &Path, shard: Shard, _: &Lock) -> io::Result<File> {
    let take = |path: &Path, holder: Shard| {
        let file = lock_file(path)?;
        let which = match (holder.count, holder.count == shard.count) {
            (1, _) => String::new(),
            (_, true) => format!(" as shard {holder}"),
            (_, false) => format!(" as shard {holder}, and runs at once must divide the archive alike"),
        };
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => io::Error::other(format!("another run is writing to it{which}")),
            TryLockError::Error(error) => cannot_lock(error),
        })?;
        if_found(fs::remove_dir_all(path.with_extension("")))?;
        Ok::<_, io::Error>(file)
    };
    for entry in out.join(SHARDS).read_dir()?.collect::<io::Result<Vec<_>>>()? {
        let name = entry.file_name().to_string_lossy().replace("-of-", "/");
        let holder = name.strip_suffix(".lock").and_then(|holder| holder.parse::<Shard>().ok());
        if let Some(holder) = holder.filter(|holder| holder.count != shard.count) {
            drop(take(&entry.path(), holder)?);
            fs::remove_file(entry.path())?;
        }
    }
    take(&out.join(SHARDS).join(stem_of(shard) + ".lock"), shard)
}
