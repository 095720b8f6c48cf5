"""Which of a model's assets each line is. A ticker alone may also be another company's."""

import re
from collections import Counter
from collections.abc import Sequence

from xlrisk.inputs.cells.labels import CASH
from xlrisk.inputs.cells.matching import Ticker
from xlrisk.inputs.positions.lines import Line
from xlrisk.inputs.positions.universe import Universe
from xlrisk.names import label_key

_ISIN = re.compile(r"[A-Z]{2}[0-9A-Z]{9}\d")


def assets_of(lines: Sequence[Line], universe: Universe | None) -> list[str | None]:
    if universe is None:
        return [None] * len(lines)
    matcher = universe.matcher
    places = matcher.places([line.names or ("",) for line in lines])
    currencies = {line.currency for line in lines if not line.is_cash} - {""}
    # Where all lines have one currency, it may only be the one that they are reported in.
    foreign = _mostly_absent(lines, places) if len(currencies) > 1 else None

    def is_same(line: Line, place: int) -> bool:
        asset = str(matcher.assets[place])
        if line.is_cash:
            return _is_priced_cash(line, asset)
        known = [asset, *(matcher.aliases[place] if matcher.aliases else ())]
        ours, theirs = (set(filter(_ISIN.fullmatch, names)) for names in (line.names, known))
        if ours and theirs:
            return bool(ours & theirs)
        if foreign is None or not line.currency or label_key(asset) != label_key(line.name):
            return True
        if asset in universe.currencies:
            return universe.currencies[asset] == line.currency or Ticker.of(asset).venue != ""
        return line.currency not in foreign or Ticker.of(asset).venue != ""

    return [
        str(matcher.assets[place]) if place >= 0 and is_same(line, place) else None
        for line, place in zip(lines, places, strict=True)
    ]


def _mostly_absent(lines: Sequence[Line], places: Sequence[int]) -> set[str]:
    """Currencies of whose holdings the model has so few that those are probably namesakes."""
    held = Counter(line.currency for line in lines if not line.is_cash)
    found = Counter(line.currency for line, at in zip(lines, places, strict=True) if at >= 0)
    most = max(found.values(), default=0)
    return {code for code in held if found[code] <= held[code] / 2 and found[code] < most}


def _is_priced_cash(line: Line, asset: str) -> bool:
    """A money-market fund or a currency that has prices of its own is an asset like any other."""
    if label_key(asset) != label_key(line.name) or asset == CASH.upper():
        return False
    return not (line.is_surely_cash and line.name.upper() == line.currency)
