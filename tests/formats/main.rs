//! The readers, on files that the tests write themselves.

mod agreement;
mod bids;
mod brainvision;
mod channels;
mod edf;
mod eeglab;
mod egi;
mod inspect;
mod mutation;
mod npy;
mod refusals;
mod stages;
mod support;
mod text;
mod text_timing;
mod wfdb;
mod write;
