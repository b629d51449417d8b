//! `demo`, `analyze --server` and `bench --server`.

use std::process::{Command, Output};

use serde_json::Value;

use crate::files::interrupted_edf;
use crate::serve::EEGDFA;
use crate::support::*;

fn run(folder: &std::path::Path, arguments: &str) -> Output {
    Command::new(EEGDFA)
        .current_dir(folder)
        .args(arguments.split_whitespace())
        .env("EEGDFA_BACKEND", "cpu")
        .output()
        .unwrap()
}

fn json_lines(output: &Output) -> Vec<Value> {
    let timeless = |line: &str| {
        let mut value: Value = serde_json::from_str(line).unwrap();
        value.as_object_mut().unwrap().remove("timing");
        value
    };
    std::str::from_utf8(&output.stdout).unwrap().lines().map(timeless).collect()
}

#[test]
fn the_demo_gives_its_controls_their_known_exponents() {
    let folder = tempfile::tempdir().unwrap();
    let results = json_lines(&run(folder.path(), "demo --format json"));
    for (id, alpha2) in [("white-noise", 0.0), ("random-walk", 0.5)] {
        let result = results.iter().find(|result| result["id"] == id).unwrap();
        assert!((result["summary"]["indices"]["mean_alpha2"]["median"].as_f64().unwrap() - alpha2).abs() < 0.03);
    }
    let table = run(folder.path(), "demo");
    assert!(table.status.success() && String::from_utf8_lossy(&table.stdout).contains("6 generated recordings"));
}

#[test]
fn analyze_prints_the_same_with_a_server_as_without() {
    let (server, folder) = (server(), tempfile::tempdir().unwrap());
    let write = |name: &str, content: Vec<u8>| std::fs::write(folder.path().join(name), content).unwrap();
    write("gap.edf", interrupted_edf(90).bytes());
    write("short.edf", crate::files::edf(2).bytes());
    let cell = |value: &f64| if *value == 77.0 { String::new() } else { value.to_string() };
    let rows = crate::write::signals(2, 9000);
    write("a.csv", rows[0].iter().zip(&rows[1]).map(|(a, b)| format!("{a},{}\n", cell(b))).collect::<String>().into());
    for options in ["--curves --spectral", "--preset long-range --start 3", "--preset classic --reference average"] {
        let command = format!("analyze gap.edf short.edf a.csv missing.edf --rate 256 {options}");
        for format in ["json", "csv", "fhir --subject Patient/1", "table"] {
            let here = run(folder.path(), &format!("{command} --format {format}"));
            let there = run(folder.path(), &format!("{command} --format {format} --server {}", server.url()));
            assert_eq!((here.status.code(), there.status.code(), &here.stderr), (Some(1), Some(1), &there.stderr));
            match format {
                "json" => assert!(json_lines(&here).len() == 4 && json_lines(&here) == json_lines(&there), "{options}"),
                _ => assert_eq!(String::from_utf8(here.stdout), String::from_utf8(there.stdout)),
            }
        }
    }
    assert!(metric(&server, "recordings_total{outcome=\"ok\"}") >= 24.0);
}

#[test]
fn wrong_client_options_are_wrong_usage() {
    let folder = tempfile::tempdir().unwrap();
    for (options, words) in [
        ("--server ftp://127.0.0.1:1", "is not like"),
        ("--server http://me:secret@127.0.0.1:1", "must not hold credentials"),
        ("--server http://127.0.0.1:1 --model model.json", "--model belongs on the server"),
        ("--subject Patient/1", "only to --format fhir"),
        ("--format fhir --recorded-at yesterday", "--recorded-at must be"),
    ] {
        let output = run(folder.path(), &format!("analyze a.edf {options}"));
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && message.contains(words) && !message.contains("secret"), "{message}");
    }
}

#[test]
fn the_load_generator_reports_each_concurrency() {
    let (server, folder) = (server(), tempfile::tempdir().unwrap());
    let command = format!("bench --server {} --concurrency 1,3 --seconds 0.1", server.url());
    let report = json_lines(&run(folder.path(), &format!("{command} --format json"))).remove(0);
    let rows = report["load"].as_array().unwrap();
    assert_eq!(Vec::from_iter(rows.iter().map(|row| &row["concurrency"])), [1, 3]);
    assert!(rows.iter().all(|row| row["p50_ms"].as_f64().unwrap() <= row["p99_ms"].as_f64().unwrap()));
    let answered: f64 = rows.iter().map(|row| row["answered"].as_f64().unwrap()).sum();
    assert!((4.0..metric(&server, "recordings_total{outcome=\"ok\"}")).contains(&answered));
    assert!(String::from_utf8(run(folder.path(), &command).stdout).unwrap().contains("Recordings/s"));
}
