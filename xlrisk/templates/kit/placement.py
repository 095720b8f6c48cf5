"""Where a described workbook's results lie in the user's copy.

Their hidden names follow a renamed sheet and inserted rows, so the results are written there.
"""

import re
from collections.abc import Collection

from xlrisk.errors import InputError
from xlrisk.templates.kit import layout, references
from xlrisk.templates.kit.areas import Area, sheet_prefix
from xlrisk.templates.kit.book import STALE, Book, Sheet
from xlrisk.templates.kit.snapshot import Snapshot

_TITLE_ROWS = 10  # the user may have inserted some above it


class Placement:
    def __init__(self, book: Book, current: Snapshot, renewed: Collection[str] = ()) -> None:
        """The `renewed` sheets are taken to be exactly as the book describes them."""
        self.layouts = layout.recorded(current)
        self.old: dict[str, Area] = {}  # each result's present extent
        self.damage: dict[str, InputError] = {}  # by sheet: why it cannot be rebuilt in place
        self._described = {name: book.names[name] for name in book.results}
        self._sheets: dict[str, str] = {}
        for name, new in self._described.items():
            old = current.area(name)
            if new.sheet in renewed:
                continue
            if old is None:
                self._refuse(new.sheet, "were deleted")
            elif self._sheets.setdefault(new.sheet, old.sheet) != old.sheet:
                self._refuse(new.sheet, "were moved to another sheet")
            elif name in self.layouts and self.layouts[name].shape != old[3:]:
                self._refuse(new.sheet, f"changed size at {old.cells.replace('$', '')}")
            else:
                self.old[name] = old
        # A name that came after the workbook's format may be one that the user had already taken.
        self.taken = {
            name: area
            for name, area in book.names.items()
            if self.result_at(area) in self.old and self._is_users(current.area(name))
        }
        self._unmoved = not self.taken and all(
            old[:3] == self._described[name][:3] for name, old in self.old.items()
        )

    def sheet(self, described: str) -> str:
        return self._sheets.get(described, described)

    def result_at(self, area: Area) -> str | None:
        return next((name for name, whole in self._described.items() if whole.starts(area)), None)

    def area(self, described: Area) -> Area:
        name = None if self._unmoved else self.result_at(described)
        if name not in self.old:
            return described._replace(sheet=self.sheet(described.sheet))
        old, new = self.old[name], self._described[name]
        top, left = described.top + old.top - new.top, described.left + old.left - new.left
        return Area(old.sheet, top, left, described.rows, described.columns)

    def formula(self, text: str, sheet: str) -> str:
        """One of the book's formulas on that sheet, with its references placed."""

        def placed(token: re.Match[str]) -> str:
            if token["name"] in self.taken:
                return self.area(self.taken[token["name"]]).reference
            if not token["cells"]:
                return token[0]
            now = self.area(references.area_of(token["cells"], references.sheet_of(token) or sheet))
            prefix = sheet_prefix(now.sheet) if token["sheet"] else ""
            return prefix + references.moved(token["cells"], now)

        return text if self._unmoved else references.rewritten(text, placed)

    def title(self, sheet: Sheet, current: Snapshot) -> Area | None:
        """The cell of a sheet's title, unless the user has retitled it."""
        name = self.sheet(sheet.name)
        for row, line in enumerate(current.sheets.get(name, [])[:_TITLE_ROWS]):
            for column, cell in enumerate(line):
                if isinstance(cell, str) and cell.removeprefix(STALE) == sheet.title_text:
                    return Area(name, row, column)
        return None

    def _is_users(self, named: Area | None) -> bool:
        return named is not None and not any(old.starts(named) for old in self.old.values())

    def _refuse(self, sheet: str, what: str) -> None:
        self.damage[sheet] = InputError(
            f'Results on the sheet "{self.sheet(sheet)}" {what}: cells, rows or columns were added '
            'or deleted. Undo that, or save and run "xlrisk rebuild", which renews the sheet and '
            "keeps yours beside it."
        )
