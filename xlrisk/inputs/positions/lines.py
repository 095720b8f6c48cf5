"""One row of a table of positions: its names, its figures, and whether it is cash."""

import re
from dataclasses import dataclass
from math import isclose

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

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""

    def is_kind(self, what: str) -> bool:
        return any(says(kind, what) for kind in self.kinds)

    @property
    def is_derivative(self) -> bool:
        return self.is_kind("derivative")

    @property
    def is_surely_cash(self) -> bool:
        """By its class or its description, and not by a name that an asset may have too."""
        if self.is_derivative:
            return False
        by_words = any(
            says(text, "surely_cash") for text in (self.name, self.description, *self.kinds)
        )
        by_class = self.is_kind("cash") and not self.is_kind("security")
        at_one = self.price == 1 and says(self.description, "cash")
        return by_words or by_class or at_one or self.name.endswith("**")

    @property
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


def _is_cash_word(text: str) -> bool:
    """Such as "USD Cash" or "Euro", but not "Euro Bonds"."""
    named = says(text, "cash") or says(text, "currency") or bool(vocabulary.currency_in(text))
    invested = says(text, "security") or says(text, "bond")
    return named and not invested and says_only(text, "cash", "total")
