//! `two-region` and `two-region-2005`: two exponents per channel and their moments across channels, epoch by epoch.

mod dealing;
mod description;
mod epoch;
mod exponents;
mod measures;
mod moments;
mod on_device;
mod presentation;
mod session;
mod sliding;
mod spectral;
mod summary;
pub(crate) mod tables;

pub(super) use description::{OF_2002, OF_2005};
pub(crate) use exponents::{DEFAULT_EPOCH_S, fit_ranges};
pub(crate) use presentation::epoch_readings;
pub(crate) use session::EpochSession;
pub(crate) use sliding::{Preamble, SlidingWindow, Update};
