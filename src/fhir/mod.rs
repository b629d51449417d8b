//! Results as FHIR R4: a Bundle with one Observation for each value. No standard codes exist, so all are local.

mod options;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

pub(crate) use options::FhirOptions;

use crate::Error;
use crate::analysis::description::{Reading, Unit};
use crate::analysis::two_region::epoch_readings;
use crate::result::{Analysis, Epoch, Quartiles, Reason};
use crate::settings::{Band, Preset};

const CAVEAT: &str = "Research use only. This is no diagnosis.";
/// A name is repeated in each of its channel's Observations, so it is cut at this round length, far beyond any real
/// label's.
const LONGEST_CHANNEL_NAME: usize = 128;

/// A recording's summary and its channels' exponents, as JSON.
pub(crate) fn bundle(analysis: &Analysis, options: &FhirOptions) -> String {
    let mut bundle = Bundle::new(&analysis.id, analysis.settings.preset, &analysis.version, options);
    bundle.is_microvolts = analysis.source.unit == crate::recording::Channel::MICROVOLT;
    let warnings = analysis.all_warnings().into_iter().map(|warning| format!("{} [{}]", warning.message, warning.code));
    let mut overview = bundle.observation("duration_s", "duration_s");
    overview["valueQuantity"] = quantity(analysis.source.duration_s, "s");
    overview["note"] = std::iter::once(CAVEAT.to_owned()).chain(warnings).map(|text| json!({ "text": text })).collect();
    bundle.observations.push(overview);
    for part in analysis.parts() {
        for reading in part.figures.presentation().readings(&part.settings) {
            bundle.add(reading, part.band.into_iter().flat_map(band_components).collect());
        }
    }
    bundle.into_json()
}

/// The indices of one window of a live recording, as JSON. Without an epoch they are all absent.
pub(crate) fn window(id: &str, preset: Preset, end_s: f64, epoch: Option<&Epoch>, options: &FhirOptions) -> String {
    let mut bundle = Bundle::new(id, preset, crate::VERSION, options);
    for reading in epoch_readings(epoch) {
        let flags = epoch.iter().flat_map(|epoch| &epoch.flags).map(|flag| coded("flag", flag.name()));
        bundle.add(reading, std::iter::once(component("end_s", quantity(end_s, "s"))).chain(flags).collect());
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

    fn observation(&self, name: &str, symbol: &str) -> Value {
        let mut observation = self.template.clone();
        observation["code"] = concept("measure", name);
        observation["code"]["text"] = json!(symbol);
        observation
    }

    /// `components` say more of the value than the reading does.
    fn add(&mut self, reading: Reading<'_>, mut components: Vec<Value>) {
        let measure = reading.measure;
        let mut observation = self.observation(measure.name, measure.symbol);
        match reading.value {
            Ok(value) => observation["valueQuantity"] = self.in_unit(value, measure.unit),
            Err(reason) => observation["dataAbsentReason"] = data_absent_reason(reason),
        }
        if let Some(channel) = reading.channel {
            // FHIR has no empty strings.
            let name = Some(channel.trim()).filter(|name| !name.is_empty()).unwrap_or("unnamed");
            observation["bodySite"] = json!({ "text": String::from_iter(name.chars().take(LONGEST_CHANNEL_NAME)) });
        }
        components.extend(reading.stage.map(|stage| coded("stage", stage)));
        components.extend(reading.scale.map(|scale| component("scale", quantity(scale.into(), "1"))));
        if let Some(Quartiles { q1, q3, count, .. }) = reading.quartiles {
            components.push(component("q1", self.in_unit(q1, measure.unit)));
            components.push(component("q3", self.in_unit(q3, measure.unit)));
            components.push(component("epochs", quantity(count.into(), "1")));
        }
        if !components.is_empty() {
            observation["component"] = components.into();
        }
        self.observations.push(observation);
    }

    fn in_unit(&self, value: f64, unit: Unit) -> Value {
        match unit {
            Unit::One | Unit::NearOne => quantity(value, "1"),
            Unit::Hertz => quantity(value, "Hz"),
            Unit::Power if self.is_microvolts => quantity(value, "uV2"),
            Unit::Power => json!({ "value": value }),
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

/// A UUID made from a digest, so that the same result always gives the same Bundle. The first 8 is the version, for a
/// custom UUID, and the second is the variant.
fn uuid(digest: &[u8]) -> String {
    let hex: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
    format!("urn:uuid:{}-{}-8{}-8{}-{}", &hex[..8], &hex[8..12], &hex[12..15], &hex[15..18], &hex[18..30])
}

fn concept(system: &str, code: &str) -> Value {
    json!({ "coding": [{ "system": format!("urn:eegdfa:{system}"), "code": code }] })
}

fn band_components(band: Band) -> impl Iterator<Item = Value> {
    let edges = ["band_low_hz", "band_high_hz"].into_iter().zip(band.edges_hz);
    band.name()
        .map(|name| coded("band", name))
        .into_iter()
        .chain(edges.map(|(name, hertz)| component(name, quantity(hertz, "Hz"))))
}

fn coded(kind: &str, code: &str) -> Value {
    json!({ "code": concept("measure", kind), "valueCodeableConcept": concept(kind, code) })
}

fn component(name: &str, quantity: Value) -> Value {
    json!({ "code": concept("measure", name), "valueQuantity": quantity })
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
