"""The installed package on Windows' Python, under Wine. See support/windows."""

import datetime as dt
import re
import shutil
import sys
import time

import pytest

if sys.platform != "linux":
    pytest.skip("needs Wine on Linux", allow_module_level=True)

from support.arguments import as_rows, vba_arguments
from support.cases import DAYS, assert_same_cells, each_case
from support.excel import to_python, to_vba, vba
from support.markets import data_of, market
from support.windows.machine import INSIDE_THE_CODE_PAGE, OUTSIDE_THE_CODE_PAGE, PROFILE, running
from support.windows.relay import ADDIN, started_excel

import xlrisk
from xlrisk import data

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
PYTHON = OUTSIDE_THE_CODE_PAGE / "Scripts" / "python.exe"
XLRISK = PYTHON.with_name("xlrisk.exe")
WORK = PROFILE / "Zażółć"
STORE = WORK / "Łódź models"


@pytest.fixture(scope="module")
def windows():
    with running() as machine:
        for folder in (WORK, ADDIN.parent):
            shutil.rmtree(machine.path(folder), ignore_errors=True)
        machine.path(WORK).mkdir()
        yield machine


@pytest.fixture(scope="module")
def built(windows):
    """What `xlrisk build` printed into a pipe."""
    data_of(market(assets=12))["prices"].to_excel(windows.path(WORK / "ceny.xlsx"))
    command = XLRISK, "build", WORK / "ceny.xlsx", "--name", "Łódź Equity"
    return windows.run(*command, XLRISK_STORE=str(STORE))


@pytest.fixture(scope="module")
def excel(windows, built):
    windows.run(XLRISK, "install")
    with started_excel(windows, XLRISK_STORE=str(STORE)) as started:
        yield started


def on_the_server(excel, statement):
    """Raises what the statement raises."""
    excel.run("XLPy")
    excel.server.ask("call", "Exec", f"import os, sys; {statement}")


def test_the_code_page_lacks_the_letters_in_the_paths(windows):
    assert "cp1252" in windows.run(PYTHON, "-c", "import locale; print(locale.getencoding())")


@each_case
def test_a_formula_crosses_the_dll_and_com(excel, case):
    result = excel.run(case.function, *vba_arguments(excel, case), caller=excel.cells(0, 90))
    if case.refused:
        assert isinstance(result, vba.VBAErrorValue) and result.number == 2015
        assert case.refused in str(to_python(excel.run("RISK_ERRORS")))
    else:
        assert_same_cells(as_rows(to_python(result)), case.by_twin(), tolerance=1e-9)


def test_a_printed_handle_works_in_a_formula_from_a_store_outside_the_code_page(
    windows, built, excel
):
    (file,) = windows.path(STORE).glob("Łódź Equity@*")
    handle = re.search(r"Łódź Equity@\w+", built)[0]
    model = xlrisk.load_model(file)
    weights = [[model.assets[0], 0.4], [model.assets[1], 0.6]]
    risk = excel.run("PORTFOLIO_RISK", to_vba(weights), handle)
    assert risk == pytest.approx(xlrisk.portfolio_risk(weights, model), rel=1e-9)


def test_the_server_has_the_users_own_folders(excel):
    for name in ("USERPROFILE", "APPDATA", "TEMP"):
        on_the_server(excel, f"assert {str(PROFILE)!r} in os.environ['{name}'], os.environ")


def test_dates_cross_as_dates(excel):
    def returns(days):
        prices = [[day, 100.0 + at % 7] for at, day in enumerate(days)]
        return to_python(excel.run("RETURNS_FROM_PRICES", to_vba(prices)))

    dated = returns([dt.datetime(1899, 12, 30) + dt.timedelta(day) for day in DAYS])
    assert dated == returns(DAYS) and dated[-1] == (DAYS[-1], pytest.approx(0.01))


def test_more_rows_than_an_old_sheet_had(excel):
    prices = to_vba([[100.0 + at % 7] for at in range(70_001)])
    returns = to_python(excel.run("RETURNS_FROM_PRICES", prices))
    assert len(returns) == 70_000 and returns[-1] == (pytest.approx(100 / 106 - 1),)


def test_a_server_that_died_is_started_again(excel):
    on_the_server(excel, "sys.is_the_first = True")
    with pytest.raises(Exception, match="Automation error|RPC"):
        on_the_server(excel, "os._exit(1)")
    time.sleep(1)  # for Wine to notice
    assert excel.run("VAR_T5", 0.2) == pytest.approx(xlrisk.var_t5(0.2))
    with pytest.raises(Exception, match="no attribute 'is_the_first'"):
        on_the_server(excel, "sys.is_the_first")


def test_doctor_and_install_while_the_addin_is_open(windows, excel):
    assert "installed and up to date" in windows.run(XLRISK, "doctor")
    hold = (
        f"import win32file as w; f = w.CreateFile({str(ADDIN)!a}, w.GENERIC_READ, 1, None, 3, 0, 0)"
    )
    with windows.start(PYTHON, "-uc", f"{hold}; print('open'); input()") as holder:
        assert b"open" in holder.stdout.readline()
        assert "Close Excel" in windows.run(XLRISK, "install", status=1)
        holder.communicate(b"\n")


def test_a_workbook_is_written_and_rebuilt(windows):
    first, second, rates = WORK / "pierwszy.xlsm", WORK / "drugi.xlsm", WORK / "kursy.csv"
    data.ecb_rates_per_dollar().loc["2020":, ["EUR", "JPY", "GBP"]].to_csv(windows.path(rates))
    windows.run(XLRISK, "template", "currency", "--data", rates, "-o", first)
    assert str(second) in windows.run(XLRISK, "rebuild", first, "-o", second)
    assert windows.path(second).stat().st_size > 50_000


def test_a_python_whose_path_fits_the_code_page(windows, excel):
    python = INSIDE_THE_CODE_PAGE / "Scripts" / "python.exe"
    windows.run(python, "-m", "xlrisk", "install")
    with started_excel(windows) as other:
        assert other.run("VAR_T5", 0.2) == pytest.approx(xlrisk.var_t5(0.2))
        on_the_server(other, f"assert sys.executable == {str(python)!r}, sys.executable")
