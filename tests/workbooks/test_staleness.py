"""In real Calc: fresh results are never called out of date, and stale ones say so on every sheet."""

import datetime as dt

import pytest
from support import shipped
from support.markets import market

from xlrisk.sheet import CellError
from xlrisk.templates.kit import look, xlsx
from xlrisk.templates.kit.form import UP_TO_DATE, Form, Paste, Setting, paste_sheet

NOTES = Paste("Descriptors", ("Asset", "Note"))  # the longest name, for the formulas' length
SETTING = Setting("Choice", "Choice")
FORM = Form("test", [SETTING], [NOTES])
PLAIN = [["Asset", "Currency", "Weight"], ["Asset 01", "USD", 0.25], ["Asset 02", None, 0]]


def small_book(path, rows, setting):
    filled = FORM.filled({"Choice": setting}, {} if rows is None else {NOTES.name: rows})
    book = filled.new_book("Test")
    start = book.sheet("Start", (12,))
    paste_sheet(book, NOTES, filled)
    SETTING.place(start, 1, setting, 2, 1)
    start.put(0, 0, FORM.stamp(book, filled), look.TEXT, "Status")
    path.write_bytes(xlsx.to_bytes(book))
    arrays = [b for b in book.results["xlrisk_results_stamp"] if b.formula and b.formula.as_array]
    assert all(len(b.formula_texts(b.formula)[0]) < 245 for b in arrays)  # Excel takes 255
    return path


@pytest.mark.parametrize(
    ("rows", "setting"),
    [
        (None, None),
        ([], "a Text"),
        ([["a", True, False, "12", " ", "=1"], [dt.datetime(2024, 1, 2, 9, 30), 1e-9]], True),
        ([["Łódź 📈", "two\nlines", "a\r\nb"], ["日本", "~*?"]], dt.date(2024, 1, 31)),
        ([["Long", "Short"], *([1e12 / n, -1e12 / n * 7 / 10] for n in range(1, 400))], 1 / 3),
        ([["a", "b"], [CellError("#N/A"), "text"], [1.5, None]], 0),
    ],
)
def test_odd_data_is_not_out_of_date(plain_calc, tmp_path, rows, setting):
    plain_calc.open(small_book(tmp_path / "book.xlsx", rows, setting))
    if rows and isinstance(rows[1][0], CellError):
        plain_calc.formula(NOTES.name, 1, 0, "=NA()")
    plain_calc.recalculate()
    assert plain_calc.get("Status") == UP_TO_DATE
    plain_calc.put(NOTES.name, 1, 1, [[77]])
    assert plain_calc.get("Status").startswith("Out of date")


def test_every_kind_of_change_is_noticed_and_so_is_its_undoing(plain_calc, tmp_path):
    plain_calc.open(small_book(tmp_path / "book.xlsx", PLAIN, "name"))
    for row, column in ((2, 1), (7, 7)):  # a formula that gives an empty text is a blank
        plain_calc.formula(NOTES.name, row, column, '=""')
    assert plain_calc.get("Status") == UP_TO_DATE
    changes = [(1, 1, "EUR"), (2, 0, "Asset 03"), (2, 2, None), (2, 1, 0), (5, 0, "x"), (0, 9, 0)]
    for row, column, value in changes:
        before = plain_calc.read(NOTES.name, row, column)
        plain_calc.put(NOTES.name, row, column, [[value if value is not None else ""]])
        assert plain_calc.get("Status").startswith("Out of date"), (row, column)
        plain_calc.put(NOTES.name, row, column, before)
        assert plain_calc.get("Status") == UP_TO_DATE
    plain_calc.set("Choice", "Name")
    assert plain_calc.get("Status").startswith("Out of date")


def test_a_large_table_of_numbers_is_followed_too(plain_calc, tmp_path):
    rows = [[f"Asset {n}" for n in range(150)], *([1.5] * 149 + [None] for _ in range(150))]
    plain_calc.open(small_book(tmp_path / "book.xlsx", rows, None))
    for row, column, value in ((0, 7, "Asset 8"), (90, 90, "1.5"), (90, 149, "x")):
        plain_calc.put(NOTES.name, row, column, [[value]])
        assert plain_calc.get("Status").startswith("Out of date")
        plain_calc.put(NOTES.name, row, column, [[rows[row][column] or ""]])
        assert plain_calc.get("Status") == UP_TO_DATE


def warning_sheets(calc):
    return {name for name, rows in calc.everything().items() if "Out of date" in str(rows[:12])}


def test_a_new_model_workbook_is_fresh_and_then_warns_on_every_result_sheet(calc, run, tmp_path):
    market(12, 150).prices.to_csv("prices.csv")
    assert run("template", "model", "--data", "prices.csv", "-o", "own")[0] == 0
    calc.open(tmp_path / "own.xlsm")
    calc.recalculate()
    calc.set("Client", "Only the report shows this")
    assert not warning_sheets(calc)
    calc.put("Prices", 5, 2, [[1.0]])
    results = {"Risk", "Details", "Diagnostics", "Data quality", "Bias tests", "Build log"}
    assert warning_sheets(calc) >= {"Start", "Workings", "Chart data", *results}


def test_a_live_setting_warns_only_where_results_cannot_follow_it(plain_calc, tmp_path):
    plain_calc.open(shipped("currency-selection-bias-macro-free.xlsx", tmp_path))
    plain_calc.set("VolatilityFloor", 0.03)
    assert warning_sheets(plain_calc) == {"Cures"}
    plain_calc.open(shipped("global-model-macro-free.xlsx", tmp_path))
    plain_calc.set("Hedge", 1)
    assert "Risk" in warning_sheets(plain_calc)
