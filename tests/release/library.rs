//! The documented Rust API. This file stops compiling when a released item, field, variant or trait goes or changes.
//!
//! It is the only one here that uses the library.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::fs::File;
use std::hash::Hash;
use std::ops::Range;
use std::path::{Path, PathBuf};

use eegdfa::formats::{DecimalMark, ReadOptions, StageCodes};
use eegdfa::recording::{
    Channel, ChannelKind, Header, MemoryRecording, Recording, Run, SampleBuffer, Samples, Stage, StageSpan,
};
use eegdfa::result::*;
pub use eegdfa::service::proto::DESCRIPTORS;
use eegdfa::settings::{Average, Montage, Preset, Reference, Settings};
use eegdfa::{Analyzer, BackendChoice, BackendKind, Engine, Error, ErrorCode, Limits, Result, Warning};
use serde::Serialize;
use serde::de::DeserializeOwned;

macro_rules! implement {
    ($bound:path: $($type:ty),+) => {
        const _: fn() = || {
            fn implements<T: $bound>() {}
            $(implements::<$type>();)+
        };
    };
}

macro_rules! fields {
    ($($type:ty { $($($field:ident),+: $kind:ty;)+ })+) => {
        $($($(const _: fn($type) -> $kind = |value| value.$field;)+)+)+
    };
}

/// Each variant keeps its name in JSON and on the command line too.
macro_rules! named {
    ($($type:ident { $($variant:ident $name:literal),+ })+) => {
        implement!(Named: $($type),+);
        #[test]
        fn variants_keep_their_names() {
            $($(
                assert_eq!($type::$variant.name(), $name);
                assert_eq!($type::$variant.to_string(), $name);
                assert_eq!($type::from_name($name), Some($type::$variant));
                assert_eq!(serde_json::to_value($type::$variant).unwrap(), $name);
                assert!($type::ALL.contains(&$type::$variant));
            )+)+
        }
    };
}

trait Shared: Clone + Send + Sync {}
impl<T: Clone + Send + Sync> Shared for T {}
trait Plain: Shared + Debug + PartialEq {}
impl<T: Shared + Debug + PartialEq> Plain for T {}
trait Stored: Plain + Serialize + DeserializeOwned {}
impl<T: Plain + Serialize + DeserializeOwned> Stored for T {}
trait Named: Stored + Copy + Ord + Hash + Display + clap::ValueEnum {}
impl<T: Stored + Copy + Ord + Hash + Display + clap::ValueEnum> Named for T {}

named! {
    Average { Rms "rms", Mean "mean" }
    BackendChoice { Auto "auto", Cpu "cpu", Gpu "gpu" }
    BackendKind { Cpu "cpu", Gpu "gpu", Mixed "mixed" }
    ChannelKind {
        Unknown "unknown", Eeg "eeg", Reference "reference", Eog "eog", Ecg "ecg", Emg "emg",
        Respiration "respiration", Trigger "trigger", Other "other"
    }
    DecimalMark { Point "point", Comma "comma" }
    Distribution { QGaussian "q_gaussian", QExponential "q_exponential" }
    EpochFlag { Artefact "artefact" }
    ErrorCode {
        Io "io", UnsupportedFormat "unsupported_format", DamagedFile "damaged_file", AmbiguousInput "ambiguous_input",
        InvalidInput "invalid_input", InvalidSettings "invalid_settings", NoChannels "no_channels",
        TooShort "too_short", LimitExceeded "limit_exceeded", Unavailable "unavailable",
        Unauthenticated "unauthenticated", Cancelled "cancelled", Internal "internal"
    }
    Montage { TenTwenty "10-20" }
    Preset {
        TwoRegion "two-region", TwoRegion2005 "two-region-2005", LongRange "long-range", Sleep "sleep",
        Classic "classic", Envelope "envelope"
    }
    Reason {
        MissingSamples "missing_samples", Flat "flat", Clipped "clipped", MarkedBad "marked_bad",
        ReferenceUnusable "reference_unusable", NoFluctuation "no_fluctuation", NoCrossover "no_crossover",
        TooFewChannels "too_few_channels", NotPositive "not_positive", DivisionByZero "division_by_zero",
        TooFewPoints "too_few_points", NoMirrorPairs "no_mirror_pairs", NoPeak "no_peak",
        NoConvergence "no_convergence"
    }
    Stage { Wake "W", N1 "N1", N2 "N2", N3 "N3", N4 "N4", Rem "R" }
    StageCodes { Aasm "aasm", Rk "rk" }
}

implement!(Shared: Analyzer, Engine, MemoryRecording, ReadOptions);
implement!(Debug: MemoryRecording, ReadOptions);
implement!(Plain: Channel, Header, Limits, SampleBuffer, Samples<'static>);
implement!(Stored: Analysis, ChannelMeans, Classic, ClassicChannel, Curve, Epoch, EpochChannel, Error, Excluded);
implement!(Stored: Figures, Fit, Increments, Indices, Indices<Quartiles>, LeftOut, LongRange, LongRangeChannel);
implement!(Stored: ModelScores, Moments, QExponential, QGaussian, Quartiles, Reference, Run, Scale, Settings, Sleep);
implement!(Stored: SleepChannel, SleepStage, Source, Spectral, Spectral<Quartiles>, StageSpan, StageSummary, Summary);
implement!(Stored: Timing, TwoRegion, Warning);
implement!(Copy: Fit, Limits, QExponential, QGaussian, Quartiles, Run, Samples<'static>, StageSpan, Timing);
implement!(Default: Average, BackendChoice, Channel, ChannelKind, Curve, Header, Limits, Moments, Preset);
implement!(Default: ReadOptions, Reference, Settings, Source, Timing);
implement!(Eq: Error, Reference, Warning);
implement!(std::error::Error: Error);
implement!(From<std::io::Error>: Error);
implement!(From<String>: Reference);
implement!(From<Reference>: String);
implement!(Recording: MemoryRecording, OwnRecording);
implement!(clap::Args: Limits, ReadOptions);

/// A caller's implementation, which a new required method would break.
struct OwnRecording(Header);

impl Recording for OwnRecording {
    fn header(&self) -> &Header {
        &self.0
    }

    fn read(&self, _: &[usize], _: Range<u64>, _: &mut dyn FnMut(usize, Samples<'_>)) -> Result<()> {
        Ok(())
    }
}

type Opened = Result<Box<dyn Recording>>;

const _: [&str; 2] = [eegdfa::VERSION, Channel::MICROVOLT];
const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;
const _: fn(Result<u8, u8>) -> std::result::Result<u8, u8> = |result| result;
const _: fn(Absent) -> BTreeMap<String, Reason> = |absent| absent;
const _: fn(Header) -> OwnRecording = OwnRecording;

const _: fn(Engine) -> Analyzer = Analyzer::new;
const _: fn(Analyzer, Limits) -> Analyzer = Analyzer::with_limits;
const _: fn(&Analyzer, &str, &dyn Recording, &Settings) -> Result<Analysis> = Analyzer::analyze;
const _: fn(BackendChoice) -> Result<Engine> = Engine::new;
const _: fn(&Engine) -> BackendKind = Engine::backend;
const _: fn(ErrorCode, String) -> Error = ErrorCode::because;
const _: fn(ErrorCode, &'static str) -> Error = ErrorCode::because;
const _: fn(&Path, &ReadOptions) -> Opened = eegdfa::formats::open;
const _: fn(File, &Limits) -> Opened = eegdfa::formats::open_upload;
const _: fn(&ReadOptions) -> Result<()> = ReadOptions::check;
const _: fn(&str, f64, u64) -> Channel = Channel::new;
const _: fn(Channel, f64, f64, &str) -> Channel = Channel::calibrated;
const _: fn(&Channel) -> bool = Channel::is_voltage;
const _: fn(&str, Vec<Channel>) -> Header = Header::continuous;
const _: fn(&Header) -> f64 = Header::duration_s;
const _: fn(Header, Vec<SampleBuffer>) -> Result<MemoryRecording> = MemoryRecording::new;
const _: fn(&SampleBuffer) -> Samples<'_> = SampleBuffer::as_samples;
const _: fn(&Samples<'static>) -> usize = Samples::len;
const _: fn(&Samples<'static>) -> bool = Samples::is_empty;
const _: fn(&Samples<'static>, &mut Vec<f64>) = Samples::widen_into;
const _: fn(&Analysis) -> Option<&TwoRegion> = Analysis::two_region;
const _: fn(Preset) -> bool = Preset::has_epochs;
const _: fn(Preset) -> Settings = Settings::new;
const _: fn(&Settings, &Limits) -> Result<()> = Settings::check;

const _: [Reference; 3] = [Reference::Auto, Reference::Average, Reference::None];
const _: fn(String) -> Reference = Reference::Channel;
const _: [fn(Box<TwoRegion>) -> Figures; 2] = [Figures::TwoRegion, Figures::TwoRegion2005];
const _: [fn(Classic) -> Figures; 2] = [Figures::Classic, Figures::Envelope];
const _: fn(LongRange) -> Figures = Figures::LongRange;
const _: fn(Sleep) -> Figures = Figures::Sleep;

// These four are exhaustive, so a new field or variant breaks a caller too.
const _: Run = Run { start_s: 0f64, duration_s: 0f64 };
const _: StageSpan = StageSpan { start_s: 0f64, duration_s: 0f64, stage: Stage::Wake };
const _: fn(&SampleBuffer) -> Samples<'_> = |buffer| match buffer {
    SampleBuffer::I16(values) => Samples::I16(Vec::<i16>::as_slice(values)),
    SampleBuffer::I32(values) => Samples::I32(Vec::<i32>::as_slice(values)),
    SampleBuffer::F32(values) => Samples::F32(Vec::<f32>::as_slice(values)),
    SampleBuffer::F64(values) => Samples::F64(Vec::<f64>::as_slice(values)),
};
const _: fn(Samples<'_>) = |(Samples::I16(_) | Samples::I32(_) | Samples::F32(_) | Samples::F64(_))| {};

fields! {
    Error { code: ErrorCode; message: String; }
    Warning { code, message: String; }
    Limits { max_channels, max_windows: usize; max_rate_hz: f64; }
    Settings {
        preset: Preset;
        curves, native_rate, spectral, both_ends, no_integrate, remove_alpha, surrogate: bool;
        start_s, duration_s, notch_hz, epoch_s, overlap: Option<f64>;
        channels, exclude: Vec<String>;
        montage: Option<Montage>;
        reference: Reference;
        windows: Vec<u32>;
        fit_range, band_hz: Option<[f64; 2]>;
        order: Option<u32>;
        average: Option<Average>;
        seed: Option<u64>;
    }
    ReadOptions {
        rate_hz, stage_epoch_s: Option<f64>;
        decimal: Option<DecimalMark>;
        blank_is_missing: bool;
        channel_axis: Option<usize>;
        stages: Option<PathBuf>;
        stage_codes: Option<StageCodes>;
        limits: Limits;
    }
    Header {
        format: String;
        channels: Vec<Channel>;
        runs: Vec<Run>;
        stages: Vec<StageSpan>;
        mains_hz: Option<f64>;
        warnings: Vec<Warning>;
    }
    Channel {
        name, unit: String;
        kind: ChannelKind;
        rate_hz, gain, offset: f64;
        samples: u64;
        digital_range: Option<[f64; 2]>;
        high_pass_hz, low_pass_hz, notch_hz: Option<f64>;
        bad: bool;
        position: Option<[f64; 3]>;
    }
    Analysis {
        id, version: String;
        backend: BackendKind;
        settings: Settings;
        source: Source;
        left_out: Vec<LeftOut>;
        warnings: Vec<Warning>;
        timing: Timing;
        model: Option<ModelScores>;
        figures: Figures;
    }
    Source {
        format, unit: String;
        rate_hz, analysis_rate_hz, duration_s: f64;
        channels: u32;
        high_pass_hz, low_pass_hz, notch_hz: Option<f64>;
    }
    LeftOut { name, reason: String; index: u32; }
    Excluded { name: String; index: u32; reason: Reason; }
    Timing { queue_ms, compute_ms: f64; batch_size: u32; }
    Fit { intercept, standard_error, r_squared: f64; }
    ModelScores {
        control_group, case_group: String;
        means, second_moments, high_moments, eta_nu: Option<f64>;
        inside_wedge: Option<bool>;
        absent: Absent;
    }
    TwoRegion { epochs: Vec<Epoch>; summary: Summary; }
    Epoch {
        start_s: f64;
        stage: Option<Stage>;
        flags: Vec<EpochFlag>;
        windows: Vec<u32>;
        channels: Vec<EpochChannel>;
        excluded: Vec<Excluded>;
        indices: Indices;
        moments: Moments;
        spectral: Option<Box<Spectral>>;
    }
    EpochChannel {
        name: String;
        index: u32;
        alpha1, alpha2: f64;
        beta, ln_kappa, crossover_hz: Option<f64>;
        alpha1_fit, alpha2_fit: Fit;
        fluctuation: Vec<f64>;
        absent: Absent;
    }
    Moments { alpha1, alpha2, beta: Vec<f64>; absent: Absent; }
    Quartiles { median, q1, q3: f64; count: u32; }
    Summary {
        epochs, flagged_epochs, used_epochs: u32;
        indices: Indices<Quartiles>;
        spectral: Option<Spectral<Quartiles>>;
        channels: Vec<ChannelMeans>;
        stages: Vec<StageSummary>;
    }
    ChannelMeans { name: String; index, used_epochs: u32; alpha1, alpha2: Option<f64>; absent: Absent; }
    StageSummary { stage: Stage; epochs, flagged_epochs, used_epochs: u32; indices: Indices<Quartiles>; }
    Indices { mean_alpha1, mean_alpha2, m2_alpha1, m2_alpha2, mu1, mu2, eta, nu, r, s, t: Option<f64>; absent: Absent; }
    Indices<Quartiles> { mean_alpha1: Option<Quartiles>; }
    Spectral {
        delta_power, theta_power, alpha_power, beta_power, power_ratio_index, delta_alpha_ratio, brain_symmetry_index:
        Option<f64>;
        absent: Absent;
    }
    Spectral<Quartiles> { delta_power: Option<Quartiles>; }
    Curve { x, y: Vec<f64>; }
    Classic { windows: Vec<u32>; channels: Vec<ClassicChannel>; excluded: Vec<Excluded>; }
    ClassicChannel {
        name: String;
        index: u32;
        alpha: Option<f64>;
        alpha_fit: Option<Fit>;
        fluctuation: Vec<f64>;
        spectrum: Option<Curve>;
        absent: Absent;
    }
    LongRange { windows: Vec<u32>; channels: Vec<LongRangeChannel>; excluded: Vec<Excluded>; }
    LongRangeChannel {
        name: String;
        index: u32;
        theta, theta_increment, theta_magnitude, theta_sign, gamma, spectrum_slope, alpha_peak_hz: Option<f64>;
        theta_fit, theta_increment_fit, theta_magnitude_fit, theta_sign_fit, gamma_fit, spectrum_slope_fit: Option<Fit>;
        fluctuation, fluctuation_increment, fluctuation_magnitude, fluctuation_sign: Vec<f64>;
        spectrum, autocorrelation: Option<Curve>;
        absent: Absent;
    }
    Sleep { density_bins: Vec<f64>; channels: Vec<SleepChannel>; excluded: Vec<Excluded>; }
    SleepChannel { name: String; index: u32; stages: Vec<SleepStage>; }
    SleepStage { stage: String; samples: u64; increments: Increments; surrogate: Option<Increments>; }
    Increments {
        scales: Vec<Scale>;
        p0_slope, collapse_distance: Option<f64>;
        p0_slope_fit: Option<Fit>;
        absent: Absent;
    }
    Scale {
        scale: u32;
        count: u64;
        sigma, p0: Option<f64>;
        density: Vec<f64>;
        q_gaussian: Option<QGaussian>;
        q_exponential: Option<QExponential>;
        better_fit: Option<Distribution>;
        absent: Absent;
    }
    QGaussian { q, beta, log_likelihood: f64; levy_range: bool; }
    QExponential { q, tau, log_likelihood: f64; }
}
