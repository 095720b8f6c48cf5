"""No change to the future moves a past forecast."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.markets import data_of, market

import xlrisk

ASSETS, ROWS = 28, 380
pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")


def flawed_past():
    """With what the readers repair: padding, a change of unit, a stale run, a monthly fund, a twin."""
    data = data_of(market(ASSETS, ROWS))
    prices = data["prices"]
    prices.iloc[:7, 1] = prices.iloc[7, 1]
    prices.iloc[100:, 2] *= 100
    prices.iloc[270:310, 3] = prices.iloc[270, 3]
    prices.iloc[:, 4] = prices.iloc[::21, 4].reindex(prices.index)
    prices.iloc[:, 5] = prices.iloc[:, 6] * np.random.default_rng(0).uniform(1, 1.004, ROWS + 1)
    data["market_caps"].iloc[0, 10:] = np.nan
    return data


def listings(data, cut, rng):
    names, caps = [f"New {number}" for number in range(25)], data["market_caps"]
    new = pd.DataFrame(np.exp(rng.normal(0, 0.02, (ROWS + 1, 25)).cumsum(0)), data["prices"].index)
    new.iloc[: cut + 1] = np.nan if rng.random() < 0.5 else new.iloc[cut + 1].to_numpy()
    new.columns, day = names, new.index[cut]
    data["prices"] = data["prices"].join(new)
    data["market_caps"] = caps.join(new.reindex(caps.index[caps.index > day]))
    data["assets"] = data["assets"].reindex(data["prices"].columns).fillna("Mining")


def deaths(data, cut, rng):
    data["prices"].iloc[cut + 1 :, 7:10] = np.nan
    data["prices"].iloc[cut + 1 :, 10:13] = data["prices"].iloc[cut, 10:13].to_numpy()


def turmoil(data, cut, rng):
    for table in (data["prices"], data["market_caps"], data["descriptors"]["value"]):
        later = table.index > data["prices"].index[cut]
        table[later] *= rng.uniform(0.7, 1.3, table[later].shape)


def thin_trading(data, cut, rng):
    later = data["prices"].iloc[cut:, 1]
    data["prices"].iloc[cut:, 1] = later.iloc[::8].reindex(later.index).ffill()


def new_units(data, cut, rng):
    data["prices"].iloc[cut + 1 :, [2, 13]] /= 100


def an_earlier_end(data, cut, rng):
    data["prices"] = data["prices"].iloc[: cut + 22]


CHANGES = (listings, deaths, turmoil, thin_trading, new_units, an_earlier_end)


def forecasts(data, described):
    weights = dict(
        zip(data["prices"].columns[:7], (0.5, 0.2, 0.3, 0.1, 0.2, -0.4, 0.1), strict=True)
    )
    given = data if described else {"prices": data["prices"]}
    return xlrisk.walk_forward_model(weights, horizon=21, **given)["Forecast"]


@pytest.fixture(scope="module", params=[False, True], ids=["prices alone", "described"])
def before(request):
    return request.param, forecasts(flawed_past(), request.param)


@settings(max_examples=8, deadline=None)
@given(
    changes=st.lists(st.sampled_from(CHANGES), min_size=1, max_size=4, unique=True),
    cut=st.integers(300, 340),
    seed=st.integers(0, 100),
)
def test_no_change_to_the_future_moves_a_past_forecast(before, changes, cut, seed):
    (described, expected), data = before, flawed_past()
    day = data["prices"].index[cut]
    for change in sorted(changes, key=CHANGES.index):
        change(data, cut, np.random.default_rng(seed))
    # A row is dated at the end of its period, so the first one after the cut was forecast before it.
    count = expected.index.searchsorted(day, side="right") + 1
    found = forecasts(data, described)
    assert count >= 2 and expected.notna().all()
    pd.testing.assert_series_equal(found[:count], expected[:count], rtol=1e-9, atol=0)
