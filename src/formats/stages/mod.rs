//! Sleep stages.

mod marks;

pub(super) use marks::{Mark, spans};
