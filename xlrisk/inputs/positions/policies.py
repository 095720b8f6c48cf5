"""The table that gives each portfolio its benchmark and its limits."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from xlrisk.errors import Faults, InputError, some_of, warn
from xlrisk.inputs.cells.grid import Rows, error_in_cell, is_error, shown
from xlrisk.inputs.cells.numbers import DecimalMark, as_number, parse_number
from xlrisk.inputs.positions.apart import NONE
from xlrisk.inputs.positions.tables import text_of
from xlrisk.names import label_key

RISK, TRACKING_ERROR, VAR = MEASURES = ("Risk", "Tracking error", "VaR")
HEADINGS = ("Portfolio", "Benchmark", "Risk limit", "TE limit", "VaR limit", "Value")
LEAST_MONEY = 100  # a limit on VaR above this is money
_WORDS = {
    TRACKING_ERROR: r"tracking|active risk|\bte\b",
    VAR: r"\bvar\b|value.at.risk",
    RISK: r"risk|\bvol",
    "Benchmark": r"bench|index|\bbm\b",
    "Value": r"value|\bnav\b|\baum\b",
    "Portfolio": r"portfolio|fund|mandate|account|name",
}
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
    columns: dict[str, int] = {}
    for at in range(max(map(len, [headings, *body]))):
        heading = headings[at] if at < len(headings) else ""
        key = label_key(heading).replace("_", " ")
        meant = next((what for what, words in _WORDS.items() if re.search(words, key)), None)
        has_numbers = any(as_number(cell) is not None for row in body for cell in row[at : at + 1])
        is_other_var = meant == VAR and (
            {*re.findall(r"[\d.]+", key)} - {"1", "99"} or re.search("week|month|year|annual", key)
        )
        if is_other_var:
            raise InputError(
                f'{source} has a column "{heading}", but limits are on the VaR over 1 day at 99%. '
                'Give that limit, under "VaR limit".'
            )
        if meant and meant not in columns:
            columns[meant] = at
        elif has_numbers:
            raise InputError(
                f'{source} has numbers under "{heading}". Its columns are {some_of(HEADINGS, 6)}, '
                "each once."
            )
    if "Portfolio" not in columns:
        raise InputError(f"{source} needs headings: {some_of(HEADINGS, 6)}.")
    return columns


def _limit(measure: str, heading: str, cell: Any, place: str, mark: DecimalMark | None) -> float:
    limit, is_percent = _positive(cell, place, mark), "%" in str(cell)
    if "%" in heading.replace("99%", "") and not is_percent:
        limit, is_percent = limit / 100, True
    if limit >= 1 and not is_percent and not (measure == VAR and limit > LEAST_MONEY):
        raise InputError(
            f'{place}: the limit under "{heading}" is {limit:g}. Type it with its sign, as {limit:g}%.'
        )
    if measure != RISK and _UNUSUAL < limit < 1 and not is_percent:
        warn(f'{place}: the limit under "{heading}" is {limit:.0%}. For {limit:g}%, type the sign.')
    return limit


def _positive(cell: Any, place: str, mark: DecimalMark | None) -> float:
    number = parse_number(cell, mark or ".") if isinstance(cell, str) else as_number(cell)
    if number is None or number <= 0:
        raise InputError(
            f"{place}: {shown(cell)} is not a number above 0. Correct it, or clear it."
        )
    return number
