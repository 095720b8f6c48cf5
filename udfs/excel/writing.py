"""A patch applied whole or not at all. Excel cannot undo a macro, so the old state is read first."""

from dataclasses import dataclass

from xlrisk.udfs.excel import charts, contents, obstacles, regions, styling
from xlrisk.udfs.excel.contents import Contents
from xlrisk.udfs.excel.view import View, succeeds
from xlrisk.udfs.excel.workbook import Workbook, set_native

from xlrisk.errors import InputError
from xlrisk.sheet.hosting import message_for
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.patch import Patch

_STATUS = "xlrisk_results_status"  # the sentence that says whether the results are up to date


class ChangedError(Exception):
    """Rebuild failed, and the workbook is not quite as it was. The message is for the user."""


def apply(workbook: Workbook, patch: Patch) -> list[str]:
    """Gives notes for the user. Any error but a ChangedError means that nothing was changed."""
    wanted = Contents(patch["values"], patch["formulas"], patch["arrays"])
    extent = regions.disjoint([*patch["clear"], *patch["resized"], *wanted.areas])
    obstacles.refuse_protection(workbook, extent)
    obstacles.refuse_tables(workbook, extent)
    obstacles.refuse_merges(workbook, extent, wanted)
    present = contents.read(workbook, extent)
    obstacles.refuse_users_formulas(patch, extent, present)

    view, change = View(workbook, extent), None
    notes = [
        f'The results on "{name}" are in their own order, not as you sorted them. Cells beside '
        "them have not moved."
        for name in view.sorted_sheets()
    ]
    try:
        view.set_aside()
        resizings, unread = charts.plan(workbook, patch)
        notes += [f'A chart on "{name}" could not be read. Check its ranges.' for name in unread]
        old_formats, new_formats = styling.plan(workbook, patch, extent)
        names = {name.lower(): text for name, text in workbook.names().items()}
        before = _State(present, old_formats, {n: names.get(n.lower()) for n in patch["names"]})
        after = _State(
            wanted, new_formats, {n: f"={a.reference}" for n, a in patch["names"].items()}
        )
        change = _Change(workbook, extent, before, after, resizings)
        change.make()
    except BaseException as error:
        is_whole = change is None or succeeds(change.undo)
        left = view.put_back(with_new_results=False)
        cause = _cause(error)
        if not is_whole:
            raise ChangedError(
                "Rebuild failed half way, and the old results could not all be put back. Do not "
                "trust them: press Rebuild again, or close the workbook without saving.\n\n"
                + "\n\n".join([cause, *left])
            ) from error
        if left:
            whole = "Rebuild failed. The results are as they were."
            raise ChangedError("\n\n".join([whole, cause, *left])) from error
        raise InputError(cause) from error
    return view.put_back(with_new_results=True) + notes


@dataclass(frozen=True)
class _State:
    contents: Contents
    formats: list[styling.Format]
    names: dict[str, str | None]  # None for a name that does not exist


@dataclass(frozen=True)
class _Change:
    """Ordered so that Python may die at any step, in either direction.

    The status is emptied first and filled last, so half a result never says "Up to date". The names
    are set while the cells are empty, so the next Rebuild finds every result inside its name.
    """

    workbook: Workbook
    extent: list[Area]
    before: _State
    after: _State
    resizings: list[charts.Resizing]

    def make(self) -> None:
        formats = zip(self.before.formats, self.after.formats, strict=True)
        styling.write(self.workbook, [new for old, new in formats if new != old])
        self._replace_cells(self.after)
        styling.write(self.workbook, styling.differing(self.workbook, self.after.formats))
        self._set_series([change.after for change in self.resizings])

    def undo(self) -> None:
        present = contents.read(self.workbook, self.extent)
        if present != self.before.contents or self._wrong_names(self.before):
            self._replace_cells(self.before)
        styling.write(self.workbook, styling.differing(self.workbook, self.before.formats))
        if any(styling.differing(self.workbook, self.before.formats)):
            raise InputError("Excel did not take a format.")
        self._set_series([change.before for change in self.resizings])

    def _replace_cells(self, state: _State) -> None:
        place = Area.parse(self.workbook.names().get(_STATUS, ""))
        status = [area for area in self.extent if place and area.meets(place)]
        results = [area for area in self.extent if area not in status]
        for areas in (status, results):
            contents.empty(self.workbook, areas)
            self._confirm(areas, Contents())
        self._set_names(state)
        # A cell formatted as text would take numbers and formulas for text.
        texts = [each for each in self.before.formats if each.value == "@"]
        styling.write(self.workbook, styling.as_general(self.workbook, texts))
        for areas in (results, status):
            wanted = state.contents.starting_in(areas)
            contents.write(self.workbook, wanted)
            self._confirm(areas, wanted)

    def _confirm(self, areas: list[Area], wanted: Contents) -> None:
        if cell := contents.first_difference(wanted, contents.read(self.workbook, areas)):
            raise InputError(
                f"Excel did not keep what was written to {cell.address}. Look there for a filter or "
                'merged cells, and see that "Set precision as displayed" is off in Excel\'s options.'
            )

    def _wrong_names(self, state: _State) -> dict[str, bool]:
        """Each with whether it exists."""

        def meaning(text: str | None) -> object:
            return text and (Area.parse(text) or text)

        found = {name.lower(): text for name, text in self.workbook.names().items()}
        return {
            name: name.lower() in found
            for name, text in state.names.items()
            if meaning(found.get(name.lower())) != meaning(text)
        }

    def _set_names(self, state: _State) -> None:
        names = self.workbook.book.names
        for name, exists in self._wrong_names(state).items():
            if state.names[name] is None:
                names[name].delete()
            elif exists:
                names[name].refers_to = state.names[name]
            else:
                added = names.add(name, state.names[name])
                if name.startswith("xlrisk_"):
                    set_native(added, "Visible", False)
        for name in self._wrong_names(state):
            raise InputError(f"Excel did not keep the name {name}.")

    def _set_series(self, formulas: list[str]) -> None:
        for change, formula in zip(self.resizings, formulas, strict=True):
            if not charts.shows(change.series, formula):
                set_native(change.series, "Formula", formula)
            if not charts.shows(change.series, formula):
                raise InputError(f"Excel did not keep the chart series {formula}.")


def _cause(error: BaseException) -> str:
    """pywin32 keeps Excel's own message deep inside its error."""
    if details := getattr(error, "excepinfo", None):
        return f"Excel refused a change: {details[2] or error}"
    return message_for(error)
