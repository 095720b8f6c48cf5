import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.sandwich_covariance import S_hac_simple
from support import random_covariance, shared_frame

import xlrisk
from xlrisk.covariance.two_speed import RunningCovariance, Speeds, two_speed_covariance

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
ESTIMATORS = [
    "japan-short",
    "20/60/3",
    "ewma 30",
    "sample 40",
    "shrunk 60",
    lambda past: past.dropna().cov(),
]


def market(days, assets, seed=0):
    truth = random_covariance(assets, seed) / 252
    returns = np.random.default_rng(seed).multivariate_normal(np.zeros(assets), truth, days)
    return pd.DataFrame(
        100 * np.cumprod(1 + returns, axis=0), pd.bdate_range("2015-01-01", periods=days)
    ).add_prefix("A")


PRICES, WEIGHTS = market(160, 6), pd.Series({"A0": 0.5, "A3": 0.3, "A1": 0.2})


def test_two_speed_is_quick_volatility_times_newey_west_correlation():
    returns = PRICES.pct_change().iloc[1:].to_numpy()
    weighted = returns * 0.5 ** (np.arange(159)[::-1, None] / 60 / 2)
    scale = (
        pd.DataFrame(returns**2).ewm(halflife=20).mean().iloc[-1] / (weighted**2).sum(axis=0)
    ) ** 0.5
    expected = S_hac_simple(weighted, nlags=3) * np.outer(scale, scale)
    np.testing.assert_allclose(two_speed_covariance(returns, Speeds(20, 60, 3)), expected)


def test_serial_correlation_raises_the_variance_as_the_papers_formula_says():
    noise = np.random.default_rng(0).normal(0, 0.01, (100_001, 1))
    returns = noise[1:] + 0.5 * noise[:-1]  # a first-order correlation of 0.4
    expected = 1.25e-4 * (1 + 2 * (1 - 1 / 11) * 0.4)
    assert two_speed_covariance(returns, Speeds(1e6, 1e6, 10))[0, 0] == pytest.approx(
        expected, rel=0.03
    )


@given(st.integers(0, 10_000), st.integers(1, 58))
def test_two_speed_is_the_same_in_blocks_and_stays_a_covariance(seed, cut):
    rng = np.random.default_rng(seed)
    returns = np.where(rng.random((60, 5)) < 0.3, np.nan, rng.normal(0, 0.01, (60, 5)))
    running = RunningCovariance(5, Speeds(10, 30, 4))
    for block in (returns[:cut], returns[cut:]):
        running.add(block)
    np.testing.assert_allclose(
        running.covariance(), two_speed_covariance(returns, Speeds(10, 30, 4)), atol=1e-15
    )
    assert np.linalg.eigvalsh(running.covariance())[0] > -1e-15


def test_a_walk_by_hand():
    run = xlrisk.walk_forward(PRICES, WEIGHTS, "sample 40", horizon=5, warm_up=50)
    assert run.index[0] == PRICES.index[55] and len(run) == 21
    past = PRICES.iloc[:56].pct_change().iloc[-40:][WEIGHTS.index]
    assert run.Forecast.iloc[1] == pytest.approx((past @ WEIGHTS).std() * 5**0.5)
    assert run.Return.iloc[1] == pytest.approx(
        (PRICES.iloc[60] / PRICES.iloc[55] - 1)[WEIGHTS.index] @ WEIGHTS
    )


def test_dated_holdings_count_from_the_next_day():
    holdings = pd.DataFrame({"a0": [1.0, 0.0], "a1": [0.0, 1.0]}, PRICES.index[[70, 100]])
    run, returns = xlrisk.walk_forward(PRICES, holdings, warm_up=50), PRICES.pct_change()
    assert run.Return.first_valid_index() == PRICES.index[71]
    assert run.Return[PRICES.index[[100, 101]]].tolist() == pytest.approx(
        [returns.A0.iloc[100], returns.A1.iloc[101]]
    )


@pytest.mark.parametrize("estimator", ESTIMATORS)
@settings(max_examples=6)
@given(
    st.integers(70, 150), st.sampled_from(["own", "random", "active", "optimised", "minimum-risk"])
)
def test_later_data_changes_no_earlier_forecast(estimator, day, portfolio):
    prices = PRICES.copy()
    prices.iloc[:40, 5] = prices.iloc[90, 0] = np.nan  # a late listing and a holiday
    changed = prices.copy()
    changed.iloc[day + 1 :] *= np.random.default_rng(day).uniform(
        0.7, 1.4, changed.iloc[day + 1 :].shape
    )
    changed.iloc[day + 1 :, 4] = np.nan  # and a delisting
    weights = WEIGHTS if portfolio == "own" else portfolio
    before, after = (
        xlrisk.walk_forward(p, weights, estimator, warm_up=60).Forecast
        for p in (prices, changed.iloc[:-3])
    )
    made_by_then = slice(None, prices.index[day + 1])  # that day's forecast was made the day before
    assert before[made_by_then].notna().all() and before[made_by_then].equals(after[made_by_then])
    assert not np.allclose(before[after.index[-1]], after.iloc[-1])


def test_a_short_window_is_right_for_random_portfolios_and_wrong_for_optimised_ones():
    table = xlrisk.walk_forward_bias(market(2000, 30), "sample 60", horizon=5)
    assert table.mean_bias("Random") == pytest.approx(1, abs=0.07)
    assert table.mean_bias("Optimised") == pytest.approx(1 / (1 - 30 / 60), rel=0.12)


def test_discrimination_on_a_market_whose_risk_is_known():
    prices = market(1300, 60)
    result = xlrisk.discrimination_test(
        prices, "sample 1000", pd.Series(np.geomspace(1, 500, 60), prices.columns)
    )
    for measure in result.risks:
        agreement = result.agreement(measure, "initial")
        assert agreement.correlation > 0.9 and abs(agreement.percent_bias) < 0.1
    blind = xlrisk.discrimination_test(
        prices, lambda past: np.diag(np.linspace(1e-4, 1e-3, 60)[::-1])
    )
    assert (
        blind.agreement("Benchmark risk").correlation
        < result.agreement("Benchmark risk").correlation
    )


def test_discrimination_uses_only_the_caps_known_at_its_start():
    prices = market(700, 20)
    caps = pd.DataFrame(
        [np.geomspace(1, 99, 20), np.geomspace(99, 1, 20)], prices.index[[10, 600]], prices.columns
    )
    first, both = (
        xlrisk.discrimination_points(prices, market_caps=given) for given in (caps.iloc[0], caps)
    )
    assert first.equals(both) and not first.equals(xlrisk.discrimination_points(prices))


def test_discrimination_on_us_equities():
    prices, caps = (
        shared_frame(f"us_equities/{name}") for name in ("prices.csv.gz", "market_caps.csv")
    )
    result = xlrisk.discrimination_test(
        prices, market_caps=caps, portfolios=500, start="2018-12-31"
    )
    assert result.agreement("Tracking error").portfolios == 500
    assert result.agreement("Tracking error", "initial").correlation > 0.8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((PRICES, WEIGHTS), "shorter warm_up"),
        ((PRICES, {"B": 1}, "ewma 9", 1, None, 20), "names B, which prices lacks"),
        ((PRICES, WEIGHTS, "garch", 1, None, 20), "ewma 60"),
        ((PRICES.pct_change(), WEIGHTS), "look like returns"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(xlrisk.InputError, match=message):
        xlrisk.walk_forward(*arguments)
