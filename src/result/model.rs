//! What a cohort model says of a recording.

use serde::{Deserialize, Serialize};

use super::Absent;

/// A recording's place among the two groups of a user's own cohort. It is no diagnosis.
///
/// Each score is a linear discriminant of the summary: zero on the separatrix, and positive on the side of `case_group`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelScores {
    /// The label of the model's control group.
    pub control_group: String,
    /// The label of its other group.
    pub case_group: String,
    /// From ⟨α1⟩ and ⟨α2⟩.
    pub means: Option<f64>,
    /// From M_2 of α1 and of α2.
    pub second_moments: Option<f64>,
    /// From μ1 and μ2.
    pub high_moments: Option<f64>,
    /// From η and ν.
    pub eta_nu: Option<f64>,
    /// Whether (η, ν) lies in the wedge that holds the controls.
    pub inside_wedge: Option<bool>,
    /// Why values are absent.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

named_enum! {
    /// Two indices that span a plane.
    pub(crate) enum Pair {
        /// ⟨α1⟩ and ⟨α2⟩.
        Means = "means",
        /// M_2 of α1 and of α2.
        SecondMoments = "second_moments",
        /// μ1 and μ2.
        HighMoments = "high_moments",
        /// η and ν.
        EtaNu = "eta_nu",
    }
}

impl Pair {
    pub fn measures(self) -> [&'static str; 2] {
        match self {
            Self::Means => ["mean_alpha1", "mean_alpha2"],
            Self::SecondMoments => ["m2_alpha1", "m2_alpha2"],
            Self::HighMoments => ["mu1", "mu2"],
            Self::EtaNu => ["eta", "nu"],
        }
    }
}
