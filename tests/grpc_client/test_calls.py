"""Every call, from a client that knows only proto/."""

import json
import subprocess
from queue import SimpleQueue
from urllib.request import urlopen

import grpc
import pytest
from conftest import EEGDFA, LABELS, ROOT, edf, free_port, serving, signal
from eegdfa.v1 import analyzer_pb2 as api
from eegdfa.v1 import recording_pb2 as rec
from eegdfa.v1 import result_pb2, settings_pb2
from eegdfa.v1.analyzer_pb2_grpc import AnalyzerStub
from google.protobuf.json_format import MessageToDict
from google.rpc.error_details_pb2 import RetryInfo
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from grpc_status import rpc_status
from prometheus_client.openmetrics.parser import text_string_to_metric_families

ROWS = signal(30)


def packed(rows):
    return rec.Samples(data=rows.T.astype("<i2").tobytes(), type=rec.SAMPLE_TYPE_INT16, interleaved=True)


def recording(rows=None, **more):
    samples = None if rows is None else packed(rows)
    return rec.Recording(rate_hz=250, unit="uV", channels=[{"name": name} for name in LABELS], samples=samples, **more)


def chunks(rows, size=777):
    return [api.Chunk(samples=packed(rows[:, at : at + size])) for at in range(0, rows.shape[1], size)]


def streamed(rows):
    yield api.AnalyzeStreamRequest(start=api.Start(recording=recording()))
    yield from (api.AnalyzeStreamRequest(chunk=chunk) for chunk in chunks(rows))


def uploaded(content, **start):
    yield api.AnalyzeFileRequest(start=api.FileStart(size_bytes=len(content), **start))
    for at in range(0, len(content), 50_000):
        yield api.AnalyzeFileRequest(chunk=api.FileChunk(data=content[at : at + 50_000], offset=at))


def live(rows, **more):
    yield api.MonitorRequest(start=api.MonitorStart(recording=recording(**more)))
    yield from (api.MonitorRequest(chunk=chunk) for chunk in chunks(rows))


def joined(responses):
    *rows, last = responses
    last.result.analysis.two_region.epochs.extend(epoch for response in rows for epoch in response.rows.epochs)
    return last.result.analysis.two_region


@pytest.fixture(scope="module")
def figures(stub):
    return stub.Analyze(api.AnalyzeRequest(recordings=[recording(ROWS)])).results[0].analysis.two_region


def test_analyze_gives_the_commands_json_under_the_same_names(figures, tmp_path):
    (tmp_path / "a.edf").write_bytes(edf(ROWS))
    local = json.loads(
        subprocess.check_output([EEGDFA, "analyze", tmp_path / "a.edf", "--backend=cpu", "--format=json"])
    )
    remote = MessageToDict(figures, preserving_proto_field_name=True)
    assert len(remote["epochs"]) == 3
    assert remote["summary"]["indices"] == local["summary"]["indices"]
    assert [epoch["indices"] for epoch in remote["epochs"]] == [epoch["indices"] for epoch in local["epochs"]]
    assert remote["epochs"][2]["channels"][1] == local["epochs"][2]["channels"][1]


def test_a_bad_recording_fails_alone(stub, figures):
    short, good = stub.Analyze(api.AnalyzeRequest(recordings=[recording(ROWS[:, :99]), recording(ROWS)])).results
    assert short.error.code == result_pb2.ERROR_CODE_TOO_SHORT
    assert good.analysis.two_region == figures


def test_analyze_stream(stub, figures):
    assert joined(stub.AnalyzeStream(streamed(ROWS))) == figures


def test_analyze_file(stub, figures):
    assert joined(stub.AnalyzeFile(uploaded(edf(ROWS)))) == figures


def test_monitor(stub, figures):
    started, *updates = stub.Monitor(live(ROWS))
    assert started.started.settings.reference == "average"
    assert [response.update.end_s for response in updates] == list(range(1, 31))
    assert [response.update.epoch for response in updates[9::10]] == list(figures.epochs)


def test_get_info_health_and_reflection(stub, channel):
    info = stub.GetInfo(api.GetInfoRequest())
    assert (info.backend, info.limits.max_channels, info.limits.max_message_bytes) == (
        result_pb2.BACKEND_CPU,
        1024,
        2**26,
    )
    assert list(info.presets) == [1, 2, 3, 4, 5, 6]
    names = [f"PRESET_{name.upper().replace('-', '_')}" for name in info.preset_names]
    assert names == settings_pb2.Preset.keys()[1:]
    health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health_pb2.HealthCheckResponse.SERVING
    assert {"eegdfa.v1.Analyzer", "grpc.health.v1.Health"} <= set(
        ProtoReflectionDescriptorDatabase(channel).get_services()
    )


def test_a_full_server_gives_a_standard_retry_hint():
    with serving("--max-disk", "1MiB") as address, grpc.insecure_channel(address) as channel:
        start = api.AnalyzeFileRequest(start=api.FileStart(size_bytes=800_000))
        refusals = SimpleQueue()

        def open_until_one_is_refused():
            yield start
            refusals.put(refusals.get(timeout=60))

        calls = [AnalyzerStub(channel).AnalyzeFile(open_until_one_is_refused()) for _ in range(2)]
        for call in calls:
            call.add_done_callback(refusals.put)
        (refused,) = [call for call in calls if next_or_none(call) is None]
    hint = RetryInfo()
    assert refused.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert rpc_status.from_call(refused).details[0].Unpack(hint) and hint.retry_delay.ToMilliseconds() == 100


def next_or_none(call):
    try:
        return next(call)
    except grpc.RpcError:
        return None


def test_mutual_tls_and_tokens(secrets, figures):
    def credentials(*client):
        return grpc.ssl_channel_credentials(*((secrets / name).read_bytes() for name in ("ca.pem", *client)))

    options = ["--tls-cert", "server.pem", "--tls-key", "server.key", "--client-ca", "ca.pem", "--token-file", "tokens"]
    token = [("authorization", "Bearer " + (secrets / "tokens").read_text().strip())]
    with serving(*options, cwd=secrets) as address:
        with grpc.secure_channel(address, credentials("client.key", "client.pem")) as channel:
            assert joined(AnalyzerStub(channel).AnalyzeStream(streamed(ROWS), metadata=token)) == figures
            with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
                list(AnalyzerStub(channel).AnalyzeStream(streamed(ROWS)))
            with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
                ProtoReflectionDescriptorDatabase(channel).get_services()
        with grpc.secure_channel(address, credentials()) as channel, pytest.raises(grpc.RpcError, match="UNAVAILABLE"):
            AnalyzerStub(channel).GetInfo(api.GetInfoRequest(), metadata=token)


def test_prometheus_reads_the_metrics():
    port = free_port()
    with serving("--metrics-listen", f"127.0.0.1:{port}") as address, grpc.insecure_channel(address) as channel:
        AnalyzerStub(channel).Analyze(api.AnalyzeRequest(recordings=[recording(ROWS)]))
        with urlopen(f"http://127.0.0.1:{port}/metrics") as response:
            families = {family.name: family for family in text_string_to_metric_families(response.read().decode())}
    assert [sample.value for sample in families["eegdfa_recordings"].samples] == [1]
    page = (ROOT / "docs/server.md").read_text()
    assert [name for name in families if f"`{name.removeprefix('eegdfa_')}" not in page] == []
