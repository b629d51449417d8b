//! `long-range` (Pan et al. 2004): exponents of a signal, its increments, their magnitude and their sign.

mod alpha_peak;
mod autocorrelation;
mod channel;
mod description;

pub(super) use description::DESCRIPTION;
