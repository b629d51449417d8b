//! Sleep stages as scorers name them, and the spans that a list of marks amounts to.

use super::fields;
use super::options::StageCodes;
use crate::recording::{Stage, StageSpan};

/// The length of a scoring epoch, unless the source gives another.
pub(super) const EPOCH_S: f64 = 30.0;
/// Spans that are closer than this differ only by floating-point error, and are joined.
const TOUCHING_S: f64 = 1e-6;

/// One entry of a hypnogram.
#[derive(Clone, Copy, Debug)]
pub(super) struct StageMark {
    pub start_s: f64,
    /// Without one, the mark lasts until the next, and the last mark for an epoch.
    pub duration_s: Option<f64>,
    /// `None` for time that is unscored, or scored as movement.
    pub stage: Option<Stage>,
}

impl StageMark {
    /// The mark that an annotation makes, if it is about sleep at all.
    pub fn from_annotation(start_s: f64, duration_s: Option<f64>, text: &str) -> Option<Self> {
        let duration_s = duration_s.filter(|&duration_s| duration_s > 0.0);
        let stage = named(text)?;
        // On its own, `2`, `R` or `N1` may as well be an event of an experiment.
        let lower = text.to_lowercase();
        let says_so = ["stage", "sleep", "rem", "movement time"].iter().any(|word| lower.contains(word));
        let whole_epochs = duration_s.is_some_and(|duration_s| duration_s % EPOCH_S == 0.0);
        let is_number = text.trim().parse::<u8>().is_ok();
        (says_so || whole_epochs && !is_number).then_some(Self { start_s, duration_s, stage })
    }
}

/// What a name such as `Sleep stage 2`, `SLEEP-S2`, `N2` or `?` scores. `None` if it is no such name.
pub(super) fn named(text: &str) -> Option<Option<Stage>> {
    let mut name = text.to_uppercase().replace("SLEEP", "").replace("STAGE", "");
    name.retain(|c| c.is_alphanumeric() || c == '?');
    let depth = ["NONREM", "NREM", "N", "S"].iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(&name);
    Some(Some(match (name.as_str(), depth) {
        ("W" | "WK" | "WAKE" | "AWAKE", _) | (_, "0") => Stage::Wake,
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
pub(super) fn spans(mut marks: Vec<StageMark>, end_s: f64) -> Vec<StageSpan> {
    marks.retain(|mark| mark.start_s.is_finite());
    marks.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
    let mut spans: Vec<StageSpan> = Vec::new();
    for (index, mark) in marks.iter().enumerate() {
        let next_s = marks.get(index + 1).map(|next| next.start_s);
        let own_end_s = mark.duration_s.map(|duration_s| mark.start_s + duration_s).or(next_s);
        let until_s = own_end_s.unwrap_or(mark.start_s + EPOCH_S).min(next_s.unwrap_or(end_s)).min(end_s);
        let start_s = mark.start_s.max(0.0);
        let Some(stage) = mark.stage.filter(|_| until_s > start_s) else { continue };
        match spans.last_mut() {
            Some(last) if last.stage == stage && start_s - (last.start_s + last.duration_s) < TOUCHING_S => {
                last.duration_s = until_s - last.start_s;
            }
            _ => spans.push(StageSpan { start_s, duration_s: until_s - start_s, stage }),
        }
    }
    spans
}

/// The stage that a number stands for. Other numbers are movement, artefacts or unscored time.
pub(super) fn coded(code: f64, codes: StageCodes) -> Option<Stage> {
    match fields::whole(code)? {
        4 if codes == StageCodes::Aasm => Some(Stage::Rem),
        code => [Stage::Wake, Stage::N1, Stage::N2, Stage::N3, Stage::N4, Stage::Rem].get(code as usize).copied(),
    }
}

/// Marks for epochs that follow one another from the first sample.
pub(super) fn one_per_epoch(stages: impl IntoIterator<Item = Option<Stage>>, epoch_s: f64) -> Vec<StageMark> {
    let mark = |(epoch, stage)| StageMark { start_s: epoch as f64 * epoch_s, duration_s: Some(epoch_s), stage };
    stages.into_iter().enumerate().map(mark).collect()
}
