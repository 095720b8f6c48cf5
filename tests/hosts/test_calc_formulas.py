"""What a real LibreOffice shows of the functions: help, whole tables, and the list of errors."""

import numpy as np
import pytest

from xlrisk.sheet.catalogue import FUNCTIONS

RETURNS = np.random.default_rng(0).normal(0, 0.01, (30, 3))
TABLE = '=COVARIANCE_MATRIX(A1:C30;"sample")'
NO_ERRORS = ["No errors or warnings."]


@pytest.fixture
def sheet(calc):
    calc.open()
    calc.put(0, 0, 0, RETURNS.tolist())
    return calc


def listed(calc):
    calc.everything()  # without a window, a cell waits to be read before it is calculated
    return [line for (line,) in calc.read(0, 0, 20, 20) if line]


def assert_covariance(calc, assets):
    """At E1, with nothing round it."""
    shown = np.array(calc.read(0, 0, 4, 4, 4), dtype=object)
    assert (shown != "").sum() == assets**2
    table = shown[:assets, :assets].astype(float)
    assert table == pytest.approx(np.cov(RETURNS[:, :assets].T))


def test_the_wizard_names_and_explains_each_argument(sheet):
    sheet.formula(0, 0, 4, "=VAR_T5(0.2)")  # as the wizard does, this has Calc load the functions
    described = sheet.argument_help()
    for name, function in FUNCTIONS.items():
        assert [shown for shown, _ in described[name]] == [a.name for a in function.arguments]
        for (_, text), argument in zip(described[name], function.arguments, strict=True):
            assert argument.help and argument.help in text
            assert text.startswith("Always needed." if argument.required else "Optional.")


def test_plain_enter_gives_the_whole_table_and_undo_takes_it_back(sheet):
    sheet.type(0, 0, 4, TABLE)
    assert_covariance(sheet, 3)
    sheet.undo()
    assert sheet.read(0, 0, 4, 2, 2) == [[pytest.approx(RETURNS[:, 0].var(ddof=1)), ""], ["", ""]]
    sheet.select(0, 0, 4)
    assert "only part of a table of 3 x 3" in sheet.command("explain")
    sheet.undo()
    assert sheet.read(0, 0, 4) == [[""]]


@pytest.mark.parametrize("formula", ["=VAR_T5(0.2)", f"=SUM({TABLE[1:]})", "=VAR_T5(-1)"])
def test_any_other_formula_stays_as_it_was_typed(sheet, formula):
    sheet.type(0, 0, 4, formula)
    first_row = sheet.everything(formulas=True)["Sheet1"][0]
    assert len(first_row) == 5 and first_row[4].startswith("=")
    assert not sheet.has_infobar("xlrisk-table")


def test_a_table_overwrites_nothing_and_says_what_is_in_its_way(sheet):
    sheet.formula(0, 2, 5, '=""')
    sheet.type(0, 0, 4, TABLE)
    assert sheet.has_infobar("xlrisk-table") and sheet.read(0, 1, 4) == [[""]]
    sheet.select(0, 0, 4)
    assert "Sheet1.F3 is in its way" in sheet.command("table")
    sheet.put(0, 2, 5, [[None]])
    assert sheet.command("table") == "" and not sheet.has_infobar("xlrisk-table")
    assert_covariance(sheet, 3)


@pytest.mark.parametrize("size", [2, 4])
def test_whole_table_fits_an_array_of_the_wrong_size(sheet, size):
    sheet.formula(0, 0, 4, TABLE, size, size)
    sheet.select(0, 1, 5)
    assert sheet.command("table") == ""
    assert_covariance(sheet, 3)


def test_risk_errors_names_the_cells_that_fail_now(sheet):
    sheet.formula(0, 0, 20, "=RISK_ERRORS()", 20, 1)
    sheet.put(0, 0, 4, [[-0.1], [0.2], [-0.3]])
    for row in range(3):
        sheet.formula(0, row, 5, f"=VAR_T5(E{row + 1})")

    def places():
        return sorted(line.partition(":")[0] for line in listed(sheet))

    assert places() == ["Error in VAR_T5 at Sheet1.F1", "Error in VAR_T5 at Sheet1.F3"]
    sheet.put(0, 1, 4, [[0.25]])  # a healthy call hides neither
    sheet.put(0, 0, 4, [[0.1]])
    assert places() == ["Error in VAR_T5 at Sheet1.F3"]
    sheet.put(0, 2, 5, [[None]])
    assert listed(sheet) == NO_ERRORS
    sheet.undo()
    assert places() == ["Error in VAR_T5 at Sheet1.F3"]


@pytest.mark.parametrize(
    ("broken", "mended"),
    [
        (
            "=PORTFOLIO_RISK(A1:A2;COVARIANCE_MATRIX(A1:C30))",
            "=PORTFOLIO_RISK({0.2;0.8};COVARIANCE_MATRIX(A1:B30))",
        ),
        ("=IFERROR(VAR_T5(1-2);0)", "=IFERROR(VAR_T5(2/10);0)"),
        ("=COVARIANCE_MATRIX(A1:A1)", "=COVARIANCE_MATRIX(A1:C30)"),
    ],
)
def test_an_error_goes_when_its_formula_is_mended(sheet, broken, mended):
    sheet.formula(0, 0, 20, "=RISK_ERRORS()", 20, 1)
    sheet.formula(0, 0, 5, broken)
    assert any(line.startswith("Error") and " at Sheet1.F1: " in line for line in listed(sheet))
    sheet.formula(0, 0, 5, mended)
    assert not any(line.startswith("Error") for line in listed(sheet))
