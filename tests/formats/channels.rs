//! Which channels are chosen, and against what reference.

use serde_json::Value;

use crate::command::*;
use crate::write::edf::Edf;
use crate::write::egi::egi;
use crate::write::{Files, signals};

const TEN_TWENTY: &str = "Fp1,Fp2,F7,F3,Fz,F4,F8,T3,C3,Cz,C4,T4,T5,P3,Pz,P4,T6,O1,O2";

fn labelled(labels: &str) -> Files {
    let labels: Vec<_> = labels.split(',').collect();
    Edf::new(&labels, &signals(labels.len(), 10), 10).files()
}

fn chosen(inspection: &Value) -> String {
    let channels = inspection["channels"].as_array().unwrap().iter().filter(|channel| channel["chosen"] == true);
    channels.map(|channel| channel["name"].as_str().unwrap()).collect::<Vec<_>>().join(",")
}

fn warns(inspection: &Value, code: &str) -> bool {
    column(&inspection["warnings"], "code").iter().any(|own| *own == code)
}

#[test]
fn eeg_is_told_from_the_rest_in_every_label_style() {
    let cases = [
        (
            "EEG FP1-REF,EEG Fp2-LE,Fc5.,T10.,EEG (C4-A1),C3A2,T3,O1-GND,AFF1h,POL T1",
            "EEG EKG1-REF,EEG ROC-REF,EEG A1-REF,EEG A2-A1,EEG RESP1-REF,PHOTIC-REF,EEG 26-REF,IBI,POL DC01,POL $A1,POL X1,SpO2,Status",
        ),
        (
            "FP1-F7,T8-P8-0,FT9-FT10,EEG Fpz-Cz",
            "-,.,--1,ECG,VNS,EOG horizontal,Resp oro-nasal,EMG submental,Temp rectal,Event marker",
        ),
        ("F4-M1,C4:M1,O2_M1", "E1-M2,E2-M1,Chin1-Chin2,M1,Leg/L,Thor,Pleth"),
        ("A1,A2,A3,B17,C3,E1,H32", "EXG1,GSR1,Erg1,Status"),
        ("E1,E2,E12,E128,Cz", "DIN1,VREF"),
        ("EEG 001,EEG 002", "EOG 061,STI 014"),
        ("EEG,EEG(sec)", "SaO2,H.R.,EOG(L),THOR RES,AIRFLOW,POSITION"),
        ("1,2,3,Cz", "ECG"),
        ("AF3,P,P8,AF4", "COUNTER,CQ_AF3,GYROX"),
    ];
    for (eeg, rest) in cases {
        let inspection = json("inspect", &labelled(&format!("{rest},{eeg}")), &[]);
        assert_eq!(chosen(&inspection), eeg);
        assert!(
            column(&inspection["channels"], "reason")[..rest.split(',').count()]
                .iter()
                .all(|reason| reason.is_string())
        );
    }
}

#[test]
fn when_no_label_says_anything_every_signal_is_taken_with_a_warning() {
    let inspection = json("inspect", &labelled("1,2,sine,ECG"), &[]);
    assert!(chosen(&inspection) == "1,2,sine" && warns(&inspection, "unlabelled_channels"));
    assert!(warns(&json("inspect", &labelled("I,II,V5"), &[]), "no_channels"));
    let refusal = run("analyze", &labelled("I,II,V5"), &[]);
    assert!(refusal.status.code() == Some(1) && String::from_utf8_lossy(&refusal.stderr).contains("--channels"));
}

#[test]
fn named_channels_match_in_any_spelling() {
    let files = labelled("EEG FP1-REF,EEG T3-REF,ECG ECG1,Fc5.,O2");
    assert_eq!(
        chosen(&json("inspect", &files, &["--channels", "t7,ecg1,fp1,#5"])),
        "EEG FP1-REF,EEG T3-REF,ECG ECG1,O2"
    );
    let inspection = json("inspect", &files, &["--exclude", "FC5,Fp1,Pz"]);
    assert!(chosen(&inspection) == "EEG T3-REF,O2" && warns(&inspection, "no_such_channel"));
    for flag in ["--channels", "--reference"] {
        let refusal = run("inspect", &files, &[flag, "Pz"]);
        assert!(
            !refusal.status.success()
                && String::from_utf8_lossy(&refusal.stderr).contains("no channel is named \"Pz\"")
        );
    }
}

#[test]
fn auto_averages_eight_or_more_referential_channels() {
    let against = |second: &str| {
        ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2"].map(|name| format!("{name}-{second}")).join(",")
    };
    let bipolar = "FP1-F7,F7-T7,T7-P7,P7-O1,FP2-F8,F8-T8,T8-P8,P8-O2";
    for (labels, want) in [
        (&*against("REF"), "average"),
        (&against("A1"), "average"),
        (&against("Cz"), "average"),
        (bipolar, "own"),
        ("Fp1,O2", "own"),
    ] {
        let inspection = json("inspect", &labelled(labels), &[]);
        assert!(inspection["reference"] == want && warns(&inspection, "own_reference") == (want == "own"), "{labels}");
    }
    assert_eq!(json("inspect", &labelled(&against("Cz")), &["--reference", "Cz"])["reference"], "own");
}

#[test]
fn the_montage_is_taken_by_label_and_the_reference_leaves_it() {
    let files = labelled(&format!("FC5,A1,{TEN_TWENTY},Oz"));
    let with = |reference| json("inspect", &files, &["--montage", "10-20", "--reference", reference]);
    assert_eq!(chosen(&with("average")), TEN_TWENTY);
    assert!(chosen(&with("cz")) == TEN_TWENTY.replace("Cz,", "") && with("cz")["reference"] == "Cz");
    assert!(chosen(&with("A1")) == TEN_TWENTY && with("A1")["reference"] == "A1");
}

#[test]
fn the_montage_is_taken_by_number_on_a_128_channel_net() {
    let sensors = "E9,E11,E22,E24,E33,E36,E45,E52,E58,E62,E70,E83,E92,E96,E104,E108,E122,E124";
    let with_vertex = |vertex: &[Vec<f64>]| egi(2, &[&signals(128, 10), vertex].concat(), [0, 0], &[]);
    for (vertex, reference) in [(vec![], "own"), (vec![vec![0.0; 10]], "own"), (signals(1, 10), "E129")] {
        let inspection = json("inspect", &with_vertex(&vertex), &["--montage", "10-20", "--reference", "Cz"]);
        assert_eq!((chosen(&inspection).as_str(), inspection["reference"].as_str()), (sensors, Some(reference)));
    }
    assert!(!run("inspect", &egi(2, &signals(256, 10), [0, 0], &[]), &["--montage", "10-20"]).status.success());
}
