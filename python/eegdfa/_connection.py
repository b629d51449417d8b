"""Calls to one or more servers, with TLS, a token and retries."""

import itertools
import random
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import grpc

from . import _proto
from ._errors import Error
from ._options import StrPath
from ._stream import Stream

T = TypeVar("T")

_SERVICE = "/eegdfa.v1.Analyzer/"
_FIRST_PAUSE_S = 0.25
_LONGEST_PAUSE_S = 4.0
_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    # gRPC's own retries would hold a copy of all that has been sent.
    ("grpc.enable_retries", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
    # A proxy for the web has no business with recordings, and cannot reach a private server.
    ("grpc.enable_http_proxy", 0),
]
_CODES = {
    grpc.StatusCode.INVALID_ARGUMENT: "invalid_input",
    grpc.StatusCode.RESOURCE_EXHAUSTED: "limit_exceeded",
    grpc.StatusCode.OUT_OF_RANGE: "limit_exceeded",
    grpc.StatusCode.UNAUTHENTICATED: "unauthenticated",
    grpc.StatusCode.PERMISSION_DENIED: "unauthenticated",
    grpc.StatusCode.DEADLINE_EXCEEDED: "cancelled",
}


@dataclass(frozen=True)
class Access:
    """What a server asks of its clients."""

    token: str | None = field(default=None, repr=False)
    ca_cert: StrPath | None = None
    client_cert: StrPath | None = None
    client_key: StrPath | None = None

    def files(self) -> dict[str, StrPath | None]:
        return {"ca_cert": self.ca_cert, "client_key": self.client_key, "client_cert": self.client_cert}


class Connection:
    def __init__(self, urls: Sequence[str], access: Access, retry_for_s: float, timeout_s: float | None) -> None:
        scheme = "https" if any(access.files().values()) else "http"
        self.urls = [url if "://" in url else f"{scheme}://{url}" for url in urls]
        self.access = access
        self._retry_for_s, self._timeout_s = retry_for_s, timeout_s
        self._channels = [_open(url, access) for url in self.urls]
        self._metadata = (("authorization", f"Bearer {access.token}"),) if access.token else ()
        self._turns = itertools.count()

    def close(self) -> None:
        for channel in self._channels:
            channel.close()

    def info(self) -> dict[str, Any]:
        def attempt(channel: Any) -> dict[str, Any]:
            answer = channel.unary_unary(_SERVICE + "GetInfo")(b"", self._timeout_s, self._metadata)
            info = _proto.to_json(_proto.message("GetInfoResponse").FromString(answer))
            info["presets"] = info.pop("preset_names") or info["presets"]
            return info

        return self._with_retries(attempt)

    def analyze(self, stream: Stream, settings: Any) -> dict[str, Any]:
        return self._with_retries(lambda channel: self._analyze(channel, stream, settings))

    def _analyze(self, channel: Any, stream: Stream, settings: Any) -> dict[str, Any]:
        read_errors: list[Exception] = []

        # gRPC runs this on a thread of its own, and would log an exception and report only that there was one.
        def requests() -> Iterator[bytes]:
            try:
                yield from (request.SerializeToString() for request in stream.requests(settings))
            except Exception as error:
                read_errors.append(error)

        call = channel.stream_stream(_SERVICE + "AnalyzeStream")(requests(), self._timeout_s, self._metadata)
        try:
            return _collect(call)
        finally:
            call.cancel()
            # What the server made of the samples before a read error is no result.
            if read_errors:
                raise read_errors[0]

    def _with_retries(self, attempt: Callable[[Any], T]) -> T:
        """Goes round the servers, and again with growing pauses, while they are unreachable or full."""
        first, count = next(self._turns), len(self._channels)
        attempts, pause_s, deadline = 0, _FIRST_PAUSE_S, None
        while True:
            server, asked_pause_s = (first + attempts) % count, 0.0
            attempts += 1
            try:
                return attempt(self._channels[server])
            except grpc.RpcError as status:
                trailers: Any = status.trailing_metadata()
                pushback = dict(trailers or ()).get("grpc-retry-pushback-ms", "")
                asked_pause_s = int(pushback) / 1000 if pushback.isdigit() else 0.0
                code = "unavailable" if pushback.isdigit() else _CODES.get(status.code(), "unavailable")
                error = Error(code, f"{self.urls[server]}: {status.details()}")
            except Error as refusal:
                error = refusal
            if error.code != "unavailable":
                raise error
            if attempts % count == 0:
                deadline = deadline or time.monotonic() + self._retry_for_s
                if (left_s := deadline - time.monotonic()) <= 0:
                    raise error
                time.sleep(min(max(pause_s, asked_pause_s) * random.uniform(1, 1.5), left_s))
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)


def _collect(responses: Iterator[bytes]) -> dict[str, Any]:
    rows: dict[str, list[Any]] = {}
    for response in map(_proto.message("AnalyzeStreamResponse").FromString, responses):
        for listed, entries in response.rows.ListFields():
            # A field's name ends in that of the list that it continues.
            if listed.name != "id":
                rows.setdefault(listed.name.rpartition("_")[2], []).extend(map(_proto.to_json, entries))
        if response.result.HasField("error"):
            raise Error(**_proto.to_json(response.result.error))
        if response.HasField("result"):
            analysis = _proto.analysis_json(response.result.analysis)
            return analysis | {name: entries + analysis[name] for name, entries in rows.items()}
    raise Error("unavailable", "the server ended the call without a result")


def _open(url: str, access: Access) -> grpc.Channel:
    if "@" in url:
        raise Error("invalid_settings", "a server's address must not hold credentials: give a token")
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise Error("invalid_settings", f"{url} is no server address: write http://HOST:PORT or https://HOST:PORT")
    target = parts.netloc if parts.port else f"{parts.netloc}:{443 if parts.scheme == 'https' else 80}"
    if parts.scheme == "http":
        if any(access.files().values()):
            raise Error("invalid_settings", f"TLS files were given, and {url} is not https://")
        return grpc.insecure_channel(target, _CHANNEL_OPTIONS)
    if bool(access.client_cert) != bool(access.client_key):
        raise Error("invalid_settings", "client_cert and client_key go together")
    ca, key, cert = (Path(path).read_bytes() if path else None for path in access.files().values())
    return grpc.secure_channel(target, grpc.ssl_channel_credentials(ca, key, cert), _CHANNEL_OPTIONS)
