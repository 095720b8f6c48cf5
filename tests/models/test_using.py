import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import random_covariance
from support.markets import built, data_of, market, model, world

import xlrisk
from xlrisk import InputError
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.links import Links
from xlrisk.sheet import call


def some_weights(seed, source):
    return pd.Series(
        np.random.default_rng(seed).dirichlet(np.ones(len(source.assets))), source.assets
    )


@given(st.integers(0, 1000))
def test_the_factored_form_is_its_matrix(seed):
    rng = np.random.default_rng(seed)
    links = Links(
        np.array([1, 5, 2, 2, 7]),
        np.array([0, 0, 5, 6, 2]),
        rng.uniform(-1, 1, 5),
        np.array([0.01, 0.02, 0, 0, 0]),
    )
    risk = Factored(
        rng.standard_normal((8, 3)), random_covariance(3, seed), rng.uniform(0.01, 1, 8), links, 0.5
    )
    mixing, own = np.eye(8), risk.residual_variances.copy()
    mixing[links.listings, links.homes] = -links.slopes
    mixing = np.linalg.inv(mixing)
    own[[1, 5]] += links.gaps[:2] / 0.5
    common, specific = risk.factor_root(), risk.specific_root()
    dense = risk.exposures @ risk.factor_covariance @ risk.exposures.T + (mixing * own) @ mixing.T
    for ours, theirs in (
        (risk.times(np.eye(8)), dense),
        (risk.block(np.array([5, 1, 2])), dense[np.ix_([5, 1, 2], [5, 1, 2])]),
        (common @ common.T + (specific @ specific.T).toarray(), dense),
        (risk.variances(), dense.diagonal()),
        (risk.solve(np.ones(8)), np.linalg.solve(dense, np.ones(8))),
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_a_handle_works_wherever_a_covariance_does():
    handle, matrix = model().publish(), model().covariance()
    exposures = model().exposures
    whole = exposures @ model().factor_covariance @ exposures.T + np.diag(
        model().specific_risk ** 2
    )
    np.testing.assert_allclose(matrix, whole, atol=1e-14)
    w, b = some_weights(0, model()), some_weights(1, model())
    for use in (
        lambda c: xlrisk.portfolio_risk(w, c, b, 0.5),
        lambda c: xlrisk.risk_contributions(w, c),
        lambda c: xlrisk.predicted_beta(w, c, b),
        lambda c: xlrisk.min_risk_portfolio(c, "budget"),
        lambda c: xlrisk.min_risk_portfolio(c, "long", 0, 0.1),
        lambda c: xlrisk.spectral_floor(c, 0.2),
        lambda c: xlrisk.repair_covariance(c),
        lambda c: xlrisk.component_var(w, c),
        lambda c: xlrisk.var_monte_carlo(w, c),
    ):
        np.testing.assert_allclose(use([[handle]]), use(matrix), atol=1e-9)


@given(st.integers(0, 1000), st.sampled_from(["market", "country", "industry"]))
def test_every_split_sums_to_the_risk(seed, view):
    w, b = some_weights(seed, world()), some_weights(seed + 1, world()) * (seed % 2)
    total = xlrisk.portfolio_risk(w, world().covariance(), b)
    for by in ("group", "factor", "asset"):
        parts = xlrisk.risk_decomposition(w, world(), b, by, view)["Contribution"]
        assert parts.iloc[:-1].sum() == pytest.approx(total) == parts["Total"]


def test_a_view_moves_the_market_into_countries():
    w = some_weights(0, world())
    usual, moved = (
        xlrisk.risk_decomposition(w, world(), by="factor", view=v)["Contribution"]
        for v in ("market", "country")
    )
    countries = world().factor_groups.index[world().factor_groups == "Country"]
    assert moved["market"] == pytest.approx(0, abs=1e-12) and moved["Banks"] == pytest.approx(
        usual["Banks"]
    )
    assert moved[countries].sum() == pytest.approx(usual[countries].sum() + usual["market"])


def test_custom_factors_by_hand():
    covariance = pd.DataFrame(np.diag([0.04, 0.04]), list("ab"), list("ab"))
    table = xlrisk.custom_decomposition([1, 0], covariance, [["Asset", "Both"], ["b", 1], ["a", 1]])
    assert table["Contribution"].tolist() == pytest.approx([0.1, 0.1, 0.2])
    with pytest.raises(InputError, match="no row for a"):
        xlrisk.custom_decomposition([1, 0], covariance, [["Asset", "One"], ["b", 1]])


def test_attribution_sums_to_the_return_and_finds_its_source():
    source = built(**data_of(market()), kind="fundamental", robust=False, thin=0)[0]
    returns, w = market().prices.pct_change().iloc[-60:], some_weights(0, source)
    b = some_weights(1, source)
    table = xlrisk.return_attribution(w, source, b, start=returns.index[0])["Return"]
    assert table["Total"] == pytest.approx((1 + returns @ w).prod() - (1 + returns @ b).prod())
    # The regression's own weights have no specific return.
    day = returns.index[-1]
    roots = np.sqrt(market().market_caps.loc[: day - pd.Timedelta(days=1)].iloc[-1])
    table = xlrisk.return_attribution(roots / roots.sum(), source, start=day)["Return"]
    assert table["Specific"] == pytest.approx(0, abs=1e-10) and abs(table["Total"]) > 1e-4
    with pytest.raises(InputError, match="keeps returns from"):
        xlrisk.return_attribution(w, source, start="2001-01-01")


def test_a_stress_is_the_regression_on_the_shock():
    w, factors = some_weights(0, model()), model().factor_covariance
    exposure = w @ model().exposures
    with pytest.raises(InputError, match="annual deviations"):
        xlrisk.stress_test(w, model(), {"Banks": -0.9})
    alone = xlrisk.stress_test(w, model(), {"Banks": -0.1}, correlated=False)
    assert alone.loc["Total", "Return"] == pytest.approx(-0.1 * exposure["Banks"])
    along = xlrisk.stress_test(w, model(), {"Value": -0.05}).loc["Total", "Return"]
    assert along == pytest.approx(
        -0.05 * exposure @ factors["value"] / factors.loc["value", "value"]
    )
    with pytest.raises(InputError, match="-20%"):
        xlrisk.stress_test(w, model(), {"market": -20})


def test_every_table_reaches_the_cells():
    from xlrisk.functions.model_tables import NAMES

    handle = built(**data_of(market(24, 480)), bias_tests=True)[0].publish()
    for name in NAMES:
        rows = call("MODEL_TABLE", handle, name)
        assert len({len(row) for row in rows}) == 1 and len(rows[0]) > 1


def test_a_large_model_is_used_without_forming_its_matrix():
    large = built(prices=market(6000, 80).prices)[0]
    tracemalloc.start()
    weights = xlrisk.min_risk_portfolio(large, "budget")
    risk = xlrisk.risk_decomposition(weights, large).loc["Total", "Contribution"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6000**2 / 10
    marginal = xlrisk.risk_contributions(weights, large, measure="marginal")
    np.testing.assert_allclose(marginal, risk, rtol=1e-6)  # the mark of the minimum
    with pytest.raises(InputError, match="limit of 5,000"):
        large.covariance()


@pytest.mark.parametrize(("assets", "rows"), [(5, 60), (30, 60), (100, 250)])
def test_trust_in_a_sample_corrects_the_optimiser_and_its_interval_covers(assets, rows):
    rng, truth = np.random.default_rng(0), random_covariance(assets)
    root, results = np.linalg.cholesky(truth), {"optimised": [], "fixed": []}
    for _ in range(100):
        sample = np.cov(root @ rng.standard_normal((assets, rows)))
        alphas = rng.standard_normal(assets)
        for kind, weights in (
            ("optimised", np.linalg.solve(sample, alphas)),
            ("fixed", np.abs(alphas)),
        ):
            weights = weights / np.abs(weights).sum()
            trust, true = (
                xlrisk.forecast_trust(weights, sample, None, rows),
                np.sqrt(weights @ truth @ weights),
            )
            results[kind].append((true / trust.corrected, trust.low < true < trust.high))
    for ratio, covered in (np.mean(found, axis=0) for found in results.values()):
        assert ratio == pytest.approx(1, abs=0.1) and covered >= 0.82


def test_trust_in_a_model_needs_its_record_and_follows_it():
    with pytest.raises(InputError, match="bias_tests"):
        xlrisk.forecast_trust(some_weights(0, model()), model())
    naive = built(
        prices=market(60, 900).prices,
        preset="japan-no-lags",
        factors=25,
        window=100,
        bias_tests=True,
    )[0]
    best = xlrisk.min_risk_portfolio(naive, "budget")
    trust, true = (
        xlrisk.forecast_trust(best, naive),
        xlrisk.portfolio_risk(best.to_numpy(), market(60, 900).covariance),
    )
    assert trust.bias > 1.2 and trust.low < true < trust.high
    assert 0 < trust.bias_margin < (trust.high - trust.low) / trust.forecast / 4
    assert xlrisk.forecast_trust(some_weights(0, naive), naive).bias == pytest.approx(1, abs=0.12)
