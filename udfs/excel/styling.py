"""A patch's cell styles, set one property at a time.

ClearFormats would take conditional formats, borders and the user's fills along.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from xlrisk.udfs.excel import regions
from xlrisk.udfs.excel.regions import MIXED
from xlrisk.udfs.excel.workbook import ON_MAC, Workbook, native, set_native

from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.patch import Patch

# Positions in Application.International, counted from 0.
_LOCAL_MARKS = {".": 2, ",": 3, "y": 18, "m": 19, "d": 20, "General": 25}
_BLACK, _NO_FILL = "#000000", -4142
# What a cell has that no result covers any more.
_PLAIN = {
    "number_format": "General",
    "size": 11,
    "bold": False,
    "colour": _BLACK,
    "fill": None,
    "align": "general",
    "valign": "bottom",
    "wrap": False,
    "indent": 0,  # after align, which may reset it
}
_OF_FONT = {"font": "name", "size": "size", "bold": "bold", "italic": "italic", "colour": "color"}
_OF_RANGE = {
    "number_format": "number_format",
    "fill": "color",
    "align": "horizontal_alignment",
    "valign": "vertical_alignment",
    "wrap": "wrap_text",
}
_NATIVE = {"indent": "IndentLevel"} | ({} if ON_MAC else {"number_format": "NumberFormatLocal"})


class Format(NamedTuple):
    area: Area
    key: str  # of a Style
    value: Any


def plan(workbook: Workbook, patch: Patch, extent: list[Area]) -> tuple[list[Format], list[Format]]:
    """The formats that may change, as they are and as they should be.

    All the number formats in `extent` are listed, because entering a formula may change one.
    """
    local = _in_users_language(workbook)
    ours: dict[str, set[str | None]] = {
        "fill": {None, *patch["our_fills"]},
        "colour": {_BLACK, *patch["our_colours"]},
    }
    plain = _PLAIN | {"font": patch["font"]}
    if any(style["italic"] for _, style in patch["styles"]):
        plain["italic"] = False
    before, after = [], []
    layers = [*((area, plain) for area in patch["unstyle"]), *patch["styles"]]
    for area, style in _flattened(layers):
        for key in plain:
            wanted = style.get(key, plain[key])
            if key == "number_format":
                wanted = local(wanted)
            for part, value in regions.uniform_parts(area, partial(_read, workbook, key)):
                is_users = key in ours and value not in ours[key]
                if key == "number_format" or (value != wanted and not is_users):
                    before.append(Format(part, key, value))
                    after.append(Format(part, key, wanted))
    for area in regions.without(extent, [area for area, _ in layers]):
        parts = regions.uniform_parts(area, partial(_read, workbook, "number_format"))
        kept = [Format(part, "number_format", value) for part, value in parts]
        before += kept
        after += kept
    return before, after


def as_general(workbook: Workbook, formats: list[Format]) -> list[Format]:
    return [each._replace(value=_in_users_language(workbook)("General")) for each in formats]


def differing(workbook: Workbook, formats: Iterable[Format]) -> Iterator[Format]:
    return (each for each in formats if _read(workbook, each.key, each.area) != each.value)


def write(workbook: Workbook, formats: Iterable[Format]) -> None:
    for area, key, value in formats:
        cells = workbook.cells(area)
        if key in _NATIVE:
            set_native(cells, _NATIVE[key], value)
        elif key in _OF_FONT:
            setattr(cells.font, _OF_FONT[key], value)
        else:
            setattr(cells, _OF_RANGE[key], value)


def local_format(number_format: str, international: Sequence[Any]) -> str:
    """A format in the user's language. Over COM even NumberFormat may be read that way."""

    def translate(match: re.Match[str]) -> str:
        mark = match.group()
        return str(international[_LOCAL_MARKS[mark]]) if mark in _LOCAL_MARKS else mark

    return re.sub(r'"[^"]*"|General|[.,ymd]', translate, number_format)


def _in_users_language(workbook: Workbook) -> Callable[[str], str]:
    return str if ON_MAC else partial(local_format, international=workbook.app.api.International)


def _flattened(layers: list[tuple[Area, dict[str, Any]]]) -> Iterator[tuple[Area, dict[str, Any]]]:
    """A later style lies over an earlier one."""
    for at, (area, style) in enumerate(layers, 1):
        above = (other for other, _ in layers[at:] if other.sheet == area.sheet)
        yield from ((part, style) for part in regions.without([area], above))


def _read(workbook: Workbook, key: str, area: Area) -> Any:
    cells = workbook.cells(area)
    if key in ("fill", "colour"):
        return _colour(cells, key == "fill")
    if key in _NATIVE:
        value = native(cells, _NATIVE[key])
    else:
        value = (
            getattr(cells.font, _OF_FONT[key])
            if key in _OF_FONT
            else getattr(cells, _OF_RANGE[key])
        )
    return MIXED if value is None else value


def _colour(cells: Any, of_fill: bool) -> Any:
    if ON_MAC:
        parts = cells.color if of_fill else cells.font.color
        return parts and f"#{bytes(parts).hex().upper()}"
    # xlwings would read a mixed fill as black, and fail on mixed text.
    owner = cells.api.Interior if of_fill else cells.api.Font
    index = owner.ColorIndex
    if of_fill and index == _NO_FILL:
        return None
    number = None if index is None else owner.Color
    return MIXED if number is None else f"#{int(number).to_bytes(3, 'little').hex().upper()}"
