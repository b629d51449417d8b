//! The readers, on files that the tests write themselves.

mod agreement;
mod bids;
mod brainvision;
mod breaks;
#[cfg(feature = "cli")]
mod channels;
#[cfg(feature = "cli")]
mod command;
mod edf;
mod eeglab;
mod egi;
#[cfg(feature = "cli")]
mod exponents;
#[cfg(feature = "cli")]
mod inspect;
mod mutation;
mod npy;
mod refusals;
mod stages;
mod stated;
mod support;
mod text;
mod text_layouts;
mod text_timing;
mod wfdb;
mod write;
