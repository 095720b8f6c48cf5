"""The statistics of a model's own past, each against a simulation whose truth is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import ROOT
from support.markets import built, days, market

import xlrisk
from xlrisk import InputError, model_table
from xlrisk.functions import track_record
from xlrisk.sheet import call
from xlrisk.storage import store
from xlrisk.validation.realised import realised_variances

ROWS, ASSETS, SPECIFIC = 252 + 21 * 45, 60, 0.1
THIRD = 252 + 21 * 30  # the row at which the last third of the tested months starts
RISKS = {"market": 0.16, "steady": 0.08, "faded": 0.06, "noise": 0.0, "shocked": 0.05}


@cache
def world():
    """Five factors. One fades out, one is nothing, and one's risk triples and goes on rising."""
    rng, dates = np.random.default_rng(1), days(ROWS)[1:]
    styles = np.linalg.qr(np.c_[np.ones(ASSETS), rng.standard_normal((ASSETS, 4))])[0][:, 1:]
    exposures = np.c_[np.ones(ASSETS), styles * np.sqrt(ASSETS - 1)]
    factors = rng.standard_normal((ROWS, 5)) * list(RISKS.values())
    factors[ROWS * 2 // 3 :, 2] = 0
    factors[THIRD:, 4] *= np.geomspace(3, 15, ROWS - THIRD)
    returns = factors @ exposures.T + SPECIFIC * rng.standard_normal((ROWS, ASSETS))
    names = [f"A{n}" for n in range(ASSETS)]
    quarters = days(ROWS)[::63]
    data = {
        "returns": pd.DataFrame(returns / np.sqrt(252), dates, names),
        "descriptors": {
            name: pd.DataFrame(np.tile(column, (len(quarters), 1)), quarters, names)
            for name, column in zip(list(RISKS)[1:], exposures.T[1:], strict=True)
        },
        "styles": list(RISKS)[1:],
        "kind": "fundamental",
        "preset": "japan-long",
        "variance_half_life": 5000,  # so slow that it misses the shock
        "leverage": True,
        "lags": 0,
        "robust": False,
    }
    return data, exposures, pd.DataFrame(factors / np.sqrt(252), dates, list(RISKS))


@cache
def model():
    return built(**world()[0], bias_tests=True, name="Planted")[0]


def test_a_factor_that_is_noise_or_has_faded_is_flagged():
    table = model_table(model(), "significance")
    assert table["Verdict"].to_dict() == {
        "market": "Significant",
        "steady": "Significant",
        "faded": "Rarely of late",
        "noise": "Rarely significant",
        "shocked": "Significant",
    }
    shares, sizes = table.filter(like="Significant, "), table.filter(like="Mean |t|, ")
    assert shares.columns[0] == "Significant, 2018-01-02 to 2019-07-12"
    assert shares.loc["noise"].tolist() == pytest.approx([0.055] * 3, abs=0.03)
    assert sizes.loc["faded"].iloc[-1] == pytest.approx(np.sqrt(2 / np.pi), abs=0.08)
    whole = model_table(model(), "factors")["Days significant"]
    assert table["Days significant"].tolist() == pytest.approx(whole.tolist())


def test_the_t_statistics_of_a_chosen_period_are_statsmodels():
    data, exposures, _ = world()
    rows = data["returns"].loc["2019-03-01":"2019-03-29"].to_numpy()
    theirs = np.abs([sm.OLS(row, exposures).fit().tvalues for row in rows])
    ours = model_table(model(), "significance", "2019-03-01", "2019-03-29")
    assert ours["Mean |t|"].tolist() == pytest.approx(theirs.mean(axis=0), rel=1e-6)
    assert ours["Days significant"].tolist() == pytest.approx((theirs > 1.96).mean(axis=0))


def test_the_factor_that_fails_is_named_and_so_is_its_period():
    table = model_table(model(), "factor bias")
    assert table.index[table["Verdict"] == "Underestimated"].tolist() == ["shocked"]
    assert table.loc[["market", "steady"], "Verdict"].eq("No bias shown").all()
    first, second, third = table.loc["shocked"].iloc[-3:]
    assert max(first, second) < 1.35 and third > 1.5
    early = model_table(model(), "factor bias", finish=days(THIRD)[-1])
    assert (
        early.loc["shocked", "Months"] == 30 and early.loc["shocked", "Verdict"] == "No bias shown"
    )


def test_the_common_factor_bias_sees_a_shock_that_the_specific_one_does_not():
    table = model_table(model(), "bias by period")
    assert table.loc["Active, factor part"].iloc[-1] > table.loc["Active"].iloc[-1] > 1.1
    assert table.loc["Active, factor part"].iloc[1:3].tolist() == pytest.approx([1, 1], abs=0.15)
    assert table.loc["Specific"].tolist() == pytest.approx([1] * 4, abs=0.06)
    last = model_table(model(), "common factor bias", start=days(THIRD + 1)[-1])
    assert last.loc["Mean bias", "Active"] == table.loc["Active, factor part"].iloc[-1]
    assert last["Active"].iloc[5:].sum() == last.loc["Portfolios", "Active"] == 20
    assert model_table(model(), "bias", "2000-01-01").equals(model_table(model(), "bias"))


def test_forecast_and_realised_volatilities_are_the_planted_ones():
    forecast, month, half = (
        model_table(model(), f"{kind} volatility") for kind in ("forecast", "realised", "half-year")
    )
    # A factor is seen through a portfolio, which has some specific risk too.
    true = {
        name: np.hypot(RISKS[name], SPECIFIC / np.sqrt(ASSETS)) for name in ("market", "steady")
    }
    for name, risk in (true | {"Specific risk": SPECIFIC}).items():
        for table in (forecast, month):
            assert np.sqrt((table[name] ** 2).mean()) == pytest.approx(risk, rel=0.08)
    for table, rows in ((month, 21), (half, 126)):
        planted = xlrisk.realised_volatility(world()[2]["market"], rows, 5, 252)[table.index]
        assert np.allclose(table["market"], planted, atol=0.02, equal_nan=True)
    assert half["market"].isna().tolist() == [False] * 40 + [True] * 5
    # The month of the shock sees it, and its forecast does not.
    assert forecast["shocked"].iloc[30] < 0.06 and month["shocked"].iloc[30] > 0.09


def test_many_realised_variances_are_each_columns():
    returns = np.random.default_rng(0).normal(0, 0.01, (30, 3))
    each = [xlrisk.realised_volatility(column, 21, 5)[0] ** 2 for column in returns.T]
    assert realised_variances(returns, 21, 5) == pytest.approx(each)


def test_forecast_change_by_group_is_li_and_millers():
    tests = model().diagnostics.bias
    volatilities = np.full(tests.record.volatilities.shape, 0.1)
    # The paper's 3.00%, 3.06% and 2.96%, for every style; the market stands still.
    volatilities[:3, 1:, 0] = np.c_[[0.03, 0.0306, 0.0296]]
    volatilities[3:] = np.nan
    record = replace(tests.record, volatilities=volatilities)
    planted = replace(model().diagnostics, bias=replace(tests, record=record))
    table = model_table(replace(model(), diagnostics=planted), "forecast change")
    assert table.loc["Style"].iloc[:3].tolist() == pytest.approx([0.02634, 0.15804, 0.02634], 1e-4)
    assert table.loc["Market", "All months"] == 0
    real = model_table(model(), "forecast change")
    assert real.loc["Style"].iloc[-1] > 1.5 * real.loc["Style"].iloc[2]


def test_industries_and_the_market_are_told_apart_as_in_the_regression():
    truth = market(60, 500)
    classed = truth.assets.iloc[1:]  # the other's exposures are fitted, so none is quite collinear
    found = built(prices=truth.prices, assets=classed, kind="fundamental", bias_tests=True)[0]
    month = model_table(found, "realised volatility")
    regressed = found.factor_returns.apply(xlrisk.realised_volatility, args=(21, 5, 252))
    ratios = (month / regressed).mean()
    assert ratios["market"] == pytest.approx(1, abs=0.03)
    assert ratios[truth.assets["industry"].unique()].mean() == pytest.approx(1, abs=0.04)


def test_the_record_is_stored_and_a_table_that_cannot_be_given_says_why():
    handle = model().publish()
    for name in track_record.TABLES:
        assert model_table(handle, name).equals(model_table(model(), name))
    assert call("MODEL_TABLE", handle, "factor bias", "2021-01-01")[1][:2] == ["market", "Market"]
    for arguments, words in {
        (
            "factor bias",
            "2022-01-01",
        ): "tested months from start to finish, and this table needs 10",
        ("significance", "2030-01-01"): "0 regressions",
        ("exposures", "2021-01-01"): "takes no start or finish",
    }.items():
        with pytest.raises(InputError, match=words):
            model_table(handle, *arguments)
    statistical = built(prices=market(20, 100).prices)[0]
    for name, words in {"significance": "is statistical", "factor bias": "bias_tests"}.items():
        with pytest.raises(InputError, match=words):
            model_table(statistical, name)


def test_a_model_of_the_release_keeps_its_tables_and_says_which_it_lacks():
    old = xlrisk.load_model(store.SAMPLES / "Simulated world@56b78388.xlrisk")
    assert model_table(old, "bias").shape == (20, 6) and len(model_table(old, "links")) == 1
    for name in {*track_record.TABLES, "link slopes"} - {"bias"}:
        with pytest.raises(InputError, match="earlier xlrisk"):
            model_table(old, name)
    for path in (ROOT / "tests" / "fixtures").glob("model-v*.xlrisk"):
        with pytest.raises(InputError, match=r"Rebuild it|is statistical"):
            model_table(xlrisk.load_model(path), "significance")


def test_a_portfolios_factor_and_specific_parts_are_the_planted_ones():
    data, exposures, factors = world()
    weights = np.r_[np.full(5, 0.2), np.zeros(ASSETS - 5)] - 1 / ASSETS
    data = data | {"returns": data["returns"].iloc[:600]}
    run = xlrisk.walk_forward_model(weights, parts=True, **data)
    assert (run["Factor return"] + run["Specific return"]).tolist() == pytest.approx(run["Return"])
    squares = run.filter(like="orecast") ** 2
    assert squares.iloc[:, 1:].sum(axis=1).tolist() == pytest.approx(squares["Forecast"])
    planted = (factors @ (exposures.T @ weights))[run.index]
    assert (
        run["Factor return"].corr(planted) > 0.95 > 0.15 > abs(run["Specific return"].corr(planted))
    )
    for part in ("Factor", "Specific"):
        assert not xlrisk.bias_test(run[f"{part} return"], run[f"{part} forecast"]).rejected


def test_past_betas_are_the_true_ones_and_feed_the_beta_test():
    truth = market(30, 400)
    index, prices = pd.Series(1 / 30, truth.prices.columns), truth.prices
    betas = truth.covariance @ index / (index @ truth.covariance @ index)
    weights = pd.Series((betas >= np.sort(betas)[-5]) / 5, prices.columns)
    run = xlrisk.walk_forward_model(weights, prices=prices, beta_to="market", horizon=5)
    assert run["Predicted beta"].mean() == pytest.approx(weights @ betas, abs=0.08)
    assert (
        xlrisk.beta_test(run["Return"], run["Market return"], run["Predicted beta"]).p_value > 0.05
    )
    # The first is what a model built on the first year says, and a formula gives the same.
    first = built(prices=prices.iloc[:253])[0]
    assert run["Predicted beta"].iloc[0] == pytest.approx(
        xlrisk.predicted_beta(weights, first, index)
    )
    rows = [prices.columns.tolist(), *prices.iloc[:270].to_numpy().tolist()]
    cells = call("WALK_FORWARD", rows, [[*weights]], "factor", 5, None, None, 0, [[*index]], True)
    assert cells[0][-3:] == ["Specific forecast", "Market return", "Predicted beta"]
    assert cells[1][-2:] == pytest.approx(run.iloc[0, -2:].tolist())
    with pytest.raises(InputError, match="parts needs a factor model"):
        xlrisk.walk_forward(prices, weights, parts=True)


def test_named_portfolios_by_sub_period():
    returns = pd.DataFrame(
        np.random.default_rng(0).normal(0, 0.01, (300, 2)), days(299), ["Right", "Late"]
    )
    returns.iloc[200:, 1] *= 2
    table = xlrisk.bias_table(returns, returns * 0 + 0.01, sub_periods=3)
    assert table["Verdict"].to_dict() == {"Right": "No bias shown", "Late": "Underestimated"}
    assert table.loc["Late"].iloc[3:].tolist() == pytest.approx([1, 1, 2], rel=0.15)
    assert table.iloc[1, -1] == pytest.approx(returns["Late"].iloc[200:].std() / 0.01)
    returns.iloc[0, 0] = 0.2  # one crash puts the statistic far from 1, and proves no bias
    assert xlrisk.bias_table(returns, returns * 0 + 0.01, sub_periods=1).iloc[0, 2] == "Fat tails"
    with pytest.raises(InputError, match="enough for 30"):
        xlrisk.bias_table(returns, returns * 0 + 0.01, sub_periods=31)
