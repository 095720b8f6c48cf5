"""The steps of a Rebuild in a saved workbook."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.templates.editing import caches, renewal, writing
from xlrisk.templates.editing.successors import successor
from xlrisk.templates.editing.workbook import Workbook
from xlrisk.templates.kit import snapshot, xlsx
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import STAMP_SHEET, Book, Sheet
from xlrisk.templates.kit.form import Form
from xlrisk.templates.kit.patch import make_patch, moved_rows
from xlrisk.templates.kit.placement import Placement
from xlrisk.templates.kit.snapshot import Snapshot


def refuse_uncalculated(workbook: Workbook, saved: Snapshot, form: Form) -> None:
    """A formula without a stored value would pass for a blank."""
    stored = saved.value("xlrisk_format")
    pastes = {paste.name for paste in form.pastes if paste.since <= stored}
    areas = (saved.area(setting.name) for setting in form.settings if setting.since <= stored)
    settings = {Area(area.sheet, *place) for area in areas if area for place in area.places()}
    for name, sheet in workbook.sheets_holding(b"<f>", b"<f "):
        for area, _ in sheet.formulas():
            cell, at = sheet.cells[area.top, area.left], Area(name, area.top, area.left)
            known = cell.findtext("v") or cell.get("t") == "str"
            if not known and (name in pastes or at in settings):
                raise InputError(
                    f"The formula in {at.address} has not been calculated. Open the workbook in "
                    "Excel or Calc, save it, and try again."
                )


def rebuild(workbook: Workbook, saved: Snapshot, own: Book, book: Book) -> None:
    """`own` is described in the workbook's own format; `book` is the same, or its upgrade."""
    saved = _with_empty_formulas(workbook, saved, own)
    found = Placement(own, saved)
    renewed = _to_renew(own, book, set(found.damage))
    place = Placement(book, saved, renewed)
    patch = make_patch(book, saved, renewed)
    for warning in moved_rows(book, saved, place):
        warn(warning)
    changes = caches.Changes(saved)
    writing.clear(workbook, patch)
    if renewed:
        _renew(workbook, saved, own, book, renewed)
    for block in (b for sheet in book.sheets if sheet.name in renewed for b in sheet.blocks):
        changes.write(block.area, block.rows, surely=True)
    blocks = [block for name in place.old for block in book.results[name]]
    results = [(place.area(block.area), block.rows) for block in blocks]
    for sheet in book.sheets:
        if sheet.sign and sheet.name not in renewed and (title := place.title(sheet, saved)):
            results.append((title, sheet.sign.rows))
    results.append((saved.names["xlrisk_format"], [[float(book.format)]]))
    writing.apply(workbook, patch, results, changes)
    if outdated := caches.forget_outdated(workbook, changes):
        places = some_of(area.address for area in outdated)
        warn(
            f"{counted(len(outdated), 'formula')} of yours ({places}) will be calculated when a "
            "spreadsheet opens the file. Until then a previewer shows no value there."
        )
    # One of them may be a setting or data, and then our own formulas that read it are outdated too.
    ours = {place.sheet(sheet.name) for sheet in book.sheets}
    if inputs := [area for area in outdated if area.sheet in ours]:
        again = caches.Changes(saved)
        for area in inputs:
            again.write(area, surely=True)
        caches.forget_outdated(workbook, again)
    caches.update_charts(workbook, changes, patch["chart_ranges"])


def _with_empty_formulas(workbook: Workbook, saved: Snapshot, own: Book) -> Snapshot:
    """With "" for each formula among the results that has no value, as the hosts give it."""
    sheets = dict(saved.sheets)
    for name in {area.sheet for area in map(saved.area, own.results) if area}:
        sheets[name] = rows = [list(row) for row in sheets[name]]
        for area, _ in workbook.sheet(name).formulas():
            for row, column in area.places():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [None] * (column + 1 - len(rows[row]))
                if rows[row][column] is None:
                    rows[row][column] = ""
    return replace(saved, sheets=sheets)


def _to_renew(own: Book, book: Book, damaged: set[str]) -> list[str]:
    def content(sheet: Sheet) -> object:
        return [(block.area, block.rows) for block in sheet.blocks]

    before = {sheet.name: content(sheet) for sheet in own.sheets}
    ours = [sheet for sheet in book.sheets if sheet.name != STAMP_SHEET]
    names = damaged | {sheet.name for sheet in ours if before.get(sheet.name) != content(sheet)}
    for sheet in ours:  # a chart is renewed with what it draws
        if any(series.y.area.sheet in names for _, c in sheet.charts for series in c.series):
            names.add(sheet.name)
    return [sheet.name for sheet in book.sheets if sheet.name in names]


def _renew(workbook: Workbook, saved: Snapshot, own: Book, book: Book, renewed: list[str]) -> None:
    content = xlsx.to_bytes(book)
    fresh, found = Workbook(content), Placement(own, saved)
    olds = {found.sheet(s.name): s for s in own.sheets if s.name in renewed}
    olds = {name: sheet for name, sheet in olds.items() if name in saved.sheets}
    kept = {name: renewal.spare_name(workbook, name, "old") for name in olds}
    in_the_way = {}
    for tab in map(workbook.tab, renewed):
        if tab is not None and (taken := tab.attrib["name"]) not in olds:
            in_the_way[taken] = renewal.spare_name(workbook, taken, "yours")
            warn(f'xlrisk needs the name "{taken}", so your sheet is now "{in_the_way[taken]}".')
    areas = {name: saved.area(name) for name in own.names if name not in found.taken}
    ours = {name: area for name, area in areas.items() if area and area.sheet in olds}
    for name, sheet in olds.items():
        extents = [at for key, at in ours.items() if key in own.results and at.sheet == name]
        signs = [
            at for at in (found.title(sheet, saved), areas["Status"]) if at and at.sheet == name
        ]
        renewal.retire(workbook.sheet(name), sheet, extents, signs)
    workbook.names[:] = [e for e in workbook.names if e not in [*map(workbook.name, ours)]]

    follow = partial(successor, old=saved, new=snapshot.of_bytes(content, Path()), ours=ours)
    links = renewal.relink(workbook, kept | in_the_way, follow)
    left = list(dict.fromkeys(where for where, sheet in links if sheet in kept.values()))
    replaced = {sheet.name: kept[name] for name, sheet in olds.items()}
    for position, sheet in enumerate(book.sheets):
        if sheet.name in renewed:
            renewal.transplant(workbook, fresh, sheet.name, position, replaced.get(sheet.name))
    _name_renewed(workbook, book, renewed)
    renewal.show_first_sheet(workbook)
    if kept:
        warn(
            f"{some_of(replaced, 99)} had to be written anew. Your notes and formats are on "
            f"{some_of(kept.values(), 99)}, which Rebuild no longer updates."
        )
    if left:
        warn(f"These still read old figures, so point them at the new: {some_of(left, 30)}.")


def _name_renewed(workbook: Workbook, book: Book, renewed: list[str]) -> None:
    for name, area in book.names.items():
        if area.sheet in renewed:
            entry = workbook.name(name)
            if entry is None or "#REF!" in (entry.text or "") or name.startswith("xlrisk_"):
                workbook.define(name, area.reference)
            elif name not in book.figures:  # which only the user's own formulas use
                raise InputError(f"xlrisk needs the name {name}, which you use. Rename yours.")
