"""Keyword arguments, and the command's flags that they stand for."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

StrPath = str | os.PathLike[str]
Backend = Literal["auto", "cpu", "gpu"]


class Settings(TypedDict, total=False):
    """What to compute, under the names that a result's `settings` have. Each is a flag of `eegdfa analyze`."""

    preset: Literal[
        "two-region",
        "two-region-2005",
        "long-range",
        "sleep",
        "classic",
        "envelope",
        "multifractal",
        "cross-correlation",
    ]
    curves: bool
    start_s: float | None
    duration_s: float | None
    channels: Sequence[str]
    exclude: Sequence[str]
    montage: Literal["10-20"] | None
    reference: str
    notch_hz: float | None
    native_rate: bool
    epoch_s: float | None
    spectral: bool
    windows: Iterable[int]
    fit_range: Sequence[float] | None
    order: int | None
    overlap: float | None
    both_ends: bool
    no_integrate: bool
    average: Literal["rms", "mean"] | None
    band_hz: Sequence[float] | None
    remove_alpha: bool
    surrogate: bool
    seed: int | None
    bands: Iterable[str | Sequence[float]]
    q: Iterable[float]
    surrogates: int | None


class Reading(TypedDict, total=False):
    """What a file may not say for itself. An array takes `rate_hz` and `channel_axis` too."""

    rate_hz: float | None
    channel_axis: Literal[0, 1] | None
    variable: str | None
    decimal: Literal["point", "comma"] | None
    blank_is_missing: bool
    stages: StrPath | None
    stage_codes: Literal["aasm", "rk"] | str | Mapping[int, str] | None
    stage_epoch_s: float | None


class AnalyzeOptions(Settings, Reading, total=False):
    """The settings, and what describes the recording."""

    id: str
    channel_names: Sequence[str]
    unit: str


class ScreenOptions(Settings, Reading, total=False):
    """The settings, and the other flags of `eegdfa screen`."""

    model: StrPath | None
    replace_input: bool
    redo_older: bool
    checkpoint_s: float
    jobs: int | None
    threads: int | None
    backend: Backend
    max_channels: int
    max_rate_hz: float
    max_windows: int
    max_unpacked_mib: int
    server: str | Sequence[str]
    retry_for_s: float
    token_file: StrPath | None
    ca_cert: StrPath | None
    client_cert: StrPath | None
    client_key: StrPath | None


_LISTS = {"channels", "exclude", "windows", "fit_range", "band_hz", "bands", "q", "server"}


def given(options: Mapping[str, Any], known: Any) -> dict[str, Any]:
    """The options that are set, with lists as lists. A name that the TypedDict `known` lacks is an error."""
    if unknown := sorted(options.keys() - known.__optional_keys__):
        raise TypeError(f"unknown option {unknown[0]!r}; the options are {', '.join(sorted(known.__optional_keys__))}")
    chosen = {
        name: value if name not in _LISTS else [value] if isinstance(value, str) else list(value)
        for name, value in options.items()
        if value is not None
    }
    if "bands" in chosen:
        chosen["bands"] = [_band(band) for band in chosen["bands"]]
    return chosen


def _band(band: Any) -> str:
    if isinstance(band, str):
        # With its unit, even a lone pair of numbers is a named band to the command.
        return f"{band} Hz" if band[-1:].isdigit() else band
    if not isinstance(band, Iterable):
        raise TypeError(f"each of bands is a name or a pair of frequencies, not {band!r}")
    return "-".join(map(str, band)) + " Hz"


def flags(options: Mapping[str, Any]) -> list[str]:
    """Flags for options from `given`. Each is joined to its value, which therefore cannot pass for a flag."""
    found = []
    for name, value in options.items():
        flag = _flag(name)
        if isinstance(value, bool):
            found += [flag] * value
        elif name in ("fit_range", "band_hz"):
            found.append(f"{flag}={','.join(map(str, value))}")
        elif isinstance(value, Mapping):
            found.append(f"{flag}={','.join(f'{code}={stage}' for code, stage in value.items())}")
        elif isinstance(value, list):
            found += [f"{flag}={item}" for item in value]
        elif value is not None:
            found.append(f"{flag}={os.fspath(value) if isinstance(value, os.PathLike) else value}")
    return found


def with_keywords(message: str, known: Any, path: str = "") -> str:
    """A message of the command's, with the keywords of the TypedDict `known` in place of their flags.

    What is in double quotes is a user's own text, and stays as it is. So does the file's path.
    """
    keywords = {_flag(name): f"`{name}`" for name in sorted(known.__optional_keys__, reverse=True)}
    kept = ["^" + re.escape(path)] * bool(path) + [r'"(?:[^"\\]|\\.)*"']
    pattern = "|".join([*kept, r"(?<![\w/.-])(--[a-z]+(?:-[a-z]+)*)(?![\w/-]|\.\w)"])
    return re.sub(pattern, lambda found: keywords.get(found[1], found[0]), message)


def _flag(name: str) -> str:
    # This flag is given once for each band.
    name = "band" if name == "bands" else name
    return "--" + name.removesuffix("_s").removesuffix("_hz").replace("_", "-")
