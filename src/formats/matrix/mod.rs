//! A plain matrix of samples among a MAT file's variables, with the rate and the labels that lie beside it.

mod members;

pub(super) use members::may_be_among;
use members::{LABEL_NAMES, choose, described_by, doubt_about};

use super::axes::{Axes, set_counters_aside};
use super::errors::{ambiguous, damaged};
use super::fields::positive;
use super::mat::{Array, Class, StoredNumbers, Variables};
use super::open_file::OpenFile;
use super::options::ReadOptions;
use super::store::{Allowance, Records};
use crate::recording::{Channel, Header};
use crate::{Result, Warning};

/// In lower case, and without underscores.
const RATE_NAMES: [&str; 12] = [
    "fs",
    "sr",
    "srate",
    "sfreq",
    "fsample",
    "sampfreq",
    "samprate",
    "samplerate",
    "samplingrate",
    "samplingfreq",
    "samplefrequency",
    "samplingfrequency",
];

pub(super) fn open(variables: &Variables, allowance: &Allowance, options: &ReadOptions) -> Result<OpenFile> {
    let members = members::all(variables, allowance)?;
    let matrix = choose(&members, options.variable.as_deref())?;
    let doubt = doubt_about(matrix, &members).filter(|_| options.variable.is_none());
    let beside = |names| described_by(&members, matrix, names, allowance);

    let labels = labels(&beside(&LABEL_NAMES)?, &matrix.array.shape, options.limits.max_channels)?;
    let axes = Axes::of(&matrix.array.shape, labels.as_ref().map(Vec::len), options)?;
    let (rate_hz, warning) = rate_hz(&beside(&RATE_NAMES)?, options.rate_hz)?;

    let numbers = matrix.array.unpacked(allowance)?.numbers(allowance)?;
    let fits = |numbers: &StoredNumbers| {
        numbers.bytes.end - numbers.bytes.start == matrix.array.elements().saturating_mul(numbers.encoding.width())
    };
    let StoredNumbers { source, encoding, bytes } =
        numbers.filter(fits).ok_or_else(|| damaged("the array's values do not fit its shape"))?;
    // MATLAB stores a column after a column.
    let store = match axes.channel_axis {
        0 => Records::multiplexed(source, encoding, bytes.start, axes.channels),
        _ => Records::uniform(source, encoding, bytes.start, axes.channels, axes.samples),
    };
    let labels = labels.filter(|labels| labels.len() == axes.channels).unwrap_or_default();
    let channel = |index: usize| {
        let label = labels.get(index).filter(|label| !label.is_empty());
        Channel::new(label.unwrap_or(&(index + 1).to_string()), rate_hz, axes.samples)
    };
    let mut header = Header::continuous("MAT", (0..axes.channels).map(channel).collect());
    header.warnings.extend(doubt.into_iter().chain(warning));
    set_counters_aside(&mut header, &store)?;
    Ok(OpenFile::new(header, store))
}

/// The first of `lists` that has a text for each row or each column.
fn labels(lists: &[Array], shape: &[u64], most: usize) -> Result<Option<Vec<String>>> {
    for list in lists.iter().filter(|list| list.class == Class::Text || list.elements() <= most as u64) {
        if let Some(labels) = list.texts()?.filter(|labels| shape.contains(&(labels.len() as u64))) {
            return Ok(Some(labels));
        }
    }
    Ok(None)
}

/// `given` comes before what the file states.
fn rate_hz(stated: &[Array], given: Option<f64>) -> Result<(f64, Option<Warning>)> {
    let stated = stated.iter().filter(|array| array.elements() == 1).filter_map(Array::number).filter(positive);
    let stated = Vec::from_iter(stated);
    let rate_hz = given.or(stated.first().copied());
    let rate_hz = rate_hz.ok_or_else(|| ambiguous("no variable such as fs gives the sample rate; give `rate_hz`"))?;
    match stated.iter().find(|&&other_hz| other_hz != rate_hz) {
        Some(other_hz) if given.is_none() => {
            Err(ambiguous(format!("the file gives sample rates of {rate_hz} and {other_hz} Hz; give `rate_hz`")))
        }
        other => {
            let message = |other_hz| format!("{rate_hz} Hz is used, but the file gives {other_hz} Hz");
            Ok((rate_hz, other.map(|other_hz| Warning::new("rate_mismatch", message(other_hz)))))
        }
    }
}
