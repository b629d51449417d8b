//! The readers, on files that the tests write themselves.

mod agreement;
mod archives;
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
mod fif;
mod gzip;
#[cfg(feature = "cli")]
mod inspect;
mod matrix;
mod mutation;
mod nihon_kohden;
mod npy;
mod persyst;
mod refusals;
mod stages;
mod stated;
mod support;
mod text;
mod text_layouts;
mod text_timing;
mod wfdb;
mod write;
