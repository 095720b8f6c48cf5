import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from support.calc import Calc
from xlrisk.udfs.excel.builder import build_addin

from xlrisk import cli
from xlrisk.data.exports import sample_exports
from xlrisk.sheet import log

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")
# The workers inherit this. They fill the cores, so threads of their own would only wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A workbook is millions of small objects, which the collector would search again and again.
gc.set_threshold(100_000, 20, 100)


def pytest_collection_modifyitems(items):
    """The slow folders go first, so that no worker is left with a long file at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("hosts", "workbooks"))


@pytest.fixture(scope="session", autouse=True)
def private_store(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XLRISK_STORE", str(tmp_path_factory.mktemp("store")))
        yield


@pytest.fixture(autouse=True)
def empty_log():
    log.clear()


@pytest.fixture(scope="session")
def calc(tmp_path_factory):
    """LibreOffice with the extension that `xlrisk install` put there."""
    with Calc(tmp_path_factory.mktemp("calc")) as running:
        yield running


@pytest.fixture(scope="session")
def plain_calc(tmp_path_factory):
    """LibreOffice as a client has it, without our extension."""
    with Calc(tmp_path_factory.mktemp("plain"), install=None) as running:
        yield running


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("excel") / "xlrisk.xlam"
    path.write_bytes(build_addin())
    return path


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def xlrisk(*arguments):
        monkeypatch.setattr(sys, "argv", ["xlrisk", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        printed = capsys.readouterr()
        return ended.value.code, printed.out + printed.err

    monkeypatch.chdir(tmp_path)
    return xlrisk


@pytest.fixture
def exports(run):
    """The command, in a folder of the demo's sample exports."""
    for name, content in sample_exports().items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content)
    return run
