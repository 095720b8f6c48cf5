"""No path here is ever read: the build is a mock, and so is the folder of approvals."""

from dataclasses import replace
from functools import partial
from pathlib import PureWindowsPath
from unittest.mock import Mock

import pytest
from support import ROOT

from xlrisk import InputError
from xlrisk.templates import commands, registry
from xlrisk.templates.kit import network, snapshot


@pytest.fixture(scope="module")
def saved():
    return snapshot.of_file(ROOT / "tests" / "fixtures" / "workbook-model-v1.xlsm")


@pytest.fixture(autouse=True)
def build(monkeypatch, tmp_path):
    monkeypatch.setattr(network, "approvals_file", lambda: tmp_path / "approved.txt")
    mock = Mock(side_effect=InputError("the build was reached"))
    monkeypatch.setattr(registry.Template, "build", mock)
    monkeypatch.setattr(registry.Template, "report", mock)
    return mock


def naming(saved, setting, text):
    at = saved.area(setting)
    rows = [list(row) for row in saved.sheets[at.sheet]]
    rows[at.top][at.left] = text
    return replace(saved, sheets=saved.sheets | {at.sheet: rows})


@pytest.mark.parametrize(
    ("path", "place"),
    [
        (r"\\files.invalid\Risk\prices.csv", r"\\files.invalid\risk"),
        (' "//FILES.invalid/risk/a/b.xlsx#Sheet" ', r"\\files.invalid\risk"),
        (r"\/files.invalid/risk\prices.csv", r"\\files.invalid\risk"),
        (r"\\?\UNC\files.invalid\risk\prices.csv", r"\\files.invalid\risk"),
        (r"\??\UNC\files.invalid\risk\prices.csv", r"\\files.invalid\risk"),
        (r"\\.\C:\..\UNC\files.invalid\risk\prices.csv", r"\\files.invalid\risk"),
        ("/home/../net/files.invalid/prices.csv", "/net/files.invalid"),
        (r"\\?\C:\data\prices.csv", None),
        (r"C:\data\prices.csv", None),
        ("net/prices.csv", None),
        ("~/prices.csv", None),
    ],
)
def test_a_place_is_known_from_its_text(path, place):
    assert network.place_of(path) == place


@pytest.mark.parametrize("button", [commands.rebuild, partial(commands.report, action="report")])
def test_a_button_asks_once_and_reads_nothing_before_the_yes(saved, build, button):
    book = naming(saved, "DescriptorsFile", r"size=size.csv; value=\\files.invalid\risk\value.csv")
    assert r"\\files.invalid\risk" in commands.network_question(book)
    with pytest.raises(InputError, match="without your yes"):
        button(book, print)
    assert not build.called and commands.network_question(book)

    assert commands.network_question(book, answered_yes=True) is None
    with pytest.raises(InputError, match="the build was reached"):
        button(book, print)
    assert not commands.network_question(naming(saved, "CapsFile", "//files.invalid/risk/caps.csv"))
    assert commands.network_question(naming(saved, "CapsFile", "//other.invalid/risk/caps.csv"))


def test_local_files_and_the_workbooks_own_share_raise_no_question(saved):
    assert commands.network_question(naming(saved, "CapsFile", "caps.csv")) is None
    book = naming(saved, "CapsFile", r"\\files.invalid\risk\caps.csv")
    on_share = replace(book, folder=PureWindowsPath(r"\\files.invalid\risk\models"))
    assert commands.network_question(on_share) is None
