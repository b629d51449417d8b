//! Which of a MAT file's arrays is the recording, and which describe it.
//!
//! Messages give an array's number and shape, never its name, which is often a patient's.

use crate::formats::errors::ambiguous;
use crate::formats::mat::{Array, Class, MOST_MEMBERS, Variables, too_many_members};
use crate::formats::store::Allowance;
use crate::{ErrorCode, Result, Warning};

/// An array with no side this long is a table of positions or of settings, not a recording.
const FEWEST_SAMPLES: u64 = 257;
/// How far to look into structs within structs.
const DEEPEST: usize = 3;
/// In lower case, and without underscores.
pub(super) const LABEL_NAMES: [&str; 11] = [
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
pub(super) struct Member {
    /// Such as `rest.data`.
    path: String,
    pub array: Array,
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
pub(in crate::formats) fn may_be_among(variables: &Variables) -> bool {
    variables.0.iter().any(|(_, array)| is_long(array) || array.class == Class::Struct)
}

/// Every variable, and the fields of each single struct.
pub(super) fn all(variables: &Variables, allowance: &Allowance) -> Result<Vec<Member>> {
    let mut members = Vec::new();
    list(variables.0.clone(), "", allowance, &mut members)?;
    Ok(members)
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
pub(super) fn choose<'a>(members: &'a [Member], wanted: Option<&str>) -> Result<&'a Member> {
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

/// A warning if anything that was passed over may hold samples too.
pub(super) fn doubt_about(matrix: &Member, members: &[Member]) -> Option<Warning> {
    let may_hold_samples = |member: &Member| match member.array.class {
        Class::Numbers | Class::Other => member.array.shape.iter().any(|&side| side >= FEWEST_SAMPLES),
        Class::Cell => !member.is_named(&LABEL_NAMES),
        Class::Struct => member.array.elements() > 1,
        Class::Text => false,
    };
    let message = || {
        let shape = shape_of(matrix);
        format!("the array of {shape} is read, and other arrays in the file are not; --variable settles it")
    };
    let mut others = members.iter().filter(|member| member.path != matrix.path && member.array.elements() > 0);
    others.any(may_hold_samples).then(|| Warning::new("variable", message()))
}

fn shape_of(member: &Member) -> String {
    Vec::from_iter(member.array.shape.iter().take(4).map(u64::to_string)).join(" by ")
}

fn listed(candidates: &[&Member]) -> String {
    const MOST_LISTED: usize = 8;
    let describe = |(number, member): (usize, &&Member)| format!("#{number} is {}", shape_of(member));
    let mut parts = Vec::from_iter((1..).zip(candidates).take(MOST_LISTED).map(describe));
    match candidates.len() {
        0 => parts.push("the file has none".to_owned()),
        count if count > MOST_LISTED => parts.push(format!("and there are {} more", count - MOST_LISTED)),
        _ => {}
    }
    parts.join(", ")
}

/// The small arrays with one of these names that apply to `matrix`: those within the nearest struct that has any.
pub(super) fn described_by(
    members: &[Member],
    matrix: &Member,
    names: &[&str],
    allowance: &Allowance,
) -> Result<Vec<Array>> {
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
