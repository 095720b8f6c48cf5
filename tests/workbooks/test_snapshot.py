import openpyxl
from openpyxl.styles import PatternFill

from xlrisk.sheet import CellError
from xlrisk.templates.kit import snapshot


def test_a_stray_formatted_cell_adds_nothing_and_an_error_is_not_text(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Date", "A", "B"], [], [1, "#N/A"]):
        book.active.append(row)
    for stray in ("XFD1", "A1048576", "XFD1048576"):
        book.active[stray].fill = PatternFill("solid", fgColor="FFFF00")
    book.save(tmp_path / "book.xlsx")
    assert snapshot.of_file(tmp_path / "book.xlsx").rows("Sheet") == [
        ["Date", "A", "B"],
        [None, None, None],
        [1, CellError("#N/A"), None],
    ]
