//! From a recording to series that the engine can take.

pub(crate) mod montage;
pub(crate) mod selection;
