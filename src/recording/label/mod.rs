//! What channel labels say: the kind of signal, and the electrodes it was taken between.

mod contacts;
mod electrode;
mod one;
mod set;
mod words;

pub(crate) use one::{Label, VERTEX_REFERENCE};
