//! What the titles of columns, and the lines above them, say.

use crate::formats::fields;
use crate::recording::Channel;

/// What a column is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ColumnRole {
    Signal,
    /// Time as a number, with its unit in seconds if the title gives one.
    Time(Option<f64>),
    /// Time of day.
    Clock,
    /// Muse's `Elements`: a row with a cell here is an event between two samples.
    Events,
    /// A count of the rows.
    Index,
    /// A label, or anything else that is no signal.
    Ignored,
}

/// An interval is written to about four figures: 3.906 ms stands for 256 Hz.
const INTERVAL_ROUNDING: f64 = 2e-4;
/// No channel has a longer name.
pub(super) const LONGEST_NAME: usize = 256;
const TIME_WORDS: [&str; 9] = ["time", "times", "t", "timestamp", "timestamps", "elapsed", "zeit", "temps", "tiempo"];
const INDEX_WORDS: &str = "index idx sample samples n no nr row id counter unnamed class label labels target stage epoch \
                           condition subject trial eyedetection";

pub(super) fn words(text: &str) -> Vec<String> {
    text.to_lowercase()
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

pub(super) fn has_word(title: &str, wanted: &[&str]) -> bool {
    words(title).iter().any(|word| wanted.contains(&word.as_str()))
}

fn seconds_in(unit: &str) -> Option<f64> {
    match unit {
        "s" | "sec" | "secs" | "second" | "seconds" => Some(1.0),
        "ms" | "msec" | "millis" | "milliseconds" => Some(1e-3),
        "us" | "\u{b5}s" | "\u{3bc}s" | "usec" | "micros" | "microseconds" => Some(1e-6),
        "ns" | "nanoseconds" => Some(1e-9),
        "min" | "minutes" => Some(60.0),
        _ => None,
    }
}

fn is_voltage(unit: &str) -> bool {
    Channel::default().calibrated(1.0, 0.0, unit).is_voltage()
}

fn unbracketed(cell: &str) -> &str {
    cell.trim_matches(['(', ')', '[', ']', '\''])
}

pub(super) fn role(name: &str, unit: &str) -> ColumnRole {
    let words = words(name);
    let time_unit = words.iter().map(String::as_str).chain([unit]).find_map(seconds_in);
    let is_index = |word: &String| INDEX_WORDS.split(' ').any(|index| index == word);
    match &words[..] {
        [only] if only == "elements" => ColumnRole::Events,
        [_] if time_unit.is_some() => ColumnRole::Time(time_unit),
        _ if words.iter().any(|word| TIME_WORDS.contains(&word.as_str())) => ColumnRole::Time(time_unit),
        [first, ..] if is_index(first) => ColumnRole::Ignored,
        [.., last] if last.len() > 2 && is_index(last) => ColumnRole::Ignored,
        _ => ColumnRole::Signal,
    }
}

/// Whether a row gives the columns' units.
pub(super) fn is_units(cells: &[String]) -> bool {
    let filled = || cells.iter().map(|cell| unbracketed(cell)).filter(|cell| !cell.is_empty());
    let units = filled().filter(|cell| *cell == "-" || is_voltage(cell) || seconds_in(cell).is_some()).count();
    units * 2 > filled().count()
}

/// Takes a voltage out of a title such as `Fp1 (µV)`. `below` is the column's cell in a row of units.
pub(super) fn name_and_unit(title: &str, below: Option<&String>) -> (String, String) {
    let title = title.trim_matches('\'').split_whitespace().collect::<Vec<_>>().join(" ");
    let parts = title.rfind(['(', '[']).map(|at| (title[..at].trim(), unbracketed(&title[at..])));
    if let Some((name, unit)) = parts.filter(|(_, unit)| is_voltage(unit)) {
        return (name.to_owned(), unit.to_owned());
    }
    // OpenBCI, Muse and Emotiv export microvolts.
    let by_maker = ["EXG Channel", "RAW_", "EEG."].iter().any(|start| title.starts_with(start));
    let unit =
        below.map(|cell| unbracketed(cell)).filter(|unit| *unit != "-").or(by_maker.then_some(Channel::MICROVOLT));
    (title, unit.unwrap_or("").to_owned())
}

/// Titles that were cut at their spaces, with `EEG Fp1` and `Time (s)` put together again.
pub(super) fn rejoined(cells: &[String]) -> Vec<String> {
    let mut titles: Vec<String> = Vec::new();
    for cell in cells {
        match titles.last_mut() {
            Some(last) if last == "EEG" || cell.starts_with(['(', '[']) => last.extend([" ", cell]),
            _ => titles.push(cell.clone()),
        }
    }
    titles
}

/// The rate in a line such as `Sample Rate = 250 Hz`, `fs: 1 kHz` or `Time:128Hz`.
pub(super) fn stated_rate_hz(line: &str) -> Option<f64> {
    let line = line.to_lowercase().replace(['_', '-'], " ");
    if let Some(interval_s) = stated_interval_s(&line) {
        return Some(fields::snapped(1.0 / interval_s, INTERVAL_ROUNDING)).filter(fields::positive);
    }
    let keys =
        ["sample rate", "samplerate", "sampling", "sample freq", "srate", "sfreq", "abtastrate", "fs", "rate", "time:"];
    let mut places = keys.iter().flat_map(|key| line.match_indices(key));
    places.find_map(|(at, key)| {
        let after = &line[at + key.len()..];
        let (between, rest) = after.split_at(after.find(|c: char| c.is_ascii_digit())?);
        let fillers = ["rate", "frequency", "freq", "uency", "hz", "khz", "in", "of", "is", "eeg"];
        let stands_alone = !line[..at].ends_with(char::is_alphabetic)
            && words(between).iter().all(|word| fillers.contains(&word.as_str()));
        // In `sampling:128,units:uV`, the comma ends the number.
        let (value, unit) = fields::leading_number(rest).filter(|_| stands_alone)?;
        let in_khz = unit.starts_with("khz") || between.contains("khz");
        let is_rate = in_khz || unit.starts_with("hz") || between.contains("hz") || !matches!(key, "rate" | "time:");
        Some(if in_khz { value * 1e3 } else { value }).filter(|rate_hz| is_rate && fields::positive(rate_hz))
    })
}

/// The time between samples in a lower-case line such as `samplinginterval[ms]=4.000` or `dt: 0.004 s`.
fn stated_interval_s(line: &str) -> Option<f64> {
    let keys =
        ["samplinginterval", "sampling interval", "sample interval", "sampling period", "sample period", "dt", "di="];
    keys.iter().flat_map(|key| line.match_indices(key)).find_map(|(at, key)| {
        let after = &line[at + key.len()..];
        let (between, rest) = after.split_at(after.find(|c: char| c.is_ascii_digit())?);
        let (value, unit) = fields::leading_number(rest).filter(|_| !line[..at].ends_with(char::is_alphabetic))?;
        let between = words(between);
        let unit_s = match &between[..] {
            // BESA's averages give it in milliseconds.
            [] if key == "di=" => 1e-3,
            [] => seconds_in(words(unit).first()?)?,
            [unit] => seconds_in(unit)?,
            [filler, unit] if filler == "in" => seconds_in(unit)?,
            _ => return None,
        };
        Some(value * unit_s).filter(fields::positive)
    })
}

/// The scale in BESA's `Bins/uV=1.000`.
pub(super) fn stated_microvolts(line: &str) -> Option<f64> {
    let line = line.to_lowercase();
    Some(1.0 / fields::leading_number(line.split_once("bins/uv=")?.1)?.0).filter(fields::positive)
}

/// The titles that OpenBCI's exports lacked before version 5: an index, the EEG, and other inputs.
pub(super) fn old_openbci(preamble: &[String], width: usize) -> Option<Vec<String>> {
    preamble.iter().find(|line| line.starts_with("OpenBCI"))?;
    // The boards have 4, 8 or 16 channels, beside an index and three axes of motion.
    let stated = preamble.iter().find_map(|line| fields::count(line.strip_prefix("Number of channels =")?));
    let channels =
        stated.map_or_else(|| [16, 8].into_iter().find(|count| width > count + 3).unwrap_or(4), |count| count as usize);
    let title = |index: usize| match index {
        0 => "Sample Index".to_owned(),
        _ if index <= channels => format!("EXG Channel {}", index - 1),
        _ => format!("Aux {}", index - channels - 1),
    };
    Some((0..width).map(title).collect())
}
