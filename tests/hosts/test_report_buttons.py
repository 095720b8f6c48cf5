"""The reports to send from a model workbook: by command, in a real Calc, and on the model of Excel."""

import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pyopenvba.apps.excel._model import Workbooks
from pyopenvba.interpreter import _runtime
from support import pages
from support.calc import wait_until
from support.excel import Excel, vba
from support.markets import market, rates

from xlrisk.templates import commands, registry
from xlrisk.templates.kit import snapshot, xlsx
from xlrisk.templates.kit.form import frame_rows

MODEL, WORLD = registry.find("model"), market(12, 120, abroad=True)
NAMES = ("TotalRisk", "TrackingError", "PredictedBeta", "OneDayVaR", "OneDayES", "ValueAtRisk")
PDF = "Fund B - risk as of 2018-06-18.pdf"


def sheets(rows=None):
    weights = {"Secret fund": [1 / 12] * 12, "Fund B": [0.2] * 5 + [0] * 7, "Benchmark": 1 / 12}
    return {
        "Prices": frame_rows(WORLD.prices[:rows]),
        "Assets": frame_rows(WORLD.assets, "Asset"),
        "Rates": frame_rows(rates(120)),
        "Holdings": frame_rows(pd.DataFrame(weights, WORLD.prices.columns), "Asset"),
    }


@cache
def second_morning():
    """In euros, half hedged, and opened on its second portfolio, with a history of the first too."""
    settings = {"ModelBiasTests": "no", "BaseCurrency": "EUR", "Hedge": 0.5, "Client": "Acme"}
    book = MODEL.build(MODEL.form.filled(settings, sheets(-1)))
    for rows in (-1, None):
        saved = snapshot.of_bytes(xlsx.to_bytes(book), Path("book.xlsm"))
        filled = MODEL.form.filled(settings | {"OpenedPortfolio": "Fund B"}, sheets(rows))
        book = commands.rebuilt_book(saved, str, settings=filled.settings, sheets=filled.sheets)
    return xlsx.to_bytes(book)


@pytest.fixture
def workbook(tmp_path):
    (tmp_path / "book.xlsm").write_bytes(second_morning())
    return tmp_path / "book.xlsm"


def test_the_command_gives_a_saved_workbooks_own_figures(run, workbook):
    status, said = run("report", workbook)
    own, report = snapshot.of_file(workbook), snapshot.of_file(Path("risk-report.xlsx"))
    assert status == 0 and "out of date" not in said
    for name in (*NAMES, "RiskChange", "TrackingErrorChange"):
        assert report.value(name) == pytest.approx(own.value(name), rel=1e-9)
    words = str(report.sheets)
    assert report.value("PortfolioName") == "Fund B" and "Secret fund" not in words
    assert "measured in EUR, 50% hedged" in words and "Prepared for Acme" in words

    assert run("report", workbook, "--portfolio", "Secret fund", "-o", "other")[0] == 0
    risks = {row[0]: row[3] for row in own.values(own.area("Overview")).tolist()}
    other = snapshot.of_file(Path("other.xlsx"))
    assert other.value("TotalRisk") == pytest.approx(risks["Secret fund"])
    assert "leave out --benchmark" in run("report", workbook, "--benchmark", "X", "-o", "x")[1]
    assert "Give --holdings" in run("report", "other.xlsx", "-o", "x")[1]
    shutil.copy(workbook, "book.xlsx")
    assert "would replace the model" in run("report", "book.xlsx", "-o", "book", "--force")[1]


@pytest.mark.parametrize("in_files", [False, True])
def test_a_report_for_one_client_has_its_own_warnings_and_no_others(tmp_path, in_files):
    prices = market(12, 400).prices
    a, b, c = prices.columns[:3]
    heading = ["Fund", "Date", "Asset", "Weight"]
    lines = {
        fund: [[fund, day, asset, 0.5] for day in ("2018-01-31", "2018-02-28") for asset in (a, b)]
        for fund in ("Secret fund", "Fund B")
    }
    given = {"Prices": frame_rows(prices), "Benchmark": [["Asset", "X", "Y"], [a, 1, 0], [c, 0, 1]]}
    settings = {"ModelBiasTests": "no", "OpenedPortfolio": "Fund B"}
    if in_files:
        for fund, rows in lines.items():
            pd.DataFrame(rows, columns=heading).to_csv(tmp_path / f"{fund}.csv", index=False)
        settings["HoldingsFile"] = str(tmp_path)
    else:
        given["Holdings"] = [heading, *lines["Secret fund"], *lines["Fund B"]]
    filled = MODEL.form.filled(settings, given)
    assert sum("Secret" in check for check in MODEL.build(filled).checks) == 2
    for book in MODEL.risk_report(filled, str), MODEL.report(filled, str):
        words = str([block.rows for sheet in book.sheets for block in sheet.blocks])
        assert "Fund B has no benchmark" in words and "for 2 dates" in words
        assert "Secret" not in words


def test_format_1_gets_the_report_and_no_button_that_its_macros_lack(run):
    held = frame_rows(pd.DataFrame({"Weight": 0.25}, WORLD.prices.columns[:4]), "Asset")
    filled = MODEL.form.filled({"ModelBiasTests": "no"}, sheets() | {"Holdings": held})
    Path("old.xlsm").write_bytes(xlsx.to_bytes(MODEL.build(replace(filled, format=1))))
    assert run("report", "old.xlsm")[0] == 0
    own, report = (snapshot.of_file(Path(name)) for name in ("old.xlsm", "risk-report.xlsx"))
    for name in ("TotalRisk", "ValueAtRisk"):
        assert report.value(name) == pytest.approx(own.value(name), rel=1e-9)
    assert run("rebuild", "old.xlsm", "--upgrade", "-o", "new")[0] == 0
    upgraded = snapshot.of_file(Path("new.xlsm"))
    assert upgraded.area("xlrisk_button_report") and not upgraded.area("xlrisk_button_risk")


def test_the_buttons_in_calc(calc, workbook):
    calc.open(workbook)
    calc.set("BaseCurrency", "JPY")
    shown, documents = [calc.get(name) for name in NAMES], calc.documents()
    pdf = workbook.with_name(PDF)
    assert calc.command("risk_pdf") == f"Wrote {pdf}" and calc.documents() == documents
    printed = pages.of_pdf(pdf)
    assert len(printed) == 4 and not pages.faults(printed) and f"{shown[0]:.2%}" in printed[0].text

    calc.put("Holdings", 1, 2, [[0.1], [0.3]])
    assert " (2).pdf\n\nThe workbook is out of date" in calc.command("risk_pdf")
    calc.clear("Holdings")
    assert "The Holdings sheet is empty" in calc.command("risk")
    calc.put("Holdings", 0, 0, sheets()["Holdings"])
    calc.press_sheet_button(2)
    wait_until(lambda: calc.documents() > documents)
    calc.switch_to_newest()
    assert [calc.get(name) for name in NAMES] == pytest.approx(shown, rel=1e-9)


def test_the_buttons_on_the_model_of_excel(addin, workbook, monkeypatch):
    """Opening a copy and exporting it are our stand-ins, and the model removes no files."""
    excel, exported = Excel(addin, workbook), []
    books, own = excel.app.application.vba_get("Workbooks"), excel.app.workbook

    def export(book, Type, Filename):
        if exported:
            raise vba.error(1004, "Document not saved")
        sheets = openpyxl.load_workbook(Path(book.path) / book.name)
        exported.append((Type, Filename, [s.title for s in sheets if s.sheet_state == "visible"]))

    monkeypatch.setattr("tempfile.tempdir", str(workbook.parent))
    monkeypatch.setitem(_runtime._STATEMENTS, _runtime.A.Unsupported, lambda *_: None)
    monkeypatch.setitem(Workbooks._vba_members, "add", None)
    excel.add_method("Add", lambda books, Template: books.vba_get("Open", [Template]), on=books)
    excel.add_method("LinkSources", lambda _, Type: vba.EMPTY, on=own)
    excel.add_method("ExportAsFixedFormat", export, on=own)
    pdf = workbook.with_name(PDF)
    assert excel.press("risk_pdf") == f"Wrote {pdf}"
    assert exported == [(0, str(pdf), ["Summary", "Change", "Sources", "Scenarios"])]
    said = excel.press("risk_pdf")
    assert "Document not saved" in said and "Wrote" not in said and books.books == [own]

    assert excel.press("risk") == "" and len(books.books) == 2
    risk = snapshot.of_file(workbook).value("TotalRisk")
    assert excel["Summary!TotalRisk"].Value2 == pytest.approx(risk)
