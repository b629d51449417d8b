//! What the whole-recording presets share.

mod channels;
mod curve;
mod on_device;
mod spectra;
mod sums;

pub(super) use channels::{ChannelTask, WholeAnalysis};
pub(crate) use channels::{SAMPLES_AT_ONCE, SAMPLES_READ_AHEAD};
pub(super) use curve::WindowRequest;
pub(crate) use curve::{CurveFitter, FittedCurve, SIZE_SLACK};
pub(super) use spectra::{SEGMENT_LENGTHS, spectrum, spectrum_curve};
pub(super) use sums::WindowSums;
