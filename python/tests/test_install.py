"""What users install works in a clean environment, away from the checkout."""

import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import pytest
from support import REPOSITORY

pytestmark = pytest.mark.install

FIRST_RESULT = """
import eegdfa, importlib.resources, mne, numpy, sys
noise = numpy.random.default_rng(0).standard_normal((8, 7500)) * 1e-5
raw = mne.io.RawArray(noise, mne.create_info("Fp1 Fp2 C3 C4 P3 P4 O1 O2".split(), 250, "eeg"), verbose="error")
assert eegdfa.__file__.startswith(sys.prefix) and (importlib.resources.files("eegdfa") / "py.typed").is_file()
print(eegdfa.analyze(raw).epochs["start_s"].tolist())
"""


def check_install(folder, requirement):
    env = {name: value for name, value in os.environ.items() if name not in ("EEGDFA_BIN", "PYTHONPATH")}

    def run(*command):
        return subprocess.run(command, cwd=folder, env=env, check=True, stdout=subprocess.PIPE, text=True).stdout

    run(sys.executable, "-m", "venv", "clean")
    run("clean/bin/pip", "install", "--quiet", "--no-compile", requirement, "mne")
    assert run("clean/bin/python", "-c", FIRST_RESULT) == "[0.0, 10.0, 20.0]\n"
    assert run("clean/bin/eegdfa", "--version").startswith("eegdfa ")


def test_the_wheel(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "maturin", "build", "--release", "--out", tmp_path], cwd=REPOSITORY, check=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    assert not [name for name in zipfile.ZipFile(wheel).namelist() if "test" in name or name.endswith(".pyc")]
    check_install(tmp_path, wheel)


def test_a_git_url(tmp_path, monkeypatch):
    # A copy of the checkout's build spares compiling every dependency again.
    # The crate itself is left unoptimised, which is quicker to build and shows as well that it installs.
    own = "--config profile.release.package.eegdfa"
    monkeypatch.setenv("MATURIN_PEP517_ARGS", f"{own}.opt-level=0 {own}.debug-assertions=true")
    built = Path(os.environ.get("CARGO_TARGET_DIR", REPOSITORY / "target"), "release")
    with tempfile.TemporaryDirectory() as target:
        if built.is_dir():
            shutil.copytree(built, Path(target, "release"))
        monkeypatch.setenv("CARGO_TARGET_DIR", target)
        check_install(tmp_path, f"git+{REPOSITORY.as_uri()}")
