"""Numbers stored as text: "1,234.5", "1.234,5", "5%", "(0.05)", "$12"."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Literal

DecimalMark = Literal[".", ","]

MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nd", "nil", ".", "-", "--", "–", "—"}
)

_DECORATION = re.compile(r"[\s\u200b\ufeff'’$€£¥₹]")
# "76.68p" is 76.68, as is "GBX 76.68". Whoever needs the unit looks for it.
_CODE = "(?:USD|EUR|GB[PXp]|CHF|JPY|CAD|AUD|NZD|HKD|SGD|CNY|SEK|NOK|DKK|PLN|INR|KRW)"
_UNIT = re.compile(rf"^\s*(?:{_CODE}\s|(?:US|HK|[CAR])(?=\$))|(?<=\d)(?:p|\s{_CODE})\s*$")
_NARROW = str.maketrans("０１２３４５６７８９．，－＋％￥", "0123456789.,-+%¥")
_SIGNS = str.maketrans("−–", "--")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# The commonest kind of number, in which the point cannot be a thousands mark.
_SURELY_POINTED = re.compile(r"-?(0\.\d+|\d{1,20}\.(\d\d?|\d{4,}))", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED_DIGITS = re.compile(r"\d\s+(?!\d{3}(?!\d))\d")


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING_WORDS


def reads_either_way(text: str) -> bool:
    """Whether the text is like "1,234", where the mark may be a decimal or a thousands mark."""
    return _EITHER_WAY.fullmatch(_undress(text)[0]) is not None


@lru_cache(maxsize=20_000)  # the same names come by in call after call
def parse_number(text: str, mark: DecimalMark) -> float | None:
    """The number that the text spells, or None. `mark` only settles texts that read either way."""
    if _SURELY_POINTED.fullmatch(text):
        return float(text)
    body, scale = _undress(text)
    marks = (mark,) if _EITHER_WAY.fullmatch(body) else (".", ",")
    for candidate in marks:
        number = _parse_with(body, candidate)
        if number is not None:
            return number / scale
    return None


def as_number(cell: object) -> float | None:
    """A cell's number, whether it is stored as one or as text."""
    if isinstance(cell, str):
        return parse_number(cell, ".")
    if cell is None:
        return None
    is_number = (
        isinstance(cell, Real | Decimal) and not isinstance(cell, bool) and math.isfinite(cell)
    )
    return float(cell) if is_number else None  # type: ignore[arg-type]


def marks_shown(texts: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that these texts prove to be in use."""
    shown: set[DecimalMark] = set()
    for text in texts:
        if "." not in text and "," not in text and text.isascii():
            continue
        if _SURELY_POINTED.fullmatch(text):
            shown.add(".")
            continue
        body = _undress(text)[0]
        by_point, by_comma = _parse_with(body, "."), _parse_with(body, ",")
        if (by_point is None) != (by_comma is None):
            shown.add("," if by_point is None else ".")
            if len(shown) == 2:
                break
    return shown


def _undress(text: str) -> tuple[str, float]:
    """The bare digits and marks, and what to divide them by."""
    text = text.translate(_NARROW)
    if _SPACED_DIGITS.search(text):
        return "", 1.0
    body, scale = _DECORATION.sub("", _UNIT.sub("", text)).translate(_SIGNS), 1.0
    if body.startswith("(") and body.endswith(")"):
        body, scale = body[1:-1], -1.0
    elif body.endswith("-"):
        body, scale = body[:-1], -1.0
    if body.endswith("%"):
        body, scale = body[:-1], scale * 100
    return ("", 1.0) if scale < 0 and body[:1] in "+-" else (body, scale)


def _parse_with(body: str, mark: str) -> float | None:
    thousands = "," if mark == "." else "."
    if thousands in body:
        if not _GROUPED[mark].fullmatch(body):
            return None
        body = body.replace(thousands, "")
    body = body.replace(mark, ".")
    if not _PLAIN.fullmatch(body):
        return None
    number = float(body)
    return number if math.isfinite(number) else None
