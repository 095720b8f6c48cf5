"""The risk report as its reader gets it: its pages, its sums, and as PDF."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import pages
from support.markets import built, market

import xlrisk
from xlrisk.data.simulated import simulate
from xlrisk.inputs.positions.portfolio import Holding, Portfolio, Standing
from xlrisk.templates.kit import snapshot, xlsx
from xlrisk.templates.risk import book
from xlrisk.templates.risk.cover import Cover
from xlrisk.templates.risk.figures import Figures
from xlrisk.templates.risk.record import Record

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")


@cache
def model():
    made = built(prices=market(30).prices.rename(columns={"Banks 02": "Total"}), factors=4)[0]
    made.publish()
    return made


def write(name, sizes, heading="Weight"):
    Path(name).parent.mkdir(exist_ok=True)
    pd.Series(sizes).rename(heading).to_csv(name, index_label="Asset")


def report(run, *options, output="risk.xlsx"):
    return run("report", "--model", model().handle, *options, "-o", output)


def table_of(saved, name):
    heading, *rows = saved.values(saved.area(name)).tolist()
    return pd.DataFrame(rows, columns=heading).set_index(heading[0]).astype(float)


def fit_pages(calc, path, count):
    printed = pages.printed(calc, Path(path).absolute())
    assert not pages.faults(printed) and len(printed) == count
    return [" ".join(page.text.split()) for page in printed]


def test_by_holding_adds_up_and_lists_as_held_only_what_is(run):
    write(
        "held.csv", {"Banks 01": 450, "Retail 01": 250, "SNOW": 200, "NEW": 60, "Cash": 40}, "Value"
    )
    write("index.csv", {"Banks 01": 0.5, "Energy 01": 0.3, "Health 01": 0.2})
    given = ("--holdings", "held.csv", "--benchmark", "index.csv", "--proxy", "SNOW=Total")
    assert report(run, *given)[0] == 0
    saved = snapshot.of_file(Path("risk.xlsx"))
    table = table_of(saved, "ByHolding")
    rows, total = table.iloc[:-1], table.iloc[-1]
    assert rows["Weight"].to_dict() == pytest.approx(
        {"Banks 01": 0.45, "Retail 01": 0.25, "SNOW (as Total)": 0.2, "NEW (typical)": 0.06}
        | {"Cash": 0.04, "Energy 01 (not held)": 0, "Health 01 (not held)": 0}
    )
    risk, error = saved.value("TotalRisk"), saved.value("TrackingError")
    assert total.tolist() == pytest.approx([1, 1, risk, 1, error, 1])
    assert rows.sum().tolist() == pytest.approx(total.tolist())
    weights = pd.Series(
        [0.45, 0.25, 0.2, 0.06], ["Banks 01", "Retail 01", "Total", "NEW (typical)"]
    )
    own = weights * (model().covariance(weights.index) @ weights) / risk
    assert rows.loc["SNOW (as Total)", "Risk"] == pytest.approx(own["Total"])
    statistical = table_of(saved, "ByFactor").filter(like="statistical", axis=0).index
    assert len(statistical) and all(" against " in name for name in statistical)


def test_a_small_portfolio_prints_on_three_pages_and_with_a_vendors_model(run, calc):
    write("held.csv", dict.fromkeys(model().assets[:12], 1 / 12))
    Path("limits.csv").write_text("Portfolio,Risk\neach,5%\n")
    given = ("--holdings", "held.csv", "--title", "Staff fund", "--limits", "limits.csv")
    assert report(run, *given)[0] == 0
    first, *_ = fit_pages(calc, "risk.xlsx", 3)
    assert f"Risk report: Staff fund As of {model().as_of:%Y-%m-%d}." in first
    assert "It is over its limit on risk" in first and "Largest contributions to risk" in first
    assert "Tracking error" not in first and "Not given" not in first

    names = ("exposures", "factor covariance", "specific risk")
    vendors = xlrisk.factor_model(*(xlrisk.model_table(model(), f"export {n}") for n in names))
    write("one.csv", {"Banks 01": 1.0})
    assert run("report", "--model", vendors, "--holdings", "one.csv", "-o", "vendor")[0] == 0
    fit_pages(calc, "vendor.xlsx", 3)


def test_a_large_portfolio_with_everything_prints_on_four_pages(calc, tmp_path):
    """Weekly since 1987, so every episode is there; in yen; with a long history and many doubts."""
    simulated = simulate(60, pd.date_range("1987-01-02", "2025-12-26", freq="W-FRI"), 0)
    prices = simulated.prices.add_suffix(" Holdings Incorporated, class B")
    large = built(prices=prices, factors=14, bias_tests=False)[0]
    large.publish()
    unknown = [f"A small company without prices, number {n}" for n in range(450)]
    held = [Holding(name, name, 0.015, Standing.OWN) for name in large.assets[:50]]
    held += [Holding(name, f"{name} (typical)", 0.0005, Standing.TYPICAL) for name in unknown]
    index = [Holding(name, name, 1 / 60, Standing.OWN) for name in large.assets]
    figures = Figures(large, Portfolio(held, 2.5e13, "JPY", ""), Portfolio(index, None, "", ""))
    today = Record.of(figures)
    ((day, row),) = today.figures.items()
    days = pd.bdate_range(end=day, periods=200)[:-1]
    since = Record(dict.fromkeys(days, row), {days[-1]: today.holdings[day]})
    doubts = [f"Doubt {n}: " + "something about the prices " * 8 for n in range(40)]
    cover = Cover("The scheme's very long name " * 4, "World", {"Risk": 0.5}, {}, doubts)
    written = book.build(figures, replace(cover, read=dict.fromkeys("abcdefghij", "read")), since)
    (path := tmp_path / "large.xlsx").write_bytes(xlsx.to_bytes(written))

    _, _, sources, last = fit_pages(calc, path, 4)
    assert (
        "480 other holdings" in sources and 'more are on the workbook\'s sheet "All notes"' in last
    )
    saved = snapshot.of_file(path)
    assert len(table_of(saved, "ByHolding")) == 512 and "Doubt 39" in str(saved.sheets["All notes"])
    lines = [[*row, *[None] * 8][1:8] for row in saved.sheets["Sources"]]
    labels = [line[0] for line in lines]
    for heading in ("Holding", "Factor"):
        top = labels.index(heading) + 1
        *rows, total = (line[3:] for line in lines[top : labels.index("Total", top) + 1])
        assert np.sum(rows, axis=0) == pytest.approx(total)
        assert total == pytest.approx([figures.risk, 1, figures.tracking_error, 1])


@pytest.mark.parametrize(("count", "overview_pages"), [(2, 1), (34, 2)])
def test_an_overview_has_no_thin_page(run, calc, count, overview_pages):
    weights = np.random.default_rng(0).dirichlet(np.ones(5), count).T
    names = [f"Pension scheme {n}" for n in range(count)]
    pd.DataFrame(weights, model().assets[:5], names).to_csv("funds.csv", index_label="Asset")
    Path("limits.csv").write_text("Portfolio,Risk,VaR,Value\neach,1%,0.1%,25000000000000\n")
    assert report(run, "--holdings", "funds.csv", "--limits", "limits.csv")[0] == 0
    printed = fit_pages(calc, "risk.xlsx", 3 + overview_pages)
    assert all(name in " ".join(printed[:overview_pages]) for name in names)


def test_a_pdf_is_made_while_calc_is_open_and_leaves_a_workbook_for_since(run, calc):
    calc.open()
    write("held.csv", dict.fromkeys(model().assets[:4], 0.25))
    status, said = report(run, "--holdings", "held.csv", output="risk.pdf")
    printed = pages.of_pdf(Path("risk.pdf"))
    assert status == 0 and len(printed) == 3 and not pages.faults(printed)
    assert f"{snapshot.of_file(Path('risk.xlsx')).value('TotalRisk'):.2%}" in printed[0].text
    assert "risk.pdf already exists" in report(run, "--holdings", "held.csv", output="risk.pdf")[1]
    given = ("--holdings", "held.csv", "--since")
    refusal = report(run, *given, "risk.pdf", output="next.xlsx")[1]
    assert "Give the .xlsx that xlrisk report wrote with risk.pdf" in refusal
    assert "risk is unchanged" in report(run, *given, "risk.xlsx", output="next.xlsx")[1]
    assert "Wrote risk.xlsx" in said


def test_a_comparison_that_fails_is_told_to_the_sender_and_not_to_the_reader(run, monkeypatch):
    write("held.csv", {"Banks 01": 1.0})
    assert report(run, "--holdings", "held.csv")[0] == 0
    monkeypatch.setenv("XLRISK_STORE", str(Path("another store").absolute()))
    later = built(prices=market(30).prices.iloc[:, :8])[0].publish()
    status, said = run(
        "report", "--model", later, "--holdings", "held.csv", "--since", "risk.xlsx", "-o", "next"
    )
    words = str(snapshot.of_file(Path("next.xlsx")).sheets)
    assert status == 0 and "another store" in said and "another store" not in words
    assert f"its risk was {snapshot.of_file(Path('risk.xlsx')).value('TotalRisk'):.2%}" in words


def test_the_workbook_beside_a_pdf_replaces_only_a_report_and_only_by_force(run, monkeypatch):
    monkeypatch.setattr("xlrisk.udfs.calc.printing.find_office", Path)
    monkeypatch.setattr("xlrisk.udfs.calc.printing.to_pdf", lambda _: b"%PDF")
    pd.DataFrame({"Asset": model().assets[:2], "Weight": 0.5}).to_excel("held.xlsx", index=False)
    assert report(run, "--holdings", "held.xlsx")[0] == 0
    for stem, force, stays in (("held", True, True), ("risk", False, True), ("risk", True, False)):
        before = Path(f"{stem}.xlsx").read_bytes()
        options = ("--holdings", "held.xlsx", "--title", "New", *["--force"] * force)
        status, said = report(run, *options, output=f"{stem}.pdf")
        assert status == 0 and ("left alone" in said) == stays
        assert (Path(f"{stem}.xlsx").read_bytes() == before) == stays


def test_the_validation_report_as_pdf(run, calc):
    returns = np.random.default_rng(0).normal(0, 0.01, 300)
    table = pd.DataFrame({"Return": returns, "Mine": 0.01}, pd.bdate_range("2020", periods=300))
    table.to_csv("record.csv", index_label="Date")
    assert run("validate", "record.csv", "--client", "Acme", "-o", "report.pdf")[0] == 0
    assert "Acme" in pages.of_pdf(Path("report.pdf"))[0].text


def test_without_libreoffice_a_pdf_is_refused_before_the_work(run, monkeypatch):
    monkeypatch.setattr("xlrisk.udfs.calc.printing.find_unopkg", lambda: None)
    monkeypatch.setattr("xlrisk.functions.building.prepare_on", None)
    market(30).prices.to_csv("prices.csv")
    write("held.csv", {"Banks 01": 1.0})
    for command in (("report", "prices.csv", "--holdings", "held.csv"), ("validate", "gone.csv")):
        status, said = run(*command, "-o", "out.pdf")
        assert status == 1 and "needs LibreOffice" in said and "as .xlsx" in said
