"""A small patch, so that each obstacle and a failure at every single write can be tried."""

from dataclasses import asdict
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.excel import Dispatch, Excel, Writes, load_xlwings
from support.excel_books import assert_unchanged
from xlrisk.udfs.excel import regions, writing
from xlrisk.udfs.excel.workbook import Workbook

from xlrisk import InputError
from xlrisk.sheet import CellError
from xlrisk.templates.kit import look
from xlrisk.templates.kit.areas import Area


def at(address, sheet="Sheet1"):
    return Area.parse(f"{sheet}!{address}")


def patch_of(rows, columns, old=None):
    """Numbers, formulas and an array under a heading, and a status."""
    whole = Area("Sheet1", 1, 1, rows + 1, columns + 2)
    numbers = Area("Sheet1", 2, 1, rows)
    array = Area("Sheet1", 2, 3, rows, columns)
    heading = whole._replace(rows=1)
    status = at("A1", "xlrisk")
    return {
        "clear": [old or whole, status],
        "names": {
            "xlrisk_results_table": whole,
            "xlrisk_results_status": status,
            f"xlrisk_{rows}": numbers,
        },
        "values": [
            (heading, [["=1+1", "007", *["x"] * columns]]),
            (numbers, [[rows + row / 3] for row in range(rows)]),
            (status, [[float(rows)]]),
        ],
        "formulas": [(numbers._replace(left=2), [f"=B{row + 3}*2" for row in range(rows)])],
        "arrays": [(array, f"={numbers.cells}*10")],
        "unstyle": [old or whole],
        "resized": [whole],
        "styles": [(heading, asdict(look.HEADER)), (numbers, asdict(look.PERCENT.but(indent=1)))],
        "chart_ranges": [],
        "our_fills": list(look.FILLS),
        "our_colours": list(look.TEXT_COLOURS),
        "font": "Aptos Narrow",
    }


def workbook_of(excel):
    xw = load_xlwings()
    return Workbook(xw.Book(impl=xw._xlwindows.Book(excel.api.ActiveWorkbook)))


def apply(excel, rows, columns, writes=None):
    old = excel.state()["names"].get("xlrisk_results_table")
    patch = patch_of(rows, columns, old and Area.parse(old))
    with mock.patch.object(Dispatch, "writes", writes or Writes()):
        return writing.apply(workbook_of(excel), patch)


def built():
    """With results in B2:E5. The next ones, in B2:D7, are longer and narrower."""
    excel = Excel()
    excel.add_sheet("xlrisk")
    excel.group("Sheet1")
    apply(excel, 3, 2)
    return excel


def filtered():
    excel = built()
    excel.filter("Sheet1!B2:E5", 1, "<3.2")
    excel["Sheet1!B3"].Interior.Color = 0x00FFFF
    return excel


def results(excel):
    return {key: value for key, value in excel.values().items() if key[1] > 1 or key[0] == "xlrisk"}


NEW = {("xlrisk", 0, 0): 5.0} | {
    ("Sheet1", row + 2, column): (5 + row / 3) * times
    for row in range(5)
    for column, times in ((1, 1), (2, 2), (3, 10))
}


@pytest.mark.parametrize("how", ["error", "silence", "death"])
def test_a_failure_at_any_write_is_undone_or_owned_up_to(how):
    counted, outcomes = Writes(), set()
    apply(filtered(), 5, 1, counted)
    assert {"Value", "Formula", "FormulaArray", "Hidden", "Add", "ApplyFilter"} <= set(counted.made)
    excel = None
    for number in range(len(counted.made)):
        excel = excel or filtered()
        before, values = excel.state(), results(excel)
        try:
            notes = apply(excel, 5, 1, Writes(number, how))
        except InputError:
            assert_unchanged(excel, before)
            outcomes.add("undone")
            continue
        except writing.ChangedError as error:
            assert how == "death"
            excel.api.Calculate()
            if "as they were" in str(error) or ("xlrisk", 0, 0) in results(excel):
                assert results(excel) in (values, NEW)  # a status vouches for whole results
            notes = apply(excel, 5, 1)
            outcomes.add("mended")
        excel.api.Calculate()
        assert results(excel) == NEW and (how == "death" or not notes)
        excel = None
    assert ("mended" if how == "death" else "undone") in outcomes


def test_what_the_user_typed_over_results_returns_after_a_failure():
    excel = built()
    excel["Sheet1!D3:E5"].ClearContents()
    excel["Sheet1!D3"].Formula2 = "=B3:B4+1"
    excel["Sheet1!E3"].FormulaArray = excel["Sheet1!E5"].FormulaArray = "=SUM(B3:B5*2)"
    excel["Sheet1!B5"].Value = CellError("#N/A")
    excel["Sheet1!C3"].NumberFormat = "@"
    before, values = excel.state(), excel.values()
    with (
        mock.patch.object(writing._Change, "_set_series", side_effect=[OSError("busy"), None]),
        pytest.raises(InputError, match="busy"),
    ):
        apply(excel, 5, 1)
    assert_unchanged(excel, before)
    assert excel.values() == values


def set_formula(place, formula, kind="Formula"):
    return lambda excel: setattr(excel[f"Sheet1!{place}"], kind, formula)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda excel: excel["Sheet1!B6:C6"].Merge(), "B6:C6 are merged"),
        (lambda excel: excel["Sheet1!D7:F8"].Merge(), "D7:F8 are merged"),
        (lambda excel: excel.add_table("Sheet1!B2:C5"), "Table1.*Convert to Range"),
        (lambda excel: excel.add_table("Sheet1!A2:A5"), "Table1.*Convert to Range"),
        (lambda excel: excel["Sheet1!A1"].Worksheet.Protect(), "is protected"),
        (set_formula("B7", '=""'), "overwrite the formula in .*!B7"),
        (set_formula("A7:B7", '=""', "FormulaArray"), "A7:B7 lies partly"),
    ],
)
def test_an_obstacle_is_named_before_anything_is_written(act, message):
    excel, writes = built(), Writes()
    act(excel)
    with pytest.raises(InputError, match=message):
        apply(excel, 5, 1, writes)
    assert not writes.made


def test_merged_cells_and_a_filtered_table_elsewhere_do_no_harm():
    excel = built()
    excel["Sheet1!G1:H1"].Merge()
    excel.add_table("Sheet1!G2:H8", hiding=(4, 6))
    assert apply(excel, 5, 1) == []
    assert results(excel) == NEW and excel.state()["hidden"]["Sheet1"] == ({4, 6}, set())


def test_a_filter_whose_rows_will_not_show_is_refused():
    excel, writes = filtered(), Writes()
    writes.admits = lambda name: name != "Hidden"
    before = excel.state()
    with pytest.raises(InputError, match='filter on "Sheet1". Clear it'):
        apply(excel, 5, 1, writes)
    assert_unchanged(excel, before)


def test_a_sort_is_undone_aloud():
    excel = built()
    sort = excel["Sheet1!A1"].Worksheet.Sort
    sort.SortFields.Add(excel["Sheet1!B3:B5"], Order=2)
    sort.SetRange(excel["Sheet1!B3:B5"])
    sort.Apply()
    (note,) = apply(excel, 5, 1)
    assert "not as you sorted" in note and results(excel) == NEW


def test_a_sheet_is_read_up_to_its_last_content_also_in_filtered_rows():
    excel = filtered()
    excel["Sheet1!XFD1048576"].Interior.Color = 0x00FFFF
    assert 5 in excel.state()["hidden"]["Sheet1"][0]
    assert workbook_of(excel).filled("Sheet1") == at("A1:E5")


AREAS = st.builds(Area, st.just("S"), *[st.integers(0, 6)] * 2, *[st.integers(1, 6)] * 2)


def cells_of(areas):
    return [
        (row, column)
        for area in areas
        for row in range(area.top, area.bottom + 1)
        for column in range(area.left, area.right + 1)
    ]


@given(st.lists(AREAS, max_size=4), st.lists(AREAS, max_size=4), AREAS)
def test_rectangles_agree_with_sets_of_cells(areas, holes, window):
    left = cells_of(regions.without(regions.disjoint(areas), holes))
    assert sorted(left) == sorted(set(cells_of(areas)) - set(cells_of(holes)))

    def read(area):
        found = {cell in left for cell in cells_of([area])}
        return found.pop() if len(found) == 1 else regions.MIXED

    parts = list(regions.uniform_parts(window, read))
    assert sorted(cells_of(area for area, _ in parts)) == cells_of([window])
    assert all(read(area) is value for area, value in parts)

    blocks = regions.disjoint(areas)

    def meeting(area):
        return [block for block in blocks if set(cells_of([block])) & set(cells_of([area]))]

    found = regions.blocks_in([window], lambda a: bool(meeting(a)), lambda a: meeting(a)[0])
    assert sorted(found) == sorted(meeting(window))
