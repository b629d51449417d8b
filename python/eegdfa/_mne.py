"""An MNE Raw as a stream. Nothing of its subject, date or file name is sent."""

import re
import sys
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import Error
from ._proto import message
from ._stream import Stream

# MNE calls every channel "eeg" unless it knows better, so for that type the label decides, as it does in a file.
_KINDS = {
    "eeg": "UNKNOWN",
    "seeg": "EEG",
    "ecog": "EEG",
    "dbs": "EEG",
    "eog": "EOG",
    "ecg": "ECG",
    "emg": "EMG",
    "resp": "RESPIRATION",
    "stim": "TRIGGER",
}
_FIFF_UNIT_V = 107
_STAGE = re.compile(
    r"(?P<says_so>(?:sleep[ _-]*)?stage[ _-]*|sleep[ _-]*)?(?P<name>w|wake|r|rem|n?[1-4])", re.IGNORECASE
)
_SCORING_EPOCH_S = 30


class _Mark(NamedTuple):
    """An annotation, in samples from the first."""

    start: int
    stop: int
    text: str
    channels: tuple[str, ...]


def is_raw(data: object) -> bool:
    """Does not import MNE: whoever has a Raw has done so."""
    io = sys.modules.get("mne.io")
    return io is not None and isinstance(data, io.BaseRaw)


def of_raw(raw: Any, options: Mapping[str, Any]) -> Stream:
    rate_hz = raw.info["sfreq"]
    # An option may name a channel of any kind. Otherwise only what may be EEG is worth sending.
    sends_all = bool(options.get("channels")) or options.get("reference", "auto") not in ("auto", "average", "none")
    channels = [_channel(raw.info, index, kind, sends_all) for index, kind in enumerate(raw.get_channel_types())]
    picks = [index for index, channel in enumerate(channels) if not channel["omitted"]]
    if not picks:
        raise Error("no_channels", "the Raw has no EEG channel; the option `channels` takes signals of any type")

    marks = list(_marks(raw))
    bad = [mark for mark in marks if mark.text.lower().startswith(("bad", "edge"))]
    spans = _between([mark for mark in bad if not mark.channels], raw.n_times)
    if not spans:
        raise Error("too_short", "annotations mark all of the Raw as bad")
    rows = {raw.ch_names[index]: row for row, index in enumerate(picks)}
    holes = [(mark, [rows[name] for name in mark.channels if name in rows]) for mark in bad if mark.channels]

    def read(start: int, stop: int) -> NDArray[np.float64]:
        block: NDArray[np.float64] = raw.get_data(picks, start, stop, verbose="error")
        if np.iscomplexobj(block):
            raise Error("invalid_input", "the Raw holds complex numbers")
        for mark, affected in holes:
            if mark.start < stop and start < mark.stop:
                block = block.copy()
                block[affected, max(mark.start - start, 0) : mark.stop - start] = np.nan
        return block

    description = message("Recording")(
        rate_hz=rate_hz,
        channels=channels,
        runs=[{"start_s": start / rate_hz, "duration_s": (stop - start) / rate_hz} for start, stop in spans],
        stages=_stages(marks, rate_hz),
        mains_hz=raw.info["line_freq"],
    )
    return Stream(description, spans, read)


def _channel(info: Any, index: int, mne_type: str, sends_all: bool) -> dict[str, Any]:
    channel, kind = info["chs"][index], _KINDS.get(mne_type, "OTHER")
    position = channel["loc"][:3]
    return {
        "name": channel["ch_name"],
        "kind": f"CHANNEL_KIND_{kind}",
        "unit": "V" if channel["unit"] == _FIFF_UNIT_V else "",
        "bad": channel["ch_name"] in info["bads"],
        # MNE says "no filter" with 0 and with half the rate.
        "high_pass_hz": info["highpass"] or None,
        "low_pass_hz": info["lowpass"] if info["lowpass"] < info["sfreq"] / 2 else None,
        "position": position.tolist() if np.isfinite(position).all() and position.any() else [],
        "omitted": not sends_all and kind not in ("UNKNOWN", "EEG"),
    }


def _marks(raw: Any) -> Iterator[_Mark]:
    notes = raw.annotations
    for onset, duration, text, names in zip(
        notes.onset, notes.duration, notes.description, notes.ch_names, strict=True
    ):
        # Onsets count from the start of the acquisition, and a cropped Raw begins later.
        times = onset - raw.first_time + np.array([0, np.nan_to_num(duration)])
        start, stop = np.clip(np.round(times * raw.info["sfreq"]), 0, raw.n_times)
        yield _Mark(int(start), int(stop), str(text).strip(), tuple(names))


def _between(marks: list[_Mark], length: int) -> list[tuple[int, int]]:
    """The spans that no mark covers. One without a length, such as the seam of two recordings, still divides them."""
    spans, free_from = [], 0
    for mark in sorted([*marks, _Mark(length, length, "", ())]):
        if free_from < mark.start:
            spans.append((free_from, int(mark.start)))
        free_from = max(free_from, mark.stop)
    return spans


def _stages(marks: list[_Mark], rate_hz: float) -> list[dict[str, Any]]:
    stages, scored_until = [], 0
    for mark in sorted(marks):
        match = _STAGE.fullmatch(mark.text)
        if not match or mark.stop <= max(mark.start, scored_until):
            continue
        name = match["name"].upper()
        # On its own, "2", "R" or "N1" may as well be an event of an experiment.
        is_whole_epochs = round((mark.stop - mark.start) / rate_hz, 1) % _SCORING_EPOCH_S == 0
        if match["says_so"] or name == "REM" or (is_whole_epochs and not name.isdigit()):
            start, scored_until = max(mark.start, scored_until), mark.stop
            stage = f"STAGE_N{name[-1]}" if name[-1].isdigit() else f"STAGE_{name[0]}"
            stages.append({"start_s": start / rate_hz, "duration_s": (mark.stop - start) / rate_hz, "stage": stage})
    return stages
