//! A plain matrix in a MAT file, of either version.

use eegdfa::ErrorCode;
use eegdfa::formats::ReadOptions;
use eegdfa::recording::ChannelKind;

use crate::support::*;
use crate::write::eeglab::Eeglab;
use crate::write::mat::Value::{Number, Singles, Structs};
use crate::write::mat::{Mat, Value};
use crate::write::{Files, multiplexed, signals};

fn in_every_version(variables: &[(&str, Value)]) -> [Files; 4] {
    [0, 1, 2, 3].map(|bits| Mat { compressed: bits & 1 != 0, hdf5: bits & 2 != 0, big_endian: false }.files(variables))
}

fn choosing(variable: &str) -> ReadOptions {
    options(|options| options.variable = Some(variable.to_owned()))
}

#[test]
fn the_rate_and_the_labels_come_from_variables_beside_the_matrix() {
    let rows = signals(3, 300);
    for labels in [Value::cells(&LABELS), Value::padded(&LABELS)] {
        let variables = [
            ("Sampling_Rate", Number(128.5)),
            ("channel_names", labels),
            ("data", Value::tall(&rows)),
            ("positions", Value::tall(&cut(&rows, 0..3))),
            ("subjects", Value::cells(&["Patient_Name"; 3])),
            ("time", Value::wide(&rows[..1])),
        ];
        for files in in_every_version(&variables) {
            let opened = open(&files);
            assert_eq!((opened.assert_holds(&rows).names(), opened.rates()[0]), (LABELS.to_vec(), 128.5));
            let overruled = try_open(&files, &at_250_hz()).unwrap();
            assert_eq!((overruled.rates()[0], overruled.warnings()), (250.0, vec!["variable", "rate_mismatch"]));
        }
    }
}

#[test]
fn several_arrays_need_the_option_and_each_keeps_its_own_rate() {
    let rows = signals(5, 600);
    let recording = |rows, rate_hz| Structs(vec!["eeg", "fs"], vec![Value::wide(rows), Number(rate_hz)]);
    let variables = [
        ("Patient_Name", recording(&rows[..3], 100.0)),
        ("task", recording(&rows[3..], 200.0)),
        ("unrated", Value::wide(&rows[..1])),
    ];
    for files in in_every_version(&variables) {
        let words = ": #1 is 3 by 600, #2 is 2 by 600, #3 is 1 by 600; give `variable`";
        assert_refused(&files, &at_250_hz(), ErrorCode::AmbiguousInput, words);
        assert_eq!(
            try_open(&files, &choosing("Patient_Name.eeg")).unwrap().assert_holds(&rows[..3]).rates(),
            [100.0; 3]
        );
        assert_eq!(try_open(&files, &choosing("#2")).unwrap().assert_holds(&rows[3..]).rates(), [200.0; 2]);
        assert_refused(&files, &choosing("unrated"), ErrorCode::AmbiguousInput, "`rate_hz`");
        assert_refused(&files, &choosing("task"), ErrorCode::InvalidInput, "\"task\" is no array");
    }
}

#[test]
fn a_choice_among_arrays_that_may_hold_samples_is_warned_of() {
    let rows = signals(3, 300);
    let others: [(_, &[&str]); 3] = [
        (Value::Cells(vec![Value::wide(&rows)]), &["variable"]),
        (Value::wide(&rows[..1]), &["variable"]),
        (Value::wide(&cut(&rows, 0..3)), &[]),
    ];
    for (other, warnings) in others {
        for files in in_every_version(&[("fs", Number(250.0)), ("other", other), ("x", Value::wide(&rows))]) {
            assert_eq!(open(&files).assert_holds(&rows).warnings(), warnings);
            assert!(try_open(&files, &choosing("x")).unwrap().warnings().is_empty());
        }
    }
}

#[test]
fn a_column_of_times_is_no_eeg() {
    let mut rows = signals(3, 300);
    rows[1] = Vec::from_iter((0..300).map(|sample| (f64::from(sample) / 0.256).round() / 1e3));
    let opened = try_open(&Mat::default().files(&[("x", Value::tall(&rows))]), &at_250_hz()).unwrap();
    let is_aside = Vec::from_iter(opened.header().channels.iter().map(|channel| channel.kind == ChannelKind::Other));
    assert_eq!((is_aside, opened.warnings()), (vec![false, true, false], vec!["counters"]));
}

#[test]
fn what_could_be_read_in_two_ways_names_the_option() {
    let rows = signals(3, 10);
    for files in in_every_version(&[("fs", Number(250.0)), ("x", Value::wide(&rows))]) {
        assert_refused(&files, &at_250_hz(), ErrorCode::AmbiguousInput, "`channel_axis`");
        try_open(&files, &options(|options| options.channel_axis = Some(0))).unwrap().assert_holds(&rows);
    }
    let two_rates = [("fs", Number(250.0)), ("srate", Number(500.0)), ("x", Value::wide(&signals(3, 100)))];
    for files in in_every_version(&two_rates) {
        assert_refused(&files, &ReadOptions::default(), ErrorCode::AmbiguousInput, "250 and 500 Hz; give `rate_hz`");
    }
}

#[test]
fn a_file_without_a_matrix_is_refused() {
    let trials = Singles(vec![3, 50, 2], multiplexed(&signals(3, 100)));
    for (value, words) in [(trials, "shape [3, 50, 2]"), (Value::cells(&LABELS), "no array of real numbers")] {
        for files in in_every_version(&[("x", value)]) {
            assert_refused(&files, &at_250_hz(), ErrorCode::UnsupportedFormat, words);
        }
    }
    let mut complex = Mat::default().files(&[("x", Value::wide(&signals(3, 100)))]);
    complex[0].1[128 + 17] |= 8;
    assert_refused(&complex, &at_250_hz(), ErrorCode::UnsupportedFormat, "no array of real numbers");
}

#[test]
fn an_eeglab_set_is_the_same_in_both_versions_and_under_any_name() {
    let rows = signals(3, 1000);
    let with_cuts = Eeglab { boundaries: &[[250.5, 500.0], [750.5, 0.0]], ..Eeglab::default() };
    for set in [
        with_cuts,
        Eeglab { trials: 5, compressed: true, ..Eeglab::default() },
        Eeglab { with_fdt: true, flat: true, ..with_cuts },
    ] {
        let mut files = Eeglab { hdf5: true, ..set }.files(&LABELS, &rows);
        files[0].0 = "a.mat".to_owned();
        assert_eq!(open(&files).assert_holds(&rows).header(), open(&set.files(&LABELS, &rows)).header());
    }
}

#[test]
fn a_damaged_v73_file_is_refused() {
    let [.., files] = in_every_version(&[("x", Value::wide(&signals(3, 100)))]);
    assert_damaged(&resized(files.clone(), 0, -300), "HDF5 structure");
    let mut one_chunk_less = files;
    let tree = one_chunk_less[0].1.windows(5).position(|window| window == b"TREE\x01").unwrap();
    one_chunk_less[0].1[tree + 6] -= 1;
    assert_damaged(&one_chunk_less, "never written");

    let [_, _, mut wrong_size, _] = in_every_version(&[("x", Value::wide(&signals(3, 100)))]);
    let size = wrong_size[0].1.windows(8).position(|window| window == 1200_u64.to_le_bytes()).unwrap();
    wrong_size[0].1[size + 2] = 9;
    assert_damaged(&wrong_size, "HDF5 structure");
}
