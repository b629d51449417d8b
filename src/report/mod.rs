//! Results as one self-contained HTML page: one module for each kind of report, on a small layer of SVG plots.

mod bands;
mod cohort;
mod cross_correlation;
mod curves;
mod markup;
mod multifractal;
mod page;
mod per_channel;
mod plot;
mod recording;
mod recording_page;
mod scalp;
mod screening;
mod sleep;
mod two_region;

pub(crate) use cohort::page as cohort;
pub(crate) use recording::Subject;
pub(crate) use recording_page::page as recording;
pub(crate) use screening::page as screening;
