use eegdfa::recording::ChannelKind;

#[cfg(feature = "cli")]
use crate::command::*;
use crate::support::*;
use crate::write::edf::Edf;
use crate::write::{Files, file, signals};

fn data_set(sidecars: &[(&str, &str)]) -> Files {
    let recording = Edf::new(&["Fp1", "O1", "X1", "X2"], &signals(4, 2500), 250).bytes();
    let sidecars = sidecars.iter().flat_map(|(name, content)| file(name, *content));
    file("sub-1/eeg/sub-1_task-rest_eeg.edf", recording).into_iter().chain(sidecars).collect()
}

#[test]
fn sidecars_give_kinds_bad_channels_mains_and_filters_by_inheritance() {
    let channels = "\u{feff}name\ttype\tlow_cutoff\thigh_cutoff\tnotch\tstatus\nX2\tECG\tn/a\tn/a\tn/a\tgood\n\
                    FP1\tEEG\t0.1\t100\t50\tbad\nO1\tEEG\t30\t0.5\tn/a\tgood\nX1\tEEG\tn/a\tn/a\tn/a\tn/a\n";
    let files = data_set(&[
        ("task-rest_eeg.json", r#"{"PowerLineFrequency": 60, "HardwareFilters": {"Low-pass": {"Cutoff (Hz)": 70}}}"#),
        ("sub-1/eeg/sub-1_task-rest_eeg.json", r#"{"PowerLineFrequency": 50, "SoftwareFilters": "n/a"}"#),
        ("sub-1/eeg/sub-1_task-rest_channels.tsv", channels),
        ("sub-1/eeg/sub-1_task-walk_channels.tsv", "name\tstatus\nO1\tbad\n"),
    ]);
    let opened = open(&files);
    let channels = &opened.header().channels;
    assert_eq!((opened.header().mains_hz, opened.warnings()), (Some(50.0), vec![]));
    assert_eq!((channels[2].kind, channels[3].kind), (ChannelKind::Eeg, ChannelKind::Ecg));
    assert_eq!(
        [opened.filters(0), opened.filters(1)],
        [[Some(0.1), Some(70.0), Some(50.0)], [Some(0.5), Some(30.0), None]]
    );
    #[cfg(feature = "cli")]
    {
        let epoch = &json("analyze", &files, &[])["epochs"][0];
        assert_eq!(column(&epoch["channels"], "name"), ["O1", "X1"]);
        assert_eq!(column(&epoch["excluded"], "name"), ["Fp1"]);
    }
}

#[test]
fn positions_are_turned_so_that_y_points_to_the_nose() {
    let cases = [("CapTrak", "Fp1\t-3\t9\t1\n"), ("CTF", "Fp1\t9\t3\t1\n"), ("Other", "Fp1\t9\t3\t1\nO1\t-9\t3\t1\n")];
    for (system, rows) in cases {
        let opened = open(&data_set(&[
            ("sub-1/eeg/sub-1_space-A_electrodes.tsv", &format!("name\tx\ty\tz\n{rows}X1\tn/a\tn/a\tn/a\n")),
            ("sub-1/eeg/sub-1_space-A_coordsystem.json", &format!(r#"{{"EEGCoordinateSystem": "{system}"}}"#)),
        ]));
        let channels = &opened.header().channels;
        assert_eq!((channels[0].position, channels[2].position), (Some([-3.0, 9.0, 1.0]), None), "{system}");
    }
}

#[test]
fn a_broken_sidecar_costs_only_a_warning() {
    let opened = open(&data_set(&[("task-rest_eeg.json", "{"), ("task-rest_channels.tsv", "a\tb\n1\t2\n")]));
    assert_eq!(opened.assert_holds(&signals(4, 2500)).warnings(), ["sidecar", "sidecar"]);
}
