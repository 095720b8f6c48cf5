"""The one look that all templates share."""

from dataclasses import dataclass, replace
from typing import Literal

FONT = "Calibri"
INK, MUTED, RULE = "#1F2937", "#5B6472", "#D5DAE1"
NAVY, PALE, YELLOW = "#17365D", "#EAF0F8", "#FFF9DB"
BLUE, ORANGE, GREEN, RED, GREY, PURPLE = (
    "#2B6CB0",
    "#DD6B20",
    "#2F855A",
    "#C53030",
    "#8A94A3",
    "#6B46C1",
)
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
# All that results are ever given. Any other fill or colour is the user's, and Rebuild keeps it.
FILLS = (NAVY, PALE)
TEXT_COLOURS = (INK, MUTED, NAVY, BLUE, RED, "#FFFFFF")

GOOD = {"font_color": "#1E5C38", "bg_color": "#DFF3E4"}
DOUBTFUL = {"font_color": "#7A4B00", "bg_color": "#FFF1CC"}
BAD = {"font_color": "#9B1C1C", "bg_color": "#FBE0E0"}
VERDICTS = {
    **dict.fromkeys(("Pass", "Green", "No bias"), GOOD),
    **dict.fromkeys(("Yellow", "Too few"), DOUBTFUL),
    **dict.fromkeys(("Fail", "Red", "Under", "Over"), BAD),
}


@dataclass(frozen=True)
class Style:
    number_format: str = "General"
    size: float = 10
    bold: bool = False
    italic: bool = False
    colour: str = INK
    fill: str | None = None
    align: Literal["left", "center", "right"] = "left"
    valign: Literal["top", "center"] = "center"
    wrap: bool = False
    indent: int = 0
    # Rebuild leaves borders alone, so they suit only what never changes size.
    border: Literal["below", "box"] | None = None

    def but(self, **changes: object) -> "Style":
        return replace(self, **changes)  # type: ignore[arg-type]

    @property
    def ruled(self) -> "Style":
        return self.but(border="below")

    @property
    def as_input(self) -> "Style":
        return self.but(colour="#1238A8", fill=YELLOW, border="box", align="center")


def number(number_format: str) -> Style:
    return Style(number_format, align="right")


TEXT = Style()
TITLE = Style(size=18, bold=True, colour=NAVY)
SUBTITLE = Style(colour=MUTED)
SECTION = Style(size=12, bold=True, colour=NAVY)
PARAGRAPH = Style(wrap=True, valign="top")
NOTE = Style(size=9, colour=MUTED, wrap=True, valign="top")
HINT = Style(size=9, colour=MUTED)
HEADLINE = Style(size=12, bold=True, colour=NAVY, fill=PALE, wrap=True, indent=1)
HEADER = Style(bold=True, colour="#FFFFFF", fill=NAVY, wrap=True)
CODE = Style(colour=BLUE, bold=True)
WORD = Style(align="center")

WHOLE = number("#,##0")
DECIMAL = number("0.000")
PRECISE = number("0.000000")
PERCENT = number("0.00%")
FINE_PERCENT = number("0.000%")
FINEST_PERCENT = number("0.0000%")
TIMES = number('[<1]0.00"×";#,##0.0"×"')
DAY = Style("yyyy-mm-dd")
MONTH = Style("yyyy-mm")
