import http.server
import os
import threading
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from samples import Ran

import deconv
from deconv.cli import main
from deconv.reference.catalogue import add_signature

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """No test touches the user's cache or the network."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DECONV_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("DECONV_MIRROR", "off")
        patch.setenv("DECONV_OFFLINE", "1")
        patch.setenv("MPLBACKEND", "Agg")
        yield


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("DECONV_TEST_DATA")
    if not folder:
        pytest.skip("needs the real data: set DECONV_TEST_DATA to its folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def lm22(data, isolated):
    """The table, which is also put in the cache so that the name works."""
    add_signature("LM22", deconv.load_signature(data / "signatures/LM22.tsv"))
    return pd.read_csv(data / "signatures/LM22.tsv", sep="\t", index_col=0)


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capfd.readouterr()
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capfd.readouterr())

    return run


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A folder that is served on loopback in place of every address, with an empty cache."""
    (folder := tmp_path / "served").mkdir()
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("DECONV_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("DECONV_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("PIP_NO_INDEX", "1")
        monkeypatch.delenv("DECONV_OFFLINE")
        yield folder
        server.shutdown()
