"""FHIR output against the fhir.resources models. They are of R4B, in which these resources are as in R4."""

import json
import subprocess

import pytest
from conftest import EEGDFA, edf, signal
from eegdfa.v1.recording_pb2 import Fhir
from fhir.resources.R4B.bundle import Bundle
from fhir.resources.R4B.operationoutcome import OperationOutcome
from pydantic import ValidationError
from test_calls import live, uploaded

SUBJECT, BEGAN = "Patient/123", "2026-03-01T09:30:00+01:00"
ROWS = signal(150)
ROWS[3] = 7


def analyze(folder, *options):
    (folder / "a.edf").write_bytes(edf(ROWS))
    (folder / "stages.txt").write_text("W\nW\nN2\nN2\nR\n")
    command = [EEGDFA, "analyze", "a.edf", "--backend=cpu", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


def observations(text):
    """Validates a Bundle, with the invariants that the models leave out."""
    entries = Bundle.model_validate_json(text).entry
    assert len({entry.fullUrl for entry in entries}) == len(entries)
    assert not any(empty in text for empty in (':""', ":[]", ":{}", ":null"))
    for observation in (entry.resource for entry in entries):
        assert (observation.valueQuantity is None) != (observation.dataAbsentReason is None)
        assert observation.subject.reference == SUBJECT
        assert all(part.code.coding != observation.code.coding for part in observation.component or [])
    return [entry.resource for entry in entries]


def code(observation):
    return observation.code.coding[0].code


def fhir(folder, *options):
    return analyze(folder, "--format=fhir", f"--subject={SUBJECT}", f"--recorded-at={BEGAN}", *options)


PRESETS = [
    "two-region",
    "two-region-2005",
    "long-range",
    "sleep",
    "classic",
    "envelope",
    "multifractal",
    "cross-correlation",
]


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_is_valid_and_gives_the_flat_channel_its_reason(preset, tmp_path):
    found = observations(fhir(tmp_path, f"--preset={preset}", "--stages=stages.txt"))
    flat = [one for one in found if one.bodySite and one.bodySite.text == "C4"]
    assert flat and all([c.code for c in one.dataAbsentReason.coding] == ["not-performed", "flat"] for one in flat)
    assert sum(one.valueQuantity is not None for one in found) >= 8
    assert {(one.method.coding[0].code, one.effectiveDateTime.isoformat()) for one in found} == {(preset, BEGAN)}


def test_each_bands_observations_name_it(tmp_path):
    options = ["--preset=envelope", "--band=theta", "--band=15,20"]
    theta, edges = map(json.loads, analyze(tmp_path, "--format=json", *options).splitlines())
    channel = theta["channels"][0]["name"]
    found = [one for one in observations(fhir(tmp_path, *options)) if one.bodySite and one.bodySite.text == channel]
    assert [float(one.valueQuantity.value) for one in found] == [one["channels"][0]["alpha"] for one in (theta, edges)]
    assert found[0].component[0].valueCodeableConcept.coding[0].code == "theta"
    assert {code(one): one.valueQuantity.value for one in found[1].component} == {"band_low_hz": 15, "band_high_hz": 20}


def test_values_are_those_of_the_json(tmp_path):
    summary = json.loads(analyze(tmp_path, "--format=json", "--spectral"))["summary"]
    found = {code(one): one for one in observations(fhir(tmp_path, "--spectral")) if not one.bodySite}
    assert float(found["mean_alpha2"].valueQuantity.value) == summary["indices"]["mean_alpha2"]["median"]
    assert float(found["mean_alpha2"].component[0].valueQuantity.value) == summary["indices"]["mean_alpha2"]["q1"]
    assert found["eta"].dataAbsentReason.coding[1].code == summary["indices"]["absent"]["eta"] == "too_few_channels"
    assert (found["alpha_power"].valueQuantity.code, found["duration_s"].valueQuantity.value) == ("uV2", 150)


def test_the_server_gives_the_commands_bundle(stub, tmp_path):
    *_, last = stub.AnalyzeFile(uploaded(edf(ROWS), id="a.edf", fhir=Fhir(subject=SUBJECT, recorded_at=BEGAN)))
    assert last.result.fhir == fhir(tmp_path).strip()


def test_every_monitor_update_is_valid(stub):
    _, *responses = stub.Monitor(live(signal(11), fhir=Fhir(subject=SUBJECT)))
    assert len(responses) == 11
    for update in (response.update for response in responses):
        (eta,) = [one for one in observations(update.fhir) if code(one) == "eta"]
        assert eta.component[0].valueQuantity.value == update.end_s
        assert (
            float(eta.valueQuantity.value) == update.epoch.indices.eta if update.end_s >= 10 else eta.dataAbsentReason
        )


def test_a_failure_is_an_operation_outcome(tmp_path):
    (issue,) = OperationOutcome.model_validate_json(fhir(tmp_path, "--duration=1")).issue
    assert issue.details.coding[0].code == "too_short"


def test_the_models_would_notice_a_wrong_element(tmp_path):
    with pytest.raises(ValidationError):
        Bundle.model_validate_json(fhir(tmp_path).replace("bodySite", "channel"))
