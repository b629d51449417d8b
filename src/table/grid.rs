//! Aligned columns for a terminal.

use std::fmt;

use crate::text::for_terminal;

/// A heading and rows. Every cell is made inert as it is added.
pub(crate) struct Grid {
    right_aligned: Vec<bool>,
    rows: Vec<Vec<String>>,
}

impl Grid {
    /// A heading that starts with `>` is that of a right-aligned column.
    pub fn new<'a>(headings: impl IntoIterator<Item = &'a str>) -> Self {
        let (right_aligned, headings) = headings
            .into_iter()
            .map(|heading| {
                (heading.starts_with('>'), for_terminal(heading.strip_prefix('>').unwrap_or(heading)).into_owned())
            })
            .unzip();
        Self { right_aligned, rows: vec![headings] }
    }

    pub fn push(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        self.rows.push(cells.into_iter().map(|cell| for_terminal(cell.as_ref()).into_owned()).collect());
    }

    /// The headings first.
    pub fn rows(&self) -> &[Vec<String>] {
        &self.rows
    }

    pub fn right_aligned(&self) -> &[bool] {
        &self.right_aligned
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| self.rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
        let widths: Vec<usize> = (0..self.right_aligned.len()).filter_map(width).collect();
        for row in &self.rows {
            let padded = row.iter().zip(&widths).zip(&self.right_aligned).map(|((cell, width), &right_aligned)| {
                let padding = " ".repeat(width - cell.chars().count());
                if right_aligned { padding + cell } else { cell.clone() + &padding }
            });
            writeln!(formatter, "{}", padded.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
