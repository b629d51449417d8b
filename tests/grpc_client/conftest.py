"""Stubs generated from proto/ alone, and servers to call."""

import atexit
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import grpc
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
EEGDFA = str(Path(os.environ.get("EEGDFA_BIN", ROOT / "target/debug/eegdfa")).resolve())
LABELS = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"]

STUBS = tempfile.mkdtemp()
atexit.register(shutil.rmtree, STUBS)
subprocess.run(
    [
        sys.executable,
        "-m",
        "grpc_tools.protoc",
        f"-I{ROOT}/proto",
        f"--python_out={STUBS}",
        f"--grpc_python_out={STUBS}",
    ]
    + [str(path) for path in ROOT.glob("proto/eegdfa/v1/*.proto")],
    check=True,
)
sys.path.insert(0, STUBS)


@contextmanager
def serving(*options, **popen):
    """Yields the address of a server, which must exit cleanly on SIGTERM."""
    command = [EEGDFA, "serve", "--backend", "cpu", "--log-level", "warn", *map(str, options)]
    popen["env"] = os.environ | popen.get("env", {}) | {"EEGDFA_LISTEN": "127.0.0.1:0"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **popen) as process:
        try:
            yield process.stdout.readline().strip().split("://")[1]
        finally:
            process.terminate()
    assert process.returncode == 0


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def signal(seconds, seed=1):
    """Whole microvolts at 250 Hz, which EDF and every sample type hold exactly."""
    steps = np.random.default_rng(seed).normal(0, 5, (len(LABELS), 250 * seconds + 7))
    return np.round(sum(steps[:, lag : lag + 250 * seconds] for lag in range(8)))


def edf(rows):
    seconds, count = rows.shape[1] // 250, len(rows)
    fields = [("0", 8), ("X X X X", 80), ("Startdate X", 80), ("01.01.26", 8), ("00.00.00", 8)]
    fields += [(256 * (count + 1), 8), ("", 44), (seconds, 8), (1, 8), (count, 4), *((label, 16) for label in LABELS)]
    for field in [("", 80), ("uV", 8), *[(-32768, 8), (32767, 8)] * 2, ("", 80), (250, 8), ("", 32)]:
        fields += [field] * count
    header = "".join(str(text).ljust(width) for text, width in fields).encode()
    return header + rows.reshape(count, seconds, 250).swapaxes(0, 1).astype("<i2").tobytes()


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="session")
def address():
    with serving() as address:
        yield address


@pytest.fixture(scope="session")
def channel(address):
    with grpc.insecure_channel(address) as channel:
        yield channel


@pytest.fixture(scope="session")
def stub(channel):
    from eegdfa.v1.analyzer_pb2_grpc import AnalyzerStub

    return AnalyzerStub(channel)


@pytest.fixture(scope="session")
def secrets(tmp_path_factory):
    """The folder that the first example in docs/server.md fills."""
    folder = tmp_path_factory.mktemp("secrets")
    subprocess.run(["bash", "-ec", examples("server.md", "sh")[0]], cwd=folder, check=True, capture_output=True)
    return folder
