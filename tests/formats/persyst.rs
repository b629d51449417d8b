use eegdfa::ErrorCode;

use crate::support::*;
use crate::write::persyst::persyst;
use crate::write::{file, signals};

#[test]
fn the_layout_gives_names_calibration_and_mains_and_nothing_of_the_patient() {
    let (labels, rows) = (["Fp1-Ref", "X", "X"], signals(3, 100));
    let mut files = edited(persyst("<i4", &labels, &rows, ""), 0, "Calibration=1", "calibration = -0,25");
    files.extend(file("Patient_Name.dat", [0; 1206]));
    let opened = open(&files);
    assert_close(&opened.values(1), &scaled(&rows[1], -0.25, 0.0));
    assert_eq!((opened.names(), opened.header().mains_hz), (labels.to_vec(), Some(60.0)));
    assert!(!format!("{:?}", opened.header()).contains("Patient_Name"));
    files.swap(0, 1);
    assert_eq!(open(&files).names(), labels);
}

#[test]
fn a_stamp_that_stays_late_ends_a_run() {
    let rows = signals(3, 2500);
    let cases: [(&str, &[[f64; 2]]); 6] = [
        ("0=86395.5\n1000=86399.502\n2000=3.499", &[[0.0, 10.0]]),
        ("0=100\n625=102\n1250=105", &[[0.0, 10.0]]),
        ("0=100.5\n500=102.9\n1000=104.5", &[[0.0, 10.0]]),
        ("0=100.5\n500=103\n1000=105", &[[0.0, 2.0], [2.5, 8.0]]),
        ("0=86000.5\n1000=600.5\n9000=5000", &[[0.0, 4.0], [1000.0, 6.0]]),
        ("0=10000.5\n1000=6404.5", &[[0.0, 4.0], [4.0, 6.0]]),
    ];
    for (stamps, runs) in cases {
        open(&persyst("<i2", &LABELS, &rows, &format!("[SampleTimes]\n{stamps}\n")))
            .assert_holds(&rows)
            .assert_runs(runs);
    }
}

#[test]
fn comments_count_stored_samples() {
    let more =
        "[SampleTimes]\n0=0.5\n1000=100.5\n[Comments]\n1.0,0,0,100,Patient_Name\n6.000,1.000,0,100,BAD, chewing\n";
    open(&persyst("<i2", &LABELS, &signals(3, 2500), more)).assert_runs(&[[0.0, 4.0], [100.0, 2.0], [103.0, 3.0]]);
}

#[test]
fn a_layout_that_cannot_be_followed_names_its_field() {
    let files = persyst("<i2", &LABELS, &signals(3, 100), "");
    for (from, to, code, words) in [
        ("Interleaved", "NihonKohden", ErrorCode::UnsupportedFormat, "FileType"),
        ("DataType=0", "DataType=9", ErrorCode::UnsupportedFormat, "DataType"),
        ("SamplingRate=250", "", ErrorCode::DamagedFile, "SamplingRate"),
        ("WaveformCount=3", "WaveformCount=2", ErrorCode::DamagedFile, "ChannelMap"),
    ] {
        assert_refused(&edited(files.clone(), 0, from, to), &at_250_hz(), code, words);
    }
    assert_refused(&files[..1].to_vec(), &at_250_hz(), ErrorCode::Io, "the data file that File names");
    assert_eq!(open(&resized(files, 1, -1)).warnings(), ["extra_bytes"]);
}
