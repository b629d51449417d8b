//! Which marks are sleep stages. They are judged as a set, since `R`, `S1` or `N2` may as well be events of a task.

use std::collections::BTreeSet;

use super::meaning::without_type;
use crate::formats::stage_marks::{self, EPOCH_S, StageMark};
use crate::recording::Stage;

/// Today's scoring epoch, and the older European one.
const EPOCHS_S: [f64; 2] = [EPOCH_S, 20.0];
/// Scorers' times are rounded to samples.
const SLACK_S: f64 = 0.05;

/// A mark whose text could name a stage.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub mark: StageMark,
    wording: Wording,
}

#[derive(Clone, Copy, PartialEq)]
enum Wording {
    /// `Sleep stage 2` or `Movement time`.
    Explicit,
    /// `N2`, `REM` or `Wake`.
    Usual,
    /// `W`, `R` or `S2`.
    Terse,
}

impl Candidate {
    pub fn new(start_s: f64, duration_s: f64, text: &str) -> Option<Self> {
        let text = without_type(text).to_lowercase();
        let stage = stage_marks::named(&text)?;
        let wording = match stage {
            _ if ["stage", "sleep", "movement time"].iter().any(|word| text.contains(word)) => Wording::Explicit,
            // An artefact or a movement is an event within a stage.
            None if !matches!(text.as_str(), "?" | "mt" | "unscored") => return None,
            _ if !text.contains(|c: char| c.is_alphabetic() || c == '?') => return None,
            Some(_) if text.starts_with('n') || text.chars().filter(char::is_ascii_alphabetic).count() > 2 => {
                Wording::Usual
            }
            _ => Wording::Terse,
        };
        Some(Self { mark: StageMark { start_s, duration_s: (duration_s > 0.0).then_some(duration_s), stage }, wording })
    }

    fn lasts_whole_epochs(&self) -> bool {
        self.mark.duration_s.is_some_and(|duration_s| duration_s > 1.0 && is_whole_epochs(duration_s))
    }
}

fn is_whole_epochs(seconds: f64) -> bool {
    EPOCHS_S.iter().any(|epoch_s| (seconds - (seconds / epoch_s).round() * epoch_s).abs() <= SLACK_S)
}

pub(super) fn scored(candidates: &[Candidate], has_other_events: bool) -> Vec<StageMark> {
    let mut all = candidates.to_vec();
    all.sort_by(|a, b| a.mark.start_s.total_cmp(&b.mark.start_s));
    let explicit = || all.iter().filter(|one| one.wording == Wording::Explicit);
    let spelled_out = BTreeSet::from_iter(explicit().map(|one| one.mark.stage));
    let Some(origin_s) = explicit().next().or(all.first()).map(|one| one.mark.start_s) else { return Vec::new() };

    // Some programs give every mark the length of one sample.
    let is_instant = |one: &Candidate| one.mark.duration_s.is_none_or(|duration_s| duration_s <= SLACK_S);
    let mut scored_until_s = f64::NEG_INFINITY;
    let mut accepted = Vec::new();
    for one in &all {
        let StageMark { start_s, duration_s, stage } = one.mark;
        let starts_an_epoch = is_whole_epochs(start_s - origin_s);
        // The end of a recording may cut the last epoch short.
        let is_last = start_s == all[all.len() - 1].mark.start_s && (start_s - scored_until_s).abs() <= SLACK_S;
        let has_form = one.lasts_whole_epochs()
            || starts_an_epoch && (is_instant(one) || is_last) && !spelled_out.contains(&stage);
        let is_explicit = one.wording == Wording::Explicit;
        if is_explicit || has_form && start_s >= scored_until_s - EPOCH_S / 10.0 {
            let duration_s = duration_s.filter(|_| !is_instant(one));
            scored_until_s = scored_until_s.max(start_s + duration_s.unwrap_or(0.0));
            accepted.push(Candidate { mark: StageMark { start_s, duration_s, stage }, ..*one });
        }
    }
    let is_hypnogram = !spelled_out.is_empty() || is_hypnogram(&accepted, all.len(), has_other_events);
    accepted.into_iter().filter(|_| is_hypnogram).map(|one| one.mark).collect()
}

/// Whether marks that have the form of epochs, and never say that they are stages, are enough to be a hypnogram.
fn is_hypnogram(accepted: &[Candidate], candidates: usize, has_other_events: bool) -> bool {
    let stages: BTreeSet<Stage> = accepted.iter().filter_map(|one| one.mark.stage).collect();
    let has_usual_name = accepted.iter().any(|one| one.wording == Wording::Usual);
    if accepted.iter().any(Candidate::lasts_whole_epochs) {
        has_usual_name || stages.len() > 2 || !has_other_events && accepted.len() == candidates
    } else {
        // Some of a task's many events fall on the start of an epoch by chance.
        accepted.len() * 2 > candidates && stages.len() > if has_usual_name { 1 } else { 2 }
    }
}
