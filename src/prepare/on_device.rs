//! What [`EpochLoader`] does, left to a device: the same rules as its recipe, and its verdicts as the same reasons.

use super::epochs::{EpochLoader, RateGroup, is_artefact};
use super::quality::{self, Scaling};
use super::selection::Referencing;
use super::stored::{USUAL_GAINS, as_bytes, common_encoding};
use super::timeline::Stretch;
use crate::Result;
use crate::engine::RowWriter;
use crate::engine::stored::{Encoding, Filter, Preparation, RowFigures, StoredChannel, Verdict};
use crate::recording::{Header, Recording};
use crate::result::{Computed, Reason};

/// Beside the largest gain, a smaller one could take a row below what float32 holds.
const SMALLEST_WEIGHT: f64 = 1e-9;

/// Stands in for an [`EpochLoader`] whose rows have one rate and encoding, usual gains and no notch.
pub(crate) struct DeviceLoader<'a> {
    loader: &'a EpochLoader,
    group: &'a RateGroup,
    header: &'a Header,
    encoding: Encoding,
    /// The largest gain, which is the unit of the device's figures.
    unit: f64,
}

/// An epoch as a device found it.
pub(crate) struct JudgedEpoch {
    /// One for each chosen channel.
    pub rows: Vec<Computed<Scaling>>,
    pub is_artefact: bool,
}

impl<'a> DeviceLoader<'a> {
    /// `epoch` is one that can be read.
    pub fn new(loader: &'a EpochLoader, recording: &'a dyn Recording, epoch: &Stretch) -> Option<Self> {
        let header = recording.header();
        let [group] = &loader.groups[..] else { return None };
        let channels = loader.channels().iter().map(|&channel| &header.channels[channel]);
        let gains = || channels.clone().filter(|channel| !channel.bad).map(|channel| channel.gain.abs());
        let unit = gains().fold(0.0, f64::max);
        let is_usual = USUAL_GAINS.contains(&unit) && gains().all(|gain| gain >= SMALLEST_WEIGHT * unit);
        if !is_usual || group.notch.is_some() {
            return None;
        }
        let first = loader.first_sample(&header.channels[loader.channels()[0]], epoch.samples.start);
        Some(Self { loader, group, header, encoding: common_encoding(recording, loader.channels(), first)?, unit })
    }

    pub fn preparation(&self) -> Preparation {
        let stored = |(row, &channel): (usize, &usize)| {
            let channel = &self.header.channels[channel];
            StoredChannel {
                weight: if channel.bad { 0.0 } else { (channel.gain / self.unit) as f32 },
                limits: channel.digital_range,
                in_reference: !channel.bad && self.loader.is_in_reference(row),
            }
        };
        Preparation {
            encoding: self.encoding,
            channels: self.loader.channels().iter().enumerate().map(stored).collect(),
            source_len: self.group.source_len,
            len: self.loader.len(),
            fewest_flat: quality::flat_samples(self.group.rate_hz),
            fewest_clipped: quality::clipped_samples(self.group.source_len),
            filter: self.group.resampler.as_ref().map_or_else(Filter::identity, |resampler| resampler.for_a_device()),
        }
    }

    /// Writes the epochs' rows. Returns for each epoch whether its reference channel is zero.
    pub fn write(&self, recording: &dyn Recording, epochs: &[Stretch], write: RowWriter<'_>) -> Result<Vec<bool>> {
        let channels = self.loader.channels();
        let mut has_zero_reference = vec![false; epochs.len()];
        for (epoch, stretch) in epochs.iter().enumerate() {
            let first = self.loader.first_sample(&self.header.channels[channels[0]], stretch.samples.start);
            recording.read(channels, first..first + self.group.source_len as u64, &mut |position, stored| {
                if position == self.loader.chosen {
                    has_zero_reference[epoch] = quality::is_zero(stored, &self.header.channels[channels[position]]);
                }
                if let Some((encoding, bytes)) = as_bytes(stored) {
                    write(epoch * channels.len() + position, 0, encoding, bytes);
                }
            })?;
        }
        Ok(has_zero_reference)
    }

    /// From the figures of one epoch's rows. `None` if the device has left it to the host.
    pub fn judge(&self, rows: &[RowFigures], has_zero_reference: bool) -> Option<JudgedEpoch> {
        let scaling = |(row, &channel): (&RowFigures, &usize)| match row.verdict {
            _ if self.header.channels[channel].bad => Some(Err(Reason::MarkedBad)),
            Verdict::Usable => Some(Ok(Scaling { unit: row.unit * self.unit, reach: row.reach * self.unit })),
            Verdict::Flat => Some(Err(Reason::Flat)),
            Verdict::Clipped => Some(Err(Reason::Clipped)),
            Verdict::Missing => Some(Err(Reason::MissingSamples)),
            Verdict::Undecided => None,
        };
        let mut scalings: Vec<_> = rows.iter().zip(self.loader.channels()).map(scaling).collect::<Option<_>>()?;
        if let Referencing::Channel(_) = self.loader.referencing
            && scalings.pop()?.is_err()
            && !has_zero_reference
        {
            scalings.iter_mut().for_each(|scaling| *scaling = scaling.and(Err(Reason::ReferenceUnusable)));
        }
        let usable = || scalings.iter().zip(rows).filter(|(scaling, _)| scaling.is_ok());
        let large = usable().filter(|(_, row)| row.swing * self.unit > self.loader.artefact_limit).count();
        Some(JudgedEpoch { is_artefact: is_artefact(large, usable().count()), rows: scalings })
    }
}
