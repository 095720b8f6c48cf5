"""Trades: what typed ones would do, which would cut risk most, and a list of them to send."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, some_of, warn
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import placed
from xlrisk.functions.investable import Assets, read_assets
from xlrisk.functions.labelled import Data
from xlrisk.functions.model_var import model_var
from xlrisk.functions.models import forecast_trust
from xlrisk.functions.portfolio import portfolio_risk, predicted_beta
from xlrisk.functions.risk_model import RiskModel, refuse_dropped
from xlrisk.functions.sources_of_risk import read_model
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.labels import names_or_numbers
from xlrisk.inputs.cells.matching import is_cash
from xlrisk.inputs.cells.vectors import Vector, read_vector
from xlrisk.inputs.checks.units import check_weight_scale
from xlrisk.inputs.trades import Trade, read_trades
from xlrisk.names import label_key, label_text, positions_in
from xlrisk.portfolio.swaps import best_swaps

FIGURES = (
    "Risk",
    "Risk, corrected",
    "Tracking error",
    "Tracking error, corrected",
    "Predicted beta",
    "VaR, 99% over 1 day",
    "Short positions",
    "Cash",
)
TRADE_COLUMNS = ("Trade", "Shares", "Money", "Price", "Now", "After")
_MOST_GROSS = 30


@sheet_function(
    Group.PORTFOLIOS,
    example="Shares, Model, Trades",
    reading="There is no benchmark, so no tracking error or beta.",
)
def what_if(
    weights: Data,
    model: Data,
    trades: Data,
    benchmark: Data = None,
    value: Data = None,
    base: Data = None,
) -> pd.DataFrame:
    """Risk, tracking error, beta and VaR before and after some trades, which are settled in cash.

    The corrected figures allow for selection bias, as in FORECAST_TRUST. The VaR is MODEL_VAR's.

    Args:
        weights, model: As in RISK_DECOMPOSITION.
        trades: Assets' names, each with its change in weight: negative to sell. Columns headed
            "Money" or "Shares" are in those units.
        benchmark: As in PORTFOLIO_RISK.
        value: The portfolio's whole value, which money and shares need.
        base: The currency of that value, such as "EUR"; the model's base if left out.
    """
    built, typed = read_model(model), read_trades(trades)
    vectors = _as_decimals(_portfolios(weights=weights, benchmark=benchmark))
    names = [trade.name for trade in typed]
    refuse_dropped(built, names, "trades")
    assets = read_assets(built, vectors, names)
    held, labels = assets.in_order(vectors), assets.source.labels
    before = pd.Series(held["weights"][: len(assets.source)], labels)
    after = before + _in_weights(typed, assets, built, value, base)
    if (short := (after < -1e-9) & (before >= 0)).any():
        warn(f"trades sells more of {some_of(after.index[short])} than is held, so goes short.")
    against = None if benchmark is None else pd.Series(held["benchmark"][: len(before)], labels)
    figures = [_figures(each, built, against) for each in (before, after)]
    table = pd.DataFrame(
        np.transpose(figures), pd.Index(FIGURES, name="Figure"), ["Before", "After"]
    )
    return table.assign(Change=table["After"] - table["Before"])


@sheet_function(
    Group.PORTFOLIOS,
    example="Weights, Cov, Benchmark, 2",
    reading="One switch reaches the benchmark, so no second is offered.",
)
def best_trades(
    weights: Data, covariance: Data, benchmark: Data = None, count: Data = 5
) -> pd.DataFrame:
    """The switches from one asset to another that would cut risk or tracking error most, in order.

    Each has its best size, short of selling more than is held, and "Risk after" counts those above it.

    Args:
        weights, covariance, benchmark: As in PORTFOLIO_RISK.
        count: How many to list. Rows are left blank once no switch helps.
    """
    most = scalars.read_count(count, "count", most=100)
    vectors = _portfolios(weights=weights, benchmark=benchmark)
    assets = read_assets(covariance, vectors)
    held, names = assets.in_order(vectors), names_or_numbers(assets.labels, assets.count)
    can_sell = ~np.isin(np.arange(assets.count), list(assets.frozen))
    can_buy = np.isin(np.arange(assets.count), assets.can_buy)
    against = held.get("benchmark", np.zeros(assets.count))
    swaps = islice(best_swaps(assets.risk, held["weights"], against, can_sell, can_buy), most)
    rows = [[names[swap.sold], names[swap.bought], swap.size, swap.risk] for swap in swaps]
    return pd.DataFrame(rows, columns=["Sell", "Buy", "Weight", "Risk after"]).reindex(range(most))


@sheet_function(
    Group.PORTFOLIOS,
    example="Shares, Target, Model, 1_000_000",
    reading="The sale pays for the purchase.",
    shown="decimal",
)
def trade_list(
    current: Data, target: Data, model: Data, value: Data, base: Data = None
) -> pd.DataFrame:
    """The trades from one portfolio to another as weights, in whole shares and in money, largest first.

    There is a row for each asset that either names. Prices are the model's last, in the currency of
    the value.

    Args:
        current: The weights held now.
        target: The weights wanted, such as OPTIMAL_PORTFOLIO's.
        model: As in MODEL_TABLE.
        value, base: As in WHAT_IF.
    """
    built, whole = read_model(model), scalars.read_positive(value, "value")
    vectors = _as_decimals(_portfolios(current=current, target=target))
    named = [
        str(name) for each in vectors.values() if each.labels is not None for name in each.labels
    ]
    assets = read_assets(built, vectors, [name for name in named if is_cash(name, built.assets)])
    (now, after), labels = assets.in_order(vectors).values(), assets.labels
    assert labels is not None
    prices, change = _prices(labels, built, base), after - now
    lacking = np.isnan(prices[: assets.investable]) & (change[: assets.investable] != 0)
    if lacking.any():
        warn(f"{_no_price(built.assets[lacking])} Their shares are left blank.")
    columns = (change, np.round(change * whole / prices) + 0.0, change * whole, prices, now, after)
    table = pd.DataFrame(np.column_stack(columns), labels.rename("Asset"), TRADE_COLUMNS)
    listed = (now != 0) | (after != 0) | (positions_in(labels, named) >= 0)
    order = np.lexsort((-after, -np.abs(change).round(12)))
    return table.iloc[order[listed[order]]]


def _portfolios(**given: Data) -> dict[str, Vector]:
    vectors = {
        name: read_vector(each, name)
        for name, each in given.items()
        if each is not None or name != "benchmark"
    }
    check_weight_scale(*vectors.values())
    return vectors


def _as_decimals(vectors: dict[str, Vector]) -> dict[str, Vector]:
    """A trade is a share of the whole value, so it cannot be added to percents or to money."""
    for name, vector in vectors.items():
        if (size := np.abs(vector.values).sum()) > _MOST_GROSS:
            raise InputError(
                f"{name} has sizes that sum to {size:,.0f}, so it is in percent or money. Give it as "
                "decimals; PORTFOLIO_WEIGHTS converts it."
            )
    return vectors


def _in_weights(
    trades: Sequence[Trade], assets: Assets, model: RiskModel, value: Data, currency: Data
) -> Floats:
    source = assets.source
    assert source.labels is not None
    change = np.zeros(len(source))
    for unit in dict.fromkeys(trade.unit for trade in trades):
        sizes: dict[str, float] = {}
        spelt: dict[str, str] = {}
        for trade in (each for each in trades if each.unit == unit):
            name = spelt.setdefault(label_key(trade.name), trade.name)
            sizes[name] = sizes.get(name, 0.0) + trade.size
        amounts = placed(read_vector(sizes, "trades"), source)
        if unit == "weight" and np.abs(amounts).max() > 2:
            raise InputError(
                f"trades changes a weight by {np.abs(amounts).max():,.0%}. For 5%, write 5% or 0.05; "
                'other units go under "Money" or "Shares".'
            )
        if unit != "weight" and value is None:
            raise InputError(f"trades has sizes in {unit}, so value is needed: the portfolio's.")
        if unit == "shares":
            amounts = np.where(amounts != 0, amounts * _prices(source.labels, model, currency), 0.0)
            if np.isnan(amounts).any():
                raise InputError(f"{_no_price(source.labels[np.isnan(amounts)])} Give it in money.")
        change += amounts if unit == "weight" else amounts / scalars.read_positive(value, "value")
    return change


def _prices(assets: pd.Index, model: RiskModel, currency: Data) -> Floats:
    """In the given currency; NaN without a price, or without a rate to convert it."""
    known = model.directory
    quoted = set(known.currencies.values())
    base = model.base_currency or (quoted.pop() if len(quoted) == 1 else "")
    wanted = base if currency is None else scalars.read_text(currency, "base").upper()
    if known.rates and wanted not in known.rates:
        raise InputError(f'base is "{wanted}", but the model has {some_of(known.rates, 12)}.')

    def price(name: str) -> float:
        own = known.currencies.get(name) or base or wanted
        rate = known.rates.get(own, np.nan) / known.rates.get(wanted, np.nan)
        return known.prices.get(name, np.nan) * (1.0 if own == wanted else rate)

    return np.array([price(label_text(asset)) for asset in assets.tolist()])


def _no_price(names: pd.Index) -> str:
    return f"The model has no last price for {some_of(names)} in the currency of the value."


def _figures(weights: pd.Series, model: RiskModel, benchmark: pd.Series | None) -> list[float]:
    def raw_and_corrected(against: pd.Series | None) -> list[float]:
        risk = portfolio_risk(weights, model, against)
        if risk and model.diagnostics.bias.can_judge_a_forecast:
            return [risk, forecast_trust(weights, model, against).corrected]
        return [risk, np.nan]

    relative = [np.nan] * 3
    if benchmark is not None:
        relative = [*raw_and_corrected(benchmark), predicted_beta(weights, model, benchmark)]
    assets = weights[~weights.index.isin(model.currencies.difference(model.assets))]
    sums = np.round([-assets.clip(upper=0).sum(), 1 - assets.sum()], 12) + 0.0
    loss = np.nan
    if len(model.history):  # an imported model has none
        loss = model_var(weights, model) if weights.any() else 0.0
    return [*raw_and_corrected(None), *relative, loss, *sums]
