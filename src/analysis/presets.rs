//! The list of presets, and what follows for all of them from their descriptions.

use super::description::{Description, Measure, Presentation, Rows};
use super::{classic, cross_correlation, envelope, long_range, multifractal, sleep, two_region};
use crate::result::{Analysis, Figures};
use crate::settings::{Preset, PresetOption, Settings};
use crate::table::{Level, Row, joined};
use crate::text::trimmed;
use crate::{ErrorCode, Limits, Result};

impl Preset {
    pub(crate) fn description(self) -> &'static Description {
        match self {
            Self::TwoRegion => &two_region::OF_2002,
            Self::TwoRegion2005 => &two_region::OF_2005,
            Self::LongRange => &long_range::DESCRIPTION,
            Self::Sleep => &sleep::DESCRIPTION,
            Self::Classic => &classic::DESCRIPTION,
            Self::Envelope => &envelope::DESCRIPTION,
            Self::Multifractal => &multifractal::DESCRIPTION,
            Self::CrossCorrelation => &cross_correlation::DESCRIPTION,
        }
    }

    /// Whether the preset works epoch by epoch, and not on the whole recording.
    pub fn has_epochs(self) -> bool {
        self.description().has_epochs()
    }
}

impl Figures {
    pub(crate) fn presentation(&self) -> &dyn Presentation {
        match self {
            Self::TwoRegion(figures) | Self::TwoRegion2005(figures) => &**figures,
            Self::LongRange(figures) => figures,
            Self::Sleep(figures) => figures,
            Self::Classic(figures) | Self::Envelope(figures) => figures,
            Self::Multifractal(figures) => figures,
            Self::CrossCorrelation(figures) => figures,
        }
    }
}

impl Settings {
    /// Refuses values that make no sense, and options that the preset would ignore.
    pub fn check(&self, limits: &Limits) -> Result<()> {
        limits.check_windows(self.windows.len())?;
        limits.check_channels(self.channels.len().max(self.exclude.len()))?;
        let takes = |preset: Preset, option: PresetOption| preset.description().options.contains(&option);
        if let Some(option) = self.options_given().find(|&option| !takes(self.preset, option)) {
            let others = Preset::ALL.iter().filter(|&&preset| takes(preset, option));
            let others = Vec::from_iter(others.map(|preset| preset.name())).join(", ");
            let message = format!("`{option}` does not apply to the {} preset, only to {others}", self.preset);
            return Err(ErrorCode::InvalidSettings.because(message));
        }
        self.broken_rule().map_or(Ok(()), |rule| Err(ErrorCode::InvalidSettings.because(rule)))
    }

    pub(crate) fn with_defaults(&self) -> Self {
        let mut settings = self.clone();
        (self.preset.description().set_defaults)(&mut settings);
        settings
    }

    /// The figures that sum up a recording under these settings.
    pub(crate) fn measures(&self) -> impl Iterator<Item = &'static Measure> {
        let settings = self.with_defaults();
        self.preset.description().measures.iter().filter(move |measure| measure.is_computed_with(&settings))
    }

    /// The columns of a level, with nothing in them.
    pub(crate) fn columns(&self, level: Level) -> Row<'static> {
        let own = (self.preset.description().columns)(&self.with_defaults(), level);
        if own.0.is_empty() { own } else { leading_cells(self, None, level).followed_by(own) }
    }
}

impl Analysis {
    /// The rows of a level, for all parts. An excluded channel has a row, with its reason.
    pub(crate) fn rows(&self, level: Level) -> Rows<'_> {
        Box::new(self.parts().flat_map(move |part| {
            let leading = leading_cells(&part.settings, Some(part), level);
            let own = part.figures.presentation().rows(part, level);
            own.map(move |own| if leading.0.is_empty() { own } else { leading.clone().followed_by(own) })
        }))
    }

    /// Its name and its edges.
    pub(crate) fn band_in_words(&self) -> Option<String> {
        let band = self.band?;
        let [low, high] = band.edges_hz.map(trimmed);
        Some(band.name().map_or(format!("{low} to {high} Hz"), |name| format!("{name}, {low} to {high} Hz")))
    }

    /// A sentence on the windows that were fitted, for the presets that take a `fit_range`.
    pub(crate) fn fit_range_in_words(&self) -> Option<String> {
        let [low, high] = self.settings.fit_range?.map(trimmed);
        Some(format!("Fitted over windows of {low} to {high} {}", self.settings.preset.description().fit_unit.symbol()))
    }
}

/// What a row starts with in every preset.
fn leading_cells<'a>(settings: &Settings, analysis: Option<&'a Analysis>, level: Level) -> Row<'a> {
    let mut row = Row::default();
    if !settings.bands.is_empty() {
        row = row.text("band", analysis.and_then(|analysis| analysis.band).map(String::from));
    }
    if level == Level::Recording { row.followed_by(source_cells(analysis)) } else { row }
}

fn source_cells(analysis: Option<&Analysis>) -> Row<'_> {
    let source = analysis.map(|analysis| &analysis.source);
    Row::default()
        .text("warnings", analysis.map(|analysis| joined(analysis.warnings.iter().map(|warning| &warning.code))))
        .integer("channels", source.map(|source| source.channels))
        .number("rate_hz", source.map(|source| source.rate_hz))
        .number("duration_s", source.map(|source| source.duration_s))
        .number("high_pass_hz", source.and_then(|source| source.high_pass_hz))
        .number("low_pass_hz", source.and_then(|source| source.low_pass_hz))
        .text("reference", analysis.map(|analysis| String::from(analysis.settings.reference.clone())))
}

/// The measure that a stored cohort means by `name`. Presets that share a name share its symbol and unit.
pub(crate) fn measure_named(name: &str) -> Option<&'static Measure> {
    let descriptions = Preset::ALL.iter().map(|preset| preset.description());
    descriptions
        .flat_map(|description| description.measures.iter().chain(description.by_window))
        .find(|measure| measure.name == name)
}

/// The symbol of the measure with this name, or else the name.
pub(crate) fn symbol(name: &str) -> &str {
    measure_named(name).map_or(name, |measure| measure.symbol)
}
