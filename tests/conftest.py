import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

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
def lm22(data):
    return pd.read_csv(data / "signatures/LM22.tsv", sep="\t", index_col=0)
