import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypfopt.risk_models import CovarianceShrinkage
from sklearn.covariance import LedoitWolf
from statsmodels.stats.correlation_tools import corr_nearest
from support import random_covariance, shared_frame

import xlrisk
from xlrisk.covariance.spectral import expected_underestimate

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
seeds, sizes = st.integers(0, 10_000), st.integers(1, 12)


def sample(periods=300, assets=6, seed=1):
    truth = random_covariance(assets, seed) / 252
    values = np.random.default_rng(seed).multivariate_normal(np.zeros(assets), truth, periods)
    return pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=periods)).add_prefix("A")


def test_returns_from_prices_and_rates():
    prices = 100 * (1 + sample()).cumprod()
    prices.iloc[10, 2] = np.nan
    expected = prices.pct_change(fill_method=None).iloc[1:]
    pd.testing.assert_frame_equal(xlrisk.returns_from_prices(prices), expected, check_freq=False)
    np.testing.assert_allclose(xlrisk.returns_from_prices(prices, "log"), np.log1p(expected))
    assert xlrisk.returns_from_rates([100, 125], "per base") == pytest.approx([-0.2])
    assert xlrisk.returns_from_rates([100, 125], "in base") == pytest.approx([0.25])


def test_sample_and_weighted_agree_with_pandas():
    returns = sample()
    np.testing.assert_allclose(
        xlrisk.covariance_matrix(returns, periods_per_year=252), returns.cov() * 252
    )
    theirs = returns.ewm(halflife=40).cov().iloc[-6:]
    np.testing.assert_allclose(xlrisk.covariance_matrix(returns, "ewma", 40), theirs)


def test_shrinkage_agrees_with_its_peers():
    returns = sample(60, 20)
    theirs = LedoitWolf().fit(returns).covariance_ * 60 / 59
    np.testing.assert_allclose(xlrisk.covariance_matrix(returns, "shrunk-identity"), theirs)
    returns = sample(1000, 20)  # the peer mixes n and n - 1, which a long history hides
    peer = CovarianceShrinkage(returns, returns_data=True, frequency=1)
    theirs, plain = peer.ledoit_wolf("constant_correlation").to_numpy(), returns.cov().to_numpy()
    ours = xlrisk.covariance_matrix(returns, "shrunk").to_numpy()
    assert peer.delta > 0.02
    np.testing.assert_allclose(ours - plain, theirs - plain, rtol=0.01, atol=1e-18)


def test_unequal_histories_use_all_that_each_pair_has():
    returns = sample()
    returns.iloc[:200, 0] = returns.iloc[250:260, 1] = np.nan
    expected = returns.corr() * np.outer(returns.std(), returns.std())
    with pytest.warns(xlrisk.InputWarning, match="A0 and A1 have the fewest, 90 rows"):
        np.testing.assert_allclose(xlrisk.covariance_matrix(returns), expected)


@given(seeds, st.sampled_from(["sample", "ewma", "shrunk", "shrunk-identity"]))
def test_every_estimate_is_a_covariance_whatever_the_gaps(seed, method):
    returns = sample(30, 8, seed).to_numpy(copy=True)
    returns[8:][np.random.default_rng(seed).random((22, 8)) < 0.5] = np.nan
    returns[:, 7] = 0.001  # cash
    matrix = xlrisk.covariance_matrix(returns, method, 10 if method == "ewma" else None)
    assert np.array_equal(matrix, matrix.T) and np.linalg.eigvalsh(matrix)[0] > -1e-14


def test_repair_gives_highams_example_and_agrees_with_statsmodels():
    repaired = xlrisk.repair_covariance([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    assert repaired[0, 1:] == pytest.approx([0.7607, 0.1573], abs=5e-5)
    noise = np.triu(np.random.default_rng(2).uniform(-1, 1, (6, 6)), 1)
    broken, volatilities = noise + noise.T + np.eye(6), np.linspace(0.1, 0.3, 6)
    scale = np.outer(volatilities, volatilities)
    with pytest.warns(Warning):  # statsmodels runs to its iteration limit
        theirs = corr_nearest(broken, n_fact=500)
    np.testing.assert_allclose(xlrisk.repair_covariance(broken * scale) / scale, theirs, atol=1e-6)


@given(seeds, sizes)
def test_repair_leaves_a_valid_matrix_alone(seed, assets):
    matrix = random_covariance(assets, seed)
    assert np.array_equal(xlrisk.repair_covariance(matrix), matrix)


@given(seeds, sizes, st.floats(0, 0.3))
def test_the_floor_raises_exactly_what_is_below_it(seed, assets, floor):
    matrix = random_covariance(assets, seed)
    floored = xlrisk.spectral_floor(matrix, floor)
    expected = np.maximum(np.sqrt(np.linalg.eigvalsh(matrix)), floor)
    np.testing.assert_allclose(xlrisk.spectral_volatilities(floored), expected)
    np.testing.assert_allclose(floored @ matrix, matrix @ floored, atol=1e-14)  # same directions
    np.testing.assert_allclose(xlrisk.spectral_floor(floored, floor), floored, atol=1e-14)


@given(seeds, sizes)
def test_spectral_portfolios_recompose_the_matrix(seed, assets):
    matrix = random_covariance(assets, seed)
    root = xlrisk.spectral_portfolios(matrix) * xlrisk.spectral_volatilities(matrix)
    np.testing.assert_allclose(root @ root.T, matrix, atol=1e-14)


@pytest.mark.parametrize(
    ("assets", "points", "known"),
    [(10, 20, 2.85), (10, 100, 1.37), (50, 100, 3.18), (50, 500, 1.43)],
)
def test_the_underestimate_to_expect(assets, points, known):
    assert expected_underestimate(assets, points) == pytest.approx(known, rel=0.02)


@pytest.mark.parametrize("points", [11, 12, 14])
def test_the_underestimate_when_the_matrix_is_nearly_singular(points):
    draws = np.random.default_rng(0).standard_normal((4000, points, 10))
    least = np.linalg.svd(draws - draws.mean(axis=1, keepdims=True), compute_uv=False)[:, -1]
    assert expected_underestimate(10, points) == pytest.approx(
        np.median(np.sqrt(points - 1) / least), rel=0.1
    )


def test_the_diagnosis_of_the_papers_window():
    rates = shared_frame("currencies/monthly_50_per_usd_1980_1998.csv")
    returns = xlrisk.returns_from_rates(rates, "per base").loc["1989":"1993"]
    found = xlrisk.covariance_diagnosis(
        xlrisk.covariance_matrix(returns, periods_per_year=12), 60, 0.05
    )
    assert (found.below_plausible, found.points_per_asset, found.singular) == (32, 1.2, False)
    assert "0.119%" in str(found) and found.verdict.startswith("Unsafe")


def test_the_diagnosis_names_the_assets_behind_a_singular_matrix():
    returns = sample().assign(Peg=lambda r: r.A1, Basket=lambda r: r.A2 + r.A4, Cash=0.0)
    found = xlrisk.covariance_diagnosis(xlrisk.covariance_matrix(returns))
    assert found.singular
    assert found.dependence == (
        "Peg moves as one with A1, like a peg. Basket is a blend of A2 and A4. Cash never moves."
    )
    too_short = xlrisk.covariance_diagnosis(xlrisk.covariance_matrix(sample(20, 40)), 20)
    assert "40 assets hold only 19 independent risks" in too_short.dependence
    assert "No limit" in str(too_short)


def test_a_floored_matrix_passes_the_diagnosis():
    floored = xlrisk.spectral_floor(xlrisk.covariance_matrix(sample(20, 40)), 0.005)
    assert xlrisk.covariance_diagnosis(floored, plausible=0.005).verdict.startswith("No portfolio")


@pytest.mark.parametrize("periods", [15, 40, 200])
def test_resampling_finds_a_floor_that_is_known(periods):
    histories = np.random.default_rng(3).normal(0, 0.05, (40, periods, 20))
    floors = [xlrisk.suggested_floor(returns, resamples=20) for returns in histories]
    assert np.sqrt(np.mean(np.square(floors))) == pytest.approx(0.05, rel=0.08)
    returns = histories[0]
    assert xlrisk.suggested_floor(returns, seed=1) == xlrisk.suggested_floor(returns, seed=1)
