"""A valued statement among a model's assets: matched, looked through, or stood in for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from math import isnan
from typing import TypeVar

import pandas as pd

from xlrisk.errors import Faults, InputError, collect_warnings, some_of, warn
from xlrisk.inputs.cells.labels import CASH
from xlrisk.inputs.cells.matching import Matcher, is_cash
from xlrisk.inputs.positions.identity import assets_of
from xlrisk.inputs.positions.lines import Line
from xlrisk.inputs.positions.statement import Statement
from xlrisk.inputs.positions.universe import Universe
from xlrisk.inputs.positions.valuing import valued
from xlrisk.model.directory import TYPICAL
from xlrisk.names import label_key

Entry = TypeVar("Entry")
_UNLISTED = 0.1  # of a fund: more than its cash would be


class Standing(StrEnum):
    OWN = "In the model"
    MATCHED = "Matched"
    CASH = "Cash"
    PROXY = "Proxy"
    TYPICAL = "Typical asset"
    LEFT_OUT = "Left out"


@dataclass(frozen=True)
class Holding:
    name: str  # as the statement has it
    asset: str  # as the weights have it
    weight: float  # NaN if its size is not known
    standing: Standing
    reason: str = ""  # why the model does not cover it, or covers it only on an old estimate
    fund: str = ""  # through which it is held


@dataclass(frozen=True)
class Portfolio:
    """Holdings as shares of the whole value. `value` is None if only weights were given."""

    holdings: Sequence[Holding]
    value: float | None
    currency: str
    understood: str

    @property
    def weights(self) -> pd.Series:
        """By name, with lots and accounts added up."""
        return pd.Series(self.by_asset, name="Weight", dtype=float)

    @cached_property
    def by_asset(self) -> Mapping[str, float]:
        sums: dict[str, float] = {}
        for holding in self.holdings:
            if holding.standing != Standing.LEFT_OUT:
                sums[holding.asset] = sums.get(holding.asset, 0.0) + holding.weight
        return sums

    @property
    def uncovered(self) -> list[Holding]:
        """Those whose own risk the model does not know, the largest first."""
        stood_in = (Standing.PROXY, Standing.TYPICAL, Standing.LEFT_OUT)
        found = [holding for holding in self.holdings if holding.standing in stood_in]
        return sorted(found, key=lambda h: -abs(h.weight) if not isnan(h.weight) else -1e9)

    @property
    def on_old_estimates(self) -> list[Holding]:
        """Those that are suspended, stale or seldom priced, the largest first."""
        own = (Standing.OWN, Standing.MATCHED)
        found = [holding for holding in self.holdings if holding.standing in own and holding.reason]
        return sorted(found, key=lambda holding: -abs(holding.weight))

    @property
    def is_placed(self) -> bool:
        """Whether any holding is an asset of the model, a currency, or has a proxy."""
        lacking = (Standing.TYPICAL, Standing.LEFT_OUT)
        return any(h.standing not in lacking and h.asset != CASH for h in self.holdings)

    @property
    def coverage(self) -> float:
        """The share of the gross value, as far as that is known, that is cash or in the model."""
        gross, lacking = (
            sum(abs(h.weight) for h in each if not isnan(h.weight))
            for each in (self.holdings, self.uncovered)
        )
        return 1 - lacking / gross if gross else 0.0


@dataclass(frozen=True)
class StandIns:
    proxies: Mapping[str, str] = field(default_factory=dict)  # an asset, "Cash" or "typical"
    funds: Mapping[str, Statement] = field(default_factory=dict)


def portfolio_of(
    statement: Statement, universe: Universe | None, stand_ins: StandIns, strict: bool = False
) -> Portfolio:
    """With `strict`, a holding that has neither an asset nor a proxy is an error."""
    portfolio = _placed(statement, universe, stand_ins, ())
    merged: dict[tuple[str, ...], Holding] = {}
    for holding in portfolio.holdings:
        key = (label_key(holding.name), holding.asset, holding.fund)
        merged[key] = (
            replace(merged[key], weight=merged[key].weight + holding.weight)
            if key in merged
            else holding
        )
    portfolio = replace(portfolio, holdings=list(merged.values()))
    _tell(portfolio, statement.name, strict)
    return portfolio


def _placed(
    statement: Statement, universe: Universe | None, stand_ins: StandIns, within: tuple[str, ...]
) -> Portfolio:
    lines = statement.positions
    assets = assets_of(lines, universe)
    worth = valued(statement, assets, universe)
    proxies, funds = _entries(stand_ins.proxies, lines), _entries(stand_ins.funds, lines)
    spellings: dict[str, str] = {}
    holdings: list[Holding] = []
    with Faults() as faults:
        for line, asset, weight, proxy, fund in zip(
            lines, assets, worth.weights.tolist(), proxies, funds, strict=True
        ):
            name = (
                line.name if line.is_cash else spellings.setdefault(label_key(line.name), line.name)
            )
            with faults.noted():
                if (weight and line.is_option) or (
                    not weight and line.is_derivative and (line.notional or line.quantity)
                ):
                    reason = "a derivative, whose risk does not follow from its value"
                    holdings.append(Holding(name, name, float("nan"), Standing.LEFT_OUT, reason))
                elif isnan(weight):
                    holdings.append(
                        Holding(name, name, weight, Standing.LEFT_OUT, "it has no price or value")
                    )
                elif weight and fund is not None:
                    holdings += _looked_through(name, weight, fund, universe, stand_ins, within)
                elif weight:
                    held = Holding(name or CASH, name, weight, Standing.OWN)
                    holdings.append(
                        _stood(held, line, asset, line.proxy or proxy, universe, worth.currency)
                    )
    return Portfolio(holdings, worth.value, worth.currency, statement.understood)


def _entries(named: Mapping[str, Entry], lines: Sequence[Line]) -> list[Entry | None]:
    entries = list(named.values())
    places = (
        Matcher(list(named)).places([line.names or ("",) for line in lines])
        if named
        else [-1] * len(lines)
    )
    return [None if at < 0 else entries[at] for at in places]


def _looked_through(
    name: str,
    weight: float,
    fund: Statement,
    universe: Universe | None,
    stand_ins: StandIns,
    within: tuple[str, ...],
) -> Iterator[Holding]:
    if name in within:
        raise InputError(
            f"The fund {name} holds itself, through {some_of(within)}. Correct its holdings."
        )
    with collect_warnings() as said:
        holdings = _placed(fund, universe, stand_ins, (*within, name)).holdings
    for holding in holdings:
        yield replace(holding, weight=weight * holding.weight, fund=name)
    rest = 1 - sum(holding.weight for holding in holdings if not isnan(holding.weight))
    is_partial = fund.by_weight and rest > _UNLISTED
    if is_partial:  # a list of its largest holdings
        others, reason = f"The rest of {name}", "the fund's list does not have it"
        yield Holding(others, others + TYPICAL, weight * rest, Standing.TYPICAL, reason)
    for message in said:
        if not (is_partial and "counts as cash" in message):
            warn(message)


def _stood(
    held: Holding,
    line: Line,
    asset: str | None,
    proxy: str | None,
    universe: Universe | None,
    base: str,
) -> Holding:
    """How the model carries one holding."""
    if proxy and not (universe and label_key(proxy) == label_key(asset)):
        return _by_proxy(held, proxy, universe)
    if line.is_cash and asset is None:
        return replace(held, asset=_cash_name(line, universe, base), standing=Standing.CASH)
    if universe is None:
        return held
    if asset is None and held.name.upper() in universe.rates:
        return replace(held, asset=held.name.upper(), standing=Standing.CASH)
    if asset is not None and asset not in universe.dropped:
        is_same = label_key(asset) == label_key(held.name)
        standing = Standing.OWN if is_same else Standing.MATCHED
        return Holding(held.name, asset, held.weight, standing, universe.old.get(asset, ""))
    reason = (
        "the model has no prices for it"
        if asset is None
        else f"the model dropped it: {universe.dropped[asset].lower()}"
    )
    name = (asset or held.name).removesuffix(TYPICAL)
    standing = Standing.PROXY if held.name.endswith(TYPICAL) else Standing.TYPICAL
    return replace(held, asset=name + TYPICAL, standing=standing, reason=reason)


def _by_proxy(held: Holding, proxy: str, universe: Universe | None) -> Holding:
    held = replace(held, standing=Standing.PROXY)
    if label_key(proxy) == TYPICAL.strip(" ()"):
        return replace(held, asset=held.name + TYPICAL)
    if is_cash(proxy, universe.matcher.assets if universe else ()):
        return replace(held, asset=CASH, standing=Standing.CASH)
    if universe is None or proxy.upper() in universe.rates:
        return replace(held, asset=proxy)
    (place,) = universe.matcher.places([[proxy]])
    if place < 0 or universe.matcher.assets[place] in universe.dropped:
        raise InputError(
            f'The proxy for {held.name} is "{proxy}", which the model lacks. Name one of its assets, '
            '"Cash" or "typical".'
        )
    asset = str(universe.matcher.assets[place])
    return replace(
        held, asset=asset, standing=Standing.OWN if asset == held.name else Standing.PROXY
    )


def _cash_name(line: Line, universe: Universe | None, base: str) -> str:
    """Cash abroad has its currency's risk, if the model knows it."""
    if universe is None:
        return CASH
    if (
        line.name == CASH.upper()
        and not line.is_surely_cash
        and line.name in universe.matcher.assets
    ):
        warn(
            f"{line.place}: CASH was taken as cash. For the share with that ticker, name CASH as "
            "its proxy."
        )
    currency = line.currency or base
    if currency in universe.rates:
        is_named = universe.may_be_rebased or line.name.upper() == currency
        return CASH if currency == universe.base and not is_named else currency
    if base and currency != base:
        warn(
            f"{line.place}: the model has no rates for {currency}, so cash in it counts as having "
            "no risk."
        )
    return CASH


def _tell(portfolio: Portfolio, source: str, strict: bool) -> None:
    def those(standing: Standing) -> list[Holding]:
        return [holding for holding in portfolio.holdings if holding.standing == standing]

    lacking = [*those(Standing.TYPICAL), *those(Standing.LEFT_OUT)]
    if strict and lacking:
        listed = some_of(f"{holding.name} ({holding.reason})" for holding in lacking)
        raise InputError(
            f"{source} holds {listed}. Give each a value and a proxy, which is one of the model's "
            'assets, "Cash" or "typical"; or add its prices to the model.'
        )
    if matched := those(Standing.MATCHED):
        listed = some_of(dict.fromkeys(f"{h.name} as {h.asset}" for h in matched), 8)
        warn(f"{source}: other spellings were matched: {listed}.")
    if typical := those(Standing.TYPICAL):
        listed = some_of((f"{holding.name} ({holding.weight:.1%})" for holding in typical), 30)
        warn(
            f"{source} holds {listed}, which the model lacks, so it covers "
            f"{portfolio.coverage:.1%} of the value. {'Each' if typical[1:] else 'It'} has a typical "
            "asset's risk until you name a proxy."
        )
    for holding in those(Standing.LEFT_OUT)[:5]:
        warn(f"{source} holds {holding.name}, which is left out of every figure: {holding.reason}.")
