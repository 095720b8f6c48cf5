"""The user's view and Excel's settings: set aside while Rebuild writes, and then put back."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial, reduce
from typing import Any

from xlrisk.udfs.excel import regions
from xlrisk.udfs.excel.workbook import ON_MAC, Workbook, area_of, native, set_native

from xlrisk.errors import InputError
from xlrisk.templates.kit.areas import Area

_WHILE_WRITING = {
    "calculation": ("manual", "Calculation is still manual."),
    "screen_updating": (False, "Excel has stopped drawing. Save, and restart it."),
    "enable_events": (False, "Excel's events are still off. Save, and restart it."),
}


class View:
    def __init__(self, workbook: Workbook, extent: list[Area]) -> None:
        self._workbook, self._extent = workbook, extent
        self._group: list[Any] = []  # the active sheet first
        # From A1, so that some cell shows: Excel calls it an error to find none.
        self._boxes = [
            reduce(
                Area.around, (area for area in extent if area.sheet == name), Area(name, 0, 0, 2)
            )
            for name in sorted({area.sheet for area in extent})
        ]
        self._owed: list[tuple[Callable[[], object], str]] = []

    def set_aside(self) -> None:
        app = self._workbook.app
        for name, (value, complaint) in _WHILE_WRITING.items():
            self._owed.append((partial(setattr, app, name, getattr(app, name)), complaint))
            setattr(app, name, value)
        self._ungroup()
        for box in self._boxes:
            self._reveal(box)

    def put_back(self, with_new_results: bool) -> list[str]:
        """Gives what could not be done, in words."""
        steps = [*reversed(self._owed), (self._workbook.app.calculate, "Press F9 to calculate.")]
        for box in self._boxes if with_new_results else ():
            complaint = f'The filter on "{box.sheet}" is as it was. Choose Data > Reapply.'
            steps.append((partial(self._filter_again, box.sheet), complaint))
        if self._group:
            steps.append((self._regroup, "The sheets are no longer grouped."))
        return list(dict.fromkeys(complaint for step, complaint in steps if not succeeds(step)))

    def sorted_sheets(self) -> list[str]:
        """Those on which the user's last sort took in results."""
        found = set()
        for box in () if ON_MAC else self._boxes:
            sheet = self._workbook.sheets[box.sheet]
            for owner in (sheet.api, sheet.api.AutoFilter):
                with suppress(Exception):  # there may be no filter, or no sort
                    sort = owner.Sort
                    cells = area_of(box.sheet, sheet.range(sort.Rng.Address))
                    if sort.SortFields.Count and any(cells.meets(a) for a in self._extent):
                        found.add(box.sheet)
        return sorted(found)

    def _ungroup(self) -> None:
        """Excel bars filters and arrays in a group, and repeats some edits on all its sheets."""
        with suppress(Exception):  # a workbook need not have a window
            window = (
                self._workbook.book.api.windows[1]
                if ON_MAC
                else self._workbook.app.api.ActiveWindow
            )
            selected = list(window.selected_sheets.get() if ON_MAC else window.SelectedSheets)
            active = self._workbook.book.sheets.active.api
            self._group = [active, *selected] if len(selected) > 1 else []
        if self._group:
            _select(self._group[0], alone=True)

    def _regroup(self) -> None:
        for at, sheet in enumerate(self._group):
            _select(sheet, alone=at == 0)

    def _reveal(self, box: Area) -> None:
        """Under a filter, Excel writes only to cells that show, whatever hid the others.

        Showing the rows leaves the filter's criteria alone, and not all of those can be read and
        set again. Each stretch is shown by itself, as a mixed range would again skip hidden rows.
        """
        stretches = self._hidden(box)
        for cells, hidden in stretches:
            if native(cells, hidden):
                complaint = f'Hidden rows or columns on "{box.sheet}" now show.'
                self._owed.append((partial(set_native, cells, hidden, True), complaint))
                set_native(cells, hidden, False)
        if (
            stretches
            and native(self._workbook.sheets[box.sheet], "FilterMode")
            and self._hidden(box)
        ):
            raise InputError(f'Rebuild cannot write past the filter on "{box.sheet}". Clear it.')

    def _hidden(self, box: Area) -> list[tuple[Any, str]]:
        """Stretches of rows and of columns, each with the name of the property that hides it."""
        cells = self._workbook.cells
        shown = [area_of(box.sheet, part) for part in cells(box).get_special_cells("visible")]
        rows = set(range(box.rows)).difference(*(range(a.top, a.bottom + 1) for a in shown))
        columns = set(range(box.columns)).difference(*(range(a.left, a.right + 1) for a in shown))
        return [
            *(
                (cells(Area(box.sheet, at, 0, n, 1)), "EntireRow.Hidden")
                for at, n in regions.runs(rows)
            ),
            *(
                (cells(Area(box.sheet, 0, at, 1, n)), "EntireColumn.Hidden")
                for at, n in regions.runs(columns)
            ),
        ]

    def _filter_again(self, name: str) -> None:
        sheet = self._workbook.sheets[name]
        if native(sheet, "AutoFilterMode") and native(sheet, "FilterMode"):
            if ON_MAC:
                sheet.api.autofilter_object.apply_filter()
            else:
                sheet.api.AutoFilter.ApplyFilter()


def succeeds(step: Callable[[], object]) -> bool:
    """Tried twice, since Excel may only have been busy."""
    for _ in range(2):
        with suppress(Exception):
            step()
            return True
    return False


def _select(sheet: Any, alone: bool) -> None:
    if ON_MAC:
        sheet.select(replace=alone)
    else:
        sheet.Select(alone)
