//! Compares two labelled groups of results, with the subject as the unit, and keeps what it fits as a [`Model`].

mod classify;
mod conditions;
mod curves;
mod inputs;
mod labels;
mod log_curve;
mod matching;
mod model;
mod pooling;
mod result;
mod rules;
mod statistics;
mod stored;
pub(crate) mod tables;

use std::collections::{BTreeSet, HashMap};

use classify::FEWEST_SUBJECTS;
use conditions::Conditions;
use inputs::RecordingFigures;
pub(crate) use inputs::Results;
pub(crate) use labels::{LabelOptions, Labels};
pub(crate) use model::Model;
use pooling::Member;
pub(crate) use result::{Cohort, Comparison, Group, GroupCurve, Pairing, Rate, Sample, Separation, Side, Spread};
pub(crate) use rules::{Discriminant, Wedge};
pub(crate) use statistics::roc;
pub(crate) use stored::Stored;

use crate::result::Pair;
use crate::settings::{Band, Preset};
use crate::text::counted;
use crate::text::listed;
use crate::{ErrorCode, Result, Warning};

/// Groups smaller than this get a warning. A round figure: below it, one subject moves a rate by over ten points.
const SMALL_GROUP: usize = 10;

/// Compares the two groups that `labels` finds among `results`, once for each band.
pub(crate) fn compare(results: Results, labels: &Labels) -> Result<Vec<Cohort>> {
    let of_band = |(band, results): (Option<Band>, Results)| {
        compare_in(band, results, labels)
            .map_err(|error| band.into_iter().fold(error, |error, band| error.within(band)))
    };
    results.by_band().into_iter().map(of_band).collect()
}

/// The warnings of all bands, each once.
pub(crate) fn warnings(cohorts: &[Cohort]) -> Vec<Warning> {
    Warning::distinct(cohorts.iter().flat_map(|cohort| &cohort.warnings))
}

fn compare_in(band: Option<Band>, results: Results, labels: &Labels) -> Result<Cohort> {
    let Results { recordings, failed, mut warnings } = results;
    if !failed.is_empty() {
        let message = format!("left out for want of a result: {}", listed(&failed));
        warnings.push(Warning::new("failed_recordings", message));
    }
    let recordings = without_repeats(recordings, &mut warnings);
    let members = pooling::members(&recordings, labels, &mut warnings)?;
    let used = || members.iter().flat_map(|member| member.recordings.iter().copied());
    let preset = one_preset(used())?;
    warnings.extend(copies(used()));

    let [control, case] = Side::BOTH.map(|side| group(&members, side, labels));
    check_sizes([&control, &case], &mut warnings)?;
    warnings.extend(Conditions::contrast([&control, &case].map(|group| (group.label.as_str(), &group.conditions))));
    let samples: Vec<Sample> = members.iter().map(Member::sample).collect();
    let subjects = BTreeSet::from_iter(samples.iter().map(|sample| &sample.subject)).len();
    let paired_subjects = samples.len() - subjects;
    if (1..subjects).contains(&paired_subjects) {
        let message = format!(
            "{paired_subjects} of {subjects} subjects are in both groups, so the groups are neither independent nor \
             paired, and Welch's test is approximate"
        );
        warnings.push(Warning::new("partly_paired", message));
    }

    let names = pooling::measure_names(&members);
    let compared = |name: &&str| statistics::compare(name, None, &samples);
    Ok(Cohort {
        version: crate::VERSION.to_owned(),
        preset,
        band,
        control,
        case,
        paired_subjects,
        warnings,
        measures: names.iter().map(compared).collect(),
        channels: pooling::by_channel(&members, &names),
        windows: pooling::by_window(&members, preset.description().by_window),
        discriminants: Pair::ALL
            .iter()
            .filter(|_| preset.has_epochs())
            .map(|&pair| classify::separate(pair, &samples))
            .collect(),
        wedge: preset.has_epochs().then(|| classify::separate(Pair::EtaNu, &samples)),
        curves: curves::averages(&members),
        samples,
    })
}

/// A result that was given twice counts once.
fn without_repeats(mut recordings: Vec<RecordingFigures>, warnings: &mut Vec<Warning>) -> Vec<RecordingFigures> {
    let mut seen = BTreeSet::new();
    let repeats = recordings.extract_if(.., |recording| !seen.insert((recording.id.clone(), recording.fingerprint())));
    let repeats: Vec<String> = repeats.map(|recording| recording.id).collect();
    if !repeats.is_empty() {
        let message = format!("given more than once, and counted once: {}", listed(&repeats));
        warnings.push(Warning::new("duplicate_recording", message));
    }
    recordings
}

/// Warns of one recording under two names, which would be in the fit while it is held out and so flatter the result.
fn copies<'a>(recordings: impl Iterator<Item = &'a RecordingFigures>) -> Option<Warning> {
    let mut by_figures = HashMap::new();
    let mut ids = BTreeSet::new();
    let mut found = Vec::new();
    for recording in recordings {
        if !ids.insert(&recording.id) {
            found.push(format!("{} has several results", recording.id));
        } else if let Some(first) =
            recording.fingerprint().and_then(|figures| by_figures.insert(figures, &recording.id))
        {
            found.push(format!("{first} and {} have the same figures", recording.id));
        }
    }
    let message = format!("the cohort seems to hold a recording twice: {}", listed(&found));
    (!found.is_empty()).then(|| Warning::new("duplicate_recording", message))
}

fn one_preset<'a>(recordings: impl Iterator<Item = &'a RecordingFigures>) -> Result<Preset> {
    let presets = Vec::from_iter(recordings.map(|recording| recording.settings.preset).collect::<BTreeSet<_>>());
    match presets[..] {
        [preset] => Ok(preset),
        _ => Err(ErrorCode::InvalidInput
            .because(format!("the results mix presets ({}); compare one at a time", listed(&presets)))),
    }
}

fn group(members: &[Member<'_>], side: Side, labels: &Labels) -> Group {
    let members = members.iter().filter(|member| member.side == side);
    let recordings = members.clone().flat_map(|member| &member.recordings);
    Group {
        label: labels.group(side).to_owned(),
        subjects: members.count(),
        recordings: recordings.clone().count(),
        conditions: recordings.map(|recording| Conditions::of(&recording.settings, &recording.source)).collect(),
    }
}

fn check_sizes(groups: [&Group; 2], warnings: &mut Vec<Warning>) -> Result<()> {
    let sizes = groups.map(|group| format!("{:?} has {}", group.label, counted(group.subjects, "subject")));
    let sizes = sizes.join(" and ");
    let refuse = |message: String| Err(ErrorCode::InvalidInput.because(message));
    match groups[0].subjects.min(groups[1].subjects) {
        0 => return refuse(format!("only one group has results: {sizes}")),
        1..FEWEST_SUBJECTS => return refuse(format!("too few subjects: {sizes}; each group needs {FEWEST_SUBJECTS}")),
        FEWEST_SUBJECTS..SMALL_GROUP => {
            warnings.push(Warning::new("small_cohort", format!("{sizes}, so every estimate here is rough")));
        }
        _ => {}
    }
    Ok(())
}
