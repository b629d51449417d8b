//! Electrode positions from `.sfp` files and BIDS `electrodes.tsv`.

use std::path::{Path, PathBuf};

use super::errors::damaged;
use super::{fields, json, lines, paths, text};
use crate::Result;
use crate::recording::Label;

/// Each electrode's name and place: x to the right ear, y to the nose, z up, in the file's unit.
pub fn read_positions(path: &Path) -> Result<Vec<(String, [f64; 3])>> {
    read(path).map_err(|error| error.within(path.display()))
}

pub(super) fn read(path: &Path) -> Result<Vec<(String, [f64; 3])>> {
    let mut positions = if paths::extension(path) == "sfp" { read_sfp(path)? } else { read_columns(path)? };
    let system = coordinate_file(path).and_then(|file| json::read(&file).ok());
    let nose_is_x = match system.as_ref().and_then(|json| json["EEGCoordinateSystem"].as_str()) {
        Some("CTF" | "EEGLAB" | "EEGLAB-HJ" | "4DBti" | "KitYokogawa") => {
            labels_put_nose_on_x(&positions).unwrap_or(true)
        }
        _ => labels_put_nose_on_x(&positions).unwrap_or(false),
    };
    if nose_is_x {
        positions.iter_mut().for_each(|(_, place)| *place = from_nose_on_x(*place));
    }
    Ok(positions)
}

/// From x to the nose and y to the left ear.
pub(super) fn from_nose_on_x([x, y, z]: [f64; 3]) -> [f64; 3] {
    [-y, x, z]
}

/// The `coordsystem.json` that goes with an `electrodes.tsv`.
pub(super) fn coordinate_file(path: &Path) -> Option<PathBuf> {
    let name = paths::name(path);
    Some(path.with_file_name(format!("{}coordsystem.json", name.strip_suffix("electrodes.tsv")?)))
        .filter(|file| file.is_file())
}

fn read_sfp(path: &Path) -> Result<Vec<(String, [f64; 3])>> {
    let text = lines::read_whole(path)?;
    let rows = text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty() && !line.starts_with(['#', '%']));
    let position = |(index, line): (usize, &str)| {
        let words: Vec<_> = line.split_whitespace().collect();
        let parsed = words.split_last_chunk().and_then(|(name, &numbers)| Some((name.join(" "), place(numbers)?)));
        parsed.ok_or_else(|| damaged(format!("line {}: not a name and three numbers", index + 1)))
    };
    rows.map(position).collect()
}

/// Electrodes whose place is `n/a` are left out.
fn read_columns(path: &Path) -> Result<Vec<(String, [f64; 3])>> {
    let table = text::Table::read(path)?;
    let column = |name| table.column(&[name]).ok_or_else(|| damaged(format!("the header has no column {name:?}")));
    let name = column("name")?;
    let axes = [column("x")?, column("y")?, column("z")?];
    Ok(table.rows.iter().filter_map(|row| Some((row[name].clone(), place(axes.map(|axis| &*row[axis]))?))).collect())
}

fn place([x, y, z]: [&str; 3]) -> Option<[f64; 3]> {
    Some([fields::number(x)?, fields::number(y)?, fields::number(z)?])
}

/// Whether the way from the back of the head to the front is along x. Sidecars often misname their axes.
fn labels_put_nose_on_x(positions: &[(String, [f64; 3])]) -> Option<bool> {
    let find = |names: [&str; 3]| {
        let is_named = |name: &str, wanted| Label::parse(name).electrode.as_deref() == Some(wanted);
        names
            .iter()
            .find_map(|wanted| positions.iter().find(|(name, _)| is_named(name, *wanted)))
            .map(|(_, place)| place)
    };
    let (front, back) = (find(["Fpz", "Fz", "Fp1"])?, find(["Oz", "Pz", "O1"])?);
    Some(front[0] - back[0] > (front[1] - back[1]).abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_sfp_file_has_a_name_and_three_numbers_on_each_line() {
        let file = tempfile::Builder::new().suffix(".SFP").tempfile().unwrap();
        std::fs::write(&file, "FidNz\t0\t9,5\t-2\r\n\r\n  E1  1.5 2 3\r\n").unwrap();
        let want = [("FidNz".to_owned(), [0.0, 9.5, -2.0]), ("E1".to_owned(), [1.5, 2.0, 3.0])];
        assert_eq!(read_positions(file.path()).unwrap(), want);
        std::fs::write(&file, "E1 1 2 3\nE2 1 2\n").unwrap();
        assert!(read_positions(file.path()).unwrap_err().message.contains("line 2"));
    }
}
