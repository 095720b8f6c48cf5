"""The Risk sheet's tables. Each figure has a cell of its own, whatever the model and the holdings.

xlrisk's functions give only the groups that a model has, so their results lie on the Workings
sheet, and the report refers to them there.
"""

from collections.abc import Iterator, Mapping
from itertools import groupby

from xlrisk.model.factors import GROUPS
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.formulas import Cells, Formula

NOT_THERE = "n/a"
_ROWS = (*GROUPS, "Specific", "Total")
_PERCENT, _SHARE = look.number('0.00%;-0.00%;"–"'), look.number('0.0%;-0.0%;"–"')
_TRUST_ROWS = ("Forecast", "Selection bias", "Corrected risk", "Interval, low", "Interval, high")
_RIGHT = look.HEADER.but(align="right", wrap=False)


class Sources:
    """Functions' results, side by side on the Workings sheet."""

    def __init__(self, sheet: Sheet, left: int) -> None:
        self._sheet, self._left = sheet, left

    def add(self, title: str, formula: Formula | None, columns: int) -> Cells | None:
        left, self._left = self._left, self._left + columns + 1
        self._sheet.put(6, left, title, look.CODE)
        if formula is None:
            return None
        cells = self._sheet.put(7, left, formula, look.PERCENT)
        self._sheet.restyle(cells[:, 0], look.TEXT)
        return cells


def write_groups(
    sheet: Sheet, row: int, left: int, columns: Mapping[str, tuple[Cells | None, int]]
) -> list[Cells]:
    """Each column is a table of groups and the place of the figure in it. A group that the model
    lacks counts 0; a table that is not there reads n/a."""
    sheet.put(row, left, "Group", look.HEADER.but(wrap=False))
    labels = sheet.put(row + 1, left, _ROWS)
    sheet.restyle(labels[-1], look.TEXT.but(bold=True))
    written = []
    for column, (heading, (source, place)) in enumerate(columns.items(), left + 1):
        style = _SHARE if heading == "Share" else _PERCENT
        sheet.put(row, column, heading, _RIGHT)
        parts, at = [], row + 1
        for run in _runs(source, place):
            parts.append(sheet.put(at, column, run, style))
            at += parts[-1].area.rows
        sheet.restyle(parts[-1][-1], style.but(bold=True))
        whole = parts[0].area.around(parts[-1].area)
        written.append(Cells.at(whole, [line for part in parts for line in part.rows]))
    return written


def write_trust(
    sheet: Sheet, row: int, left: int, columns: Mapping[str, Cells | None]
) -> list[Cells]:
    sheet.put(row, left, "A year", look.HEADER.but(wrap=False))
    sheet.put(row + 1, left, _TRUST_ROWS)
    if first := next(iter(columns.values())):
        notes = first[:, 2].rows
        sheet.put(row + 1, left + len(columns) + 1, notes, look.HINT.but(size=8, indent=1))
    written = []
    for column, (heading, source) in enumerate(columns.items(), left + 1):
        content = [NOT_THERE] * len(_TRUST_ROWS) if source is None else source[:, 1].each()
        sheet.put(row, column, heading, _RIGHT)
        written.append(sheet.put(row + 1, column, content, look.PERCENT))
        sheet.restyle(written[-1][1], look.number('0.00"×"'))
    return written


def _runs(source: Cells | None, place: int) -> Iterator[object]:
    """Plain references, since the groups change only with a Rebuild. A lookup by SUMPRODUCT can
    read 0 in Calc while the source is being recalculated."""
    if source is None:
        yield [NOT_THERE] * len(_ROWS)
        return
    names = [line[0] for line in source.rows]
    for present, run in groupby(_ROWS, names.__contains__):
        labels = list(run)
        if present:
            yield source[names.index(labels[0]) : names.index(labels[-1]) + 1, place].each()
        else:
            yield [0] * len(labels)
