"""What the user may have put in Rebuild's way that it cannot work around. Nothing is changed here."""

from xlrisk.udfs.excel import regions
from xlrisk.udfs.excel.contents import Contents
from xlrisk.udfs.excel.workbook import Workbook, area_of, native

from xlrisk.errors import InputError
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.patch import Patch


def refuse_protection(workbook: Workbook, extent: list[Area]) -> None:
    for name in sorted({area.sheet for area in extent}):
        if native(workbook.sheets[name], "ProtectContents"):
            raise InputError(f'The sheet "{name}" is protected. Unprotect it first.')


def refuse_tables(workbook: Workbook, extent: list[Area]) -> None:
    """A table bars arrays, rewrites headings, and swallows what is written just below or beside it."""
    for name in sorted({area.sheet for area in extent}):
        for table in workbook.sheets[name].tables:
            own = area_of(name, table.range)
            reach = own._replace(rows=own.rows + 1), own._replace(columns=own.columns + 1)
            if any(part.meets(area) for part in reach for area in extent):
                raise InputError(
                    f'The table "{table.name}" at {own.address} lies on or against the results. Select '
                    "it and choose Table Design > Convert to Range. A plain filter does no harm."
                )


def refuse_merges(workbook: Workbook, extent: list[Area], wanted: Contents) -> None:
    """Merged cells keep only their first value, and cannot hold an array."""
    merges = regions.blocks_in(
        extent,
        lambda area: workbook.cells(area).merge_cells is not False,
        lambda cell: area_of(cell.sheet, workbook.cells(cell).merge_area),
    )
    for merge in merges:
        lost = regions.without([merge], [regions.first_cell(merge)])
        if any(merge.meets(area) for area, _ in wanted.arrays) or any(
            part.meets(area) for part in lost for area in wanted.areas
        ):
            raise InputError(
                f"The cells {merge.address} are merged, and each must hold a result. Unmerge them."
            )


def refuse_users_formulas(patch: Patch, extent: list[Area], present: Contents) -> None:
    """Those that the values alone do not give away."""
    for area, _ in present.arrays:
        if regions.without([area], extent):
            raise InputError(
                f"The array formula in {area.address} lies partly on the results. Move it to a "
                "sheet of your own."
            )
    room = regions.without(patch["resized"], patch["clear"])
    for area, _ in [*present.formulas, *present.arrays, *present.spilling]:
        for taken in filter(None, (regions.overlap(area, part) for part in room)):
            raise InputError(
                f"The new results need more room, and would overwrite the formula in "
                f"{regions.first_cell(taken).address}. Move it to a sheet of your own."
            )
