import shutil

import openpyxl
import pytest
from support import ROOT, shared, shipped

from xlrisk.templates import commands
from xlrisk.templates.kit import snapshot


def test_template_on_a_file_and_rebuild_agree(run, tmp_path):
    rates = shared("currencies/monthly_50_per_usd_1980_1998.csv")
    status, said = run(
        "template", "currency", "--data", rates, "--set", "lastmonthin=1993-12", "-o", "a"
    )
    assert status == 0 and "0.1195%" in said and "1.733%" in said
    before = (tmp_path / "a.xlsm").read_bytes()
    assert run("rebuild", "a.xlsm") == (0, said.replace("a.xlsm", "a-rebuilt.xlsm"))
    assert (tmp_path / "a.xlsm").read_bytes() == before
    assert snapshot.of_file(tmp_path / "a-rebuilt.xlsm").value("LeastRiskIn") == pytest.approx(
        0.001195, rel=1e-3
    )


def edited(tmp_path, edit):
    path = shipped("currency-selection-bias-macro-free.xlsx", tmp_path)
    book = openpyxl.load_workbook(path)
    edit(book)
    book.save(path)
    return path


def test_a_workbook_from_a_newer_version_is_refused(run, tmp_path):
    path = edited(tmp_path, lambda book: book["xlrisk"].cell(2, 2, 99))
    status, said = run("rebuild", path)
    assert status == 1 and "Upgrade xlrisk" in said


@pytest.mark.parametrize("fixture", sorted(p.name for p in ROOT.glob("tests/fixtures/workbook-*")))
def test_workbooks_of_every_format_version_still_rebuild(run, tmp_path, fixture):
    path = shutil.copy(ROOT / "tests" / "fixtures" / fixture, tmp_path)
    old = snapshot.of_file(tmp_path / fixture)
    assert run("rebuild", path, "-o", "new")[0] == 0
    new = snapshot.of_file(next(tmp_path.glob("new.*")))
    if fixture == "workbook-model-v1.xlsm":  # a rebuild estimates afresh, with today's model
        assert new.value("TotalRisk") == pytest.approx(old.value("TotalRisk"), rel=0.005)
    elif fixture == "workbook-validation-v1.xlsm":  # its figures, under today's single verdict
        rows = enumerate(old.sheets["Tests"])
        figures = {(r, c): v for r, row in rows for c, v in enumerate(row) if type(v) is float}
        assert figures and {at: new.cell("Tests", *at) for at in figures} == pytest.approx(figures)
        assert "Too short to judge" in new.value("Headline")
    else:
        assert new.value("Headline") == old.value("Headline")
    assert commands.rebuild(old, print)["values"]  # and in place, as the button does


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("template", "nonsense"), "no template"),
        (("template", "currency", "--data", "absent.csv"), "no file"),
        (("template", "currency", "--set", "Colour=red"), "The choices are"),
        (("template", "currency", "-o", "book.xlsx"), "--macro-free"),
        (("rebuild", ROOT / "README.md"), "not an .xlsx"),
        (("rebuild", ROOT / "workbooks" / "function-tour.xlsx"), "nothing to rebuild"),
    ],
)
def test_failure_is_a_plain_message(run, tmp_path, arguments, message):
    status, said = run(*arguments)
    assert status == 1 and message in said and "Traceback" not in said
    assert not list(tmp_path.iterdir())
