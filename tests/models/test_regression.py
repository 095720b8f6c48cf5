import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from sklearn.decomposition import FactorAnalysis
from sklearn.metrics import r2_score
from support import markets

import xlrisk
from xlrisk.factors import statistical
from xlrisk.factors.regression import Groups, Rules, dummy_weights, influence, regress

HALVES = np.repeat(np.eye(2), 5, axis=0)
WEIGHTS = [2, 1, 3, 4, 6, 1, 8, 1, 3, 5]


@pytest.mark.parametrize(
    ("first", "robust", "expected"),
    [(1, False, 6.375), (10_000, False, 1256.250), (10_000, True, 7.901)],
)
def test_the_handbooks_example(first, robust, expected):
    fit = xlrisk.factor_regression([first, 3, 5, 7, 9, 2, 4, 6, 2, 0], HALVES, WEIGHTS, robust)
    assert fit["Return"].tolist() == pytest.approx([expected, 2.556], abs=5e-4)


def cross_section(seed, assets=150):
    rng = np.random.default_rng(seed)
    industry, country = (np.eye(n)[rng.permutation(assets) % n] for n in (7, 3))
    dense = np.column_stack([np.ones(assets), rng.standard_normal((assets, 2))])
    groups = Groups(np.hstack([industry, country]), np.repeat([0, 1], [7, 3]))
    returns = 0.01 * rng.standard_t(3, (1, assets))
    returns[0, :5] = np.nan
    return returns, dense, groups, np.exp(rng.standard_normal((1, assets)))


@pytest.mark.parametrize("robust", [False, True])
def test_a_constrained_fit_agrees_with_statsmodels(robust):
    returns, dense, groups, caps = cross_section(0)
    fit = regress(
        returns,
        dense[None],
        groups,
        np.sqrt(caps),
        caps,
        Rules(robust, True, tolerance=1e-10, diagnose=True),
    )
    # The peer gets the constraints by substitution: each family's last group follows from the rest.
    design, outcome, size = np.hstack([dense, groups.loadings])[5:], returns[0, 5:], caps[0, 5:]
    shares, basis = size @ design, np.eye(13)
    for family in (range(3, 10), range(10, 13)):
        basis[family[-1], family] = -shares[family] / shares[family[-1]]
    basis = np.delete(basis, [9, 12], axis=1)
    if robust:
        peer = sm.RLM(outcome * size**0.25, design @ basis * size[:, None] ** 0.25).fit(
            tol=1e-12, conv="coefs", maxiter=500
        )
    else:
        peer = sm.WLS(outcome, design @ basis, np.sqrt(size), hasconst=False).fit()
        assert fit.t[0, :9] == pytest.approx(peer.tvalues[:9], rel=1e-7)
        assert fit.quality[0, 2] == pytest.approx(peer.fvalue)
        centred = sm.WLS(outcome, design @ basis, np.sqrt(size)).fit()
        assert fit.quality[0, :2] == pytest.approx([centred.rsquared, centred.rsquared_adj])
    # Huber's weights play no part in it.
    explained = r2_score(outcome, design @ basis @ peer.params, sample_weight=np.sqrt(size))
    assert fit.quality[0, 0] == pytest.approx(explained, abs=1e-5)
    assert fit.returns[0] == pytest.approx(basis @ peer.params, abs=1e-7 if robust else 1e-11)


@given(st.integers(0, 1000), st.booleans())
def test_each_family_sums_to_zero_by_cap_and_an_empty_group_is_blank(seed, robust):
    returns, dense, groups, caps = cross_section(seed, 60)
    returns[0, groups.loadings[:, 2] == 1] = np.nan
    fit = regress(returns, dense[None], groups, np.sqrt(caps), caps, Rules(robust, True, 6))
    assert np.flatnonzero(np.isnan(fit.returns[0])).tolist() == [5]
    parts = (caps * ~np.isnan(returns))[0] @ groups.loadings * np.nan_to_num(fit.returns[0, 3:])
    assert np.bincount(groups.family, parts) == pytest.approx([0, 0], abs=1e-12)


def test_a_thin_industry_is_the_handbooks_added_asset():
    assert dummy_weights(np.ones(4), np.array([1.0, 2, 6, 9]), 6) == pytest.approx(
        [5, 2.471, 0, 0], abs=5e-4
    )
    dummies = np.eye(2)[[0] + [1] * 19]
    returns, ones = np.append(0.1, np.zeros(19))[None], np.ones((1, 20))
    groups, rules = Groups(dummies, np.zeros(2, int)), Rules(thin=6)
    fit = regress(returns, np.zeros((1, 20, 0)), groups, ones, ones, rules)
    assert fit.returns[0, 0] == pytest.approx(5 / 6 * returns.mean() + 0.1 / 6)


def test_factor_portfolios_give_the_factor_returns():
    returns, dense, groups, caps = cross_section(1)
    returns, rules = np.nan_to_num(returns), Rules(market=True, thin=40)
    portfolios = influence(dense, groups, np.sqrt(caps[0]), caps[0], rules)
    fit = regress(returns, dense[None], groups, np.sqrt(caps), caps, rules)
    assert portfolios @ returns[0] == pytest.approx(fit.returns[0], abs=1e-11)


def test_a_style_is_winsorised_and_standardised():
    raw, caps = (
        pd.Series([1, 2, 3, 4, 1000.0], list("abcde")),
        pd.Series([5, 4, 3, 2, 1.0], list("edcba")),
    )
    style = xlrisk.style_exposure(raw, caps, "mad", 3)
    assert style @ caps == pytest.approx(0, abs=1e-12) and (style**2).sum() == pytest.approx(4)
    assert (style["e"] - style["c"]) / (style["d"] - style["c"]) == pytest.approx(3 / 0.6745)


def three_factors(rows, assets):
    rng = np.random.default_rng(0)
    common = rng.standard_normal((rows, 3)) @ rng.standard_normal((3, assets))
    returns = common + rng.standard_normal((rows, assets)) * rng.uniform(0.7, 2, assets)
    return returns - returns.mean(axis=0)


def extracted(returns, *search):
    rows, assets = returns.shape
    return statistical.extract(
        returns,
        np.ones(assets, bool),
        np.full(rows, 1 / rows),
        np.ones(rows),
        statistical.Search(*search),
    )


@pytest.mark.parametrize("shape", [(300, 40), (100, 400)])
def test_principal_components_follow_the_handbook_and_find_their_number(shape):
    returns = three_factors(*shape)

    def fitted(scaled):
        factors = np.linalg.svd(scaled, full_matrices=False)[0][:, :3]
        return factors @ factors.T @ returns

    plain = fitted(returns)
    for method, expected in (
        ("pca", plain),
        ("scaled-pca", fitted(returns / (returns - plain).std(axis=0))),
    ):
        found = extracted(returns, method, 3)
        np.testing.assert_allclose(found.returns @ found.loadings.T, expected, atol=1e-8)
    assert len(extracted(returns, "scaled-pca", None, True, True).signal_shares) in (3, 4)


def test_maximum_likelihood_agrees_with_scikit_learn():
    returns = three_factors(400, 20)
    found, peer = (
        extracted(returns, "ml", 3),
        FactorAnalysis(3, tol=1e-9, svd_method="lapack").fit(returns),
    )
    common = (found.loadings * found.signal_shares * found.returns.var(axis=0)) @ found.loadings.T
    own = (returns - found.returns @ found.loadings.T).var(axis=0) / (1 - found.leverage)
    np.testing.assert_allclose(common + np.diag(own), peer.get_covariance(), atol=2e-3)


def test_threads_and_the_size_of_a_block_of_days_change_nothing(monkeypatch):
    data = markets.data_of(markets.market(40, 90))
    alone = markets.built(**data, refresh="daily")[0]
    monkeypatch.setattr("xlrisk.estimation.fundamental_factors._ASSETS_FOR_THREADS", 0)
    monkeypatch.setattr("xlrisk.estimation.fundamental_factors.allowed_threads", lambda: 3)
    monkeypatch.setattr("xlrisk.factors.regression._CACHED_CELLS", 900)
    assert markets.built(**data, refresh="daily")[0].handle == alone.handle
