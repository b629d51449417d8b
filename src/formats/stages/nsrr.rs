//! The two kinds of XML that the National Sleep Research Resource publishes: its own, and Compumedics Profusion's.

use crate::Result;
use crate::formats::errors::damaged;
use crate::formats::stage_codes::StageCodes;
use crate::formats::stage_marks::{self, EPOCH_S, StageMark};
use crate::formats::{fields, xml};

pub(super) fn marks(text: &str) -> Result<Vec<StageMark>> {
    let document = xml::parse(text)?;
    let root = document.root_element();
    let mut marks = Vec::new();
    for event in xml::all(root, "ScoredEvent").filter(|event| xml::text(*event, "EventType").starts_with("Stages")) {
        let line = || document.text_pos_at(event.range().start).row;
        let start_s =
            xml::number(event, "Start").ok_or_else(|| damaged(format!("line {}: a stage has no Start", line())))?;
        // A concept reads `Stage 2 sleep|2`.
        let stage = xml::text(event, "EventConcept").split('|').next().and_then(stage_marks::named).flatten();
        marks.push(StageMark { start_s, duration_s: xml::number(event, "Duration"), stage });
    }
    if marks.is_empty() {
        let epoch_s = xml::number(root, "EpochLength").filter(fields::positive).unwrap_or(EPOCH_S);
        let stage = |epoch: roxmltree::Node<'_, '_>| StageCodes::Rk.stage(fields::number(epoch.text()?)?);
        marks = stage_marks::one_per_epoch(xml::all(root, "SleepStage").map(stage), epoch_s);
    }
    Ok(marks)
}
