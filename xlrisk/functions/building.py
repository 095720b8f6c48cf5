"""Building, loading and backtesting a factor model from Python.

The estimation is imported when it is first needed, to keep formulas quick to start.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from xlrisk.functions import walk_forward
from xlrisk.functions.labelled import Data
from xlrisk.functions.risk_model import RiskModel, fetch, for_users
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.histories import History
from xlrisk.inputs.market.sources import SOURCES, Sources
from xlrisk.storage import file
from xlrisk.storage.handles import check_name

if TYPE_CHECKING:
    from xlrisk.estimation.prepare import Prepared
    from xlrisk.estimation.values import Progress
    from xlrisk.model.market import Market


def build_model(
    *,
    prices: Data = None,
    returns: Data = None,
    market_caps: Data = None,
    assets: Data = None,
    descriptors: Mapping[str, Data] | None = None,
    kind: str | None = None,
    preset: str = "default",
    styles: Iterable[str] | None = None,
    robust: bool = True,
    volumes: Data = None,
    risk_free: Data = None,
    macro: Data = None,
    exchange_rates: Data = None,
    interest_rates: Data = None,
    base_currency: str = "USD",
    quoted: str = "per base",
    periods_per_year: float | None = None,
    name: str = "Model",
    progress: Callable[[str], None] = lambda _: None,
    **settings: Any,
) -> RiskModel:
    """A factor risk model as of the last date. Tables are date x asset frames.

    Args:
        prices, returns: One of the two, daily, weekly or monthly, in each asset's own currency.
        market_caps: In one currency. They and the descriptors may be dated less often than prices.
        assets: By asset, any of the columns industry, country, currency, market (where it trades),
            home (the listing that a receipt stands for) and estimation (yes or no).
        descriptors: Styles of your own, by name, dated when each value became known.
        kind: "statistical", "fundamental" or "hybrid"; left out, the best that the data allow.
        preset: "default", "japan-short", "japan-long" or "japan-no-lags".
        styles: Of beta, size, volatility, momentum, liquidity and the descriptors.
        robust: Huber's regression in place of weighted least squares.
        volumes: The value traded, for the liquidity style.
        risk_free: An annual decimal, or a dated series of them.
        macro: Date x factor: changes or surprises in macroeconomic series.
        exchange_rates: Date x currency, against `base_currency`.
        interest_rates: Date x currency: annual decimals.
        quoted: "per base" for units of each currency per one of the base, or "in base".
        periods_per_year: For data without regular dates.
        name: The first part of the handle.
        progress: Is called with a few words at each step.
        settings: Any of those in docs/model-settings.md, over the preset's.
    """
    check_name(name)
    sources = Sources(
        prices,
        returns,
        market_caps,
        assets,
        descriptors,
        volumes,
        risk_free,
        macro,
        exchange_rates,
        interest_rates,
        base_currency,
        quoted,
        periods_per_year,
    )
    given = {"kind": kind, "preset": preset, "styles": styles, "robust": robust, **settings}
    return finish(read_and_prepare(sources, given, progress), name, progress)


def read_and_prepare(sources: Sources, given: Mapping[str, Any], progress: Progress) -> Prepared:
    from xlrisk.inputs.market.reading import read_market
    from xlrisk.inputs.market.settings import read_settings

    read_settings(given, 252)  # a mistyped setting is refused before any long work
    progress("Checking the data")
    return prepare_on(read_market(sources), given, progress)


def prepare_on(market: Market, given: Mapping[str, Any], progress: Progress) -> Prepared:
    from xlrisk.estimation.prepare import prepare
    from xlrisk.inputs.market.settings import read_settings

    return prepare(market, read_settings(given, market.rows_a_year), progress)


def finish(prepared: Prepared, name: str, progress: Progress) -> RiskModel:
    from xlrisk.estimation.build import build

    return for_users(build(prepared, check_name(name), progress))


def finish_for_store(prepared: Prepared, name: str, progress: Progress) -> RiskModel:
    """For a model that will be published. Its bias tests share their workings with other builds."""
    from xlrisk.storage import workings

    if prepared.settings.bias_tests:
        prepared = replace(prepared, extract=workings.extract)
    return finish(prepared, name, progress)


def load_model(path: str | PathLike[str]) -> RiskModel:
    """A model from a file that `save` wrote, or from the store by its handle."""
    is_handle = (
        isinstance(path, str)
        and "@" in path
        and not Path(path).exists()
        and not path.endswith(file.SUFFIX)
    )
    return fetch(str(path)) if is_handle else for_users(file.read(Path(path).expanduser()))


def walk_forward_model(
    weights: Data,
    *,
    benchmark: Data = None,
    horizon: int = 1,
    seed: int = 0,
    confidence: float | None = None,
    beta_to: Data = None,
    parts: bool = False,
    **model: Any,
) -> pd.DataFrame:
    """`walk_forward` with a factor model. The regression is run once, and no forecast looks ahead.

    Args:
        weights, benchmark, horizon, seed, beta_to, parts: As in `walk_forward`.
        confidence: Adds the column "VaR": what `model_var` would have given before each period.
        model: The data and settings, as in `build_model`.
    """
    from xlrisk.analysis.past_tails import PastTails
    from xlrisk.estimation import backtest

    level = None if confidence is None else scalars.read_confidence(confidence)
    sources = Sources(**{key: model.pop(key) for key in SOURCES if key in model})
    prepared = read_and_prepare(sources, model, lambda _: None)
    market = prepared.market
    returns = History(
        "prices", market.in_base_currency(market.returns), market.dates, market.assets
    )
    # Dated holdings are matched to the dates of the prices, which start a row before the returns.
    closes = market.dates.insert(0, market.dates[0] - (market.dates[1] - market.dates[0]))
    levels = History("prices", returns.values[[0, *range(len(returns))]], closes, market.assets)
    tails = None if level is None else PastTails(prepared, level)
    return walk_forward.walk(
        walk_forward.Market(levels, returns),
        lambda _, rows: backtest.forecasts(prepared, rows),
        (weights, benchmark),
        horizon,
        backtest.warm_up(prepared),
        seed,
        beta_to,
        parts,
        None if tails is None else lambda row, held, rows: tails.before(row, held, rows).var,
    )
