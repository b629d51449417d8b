//! The folder that `eegdfa screen` writes with each preset.

use std::fs::File;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::{Field, Row};

use crate::compare::Kind;
use crate::desk::Desk;
use crate::recordings::single_recordings;
use crate::snapshot::Snapshot;

/// A folder of Parquet as CSV: the names of the columns, their types, and the rows in order of path.
pub fn parquet_as_csv(desk: &Desk, folder: &str) -> String {
    let mut header = String::new();
    let mut rows = Vec::new();
    for entry in desk.path(folder).read_dir().into_iter().flatten() {
        let reader = SerializedFileReader::new(File::open(entry.unwrap().path()).unwrap()).unwrap();
        let columns = reader.metadata().file_metadata().schema_descr().columns();
        let names = Vec::from_iter(columns.iter().map(|column| column.name()));
        let types = Vec::from_iter(columns.iter().map(|column| column.physical_type().to_string()));
        let own_header = format!("{}\n{}\n", names.join(","), types.join(","));
        assert!(header.is_empty() || header == own_header, "the files of {folder} differ in their columns");
        header = own_header;
        rows.extend(reader.into_iter().map(|row| cells(row.unwrap())));
    }
    rows.sort_by(|one, other| one[0].cmp(&other[0]));
    rows.iter().fold(header, |csv, row| csv + &row.join(",") + "\n")
}

fn cells(row: Row) -> Vec<String> {
    let cell = |(_, field)| match field {
        Field::Null => String::new(),
        Field::Double(value) => format!("{value:?}"),
        other => other.to_string(),
    };
    row.into_columns().into_iter().map(cell).collect()
}

#[test]
fn each_preset_writes_the_released_tables() {
    for preset in ["two-region", "two-region-2005", "classic", "envelope", "long-range", "sleep"] {
        let desk = single_recordings();
        let snapshot = Snapshot::on(&desk).run(&format!("screen pair.edf empty.edf --out out --preset {preset}"));
        let manifest = String::from_iter(desk.read("out/manifest.json").lines().map(str::trim)) + "\n";
        snapshot
            .text("manifest.json", Kind::Json, &manifest)
            .text("recordings.csv", Kind::Csv, &desk.read("out/recordings.csv"))
            .text("epochs", Kind::Csv, &parquet_as_csv(&desk, "out/epochs"))
            .text("channels", Kind::Csv, &parquet_as_csv(&desk, "out/channels"))
            .check(&format!("screen/{preset}"));
    }
}
