"""Runs published DFA packages as black boxes, and eegdfa with the options that reproduce each.

Usage: python tests/peers/compare.py target/release/eegdfa [RECORDING.edf ...]     (needs tests/peers/requirements.txt)
Takes a generated signal and then each recording. Prints the largest difference in the exponent, h or ρ over the EEG
channels, and fails if one is over its tolerance.
"""

import contextlib
import io
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import antropy
import fathon
import mne
import neurokit2
import nolds
import numpy as np
from crosci.biomarkers import compute_band_biomarkers, get_DFA_fitting_interval
from MFDFA import MFDFA

SECONDS = 180
GENERATED_RATE = 250
CLASSIC_TOLERANCE = 1e-3
ENVELOPE_TOLERANCE = 0.03
SIZES = np.array([17, 26, 43, 70, 112, 190, 310, 490, 820, 1300, 2100, 3400])


def eegdfa(path, options):
    command = [sys.argv[1], "analyze", path, "--duration", str(SECONDS), "--format", "json", *options.split()]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def slope(fluctuation):
    return np.polyfit(np.log(SIZES), np.log(np.ravel(fluctuation)), 1)[0]


def antropy_sizes(samples):
    """From 4 to a tenth of the series, by factors of 1.2."""
    steps = np.arange(int(np.log(0.1 * samples / 4) / np.log(1.2)) + 1)
    return np.unique(np.floor(4 * 1.2**steps).astype(int))


def with_fathon(x, **options):
    return slope(fathon.DFA(profile(x)).computeFlucVec(SIZES, **options)[1])


def alphas(result):
    return [channel["alpha"] for channel in result["channels"]]


def h_at_q(result):
    return [channel["h"] for channel in result["channels"]]


def first_pairs_rho(result):
    return result["pairs"][0]["rho"]


def profile(x):
    return np.cumsum(x - x.mean())


def multifractal_cases(signals):
    """MFDFA leaves out q = 0, and fathon has it."""
    q = np.array([-5, -2.5, -1, 1, 2, 5])
    expected = [[slope(column) for column in MFDFA(x, SIZES, q=q, order=2)[1].T] for x in signals]
    yield "MFDFA, h(q)", f"--q={','.join(map(str, q))} --both-ends --order 2", expected
    q = np.linspace(-5, 5, 21)
    expected = [[slope(row) for row in fathon.MFDFA(profile(x)).computeFlucVec(SIZES, q)[1]] for x in signals]
    yield "fathon, h(q)", "", expected


def classic_cases(samples):
    """Each package's call, the windows it uses, and eegdfa's options for it."""
    return [
        ("antropy", antropy.detrended_fluctuation, antropy_sizes(samples), ""),
        ("nolds", lambda x: nolds.dfa(x, SIZES, fit_exp="poly"), SIZES, "--overlap 0.5"),
        ("nolds, overlap=False, order=2", lambda x: nolds.dfa(x, SIZES, False, 2, fit_exp="poly"), SIZES, "--order 2"),
        ("NeuroKit2", lambda x: neurokit2.fractal_dfa(x, scale=SIZES)[0], SIZES, "--overlap 0.5"),
        (
            "NeuroKit2, overlap=False, integrate=False",
            lambda x: neurokit2.fractal_dfa(x, scale=SIZES, overlap=False, integrate=False)[0],
            SIZES,
            "--no-integrate",
        ),
        ("MFDFA", lambda x: slope(MFDFA(x, SIZES)[1]), SIZES, "--both-ends"),
        ("MFDFA, order=3", lambda x: slope(MFDFA(x, SIZES, order=3)[1]), SIZES, "--both-ends --order 3"),
        ("fathon", with_fathon, SIZES, ""),
        (
            "fathon, polOrd=2, revSeg=True",
            lambda x: with_fathon(x, polOrd=2, revSeg=True),
            SIZES,
            "--order 2 --both-ends",
        ),
    ]


def differences(signals, rate):
    """Each case's name, eegdfa's options, what to take from its result, the peer's figures and the tolerance."""
    for name, peer, sizes, options in classic_cases(signals.shape[1]):
        options = f"--preset classic --windows {','.join(map(str, sizes))} {options}"
        yield name, options, alphas, [peer(x) for x in signals], CLASSIC_TOLERANCE
    windows = f"--windows {','.join(map(str, SIZES))}"
    for name, options, expected in multifractal_cases(signals):
        yield name, f"--preset multifractal {windows} {options}", h_at_q, expected, CLASSIC_TOLERANCE
    for order in (1, 2):
        expected = fathon.DCCA(profile(signals[0]), profile(signals[1])).computeRho(SIZES, polOrd=order)[1]
        options = f"--preset cross-correlation --reference none {windows} --order {order}"
        yield f"fathon, ρ, polOrd={order}", options, first_pairs_rho, expected, CLASSIC_TOLERANCE
    with contextlib.redirect_stdout(io.StringIO()):
        expected = compute_band_biomarkers(signals, rate, [8, 13], biomarkers_to_compute=["DFA"])["DFA"]
    low, high = get_DFA_fitting_interval([8, 13])
    options = f"--preset envelope --fit-range {low},{high}"
    yield f"crosci, fit {low} to {high} s", options, alphas, expected, ENVELOPE_TOLERANCE


def power_law_noise(random, alpha):
    """Noise of unit variance whose DFA exponent is `alpha`."""
    spectrum = np.fft.rfft(random.standard_normal(SECONDS * GENERATED_RATE))
    spectrum[1:] *= np.arange(1, len(spectrum)) ** (0.5 - alpha)
    noise = np.fft.irfft(spectrum)
    return (noise - noise.mean()) / noise.std()


def generated(folder):
    """Four channels of noise, from white to nearly Brownian, under a 10 Hz rhythm whose amplitude has a memory."""
    random = np.random.default_rng(1)
    time = np.arange(SECONDS * GENERATED_RATE) / GENERATED_RATE
    rhythm = np.sin(2 * np.pi * 10 * time)
    signals = np.array(
        [
            10 * power_law_noise(random, alpha) + 5 * np.exp(0.5 * power_law_noise(random, 0.9)) * rhythm
            for alpha in (0.5, 0.8, 1.1, 1.4)
        ]
    )
    path = Path(folder, "generated.csv")
    np.savetxt(path, np.column_stack([time, *signals]), delimiter=",", header="time,C3,C4,O1,O2", comments="")
    return path, signals, GENERATED_RATE


def recorded(path):
    raw = mne.io.read_raw(path)
    rate = round(raw.info["sfreq"])
    chosen = [channel["index"] for channel in eegdfa(path, "--preset classic")["channels"]]
    return Path(path), 1e6 * raw.get_data(picks=chosen, stop=SECONDS * rate), rate


def compare(path, signals, rate):
    """Yields whether eegdfa agrees, for each package and back end."""
    print(path.name)
    for name, options, taken, expected, tolerance in differences(signals, rate):
        for backend in ("cpu", "gpu"):
            found = np.ravel(taken(eegdfa(path, f"{options} --backend {backend}")))
            difference = np.abs(np.subtract(found, np.ravel(expected))).max()
            agrees = bool(difference <= tolerance)
            print(f"{'ok' if agrees else 'FAIL':4} {difference:.1e}  {backend}  {name}")
            yield agrees


def main():
    warnings.simplefilter("ignore")
    mne.set_log_level("ERROR")
    with tempfile.TemporaryDirectory() as folder:
        inputs = [generated(folder), *map(recorded, sys.argv[2:])]
        verdicts = [agrees for path, signals, rate in inputs for agrees in compare(path, signals, rate)]
    print(f"{verdicts.count(True)} passed, {verdicts.count(False)} failed")
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
