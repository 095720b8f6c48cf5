"""From what the user gives to a `Market`, with a finding for everything doubtful in it."""

import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, some_of
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.histories import History
from xlrisk.inputs.checks.series import read_prices, read_returns
from xlrisk.inputs.market import asset_table, descriptors
from xlrisk.inputs.market.calendar import Calendar
from xlrisk.inputs.market.currencies import read_currencies
from xlrisk.inputs.market.price_checks import checked_returns
from xlrisk.inputs.market.sources import Sources
from xlrisk.model.market import Market
from xlrisk.names import label_text
from xlrisk.validation.walk_forward import returns_across_gaps


def read_market(sources: Sources) -> Market:
    history, calendar, last_prices = _returns(sources)
    checked = checked_returns(history, calendar.assets)
    returns, of_prices = checked.returns, checked.findings
    table = asset_table.read_table(sources.assets, calendar)
    homes, of_copies = asset_table.home_listings(table, returns)
    industries, of_industries = asset_table.classes(table, "industry", homes)
    countries, of_countries = asset_table.classes(table, "country", homes)
    estimation = asset_table.estimation_universe(table, homes, (industries, countries))
    currencies, returns = read_currencies(sources, table, homes, calendar, returns)
    market = Market(
        calendar.rows, calendar.assets, returns, calendar.rows_a_year, estimation, homes
    )
    caps, of_caps = descriptors.read_caps(sources.market_caps, calendar, market)
    traded = None if sources.volumes is None else calendar.flows(sources.volumes, "volumes")
    described, of_descriptors = descriptors.read_descriptors(sources.descriptors, calendar, homes)
    market = replace(
        market,
        caps=caps,
        traded=traded,
        descriptors=described,
        industries=industries,
        countries=countries,
        venues=asset_table.venues(table),
        currencies=currencies,
        macro=None if sources.macro is None else calendar.news(sources.macro, "macro"),
        moved=checked.moved,
        late_returns=checked.late_returns,
        findings=(*of_prices, *of_copies, *of_industries, *of_countries, *of_caps, *of_descriptors),
        directory=asset_table.directory(table, last_prices, currencies),
    )
    return replace(market, digest=_digest(market))


def _returns(sources: Sources) -> tuple[History, Calendar, Floats]:
    """With each asset's last price, which is NaN if only returns were given."""
    if (sources.prices is None) == (sources.returns is None):
        raise InputError("Give either prices or returns: one row a date and one column an asset.")
    start = None
    if sources.prices is None:
        history = read_returns(sources.returns, trim_dead=False)
        history.refuse_any(
            history.values < -1, "A model takes simple returns, and none is below -1."
        )
        history = replace(history, values=history.values.copy())
        last = np.full(history.values.shape[1], np.nan)
    else:
        prices = read_prices(sources.prices, trim_dead=False)
        history = replace(prices.rows(slice(1, None)), values=returns_across_gaps(prices.values))
        start = None if prices.dates is None else prices.dates[0]
        from_end = (~np.isnan(prices.values[::-1])).argmax(axis=0)
        last = prices.values[-1 - from_end, np.arange(len(from_end))]
    per_year = history.periods_per_year
    if sources.periods_per_year is not None:
        given = scalars.read_positive(sources.periods_per_year, "periods_per_year")
        if per_year and not 0.65 < given / per_year < 1.5:
            raise InputError(
                f"periods_per_year is {given:g}, but the dates say {per_year:g}. Leave it out."
            )
        per_year = given
    if per_year is None:
        raise InputError(
            f"{history.argument} has no daily, weekly or monthly dates, so its risk cannot be made "
            "annual. Include the dates, or give periods_per_year."
        )
    count = history.values.shape[1]
    labels = [f"asset {n + 1}" for n in range(count)] if history.labels is None else history.labels
    assets = pd.Index([n if isinstance(n, int) else label_text(n) for n in labels])
    rows = pd.RangeIndex(len(history)) if history.dates is None else history.dates
    return history, Calendar(rows, start, assets, per_year), last


def _digest(market: Market) -> str:
    """Of the data as the model sees it, to single precision so that it is the same on any machine."""
    digest = hashlib.sha256()
    tables: list[Floats | None] = [
        market.returns,
        market.traded,
        market.estimation * 1.0,
        market.homes * 1.0,
    ]
    words = [
        some_of(market.assets, len(market.assets)),
        *map(str, market.dates),
        *market.descriptors,
    ]
    for known in filter(None, (market.caps, *market.descriptors.values())):
        tables += [known.values, known.latest * 1.0]
    for classes in filter(None, (market.industries, market.countries, market.venues)):
        tables.append(classes.shares)
        words += classes.names
    if market.currencies:
        tables += [market.currencies.returns, market.currencies.of_asset * 1.0]
    tables.append(None if market.macro is None else market.macro.to_numpy())
    tables += [returns for _, returns in market.late_returns.values()]
    for table in tables:
        if table is not None:
            single = table.astype(np.float32, order="C")
            single[np.isnan(single)] = np.inf
            digest.update(single.data)
    digest.update("\n".join(words).encode())
    return digest.hexdigest()
