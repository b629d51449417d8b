import mne
import numpy as np
import pandas as pd
import pytest
from support import NAMES, RATE, microvolts

import eegdfa

mne.set_log_level("error")


def raw_of(samples, first_samp=0):
    return mne.io.RawArray(samples * 1e-6, mne.create_info(NAMES, RATE, "eeg"), first_samp=first_samp)


def test_a_raw_gives_its_files_result_without_being_loaded(edf):
    raw = mne.io.read_raw(edf)
    result = eegdfa.analyze(raw, spectral=True, id=str(edf))
    pd.testing.assert_frame_equal(result.epochs, eegdfa.analyze(edf, spectral=True).epochs, rtol=1e-3, atol=1e-4)
    assert not raw.preload
    assert result.data["source"]["unit"] == "µV"


def test_bad_channels_are_excluded_and_stay_out_of_the_reference():
    samples = microvolts(20)
    expected = eegdfa.analyze(np.delete(samples, 4, axis=0), rate_hz=RATE).epochs
    samples[4] *= 1000
    raw = raw_of(samples)
    raw.info["bads"] = ["C3"]
    result = eegdfa.analyze(raw)
    assert set(result.channels.query("excluded == 'marked_bad'")["channel"]) == {"C3"}
    np.testing.assert_allclose(result.epochs["mean_alpha1"], expected["mean_alpha1"], atol=1e-4)


@pytest.mark.parametrize("date", [None, 1_000_000_000])
def test_no_epoch_touches_a_bad_span_of_a_cropped_raw(date):
    samples = microvolts(70)
    raw = raw_of(samples, first_samp=1234).set_meas_date(date)
    spans = [
        (4, 4, "BAD_start"),
        (21, 6, "bad blink"),
        (24, 1, "BAD_within"),
        (42, 0, "EDGE boundary"),
        (50, 5, "eyes open"),
    ]
    raw.set_annotations(mne.Annotations(*zip(*spans, strict=True))).crop(tmin=5)
    epochs = eegdfa.analyze(raw).epochs
    assert epochs["start_s"].tolist() == [3, 22, 37, 47]
    alone = eegdfa.analyze(samples[:, 27 * RATE : 37 * RATE], rate_hz=RATE).epochs
    assert epochs["mean_alpha2"][1] == pytest.approx(alone["mean_alpha2"][0], abs=1e-4)


def test_a_bad_span_of_one_channel_costs_only_that_channel():
    raw = raw_of(microvolts(30))
    raw.set_annotations(mne.Annotations([12], [1], ["BAD_pop"], ch_names=[["O1"]]))
    channels = eegdfa.analyze(raw).channels
    assert len(channels) == 30
    assert channels.dropna(subset="excluded")[["start_s", "channel"]].to_numpy().tolist() == [[10, "O1"]]
    assert np.isfinite(raw.get_data()).all()


def test_types_labels_and_filters_are_respected():
    raw = raw_of(microvolts(20)).filter(1, 40).set_channel_types({"Fp1": "eog"}).rename_channels({"O2": "ECG"})
    result = eegdfa.analyze(raw)
    assert [signal["name"] for signal in result.data["left_out"]] == ["Fp1", "ECG"]
    assert result.recording[["high_pass_hz", "low_pass_hz"]].to_numpy().tolist() == [[1, 40]]
    assert set(eegdfa.analyze(raw, channels="Fp1").channels["channel"]) == {"Fp1"}


def test_sleep_stages_come_from_annotations():
    raw = raw_of(microvolts(120))
    raw.set_annotations(
        mne.Annotations([0, 30, 60, 90], [31, 30, 30, 30], ["Sleep stage W", "N2", "2", "Sleep stage R"])
    )
    assert eegdfa.analyze(raw, start_s=0, epoch_s=15).epochs["stage"].fillna("").tolist() == [
        "W",
        "W",
        "N2",
        "N2",
        "",
        "",
        "R",
        "R",
    ]


def test_a_raw_that_is_all_bad_is_refused():
    raw = raw_of(microvolts(20)).set_annotations(mne.Annotations([0], [20], ["BAD"]))
    with pytest.raises(eegdfa.Error, match="all of the Raw as bad"):
        eegdfa.analyze(raw)


def test_a_read_error_is_raised_and_gives_no_partial_result(edf):
    raw = mne.io.read_raw(edf)
    whole = raw.get_data

    def failing(picks, start, stop, **options):
        if start > 30 * RATE:
            raise OSError("the disk has gone")
        return whole(picks, start, stop, **options)

    raw.get_data = failing
    with pytest.raises(OSError, match="the disk has gone"):
        eegdfa.analyze(raw)


def assert_same_by_path(path, **options):
    by_path, by_raw = (eegdfa.analyze(source, id="a", **options) for source in (path, mne.io.read_raw(path)))
    pd.testing.assert_frame_equal(by_raw.epochs, by_path.epochs, rtol=1e-3, atol=1e-4)
    assert by_raw.warnings == by_path.warnings
    return by_path


@pytest.mark.parametrize(
    ("marks", "starts", "stages"),
    [
        ([(15, 0, "EDGE boundary"), (30, 45, "BAD_ACQ_SKIP")], [0, 15, 75, 85, 95, 105], ""),
        ([(25, 50, "boundary"), (60, 60, "BAD")], [0, 10, 75, 85, 95], ""),
        ([(0, 0, "Sleep stage N2"), (60, 0, "Sleep stage R")], range(0, 120, 10), "N2" * 6 + "R" * 6),
        ([(0, 120, "Sleep stage 2"), (30, 30, "Artifact"), (70, 0.5, "REM")], range(0, 120, 10), "N2" * 12),
    ],
)
def test_annotations_mean_the_same_by_path_and_as_a_raw(tmp_path, marks, starts, stages):
    raw = raw_of(microvolts(120))
    raw.annotations.append(*zip(*marks, strict=True))
    raw.export(tmp_path / "a.edf")
    epochs = assert_same_by_path(tmp_path / "a.edf").epochs
    assert epochs["start_s"].tolist() == list(starts)
    assert "".join(epochs["stage"].fillna("")) == stages


def test_a_brainvision_pause_takes_the_same_time_in_a_raw(tmp_path):
    microvolts(60).T.astype("<f4").tofile(tmp_path / "a.eeg")
    common = "[Common Infos]\nDataFile=a.eeg\n"
    (tmp_path / "a.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile=a.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels={len(NAMES)}\nSamplingInterval={1e6 / RATE}\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{number}={name},,1,uV\n" for number, name in enumerate(NAMES, 1))
    )
    segments = [(0, "100000"), (15, "100015"), (25, "101000")]
    (tmp_path / "a.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        + "".join(f"Mk{at + 1}=New Segment,,{at * RATE + 1},1,0,20200101{time}000000\n" for at, time in segments)
        + f"Mk99=Bad Interval,,{35 * RATE + 1},{5 * RATE},0\n"
    )
    assert assert_same_by_path(tmp_path / "a.vhdr").epochs["start_s"].tolist() == [0, 10, 600, 615, 625]
    cropped = mne.io.read_raw(tmp_path / "a.vhdr").crop(tmin=10)
    assert eegdfa.analyze(cropped).epochs["start_s"].tolist() == [0, 590, 605, 615]


def test_padding_is_left_out_of_a_raw_too(tmp_path):
    samples = microvolts(30)
    samples[:, -100:] = 0
    raw_of(samples).export(tmp_path / "a.edf")
    assert "padding" in dict(assert_same_by_path(tmp_path / "a.edf").warnings)


def test_a_pause_in_biosemis_status_and_a_new_segment_end_a_run():
    status = np.zeros((1, 45 * RATE))
    status[0, 15 * RATE : 16 * RATE] = 1 << 16
    raw = raw_of(microvolts(45)).set_annotations(mne.Annotations([32], [1 / RATE], ["New Segment/"]))
    raw.add_channels([mne.io.RawArray(status, mne.create_info(["Status"], RATE, "stim"))], force_update_info=True)
    assert eegdfa.analyze(raw).epochs["start_s"].tolist() == [0, 15, 32]


def test_stage_codes_may_be_a_dictionary_and_are_recorded(edf, tmp_path):
    (tmp_path / "stages.txt").write_text("5\n1\n")
    result = eegdfa.analyze(edf, stages=tmp_path / "stages.txt", stage_codes={5: "W", 1: "N3"})
    assert result.epochs["stage"][[0, 3]].tolist() == ["W", "N3"]
    assert (result.data["reading"]["stages"], result.data["reading"]["stage_codes"]) == ("stages.txt", "1=N3,5=W")
