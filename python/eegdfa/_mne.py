"""An MNE Raw as a stream. Nothing of its subject, date or file name is sent."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _marks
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
_FIFF_BIPOLAR_COIL = 5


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

    marks = _marks.of_raw(raw)
    rows = {raw.ch_names[index]: row for row, index in enumerate(picks)}
    holes = [(rows[name], first, end) for name, (first, end) in marks["holes"] if name in rows]

    def read(start: int, stop: int) -> NDArray[np.float64]:
        block: NDArray[np.float64] = raw.get_data(picks, start, stop, verbose="error")
        if np.iscomplexobj(block):
            raise Error("invalid_input", "the Raw holds complex numbers")
        for row, first, end in holes:
            if first < stop and start < end:
                block = block.copy()
                block[row, max(first - start, 0) : end - start] = np.nan
        return block

    description = message("Recording")(
        rate_hz=rate_hz,
        channels=channels,
        runs=marks["runs"],
        stages=[span | {"stage": f"STAGE_{span['stage']}"} for span in marks["stages"]],
        mains_hz=raw.info["line_freq"],
        warnings=marks["warnings"],
    )
    return Stream(description, marks["spans"], read)


def _channel(info: Any, index: int, mne_type: str, sends_all: bool) -> dict[str, Any]:
    channel, kind = info["chs"][index], _KINDS.get(mne_type, "OTHER")
    position = channel["loc"][:3]
    return {
        "name": channel["ch_name"],
        "kind": f"CHANNEL_KIND_{kind}",
        "unit": "V" if channel["unit"] == _FIFF_UNIT_V else "",
        "bad": channel["ch_name"] in info["bads"],
        "reference": "bipolar" if channel["coil_type"] == _FIFF_BIPOLAR_COIL else "",
        # MNE says "no filter" with 0 and with half the rate.
        "high_pass_hz": info["highpass"] or None,
        "low_pass_hz": info["lowpass"] if info["lowpass"] < info["sfreq"] / 2 else None,
        "position": position.tolist() if np.isfinite(position).all() and position.any() else [],
        "omitted": not sends_all and kind not in ("UNKNOWN", "EEG"),
    }
