"""A patch's cell styles, applied in Excel."""

import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.patch import Patch

# Positions in Application.International, counted from 0.
_LOCAL_MARKS = {".": 2, ",": 3, "y": 18, "m": 19, "d": 20, "General": 25}


def apply_styles(cells_at: Callable[[Area], Any], patch: Patch, app: Any) -> None:
    for area in patch["unstyle"]:
        cells_at(area).clear_formats()
    international = None if sys.platform == "darwin" else app.api.International
    for area, style in patch["styles"]:
        cells = cells_at(area)
        if international is None:
            cells.number_format = style["number_format"]
        else:
            cells.api.NumberFormatLocal = local_format(style["number_format"], international)
        font = cells.font
        font.name, font.size, font.bold = patch["font"], style["size"], style["bold"]
        font.color, cells.color = style["colour"], style["fill"]
        cells.horizontal_alignment, cells.vertical_alignment = style["align"], style["valign"]
        cells.wrap_text = style["wrap"]


def local_format(number_format: str, international: Sequence[Any]) -> str:
    """A format in the user's language. Over COM even NumberFormat may be read that way."""

    def translate(match: re.Match[str]) -> str:
        mark = match.group()
        return str(international[_LOCAL_MARKS[mark]]) if mark in _LOCAL_MARKS else mark

    return re.sub(r'"[^"]*"|General|[.,ymd]', translate, number_format)
