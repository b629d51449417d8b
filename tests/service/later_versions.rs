//! Values that a later server may send, and that a later client may ask for.

use eegdfa::recording::Stage;
use eegdfa::result::{Analysis, EpochFlag, Reason};
use eegdfa::service::proto::{self, analysis::Figures, recording_result::Outcome};
use eegdfa::{BackendKind, ErrorCode};

use crate::support::*;

const FROM_THE_FUTURE: i32 = 99;

#[test]
fn a_result_with_unknown_values_is_read_and_can_be_stored() {
    let server = server();
    let mut result = raw_results(&server.url(), vec![eeg(10.0, 1)]).remove(0);
    let Some(Outcome::Analysis(analysis)) = &mut result.outcome else { panic!("{result:?}") };
    let Some(Figures::TwoRegion(figures)) = &mut analysis.figures else { panic!("{analysis:?}") };
    analysis.backend = FROM_THE_FUTURE;
    let epoch = &mut figures.epochs[0];
    epoch.stage = Some(FROM_THE_FUTURE);
    epoch.flags.push(FROM_THE_FUTURE);
    epoch.channels[0].absent.insert("beta".to_owned(), FROM_THE_FUTURE);

    let analysis = result.into_analysis().unwrap();
    let epoch = &analysis.two_region().unwrap().epochs[0];
    assert_eq!((analysis.backend, epoch.stage), (BackendKind::Unknown, Some(Stage::Unknown)));
    assert_eq!((&epoch.flags[..], epoch.channels[0].absent["beta"]), (&[EpochFlag::Unknown][..], Reason::Unknown));
    let stored = serde_json::to_string(&analysis).unwrap();
    for text in [stored.clone(), stored.replace("\"unknown\"", "\"a_later_name\"")] {
        assert_eq!(serde_json::from_str::<Analysis>(&text).unwrap(), analysis);
    }
}

/// `Unavailable` is what stops a screening.
#[test]
fn an_error_of_an_unknown_kind_is_the_recordings_own_and_keeps_its_message() {
    let error = proto::Error { code: FROM_THE_FUTURE, message: "a new cause".to_owned() };
    let result = proto::RecordingResult { outcome: Some(Outcome::Error(error)), ..Default::default() };
    let error = result.into_analysis().unwrap_err();
    assert_eq!((error.code, &*error.message), (ErrorCode::Unknown, "a new cause"));
}

#[test]
fn a_request_with_an_unknown_stage_is_refused() {
    let server = server();
    let stages = vec![proto::StageSpan { start_s: 0.0, duration_s: 10.0, stage: FROM_THE_FUTURE }];
    let result = raw_results(&server.url(), vec![proto::Recording { stages, ..eeg(10.0, 1) }]).remove(0);
    assert!(result.into_analysis().unwrap_err().message.contains("`stages`"));
}

fn raw_results(url: &str, recordings: Vec<proto::Recording>) -> Vec<proto::RecordingResult> {
    let request = proto::AnalyzeRequest { recordings, ..Default::default() };
    RUNTIME.block_on(stub(url).analyze(request)).unwrap().into_inner().results
}
