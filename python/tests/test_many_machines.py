"""Clusters and replicas that lose a member midway give the result of one machine."""

import contextlib
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import distributed
import psutil
import pytest
from support import (
    RATE,
    REPOSITORY,
    assert_same_screening,
    free_port,
    microvolts,
    stored,
    wait_until,
    write_certificates,
)

import eegdfa
import eegdfa.dask


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=2, threads_per_worker=1, processes=True, **options) as client:
        yield client


def interrupted(screen, out, interrupt):
    """Runs `screen`, and calls `interrupt` when some recordings are stored and most are not."""
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(screen)
        wait_until(lambda: stored(out) >= 20 or run.done())
        interrupt()
        assert stored(out) < 350, "the run was over too soon"
        return run.result()


def test_a_dask_cluster_that_loses_a_worker(cluster, archive, on_one_machine, tmp_path):
    worker, out = psutil.Process(min(cluster.run(os.getpid).values())), tmp_path / "out"

    def kill_a_worker_at_work():
        wait_until(worker.children)
        worker.kill()

    screening = interrupted(
        lambda: eegdfa.dask.screen(cluster, archive, out, shards=4, checkpoint_s=0), out, kill_a_worker_at_work
    )
    assert_same_screening(screening, on_one_machine)


def test_dask_takes_a_list_and_reports_a_refusal(cluster, archive, tmp_path, monkeypatch):
    monkeypatch.chdir(archive)
    names, out = ["000.edf", "001.edf", "empty.edf"], tmp_path / "out"
    recordings = eegdfa.dask.screen(cluster, names, out, preset="classic").recordings()
    assert (recordings["path"].tolist(), recordings["status"].tolist()) == (names, ["ok", "ok", "failed"])
    with pytest.raises(eegdfa.Error, match='preset was "classic"'):
        eegdfa.dask.screen(cluster, names, out)


def test_a_run_resumes_after_its_only_server_is_lost(serve, archive, on_one_machine, tmp_path):
    server, out = serve(), tmp_path / "out"
    with pytest.raises(eegdfa.Error, match="the same command resumes it"):
        interrupted(
            lambda: eegdfa.screen(archive, out, server=server.url, retry_for_s=1, checkpoint_s=0), out, server.kill
        )
    partial = eegdfa.Screening(out)
    assert not partial.is_complete
    assert set(partial.recordings()["status"]) == {"ok"}
    assert_same_screening(eegdfa.screen(archive, out, server=[server.url, serve().url]), on_one_machine)


@contextlib.contextmanager
def nginx(folder, servers):
    """Runs the shipped configuration on free ports, and gives its address."""
    port, site = free_port(), (REPOSITORY / "deploy/nginx.conf").read_text()
    changes = {"listen 443": f"listen 127.0.0.1:{port}", "/etc/eegdfa": str(folder)}
    changes |= {f"127.0.0.1:{50051 + index};": f"127.0.0.1:{server.port};" for index, server in enumerate(servers)}
    for shipped, ours in changes.items():
        assert shipped in site
        site = site.replace(shipped, ours)
    scratch = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "fastcgi", "proxy", "scgi", "uwsgi"))
    log = "log_format used '$upstream_addr $upstream_status'; access_log access.log used;"
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid nginx.pid; events {{}} http {{ {scratch} {log}\n{site}\n}}"
    )
    with subprocess.Popen(["nginx", "-p", folder, "-c", "nginx.conf", "-e", "error.log"]) as process:
        try:
            wait_until(lambda: (folder / "nginx.pid").exists() or process.poll() is not None)
            yield f"https://127.0.0.1:{port}"
        finally:
            process.kill()


@pytest.mark.parametrize("stop", ["kill", "terminate"])
def test_two_servers_behind_nginx_that_lose_one(serve, archive, on_one_machine, tmp_path, stop):
    write_certificates(tmp_path)
    servers, out, trust = [serve(), serve()], tmp_path / "out", {"ca_cert": tmp_path / "ca.pem"}
    with nginx(tmp_path, servers) as url:
        screening = interrupted(
            lambda: eegdfa.screen(archive, out, server=url, checkpoint_s=0, **trust),
            out,
            getattr(servers[0].process, stop),
        )
        with eegdfa.Client(url, **trust) as client:
            assert len(client.analyze(microvolts(600), rate_hz=RATE).epochs) == 60
    assert_same_screening(screening, on_one_machine)
    calls = (tmp_path / "access.log").read_text().splitlines()
    assert all(f"127.0.0.1:{server.port} 200" in calls for server in servers)
