import os

import pytest
from support import REPOSITORY, Server, microvolts, write_edf

import eegdfa

os.environ.setdefault("EEGDFA_BIN", str(REPOSITORY / "target/debug/eegdfa"))
os.environ["EEGDFA_BACKEND"] = "cpu"


@pytest.fixture
def serve():
    """Starts servers, and stops them after the test."""
    servers = []

    def start(*flags, **options):
        servers.append(Server(*flags, **options))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()


@pytest.fixture
def edf(tmp_path):
    return write_edf(tmp_path / "rest.edf", microvolts(60))


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """400 recordings, few of them different, and one empty file."""
    folder = tmp_path_factory.mktemp("archive")
    for number in range(400):
        if number < 8:
            write_edf(folder / f"{number:03}.edf", microvolts(200 + 10 * number, seed=number))
        else:
            os.link(folder / f"{number % 8:03}.edf", folder / f"{number:03}.edf")
    (folder / "empty.edf").touch()
    return folder


@pytest.fixture(scope="session")
def on_one_machine(archive, tmp_path_factory):
    return eegdfa.screen(archive, tmp_path_factory.mktemp("alone") / "out")
