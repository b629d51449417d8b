//! Reads results, and keeps of each the little that a cohort needs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Map, Value};

use super::log_curve::{self, LogCurve};
use super::stored::open_text;
use crate::analysis::description::{Description, FittedSeries};
use crate::recording::Label;
use crate::result::{Absent, Analysis, Computed, EpochFlag, Indices, Reason, Source, Spectral, Summary};
use crate::screen::{self, Screened};
use crate::settings::Settings;
use crate::statistics::median;
use crate::{Error, ErrorCode, Result, Warning};

const REMEDY: &str = "cohort takes the output of `eegdfa analyze --format json`, or of `eegdfa screen`";

/// Every result in some files and screening folders.
#[derive(Default)]
pub(crate) struct Results {
    pub(super) recordings: Vec<RecordingFigures>,
    /// The recordings whose analysis failed.
    pub(super) failed: Vec<String>,
    pub(super) warnings: Vec<Warning>,
}

/// What a cohort keeps of one recording's result.
pub(super) struct RecordingFigures {
    pub id: String,
    pub settings: Settings,
    pub source: Source,
    /// The summary's medians, or the medians over channels.
    pub measures: Measures,
    /// For the whole-recording presets, by a name that is the same in every recording.
    pub channels: Vec<(String, Measures)>,
    pub curves: Vec<(&'static str, LogCurve)>,
}

/// Each measure's name, and its value or the reason that it has none.
pub(super) struct Measures(pub Vec<(&'static str, Computed)>);

impl Measures {
    pub fn get(&self, wanted: &str) -> Option<Computed> {
        self.0.iter().find(|(name, _)| *name == wanted).map(|&(_, value)| value)
    }

    /// The median of each measure that any of `all` has.
    pub fn pooled<'a>(all: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let widest = all.clone().max_by_key(|measures| measures.0.len());
        let pool = |&(name, own): &(&'static str, Computed)| {
            (name, median(all.clone().filter_map(|measures| measures.get(name)?.ok())).map_or(own, Ok))
        };
        Self(widest.into_iter().flat_map(|widest| &widest.0).map(pool).collect())
    }
}

impl RecordingFigures {
    /// The same for two analyses of one recording, and for no others. `None` if there are no figures.
    pub fn fingerprint(&self) -> Option<Vec<u64>> {
        let channels = self.channels.iter().flat_map(|(_, measures)| &measures.0);
        let values = self.measures.0.iter().chain(channels).filter_map(|(_, value)| Some(value.ok()?.to_bits()));
        Some(Vec::from_iter(values)).filter(|values| !values.is_empty())
    }
}

impl Results {
    /// Each path is a file of `analyze --format json` lines, or a screening folder.
    pub fn read(paths: &[PathBuf]) -> Result<Self> {
        let mut results = Self::default();
        let mut folders = Vec::new();
        for path in paths {
            let outcome = if path.is_dir() { results.read_folder(path) } else { results.read_lines(path) };
            let name = path.display().to_string();
            outcome.map_err(|error| if error.message.starts_with(&name) { error } else { error.within(&name) })?;
            folders.resize(results.recordings.len(), path.is_dir().then_some(path));
        }
        tell_namesakes_apart(&mut results.recordings, &folders);
        if results.recordings.is_empty() {
            let cause = if results.failed.is_empty() { "the input is empty" } else { "every analysis in it failed" };
            return Err(ErrorCode::InvalidInput.because(format!("there are no results to compare: {cause}")));
        }
        Ok(results)
    }

    fn read_lines(&mut self, path: &Path) -> Result<()> {
        for line in serde_json::Deserializer::from_reader(open_text(path)?).into_iter() {
            self.add(line.map_err(|error| not_results(path, &error))?)?;
        }
        Ok(())
    }

    fn read_folder(&mut self, path: &Path) -> Result<()> {
        if !screen::is_output(path) {
            return Err(ErrorCode::UnsupportedFormat.because(format!("this folder holds no results: {REMEDY}")));
        }
        let output = screen::Output::open(path)?;
        if !output.is_complete() {
            let message = format!("the screening in {} is unfinished, so recordings may be missing", path.display());
            self.warnings.push(Warning::new("unfinished_screening", message));
        }
        self.warnings.extend(output.age_warning()?);
        for screened in output.recordings()? {
            match screened? {
                Screened { outcome: Ok(analysis), .. } => self.add(Line::of(&analysis)?)?,
                Screened { outcome: Err(_), path } => self.failed.push(path),
            }
        }
        Ok(())
    }

    fn add(&mut self, line: Line) -> Result<()> {
        match line.error {
            Some(_) => self.failed.push(line.id),
            None => self.recordings.push(line.into_figures()?),
        }
        Ok(())
    }
}

/// A screening's paths are relative, so two screenings may use one path for different recordings. Those get the
/// name of their screening folder in front.
fn tell_namesakes_apart(recordings: &mut [RecordingFigures], folders: &[Option<&PathBuf>]) {
    let mut figures: BTreeMap<String, BTreeSet<_>> = BTreeMap::new();
    for recording in recordings.iter() {
        figures.entry(recording.id.clone()).or_default().insert(recording.fingerprint());
    }
    for (recording, folder) in recordings.iter_mut().zip(folders) {
        if let Some(folder) = folder.filter(|_| figures[&recording.id].len() > 1) {
            recording.id = folder.join(&recording.id).display().to_string();
        }
    }
}

/// Says where a file stops being results. The parser's own message is left out, since it could quote a patient's
/// details.
fn not_results(path: &Path, error: &serde_json::Error) -> Error {
    match error.line() {
        _ if error.is_io() => ErrorCode::Io.because(error.to_string()),
        line if error.is_eof() => ErrorCode::DamagedFile.because(format!("the result on line {line} is cut short")),
        1 if crate::formats::is_recording(path) => {
            ErrorCode::UnsupportedFormat.because(format!("this is not a file of results: {REMEDY}"))
        }
        line => ErrorCode::UnsupportedFormat.because(format!("line {line} is not a result: {REMEDY}")),
    }
}

/// The fields of an [`Analysis`] that matter here. The rest are skipped as they are read, so a day's epochs take little room.
#[derive(Deserialize)]
struct Line {
    id: String,
    error: Option<serde::de::IgnoredAny>,
    settings: Option<Settings>,
    source: Option<Source>,
    summary: Option<Summary>,
    #[serde(default)]
    epochs: Vec<LineEpoch>,
    #[serde(default)]
    windows: Vec<u32>,
    #[serde(default)]
    channels: Vec<LineChannel>,
}

#[derive(Deserialize)]
struct LineEpoch {
    flags: Vec<EpochFlag>,
    #[serde(default)]
    windows: Vec<u32>,
    channels: Vec<LineCurve>,
}

#[derive(Deserialize)]
struct LineCurve {
    #[serde(default)]
    fluctuation: Vec<f64>,
}

#[derive(Deserialize)]
struct LineChannel {
    name: String,
    #[serde(default)]
    absent: Absent,
    /// The preset's description says which of these are its measures and curves.
    #[serde(flatten)]
    fields: Map<String, Value>,
}

impl Line {
    /// It goes through JSON, so that a screening folder and a file of results are read by the same code.
    fn of(analysis: &Analysis) -> Result<Self> {
        let line = serde_json::to_value(analysis).and_then(serde_json::from_value);
        line.map_err(|error| ErrorCode::Internal.because(error.to_string()))
    }

    fn into_figures(self) -> Result<RecordingFigures> {
        let Some((settings, source)) = self.settings.clone().zip(self.source.clone()) else {
            return Err(ErrorCode::DamagedFile.because(format!("the result of {} lacks its settings", self.id)));
        };
        let description = settings.preset.description();
        if !description.measures.iter().any(|measure| measure.is_compared) {
            let message = format!("cohort compares results of every preset but {}", settings.preset);
            return Err(ErrorCode::InvalidInput.because(message));
        }
        let measured = |channel: &LineChannel| (channel.common_name(), channel.measures(description));
        let channels: Vec<_> = self.channels.iter().map(measured).collect();
        let measures = match &self.summary {
            Some(summary) => medians(summary),
            None => Measures::pooled(channels.iter().map(|(_, measures)| measures)),
        };
        let curves = self.curves(description, source.analysis_rate_hz);
        Ok(RecordingFigures { id: self.id, settings, source, measures, channels, curves })
    }

    /// The mean F(k) of each series, over the channels and the epochs that the summary rests on.
    fn curves(&self, description: &Description, rate_hz: f64) -> Vec<(&'static str, LogCurve)> {
        let all_flagged = self.epochs.iter().all(|epoch| epoch.channels.is_empty() || !epoch.flags.is_empty());
        let used = self.epochs.iter().filter(|epoch| all_flagged || epoch.flags.is_empty());
        let of_epochs = used.flat_map(|epoch| epoch.channels.iter().map(|one| (&epoch.windows, &one.fluctuation)));
        let mut means = vec![(FittedSeries::SIGNAL.name, log_curve::mean_of(of_epochs, rate_hz))];
        for series in description.series() {
            let all = Vec::from_iter(self.channels.iter().map(|channel| channel.numbers(series.field)));
            means.push((series.name, log_curve::mean_of(all.iter().map(|one| (&self.windows, one)), rate_hz)));
        }
        means.retain(|(_, curve)| !curve.is_empty());
        means
    }
}

fn medians(summary: &Summary) -> Measures {
    let spectral = summary.spectral.iter().flat_map(|spectral| Spectral::NAMES.into_iter().zip(spectral.values()));
    let all = Indices::NAMES.into_iter().zip(summary.indices.values()).chain(spectral);
    Measures(all.map(|(name, value)| (name, value.map(|quartiles| quartiles.median))).collect())
}

impl LineChannel {
    /// A name for the channel that other recordings share: `EEG T3-REF` in one is `T7` in another.
    fn common_name(&self) -> String {
        let label = Label::parse(&self.name);
        match (&label.electrode, label.scalp_reference()) {
            (Some(electrode), Some(against)) => format!("{electrode}-{against}"),
            (Some(electrode), None) => electrode.clone(),
            (None, _) => self.name.clone(),
        }
    }

    fn measures(&self, description: &Description) -> Measures {
        let value = |name: &str| {
            let reason = self.absent.get(name).copied().unwrap_or(Reason::TooFewPoints);
            self.fields.get(name).and_then(Value::as_f64).ok_or(reason)
        };
        let compared = description.measures.iter().filter(|measure| measure.is_compared);
        Measures(compared.map(|measure| (measure.name, value(measure.name))).collect())
    }

    fn numbers(&self, field: &str) -> Vec<f64> {
        self.fields.get(field).and_then(|values| Vec::deserialize(values).ok()).unwrap_or_default()
    }
}
