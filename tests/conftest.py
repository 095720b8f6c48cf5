import pytest
from hypothesis import settings
from support.calc import Calc
from xlrisk.udfs.excel.builder import build_addin

from xlrisk.sheet import log

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def empty_log():
    log.clear()


@pytest.fixture(scope="session")
def calc(tmp_path_factory):
    """LibreOffice with the extension that `xlrisk install` put there."""
    with Calc(tmp_path_factory.mktemp("calc")) as running:
        yield running


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("excel") / "xlrisk.xlam"
    path.write_bytes(build_addin())
    return path
