"""What one build keeps for the next: it saves work, and never changes a figure."""

import os
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from support import markets

from xlrisk.errors import collect_warnings
from xlrisk.factors import statistical
from xlrisk.factors.statistical import Search
from xlrisk.functions import building
from xlrisk.inputs.market.sources import Sources
from xlrisk.storage import workings

RETURNS = np.random.default_rng(0).normal(0, 0.01, (120, 20))
GIVEN = (RETURNS, np.ones(20, dtype=bool), np.full(120, 1 / 120), np.ones(120), Search(count=2))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XLRISK_STORE", str(tmp_path))
    monkeypatch.setattr(workings, "LEAST_CELLS", 0)
    return tmp_path / workings.FOLDER


@pytest.fixture
def searches(monkeypatch):
    """Those that `workings` could not spare."""
    made = []
    counting = SimpleNamespace(extract=lambda *a: made.append(1) or statistical.extract(*a))
    counting.__file__ = statistical.__file__
    monkeypatch.setattr(workings, "statistical", counting)
    return made


def handle(finish, data, **settings):
    with collect_warnings():
        prepared = building.read_and_prepare(Sources(**data), {"bias_tests": True, **settings}, str)
        return finish(prepared, "Model", str).handle


def assert_right(found):
    for name, expected in vars(statistical.extract(*GIVEN)).items():
        assert np.array_equal(getattr(found, name), expected)


@pytest.mark.parametrize("kind", ["statistical", "hybrid"])
def test_tomorrow_redoes_only_what_changed_and_equals_a_build_from_nothing(kind, searches):
    data = markets.data_of(markets.market(30, 470))
    prices = data["prices"]

    def searched(prices):
        searches.clear()
        kept = handle(building.finish_for_store, {**data, "prices": prices}, kind=kind)
        assert kept == handle(building.finish, {**data, "prices": prices}, kind=kind)
        return len(searches)

    handle(building.finish_for_store, {**data, "prices": prices.iloc[:-1]}, kind=kind)
    assert len(searches) == 11  # ten months, and today
    assert searched(prices) == 1
    prices.iloc[400, 3] *= 1.0001  # which two of the months' forecasts had seen
    assert searched(prices) == 3


def test_a_change_to_any_argument_or_the_code_is_searched_again(searches, monkeypatch):
    workings.extract(*GIVEN)
    assert_right(workings.extract(*GIVEN))
    assert len(searches) == 1
    others = [
        np.asfortranarray(RETURNS),
        np.arange(20) > 0,
        np.arange(120) / 7140,
        np.linspace(1, 2, 120),
        Search(count=2, leverage=True),
    ]
    for at, other in enumerate(others):
        workings.extract(*GIVEN[:at], other, *GIVEN[at + 1 :])
    monkeypatch.setattr(workings, "_maker", lambda: "another version")
    workings.extract(*GIVEN)
    assert len(searches) == 7


def test_a_damaged_or_deleted_file_is_made_again(folder):
    workings.extract(*GIVEN)
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    flipped = [
        whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(0, len(whole), 97)
    ]
    for content in (b"", whole[:-40], whole.replace(b"(120, 2)", b"(110, 2)"), *flipped):
        path.write_bytes(content)
        assert_right(workings.extract(*GIVEN))
    path.unlink()
    folder.rmdir()
    assert_right(workings.extract(*GIVEN))
    assert path.is_file()


def test_a_folder_that_cannot_be_made_does_no_harm(folder):
    folder.write_text("in the way")
    assert_right(workings.extract(*GIVEN))


@pytest.mark.parametrize("limit", ["MOST_FILES", "MOST_BYTES"])
def test_the_longest_unused_go_with_what_a_killed_build_left(limit, folder, monkeypatch):
    workings.extract(*GIVEN)
    (first,) = folder.iterdir()
    monkeypatch.setattr(workings, limit, 3 if limit == "MOST_FILES" else 3 * first.stat().st_size)
    left, notes = folder / f".{first.name}.0a1b2c3d.partial", folder / "notes.txt"
    for path in (left, notes):
        path.write_bytes(b"PK")
    for scale in range(2, 7):
        for path in folder.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 60))
        workings.extract(*GIVEN)
        workings.extract(RETURNS * scale, *GIVEN[1:])
        assert first.exists()
    assert len(list(folder.iterdir())) == 4 and notes.exists() and not left.exists()


def test_builds_at_once_may_write_and_prune_the_same_files(monkeypatch):
    monkeypatch.setattr(workings, "MOST_FILES", 1)

    def build(_):
        for scale in range(2, 8):
            workings.extract(RETURNS * scale, *GIVEN[1:])
            assert_right(workings.extract(*GIVEN))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(build, range(4)))
