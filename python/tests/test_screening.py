import json
import shutil

import duckdb
import pandas as pd
import pytest
from support import microvolts, write_edf

import eegdfa


def test_pandas_and_duckdb_open_the_folders_directly(on_one_machine):
    out, recordings = on_one_machine.folder, pd.read_csv(on_one_machine.folder / "recordings.csv")
    assert recordings["status"].value_counts().to_dict() == {"ok": 400, "failed": 1}
    expected = recordings.dropna(subset="epochs").set_index("path")["epochs"].to_dict()
    assert pd.read_parquet(out / "epochs").groupby("path").size().to_dict() == expected
    query = "SELECT path, count(alpha1) / 10 FROM read_parquet(?) GROUP BY path"
    assert dict(duckdb.execute(query, [f"{out}/channels/*.parquet"]).fetchall()) == expected


@pytest.mark.parametrize("options", [{"spectral": True}, {"preset": "sleep", "channels": ["C3"]}])
def test_a_screening_has_the_tables_of_a_result(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    names = ["=a.edf", "#b.edf", "NA"]
    for seed, name in enumerate(names):
        write_edf(tmp_path / name, microvolts(30, seed))
    screening = eegdfa.screen(names, "out", **options)
    assert screening.recordings()["path"].tolist() == sorted(names)
    result = eegdfa.analyze(names[0], **options)
    row = screening.recordings().drop(columns=["status", "reason", "error_code"]).iloc[[1]].reset_index(drop=True)
    pairs = [
        (row, result.recording),
        (screening.epochs(names[0]), result.epochs),
        (screening.channels(names[:1]), result.channels),
    ]
    for found, expected in pairs:
        assert found.empty == expected.empty
        if not expected.empty:
            pd.testing.assert_frame_equal(found, expected.rename(columns={"id": "path"}), rtol=1e-14)
    assert screening.channels([], ["channel"]).shape == (0, 2)


def test_a_run_that_is_refused_raises(archive, on_one_machine):
    with pytest.raises(eegdfa.Error, match="notch_hz was not set") as raised:
        eegdfa.screen(archive, on_one_machine.folder, notch_hz=50)
    assert raised.value.code == "invalid_settings"


def test_only_a_known_layout_is_read(tmp_path, on_one_machine):
    with pytest.raises(eegdfa.Error, match="no readable manifest.json"):
        eegdfa.Screening(tmp_path)
    manifest = shutil.copytree(on_one_machine.folder, tmp_path / "copy") / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 2}))
    with pytest.raises(eegdfa.Error, match="layout version 2"):
        eegdfa.Screening(manifest.parent)
