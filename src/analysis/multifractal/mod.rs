//! `multifractal` (Kantelhardt et al. 2002): how the exponent depends on the power that windows are weighted with.

mod description;
mod presentation;
mod run;
mod spectrum;
mod surrogates;

pub(super) use description::DESCRIPTION;
