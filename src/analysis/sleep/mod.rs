//! `sleep` (Cai et al. 2007): the distributions of detrended increments, by sleep stage and scale.

mod description;
mod detrended;
mod increments;
mod presentation;
mod shuffle;
mod stages;
mod tsallis;

pub(super) use description::DESCRIPTION;
