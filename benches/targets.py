"""Measures eegdfa against the fastest Python DFA packages, and against its own speed targets, in one run.

Usage: python benches/targets.py target/release/eegdfa     (Linux; needs benches/requirements.txt)
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
from antropy import detrended_fluctuation  # noqa: E402
from crosci.run_DFA import run_DFA  # noqa: E402
from scipy.signal import lfilter  # noqa: E402

RATE = 250
WINDOWS = np.array([*range(3, 8), *(size << octave for octave in range(6) for size in range(8, 16))])


def coloured_noise(channels: int, samples: int) -> Any:
    return lfilter([1], [1, -0.95], np.random.default_rng(0).standard_normal((channels, samples)))


def fastest_ms(work: Callable[[], object], rounds: int) -> float:
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1e3 * min(times)


def peers_ms() -> dict[str, float]:
    """The standard job. The peers always integrate, so they get the differences; antropy picks fewer windows."""
    steps = np.diff(coloured_noise(128, 10 * RATE), prepend=0)
    return {
        "antropy": fastest_ms(lambda: [detrended_fluctuation(row) for row in steps], 30),
        "crosci": fastest_ms(lambda: [run_DFA(row, RATE, False, WINDOWS) for row in steps], 15),
    }


def write_edf(path: Path, channels: int, minutes: int, rate: int = RATE) -> None:
    """One minute of noise, repeated, in records of one second."""
    general = [("0", 8), ("X", 80), ("X", 80), ("01.01.00", 8), ("00.00.00", 8), (256 * (channels + 1), 8), ("", 44)]
    general += [(60 * minutes, 8), (1, 8), (channels, 4)]
    labels = [(f"E{number + 1}", 16) for number in range(channels)]
    alike = [("", 80), ("uV", 8), (-3276.8, 8), (3276.7, 8), (-32768, 8), (32767, 8), ("", 80), (rate, 8), ("", 32)]
    fields = [*general, *labels, *(field for field in alike for _ in range(channels))]
    minute = (40 * coloured_noise(channels, 60 * rate)).astype("<i2").reshape(channels, 60, rate).swapaxes(0, 1)
    with path.open("wb") as file:
        file.write("".join(str(value).ljust(width) for value, width in fields).encode())
        for _ in range(minutes):
            file.write(minute.tobytes())


def bench(binary: str, *options: str, simd: str = "") -> Any:
    command = [binary, "bench", "--format", "json", *options]
    return json.loads(
        subprocess.run(command, capture_output=True, check=True, env=os.environ | {"EEGDFA_SIMD": simd}).stdout
    )


def analysis_cases(report: Any) -> dict[str, Any]:
    return {case["name"]: case for case in report["analysis"]}


def peak_megabytes(command: list[str]) -> float:
    """By GNU time, because a child forked from here would start with this interpreter's peak."""
    timed = ["time", "-f", "%M", *command]
    ended = subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    return int(ended.stderr.split()[-1]) * 1024 / 1e6


def file_figures(binary: str) -> tuple[float, float]:
    """Milliseconds per epoch of a one-hour 128-channel file, and peak megabytes for a 24-hour 19-channel one."""
    with tempfile.TemporaryDirectory() as folder:
        hour, day = Path(folder, "hour.edf"), Path(folder, "day.edf")
        write_edf(hour, 128, 60)
        write_edf(day, 19, 24 * 60)
        analyze = [binary, "analyze", "--backend", "cpu", "--format", "json"]
        one_thread = [*analyze, "--threads", "1", str(hour)]
        hour_ms = fastest_ms(lambda: subprocess.run(one_thread, stdout=subprocess.DEVNULL, check=True), 5)
        return hour_ms / 360, peak_megabytes([*analyze, str(day)])


def main(binary: str) -> None:
    peers = peers_ms()
    peer = min(peers.values())
    best = bench(binary, "--only", "analysis", "--seconds", "1.5", "--threads", "2")
    cases = analysis_cases(best)
    skylake, avx2 = (bench(binary, "--only", "analysis", "--seconds", "1.5", simd=name) for name in ("avx512f", "avx2"))
    kernels = bench(binary, "--only", "kernels", "--jobs", "standard,long-channel", "--batches", "1", "--threads", "1")
    kernel_ms = {(row["job"], row["backend"]): row["ms_per_recording"] for row in kernels["kernels"]}
    epoch_ms, day_megabytes = file_figures(binary)

    def cost(name: str) -> float:
        return float(cases[name]["ns_per_sample"] / cases["128-channel"]["ns_per_sample"])

    def times(name: str, other: str) -> float:
        return float(cases[name]["ms"] / cases[other]["ms"])

    rows = [
        (f"Standard job against the faster peer, {best['cpu']}", peer / cases["standard"]["ms"], ">= 150"),
        (f"The same, {skylake['cpu']}", peer / analysis_cases(skylake)["standard"]["ms"], ""),
        (f"The same, {avx2['cpu']}", peer / analysis_cases(avx2)["standard"]["ms"], ">= 60 with AVX2"),
        ("One-hour 128-channel EDF to JSON, per epoch, against that peer", peer / epoch_ms, ">= 30"),
        ("Cost per sample, 19 channels", cost("19-channel"), "<= 1.3"),
        ("Cost per sample, one long channel, two-region", cost("one-channel"), "<= 2"),
        ("Cost per sample, one hour of one channel, classic", cost("one-hour-classic"), "<= 2"),
        ("Cost per sample, one long channel, classic", cost("one-channel-classic"), "<= 2"),
        (
            "Cost per sample, one long channel, kernel alone",
            (kernel_ms["long-channel", "cpu"] / 900_000) / (kernel_ms["standard", "cpu"] / 320_000),
            "<= 2",
        ),
        ("Cost per source sample, 256 Hz", cost("256-hz"), "<= 1.6"),
        ("Cost per source sample, 500 Hz", cost("500-hz"), "<= 1.6"),
        ("Two threads against one", times("ten-times-longer", "all-threads"), ">= 1.8"),
        ("Time for ten times the length", times("ten-times-longer", "128-channel"), "<= 11"),
        ("Time for ten times the batch", times("batch-of-100", "batch-of-10"), "<= 11"),
        ("Peak MB for a 24-hour 19-channel EDF", day_megabytes, "<= 150"),
    ]
    if kernels["adapters"]:
        speedup = kernel_ms["standard", "gpu-naive"] / kernel_ms["standard", "gpu"]
        rows.append((f"Tuned shaders against the naive one, {kernels['adapters'][-1]['name']}", speedup, ">= 4"))

    timings = {**peers, "eegdfa": cases["standard"]["ms"]}
    print("Standard job, ms:", ", ".join(f"{name} {ms:.3g}" for name, ms in timings.items()))
    for measure, value, target in rows:
        print(f"{value:7.2f}  {target:20} {measure}")


if __name__ == "__main__":
    main(sys.argv[1])
