//! Sleep stages as text: a column with a row for each epoch, or a table with onsets.

use std::path::Path;

use crate::Result;
use crate::formats::errors::{ambiguous, damaged};
use crate::formats::options::{ReadOptions, StageCodes};
use crate::formats::stage_marks::{self, EPOCH_S, StageMark};
use crate::formats::{fields, text};
use crate::recording::Stage;

const STAGE_TITLES: [&str; 7] = ["stage", "hypno", "scor", "trial_type", "description", "annotation", "label"];
const ONSET_TITLES: [&str; 3] = ["onset", "start", "time"];

pub(super) fn marks(path: &Path, options: &ReadOptions) -> Result<Vec<StageMark>> {
    let mut rows = text::read_rows(path)?;
    // In a column of names such as `Sleep stage 2`, the spaces separate nothing. A first cell of up to three
    // characters is a code or a row number, and no start of such a name.
    for (_, cells) in
        rows.iter_mut().filter(|(_, cells)| stage_marks::named(&cells.join(" ")).is_some() && cells[0].len() > 3)
    {
        *cells = vec![cells.join(" ")];
    }
    let is_entry = |cell: &String| fields::number(cell).is_some() || stage_marks::named(cell).is_some();
    let first = rows.iter().position(|(_, cells)| cells.iter().any(is_entry)).unwrap_or(rows.len());
    let titles = first.checked_sub(1).map_or(&[][..], |last| &rows[last].1);
    let rows = &rows[first..];
    let titled = |words: &[&str]| {
        words.iter().find_map(|word| titles.iter().position(|title| title.to_lowercase().contains(word)))
    };
    let Some((_, first_row)) = rows.first() else { return Ok(Vec::new()) };
    let column = titled(&STAGE_TITLES).unwrap_or_else(|| first_row.iter().rposition(is_entry).unwrap_or(0));
    let cells = || rows.iter().map(|(line, cells)| (line, cells.get(column).map_or("", String::as_str)));
    let codes = options.stage_codes.map_or_else(|| infer_codes(cells().map(|(_, cell)| cell)), Ok)?;
    let stage = |cell: &str| {
        fields::number(cell).map(|code| stage_marks::coded(code, codes)).or_else(|| stage_marks::named(cell))
    };
    let epoch_s = options.stage_epoch_s.unwrap_or(EPOCH_S);

    let onsets = titled(&ONSET_TITLES)
        .filter(|&onsets| first_row.get(onsets).is_some_and(|cell| fields::number(cell).is_some()));
    let Some(onsets) = onsets else {
        let known = |(line, cell): (_, &str)| {
            stage(cell)
                .or(cell.is_empty().then_some(None))
                .ok_or_else(|| damaged(format!("line {line}: not a sleep stage")))
        };
        return Ok(stage_marks::one_per_epoch(cells().map(known).collect::<Result<Vec<_>>>()?, epoch_s));
    };
    let durations = titled(&["duration"]);
    let mut marks = Vec::new();
    // A table with onsets may list other events among the stages.
    for ((line, row), stage) in rows.iter().zip(cells()).filter_map(|(row, (_, cell))| Some((row, stage(cell)?))) {
        let number = |column: usize| fields::number(row.get(column)?);
        let start_s =
            number(onsets).ok_or_else(|| damaged(format!("line {line}: the onset is not a number of seconds")))?;
        marks.push(StageMark { start_s, duration_s: durations.and_then(number).filter(fields::positive), stage });
    }
    Ok(marks)
}

/// The codings differ only in 4, which is REM or stage 4. It is stage 4 if the file gives REM as 5 or by name.
fn infer_codes<'a>(cells: impl Iterator<Item = &'a str>) -> Result<StageCodes> {
    let mut four = false;
    let mut rem = false;
    for cell in cells {
        four |= fields::number(cell) == Some(4.0);
        rem |= fields::number(cell) == Some(5.0) || stage_marks::named(cell) == Some(Some(Stage::Rem));
    }
    if four && !rem {
        return Err(ambiguous("4 may be REM or stage 4; give `stage_codes` aasm for REM, or `stage_codes` rk"));
    }
    Ok(StageCodes::Rk)
}
