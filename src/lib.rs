//! Detrended fluctuation analysis of EEG, on the GPU and with SIMD.
//!
//! ```
//! use eegdfa::settings::Settings;
//! use eegdfa::{Analyzer, BackendChoice, Engine};
//!
//! // `eegdfa::formats::open` reads a recording from a file.
//! let recording = eegdfa::synthetic::recording(19, 250.0, 30.0, 1);
//! let analyzer = Analyzer::new(Engine::new(BackendChoice::Cpu)?);
//! let analysis = analyzer.analyze("example", &recording, &Settings::default())?;
//! assert_eq!(analysis.two_region().map(|figures| figures.epochs.len()), Some(3));
//! # Ok::<(), eegdfa::Error>(())
//! ```
//!
//! The documented items are the stable API. Hidden modules serve the command, the tests and the benchmarks.

#[macro_use]
mod named;

mod analysis;
mod bench;
#[doc(hidden)]
pub mod cli;
mod cohort;
#[doc(hidden)]
pub mod engine;
mod error;
pub mod formats;
mod limits;
mod output;
mod prepare;
pub mod recording;
mod report;
pub mod result;
mod screen;
#[doc(hidden)]
pub mod service;
pub mod settings;
mod simd;
#[doc(hidden)]
pub mod synthetic;

pub use analysis::Analyzer;
pub use engine::{BackendChoice, BackendKind, Engine};
pub use error::{Error, ErrorCode, Result, Warning};
pub use limits::Limits;

/// The version that results carry.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
