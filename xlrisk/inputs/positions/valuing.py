"""A statement's positions as shares of the whole value."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isclose

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import Faults, InputError, counted, some_of, warn
from xlrisk.inputs.cells.matching import Ticker
from xlrisk.inputs.positions.lines import Line
from xlrisk.inputs.positions.statement import Statement
from xlrisk.inputs.positions.tables import MOST_GEARING
from xlrisk.inputs.positions.totals import check_totals
from xlrisk.inputs.positions.universe import Universe

_NEARLY_WHOLE = 0.02


@dataclass(frozen=True)
class Valued:
    weights: Floats  # NaN for a position that nothing prices
    value: float | None
    currency: str


def valued(statement: Statement, assets: Sequence[str | None], universe: Universe | None) -> Valued:
    """`assets` has each position's name in the universe."""
    currency = statement.base or (universe.base if universe else "")
    if statement.by_weight:
        return Valued(_weights(statement), statement.value, currency)
    lines = statement.positions
    with Faults() as faults:
        values = np.full(len(lines), np.nan)
        for at, (line, asset) in enumerate(zip(lines, assets, strict=True)):
            with faults.noted():
                values[at] = _value(line, asset, statement, currency, universe)
    repriced = [
        a for line, a in zip(lines, assets, strict=True) if line.value is None and a is not None
    ]
    _warn_of_pence(repriced, universe)
    if np.isnan(values).any():
        values = _with_remainder(statement, values)
    else:
        check_totals(
            statement.totals, lines, values, bool(repriced), strict=statement.value is None
        )
    net, gross = float(np.nansum(values)), float(np.nansum(np.abs(values)))
    whole = statement.value or net
    if whole <= gross / MOST_GEARING:
        raise InputError(
            f"{statement.name} has positions of {gross:,.0f} that net to {whole:,.0f}, so they are "
            "not the whole portfolio. Add its cash, or give its whole value (--value)."
        )
    if abs(net / whole - 1) > _NEARLY_WHOLE:
        warn(
            f"{statement.name} has positions of {net:,.0f} in a portfolio of {whole:,.0f}. The "
            "rest counts as cash."
        )
    _compare_with_stated_weights(statement)
    return Valued(values / whole, whole, currency)


def _weights(statement: Statement) -> Floats:
    lines, name = statement.positions, statement.name
    weights = np.array([line.weight for line in lines], dtype=float)
    net, gross, accounts = weights.sum(), np.abs(weights).sum(), {line.account for line in lines}
    if len(accounts) > 1 and abs(net - len(accounts)) < 0.1:
        raise InputError(
            f"{name} has weights within each of {len(accounts)} accounts, and not their values. Export "
            "the values too, or name one account (--account)."
        )
    if gross > MOST_GEARING:
        raise InputError(
            f"{name} has weights that sum to {100 * net:,.0f}. Give shares of the portfolio, such "
            'as 5% or 0.05; or, for money or numbers of shares, head the column "Value" or '
            '"Quantity".'
        )
    check_totals(statement.totals, lines, weights, repriced=False, strict=False)
    is_neutral = abs(net) < gross / 2
    if abs(net - 1) > _NEARLY_WHOLE and not is_neutral and gross:
        warn(
            f"{name} has weights that sum to {net:.1%}. They are used as they are, and the rest "
            "counts as cash."
        )
    return weights


def _value(
    line: Line, asset: str | None, statement: Statement, base: str, universe: Universe | None
) -> float:
    if line.value is not None:
        amount, currency = _as_quoted(line, line.value, asset, universe)
    elif not line.quantity:
        if line.weight:
            raise InputError(
                f"{line.place} has no value for {line.name}, and a blank is never zero. Type it."
            )
        return 0.0
    elif universe is None or not universe.prices:
        lack = (
            "Give the model, whose last prices then value them."
            if universe is None
            else "The model has no prices to value them at: rebuild it from prices."
        )
        raise InputError(f"{statement.name} has quantities without prices or values. {lack}")
    elif asset is None or asset not in universe.prices:
        return np.nan
    else:
        amount = line.quantity * universe.prices[asset]
        currency = universe.currencies.get(asset, line.currency)
    known = universe.rates if universe else {}
    others = {base} if base else statement.currencies - {currency}
    if currency in ("", base) or not others:
        return amount
    if currency in statement.rates:
        return amount * statement.rates[currency]
    if known.get(currency, np.nan) / known.get(base, np.nan) > 0:
        return amount * known[currency] / known[base]
    raise InputError(
        f"{statement.name} has amounts in {some_of(sorted({currency, *others}))}, and no exchange "
        'rate between them. Export the values in one currency, add a column "FX rate to base", or '
        "use a model with exchange rates."
    )


def _as_quoted(
    line: Line, value: float, asset: str | None, universe: Universe | None
) -> tuple[float, str]:
    """A value that is quantity x price is in the price's currency, which the model may know."""
    if line.currency or line.value_currency or not universe or asset not in universe.currencies:
        return value, line.value_currency
    if line.price and line.quantity and isclose(value, line.price * line.quantity, rel_tol=0.01):
        ratio = line.price / universe.prices.get(str(asset), np.nan)
        for unit in (1, 100):  # pounds or pence
            if 0.5 < ratio / unit < 2:
                return value / unit, universe.currencies[str(asset)]
    return value, ""


def _with_remainder(statement: Statement, values: Floats) -> Floats:
    """Positions that nothing prices share what a stated total leaves over."""
    unpriced = np.isnan(values)
    counts = sum(line.quantity or 0 for line in statement.positions)
    stated = [
        t.amount
        for t in statement.totals
        if t.line.value is not None
        or (t.line.quantity and abs(t.amount / counts - 1) > 1e-6 and t.amount > np.nansum(values))
    ]
    rest = (statement.value or max(stated, default=0.0)) - np.nansum(values)
    if rest <= 0:
        return values
    names = some_of(
        line.name for line, lacks in zip(statement.positions, unpriced, strict=True) if lacks
    )
    warn(
        f"{statement.name} has no price or value for {names}. The {rest:,.0f} that the stated "
        f"total leaves over was taken as the value{', in equal parts' * int(unpriced.sum() > 1)}."
    )
    return np.where(unpriced, rest / unpriced.sum(), values)


def _warn_of_pence(repriced: Sequence[str], universe: Universe | None) -> None:
    london = [
        a
        for a in repriced
        if universe and a not in universe.currencies and Ticker.of(a).venue == "GBP"
    ]
    if london:
        warn(
            f"{some_of(london)} was valued at its last price, which in London is usually in pence. "
            "If so, give its currency as GBX in the Assets table."
        )


def _compare_with_stated_weights(statement: Statement) -> None:
    """A list of a fund's largest holdings has values too, but they are not its whole value."""
    lines = statement.positions
    if any(line.weight is None for line in lines) or len({line.account for line in lines}) > 1:
        return
    stated = sum(line.weight or 0 for line in lines)
    if abs(stated - 1) > _NEARLY_WHOLE and not statement.value:
        warn(
            f"{statement.name} has {counted(len(lines), 'position')} whose own weights sum to "
            f"{stated:.1%}. They were taken as the whole portfolio; if they are not, give its whole "
            "value (--value)."
        )
