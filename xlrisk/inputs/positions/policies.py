"""The table that gives each portfolio its benchmark and its limits."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from xlrisk.errors import Faults, InputError, some_of, warn
from xlrisk.inputs.cells.grid import Rows, error_in_cell, is_error, shown, undecided_mark
from xlrisk.inputs.cells.numbers import (
    DecimalMark,
    as_number,
    marks_shown,
    parse_number,
    reads_either_way,
)
from xlrisk.inputs.positions.apart import NONE
from xlrisk.inputs.positions.tables import text_of
from xlrisk.inputs.vocabulary import currency_codes
from xlrisk.names import label_key

RISK, TRACKING_ERROR, VAR = MEASURES = ("Risk", "Tracking error", "VaR")
HEADINGS = ("Portfolio", "Benchmark", "Risk limit", "TE limit", "VaR limit", "Value")
LEAST_MONEY = 100  # a limit on VaR above this is money
_WORDS = {
    TRACKING_ERROR: r"tracking( error)?|(active|relative) (risk|vol\w*)|\btev?\b",
    VAR: r"\bvar\b|value.at.risk",
    RISK: r"risk|\bvol\w*",
    "Benchmark": r"bench|index|\bbm\b",
    "Value": r"value|\bnav\b|\baum\b",
    "Portfolio": r"portfolio|fund|mandate|account|name",
}
# What else a limit's heading may say. Any other word, such as "min" or "bp", could change its meaning.
_HARMLESS = """limit|limits|max|maximum|most|upper|cap|ceiling|budget|threshold|hard|total|absolute|abs
    |portfolio|fund|ex|ante|predicted|forecast|risk|percent|pct|in|of|on|at|the|error"""
_A_YEAR = "annual|annuali[sz]ed|yearly|year|a|p|pa|per|1|y"
_PERIODS = {RISK: _A_YEAR, TRACKING_ERROR: _A_YEAR, VAR: "daily|day|d|one|1|99|nav|value|money"}
_SCALED = re.compile(r"\b(k|m|mm|mn|mio|b|bn|000s?|thousands?|millions?|billions?)\b")
_LEAST_USUAL = {RISK: 0.01, TRACKING_ERROR: 0.001, VAR: 0.001}
_UNUSUAL = 0.25  # as a limit on tracking error or on a day's loss


@dataclass(frozen=True)
class Policy:
    place: str = ""  # for messages
    benchmark: str = ""
    limits: Mapping[str, float | None] = field(default_factory=dict)  # by measure
    value: float | None = None


def policies_in(rows: Rows, source: str, decimal: DecimalMark | None = None) -> dict[str, Policy]:
    """By the portfolio's name as it is typed. A limit is absent if blank, and None if "none"."""
    filled = [(n, row) for n, row in enumerate(rows, 1) if any(map(text_of, row))]
    while len(filled) > 1 and sum(map(bool, map(text_of, filled[0][1]))) == 1:
        del filled[0]  # a title
    if len(filled) < 2:
        return {}
    (_, headings), *body = filled
    texts = [text_of(cell) for cell in headings]
    columns = _columns(texts, [row for _, row in body], source)
    marks = marks_shown(cell for _, row in body for cell in row if isinstance(cell, str))
    decimal = decimal or (marks.pop() if len(marks) == 1 else None)
    policies: dict[str, Policy] = {}
    with Faults() as faults:
        for number, row in body:
            place = f"{source}, row {number}"
            cells = {what: (texts[at], row[at]) for what, at in columns.items() if at < len(row)}
            name = text_of(cells.get("Portfolio", ("", None))[1])
            if errors := list(filter(is_error, row)):
                faults.add(f"{place}: {error_in_cell(errors[0])}")
            elif not name or label_key(name) in map(label_key, policies):
                fault = f"names {name} a second time" if name else "names no portfolio"
                faults.add(f"{place} {fault}. Give each portfolio one row.")
            else:
                with faults.noted():
                    policies[name] = _policy(cells, place, decimal)
    return policies


def _policy(cells: Mapping[str, tuple[str, Any]], place: str, mark: DecimalMark | None) -> Policy:
    """`cells` has each column's heading and content."""
    nones = [what for what, (_, cell) in cells.items() if label_key(cell or "") == NONE]
    given = {what: pair for what, pair in cells.items() if text_of(pair[1])}
    limits: dict[str, float | None] = {each: None for each in MEASURES if each in nones}
    limits |= {each: _limit(each, *given[each], place, mark) for each in MEASURES if each in given}
    benchmark = text_of(given["Benchmark"][1]) if "Benchmark" in given else ""
    value = _positive(given["Value"][1], place, mark) if "Value" in given else None
    return Policy(place, NONE if "Benchmark" in nones else benchmark, limits, value)


def _columns(headings: list[str], body: Rows, source: str) -> dict[str, int]:
    """A limit under a heading that is not understood would never be checked, so it is refused."""
    width = max(map(len, [headings, *body]))
    headings = [*headings, *[""] * (width - len(headings))]
    keys = [label_key(heading).replace("_", " ") for heading in headings]
    columns: dict[str, int] = {}
    # "Name" is the portfolio's only if no other heading is.
    for at in sorted(range(width), key=lambda at: not re.search("portfolio|fund", keys[at])):
        meant = next((what for what, words in _WORDS.items() if re.search(words, keys[at])), None)
        cells = [cell for row in body for cell in row[at : at + 1]]
        if odd := _odd_words(keys[at], meant):
            if not any(re.search(r"\d", text_of(cell)) for cell in cells):
                continue  # such as "Risk manager"
            raise InputError(
                f'{source} has a column "{headings[at]}", where "{odd[0]}" is not understood. Limits '
                "are the most for a year's risk and tracking error, and for the VaR over 1 day at "
                f"99%. Give them as percents or whole amounts, under {some_of(HEADINGS[2:], 4)}."
            )
        if meant and meant not in columns:
            columns[meant] = at
        elif any(as_number(cell) is not None for cell in cells):
            raise InputError(
                f'{source} has numbers under "{headings[at]}". Its columns are '
                f"{some_of(HEADINGS, 6)}, each once."
            )
    if "Portfolio" not in columns:
        raise InputError(f"{source} needs headings: {some_of(HEADINGS, 6)}.")
    return columns


def _odd_words(heading: str, meant: str | None) -> list[str]:
    if meant not in MEASURES:
        return _SCALED.findall(heading) if meant == "Value" else []
    known = re.compile(f"{_HARMLESS}|{_PERIODS[meant]}", re.VERBOSE)
    words = re.findall(r"[a-z]+|\d+(?:\.\d+)?", re.sub(_WORDS[meant], " ", heading))
    return [w for w in words if not known.fullmatch(w) and w.upper() not in currency_codes()]


def _limit(measure: str, heading: str, cell: Any, place: str, mark: DecimalMark | None) -> float:
    limit, is_percent = _positive(cell, place, mark), "%" in str(cell)
    if "%" in heading.replace("99%", "") and not is_percent:
        limit, is_percent = limit / 100, True
        if limit < _LEAST_USUAL[measure]:  # a cell that shows 5% holds 0.05
            warn(
                f'{place}: the limit under "{heading}" was read as {limit * 100:g}%. For '
                f"{limit * 10_000:g}%, take the % out of the heading."
            )
    if limit >= 1 and not is_percent and not (measure == VAR and limit > LEAST_MONEY):
        raise InputError(
            f'{place}: the limit under "{heading}" is {limit:g}. Type it with its sign, as {limit:g}%.'
        )
    if measure != RISK and _UNUSUAL < limit < 1 and not is_percent:
        warn(f'{place}: the limit under "{heading}" is {limit:.0%}. For {limit:g}%, type the sign.')
    return limit


def _positive(cell: Any, place: str, mark: DecimalMark | None) -> float:
    # Unless the table says otherwise, 250,000 and 2.125% are as they seem. 250.000 is in doubt.
    if (
        isinstance(cell, str)
        and not mark
        and reads_either_way(cell)
        and ("," in cell) == ("%" in cell)
    ):
        raise InputError(f"{place}: {undecided_mark(cell)}")
    number = parse_number(cell, mark or ".") if isinstance(cell, str) else as_number(cell)
    if number is None or number <= 0:
        raise InputError(
            f"{place}: {shown(cell)} is not a number above 0. Correct it, or clear it."
        )
    return number
