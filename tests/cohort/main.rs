//! `eegdfa cohort` and `--model`, as a user runs them. tests/cohort_peers checks the statistics against other packages.

mod bands_and_pairs;
#[path = "../support/desk.rs"]
mod desk;
mod groups;
mod model;

use desk::{CHANNELS, Desk};

/// Eight recordings in `archive`, their `results.json`, and a `labels.csv` that makes the first four controls.
fn study() -> Desk {
    let desk = Desk::new();
    let files = Vec::from_iter((1..=8).map(|subject| format!("archive/sub-{subject}_eeg.csv")));
    files.iter().zip(1..).for_each(|(file, seed)| desk.write_recording(file, &CHANNELS, 20.0, seed));
    desk.write("results.json", desk.succeeds(&format!("analyze {} --format json", files.join(" "))).stdout);
    desk.write("labels.csv", labels(&["control", "control", "control", "control", "case", "case", "case", "case"]));
    desk
}

fn labels(groups: &[&str]) -> String {
    let rows = groups.iter().zip(1..).map(|(group, subject)| format!("sub-{subject},{group}\n"));
    format!("participant_id,group\n{}", String::from_iter(rows))
}

fn warning_codes(result: &serde_json::Value) -> Vec<&str> {
    result["warnings"].as_array().unwrap().iter().map(|warning| warning["code"].as_str().unwrap()).collect()
}
