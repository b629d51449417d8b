//! How measures are written for people.

use super::text::rounded;
use crate::result::{Indices, Spectral};

/// In the order of [`Indices::NAMES`].
pub(crate) const INDEX_SYMBOLS: [&str; 11] = ["⟨α1⟩", "⟨α2⟩", "M2(α1)", "M2(α2)", "μ1", "μ2", "η", "ν", "R", "S", "T"];
/// In the order of [`Spectral::NAMES`].
const SPECTRAL_SYMBOLS: [&str; 7] = ["δ power", "θ power", "α power", "β power", "PRI", "DAR", "BSI"];
const OTHERS: [(&str, &str); 12] = [
    ("alpha", "α"),
    ("theta", "θ"),
    ("theta_increment", "θ(dY)"),
    ("theta_magnitude", "θ(|dY|)"),
    ("theta_sign", "θ(sgn dY)"),
    ("gamma", "γ"),
    ("spectrum_slope", "Spectral slope"),
    ("alpha_peak_hz", "Alpha peak (Hz)"),
    ("q_gaussian_q", "q of the q-Gaussian"),
    ("q_exponential_q", "q of the q-exponential"),
    ("p0_slope", "Slope of ln P(0, s)"),
    ("collapse_distance", "Largest distance between scales"),
];

/// A value of the measure with this symbol. What M2 has to say is in its small excess over 1.
pub(crate) fn written(symbol: &str, value: f64) -> String {
    if symbol.starts_with("M2") { format!("{value:.4}") } else { rounded(value) }
}

/// The symbol of the measure with this name in JSON, or else the name.
pub(crate) fn symbol(name: &str) -> &str {
    let mut all = Indices::NAMES
        .into_iter()
        .zip(INDEX_SYMBOLS)
        .chain(Spectral::NAMES.into_iter().zip(SPECTRAL_SYMBOLS))
        .chain(OTHERS);
    all.find(|&(own, _)| own == name).map_or(name, |(_, symbol)| symbol)
}
