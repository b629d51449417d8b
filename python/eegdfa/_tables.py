"""A result's JSON as the rows of the command's CSV.

Nothing here knows a preset. `presets.json`, which the Rust crate writes from its descriptions, lists each preset's
columns, and a column's name is the path to its value in the JSON.
"""

import functools
import importlib.resources
import json
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

Json = Mapping[str, Any]
Row = dict[str, Any]

_DTYPES = {"text": "string", "integer": "Int64", "number": "float64"}
# The columns that say which recording a row is of, and how its screening went.
_NAMING = ("id", "path", "status", "reason", "error_code")
# The fields of these objects are columns under their own names.
_GROUPS = ("indices", "spectral")


@functools.cache
def _presets() -> Json:
    found: Json = json.loads(importlib.resources.files("eegdfa").joinpath("presets.json").read_bytes())
    return found


@functools.cache
def _types() -> dict[str, str]:
    levels = (level for preset in _presets().values() for level in preset["columns"].values())
    return dict.fromkeys(_NAMING, "text") | {name: kind for level in levels for name, kind in level.items()}


def dtypes(columns: Iterable[str]) -> dict[str, str]:
    """A column's type does not depend on whether it has values."""
    return {name: _DTYPES[_types().get(name, "number")] for name in columns}


def recording(result: Json) -> pd.DataFrame:
    row = {
        **result["source"],
        "warnings": _joined(warning["code"] for warning in result["warnings"]),
        "reference": result["settings"]["reference"],
    }
    if "summary" in result:
        summary = {name: value for name, value in result["summary"].items() if name != "channels"}
        cells = _cells(summary)
        medians = {name.removesuffix("_median"): value for name, value in cells.items() if name.endswith("_median")}
        row |= cells | medians | _flat(result.get("model") or {}, "model_")
    else:
        signal = [one for one in _channel_rows(result) if one.get("series") != "surrogate"]
        for name in _presets()[result["preset"]]["measures"]:
            values = [one[name] for one in signal if one.get(name) is not None]
            row[name] = statistics.median(values) if values else None
    return _frame(result, "recording", [row])


def epochs(result: Json) -> pd.DataFrame:
    def row(epoch: Json) -> Row:
        return _cells(epoch) | {"channels": len(epoch["channels"]), "excluded_channels": len(epoch["excluded"])}

    return _frame(result, "epoch", map(row, result.get("epochs", ())))


def channels(result: Json) -> pd.DataFrame:
    return _frame(result, "channel", _channel_rows(result))


def points(result: Json) -> pd.DataFrame:
    """Each item's lists have a value for each place along one axis."""
    if "pairs" in result:
        names = {channel["index"]: channel["name"] or None for channel in result["channels"]}
        items = [pair | {f"{end}_channel": names[pair[end]] for end in ("first", "second")} for pair in result["pairs"]]
        axis, places = "window", result["windows"]
    else:
        items = [channel | _naming(channel) for channel in result.get("channels", ())]
        axis, places = "q", result.get("q", ())
    columns = _presets()[result["preset"]]["columns"]["point"]

    def rows(item: Json) -> Iterator[Row]:
        cells = _cells(item)
        lists = {name: item[name] for name in columns if isinstance(item.get(name), list)}
        for nth, place in enumerate(places):
            values = {name: values[nth] if values else None for name, values in lists.items()}
            yield cells | values | {axis: place} | ({} if None in values.values() else {"absent": None})

    return _frame(result, "point", (row for item in items for row in rows(item)))


def _frame(result: Json, level: str, rows: Iterable[Row]) -> pd.DataFrame:
    preset = _presets()[result["preset"]]
    needs = preset["needs"]
    columns = [name for name in preset["columns"][level] if name not in needs or result["settings"].get(needs[name])]
    table = pd.DataFrame([{"id": result["id"], **{name: row.get(name) for name in columns}} for row in rows])
    if "band" in table:
        table["band"] = result["band"]
    return table.astype(dtypes(table.columns))


def _channel_rows(result: Json) -> Iterator[Row]:
    return _rows_below(result, _presets()[result["preset"]]["row_path"], {})


def _rows_below(holder: Json, path: Sequence[str], outer: Row) -> Iterator[Row]:
    """A row for each object at the end of `path`, with the cells of the objects on the way there."""
    if not path:
        yield outer
        return
    if path[0] == "channels":
        # The reasons of an epoch's own figures are not its channels'.
        outer = outer | {"absent": None}
    for item in holder[path[0]]:
        named = _naming(item) if path[0] == "channels" else {}
        for series in _with_surrogate(item) if path[1:] and path[0] != "channels" else [item]:
            cells = _cells(series)
            absent = _joined(filter(None, [cells["absent"], outer.get("absent")]))
            yield from _rows_below(series, path[1:], outer | cells | named | {"absent": absent})
    if path[0] == "channels":
        yield from (outer | _naming(channel) | {"excluded": channel["reason"]} for channel in holder["excluded"])


def _with_surrogate(item: Json) -> Iterator[Json]:
    """An object, and then its `surrogate` in the place of its own figures."""
    own = {name: value for name, value in item.items() if name != "surrogate"}
    yield own | {"series": "signal"}
    if "surrogate" in item:
        yield own | {"absent": {}, **item["surrogate"], "series": "surrogate"}


def _naming(channel: Json) -> Row:
    return {"channel": channel["name"] or None, "channel_index": channel["index"]}


def _cells(holder: Json) -> Row:
    groups = [holder, *(holder[name] for name in _GROUPS if holder.get(name))]
    reasons = (f"{name}: {reason}" for group in groups for name, reason in group.get("absent", {}).items())
    return _flat(holder) | {"flags": _joined(holder.get("flags", ())), "absent": _joined(reasons)}


def _flat(holder: Json, prefix: str = "") -> Row:
    """Each single value under its path. The line behind `alpha` is `alpha_fit`, and its columns are `alpha_…`."""
    cells: Row = {}
    for name, value in holder.items():
        if isinstance(value, Mapping):
            if name != "absent":
                cells |= _flat(value, prefix if name in _GROUPS else f"{prefix}{name.removesuffix('_fit')}_")
        elif not isinstance(value, list):
            cells[prefix + name] = value
    return cells


def _joined(parts: Iterable[str]) -> str | None:
    return "; ".join(parts) or None
