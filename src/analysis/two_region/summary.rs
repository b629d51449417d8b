//! The summary of a recording, kept up as epochs go by so that they need not be held.

use std::collections::{BTreeMap, BTreeSet};

use super::moments::FEWEST_CHANNELS;
use crate::Warning;
use crate::prepare::line_noise::{LineNoise, MAINS_HZ, NOISY_SHARE};
use crate::recording::{Header, Stage};
use crate::result::{
    Absent, ChannelMeans, Computed, Epoch, Indices, Quartiles, Reason, Spectral, StageSummary, Summary, noted,
};
use crate::statistics::{median, quantile};
use crate::text::listed;

/// How fit an epoch is for a summary, best first. A summary rests on the best grade that occurs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Grade {
    has_few_channels: bool,
    is_flagged: bool,
}

impl Grade {
    fn place(self) -> usize {
        2 * usize::from(self.has_few_channels) + usize::from(self.is_flagged)
    }
}

/// What the summary needs of one epoch.
struct EpochRecord {
    stage: Option<Stage>,
    grade: Grade,
    has_channels: bool,
    indices: [Computed; Indices::NAMES.len()],
    spectral: Option<Box<[Computed; Spectral::NAMES.len()]>>,
}

/// One channel's running sums.
#[derive(Default)]
struct ChannelTally {
    name: String,
    index: u32,
    /// Epochs and the sums of α1 and α2, for each [`Grade`].
    sums: [(u32, f64, f64); 4],
    exclusions: BTreeSet<Reason>,
}

pub(super) struct RunningSummary {
    entries: Vec<EpochRecord>,
    channels: Vec<ChannelTally>,
    /// The place in `channels` of each of the recording's signals.
    places: Vec<usize>,
    line_noise: Vec<LineNoise>,
}

impl RunningSummary {
    pub fn new(header: &Header, chosen: &[usize]) -> Self {
        let mut places = vec![0; header.channels.len()];
        let tally = |(place, &index): (usize, &usize)| {
            places[index] = place;
            ChannelTally { name: header.channels[index].name.clone(), index: index as u32, ..ChannelTally::default() }
        };
        Self {
            channels: chosen.iter().enumerate().map(tally).collect(),
            places,
            entries: Vec::new(),
            line_noise: Vec::new(),
        }
    }

    pub fn epochs(&self) -> usize {
        self.entries.len()
    }

    pub fn add(&mut self, epochs: &[Epoch], line_noise: &[LineNoise]) {
        self.line_noise.extend(line_noise);
        for epoch in epochs {
            let grade =
                Grade { has_few_channels: epoch.channels.len() < FEWEST_CHANNELS, is_flagged: !epoch.flags.is_empty() };
            for channel in &epoch.channels {
                let sums = &mut self.channels[self.places[channel.index as usize]].sums[grade.place()];
                *sums = (sums.0 + 1, sums.1 + channel.alpha1, sums.2 + channel.alpha2);
            }
            for excluded in &epoch.excluded {
                self.channels[self.places[excluded.index as usize]].exclusions.insert(excluded.reason);
            }
            self.entries.push(EpochRecord {
                stage: epoch.stage,
                grade,
                has_channels: !epoch.channels.is_empty(),
                indices: epoch.indices.values(),
                spectral: epoch.spectral.as_ref().map(|spectral| Box::new(spectral.values())),
            });
        }
    }

    pub fn into_summary(self, notch_hz: Option<f64>, warnings: &mut Vec<Warning>) -> Summary {
        let all = EpochGroup::of(self.entries.iter().collect());
        let stages = BTreeSet::from_iter(self.entries.iter().filter_map(|entry| entry.stage));
        let by_stage = stages.into_iter().map(|stage| {
            (stage, EpochGroup::of(self.entries.iter().filter(|entry| entry.stage == Some(stage)).collect()))
        });
        let by_stage: Vec<_> = by_stage.collect();
        warnings.extend(self.line_noise_warning(notch_hz));
        warnings.extend(self.channel_warnings(&all));
        warnings.extend(flag_warning(&all, &by_stage));

        let has_spectral = self.entries.iter().any(|entry| entry.spectral.is_some());
        let spectral = |place: usize| {
            all.quartiles(|entry| entry.spectral.as_ref().map_or(Err(Reason::TooFewChannels), |values| values[place]))
        };
        Summary {
            epochs: all.epochs,
            flagged_epochs: all.flagged,
            used_epochs: all.used.len() as u32,
            indices: all.indices(),
            spectral: has_spectral.then(|| Spectral::from_values(std::array::from_fn(spectral))),
            stages: by_stage.iter().map(|(stage, pool)| pool.stage_summary(*stage)).collect(),
            channels: self.channels.into_iter().map(|channel| channel.into_means(all.grade)).collect(),
        }
    }

    fn line_noise_warning(&self, notch_hz: Option<f64>) -> Option<Warning> {
        let typical =
            |mains: usize| Some((MAINS_HZ[mains], median(self.line_noise.iter().map(|shares| shares[mains]))?));
        let (hertz, share) = (0..MAINS_HZ.len()).filter_map(typical).find(|&(_, share)| share > NOISY_SHARE)?;
        let remedy = if notch_hz == Some(hertz) {
            ", even after the notch".to_owned()
        } else {
            format!("; --notch {hertz} removes it")
        };
        let message =
            format!("{hertz} Hz holds {:.0}% of the power above 20 Hz, which shapes α1{remedy}", 100.0 * share);
        Some(Warning::new("line_noise", message))
    }

    fn channel_warnings(&self, all: &EpochGroup<'_>) -> Vec<Warning> {
        let mut by_reason: BTreeMap<Reason, Vec<&str>> = BTreeMap::new();
        for channel in &self.channels {
            channel.exclusions.iter().for_each(|&reason| by_reason.entry(reason).or_default().push(&channel.name));
        }
        let excluded = |(reason, names): (Reason, Vec<&str>)| {
            Warning::new(
                "channels_excluded",
                format!("excluded from one or more epochs ({reason}): {}", listed(&names)),
            )
        };
        let mut warnings: Vec<_> = by_reason.into_iter().map(excluded).collect();
        if all.used.is_empty() {
            warnings.push(Warning::new("no_usable_epoch", "no epoch has a usable channel, so there are no figures"));
        } else if all.grade.has_few_channels {
            let message =
                format!("the moment indices need {FEWEST_CHANNELS} usable channels, and no epoch has so many");
            warnings.push(Warning::new("too_few_channels", message));
        }
        warnings
    }
}

fn flag_warning(all: &EpochGroup<'_>, by_stage: &[(Stage, EpochGroup<'_>)]) -> Option<Warning> {
    let stages: Vec<&str> =
        by_stage.iter().filter(|(_, pool)| pool.grade.is_flagged).map(|(stage, _)| stage.name()).collect();
    let scope = match all.grade.is_flagged {
        true => String::new(),
        false if stages.is_empty() => return None,
        false => format!(" of stage {}", stages.join(", ")),
    };
    Some(Warning::new(
        "all_epochs_flagged",
        format!("every usable epoch{scope} is flagged as an artefact, so the summary uses them"),
    ))
}

impl ChannelTally {
    fn into_means(self, grade: Grade) -> ChannelMeans {
        let (used_epochs, alpha1, alpha2) = self.sums[grade.place()];
        let reason = self.exclusions.first().copied().unwrap_or(Reason::TooFewPoints);
        let mean = |sum: f64| if used_epochs > 0 { Ok(sum / f64::from(used_epochs)) } else { Err(reason) };
        let mut absent = Absent::new();
        let (alpha1, alpha2) = (noted(&mut absent, "alpha1", mean(alpha1)), noted(&mut absent, "alpha2", mean(alpha2)));
        ChannelMeans { name: self.name, index: self.index, used_epochs, alpha1, alpha2, absent }
    }
}

/// Some epochs, and those of them that a summary rests on.
struct EpochGroup<'a> {
    epochs: u32,
    flagged: u32,
    grade: Grade,
    used: Vec<&'a EpochRecord>,
}

impl<'a> EpochGroup<'a> {
    fn of(mut entries: Vec<&'a EpochRecord>) -> Self {
        let (epochs, flagged) =
            (entries.len() as u32, entries.iter().filter(|entry| entry.grade.is_flagged).count() as u32);
        entries.retain(|entry| entry.has_channels);
        let grade = entries
            .iter()
            .map(|entry| entry.grade)
            .min()
            .unwrap_or(Grade { has_few_channels: true, is_flagged: false });
        entries.retain(|entry| entry.grade == grade);
        Self { epochs, flagged, grade, used: entries }
    }

    fn quartiles(&self, value: impl Fn(&EpochRecord) -> Computed) -> Computed<Quartiles> {
        let mut values: Vec<f64> = self.used.iter().filter_map(|entry| value(entry).ok()).collect();
        if values.is_empty() {
            return Err(self.used.iter().find_map(|entry| value(entry).err()).unwrap_or(Reason::TooFewChannels));
        }
        values.sort_unstable_by(f64::total_cmp);
        let [q1, median, q3] = [0.25, 0.5, 0.75].map(|share| quantile(&values, share));
        Ok(Quartiles { median, q1, q3, count: values.len() as u32 })
    }

    fn indices(&self) -> Indices<Quartiles> {
        Indices::from_values(std::array::from_fn(|place| self.quartiles(|entry| entry.indices[place])))
    }

    fn stage_summary(&self, stage: Stage) -> StageSummary {
        let used_epochs = self.used.len() as u32;
        StageSummary { stage, epochs: self.epochs, flagged_epochs: self.flagged, used_epochs, indices: self.indices() }
    }
}
