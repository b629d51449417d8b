"""Screening on a Dask cluster. Each task runs `eegdfa screen --shard`, and Dask schedules and repeats the tasks."""

import os
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Unpack

import distributed

from ._errors import Error
from ._options import ScreenOptions, StrPath, flags, given
from ._screening import Screening, portable, run_screen

__all__ = ["screen"]

# More shards than threads even out the load, and each costs one listing of the archive.
_SHARDS_PER_THREAD = 4
_PAUSE_BEFORE_RETRY_S = 2.0


def screen(
    client: distributed.Client,
    inputs: StrPath | Iterable[StrPath],
    out: StrPath,
    *,
    shards: int | None = None,
    retries: int = 3,
    **options: Unpack[ScreenOptions],
) -> Screening:
    """`eegdfa.screen` on the cluster of `client`, into the same folder as one machine would write.

    This process and every worker need the package, and must see `inputs` and `out` under the same paths. `shards`
    defaults to four for each thread that the cluster has now, and a task uses one thread unless `threads` is given.
    """
    if shards is None:
        shards = _SHARDS_PER_THREAD * max(1, sum(client.nthreads().values()))
    if shards < 1:
        raise Error("invalid_settings", "shards must be 1 or more")
    arguments = flags({"threads": 1} | given(options, ScreenOptions) | {"out": Path(out).absolute()})
    # As a task of its own, a long list travels once to each worker, and is not lost with one.
    shared = client.submit(_same, portable(inputs), pure=False)
    shares = [f"--shard={index}/{shards}" for index in range(shards)]
    tasks = client.map(
        _screen_shard, shares, pure=False, retries=retries, inputs=shared, arguments=arguments, cwd=os.getcwd()
    )
    try:
        # One shard's trouble should not cost the others their run.
        distributed.wait(tasks)
        refusals = [refusal for refusal in client.gather(tasks) if refusal]
    finally:
        client.cancel(tasks)
    if refusals:
        raise refusals[0]
    if not (Path(out).is_dir() and Screening(out).is_complete):
        raise Error("io", f"the shards have finished, but {out} lacks some: is it on a file system that all share?")
    return Screening(out)


def _same(inputs: str | bytes) -> str | bytes:
    return inputs


def _screen_shard(share: str, inputs: str | bytes, arguments: Sequence[str], cwd: str) -> Error | None:
    """Raises what another attempt may overcome, so that Dask repeats the task, and returns what none will."""
    try:
        run_screen(inputs, [*arguments, share], cwd if os.path.isdir(cwd) else None)
    except Error as error:
        if error.code == "invalid_settings":
            return error
        # Dask repeats at once, when a lost worker's run may still hold the shard's lock.
        time.sleep(_PAUSE_BEFORE_RETRY_S)
        raise
    return None
