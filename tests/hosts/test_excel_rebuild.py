"""Rebuild through the add-in's VBA and xlwings' object model, on pyOpenVBA's model of Excel."""

import re

import pytest
from support import shared_frame, shipped
from support.excel import Excel, Series, load_xlwings, to_python

from xlrisk.templates.kit.form import frame_rows

SERIES = "=SERIES(,Months!$B$6:$B${0},Months!$D$6:$D${0},1)"


@pytest.fixture
def excel(addin, tmp_path):
    excel = Excel(addin, shipped("currency-selection-bias-macro-free.xlsx", tmp_path))
    excel.app.sheet("Months").sheet.series = [Series(SERIES.format(78))]
    excel.sheet = excel.app.sheet("Rates").sheet
    excel.sheet.vba_get("UsedRange").vba_get("ClearContents")
    rates = shared_frame("currencies/monthly_50_per_usd_1980_1998.csv").iloc[-60:, :8]
    excel.put(0, 0, frame_rows(rates.rename(columns={"ATS": "=1+1"})))
    return excel


def contents(excel):
    sheets = {view.name: view.sheet.vba_get("UsedRange") for view in excel.app.sheets()}
    cells = {
        (name, row, column): re.sub(r"1E-\d+|0\.0+1\b", lambda m: str(float(m[0])), text)
        for name, used in sheets.items()
        for row, line in enumerate(to_python(used.vba_get("Formula")))
        for column, text in enumerate(line)
        if text
    }
    names = {name.name: name.refers_to for name in excel.app.named_ranges()}
    return cells, names, excel.app.sheet("Months").sheet.series[0].formula


def test_rebuild_resizes_results_names_and_charts(excel):
    excel.run("XlriskPress", "rebuild")
    assert "8 currencies, 12 months in sample" in excel.app.dialogs[-1][1]
    _, names, series = contents(excel)
    assert names["SpectrumIn"] == "=Floor!$C$36:$C$43"
    assert series == SERIES.format(54)
    assert excel.app.sheet("Floor").value("C44") is None
    assert excel.app.sheet("Workings").value("C6") == "=1+1"  # text stays text


@pytest.mark.parametrize("name", ["currency-selection-bias.xlsm", "global-model.xlsm"])
def test_live_formulas_fit_excels_limit_for_arrays(tmp_path, name):
    from xlrisk.sheet import commands
    from xlrisk.templates.kit import snapshot

    book = snapshot.of_file(shipped(name, tmp_path))
    arrays = [text for _, text in commands.rebuild(book, print)["arrays"]]
    assert (
        any(re.match("=COVARIANCE_MATRIX|=MODEL_TABLE", t) for t in arrays)
        and max(map(len, arrays)) <= 255
    )
    on_a_mac = commands.rebuild(book, print, has_functions=False)
    assert "COVARIANCE_MATRIX(" not in str(on_a_mac) and "PORTFOLIO_RISK(" not in str(on_a_mac)


def test_a_failure_half_way_puts_everything_back(excel, monkeypatch):
    def fail(*_):
        raise OSError("Excel is busy")

    load_xlwings()
    monkeypatch.setattr("xlrisk.udfs.excel.buttons.apply_styles", fail)
    before = contents(excel)
    excel.run("XlriskPress", "rebuild")
    assert "Nothing was changed" in excel.app.dialogs[-1][1] and "busy" in excel.app.dialogs[-1][1]
    after = contents(excel)
    assert set(after[0].items()) ^ set(before[0].items()) == set() and after == before
