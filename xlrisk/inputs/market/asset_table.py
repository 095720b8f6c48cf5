"""What the table of assets says: home listings, industries, countries, the estimation universe."""

from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.errors import InputError
from xlrisk.factors import twins
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.assets import ALIASES, read_assets, read_shares
from xlrisk.inputs.market.calendar import Calendar
from xlrisk.inputs.vocabulary import major_unit
from xlrisk.model.directory import Directory
from xlrisk.model.findings import Finding, Problem, flag
from xlrisk.model.market import Classes, Currencies
from xlrisk.names import positions_in


def read_table(value: Any, calendar: Calendar) -> pd.DataFrame:
    """A row of text for each asset of the prices, with "" for what is not given."""
    if value is None:
        return pd.DataFrame(index=calendar.assets)
    described = read_assets(value, calendar.assets)
    places = calendar.columns_of(described.index, "assets")
    cells = np.where(places[:, None] >= 0, described.to_numpy()[places], "")
    return pd.DataFrame(cells, calendar.assets, described.columns)


def home_listings(table: pd.DataFrame, returns: Floats) -> tuple[Ints, list[Finding]]:
    """Each asset's home: the listing that the table names, or the column that it is a copy of."""
    names, homes, originals = table.index, _named_homes(table), twins.first_copies(returns)
    codes = table.get("currency", pd.Series("", names)).map(lambda c: major_unit(c)[0]).to_numpy()
    is_copy = homes == np.arange(len(names))
    is_copy &= (homes[originals] != homes) & (codes[originals] == codes)
    findings = flag(Problem.COPY, names, is_copy, detail=lambda asset: str(names[originals[asset]]))
    return np.where(is_copy, homes[originals], homes)[homes], findings


def classes(table: pd.DataFrame, what: str, homes: Ints) -> tuple[Classes | None, list[Finding]]:
    """Industries or countries. A linked listing has its home's."""
    if what not in table or not table[what].iloc[homes].any():
        return None, []
    names, shares = read_shares(table[what].iloc[homes], what)
    return Classes(names, shares), flag(
        Problem.NO_CLASS, table.index, shares.sum(axis=1) == 0, what
    )


def estimation_universe(
    table: pd.DataFrame, homes: Ints, families: tuple[Classes | None, ...]
) -> Mask:
    """Home listings that have a class in each family, unless the table says no."""
    members = homes == np.arange(len(homes))
    if "estimation" in table:
        members &= [
            not answer or scalars.read_switch(answer, f'"estimation" of {name}')
            for name, answer in table["estimation"].items()
        ]
    for family in filter(None, families):
        members &= family.shares.any(axis=1)
    if not members.any():
        raise InputError("assets leaves no asset in the estimation universe. Mark some with yes.")
    return members


def venues(table: pd.DataFrame) -> Classes | None:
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


def directory(table: pd.DataFrame, last_prices: Floats, money: Currencies | None) -> Directory:
    names, blank = [str(name) for name in table.index.tolist()], [""] * len(table)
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


def _named_homes(table: pd.DataFrame) -> Ints:
    itself = np.arange(len(table))
    if "home" not in table:
        return itself
    links = np.where(table["home"] == "", itself, positions_in(table["home"], table.index))
    for asset in np.flatnonzero(links < 0)[:1]:
        raise InputError(
            f'assets links {table.index[asset]} to the home listing "{table["home"].iloc[asset]}", '
            "which has no prices. Correct the name, add its prices, or clear the link."
        )
    homes = links.copy()
    for asset in np.flatnonzero(links != itself):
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
