//! `manifest.json`: what an output folder holds, and how it was made.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use super::{Folder, Lock, MANIFEST, PartFile};
use crate::formats::ReadOptions;
use crate::screen::names::name_of;
use crate::settings::Settings;
use crate::table::{Level, Row};
use crate::{ErrorCode, Result};

const FORMAT: &str = "eegdfa-screening";
/// The version of the whole layout. Raise it with any change that this version's code would misread.
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(in crate::screen) struct Manifest {
    format: String,
    version: u32,
    /// The version of the program that began the folder. Each result carries its own.
    eegdfa_version: String,
    /// The folder that paths are relative to; none for a list of paths.
    pub input: Option<String>,
    pub settings: Settings,
    reading: Map<String, Value>,
    /// Of the file given as `--model`.
    model_sha256: Option<String>,
    pub columns: ColumnNames,
    /// How the latest run was divided.
    pub shards: u32,
    /// The shards whose latest run went through all their inputs.
    pub finished_shards: BTreeSet<u32>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(in crate::screen) struct ColumnNames {
    pub recordings: Vec<String>,
    epochs: Vec<String>,
    channels: Vec<String>,
}

/// The part of a manifest that no version changes.
#[derive(Deserialize)]
struct Signature {
    format: String,
    version: u32,
}

/// The columns of one run's tables, after those that name the recording.
pub(in crate::screen) struct Schema {
    pub(super) recordings: Row<'static>,
    /// The Parquet tables. A whole-recording preset has none of epochs.
    pub(super) tables: Vec<(PartFile, Level, Row<'static>)>,
}

impl Schema {
    pub fn new(settings: &Settings) -> Self {
        let levels = [(PartFile::Epochs, Level::Epoch), (PartFile::Channels, Level::Channel)];
        let tables = levels.into_iter().map(|(kind, level)| (kind, level, settings.columns(level)));
        let tables = tables.filter(|(.., blank)| !blank.0.is_empty()).collect();
        Self { recordings: settings.columns(Level::Recording), tables }
    }

    fn names(&self) -> ColumnNames {
        let names = |first: &[&'static str], blank: &Row<'_>| -> Vec<String> {
            first.iter().copied().chain(blank.names()).map(str::to_owned).collect()
        };
        let table = |wanted| self.tables.iter().find(|(kind, ..)| *kind == wanted);
        let [epochs, channels] = [PartFile::Epochs, PartFile::Channels]
            .map(|kind| table(kind).map(|(.., blank)| names(&["path"], blank)).unwrap_or_default());
        ColumnNames {
            recordings: names(&["path", "status", "reason", "error_code"], &self.recordings),
            epochs,
            channels,
        }
    }
}

/// Whether `folder` was written by `eegdfa screen`, in any version.
pub(crate) fn is_output(folder: &Path) -> bool {
    read_signed(folder).is_some()
}

fn read_signed(folder: &Path) -> Option<(u32, Vec<u8>)> {
    let path = Some(folder.join(MANIFEST)).filter(|path| path.is_file())?;
    let bytes = std::fs::read(path).ok()?;
    let signature: Signature = serde_json::from_slice(&bytes).ok()?;
    (signature.format == FORMAT).then_some((signature.version, bytes))
}

impl Manifest {
    pub fn new(input: Option<String>, settings: &Settings, reading: &ReadOptions, model: Option<&[u8]>) -> Self {
        let stages = reading.stages.as_ref().map(|path| name_of(&path.canonicalize().unwrap_or_else(|_| path.clone())));
        let reading = fields(&json!({
            "rate_hz": reading.rate_hz,
            "decimal": reading.decimal,
            "blank_is_missing": reading.blank_is_missing,
            "channel_axis": reading.channel_axis,
            "variable": reading.variable,
            "stages": stages,
            "stage_codes": reading.stage_codes,
            "stage_epoch_s": reading.stage_epoch_s,
        }));
        Self {
            format: FORMAT.to_owned(),
            version: VERSION,
            eegdfa_version: crate::VERSION.to_owned(),
            input,
            settings: settings.clone(),
            reading,
            model_sha256: model.map(|model| Sha256::digest(model).iter().map(|byte| format!("{byte:02x}")).collect()),
            columns: Schema::new(settings).names(),
            shards: 1,
            finished_shards: BTreeSet::new(),
        }
    }

    pub fn read(folder: &Folder) -> io::Result<Self> {
        let missing = || io::Error::other(format!("it has no readable {MANIFEST} from `eegdfa screen`"));
        let (version, bytes) = read_signed(&folder.0).ok_or_else(missing)?;
        if version > VERSION {
            return Err(io::Error::other(format!(
                "its layout is version {version}, and this eegdfa knows versions up to {VERSION}: upgrade eegdfa"
            )));
        }
        serde_json::from_slice(&bytes).map_err(|error| super::damaged(&folder.0.join(MANIFEST), error))
    }

    pub(super) fn write(&self, folder: &Folder, lock: &Lock) -> io::Result<()> {
        folder.replace(MANIFEST, lock, |out| writeln!(out, "{}", serde_json::to_string_pretty(self)?))
    }

    pub fn is_complete(&self) -> bool {
        self.finished_shards.len() == self.shards as usize
    }

    /// Refuses a run whose results would not be comparable with those that are stored.
    pub(super) fn admit(&self, run: &Self, folder: &Folder) -> Result<()> {
        let refuse = |what: String| {
            let message = format!("{} was screened {what}, or choose another --out", folder.0.display());
            Err(ErrorCode::InvalidSettings.because(message))
        };
        let options = |manifest: &Self| {
            let model = ("model_sha256".to_owned(), json!(manifest.model_sha256));
            fields(&manifest.settings).into_iter().chain(manifest.reading.clone()).chain([model])
        };
        let [stored, wanted]: [Map<_, _>; 2] = [self, run].map(|manifest| options(manifest).collect());
        // A setting that is not set may be left out of either.
        let dropped = stored.keys().filter(|name| !wanted.contains_key(*name)).map(|name| (name.clone(), Value::Null));
        let shown = |value: &Value| if value.is_null() { "not set".to_owned() } else { value.to_string() };
        let differences: Vec<_> = options(run)
            .chain(dropped)
            .filter_map(|(name, now)| {
                let then = stored.get(&name).unwrap_or(&Value::Null);
                (*then != now).then(|| format!("{name} was {} and is now {}", shown(then), shown(&now)))
            })
            .collect();
        if !differences.is_empty() {
            return refuse(format!("with other settings ({}): repeat those", differences.join("; ")));
        }
        if self.columns != run.columns {
            return refuse(format!("by eegdfa {}, which has other columns: go on with that", self.eegdfa_version));
        }
        Ok(())
    }
}

fn fields(value: &impl Serialize) -> Map<String, Value> {
    match serde_json::to_value(value) {
        Ok(Value::Object(fields)) => fields,
        _ => Map::new(),
    }
}
