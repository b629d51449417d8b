use eegdfa::recording::Samples;
use eegdfa::{ErrorCode, Limits, formats};

#[cfg(feature = "cli")]
use crate::command::*;
use crate::support::*;
use crate::write::edf::{Edf, hypnogram};
use crate::write::{egi, file, signals};

fn rows() -> Vec<Vec<f64>> {
    signals(3, 40)
}

fn plain() -> Edf {
    Edf::new(&LABELS, &rows(), 10)
}

#[test]
fn whole_records_are_read_up_to_a_valid_count() {
    for is_bdf in [false, true] {
        let counted = |record_count| Edf { is_bdf, record_count, ..plain() }.files();
        let cases = [
            (counted(Some("-1")), 40, "record_count"),
            (counted(Some("")), 40, "record_count"),
            (counted(Some("99999999")), 40, "truncated"),
            (counted(Some("3")), 30, "extra_bytes"),
            (resized(counted(None), 0, -1), 30, "truncated"),
            (resized(counted(None), 0, 500), 40, "extra_bytes"),
        ];
        for (files, samples, warning) in cases {
            assert_eq!(open(&files).assert_holds(&cut(&rows(), 0..samples)).warnings(), [warning]);
        }
    }
}

#[test]
fn the_rate_is_samples_over_duration() {
    for (record_s, rate_hz) in [("0.04", 250.0), ("30", 1.0 / 3.0), ("0,078125", 128.0), ("9.59375", 10.0 / 9.59375)] {
        let opened = open(&Edf { record_s, ..plain() }.files());
        assert_eq!(opened.assert_holds(&rows()).assert_runs(&[[0.0, 40.0 / rate_hz]]).rates(), [rate_hz; 3]);
    }
}

#[test]
fn each_signal_keeps_its_rate_and_annotations_are_no_signal() {
    let mut edf = plain().stamped("EDF+C", &[0.0, 1.0, 2.0, 3.0], "");
    edf.signals[1].per_record = 3;
    edf.tracks[0].0 = 1;
    edf.tracks.push((3, vec![b"+99\x14note\x14\0".to_vec(); 4]));
    let opened = open(&edf.files());
    assert_eq!((opened.names(), opened.rates()), (LABELS.to_vec(), vec![10.0, 3.0, 10.0]));
    opened.assert_holds(&[rows()[0].clone(), rows()[1][..12].to_vec(), rows()[2].clone()]).assert_runs(&[[0.0, 4.0]]);
    assert!(opened.recording.read(&[0, 1], 0..3, &mut |_, _| {}).is_err());
}

#[test]
fn only_real_gaps_split_a_recording() {
    let stamped = |kind, stamps: [f64; 4]| open(&plain().stamped(kind, &stamps, "").files());
    stamped("EDF+D", [0.5, 1.5, 10.5, 11.5]).assert_runs(&[[0.0, 2.0], [10.0, 2.0]]).assert_holds(&rows());
    assert!(stamped("EDF+D", [0.25, 1.25, 2.2501, 3.25]).assert_runs(&[[0.0, 4.0]]).warnings().is_empty());
    stamped("EDF+D", [0.0, 1.0, 0.0, 1.0]).assert_runs(&[[0.0, 2.0], [2.0, 2.0]]);
    assert_eq!(
        stamped("EDF+C", [0.0, 1.0, 7.0, 8.0]).assert_runs(&[[0.0, 2.0], [7.0, 2.0]]).warnings(),
        ["time_stamps", "gaps"]
    );
    assert_eq!(stamped("EDF+C", [0.0; 4]).assert_runs(&[[0.0, 4.0]]).warnings(), ["time_stamps"]);
}

#[test]
fn duplicates_stay_and_dummy_or_uncalibrated_channels_go() {
    let mut edf = Edf::new(&["Fp1", "-", "Fp1", "O1", "O2", "--0", "Pz"], &signals(7, 40), 10);
    edf.signals[3].range = ["0", "0", "-1", "1"];
    edf.signals[4].range = ["-1", "1", "5", "5"];
    edf.signals[6].range = ["", "x", "-1", "1"];
    open(&edf.files()).assert_holds(&signals(3, 40));
    #[cfg(feature = "cli")]
    {
        let channels = &json("inspect", &edf.files(), &[])["channels"];
        assert_eq!(column(channels, "chosen"), [true, false, true, false, false, false, false]);
        assert!(channels[4]["reason"].as_str().unwrap().contains("calibration"));
        assert_eq!(
            column(&json("inspect", &edf.files(), &["--exclude", "#1"])["channels"], "chosen")[..3],
            [false, false, true]
        );
    }
}

#[test]
fn a_physical_maximum_below_the_minimum_is_a_negative_gain() {
    let mut edf = plain();
    edf.signals[0].range = ["300", "-100", "-1000", "1000"];
    let opened = open(&edf.files());
    assert_eq!(
        opened.assert_holds(&[scaled(&rows()[0], -0.2, 100.0)]).header().channels[0].digital_range,
        Some([-1e3, 1e3])
    );
}

#[test]
fn voltages_become_microvolts() {
    // The micro sign in Latin-1, then both code points in UTF-8.
    let units = [
        ("uV", 1.0),
        ("\u{b5}V", 1.0),
        ("\u{c2}\u{b5}V", 1.0),
        ("\u{ce}\u{bc}V", 1.0),
        ("UV", 1.0),
        ("mV", 1e3),
        ("nV", 1e-3),
        ("V", 1e6),
        ("", 1.0),
        ("adu", 1.0),
    ];
    for (unit, factor) in units {
        let mut edf = plain();
        edf.signals[0].unit = unit;
        let opened = open(&edf.files());
        let is_voltage = opened.assert_holds(&[scaled(&rows()[0], factor, 0.0)]).header().channels[0].is_voltage();
        assert_eq!(is_voltage, unit.ends_with('V'), "{unit}");
    }
}

#[test]
fn odd_bytes_commas_and_dates_in_the_header_are_read_past() {
    let mut edf = Edf { padding: 0, date_and_time: "99.99.yy25:61:xx", ..plain() };
    edf.signals[0].label = "F\u{e9}1\0junk".to_owned();
    edf.signals[0].range = ["-0,5", "0,5", "-1", "1"];
    let opened = open(&edf.files());
    assert_eq!(opened.assert_holds(&[scaled(&rows()[0], 0.5, 0.0)]).names(), ["Fé1", "Cz", "O2"]);

    let mut wrong_size = plain().files();
    wrong_size[0].1[184..188].copy_from_slice(b"256 ");
    assert_eq!(open(&wrong_size).assert_holds(&rows()).warnings(), ["header_size"]);
}

#[test]
fn broken_annotations_cost_no_signal() {
    let mut edf = plain().stamped("EDF+D", &[0.0, 1.0, 2.0, 8.0], "+\x15\x14\u{1}\x14\0+1e999\x14x\x14");
    edf.tracks[0].1[1] = b"\xff\xfe+\x14\x15nonsense".to_vec();
    let opened = open(&edf.files());
    assert_eq!(opened.assert_holds(&rows()).assert_runs(&[[0.0, 3.0], [8.0, 1.0]]).warnings(), ["time_stamps", "gaps"]);
}

#[test]
fn a_file_of_annotations_says_that_it_holds_no_signals() {
    assert_refused(&hypnogram(&[(0, 30, "Sleep stage W")]).files(), &at_250_hz(), ErrorCode::NoChannels, "no signals");
}

#[test]
fn filters_come_from_the_prefiltering_field() {
    let cases = [
        ("HP:0.1Hz LP:75Hz N:50Hz", [Some(0.1), Some(75.0), Some(50.0)]),
        ("HP: DC; LP: 417 Hz", [None, Some(417.0), None]),
        ("HP:0Hz LP:0Hz N:0Hz", [None; 3]),
        ("HP:0,5Hz,LP:1kHz,Notch:60, gain 5", [Some(0.5), Some(1000.0), Some(60.0)]),
        ("HP:10s Gain:100", [Some(1.0 / (20.0 * std::f64::consts::PI)), None, None]),
    ];
    for (prefilter, want) in cases {
        let mut edf = plain();
        edf.signals[0].prefilter = prefilter;
        assert_eq!(open(&edf.files()).filters(0), want, "{prefilter}");
    }
}

#[test]
fn stored_values_keep_their_type() {
    for is_bdf in [false, true] {
        let mut seen = false;
        let mut check =
            |_, row: Samples<'_>| seen = matches!((row, is_bdf), (Samples::I16(_), false) | (Samples::I32(_), true));
        open(&Edf { is_bdf, ..plain() }.files()).recording.read(&[0], 0..40, &mut check).unwrap();
        assert!(seen);
    }
}

#[test]
fn damage_is_named_by_its_field() {
    let with = |at: usize, text: &str| {
        let mut bytes = plain().bytes();
        bytes[at..at + text.len()].copy_from_slice(text.as_bytes());
        file("a.edf", bytes)
    };
    assert_damaged(&with(252, "x   "), "number of signals");
    assert_damaged(&with(252, "9999"), "headers of its 9999 signals");
    assert_damaged(&with(244, "-1"), "record duration");
    assert_damaged(&with(256 + 3 * 216 + 8, "1.5"), "samples per record of signal 2");
    assert_damaged(&with(256 + 3 * 216, "99999999"), "no whole data record");
    assert_damaged(&with(0, "X"), "version");
    assert_damaged(&file("a.edf", &plain().bytes()[..100]), "ends inside the header");
    assert_refused(&with(244, "0.000001"), &at_250_hz(), ErrorCode::LimitExceeded, "`max_rate_hz`");
}

#[test]
fn an_upload_is_read_from_its_content_alone() {
    let upload = |bytes: &[u8]| {
        let mut file = tempfile::tempfile().unwrap();
        std::io::Write::write_all(&mut file, bytes).unwrap();
        formats::open_upload(file, &Limits::default()).map(|recording| recording.header().format.clone())
    };
    assert_eq!(upload(&plain().bytes()).unwrap(), "EDF");
    assert_eq!(upload(&egi::egi(2, &rows(), [0, 0], &[])[0].1).unwrap(), "EGI simple binary");
    assert_eq!(upload(b"a 1 250\na.dat 16\n").unwrap_err().code, ErrorCode::UnsupportedFormat);
}
