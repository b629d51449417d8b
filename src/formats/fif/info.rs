//! What a FIF file says of its channels. The blocks on the subject and the experimenter are never read.

use std::collections::HashSet;

use super::tags::{self, BLOCK_END, BLOCK_START, Tag};
use crate::formats::errors::damaged;
use crate::formats::fields::{self, positive};
use crate::recording::{Channel, ChannelKind};
use crate::{Limits, Result, Warning};

// Kinds of block.
const MEASUREMENT_INFO: i32 = 101;
const LONG_CHANNEL_INFO: i32 = 113;
const PROJECTOR: i32 = 314;
const BAD_CHANNELS: i32 = 359;

const LONGEST_NAME: usize = 256;
const VOLT: i32 = 107;
const EEG: i32 = 2;
const BIPOLAR_COIL: i32 = 5;
const LAPLACIAN_COIL: i32 = 6;
const AVERAGE_PROJECTOR: f64 = 10.0;

/// One channel's record.
#[derive(Clone, PartialEq)]
struct Sensor {
    /// Of 15 characters at most.
    name: String,
    kind: i32,
    coil: i32,
    unit: i32,
    gain: f64,
    position: [f64; 3],
}

impl Sensor {
    fn read(tag: &Tag) -> Result<Self> {
        let bytes = tag.bytes()?;
        let words: &[[u8; 4]; 24] = bytes.as_chunks().0.try_into().map_err(|_| tag.misfit())?;
        let int = |index: usize| i32::from_be_bytes(words[index]);
        let float = |index: usize| f64::from(f32::from_be_bytes(words[index]));
        let name = fields::padded_text(words[20..].as_flattened());
        // The unit's exponent is passed over, as it is by the programs that write these files.
        Ok(Self {
            name,
            kind: int(2),
            gain: float(3) * float(4),
            coil: int(5),
            position: [6, 7, 8].map(float),
            unit: int(18),
        })
    }
}

/// A projector, which MNE stores beside the samples and may not have applied to them.
#[derive(Default)]
struct Projector {
    is_average: bool,
    is_applied: bool,
    channels: String,
}

#[derive(Default)]
pub(super) struct Info {
    count: Option<f64>,
    rate_hz: Option<f64>,
    high_pass_hz: Option<f64>,
    low_pass_hz: Option<f64>,
    pub mains_hz: Option<f64>,
    pub date_s: Option<f64>,
    sensors: Vec<Sensor>,
    /// In the order of `sensors`, where any name is too long for a record.
    long_names: Vec<Option<String>>,
    bad_names: String,
    has_bad_numbers: bool,
    projector: Projector,
    has_idle_projector: bool,
}

impl Info {
    /// Takes in a tag, if it is about the channels.
    pub fn note(&mut self, tag: &Tag, limits: &Limits) -> Result<()> {
        match (tag.block, tag.kind) {
            (MEASUREMENT_INFO, 200) => self.count = Some(tag.number()?),
            (MEASUREMENT_INFO, 201) => self.rate_hz = Some(tag.number()?),
            (MEASUREMENT_INFO, 203) => self.sensors.push(Sensor::read(tag)?),
            (MEASUREMENT_INFO, 204) => self.date_s = tag.date_s().ok(),
            (MEASUREMENT_INFO, 219) => self.low_pass_hz = tag.number().ok(),
            (MEASUREMENT_INFO, 220) => self.has_bad_numbers = !tag.data.is_empty(),
            (MEASUREMENT_INFO, 223) => self.high_pass_hz = tag.number().ok(),
            (MEASUREMENT_INFO, 235) => self.mains_hz = tag.number().ok().filter(positive),
            (LONG_CHANNEL_INFO, BLOCK_START) => self.long_names.push(None),
            (LONG_CHANNEL_INFO, 258) => {
                self.long_names.pop();
                self.long_names.push(Some(tag.text()?.trim().chars().take(LONGEST_NAME).collect()));
            }
            (BAD_CHANNELS, 3507) => self.bad_names = tag.text()?,
            (PROJECTOR, 3411) => self.projector.is_average = tag.number()? == AVERAGE_PROJECTOR,
            (PROJECTOR, 3417) => self.projector.channels = tag.text()?,
            (PROJECTOR, 3560) => self.projector.is_applied = tag.number()? != 0.0,
            (PROJECTOR, BLOCK_END) => self.end_projector(),
            _ => {}
        }
        limits.check_channels(self.sensors.len().max(self.long_names.len()))
    }

    /// MNE writes the projectors before the channels, so the names of Neuromag's own sensors tell those for MEG.
    fn end_projector(&mut self) {
        let Projector { is_average, is_applied, channels } = std::mem::take(&mut self.projector);
        let is_for_meg = channels.split(':').all(|name| name.starts_with("MEG") || name.is_empty());
        self.has_idle_projector |= !(is_average || is_applied || is_for_meg);
    }

    /// The number of channels and their rate.
    pub fn layout(&self) -> Result<(usize, f64)> {
        if self.sensors.is_empty() || self.count != Some(self.sensors.len() as f64) {
            return Err(damaged("the number of channels is missing, or differs from that of their descriptions"));
        }
        let rate_hz =
            self.rate_hz.filter(positive).ok_or_else(|| damaged("the sample rate is not a number above 0"))?;
        Ok((self.sensors.len(), rate_hz))
    }

    /// Whether a stored value means the same in both files.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let key = |info: &Self| Vec::from_iter(info.sensors.iter().map(|one| (one.name.clone(), one.gain.to_bits())));
        self.rate_hz == other.rate_hz && key(self) == key(other)
    }

    pub fn channels(&self, rate_hz: f64, samples: u64) -> Vec<Channel> {
        let known = HashSet::<&String>::from_iter(
            self.long_names.iter().flatten().chain(self.sensors.iter().map(|one| &one.name)),
        );
        let bad = HashSet::<String>::from_iter(
            tags::names(&self.bad_names).map(|name| name.trim().to_owned()).filter(|name| known.contains(name)),
        );
        // MNE says "no filter" with 0 and with half the rate.
        let filters = [self.high_pass_hz, self.low_pass_hz.filter(|&corner_hz| corner_hz < rate_hz / 2.0), None];
        let channel = |(index, sensor): (usize, &Sensor)| {
            let name = self.long_names.get(index).and_then(Option::as_ref).unwrap_or(&sensor.name);
            let unit = if sensor.unit == VOLT { "V" } else { "" };
            let mut channel = Channel::new(name, rate_hz, samples).calibrated(sensor.gain, 0.0, unit);
            channel.bad = bad.contains(name) || bad.contains(&sensor.name);
            fields::add_filters(&mut channel, filters);
            state_kind(&mut channel, sensor);
            if sensor.coil == BIPOLAR_COIL {
                channel.reference = "bipolar".to_owned();
            }
            // Electrodes are placed on the head's axes, which are eegdfa's too. MEG sensors are on the device's.
            channel.position = (channel.kind != ChannelKind::Other).then_some(sensor.position);
            channel
        };
        self.sensors.iter().enumerate().map(channel).collect()
    }

    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        let projector = "the file holds projectors that were not applied; its samples are analysed without them";
        let numbers = "the file lists bad channels by number, and that list is not used; --exclude leaves them out";
        [(self.has_idle_projector, "projectors", projector), (self.has_bad_numbers, "bad_channels", numbers)]
            .into_iter()
            .filter(|(applies, ..)| *applies)
            .map(|(_, code, message)| Warning::new(code, message))
    }
}

fn state_kind(channel: &mut Channel, sensor: &Sensor) {
    channel.kind = match sensor.kind {
        EEG if sensor.coil == LAPLACIAN_COIL => ChannelKind::Other,
        // MNE calls every channel EEG unless it knows better, so the label decides, as it does for a `Raw`.
        EEG => ChannelKind::Unknown,
        // Depth, deep-brain and grid electrodes.
        802 | 803 | 902 => ChannelKind::Eeg,
        3 => ChannelKind::Trigger,
        202 => ChannelKind::Eog,
        302 => ChannelKind::Emg,
        402 => ChannelKind::Ecg,
        602 => ChannelKind::Respiration,
        _ => ChannelKind::Other,
    };
}
