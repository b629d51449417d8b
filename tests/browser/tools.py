"""Generated recordings, the command and Chromium, for the browser tests and the README's picture."""

import os
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from playwright.sync_api import Browser, sync_playwright

# Each electrode's rough place: to the right, and to the front.
ELECTRODES = {
    "Fp1": (-0.3, 0.95), "Fp2": (0.3, 0.95),
    "F7": (-0.8, 0.6), "F3": (-0.4, 0.5), "Fz": (0, 0.5), "F4": (0.4, 0.5), "F8": (0.8, 0.6),
    "T7": (-1, 0), "C3": (-0.5, 0), "Cz": (0, 0), "C4": (0.5, 0), "T8": (1, 0),
    "P7": (-0.8, -0.6), "P3": (-0.4, -0.5), "Pz": (0, -0.5), "P4": (0.4, -0.5), "P8": (0.8, -0.6),
    "O1": (-0.3, -0.95), "O2": (0.3, -0.95),
}  # fmt: skip
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def generate(seconds: int, seed: int, rate: int = 250) -> NDArray[np.float64]:
    """One row in µV for each electrode: coloured noise, an alpha rhythm at the back, and slow waves on the left."""
    random = np.random.default_rng(seed)
    hertz = np.fft.rfftfreq(seconds * rate, 1 / rate)

    def noise(amplitude: NDArray[np.float64]) -> NDArray[np.float64]:
        series = np.fft.irfft(amplitude * np.fft.rfft(random.normal(size=seconds * rate)))
        return np.asarray(series / series.std())

    def near(place: tuple[float, float], centre: tuple[float, float], reach: float) -> float:
        return float(np.exp(-(np.hypot(place[0] - centre[0], place[1] - centre[1]) ** 2) / reach**2))

    return np.array(
        [
            7 * noise(1 / np.hypot(hertz, 3) / np.hypot(1, hertz / 70))
            + (2 + 14 * near(place, (0, -1), 0.8)) * noise(np.exp(-((hertz - 10) ** 2) / 1.5))
            + 16 * near(place, (-0.8, 0.3), 0.6) * noise(np.exp(-((hertz - 1) ** 2) / 1.5))
            for place in ELECTRODES.values()
        ]
    )


def write_edf(path: Path, rows: NDArray[np.float64], names: Sequence[str], rate: int = 250, repeats: int = 1) -> None:
    count, seconds = len(names), rows.shape[1] // rate
    fields = [("0", 8), ("", 160), ("01.01.00", 8), ("00.00.00", 8), (256 * (count + 1), 8), ("", 44)]
    fields += [(seconds * repeats, 8), (1, 8), (count, 4), *((name, 16) for name in names)]
    for field in [("", 80), ("uV", 8), (-3200, 8), (3200, 8), (-32000, 8), (32000, 8), ("", 80), (rate, 8), ("", 32)]:
        fields += [field] * count
    records = np.round(10 * rows).astype("<i2").reshape(count, seconds, rate).swapaxes(0, 1).tobytes()
    with open(path, "wb") as file:
        file.write("".join(str(text).ljust(width) for text, width in fields).encode())
        file.writelines([records] * repeats)


def eegdfa(folder: Path, *arguments: str, status: int = 0) -> bytes:
    binary = os.path.abspath(os.environ.get("EEGDFA_BIN", "target/release/eegdfa"))
    ran = subprocess.run([binary, *arguments], cwd=folder, capture_output=True, check=False)
    assert ran.returncode == status, ran.stderr.decode()
    return ran.stdout


@contextmanager
def chromium() -> Iterator[Browser]:
    """The browser that CHROMIUM names, or the one on the PATH."""
    path = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    if path is None:
        raise FileNotFoundError("install chromium, or set CHROMIUM to its path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)
