//! What a comparison of two groups returns. These types are its JSON.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::conditions::Conditions;
use super::{Discriminant, Stored, Wedge};
use crate::Warning;
use crate::result::{Absent, Pair};
use crate::settings::{Band, Preset};

/// Two groups, compared.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cohort {
    /// The version of eegdfa that computed it.
    pub version: String,
    pub preset: Preset,
    /// For results that name their band.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub band: Option<Band>,
    pub control: Group,
    pub case: Group,
    /// The subjects who are in both groups.
    pub paired_subjects: usize,
    pub warnings: Vec<Warning>,
    pub samples: Vec<Sample>,
    pub measures: Vec<Comparison>,
    /// The exponents of the whole-recording presets, channel by channel.
    pub channels: Vec<Comparison>,
    /// The figures that a preset has for each window size.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub windows: Vec<Comparison>,
    pub discriminants: Vec<Separation<Discriminant>>,
    pub wedge: Option<Separation<Wedge>>,
    pub curves: Vec<GroupCurve>,
}

impl Stored for Cohort {
    const FORMAT: &str = "eegdfa-cohort";
    const FORMAT_VERSION: u64 = 1;
    const WHAT: &str = "a result of `eegdfa cohort --format json`";
}

/// Which t-test suits a cohort.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pairing {
    /// Every subject is in both groups.
    Paired,
    Unpaired,
}

impl Cohort {
    pub fn group(&self, side: Side) -> &Group {
        if side == Side::Control { &self.control } else { &self.case }
    }

    pub fn pairing(&self) -> Pairing {
        let is_paired = [&self.control, &self.case].iter().all(|group| group.subjects == self.paired_subjects);
        if is_paired { Pairing::Paired } else { Pairing::Unpaired }
    }
}

named_enum! {
    /// One of the two groups.
    pub(crate) enum Side {
        /// The group that the wedge holds.
        Control = "control",
        /// The other.
        Case = "case",
    }
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Control, Self::Case];
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Group {
    pub label: String,
    pub subjects: usize,
    pub recordings: usize,
    pub conditions: Conditions,
}

/// One subject in one group.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sample {
    pub subject: String,
    pub group: Side,
    pub recordings: Vec<String>,
    /// The median over those recordings, by the measure's name.
    pub values: BTreeMap<String, Option<f64>>,
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

impl Sample {
    pub fn value(&self, name: &str) -> Option<f64> {
        self.values.get(name).copied().flatten()
    }

    pub fn point(&self, pair: Pair) -> Option<[f64; 2]> {
        let [x, y] = pair.measures().map(|name| self.value(name));
        Some([x?, y?])
    }
}

/// One measure in the two groups. Differences are case minus control.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Comparison {
    pub measure: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel: Option<String>,
    /// In samples.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub window: Option<u32>,
    pub control: Option<Spread>,
    pub case: Option<Spread>,
    pub student: Option<TTest>,
    pub welch: Option<TTest>,
    /// Over the subjects who are in both groups.
    pub paired: Option<TTest>,
    /// The chance that a case lies above a control.
    pub auc: Option<f64>,
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

impl Comparison {
    pub fn test(&self, pairing: Pairing) -> Option<TTest> {
        if pairing == Pairing::Paired { self.paired } else { self.welch }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Spread {
    pub count: usize,
    pub mean: f64,
    pub sd: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct TTest {
    pub t: f64,
    pub df: f64,
    /// Two-sided, and not corrected for the number of tests.
    pub p: f64,
}

/// A rule that tells the groups apart by one pair of indices.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Separation<R> {
    pub pair: Pair,
    /// Fitted to every subject.
    pub fit: Option<R>,
    /// Fitted again without each subject in turn.
    pub held_out: Option<Validation>,
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

/// How a rule did on subjects that it was not fitted to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Validation {
    /// The cases that fell on their own side.
    pub sensitivity: Rate,
    /// The controls that did.
    pub specificity: Rate,
    /// The mean of the two, which is 0.5 by chance whatever the groups' sizes.
    pub balanced_accuracy: f64,
    pub auc: f64,
    /// One for each of the cohort's samples, positive on the side of the cases; `None` where it lacks an index.
    pub scores: Vec<Option<f64>>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Rate {
    pub correct: usize,
    pub count: usize,
    pub value: f64,
    /// Clopper and Pearson's exact 95% interval.
    pub interval: [f64; 2],
}

/// F(k) of one series, averaged in logarithms over channels, recordings and then subjects.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct GroupCurve {
    pub series: String,
    /// The recordings' unit; empty if it is unknown or mixed.
    pub unit: String,
    /// The windows that every recording has.
    pub windows_s: Vec<f64>,
    pub control: MeanCurve,
    pub case: MeanCurve,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct MeanCurve {
    /// The geometric mean over subjects.
    pub fluctuation: Vec<f64>,
    /// The standard deviation of ln F over subjects.
    pub ln_sd: Vec<f64>,
}
