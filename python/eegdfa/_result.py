"""The result for one recording."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd

from . import _tables


class Result:
    """Tables with the columns of `eegdfa analyze --format csv`. The column `absent` says why a value is missing.

    With `bands`, the tables have the rows of every band, and a column that names it.
    """

    def __init__(self, data: dict[str, Any]) -> None:
        #: Everything, as `eegdfa analyze --format json` prints it: curves, moments, settings and the source too.
        #: With several bands it is the first one's, and has the rest under `others`.
        self.data = data

    @cached_property
    def recording(self) -> pd.DataFrame:
        """One row that sums up the recording."""
        return self._table(_tables.recording)

    @cached_property
    def epochs(self) -> pd.DataFrame:
        """A row for each epoch. It is empty for a preset that takes the whole recording."""
        return self._table(_tables.epochs)

    @cached_property
    def channels(self) -> pd.DataFrame:
        """A row for each channel: in each epoch for the two-region presets, and at each stage and scale for sleep."""
        return self._table(_tables.channels)

    @cached_property
    def points(self) -> pd.DataFrame:
        """A row for each channel and q in multifractal, and for each pair and window size in cross-correlation."""
        return self._table(_tables.points)

    @property
    def bands(self) -> dict[str, "Result"]:
        """Each band's own result, by its name. It is empty unless `bands` were given."""
        return {part["band"]: Result(part) for part in self._parts() if "band" in part}

    @property
    def warnings(self) -> list[tuple[str, str]]:
        """The code and the message of each."""
        return list(dict.fromkeys((one["code"], one["message"]) for part in self._parts() for one in part["warnings"]))

    def _parts(self) -> list[dict[str, Any]]:
        first = {name: value for name, value in self.data.items() if name != "others"}
        return [first, *self.data.get("others", ())]

    def _table(self, of_part: Callable[[dict[str, Any]], pd.DataFrame]) -> pd.DataFrame:
        first, *others = map(of_part, self._parts())
        return pd.concat([first, *others], ignore_index=True) if others else first

    def __repr__(self) -> str:
        source = self.data["source"]
        return f"<eegdfa.Result {self.data['preset']}: {source['channels']} channels, {source['duration_s']:g} s>"
