//! The contents of one part.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::table::{Batch, TableWriter};
use super::{Folder, Part, PartFile, Schema, damaged, if_found};
use crate::formats::READER_REVISION;
use crate::output::write_json_line;
use crate::result::{Analysis, Figures};
use crate::screen::stamp::Stamp;
use crate::table::{Level, Row};
use crate::text::for_spreadsheet;
use crate::{Error, Result};

/// One line of a part's index: all that resuming and `recordings.csv` need to know of a recording.
#[derive(Serialize, Deserialize)]
pub(in crate::screen) struct Entry {
    pub path: String,
    /// `None` after a failure that may not recur, so that the next run tries the recording again.
    pub stamp: Option<Stamp>,
    pub failed: bool,
    /// The [`READER_REVISION`] that it was read with. Release 0.1.0 wrote none.
    #[serde(default)]
    pub reader_revision: u32,
    /// The length of its line in the part's results, which are in the same order.
    pub result_bytes: u64,
    /// Its row of `recordings.csv`.
    pub row: String,
}

/// A line of results for a recording that has none, as `analyze --format json` prints it.
#[derive(Serialize, Deserialize)]
struct Failure {
    id: String,
    error: Error,
}

/// One recording's outcome, ready to be written. Making it is most of the work, which any thread can do.
pub(in crate::screen) struct EncodedOutcome {
    pub entry: Entry,
    pub error: Option<Error>,
    result: Vec<u8>,
    batches: Vec<Batch>,
}

impl EncodedOutcome {
    pub fn new(path: &str, stamp: Option<Stamp>, outcome: Result<Analysis>, schema: &Schema) -> io::Result<Self> {
        let mut result = Vec::new();
        let mut batches = Vec::new();
        let error = outcome.as_ref().err().cloned();
        let row = match outcome {
            Ok(mut analysis) => {
                let batch = |(_, level, blank): &(_, Level, _)| Batch::of(path, blank, analysis.rows(*level));
                batches.extend(schema.tables.iter().map(batch));
                let cells: Vec<_> = analysis.rows(Level::Recording).flat_map(|row| cells_of(&row)).collect();
                if let Figures::TwoRegion(figures) | Figures::TwoRegion2005(figures) = &mut analysis.figures {
                    figures.epochs = Vec::new();
                }
                path.clone_into(&mut analysis.id);
                write_json_line(&mut result, &analysis)?;
                csv_row([path, "ok", "", ""], cells)?
            }
            Err(error) => {
                let row = csv_row([path, "failed", &error.message, error.code.name()], cells_of(&schema.recordings))?;
                write_json_line(&mut result, &Failure { id: path.to_owned(), error })?;
                row
            }
        };
        let entry = Entry {
            path: path.to_owned(),
            stamp,
            failed: error.is_some(),
            reader_revision: READER_REVISION,
            result_bytes: result.len() as u64,
            row,
        };
        Ok(Self { entry, error, result, batches })
    }
}

fn cells_of(row: &Row<'_>) -> Vec<String> {
    row.csv_cells().collect()
}

fn csv_row(texts: [&str; 4], cells: Vec<String>) -> io::Result<String> {
    // About one row. The default buffer is 8 KiB, and a writer is made for every recording.
    let mut csv = csv::WriterBuilder::new().buffer_capacity(512).from_writer(Vec::new());
    csv.write_record(texts.map(|text| for_spreadsheet(text).into_owned()).into_iter().chain(cells))?;
    String::from_utf8(csv.into_inner().map_err(|error| error.into_error())?).map_err(io::Error::other)
}

impl Entry {
    pub fn is_older(&self) -> bool {
        self.reader_revision < READER_REVISION
    }

    /// Reads this entry's line of results, at which `results` must stand.
    pub fn read_outcome(&self, results: &mut impl Read) -> io::Result<Result<Analysis>> {
        let line = self.read_line(results)?;
        if self.failed {
            return Ok(Err(serde_json::from_slice::<Failure>(&line)?.error));
        }
        Ok(Ok(serde_json::from_slice(&line)?))
    }

    fn read_line(&self, results: &mut impl Read) -> io::Result<Vec<u8>> {
        let mut line = Vec::new();
        let is_whole = results.take(self.result_bytes).read_to_end(&mut line)? as u64 == self.result_bytes;
        if is_whole && line.ends_with(b"\n") { Ok(line) } else { Err(io::Error::other("it does not match its index")) }
    }
}

impl Folder {
    pub fn entries(&self, part: Part) -> io::Result<impl Iterator<Item = io::Result<Entry>> + use<>> {
        let path = self.file(PartFile::Index, part);
        let lines = BufReader::new(File::open(&path)?).lines();
        Ok(lines.map(move |line| line.and_then(|line| Ok(serde_json::from_str(&line)?)).map_err(|e| damaged(&path, e))))
    }
}

/// Writes a part's files in a staging folder, which it removes if they are not committed.
pub(super) struct PartWriter {
    staging: Staging,
    index: BufWriter<File>,
    results: BufWriter<File>,
    result_bytes: u64,
    tables: Vec<(PartFile, TableWriter)>,
}

/// A folder that goes when this does, so that a run which meets a full disk gives the space back.
pub(super) struct Staging(pub PathBuf);

impl Staging {
    pub fn create(path: &Path) -> io::Result<Self> {
        if_found(fs::remove_dir_all(path))?;
        fs::create_dir(path)?;
        Ok(Self(path.to_owned()))
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // After a commit there is nothing to remove, and what else remains is the next run's to remove.
        let _ = fs::remove_dir_all(&self.0);
    }
}

impl PartWriter {
    pub fn create(staging: &Path, tables: &[(PartFile, Level, Row<'static>)]) -> io::Result<Self> {
        let guard = Staging::create(staging)?;
        let create = |kind: PartFile| File::create(kind.staged(staging)).map(BufWriter::new);
        let table =
            |(kind, _, blank): &(PartFile, _, _)| Ok((*kind, TableWriter::create(&kind.staged(staging), blank)?));
        let tables = tables.iter().map(table).collect::<io::Result<_>>()?;
        Ok(Self {
            index: create(PartFile::Index)?,
            results: create(PartFile::Results)?,
            result_bytes: 0,
            tables,
            staging: guard,
        })
    }

    pub fn push(&mut self, encoded: EncodedOutcome) -> io::Result<()> {
        self.push_lines(&encoded.entry, &encoded.result)?;
        self.tables.iter_mut().zip(encoded.batches).try_for_each(|((_, table), batch)| table.push(batch))
    }

    /// Adds the recordings of a stored part whose paths `keep` accepts.
    pub fn copy(&mut self, folder: &Folder, part: Part, keep: &dyn Fn(&str) -> bool) -> io::Result<()> {
        let path = folder.file(PartFile::Results, part);
        let mut results = BufReader::new(File::open(&path).map_err(|error| damaged(&path, error))?);
        for entry in folder.entries(part)? {
            let entry = entry?;
            let line = entry.read_line(&mut results).map_err(|error| damaged(&path, error))?;
            if keep(&entry.path) {
                self.push_lines(&entry, &line)?;
            }
        }
        self.tables.iter_mut().try_for_each(|(kind, table)| table.copy(&folder.file(*kind, part), keep))
    }

    pub fn bytes(&self) -> u64 {
        self.result_bytes + self.tables.iter().map(|(_, table)| table.bytes()).sum::<u64>()
    }

    /// Puts every file on the disk.
    pub fn finish(self) -> io::Result<Staging> {
        self.tables.into_iter().try_for_each(|(_, table)| table.finish())?;
        [self.index, self.results].into_iter().try_for_each(|file| file.into_inner()?.sync_all())?;
        Ok(self.staging)
    }

    fn push_lines(&mut self, entry: &Entry, result: &[u8]) -> io::Result<()> {
        self.result_bytes += entry.result_bytes;
        write_json_line(&mut self.index, entry)?;
        self.results.write_all(result)
    }
}
