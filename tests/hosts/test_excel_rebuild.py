"""Rebuild through the add-in's VBA and xlwings' object model, on pyOpenVBA's model of Excel."""

import re

import pytest
from support import shipped
from support.excel import MANUAL, Excel, load_xlwings, vba
from support.excel_books import assert_fresh, assert_unchanged, opened, rates
from support.excel_com import ComError

from xlrisk.templates import commands, registry
from xlrisk.templates.kit import network, snapshot
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.form import FORMAT

SMALL, LARGE = (3, 26), (5, 32)
YELLOW, RED = 0x00FFFF, 0x0000FF


def table_on(excel, sheet):
    """The largest of its results."""
    names = excel.state()["names"]
    areas = [Area.parse(text) for name, text in names.items() if name.startswith("xlrisk_results")]
    return max((area for area in areas if area.sheet == sheet), key=lambda area: area.rows)


def cell(table, row, column):
    return Area(table.sheet, table.top + row, table.left + column)


@pytest.fixture
def used(addin, tmp_path):
    """A workbook after a day's work."""
    excel = opened(addin, tmp_path, SMALL)
    windows, months = table_on(excel, "Windows"), table_on(excel, "Months")
    for row in range(windows.rows):
        excel[cell(windows, row, windows.columns).reference].Value = "ab"[row % 3 > 0]
    wider = windows._replace(columns=windows.columns + 1)
    excel.filter(wider.reference, wider.columns, "b")
    excel.filter(months.reference, 2, ">0")  # through array formulas
    excel[cell(months, 0, 3).reference].EntireColumn.Hidden = True
    excel[cell(table_on(excel, "Floor"), 2, 0).reference].EntireRow.Hidden = True
    marked = cell(months, 2, 2)
    excel[marked.reference].AddComment("Ask treasury")
    excel[marked.reference].Interior.Color = YELLOW
    excel[marked.reference].Font.Color = RED
    excel[cell(windows, 1, 1).reference].NumberFormat = "@"
    excel[cell(months, 1, 2).reference].NumberFormat = "@"
    excel.add_conditional_format(months.reference)
    excel.add_sheet("Mine")
    excel["Mine!A1"].Formula = "=SUM(SpectrumIn)"
    excel.group("Windows", "Mine")
    excel.formatted = {marked[:3], cell(windows, 1, 1)[:3], cell(months, 1, 2)[:3]}
    excel.own_cells = {cell(windows, row, windows.columns)[:3] for row in range(windows.rows)}
    return excel


def test_results_grow_and_shrink_under_filters_and_the_users_work_stays(used, addin, tmp_path):
    before = used.state()
    for size in (LARGE, SMALL):
        used.group("Rates")
        used.paste("Rates", rates(*size))
        used.group("Windows", "Mine")
        assert used.press().startswith("Rebuilt.\n\nThe least risky")
        assert_fresh(used, addin, size, used.own_cells, used.formatted)
        after = used.state()
        for kind in ("comments", "filters", "conditional formats", "settings"):
            assert after[kind] == before[kind]
        assert all(after["looks"][key] == before["looks"][key] for key in used.formatted)
        assert all(after["contents"][key] == before["contents"][key] for key in used.own_cells)
        assert after["hidden"]["Floor"] == before["hidden"]["Floor"]
        months, values = table_on(used, "Months"), used.values()
        losses = {
            row + 1
            for row in range(months.top + 1, months.bottom + 1)
            if values["Months", row, months.left + 1] <= 0
        }
        rows, columns = after["hidden"]["Months"]
        assert {row for row in rows if row <= months.bottom + 1} == losses != set()
        assert columns == before["hidden"]["Months"][1]
        assert [key for key in values if key[0] == "Mine"] == [("Mine", 0, 0)]
        used.group("Start")
        used.reopen(tmp_path / "saved.xlsm")


def test_a_late_failure_after_the_results_grew_changes_nothing(used, monkeypatch):
    def fail(*_):
        monkeypatch.undo()
        raise ComError("It is busy")

    used.group("Rates")
    used.paste("Rates", rates(*LARGE))
    before = used.state()
    monkeypatch.setattr("xlrisk.udfs.excel.writing._Change._set_series", fail)
    assert used.press() == "Nothing was changed.\n\nExcel refused a change: It is busy"
    assert_unchanged(used, before)


def test_data_from_formulas_are_calculated_first_under_manual_calculation(addin, tmp_path):
    excel = opened(addin, tmp_path, SMALL)
    true = excel["Rates!B20"].Value2
    excel.add_sheet("Feed")
    excel["Feed!A1"].Value = true * 1.01
    excel["Rates!B20"].Formula = "=Feed!A1"
    assert excel["Rates!B20"].Value2 == true * 1.01
    excel.api.Calculation = MANUAL
    excel["Feed!A1"].Value = true
    assert excel.press().startswith("Rebuilt.")
    assert excel.api.Calculation == MANUAL
    assert_fresh(excel, addin, SMALL)


def test_a_network_path_is_asked_about_once(addin, tmp_path, monkeypatch):
    def reached(*_, **__):
        raise OSError("as far as reading")

    monkeypatch.setattr(network, "approvals_file", lambda: tmp_path / "approved.txt")
    monkeypatch.setattr(commands, "rebuilt_book", reached)
    monkeypatch.setattr(commands, "report_book", reached)
    excel, form = Excel(addin), registry.find("model").form
    cells = form.defaults | {"xlrisk_template": "model", "xlrisk_format": FORMAT}
    cells |= {"xlrisk_edition": "live", "PricesFile": r"\\files.invalid\risk\prices.csv"}
    for row, (name, value) in enumerate(cells.items()):
        excel.put(row, 0, [[value]]).vba_set("Name", name)
    for name in form.sheets:
        excel.add_sheet(name)
    for button in ("rebuild", "report"):
        assert excel.press(button).endswith("The files on the network were not read.")
    assert len(excel.questions) == 2 and r"\\files.invalid\risk" in excel.questions[0]
    assert "as far as reading" in excel.press(say_yes=True)
    assert "as far as reading" in excel.press("report") and len(excel.questions) == 3


def test_alerts_are_off_while_python_works_and_settings_return_if_it_dies(addin, monkeypatch):
    excel, seen = Excel(addin), []

    def die(_, _module, function, *rest):
        if function == "rebuild":
            seen.append(excel.api.DisplayAlerts)
            excel.api.Calculation, excel.api.EnableEvents = MANUAL, False
            raise vba.error(440, "Automation error")

    before = excel.state()
    monkeypatch.setattr(load_xlwings().com_server.XLPython, "CallUDF", die)
    assert re.match("Rebuild was cut short.*Automation error", excel.press())
    assert seen == [False]
    assert_unchanged(excel, before)


@pytest.mark.parametrize("name", ["currency-selection-bias.xlsm", "global-model.xlsm"])
def test_live_formulas_fit_excels_limit_for_arrays(tmp_path, name):
    book = snapshot.of_file(shipped(name, tmp_path))
    arrays = [text for _, text in commands.rebuild(book, print)["arrays"]]
    assert (
        any(re.match("=COVARIANCE_MATRIX|=MODEL_TABLE", t) for t in arrays)
        and max(map(len, arrays)) <= 255
    )
    on_a_mac = commands.rebuild(book, print, has_functions=False)
    assert "COVARIANCE_MATRIX(" not in str(on_a_mac) and "PORTFOLIO_RISK(" not in str(on_a_mac)
