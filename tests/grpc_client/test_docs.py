"""The examples in docs/api.md and docs/server.md, as written but for their ports."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import EEGDFA, ROOT, edf, examples, free_port, signal


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "rest.edf").write_bytes(edf(signal(30)))
    (tmp_path / "proto").symlink_to(ROOT / "proto")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/eegdfa").symlink_to(EEGDFA)
    (tmp_path / "bin/grpcurl").write_text(f'#!/bin/sh\nexec python "{Path(__file__).with_name("grpcurl.py")}" "$@"\n')
    (tmp_path / "bin/grpcurl").chmod(0o755)
    path = os.pathsep.join([str(tmp_path / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(script):
        command = ["bash", "-eo", "pipefail", "-c", "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n" + script]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_the_api_page(shell, address, tmp_path):
    generate, by_hand = (example.replace("127.0.0.1:50051", address) for example in examples("api.md", "sh"))
    (tmp_path / "examples.py").write_text("\n".join(examples("api.md", "python")).replace("127.0.0.1:50051", address))
    lines = shell(generate + "python examples.py").splitlines()
    assert lines[1].startswith("example 0.") and lines[8:10] == ["6", "EDF"]
    assert "33.5 filling for another 9.0 s" in lines and lines[-1].startswith("m2_alpha1 {")
    (result,) = json.loads(shell(by_hand))["results"]
    assert result["analysis"]["twoRegion"]["epochs"][0]["channels"][0]["name"] == "Cz"


def test_the_server_page(shell, secrets, tmp_path):
    shutil.copytree(secrets, tmp_path, dirs_exist_ok=True)
    script = "".join(examples("server.md", "sh")[1:])
    output = shell(script.replace(":50051", f":{free_port()}").replace(":9464", f":{free_port()}"))
    assert "8 channels at 250 Hz" in output and 'eegdfa_recordings_total{outcome="ok"} 1' in output
