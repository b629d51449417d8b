//! From recordings to subjects: whatever one subject has in one group becomes one sample.

use std::collections::{BTreeMap, BTreeSet};

use super::inputs::{Measures, RecordingFigures};
use super::labels::Labels;
use super::matching::{bids_subjects, rows_of};
use super::result::{Comparison, Sample, Side};
use super::statistics::compare;
use crate::analysis::description::Measure;
use crate::result::{Absent, noted};
use crate::text::counted;
use crate::text::listed;
use crate::{ErrorCode, Result, Warning};

/// One subject's recordings in one group.
pub(super) struct Member<'a> {
    pub subject: String,
    pub side: Side,
    pub recordings: Vec<&'a RecordingFigures>,
}

impl Member<'_> {
    pub fn sample(&self) -> Sample {
        self.sample_of(Measures::pooled(self.recordings.iter().map(|recording| &recording.measures)))
    }

    fn sample_of(&self, measures: Measures) -> Sample {
        let mut absent = Absent::new();
        Sample {
            subject: self.subject.clone(),
            group: self.side,
            recordings: self.recordings.iter().map(|recording| recording.id.clone()).collect(),
            values: measures
                .0
                .iter()
                .map(|&(name, value)| (name.to_owned(), noted(&mut absent, name, value)))
                .collect(),
            absent,
        }
    }
}

/// The labelled recordings by subject and group, in an order that does not depend on the input's.
pub(super) fn members<'a>(
    recordings: &'a [RecordingFigures],
    labels: &Labels,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Member<'a>>> {
    let ids: Vec<&str> = recordings.iter().map(|recording| recording.id.as_str()).collect();
    let rows = rows_of(&ids, &labels.rows)?;
    let mut found: BTreeMap<(String, Side), Vec<&RecordingFigures>> = BTreeMap::new();
    let mut unlabelled = Vec::new();
    let mut elsewhere = Vec::new();
    let mut empty = Vec::new();
    let mut nameless = 0;
    for ((recording, row), entity) in recordings.iter().zip(&rows).zip(bids_subjects(&ids)) {
        let Some(row) = row.map(|row| &labels.rows[row]) else {
            unlabelled.push(&recording.id);
            continue;
        };
        let Some(side) = labels.side(row) else {
            elsewhere.push(&recording.id);
            continue;
        };
        if recording.fingerprint().is_none() {
            empty.push(&recording.id);
            continue;
        }
        let subject = row.subject.clone().or(entity.map(str::to_owned));
        nameless += usize::from(subject.is_none());
        found.entry((subject.unwrap_or_else(|| recording.id.clone()), side)).or_default().push(recording);
    }
    if unlabelled.len() == recordings.len() {
        let names = Vec::from_iter(labels.rows.iter().map(|row| row.name()));
        return Err(ErrorCode::InvalidInput.because(format!(
            "no label matches a recording. The labels name {}; the recordings are {}. A subject's id must be a whole \
             word of the path; if it is not, add a column \"file\"",
            listed(&names),
            listed(&ids)
        )));
    }

    let matched = BTreeSet::from_iter(rows.iter().flatten().map(|&row| labels.rows[row].name()));
    let wanted = labels.rows.iter().filter(|row| labels.side(row).is_some()).map(|row| row.name());
    let unused = Vec::from_iter(wanted.filter(|name| !matched.contains(name)));
    let mut warn = |code, count: usize, noun, what: &str, names: String| {
        warnings.extend((count > 0).then(|| Warning::new(code, format!("{} {what}: {names}", counted(count, noun)))));
    };
    warn("unlabelled_recordings", unlabelled.len(), "recording", "left out for want of a label", listed(&unlabelled));
    warn("other_groups", elsewhere.len(), "recording", "left out as in neither group", listed(&elsewhere));
    warn("no_figures", empty.len(), "recording", "left out for want of a usable channel", listed(&empty));
    warn("unmatched_labels", unused.len(), "label", "without a result", listed(&unused));
    let remedy = "if any come from one person, add a column \"subject\"".to_owned();
    warn("no_subjects", nameless, "recording", "taken to be a subject each", remedy);
    if found.is_empty() {
        return Err(ErrorCode::InvalidInput.because("no recording with figures is in either group"));
    }
    let member = |((subject, side), mut recordings): ((String, Side), Vec<&'a RecordingFigures>)| {
        recordings.sort_by_key(|recording| &recording.id);
        Member { subject, side, recordings }
    };
    Ok(found.into_iter().map(member).collect())
}

/// The measures that occur, in the order of a result.
pub(super) fn measure_names(members: &[Member<'_>]) -> Vec<&'static str> {
    let recordings = members.iter().flat_map(|member| &member.recordings);
    let widest = recordings.max_by_key(|recording| recording.measures.0.len());
    widest.into_iter().flat_map(|recording| &recording.measures.0).map(|&(name, _)| name).collect()
}

/// Compares each of `measures` in each channel.
pub(super) fn by_channel(members: &[Member<'_>], measures: &[&str]) -> Vec<Comparison> {
    let compared = |(channel, samples): (&String, Vec<Sample>)| {
        Vec::from_iter(measures.iter().map(|measure| compare(measure, Some(channel), &samples)))
    };
    samples_by(members, |recording| &recording.channels).into_iter().flat_map(compared).collect()
}

/// Compares each of `measures` at each window size.
pub(super) fn by_window(members: &[Member<'_>], measures: &[Measure]) -> Vec<Comparison> {
    let mut by_size = samples_by(members, |recording| &recording.windows);
    by_size.sort_by_key(|(window, _)| **window);
    let compared = |measure: &Measure| {
        let at = |(window, samples): &(&u32, Vec<Sample>)| Comparison {
            window: Some(**window),
            ..compare(measure.name, None, samples)
        };
        Vec::from_iter(by_size.iter().map(at))
    };
    measures.iter().flat_map(compared).collect()
}

/// Each key that occurs in the recordings' `list`, with every member's sample for it.
fn samples_by<'a, K: Ord>(
    members: &[Member<'a>],
    list: fn(&RecordingFigures) -> &Vec<(K, Measures)>,
) -> Vec<(&'a K, Vec<Sample>)> {
    let entries = |member: &Member<'a>| Vec::from_iter(member.recordings.iter().flat_map(|&recording| list(recording)));
    let entries = Vec::from_iter(members.iter().map(entries));
    let samples = |key: &'a K| {
        let sample = |(member, entries): (&Member<'_>, &Vec<&(K, Measures)>)| {
            member
                .sample_of(Measures::pooled(entries.iter().filter(|(own, _)| own == key).map(|(_, measures)| measures)))
        };
        (key, members.iter().zip(&entries).map(sample).collect())
    };
    let mut seen = BTreeSet::new();
    entries.iter().flatten().map(|&(key, _)| key).filter(|key| seen.insert(*key)).map(samples).collect()
}
