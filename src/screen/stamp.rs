//! Telling whether a recording has changed.

use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::formats::{self, ReadOptions};

/// A digest of the names, sizes and modification times of a recording's files.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Stamp(u64);

/// Every file that a recording's result depends on.
pub(super) struct Files(Vec<PathBuf>);

impl Files {
    pub fn of(recording: &Path, reading: &ReadOptions) -> Self {
        let mut files = vec![recording.to_owned()];
        // A reader that panics here does so in the analysis too, where it becomes the recording's row.
        let companions = std::panic::catch_unwind(|| formats::companions(recording)).unwrap_or_default();
        files.extend(companions.into_iter().chain(reading.stages.clone()));
        Self(files)
    }

    /// Depends neither on the files' order nor on the folders that they are in, so an archive may be moved.
    pub fn stamp(&self) -> Stamp {
        let stamp_of = |file: &PathBuf| {
            let metadata = file.metadata().ok().filter(|metadata| metadata.is_file());
            let modified = metadata.as_ref().and_then(|metadata| metadata.modified().ok());
            let since_1970 =
                modified.map(|time| time.duration_since(UNIX_EPOCH).unwrap_or_else(|early| early.duration()));
            let digest = Sha256::new()
                .chain_update(file.file_name().unwrap_or_default().as_encoded_bytes())
                .chain_update(metadata.map_or(0, |metadata| metadata.len()).to_le_bytes())
                .chain_update(since_1970.unwrap_or_default().as_nanos().to_le_bytes());
            digest.finalize().iter().take(8).fold(0, |stamp, &byte| stamp << 8 | u64::from(byte))
        };
        Stamp(self.0.iter().map(stamp_of).fold(0, u64::wrapping_add))
    }

    /// Has the system fetch the start of each file while other recordings are being analysed.
    #[cfg(target_os = "linux")]
    pub fn read_ahead(&self) {
        use rustix::fs::{Advice, fadvise};
        /// Linux fetches no more than the device's read-ahead window for one call, and this is its default.
        const STEP_BYTES: u64 = 128 << 10;
        /// For each file. A round figure: most recordings fit, and a huge one should not push the others out of the
        /// cache.
        const MOST_BYTES: u64 = 64 << 20;
        // Opening a named pipe would wait for a writer.
        for file in self.0.iter().filter(|path| path.is_file()).flat_map(std::fs::File::open) {
            let len = file.metadata().map_or(0, |metadata| metadata.len().min(MOST_BYTES));
            for offset in (0..len).step_by(STEP_BYTES as usize) {
                // It is only a hint.
                let _ = fadvise(&file, offset, std::num::NonZeroU64::new(STEP_BYTES), Advice::WillNeed);
            }
        }
    }

    #[cfg(not(target_os = "linux"))]
    pub fn read_ahead(&self) {}
}
