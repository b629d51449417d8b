//! CSV, TSV and plain columns: a row for each sample, for each channel, or for each channel and sample.

mod body;
mod cells;
mod column;
mod content;
mod decimal;
mod dialect;
mod jumps;
mod layout;
mod long_form;
mod numbers;
mod plain;
mod preamble;
mod table;
#[cfg(test)]
mod tests;
mod timing;
mod titles;
mod transposed;

use body::RowReader;
use cells::Cells;
use dialect::Dialect;
use layout::Layout;
use long_form::LongForm;
pub(super) use numbers::value;
use plain::PlainRows;
pub(super) use table::read_rows;
pub use table::{Table, read_table};
use timing::Timing;
use transposed::ChannelRows;

use super::errors::ambiguous;
use super::format::{Format, Open, Signature, Verdict};
use super::lines::Lines;
use super::open_file::{OpenFile, runs};
use super::options::{DecimalMark, ReadOptions};
use super::store::Source;
use crate::recording::{Channel, ChannelKind, Header, Label};
use crate::{Error, ErrorCode, Limits, Result, Warning};

pub(super) const FORMAT: Format = Format {
    names: &["text with a row for each sample"],
    signature: Signature::LastResort(|head| head.has_lines() || head.text.as_deref().is_some_and(is_row_of_numbers)),
    extensions: &["csv", "tsv", "txt", "asc", "mul"],
    without_signature: |_| Verdict::Undecided,
    parts: None,
    companions: |_| Vec::new(),
    stands_for_recording: |path| super::gzip::start(path).is_ok_and(|source| looks_like_recording(&source)),
    upload: None,
    open: Open::Content(|content, options| open(&content.source, options)),
};

/// Rates that differ by less than this share agree, since a device's clock and rounded times are that far off.
const RATE_TOLERANCE: f64 = 0.02;

/// A channel's row is longer than the start of a file that detection sees.
fn is_row_of_numbers(text: &str) -> bool {
    let cells = || text.split([',', ';', '|', '\t', ' ', '"']).filter(|cell| !cell.is_empty());
    cells().filter(|cell| numbers::is_number(cell)).count() * 2 > cells().count().max(1)
}

fn open(source: &Source, options: &ReadOptions) -> Result<OpenFile> {
    let Some(rows) = ChannelRows::find(source, options)? else { return open_columns(source, options) };
    let mut opened =
        open_columns(&rows.turned()?, options).map_err(|error| error.within("with its rows as columns"))?;
    if !rows.is_certain {
        let message = "each row is read as a channel, since the rows are long and few; --channel-axis settles it";
        opened.header.warnings.push(Warning::new("channels_in_rows", message));
    }
    Ok(opened)
}

fn open_columns(source: &Source, options: &ReadOptions) -> Result<OpenFile> {
    let dialect = Dialect::detect(source, options.decimal)?;
    let layout = Layout::detect(&dialect, &options.limits)?;
    let signals = layout.signals();
    if signals.is_empty() {
        return Err(ErrorCode::NoChannels.because("every column is a time, an index or a label"));
    }
    options.limits.check_channels(signals.len())?;
    if options.rate_hz.or(layout.rate_hz).is_none() && layout.time().is_none() {
        return Err(no_rate(None));
    }
    let columns: Vec<_> = signals.iter().copied().chain(layout.time()).collect();
    let mark = options.decimal.map_or_else(|| dialect.decimal_mark(&signals, layout.first_line), Ok)?;
    if let Some(form) = LongForm::find(&dialect, &layout)? {
        return open_long_form(&form, Cells::new(Lines::new(source)?, dialect.separator), &layout, mark, options);
    }
    let reader = RowReader { layout: &layout, columns: &columns, mark, blank_is_missing: options.blank_is_missing };
    let plain = PlainRows::new(&layout, dialect.separator, mark);
    let cells = Cells::new(Lines::new(source)?, dialect.separator);
    let mut body = reader.read(cells, |line, values| plain.parse(line, values))?;

    let measure = |time: usize| Timing::measure(&body.store, signals.len(), body.rows, layout.columns[time].role);
    let timing = layout.time().map(measure).transpose()?.flatten();
    let rate_hz = settle_rate(options.rate_hz, layout.rate_hz, timing.as_ref(), &mut body.warnings)?;

    let mut channels = Vec::new();
    let mut slots = Vec::new();
    for (position, column) in signals.iter().map(|&index| &layout.columns[index]).enumerate() {
        if body.has_numbers[position] || Label::parse(&column.name).electrode.is_some() {
            let name = if column.name.is_empty() { (channels.len() + 1).to_string() } else { column.name.clone() };
            channels.push(calibrated(Channel::new(&name, rate_hz, body.rows), &column.unit, &layout));
            slots.push(body.store.slots[position]);
        }
    }
    body.store.slots = slots;
    let runs = runs(timing.iter().flat_map(|timing| timing.breaks(rate_hz)), body.rows, 1.0 / rate_hz);
    Ok(OpenFile::new(Header { runs, warnings: body.warnings, ..Header::continuous("text", channels) }, body.store))
}

fn open_long_form(
    form: &LongForm,
    cells: Cells,
    layout: &Layout,
    mark: DecimalMark,
    options: &ReadOptions,
) -> Result<OpenFile> {
    let long_form::Regrouped { names, samples, store } = form.read(cells, layout, mark, &options.limits)?;
    let timing = form.time.map(|(_, role)| Timing::measure(&store, names.len(), samples, role)).transpose()?.flatten();
    let mut warnings = Vec::new();
    let rate_hz = settle_rate(options.rate_hz, layout.rate_hz, timing.as_ref(), &mut warnings)?;
    let channel =
        |name: &String| calibrated(Channel::new(name, rate_hz, samples), &layout.columns[form.value].unit, layout);
    let runs = runs(timing.iter().flat_map(|timing| timing.breaks(rate_hz)), samples, 1.0 / rate_hz);
    Ok(OpenFile::new(
        Header { runs, warnings, ..Header::continuous("text", names.iter().map(channel).collect()) },
        store,
    ))
}

fn calibrated(channel: Channel, unit: &str, layout: &Layout) -> Channel {
    match layout.microvolts {
        Some(gain) => channel.calibrated(gain, 0.0, Channel::MICROVOLT),
        None => channel.calibrated(1.0, 0.0, unit),
    }
}

/// `--rate` comes before the preamble, and that before the time column.
fn settle_rate(
    given: Option<f64>,
    stated: Option<f64>,
    timing: Option<&Timing>,
    warnings: &mut Vec<Warning>,
) -> Result<f64> {
    let measured = timing.and_then(Timing::rate_hz);
    let rate_hz = given.or(stated).or(measured).ok_or_else(|| no_rate(timing))?;
    if let Some(other_hz) =
        stated.into_iter().chain(measured).find(|other_hz| (other_hz / rate_hz - 1.0).abs() > RATE_TOLERANCE)
    {
        warnings.push(Warning::new(
            "rate_mismatch",
            format!("{rate_hz} Hz is used, but the file also shows {other_hz:.4} Hz"),
        ));
    } else if given.or(stated).is_none() && timing.is_some_and(Timing::is_rough) {
        let message = format!("the rate of {rate_hz:.2} Hz is an estimate from coarse or uneven times; --rate sets it");
        warnings.push(Warning::new("rate_estimated", message));
    }
    Ok(rate_hz)
}

fn no_rate(timing: Option<&Timing>) -> Error {
    ambiguous(match timing {
        Some(timing) => {
            format!(
                "the time column rises by {:.4} in an unknown unit; give the sample rate with `rate_hz`",
                timing.step
            )
        }
        None => "the file states no sample rate and has no rising time column; give the rate with `rate_hz`".to_owned(),
    })
}

/// Whether a text file holds signals, and not notes, a table of subjects or a hypnogram.
fn looks_like_recording(source: &Source) -> bool {
    // Fewer rows are too short for any analysis. `Dialect::body` has half of them.
    const FEWEST_ROWS: usize = 100;
    // A table of subjects may be wide too, so rows that only their shape speaks for must be longer than any table's.
    if let Ok(Some(rows)) = ChannelRows::find(source, &ReadOptions::default()) {
        return rows.is_certain || rows.samples > Limits::default().max_channels as u64;
    }
    let dialect = match Dialect::detect(source, None) {
        Ok(dialect) => dialect,
        Err(error) => return error.code == ErrorCode::AmbiguousInput,
    };
    let layout = match Layout::detect(&dialect, &Limits::default()) {
        Ok(layout) => layout,
        Err(error) => return error.code != ErrorCode::UnsupportedFormat,
    };
    let signals = layout.signals();
    let names_eeg = signals.iter().any(|&index| Label::parse(&layout.columns[index].name).kind == ChannelKind::Eeg);
    let cells = || dialect.body().flat_map(|row| signals.iter().filter_map(|&index| row.cells.get(index)));
    // Sleep stages and scores have one digit.
    let only_codes = cells().all(|cell| cell.parse::<i8>().is_ok_and(|code| code.unsigned_abs() < 10));
    let is_timed = layout.time().is_some() || layout.rate_hz.is_some();
    let only_signals = signals.len() == layout.columns.len() || layout.header.is_none();
    let is_long = dialect.body().count() * 2 >= FEWEST_ROWS;
    names_eeg || !only_codes && is_long && (is_timed || only_signals)
}
