use crate::support::{BINARY, Ended, Row, Site, csv_rows, edf};
use crate::write::edf::PATIENT;

/// The rows that `analyze` prints, under the names that `screen` gives them.
fn analyzed(site: &Site, level: &str, options: &str) -> Vec<Row> {
    let mut command = site.command(BINARY);
    command.current_dir(site.path("archive")).args(["analyze", "a.edf", "b.edf", "--format", "csv", "--rows", level]);
    let mut rows = csv_rows(Ended::of(command.args(options.split_whitespace())).stdout.as_bytes());
    for row in &mut rows {
        assert_eq!(row.remove("error").unwrap(), "");
        let id = row.remove("id").unwrap();
        row.insert("path".into(), id);
    }
    rows.sort();
    rows
}

#[test]
fn every_preset_stores_the_rows_that_analyze_prints() {
    let site = Site::with(0);
    site.put("archive/a.edf", edf(130, 1));
    site.put("archive/b.edf", edf(140, 2));
    for preset in
        ["two-region --spectral", "two-region-2005", "long-range", "sleep --channels C3", "classic", "envelope"]
    {
        let (out, options) = (preset.split(' ').next().unwrap(), format!("--preset {preset}"));
        assert_eq!(site.screen(&format!("archive --out {out} {options}")).status, 0, "{preset}");
        let mut stored = site.contents(out);
        assert!(!stored.channels.is_empty() && stored.channels == analyzed(&site, "channel", &options), "{preset}");
        assert!(stored.epochs == analyzed(&site, "epoch", &options), "{preset}");
        assert_eq!(stored.epochs.len(), if preset.starts_with("two") { 27 } else { 0 });
        for row in &mut stored.recordings {
            assert_eq!(["status", "reason", "error_code"].map(|name| row.remove(name).unwrap()), ["ok", "", ""]);
        }
        stored.recordings.sort();
        assert_eq!(stored.recordings, analyzed(&site, "recording", &options));
        assert!(!stored.results.concat().contains(PATIENT));
    }
}

#[test]
fn a_bad_file_is_a_row_with_its_reason() {
    let site = Site::with(2);
    site.put("archive/empty.edf", "");
    site.put("archive/short.edf", edf(2, 0));
    let run = site.screen("archive --out out");
    run.assert_says(1, "short.edf: the recording has 2.00 s");
    assert_eq!([run.count("inputs"), run.count("failed")], [4, 2]);
    let rows = site.recordings("out");
    let cells = |row: &Row| ["path", "status", "error_code"].map(|name| row[name].clone()).join(" ");
    assert_eq!(
        rows.iter().map(cells).collect::<Vec<_>>(),
        ["empty.edf failed damaged_file", "short.edf failed too_short", "ward0/r000.edf ok ", "ward1/r001.edf ok "]
    );
    assert_eq!(rows[0]["reason"], "the file is empty");

    let again = site.screen("archive --out out");
    assert_eq!((again.status, again.count("screened"), again.count("failed")), (1, 0, 2));
}

#[test]
fn the_tables_have_their_columns_even_if_every_input_fails() {
    let site = Site::with(0);
    site.put("archive/empty.edf", "");
    assert_eq!(site.screen("archive --out out").status, 1);
    assert!(!site.files("out", "epochs").is_empty() && site.table("out", "epochs").is_empty());
}

#[test]
fn many_commits_leave_few_files() {
    let site = Site::with(40);
    site.screen("archive --out out --checkpoint 0");
    assert!(site.files("out", "channels").len() <= 8);
    assert_eq!(site.contents("out"), site.expected());
}
