"""Weights with a row a date and a column an asset, as the rows of a statement."""

from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.dates import is_date_heading
from xlrisk.inputs.cells.grid import Rows, is_blank
from xlrisk.inputs.cells.numbers import as_number
from xlrisk.inputs.files.sheets import Sheet


def as_long(sheet: Sheet) -> Sheet:
    """Any other sheet comes back as it is."""
    if not sheet.rows or not len(sheet.rows[0]) or not is_date_heading(sheet.rows[0][0]):
        return sheet
    heading, *body = (row for row in sheet.rows if not all(map(is_blank, row)))
    names = {at: name for at, name in enumerate(heading) if at and not is_blank(name)}
    has_names = any(not is_blank(c) and as_number(c) is None for row in body for c in row[1:])
    headings = sum(bool(vocabulary.role(name, "positions")) for name in names.values())
    if len(names) < 2 or has_names or headings > len(names) / 2:
        return sheet
    lines = (
        [row[0], name, row[at] if at < len(row) else None]
        for row in body
        for at, name in names.items()
    )
    rows: Rows = [["Date", "Asset", "Weight"], *lines]
    return Sheet(sheet.name, rows, sheet.title, sheet.point_in_doubt, sheet.is_text)
