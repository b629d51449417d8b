//! Reading an output folder, all shards as one.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::Path;

use super::store::{Entry, Folder, Manifest, Part, PartFile, damaged, unusable};
use crate::result::Analysis;
use crate::settings::Settings;
use crate::text::counted;
use crate::{Result, Warning};

/// A folder that `eegdfa screen` wrote.
pub(crate) struct Output {
    folder: Folder,
    manifest: Manifest,
}

/// One input of a screening.
pub(crate) struct Screened {
    /// As in `recordings.csv`, and the same as the analysis's `id`.
    pub path: String,
    /// For the epoch presets the analysis has its summary and no epochs.
    pub outcome: Result<Analysis>,
}

/// What to say of rows that were stored before a correction to the readers.
pub(crate) fn older_rows(count: usize) -> Warning {
    let message = format!(
        "an older version of eegdfa, whose readers have since been corrected, stored {}; \
         the same `eegdfa screen` command with --redo-older analyses those recordings again",
        counted(count, "row")
    );
    Warning::new("older_rows", message)
}

impl Output {
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Folder(path.to_owned());
        Ok(Self { manifest: Manifest::read(&folder).map_err(|error| unusable(path, &error))?, folder })
    }

    /// The settings as they were asked for. Each analysis has its own, with the defaults filled in.
    pub fn settings(&self) -> &Settings {
        &self.manifest.settings
    }

    /// Whether every shard went through all its inputs.
    pub fn is_complete(&self) -> bool {
        self.manifest.is_complete()
    }

    /// A warning if some rows are from before a correction to the readers.
    pub fn age_warning(&self) -> Result<Option<Warning>> {
        let failed = |error| unusable(&self.folder.0, &error);
        let lock = self.folder.lock_for_reading().map_err(failed)?;
        let mut older = 0;
        for part in self.folder.parts(&lock).map_err(failed)? {
            for entry in self.folder.entries(part).map_err(failed)? {
                older += usize::from(entry.map_err(failed)?.is_older());
            }
        }
        Ok((older > 0).then(|| older_rows(older)))
    }

    /// Every input in order of path, read one at a time. Runs wait to commit until the iterator is dropped.
    pub fn recordings(&self) -> Result<impl Iterator<Item = Result<Screened>> + use<>> {
        let folder = self.folder.clone();
        let failed = |error| unusable(&self.folder.0, &error);
        let lock = folder.lock_for_reading().map_err(failed)?;
        let mut places = Vec::new();
        for part in folder.parts(&lock).map_err(failed)? {
            let mut offset = 0_u64;
            for entry in folder.entries(part).map_err(failed)? {
                let entry = Entry { row: String::new(), ..entry.map_err(failed)? };
                let end = offset.saturating_add(entry.result_bytes);
                places.push((entry, part, std::mem::replace(&mut offset, end)));
            }
        }
        places.sort_unstable_by(|a, b| a.0.path.cmp(&b.0.path));
        Ok(places.into_iter().map(move |(entry, part, offset)| {
            // Naming the lock moves it into the closure, so that it lasts as long as the iterator.
            let _lock = &lock;
            Ok(Screened { outcome: read(&folder, &entry, part, offset)?, path: entry.path })
        }))
    }
}

fn read(folder: &Folder, entry: &Entry, part: Part, offset: u64) -> io::Result<Result<Analysis>> {
    let path = folder.file(PartFile::Results, part);
    let outcome = File::open(&path).and_then(|mut results| {
        results.seek(SeekFrom::Start(offset))?;
        entry.read_outcome(&mut results)
    });
    outcome.map_err(|error| damaged(&path, error))
}
