"""Chart series that follow the size of the results."""

import re
from typing import Any, NamedTuple

from xlrisk.udfs.excel.workbook import Workbook, native

from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.patch import Patch

_RANGE = re.compile(r"(?:'(?:[^']|'')+'|[\w.]+)!\$[A-Z]+\$\d+(?::\$[A-Z]+\$\d+)?")


class Resizing(NamedTuple):
    series: Any
    before: str
    after: str


def plan(workbook: Workbook, patch: Patch) -> tuple[list[Resizing], list[str]]:
    """Also gives the charts beside results that cannot be read, as Excel's newer kinds cannot."""
    by_first_cell = {area[:3]: area for area in patch["chart_ranges"]}

    def resized(match: re.Match[str]) -> str:
        old = Area.parse(match.group())
        new = by_first_cell.get(old[:3]) if old else None
        return match.group() if new is None or new == old else new.reference

    changes, unread = [], []
    for name, sheet in workbook.sheets.items():
        for chart in sheet.charts:
            try:
                found = [(series, native(series, "Formula")) for series in chart.series]
            except Exception:
                if any(area.sheet == name for area in patch["clear"]):
                    unread.append(name)
                continue
            changes += [Resizing(series, text, _RANGE.sub(resized, text)) for series, text in found]
    return [change for change in changes if change.before != change.after], unread


def shows(series: Any, formula: str) -> bool:
    def areas(text: str) -> list[Area | None]:
        return list(map(Area.parse, _RANGE.findall(text)))

    return areas(native(series, "Formula")) == areas(formula)
