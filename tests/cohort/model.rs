use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::desk::{CHANNELS, Desk};
use crate::{study, warning_codes};

/// Models of this version are in users' hands, so this text must always open.
const VERSION_1: &str = r#"{
  "format": "eegdfa-model", "format_version": 1, "version": "0.1.0",
  "control_group": "rest", "case_group": "task", "control_subjects": 6, "case_subjects": 6,
  "conditions": {
    "channels": [9], "epoch_s": [10.0], "high_pass_hz": [0.5, null], "low_pass_hz": [null], "montage": [null],
    "native_rate": [false], "notch_hz": [null], "preset": ["two-region"], "rate_hz": [250.0], "reference": ["average"],
    "source_notch_hz": [null], "windows": [[]]
  },
  "discriminants": {
    "means": {"weights": [2.0, -3.0], "offset": 0.5},
    "second_moments": {"weights": [1.0, 1.0], "offset": -2.0},
    "eta_nu": {"weights": [0.0, 1.0], "offset": 0.0}
  },
  "wedge": {"slopes": [0.0, 1000.0]}
}"#;

fn desk_with(model: &str) -> Desk {
    let desk = Desk::new();
    desk.write_recording("a.csv", &CHANNELS, 20.0, 1);
    desk.write("model.json", model);
    desk
}

fn median(result: &Value, index: &str) -> f64 {
    result["summary"]["indices"][index]["median"].as_f64().unwrap()
}

#[test]
fn a_model_of_version_1_opens_and_scores() {
    let result = desk_with(VERSION_1).json("analyze a.csv --model model.json");
    let expected = 2.0 * median(&result, "mean_alpha1") - 3.0 * median(&result, "mean_alpha2") + 0.5;
    assert_eq!([&result["model"]["means"], &result["model"]["eta_nu"]], [expected, median(&result, "nu")]);
    assert_eq!(result["model"]["inside_wedge"], true);
    assert_eq!(result["model"]["absent"], json!({"high_moments": "too_few_points"}));
    assert_eq!(warning_codes(&result), [""; 0]);
}

#[test]
fn a_newer_or_foreign_model_is_refused() {
    let newer = r#"{"format": "eegdfa-model", "format_version": 2, "forest": []}"#;
    for (text, message) in [(newer, "version 2"), ("{}", "not a model"), (&VERSION_1[..200], "not a model")] {
        desk_with(text).fails("analyze a.csv --model model.json", 1, message);
    }
}

#[test]
fn a_saved_model_scores_as_the_cohort_fitted() {
    let desk = study();
    let cohort = desk.json("cohort results.json --labels labels.csv --save-model model.json");
    assert!(!desk.read("model.json").contains("sub-"), "a model names no subject");
    for subject in 1..=4 {
        let result = desk.json(&format!("analyze archive/sub-{subject}_eeg.csv --model model.json"));
        let line = &cohort["discriminants"][2]["fit"];
        let [first, second, offset] =
            [&line["weights"][0], &line["weights"][1], &line["offset"]].map(|x| x.as_f64().unwrap());
        assert_eq!(
            result["model"]["high_moments"],
            first * median(&result, "mu1") + second * median(&result, "mu2") + offset
        );
        assert_eq!(result["model"]["inside_wedge"], true, "the wedge holds every control");
    }
}

#[test]
fn scores_reach_the_table_the_rows_and_a_screening() {
    let desk = desk_with(VERSION_1);
    let table = desk.succeeds("analyze a.csv --model model.json").stdout;
    assert!(table.contains("inside the wedge of the rest group") && table.contains("no diagnosis"), "{table}");
    let score = desk.json("analyze a.csv --model model.json")["model"]["means"].to_string();
    desk.write_recording("archive/a.csv", &CHANNELS, 20.0, 1);
    desk.succeeds("screen archive --out screened --model model.json");
    let rows = desk.succeeds("analyze a.csv --model model.json --format csv --rows recording").stdout;
    for table in [rows, desk.read("screened/recordings.csv")] {
        assert!(table.contains("model_means") && table.contains(&score), "{table}");
    }
}

#[test]
fn a_server_scores_with_its_own_model() {
    struct Server(std::process::Child);
    impl Drop for Server {
        fn drop(&mut self) {
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }
    let desk = desk_with(VERSION_1);
    let mut command = desk.command("serve --listen 127.0.0.1:0 --log-level off");
    let mut server = Server(command.env("EEGDFA_MODEL", "model.json").stdout(Stdio::piped()).spawn().unwrap());
    let announcement = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let remote = format!("analyze a.csv --server {}", announcement.rsplit(' ').next().unwrap());

    let scores = desk.json(&remote)["model"].clone();
    assert!(scores["means"].is_f64());
    assert_eq!(scores, desk.json("analyze a.csv --model model.json")["model"]);
    desk.fails(&format!("{remote} --model model.json"), 2, "belongs on the server");
}

#[test]
fn other_settings_are_warned_of() {
    let desk = desk_with(VERSION_1);
    let warning = desk.succeeds("analyze a.csv --model model.json --reference Cz --notch 50").stderr;
    for expected in ["channel count is 8, not 9", "--notch is 50 Hz, not none", "reference is Cz, not average"] {
        assert!(warning.contains(expected), "{warning}");
    }
    let classic = desk.json("analyze a.csv --model model.json --preset classic");
    assert!(classic["model"].is_null() && warning_codes(&classic) == ["model_not_applied"]);
}

#[test]
fn a_model_replaces_only_a_model() {
    let desk = study();
    let results = desk.read("results.json");
    desk.fails("cohort results.json --labels labels.csv --save-model results.json", 2, "is not a model");
    assert_eq!(desk.read("results.json"), results);
    desk.write("model.json", VERSION_1);
    desk.succeeds("cohort results.json --labels labels.csv --save-model model.json");
    assert!(desk.read("model.json").contains(r#""case_group": "case""#));
}
