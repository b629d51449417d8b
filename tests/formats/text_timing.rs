//! Rates and gaps in text files, and the exports of consumer devices.

use eegdfa::ErrorCode;
use eegdfa::formats::ReadOptions;

#[cfg(feature = "cli")]
use crate::command::*;
use crate::support::*;
use crate::write::{Files, csv, file, lines, signals};

fn rows() -> Vec<Vec<f64>> {
    signals(3, 2560)
}

/// Rows that `around` makes from each sample's index and cells.
fn export(preamble: &str, around: impl Fn(usize, &str) -> String) -> Files {
    let lines = lines(&rows(), ",", |value| format!("{value:.2}"));
    file(
        "a.csv",
        lines.iter().enumerate().fold(preamble.to_owned(), |text, (at, line)| text + &around(at, line) + "\n"),
    )
}

fn timed(title: &str, time: impl Fn(f64) -> String) -> Files {
    export(&format!("{title},Fp1,Cz,O2\n"), |at, line| format!("{},{line}", time(at as f64 / 256.0)))
}

#[test]
fn the_rate_comes_from_a_time_column_that_is_no_channel() {
    let clock = |time: f64| {
        if time < 5.0 { format!("23:59:{:06.3}", 55.0 + time) } else { format!("00:00:{:06.3}", time - 5.0) }
    };
    let cases = [
        timed("time", |time| time.to_string()),
        timed("Time (s)", |time| format!("{time:.3}")),
        timed("", |time| format!("{time:.4}")),
        timed("time_ms", |time| format!("{:.0}", time * 1e3)),
        timed("timestamps", |time| format!("{:.3}", 1.7e9 + time)),
        timed("Timestamp", |time| format!("{:.0}", 1.7e12 + time * 1e3)),
        timed("when", |time| format!("2024-01-01T{}Z", clock(time))),
    ];
    for files in cases {
        let opened = open(&files);
        assert_eq!(
            (opened.assert_holds(&rows()).names(), opened.rates()[0], opened.warnings()),
            (LABELS.to_vec(), 256.0, vec![])
        );
    }
}

#[test]
fn times_that_come_in_packets_give_an_estimate_and_no_false_gaps() {
    let opened = open(&timed("Timestamp", |time| format!("{:.3}", 1.7e9 + (time * 16.0).floor() / 16.0)));
    assert_eq!((opened.rates()[0], opened.warnings()), (256.0, vec!["rate_estimated"]));
}

#[test]
fn a_jump_in_time_is_a_gap() {
    let jumping = |jump: f64| open(&timed("t", |time| (if time < 4.0 { time } else { time + jump }).to_string()));
    jumping(60.0).assert_holds(&rows()).assert_runs(&[[0.0, 4.0], [64.0, 6.0]]);
    jumping(1.0 / 256.0).assert_runs(&[[0.0, 4.0], [4.0 + 1.0 / 256.0, 6.0]]);
    jumping(-4.0).assert_runs(&[[0.0, 4.0], [4.0, 6.0]]);
}

#[test]
fn the_rate_comes_from_the_preamble() {
    for line in [
        "%Sample Rate = 500 Hz",
        "# fs: 0.5 kHz",
        "Sampling frequency (Hz),500,",
        "title:x,sampling:eeg_500,channels:3,v:2",
        "# sampling_rate=500.0",
    ] {
        let opened = open(&file("a.csv", format!("{line}\n{}", csv(&LABELS, &rows()))));
        assert_eq!((opened.assert_holds(&rows()).rates()[0], opened.names()), (500.0, LABELS.to_vec()), "{line}");
    }
}

#[test]
fn without_a_rate_the_option_is_asked_for_and_it_always_wins() {
    let unknown_unit = timed("Time", |time| (time * 1024.0).to_string());
    for files in [&file("a.csv", format!("# Heart rate: 60\n{}", csv(&LABELS, &rows()))), &unknown_unit] {
        assert_refused(files, &ReadOptions::default(), ErrorCode::AmbiguousInput, "`rate_hz`");
        assert_eq!(try_open(files, &at_250_hz()).unwrap().assert_holds(&rows()).rates(), [250.0; 3]);
    }
    let overridden = try_open(&timed("t", |time| time.to_string()), &at_250_hz()).unwrap();
    assert_eq!((overridden.rates()[0], overridden.warnings()), (250.0, vec!["rate_mismatch"]));
}

#[test]
fn device_exports_are_analysed_with_only_their_eeg() {
    let openbci = "%OpenBCI Raw EXG Data\n%Number of channels = 3\n%Sample Rate = 256 Hz\n";
    let openbci_titles =
        "Sample Index, EXG Channel 0, EXG Channel 1, EXG Channel 2, Accel Channel 0, Other, Timestamp (Formatted)\n";
    let openbci_row =
        |at: usize, line: &str| format!("{}, {line}, 0.04, 0, 12:00:{:06.3}", at % 256, at as f64 / 256.0);
    let muse_titles = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,AUX_RIGHT,HSI_TP9,Battery,Elements\n";
    let muse_row = |at: usize, line: &str| {
        let time = format!("2017-11-02 12:33:{:06.3}", at as f64 / 256.0);
        let event = if at % 100 == 50 { format!("\n{time},,,,,,,,/muse/elements/blink") } else { String::new() };
        format!("{time},0.3,{line},866.3,1.0,17.41{event}")
    };
    let emotiv = "title:x, sampling:256, units:emotiv\nEEG.Counter,EEG.AF3,EEG.T7,EEG.Pz,CQ.AF3,POW.AF3.Theta\n";
    let cases = [
        (
            export(&format!("{openbci}{openbci_titles}"), openbci_row),
            ["EXG Channel 0", "EXG Channel 1", "EXG Channel 2"],
        ),
        (export(openbci, openbci_row), ["EXG Channel 0", "EXG Channel 1", "EXG Channel 2"]),
        (export(muse_titles, muse_row), ["RAW_TP9", "RAW_AF7", "RAW_AF8"]),
        (export(emotiv, |at, line| format!("{},{line},4,0.5", at % 128)), ["EEG.AF3", "EEG.T7", "EEG.Pz"]),
    ];
    for (files, names) in cases {
        let opened = open(&files);
        let first = opened.names().iter().position(|name| *name == names[0]).unwrap();
        assert!(opened.values(first) == rows()[0] && opened.rates()[first] == 256.0, "{names:?}");
        #[cfg(feature = "cli")]
        assert_eq!(column(&json("analyze", &files, &[])["epochs"][0]["channels"], "name"), names);
    }
}
