import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypfopt import EfficientFrontier
from scipy import stats
from support import random_covariance

import xlrisk
from xlrisk.portfolio import optimise

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
seeds = st.integers(0, 10_000)
TWO = [[0.04, 0.006], [0.006, 0.09]]


def test_two_assets_by_hand():
    assert xlrisk.portfolio_risk([0.6, 0.4], TWO) == pytest.approx(0.03168**0.5)
    assert xlrisk.portfolio_risk([0.6, 0.4], TWO, [0.5, 0.5], 4) == pytest.approx(
        (4 * 0.00118) ** 0.5
    )
    assert xlrisk.predicted_beta([0, 1], TWO, [1, 0]) == pytest.approx(0.15)
    assert xlrisk.min_risk_portfolio(TWO, "budget") == pytest.approx([0.084 / 0.118, 0.034 / 0.118])


@given(seeds)
def test_contributions_are_the_slopes_of_risk_and_sum_to_it(seed):
    matrix = random_covariance(5, seed)
    weights, benchmark = np.random.default_rng(seed).normal(0.2, 0.3, (2, 5))
    risk = xlrisk.portfolio_risk(weights, matrix, benchmark, 3)
    slopes = [
        (xlrisk.portfolio_risk(weights + step, matrix, benchmark, 3) - risk) / 1e-7
        for step in np.eye(5) * 1e-7
    ]
    assert xlrisk.risk_contributions(weights, matrix, benchmark, 3, "marginal") == pytest.approx(
        slopes, abs=1e-5
    )
    assert xlrisk.risk_contributions(weights, matrix, benchmark, 3).sum() == pytest.approx(risk)
    assert xlrisk.risk_contributions(weights, matrix, measure="share").sum() == pytest.approx(1)


def test_predicted_beta_is_the_regression_slope():
    returns = np.random.default_rng(0).normal(0, 0.01, (100, 3))
    weights, market = np.array([0.7, 0.3, 0]), np.array([0.2, 0.3, 0.5])
    slope = stats.linregress(returns @ market, returns @ weights).slope
    assert xlrisk.predicted_beta(weights, np.cov(returns.T), market) == pytest.approx(slope)


@given(seeds)
def test_the_spectral_portfolio_is_least_among_unit_portfolios(seed):
    matrix = random_covariance(6, seed)
    weights = xlrisk.min_risk_portfolio(matrix)
    assert weights @ weights == pytest.approx(1) and weights.max() == np.abs(weights).max()
    assert xlrisk.portfolio_risk(weights, matrix) ** 2 == pytest.approx(
        np.linalg.eigvalsh(matrix)[0]
    )


@pytest.mark.parametrize(
    ("mode", "lower", "upper"),
    [("long", None, None), ("long", 0.005, 0.04), ("budget", -0.01, 0.05)],
)
def test_bounded_portfolios_match_pyportfolioopt(mode, lower, upper):
    matrix = random_covariance(60)
    peer = EfficientFrontier(None, matrix, (lower or 0, upper or 1), solver="CLARABEL")
    peer.min_volatility()
    assert xlrisk.min_risk_portfolio(matrix, mode, lower, upper) == pytest.approx(
        peer.weights, abs=2e-4
    )


@given(seeds, st.integers(2, 25), st.floats(-0.2, 0.9), st.floats(1.05, 4))
def test_the_fast_route_agrees_with_the_general_solver(seed, assets, low, high):
    matrix = random_covariance(assets, seed)
    lower, upper = np.full(assets, low / assets), np.full(assets, high / assets)
    general = optimise._by_general_solver(matrix / matrix.max(), lower, upper)
    assert xlrisk.min_risk_portfolio(matrix, "budget", lower, upper) == pytest.approx(
        general, abs=1e-8
    )


def test_long_only_works_with_fewer_observations_than_assets():
    rng = np.random.default_rng(1)
    matrix = np.cov((rng.normal(0, 0.01, (30, 80)) + rng.normal(0, 0.02, (30, 1))).T)
    weights = xlrisk.min_risk_portfolio(matrix, "long")
    slopes = matrix @ weights / (weights @ matrix @ weights)
    assert weights.sum() == pytest.approx(1) and slopes.min() == pytest.approx(1, abs=1e-6)


def test_a_singular_matrix_with_many_answers_is_refused():
    names = ["A", "B", "Twin"]
    matrix = pd.DataFrame([[0.04, 0, 0.04], [0, 0.09, 0], [0.04, 0, 0.04]], names, names)
    with pytest.raises(xlrisk.InputError, match="Twin moves as one with A"):
        xlrisk.min_risk_portfolio(matrix, "budget")
    with pytest.warns(xlrisk.InputWarning, match="no risk at all"):
        assert xlrisk.min_risk_portfolio(matrix).tolist() == pytest.approx(
            [0.5**0.5, 0, -(0.5**0.5)]
        )


def test_bounds_by_name_leave_the_others_free():
    matrix = pd.DataFrame(np.diag([0.01, 0.04, 0.04]), list("abc"), list("abc"))
    weights = xlrisk.min_risk_portfolio(matrix, "long", upper={"A": 0.5})
    assert weights.to_dict() == pytest.approx({"a": 0.5, "b": 0.25, "c": 0.25})
    assert xlrisk.min_risk_portfolio(matrix, "long", upper=1 / 3).tolist() == pytest.approx(
        [1 / 3] * 3
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("spectral", 0), "do not apply"),
        (("long", -0.1), "no weight below 0"),
        (("budget", 0.6), "lower sums to 1.2"),
        (("budget", [0.5, 0], [0.4, 1]), "above the upper"),
        (("short",), "The choices are"),
    ],
)
def test_impossible_requests(arguments, message):
    with pytest.raises(xlrisk.InputError, match=message):
        xlrisk.min_risk_portfolio(TWO, *arguments)


@pytest.mark.parametrize(
    ("confidence", "scaled", "quantile"),
    [
        (0.95, False, 2.015048),
        (0.99, False, 3.364930),
        (0.95, True, 1.560850),
        (0.99, True, 2.606464),
    ],
)
def test_var_t5(confidence, scaled, quantile):
    expected = 0.2 * 1.1 * quantile * (10 / 252) ** 0.5 * 1e6
    assert xlrisk.var_t5(0.2, confidence, 10, 1e6, 1.1, scaled) == pytest.approx(expected, rel=1e-6)
    assert xlrisk.var_t5(0.2, confidence, 10, -1e6, 1.1, scaled) == pytest.approx(
        expected, rel=1e-6
    )


@given(st.floats(0.501, 0.999999))
def test_the_t5_quantile_agrees_with_scipy(confidence):
    assert xlrisk.var_t5(1, confidence, 252) == pytest.approx(stats.t.ppf(confidence, 5), rel=1e-9)


def test_bias_stat_agrees_with_pandas():
    rng = np.random.default_rng(0)
    forecasts = pd.Series(rng.uniform(0.1, 0.3, 500), pd.bdate_range("2020-01-01", periods=500))
    ratios = pd.Series(rng.normal(0, 1.3, 500), forecasts.index)
    returns = ratios * forecasts / 252**0.5
    assert xlrisk.bias_stat(returns, forecasts, periods_per_year=252) == pytest.approx(ratios.std())
    np.testing.assert_allclose(
        xlrisk.bias_stat(returns, forecasts, 60, 252), ratios.rolling(60).std()
    )
