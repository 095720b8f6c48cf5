import io
import json
import os
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import ROOT
from support.markets import built, data_of, market, model, world

import xlrisk
from xlrisk import InputError
from xlrisk.errors import collect_warnings
from xlrisk.model.findings import Problem, flag
from xlrisk.storage import store


@pytest.fixture(autouse=True)
def empty_store(tmp_path, monkeypatch):
    monkeypatch.setenv("XLRISK_STORE", str(tmp_path / "store"))


def test_a_file_holds_the_whole_model_and_replaces_nothing_unasked(tmp_path):
    path, saved = tmp_path / "m.xlrisk", world().rebased("EUR")
    saved.save(path)
    loaded = xlrisk.load_model(path)
    assert (loaded.handle, loaded.settings, loaded.base_currency) == (
        saved.handle,
        saved.settings,
        "EUR",
    )
    pd.testing.assert_frame_equal(loaded.covariance(), saved.covariance(), check_exact=True)
    held = {loaded.assets[0]: 1}
    assert xlrisk.return_attribution(held, loaded).equals(xlrisk.return_attribution(held, saved))
    with pytest.raises(InputError, match="already exists"):
        model().save(path)


@pytest.mark.parametrize("name", sorted(p.name for p in ROOT.glob("tests/fixtures/model-*.xlrisk")))
def test_models_of_every_format_version_still_open(name):
    path = ROOT / "tests" / "fixtures" / name
    expected = pd.read_csv(path.with_suffix(".csv"), index_col=0)
    np.testing.assert_allclose(
        xlrisk.load_model(path).covariance(expected.index), expected, rtol=1e-12
    )


def test_the_handle_follows_the_content():
    data = data_of(market())
    assert built(**data, name="Test")[0].handle == model().handle
    data["prices"].iloc[5, 5] *= 1.001
    assert built(**data, name="Test")[0].handle != model().handle


def rewritten(content, name, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return result.getvalue()


def pickled(_):
    content = io.BytesIO()
    np.save(content, np.array([{}], object))
    return content.getvalue()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c[: len(c) // 2], "damaged.*Rebuild"),
        (lambda c: c[:30_000] + bytes([c[30_000] ^ 1]) + c[30_001:], "damaged"),
        (lambda c: b"", "damaged"),
        (lambda c: rewritten(c, "exposures.npy", pickled), "damaged"),
        (
            lambda c: rewritten(
                c, "model.json", lambda h: json.dumps(json.loads(h) | {"format": 99})
            ),
            "Upgrade xlrisk",
        ),
    ],
)
def test_a_spoilt_file_says_what_to_do_and_a_rebuild_mends_it(spoil, message):
    handle = model().publish()
    (path,) = store.files()
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        xlrisk.model_table(handle)
    assert xlrisk.load_model(model().publish()).assets.equals(model().assets)


def test_a_handle_is_a_name_and_a_missing_one_says_what_to_do():
    model().publish()
    with pytest.raises(InputError, match=f"It has {model().handle}.*models import"):
        xlrisk.portfolio_risk(1, "Test@00000000")
    with pytest.raises(InputError, match="not a model's handle"):
        xlrisk.portfolio_risk(1, f"../store/{model().handle}")


def test_builds_at_once_and_one_cut_short_leave_the_store_whole(monkeypatch):
    models = [model(), world()] * 6
    with ThreadPoolExecutor(6) as pool:
        handles = set(pool.map(lambda m: xlrisk.load_model(m.publish()).handle, models))

    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupted)
    with pytest.raises(KeyboardInterrupt):
        model().publish()
    (store.folder() / f".{model().handle}.xlrisk.1.partial").write_bytes(
        b"as a killed build leaves"
    )
    assert {xlrisk.load_model(path).handle for path in store.files()} == handles


def test_the_command_line_builds_lists_exports_prunes_and_imports(run, tmp_path):
    data = data_of(market())
    for name, table in (*list(data.items())[:3], ("value", data["descriptors"]["value"])):
        table.to_csv(f"{name}.csv")
    build = [
        "build",
        "prices.csv",
        "--name",
        "Test",
        "--assets",
        "assets.csv",
        "--market-caps",
        "market_caps.csv",
        "--descriptor",
        "value.csv",
    ]
    status, said = run(*build)
    assert status == 0 and model().handle in said
    assert run("models", "export", model().handle, "sent.xlrisk")[0] == 0
    assert run(*build, "--set", "variance_half_life=60")[0] == 0
    assert "2 models" in run("models")[1]
    prune = ["models", "prune", "--keep", 1, "--days", 0]
    assert "would delete 1 model" in run(*prune)[1] and len(store.files()) == 2
    assert model().handle in run(*prune, "--yes")[1] and len(store.files()) == 1
    assert model().handle in run("models", "import", "sent.xlrisk")[1] and len(store.files()) == 2
    status, said = run(*build, "--set", "lag=3")
    assert status == 1 and '"lags" meant' in said


def test_the_store_moves_to_a_team_folder(run, tmp_path, monkeypatch):
    monkeypatch.delenv("XLRISK_STORE")
    monkeypatch.setattr(store, "_setting", lambda: tmp_path / "store.txt")
    (tmp_path / "team").mkdir()
    assert run("models", "folder", "team")[0] == 0
    model().publish()
    assert [path.parent.name for path in store.files()] == ["team"]


@pytest.mark.parametrize(
    ("finding", "treatment", "problem"),
    [
        ("A constant price", "Dropped from the model.", Problem.CONSTANT_PRICE),
        ("No recent price that moves", "Dropped from the model.", Problem.NO_RECENT_PRICE),
        ("Too few returns", "Dropped from the model.", Problem.TOO_FEW_RETURNS),
        ("A dropped home listing", "Dropped from the model.", Problem.HOME_DROPPED),
        (
            "Stale price: 3 rows",
            "After 10 rows without a change, it counts as missing.",
            Problem.STALE_PRICE,
        ),
        ("No market cap", "It has the median exposure.", Problem.NO_DESCRIPTOR),
        ("Something else", "Nothing.", Problem.OTHER),
    ],
)
def test_the_findings_of_released_files_are_known_by_their_words(
    tmp_path, finding, treatment, problem
):
    def with_finding(text):
        header = json.loads(text)
        header["tables"]["data quality"][1:] = [["Gone", finding, treatment]]
        return json.dumps(header)

    released = min(ROOT.glob("tests/fixtures/model-*.xlrisk")).read_bytes()
    (tmp_path / "m").write_bytes(rewritten(released, "model.json", with_finding))
    loaded = xlrisk.load_model(tmp_path / "m")
    assert [each.problem for each in loaded.findings] == [problem]
    assert bool(loaded.why_dropped(" GONE")) == (treatment == "Dropped from the model.")
    assert xlrisk.model_table(loaded, "data quality").loc["Gone"].tolist() == [finding, treatment]


def test_every_problem_keeps_its_type_through_a_file(tmp_path):
    with collect_warnings():
        findings = tuple(
            flag(problem, pd.Index(["A"]), np.array([True]), "x (1)", lambda _: "a: b")[0]
            for problem in Problem
        )
    replace(model(), findings=findings).save(tmp_path / "m")
    assert xlrisk.load_model(tmp_path / "m").findings == findings
