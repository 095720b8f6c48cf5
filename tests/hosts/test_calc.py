"""The extension in a real LibreOffice."""

import os
import re
import signal
import zipfile

import pytest
from support import shared_frame, shipped
from support.calc import Calc, private_environment, wait_until, xlrisk_command

from xlrisk import var_t5
from xlrisk.templates.kit.form import frame_rows

STUDY = "currency-selection-bias.xlsm"


def paste_fifty_currencies(calc):
    calc.clear("Rates")
    calc.put("Rates", 0, 0, frame_rows(shared_frame("currencies/monthly_50_per_usd_1980_1998.csv")))
    calc.set("LastMonthIn", "1993-12")


def test_rebuild_on_the_fifty_currencies(calc, tmp_path):
    calc.open(shipped(STUDY, tmp_path))
    paste_fifty_currencies(calc)
    assert calc.get("Status").startswith("Out of date")
    calc.press_toolbar("rebuild")
    calc.recalculate()
    assert (calc.shown("LeastRiskIn"), calc.shown("LeastRiskOut")) == ("0.1195%", "1.733%")
    assert (calc.shown("MostRiskIn"), calc.shown("MostRiskOut")) == ("56.03%", "33.79%")
    assert "14.5 times" in calc.get("Headline") and calc.get("Status").startswith("Up to date")
    assert not any(None in row for rows in calc.everything().values() for row in rows)
    assert {"$Floor.$C$36:$C$85", "$Months.$D$6:$D$102"} <= set(calc.chart_ranges())

    for floor, worst in ((0.02, 7.4), (0.05, 2.9)):  # live, with no Rebuild
        calc.set("VolatilityFloor", floor)
        assert round(calc.read("Floor", 12, 2)[0][0], 1) == worst
    assert calc.read("Floor", 13, 2) == [[32]] and calc.get("Status").startswith("Up to date")


def test_the_sheets_button_works_after_a_save_and_shrinks_the_results(calc, tmp_path):
    calc.open(shipped(STUDY, tmp_path))
    calc.save(tmp_path / "saved.xlsm")
    calc.open(tmp_path / "saved.xlsm")
    rates = [row[:4] for row in calc.everything()["Rates"]]
    rates[0][1] = "=1+1"
    calc.clear("Rates")
    calc.put("Rates", 0, 0, rates)
    calc.press_sheet_button()
    wait_until(lambda: len(calc.get("SpectrumIn")) == 2 and "Up to" in calc.get("Status"))
    calc.recalculate()
    sheets = calc.everything()
    assert not any(None in row for rows in sheets.values() for row in rows)
    assert sheets["Workings"][5][1:] == [
        "Date",
        "=1+1",
        "JPY",
        *[""] * (len(sheets["Workings"][5]) - 4),
    ]


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (
            lambda calc: calc.put("Rates", 5, 3, [["oops"]]),
            'row 6, column 4: "oops" is not a number',
        ),
        (
            lambda calc: calc.formula("Rates", 5, 3, "=NA()"),
            "row 6, column 4: the cell holds the error",
        ),
        (lambda calc: calc.set("MonthsIn", 20), "too few for 31 currencies"),
        (lambda calc: calc.protect("Floor"), 'The sheet "Floor" is protected'),
        (lambda calc: calc.insert_row("Windows", 35), "rows or columns were added"),
        (
            lambda calc: (calc.set("MonthsOut", 12), calc.put("Windows", 95, 2, [["my note"]])),
            "would overwrite Windows!C96",
        ),
    ],
)
def test_a_failed_rebuild_changes_nothing_and_says_why(calc, tmp_path, spoil, reason):
    calc.open(shipped("currency-selection-bias-macro-free.xlsx", tmp_path))
    spoil(calc)
    before = calc.everything(formulas=True)
    assert reason in calc.command("rebuild")
    assert calc.everything(formulas=True) == before


def test_rebuild_in_an_ordinary_workbook(calc):
    calc.open()
    assert "nothing to rebuild" in calc.command("rebuild")


def test_new_from_template_and_a_self_test_that_can_fail(calc):
    calc.open()
    assert calc.command("new=tour") == ""
    calc.switch_to_newest()
    calc.recalculate()
    assert calc.get("SelfTest").startswith("All ")
    calc.put("Data", 7, 2, [[0.0325]])
    assert calc.get("SelfTest").startswith("Not all working")


def test_a_users_own_workbook_stays_portable(calc, tmp_path):
    calc.open()
    calc.put(0, 0, 0, [[0.2, "ORG.XLRISK.FUNCTIONS.VAR_T5("]])
    calc.formula(0, 1, 0, '=VAR_T5(A1)+LEN("org.xlrisk.Functions.")')
    calc.save(tmp_path / "book.xlsx")
    with zipfile.ZipFile(tmp_path / "book.xlsx") as saved:
        formulas = re.findall("<f [^>]*>([^<]*)", saved.read("xl/worksheets/sheet1.xml").decode())
    assert formulas == ['VAR_T5(A1)+LEN("org.xlrisk.Functions.")']
    for read_only in (True, False):
        calc.open(tmp_path / "book.xlsx", read_only=read_only)
        calc.recalculate()
        assert calc.read(0, 1, 0) == [[pytest.approx(var_t5(0.2) + 21)]] and not calc.modified()
    assert calc.read(0, 0, 1) == [["ORG.XLRISK.FUNCTIONS.VAR_T5("]]


def test_an_empty_cell_is_told_from_zero(calc):
    calc.open()
    calc.put(0, 0, 0, [[None, 0.99], [0.0, 0.95], [0.0, 0.99]])
    formulas = [
        "=VAR_T5(A1;B1)",
        "=VAR_T5(A2;B2)",
        "=VAR_T5(0.2;B1;1;A1)",
        "=VAR_T5(INDEX(A1:A2;1))",
    ]
    for row, formula in enumerate(formulas):
        calc.formula(0, row, 3, formula)
    calc.recalculate()
    assert calc.read(0, 0, 3, 4) == [[None], [0], [pytest.approx(var_t5(0.2))], [None]]
    calc.formula(0, 5, 3, "=VAR_T5(A3;B3)")  # cannot be told from the first, so it is refused too
    calc.select(0, 5, 3)
    assert "is empty for the formula in Sheet1.D1" in calc.command("explain")


def test_risk_errors_follows_the_formulas(calc):
    calc.open()
    calc.put(0, 0, 0, [[77.0], [23.0]])
    calc.put(0, 3, 0, [[0.04, 0.0], [0.0, 0.04]])
    calc.formula(0, 0, 3, "=RISK_ERRORS()", 50, 1)
    calc.formula(0, 0, 5, "=PORTFOLIO_RISK(A1:A2;A4:B5)")
    assert "Warning in PORTFOLIO_RISK at Sheet1.F1: weights sum to 100" in calc.read(0, 0, 3)[0][0]
    calc.put(0, 0, 0, [[0.77], [0.23]])
    calc.recalculate()
    assert "sum to 100" not in str(calc.read(0, 0, 3, 50))


def test_a_dead_worker_is_restarted_and_a_hung_one_is_stopped(tmp_path):
    with Calc(tmp_path, install=("--timeout", "3")) as calc:
        calc.open()
        calc.put(0, 0, 0, [[0.1]])
        calc.formula(0, 0, 1, "=VAR_T5(A1)")
        calc.formula(0, 0, 2, "=RISK_ERRORS()")
        os.kill(*calc.worker_ids(), signal.SIGKILL)
        calc.put(0, 0, 0, [[0.2]])
        assert calc.read(0, 0, 1) == [[pytest.approx(var_t5(0.2))]]

        os.kill(*calc.worker_ids(), signal.SIGSTOP)
        calc.put(0, 0, 0, [[0.3]])
        assert calc.read(0, 0, 1) == [[None]]
        assert "VAR_T5 gave no answer in 3 seconds" in calc.read(0, 0, 2)[0][0]
        wait_until(lambda: (calc.recalculate(), calc.read(0, 0, 1))[1] != [[None]])
        assert calc.read(0, 0, 1) == [[pytest.approx(var_t5(0.3))]]


def test_install_doctor_and_uninstall(tmp_path):
    environment = private_environment(tmp_path)

    def run(command):
        done = xlrisk_command(command, env=environment)
        return done.returncode, done.stdout

    status, said = run("doctor")
    assert status == 1 and "extension is not installed" in said
    assert run("install")[0] == 0
    status, said = run("doctor")
    assert status == 0 and "up to date" in said and "answers a test formula" in said
    assert run("uninstall") == (0, "Removed the LibreOffice extension.\n")
    assert run("uninstall") == (0, "Nothing was installed.\n")
