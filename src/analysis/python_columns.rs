//! Holds `python/eegdfa/presets.json`, from which Python builds its tables, to the presets' descriptions.

use std::path::Path;

use crate::settings::{Preset, Settings};
use crate::table::{Cell, Level};

fn quoted<'a>(words: impl Iterator<Item = &'a str>) -> String {
    Vec::from_iter(words.map(|word| format!("{word:?}"))).join(", ")
}

fn columns(settings: &Settings, level: Level) -> String {
    let entry = |(name, cell): &(&str, Cell<'_>)| {
        let kind = match cell {
            Cell::Text(_) => "text",
            Cell::Integer(_) => "integer",
            Cell::Number(_) => "number",
        };
        format!("{name:?}: {kind:?}")
    };
    format!("      {:?}: {{{}}}", level.name(), Vec::from_iter(settings.columns(level).0.iter().map(entry)).join(", "))
}

/// Written by hand because the order of the columns matters, and `serde_json` sorts an object's keys.
fn entry(preset: Preset) -> String {
    let description = preset.description();
    let with_every_column =
        Settings { spectral: true, surrogate: true, bands: vec!["alpha".parse().unwrap()], ..Settings::new(preset) };
    assert_eq!(with_every_column.measures().count(), description.measures.len(), "turn on what the others need");
    let needs = description.measures.iter().filter_map(|one| Some(format!("{:?}: {:?}", one.name, one.needs?.name())));
    let needs = needs.chain([r#""band": "bands""#.to_owned()]);
    format!(
        r#"  "{preset}": {{
    "row_path": [{}],
    "measures": [{}],
    "needs": {{{}}},
    "columns": {{
{}
    }}
  }}"#,
        quoted(description.row_path.iter().copied()),
        quoted(description.measures.iter().map(|measure| measure.name)),
        Vec::from_iter(needs).join(", "),
        Vec::from_iter(Level::ALL.iter().map(|&level| columns(&with_every_column, level))).join(",\n"),
    )
}

#[test]
fn pythons_columns_are_those_of_the_descriptions() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("python/eegdfa/presets.json");
    let expected = format!("{{\n{}\n}}\n", Vec::from_iter(Preset::ALL.iter().copied().map(entry)).join(",\n"));
    if std::env::var_os("EEGDFA_REWRITE").is_some() {
        std::fs::write(&path, &expected).unwrap();
    }
    let stored = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    assert!(stored == expected, "the presets have changed: run this test with EEGDFA_REWRITE=1");
}
