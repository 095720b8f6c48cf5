"""A patch applied to a saved workbook."""

from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import SubElement

from xlrisk.errors import InputError, warn
from xlrisk.templates.editing.caches import Changes
from xlrisk.templates.editing.workbook import Workbook
from xlrisk.templates.editing.worksheet import store_value
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.look import Style
from xlrisk.templates.kit.patch import Patch
from xlrisk.templates.kit.references import area_of


def clear(workbook: Workbook, patch: Patch) -> None:
    """The first step, after which the formulas that are left are not the patch's."""
    _check_room(workbook, patch)
    for area in patch["clear"]:
        workbook.sheet(area.sheet).clear(area)


def apply(
    workbook: Workbook,
    patch: Patch,
    results: Iterable[tuple[Area, list[list[Any]]]],
    changes: Changes,
) -> None:
    """`results` has every cell's value, which a file must hold for formulas too."""
    for name, area in patch["names"].items():
        workbook.define(name, area.reference)
        changes.names.add(name.lower())
    for area, _ in (*patch["values"], *patch["formulas"], *patch["arrays"]):
        workbook.sheet(area.sheet).clear(area)
    for area, texts in patch["formulas"]:
        sheet = workbook.sheet(area.sheet)
        for row, text in enumerate(texts, area.top):
            SubElement(sheet.cell(row, area.left), "f").text = text[1:]
    for area, text in patch["arrays"]:
        cell = workbook.sheet(area.sheet).cell(area.top, area.left)
        SubElement(cell, "f", t="array", ref=area.cells.replace("$", "")).text = text[1:]
    for area, rows in results:
        sheet = workbook.sheet(area.sheet)
        for at, value in zip(area.places(), (v for row in rows for v in row), strict=True):
            store_value(sheet.cell(*at), value)
        changes.write(area, rows)
    for area in patch["clear"]:
        for at in area.places():
            if (area.sheet, *at) not in changes.written:
                changes.write(Area(area.sheet, *at))
    styles = [(area, Style(**style)) for area, style in patch["styles"]]
    for area, style in (*((area, None) for area in patch["unstyle"]), *styles):
        sheet = workbook.sheet(area.sheet)
        for cell in (sheet.cell(*at) for at in area.places()):
            cell.set("s", workbook.styles.restyled(cell.get("s", "0"), style))


def _check_room(workbook: Workbook, patch: Patch) -> None:
    written = [area for area, _ in (*patch["values"], *patch["formulas"], *patch["arrays"])]

    def refuse(area: Area, what: str, way_out: str) -> None:
        if any(area.meets(other) for other in written):
            raise InputError(
                f"Results cannot be written into the {what} at {area.address}. {way_out}"
            )

    for name, table in workbook.tables():
        refuse(area_of(table.attrib["ref"], name), "table", "Convert it to a range.")
    for name in sorted({area.sheet for area in patch["clear"]}):
        sheet = workbook.sheet(name)
        for merge in sheet.root.iter("mergeCell"):
            area = area_of(merge.attrib["ref"], name)
            if [other for other in written if other.meets(area)] != [Area(*area[:3])]:
                refuse(area, "merged cells", "Unmerge them.")
        for area, _ in sheet.formulas():
            area = area._replace(sheet=name)
            if not any(cleared.starts(area) for cleared in patch["clear"]):
                refuse(area, "formula", "Move it to a sheet of your own.")
        if sheet.root.find("autoFilter/filterColumn") is not None:
            warn(f'The filter on "{name}" still hides the rows that it hid before. Reapply it.')
