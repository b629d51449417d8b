//! The command as a user runs it: its output, its messages and its exit status.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

struct Ran {
    status: i32,
    out: String,
    err: String,
}

fn eegdfa(folder: &Path, arguments: &str) -> Ran {
    let output =
        Command::new(env!("CARGO_BIN_EXE_eegdfa")).current_dir(folder).args(arguments.split(' ')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { status: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
}

/// A folder with `rest.csv`: 30 s of nine channels at 250 Hz. The last one's label is a formula and an escape.
fn folder() -> tempfile::TempDir {
    let rows = eegdfa::synthetic::rows(9, 250.0, 30.0, 1);
    let mut text = "Fp1,Fp2,F3,F4,C3,C4,O1,O2,=EEG Cz\u{1b}[2J\n".to_owned();
    for time in 0..rows[0].len() {
        writeln!(text, "{}", Vec::from_iter(rows.iter().map(|row| format!("{:.4}", row[time]))).join(",")).unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("rest.csv"), text).unwrap();
    folder
}

fn records(csv: &str) -> Vec<std::collections::HashMap<String, String>> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
fn the_table_json_and_csv_show_the_same_figures() {
    let folder = folder();
    let run = |format: &str| eegdfa(folder.path(), &format!("analyze rest.csv --rate 250 {format}")).out;
    let json: Value = serde_json::from_str(&run("--format json")).unwrap();
    assert_eq!([&json["id"], &json["preset"], &json["settings"]["reference"]], ["rest.csv", "two-region", "average"]);

    let epochs = records(&run("--format csv"));
    assert_eq!((epochs.len(), epochs[2]["eta"].parse().ok()), (3, json["epochs"][2]["indices"]["eta"].as_f64()));
    let channels = records(&run("--format csv --rows channel"));
    assert_eq!(
        (channels.len(), channels[10]["alpha2"].parse().ok()),
        (27, json["epochs"][1]["channels"][1]["alpha2"].as_f64())
    );
    assert!(channels[8]["channel"].starts_with("'=EEG"));

    let (table, median) = (run("--format table"), json["summary"]["indices"]["r"]["median"].as_f64().unwrap());
    let shown = table.lines().find_map(|line| line.strip_prefix("R ")?.split_whitespace().next()?.parse::<f64>().ok());
    assert!((shown.unwrap() / median - 1.0).abs() < 5e-3, "{table}");
    assert!(!table.contains('\u{1b}'));
}

#[test]
fn every_preset_prints_in_every_format() {
    let folder = folder();
    for preset in eegdfa::settings::Preset::ALL {
        let run = |format: &str| {
            let ran = eegdfa(
                folder.path(),
                &format!("analyze rest.csv --rate 250 --channels O1,O2 --preset {preset} --format {format}"),
            );
            assert_eq!(ran.status, 0, "{preset}: {}", ran.err);
            ran.out
        };
        assert!(run("table").contains("O2"));
        assert_eq!(serde_json::from_str::<eegdfa::result::Analysis>(&run("json")).unwrap().settings.preset, *preset);
        assert_eq!(records(&run("csv --rows channel")).last().unwrap()["channel"], "O2");
        assert_eq!(records(&run("csv --rows recording"))[0]["channels"], "2");
    }
}

#[test]
fn a_bad_file_fails_alone_and_keeps_its_place() {
    let folder = folder();
    let ran = eegdfa(folder.path(), "analyze absent.edf rest.csv --rate 250 --format json");
    let lines: Vec<Value> = ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((ran.status, &lines[0]["error"]["code"], &lines[1]["summary"]["epochs"]), (1, &"io".into(), &3.into()));
    assert!(ran.err.starts_with("error: absent.edf"), "{}", ran.err);
    let rows = records(&eegdfa(folder.path(), "analyze absent.edf rest.csv --rate 250 --format csv").out);
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row["error"].is_empty())), [false, true, true, true]);
}

#[test]
fn wrong_usage_exits_with_2_and_names_the_option() {
    let folder = folder();
    for (options, named) in [
        ("--order 2", "--order"),
        ("--epoch 1", "--epoch"),
        ("--preset classic --rows epoch", "--rows"),
        ("--notch 55", "--notch"),
    ] {
        let ran = eegdfa(folder.path(), &format!("analyze rest.csv --rate 250 {options}"));
        assert!(ran.status == 2 && ran.out.is_empty() && ran.err.contains(named), "{options}: {}", ran.err);
    }
}

#[test]
fn devices_chooses_one_and_completions_know_the_options() {
    let devices: Value =
        serde_json::from_str(&eegdfa(Path::new("."), "devices --backend cpu --format json").out).unwrap();
    let chosen: Vec<_> =
        devices["devices"].as_array().unwrap().iter().filter(|device| device["chosen"] == true).collect();
    assert_eq!((chosen.len(), &chosen[0]["backend"]), (1, &"cpu".into()));
    let routes = devices["routes"].as_array().unwrap();
    assert_eq!(routes.len(), 4 * (devices["devices"].as_array().unwrap().len() - 1));
    assert!(routes.iter().all(|route| route["goes_to"] == "cpu" && route["device_ms"].as_f64() > Some(0.0)));
    assert!(eegdfa(Path::new("."), "completions bash").out.contains("--remove-alpha"));
}

#[test]
fn bench_checks_the_answers_that_it_times() {
    let ran = eegdfa(Path::new("."), "bench --only kernels --jobs 19-channel --batches 1,2 --seconds 0 --format json");
    let report: Value = serde_json::from_str(&ran.out).unwrap();
    let rows = report["kernels"].as_array().unwrap();
    assert_eq!(rows.len(), 1 + 2 * (1 + report["adapters"].as_array().unwrap().len()));
    assert!(rows[1..].iter().all(|row| (1e-9..1e-4).contains(&row["max_error"].as_f64().unwrap())));
    assert!(rows.iter().all(|row| row["compute_ms"].is_number() == (row["backend"] == "gpu")));
}

#[test]
fn a_bare_overlap_leaves_the_file_after_it_alone() {
    let folder = folder();
    for name in ["100", "0.25"] {
        std::fs::copy(folder.path().join("rest.csv"), folder.path().join(name)).unwrap();
    }
    let analyze = |arguments: &str| {
        eegdfa(folder.path(), &format!("analyze --rate 250 --preset classic --format json --windows 8..11 {arguments}"))
    };
    for (arguments, id, overlap) in [
        ("--overlap rest.csv", "rest.csv", 0.5),
        ("--overlap 100", "100", 0.5),
        ("rest.csv --overlap", "rest.csv", 0.5),
        ("--overlap --both-ends rest.csv", "rest.csv", 0.5),
        ("--overlap 0.25 rest.csv", "rest.csv", 0.25),
        ("--overlap=.75 0.25", "0.25", 0.75),
    ] {
        let result: Value = serde_json::from_str(&analyze(arguments).out).unwrap();
        assert_eq!((result["id"].as_str(), result["settings"]["overlap"].as_f64()), (Some(id), Some(overlap)));
    }
    for mistyped in ["50%", "0,5", "50"] {
        let ran = analyze(&format!("--overlap {mistyped} rest.csv"));
        assert!(ran.status == 2 && ran.err.contains("--overlap"), "{}", ran.err);
    }
}

#[test]
#[cfg(unix)]
fn errors_name_flags_and_leave_the_users_own_text_alone() {
    let folder = folder();
    std::fs::rename(folder.path().join("rest.csv"), folder.path().join("\"`order`.csv")).unwrap();
    let ran = eegdfa(folder.path(), "analyze \"`order`.csv --rate 250 --channels `epoch_s`");
    assert!(ran.err.starts_with("error: \"`order`.csv: --channels: no channel is named \"`epoch_s`\";"), "{}", ran.err);
    for command in ["analyze", "inspect", "report --out page.html"] {
        let ran = eegdfa(folder.path(), &format!("{command} \"`order`.csv"));
        assert!(ran.err.contains("give the rate with --rate"), "{}", ran.err);
    }
}
