"""The files in workbooks/. `xlrisk demo workbooks --force` writes them."""

import datetime as dt
import io
import re
import zipfile
from itertools import combinations

import pytest
from python_calamine import CalamineWorkbook
from support import ROOT, shipped

from xlrisk.sheet.catalogue import FUNCTIONS
from xlrisk.storage import handles, store
from xlrisk.templates import registry, tour
from xlrisk.templates.kit import xlsx
from xlrisk.templates.kit.book import RESULTS_PREFIX, plain_cell

FILES = sorted(path.name for path in (ROOT / "workbooks").glob("*.xls[xm]"))
TOUR = "function-tour.xlsx"
each_file = pytest.mark.parametrize("name", FILES)


@pytest.fixture(scope="module")
def books():
    return {name: make() for name, make in registry.sample_makers().items()}


def as_stored(value):
    if value == dt.time(0):  # a 0 in a date format
        return 0.0
    return plain_cell(value)


def cells(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        (name, row, column): as_stored(value)
        for name in book.sheet_names
        for row, line in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
        for column, value in enumerate(line)
        if value != ""
    }


def formulas(content):
    pattern = re.compile(r'<c r="(\w+)"[^>]*><f\b[^>]*>([^<]+)')
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        return {
            (part, cell): text
            for part in book.namelist()
            if "worksheets/sheet" in part
            for cell, text in pattern.findall(book.read(part).decode())
        }


def differences(ours, theirs, tolerance):
    def same(a, b):
        if isinstance(a, float | bool) and isinstance(b, float | bool):
            return abs(a - b) <= tolerance * max(abs(a), 1e-3)
        return a == b

    return [
        (k, ours.get(k), theirs.get(k))
        for k in ours | theirs
        if not same(ours.get(k), theirs.get(k))
    ][:5]


def calls(path):
    called = re.findall(r"[\w.]+(?=\()", " ".join(formulas(path.read_bytes()).values()))
    return sorted(name for name in called if name.upper().rpartition(".")[2] in FUNCTIONS)


def test_demo_writes_the_workbooks_and_keeps_an_edited_one(books, run, tmp_path, monkeypatch):
    # They are slow to build and to write, so a small one stands in for all but the first.
    first, *others = books
    makers = {first: lambda: books[first]} | dict.fromkeys(
        others, lambda: books["risk-report.xlsx"]
    )
    monkeypatch.setattr(registry, "sample_makers", lambda: makers)
    status, said = run("demo", "out")
    assert status == 0 and "15.8 times" in said and "[2/11] currency" in said
    assert {p.name for p in (tmp_path / "out").glob("*.xls*")} == {
        p.name for p in ROOT.glob("workbooks/*.xls*")
    }
    assert (tmp_path / "out/exports/positions.csv").is_file() and "xlrisk report out" in said
    makers = {name: makers[name] for name in (TOUR, "risk-report.xlsx")}
    (tmp_path / "out" / "function-tour.xlsx").write_text("my work")
    status, said = run("demo", "out")
    assert status == 1 and "--force" in said
    assert (tmp_path / "out" / "function-tour.xlsx").read_text() == "my work"


def test_every_book_is_shipped_and_every_function_is_toured(books, tmp_path):
    assert sorted(books) == FILES
    (tmp_path / TOUR).write_bytes(xlsx.to_bytes(books[TOUR]))
    assert set(calls(tmp_path / TOUR)) == set(FUNCTIONS)


@pytest.mark.parametrize("name", ["factor-model.xlsm", "global-model.xlsm"])
def test_the_samples_models_ship_with_the_package(books, name):
    """`python scripts/write_sample_models.py` adds them."""
    (history,) = books[name].results["xlrisk_results_history"]
    stems = [handles.parse(handle).stem for *_, handle in history.rows[1:]]
    assert stems and all((store.SAMPLES / f"{stem}.xlrisk").is_file() for stem in stems)


@each_file
def test_is_current(books, name):
    # The shipped tour may lack the newest functions, but what it has must be right.
    book = tour.build(calls(ROOT / "workbooks" / name)) if name == TOUR else books[name]
    fresh, stored = xlsx.to_bytes(book), (ROOT / "workbooks" / name).read_bytes()
    for read in (cells, formulas):
        assert not differences(read(fresh), read(stored), 1e-7)


@each_file
def test_nothing_lies_on_top_of_anything_else(books, name):
    for sheet in books[name].sheets:
        areas = [block.styles[0][0] for block in sheet.blocks] + [area for area, _ in sheet.charts]
        for a, b in combinations(areas, 2):
            assert a.bottom < b.top or b.bottom < a.top or a.right < b.left or b.right < a.left, (
                a,
                b,
            )


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith("xlsm")])
def test_rebuild_clears_nothing_that_it_does_not_write(books, name):
    cleared = [area for key, area in books[name].names.items() if key.startswith(RESULTS_PREFIX)]
    for block in (block for sheet in books[name].sheets for block in sheet.blocks):
        inside = any(
            a.sheet == block.area.sheet and a.holds(block.area.top, block.area.left)
            for a in cleared
        )
        assert inside == block.rebuilt, block.area


@each_file
def test_recalculates_in_calc_to_its_cached_values(calc, tmp_path, name):
    path = shipped(name, tmp_path)
    if name == TOUR:
        path.write_bytes(xlsx.to_bytes(tour.build()))
    calc.open(path)
    calc.recalculate()
    computed = {
        (sheet, row, column): value
        for sheet, rows in calc.everything().items()
        for row, line in enumerate(rows)
        for column, value in enumerate(line)
        if value != ""
    }
    assert not [place for place, value in computed.items() if value is None]
    assert not differences(cells(path.read_bytes()), computed, 1e-7)

    saved = tmp_path / f"saved{path.suffix}"
    calc.save(saved)
    assert calls(saved) == calls(path)


@pytest.mark.parametrize("name", [name for name in FILES if "macro-free" in name])
def test_the_macro_free_edition_needs_nothing(name):
    path = ROOT / "workbooks" / name
    assert not calls(path) and "xl/vbaProject.bin" not in zipfile.ZipFile(path).namelist()
