"""Running the `eegdfa` command that is installed with this package."""

import functools
import importlib.metadata
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from typing import IO, Any, NamedTuple

from ._errors import Error
from ._options import with_keywords

_WRONG_USAGE = 2


class Ended(NamedTuple):
    status: int
    stdout: str
    stderr: str

    def error(self, options: Any = None) -> Error:
        """The reason for a run that printed no result, which is its last error, in the keywords of `options`."""
        _, found, message = ("\n" + self.stderr).rpartition("\nerror: ")
        reason = message.partition("\n\n")[0].strip() if found else f"eegdfa ended with status {self.status}"
        reason = with_keywords(reason, options) if options else reason
        return Error("invalid_settings" if self.status == _WRONG_USAGE else "unavailable", reason)


def binary() -> str:
    found = os.environ.get("EEGDFA_BIN") or _installed() or shutil.which("eegdfa")
    if not found:
        raise Error("unavailable", "cannot find the eegdfa command: reinstall the package, or set EEGDFA_BIN")
    return os.path.abspath(found)


@functools.cache
def _installed() -> str | None:
    """A notebook's or a worker's environment is often not on the PATH."""
    try:
        files = importlib.metadata.files("eegdfa") or []
    except importlib.metadata.PackageNotFoundError:
        return None
    return next((str(file.locate()) for file in files if file.name in ("eegdfa", "eegdfa.exe")), None)


def start(
    arguments: Sequence[str],
    stdout: IO[bytes] | int,
    stderr: IO[bytes],
    env: Mapping[str, str] | None = None,
    cwd: str | None = None,
) -> "subprocess.Popen[bytes]":
    """Starts a command that ends when this process does, however it ends: the system then closes its input.

    It has a session of its own, so that Ctrl-C at a prompt interrupts Python alone.
    """
    command = [binary(), "--exit-with-stdin", *arguments]
    try:
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=stdout, stderr=stderr, env=env, cwd=cwd, start_new_session=True
        )
    except OSError as error:
        raise Error("unavailable", f"cannot run {command[0]}: {error.strerror}") from error


def run(
    arguments: Sequence[str],
    env: Mapping[str, str] | None = None,
    cwd: str | None = None,
    timeout_s: float | None = None,
) -> Ended:
    with (
        tempfile.TemporaryFile() as out,
        tempfile.TemporaryFile() as log,
        start(arguments, out, log, env, cwd) as process,
    ):
        try:
            return Ended(process.wait(timeout_s), text_of(out), text_of(log))
        except subprocess.TimeoutExpired:
            raise Error("cancelled", f"there was no result within {timeout_s} s") from None


def text_of(log: IO[bytes]) -> str:
    log.seek(0)
    return log.read().decode(errors="replace")


def environment_without_connections() -> dict[str, str]:
    """This process's environment, less the variables that would make a command listen or connect elsewhere."""
    kept = ("EEGDFA_BACKEND", "EEGDFA_THREADS", "EEGDFA_MODEL", "EEGDFA_MAX_")
    return {
        name: value for name, value in os.environ.items() if name.startswith(kept) or not name.startswith("EEGDFA_")
    }
