//! Options that several commands share.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::overlap::BARE_OVERLAP;
use super::spelling::in_flags;
use super::values::{GivenBand, Powers, band, powers, range, sizes};
use crate::cohort::{Model, Stored};
use crate::engine::DEFAULT_TIMEOUT;
use crate::service::Seconds;
use crate::settings::{Average, Montage, Preset, Reference, Settings};
use crate::{Analyzer, BackendChoice, Engine, ErrorCode, Limits, Result};

/// The part of [`Settings`] that chooses channels, as flags.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct ChannelOptions {
    /// Analyse exactly these channels, whatever their kind
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    channels: Vec<String>,
    /// Leave these channels out
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    exclude: Vec<String>,
    /// Keep only the electrodes of a montage
    #[arg(long)]
    montage: Option<Montage>,
    /// What to subtract from every channel
    #[arg(long, value_name = "auto|average|none|NAME", default_value = "auto")]
    reference: Reference,
}

impl From<ChannelOptions> for Settings {
    fn from(ChannelOptions { channels, exclude, montage, reference }: ChannelOptions) -> Self {
        Self { channels, exclude, montage, reference, ..Self::default() }
    }
}

/// [`Settings`] as flags.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Analysis", about = None, long_about = None)]
pub(super) struct AnalysisOptions {
    /// The method
    #[arg(long, default_value_t)]
    preset: Preset,
    /// Keep F(k), spectra and other curves in the JSON
    #[arg(long)]
    curves: bool,
    /// Skip what comes before this time
    #[arg(long, value_name = "SECONDS")]
    start: Option<f64>,
    /// Analyse this much at most
    #[arg(long, value_name = "SECONDS")]
    duration: Option<f64>,
    #[command(flatten)]
    choice: ChannelOptions,
    /// Remove the mains line and its harmonics
    #[arg(long, value_name = "50|60")]
    notch: Option<f64>,
    /// Window sizes in samples, such as 4,8,16 or 3..500 [default: eight to the octave]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = sizes)]
    windows: Vec<[u32; 2]>,

    /// Length of an epoch [default: 10]
    #[arg(long, value_name = "SECONDS", help_heading = "Two-region presets")]
    epoch: Option<f64>,
    /// Do not resample to 250 Hz; scale the fit ranges in time (long-range too)
    #[arg(long, help_heading = "Two-region presets")]
    native_rate: bool,
    /// Add band powers, their ratios and the brain symmetry index
    #[arg(long, help_heading = "Two-region presets")]
    spectral: bool,

    /// The windows to fit: in seconds for envelope, and otherwise in samples
    #[arg(long, value_name = "LOW,HIGH", value_parser = range, help_heading = "Detrending")]
    fit_range: Option<[f64; 2]>,
    /// Degree of the polynomial removed from each window [default: 1]
    #[arg(long, value_name = "1..3", help_heading = "Detrending")]
    order: Option<u32>,
    /// Share of a window that the next one covers; 0.5 if no value is given [default: 0, envelope 0.5]
    #[arg(long, value_name = "SHARE", num_args = 0..=1, default_missing_value = BARE_OVERLAP, help_heading = "Detrending")]
    overlap: Option<f64>,
    /// Cut windows from the end of the series too
    #[arg(long, help_heading = "Detrending")]
    both_ends: bool,
    /// Fit the series itself, not its cumulative sum
    #[arg(long, help_heading = "Detrending")]
    no_integrate: bool,
    /// How windows are combined [default: rms, envelope mean]
    #[arg(long, help_heading = "Detrending")]
    average: Option<Average>,

    /// A band for envelope: delta, theta, alpha, beta, gamma, or its edges in Hz; repeat it for several [default: 8,13]
    #[arg(long, value_name = "NAME|LOW,HIGH", value_parser = band, help_heading = "Single presets")]
    band: Vec<GivenBand>,
    /// The powers for multifractal, such as -3,0,3 or -5:0.25:5 [default: -5:0.5:5]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = powers, allow_hyphen_values = true, help_heading = "Single presets")]
    q: Vec<Powers>,
    /// Flatten the alpha peak before long-range
    #[arg(long, help_heading = "Single presets")]
    remove_alpha: bool,
    /// Repeat sleep on a shuffled copy of each stage, or multifractal on several of each channel
    #[arg(long, help_heading = "Single presets")]
    surrogate: bool,
    /// How many copies multifractal shuffles; implies --surrogate [default: 20]
    #[arg(long, value_name = "N", help_heading = "Single presets")]
    surrogates: Option<u32>,
    /// The seed of the shuffles [default: 0]
    #[arg(long, value_name = "N", help_heading = "Single presets")]
    seed: Option<u64>,
}

impl AnalysisOptions {
    /// The settings, checked.
    pub fn settings(self, limits: &Limits) -> Result<Settings> {
        limits
            .check_windows(self.windows.iter().map(|[low, high]| (high - low) as usize + 1).sum())
            .map_err(in_flags)?;
        // One band by its edges has a result without a band's name and column.
        let (band_hz, bands) = match self.band[..] {
            [GivenBand { band, is_named: false }] => (Some(band.edges_hz), Vec::new()),
            _ => (None, self.band.iter().map(|given| given.band).collect()),
        };
        let settings = Settings {
            preset: self.preset,
            curves: self.curves,
            start_s: self.start,
            duration_s: self.duration,
            channels: self.choice.channels,
            exclude: self.choice.exclude,
            montage: self.choice.montage,
            reference: self.choice.reference,
            notch_hz: self.notch,
            native_rate: self.native_rate,
            epoch_s: self.epoch,
            spectral: self.spectral,
            windows: self.windows.iter().flat_map(|&[low, high]| low..=high).collect(),
            fit_range: self.fit_range,
            order: self.order,
            overlap: self.overlap,
            both_ends: self.both_ends,
            no_integrate: self.no_integrate,
            average: self.average,
            band_hz,
            remove_alpha: self.remove_alpha,
            surrogate: self.surrogate,
            seed: self.seed,
            bands,
            q: self.q.into_iter().flat_map(|powers| powers.0).collect(),
            surrogates: self.surrogates,
        };
        settings.check(limits).map_err(in_flags)?;
        Ok(settings)
    }
}

pub(super) fn thread_count(asked: Option<NonZeroUsize>) -> usize {
    asked.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
}

/// Where the work runs in this process.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Computing", about = None, long_about = None)]
pub(super) struct ComputeOptions {
    /// Where the fits run
    #[arg(long, env = "EEGDFA_BACKEND", default_value_t)]
    pub backend: BackendChoice,
    /// How long a GPU may be silent before its work goes to the CPU
    #[arg(long, env = "EEGDFA_DEVICE_TIMEOUT", value_name = "SECONDS", default_value_t = Seconds(DEFAULT_TIMEOUT), value_parser = device_timeout)]
    pub device_timeout: Seconds,
    /// Threads to use [default: one per core]
    #[arg(long, env = "EEGDFA_THREADS", value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Score each two-region result with a model from `eegdfa cohort --save-model`
    #[arg(long, env = "EEGDFA_MODEL", value_name = "FILE")]
    pub model: Option<PathBuf>,
}

fn device_timeout(text: &str) -> Result<Seconds, &'static str> {
    Some(text.parse::<Seconds>()?).filter(|timeout| !timeout.0.is_zero()).ok_or("it must be above zero")
}

impl ComputeOptions {
    pub fn threads(&self) -> usize {
        thread_count(self.threads)
    }

    /// Sizes the process's rayon pool. A process calls this once at most.
    pub fn start_threads(&self) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads()).build_global();
        pool.map_err(|error| {
            ErrorCode::Unavailable.because(format!("cannot start {} threads: {error}", self.threads()))
        })
    }

    /// Reads the model and opens the back ends.
    pub fn open(&self, limits: Limits) -> Result<Analyzer> {
        let model = self.model.as_deref().map(Model::read).transpose()?;
        let engine = Engine::with_timeout(self.backend, self.device_timeout.0).map_err(in_flags)?;
        let analyzer = Analyzer::new(engine).with_limits(limits);
        Ok(analyzer.with_scorer(move |analysis| model.iter().for_each(|model| model.apply(analysis))))
    }
}
