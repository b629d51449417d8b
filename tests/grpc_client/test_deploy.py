"""deploy/: nginx runs in front of real servers; the other files are validated, and their settings start a server."""

import json
import re
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import grpc
import kubernetes_validate
import pytest
import yaml
from conftest import EEGDFA, ROOT, edf, free_port, serving, signal
from eegdfa.v1 import analyzer_pb2 as api
from eegdfa.v1.analyzer_pb2_grpc import AnalyzerStub
from test_calls import joined, live, recording, uploaded

DEPLOY = ROOT / "deploy"


@contextmanager
def nginx(folder, secrets, upstreams):
    port, site = free_port(), (DEPLOY / "nginx.conf").read_text()
    changes = {"listen 443": f"listen 127.0.0.1:{port}", "/etc/eegdfa": str(secrets)}
    changes |= dict(zip(["127.0.0.1:50051", "127.0.0.1:50052"], upstreams, strict=True))
    site = re.sub("|".join(changes), lambda found: changes[found[0]], site)
    temporary = "".join(f"{name}_temp_path {folder};" for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    config = (
        f"daemon off; master_process off; pid nginx.pid; events {{}} http {{ access_log off; {temporary}\n{site} }}"
    )
    (folder / "nginx.conf").write_text(config)
    with subprocess.Popen(["nginx", "-p", folder, "-c", folder / "nginx.conf", "-e", "stderr"]) as process:
        try:
            for _ in range(600):
                assert process.poll() is None
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"127.0.0.1:{port}"
        finally:
            process.terminate()


def test_nginx_carries_large_streams_tokens_and_refusals_and_outlasts_a_server(secrets, tmp_path):
    rows, tokens = signal(1500), ("--token-file", secrets / "tokens")
    (tmp_path / "a.edf").write_bytes(edf(rows))
    token = [("authorization", "Bearer " + (secrets / "tokens").read_text().strip())]

    def summary(*options):
        output = subprocess.check_output(
            [EEGDFA, "analyze", tmp_path / "a.edf", "--backend=cpu", "--format=json", *options]
        )
        return json.loads(output)["summary"]

    with ExitStack() as first, serving(*tokens) as second:
        upstreams = [first.enter_context(serving(*tokens)), second]
        credentials = grpc.ssl_channel_credentials((secrets / "ca.pem").read_bytes())
        with nginx(tmp_path, secrets, upstreams) as address, grpc.secure_channel(address, credentials) as channel:
            stub, request = AnalyzerStub(channel), api.AnalyzeRequest(recordings=[recording(rows)])
            figures = stub.Analyze(request, metadata=token).results[0].analysis.two_region
            assert len(figures.epochs) == 150
            assert joined(stub.AnalyzeFile(uploaded(edf(rows)), metadata=token)) == figures
            assert len(list(stub.Monitor(live(rows[:, :5000]), metadata=token))) == 21
            with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
                stub.Analyze(request)
            first.close()
            for _ in range(3):
                assert summary("--server", f"https://{address}", "--ca-cert", secrets / "ca.pem", *tokens) == summary()


def starts_a_server(variables, secrets):
    """Every variable is one that `serve` reads, and with the test's own files and ports it starts."""
    usage = subprocess.check_output([EEGDFA, "serve", "--help"], text=True)
    ours = {name: value for name, value in variables.items() if name.startswith("EEGDFA_")}
    assert ours and [name for name in ours if f"{name}=" not in usage] == []
    ours = {name: re.sub("^(%d|/secrets)", str(secrets), value) for name, value in ours.items()}
    with serving(env=ours | {"EEGDFA_METRICS_LISTEN": "127.0.0.1:0"}) as address:
        assert address


def test_the_systemd_unit(secrets, tmp_path):
    unit = (DEPLOY / "eegdfa.service").read_text()
    (tmp_path / "eegdfa.service").write_text(unit.replace("/usr/local/bin/eegdfa", EEGDFA))
    done = subprocess.run(["systemd-analyze", "verify", tmp_path / "eegdfa.service"], capture_output=True, text=True)
    assert done.returncode == 0 and "eegdfa" not in done.stderr, done.stderr
    starts_a_server(dict(re.findall(r"^Environment=(\w+)=(.*)", unit, re.MULTILINE)), secrets)


def test_the_kubernetes_manifest(secrets):
    deployment, service = yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text())
    for resource in (deployment, service):
        kubernetes_validate.validate(resource, kubernetes_validate.latest_version(), strict=True)
    (container,) = deployment["spec"]["template"]["spec"]["containers"]
    starts_a_server({variable["name"]: variable["value"] for variable in container["env"]}, secrets)
