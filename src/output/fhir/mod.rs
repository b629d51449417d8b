//! Results as FHIR R4: a Bundle with one Observation for each value. No standard codes exist, so all are local.

mod options;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

pub(crate) use options::FhirOptions;

use super::symbols::symbol;
use crate::Error;
use crate::result::{
    Absent, Analysis, Computed, Epoch, Excluded, Figures, Indices, Quartiles, Reason, SleepChannel, Spectral, Summary,
};
use crate::settings::Preset;

const CAVEAT: &str = "Research use only. This is no diagnosis.";
const LONGEST_CHANNEL_NAME: usize = 128;

/// A recording's summary and its channels' exponents, as JSON.
pub(crate) fn bundle(analysis: &Analysis, options: &FhirOptions) -> String {
    let mut bundle = Bundle::new(&analysis.id, analysis.settings.preset, &analysis.version, options);
    bundle.is_microvolts = analysis.source.unit == crate::recording::Channel::MICROVOLT;
    let warnings = analysis.warnings.iter().map(|warning| format!("{} [{}]", warning.message, warning.code));
    let overview = bundle.add("duration_s", Ok(analysis.source.duration_s), None, Vec::new());
    overview["note"] = std::iter::once(CAVEAT.to_owned()).chain(warnings).map(|text| json!({ "text": text })).collect();
    match &analysis.figures {
        Figures::TwoRegion(figures) | Figures::TwoRegion2005(figures) => bundle.summary(&figures.summary),
        Figures::Classic(figures) | Figures::Envelope(figures) => {
            for channel in &figures.channels {
                bundle.channel(&channel.name, ["alpha"], [channel.alpha], &channel.absent, &[]);
            }
            bundle.excluded(&figures.excluded, &["alpha"]);
        }
        Figures::LongRange(figures) => {
            let names = [
                "theta",
                "theta_increment",
                "theta_magnitude",
                "theta_sign",
                "gamma",
                "spectrum_slope",
                "alpha_peak_hz",
            ];
            for c in &figures.channels {
                let values = [
                    c.theta,
                    c.theta_increment,
                    c.theta_magnitude,
                    c.theta_sign,
                    c.gamma,
                    c.spectrum_slope,
                    c.alpha_peak_hz,
                ];
                bundle.channel(&c.name, names, values, &c.absent, &[]);
            }
            bundle.excluded(&figures.excluded, &names);
        }
        Figures::Sleep(figures) => {
            figures.channels.iter().for_each(|channel| bundle.sleep(channel));
            bundle.excluded(&figures.excluded, &["p0_slope", "collapse_distance"]);
        }
    }
    bundle.into_json()
}

/// The indices of one window of a live recording, as JSON. Without an epoch they are all absent.
pub(crate) fn window(id: &str, preset: Preset, end_s: f64, epoch: Option<&Epoch>, options: &FhirOptions) -> String {
    let mut bundle = Bundle::new(id, preset, crate::VERSION, options);
    let indices = epoch.map_or([Err(Reason::TooFewPoints); _], |epoch| epoch.indices.values());
    let spectral = epoch.and_then(|epoch| epoch.spectral.as_ref()).map(|spectral| spectral.values());
    let spectral = spectral.into_iter().flat_map(|values| Spectral::NAMES.into_iter().zip(values));
    for (name, value) in Indices::NAMES.into_iter().zip(indices).chain(spectral) {
        let flags = epoch.iter().flat_map(|epoch| &epoch.flags).map(|flag| coded("flag", flag.name()));
        bundle.add(name, value, None, std::iter::once(number("end_s", end_s)).chain(flags).collect());
    }
    bundle.into_json()
}

/// What stands in for the Bundle of a recording that failed.
pub(crate) fn operation_outcome(error: &Error) -> Value {
    let details = concept("error", error.code.name());
    let issue = json!({ "severity": "error", "code": "processing", "details": details, "diagnostics": error.message });
    json!({ "resourceType": "OperationOutcome", "issue": [issue] })
}

struct Bundle<'a> {
    id: &'a str,
    /// The fields that every Observation has.
    template: Value,
    is_microvolts: bool,
    observations: Vec<Value>,
}

impl<'a> Bundle<'a> {
    fn new(id: &'a str, preset: Preset, version: &str, options: &FhirOptions) -> Self {
        let mut template = json!({
            "resourceType": "Observation",
            "status": "final",
            "method": concept("preset", preset.name()),
            "device": { "display": format!("eegdfa {version}, for research use only") },
        });
        if let Some(subject) = &options.subject {
            template["subject"] = json!({ "reference": subject });
        }
        if let Some(recorded_at) = &options.recorded_at {
            template["effectiveDateTime"] = json!(recorded_at);
        }
        Self { id, template, is_microvolts: false, observations: Vec::new() }
    }

    fn add(&mut self, name: &str, value: Computed, channel: Option<&str>, components: Vec<Value>) -> &mut Value {
        let mut observation = self.template.clone();
        observation["code"] = concept("measure", name);
        observation["code"]["text"] = json!(symbol(name));
        match value {
            Ok(value) => observation["valueQuantity"] = self.quantity(name, value),
            Err(reason) => observation["dataAbsentReason"] = data_absent_reason(reason),
        }
        if let Some(channel) = channel {
            // FHIR has no empty strings.
            let name = Some(channel.trim()).filter(|name| !name.is_empty()).unwrap_or("unnamed");
            observation["bodySite"] = json!({ "text": String::from_iter(name.chars().take(LONGEST_CHANNEL_NAME)) });
        }
        if !components.is_empty() {
            observation["component"] = components.into();
        }
        let place = self.observations.len();
        self.observations.push(observation);
        &mut self.observations[place]
    }

    fn quantity(&self, name: &str, value: f64) -> Value {
        match name.ends_with("_power") {
            true if self.is_microvolts => quantity(value, "uV2"),
            true => json!({ "value": value }),
            false => quantity(value, unit_of(name)),
        }
    }

    fn summary(&mut self, summary: &Summary) {
        self.medians(Indices::NAMES, summary.indices.values(), None);
        if let Some(spectral) = &summary.spectral {
            self.medians(Spectral::NAMES, spectral.values(), None);
        }
        for stage in &summary.stages {
            self.medians(Indices::NAMES, stage.indices.values(), Some(coded("stage", stage.stage.name())));
        }
        for channel in &summary.channels {
            self.channel(&channel.name, ["alpha1", "alpha2"], [channel.alpha1, channel.alpha2], &channel.absent, &[]);
        }
    }

    fn medians<const N: usize>(&mut self, names: [&str; N], values: [Computed<Quartiles>; N], stage: Option<Value>) {
        for (name, value) in names.into_iter().zip(values) {
            let quartile =
                |code, value| json!({ "code": concept("measure", code), "valueQuantity": self.quantity(name, value) });
            let spread = value.map(|Quartiles { q1, q3, count, .. }| {
                [quartile("q1", q1), quartile("q3", q3), number("epochs", count.into())]
            });
            let components = stage.iter().cloned().chain(spread.into_iter().flatten()).collect();
            self.add(name, value.map(|quartiles| quartiles.median), None, components);
        }
    }

    fn channel<const N: usize>(
        &mut self,
        channel: &str,
        names: [&str; N],
        values: [Option<f64>; N],
        absent: &Absent,
        context: &[Value],
    ) {
        for (name, value) in names.into_iter().zip(values) {
            // The q of a distribution is absent under the distribution's name.
            let reason = absent.get(name.trim_end_matches("_q")).copied().unwrap_or(Reason::TooFewPoints);
            self.add(name, value.ok_or(reason), Some(channel), context.to_vec());
        }
    }

    fn sleep(&mut self, channel: &SleepChannel) {
        for stage in &channel.stages {
            let (all, context) = (&stage.increments, coded("stage", &stage.stage));
            let (names, values) = (["p0_slope", "collapse_distance"], [all.p0_slope, all.collapse_distance]);
            self.channel(&channel.name, names, values, &all.absent, std::slice::from_ref(&context));
            for scale in &all.scales {
                let values = [scale.q_gaussian.map(|fit| fit.q), scale.q_exponential.map(|fit| fit.q)];
                let context = [context.clone(), number("scale", scale.scale.into())];
                self.channel(&channel.name, ["q_gaussian_q", "q_exponential_q"], values, &scale.absent, &context);
            }
        }
    }

    fn excluded(&mut self, channels: &[Excluded], names: &[&str]) {
        for channel in channels {
            for name in names {
                self.add(name, Err(channel.reason), Some(&channel.name), Vec::new());
            }
        }
    }

    fn into_json(self) -> String {
        let seed = Sha256::new_with_prefix(self.id);
        let entry = |(place, resource): (usize, Value)| {
            let content = seed.clone().chain_update(format!("{place}{resource}")).finalize();
            json!({ "fullUrl": uuid(&content), "resource": resource })
        };
        let entries: Value = self.observations.into_iter().enumerate().map(entry).collect();
        let mut bundle = json!({ "resourceType": "Bundle", "type": "collection" });
        if !self.id.trim().is_empty() {
            bundle["identifier"] = json!({ "system": "urn:eegdfa:recording", "value": self.id });
        }
        bundle["entry"] = entries;
        bundle.to_string()
    }
}

/// A UUID made from a digest (version 8), so that the same result always gives the same Bundle.
fn uuid(digest: &[u8]) -> String {
    let hex: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
    format!("urn:uuid:{}-{}-8{}-8{}-{}", &hex[..8], &hex[8..12], &hex[12..15], &hex[15..18], &hex[18..30])
}

fn concept(system: &str, code: &str) -> Value {
    json!({ "coding": [{ "system": format!("urn:eegdfa:{system}"), "code": code }] })
}

fn coded(kind: &str, code: &str) -> Value {
    json!({ "code": concept("measure", kind), "valueCodeableConcept": concept(kind, code) })
}

fn number(name: &str, value: f64) -> Value {
    json!({ "code": concept("measure", name), "valueQuantity": quantity(value, unit_of(name)) })
}

fn unit_of(name: &str) -> &'static str {
    match name.rsplit_once('_') {
        Some((_, "s")) => "s",
        Some((_, "hz")) => "Hz",
        _ => "1",
    }
}

fn quantity(value: f64, ucum: &str) -> Value {
    json!({ "value": value, "system": "http://unitsofmeasure.org", "code": ucum })
}

fn data_absent_reason(reason: Reason) -> Value {
    use Reason::{DivisionByZero, NoConvergence, NoCrossover, NoFluctuation, NoPeak, NotPositive};
    let was_tried =
        matches!(reason, DivisionByZero | NoConvergence | NoCrossover | NoFluctuation | NoPeak | NotPositive);
    let standard = if was_tried { "not-a-number" } else { "not-performed" };
    json!({ "coding": [
        { "system": "http://terminology.hl7.org/CodeSystem/data-absent-reason", "code": standard },
        { "system": "urn:eegdfa:reason", "code": reason.name() },
    ] })
}
