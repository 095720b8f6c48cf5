"""One listing under two spellings: BRK.B and BRK/B, AAPL and AAPL US Equity, a ticker and its ISIN.

Nothing here measures likeness: SNOW is no nearer to NOW than to any other company.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.labels import CASH
from xlrisk.names import label_key, label_text

_YELLOW_KEY = re.compile(r" (EQUITY|INDEX|COMDTY)$")
_PARTS = re.compile(r"[ ./:_-]+")
_NATIONAL_CODE = re.compile(r"(?:us|ca)([0-9a-z]{9})\d|(?:gb|ie)00([0-9a-z]{7})\d")
_SHARE_CLASSES = ("A", "B")  # some fund houses write BRK.B as BRKB


class Ticker(NamedTuple):
    stem: str  # with its share class
    venue: str  # empty if the name does not say

    @classmethod
    def of(cls, name: str) -> "Ticker":
        text, venues = label_text(name).upper(), vocabulary.venues()
        keyed = _YELLOW_KEY.search(text) is not None
        parts = [part for part in _PARTS.split(_YELLOW_KEY.sub("", text).strip("*")) if part]
        venue, last = "", parts[-1] if len(parts) > 1 else ""
        # After a hyphen or a slash, one letter is a share class.
        is_mark = last in venues and (len(last) > 1 or text.endswith(f".{last}"))
        if last and ":" in text and parts[0] in venues and len(parts[0]) > 2:
            venue = venues[parts.pop(0)]
        elif is_mark or (keyed and len(last) == 2):
            venue = venues.get(parts.pop(), last)
        if len(parts) == 2 and parts[1] in _SHARE_CLASSES:
            parts = ["".join(parts)]
        return cls(" ".join(part.lstrip("0") or part for part in parts), venue)


@dataclass(frozen=True)
class Matcher:
    """Finds names among a set of assets. A name that fits two assets fits neither."""

    assets: Sequence[Any]
    aliases: Sequence[Sequence[str]] = ()  # for each asset, its other identifiers
    currencies: Mapping[int, str] = field(default_factory=dict)  # where they are known

    def places(self, holdings: Sequence[Sequence[str]]) -> list[int]:
        """For each holding, given as its name and then its other identifiers: its asset, or -1."""
        places = [self._by_identifier(names) for names in holdings]
        if None not in places:
            return [place for place in places if place is not None]
        tickers = [Ticker.of(names[0]) for names in holdings]
        home = self._venue_of_bare_names(tickers)
        return [
            place if place is not None else self._by_ticker(ticker, home)
            for place, ticker in zip(places, tickers, strict=True)
        ]

    def _by_identifier(self, names: Sequence[str]) -> int | None:
        for index in (self._own, self._others):
            for name in names:
                if found := {at for key in _keys(name) for at in index.get(key, ())}:
                    return found.pop() if len(found) == 1 else -1
        return None

    def _by_ticker(self, ticker: Ticker, home: str) -> int:
        def fits(place: int, venue: str) -> bool:
            if not ticker.venue or venue:
                return not ticker.venue or venue == ticker.venue
            # BA in London is not Boeing, so a bare name must be known to trade there.
            if place in self.currencies:
                return self.currencies[place] == ticker.venue[:3]
            return ticker.venue == home

        listings = self._tickers.get(ticker.stem, ())
        found = {place for place, venue in listings if venue and venue == ticker.venue}
        found = found or {place for place, venue in listings if fits(place, venue)}
        return found.pop() if len(found) == 1 else -1

    def _venue_of_bare_names(self, tickers: Sequence[Ticker]) -> str:
        """American, unless most of another venue's holdings are among the assets, and more of them."""
        held = Counter(ticker.venue for ticker in tickers)
        found: Counter[str] = Counter()
        for stem, venue in tickers:
            if venue and stem in self._tickers:
                found[venue] += 3 if stem[0].isdigit() else 1  # a code is seldom a coincidence
        others = [v for v, n in found.most_common() if n >= max(3, 0.6 * held[v], found["USD"] + 1)]
        return others[0] if others else "USD"

    @cached_property
    def _own(self) -> dict[str, set[int]]:
        return _index([[label_text(name)] for name in self.assets])

    @cached_property
    def _others(self) -> dict[str, set[int]]:
        return _index(self.aliases)

    @cached_property
    def _tickers(self) -> dict[str, list[tuple[int, str]]]:
        listings = defaultdict(list)
        for place, name in enumerate(self.assets):
            spellings = [
                Ticker.of(n) for n in (name, *(self.aliases[place] if self.aliases else ()))
            ]
            venue = next((ticker.venue for ticker in spellings if ticker.venue), "")
            for ticker in spellings:
                listings[ticker.stem].append((place, ticker.venue or venue))
        return dict(listings)


def is_cash(name: Any, assets: Sequence[Any]) -> bool:
    """Whether a name means cash. An asset called Cash is itself, and CASH is a share's ticker."""
    if label_key(name) != label_key(CASH):
        return False
    namesakes = [label_text(asset) for asset in assets if label_key(asset) == label_key(CASH)]
    return not namesakes or (namesakes == [CASH.upper()] and label_text(name) != CASH.upper())


def _keys(name: str) -> list[str]:
    """An ISIN also holds the CUSIP or the SEDOL."""
    key = label_key(name)
    national = _NATIONAL_CODE.fullmatch(key)
    return [key, national[1] or national[2]] if national else [key]


def _index(names: Sequence[Sequence[str]]) -> dict[str, set[int]]:
    index = defaultdict(set)
    for place, each in enumerate(names):
        for key in (key for name in each for key in _keys(name)):
            index[key].add(place)
    return dict(index)
