"""Many portfolios in the report and in the model workbook."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.markets import market, model

import xlrisk
from xlrisk.templates import commands
from xlrisk.templates.kit import snapshot, xlsx
from xlrisk.templates.kit.form import frame_rows
from xlrisk.templates.model import book, form

PRICES = market(12, 300).prices


def funds(assets):
    weights = np.random.default_rng(0).dirichlet(np.ones(len(assets)), 4).T.round(4)
    return pd.DataFrame(weights, assets, ["Fund A", "Fund B", "Fund C", "Benchmark"])


def overview_in(saved):
    heading, *rows = saved.values(saved.area("Overview")).tolist()
    return pd.DataFrame(rows, columns=heading).set_index("Portfolio")


def saved(written, path):
    path.write_bytes(xlsx.to_bytes(written))
    return snapshot.of_file(path)


def test_a_folder_gives_an_overview_that_marks_each_limit(run):
    built, held = model(), funds(model().assets)
    covariance, index = built.covariance(), held.pop("Benchmark")
    risks, errors = (
        pd.Series(np.sqrt(np.diag(w.T @ covariance @ w)), held.columns)
        for w in (held, held.sub(index, axis=0))
    )
    Path("funds").mkdir()
    for name, weights in held.items():
        weights.rename("Weight").to_csv(f"funds/{name}.csv", index_label="Ticker")
    Path("funds/Bonds.csv").write_text("Ticker,Weight\nBUND,1\n")
    index.rename("Weight").to_csv("index.csv", index_label="Ticker")
    loss = xlrisk.model_var(held["Fund C"], built)
    Path("limits.csv").write_text(
        "Portfolio,Risk,Tracking error,VaR,Value\n"
        f"Fund A,{risks['Fund A'] * 1.001},,,\n"
        f"Fund B,90%,{errors['Fund B'] * 0.999},,\n"
        f"Fund C,,,{loss * 1e6 * 0.999},1000000\n"
    )
    built.publish()
    given = ("report", "--model", built.handle, "--holdings", "funds", "--benchmark", "index.csv")
    status, said = run(*given, "--limits", "limits.csv", "--portfolio", "fund b")
    assert status == 0 and "2 of the 4 portfolios are over a limit: Fund B and Fund C" in said
    report = snapshot.of_file(Path("risk-report.xlsx"))
    table = overview_in(report)
    assert next(iter(report.sheets)) == "Overview"
    assert list(table["Status"].items()) == [
        ("Fund B", "Over: tracking error"),
        ("Fund C", "Over: VaR"),
        ("Bonds", "Not checked"),
        ("Fund A", "Near: risk"),
    ]
    assert table["Risk"][risks.index].tolist() == pytest.approx(risks.tolist())
    assert table["Tracking error"][risks.index].tolist() == pytest.approx(errors.tolist())
    assert table.loc["Fund C", "VaR in money"] == pytest.approx(loss * 1e6)
    assert report.value("TotalRisk") == pytest.approx(risks["Fund B"])
    assert report.value("PortfolioName") == "Fund B"

    again = (*given, "--since", "risk-report.xlsx", "-o", "again")
    assert "is a report on Fund B" in run(*again, "--portfolio", "Fund A")[1]
    assert run(*again, "--portfolio", "Fund B")[0] == 0
    assert "of which Fund A is opened" in run(*given, "-o", "first")[1]
    assert "the holdings have Bonds, Fund A" in run(*given, "--portfolio", "D", "-o", "d")[1]
    Path("limits.csv").write_text("Portfolio,Benchmark\nFund C,Wrold\n")
    assert 'row 2: the benchmark "Wrold"' in run(*given, "--limits", "limits.csv", "-o", "d")[1]


def filled(held, rows=None, **settings):
    sheets = {"Prices": frame_rows(PRICES[:rows]), "Holdings": frame_rows(held, "Asset")}
    return form.FORM.filled({"ModelBiasTests": "no", **settings}, sheets)


def test_any_portfolio_can_be_opened_and_each_keeps_its_own_history(tmp_path):
    held = funds(PRICES.columns)
    first = saved(book.build(filled(held, -1), str), tmp_path / "book.xlsm")
    assert first.value("TotalRisk") == pytest.approx(overview_in(first).loc["Fund A", "Risk"])

    def rebuilt(before, opened):
        today = filled(held, OpenedPortfolio=opened)
        written = commands.rebuilt_book(before, str, settings=today.settings, sheets=today.sheets)
        after = saved(written, tmp_path / "book.xlsm")
        return after, [row[1] for row in after.values(after.area("RiskHistory")).tolist()[1:]]

    other, history = rebuilt(first, "Fund B")
    row = overview_in(other).loc["Fund B"]
    names = {"Risk": "TotalRisk", "Tracking error": "TrackingError", "VaR": "OneDayVaR"}
    assert [other.value(name) for name in names.values()] == pytest.approx(row[[*names]].tolist())
    assert history == pytest.approx([row["Risk"]]) and other.value("Headline").startswith("Fund B")
    back, history = rebuilt(other, "Fund A")
    assert history == pytest.approx([first.value("TotalRisk"), back.value("TotalRisk")])


def test_only_format_1_takes_a_second_fund_for_the_benchmark(tmp_path):
    held = funds(PRICES.columns)[["Fund A", "Fund B"]]
    new = saved(book.build(filled(held), str), tmp_path / "new.xlsm")
    assert list(overview_in(new)["Benchmark"].items()) == [("Fund A", "None"), ("Fund B", "None")]
    assert isinstance(new.value("TrackingError"), str)
    old = book.build(replace(filled(held), format=1), str)
    error = xlrisk.portfolio_risk(held["Fund A"], new.value("Model"), held["Fund B"])
    assert f"its tracking error {error:.2%}" in old.summary
    assert any('"Fund B", was taken as the benchmark' in check for check in old.checks)
