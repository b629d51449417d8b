use serde_json::{Value, json};

use crate::desk::CHANNELS;
use crate::{labels, study, warning_codes};

const COHORT: &str = "cohort results.json --labels labels.csv";

#[test]
fn a_screening_folder_and_json_give_the_same_answer() {
    let desk = study();
    desk.write("archive/sub-9_eeg.edf", "not a recording");
    for preset in ["two-region", "long-range", "multifractal", "cross-correlation"] {
        let files = Vec::from_iter((1..=8).rev().map(|subject| format!("archive/sub-{subject}_eeg.csv"))).join(" ");
        desk.write("results.json", desk.succeeds(&format!("analyze {files} --preset {preset} --format json")).stdout);
        assert_eq!(desk.run(&format!("screen archive --out {preset} --preset {preset}")).status, 1);
        let (lines, folder) = (desk.json(COHORT), desk.json(&format!("cohort {preset} --labels labels.csv")));
        for part in ["measures", "channels", "windows", "discriminants", "wedge", "curves", "control", "case"] {
            assert_eq!(lines[part], folder[part], "{preset}: {part}");
        }
        assert!(lines["measures"][0]["welch"]["p"].is_f64());
        assert!(warning_codes(&folder).contains(&"failed_recordings"));
    }
}

#[test]
fn two_screenings_that_use_the_same_paths_are_told_apart() {
    let desk = study();
    let mut rows = String::from("file,group\n");
    for (nth, group) in (0..8).zip(["control", "case"].iter().cycle()) {
        let file = format!("{}.csv", nth / 2);
        desk.write(&format!("{group}s/{file}"), desk.read(&format!("archive/sub-{}_eeg.csv", nth + 1)));
        rows += &format!("{group}/{file},{group}\n");
    }
    desk.succeeds("screen controls --out control");
    desk.succeeds("screen cases --out case");
    desk.write("labels.csv", rows);
    let cohort = desk.json("cohort control case --labels labels.csv");
    assert_eq!([&cohort["control"]["subjects"], &cohort["case"]["subjects"]], [4, 4]);
    assert_eq!(warning_codes(&cohort), ["no_subjects", "small_cohort"]);
}

#[test]
fn labels_as_spreadsheets_write_them_give_the_same_answer() {
    let desk = study();
    let expected = desk.json(COHORT)["measures"].clone();
    let rows = (1..=8).map(|subject| {
        format!(
            "{subject};44;{}\r\n",
            ["Case", "CONTROL", "case", "control"][subject % 2 * 2 + usize::from(subject <= 4)]
        )
    });
    let text = format!("\u{feff}Subject ID;Age;Group\r\n{}", String::from_iter(rows));
    desk.write("labels.csv", Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)));
    let results = format!("\u{feff}{}", desk.read("results.json"));
    desk.write("results.json", Vec::from_iter(results.encode_utf16().flat_map(u16::to_le_bytes)));
    assert_eq!(desk.json(COHORT)["measures"], expected);
}

#[test]
fn repeat_recordings_are_pooled_and_paired_samples_are_announced() {
    let desk = study();
    desk.write_recording("extra.csv", &CHANNELS, 20.0, 9);
    let extra = desk.json("analyze extra.csv");
    desk.write("extra.json", extra.to_string());
    let rows = (0..8).map(|nth| format!("sub-{}_eeg.csv,p{},{}\n", nth + 1, nth / 2, ["rest", "task"][nth % 2]));
    desk.write("labels.csv", format!("file,subject,condition\n{}extra,p0,rest\n", String::from_iter(rows)));

    let command = "cohort results.json extra.json --labels labels.csv";
    let cohort = desk.json(command);
    assert_eq!(cohort["paired_subjects"], 4);
    assert_eq!([&cohort["control"]["subjects"], &cohort["control"]["recordings"]], [4, 5]);
    let median = |result: &Value| result["summary"]["indices"]["r"]["median"].as_f64().unwrap();
    let pooled = (median(&extra) + median(&desk.json("analyze archive/sub-1_eeg.csv"))) / 2.0;
    assert!((cohort["samples"][0]["values"]["r"].as_f64().unwrap() - pooled).abs() < 1e-12);
    let table = desk.succeeds(command).stdout;
    assert!(table.contains("The samples are paired") && table.contains("paired t-test"), "{table}");
}

#[test]
fn what_is_left_out_or_doubled_is_named() {
    let desk = study();
    desk.write("labels.csv", labels(&["hc", "hc", "hc", "n/a", "ad", "ad", "ad"]) + "sub-10,ad\nsub-11,ad\n");
    std::fs::copy(desk.path("archive/sub-1_eeg.csv"), desk.path("sub-11_eeg.csv")).unwrap();
    desk.write("copy.json", desk.json("analyze sub-11_eeg.csv").to_string());
    let warnings = desk.succeeds("cohort results.json results.json copy.json --labels labels.csv").stderr;
    for expected in [
        "want of a label: archive/sub-8_eeg.csv",
        "neither group: archive/sub-4_eeg.csv",
        "without a result: sub-10",
        "counted once: archive/sub-1_eeg.csv",
        "archive/sub-1_eeg.csv and sub-11_eeg.csv have the same figures",
    ] {
        assert!(warnings.contains(expected), "{expected:?} is not in {warnings}");
    }
}

#[test]
fn groups_that_were_recorded_differently_are_warned_of() {
    let desk = study();
    assert_eq!(warning_codes(&desk.json(COHORT)), ["small_cohort"]);
    let analyze = |subjects: [u8; 4], options: &str| {
        let files = subjects.map(|subject| format!("archive/sub-{subject}_eeg.csv")).join(" ");
        desk.succeeds(&format!("analyze {files} {options} --format json")).stdout
    };
    desk.write("results.json", analyze([1, 2, 3, 4], "--epoch 10") + &analyze([5, 6, 7, 8], "--reference Cz"));
    let warnings = desk.succeeds(COHORT).stderr;
    assert!(
        warnings.contains(r#"average in "control", Cz in "case""#) && warnings.contains("channel count"),
        "{warnings}"
    );
}

#[test]
fn an_index_that_cannot_be_computed_is_absent_with_its_reason() {
    let desk = study();
    desk.succeeds("screen archive --out few --channels C3,C4");
    let cohort = desk.json("cohort few --labels labels.csv");
    assert!(cohort["discriminants"][0]["held_out"].is_object());
    assert_eq!(cohort["wedge"]["absent"], json!({"fit": "too_few_channels", "held_out": "too_few_channels"}));
}

#[test]
fn unusable_labels_say_what_is_wrong() {
    let desk = study();
    for (table, options, status, message) in [
        (labels(&["control"; 8]), "", 1, "only one group, control"),
        (labels(&["control"; 8]) + "sub-9,case\n", "", 1, "only one group has results"),
        (labels(&["control", "control", "case", "case", "case"]), "", 1, "too few subjects"),
        (labels(&["a", "b"]), "", 2, "which is the control group with --control"),
        (labels(&["control", "a", "b"]), "", 2, "which is the case group with --case"),
        (labels(&["control", "a"]), " --case b", 2, "there is no group \"b\""),
        (labels(&["control", "case"]) + "sub-1,case\n", "", 1, "could belong to any of the groups case, control"),
        ("id,group\nanna,control\nbert,case\n".to_owned(), "", 1, "no label matches a recording"),
        ("id,age\nsub-1,40\nsub-2,50\n".to_owned(), "", 2, "--group-column"),
    ] {
        desk.write("labels.csv", table);
        desk.fails(&format!("{COHORT}{options}"), status, message);
    }
}

#[test]
fn unusable_results_say_what_is_wrong() {
    let desk = study();
    let results = desk.read("results.json");
    let classic = desk.json("analyze archive/sub-1_eeg.csv --preset classic");
    for (text, message) in [
        (String::new(), "no results to compare"),
        (results[..results.len() - 40].to_owned(), "line 8 is cut short"),
        (format!("{results}warning: something\n"), "line 9 is not a result"),
        (format!("{results}{classic}"), "mix presets"),
    ] {
        desk.write("results.json", text);
        desk.fails(COHORT, 1, message);
    }
    desk.fails("cohort archive/sub-1_eeg.csv --labels labels.csv", 1, "analyze --format json");
    desk.fails("cohort archive --labels labels.csv", 1, "holds no results");
}

#[test]
fn groups_that_differ_in_any_option_of_their_preset_are_warned_of() {
    let desk = study();
    let differs = |preset: &str, options: [&str; 2]| {
        let results = [1..=4, 5..=8].into_iter().zip(options).map(|(subjects, options)| {
            let files = Vec::from_iter(subjects.map(|subject| format!("archive/sub-{subject}_eeg.csv"))).join(" ");
            desk.succeeds(&format!("analyze {files} --channels Cz --preset {preset} {options} --format json")).stdout
        });
        desk.write("results.json", String::from_iter(results));
        let warnings = desk.json(COHORT)["warnings"].as_array().unwrap().clone();
        let warning = warnings.into_iter().find(|warning| warning["code"] == "groups_differ");
        warning.map(|warning| warning["message"].as_str().unwrap().to_owned())
    };
    // The ends are the same, so the range that is fitted does not give the difference away.
    for preset in ["classic", "envelope", "long-range"] {
        let message = differs(preset, ["--windows 500,600,700,900", "--windows 500,800,900"]).unwrap();
        assert!(message.contains("differ in --windows"), "{preset}: {message}");
    }
    assert!(differs("classic", ["--windows 4,8,64", "--windows 4,16,64"]).unwrap().contains("[4,16,64] in"));
    assert!(differs("envelope", ["--band 8,13", "--band 8,12"]).unwrap().contains("differ in --band"));
    assert_eq!(differs("classic", ["--windows 8,16,32", "--windows 32,8,16,8"]), None);
}
