"""Two of the papers' variants that are off by default: lags by group, and an estimated slope."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import coint
from support.markets import built, days, market

import xlrisk
from xlrisk import InputError
from xlrisk.covariance.two_speed import Speeds
from xlrisk.factors.factor_covariance import factor_covariance
from xlrisk.factors.variances import Memory


def test_mixed_lags_give_each_pair_the_longer_sum():
    """f_t = e_t + e_(t-1) has serial correlation 1/2, so N lags add N / (N + 1) to its variance."""
    shocks = np.random.default_rng(0).standard_normal((40_001, 3))
    shocks[:, 2] = (shocks[:, 0] + shocks[:, 2]) / np.sqrt(2)
    returns = (shocks[1:] + shocks[:-1]) / np.sqrt(2)
    slow = (np.ones(len(returns)), Speeds(1e6, 1e6), Memory(1e6, 1e6, 0, 0), False)
    found = factor_covariance(returns, *slow, [3, 0, 1])
    assert found.diagonal() == pytest.approx([1.75, 1, 1.5], abs=0.04)
    assert found[0, 2] == pytest.approx(1.75 / np.sqrt(2), abs=0.04)
    # Two twins with different sums would have a correlation above 1.
    assert np.linalg.eigvalsh(factor_covariance(returns[:, [0, 0, 1]], *slow, [3, 0, 0]))[0] >= 0


def test_li_and_millers_mixed_model():
    truth = market(60, 300)
    data = {"prices": truth.prices, "assets": truth.assets, "styles": "none"}
    data |= {"kind": "fundamental", "preset": "japan-short"}
    short, long = (built(**data, lags=lags)[0].factor_covariance for lags in (5, 20))
    mixed = built(**data, lags=20, group_lags="Industry: 5")[0]
    expected = [long.iloc[0, 0], *np.diag(short)[1:]]
    assert np.diag(mixed.factor_covariance) == pytest.approx(expected)
    assert xlrisk.model_table(mixed, "settings").loc["group_lags", "Value"] == "Industry:5"
    for text, words in {
        "5": "group:lags",
        "sector:5": '"industry"',
        "style:1;style:2": "twice",
    }.items():
        with pytest.raises(InputError, match=words):
            built(**data, group_lags=text)


def receipts(**settings):
    """Over factors that all share, one has 0.6 of its home's specific return, and one wanders off."""
    rng, rows = np.random.default_rng(2), 750
    common = rng.normal(0, 0.008, (rows + 1, 1)).cumsum(axis=0)
    own = rng.normal(0, 0.012, (rows + 1, 200)).cumsum(axis=0)
    tied = 0.6 * own[:, 0] + rng.normal(0, 0.005, rows + 1)
    loose = own[:, 1] + rng.normal(0, 0.01, rows + 1).cumsum()
    names = [*(f"A{n}" for n in range(200)), "Tied", "Loose"]
    prices = pd.DataFrame(np.exp(common + np.c_[own, tied, loose]), days(rows), names)
    assets = pd.DataFrame({"industry": "All", "home": [None] * 200 + ["A0", "A1"]}, names)
    return built(prices=prices, assets=assets, kind="fundamental", styles="none", **settings)[
        0
    ], prices


def test_an_estimated_slope_gives_the_handbooks_specific_covariance():
    model, prices = receipts(link_slope="estimated")
    slopes, links = (xlrisk.model_table(model, name) for name in ("link slopes", "links"))
    slope = slopes.loc["Tied", "Slope used"]
    assert slope == pytest.approx(0.6, abs=0.04) and slopes.loc["Loose", "Slope used"] == 1
    block = model.specific_covariance(["A0", "Tied"]).to_numpy()
    assert block[0, 1] == pytest.approx(slope * block[0, 0])  # equation 35
    gap = links.loc["Tied", "Spread risk a month"] ** 2
    assert block[1, 1] == pytest.approx(slope**2 * block[0, 0] + gap)  # equation 34
    specific = np.log(prices).diff().iloc[1:].sub(np.log1p(model.factor_returns["market"]), axis=0)
    for listing, home in links["Home"].items():
        theirs = coint(*specific[[listing, home]].cumsum().to_numpy().T)[1]
        assert links.loc[listing, "Cointegration p-value"] == pytest.approx(theirs, abs=1e-6)
    assert xlrisk.model_table(receipts()[0], "link slopes")["Slope used"].tolist() == [1, 1]
