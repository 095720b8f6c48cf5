"""Every printed page of every shipped workbook, as Calc prints it."""

import pytest
from support import ROOT, pages, shipped

from xlrisk.templates.kit import look, xlsx
from xlrisk.templates.kit.book import Book

FILES = sorted(path.name for path in (ROOT / "workbooks").glob("*.xls[xm]"))
MOST_PAGES = {"currency": 8, "factor": 12, "global": 12, "risk": 4}


def test_a_small_an_empty_and_a_cramped_page_are_caught(calc, tmp_path):
    book = Book("Faults")
    for name, widths, rows, options in [
        ("Fine", (2, 20), 30, {}),
        ("Small", (2, 40), 60, {}),
        ("Unprinted", (2, 20), 30, {"prints": False, "repeated_row": 1}),
        ("Empty", (2, 20), 3, {}),
        ("Cramped", (2, 3), 30, {}),
    ]:
        book.sheet(name, widths, **options).put(1, 1, [[123456] * 4] * rows, look.WHOLE)
    (path := tmp_path / "faults.xlsx").write_bytes(xlsx.to_bytes(book))
    fine, small, empty, cramped = pages.printed(calc, path)
    assert fine.scale == 1 and not fine.faults
    assert small.scale == pytest.approx(0.58, abs=0.04)  # 97 of its 164 widths fit across
    for page, fault in (small, "printed at"), (empty, "full"), (cramped, "###"):
        assert [fault in each for each in page.faults] == [True]


@pytest.mark.parametrize("name", FILES)
def test_every_page_is_fit_to_send(calc, tmp_path, name):
    printed = pages.printed(calc, shipped(name, tmp_path))
    assert not pages.faults(printed)
    assert len(printed) <= MOST_PAGES.get(name.split("-")[0], len(printed))
