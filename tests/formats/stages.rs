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

/// Stages and warnings from a text hypnogram, for a recording that starts at 22:00 on 2 March 2004.
fn scored(content: &str, change: impl FnOnce(&mut ReadOptions)) -> (String, String) {
    let (files, mut options) = with_option(content);
    change(&mut options);
    let opened = try_open(&files, &options).unwrap_or_else(|error| panic!("{content}: {error}"));
    (stages(&opened), String::from_iter(opened.header().warnings.iter().map(|warning| warning.message.as_str())))
}

#[test]
fn columns_are_found_by_what_they_hold() {
    let tables = [
        "# MNE-Annotations\n# onset, duration, description\n0.0,60.0,Sleep stage W\n60.0,30.0,Sleep stage N2\n120.0,30.0,Sleep stage R\n",
        "0 60 Sleep stage W\n60 90 Sleep stage 2\n120 150 Sleep stage R\n",
        "Stage;Stop (min);Start (min)\nW;1;0\nN2;1,5;1\nREM;2,5;2\n",
        "No.,StartTime,Label\n1,22:00:00,W\n2,22:00:30,W\n3,22:01:00,N2\n4,22:01:30,?\n5,22:02:00,R\n",
        "1 10:00:00 PM W\n2 10:01:00 PM N2\n3 10:01:30 PM MT\n4 10:02:00 PM R\n",
        "Signal ID: Profile\nStart Time: 02.03.2004 22:00:00\nRate: 30 s\n\n02.03.2004 22:00:00,000; Wake\n02.03.2004 22:01:00,000; N2\n02.03.2004 22:01:30,000; A\n02.03.2004 22:02:00,000; REM\n",
        "onset,duration,description\n1970-01-01 00:00:00,60,W\n1970-01-01 00:01:00,30,N2\n1970-01-01 00:02:00,30,R\n",
        "00:00:00\tW\n00:01:00\tN2\n00:01:30\t?\n00:02:00\tR\n",
        "Export\nEvents Included:\nSLEEP-S0\nSLEEP-S2\n\nSleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\nW\tR\t22.00.00\tSLEEP-S0\t30\nW\tR\t22.00.30\tSLEEP-S0\t30\nS2\tR\t22.01.00\tSLEEP-S2\t30\nS2\tR\t22.01.25\tMCAP-A1\t9\nR\tR\t22.02.00\tSLEEP-REM\t30\n",
        "Wake\t60.0\nN2\t90.0\nArt\t120.0\nREM\t150.0\n",
        "*Duration_sec\t150\nStage\tDuration\nWake\t60\nN2\t90\nArt\t120\nREM\t150\n",
        "stage,duration\nW,60\nN2,30\n?,30\nR,30\n",
        "epoch,stage\n1,W\n2,W\n3,N2\n5,R\n",
        "1\t0\n2\t0\n3\t2\n4\t9\n5\t5\n",
        "0,0,30\n0,30,30\n2,60,30\n5,120,30\n",
        "onset,duration,event\n0,60,W\n10,30,Artifact\n20,1,2\n60,30,N2\n70,0.5,REM\n120,30,R\n",
        "start,stage\n0,W\n12.5,Movement\n60,N2\n90,?\n120,R\n",
    ];
    let wrong = Vec::from_iter(
        tables.map(|table| (table, scored(table, |_| {}).0)).into_iter().filter(|(_, got)| got != NIGHT),
    );
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_row_that_cannot_be_placed_is_named() {
    for (table, words) in
        [("x0,30,W\n30,30,N1\n60,30,N2\n", "line 1"), ("W\t30\nN1\t60\nbanana\t90\nN2\t120\n", "line 3")]
    {
        let (files, options) = with_option(table);
        assert_refused(&files, &options, ErrorCode::DamagedFile, words);
    }
}

#[test]
fn clock_times_and_dates_are_lined_up_with_the_recording() {
    let (stages_of, warnings) = scored("1,22:01:30,W\n2,22:02:00,N1\n", |_| {});
    assert!(stages_of == "W 90-120, N1 120-150" && warnings.contains("90 s"), "{stages_of}: {warnings}");
    let hypnogram_at = |date_and_time| Edf { date_and_time, ..hypnogram(&[(0, 30, "Sleep stage 2")]) };
    for (recording, scoring, want) in [
        ("02.03.0423.59.00", "03.03.0400.00.00", "N2 60-90"),
        ("02.03.0423.59.00", "01.01.8500.00.30", "N2 90-120"),
        ("02.03.0423.59.00", "01.01.8500.00.00", "N2 0-30"),
        ("01.01.8500.00.00", "02.03.0422.00.00", "N2 0-30"),
    ] {
        let files = [Edf { date_and_time: recording, ..night() }.files(), file("a.hyp", hypnogram_at(scoring).bytes())];
        assert_eq!(stages(&open(&files.concat())), want, "{recording} and {scoring}");
    }
    let three_days = Edf { record_s: "43200", ..Edf::new(&LABELS, &signals(3, 180), 30) };
    let files = [three_days.files(), file("a_stages.csv", "2004-03-04 23:00:00,N2\n2004-03-04 23:00:30,R\n")];
    assert_eq!(stages(&open(&files.concat())), "N2 176400-176430, R 176430-176460");
}

#[test]
fn a_guess_at_the_codes_or_the_epoch_is_told_and_any_mapping_is_taken() {
    let dreams = "[Hypnogram]\n5\n3\n1\n0\n4\n";
    let (_, guess) = scored(dreams, |_| {});
    assert!(guess.contains("0=W") && guess.contains("--stage-codes"), "{guess}");
    let codes: StageCodes = "5=W, 4=REM,3=N1,2=N2,1=N3,0=N4".parse().unwrap();
    let mapped = scored(dreams, |options| options.stage_codes = Some(codes));
    assert_eq!(mapped, ("W 0-30, N1 30-60, N3 60-90, N4 90-120, R 120-150".to_owned(), String::new()));
    assert_eq!(codes.to_string(), "0=N4,1=N3,2=N2,3=N1,4=R,5=W");
    assert!(
        scored(dreams, |options| options.stage_codes = "5=W,-1=?".parse().ok()).1.contains("no stage for 0, 1, 3, 4")
    );
    assert!(
        scored(&"2\n".repeat(150), |options| options.stage_codes = Some(StageCodes::Rk)).1.contains("--stage-epoch")
    );
    for wrong in ["", "mine", "1=W,1=R", "1=deep", "W=1"] {
        assert_eq!(wrong.parse::<StageCodes>().unwrap_err().code, ErrorCode::InvalidSettings, "{wrong}");
    }
}

#[test]
fn other_events_neither_count_as_stages_nor_end_one() {
    let own = |marks: &[(u32, f64, &str)]| {
        let lists = marks.iter().map(|(start, length, text)| format!("+{start}\x15{length}\x14{text}\x14\0"));
        stages(&open(&night().stamped("EDF+C", &[0.0, 30.0, 60.0, 90.0, 120.0], &String::from_iter(lists)).files()))
    };
    let within = [(0, 90.0, "Sleep stage 2"), (30, 30.0, "Artifact"), (90, 60.0, "Sleep stage R"), (100, 0.5, "REM")];
    assert_eq!(own(&within), "N2 0-90, R 90-150");
    assert_eq!(own(&[(0, 150.0, "Sleep stage 2"), (30, 30.0, "Movement time")]), "N2 0-30, N2 60-150");
    assert_eq!(own(&[(0, 0.0, "Sleep stage N2"), (60, 0.0, "Sleep stage R")]), "N2 0-60, R 60-150");
    assert_eq!(own(&[(0, 0.0, "Wake"), (30, 0.0, "Stage 1"), (60, 0.0, "REM")]), "W 0-30, N1 30-60, R 60-90");
    assert_eq!(
        own(&[(0, 30.0, "W"), (10, 1.0, "Lights off"), (30, 30.0, "N1"), (60, 30.0, "R")]),
        "W 0-30, N1 30-60, R 60-90"
    );
    assert_eq!(own(&[(0, 30.0, "L"), (30, 30.0, "R"), (60, 30.0, "W")]), "");
    assert_eq!(own(&[(0, 0.0, "S1"), (30, 0.0, "S2"), (41, 0.0, "N2")]), "");
}

#[cfg(feature = "cli")]
#[test]
fn a_result_records_the_reading_options() {
    use crate::command::json;
    let files = [Edf::new(&LABELS, &signals(3, 7500), 250).files(), file("a_stages.txt", "7\n")].concat();
    let result = json("analyze", &files, &["--stage-codes", "7=N2,0=W", "--stage-epoch", "20"]);
    assert_eq!(
        (&result["reading"]["stage_codes"], &result["reading"]["stage_epoch_s"]),
        (&"0=W,7=N2".into(), &20.0.into())
    );
    assert_eq!(result["epochs"][1]["stage"], "N2");
    assert!(json("analyze", &files, &[]).get("reading").is_none());
}
