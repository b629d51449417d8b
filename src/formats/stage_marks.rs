//! Sleep stages as scorers name them, and the spans that a list of marks amounts to.

use crate::recording::{Stage, StageSpan};

/// The length of a scoring epoch, unless the source gives another.
pub(super) const EPOCH_S: f64 = 30.0;
/// Spans that are closer than this differ only by floating-point error, and are joined.
const TOUCHING_S: f64 = 1e-6;

/// One entry of a hypnogram.
#[derive(Clone, Copy, Debug)]
pub(super) struct StageMark {
    pub start_s: f64,
    /// Without one, the mark lasts until the next, or the last mark for an epoch. If only changes are marked, that
    /// one lasts to the end.
    pub duration_s: Option<f64>,
    /// `None` for time that is unscored, or scored as movement.
    pub stage: Option<Stage>,
}

/// What a name such as `Sleep stage 2`, `SLEEP-S2`, `N2` or `?` scores. `None` if it is no such name.
pub(super) fn named(text: &str) -> Option<Option<Stage>> {
    let mut name = text.to_uppercase().replace("SLEEP", "").replace("STAGE", "");
    name.retain(|c| c.is_alphanumeric() || c == '?');
    let depth = ["NONREM", "NREM", "N", "S"].iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(&name);
    Some(Some(match (name.as_str(), depth) {
        ("W" | "WK" | "WAKE" | "AWAKE" | "WAKEFULNESS", _) | (_, "0") => Stage::Wake,
        ("R" | "REM", _) => Stage::Rem,
        ("SWS", _) | (_, "3") => Stage::N3,
        (_, "1") => Stage::N1,
        (_, "2") => Stage::N2,
        (_, "4") => Stage::N4,
        ("?" | "M" | "MT" | "MOVEMENT" | "MOVEMENTTIME" | "U" | "UNS" | "UNSCORED" | "UNKNOWN" | "NO", _)
        | ("A" | "ART" | "ARTEFACT" | "ARTIFACT" | "N" | "NREM", _) => return Some(None),
        _ => return None,
    }))
}

/// The marks in order, cut to the `end_s` seconds of a recording, with neighbours of one stage joined.
///
/// A mark that lies within a longer one interrupts it, and does not end it.
pub(super) fn spans(mut marks: Vec<StageMark>, end_s: f64) -> Vec<StageSpan> {
    marks.retain(|mark| mark.start_s.is_finite());
    marks.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
    let last_lasts_s = if lists_only_changes(&marks) { f64::INFINITY } else { EPOCH_S };
    let mut spans: Vec<StageSpan> = Vec::new();
    let mut score = |stage: Option<Stage>, from_s: f64, until_s: f64| {
        let (start_s, until_s) = (from_s.max(0.0), until_s.min(end_s));
        let Some(stage) = stage.filter(|_| until_s > start_s) else { return };
        match spans.last_mut() {
            Some(last) if last.stage == stage && start_s - (last.start_s + last.duration_s) < TOUCHING_S => {
                last.duration_s = until_s - last.start_s;
            }
            _ => spans.push(StageSpan { start_s, duration_s: until_s - start_s, stage }),
        }
    };
    let mut longest = (None, f64::NEG_INFINITY);
    for (index, mark) in marks.iter().enumerate() {
        let next_s = marks.get(index + 1).map(|next| next.start_s);
        let own_end_s = mark.duration_s.map(|duration_s| mark.start_s + duration_s).or(next_s);
        let (own_end_s, next_s) = (own_end_s.unwrap_or(mark.start_s + last_lasts_s), next_s.unwrap_or(end_s));
        score(mark.stage, mark.start_s, own_end_s.min(next_s));
        if own_end_s >= longest.1 {
            longest = (mark.stage, own_end_s);
        } else {
            score(longest.0, own_end_s.max(mark.start_s), longest.1.min(next_s));
        }
    }
    spans
}

/// Whether there is a mark for each change of stage, and not for each epoch.
fn lists_only_changes(marks: &[StageMark]) -> bool {
    let pairs = || marks.iter().zip(marks.iter().skip(1));
    pairs().all(|(mark, next)| mark.stage != next.stage)
        && pairs().any(|(mark, next)| mark.duration_s.is_none() && next.start_s - mark.start_s > 1.5 * EPOCH_S)
}

/// Marks for epochs that follow one another from the first sample.
pub(super) fn one_per_epoch(stages: impl IntoIterator<Item = Option<Stage>>, epoch_s: f64) -> Vec<StageMark> {
    let mark = |(epoch, stage)| StageMark { start_s: epoch as f64 * epoch_s, duration_s: Some(epoch_s), stage };
    stages.into_iter().enumerate().map(mark).collect()
}
