"""Measures `eegdfa screen` on archives that it generates. It needs Linux, and numpy, scipy, edfio, mne and antropy.

    python benches/screening.py [BINARY]

Growth: 1,000 and 10,000 files of one epoch, on all cores. Speed: 19-channel, 20-minute EDFs on one core, against MNE
and antropy on the same epochs. Each time is the best of three, with the files in the page cache. The exit status is 1
if a ratio misses its target.
"""

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import antropy
import edfio
import mne
import numpy as np
from scipy.signal import lfilter, resample_poly

NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
EPOCH_S = 10
CLINICAL_S = 20 * 60
CLINICAL_FILES = 60
REPEATS = 3
# A child's peak memory starts from that of the process that forked it, so a small one does.
MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print([time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024])
"""


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    epochs: int
    output_bytes: int


def write_archive(folder: Path, count: int, seconds: int, rate_hz: int) -> Path:
    folder.mkdir()
    labels = NAMES.split()
    noise = np.random.default_rng(0).standard_normal((len(labels), seconds * rate_hz))
    signals = [
        edfio.EdfSignal(row, rate_hz, label=label, physical_dimension="uV", physical_range=(-500, 500))
        for label, row in zip(labels, lfilter([4], [1, -0.95], noise), strict=True)
    ]
    edfio.Edf(signals).write(folder / "00000.edf")
    for number in range(1, count):
        shutil.copyfile(folder / "00000.edf", folder / f"{number:05}.edf")
    os.sync()
    return folder


def screen(binary: str, archive: Path, *flags: str) -> Run:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-S", "-c", MEASURE, binary, "screen", str(archive), "--out", out, "--backend=cpu"]
        seconds, peak_bytes = json.loads(subprocess.check_output([*command, *flags]))
        with Path(out, "recordings.csv").open() as table:
            epochs = sum(int(row["epochs"]) for row in csv.DictReader(table))
        return Run(seconds, peak_bytes, epochs, sum(file.stat().st_size for file in Path(out).rglob("*")))


def with_mne_and_antropy(path: Path) -> tuple[float, int]:
    """Seconds and epochs. It fits one exponent over fewer windows, checks no channel and stores nothing."""
    began = time.perf_counter()
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error").set_eeg_reference("average", verbose="error")
    rate_hz = round(raw.info["sfreq"])
    epochs = raw.get_data().reshape(len(raw.ch_names), -1, EPOCH_S * rate_hz)
    if rate_hz != 250:
        epochs = resample_poly(epochs, 250, rate_hz, axis=-1, padtype="edge")
    # antropy integrates, and the preset does not.
    exponents = [[antropy.detrended_fluctuation(steps) for steps in row] for row in np.diff(epochs, prepend=0)]
    assert np.isfinite(exponents).all()
    return time.perf_counter() - began, len(exponents[0])


def growth(binary: str, scratch: Path) -> bool:
    archives = {count: write_archive(scratch / str(count), count, EPOCH_S, 250) for count in (1_000, 10_000)}
    rounds = [[screen(binary, archive) for archive in archives.values()] for _ in range(REPEATS)]
    seconds: list[float] = []
    peaks: list[int] = []
    for count, runs in zip(archives, zip(*rounds, strict=True), strict=True):
        assert all(run.epochs == count for run in runs)
        seconds.append(min(run.seconds for run in runs))
        peaks.append(max(run.peak_bytes for run in runs))
        print(f"{count:,} small files: {seconds[-1]:.2f} s, {peaks[-1] / 1e6:.1f} MB at the peak")
    time_ratio, memory_ratio = seconds[1] / seconds[0], peaks[1] / peaks[0]
    print(f"  {time_ratio:.1f} times the time (target: 11), {memory_ratio:.2f} times the memory (target: 1.5)")
    return time_ratio <= 11 and memory_ratio <= 1.5


def speed(binary: str, scratch: Path, rate_hz: int) -> bool:
    archive = write_archive(scratch / "clinical", CLINICAL_FILES, CLINICAL_S, rate_hz)
    ours, theirs = [], []
    for _ in range(REPEATS):
        ours.append(screen(binary, archive, "--threads=1"))
        theirs.append(with_mne_and_antropy(archive / "00000.edf"))
    shutil.rmtree(archive)
    run, (their_s, epochs) = min(ours), min(theirs)
    assert run.epochs == epochs * CLINICAL_FILES
    our_s = run.seconds / CLINICAL_FILES
    print(f"A 20-minute file at {rate_hz} Hz: {our_s * 1e3:.1f} ms, against {their_s * 1e3:.0f} ms")
    print(f"  {their_s / our_s:.0f} times as fast (target: 30), {run.peak_bytes / 1e6:.0f} MB at the peak", end=", ")
    print(f"{run.output_bytes / CLINICAL_FILES / 1e3:.0f} kB of output")
    return their_s / our_s >= 30


def main() -> int:
    binary = sys.argv[1] if len(sys.argv) > 1 else "target/release/eegdfa"
    with tempfile.TemporaryDirectory() as scratch:
        met = [growth(binary, Path(scratch))]
        # Children inherit this, so all of eegdfa's threads share the one core.
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        met += [speed(binary, Path(scratch), rate_hz) for rate_hz in (250, 256, 500)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
