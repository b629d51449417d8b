//! Marks of a break, in every format that has them.

use eegdfa::ErrorCode;

use crate::support::*;
use crate::write::brainvision::brainvision;
use crate::write::edf::Edf;
use crate::write::egi::egi;
use crate::write::mff::mff;
use crate::write::{Files, file, lines, signals, wfdb};

/// Ten seconds at 250 Hz.
fn rows() -> Vec<Vec<f64>> {
    signals(3, 2500)
}

fn annotated(edf: Edf, marks: &[(f64, f64, &str)]) -> Files {
    let lists = marks.iter().map(|(start, length, text)| format!("{start:+}\x15{length}\x14{text}\x14\0"));
    let stamps = Vec::from_iter((0..edf.records).map(|record| record as f64));
    edf.stamped("EDF+C", &stamps, &String::from_iter(lists)).files()
}

fn marked(marks: &[(f64, f64, &str)]) -> Files {
    annotated(Edf::new(&LABELS, &rows(), 250), marks)
}

fn without(rows: &[Vec<f64>], lost: std::ops::Range<usize>) -> Vec<Vec<f64>> {
    rows.iter().map(|row| [&row[..lost.start], &row[lost.end..]].concat()).collect()
}

fn in_bids(files: Files, sidecars: &[(&str, &str)]) -> Files {
    let sidecars = sidecars.iter().flat_map(|(ending, content)| file(&format!("sub-1_{ending}"), *content));
    file("sub-1_eeg.edf", files[0].1.clone()).into_iter().chain(sidecars).collect()
}

#[test]
fn joins_end_a_run_and_bad_spans_are_left_out() {
    let opened = open(&marked(&[(2.0, 0.0, "BAD boundary"), (2.0, 0.0, "EDGE boundary"), (5.0, 1.5, "BAD_ACQ_SKIP")]));
    opened.assert_runs(&[[0.0, 2.0], [2.0, 3.0], [6.5, 3.5]]).assert_holds(&without(&rows(), 1250..1625));
    assert_eq!(opened.warnings(), ["bad_spans", "gaps"]);
    assert_eq!(opened.block(&[2, 0], 1249..1251), [2, 0].map(|row| [rows()[row][1249], rows()[row][1625]]));
    open(&marked(&[(-1.0, 2.0, "bad start"), (0.5, 1.0, "BAD"), (9.0, 99.0, "BAD")])).assert_runs(&[[1.5, 7.5]]);
    open(&marked(&[(4.0, 3.0, "eyes closed")])).assert_runs(&[[0.0, 10.0]]);
    assert_refused(&marked(&[(0.0, 10.0, "BAD")]), &at_250_hz(), ErrorCode::TooShort, "all of the recording as bad");
}

#[test]
fn a_boundarys_duration_is_time_that_was_taken_out() {
    let opened = open(&marked(&[(4.0, 3.0, "boundary"), (5.0, 5.0, "Sleep stage 2")]));
    opened.assert_holds(&rows()).assert_runs(&[[0.0, 4.0], [7.0, 6.0]]);
    assert_eq!(opened.header().stages[0].start_s, 8.0);
}

#[test]
fn a_bad_span_is_cut_from_channels_of_every_rate_and_across_a_gap() {
    let mut edf = Edf::new(&LABELS, &rows(), 250);
    (edf.signals[2].per_record, edf.signals[2].values) = (10, rows()[2][..100].to_vec());
    let stamps = [0.0, 1.0, 2.0, 3.0, 4.0, 20.0, 21.0, 22.0, 23.0, 24.0];
    let opened = open(&edf.stamped("EDF+D", &stamps, "+4\x1517\x14BAD\x14\0").files());
    opened.assert_runs(&[[0.0, 4.0], [21.0, 4.0]]).assert_holds(&without(&rows()[..2], 1000..1500));
    assert_eq!(opened.values(2), [&rows()[2][..40], &rows()[2][60..100]].concat());
}

#[test]
fn a_bad_span_of_one_channel_is_missing_in_that_channel_only() {
    let mut want = rows();
    want[1][250..500].fill(f64::NAN);
    open(&marked(&[(1.0, 1.0, "BAD_pop@@Cz")])).assert_runs(&[[0.0, 10.0]]).assert_holds(&want);
    let files = brainvision("INT_16", false, &LABELS, &rows());
    open(&edited(files, 2, "Stimulus,S  1,20,1,0", "Bad Interval,Userdefined,251,250,2")).assert_holds(&want);
}

#[test]
fn biosemis_status_marks_where_a_recording_goes_on() {
    let with_status = |value: &dyn Fn(usize) -> i32| {
        let status = (0..2500).map(|at| f64::from(value(at))).collect();
        open(&Edf { is_bdf: true, ..Edf::new(&["Fp1", "Status"], &[rows().remove(0), status], 250) }.files())
    };
    let paused = |at| 0x18_0000 | (at as i32 % 7) | i32::from(at < 250 || (1000..1250).contains(&at)) << 16;
    with_status(&paused).assert_runs(&[[0.0, 4.0], [4.0, 6.0]]);
    with_status(&|at| if at % 500 == 100 { -3 } else { 0 }).assert_runs(&[[0.0, 10.0]]);
}

#[test]
fn egis_epoc_starts_a_piece() {
    let mut files = egi(2, &rows(), [0, 0], &[]);
    files[0].1[36..40].copy_from_slice(b"epoc");
    for sample in [0, 500, 501, 2000] {
        files[0].1[40 + 8 * sample + 7] = 1;
    }
    open(&files).assert_holds(&rows()).assert_runs(&[[0.0, 2.0], [2.0, 6.0], [8.0, 2.0]]);
}

#[test]
fn brainvision_splits_at_segment_lengths_corrections_and_bad_intervals() {
    let files = || brainvision("INT_16", false, &LABELS, &rows());
    let segmented = "SegmentationType=MARKERBASED\nSegmentDataPoints=1000\n[Binary Infos]";
    open(&edited(files(), 0, "[Binary Infos]", segmented)[..2].to_vec()).assert_runs(&[
        [0.0, 4.0],
        [4.0, 4.0],
        [8.0, 2.0],
    ]);
    let markers =
        "DC Correction,,251,1,0\nMk3=New Segment,,1001,1,0,20240301000058000000\nMk4=Bad Interval,,1251,250,0";
    let opened = open(&edited(files(), 2, "Stimulus,S  1,20,1,0", markers));
    opened.assert_runs(&[[0.0, 1.0], [1.0, 3.0], [60.0, 1.0], [62.0, 4.0]]).assert_holds(&without(&rows(), 1250..1500));
}

#[test]
fn an_mff_segment_that_is_marked_bad_is_left_out() {
    let epochs = [[0, 4_000_000, 1], [4_000_000, 6_000_000, 3], [6_000_000, 10_000_000, 4]];
    let categories = "<categories><cat><seg status='good'><beginTime>0</beginTime></seg>\
                      <seg status='bad'><beginTime>4000000</beginTime></seg></cat></categories>";
    let opened = open(&[mff(&rows(), 500, &epochs, 1.0), file("a.mff/categories.xml", categories)].concat());
    opened.assert_runs(&[[0.0, 4.0], [6.0, 4.0]]).assert_holds(&without(&rows(), 1000..1500));
}

#[test]
fn bids_sidecars_mark_epochs_and_breaks() {
    let epoched = in_bids(marked(&[]), &[("eeg.json", r#"{"RecordingType": "epoched", "EpochLength": 5}"#)]);
    open(&epoched).assert_runs(&[[0.0, 5.0], [5.0, 5.0]]);
    let unmarked = in_bids(marked(&[]), &[("eeg.json", r#"{"RecordingType": "discontinuous"}"#)]);
    assert_eq!(open(&unmarked).warnings(), ["sidecar"]);
    let events = "onset\tduration\ttrial_type\tvalue\n1\t1\tBAD_blink\t1\n3\tn/a\tgo\t2\n4\t3\tn/a\tboundary\n";
    let repeated = in_bids(marked(&[(4.0, 3.0, "boundary")]), &[("events.tsv", events)]);
    open(&repeated).assert_runs(&[[0.0, 1.0], [2.0, 2.0], [7.0, 6.0]]);
}

#[test]
fn a_wfdb_segment_that_stores_nothing_is_a_gap() {
    let null = file("n.hea", "n 1 250 500\nn.dat 0\n");
    let part = wfdb::record("p", 16, "1/uV", &["C3"], &rows()[..1]);
    let master = file("a.hea", "a/4 1 250\nn 500\np 2500\nn 500\np 2500\n");
    open(&[master, null, part].concat()).assert_runs(&[[0.0, 10.0], [12.0, 10.0]]);
}

#[test]
fn padding_at_the_end_is_no_signal() {
    let padded = |channels: usize, samples: usize| {
        let mut rows = rows();
        rows.iter_mut().take(channels).for_each(|row| row[2500 - samples..].fill(-999.0));
        rows
    };
    for files in
        [Edf::new(&LABELS, &padded(3, 100), 250).files(), brainvision("INT_16", true, &LABELS, &padded(3, 100))]
    {
        assert_eq!(open(&files).assert_runs(&[[0.0, 9.6]]).warnings(), ["padding"]);
    }
    for rows in [padded(2, 100), padded(3, 4), padded(3, 2000)] {
        open(&Edf::new(&LABELS, &rows, 250).files()).assert_runs(&[[0.0, 10.0]]);
    }
    let told = annotated(Edf::new(&LABELS, &padded(3, 251), 250), &[(9.0, 1.0, "BAD_ACQ_SKIP")]);
    open(&told).assert_runs(&[[0.0, 9.0]]);
}

fn stamped(time_s: impl Fn(usize) -> f64) -> Opened {
    let lines = lines(&rows(), ",", |value| value.to_string());
    let rows = lines.iter().enumerate().map(|(at, line)| format!("{:.3},{line}\n", time_s(at)));
    open(&file("a.csv", format!("time,Fp1,Cz,O2\n{}", String::from_iter(rows))))
}

#[test]
fn time_stamps_show_a_gap_only_if_they_stay_displaced() {
    let even = |at: usize| 1000.0 + at as f64 / 250.0;
    let jitter = |at: usize| rows()[0][at / 12 * 11 % 2500] % 7.0 * 1e-3;
    let jitters = Vec::from_iter((0..2500).step_by(12).map(jitter));
    let late_packet = |at: usize| even(at) + jitters[at / 12] + if at / 12 == 100 { 0.05 } else { 0.0 };
    let held_back = |at: usize| if (1000..1100).contains(&at) { even(1100) } else { even(at) };
    let slowly = |at: usize| even(at) + if (1000..1100).contains(&at) { (1100 - at) as f64 * 1e-3 } else { 0.0 };
    for (index, opened) in [stamped(late_packet), stamped(held_back), stamped(slowly)].iter().enumerate() {
        assert_eq!((opened.header().runs.len(), opened.rates()[0]), (1, 250.0), "{index}");
    }
    let lost_packets = stamped(|at| late_packet(at) + if at >= 1800 { 0.096 } else { 0.0 });
    assert_eq!(
        Vec::from_iter(lost_packets.header().runs.iter().map(|run| (run.duration_s * 250.0).round())),
        [1800.0, 700.0]
    );
    assert_eq!(stamped(|at| even(at + at / 100 * 3)).header().runs.len(), 25);
}

#[test]
fn times_that_start_again_mark_trials() {
    let opened = stamped(|at| (at % 125) as f64 / 250.0 - 0.2);
    assert_eq!((opened.assert_holds(&rows()).header().runs.len(), opened.rates()[0]), (20, 250.0));
}
