"""Runs published DFA packages as black boxes on a real recording, and eegdfa with the options that reproduce each.

Usage: python tests/peers/compare.py target/release/eegdfa RECORDING.edf     (needs tests/peers/requirements.txt)
Prints the largest difference in the exponent over the EEG channels, and fails if one is over its tolerance.
"""

import contextlib
import io
import json
import subprocess
import sys
import warnings

import antropy
import fathon
import mne
import neurokit2
import nolds
import numpy as np
from crosci.biomarkers import compute_band_biomarkers, get_DFA_fitting_interval
from MFDFA import MFDFA

SECONDS = 180
CLASSIC_TOLERANCE = 1e-3
ENVELOPE_TOLERANCE = 0.03
SIZES = np.array([17, 26, 43, 70, 112, 190, 310, 490, 820, 1300, 2100, 3400])


def eegdfa(options):
    command = [sys.argv[1], "analyze", sys.argv[2], "--duration", str(SECONDS), "--format", "json", *options.split()]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["channels"]


def slope(fluctuation):
    return np.polyfit(np.log(SIZES), np.log(np.ravel(fluctuation)), 1)[0]


def antropy_sizes(samples):
    """From 4 to a tenth of the series, by factors of 1.2."""
    steps = np.arange(int(np.log(0.1 * samples / 4) / np.log(1.2)) + 1)
    return np.unique(np.floor(4 * 1.2**steps).astype(int))


def with_fathon(x, **options):
    return slope(fathon.DFA(np.cumsum(x - x.mean())).computeFlucVec(SIZES, **options)[1])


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
    for name, peer, sizes, options in classic_cases(signals.shape[1]):
        windows = ",".join(map(str, sizes))
        yield name, f"--preset classic --windows {windows} {options}", [peer(x) for x in signals], CLASSIC_TOLERANCE
    with contextlib.redirect_stdout(io.StringIO()):
        expected = compute_band_biomarkers(signals, rate, [8, 13], biomarkers_to_compute=["DFA"])["DFA"]
    low, high = get_DFA_fitting_interval([8, 13])
    yield f"crosci, fit {low} to {high} s", f"--preset envelope --fit-range {low},{high}", expected, ENVELOPE_TOLERANCE


def main():
    warnings.simplefilter("ignore")
    mne.set_log_level("ERROR")
    raw = mne.io.read_raw(sys.argv[2])
    rate = round(raw.info["sfreq"])
    chosen = [channel["index"] for channel in eegdfa("--preset classic")]
    signals = 1e6 * raw.get_data(picks=chosen, stop=SECONDS * rate)
    passed = failed = 0
    for name, options, expected, tolerance in differences(signals, rate):
        for backend in ("cpu", "gpu"):
            found = [channel["alpha"] for channel in eegdfa(f"{options} --backend {backend}")]
            difference = np.abs(np.subtract(found, np.ravel(expected))).max()
            agrees = bool(difference <= tolerance)
            passed, failed = passed + agrees, failed + (not agrees)
            print(f"{'ok' if agrees else 'FAIL':4} {difference:.1e}  {backend}  {name}")
    print(f"{passed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
