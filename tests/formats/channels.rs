//! Which channels are chosen, and against what reference.

use serde_json::Value;

use crate::command::*;
use crate::support::edited;
use crate::write::brainvision::brainvision;
use crate::write::edf::Edf;
use crate::write::egi::egi;
use crate::write::{Files, file, signals};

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

fn each(labels: &str, form: impl Fn(&str) -> String) -> String {
    Vec::from_iter(labels.split(',').map(form)).join(",")
}

fn numbered(rows: &str, numbers: std::ops::RangeInclusive<u32>) -> String {
    each(rows, |row| Vec::from_iter(numbers.clone().map(|number| row.replace('#', &number.to_string()))).join(","))
}

#[test]
fn labels_are_judged_as_a_set() {
    let cap = |form: &str| each(TEN_TWENTY, |name| form.replace('#', name));
    let [left, taken, none] = ["unfamiliar_labels", "doubtful_channels", ""];
    let cases = [
        (cap("EEG #-REF"), numbered("EEG #-REF", 20..=128), left),
        (cap("EEG #-LE"), "EEG 23A-23R,EEG 24A-24R,EEG X1".to_owned(), left),
        (cap("#"), numbered("POL X#,DC0#,BIP#", 1..=9), left),
        (cap("#"), "B1,B2".to_owned(), left),
        (cap("#"), cap("#_q"), left),
        (cap("#"), cap("Z_#"), left),
        ("EEG1,EEG2,EEG3".to_owned(), "EEG1_Off,EEG2_Off,EEG3_Off".to_owned(), none),
        (TEN_TWENTY.replace("O1", "01"), "ECG".to_owned(), taken),
        ("FP1-F7,F7-T3,A1-T3,T3-C3,C4-T4,T4-A2".to_owned(), "A2-A1".to_owned(), none),
        ("M2:F3,M2:C3,M2:O1".to_owned(), "ECG".to_owned(), none),
        (cap("#-Cz").replace("Cz-Cz,", ""), "A1-Cz".to_owned(), none),
        ("PSG_F3,PSG_C3,PSG_O1".to_owned(), "PSG_EOG,PSG_THER,PSG_CAN".to_owned(), left),
        ("1 Fp1,2 Fp2,3 Cz".to_owned(), "4 ECG".to_owned(), none),
        (numbered("G_A#,G_B#,G_C#", 1..=8), "ECG1".to_owned(), taken),
        (numbered("POL A#,POL B#,EEG C#-Ref,POL LAT#,POL M#", 1..=10), "POL DC01,POL $A1".to_owned(), taken),
        (numbered("Z#,L#,RR#", 1..=12) + ",F3,F4,C3,C4,P3,P4,O1,O2", "EOG".to_owned(), taken),
        (numbered("#Z,#L,#RB", 1..=6) + ",Cz", "M1".to_owned(), taken),
        (numbered("A#,B#,C#,D#", 1..=32), "Status".to_owned(), none),
    ];
    for (eeg, rest, doubt) in cases {
        let inspection = json("inspect", &labelled(&format!("{eeg},{rest}")), &[]);
        assert_eq!(chosen(&inspection), eeg);
        assert_eq!(
            [left, taken].map(|code| warns(&inspection, code)),
            [left, taken].map(|code| code == doubt),
            "{eeg},{rest}"
        );
    }
    assert_eq!(json("inspect", &labelled("PSG_F3,PSG_T3"), &[])["channels"][1]["electrode"], "T7");
}

#[test]
fn contacts_are_averaged_unless_they_are_pairs() {
    let pairs = each("LH,RH", |row| Vec::from_iter((1..7).map(|at| format!("{row}{at}-{row}{}", at + 1))).join(","));
    assert_eq!(json("inspect", &labelled(&numbered("G_A#,G_B#", 1..=8)), &[])["reference"], "average");
    assert_eq!(json("inspect", &labelled(&pairs), &[])["reference"], "own");
}

#[test]
fn a_stated_type_beats_a_label_short_of_eye_and_heart_leads() {
    let labels = "LAT1,LO2,ACC1,TEMP1,ECG1,EOG";
    let table = format!("name\ttype\n{}\n", each(labels, |name| format!("{name}\tSEEG")).replace(',', "\n"));
    let files = [file("sub-1_ieeg.edf", labelled(labels).remove(0).1), file("sub-1_channels.tsv", table)];
    assert_eq!(chosen(&json("inspect", &files.concat(), &[])), "LAT1,LO2,ACC1,TEMP1");
}

#[test]
fn different_references_are_told_whether_a_label_or_the_file_names_them() {
    let is_mixed = |files: &Files| warns(&json("inspect", files, &[]), "mixed_references");
    for (labels, want) in [
        ("F3-A1,F4-A2", true),
        ("F3-LE,F4-REF", true),
        ("F3,F4-Cz", true),
        ("F3-A1,F4-A1", false),
        ("F3-Ref,POL F4", false),
    ] {
        assert_eq!(is_mixed(&labelled(labels)), want, "{labels}");
    }
    let labels = Vec::from_iter(TEN_TWENTY.split(',').take(9));
    let against = |reference: &dyn Fn(usize) -> &'static str| {
        let state =
            |files, at| edited(files, 0, &format!("={},,", labels[at]), &format!("={},{},", labels[at], reference(at)));
        (0..9).fold(brainvision("INT_16", false, &labels, &signals(9, 10)), state)
    };
    assert_eq!(json("inspect", &against(&|at| labels[(at + 1) % 9]), &[])["reference"], "own");
    assert!(is_mixed(&against(&|at| ["A1", "A2"][at % 2])));
    let common = json("inspect", &against(&|_| "FCz"), &["--montage", "10-20"]);
    assert!(
        chosen(&common) == labels.join(",") && common["reference"] == "average" && !warns(&common, "mixed_references")
    );
}
