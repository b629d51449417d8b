//! The figures across channels, and those of one channel.

use crate::analysis::description::{Measure, Unit};
use crate::result::{Indices, Spectral};
use crate::settings::PresetOption;

const fn conventional(name: &'static str, symbol: &'static str, unit: Unit, meaning: &'static str) -> Measure {
    Measure::new(name, symbol, unit, meaning).only_with(PresetOption::Spectral)
}

/// The fields of [`Indices`], then those of [`Spectral`].
pub(super) static MEASURES: [Measure; Indices::NAMES.len() + Spectral::NAMES.len()] = [
    Measure::new("mean_alpha1", "⟨α1⟩", Unit::One, "mean exponent"),
    Measure::new("mean_alpha2", "⟨α2⟩", Unit::One, "mean exponent"),
    Measure::new("m2_alpha1", "M2(α1)", Unit::NearOne, "spread of α1 over the scalp (1 = none)"),
    Measure::new("m2_alpha2", "M2(α2)", Unit::NearOne, "spread of α2 over the scalp (1 = none)"),
    Measure::new("mu1", "μ1", Unit::One, "growth of the high moments of α1"),
    Measure::new("mu2", "μ2", Unit::One, "growth of the high moments of α2"),
    Measure::new("eta", "η", Unit::One, "μ2/μ1"),
    Measure::new("nu", "ν", Unit::One, "growth of the high moments of α2/α1"),
    Measure::new("r", "R", Unit::One, "weighted means"),
    Measure::new("s", "S", Unit::One, "weighted spreads"),
    Measure::new("t", "T", Unit::One, "weighted μ1 and μ2"),
    conventional("delta_power", "δ power", Unit::Power, "power, 1–4 Hz").shortened_to("δ"),
    conventional("theta_power", "θ power", Unit::Power, "power, 4–8 Hz").shortened_to("θ"),
    conventional("alpha_power", "α power", Unit::Power, "power, 8–13 Hz").shortened_to("α"),
    conventional("beta_power", "β power", Unit::Power, "power, 13–30 Hz").shortened_to("β"),
    conventional("power_ratio_index", "PRI", Unit::One, "power ratio index, (δ+θ)/(α+β)"),
    conventional("delta_alpha_ratio", "DAR", Unit::One, "δ/α"),
    conventional("brain_symmetry_index", "BSI", Unit::One, "pairwise brain symmetry index"),
];

pub(super) static INDICES: &[Measure] = MEASURES.split_at(Indices::NAMES.len()).0;
pub(super) static SPECTRAL: &[Measure] = MEASURES.split_at(Indices::NAMES.len()).1;

/// FHIR shows these under their names.
pub(super) static CHANNEL_EXPONENTS: [Measure; 2] = [
    Measure::new("alpha1", "alpha1", Unit::One, "the exponent over short windows"),
    Measure::new("alpha2", "alpha2", Unit::One, "the exponent over long windows"),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_measures_are_in_the_order_of_the_results_fields() {
        let names = MEASURES.iter().map(|measure| measure.name);
        assert!(names.eq(Indices::NAMES.into_iter().chain(Spectral::NAMES)));
    }
}
