//! A plain matrix of samples among a MAT file's variables, with the rate and the labels that lie beside it.
//!
//! Messages give an array's number and shape, never its name, which is often a patient's.

use super::axes::Axes;
use super::errors::{ambiguous, damaged};
use super::fields::positive;
use super::mat::{Array, Class, MOST_MEMBERS, StoredNumbers, Variables, too_many_members};
use super::open_file::OpenFile;
use super::options::ReadOptions;
use super::store::{Allowance, Records};
use crate::recording::{Channel, Header};
use crate::{ErrorCode, Result, Warning};

/// An array with no side this long is a table of positions or of settings, not a recording.
const FEWEST_SAMPLES: u64 = 257;
/// How far to look into structs within structs.
const DEEPEST: usize = 3;
// In lower case, and without underscores.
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
const LABEL_NAMES: [&str; 11] = [
    "label",
    "labels",
    "clab",
    "chans",
    "channels",
    "chnames",
    "channames",
    "chanlabels",
    "channelnames",
    "channellabels",
    "electrodes",
];

/// A variable, or a field of a struct.
struct Member {
    /// Such as `rest.data`.
    path: String,
    array: Array,
}

impl Member {
    fn is_named(&self, names: &[&str]) -> bool {
        names.contains(&&*self.path.rsplit('.').next().unwrap_or_default().replace('_', "").to_lowercase())
    }

    /// The struct that holds it, as the start of a path.
    fn holder(&self) -> &str {
        self.path.rfind('.').map_or("", |dot| &self.path[..=dot])
    }
}

/// Whether the variables may hold a recording, as far as can be told without unpacking any.
pub(super) fn may_be_among(variables: &Variables) -> bool {
    variables.0.iter().any(|(_, array)| is_long(array) || array.class == Class::Struct)
}

pub(super) fn open(variables: &Variables, allowance: &Allowance, options: &ReadOptions) -> Result<OpenFile> {
    let mut members = Vec::new();
    list(variables.0.clone(), "", allowance, &mut members)?;
    let matrix = choose(&members, options.variable.as_deref())?;
    let beside = |names| described_by(&members, matrix, names, allowance);

    let lists = beside(&LABEL_NAMES)?.iter().map(Array::texts).collect::<Result<Vec<_>>>()?;
    let labels = lists.into_iter().flatten().find(|labels| matrix.array.shape.contains(&(labels.len() as u64)));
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
    header.warnings.extend(warning);
    Ok(OpenFile::new(header, store))
}

/// Adds the arrays to `members`, with the fields of each single struct in its place.
fn list(arrays: Vec<(String, Array)>, holder: &str, allowance: &Allowance, members: &mut Vec<Member>) -> Result<()> {
    for (name, array) in arrays {
        if members.len() == MOST_MEMBERS {
            return Err(too_many_members());
        }
        let path = format!("{holder}{name}");
        members.push(Member { path: path.clone(), array: array.clone() });
        if array.class == Class::Struct && array.elements() == 1 && holder.matches('.').count() < DEEPEST {
            list(array.unpacked(allowance)?.members()?, &format!("{path}."), allowance, members)?;
        }
    }
    Ok(())
}

fn is_long(array: &Array) -> bool {
    array.class == Class::Numbers && array.elements() > 0 && array.shape.iter().any(|&side| side >= FEWEST_SAMPLES)
}

/// The array that `wanted` names, or else the only one that can be the recording.
fn choose<'a>(members: &'a [Member], wanted: Option<&str>) -> Result<&'a Member> {
    let numeric = || members.iter().filter(|member| member.array.class == Class::Numbers);
    let mut candidates = Vec::from_iter(numeric().filter(|member| is_long(&member.array)));
    if candidates.is_empty() {
        candidates.extend(numeric().filter(|member| member.array.elements() > 1));
    }
    if let Some(wanted) = wanted {
        let number = wanted.strip_prefix('#').and_then(|number| number.parse::<usize>().ok()?.checked_sub(1));
        let found = numeric().find(|member| member.path == wanted).or_else(|| candidates.get(number?).copied());
        let message = || format!("`variable` {wanted:?} is no array of real numbers; {}", listed(&candidates));
        return found.ok_or_else(|| ErrorCode::InvalidInput.because(message()));
    }
    // A vector with a value for each sample of the one matrix holds its times or its triggers.
    let is_vector = |member: &&Member| member.array.shape.contains(&member.array.elements());
    let (vectors, matrices): (Vec<_>, Vec<_>) = candidates.iter().copied().partition(is_vector);
    match (&matrices[..], &vectors[..]) {
        ([], []) => Err(ErrorCode::UnsupportedFormat.because(
            "a MAT file with no EEGLAB data set and no array of real numbers, other than in cells or struct arrays",
        )),
        ([], &[only]) => Ok(only),
        (&[only], _) if vectors.iter().all(|vector| only.array.shape.contains(&vector.array.elements())) => Ok(only),
        _ => Err(ambiguous(format!(
            "several arrays could be the recording: {}; give `variable` with the name or the number of one",
            listed(&candidates)
        ))),
    }
}

fn listed(candidates: &[&Member]) -> String {
    const MOST_LISTED: usize = 8;
    let describe = |(number, member): (usize, &&Member)| {
        let sides = Vec::from_iter(member.array.shape.iter().take(4).map(u64::to_string));
        format!("#{number} is {}", sides.join(" by "))
    };
    let mut parts = Vec::from_iter((1..).zip(candidates).take(MOST_LISTED).map(describe));
    match candidates.len() {
        0 => parts.push("the file has none".to_owned()),
        count if count > MOST_LISTED => parts.push(format!("and there are {} more", count - MOST_LISTED)),
        _ => {}
    }
    parts.join(", ")
}

/// The small arrays with one of these names that apply to `matrix`: those within the nearest struct that has any.
fn described_by(members: &[Member], matrix: &Member, names: &[&str], allowance: &Allowance) -> Result<Vec<Array>> {
    let named = Vec::from_iter(members.iter().filter(|member| member.is_named(names) && !is_long(&member.array)));
    // The rate in another recording's struct is not this one's.
    let is_anothers = |member: &Member| {
        let holds_signal = |other: &Member| is_long(&other.array) && other.holder() == member.holder();
        !matrix.path.starts_with(member.holder()) && members.iter().any(holds_signal)
    };
    let shared = |member: &Member| {
        member
            .holder()
            .split_inclusive('.')
            .zip(matrix.holder().split_inclusive('.'))
            .take_while(|(a, b)| a == b)
            .count()
    };
    let own = Vec::from_iter(named.into_iter().filter(|member| !is_anothers(member)));
    let nearest = own.iter().map(|member| shared(member)).max();
    own.iter().filter(|member| Some(shared(member)) == nearest).map(|member| member.array.unpacked(allowance)).collect()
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
