"""The Python twins, the Excel add-in and Calc give the same cells, and refuse the same input."""

import numpy as np
import pytest
from support.arguments import as_rows, laid_out, vba_arguments
from support.cases import Case, assert_same_cells, each_case
from support.excel import Dispatch, Excel, load_xlwings, to_python, vba
from xlsxwriter.utility import xl_range

import xlrisk
from xlrisk.sheet import CellError

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")


@pytest.fixture(scope="module")
def excel(addin):
    return Excel(addin)


@each_case
def test_the_door(case):
    if case.refused:
        with pytest.raises(xlrisk.InputError, match=case.refused):
            case.by_twin()
        with pytest.raises(xlrisk.InputError, match=case.refused):
            xlrisk.sheet.call(case.function, *case.arguments)
    else:
        rows = as_rows(xlrisk.sheet.call(case.function, *case.arguments))
        assert_same_cells([["" if c is None else c for c in row] for row in rows], case.by_twin())


@each_case
def test_the_excel_addin(excel, case):
    result = excel.run(case.function, *vba_arguments(excel, case), caller=excel.cells(0, 90))
    if case.refused:
        assert isinstance(result, vba.VBAErrorValue) and result.number == 2015  # a real #VALUE!
        assert case.refused in str(to_python(excel.run("RISK_ERRORS")))
    else:
        assert_same_cells(as_rows(to_python(result)), case.by_twin())


@each_case
def test_the_plain_xlwings_module(excel, case):
    arguments = tuple(map(to_python, vba_arguments(excel, case)))
    server = load_xlwings().com_server.XLPython()
    result = server.CallUDF(
        "xlrisk.udfs.excel.functions", case.function, arguments, None, Dispatch(excel.cells(0, 90))
    )
    if case.refused:
        assert result.startswith("#XLRISK!") and case.refused in result
    else:
        assert_same_cells(as_rows(result), case.by_twin())


@pytest.fixture(scope="module")
def calc_sheet(calc):
    calc.open()
    return calc


def calc_formula(calc, case):
    calc.clear(0)
    texts = []
    for value, column in laid_out(case):
        if column is not None:
            calc.put(0, 0, column, value)
            texts.append(xl_range(0, column, len(value) - 1, column + len(value[0]) - 1))
        else:
            texts.append(
                f'"{value}"' if isinstance(value, str) else "" if value is None else repr(value * 1)
            )
    return f"={case.function}({';'.join(texts)})"


@each_case
def test_calc(calc_sheet, case):
    calc = calc_sheet
    formula = calc_formula(calc, case)
    if case.refused:
        calc.formula(0, 0, 90, formula)
        calc.recalculate()
        assert calc.read(0, 0, 90) == [[None]]
        calc.select(0, 0, 90)
        # Calc itself stops at an error cell, and never calls the function.
        stopped = any(isinstance(c, CellError) for a in case.arguments for c in np.ravel(a))
        assert ("holds an error" if stopped else case.refused) in calc.command("explain")
        return
    expected = case.by_twin()
    size = np.shape(expected)
    calc.formula(0, 0, 90, formula, *size)
    calc.recalculate()
    assert_same_cells(calc.read(0, 0, 90, *size), expected)

    # Calc trusts stored values, so only a changed input proves that the function ran.
    first = case.arguments[0]
    if isinstance(first, list) and isinstance(first[-1][-1], float):
        edited = [*first[:-1], [*first[-1][:-1], first[-1][-1] * 1.25 + 0.001]]
        calc.put(0, 0, 0, edited)
        calc.recalculate()
        changed = Case("", case.function, (edited, *case.arguments[1:])).by_twin()
        assert_same_cells(calc.read(0, 0, 90, *size), changed)
