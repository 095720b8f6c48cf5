"""Workbooks of an older format, and users' links, names and cells among the results."""

import shutil
from dataclasses import replace

import pytest
from support import ROOT
from support.markets import market

from xlrisk import InputError
from xlrisk.errors import collect_warnings
from xlrisk.templates import commands, registry
from xlrisk.templates.editing import rebuilding
from xlrisk.templates.editing.workbook import Workbook
from xlrisk.templates.kit import snapshot, stamp, xlsx
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import FORMAT
from xlrisk.templates.kit.form import UP_TO_DATE, Form, Paste, Setting, frame_rows, paste_sheet
from xlrisk.templates.kit.patch import make_patch

FIXTURES = ROOT / "tests" / "fixtures"
OLD, NEW = Setting("Older", "Older", default=2), Setting("Newer", "Newer", default=3, since=2)
FORM = Form("test", [OLD, NEW], [Paste("Data", ["A"]), Paste("Funds", ["Fund"], since=2)])


def toy(filled):
    book = filled.new_book("Toy")
    start, later = book.sheet("Start", (12,)), book.sheet("Later", (12,), since=2)
    later.title("Later", "")
    for paste in FORM.pastes:
        paste_sheet(book, paste, filled)
    older, newer = (s.place(start, s.since, filled.settings[s.name], 2, 1) for s in FORM.settings)
    with later.results("later"):
        double = later.put(4, 1, 2 * newer, name="Double")
    with start.results("sums"):
        product = start.put(4 + book.format, 1, older * newer, name="Product")
        start.put(4 + book.format, 3, [1, 2])
        start.put(5 + book.format, 1, product + double)
    start.put(0, 0, FORM.stamp(book, filled), name="Status")
    return stamp.finish(book)


def saved(book, tmp_path):
    (tmp_path / "book.xlsx").write_bytes(xlsx.to_bytes(book))
    return snapshot.of_file(tmp_path / "book.xlsx")


def with_cell(book, sheet, row, column, value):
    rows = [[*line, *[None] * 9] for line in book.sheets[sheet]]
    rows[row][column] = value
    return replace(book, sheets=book.sheets | {sheet: rows})


def test_an_old_workbook_gets_defaults_and_its_users_names_and_sheets_are_not_ours(tmp_path):
    old = saved(toy(replace(FORM.filled({"Older": 5}, {}), format=1)), tmp_path)
    assert list(old.sheets) == ["Start", "Data", "xlrisk"] and not old.area("Newer")
    mine = Area("Funds", 0, 0)
    old = replace(
        old,
        sheets=old.sheets | {"Funds": [[99], [98]]},
        names=old.names | {"Newer": mine, "Product": mine},
    )
    filled = FORM.read(old)
    assert filled.settings == {"Older": 5, "Newer": 3} and filled.sheets["Funds"] == [["Fund"]]
    patch = make_patch(toy(filled), old)
    assert (Area("Start", 5, 1), ["=Older*3"]) in patch["formulas"]
    assert (Area("Start", 6, 1), [[21]]) in patch["values"]  # its formula reads the absent sheet
    assert not patch["names"] and {area.sheet for area in patch["clear"]} == {"Start", "xlrisk"}


def test_an_upgrade_adds_the_new_settings_and_sheets_beside_the_users_own(tmp_path):
    filled = replace(FORM.filled({"Older": 5}, {}), format=1)
    own, with_mine = toy(filled), toy(filled)
    with_mine.sheet("Funds", (12,)).put(0, 0, "mine")
    old, workbook = saved(with_mine, tmp_path), Workbook(xlsx.to_bytes(with_mine))
    with collect_warnings() as notes:
        rebuilding.rebuild(workbook, old, own, toy(replace(filled, format=2)))
    new = snapshot.of_bytes(workbook.to_bytes(), tmp_path)
    assert 'now "Funds (yours)"' in notes[0] and new.sheets["Funds (yours)"] == [["mine"]]
    upgraded = FORM.read(new)
    assert (upgraded.format, upgraded.settings) == (2, {"Older": 5, "Newer": 3})
    assert upgraded.sheets["Funds"] == [["Fund"]] and new.value("Double") == 6


def test_a_deleted_setting_or_sheet_is_noticed_in_the_format_that_has_it(tmp_path):
    new = saved(toy(FORM.filled({}, {})), tmp_path)
    with pytest.raises(InputError, match="Newer is missing"):
        FORM.read(replace(new, names={k: a for k, a in new.names.items() if k != "Newer"}))
    with pytest.raises(InputError, match='no sheet "Funds"'):
        FORM.read(replace(new, sheets={k: r for k, r in new.sheets.items() if k != "Funds"}))


def test_a_note_between_results_stays_and_unchanged_styles_are_left_alone(tmp_path):
    book = toy(FORM.filled({}, {}))
    patch = make_patch(book, with_cell(saved(book, tmp_path), "Start", 6, 2, "my note"))
    touched = [*patch["clear"], *patch["resized"], *(area for area, _ in patch["values"])]
    assert Area("Start", 6, 1) in touched
    assert not any(area.starts(Area("Start", 6, 2)) for area in touched)
    assert not [area for area, _ in patch["styles"] if area.sheet != "xlrisk"]


@pytest.mark.parametrize("name", ["currency", "model", "validation"])
def test_the_button_leaves_format_1s_figures_in_their_cells(calc, tmp_path, name):
    calc.open(shutil.copy(FIXTURES / f"workbook-{name}-v1.xlsm", tmp_path))
    before = snapshot.of_file(FIXTURES / f"workbook-{name}-v1.xlsm").sheets
    said = calc.command("rebuild")
    assert said.startswith("Rebuilt")
    after = calc.everything()
    assert list(after) == list(before) and calc.get("Status") == UP_TO_DATE
    # Today's model has other factors than that file's, so there only the headings compare.
    compared = ("Group", "Factor", "Asset", "Risk", "Step", "Setting")
    for sheet in set(before) - {"xlrisk"}:
        for row, line in enumerate(before[sheet]):
            for column, value in enumerate(line):
                if value in compared:
                    assert after[sheet][row][column] == value
                elif type(value) is float and name != "model":
                    assert after[sheet][row][column] == pytest.approx(value, rel=1e-6, abs=1e-9)
    calc.set("DateOrder", "dmy")
    sheet = {"currency": "Result", "model": "Risk", "validation": "Tests"}[name]
    assert calc.read(sheet, 1, 1)[0][0].startswith("Out of date")


def test_the_button_follows_inserted_rows(calc, tmp_path):
    calc.open(shutil.copy(FIXTURES / f"workbook-currency-v{FORMAT}.xlsm", tmp_path))
    calc.set("MonthsOut", 6)
    assert calc.command("rebuild").startswith("Rebuilt")
    expected = calc.everything()
    calc.open(shutil.copy(FIXTURES / f"workbook-currency-v{FORMAT}.xlsm", tmp_path / "b.xlsm"))
    calc.set("MonthsOut", 6)
    inserted = {"Windows": 20, "Returns out": 3, "Months": 3, "Start": 3}
    for sheet, row in inserted.items():
        calc.insert_row(sheet, row)
    assert calc.command("rebuild").startswith("Rebuilt")
    found = calc.everything()
    for sheet, row in inserted.items():
        del found[sheet][row]
    assert found == expected


def texts_and_names(book, sheets):
    texts = {
        (sheet.name, block.area.top + row, block.area.left + column): cell
        for sheet in book.sheets
        if sheet.name in sheets
        for block in sheet.blocks
        for row, line in enumerate(block.rows)
        for column, cell in enumerate(line)
        if isinstance(cell, str) and cell != "n/a" and not block.formula
    }
    return texts, {name: area[:3] for name, area in book.names.items()}


def test_no_figure_of_the_risk_report_moves_with_the_data():
    template, simulated = registry.find("model"), market(24, 150)
    prices = {"Prices": frame_rows(simulated.prices)}
    holdings = [[name, 1 / 24 + (-1) ** n / 99, 1 / 24] for n, name in enumerate(simulated.prices)]
    more = {
        "Assets": frame_rows(simulated.assets, "Asset"),
        "Holdings": [["Asset", "Weight", "Benchmark"], *holdings],
        "Shocks": [["Factor", "Return"], ["market", -0.1]],
    }
    small, large = (template.build(template.form.filled({}, s)) for s in (prices, prices | more))
    assert texts_and_names(small, {"Risk"}) == texts_and_names(large, {"Risk"})
    assert {"TotalRisk", "TrackingError", "StressActiveReturn"} <= small.figures
    (details,) = (sheet for sheet in large.sheets if sheet.name == "Details")
    assert not any(block.rows[-1][0] == "Total" for block in details.blocks)
    absent = {block.area: block.rows for block in small.results["xlrisk_results_risk"]}
    assert absent[small.names["TrackingError"]] == [["n/a"]]


def test_no_table_of_the_currency_study_moves_and_format_1_says_when_one_does():
    old = snapshot.of_file(FIXTURES / "workbook-currency-v1.xlsm")
    template = registry.find("currency")
    filled = replace(template.form.read(old), format=FORMAT)
    short, long = (template.build(filled.but(MonthsOut=months)) for months in (6, 12))
    assert texts_and_names(short, ())[1] == texts_and_names(long, ())[1]
    edited = with_cell(old, *old.area("MonthsOut")[:3], 6)
    assert "Rows have moved on Workings" in commands.rebuild(edited, print)["message"]


def test_format_1_has_no_record_yet_a_note_is_not_taken_for_a_result_nor_the_reverse():
    old = snapshot.of_file(FIXTURES / "workbook-currency-v1.xlsm")
    gap = Area("Months", 8, 3)  # above the first rolling volatility
    noted = with_cell(old, *gap[:3], "my note")
    assert not any(a.starts(gap) for a in commands.rebuild(noted, print)["clear"])
    with pytest.raises(InputError, match="Months!D9 are changing size"):
        commands.rebuild(with_cell(noted, *old.area("MonthsOut")[:3], 6), print)

    # A month passes from one sample to the other, so the tables keep their extent.
    months_in, months_out = (old.area(name).rows - 2 for name in ("RatesIn", "RatesOut"))
    shifted = with_cell(old, *old.area("MonthsIn")[:3], months_in + 1)
    shifted = with_cell(shifted, *old.area("MonthsOut")[:3], months_out - 1)
    assert old.area("xlrisk_results_months") in commands.rebuild(shifted, print)["clear"]
