use eegdfa::ErrorCode;
use eegdfa::formats::{ReadOptions, StageCodes};

use crate::support::*;
use crate::write::edf::{Edf, hypnogram};
use crate::write::{Files, file, signals, wfdb};

const NIGHT: &str = "W 0-60, N2 60-90, R 120-150";
const ANNOTATIONS: [(u32, u32, &str); 5] = [
    (0, 30, "Sleep stage W"),
    (30, 30, "Sleep stage W"),
    (60, 30, "Sleep stage 2"),
    (90, 30, "Movement time"),
    (120, 90, "Sleep stage R"),
];

/// 150 s.
fn night() -> Edf {
    Edf { record_s: "30", ..Edf::new(&LABELS, &signals(3, 150), 30) }
}

fn stages(opened: &Opened) -> String {
    let spans = opened.header().stages.iter();
    spans
        .map(|span| format!("{} {}-{}", span.stage, span.start_s, span.start_s + span.duration_s))
        .collect::<Vec<_>>()
        .join(", ")
}

fn with_option(content: impl Into<Vec<u8>>) -> (Files, ReadOptions) {
    ([night().files(), file("scored", content)].concat(), options(|options| options.stages = Some("scored".into())))
}

#[test]
fn stages_come_from_the_recordings_own_annotations() {
    let lists = "+0.5\x14Sleep stage W\x14\0+45\x142\x14\0+60.5\x1530\x14N2\x14\0+70\x14N1\x14\0+120.5\x14Stage - R\x14Lights on\x14\0";
    assert_eq!(stages(&open(&night().stamped("EDF+C", &[0.5, 30.5, 60.5, 90.5, 120.5], lists).files())), NIGHT);
}

#[test]
fn every_source_gives_the_same_stages_whether_named_or_found() {
    let event = |(start, length, name)| {
        format!(
            "<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{name}</EventConcept><Start>{start}.0</Start><Duration>{length}</Duration></ScoredEvent>"
        )
    };
    let events = [(0, 60, "Wake|0"), (60, 30, "Stage 2 sleep|2"), (90, 30, "Unscored|9"), (120, 30, "REM sleep|5")]
        .map(event)
        .concat();
    let epochs = [0, 0, 2, 9, 5].map(|code| format!("<SleepStage>{code}</SleepStage>")).concat();
    let as_signal = Edf { record_s: "30", ..Edf::new(&["Hypnogram"], &[vec![0.0, 0.0, 2.0, 6.0, 5.0]], 1) };
    let sources: [(&str, Vec<u8>); 9] = [
        ("a-Hypnogram.edf", hypnogram(&ANNOTATIONS).bytes()),
        ("a.hyp", as_signal.bytes()),
        (
            "a-nsrr.xml",
            format!("<?xml version='1.0'?><PSGAnnotation><ScoredEvents>{events}</ScoredEvents></PSGAnnotation>").into(),
        ),
        (
            "a.edf.XML",
            format!(
                "<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>{epochs}</SleepStages></CMPStudyConfig>"
            )
            .into(),
        ),
        (
            "a.edf.st",
            wfdb::annotations(&[
                (0, "## time resolution: 100"),
                (0, "SLEEP-S0 30"),
                (3000, "W"),
                (6000, "2"),
                (7000, "MCAP-A1"),
                (12_000, "SLEEP-REM"),
            ]),
        ),
        ("a_hypno.txt", "# scored\n0\n0\n2\n-1\n5\n".into()),
        (
            "a_hypnogram.txt",
            "Sleep stage W\r\nSleep stage W\r\nSleep stage 2\r\nSleep stage ?\r\nSleep stage R\r\n".into(),
        ),
        ("a_stages.csv", "\u{feff}Epoch;Stage\n1;Wake\n2;Wake\n3;N2\n4;\n5;REM\n".into()),
        (
            "a_stages.tsv",
            "onset\tduration\ttrial_type\n0\t60\tW\n10\t3\tarousal\n60\t30\tSleep stage N2\n120\t30\tR\n".into(),
        ),
    ];
    for (name, content) in sources {
        assert_eq!(stages(&open(&[night().files(), file(name, content.clone())].concat())), NIGHT, "{name}");
        let (files, options) = with_option(content);
        assert_eq!(stages(&try_open(&files, &options).unwrap()), NIGHT, "{name}");
    }
}

#[test]
fn a_sleep_edf_hypnogram_is_paired_and_lined_up_by_its_start_time() {
    let late = Edf { date_and_time: "02.03.0422.01.00", ..hypnogram(&ANNOTATIONS) };
    let other_night = file("SC4000EC-Hypnogram.edf", hypnogram(&[(0, 150, "Sleep stage 4")]).bytes());
    let opened = open(
        &[file("SC4001E0-PSG.edf", night().bytes()), other_night, file("SC4001EC-Hypnogram.edf", late.bytes())]
            .concat(),
    );
    assert_eq!((stages(&opened).as_str(), opened.warnings()), ("W 60-120, N2 120-150", vec!["stages"]));
}

#[test]
fn slpdb_stages_start_at_sample_0_and_ignore_apnoea_codes() {
    let notes = wfdb::annotations(&[(1, "W"), (7500, "3 OA H"), (15_000, "MT"), (22_500, "4 LA")]);
    let opened =
        open(&[wfdb::record("a", 212, "1/uV", &["EEG (C4-A1)"], &signals(1, 30_000)), file("a.st", notes)].concat());
    assert_eq!(stages(&opened), "W 0-30, N3 30-60, N4 90-120");
}

#[test]
fn code_4_without_code_5_is_ambiguous() {
    let (files, mut options) = with_option("0\n4\n");
    assert_refused(&files, &options, ErrorCode::AmbiguousInput, "`stage_codes`");
    options.stage_epoch_s = Some(20.0);
    for (codes, want) in [(StageCodes::Aasm, "W 0-20, R 20-40"), (StageCodes::Rk, "W 0-20, N4 20-40")] {
        options.stage_codes = Some(codes);
        assert_eq!(stages(&try_open(&files, &options).unwrap()), want);
    }
}

#[test]
fn a_bad_hypnogram_is_an_error_only_if_it_was_asked_for() {
    let (files, options) = with_option("W\nW\nbanana\n");
    assert_refused(&files, &options, ErrorCode::DamagedFile, "scored: line 3");
    let opened = open(&[night().files(), file("a_stages.txt", "W\nW\nbanana\n")].concat());
    assert_eq!((stages(&opened).as_str(), opened.warnings()), ("", vec!["stages"]));
}
