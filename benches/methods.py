"""Measures every method against its target, and beside the fastest other way to compute it, in one run.

Usage: python benches/methods.py target/release/eegdfa     (Linux; needs benches/requirements.txt and GNU time)
"""

import contextlib
import io
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

# This comes first, because it keeps the numerical packages to one thread.
from targets import RATE, bench, coloured_noise, fastest_ms, peak_megabytes, write_edf

# isort: split
import numpy as np
import pandas as pd
from antropy import detrended_fluctuation
from crosci.biomarkers import compute_band_biomarkers
from crosci.run_DFA import run_DFA
from MFDFA import MFDFA
from scipy import signal, stats

CHANNELS = 19
MINUTES = 20
# The peers take channels one by one, so one is timed and counted for all.
SERIES = coloured_noise(1, 60 * MINUTES * RATE)[0]
SIZES = np.array([*range(4, 8), *(size << octave for octave in range(14) for size in range(8, 16))])
SIZES = SIZES[len(SERIES) >= 4 * SIZES]

Peer = tuple[str, Callable[[], object]]


def by_epoch(series: Any) -> object:
    return [detrended_fluctuation(epoch) for epoch in np.diff(series.reshape(-1, 10 * RATE), prepend=0)]


def with_notch() -> object:
    sections = np.concatenate([signal.tf2sos(*signal.iirnotch(hertz, 25, RATE)) for hertz in (50, 100)])
    return by_epoch(signal.sosfiltfilt(sections, SERIES).copy())


def with_spectra() -> object:
    return by_epoch(SERIES), signal.welch(SERIES.reshape(-1, 10 * RATE), RATE, nperseg=2 * RATE)


def residuals(windows: Any, order: int) -> Any:
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, windows.shape[1]), order + 1))[0]
    return windows - windows @ basis @ basis.T


def plain_numpy(order: int = 1, overlap: float = 0, both_ends: bool = False) -> Peer:
    def fluctuations() -> object:
        profile = np.cumsum(SERIES - SERIES.mean())
        found = []
        for size in SIZES[order + 2 <= SIZES]:
            step = max(1, int(size * (1 - overlap)))
            for series in [profile, profile[len(profile) % size :]][: 1 + both_ends]:
                left = residuals(np.lib.stride_tricks.sliding_window_view(series, size)[::step].copy(), order)
                found.append(np.einsum("ij,ij", left, left))
        return found

    return "NumPy", fluctuations


def envelope() -> object:
    with contextlib.redirect_stdout(io.StringIO()):
        return compute_band_biomarkers(SERIES[None], RATE, [8, 13], biomarkers_to_compute=["DFA"])


def long_range() -> object:
    steps = np.diff(SERIES)
    exponents = [detrended_fluctuation(series) for series in (SERIES, steps, abs(steps), np.sign(steps))]
    return exponents, signal.welch(SERIES, RATE, nperseg=4 * RATE), signal.correlate(abs(steps), abs(steps))


def sleep() -> object:
    found = []
    for scale in 2 ** np.arange(1, 11):
        left = residuals(np.cumsum(SERIES)[: len(SERIES) // (2 * scale) * 2 * scale].reshape(-1, 2 * scale), 2)
        steps = stats.zscore((left[:, scale:] - left[:, :scale]).ravel())
        found.append((np.histogram(steps, 101), stats.t.fit(steps, floc=0), stats.genpareto.fit(abs(steps), floc=0)))
    return found


def multifractal() -> object:
    profile, found = np.cumsum(SERIES - SERIES.mean()), []
    for size in SIZES[SIZES >= 16]:
        left = residuals(profile[: len(profile) // size * size].reshape(-1, size), 1)
        logs = np.log(np.einsum("ij,ij->i", left, left) / size) / 2
        found.append([np.exp(q * logs).mean() if q else logs.mean() for q in np.linspace(-5, 5, 21)])
    return found


def cross_correlation(channels: int) -> Callable[[], object]:
    signals = coloured_noise(channels, len(SERIES))

    def coefficients() -> object:
        profiles = np.cumsum(signals - signals.mean(axis=0), axis=1)
        sizes = [size for size in SIZES if size >= 8 and size & (size - 1) == 0]
        cut = (profiles[:, : len(SERIES) // size * size].reshape(-1, size) for size in sizes)
        return [np.corrcoef(residuals(windows, 1).reshape(channels, -1)) for windows in cut]

    return coefficients


ANTROPY: Peer = ("antropy", lambda: detrended_fluctuation(SERIES))
# The most that each may take as a multiple of the default preset's time, if that is set, and its peers. antropy and
# crosci's envelope fit fewer sizes.
METHODS: dict[str, tuple[float | None, list[Peer]]] = {
    "": (1, [("antropy", lambda: by_epoch(SERIES))]),
    "--notch 50": (2.5, [("SciPy and antropy", with_notch)]),
    "--spectral": (2.5, [("SciPy and antropy", with_spectra)]),
    "--preset classic": (2, [ANTROPY, plain_numpy()]),
    "--preset classic --average mean": (3, [ANTROPY, ("crosci", lambda: run_DFA(SERIES, RATE, False, SIZES))]),
    "--preset classic --overlap 0.5": (
        4,
        [("crosci", lambda: run_DFA(SERIES, RATE, True, SIZES)), plain_numpy(overlap=0.5)],
    ),
    "--preset classic --overlap 0.9": (30, [plain_numpy(overlap=0.9)]),
    "--preset classic --order 2": (4, [plain_numpy(order=2)]),
    "--preset classic --order 3 --both-ends": (
        9,
        [("MFDFA", lambda: MFDFA(SERIES, SIZES[1:], order=3)), plain_numpy(order=3, both_ends=True)],
    ),
    "--preset envelope": (6, [("crosci", envelope)]),
    "--preset long-range": (9, [("SciPy and antropy", long_range)]),
    "--preset sleep": (20, [("NumPy and SciPy", sleep)]),
    "--preset envelope --band theta --band alpha --band beta": (
        None,
        [("crosci", lambda: [envelope() for _ in range(3)])],
    ),
    "--preset multifractal": (None, [("NumPy", multifractal)]),
    "--preset cross-correlation": (None, []),
}


def csv_against_pandas(binary: str, path: Path, number: str) -> float:
    """The whole command, with its start and its output, against `read_csv` in a warm interpreter."""
    names = ",".join(f"E{channel + 1}" for channel in range(CHANNELS))
    np.savetxt(path, 10 * coloured_noise(CHANNELS, len(SERIES)).T, number, ",", header=names, comments="")
    command = [binary, "analyze", str(path), f"--rate={RATE}", "--backend=cpu", "--threads=1"]
    ours = fastest_ms(lambda: subprocess.run(command, capture_output=True, check=True), 5)
    return ours / fastest_ms(lambda: pd.read_csv(path), 5)


def main(binary: str) -> None:
    print("     ms  Times default  Target    Lead  Over               Channels  Options")
    for row in bench(binary, "--only", "methods", "--seconds", "1")["methods"]:
        target, peers = METHODS[row["options"]]
        one_by_one = [(row["channels"] * fastest_ms(work, 2), name) for name, work in peers]
        peer_ms, peer = min(one_by_one or [(fastest_ms(cross_correlation(row["channels"]), 1), "NumPy")])
        figures = f"{row['ms']:7.1f} {row['times_default']:14.2f} {target or '':>7} {peer_ms / row['ms']:7.1f}"
        print(f"{figures}  {peer:18} {row['channels']:8}  {row['options']}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for number in ("%d", "%.2f", "%.4f", "%.6f", "%.17g", "%.18e"):
            ratio = csv_against_pandas(binary, Path(folder, "rest.csv"), number)
            print(f"{ratio:7.2f}  <= 1    CSV of {number} to result, against read_csv", flush=True)
        day = Path(folder, "day.edf")
        write_edf(day, CHANNELS, 24 * 60, rate=256)
        for preset in ("classic", "envelope"):
            options = ["--backend=cpu", "--threads=1", f"--preset={preset}"]
            megabytes = peak_megabytes([binary, "analyze", str(day), *options])
            print(f"{megabytes:7.0f}  <= 150  Peak MB for 24 hours at 256 Hz, {preset}")


if __name__ == "__main__":
    main(sys.argv[1])
