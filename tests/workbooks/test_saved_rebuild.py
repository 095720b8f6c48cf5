"""`xlrisk rebuild` keeps what the user added. openpyxl and real Calc judge the files."""

import io
import re
import shutil
import zipfile
from dataclasses import replace
from functools import cache
from xml.dom import minidom

import openpyxl
import pytest
from support import ROOT

from xlrisk.templates import registry
from xlrisk.templates.kit import snapshot, xlsx
from xlrisk.templates.kit.book import FORMAT
from xlrisk.templates.kit.form import UP_TO_DATE

FIXTURES = ROOT / "tests" / "fixtures"
CURRENCY = registry.find("currency")
STALE = 111  # the stored value of each of the user's formulas
MINE = {
    "A1": "=LeastRiskOut*2",
    "A2": "=Result!C8",
    "A3": "=A1+1",
    "A4": "=SUM(Windows!F:F)",
    "A5": '=INDIRECT("Result!C8")',
    "A6": "=Rates!B2*1",  # no result
    "A7": "=Windows!F33",
}


@cache
def study(months_out, format=FORMAT):
    filled = CURRENCY.form.read(snapshot.of_file(FIXTURES / "workbook-currency-v1.xlsm"))
    return CURRENCY.build(replace(filled, live=False, format=format).but(MonthsOut=months_out))


def stored(content, tmp_path):
    (tmp_path / "seen.xlsx").write_bytes(content)
    return snapshot.of_file(tmp_path / "seen.xlsx")


@pytest.fixture
def worked_on(tmp_path, monkeypatch):
    """The study with a week's work in it, and a setting changed since its last Rebuild."""

    def make(format=FORMAT):
        book, write_sheet = study(12, format), xlsx._write_sheet

        def with_work(workbook, sheet, formats):
            write_sheet(workbook, sheet, formats)
            page = workbook.worksheets()[-1]
            if sheet.name == "Start":
                page.write(*book.names["MonthsOut"][1:3], 6)
            if sheet.name == "Windows":
                page.write_comment("D32", "Ask about this")
                page.write("D32", 0, workbook.add_format({"bg_color": "#FFFF00", "italic": True}))
                page.write("I32", "my note")
            if sheet.name == "Months":
                page.write_formula("D8", "=LeastRiskOut")  # in a gap between results
            if sheet.name == "xlrisk":
                page = workbook.add_worksheet("My 'own' sheet")
                for cell, formula in MINE.items():
                    page.write_formula(cell, formula, None, STALE)
                page.write_dynamic_array_formula("C1:C2", "=Result!C7:C8", None, STALE)
                page.add_table("E1:E3", {"data": [[1], [2]]})
                chart = workbook.add_chart({"type": "line"})
                chart.add_series({"values": "=Result!$C$7:$C$8"})
                page.insert_chart("G2", chart)

        with monkeypatch.context() as patch:
            patch.setattr(xlsx, "_write_sheet", with_work)
            (tmp_path / "book.xlsx").write_bytes(xlsx.to_bytes(book))
        return tmp_path / "book.xlsx"

    return make


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edit_parts(path, edit):
    found = parts(path)
    edit(found)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in found.items():
            archive.writestr(name, content)


def as_excel_saves(found):
    """A shared formula that runs past our column, a calculation chain, an ignorable namespace."""
    windows = found["xl/worksheets/sheet6.xml"].decode()
    windows = windows.replace("<f>E31/D31</f>", '<f t="shared" ref="F31:F99" si="0">E31/D31</f>')
    windows = re.sub(r"<f>E\d+/D\d+</f>", '<f t="shared" si="0"/>', windows)
    row = '<row r="99"><c r="F99"><f t="shared" si="0"/><v>1</v></c></row>'
    marks = 'xmlns:mc="urn:mc" xmlns:xr2="urn:unused" mc:Ignorable="xr2"'
    windows = windows.replace("</sheetData>", f"{row}</sheetData>")
    found["xl/worksheets/sheet6.xml"] = windows.replace("<worksheet ", f"<worksheet {marks} ")
    found["xl/calcChain.xml"] = '<calcChain><c r="F31" i="6"/></calcChain>'
    link = b'<Relationship Id="x" Type="urn:x/calcChain" Target="calcChain.xml"/></Rel'
    found["xl/_rels/workbook.xml.rels"] = found["xl/_rels/workbook.xml.rels"].replace(
        b"</Rel", link
    )


def assert_sound(path):
    """Well-formed, and every relationship and content type leads to a part."""
    found = parts(path)
    for name, content in found.items():
        if name.endswith((".xml", ".rels", ".vml")):
            minidom.parseString(content)
    for name in re.findall(rb'PartName="/([^"]+)"', found["[Content_Types].xml"]):
        assert name.decode() in found
    return openpyxl.load_workbook(path)


def look_of(cell):
    return cell.font.b, re.sub(r'["\\]', "", cell.number_format).lower()


def assert_results(path, book, tmp_path, but=()):
    """Each cell that a fresh build has, with its formula and its number format."""
    content = xlsx.to_bytes(book)
    fresh, ours = stored(content, tmp_path), snapshot.of_file(path)
    formats = openpyxl.load_workbook(io.BytesIO(content)), openpyxl.load_workbook(path)
    for sheet in book.sheets:
        for block in (block for block in sheet.blocks if block.rebuilt and not sheet.hidden):
            for at in block.area.places():
                value = fresh.cell(sheet.name, *at)
                wanted = pytest.approx(value) if isinstance(value, float) else value
                assert ours.cell(sheet.name, *at) == wanted
                a, b = (each[sheet.name].cell(at[0] + 1, at[1] + 1) for each in formats)
                assert a.data_type == b.data_type or value is None
                if b.coordinate not in but:
                    assert look_of(a) == look_of(b)
    assert {name: ours.area(name) for name in book.names} == book.names


def assert_my_formulas_follow(calc, path, sheet="My 'own' sheet"):
    calc.open(path)  # and no forced recalculation: the file must ask for it
    risk = calc.get("LeastRiskOut")
    values = [row[0] for row in calc.read(sheet, 0, 0, 5, 1)]
    assert values[:3] + values[4:] == pytest.approx([2 * risk, risk, 2 * risk + 1, risk])
    assert calc.read(sheet, 1, 2) == [[pytest.approx(risk)]]
    before = calc.get("Headline"), calc.get("MedianRatio")
    calc.recalculate()
    assert (calc.get("Headline"), pytest.approx(calc.get("MedianRatio"))) == before
    assert calc.get("Status") == UP_TO_DATE


@pytest.mark.parametrize("saved_by", ["xlrisk", "Excel", "Calc"])
def test_all_work_is_kept(run, plain_calc, worked_on, tmp_path, saved_by):
    path, new = worked_on(), tmp_path / "book-rebuilt.xlsx"
    if saved_by == "Excel":
        edit_parts(path, as_excel_saves)
    if saved_by == "Calc":
        plain_calc.open(shutil.copy(path, tmp_path / "opened.xlsx"))
        plain_calc.recalculate()
        plain_calc.save(path)
    status, said = run("rebuild", path)
    assert status == 0 and "of yours" in said, said
    book = assert_sound(new)
    assert_results(new, study(6), tmp_path, but=["D32"])
    marked, mine = book["Windows"]["D32"], book["My 'own' sheet"]
    assert marked.comment.text == "Ask about this" and book["Windows"]["I32"].value == "my note"
    assert marked.fill.fgColor.rgb == "FFFFFF00" and marked.font.i
    assert {cell: mine[cell].value for cell in MINE} == MINE and list(mine.tables) == ["Table1"]
    assert set(parts(path)) - set(parts(new)) <= {"xl/calcChain.xml"}

    values = snapshot.of_file(new)
    kept = [values.cell(mine.title, row, 0) is not None for row in range(6)]
    assert kept == [False] * 5 + [True] and values.cell(mine.title, 1, 2) is None
    charts = b"".join(content for name, content in parts(new).items() if "charts/chart" in name)
    assert study(6).names["WindowRatios"].reference.encode() in charts
    drawn = re.search(rb"Result!\$C\$7:\$C\$8.*?idx=\"1\"><c:v>([^<]+)", charts)[1]
    assert float(drawn) == pytest.approx(values.value("LeastRiskOut"))
    if saved_by == "Excel":
        assert book["Windows"]["F99"].value == "=E99/D99"
        assert b'xmlns:xr2="urn:unused"' in parts(new)["xl/worksheets/sheet6.xml"]
        assert b"calcChain" not in b"".join(parts(new).values())
    assert_my_formulas_follow(plain_calc, new)


def test_a_sheet_with_rows_inserted_among_its_results_is_renewed(
    run, plain_calc, worked_on, tmp_path
):
    plain_calc.open(worked_on())
    plain_calc.insert_row("Windows", 31)
    plain_calc.put("Windows", 31, 1, [["Crisis begins"]])
    plain_calc.formula("Windows", 31, 2, "=D31*2")
    plain_calc.formula("My 'own' sheet", 7, 0, "=$Windows.C32")
    plain_calc.save(tmp_path / "cut.xlsx")
    status, said = run("rebuild", "cut.xlsx", "-o", "new")
    assert (
        status == 0
        and "Windows (old)" in said
        and "new: My 'own' sheet!A4 and My 'own' sheet!A8." in said
    ), said
    book = assert_sound(tmp_path / "new.xlsx")
    assert_results(tmp_path / "new.xlsx", study(6), tmp_path)
    old, mine = book["Windows (old)"], book["My 'own' sheet"]
    assert (old["B32"].value, old["C32"].value, old["I33"].value) == (
        "Crisis begins",
        "=D31*2",
        "my note",
    )
    assert old["D33"].comment and old["B2"].value.startswith("Out of date")
    assert isinstance(old["F31"].value, float)
    assert (mine["A7"].value, mine["A8"].value) == ("=Windows!F33", "='Windows (old)'!C32")
    assert_my_formulas_follow(plain_calc, tmp_path / "new.xlsx")
    status, said = run("rebuild", "new.xlsx")
    assert status == 0 and "anew" not in said
    assert assert_sound(tmp_path / "new-rebuilt.xlsx")["Months"]["D8"].value == "=LeastRiskOut"


def test_a_renamed_sheet_is_followed_and_a_deleted_one_comes_back(run, worked_on, tmp_path):
    def restructure(found):
        for name, content in found.items():
            content = re.sub(rb"Diagnosis![$A-Z\d:]+", b"#REF!", content)
            content = re.sub(rb'<sheet name="Diagnosis"', b'<sheet name="Spare"', content)
            content = content.replace(b"Months!", b"'By month'!")
            found[name] = content.replace(b'name="Months"', b'name="By month"')

    edit_parts(worked_on(), restructure)
    assert run("rebuild", "book.xlsx", "-o", "new")[0] == 0
    assert_sound(tmp_path / "new.xlsx")
    new, fresh = snapshot.of_file(tmp_path / "new.xlsx"), stored(xlsx.to_bytes(study(6)), tmp_path)
    assert "Months" not in new.sheets and len(new.sheets["By month"]) == len(fresh.sheets["Months"])
    assert new.sheets["Diagnosis"] == fresh.sheets["Diagnosis"]


def test_format_1_is_rebuilt_as_it_is_or_upgraded(run, plain_calc, worked_on, tmp_path):
    path = worked_on(format=1)
    status, said = run("rebuild", path, "-o", "same")
    assert status == 0 and "--upgrade" in said
    assert_results(tmp_path / "same.xlsx", study(6, 1), tmp_path, but=["D32"])
    assert run("rebuild", path, "--upgrade", "-o", "new")[0] == 0
    book = assert_sound(tmp_path / "new.xlsx")
    assert_results(tmp_path / "new.xlsx", study(6), tmp_path, but=["D32"])
    assert book["Windows"]["D32"].comment and "Workings (old)" in book
    assert_my_formulas_follow(plain_calc, tmp_path / "new.xlsx")


def test_an_upgraded_model_takes_links_along_and_works_with_the_button(run, calc, tmp_path):
    calc.open(shutil.copy(FIXTURES / "workbook-model-v1.xlsm", tmp_path))
    for row, link in enumerate(("=$Risk.C9", "=$Risk.C10", "=TotalRisk", "=$Risk.I19")):
        calc.formula("Data quality", row, 12, link)
    calc.save(tmp_path / "mine.xlsm")
    status, said = run("rebuild", "mine.xlsm", "--upgrade", "-o", "new")
    # The t5 VaR in C10 has no successor: the new sheet's VaR is another figure.
    assert status == 0 and "new: Data quality!M2 and Data quality!M4." in said, said
    assert_sound(tmp_path / "new.xlsm")
    calc.open(tmp_path / "new.xlsm")
    assert calc.get("xlrisk_format") == FORMAT
    old_var = calc.read("Data quality", 1, 12)[0]
    calc.set("ModelVarianceHalfLife", 10)
    assert calc.command("rebuild").startswith("Rebuilt")
    expected = [[calc.get("TotalRisk")], old_var, [calc.get("TotalRisk")]]
    assert calc.read("Data quality", 0, 12, 3, 1) == expected and calc.get("Status") == UP_TO_DATE


def test_a_setting_that_reads_a_result_puts_the_results_out_of_date(
    run, plain_calc, worked_on, tmp_path
):
    plain_calc.open(worked_on())
    plain_calc.formula("Start", *study(12).names["MonthsOut"][1:3], "=ROWS(RatesOut)-3")
    plain_calc.save(tmp_path / "loop.xlsx")
    assert run("rebuild", "loop.xlsx")[0] == 0
    plain_calc.open(tmp_path / "loop-rebuilt.xlsx")
    assert plain_calc.get("MonthsOut") == 10 and plain_calc.get("Status").startswith("Out of date")


@pytest.mark.parametrize(
    ("part", "old", "new", "message"),
    [
        ("sheet2", rb'(<c r="B3"[^>]*>)<v>[^<]*</v>', rb"\1<f>B2</f>", "Rates!B3 has not been"),
        ("sheet6", rb"<mergeCell ", rb'<mergeCell ref="C33:D33"/><mergeCell ', "Unmerge"),
    ],
)
def test_what_would_give_a_wrong_number_is_refused(
    run, worked_on, tmp_path, part, old, new, message
):
    def spoil(found):
        name = f"xl/worksheets/{part}.xml"
        found[name] = re.sub(old, new, found[name], count=1)

    edit_parts(worked_on(), spoil)
    status, said = run("rebuild", "book.xlsx")
    assert status == 1 and message in said and not (tmp_path / "book-rebuilt.xlsx").exists()
