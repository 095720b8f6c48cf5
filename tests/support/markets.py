from functools import cache

import numpy as np
import pandas as pd

import xlrisk
from xlrisk.data.simulated import simulate
from xlrisk.errors import collect_warnings

COUNTRIES = {"US": "USD", "Germany": "EUR", "Japan": "JPY", "Sweden": "SEK"}


def days(count):
    return pd.bdate_range("2018-01-01", periods=count + 1)


@cache
def market(assets=60, rows=400, seed=0, abroad=False):
    return simulate(assets, days(rows), seed, countries=COUNTRIES if abroad else None)


def data_of(simulated):
    """Copies, for a test to spoil."""
    return {
        "prices": simulated.prices.copy(),
        "market_caps": simulated.market_caps.copy(),
        "assets": simulated.assets.copy(),
        "descriptors": {"value": simulated.value.copy()},
    }


def rates(rows=400, seed=9):
    """Units per dollar. The krona follows the euro, and the lev is pegged to it."""
    steps = np.random.default_rng(seed).normal(0, 0.006, (rows + 1, 3))
    moves = {"EUR": steps[:, 0], "JPY": steps[:, 1], "SEK": steps[:, 0] + steps[:, 2] / 2}
    frame = np.exp(pd.DataFrame(moves, days(rows)).cumsum()) * [0.9, 110, 9]
    return frame.assign(BGN=frame["EUR"] * 1.95583)


def built(**arguments):
    """The model, and its warnings as one text."""
    with collect_warnings() as said:
        return xlrisk.build_model(**arguments), " ".join(said)


@cache
def model():
    return built(**data_of(market()), name="Test")[0]


@cache
def world():
    return built(**data_of(market(abroad=True)), exchange_rates=rates(), name="World")[0]
