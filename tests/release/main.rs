//! What users of release 0.1.0 rely on. `README.md` here says what may change, and how.

mod analyze;
mod cohort;
mod command_line;
mod compare;
mod desk;
mod fixtures;
mod library;
mod proto;
mod recordings;
mod reports;
mod screen;
mod snapshot;
mod stored;
mod tolerance;
