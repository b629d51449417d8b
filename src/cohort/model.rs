//! What a cohort fitted, kept to place other recordings among its groups. It holds no subject's name or figures.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::conditions::{Conditions, title};
use super::rules::{Discriminant, Rule, Wedge};
use super::{Cohort, Stored};
use crate::result::{Absent, Analysis, Computed, Indices, ModelScores, Pair, Reason, Summary, noted};
use crate::{ErrorCode, Result, Warning};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Model {
    /// The version of eegdfa that fitted it.
    version: String,
    control_group: String,
    case_group: String,
    control_subjects: usize,
    case_subjects: usize,
    conditions: Conditions,
    discriminants: BTreeMap<Pair, Discriminant>,
    wedge: Option<Wedge>,
}

impl Stored for Model {
    const FORMAT: &str = "eegdfa-model";
    const FORMAT_VERSION: u64 = 1;
    const WHAT: &str = "a model from `eegdfa cohort --save-model`";
}

impl Model {
    pub fn of(cohort: &Cohort) -> Result<Self> {
        if !cohort.preset.has_epochs() {
            let message = format!("a model needs results of a two-region preset, and these are {}", cohort.preset);
            return Err(ErrorCode::InvalidSettings.because(message));
        }
        let fitted = cohort.discriminants.iter().filter_map(|separation| Some((separation.pair, separation.fit?)));
        let model = Self {
            version: cohort.version.clone(),
            control_group: cohort.control.label.clone(),
            case_group: cohort.case.label.clone(),
            control_subjects: cohort.control.subjects,
            case_subjects: cohort.case.subjects,
            conditions: [&cohort.control, &cohort.case].map(|group| group.conditions.clone()).into_iter().collect(),
            discriminants: fitted.collect(),
            wedge: cohort.wedge.as_ref().and_then(|separation| separation.fit),
        };
        if model.discriminants.is_empty() && model.wedge.is_none() {
            return Err(
                ErrorCode::InvalidInput.because("no discriminant could be fitted, so there is no model to save")
            );
        }
        Ok(model)
    }

    /// Adds the scores to a result, with a warning if they cannot be taken at their word.
    pub fn apply(&self, analysis: &mut Analysis) {
        let Some(figures) = analysis.two_region() else {
            let message = format!("the model scores the two-region presets only, not {}", analysis.settings.preset);
            return analysis.warnings.push(Warning::new("model_not_applied", message));
        };
        analysis.model = Some(self.scores(&figures.summary));
        let own = Conditions::of(&analysis.settings, &analysis.source);
        let contrast =
            |name| format!("{} is {}, not {}", title(name), own.in_words(name), self.conditions.in_words(name));
        let differences: Vec<String> = own.beyond(&self.conditions).map(contrast).collect();
        if !differences.is_empty() {
            let message = format!(
                "the model was fitted to other kinds of recording, so its scores may mean nothing here: {}",
                differences.join("; ")
            );
            analysis.warnings.push(Warning::new("model_mismatch", message));
        }
    }

    fn scores(&self, summary: &Summary) -> ModelScores {
        let medians = BTreeMap::from_iter(Indices::NAMES.into_iter().zip(summary.indices.values()));
        let point = |pair: Pair| {
            let [x, y] = pair.measures().map(|name| medians[name]);
            Computed::Ok([x?.median, y?.median])
        };
        let mut absent = Absent::new();
        let mut score = |pair: Pair| {
            let line = self.discriminants.get(&pair).ok_or(Reason::TooFewPoints);
            let score = point(pair).and_then(|point| Ok(line?.score(point)));
            let finite = score.and_then(|score| score.is_finite().then_some(score).ok_or(Reason::DivisionByZero));
            noted(&mut absent, pair.name(), finite)
        };
        let inside =
            point(Pair::EtaNu).and_then(|point| Ok(self.wedge.ok_or(Reason::TooFewPoints)?.score(point) <= 0.0));
        ModelScores {
            control_group: self.control_group.clone(),
            case_group: self.case_group.clone(),
            means: score(Pair::Means),
            second_moments: score(Pair::SecondMoments),
            high_moments: score(Pair::HighMoments),
            eta_nu: score(Pair::EtaNu),
            inside_wedge: noted(&mut absent, "inside_wedge", inside),
            absent,
        }
    }
}
