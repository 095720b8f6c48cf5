"""Which currency a statement's values are in, and what it shows of exchange rates."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from xlrisk.errors import warn
from xlrisk.inputs import vocabulary
from xlrisk.inputs.checks.quotes import usual_worth
from xlrisk.inputs.positions.lines import Line
from xlrisk.inputs.positions.totals import Total

_CLOSE = 0.005


def in_stated_currencies(
    lines: Sequence[Line], totals: Sequence[Total], heading: str, base: str, is_told: bool
) -> list[Line]:
    """With `value_currency` filled in where values are in each position's own currency.

    `is_told` if the user has said that they are all in one.
    """
    if any(line.value_currency for line in lines):  # beside another sign, "$" is the US dollar
        lines = [
            n.but(value_currency=n.value_currency or "USD" * ("$" in "".join(n.labels)))
            for n in lines
        ]
    lines = [line.but(currency=_own_currency(line)) for line in lines]
    is_local = not is_told and _values_are_local(lines, totals, heading, base)

    def placed(line: Line) -> Line:
        if line.value is not None:
            return line.but(value_currency=line.value_currency or line.currency * is_local)
        price = 1.0 if line.is_cash and line.price in (None, 100) else line.price
        if price is None or line.quantity is None:
            return line
        return line.but(value=line.quantity * price, value_currency=line.currency)

    return list(map(placed, lines))


def base_of(lines: Sequence[Line], totals: Sequence[Total]) -> str:
    """The currency that a statement reports in, where its figures show it."""
    at_par = {line.currency for line in lines if line.rate == 1}
    written = {line.value_currency for line in lines}
    sure = [each.pop() for each in (written, at_par) if len(each) == 1 and "" not in each]
    converted = [later.line.currency for _, later in _restated(totals)]
    return next(iter([*converted, *sure]), "")


def likeliest_base(lines: Sequence[Line], heading: str) -> str:
    """Where nothing says. Values that were converted are in the currency that needed no converting."""
    invested = [line for line in lines if not line.is_cash]
    currencies = {line.currency for line in invested}
    if any(line.value_currency for line in invested):
        return main_currency(lines)
    if len(currencies) == 1 and not vocabulary.heading_says(heading, "base"):
        if all(line.value is None or _is_unconverted(line) is not False for line in invested):
            return currencies.pop()
        return ""
    at_par = {line.currency for line in lines if _is_unconverted(line)}
    return at_par.pop() if len(at_par) == 1 else ""


def _is_unconverted(line: Line) -> bool | None:
    """Whether its value is its quantity x its price; None if it lacks one of them."""
    price = 1.0 if line.is_cash else line.price
    if not (line.value and line.quantity and price):
        return None
    return abs(line.value / (line.quantity * price) - 1) < _CLOSE


def main_currency(lines: Sequence[Line]) -> str:
    counts = Counter(line.value_currency or line.currency for line in lines)
    return next((code for code, _ in counts.most_common() if code), "")


def rates_in(
    lines: Sequence[Line], totals: Sequence[Total], heading: str, base: str
) -> dict[str, float]:
    """What one unit of each currency is worth in the base."""
    rates = {
        line.currency: line.rate for line in lines if line.rate and line.currency not in ("", base)
    }
    if (
        rates
        and not vocabulary.heading_says(heading, "base")
        and _are_per_base(rates, lines, totals, base)
    ):
        rates = {code: 1 / rate for code, rate in rates.items()}
    for own, converted in _restated(totals):
        rates.setdefault(own.line.currency, converted.amount / own.amount)
    # A value in the base beside a price of its own, or a weight beside a value of its own.
    homes = [
        line for line in lines if line.value and line.weight and line.value_currency in ("", base)
    ]
    whole = sum(line.value or 0 for line in homes) / (
        sum(line.weight or 0 for line in homes) or np.inf
    )
    for line in sorted(lines, key=lambda line: -abs(line.weight or 0)):
        if (
            line.value
            and line.value_currency in ("", base)
            and line.quantity
            and line.price
            and not line.is_cash
        ):
            rates.setdefault(line.currency, line.value / (line.quantity * line.price))
        elif line.value and line.weight and whole:
            rates.setdefault(line.value_currency, line.weight * whole / line.value)
    return {code: rate for code, rate in rates.items() if code not in ("", base)}


def _own_currency(line: Line) -> str:
    """ "USD Cash" is in dollars, although its value is given in euros."""
    if not line.is_cash or line.currency not in ("", line.value_currency):
        return line.currency
    return vocabulary.currency_called(f"{line.name} {line.description}") or line.currency


def _values_are_local(
    lines: Sequence[Line], totals: Sequence[Total], heading: str, base: str
) -> bool:
    """A plain "Market value" beside a column of currencies may be in those, or all in one."""
    valued = [line for line in lines if line.value]
    currencies = {line.currency for line in valued if not line.is_cash} - {""}
    if vocabulary.heading_says(heading, "base") or vocabulary.heading_says(heading, "local"):
        return vocabulary.heading_says(heading, "local")
    if len(currencies | {base} - {""}) < 2:
        return _cash_is_local(valued, totals, base)
    weighed = [line for line in valued if line.weight]
    if (
        len({line.currency for line in weighed}) > 1
        and len({line.account for line in weighed}) == 1
    ):
        shares = [
            sum(line.value or 0 for line in weighed if line.currency == code)
            / (sum(line.weight or 0 for line in weighed if line.currency == code) or np.nan)
            for code in {line.currency for line in weighed}
        ]
        return bool(np.nanmax(shares) > 1.03 * np.nanmin(shares))
    priced = [line for line in valued if line.quantity and line.price and not line.is_cash]
    if len({line.currency for line in priced} | {base} - {""}) > 1:
        return bool(np.mean([bool(_is_unconverted(line)) for line in priced]) > 0.95)
    if _add_up(valued, totals):
        return False
    if not any(line.rate or line.value_currency for line in valued) and valued:
        warn(
            f"{valued[0].place.rpartition(',')[0]}: each value was taken to be in its line's currency. "
            "If all are in one, say which (--currency)."
        )
    return True


def _cash_is_local(valued: Sequence[Line], totals: Sequence[Total], base: str) -> bool:
    """Whether cash abroad, beside shares at home, is valued in its own currency."""
    home = base or main_currency([line for line in valued if not line.is_cash])
    abroad = [line for line in valued if line.currency not in ("", home)]
    converted = all(line.quantity and line.quantity != line.value for line in abroad)
    return (
        bool(abroad and home)
        and any(line.currency == home for line in valued)
        and not converted
        and not _add_up(valued, totals)
    )


def _add_up(valued: Sequence[Line], totals: Sequence[Total]) -> bool:
    whole = sum(line.value or 0 for line in valued)
    return any(abs(total.amount - whole) <= 1e-4 * abs(whole) for total in totals)


def _restated(totals: Sequence[Total]) -> list[tuple[Total, Total]]:
    """A currency's total, followed at once by the same in another currency."""
    return [
        (first, second)
        for first, second in pairwise(totals)
        if first.after == second.after != 0
        and first.amount
        and "" != first.line.currency != second.line.currency != ""
    ]


def _are_per_base(
    rates: dict[str, float], lines: Sequence[Line], totals: Sequence[Total], base: str
) -> bool:
    """Whether a column of rates is like 150 yen a dollar: by a stated total, or else by their size."""
    for power in (1, -1):
        converted = [
            line.but(value=(line.value or 0) * rates.get(line.value_currency, 1) ** power)
            for line in lines
        ]
        if any(line.value_currency in rates for line in lines) and _add_up(converted, totals):
            return power < 0
    usual = np.log([usual_worth(code, base) for code in rates])
    agreement = float(np.nansum(usual * np.log(list(rates.values()))))
    if np.nanmax(np.abs(usual), initial=0) < 0.2 and any(
        line.value_currency in rates for line in lines
    ):
        code, rate = next(iter(rates.items()))
        worth = 1 / rate if agreement < 0 else rate
        warn(
            f"{lines[0].place.rpartition(',')[0]}: one {code} was taken to be {worth:.4g} {base}. "
            "Check that it is that way round."
        )
    return agreement < 0
