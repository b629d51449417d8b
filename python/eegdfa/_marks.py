"""What a Raw's annotations, event tracks and last samples mean. The command decides, as it does for files."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from . import _command
from ._errors import Error

_BLOCK_SAMPLES = 1 << 14
# A track that changes more often than this is a signal, and marks nothing.
_MOST_CHANGES = 1 << 20


def of_raw(raw: Any) -> dict[str, Any]:
    """The `runs`, their `spans` of samples, single channels' `holes`, the `stages` and `warnings`."""
    is_track = np.array(raw.get_channel_types()) == "stim"
    request = {
        "rate_hz": float(raw.info["sfreq"]),
        "samples": int(raw.n_times),
        "source": _source(raw),
        "annotations": list(_annotations(raw)),
        "tracks": _tracks(raw, np.flatnonzero(is_track).tolist()),
        "constant_samples": _constant_samples(raw, np.flatnonzero(~is_track).tolist()),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "marks.json")
        path.write_text(json.dumps(request))
        ended = _command.run(["marks", str(path)])
    if ended.status:
        raise ended.error()
    outcome = json.loads(ended.stdout)
    if "Err" in outcome:
        raise Error(outcome["Err"]["code"], outcome["Err"]["message"].replace("the recording", "the Raw"))
    return dict(outcome["Ok"])


def _source(raw: Any) -> tuple[str, float] | None:
    """The one file that the Raw was read from, and the seconds that were cropped off its start."""
    names = [str(name) for name in raw.filenames if name]
    return (
        (names[0], float(raw.first_time)) if len(raw.filenames) == len(names) == 1 and names[0].isprintable() else None
    )


def _annotations(raw: Any) -> Iterator[dict[str, Any]]:
    notes = raw.annotations
    for onset, duration, text, names in zip(
        notes.onset, notes.duration, notes.description, notes.ch_names, strict=True
    ):
        if np.isfinite(onset):
            # Onsets count from the start of the acquisition, and a cropped Raw begins later.
            times = {"start_s": float(onset - raw.first_time), "duration_s": float(np.nan_to_num(duration))}
            yield {**times, "text": str(text), "channels": list(names)}


def _tracks(raw: Any, picks: list[int]) -> list[tuple[str, list[tuple[int, float, float]]]]:
    """Each track's name, and every change in it as the sample, the value before and the value there."""
    changes: dict[int, list[tuple[int, float, float]]] = {pick: [] for pick in picks}
    for first in range(1, raw.n_times if picks else 0, _BLOCK_SAMPLES):
        block = raw.get_data(picks, first - 1, min(first + _BLOCK_SAMPLES, raw.n_times), verbose="error")
        for found, row in zip(changes.values(), np.nan_to_num(block.real), strict=True):
            if len(found) <= _MOST_CHANGES:
                found += [(first + int(at), float(row[at]), float(row[at + 1])) for at in np.flatnonzero(np.diff(row))]
    return [(raw.ch_names[pick], found) for pick, found in changes.items() if len(found) <= _MOST_CHANGES]


def _constant_samples(raw: Any, picks: list[int]) -> int:
    """For how many of the last samples no signal changes."""
    length = int(raw.n_times)
    if not picks:
        return 0
    last = raw.get_data(picks, length - 1, length, verbose="error")
    stop, step = length, 16
    while stop > 0:
        start = max(stop - step, 0)
        differing = np.flatnonzero((raw.get_data(picks, start, stop, verbose="error") != last).any(axis=0))
        if differing.size:
            return length - 1 - start - int(differing[-1])
        stop, step = start, min(2 * step, _BLOCK_SAMPLES)
    return length
