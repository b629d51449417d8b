"""Screening an archive, and reading the folder that it leaves."""

import json
import os
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from . import _command, _tables
from ._errors import AnalysisWarning, Error
from ._options import ScreenOptions, StrPath, flags, given

_NEWEST_LAYOUT = 1


class Screening:
    """A folder that `eegdfa screen` wrote, all shards as one."""

    def __init__(self, folder: StrPath) -> None:
        self.folder = Path(folder).absolute()
        self._manifest()

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self._manifest()["settings"])

    @property
    def is_complete(self) -> bool:
        """Whether every shard went through all its inputs."""
        manifest = self._manifest()
        return bool(len(manifest["finished_shards"]) == manifest["shards"])

    def recordings(self) -> pd.DataFrame:
        """A row for each input, with its `path`, its `status` and the `reason` for a failure."""
        types = _tables.dtypes(self._manifest()["columns"]["recordings"])
        path = self.folder / "recordings.csv"
        if not path.exists():
            raise Error("io", f"no run has ended in {self.folder} yet")
        table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
        for name in [name for name, kind in types.items() if kind == "string"]:
            # The apostrophe that keeps a spreadsheet from running a cell would keep `path` from matching the Parquet.
            table[name] = table[name].str.replace(r"^'(\s*[-=+@]|[\t\r])", r"\1", regex=True)
        return table

    def epochs(self, paths: Iterable[str] | None = None, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """A row for each epoch of the recordings with these `paths`, or of all."""
        return self._table("epochs", paths, columns)

    def channels(self, paths: Iterable[str] | None = None, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """As `Result.channels`. For a large archive, choose `paths` or `columns`: all of it may not fit in memory."""
        return self._table("channels", paths, columns)

    def __repr__(self) -> str:
        return f"eegdfa.Screening({str(self.folder)!r})"

    def _table(self, name: str, paths: Iterable[str] | None, columns: Sequence[str] | None) -> pd.DataFrame:
        if not self._manifest()["columns"][name]:
            return pd.DataFrame()
        # No path is empty, and Arrow cannot tell the type of an empty list.
        wanted = None if paths is None else [("path", "in", [paths] if isinstance(paths, str) else ["", *paths])]
        chosen = None if columns is None else list(dict.fromkeys(["path", *columns]))
        table = pd.read_parquet(self.folder / name, columns=chosen, filters=wanted)
        return table.astype(_tables.dtypes(table.columns)).sort_values("path", kind="stable", ignore_index=True)

    def _manifest(self) -> dict[str, Any]:
        try:
            manifest: dict[str, Any] = json.loads((self.folder / "manifest.json").read_bytes())
            version = manifest["version"] if manifest["format"] == "eegdfa-screening" else None
        except (OSError, ValueError, KeyError, TypeError):
            version = None
        if version is None:
            raise Error("io", f"{self.folder} has no readable manifest.json from `eegdfa screen`")
        if version > _NEWEST_LAYOUT:
            raise Error(
                "io", f"{self.folder} has layout version {version}, which is newer than this eegdfa: upgrade it"
            )
        return manifest


def screen(inputs: StrPath | Iterable[StrPath], out: StrPath, **options: Unpack[ScreenOptions]) -> Screening:
    """Runs `eegdfa screen` on a folder, a file that lists paths, or a list of them.

    A recording that fails is a row. A run that cannot finish raises `Error`, and resumes when it is repeated.
    """
    run_screen(portable(inputs), [*flags(given(options, ScreenOptions)), f"--out={os.fspath(out)}"])
    return Screening(out)


def portable(inputs: StrPath | Iterable[StrPath]) -> str | bytes:
    """One absolute path, or the text of a list of paths."""
    if isinstance(inputs, str | os.PathLike):
        return str(Path(inputs).absolute())
    paths = [os.fsencode(path) for path in inputs]
    if broken := [path for path in paths if b"\n" in path or b"\r" in path]:
        raise Error("invalid_settings", f"a list cannot hold {os.fsdecode(broken[0])!r}: give its folder instead")
    return b"".join(b'"' + path + b'"\n' for path in paths)


def run_screen(inputs: str | bytes, arguments: Sequence[str], cwd: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        if isinstance(inputs, bytes):
            listing = Path(scratch, "inputs")
            listing.write_bytes(inputs)
            inputs = str(listing)
        ended = _command.run(["screen", "--format=json", *arguments, inputs], cwd=cwd)
    # The exit status is 1 for a failed recording too. Only a run that has finished prints its counts.
    if not ended.stdout:
        raise ended.error(ScreenOptions)
    if older := json.loads(ended.stdout).get("older"):
        message = (
            f"{older} rows are from an older version, whose readers have been corrected; redo_older=True redoes them"
        )
        warnings.warn(f"{message} [older_rows]", AnalysisWarning, stacklevel=3)
