"""A result's JSON as the rows of the command's CSV. The tests hold the two to the same columns and values."""

import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

Json = Mapping[str, Any]
Row = dict[str, Any]

_TEXT = {"id", "path", "status", "reason", "error_code", "warnings", "reference", "absent", "stage", "flags"}
_TEXT |= {"channel", "excluded", "series", "better_fit"}
_INTEGER = {"channels", "epochs", "flagged_epochs", "used_epochs", "excluded_channels", "channel_index"}
_INTEGER |= {"scale", "count", "model_inside_wedge"}

_INDICES = ["mean_alpha1", "mean_alpha2", "m2_alpha1", "m2_alpha2", "mu1", "mu2", "eta", "nu", "r", "s", "t"]
_SPECTRAL = [f"{band}_power" for band in ("delta", "theta", "alpha", "beta")]
_SPECTRAL += ["power_ratio_index", "delta_alpha_ratio", "brain_symmetry_index"]
_LONG_RANGE = ["theta", "theta_increment", "theta_magnitude", "theta_sign", "gamma", "spectrum_slope", "alpha_peak_hz"]
_MODEL = ["means", "second_moments", "high_moments", "eta_nu", "inside_wedge"]
# The channel columns whose medians sum up a whole-recording preset.
_MEDIANS = {
    "classic": ["alpha"],
    "envelope": ["alpha"],
    "long-range": _LONG_RANGE,
    "sleep": ["q_gaussian_q", "q_exponential_q", "p0_slope", "collapse_distance"],
}


def dtypes(columns: Iterable[str]) -> dict[str, str]:
    """A column's type does not depend on whether it has values."""
    return {name: "string" if name in _TEXT else "Int64" if name in _INTEGER else "float64" for name in columns}


def frame(result: Json, rows: Iterable[Row]) -> pd.DataFrame:
    table = pd.DataFrame([{"id": result["id"], **row} for row in rows])
    return table.astype(dtypes(table.columns))


def recording(result: Json) -> Row:
    row = {
        "warnings": _joined(warning["code"] for warning in result["warnings"]),
        **_picked(result["source"], ["channels", "rate_hz", "duration_s", "high_pass_hz", "low_pass_hz"]),
        "reference": result["settings"]["reference"],
    }
    if result["preset"] in _MEDIANS:
        signal = [row for row in channels(result) if row.get("series") != "surrogate"]
        present = {name: [row[name] for row in signal if row[name] is not None] for name in _MEDIANS[result["preset"]]}
        return row | {name: statistics.median(values) if values else None for name, values in present.items()}
    summary = result["summary"]
    row |= _picked(summary, ["epochs", "flagged_epochs", "used_epochs"])
    row |= {name: quartiles and quartiles["median"] for name, quartiles in _measures(result, summary).items()}
    row |= _absent(summary["indices"], summary.get("spectral"))
    return row | _picked(result.get("model"), _MODEL, "model_")


def epochs(result: Json) -> Iterator[Row]:
    for epoch in result.get("epochs", ()):
        counts = {"channels": len(epoch["channels"]), "excluded_channels": len(epoch["excluded"])}
        yield _when(epoch) | counts | _measures(result, epoch) | _absent(epoch["indices"], epoch.get("spectral"))


def channels(result: Json) -> Iterator[Row]:
    if "epochs" in result:
        values = ["alpha1", "alpha2", "beta", "ln_kappa", "crossover_hz"]
        for epoch in result["epochs"]:
            yield from (_when(epoch) | row for row in _exponents(epoch, values, ["alpha1", "alpha2"]))
    elif result["preset"] == "sleep":
        yield from _sleep(result)
    else:
        values = _MEDIANS[result["preset"]]
        yield from _exponents(result, values, values[:1])


def _exponents(holder: Json, values: Sequence[str], fitted: Sequence[str]) -> Iterator[Row]:
    for channel in holder["channels"] + holder["excluded"]:
        row = _which(channel) | _picked(channel, values)
        for name in fitted:
            row |= _picked(channel.get(f"{name}_fit"), ["standard_error", "r_squared"], f"{name}_")
        yield row | _absent(channel)


def _sleep(result: Json) -> Iterator[Row]:
    def row(channel: Json, stage: str | None, series: str | None, increments: Json, scale: Json) -> Row:
        return {
            **_which(channel),
            "stage": stage,
            "series": series,
            **_picked(scale, ["scale", "count", "sigma", "p0"]),
            **_picked(scale.get("q_gaussian"), ["q", "beta"], "q_gaussian_"),
            **_picked(scale.get("q_exponential"), ["q", "tau"], "q_exponential_"),
            "better_fit": scale.get("better_fit"),
            **_picked(increments, ["p0_slope", "collapse_distance"]),
            **_absent(scale, increments),
        }

    for channel in result["channels"]:
        for stage in channel["stages"]:
            for series, increments in [("signal", stage), ("surrogate", stage.get("surrogate", {}))]:
                yield from (
                    row(channel, stage["stage"], series, increments, one) for one in increments.get("scales", ())
                )
    yield from (row(channel, None, None, {}, {}) for channel in result["excluded"])


def _measures(result: Json, holder: Json) -> Row:
    spectral = _picked(holder.get("spectral"), _SPECTRAL) if result["settings"]["spectral"] else {}
    return _picked(holder["indices"], _INDICES) | spectral


def _when(epoch: Json) -> Row:
    return {"start_s": epoch["start_s"], "stage": epoch["stage"], "flags": _joined(epoch["flags"])}


def _which(channel: Json) -> Row:
    return {"channel": channel["name"] or None, "channel_index": channel["index"], "excluded": channel.get("reason")}


def _picked(holder: Json | None, names: Sequence[str], prefix: str = "") -> Row:
    return {prefix + name: holder.get(name) if holder else None for name in names}


def _absent(*holders: Json | None) -> Row:
    reasons = (pair for holder in holders if holder for pair in holder.get("absent", {}).items())
    return {"absent": _joined(f"{name}: {reason}" for name, reason in reasons)}


def _joined(parts: Iterable[str]) -> str | None:
    return "; ".join(parts) or None
