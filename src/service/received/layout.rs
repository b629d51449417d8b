//! A received recording's header, and which of its samples are sent.

use std::ops::Range;

use super::Block;
use crate::fhir::FhirOptions;
use crate::formats::stages_from_numbers;
use crate::limits::check_limit;
use crate::prepare::timeline;
use crate::recording::{Channel, Header, Run, Stage, StageSpan};
use crate::service::convert::{Wire, invalid};
use crate::service::proto;
use crate::settings::Settings;
use crate::{Analyzer, Limits, Result};

/// Keeps sums of sample counts exact in a float64.
const MOST_SKIPPED_SAMPLES: u64 = 1 << 50;
/// How far samples may reach past the last run, as they do when rates differ. A round figure.
const RUN_SLACK_S: f64 = 1.0;
/// Spans that overlap by less than this are taken to touch. It is far above the rounding of a sum of times, and below
/// one sample.
const ROUNDING_S: f64 = 1e-6;
/// A unit that the channels share is copied into every one, so it needs a limit. A round figure, far above any real
/// unit.
const LONGEST_UNIT: usize = 256;
/// A day at a number a second. Each becomes a span, so their memory needs a limit.
const MOST_STAGE_NUMBERS: usize = 86_400;
/// Channels at different rates may end less than a sample apart. This is under 1, so that rounding cannot hide a whole
/// one.
const ALMOST_ONE_SAMPLE: f64 = 0.999;

/// A `Recording` message, checked.
pub(in crate::service) struct CheckedRecording {
    pub layout: Layout,
    /// Not yet counted in `layout`.
    pub block: Block,
    pub fhir: Option<FhirOptions>,
}

/// A header that grows with the samples. A channel is any that the header lists; a row is one whose samples are sent.
pub(in crate::service) struct Layout {
    header: Header,
    /// The channels that are sent, in order, each with the number of its first samples that are not.
    rows: Vec<(usize, u64)>,
    /// A run is a stretch without a gap. These are the seconds in all runs but the last, which grows as samples come.
    /// `None` if the client declared the runs beforehand.
    closed_s: Option<f64>,
}

impl CheckedRecording {
    pub fn new(mut wire: proto::Recording, settings: &Settings, analyzer: &Analyzer) -> Result<Self> {
        let limits = &analyzer.limits;
        let plain_rows = wire.samples.as_ref().map_or(0, |samples| samples.rows.len());
        limits.check_channels(if wire.channels.is_empty() { plain_rows } else { wire.channels.len() })?;
        if wire.channels.is_empty() {
            let numbered = |number: usize| proto::Channel { name: number.to_string(), ..proto::Channel::default() };
            wire.channels = (1..=plain_rows).map(numbered).collect();
        }
        let sent = wire.channels.iter().enumerate().filter(|(_, channel)| !channel.omitted);
        let rows = sent.map(|(index, channel)| (index, channel.skipped_samples)).collect();
        let channels = wire.channels.into_iter().map(|one| channel(one, wire.rate_hz, &wire.unit, limits));
        let mut header = Header {
            format: wire.format,
            channels: channels.collect::<Result<_>>()?,
            runs: Wire::from_wire(wire.runs)?,
            stages: Wire::from_wire(wire.stages)?,
            mains_hz: wire.mains_hz,
            reading: Wire::from_wire(wire.reading.map(|reading| *reading))?,
            warnings: Wire::from_wire(wire.warnings)?,
        };
        if !wire.stage_numbers.is_empty() {
            if !header.stages.is_empty() {
                return Err(invalid("give `stages` or `stage_numbers`, not both"));
            }
            check_limit(wire.stage_numbers.len(), MOST_STAGE_NUMBERS, "numbers of stages", "stage_numbers")?;
            stages_from_numbers(&Vec::from_iter(wire.stage_numbers.into_iter().map(f64::from)), &mut header)?;
        }
        let layout = Layout::new(header, rows)?;
        layout.check_nothing_needed_is_unsent(settings, analyzer)?;
        let block = Block::new(wire.samples, layout.rows())?;
        Ok(Self { layout, block, fhir: wire.fhir.map(proto::Fhir::checked).transpose()? })
    }
}

impl proto::Fhir {
    pub(in crate::service) fn checked(self) -> Result<FhirOptions> {
        let given = |text: String| Some(text).filter(|text| !text.is_empty());
        let options = FhirOptions { subject: given(self.subject), recorded_at: given(self.recorded_at) };
        options.check()?;
        Ok(options)
    }
}

fn channel(wire: proto::Channel, rate_hz: f64, unit: &str, limits: &Limits) -> Result<Channel> {
    let described = || {
        let rate_hz = if wire.rate_hz == 0.0 { rate_hz } else { wire.rate_hz };
        limits.check_rate(rate_hz)?;
        let skipped = if wire.omitted { 0 } else { wire.skipped_samples };
        check_limit(skipped, MOST_SKIPPED_SAMPLES, "skipped samples", "skipped_samples")?;
        let unit = if wire.unit.is_empty() { unit } else { &wire.unit };
        check_limit(unit.len(), LONGEST_UNIT, "bytes of unit", "unit")?;
        Ok(Channel {
            kind: Wire::from_wire(wire.kind)?,
            digital_range: Wire::from_wire(wire.digital_range).map_err(|error| error.within("digital_range"))?,
            high_pass_hz: wire.high_pass_hz,
            low_pass_hz: wire.low_pass_hz,
            notch_hz: wire.notch_hz,
            bad: wire.bad,
            reference: wire.reference,
            position: Wire::from_wire(wire.position).map_err(|error| error.within("position"))?,
            ..Channel::new(&wire.name, rate_hz, skipped).calibrated(wire.gain.unwrap_or(1.0), wire.offset, unit)
        })
    };
    described().map_err(|error: crate::Error| error.within(format_args!("channel {:?}", wire.name)))
}

fn check_spans(name: &str, spans: impl Iterator<Item = (f64, f64)>) -> Result<()> {
    let mut end_s = f64::NEG_INFINITY;
    for (start_s, duration_s) in spans {
        if !((start_s + duration_s).is_finite() && duration_s >= 0.0 && start_s >= end_s - ROUNDING_S) {
            return Err(invalid(format!(
                "{name} must be finite, in order and without overlap, unlike the one at {start_s} s"
            )));
        }
        end_s = start_s + duration_s;
    }
    Ok(())
}

impl Layout {
    fn new(mut header: Header, rows: Vec<(usize, u64)>) -> Result<Self> {
        check_spans("runs", header.runs.iter().map(|&Run { start_s, duration_s }| (start_s, duration_s)))?;
        check_spans(
            "stages",
            header.stages.iter().map(|&StageSpan { start_s, duration_s, .. }| (start_s, duration_s)),
        )?;
        if header.stages.iter().any(|span| span.stage == Stage::Unknown) {
            return Err(invalid("`stages` holds a stage that this server does not know"));
        }
        let closed_s = header.runs.is_empty().then_some(0.0);
        if closed_s.is_some() {
            header.runs.push(Run { start_s: 0.0, duration_s: 0.0 });
        }
        let mut layout = Self { header, rows, closed_s };
        layout.grow(|_| 0);
        Ok(layout)
    }

    fn check_nothing_needed_is_unsent(&self, settings: &Settings, analyzer: &Analyzer) -> Result<()> {
        let refuse = |channel: usize, problem| {
            Err(invalid(format!("channel {:?} {problem}", self.header.channels[channel].name)))
        };
        if self.rows.len() < self.header.channels.len() || self.rows.is_empty() {
            let needed = analyzer.channels_read(&self.header, settings)?;
            if let Some(&channel) = needed.iter().find(|&&channel| self.row_of(channel).is_none()) {
                return refuse(channel, "is omitted, but these settings need its samples");
            }
        }
        let is_cut_into = |&&(channel, skipped): &&(usize, u64)| {
            skipped > 0 && !timeline::stretches(&self.header, channel, settings).is_empty()
        };
        match self.rows.iter().find(is_cut_into) {
            Some(&(channel, _)) => refuse(channel, "has skipped samples that do not lie before `start_s`"),
            None => Ok(()),
        }
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The number of channels that are sent.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn row_of(&self, channel: usize) -> Option<usize> {
        self.rows.binary_search_by_key(&channel, |&(sent, _)| sent).ok()
    }

    /// Each row's channel, and how many of its samples have been sent.
    pub fn sent(&self) -> impl Iterator<Item = (&Channel, u64)> + Clone {
        self.rows.iter().map(|&(channel, skipped)| {
            let channel = &self.header.channels[channel];
            (channel, channel.samples - skipped)
        })
    }

    /// How many of the samples before `sample` were sent.
    pub fn sent_before(&self, row: usize, sample: u64) -> u64 {
        sample.saturating_sub(self.rows[row].1)
    }

    /// A channel's row, and where `range` lies among the samples that were sent of it.
    pub fn locate(&self, channel: usize, range: &Range<u64>) -> Result<(usize, Range<u64>)> {
        let is_sent = |&row: &usize| {
            self.rows[row].1 <= range.start
                && range.start <= range.end
                && range.end <= self.header.channels[channel].samples
        };
        let row = self.row_of(channel).filter(is_sent);
        let row = row.ok_or_else(|| invalid(format!("samples {range:?} of channel {channel} were not sent")))?;
        Ok((row, self.sent_before(row, range.start)..self.sent_before(row, range.end)))
    }

    /// Counts more samples in each row.
    pub fn grow(&mut self, count: impl Fn(usize) -> usize) {
        for (row, &(channel, _)) in self.rows.iter().enumerate() {
            self.header.channels[channel].samples += count(row) as u64;
        }
        let stored_s = self.sent().map(|(channel, _)| stored_s(channel)).fold(0.0, f64::max);
        if let (Some(closed_s), Some(open)) = (self.closed_s, self.header.runs.last_mut()) {
            open.duration_s = (stored_s - closed_s).max(0.0);
        }
    }

    /// Ends the open run, and begins the next one `gap_s` later.
    pub fn add_gap(&mut self, gap_s: f64) -> Result<()> {
        if gap_s == 0.0 {
            return Ok(());
        }
        if self.closed_s.is_none() {
            return Err(invalid("gap_s is not for a recording that lists its runs"));
        }
        let start_s = self.header.end_s() + gap_s;
        if !(gap_s > 0.0 && start_s.is_finite()) {
            return Err(invalid(format!("gap_s must be 0 or more seconds, not {gap_s}")));
        }
        self.check_end().map_err(|error| error.within("at a gap"))?;
        let ended_s = self.header.runs.last().map_or(0.0, |run| run.duration_s);
        self.closed_s = self.closed_s.map(|closed_s| closed_s + ended_s);
        self.header.runs.pop_if(|run| run.duration_s == 0.0);
        self.header.runs.push(Run { start_s, duration_s: 0.0 });
        Ok(())
    }

    /// Joins the closed runs into one, for an endless stream that never looks back at them.
    pub fn forget_gaps(&mut self) {
        if let (Some(duration_s), [_, _, .., open]) = (self.closed_s, self.header.runs.as_slice()) {
            self.header.runs = vec![Run { start_s: 0.0, duration_s }, *open];
        }
    }

    pub fn has_declared_runs(&self) -> bool {
        self.closed_s.is_none()
    }

    /// Refuses channels that stop at different times, or that go on past the declared runs.
    pub fn check_end(&self) -> Result<()> {
        let total_s = self.header.duration_s();
        for (channel, _) in self.sent() {
            let Channel { name, samples, rate_hz, .. } = channel;
            let expected = total_s * channel.rate_hz;
            let excess = *samples as f64 - expected;
            if self.has_declared_runs() && excess > RUN_SLACK_S * rate_hz + 1.0 {
                return Err(invalid(format!(
                    "channel {name:?} has {samples} samples, but the runs hold {expected:.0}"
                )));
            }
            if !self.has_declared_runs() && excess < -ALMOST_ONE_SAMPLE {
                let message = format!(
                    "channel {name:?} has {samples} samples, but the others' {total_s:.3} s take {expected:.0}"
                );
                return Err(invalid(message));
            }
        }
        Ok(())
    }

    /// Whether every channel has gone well past the end of `--duration`, so that further samples do not matter.
    pub fn is_past_the_end(&self, settings: &Settings) -> bool {
        let Some(duration_s) = settings.duration_s else { return false };
        let to_s = settings.start_s.unwrap_or(0.0) + duration_s;
        let wanted_s: f64 = self.header.runs.iter().map(|run| (to_s - run.start_s).clamp(0.0, run.duration_s)).sum();
        self.sent().all(|(channel, _)| stored_s(channel) > wanted_s + RUN_SLACK_S + 1.0 / channel.rate_hz)
    }
}

fn stored_s(channel: &Channel) -> f64 {
    channel.samples as f64 / channel.rate_hz
}
