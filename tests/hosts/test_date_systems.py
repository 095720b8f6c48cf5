"""Workbooks that count days from 1904. The host's own DATE says what a serial means."""

import datetime as dt

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import MAC_EPOCH
from support import shipped
from support.excel import Excel, to_python
from support.excel_books import assert_unchanged, opened
from support.markets import built, market

import xlrisk
from xlrisk.storage import store

REFUSAL = "switched to the 1904 date system"
TYPED = [["2024-01-02", 100.0], ["2024-01-03", 101.0], ["2024-01-04", 99.0]]


def test_calc_replays_the_dates_that_it_shows(calc, tmp_path):
    prices = market(12, 1200).prices  # so long that dates four years too early are in it too
    model = built(prices=prices)[0]
    start, finish = prices.index[-30], prices.index[-1]
    with xlsxwriter.Workbook(tmp_path / "mac.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [model.assets[0], 1, store.publish(model), start, finish])
        for row, line in enumerate(TYPED, 2):
            sheet.write_row(row, 0, line)
    calc.open(tmp_path / "mac.xlsx")
    replay = xlrisk.historical_scenario({model.assets[0]: 1}, model, start, finish)
    calc.formula(
        0, 10, 0, "=HISTORICAL_SCENARIO(A1:B1;C1;D1;E1)", len(replay) + 1, replay.shape[1] + 1
    )
    assert calc.read(0, 10 + len(replay), replay.shape[1]) == [[pytest.approx(replay.iloc[-1, -1])]]

    calc.formula(0, 2, 3, "=RETURNS_FROM_PRICES(A3:B5)", 2, 2)
    calc.formula(0, 2, 6, "=D3-DATE(2024;1;3)")
    assert calc.read(0, 2, 6) == [[0]]


def test_excel_gives_dates_in_the_callers_system(addin):
    excel = Excel(addin)
    prices, cell = excel.put(0, 0, TYPED), excel.cells(0, 5)
    for is_1904, day_zero in (True, dt.date(1904, 1, 1)), (False, dt.date(1899, 12, 30)):
        excel.app.workbook.date_1904 = is_1904
        returns = to_python(excel.run("RETURNS_FROM_PRICES", prices, caller=cell))
        assert day_zero + dt.timedelta(returns[-1][0]) == dt.date(2024, 1, 4)


def test_a_switched_template_is_refused_in_calc(calc, tmp_path):
    calc.open(shipped("model-validation-macro-free.xlsx", tmp_path))
    calc.count_days_from(1904, 1, 1)
    assert REFUSAL in calc.command("rebuild") and REFUSAL in calc.command("report")


def test_a_switched_template_is_refused_in_excel_and_by_the_command(addin, run, tmp_path):
    excel = opened(addin, tmp_path, (3, 26))
    excel.app.workbook.date_1904 = True
    before = excel.state()
    assert REFUSAL in excel.press()
    assert_unchanged(excel, before)

    saved = openpyxl.load_workbook(next(tmp_path.glob("*.xlsm")), data_only=True)
    saved.epoch = MAC_EPOCH
    saved.save("switched.xlsx")
    status, said = run("rebuild", "switched.xlsx")
    assert status == 1 and REFUSAL in " ".join(said.split())
