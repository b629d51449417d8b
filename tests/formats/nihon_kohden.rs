use eegdfa::ErrorCode;
use eegdfa::recording::{ChannelKind, Stage};

use crate::support::*;
use crate::write::nihon_kohden::{NihonKohden, electrodes, log};
use crate::write::{Files, signals};

const CODES: [u16; 3] = [0, 17, 9];

fn named(extended: bool, blocks: &[(usize, usize)], rows: &[Vec<f64>]) -> Files {
    [NihonKohden { extended, blocks }.files(&CODES, rows), electrodes("0000=Fp1\r\n0009=O2\r\n0017=Cz")].concat()
}

fn microvolts(rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    rows.iter().map(|row| scaled(row, 0.097_656_25, 0.0)).collect()
}

#[test]
fn each_block_is_a_run_that_starts_at_its_own_time() {
    let rows = signals(3, 200_750);
    for extended in [false, true] {
        let opened = open(&named(extended, &[(0, 500), (90, 200_000), (890, 250)], &rows));
        opened.assert_holds(&microvolts(&rows)).assert_runs(&[[0.0, 2.0], [90.0, 800.0], [890.0, 1.0]]);
        assert_eq!((opened.names(), opened.warnings()), (LABELS.to_vec(), vec!["gaps"]));
        assert!(!format!("{:?}", opened.header()).contains("Patient_Name"));
    }
}

#[test]
fn inputs_are_named_by_the_electrode_file_or_with_a_warning() {
    let rows = signals(5, 100);
    let files = NihonKohden { extended: true, blocks: &[(0, 100)] }.files(&[1, 22, 43, 76, 300], &rows);
    let bare = open(&files);
    assert_eq!(
        (bare.names(), bare.warnings()),
        (vec!["FP2", "A1", "DC02", "Mark1", "Input 300"], vec!["default_labels"])
    );
    let opened = open(&[files, electrodes("0001=LH1\r\n0022=\r\n0043=C3\r\n0300=RH9")].concat());
    assert_eq!((opened.names(), opened.warnings()), (vec!["LH1", "A1", "C3", "$A1", "RH9"], vec![]));
    let direct = &opened.header().channels[2];
    assert_eq!((direct.kind, direct.gain.round()), (ChannelKind::Other, 366.0));
}

#[test]
fn notes_count_from_the_start_of_their_block() {
    let rows = signals(3, 30_000);
    let blocks = named(false, &[(0, 15_000), (600, 15_000)], &rows);
    for second_s in [60.0, 640.0] {
        let notes =
            [(0.0, "REC START"), (30.0, "Sleep stage 2"), (second_s, "REC START"), (second_s + 10.5, "Recording Gap")];
        let opened = open(&[blocks.clone(), log(&notes)].concat());
        opened.assert_runs(&[[0.0, 60.0], [600.0, 10.5], [610.5, 49.5]]);
        assert_eq!((opened.header().stages[0].start_s, opened.header().stages[0].stage), (30.0, Stage::N2));
    }
    let unreadable = resized([blocks, log(&[(0.0, "REC START")])].concat(), 2, -100);
    assert_eq!(open(&unreadable).warnings(), ["no_markers", "gaps"]);
}

#[test]
fn a_short_file_is_read_to_its_end() {
    let rows = signals(3, 200);
    let files = named(false, &[(0, 100), (9, 100)], &rows);
    let in_block = open(&resized(files.clone(), 0, -9));
    assert_eq!(in_block.assert_holds(&microvolts(&cut(&rows, 0..198))).warnings(), ["truncated", "gaps"]);
    let in_header = open(&resized(files, 0, -850));
    assert_eq!(in_header.assert_holds(&microvolts(&cut(&rows, 0..100))).warnings(), ["truncated"]);
}

#[test]
fn blocks_that_differ_and_files_without_waveforms_are_refused() {
    let mut files = named(false, &[(0, 100), (9, 100)], &signals(3, 200));
    let last_input = files[0].1.len() - 800 - 10;
    files[0].1[last_input] = 8;
    assert_refused(&files, &at_250_hz(), ErrorCode::UnsupportedFormat, "change during the recording");
    assert_damaged(&log(&[]), "not the recording's .EEG file");
}
