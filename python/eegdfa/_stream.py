"""A recording as the requests of one AnalyzeStream call."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error
from ._proto import message

_CHUNK_VALUES = 1 << 16
_SAMPLE_TYPES = ("int16", "int32", "float32", "float64")


@dataclass(frozen=True)
class Stream:
    """It holds no samples, so a call can be repeated and memory does not grow with the recording's length."""

    # A Recording message without samples.
    description: Any
    # The samples to send, as ranges of `read`.
    spans: Sequence[tuple[int, int]]
    # Channels by samples, from the first index up to the second.
    read: Callable[[int, int], NDArray[Any]]

    def requests(self, settings: Any) -> Iterator[Any]:
        request = message("AnalyzeStreamRequest")
        yield request(start={"recording": self.description, "settings": settings})
        step = max(1, _CHUNK_VALUES // max(1, sum(not channel.omitted for channel in self.description.channels)))
        for start, stop in self.spans:
            for first in range(start, stop, step):
                yield request(chunk={"samples": _packed(self.read(first, min(first + step, stop)))})
        yield request(end={})


def _packed(block: NDArray[Any]) -> dict[str, Any]:
    if np.ma.isMaskedArray(block):
        block = np.ma.filled(block.astype(np.float64), np.nan)
    name = block.dtype.name if block.dtype.name in _SAMPLE_TYPES else "float64"
    data = block.astype(np.dtype(name).newbyteorder("<"), copy=False).tobytes()
    return {"data": data, "type": f"SAMPLE_TYPE_{name.upper()}"}


def of_array(data: ArrayLike, options: Mapping[str, Any]) -> Stream:
    try:
        samples = np.asanyarray(data)
    except ValueError as error:
        raise Error("invalid_input", f"the channels must all have the same length: {error}") from None
    if samples.dtype.kind not in "iuf" or samples.ndim not in (1, 2) or samples.size == 0:
        found = f"{type(data).__name__} of {samples.dtype} with the shape {samples.shape}"
        raise Error(
            "invalid_input", f"expected a path, an MNE Raw, or real numbers as channels by samples; got {found}"
        )
    if "rate_hz" not in options:
        raise Error("ambiguous_input", "an array has no sample rate: give it as rate_hz")
    axis = options.get("channel_axis")
    if axis not in (None, 0, 1):
        raise Error("invalid_settings", "channel_axis must be 0 or 1")
    rows = np.atleast_2d(samples.T if axis == 1 else samples)
    count, length = rows.shape
    if axis is None and count > length:
        raise Error("ambiguous_input", f"the array has {count} channels of {length} samples: try channel_axis=1")
    names = options.get("channel_names")
    if names is None:
        channels = [{"name": str(number + 1), "kind": "CHANNEL_KIND_EEG"} for number in range(count)]
    elif len(names) == count and not isinstance(names, str):
        channels = [{"name": str(name)} for name in names]
    else:
        raise Error("invalid_input", f"channel_names must be a list of {count} names, one for each channel")
    reading = {"rate_hz": options["rate_hz"], "channel_axis": axis}
    description = message("Recording")(
        rate_hz=options["rate_hz"], unit=options.get("unit", ""), channels=channels, reading=reading
    )
    return Stream(description, [(0, length)], lambda start, stop: rows[:, start:stop])
