//! From a recording to series that the engine can take: channels, epochs, checks, resampling and the reference.

pub(crate) mod band;
pub(crate) mod channels;
pub(crate) mod channels_on_device;
pub(crate) mod epochs;
pub(crate) mod fourier;
pub(crate) mod joint;
pub(crate) mod line_noise;
pub(crate) mod low_spectrum;
pub(crate) mod montage;
pub(crate) mod notch;
pub(crate) mod on_device;
mod quality;
pub(crate) mod rates;
mod reference;
pub(crate) mod resample;
mod scan;
pub(crate) mod selection;
pub(crate) mod series;
pub(crate) mod spectrum;
mod stored;
pub(crate) mod timeline;

pub(crate) use quality::Scaling;
pub(crate) use scan::Flaws;

/// The rate that the papers' window sizes are counted in.
pub(crate) const PAPERS_RATE_HZ: f64 = 250.0;
