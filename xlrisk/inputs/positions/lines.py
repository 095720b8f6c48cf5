"""One row of a table of positions: its names, its figures, and whether it is cash."""

import re
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import isclose
from typing import Any

from xlrisk.inputs import vocabulary
from xlrisk.inputs.vocabulary import says, says_only

_MONEY_FUND = re.compile("[A-Z]{3}XX")  # how Nasdaq assigns their tickers


@dataclass(frozen=True)
class Line:
    place: str  # for messages
    names: tuple[str, ...]  # the first is the one to go by
    description: str = ""
    has_code: bool = False  # a ticker or the like, and not only words
    labels: tuple[str, ...] = ()  # every text in the row
    kinds: tuple[str, ...] = ()  # asset class, security type, and the title that it stands under
    value: float | None = None
    weight: float | None = None
    benchmark: float | None = None
    quantity: float | None = None
    price: float | None = None  # of one unit of the quantity
    notional: float | None = None
    rate: float | None = None
    currency: str = ""  # that it trades in
    value_currency: str = ""  # if the value's own cell or heading says
    account: str = ""
    date: str = ""
    proxy: str = ""
    is_option: bool = False
    starts_group: bool = False  # it follows a heading, a title or a blank row

    def but(self, **changes: Any) -> "Line":
        """Itself, if nothing changes: a morning's portfolios have many thousands of lines."""
        is_same = all(getattr(self, key) == value for key, value in changes.items())
        return self if is_same else replace(self, **changes)

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""

    def is_kind(self, what: str) -> bool:
        return bool(self.kinds) and any(says(kind, what) for kind in self.kinds)

    @property
    def is_derivative(self) -> bool:
        return self.is_kind("derivative")

    @property
    def is_surely_cash(self) -> bool:
        """By its class or its description, and not by a name that an asset may have too."""
        if self.is_derivative:
            return False
        at_one = self.price == 1 and says(self.description, "cash")
        return at_one or _is_called_cash(self.name, self.description, self.kinds)

    @cached_property
    def is_cash(self) -> bool:
        if self.is_surely_cash:
            return True
        price = self.price or (self.value and self.quantity and self.value / self.quantity)
        at_par = not price or any(isclose(price, par, rel_tol=1e-3) for par in (1, 100))
        if _is_cash_word(self.description):
            return at_par or bool(vocabulary.currency_in(self.name))
        if not at_par or self.is_kind("security"):
            return False
        if price == 1 and _MONEY_FUND.fullmatch(self.name):
            return True
        is_word = _is_cash_word(self.name) and not vocabulary.is_also_a_ticker(self.name)
        return is_word and (not self.description or says(self.description, "cash"))


@lru_cache(maxsize=20_000)
def _is_cash_word(text: str) -> bool:
    """Such as "USD Cash" or "Euro", but not "Euro Bonds"."""
    named = says(text, "cash") or says(text, "currency") or bool(vocabulary.currency_in(text))
    invested = says(text, "security") or says(text, "bond")
    return named and not invested and says_only(text, "cash", "total")


@lru_cache(maxsize=20_000)
def _is_called_cash(name: str, description: str, kinds: tuple[str, ...]) -> bool:
    by_words = any(says(text, "surely_cash") for text in (name, description, *kinds))
    by_class = any(says(k, "cash") for k in kinds) and not any(says(k, "security") for k in kinds)
    return by_words or by_class or name.endswith("**")
