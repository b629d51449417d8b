//! Detrended fluctuation analysis of EEG, on the GPU and with SIMD.
//!
//! [`dfa`] and [`fluctuation`] take any slice of numbers. An [`Analyzer`] takes a recording, and knows EEG:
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
//! | Feature | Adds |
//! |---|---|
//! | `formats` | The file readers |
//! | `gpu` | The shaders |
//! | `grpc` | The server and its client |
//! | `cli` | The command, with screening, cohorts and reports |
//!
//! All are on by default. Without them the crate is the numerical core.
//!
//! The documented items are the stable API. Hidden modules serve the command, the tests and the benchmarks.

// Much of the core has its only callers in the command or the server.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[macro_use]
mod named;

mod analysis;
#[doc(hidden)]
pub mod engine;
mod error;
mod limits;
mod prepare;
pub mod recording;
pub mod result;
pub mod settings;
mod simd;
mod slices;
mod spelling;
mod statistics;
#[doc(hidden)]
pub mod synthetic;
mod table;
mod text;
mod timing;

#[cfg(feature = "formats")]
pub mod formats;

#[cfg(feature = "grpc")]
mod fhir;
#[cfg(feature = "grpc")]
#[doc(hidden)]
pub mod service;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod bench;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod cohort;
#[cfg(feature = "cli")]
mod output;
#[cfg(feature = "cli")]
mod report;
#[cfg(feature = "cli")]
mod screen;

pub use analysis::Analyzer;
pub use engine::{BackendChoice, BackendKind, Engine};
pub use error::{Error, ErrorCode, Result, Warning};
pub use limits::Limits;
pub use slices::{DfaOptions, Fluctuation, dfa, fluctuation};

/// A blocking client of `eegdfa serve`.
#[cfg(feature = "grpc")]
pub mod client {
    #[doc(inline)]
    pub use crate::service::{Client, ClientOptions, Priority, Seconds};
}

/// The version that results carry.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
