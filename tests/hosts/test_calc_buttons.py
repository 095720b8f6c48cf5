"""Rebuild in a real LibreOffice, in a workbook that is in use. test_week.py has more."""

from dataclasses import replace

import pytest
from support import shipped
from support.calc import wait_until
from support.week_calc import CalcHost

from xlrisk.templates import registry
from xlrisk.templates.kit import xlsx

STUDY = registry.find("currency")


def rates(currencies):
    return [row[: currencies + 1] for row in STUDY.sample().sheets["Rates"][:90]]


@pytest.fixture(scope="module")
def small_study():
    return xlsx.to_bytes(STUDY.build(replace(STUDY.sample(), sheets={"Rates": rates(3)})))


@pytest.fixture
def grown(calc, tmp_path, small_study):
    """Its data has two more currencies than its results."""
    (tmp_path / "study.xlsm").write_bytes(small_study)
    calc.open(tmp_path / "study.xlsm")
    calc.put("Rates", 0, 0, rates(5))
    return calc


def test_cells_that_recalculate_during_rebuild_get_their_own_answers_and_list_no_errors(grown):
    grown.inside("add_sheet", "Mine", 0)
    for row in range(15):
        grown.formula("Mine", row, 0, f"=PORTFOLIO_RISK(LeastRisky;CovarianceIn;;{row + 1})")
    grown.formula("Mine", 0, 2, "=RISK_ERRORS()", 20, 1)
    grown.inside("during_rebuild", "recalculate")
    assert grown.command("rebuild").startswith("Rebuilt")
    risks = [grown.get("LeastRiskIn") * (row + 1) ** 0.5 for row in range(15)]
    assert [risk for (risk,) in grown.read("Mine", 0, 0, 15)] == pytest.approx(risks)
    assert not [line for (line,) in grown.read("Mine", 0, 2, 20) if line.startswith("Error")]


def test_cancel_then_rebuild_then_undo(grown):
    picture = CalcHost(grown).picture
    grown.inside("comment", ["Windows", 31, 3, 1, 1], "Why so low?")
    grown.inside("highlight", ["Floor", 37, 3, 10, 1])
    before = picture()
    grown.inside("during_rebuild", "cancel")
    assert grown.command("rebuild") == "Cancelled. Nothing was changed."
    assert picture() == before
    assert grown.command("rebuild").startswith("Rebuilt")
    assert picture()["charts"] != before["charts"]
    grown.undo()
    assert picture() == before
    assert not grown.can_redo()


def test_a_failure_that_calc_cannot_undo_is_not_called_harmless(grown):
    grown.inside("spoil_undo")
    grown.inside("fail_writing", 1, 1)
    said = grown.command("rebuild")
    assert "do not trust the results" in said and "Nothing was changed" not in said


def test_rebuild_does_not_start_without_undo(grown):
    grown.allow_undo(0)
    try:
        assert "Nothing was changed.\n\nRebuild needs Undo" in grown.command("rebuild")
    finally:
        grown.allow_undo(100)


def test_what_is_still_being_typed_counts(grown):
    grown.put("Result", 500_000, 900, [["a stray cell, which must not make the sheet huge"]])
    grown.type("Rates", 5, 2, "oops", enter=False)
    assert '"oops" is not a number' in grown.command("rebuild")


def test_the_users_array_keeps_its_size_when_a_name_grows(grown, tmp_path):
    grown.inside("add_sheet", "Mine", 0)
    grown.formula("Mine", 0, 0, "=SpectrumIn*2", 2, 1)
    grown.put("Mine", 2, 0, [["my note"]])
    assert grown.command("rebuild").startswith("Rebuilt")
    grown.save(tmp_path / "saved.xlsm")
    grown.open(tmp_path / "saved.xlsm")
    first, second, *more = (pytest.approx(2 * risk) for (risk,) in grown.get("SpectrumIn"))
    assert more and grown.read("Mine", 0, 0, 4) == [[first], [second], ["my note"], [""]]


def test_a_formula_that_shows_nothing_is_not_overwritten(grown):
    grown.formula("Floor", 38, 2, '=IF(1;"";2)')
    assert "would overwrite Floor.C39" in grown.command("rebuild").replace("!", ".")


def test_a_formula_that_shows_nothing_is_kept_in_a_gap_among_results(grown):
    grown.formula("Months", 6, 3, '=IF(1;"";2)')  # the rolling figure has not started yet
    assert grown.command("rebuild").startswith("Rebuilt")
    assert grown.everything(formulas=True)["Months"][6][3] == '=IF(1;"";2)'


def test_an_ods_file_calculates_from_the_right_numbers(calc, tmp_path):
    calc.open(shipped("currency-selection-bias.xlsm", tmp_path))
    calc.save(tmp_path / "saved.ods")
    calc.set("VolatilityFloor", 0.03)
    expected = calc.read("Floor", 10, 2, 3)
    calc.open(tmp_path / "saved.ods")
    calc.set("VolatilityFloor", 0.03)
    assert calc.read("Floor", 10, 2, 3) == [pytest.approx(row) for row in expected]


def test_both_buttons_outlive_a_save_from_another_sheet(calc, tmp_path):
    calc.open(shipped("model-validation.xlsm", tmp_path))
    calc.select("Tests", 0, 0)
    calc.save(tmp_path / "saved.xlsm")
    calc.open(tmp_path / "saved.xlsm")
    for which, command in enumerate(("rebuild", "report")):
        calc.inside("overhear_press")
        calc.press_sheet_button(which)
        wait_until(lambda: calc.inside("pressed"))
        assert calc.inside("pressed") == [command]


def test_a_network_path_is_asked_about_once(calc, tmp_path):
    calc.open(shipped("factor-model.xlsm", tmp_path))
    calc.set("MacroFile", r"\\files.invalid\risk\macro.csv")
    for command in ("rebuild", "report"):
        assert "needs your yes" in calc.command(command)
    for yes in (True, False):
        said = calc.command("rebuild", yes)
        assert "macro.csv" in said and "needs your yes" not in said
