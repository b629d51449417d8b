use crate::command::*;
use crate::write::edf::{Edf, PATIENT};
use crate::write::{file, signals, wfdb};

#[test]
fn statistics_are_calibrated_and_skip_missing_samples() {
    let rows = [vec![1.0, -32768.0, 3.0], vec![-32768.0; 3]];
    let channels = &json("inspect", &wfdb::record("a", 16, "-2(1)/mV", &["Cz", "Pz"], &rows), &["--stats"])["channels"];
    assert_eq!(
        ["mean", "sd", "min", "max", "missing", "samples"].map(|name| channels[0][name].as_f64().unwrap()),
        [-500.0, 500.0, -1000.0, 0.0, 1.0, 3.0]
    );
    assert!(channels[1]["sd"].is_null() && channels[1]["missing"] == 3);
}

#[test]
fn labels_stay_text_and_the_patient_stays_out() {
    let files =
        Edf::new(&["=Fp1", "\u{1b}[2JCz", "ECG"], &signals(3, 20), 10).stamped("EDF+D", &[0.0, 5.0], "").files();
    let printed = |format| {
        let output = run("inspect", &files, &["--format", format, "--stats"]);
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(
            output.status.success()
                && PATIENT.split(' ').filter(|word| word.len() > 1).all(|word| !text.contains(word))
        );
        text
    };
    let table = printed("table");
    assert!(
        !table.contains('\u{1b}') && table.contains("no: the heart (ECG)") && table.contains("0–1 s, 5–6 s"),
        "{table}"
    );
    assert!(printed("csv").contains(",'=Fp1,eeg,Fp1,10,20,µV,"));
    assert!(printed("json").contains(r#""runs":[{"start_s":0.0,"duration_s":1.0},{"start_s":5.0,"duration_s":1.0}]"#));
}

#[test]
fn a_bad_file_keeps_its_place_in_json_and_sets_the_exit_status() {
    let output = run("inspect", &file("a.edf", ""), &["--format", "json"]);
    let line: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.code() == Some(1) && line["error"]["code"] == "damaged_file");
    assert_eq!(run("inspect", &file("a.csv", "1\n"), &["--rate", "0"]).status.code(), Some(2));
}
