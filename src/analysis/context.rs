//! What every preset's result says besides its figures: the source, the settings, the warnings and the time.

use std::sync::Arc;
use std::time::Duration;

use crate::engine::Answer;
use crate::prepare::notch::Notch;
use crate::prepare::rates::{self, LOWEST_RATE_TO_RESAMPLE_HZ};
use crate::prepare::selection::{ChannelRules, Referencing, Selection, select};
use crate::recording::{Channel, Header};
use crate::result::{Analysis, Figures, LeftOut, Source, Timing};
use crate::settings::{Reference, Settings};
use crate::{BackendKind, ErrorCode, Limits, Result, Warning};

/// Adds to a finished result, as a cohort model does with its scores.
pub(super) type Scorer = Arc<dyn Fn(&mut Analysis) + Send + Sync>;

/// One recording's analysis, from the choice of channels to its result.
pub(crate) struct Context {
    /// The settings in force. A preset adds those that depend on the recording.
    pub settings: Settings,
    pub selection: Selection,
    /// A chosen channel at the rate that most of them have. Time is counted in its samples.
    pub main_channel: usize,
    pub source: Source,
    pub warnings: Vec<Warning>,
    pub usage: Usage,
    scorer: Option<Scorer>,
}

impl Context {
    /// Looks at nothing but the channels' descriptions, so that it can start a live stream.
    pub fn new(
        header: &Header,
        settings: Settings,
        rules: ChannelRules,
        limits: &Limits,
        scorer: Option<Scorer>,
    ) -> Result<Self> {
        check_channels(&header.channels, limits)?;
        let mut selection = select(header, &settings, rules)?;
        let main_channel = rates::main_channel(&header.channels, &selection.chosen);
        let rate_hz = header.channels[main_channel].rate_hz;
        if let Referencing::Channel(index) = selection.reference
            && !rates::goes_with(&header.channels[index], &header.channels[main_channel], rules.resamples_each)
        {
            let own_hz = header.channels[index].rate_hz;
            let message = format!("the reference is sampled at {own_hz} Hz and the channels at {rate_hz} Hz");
            return Err(ErrorCode::InvalidSettings.because(message));
        }
        let mut warnings = std::mem::take(&mut selection.warnings);
        let notch_hz = settings.notch_hz.filter(|&mains_hz| Notch::new(mains_hz, rate_hz, mains_hz).is_some());
        if notch_hz != settings.notch_hz {
            let message = format!("a rate of {rate_hz} Hz is too low to hold the mains, so --notch does nothing");
            warnings.push(Warning::new("notch_not_applied", message));
        }

        let reference = match selection.reference {
            Referencing::Own => Reference::None,
            Referencing::Average => Reference::Average,
            Referencing::Channel(index) => Reference::Channel(header.channels[index].name.clone()),
        };
        let source = describe(header, &selection.chosen, rate_hz);
        let settings = Settings { reference, notch_hz, ..settings };
        Ok(Self { settings, selection, main_channel, source, warnings, usage: Usage::default(), scorer })
    }

    /// Counts windows at `rate_hz`, unless the settings keep the source's rate.
    pub fn resample_to(&mut self, rate_hz: f64) -> Result<()> {
        if self.source.rate_hz < LOWEST_RATE_TO_RESAMPLE_HZ {
            let (preset, found) = (self.settings.preset, self.source.rate_hz);
            let message =
                format!("{preset} needs a sample rate of {LOWEST_RATE_TO_RESAMPLE_HZ} Hz or more, not {found:.4} Hz");
            return Err(ErrorCode::InvalidInput.because(message));
        }
        if !self.settings.native_rate {
            self.source.analysis_rate_hz = rate_hz;
        }
        Ok(())
    }

    pub fn warn(&mut self, code: &str, message: impl Into<String>) {
        self.warnings.push(Warning::new(code, message));
    }

    pub fn into_analysis(self, id: &str, header: &Header, figures: Figures) -> Analysis {
        let left_out = |(index, reason): (usize, String)| LeftOut {
            name: header.channels[index].name.clone(),
            index: index as u32,
            reason,
        };
        let mut analysis = Analysis {
            id: id.to_owned(),
            version: crate::VERSION.to_owned(),
            backend: self.usage.backend.unwrap_or(BackendKind::Cpu),
            settings: self.settings,
            reading: header.reading.clone(),
            source: self.source,
            left_out: self.selection.left_out.into_iter().map(left_out).collect(),
            warnings: header.warnings.iter().cloned().chain(self.warnings).collect(),
            timing: self.usage.timing(),
            model: None,
            figures,
        };
        if let Some(score) = &self.scorer {
            score(&mut analysis);
        }
        analysis
    }
}

fn check_channels(channels: &[Channel], limits: &Limits) -> Result<()> {
    limits.check_channels(channels.len())?;
    if channels.is_empty() {
        return Err(ErrorCode::NoChannels.because("the recording has no channels"));
    }
    for channel in channels {
        let within_channel = |error: crate::Error| error.within(format_args!("channel {:?}", channel.name));
        limits.check_rate(channel.rate_hz).map_err(within_channel)?;
        if !(channel.gain.is_finite() && channel.offset.is_finite()) {
            return Err(within_channel(ErrorCode::InvalidInput.because("its gain and offset must be finite")));
        }
    }
    Ok(())
}

fn describe(header: &Header, chosen: &[usize], rate_hz: f64) -> Source {
    let channels = || chosen.iter().map(|&index| &header.channels[index]);
    let unit = &header.channels[chosen[0]].unit;
    Source {
        format: header.format.clone(),
        rate_hz,
        analysis_rate_hz: rate_hz,
        duration_s: 0.0,
        channels: chosen.len() as u32,
        unit: if channels().all(|channel| channel.unit == *unit) { unit.clone() } else { String::new() },
        high_pass_hz: channels().filter_map(|channel| channel.high_pass_hz).reduce(f64::max),
        low_pass_hz: channels().filter_map(|channel| channel.low_pass_hz).reduce(f64::min),
        notch_hz: channels().find_map(|channel| channel.notch_hz),
    }
}

/// The time and back ends that some work used.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub backend: Option<BackendKind>,
    /// Includes `queued`.
    pub elapsed: Duration,
    pub queued: Duration,
    pub batch_size: usize,
}

impl Usage {
    pub fn of<T>(answer: &Answer<T>) -> Self {
        Self {
            backend: Some(answer.backend),
            elapsed: Duration::ZERO,
            queued: answer.queued,
            batch_size: answer.batch_size,
        }
    }

    pub fn add(&mut self, other: Self) {
        self.backend = match (self.backend, other.backend) {
            (Some(ours), Some(theirs)) if ours != theirs => Some(BackendKind::Mixed),
            (ours, theirs) => ours.or(theirs),
        };
        self.elapsed += other.elapsed;
        self.queued += other.queued;
        self.batch_size = self.batch_size.max(other.batch_size);
    }

    pub fn timing(&self) -> Timing {
        let milliseconds = |time: Duration| time.as_micros() as f64 / 1e3;
        let compute_ms = milliseconds(self.elapsed.saturating_sub(self.queued));
        Timing { queue_ms: milliseconds(self.queued), compute_ms, batch_size: self.batch_size as u32 }
    }
}
