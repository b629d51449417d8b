//! A figure's name, symbol, unit and meaning.

use crate::settings::{PresetOption, Settings};
use crate::text::rounded;

/// One figure that a preset gives.
#[derive(Clone, Copy)]
pub(crate) struct Measure {
    /// In JSON, CSV and FHIR.
    pub name: &'static str,
    /// For people.
    pub symbol: &'static str,
    /// For a table that has no room for the symbol, or that puts the meaning beside it.
    pub short_symbol: &'static str,
    pub unit: Unit,
    pub meaning: &'static str,
    /// The option without which it is not computed.
    pub needs: Option<PresetOption>,
    /// Whether `cohort` compares it between groups.
    pub is_compared: bool,
    /// The series whose F(k) it is the slope of, if it is one.
    pub series: Option<FittedSeries>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unit {
    /// A plain number, such as an exponent.
    One,
    /// A plain number that is 1 at least, and whose small excess over 1 is what matters.
    NearOne,
    Hertz,
    /// The square of the recording's unit.
    Power,
}

/// A series that a preset derives from each channel and fits.
#[derive(Clone, Copy)]
pub(crate) struct FittedSeries {
    /// In a cohort's JSON.
    pub name: &'static str,
    /// The field of a channel's JSON that holds its F(k).
    pub field: &'static str,
    /// In a recording's report, where it follows the preset's other series.
    pub title: &'static str,
    /// In a cohort's report, where it stands alone.
    pub full_title: &'static str,
    /// False for a series of pure numbers, such as signs.
    pub has_recordings_unit: bool,
    /// The slope of ln F against ln k, less the measure.
    pub slope_offset: f64,
}

impl FittedSeries {
    /// The channel itself.
    pub const SIGNAL: Self = Self {
        name: "signal",
        field: "fluctuation",
        title: "the signal",
        full_title: "the signal",
        has_recordings_unit: true,
        slope_offset: 0.0,
    };

    /// The unit of its F(k).
    pub fn fluctuation_unit(&self, recordings_unit: &str, is_integrated: bool) -> String {
        let factors = [self.has_recordings_unit.then_some(recordings_unit), is_integrated.then_some("samples")];
        Vec::from_iter(factors.into_iter().flatten()).join("·")
    }
}

/// What a preset's `fit_range` counts.
#[derive(Clone, Copy)]
pub(crate) enum FitUnit {
    Samples,
    Seconds,
}

impl FitUnit {
    pub fn samples(self, rate_hz: f64) -> f64 {
        match self {
            Self::Samples => 1.0,
            Self::Seconds => rate_hz,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Samples => "samples",
            Self::Seconds => "s",
        }
    }
}

impl Measure {
    /// A measure that is always computed, and that cohorts compare.
    pub const fn new(name: &'static str, symbol: &'static str, unit: Unit, meaning: &'static str) -> Self {
        Self { name, symbol, short_symbol: symbol, unit, meaning, needs: None, is_compared: true, series: None }
    }

    pub const fn shortened_to(self, short_symbol: &'static str) -> Self {
        Self { short_symbol, ..self }
    }

    pub const fn only_with(self, option: PresetOption) -> Self {
        Self { needs: Some(option), ..self }
    }

    pub const fn not_compared(self) -> Self {
        Self { is_compared: false, ..self }
    }

    pub const fn slope_of(self, series: FittedSeries) -> Self {
        Self { series: Some(series), ..self }
    }

    pub fn is_computed_with(&self, settings: &Settings) -> bool {
        self.needs.is_none_or(|needed| settings.options_given().any(|option| option == needed))
    }

    /// Those of `measures` that are computed, where the ones that need an option come last.
    pub fn in_use(measures: &'static [Self], settings: &Settings) -> &'static [Self] {
        &measures[..measures.iter().take_while(|measure| measure.is_computed_with(settings)).count()]
    }

    /// A value, with as many digits as people need of it.
    pub fn written(&self, value: f64) -> String {
        if self.unit == Unit::NearOne { format!("{value:.4}") } else { rounded(value) }
    }
}
