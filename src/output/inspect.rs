//! What was read from a file, and which of its channels would be analysed.

use std::collections::BTreeMap;
use std::{fmt, io};

use serde::Serialize;

use crate::Warning;
use crate::prepare::montage;
use crate::prepare::selection::{Referencing, Selection};
use crate::recording::statistics::Statistics;
use crate::recording::{ChannelKind, Header, Label, Run, StageSpan};
use crate::table::Grid;
use crate::text::{counted, for_spreadsheet, for_terminal, rounded, trimmed};

/// More runs than this are counted in the table, and listed only in JSON. About as many as fit on one line.
const LISTED_RUNS: usize = 8;

#[derive(Serialize)]
pub(crate) struct Inspection {
    pub id: String,
    format: String,
    /// Without the gaps.
    duration_s: f64,
    /// `own`, `average` or a channel's name.
    reference: String,
    mains_hz: Option<f64>,
    runs: Vec<Run>,
    stages: Vec<StageSpan>,
    channels: Vec<ChannelRow>,
    pub warnings: Vec<Warning>,
}

#[derive(Serialize)]
struct ChannelRow {
    name: String,
    kind: ChannelKind,
    electrode: Option<String>,
    rate_hz: f64,
    samples: u64,
    unit: String,
    high_pass_hz: Option<f64>,
    low_pass_hz: Option<f64>,
    notch_hz: Option<f64>,
    position: Option<[f64; 3]>,
    chosen: bool,
    /// Why it is not chosen.
    reason: Option<String>,
    #[serde(flatten)]
    statistics: Option<Statistics>,
}

impl Inspection {
    pub fn new(id: String, header: &Header, selection: Selection, statistics: Option<Vec<Statistics>>) -> Self {
        let labels = Label::of_all(&header.channels);
        let net_size = montage::net_size(&labels);
        let mut reasons: BTreeMap<_, _> = selection.left_out.into_iter().collect();
        let rows = header.channels.iter().zip(&labels).enumerate().map(|(index, (channel, label))| {
            let reason = reasons.remove(&index).or_else(|| channel.bad.then(|| "marked bad".to_owned()));
            ChannelRow {
                name: channel.name.clone(),
                kind: label.kind,
                electrode: montage::site(label, net_size).map(str::to_owned),
                rate_hz: channel.rate_hz,
                samples: channel.samples,
                unit: channel.unit.clone(),
                high_pass_hz: channel.high_pass_hz,
                low_pass_hz: channel.low_pass_hz,
                notch_hz: channel.notch_hz,
                position: channel.position,
                chosen: reason.is_none(),
                reason,
                statistics: statistics.as_ref().map(|all| all[index]),
            }
        });
        Self {
            id,
            format: header.format.clone(),
            duration_s: header.duration_s(),
            reference: match selection.reference {
                Referencing::Own => "own".to_owned(),
                Referencing::Average => "average".to_owned(),
                Referencing::Channel(index) => header.channels[index].name.clone(),
            },
            mains_hz: header.mains_hz,
            runs: header.runs.clone(),
            stages: header.stages.clone(),
            channels: rows.collect(),
            warnings: header.warnings.iter().cloned().chain(selection.warnings).collect(),
        }
    }

    /// A row for each channel.
    pub fn write_csv(&self, out: &mut impl io::Write, with_header: bool) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        for (index, row) in self.channels.iter().enumerate() {
            let text = |text: &str| for_spreadsheet(text).into_owned();
            let number = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
            let mut cells = vec![
                ("id", text(&self.id)),
                ("name", text(&row.name)),
                ("kind", row.kind.to_string()),
                ("electrode", text(row.electrode.as_deref().unwrap_or(""))),
                ("rate_hz", row.rate_hz.to_string()),
                ("samples", row.samples.to_string()),
                ("unit", text(&row.unit)),
                ("high_pass_hz", number(row.high_pass_hz)),
                ("low_pass_hz", number(row.low_pass_hz)),
                ("notch_hz", number(row.notch_hz)),
                ("chosen", row.chosen.to_string()),
                ("reason", text(row.reason.as_deref().unwrap_or(""))),
            ];
            if let Some(Statistics { mean, sd, min, max, missing }) = row.statistics {
                cells.extend(["mean", "sd", "min", "max"].into_iter().zip([mean, sd, min, max].map(number)));
                cells.push(("missing", missing.to_string()));
            }
            if with_header && index == 0 {
                csv.write_record(cells.iter().map(|(title, _)| title))?;
            }
            csv.write_record(cells.iter().map(|(_, cell)| cell))?;
        }
        csv.flush()
    }

    fn grid(&self) -> Grid {
        let with_statistics = self.channels.iter().any(|row| row.statistics.is_some());
        let statistics = [">Mean", ">SD", ">Min", ">Max", ">Missing"].into_iter().filter(|_| with_statistics);
        let titles = [">#", "Label", "Kind", "Site", ">Hz", ">Samples", "Unit", "Filters (Hz)"];
        let mut grid = Grid::new(titles.into_iter().chain(statistics).chain(["Analysed"]));
        for (index, row) in self.channels.iter().enumerate() {
            let filters = [("HP", row.high_pass_hz), ("LP", row.low_pass_hz), ("notch", row.notch_hz)];
            let filters: Vec<_> =
                filters.iter().filter_map(|&(name, hz)| Some(format!("{name} {}", trimmed(hz?)))).collect();
            let mut cells = vec![
                (index + 1).to_string(),
                row.name.clone(),
                row.kind.to_string(),
                row.electrode.clone().unwrap_or_default(),
                trimmed(row.rate_hz),
                row.samples.to_string(),
                row.unit.clone(),
                filters.join(", "),
            ];
            if let Some(Statistics { mean, sd, min, max, missing }) = row.statistics {
                cells.extend([mean, sd, min, max].map(|value| value.map_or("-".to_owned(), rounded)));
                cells.push(missing.to_string());
            }
            cells.push(row.reason.as_ref().map_or("yes".to_owned(), |reason| format!("no: {reason}")));
            grid.push(cells);
        }
        grid
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chosen = self.channels.iter().filter(|row| row.chosen).count();
        let signals = counted(self.channels.len(), "signal");
        writeln!(out, "{}: {}, {} s", for_terminal(&self.id), self.format, trimmed(self.duration_s))?;
        writeln!(out, "Analysed: {chosen} of {signals}; reference: {}", for_terminal(&self.reference))?;
        if self.runs.len() > 1 {
            let span = |run: &Run| format!("{}–{} s", trimmed(run.start_s), trimmed(run.start_s + run.duration_s));
            let spans: Vec<_> = self.runs.iter().take(LISTED_RUNS).map(span).collect();
            let more = if self.runs.len() > LISTED_RUNS { ", …" } else { "" };
            writeln!(out, "{} runs between gaps: {}{more}", self.runs.len(), spans.join(", "))?;
        }
        let mut stages = BTreeMap::new();
        self.stages.iter().for_each(|span| *stages.entry(span.stage).or_insert(0.0) += span.duration_s);
        if !stages.is_empty() {
            let totals: Vec<_> =
                stages.iter().map(|(stage, total_s)| format!("{stage} {} s", trimmed(*total_s))).collect();
            writeln!(out, "Sleep stages: {}", totals.join(", "))?;
        }
        if let Some(mains_hz) = self.mains_hz {
            writeln!(out, "Mains: {} Hz", trimmed(mains_hz))?;
        }
        write!(out, "\n{}", self.grid())
    }
}
