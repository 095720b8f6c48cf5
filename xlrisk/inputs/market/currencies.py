"""Exchange rates and interest rates: currency factor returns, and local returns over cash."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, some_of, warn
from xlrisk.factors.averages import filled
from xlrisk.factors.currencies import CORE
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.histories import History, single
from xlrisk.inputs.checks.quotes import QUOTES, check_direction
from xlrisk.inputs.checks.series import read_rates
from xlrisk.inputs.market.calendar import Calendar
from xlrisk.inputs.market.sources import Sources
from xlrisk.inputs.vocabulary import major_unit
from xlrisk.model.market import Currencies
from xlrisk.names import label_text, positions_in

_OLDEST_INTEREST_DAYS = 100


def read_currencies(
    sources: Sources, table: pd.DataFrame, homes: Ints, calendar: Calendar, returns: Floats
) -> tuple[Currencies | None, Floats]:
    """The currencies, and the returns in each asset's home currency."""
    base = scalars.read_text(sources.base_currency or "USD", "base_currency").upper()
    quoted_in = table.get("currency", pd.Series("", table.index, dtype=object)).map(
        lambda code: major_unit(code)[0]
    )
    if sources.exchange_rates is None:
        if len(set(quoted_in) - {""}) > 1:
            raise InputError(
                f"assets has the currencies {some_of(sorted(set(quoted_in) - {''}), 12)}, but there "
                "are no exchange_rates. Give them; or, if the prices are all in one currency, "
                "remove that column."
            )
        if sources.interest_rates is not None:
            raise InputError(
                "interest_rates goes with exchange_rates. For one currency, give risk_free."
            )
        if sources.risk_free is not None:
            returns -= _risk_free(sources.risk_free, calendar)
        return None, returns
    if sources.risk_free is not None:
        raise InputError(
            "With exchange_rates, give interest_rates for each currency, not risk_free."
        )
    if (quoted_in == "").any():
        raise InputError(
            f"assets gives no currency for {some_of(table.index[quoted_in == ''])}. With "
            'exchange_rates, every asset needs one, in a column "currency".'
        )
    names, moves, worth = _moves(sources, base, calendar)
    quoted = positions_in(quoted_in, names)
    if (quoted < 0).any():
        raise InputError(
            f"exchange_rates has no current rates for {some_of(sorted(set(quoted_in[quoted < 0])))}, "
            f"the currency of {some_of(table.index[quoted < 0])}. Add them, or correct the currency."
        )
    home_currency = quoted[homes]
    for listing in np.flatnonzero(home_currency != quoted):
        cross_rate = moves[:, quoted[listing]] - moves[:, home_currency[listing]]
        returns[:, listing] = _converted(returns[:, listing], cross_rate)
    if sources.interest_rates is not None:
        cash = _interest(sources.interest_rates, names, home_currency, calendar)
        returns -= cash[:, home_currency]
        moves = moves + cash
    return Currencies(names, moves - moves[:, :1], home_currency, base, worth / worth[0]), returns


def _converted(returns: Floats, cross_rate: Floats) -> Floats:
    """A listing's returns in its home's currency: (1 + r) exp(x) - 1. Handbook, 7.1 and 7.2.

    x is the cross rate's log return. A return covers any gap before it, so x must too.
    """
    traded = np.flatnonzero(~np.isnan(returns))
    change = np.diff(np.cumsum(filled(cross_rate))[traded], prepend=np.nan)
    change[:1] = cross_rate[traded[:1]]
    change[np.isnan(cross_rate[traded])] = np.nan
    converted = returns.copy()
    converted[traded] = (1 + returns[traded]) * np.exp(change) - 1
    return converted


def _moves(sources: Sources, base: str, calendar: Calendar) -> tuple[list[str], Floats, Floats]:
    """Log returns, and last prices, in the base. The order is fixed, whatever the base."""
    rates = read_rates(sources.exchange_rates, "exchange_rates")
    if rates.labels is None or rates.dates is None:
        raise InputError(
            "exchange_rates needs dates on the left and currencies, such as JPY, on top."
        )
    names = [label_text(label).upper() for label in rates.labels]
    per_base = scalars.read_choice(sources.quoted, "quoted", QUOTES) == "per base"
    if base in names and (np.abs(rates.values[:, names.index(base)] - 1) > 1e-9).any():
        raise InputError(
            f"exchange_rates has rates for {base} other than 1, so {base} is not their base. Give "
            "the right base_currency."
        )
    check_direction(names, np.nanmedian(rates.values, axis=0) ** (1 if per_base else -1), base)
    if (rates.periods_per_year or 252) < 0.6 * calendar.rows_a_year:
        raise InputError(
            "exchange_rates is dated less often than the prices. Give rates for the same dates."
        )
    levels = np.log(calendar.levels(rates, 10)) * (-1 if per_base else 1)
    moves = dict(zip(names, np.diff(levels, axis=0).T, strict=True)) | {
        base: np.zeros(len(calendar.rows))
    }
    ended = [n for n, m in moves.items() if np.isnan(m[-3:]).all() or (~np.isnan(m)).sum() < 20]
    if ended:
        warn(
            f"exchange_rates has too few or no recent rates for {some_of(ended)}, so they are left out."
        )
    order = sorted(
        moves.keys() - ended, key=lambda n: (CORE.index(n) if n in CORE else len(CORE), n)
    )
    last = dict(zip(names, np.exp(pd.DataFrame(levels).ffill().iloc[-1]), strict=True)) | {
        base: 1.0
    }
    return (
        order,
        np.column_stack([moves[name] for name in order]),
        np.array([last[n] for n in order]),
    )


def _risk_free(value: Any, calendar: Calendar) -> Floats:
    if isinstance(value, Real):
        return _for_one_row(History("risk_free", np.array([[float(value)]])), calendar)
    return _for_one_row(single(calendar.dated(value, "risk_free")), calendar)


def _interest(value: Any, names: list[str], needed: Ints, calendar: Calendar) -> Floats:
    history = calendar.dated(value, "interest_rates")
    places = positions_in(names, [] if history.labels is None else history.labels)
    lacking = [names[at] for at in np.unique(needed) if places[at] < 0]
    if lacking:
        raise InputError(
            f"interest_rates has no column for {some_of(lacking)}. Add it, or give none."
        )
    if (places < 0).any():
        warn(
            f"interest_rates lacks {some_of(np.array(names)[places < 0])}, whose interest counts as 0."
        )
    return np.where(places >= 0, _for_one_row(history, calendar)[:, places], 0.0)


def _for_one_row(history: History, calendar: Calendar) -> Floats:
    """From annual decimals, each known at the start of its period."""
    typical = np.broadcast_to(np.nanmedian(history.values, axis=0), history.values.shape)
    history.refuse_any(
        (np.abs(typical) > 0.9) & ~np.isnan(history.values),
        "Give annual rates as decimals: 0.03 for 3%.",
    )
    if history.dates is None:
        return history.values / calendar.rows_a_year
    rates = calendar.levels(history, _OLDEST_INTEREST_DAYS)[:-1]
    if np.isnan(rates[1:]).any():
        warn(
            f"{history.argument} does not cover all dates of the returns. Where it is missing, it "
            "counts as 0."
        )
    return filled(rates) / calendar.rows_a_year
