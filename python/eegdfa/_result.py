"""The result for one recording."""

from functools import cached_property
from typing import Any

import pandas as pd

from . import _tables


class Result:
    """Tables with the columns of `eegdfa analyze --format csv`. The column `absent` says why a value is missing."""

    def __init__(self, data: dict[str, Any]) -> None:
        #: Everything, as `eegdfa analyze --format json` prints it: curves, moments, settings and the source too.
        self.data = data

    @cached_property
    def recording(self) -> pd.DataFrame:
        """One row that sums up the recording."""
        return _tables.recording(self.data)

    @cached_property
    def epochs(self) -> pd.DataFrame:
        """A row for each epoch. It is empty for a preset that takes the whole recording."""
        return _tables.epochs(self.data)

    @cached_property
    def channels(self) -> pd.DataFrame:
        """A row for each channel: in each epoch for the two-region presets, and at each stage and scale for sleep."""
        return _tables.channels(self.data)

    @property
    def warnings(self) -> list[tuple[str, str]]:
        """The code and the message of each."""
        return [(warning["code"], warning["message"]) for warning in self.data["warnings"]]

    def __repr__(self) -> str:
        source = self.data["source"]
        return f"<eegdfa.Result {self.data['preset']}: {source['channels']} channels, {source['duration_s']:g} s>"
