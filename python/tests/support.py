import datetime
import io
import ipaddress
import os
import socket
import subprocess
import time
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from scipy.signal import lfilter

REPOSITORY = Path(__file__).parents[2]
NAMES = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
RATE = 250


def microvolts(seconds, seed=0):
    white = np.random.default_rng(seed).standard_normal((len(NAMES), seconds * RATE))
    return np.stack([4 * lfilter([1], [1, -0.8 - 0.015 * index], row) for index, row in enumerate(white)])


def write_edf(path, rows):
    signal = {"sampling_frequency": RATE, "physical_dimension": "uV", "physical_range": (-500, 500)}
    edfio.Edf([edfio.EdfSignal(row, label=name, **signal) for name, row in zip(NAMES, rows, strict=True)]).write(path)
    return path


def command(*arguments):
    return subprocess.run(
        [os.environ["EEGDFA_BIN"], *map(str, arguments)], capture_output=True, text=True, check=True
    ).stdout


def csv_of(path, level, flags, types):
    text = command("analyze", path, "--format=csv", f"--rows={level}", *flags)
    return pd.read_csv(io.StringIO(text), dtype=types).drop(columns="error")


def assert_same_screening(found, expected):
    assert found.is_complete
    for table in ("recordings", "epochs", "channels"):
        pd.testing.assert_frame_equal(getattr(found, table)(), getattr(expected, table)(), check_exact=True)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def stored(out):
    """How many recordings a run has committed, give or take a merge in progress."""
    try:
        return sum(len(part.read_bytes().splitlines()) for part in out.glob("state/index/*"))
    except FileNotFoundError:
        return 0


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    def __init__(self, *flags, port=0, token=None):
        env = os.environ | ({"EEGDFA_SERVER_TOKEN": token} if token else {})
        arguments = ["--exit-with-stdin", "serve", f"--listen=127.0.0.1:{port}", "--log-level=off", *map(str, flags)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen([os.environ["EEGDFA_BIN"], *arguments], env=env, text=True, **pipes)
        self.url = self.process.stdout.readline().split()[-1]
        self.port = int(self.url.rpartition(":")[2])

    def kill(self):
        with self.process:
            self.process.kill()


def write_certificates(folder):
    """An authority, and a certificate from it for each side."""
    keys = {name: ec.generate_private_key(ec.SECP256R1()) for name in ("ca", "server", "client")}
    names = {name: x509.Name.from_rfc4514_string(f"CN={name}") for name in keys}
    now, day, pem = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1), serialization.Encoding.PEM
    for name, key in keys.items():
        certificate = (
            x509.CertificateBuilder(names["ca"], names[name], key.public_key(), x509.random_serial_number())
            .not_valid_before(now - day)
            .not_valid_after(now + day)
            .add_extension(x509.BasicConstraints(ca=name == "ca", path_length=None), critical=True)
            .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
            .sign(keys["ca"], hashes.SHA256())
        )
        (folder / f"{name}.pem").write_bytes(certificate.public_bytes(pem))
        plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        (folder / f"{name}.key").write_bytes(key.private_bytes(pem, *plain))
