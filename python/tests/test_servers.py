"""The private server, TLS, tokens and retries, over real sockets."""

import os
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import psutil
import pytest
from support import RATE, REPOSITORY, free_port, microvolts, wait_until, write_certificates

import eegdfa
from eegdfa import _proto

SAMPLES = microvolts(20)


def epochs_from(client):
    return len(client.analyze(SAMPLES, rate_hz=RATE).epochs)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_private_server_ends_with_a_parent_that_is_killed():
    script = "import eegdfa; client = eegdfa.Client(); print(client.info()['version'], flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=REPOSITORY / "python", **pipes) as parent:
        assert parent.stdout.readline()
        (server,) = psutil.Process(parent.pid).children()
        parent.kill()
    wait_until(lambda: is_gone(server), seconds=20)


def test_the_private_server_is_its_parents_alone(monkeypatch):
    monkeypatch.setenv("EEGDFA_LISTEN", f"127.0.0.1:{free_port()}")
    monkeypatch.setenv("EEGDFA_SERVER_TOKEN", "known-to-others-too")
    with eegdfa.Client() as client:
        assert epochs_from(client) == 2
        server, _ = client._private
        process = psutil.Process(server.process.pid)
        assert [link.laddr.ip for link in process.net_connections() if link.status == "LISTEN"] == ["127.0.0.1"]
        assert server.token not in " ".join(process.cmdline())
        for token in (None, "known-to-others-too"):
            with eegdfa.Client(server.url, token=token) as stranger, pytest.raises(eegdfa.Error) as raised:
                epochs_from(stranger)
            assert raised.value.code == "unauthenticated"
    assert is_gone(process)


def test_threads_share_one_private_server_which_is_replaced_if_it_dies():
    before = set(psutil.Process().children())
    with eegdfa.Client() as client, ThreadPoolExecutor(4) as threads:
        assert list(threads.map(epochs_from, [client] * 8)) == [2] * 8
        (server,) = set(psutil.Process().children()) - before
        server.kill()
        assert epochs_from(client) == 2
        assert is_gone(server)


def test_a_private_server_that_cannot_start_says_why(tmp_path):
    with pytest.raises(eegdfa.Error, match="missing.json"):
        epochs_from(eegdfa.Client(model=tmp_path / "missing.json"))


def test_mutual_tls_and_a_token_serve_arrays_and_files(tmp_path, serve, edf):
    write_certificates(tmp_path)
    ca, token = tmp_path / "ca.pem", os.urandom(16).hex()
    flags = ["--tls-cert", tmp_path / "server.pem", "--tls-key", tmp_path / "server.key", "--client-ca", ca]
    url = serve(*flags, token=token).url
    access = {
        "token": token,
        "ca_cert": ca,
        "client_cert": tmp_path / "client.pem",
        "client_key": tmp_path / "client.key",
    }
    with eegdfa.Client(url, **access) as client:
        assert (epochs_from(client), len(client.analyze(edf).epochs)) == (2, 6)
    for lacking, code in [({"token": "wrong"}, "unauthenticated"), ({"ca_cert": None}, "unavailable")]:
        with eegdfa.Client(url, retry_for_s=0, **access | lacking) as client:
            for attempt in (lambda: epochs_from(client), lambda: client.analyze(edf)):
                with pytest.raises(eegdfa.Error) as raised:
                    attempt()
                assert raised.value.code == code


def test_a_call_waits_for_a_server_that_is_restarted(serve):
    first = serve()
    with eegdfa.Client(first.url) as client:
        assert epochs_from(client) == 2
        first.kill()
        restart = threading.Timer(0.5, serve, kwargs={"port": first.port})
        restart.start()
        assert epochs_from(client) == 2
        restart.join()


def test_one_server_stands_in_for_another(serve):
    servers = [serve(), serve()]
    with eegdfa.Client([server.url for server in servers], retry_for_s=0) as client:
        servers[0].kill()
        assert [epochs_from(client) for _ in range(3)] == [2] * 3
        servers[1].kill()
        with pytest.raises(eegdfa.Error, match="127.0.0.1") as raised:
            epochs_from(client)
        assert raised.value.code == "unavailable"


@pytest.mark.parametrize(("trailers", "calls"), [([("grpc-retry-pushback-ms", "10")], 3), ([], 1)])
def test_a_full_server_is_asked_again_and_a_limit_is_not(trailers, calls):
    seen = []

    def refuse(request, context):
        seen.append(request)
        if len(seen) < 3:
            context.set_trailing_metadata(trailers)
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "no room")
        return _proto.message("GetInfoResponse")(version="9").SerializeToString()

    methods = {"GetInfo": grpc.unary_unary_rpc_method_handler(refuse)}
    mock = grpc.server(ThreadPoolExecutor(1), [grpc.method_handlers_generic_handler("eegdfa.v1.Analyzer", methods)])
    port = mock.add_insecure_port("127.0.0.1:0")
    mock.start()
    try:
        with eegdfa.Client(f"127.0.0.1:{port}") as client:
            answer = client.info()["version"]
    except eegdfa.Error as error:
        answer = error.code
    finally:
        mock.stop(None).wait()
    assert (answer, len(seen)) == ("9" if trailers else "limit_exceeded", calls)


def test_a_silent_server_meets_the_timeout(edf):
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        eegdfa.Client(f"127.0.0.1:{silent.getsockname()[1]}", timeout_s=0.3) as client,
    ):
        for attempt in (lambda: epochs_from(client), lambda: client.analyze(edf)):
            with pytest.raises(eegdfa.Error) as raised:
                attempt()
            assert raised.value.code == "cancelled"
