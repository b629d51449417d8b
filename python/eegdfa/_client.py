"""Analysing one recording."""

import functools
import json
import os
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias, Unpack

from numpy.typing import ArrayLike

from . import _command, _mne, _proto, _stream
from ._connection import Access, Connection
from ._errors import AnalysisWarning, Error
from ._options import AnalyzeOptions, Backend, Reading, Settings, StrPath, flags, given, with_keywords
from ._result import Result
from ._server import PrivateServer

if TYPE_CHECKING:
    from mne.io import BaseRaw

Recording: TypeAlias = "StrPath | ArrayLike | BaseRaw"


class Client:
    """Analyses recordings on servers or, with no address, on this machine. Threads may share one.

    `server` is `http://HOST:PORT` or `https://HOST:PORT`, or several, which take turns and stand in for each other.
    `token` defaults to the variable EEGDFA_TOKEN, and the certificates and key are PEM files. A call that finds every
    server unreachable or full is repeated for `retry_for_s`. `timeout_s` limits the wait for a result.

    `backend`, `threads` and `model` are for this machine: a server has its own.
    """

    def __init__(
        self,
        server: str | Sequence[str] | None = None,
        *,
        token: str | None = None,
        ca_cert: StrPath | None = None,
        client_cert: StrPath | None = None,
        client_key: StrPath | None = None,
        retry_for_s: float = 30,
        timeout_s: float | None = None,
        backend: Backend | None = None,
        threads: int | None = None,
        model: StrPath | None = None,
    ) -> None:
        self._local_flags = flags({"backend": backend, "threads": threads, "model": model})
        self._retry_for_s, self._timeout_s = retry_for_s, timeout_s
        self._lock = threading.Lock()
        self._private: tuple[PrivateServer, Connection] | None = None
        self._remote = None
        if server is not None:
            if not server or self._local_flags:
                raise Error("invalid_settings", "give either a server's address, or backend, threads and model")
            access = Access((token or os.environ.get("EEGDFA_TOKEN", "")).strip(), ca_cert, client_cert, client_key)
            self._remote = Connection([server] if isinstance(server, str) else server, access, retry_for_s, timeout_s)

    def analyze(self, recording: Recording, **options: Unpack[AnalyzeOptions]) -> Result:
        """Analyses a file, an MNE Raw, or an array of channels by samples, which needs `rate_hz`.

        Raises `Error` if there is no result, and issues each of the result's warnings as an `AnalysisWarning`.
        """
        return self._analyze(recording, options)

    def info(self) -> dict[str, Any]:
        """A server's version, back ends, presets and limits."""
        return self._call(Connection.info)

    def close(self) -> None:
        """Closes the connections, and stops the private server if one was started."""
        if self._remote:
            self._remote.close()
        with self._lock:
            self._stop_private_server()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _analyze(self, recording: Recording, all_options: Mapping[str, Any]) -> Result:
        options = given(all_options, AnalyzeOptions)
        name = options.pop("id", None)
        settings = {option: options.pop(option) for option in Settings.__optional_keys__ & options.keys()}
        if isinstance(recording, str | os.PathLike):
            _allow(options, Reading.__optional_keys__, "a file")
            data = self._analyze_file(recording, settings | options)
        else:
            if _mne.is_raw(recording):
                _allow(options, frozenset(), "an MNE Raw")
                stream = _mne.of_raw(recording, settings)
            else:
                _allow(options, frozenset({"rate_hz", "channel_axis", "channel_names", "unit"}), "an array")
                stream = _stream.of_array(recording, options)
            data = self._call(lambda connection: connection.analyze(stream, _proto.settings(settings)))
        if name is not None:
            for part in (data, *data.get("others", ())):
                part["id"] = name
        result = Result(data)
        for code, message in result.warnings:
            warnings.warn(f"{message} [{code}]", AnalysisWarning, stacklevel=3)
        return result

    def _analyze_file(self, path: StrPath, options: Mapping[str, Any]) -> dict[str, Any]:
        """The command reads the file, with its sidecars, and analyses it or sends its samples."""
        env, where = _command.environment_without_connections(), self._local_flags
        if self._remote:
            where = flags(
                {"server": self._remote.urls, "retry_for_s": self._retry_for_s, **self._remote.access.files()}
            )
            env |= {"EEGDFA_TOKEN": self._remote.access.token} if self._remote.access.token else {}
        ended = _command.run(
            ["analyze", "--format=json", *where, *flags(options), "--", os.fspath(path)], env, timeout_s=self._timeout_s
        )
        if not ended.stdout.endswith("\n"):
            raise ended.error(AnalyzeOptions)
        bands: list[dict[str, Any]] = [json.loads(line) for line in ended.stdout.split("\n")[:-1]]
        data, *others = bands
        if "error" in data:
            raise Error(data["error"]["code"], with_keywords(data["error"]["message"], AnalyzeOptions, os.fspath(path)))
        return data | {"others": others} if others else data

    def _call(self, call: Callable[[Connection], dict[str, Any]]) -> dict[str, Any]:
        """A private server that dies under a call, or just before it, is replaced once."""
        connection = self._connection()
        try:
            return call(connection)
        except Error as error:
            private = self._private
            if not private or error.code != "unavailable" or (private[1] is connection and not private[0].has_died()):
                raise
        return call(self._connection())

    def _connection(self) -> Connection:
        if self._remote:
            return self._remote
        with self._lock:
            if not (self._private and self._private[0].is_running()):
                self._stop_private_server()
                server = PrivateServer(self._local_flags)
                self._private = server, Connection([server.url], Access(server.token), 0, self._timeout_s)
            return self._private[1]

    def _stop_private_server(self) -> None:
        for part in reversed(self._private or ()):
            part.close()
        self._private = None


def _allow(options: Mapping[str, Any], allowed: frozenset[str], kind: str) -> None:
    if misplaced := sorted(options.keys() - allowed):
        raise TypeError(f"{misplaced[0]} does not apply to {kind}")


def analyze(recording: Recording, **options: Unpack[AnalyzeOptions]) -> Result:
    """`Client.analyze` on this machine. The private server starts when it is first needed, and ends with Python."""
    return _local_client(os.getpid())._analyze(recording, options)


@functools.cache
def _local_client(_process: int) -> Client:
    """One for each process: a forked child cannot use its parent's connection."""
    return Client()
