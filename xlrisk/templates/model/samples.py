"""The two samples of the model workbook: simulated shares, and for the global one real ECB rates."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from xlrisk import data
from xlrisk.data.simulated import Simulated, simulate
from xlrisk.errors import collect_warnings
from xlrisk.functions import building
from xlrisk.functions.positions import universe_of
from xlrisk.templates.kit.form import Filled, frame_rows
from xlrisk.templates.model import form
from xlrisk.templates.model.reading import read_inputs
from xlrisk.templates.risk.figures import Figures
from xlrisk.templates.risk.record import Record

NAMES = form.SAMPLE_MODELS
_LAST_REBUILT = "2025-11-30"
_COUNTRIES = {"United States": "USD", "Germany": "EUR", "Japan": "JPY", "Britain": "GBP"}


@cache
def one_market() -> Filled:
    market = simulate(60, pd.bdate_range("2023-01-02", "2025-12-31"), seed=1, regimes=True)
    # A few blemishes, so that the data-quality sheet has something to show.
    market.prices.iloc[:-90, -1] = market.prices.iloc[300:304, 7] = np.nan
    market.market_caps.iloc[:-4, -1] = np.nan
    return _with_a_past(NAMES[0], market, [["market", -0.2], ["Banks", -0.1]], {})


@cache
def world() -> Filled:
    rates = data.ecb_rates_per_dollar().loc[
        "2023":"2025", ["EUR", "JPY", "GBP", "CHF", "CAD", "AUD"]
    ]
    rates = rates.map(lambda rate: float(f"{rate:.6g}"))
    market = simulate(72, rates.index, seed=2, countries=_COUNTRIES, regimes=True)
    home = market.assets.index[market.assets["currency"] == "JPY"][0]
    premium = np.exp(0.008 * np.random.default_rng(3).standard_normal(len(rates)))
    market.prices[f"{home} ADR"] = 100 * market.prices[home] / rates["JPY"] * premium
    market.assets["home"] = None
    market.assets.loc[f"{home} ADR"] = [None, "United States", "USD", home]
    return _with_a_past(
        NAMES[1], market, [["market", -0.2], ["JPY", 0.1]], {"Rates": frame_rows(rates)}
    )


def _with_a_past(
    name: str, market: Simulated, shocks: list[list[Any]], more: dict[str, Any]
) -> Filled:
    """As if it had last been rebuilt a month before, so that the Change sheet has a change to show."""
    tables = ("prices", "market_caps", "value")
    then = replace(
        market, **{table: getattr(market, table).loc[:_LAST_REBUILT] for table in tables}
    )
    with collect_warnings():
        inputs = read_inputs(_filled(name, then, shocks, more), lambda _: None)
        settings = inputs.settings | {"bias_tests": "no"}
        prepared = building.prepare_on(inputs.market, settings, lambda _: None)
        model = building.finish(prepared, name, lambda _: None)
        model.publish()
        assert inputs.mandate is not None
        record = Record.of(Figures(model, *inputs.mandate.against(universe_of(model))))
    return replace(_filled(name, market, shocks, more), kept=record.tables)


def _filled(name: str, market: Simulated, shocks: list[list[Any]], more: dict[str, Any]) -> Filled:
    caps = market.market_caps.iloc[-1]
    benchmark = (caps / caps.sum()).round(4)
    benchmark.iloc[caps.argmax()] += round(1 - benchmark.sum(), 4)
    weights = pd.Series(0.05, market.value.iloc[-1].nlargest(20).index)
    holdings = pd.DataFrame({"Weight": weights, "Benchmark": benchmark.round(4)}).fillna(0.0)
    descriptor = frame_rows(market.value.round(3))
    sheets = {
        "Prices": frame_rows(market.prices.round(2)),
        "Assets": frame_rows(market.assets.rename(columns=str.capitalize), "Asset"),
        "Caps": frame_rows(market.market_caps.round(2)),
        "Descriptors": [
            ["Descriptor", *descriptor[0]],
            *(["value", *row] for row in descriptor[1:]),
        ],
        "Holdings": frame_rows(holdings, "Asset"),
        "Shocks": [["Factor", "Return"], *shocks],
    }
    named = {form.NAME.name: name, **form.SAMPLE_TITLES}
    if more:
        named[form.BASE.name] = "USD"
    return form.FORM.filled(named, sheets | more)
