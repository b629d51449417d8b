//! Results as people and programs read them.

pub(crate) mod inspect;
mod overview;
pub(crate) mod scores;

use std::io::Write;

use crate::fhir::{self, FhirOptions};
use crate::result::Analysis;
use crate::settings::Settings;
use crate::table::{Level, Row};
use crate::text::for_spreadsheet;
use crate::{Error, Result};

named_enum! {
    /// How descriptions are printed.
    #[derive(Default)]
    pub(crate) enum Format {
        /// For people
        #[default]
        Table = "table",
        /// One object per recording, one per line
        Json = "json",
        /// One table for all recordings
        Csv = "csv",
    }
}

named_enum! {
    /// How results are printed.
    #[derive(Default)]
    pub(crate) enum ResultFormat {
        /// For people
        #[default]
        Table = "table",
        /// One object per recording and band, one per line
        Json = "json",
        /// One table for all recordings
        Csv = "csv",
        /// One FHIR R4 Bundle of Observations per recording, one per line
        Fhir = "fhir",
    }
}

/// Prints one result after another.
pub(crate) struct Printer<W: Write> {
    out: W,
    format: ResultFormat,
    level: Option<Level>,
    settings: Settings,
    fhir: FhirOptions,
    has_begun: bool,
}

impl<W: Write> Printer<W> {
    /// `level` is what a row of the table or CSV stands for, if the user chose.
    pub fn new(out: W, format: ResultFormat, level: Option<Level>, settings: &Settings, fhir: FhirOptions) -> Self {
        Self { out, format, level, settings: settings.clone(), fhir, has_begun: false }
    }

    /// Prints a result. A failure keeps its place in JSON, CSV and FHIR; people read it on standard error.
    pub fn print(&mut self, id: &str, outcome: &Result<Analysis>) -> std::io::Result<()> {
        match (self.format, outcome) {
            (ResultFormat::Table, Ok(analysis)) => {
                let gap = if self.has_begun { "\n" } else { "" };
                let parts = Vec::from_iter(analysis.parts().map(|part| overview::render(part, self.level)));
                write!(self.out, "{gap}{}", parts.join("\n"))?;
            }
            (ResultFormat::Table, Err(_)) => return Ok(()),
            (ResultFormat::Json, Ok(analysis)) if analysis.others.is_empty() => {
                write_json_line(&mut self.out, analysis)?
            }
            (ResultFormat::Json, Ok(analysis)) => {
                analysis.clone().into_parts().try_for_each(|part| write_json_line(&mut self.out, &part))?;
            }
            (ResultFormat::Json, Err(error)) => write_json_line(&mut self.out, &Failure { id, error })?,
            (ResultFormat::Fhir, Ok(analysis)) => writeln!(self.out, "{}", fhir::bundle(analysis, &self.fhir))?,
            (ResultFormat::Fhir, Err(error)) => write_json_line(&mut self.out, &fhir::operation_outcome(error))?,
            (ResultFormat::Csv, _) => self.print_csv(id, outcome)?,
        }
        self.has_begun = true;
        self.out.flush()
    }

    fn print_csv(&mut self, id: &str, outcome: &Result<Analysis>) -> std::io::Result<()> {
        let level = self.level.unwrap_or(if self.settings.preset.has_epochs() { Level::Epoch } else { Level::Channel });
        let mut csv = csv::Writer::from_writer(&mut self.out);
        let blank = self.settings.columns(level);
        if !self.has_begun {
            csv.write_record(std::iter::once("id").chain(blank.names()).chain(["error"]))?;
        }
        let mut write = |row: &Row<'_>, error: &str| {
            let [id, error] = [id, error].map(|cell| for_spreadsheet(cell).into_owned());
            csv.write_record(std::iter::once(id).chain(row.csv_cells()).chain([error]))
        };
        match outcome {
            Ok(analysis) => analysis.rows(level).try_for_each(|row| write(&row, ""))?,
            Err(error) => write(&blank, &error.message)?,
        }
        csv.flush()
    }
}

#[derive(serde::Serialize)]
struct Failure<'a> {
    id: &'a str,
    error: &'a Error,
}

pub(crate) fn write_json_line(out: &mut impl Write, value: &impl serde::Serialize) -> std::io::Result<()> {
    serde_json::to_writer(&mut *out, value)?;
    out.write_all(b"\n")
}
