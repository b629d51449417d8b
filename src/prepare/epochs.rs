//! Reads epochs and brings them to one rate and one reference, as rows of one array that the engine takes as it is.

use std::ops::Range;
use std::sync::Arc;

use super::line_noise::{self, LineNoise};
use super::notch::Notch;
use super::quality::{self, Scaling};
use super::reference::Reference;
use super::resample::Resampler;
use super::selection::{Referencing, Selection};
use super::timeline::Stretch;
use crate::Result;
use crate::limits::check_limit;
use crate::recording::{Channel, Header, Recording};
use crate::result::{Computed, Reason};
use crate::simd::{AlignedBuffer, MAX_LANES};

const ARTEFACT_MICROVOLTS: f64 = 200.0;
const ARTEFACT_CHANNEL_SHARE: f64 = 0.1;
/// Resampling removes what lies above this share of the new rate.
const RESAMPLER_REACH: f64 = 0.6;
/// An epoch is held whole, so its size has a bound whatever the rate, channels and `--epoch`.
const MOST_EPOCH_SAMPLES: usize = 1 << 27;

/// How one recording's epochs are prepared.
pub(crate) struct EpochLoader {
    /// The chosen channels, then the reference channel if there is one.
    rows: Vec<usize>,
    pub(super) chosen: usize,
    pub(super) referencing: Referencing,
    pub(super) groups: Vec<RateGroup>,
    /// The rate that epochs are cut at.
    source_rate_hz: f64,
    rate_hz: f64,
    /// Samples in a prepared row.
    len: usize,
    pub(super) artefact_limit: f64,
}

/// Rows that are read and resampled together.
pub(super) struct RateGroup {
    pub rate_hz: f64,
    rows: Vec<usize>,
    channels: Vec<usize>,
    pub source_len: usize,
    /// Applied first, since upsampling would mirror the line to a new frequency.
    pub notch: Option<Notch>,
    pub resampler: Option<Arc<Resampler>>,
}

/// Epochs that are ready for the engine.
pub(crate) struct Prepared {
    pub samples: AlignedBuffer,
    pub epochs: Vec<PreparedEpoch>,
}

pub(crate) struct PreparedEpoch {
    /// One for each chosen channel: its samples and their scaling, or why it is unusable.
    pub rows: Vec<Computed<(Range<usize>, Scaling)>>,
    pub is_artefact: bool,
}

impl EpochLoader {
    /// For epochs of `source_len` samples at `source_rate_hz`, to be analysed at `rate_hz`.
    pub fn new(
        header: &Header,
        selection: &Selection,
        source_len: usize,
        [source_rate_hz, rate_hz]: [f64; 2],
        notch_hz: Option<f64>,
    ) -> Result<Self> {
        let mut rows = selection.chosen.clone();
        if let Referencing::Channel(reference) = selection.reference {
            rows.push(reference);
        }
        let mut groups: Vec<RateGroup> = Vec::new();
        for (row, &channel) in rows.iter().enumerate() {
            let own_hz = header.channels[channel].rate_hz;
            let index = groups.iter().position(|group| group.rate_hz == own_hz).unwrap_or_else(|| {
                let source_len = rescaled(source_len as u64, own_hz / source_rate_hz) as usize;
                let resampler = Resampler::between(own_hz, rate_hz);
                let notch = notch_hz.and_then(|mains_hz| Notch::new(mains_hz, own_hz, RESAMPLER_REACH * rate_hz));
                groups.push(RateGroup {
                    rate_hz: own_hz,
                    rows: Vec::new(),
                    channels: Vec::new(),
                    source_len,
                    notch,
                    resampler,
                });
                groups.len() - 1
            });
            groups[index].rows.push(row);
            groups[index].channels.push(channel);
        }
        let prepared_len = |group: &RateGroup| {
            group.resampler.as_ref().map_or(group.source_len, |filter| filter.output_len(group.source_len))
        };
        let len = groups.iter().map(prepared_len).min().unwrap_or(0);
        let longest = groups.iter().map(|group| group.source_len).fold(len, usize::max);
        check_limit(
            longest * rows.len().max(MAX_LANES),
            MOST_EPOCH_SAMPLES,
            "samples in one epoch",
            "shorten `epoch_s`",
        )?;

        let in_microvolts = rows.iter().all(|&channel| header.channels[channel].is_voltage());
        Ok(Self {
            rows,
            chosen: selection.chosen.len(),
            referencing: selection.reference,
            groups,
            source_rate_hz,
            rate_hz,
            len,
            artefact_limit: if in_microvolts { ARTEFACT_MICROVOLTS } else { f64::INFINITY },
        })
    }

    /// Samples in a prepared row.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Of a prepared row.
    pub fn rate_hz(&self) -> f64 {
        self.rate_hz
    }

    /// Whether a row of an epoch, if it is usable, is part of what is subtracted from the others.
    pub(super) fn is_in_reference(&self, row: usize) -> bool {
        self.referencing == Referencing::Average || row == self.chosen
    }

    /// The channels that are read.
    pub fn channels(&self) -> &[usize] {
        &self.rows
    }

    /// Where `channel`'s share of an epoch begins, given where the epoch does at the source rate.
    pub fn first_sample(&self, channel: &Channel, first: u64) -> u64 {
        rescaled(first, channel.rate_hz / self.source_rate_hz)
    }

    /// Whether every channel has all its samples for this epoch.
    pub fn is_complete(&self, header: &Header, epoch: &Stretch) -> bool {
        self.groups.iter().all(|group| {
            let end =
                self.first_sample(&header.channels[group.channels[0]], epoch.samples.start) + group.source_len as u64;
            group.channels.iter().all(|&channel| end <= header.channels[channel].samples)
        })
    }

    pub fn load(&self, recording: &dyn Recording, epochs: &[Stretch]) -> Result<Prepared> {
        let rows = epochs.len() * self.rows.len();
        let mut sheet = Sheet {
            loader: self,
            samples: AlignedBuffer::recycled(rows * self.stride()),
            scalings: vec![Err(Reason::MissingSamples); rows],
            references: epochs.iter().map(|_| Reference::new()).collect(),
            reference_is_usable: vec![true; epochs.len()],
        };
        for group in &self.groups {
            sheet.read_group(recording, group, epochs)?;
        }
        // Going backwards starts on the rows that are still in the cache, and ends on those that the engine starts on.
        let mut epochs: Vec<_> = (0..epochs.len()).rev().map(|epoch| sheet.referenced(epoch)).collect();
        epochs.reverse();
        Ok(Prepared { samples: sheet.samples, epochs })
    }

    pub fn line_noise(&self, samples: &[f32], epoch: &PreparedEpoch) -> Option<LineNoise> {
        let rows: Vec<&[f32]> = epoch.rows.iter().flatten().map(|(range, _)| &samples[range.clone()]).collect();
        line_noise::measure(&rows, self.rate_hz)
    }

    /// Rows start on cache lines.
    fn stride(&self) -> usize {
        self.len.next_multiple_of(MAX_LANES)
    }

    fn place(&self, row: usize) -> Range<usize> {
        row * self.stride()..row * self.stride() + self.len
    }
}

/// From the number of an epoch's usable channels, and of those that swing by more than the limit.
pub(super) fn is_artefact(large: usize, usable: usize) -> bool {
    large as f64 > ARTEFACT_CHANNEL_SHARE * usable as f64
}

/// Rounds down, so that an epoch never reaches past the end of a channel at another rate.
fn rescaled(samples: u64, ratio: f64) -> u64 {
    (samples as f64 * ratio + 1e-6) as u64
}

/// The rows of some epochs, one epoch after another, while they are being prepared.
struct Sheet<'a> {
    loader: &'a EpochLoader,
    samples: AlignedBuffer,
    scalings: Vec<Computed<Scaling>>,
    references: Vec<Reference>,
    reference_is_usable: Vec<bool>,
}

impl Sheet<'_> {
    fn read_group(&mut self, recording: &dyn Recording, group: &RateGroup, epochs: &[Stretch]) -> Result<()> {
        let (loader, channels) = (self.loader, &recording.header().channels);
        // Rows that need more than narrowing wait here for a full vector's worth, from whichever epochs.
        let in_place = group.resampler.is_none() && group.source_len == loader.len;
        let source_stride = group.source_len.next_multiple_of(MAX_LANES);
        let mut staging = AlignedBuffer::recycled(if in_place { 0 } else { MAX_LANES * source_stride });
        let mut staged = Vec::new();

        for (epoch, stretch) in epochs.iter().enumerate() {
            let first = loader.first_sample(&channels[group.channels[0]], stretch.samples.start);
            recording.read(&group.channels, first..first + group.source_len as u64, &mut |position, stored| {
                let row = epoch * loader.rows.len() + group.rows[position];
                let target = match in_place {
                    true => &mut self.samples[loader.place(row)],
                    false => &mut staging[staged.len() * source_stride..][..group.source_len],
                };
                self.scalings[row] = quality::narrow(stored, &channels[group.channels[position]], target);
                if let (Ok(_), Some(notch)) = (self.scalings[row], &group.notch) {
                    // Its caller looks whether it is cancelled between jobs, which are short.
                    let _ = notch.apply(target, || Ok(()));
                }
                if self.scalings[row].is_err() {
                    if group.rows[position] == loader.chosen
                        && !quality::is_zero(stored, &channels[group.channels[position]])
                    {
                        self.reference_is_usable[epoch] = false;
                    }
                } else if in_place {
                    self.finish_row(row);
                } else {
                    staged.push(row);
                    if staged.len() == MAX_LANES {
                        self.resample(group, &staging, &mut staged);
                    }
                }
            })?;
        }
        if !staged.is_empty() {
            self.resample(group, &staging, &mut staged);
        }
        Ok(())
    }

    fn resample(&mut self, group: &RateGroup, staging: &[f32], staged: &mut Vec<usize>) {
        let (len, stride) = (self.loader.len, self.loader.stride());
        let inputs: Vec<&[f32]> =
            staging.chunks(staging.len() / MAX_LANES).take(staged.len()).map(|row| &row[..group.source_len]).collect();
        let rows = self.samples.chunks_mut(stride).enumerate().skip(staged[0]);
        let mut outputs: Vec<&mut [f32]> =
            rows.filter(|(row, _)| staged.contains(row)).take(staged.len()).map(|(_, row)| &mut row[..len]).collect();
        match &group.resampler {
            Some(resampler) => resampler.rows(&inputs, &mut outputs),
            None => outputs.iter_mut().zip(inputs).for_each(|(output, input)| output.copy_from_slice(&input[..len])),
        }
        staged.drain(..).for_each(|row| self.finish_row(row));
    }

    /// What is left to do while a row is still in the cache.
    fn finish_row(&mut self, row: usize) {
        let (loader, Ok(scaling)) = (self.loader, self.scalings[row]) else { return };
        let samples = &self.samples[loader.place(row)];
        if loader.is_in_reference(row % loader.rows.len()) {
            self.references[row / loader.rows.len()].add(samples, scaling);
        }
    }

    fn referenced(&mut self, epoch: usize) -> PreparedEpoch {
        let loader = self.loader;
        let (mut usable, mut large) = (0, 0);
        let finish = |row: usize| {
            let mut scaling = self.scalings[row]?;
            if !self.reference_is_usable[epoch] {
                return Err(Reason::ReferenceUnusable);
            }
            let samples = &mut self.samples[loader.place(row)];
            large += usize::from(self.references[epoch].subtract_from(samples, &mut scaling, loader.artefact_limit));
            usable += 1;
            Ok((loader.place(row), scaling))
        };
        let first = epoch * loader.rows.len();
        let mut rows: Vec<_> = (first..first + loader.chosen).rev().map(finish).collect();
        rows.reverse();
        PreparedEpoch { rows, is_artefact: is_artefact(large, usable) }
    }
}
