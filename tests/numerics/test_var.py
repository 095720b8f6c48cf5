import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import random_covariance

import xlrisk

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
YEAR = {"days": 252}


@pytest.mark.parametrize("confidence", [0.95, 0.975, 0.99])
def test_closed_forms_agree_with_integration(confidence):
    laws = {
        (xlrisk.var_normal, xlrisk.es_normal, ()): stats.norm(),
        (xlrisk.var_t5, xlrisk.es_t5, (1, 1, False)): stats.t(5),
        (xlrisk.var_t5, xlrisk.es_t5, (1, 1, True)): stats.t(5, scale=0.6**0.5),
    }
    for (var, shortfall, rest), law in laws.items():
        level = law.ppf(confidence)
        assert var(1, confidence, 252, *rest) == pytest.approx(level)
        assert shortfall(1, confidence, 252, *rest) == pytest.approx(
            law.expect(lb=level, conditional=True)
        )


@pytest.mark.parametrize(
    ("confidence", "symmetric", "multiple"),
    [(0.95, True, 3.162), (0.99, True, 7.071), (0.95, False, 4.359), (0.99, False, 9.950)],
)
def test_chebyshev(confidence, symmetric, multiple):
    assert xlrisk.var_chebyshev(1, confidence, symmetric=symmetric, **YEAR) == pytest.approx(
        multiple, abs=5e-4
    )


@given(st.integers(0, 10_000), st.floats(0.8, 0.99))
def test_no_sample_breaks_cantellis_bound(seed, confidence):
    returns = -np.random.default_rng(seed).lognormal(0, 1.5, 200) / 1000
    returns -= returns.mean()
    bound = xlrisk.es_chebyshev(returns.std(), confidence, symmetric=False, **YEAR)
    assert (
        xlrisk.var_historical(returns, confidence)
        <= xlrisk.es_historical(returns, confidence) + 1e-15
        <= bound + 1e-12
    )


def test_historical_by_hand():
    returns = np.random.default_rng(0).permutation(np.arange(-125, 125) / 1000)
    assert xlrisk.var_historical(returns) == pytest.approx(
        -np.quantile(returns, 0.01, method="inverted_cdf")
    )
    assert xlrisk.var_historical(returns, days=4, value=-100) == pytest.approx(0.122 * 200)
    assert xlrisk.es_historical(returns) == pytest.approx((0.125 + 0.124 + 0.123 / 2) / 2.5)
    with pytest.raises(xlrisk.InputError, match="once in 100"):
        xlrisk.var_historical(returns[:99])


def test_filtered_history_follows_a_rise_in_volatility():
    returns = np.random.default_rng(1).standard_normal(3000) * np.repeat([0.005, 0.02], [2800, 200])
    assert xlrisk.var_filtered(returns, half_life=40) == pytest.approx(2.326 * 0.02, rel=0.2)
    assert xlrisk.es_filtered(returns, half_life=40) > xlrisk.var_filtered(returns, half_life=40)
    assert xlrisk.var_historical(returns) < 0.6 * 2.326 * 0.02
    start = pd.Series([np.mean(returns[:20] ** 2), *returns[20:] ** 2])
    risk = start.ewm(halflife=11, adjust=False).mean().to_numpy() ** 0.5
    assert xlrisk.var_filtered(returns) == pytest.approx(
        xlrisk.var_historical(returns[20:] / risk[:-1] * risk[-1])
    )


def test_monte_carlo_meets_the_closed_forms():
    matrix, weights = random_covariance(4), [0.4, 0.3, 0.5, -0.2]
    risk = xlrisk.portfolio_risk(weights, matrix)
    assert xlrisk.var_monte_carlo(weights, matrix) == pytest.approx(
        xlrisk.var_normal(risk), rel=0.025
    )
    simulated = xlrisk.es_monte_carlo(weights, matrix, distribution="t5 scaled")
    assert simulated == pytest.approx(xlrisk.es_t5(risk, unit_variance=True), rel=0.05)
    lognormal = 1 - np.exp(-0.32 + 0.8 * stats.norm.ppf(0.01))  # where the normal VaR passes 100%
    assert xlrisk.var_monte_carlo([1], [[0.64]], **YEAR) == pytest.approx(lognormal, rel=0.01)
    assert xlrisk.var_monte_carlo(weights, matrix, seed=1) != xlrisk.var_monte_carlo(
        weights, matrix
    )
    assert xlrisk.var_monte_carlo(weights, matrix, seed=1) == xlrisk.var_monte_carlo(
        weights, matrix, seed=1
    )


@given(st.integers(0, 10_000))
def test_component_var_sums_to_the_var(seed):
    matrix, weights = random_covariance(5, seed), np.random.default_rng(seed).normal(0.2, 0.3, 5)
    whole = xlrisk.var_t5(xlrisk.portfolio_risk(weights, matrix), 0.95, 10, 1e6)
    assert xlrisk.component_var(weights, matrix, 0.95, 10, 1e6, "t5").sum() == pytest.approx(whole)


def test_a_short_under_t5_has_a_shortfall_that_does_not_depend_on_the_seed():
    terms = {"days": 252, "distribution": "t5 scaled"}
    with pytest.warns(xlrisk.InputWarning, match="infinite"):
        found = [xlrisk.es_monte_carlo([-1], [[0.25]], seed=seed, **terms) for seed in range(5)]
    law = stats.t(5, scale=0.5 * np.sqrt(3 / 5))

    def loss(move):
        return np.exp(min(move, 1.5) - 0.125) * (1 + max(move - 1.5, 0)) - 1

    assert found == pytest.approx([law.expect(loss, lb=law.ppf(0.99)) / 0.01] * 5, rel=0.05)
    long = 1 - np.exp(law.ppf(0.01) - 0.125)
    assert xlrisk.var_monte_carlo([1], [[0.25]], **terms) == pytest.approx(long, rel=0.01)
