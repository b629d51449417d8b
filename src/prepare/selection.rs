//! Which channels are analysed, and against what reference. Only labels and kinds decide, never samples.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::{montage, rates};
use crate::recording::{Channel, ChannelKind, Header, Label};
use crate::settings::{Montage, Reference, Settings};
use crate::spelling::with_flags;
use crate::text::listed;
use crate::{ErrorCode, Result, Warning};

/// The fewest channels whose average stands in for a neutral reference.
const FEWEST_TO_AVERAGE: usize = 8;
const UNFAMILIAR: &str = "its label names no EEG electrode";

/// The channels to analyse, as indices into [`Header::channels`] in file order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Selection {
    pub chosen: Vec<usize>,
    /// Every other channel, with the reason in plain words.
    pub left_out: Vec<(usize, String)>,
    pub reference: Referencing,
    pub warnings: Vec<Warning>,
}

/// What is subtracted from every chosen channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Referencing {
    /// Nothing.
    Own,
    /// The average of the chosen channels.
    Average,
    /// This channel, which is not among the chosen.
    Channel(usize),
}

/// What a preset decides about channels.
#[derive(Clone, Copy)]
pub(crate) struct ChannelRules {
    /// Whether the reference `auto` is the average of the channels.
    pub averages_by_default: bool,
    /// Whether each channel is brought to a common rate, so that channels at different rates can be taken together.
    pub resamples_each: bool,
}

/// Applies the channels' kinds, `--channels`, `--exclude`, `--montage` and `--reference`, in that order.
pub(crate) fn select(header: &Header, settings: &Settings, rules: ChannelRules) -> Result<Selection> {
    let mut choice = Choice::new(header, settings)?;
    choice.keep_one_rate(rules);
    let reference = choice.reference(settings, rules)?;
    if choice.chosen().is_empty() { Err(choice.nothing_left()) } else { Ok(choice.finish(reference)) }
}

/// As [`select`], but with no channel left there is still a reason to show for each.
pub(crate) fn preview(header: &Header, settings: &Settings, rules: ChannelRules) -> Result<Selection> {
    let mut choice = Choice::new(header, settings)?;
    if choice.chosen().is_empty() {
        choice.warn("no_channels", "no channel would be analysed; --channels takes signals of any kind");
        return Ok(choice.finish(Referencing::Own));
    }
    choice.keep_one_rate(rules);
    let reference = choice.reference(settings, rules)?;
    Ok(choice.finish(reference))
}

/// A selection in the making.
struct Choice<'a> {
    channels: &'a [Channel],
    labels: Rc<[Label]>,
    net_size: Option<u16>,
    /// Why each channel is left out, if it is.
    reasons: Vec<Option<String>>,
    warnings: Vec<Warning>,
}

impl<'a> Choice<'a> {
    fn new(header: &'a Header, settings: &Settings) -> Result<Self> {
        let channels = &header.channels;
        let labels = Label::of_all_remembered(channels);
        let net_size = montage::net_size(&labels);
        let mut choice = Self { channels, labels, net_size, reasons: vec![None; channels.len()], warnings: Vec::new() };
        if settings.channels.is_empty() {
            choice.keep_eeg();
        } else {
            choice.keep_named(&settings.channels)?;
        }
        choice.leave_out("its calibration in the file is unusable", |index| channels[index].gain == 0.0);
        choice.exclude(&settings.exclude);
        if let Some(Montage::TenTwenty) = settings.montage {
            choice.keep_ten_twenty()?;
        }
        if settings.channels.is_empty() {
            choice.tell_doubts(settings);
        }
        Ok(choice)
    }

    fn finish(self, reference: Referencing) -> Selection {
        // A result reads the same whoever asked for it, so it names a setting one way: by its flag.
        let left_out = self.left_out().into_iter().map(|(index, why)| (index, with_flags(&why, |_| true))).collect();
        Selection { chosen: self.chosen(), left_out, reference, warnings: self.warnings }
    }

    fn chosen(&self) -> Vec<usize> {
        (0..self.reasons.len()).filter(|&index| self.reasons[index].is_none()).collect()
    }

    fn left_out(&self) -> Vec<(usize, String)> {
        self.reasons.iter().enumerate().filter_map(|(index, reason)| Some((index, reason.clone()?))).collect()
    }

    fn keep_one_rate(&mut self, rules: ChannelRules) {
        let (channels, chosen) = (self.channels, self.chosen());
        let Some(main) = channels.get(rates::main_channel(channels, &chosen)) else { return };
        let others: Vec<usize> = chosen
            .into_iter()
            .filter(|&index| !rates::goes_with(&channels[index], main, rules.resamples_each))
            .collect();
        for &index in &others {
            self.reasons[index] = Some(format!("sampled at {} Hz", channels[index].rate_hz));
        }
        if !others.is_empty() {
            let message = format!(
                "channels that are not sampled at {} Hz are left out; --channels analyses them apart",
                main.rate_hz
            );
            self.warn("mixed_rates", message);
        }
    }

    /// The first reason that a channel is given stands.
    fn leave_out(&mut self, reason: &str, applies: impl Fn(usize) -> bool) {
        for index in self.chosen().into_iter().filter(|&index| applies(index)) {
            self.reasons[index] = Some(reason.to_owned());
        }
    }

    fn warn(&mut self, code: &str, message: impl Into<String>) {
        self.warnings.push(Warning::new(code, message));
    }

    fn keep_eeg(&mut self) {
        let count = |kind| self.labels.iter().filter(|label| label.kind == kind).count();
        let (eeg, unknown) = (count(ChannelKind::Eeg), count(ChannelKind::Unknown));
        for (reason, label) in self.reasons.iter_mut().zip(self.labels.iter()) {
            *reason = match label.kind {
                ChannelKind::Eeg => None,
                ChannelKind::Unknown if eeg == 0 => None,
                ChannelKind::Unknown => Some(UNFAMILIAR),
                ChannelKind::Reference => Some("a reference electrode"),
                ChannelKind::Eog => Some("eye movement (EOG)"),
                ChannelKind::Ecg => Some("the heart (ECG)"),
                ChannelKind::Emg => Some("muscle (EMG)"),
                ChannelKind::Respiration => Some("breathing"),
                ChannelKind::Trigger => Some("triggers or events"),
                ChannelKind::Other => Some("not EEG"),
            }
            .map(str::to_owned);
        }
        if eeg == 0 && unknown > 0 {
            let message = "no label names an EEG electrode, so every signal of unknown kind is taken; see --channels";
            self.warn("unlabelled_channels", message);
        }
    }

    /// Names the signals that were taken or left on a guess, unless an option has settled them since.
    fn tell_doubts(&mut self, settings: &Settings) {
        let names = |applies: &dyn Fn(usize) -> bool| {
            let found = (0..self.channels.len()).filter(|&index| applies(index));
            Some(Vec::from_iter(found.map(|index| format!("{:?}", self.channels[index].name))))
                .filter(|all| !all.is_empty())
        };
        let excluded = Vec::from_iter(settings.exclude.iter().flat_map(|name| self.find(name)));
        let is_unfamiliar = |index: usize| self.reasons[index].as_deref() == Some(UNFAMILIAR);
        let left = names(&|index| is_unfamiliar(index) && settings.montage.is_none() && !excluded.contains(&index));
        let taken = names(&|index| self.reasons[index].is_none() && self.labels[index].is_doubtful);
        if let Some(left) = left {
            let message =
                format!("signals with unfamiliar labels are left out ({}); --channels takes them", listed(&left));
            self.warn("unfamiliar_labels", message);
        }
        if let Some(taken) = taken {
            let message = format!(
                "signals whose labels leave doubt are taken as EEG ({}); --exclude leaves them out",
                listed(&taken)
            );
            self.warn("doubtful_channels", message);
        }
    }

    fn keep_named(&mut self, names: &[String]) -> Result<()> {
        let mut named = Vec::new();
        for name in names {
            match self.find(name) {
                found if found.is_empty() => return Err(self.no_such_channel("`channels`", name)),
                found => named.extend(found),
            }
        }
        self.leave_out("not in `channels`", |index| !named.contains(&index));
        Ok(())
    }

    fn exclude(&mut self, names: &[String]) {
        for name in names {
            let found = self.find(name);
            if found.is_empty() {
                self.warn("no_such_channel", format!("--exclude: no channel is named {name:?}"));
            }
            self.leave_out("in `exclude`", |index| found.contains(&index));
        }
    }

    fn keep_ten_twenty(&mut self) -> Result<()> {
        let sites: Vec<_> = (0..self.labels.len()).map(|index| self.site(index).map(str::to_owned)).collect();
        let in_montage = |index: usize| {
            let second = self.labels[index].scalp_reference();
            sites[index].as_deref().is_some_and(montage::is_ten_twenty) && second.is_none_or(montage::is_ten_twenty)
        };
        let kept: Vec<_> = self.chosen().into_iter().filter(|&index| in_montage(index)).collect();
        if kept.is_empty() || self.net_size.is_some_and(|size| size != 128) && kept.len() == 1 {
            let message = "`montage` 10-20 needs 10-20 labels or a 128-channel geodesic net; name them with `channels`";
            return Err(ErrorCode::NoChannels.because(message));
        }
        self.leave_out("not in the 10-20 montage", |index| !kept.contains(&index));
        if kept.iter().any(|&index| self.labels[index].number.is_some()) {
            self.warn("montage_by_number", "10-20 sites are taken by channel number, as on the HydroCel 128 net");
        }
        let present = |name: &str| {
            kept.iter().any(|&index| [self.site(index), self.labels[index].scalp_reference()].contains(&Some(name)))
        };
        let missing: Vec<_> = montage::TEN_TWENTY.iter().map(|(name, _)| *name).filter(|name| !present(name)).collect();
        if !missing.is_empty() {
            self.warn("montage_incomplete", format!("the 10-20 montage has no signal for {}", missing.join(", ")));
        }
        Ok(())
    }

    fn reference(&mut self, settings: &Settings, rules: ChannelRules) -> Result<Referencing> {
        let count = self.chosen().len();
        let bipolar = self.is_bipolar();
        let reference = match &settings.reference {
            Reference::None => Referencing::Own,
            Reference::Auto if !rules.averages_by_default => Referencing::Own,
            Reference::Auto if bipolar || count < FEWEST_TO_AVERAGE => {
                let why = if bipolar { "the channels are bipolar" } else { "an average needs 8 or more channels" };
                self.warn("own_reference", format!("the recording keeps its own reference: {why}"));
                Referencing::Own
            }
            Reference::Average if count == 1 => {
                let message = "`reference` average needs two or more channels: one minus itself is zero";
                return Err(ErrorCode::InvalidSettings.because(message));
            }
            Reference::Auto | Reference::Average => Referencing::Average,
            Reference::Channel(name) => self.named_reference(name)?,
        };
        if bipolar && reference != Referencing::Own {
            self.warn("bipolar_reference", "the channels are bipolar, so --reference gives them no common reference");
        }
        if !bipolar {
            self.tell_mixed_references();
        }
        Ok(reference)
    }

    fn tell_mixed_references(&mut self) {
        let labels = Vec::from_iter(self.chosen().into_iter().map(|index| &self.labels[index]));
        let names = BTreeSet::from_iter(labels.iter().filter_map(|label| label.reference.as_deref()));
        let mut names = Vec::from_iter(names.into_iter().map(|name| format!("{name:?}")));
        // Some systems write `-Ref` after some labels only, so a bare label differs only from a pair of electrodes.
        if labels.iter().any(|label| label.against.is_some()) && labels.iter().any(|label| label.reference.is_none()) {
            names.push("one that is not named".to_owned());
        }
        if names.len() > 1 {
            let message = format!(
                "the channels were measured against different references ({}), which no average removes",
                listed(&names)
            );
            self.warn("mixed_references", message);
        }
    }

    /// Pairs that all end at one electrode, such as `Fp1-Cz` and `O1-Cz`, are referential.
    fn is_bipolar(&self) -> bool {
        let seconds: Vec<_> = self.chosen().iter().filter_map(|&index| self.labels[index].scalp_reference()).collect();
        seconds.iter().any(|second| *second != seconds[0])
    }

    fn named_reference(&mut self, name: &str) -> Result<Referencing> {
        let electrode = Label::parse(name).electrode;
        let is_own = |index: &usize| electrode.is_some() && self.labels[*index].against == electrode;
        let is_vertex = electrode.as_deref() == Some("Cz");
        let invalid = |problem| Err(ErrorCode::InvalidSettings.because(format!("`reference`: {name:?} {problem}")));
        match self.find(name)[..] {
            [] if is_vertex && self.net_size.is_some() || self.chosen().iter().all(is_own) => Ok(Referencing::Own),
            [] => Err(self.no_such_channel("`reference`", name)),
            [index] if is_vertex && self.labels[index].kind == ChannelKind::Reference => Ok(Referencing::Own),
            [index] if self.channels[index].gain == 0.0 => invalid("has no usable calibration".to_owned()),
            [index] => {
                self.leave_out("the reference", |other| other == index);
                Ok(Referencing::Channel(index))
            }
            [first, ..] => invalid(format!("names several channels; give a position, such as #{}", first + 1)),
        }
    }

    fn site(&self, index: usize) -> Option<&str> {
        montage::site(&self.labels[index], self.net_size)
    }

    /// The channels that a user means by `name`: a label, `#3` for the third channel, or an electrode in any spelling.
    fn find(&self, name: &str) -> Vec<usize> {
        let name = name.trim();
        let position = name.strip_prefix('#').and_then(|number| number.parse::<usize>().ok());
        let wanted = Label::parse(name);
        let same_electrode = |index: usize| {
            let (label, electrode) = (&self.labels[index], wanted.electrode.as_deref());
            electrode.is_some()
                && [label.electrode.as_deref(), self.site(index)].contains(&electrode)
                && (wanted.against.is_none() || wanted.against == label.against)
        };
        let without_prefix = |index: usize| {
            let words = self.channels[index].name.split_once(' ');
            words.is_some_and(|(_, rest)| rest.trim_matches([' ', '(', ')']).eq_ignore_ascii_case(name))
        };
        let rules: [&dyn Fn(usize) -> bool; 5] = [
            &|index| self.channels[index].name == name,
            &|index| self.channels[index].name.eq_ignore_ascii_case(name),
            &|index| position == Some(index + 1),
            &same_electrode,
            &without_prefix,
        ];
        let matches =
            rules.iter().map(|rule| (0..self.channels.len()).filter(|&index| rule(index)).collect::<Vec<_>>());
        matches.into_iter().find(|found| !found.is_empty()).unwrap_or_default()
    }

    fn no_such_channel(&self, setting: &str, name: &str) -> crate::Error {
        let names = listed(&Vec::from_iter(self.channels.iter().map(|channel| format!("{:?}", channel.name))));
        ErrorCode::InvalidSettings
            .because(format!("{setting}: no channel is named {name:?}; the recording has {names}"))
    }

    fn nothing_left(&self) -> crate::Error {
        if self.channels.is_empty() {
            return ErrorCode::NoChannels.because("the recording has no channels");
        }
        let reasons = self.left_out().into_iter().map(|(index, why)| format!("{:?}: {why}", self.channels[index].name));
        let message = format!(
            "no EEG channel is left ({}); `channels` takes signals of any kind",
            listed(&Vec::from_iter(reasons))
        );
        ErrorCode::NoChannels.because(message)
    }
}
