//! Small tables of text, such as sidecars, hypnograms and cohort labels.

use std::path::Path;

use super::cells::{Cells, SEPARATORS, commonest};
use crate::formats::errors::damaged;
use crate::formats::lines::Lines;
use crate::{ErrorCode, Result};

/// Bounds the memory of a table at about 100 MB.
const MOST_CELLS: usize = 2_000_000;
/// Enough rows for those of the table to outnumber its titles.
const SEPARATOR_PROBE_ROWS: usize = 200;

/// Reads a table with a header, in any encoding and with any separator. Titles, comments and blank rows are skipped.
pub fn read_table(path: &Path) -> Result<Table> {
    Table::read(path).map_err(|error| error.within(path.display()))
}

/// Trimmed cells. Every row is as long as the header.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// The titles of the columns.
    pub header: Vec<String>,
    /// The rows below the header.
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let rows = read_rows(path)?;
        let filled = |cells: &[String]| cells.iter().filter(|cell| !cell.is_empty()).count();
        // A spreadsheet pads a title with empty cells.
        let (usual, _) = commonest(rows.iter().map(|(_, cells)| filled(cells)));
        let mut rows =
            rows.into_iter().skip_while(|(_, cells)| filled(cells) < usual.min(2) || 2 * filled(cells) <= usual);
        let (_, mut header) = rows.next().ok_or_else(|| damaged("the table is empty"))?;
        header.truncate(header.iter().rposition(|title| !title.is_empty()).map_or(0, |last| last + 1));
        if header.len().saturating_mul(rows.size_hint().1.unwrap_or(0)) > MOST_CELLS {
            return Err(too_large());
        }
        let fitted = |(line, mut cells): (u64, Vec<String>)| {
            if filled(cells.get(header.len()..).unwrap_or_default()) > 0 {
                return Err(damaged(format!(
                    "line {line}: {} cells, and the header has {}",
                    cells.len(),
                    header.len()
                )));
            }
            cells.resize(header.len(), String::new());
            Ok(cells)
        };
        Ok(Self { rows: rows.map(fitted).collect::<Result<_>>()?, header })
    }

    /// The first of these columns that the table has, in any case.
    pub fn column(&self, titles: &[&str]) -> Option<usize> {
        titles.iter().find_map(|title| self.header.iter().position(|own| own.eq_ignore_ascii_case(title)))
    }
}

/// Each row's line and cells, for a table that may have no header.
pub(crate) fn read_rows(path: &Path) -> Result<Vec<(u64, Vec<String>)>> {
    let mut best = (0, b'\t');
    for separator in SEPARATORS {
        let rows = Cells::new(Lines::of_small_file(path)?, separator)
            .take(SEPARATOR_PROBE_ROWS, MOST_CELLS)
            .unwrap_or_default();
        let widths: Vec<_> = rows.iter().filter(|row| !row.is_comment).map(|row| row.cells.len()).collect();
        let (width, agreeing) = commonest(widths.iter().copied());
        // Spaces also occur inside cells, so they count only if nothing else does and two rows in three agree.
        let plausible = separator != b' ' || best.0 == 0 && agreeing * 3 >= widths.len() * 2;
        if width > 1 && agreeing > best.0 && plausible {
            best = (agreeing, separator);
        }
    }
    let rows = Cells::new(Lines::of_small_file(path)?, best.1).take(MOST_CELLS, 2 * MOST_CELLS)?;
    if rows.iter().map(|row| row.cells.len()).sum::<usize>() >= MOST_CELLS {
        return Err(too_large());
    }
    Ok(rows.into_iter().filter(|row| !row.is_comment).map(|row| (row.line, row.cells)).collect())
}

fn too_large() -> crate::Error {
    ErrorCode::LimitExceeded.because(format!("a table must have fewer than {MOST_CELLS} cells"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_read_however_it_was_saved() {
        let cases: [&[u8]; 4] = [
            "id,group\nMüller A,stroke\ns2,\n".as_bytes(),
            b"Cohort;\r\n;\r\nid;group\r\nM\xfcller A; stroke\r\n\r\ns2;\r\n",
            "\u{feff}# labels\nid\tgroup\t\nMüller A\tstroke\t\ns2".as_bytes(),
            "id  group\n\"Müller A\" stroke\ns2 \"\"\n".as_bytes(),
        ];
        let file = tempfile::NamedTempFile::new().unwrap();
        for content in cases {
            std::fs::write(&file, content).unwrap();
            let table = read_table(file.path()).unwrap();
            assert!(table.header == ["id", "group"] && table.rows == [["Müller A", "stroke"], ["s2", ""]], "{table:?}");
        }
        std::fs::write(&file, "id,group\ns1,a\ns2,b,c\n").unwrap();
        assert!(read_table(file.path()).unwrap_err().message.contains("line 3"));
    }
}
