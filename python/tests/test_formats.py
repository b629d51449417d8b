"""The readers against other programs: files that MNE, SciPy and h5py write, and files written here that MNE reads."""

import gzip
import json
import struct

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
from support import NAMES, RATE, command, microvolts

import eegdfa

mne.set_log_level("error")
pytestmark = pytest.mark.filterwarnings("ignore::eegdfa.AnalysisWarning")


def assert_reads(path, rows, *flags):
    """The moments tie each channel to its row, and the fluctuations depend on the order of every sample."""
    channels = json.loads(command("inspect", path, "--stats", "--format=json", *flags))["channels"]
    found = [[channel[key] for key in ("samples", "mean", "sd", "min", "max")] for channel in channels]
    np.testing.assert_allclose(
        found, [[len(x), x.mean(), x.std(), x.min(), x.max()] for x in rows], rtol=2e-4, atol=1e-3
    )
    options = ("--preset=classic", "--reference=none", "--curves", "--format=json")
    curves = [channel["fluctuation"] for channel in json.loads(command("analyze", path, *options, *flags))["channels"]]
    expected = eegdfa.analyze(rows, rate_hz=RATE, preset="classic", reference="none", curves=True).data["channels"]
    np.testing.assert_allclose(curves, [channel["fluctuation"] for channel in expected], rtol=1e-4)


def assert_same_by_path_as_by_raw(path, raw):
    by_path, by_raw = eegdfa.analyze(path), eegdfa.analyze(raw, id=str(path))
    pd.testing.assert_frame_equal(by_path.epochs, by_raw.epochs, rtol=1e-3, atol=1e-4)
    assert list(by_path.channels["excluded"].fillna("")) == list(by_raw.channels["excluded"].fillna(""))
    return by_path


def raw_of(seconds, **options):
    return mne.io.RawArray(microvolts(seconds) * 1e-6, mne.create_info(NAMES, RATE, "eeg"), **options)


@pytest.mark.parametrize("precision", ["short", "int", "single", "double"])
def test_fif_samples_are_those_that_mne_reads(tmp_path, precision):
    raw = raw_of(20)
    for index, channel in enumerate(raw.info["chs"]):
        channel["cal"], channel["range"] = 1e-8 * (index + 1), 0.5
    raw.save(tmp_path / "a_raw.fif", fmt=precision, buffer_size_sec=0.7)
    assert_reads(tmp_path / "a_raw.fif", mne.io.read_raw(tmp_path / "a_raw.fif").get_data() * 1e6)


@pytest.mark.parametrize(
    ("name", "naming", "date"),
    [("a_raw.fif", "neuromag", None), ("sub-1_eeg.fif", "bids", 1_600_000_000.25), ("a_raw.fif.gz", "neuromag", None)],
)
def test_a_split_fif_with_marks_gives_its_raws_result_and_one_row(tmp_path, name, naming, date):
    raw = raw_of(150, first_samp=12_345).set_meas_date(date)
    raw.set_montage("spherical_1020").filter(0.5, 70)
    raw.set_channel_types({"Fp1": "eog"}).rename_channels({"O1": "O1 with a very long name"})
    raw.info["bads"] = ["O1 with a very long name"]
    notes = [
        (0, 60, "Sleep stage W", []),
        (12.3, 2.4, "BAD_blink", []),
        (40, 5, "BAD_ACQ_SKIP", []),
        (60, 90, "Sleep stage 2", []),
        (77, 0, "EDGE boundary", []),
        (100, 1, "BAD: pop", ["C3", "P4"]),
    ]
    onsets, durations, texts, channels = zip(*notes, strict=True)
    raw.set_annotations(mne.Annotations(onsets, durations, texts, ch_names=channels))
    (tmp_path / "in").mkdir()
    # MNE keeps 1 MiB of each part free.
    first, *later = raw.save(tmp_path / "in" / name, split_size=1_500_000, split_naming=naming)
    assert len(later) > 1
    result = assert_same_by_path_as_by_raw(first, mne.io.read_raw_fif(first))
    assert set(result.channels.query("excluded == 'marked_bad'")["channel"]) == {"O1 with a very long name"}
    assert len(json.loads(command("inspect", first, "--format=json"))["runs"]) == 4

    raw.info.save(tmp_path / "in" / "a-info.fif")
    assert list(eegdfa.screen(tmp_path / "in", tmp_path / "out").recordings()["path"]) == [first.name]


def test_bipolar_channels_of_a_fif_are_not_averaged_whatever_their_names(tmp_path):
    names = [f"EEG {number:03}" for number in range(1, len(NAMES))]
    raw = mne.set_bipolar_reference(raw_of(20), NAMES[:-1], NAMES[1:], ch_name=names)
    raw.save(tmp_path / "a_raw.fif")
    result = assert_same_by_path_as_by_raw(tmp_path / "a_raw.fif", raw)
    assert "own_reference" in [warning["code"] for warning in result.data["warnings"]]


def write_nihon_kohden(path, blocks):
    """`blocks` are steps of the converter, which follow one another without a pause."""
    content, began_s = bytearray(0x17FE), 0
    for at in (0, 0x81, 0x401):
        content[at : at + 16] = b"EEG-1100C V01.00"
    struct.pack_into("<BI", content, 0x91, 1, 0x400)
    content[0x411] = len(blocks)
    for index, steps in enumerate(blocks):
        struct.pack_into("<I", content, 0x412 + 20 * index, len(content))
        date, tenths = bytes.fromhex(f"2001021200{began_s:02}"), steps.shape[1] * 10 // RATE
        content += struct.pack("<20s6sHI6xB", b"\x01TIME", date, 0xC000 | RATE, tenths, len(steps))
        content += b"".join(struct.pack("<B9x", code) for code in range(len(steps)))
        content += (np.vstack([steps, steps[:1]]) + 32768).astype("<u2").T.tobytes()
        began_s += tenths // 10
    path.write_bytes(content)
    path.with_suffix(".21E").write_text("[ELECTRODE]\n" + "".join(f"{n:04}={name}\n" for n, name in enumerate(NAMES)))
    return path


def test_nihon_kohden_is_read_as_mne_reads_it(tmp_path):
    steps = np.round(microvolts(60) * 10)
    whole = write_nihon_kohden(tmp_path / "whole.EEG", [steps])
    assert_reads(whole, mne.io.read_raw_nihon(whole).get_data() * 1e6)
    paused = write_nihon_kohden(tmp_path / "paused.EEG", np.hsplit(steps, [26 * RATE]))
    assert len(assert_same_by_path_as_by_raw(paused, mne.io.read_raw_nihon(paused, preload=True)).epochs) > 3


@pytest.mark.parametrize(("data_type", "dtype"), [(0, "<i2"), (7, "<i4")])
def test_persyst_is_read_as_mne_reads_it(tmp_path, data_type, dtype):
    np.round(microvolts(60) * 20).astype(dtype).T.tofile(tmp_path / "a.dat")
    layout = (
        f"[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate={RATE}\nHeaderLength=0\nCalibration=0.05\n"
        f"WaveformCount={len(NAMES)}\nDataType={data_type}\n"
        "[Patient]\nSex=\nHand=\nBirthDate=01/02/80\nTestDate=01/02/2020\nTestTime=12:00:00\n[ChannelMap]\n"
    ) + "".join(f"{name}-Ref={number}\n" for number, name in enumerate(NAMES, 1))
    path = tmp_path / "a.lay"
    path.write_text(layout)
    assert_reads(path, mne.io.read_raw_persyst(path).get_data() * 1e6)
    path.write_text(layout + "[Comments]\n13.000,2.000,0,100,BAD movement\n")
    assert_same_by_path_as_by_raw(path, mne.io.read_raw_persyst(path))


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("dtype", ["i2", "f4", "f8"])
def test_a_matrix_that_scipy_saves(tmp_path, dtype, compressed):
    rows, path = (microvolts(20) * 20).astype(dtype), tmp_path / "a.mat"
    fields = {"data": rows.T, "fs": RATE, "labels": np.array(NAMES, dtype=object)}
    scipy.io.savemat(path, {"rest": fields, "task": rows[:4]}, do_compression=compressed)
    assert_reads(path, rows.astype(float), "--variable=rest.data")
    assert_reads(path, rows[:4].astype(float), "--variable=task", f"--rate={RATE}")
    packed = tmp_path / "a.mat.gz"
    packed.write_bytes(gzip.compress(path.read_bytes(), 1))
    assert list(eegdfa.analyze(packed, variable="rest.data").channels["channel"].unique()) == NAMES
    with pytest.raises(eegdfa.Error, match="several arrays.*variable"):
        eegdfa.analyze(path)


def write_v73(path, variables, **storage):
    """A dictionary is a struct, and a list of them a struct array. `storage` is how h5py keeps the large arrays."""

    def add(group, name, value):
        if isinstance(value, dict | list):
            made, kind = group.create_group(name), "struct"
            for field in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    add(made, field, value[field])
                else:
                    references = [[add(referenced, str(len(referenced)), one[field]).ref] for one in value]
                    made.create_dataset(field, data=references, dtype=h5py.ref_dtype)
        elif isinstance(value, str):
            made, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value] or [0, 0], "u2")), "char"
            if not value:
                made.attrs["MATLAB_empty"] = np.uint8(1)
        else:
            array = np.atleast_2d(value).T
            made = group.create_dataset(name, data=array, **(storage if array.size > 1000 else {}))
            kind = {"float64": "double", "float32": "single"}.get(array.dtype.name, array.dtype.name)
        made.attrs["MATLAB_class"] = np.bytes_(kind)
        return made

    with h5py.File(path, "w", userblock_size=512, libver="earliest") as file:
        referenced = file.create_group("#refs#")
        for name, value in variables.items():
            add(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    return path


@pytest.mark.parametrize(
    "storage",
    [{}, {"chunks": (7, 3)}, {"chunks": True, "compression": "gzip", "shuffle": True, "fletcher32": True}],
    ids=["whole", "chunks", "compressed"],
)
@pytest.mark.parametrize("tall", [False, True])
def test_a_matrix_that_h5py_saves(tmp_path, storage, tall):
    rows = microvolts(20)
    path = write_v73(tmp_path / "a.mat", {"x": rows.T if tall else rows, "Fs": float(RATE)}, **storage)
    assert_reads(path, rows)


def test_a_tall_matrix_whose_chunks_span_more_than_is_held_in_memory(tmp_path):
    rows = microvolts(240)
    assert_reads(write_v73(tmp_path / "a.mat", {"x": rows.T, "fs": float(RATE)}, chunks=(9, 1001)), rows)


def test_an_eeglab_set_in_v73_is_read_as_mne_reads_it(tmp_path):
    rows = microvolts(60).astype("f4")
    events = [{"type": "square", "latency": 10.0 + index, "duration": 0.0} for index in range(300)]
    fields = {
        "nbchan": float(len(NAMES)),
        "pnts": float(rows.shape[1]),
        "trials": 1.0,
        "srate": float(RATE),
        "xmin": 0.0,
        "data": rows,
        "chanlocs": [{"labels": name, "type": "EEG", "ref": ""} for name in NAMES],
        "event": events,
    }
    path = write_v73(tmp_path / "a.set", {"EEG": fields}, compression="gzip")
    assert_reads(path, mne.io.read_raw_eeglab(path, preload=True).get_data() * 1e6)
    events.append({"type": "boundary", "latency": 26.0 * RATE + 0.5, "duration": 0.0})
    path = write_v73(tmp_path / "b.set", fields, compression="gzip")
    inspected = json.loads(command("inspect", path, "--format=json"))
    assert [channel["name"] for channel in inspected["channels"]] == NAMES
    assert [run["duration_s"] for run in inspected["runs"]] == [26, 34]
