//! A recording as messages, without the samples that its analysis will not read.

use std::ops::Range;

use crate::prepare::timeline;
use crate::recording::{Channel, Header, Recording, SampleBuffer};
use crate::service::convert::Wire;
use crate::service::proto;
use crate::service::received::{append, as_bytes, sample_type};
use crate::settings::Settings;
use crate::{Analyzer, Result};

/// Keeps a chunk under 1 MiB even in float64, which fits a default server's window for one call.
const CHUNK_SAMPLES: f64 = 120_000.0;
/// Sent beyond both ends of the time to analyse. Channels at other rates than the main one are cut at rounded places,
/// so the server may read a little more. A round figure.
const MARGIN_S: f64 = 0.25;

pub(super) struct Upload<'a> {
    recording: &'a dyn Recording,
    /// The channels to send, in order, and their samples.
    rows: Vec<(usize, Range<u64>)>,
}

/// A whole recording as one message, for `Analyze`.
pub fn recording_message(id: &str, recording: &dyn Recording) -> Result<proto::Recording> {
    // Padding past the last run stays behind.
    let duration_s = recording.header().duration_s();
    let in_runs = |channel: &Channel| 0..channel.samples.min(((duration_s + MARGIN_S) * channel.rate_hz) as u64 + 1);
    let rows = recording.header().channels.iter().map(in_runs).enumerate().collect();
    let upload = Upload { recording, rows };
    Ok(proto::Recording { samples: Some(upload.pack(&upload.rows)?), ..upload.description(id) })
}

impl<'a> Upload<'a> {
    pub fn new(recording: &'a dyn Recording, settings: &Settings, planner: &Analyzer) -> Result<Self> {
        let header = recording.header();
        let needed = |index: usize| {
            let channel = &header.channels[index];
            let stretches = timeline::stretches(header, index, settings);
            let margin = (MARGIN_S * channel.rate_hz) as u64 + 1;
            let first = stretches.first().map_or(0, |first| first.samples.start.saturating_sub(margin));
            (index, first..stretches.last().map_or(0, |last| (last.samples.end + margin).min(channel.samples)))
        };
        Ok(Self { recording, rows: planner.channels_read(header, settings)?.into_iter().map(needed).collect() })
    }

    pub fn description(&self, id: &str) -> proto::Recording {
        let Header { format, channels, runs, stages, mains_hz, reading, warnings } = self.recording.header().clone();
        let mut rows = self.rows.iter().peekable();
        let describe =
            |(index, channel)| described(channel, rows.next_if(|(sent, _)| *sent == index).map(|(_, sent)| sent));
        proto::Recording {
            id: id.to_owned(),
            channels: channels.into_iter().enumerate().map(describe).collect(),
            runs: runs.into_wire(),
            stages: stages.into_wire(),
            mains_hz,
            reading: reading.map(|reading| Box::new(reading.into_wire())),
            format,
            warnings: warnings.into_wire(),
            ..proto::Recording::default()
        }
    }

    /// The samples, cut at the same times in every channel.
    pub fn chunks(&self) -> impl Iterator<Item = Result<proto::Chunk>> {
        let rate_hz = |channel: usize| self.recording.header().channels[channel].rate_hz;
        let sent = || self.rows.iter().filter(|(_, range)| !range.is_empty());
        let from_s = sent().map(|(channel, range)| range.start as f64 / rate_hz(*channel)).fold(f64::MAX, f64::min);
        let chunk_s = CHUNK_SAMPLES / self.rows.iter().map(|(channel, _)| rate_hz(*channel)).sum::<f64>();
        let mut rest = self.rows.clone();
        (0..).map_while(move |sequence: u64| {
            if rest.iter().all(|(_, range)| range.is_empty()) {
                return None;
            }
            let to_s = from_s + (sequence + 1) as f64 * chunk_s;
            let take = |(channel, range): &mut (usize, Range<u64>)| {
                let end = ((to_s * rate_hz(*channel)) as u64).clamp(range.start, range.end);
                (*channel, std::mem::replace(&mut range.start, end)..end)
            };
            let samples = self.pack(&rest.iter_mut().map(take).collect::<Vec<_>>());
            Some(samples.map(|samples| proto::Chunk { samples: Some(samples), gap_s: 0.0, sequence: Some(sequence) }))
        })
    }

    /// The samples of `rows` as one message. Neighbours with the same rate and range are read in one go.
    fn pack(&self, rows: &[(usize, Range<u64>)]) -> Result<proto::Samples> {
        let channels = &self.recording.header().channels;
        let mut values = SampleBuffer::I16(Vec::new());
        for group in rows.chunk_by(|a, b| a.1 == b.1 && channels[a.0].rate_hz == channels[b.0].rate_hz) {
            let indices: Vec<usize> = group.iter().map(|(channel, _)| *channel).collect();
            self.recording.read(&indices, group[0].1.clone(), &mut |_, samples| append(&mut values, samples))?;
        }
        Ok(proto::Samples {
            data: bytes::Bytes::copy_from_slice(as_bytes(values.as_samples())),
            r#type: sample_type(values.as_samples()).into(),
            counts: rows.iter().map(|(_, range)| range.end - range.start).collect(),
            ..proto::Samples::default()
        })
    }
}

fn described(channel: Channel, sent: Option<&Range<u64>>) -> proto::Channel {
    let Channel {
        name,
        kind,
        rate_hz,
        samples: _,
        unit,
        gain,
        offset,
        digital_range,
        high_pass_hz,
        low_pass_hz,
        notch_hz,
        bad,
        reference,
        position,
    } = channel;
    proto::Channel {
        name,
        kind: kind.into_wire(),
        rate_hz,
        unit,
        gain: Some(gain),
        offset,
        digital_range: digital_range.into_wire(),
        high_pass_hz,
        low_pass_hz,
        notch_hz,
        bad,
        reference,
        position: position.into_wire(),
        omitted: sent.is_none(),
        skipped_samples: sent.map_or(0, |range| range.start),
    }
}
