"""From what the user gives to a `Market`, with a note of everything that was found and treated."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.factors.averages import filled
from xlrisk.inputs import scalars
from xlrisk.inputs.assets import ALIASES, read_assets, read_shares
from xlrisk.inputs.histories import History
from xlrisk.inputs.labels import label_text, positions_in, unique_labels
from xlrisk.inputs.series import read_prices, read_returns
from xlrisk.inputs.vocabulary import major_unit
from xlrisk.model import money, quality, twins
from xlrisk.model.alignment import Calendar
from xlrisk.model.directory import Directory
from xlrisk.model.market import Classes, Currencies, Known, Market
from xlrisk.validation.walk_forward import returns_across_gaps


@dataclass(frozen=True)
class Sources:
    """The arguments of `build_model` that hold data or say how to read it."""

    prices: Any = None
    returns: Any = None
    market_caps: Any = None
    assets: Any = None
    descriptors: Any = None
    volumes: Any = None
    risk_free: Any = None
    macro: Any = None
    exchange_rates: Any = None
    interest_rates: Any = None
    base_currency: Any = "USD"
    quoted: Any = "per base"
    periods_per_year: Any = None


SOURCES = tuple(entry.name for entry in fields(Sources))


def read_market(sources: Sources) -> Market:
    history, calendar, last_prices = _returns(sources)
    names, notes = calendar.assets, quality.Notes(calendar.assets)
    returns = quality.cleaned(history, notes)
    table = pd.DataFrame(index=names)
    if sources.assets is not None:
        described = read_assets(sources.assets, names)
        places = calendar.columns_of(described.index, "assets")
        table = pd.DataFrame(
            np.where(places[:, None] >= 0, described.to_numpy()[places], ""),
            names,
            described.columns,
        )
    homes, copies = _homes(table), twins.first_copies(returns)
    alike = table.get("currency", pd.Series("", names)).map(lambda c: major_unit(c)[0]).to_numpy()
    copied = (homes == np.arange(len(names))) & (homes[copies] != homes) & (alike[copies] == alike)
    homes = np.where(copied, homes[copies], homes)[homes]
    notes.add(
        copied,
        "A copy of another column",
        "The two are one asset.",
        loud=True,
        detail=lambda asset: str(names[copies[asset]]),
    )
    estimation = _estimation(table) & (homes == np.arange(len(names)))
    industries, countries = (
        _classes(table, what, homes, notes) for what in ("industry", "country")
    )
    for classes in filter(None, (industries, countries)):
        estimation &= classes.shares.any(axis=1)
    if not estimation.any():
        raise InputError("assets leaves no asset in the estimation universe. Mark some with yes.")

    currencies, returns = money.read_money(sources, table, homes, calendar, returns)
    market = Market(calendar.rows, names, returns, calendar.rows_a_year, estimation, homes)
    market = replace(
        market,
        caps=_caps(sources.market_caps, calendar, market, notes),
        traded=None if sources.volumes is None else calendar.flows(sources.volumes, "volumes"),
        descriptors=_descriptors(sources.descriptors, calendar, homes, notes),
        industries=industries,
        countries=countries,
        venues=_venues(table),
        currencies=currencies,
        macro=None if sources.macro is None else calendar.news(sources.macro, "macro"),
        notes=notes.entries,
        directory=_directory(table, last_prices, currencies),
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


def _directory(table: pd.DataFrame, last_prices: Floats, money: Currencies | None) -> Directory:
    names, blank = [str(name) for name in table.index], [""] * len(table)
    units = [major_unit(code) for code in table.get("currency", blank)]
    prices = last_prices * [worth for _, worth in units]
    return Directory(
        {name: price for name, price in zip(names, prices.tolist(), strict=True) if price > 0},
        {name: code for name, (code, _) in zip(names, units, strict=True) if code},
        {
            n: ids.split("\n")
            for n, ids in zip(names, table.get(ALIASES, blank), strict=True)
            if ids
        },
        {} if money is None else dict(zip(money.names, money.worth.tolist(), strict=True)),
    )


def _homes(table: pd.DataFrame) -> Ints:
    own = np.arange(len(table))
    if "home" not in table:
        return own
    links = np.where(table["home"] == "", own, positions_in(table["home"], table.index))
    for asset in np.flatnonzero(links < 0)[:1]:
        raise InputError(
            f'assets links {table.index[asset]} to the home listing "{table["home"].iloc[asset]}", '
            "which has no prices. Correct the name, add its prices, or clear the link."
        )
    homes = links.copy()
    for asset in np.flatnonzero(links != own):
        path = [asset]
        while links[path[-1]] != path[-1]:
            if links[path[-1]] in path:
                cycle = " to ".join(str(table.index[at]) for at in (*path, links[path[-1]]))
                raise InputError(
                    f"assets has a cycle of links: {cycle}. Clear the home listing's link."
                )
            path.append(links[path[-1]])
        homes[asset] = path[-1]
    return homes


def _estimation(table: pd.DataFrame) -> Mask:
    if "estimation" not in table:
        return np.ones(len(table), dtype=bool)
    flags = table["estimation"].items()
    return np.array(
        [not f or scalars.read_switch(f, f'"estimation" of {name}') for name, f in flags]
    )


def _classes(table: pd.DataFrame, what: str, homes: Ints, notes: quality.Notes) -> Classes | None:
    if what not in table or not table[what].iloc[homes].any():
        return None
    names, shares = read_shares(table[what].iloc[homes], what)
    treatment = f"It has no {what} exposure, and is outside the estimation universe."
    notes.add(shares.sum(axis=1) == 0, f"No {what}", treatment, loud=True)
    return Classes(names, shares)


def _venues(table: pd.DataFrame) -> Classes | None:
    """Where each asset trades: its "market", or else its largest country."""
    if not {"market", "country"} & set(table):
        return None
    blank = pd.Series("", table.index, dtype=object)
    places = table.get("market", blank).where(
        lambda market: market != "", table.get("country", blank)
    )
    names, shares = read_shares(places, "market")
    if not names:
        return None
    return Classes(
        names, np.eye(len(names))[shares.argmax(axis=1)] * shares.any(axis=1, keepdims=True)
    )


def _caps(value: Any, calendar: Calendar, market: Market, notes: quality.Notes) -> Known | None:
    if value is None:
        return None
    caps = calendar.known(value, "market_caps", positive=True)
    rows = len(market.dates)
    last = caps.before(rows)
    if rows - caps.first_row < market.least_rows:
        warn(
            "market_caps has too little history, so earlier caps were worked back from the returns, "
            "as if the number of shares had never changed."
        )
        growth = np.cumsum(np.log1p(np.maximum(filled(market.returns), -0.99)), axis=0)
        values = last * np.exp(np.vstack([np.zeros(len(last)), growth]) - growth[-1])
        caps = Known(values, np.arange(rows + 1))
    treatment = "It has the median size, and is outside the estimation universe."
    is_home = market.homes == np.arange(len(last))
    notes.add(np.isnan(last) & is_home, "No market cap", treatment, loud=True)
    return caps


def _descriptors(
    value: Any, calendar: Calendar, homes: Ints, notes: quality.Notes
) -> dict[str, Known]:
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise InputError('descriptors must name each table, as {"value": book_to_price}.')
    descriptors = {}
    for name, table in zip(
        unique_labels(map(label_text, value), "descriptors"), value.values(), strict=True
    ):
        descriptors[name] = known = calendar.known(table, f'The descriptor "{name}"')
        last = known.before(len(calendar.rows))
        if np.isnan(last).all() or np.nanmin(last) == np.nanmax(last):
            raise InputError(
                f'The descriptor "{name}" is the same for {counted(len(last), "asset")} on the last '
                "date, so it is collinear with the market. Leave it out."
            )
        notes.add(np.isnan(last[homes]), f"No {name}", "It has the median exposure.")
    return descriptors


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
    for table in tables:
        if table is not None:
            single = table.astype(np.float32, order="C")
            single[np.isnan(single)] = np.inf
            digest.update(single.data)
    digest.update("\n".join(words).encode())
    return digest.hexdigest()
