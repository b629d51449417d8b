"""Arrays and files give what the command gives."""

import json
import subprocess
import sys
from importlib.resources import files
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from support import NAMES, RATE, REPOSITORY, command, csv_of, microvolts

import eegdfa
from eegdfa import _proto

CASES = [
    ({}, []),
    (
        {"spectral": True, "curves": True, "notch_hz": 50, "epoch_s": 20},
        ["--spectral", "--curves", "--notch=50", "--epoch=20"],
    ),
    ({"preset": "two-region-2005", "channels": ["1", "2"]}, ["--preset=two-region-2005", "--channels=1,2"]),
    ({"preset": "long-range", "curves": True}, ["--preset=long-range", "--curves"]),
    (
        {"preset": "sleep", "surrogate": True, "channels": ["1", "4"]},
        ["--preset=sleep", "--surrogate", "--channels=1,4"],
    ),
    (
        {"preset": "classic", "windows": range(8, 40), "fit_range": (10, 30), "average": "mean", "overlap": 0.25},
        ["--preset=classic", "--windows=8..39", "--fit-range=10,30", "--average=mean", "--overlap=0.25"],
    ),
    ({"preset": "envelope", "band_hz": (6, 12), "start_s": 2}, ["--preset=envelope", "--band=6,12", "--start=2"]),
    (
        {"preset": "multifractal", "q": np.arange(-2, 3), "surrogates": 2, "curves": True},
        ["--preset=multifractal", "--q=-2:1:2", "--surrogates=2", "--curves"],
    ),
    ({"preset": "cross-correlation", "overlap": 0.5}, ["--preset=cross-correlation", "--overlap=0.5"]),
    ({"preset": "envelope", "bands": [(6, 12)]}, ["--preset=envelope", "--band=6-12 Hz"]),
]


def comparable(data):
    return data | {"id": None, "timing": None, "source": data["source"] | {"format": None}}


@pytest.mark.parametrize(("options", "flags"), CASES)
def test_tables_and_json_are_the_commands(tmp_path, options, flags):
    samples, path, flags = microvolts(130), tmp_path / "samples.npy", [*flags, f"--rate={RATE}"]
    samples[3] = 0
    np.save(path, samples)
    of_file = eegdfa.analyze(path, rate_hz=RATE, **options)
    of_array = eegdfa.analyze(
        samples, rate_hz=RATE, channel_names=list(map(str, range(1, 11))), id=str(path), **options
    )
    expected = json.loads(command("analyze", path, "--format=json", *flags))
    for result in (of_file, of_array):
        assert comparable(result.data) == comparable(expected)
        tables = {"recording": result.recording, "channel": result.channels, "epoch": result.epochs}
        if "epochs" not in expected:
            assert tables.pop("epoch").empty
        if not result.points.empty:
            tables["point"] = result.points
        for level, table in tables.items():
            pd.testing.assert_frame_equal(table, csv_of(path, level, flags, dict(table.dtypes)), rtol=1e-14)


def test_the_exponent_of_white_noise_is_a_half():
    noise = np.random.default_rng(1).standard_normal(100_000)
    result = eegdfa.analyze(noise, rate_hz=1, preset="classic", fit_range=(16, 1000))
    assert result.channels["alpha"].item() == pytest.approx(0.5, abs=0.02)


def test_any_type_and_layout_of_the_same_numbers_gives_the_same_result():
    samples = np.round(microvolts(40) * 10)
    expected = eegdfa.analyze(samples, rate_hz=RATE).channels
    variants = [samples.astype(kind) for kind in ("<i2", ">i2", "i4", "i8", ">f4", "f2")]
    for variant in [*variants, np.asfortranarray(samples), samples.tolist()]:
        pd.testing.assert_frame_equal(eegdfa.analyze(variant, rate_hz=RATE).channels, expected, atol=1e-4)
    pd.testing.assert_frame_equal(eegdfa.analyze(samples.T, rate_hz=RATE, channel_axis=1).channels, expected)


def test_masked_samples_are_missing():
    samples = np.ma.masked_array(microvolts(20).astype(np.int16))
    samples[2, 3000] = np.ma.masked
    channels = eegdfa.analyze(samples, rate_hz=RATE, channel_names=NAMES).channels.dropna(subset="excluded")
    assert channels[["start_s", "channel", "excluded"]].to_numpy().tolist() == [[10, "F3", "missing_samples"]]


def test_a_recording_may_be_larger_than_a_message(serve):
    with eegdfa.Client(serve("--max-message-size=1MiB").url) as client:
        assert len(client.analyze(microvolts(600), rate_hz=RATE).epochs) == 60


def test_warnings_are_issued_at_the_callers_line():
    with pytest.warns(eegdfa.AnalysisWarning, match=r"\[rate_below_250\]") as issued:
        result = eegdfa.analyze(microvolts(20), rate_hz=128)
    assert issued[0].filename == __file__
    assert "rate_below_250" in dict(result.warnings)


@pytest.mark.parametrize(
    ("recording", "options", "code", "words"),
    [
        (microvolts(10), {}, "ambiguous_input", "rate_hz"),
        (microvolts(10).T, {"rate_hz": RATE}, "ambiguous_input", "channel_axis=1"),
        (microvolts(1), {"rate_hz": RATE}, "too_short", "at least 4 s"),
        (microvolts(10), {"rate_hz": -1}, "invalid_input", "above 0"),
        (microvolts(10) * 1j, {"rate_hz": RATE}, "invalid_input", "complex128"),
        (np.zeros((2, 2, 2)), {"rate_hz": RATE}, "invalid_input", "(2, 2, 2)"),
        ([[1, 2], [3]], {"rate_hz": RATE}, "invalid_input", "same length"),
        (microvolts(10), {"rate_hz": RATE, "channel_names": ["Cz"]}, "invalid_input", "10 names"),
        (microvolts(10), {"rate_hz": RATE, "preset": "best"}, "invalid_settings", "two-region-2005, long-range"),
        (microvolts(10), {"rate_hz": RATE, "order": 2}, "invalid_settings", "does not apply"),
        (microvolts(10), {"rate_hz": RATE, "windows": [3.5]}, "invalid_settings", "windows cannot be"),
        (microvolts(10), {"rate_hz": RATE, "epoch_s": 1}, "invalid_settings", "`epoch_s` must be"),
        ("a.edf", {"epoch_s": 1}, "invalid_settings", "`epoch_s` must be"),
        ("a.edf", {"stage_codes": "mine"}, "invalid_settings", "for '`stage_codes`"),
        ("--order", {}, "io", "--order: No such file"),
        ("--help", {}, "io", "--help: No such file"),
        ("a.edf", {"preset": "best"}, "invalid_settings", "invalid value 'best'"),
    ],
)
def test_bad_input_is_an_error_with_its_cause(recording, options, code, words):
    with pytest.raises(eegdfa.Error) as raised:
        eegdfa.analyze(recording, **options)
    assert (raised.value.code, words in str(raised.value)) == (code, True), str(raised.value)


def test_no_option_is_ignored(edf):
    with pytest.raises(TypeError, match="unknown option 'rate'"):
        eegdfa.analyze(edf, rate=250)
    with pytest.raises(TypeError, match="unit does not apply to a file"):
        eegdfa.analyze(edf, unit="V")


def test_several_bands_share_the_tables_and_each_has_its_result(tmp_path):
    samples, path = microvolts(130), tmp_path / "samples.npy"
    np.save(path, samples)
    options = {"preset": "envelope", "bands": ["theta", (15, 20)], "rate_hz": RATE, "id": str(path)}
    flags = ["--preset=envelope", "--band=theta", "--band=15,20", f"--rate={RATE}"]
    expected = [comparable(json.loads(line)) for line in command("analyze", path, "--format=json", *flags).splitlines()]
    of_array = eegdfa.analyze(samples, channel_names=list(map(str, range(1, 11))), **options)
    for result in (eegdfa.analyze(path, **options), of_array):
        assert list(result.bands) == ["theta", "15-20 Hz"]
        assert [comparable(band.data) for band in result.bands.values()] == expected
        for level, table in {"recording": result.recording, "channel": result.channels}.items():
            pd.testing.assert_frame_equal(table, csv_of(path, level, flags, dict(table.dtypes)), rtol=1e-14)


def test_a_coefficient_that_is_absent_is_none_and_has_its_reason():
    samples = microvolts(10)[:2]
    samples[0, ::100] = np.nan
    result = eegdfa.analyze(samples, rate_hz=RATE, preset="cross-correlation", windows=[8, 128])
    assert result.data["pairs"][0]["rho"][1] is None
    assert result.points.absent.fillna("").tolist() == ["", "rho: missing_samples"]


def test_the_typed_settings_are_those_of_the_interface():
    assert eegdfa.Settings.__optional_keys__ == set(_proto.message("Settings").DESCRIPTOR.fields_by_name)


def test_the_typed_presets_are_those_that_are_described():
    described = json.loads((files("eegdfa") / "presets.json").read_text())
    assert get_args(eegdfa.Settings.__annotations__["preset"]) == tuple(described), "list it in _options.py"


def test_the_descriptor_is_that_of_the_proto_files(tmp_path):
    protoc = "-m grpc_tools.protoc -Iproto --include_imports eegdfa/v1/analyzer.proto -o"
    subprocess.run([sys.executable, *protoc.split(), tmp_path / "fresh"], cwd=REPOSITORY, check=True)
    fresh, shipped = (
        FileDescriptorSet.FromString(file.read_bytes())
        for file in (tmp_path / "fresh", files("eegdfa") / "eegdfa.binpb")
    )
    if fresh != shipped:
        pytest.fail(f"proto/ has changed. Run: python {protoc} python/eegdfa/eegdfa.binpb")
