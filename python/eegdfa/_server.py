"""A server for one Python process alone."""

import contextlib
import os
import secrets
import subprocess
import tempfile
import weakref
from collections.abc import Sequence

from . import _command

_GREETING = "listening on "
_DYING_S = 2.0


class PrivateServer:
    """It listens on the loopback address, and accepts only a random token that no command line shows."""

    def __init__(self, flags: Sequence[str]) -> None:
        self.token = secrets.token_urlsafe(32)
        env = _command.environment_without_connections() | {"EEGDFA_SERVER_TOKEN": self.token}
        with tempfile.TemporaryFile() as log:
            arguments = ["serve", "--listen=127.0.0.1:0", "--log-level=off", *flags]
            self.process = _command.start(arguments, subprocess.PIPE, log, env)
            self._stop = weakref.finalize(self, _stop, self.process, os.getpid())
            assert self.process.stdout is not None
            try:
                line = self.process.stdout.readline().decode()
                if not line.startswith(_GREETING):
                    raise _command.Ended(self.process.wait(), line, _command.text_of(log)).error()
            except BaseException:
                self.close()
                raise
        self.url = line.removeprefix(_GREETING).strip()

    def is_running(self) -> bool:
        return self.process.poll() is None

    def has_died(self) -> bool:
        """Waits a little, since a process drops its connections before it can be reaped."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_DYING_S)
        return not self.is_running()

    def close(self) -> None:
        self._stop()


def _stop(process: "subprocess.Popen[bytes]", owner: int) -> None:
    # A forked child has a copy of the object, and must leave the server to its parent.
    if os.getpid() == owner:
        with process:
            process.kill()
