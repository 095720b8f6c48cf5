"""Funds, hedges and flawed holdings whose true risk is known, among simulated shares."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from support.markets import built, data_of, market, world

import xlrisk
from xlrisk import InputError
from xlrisk.errors import collect_warnings

KINDS = ("statistical", "fundamental", "hybrid")
ROOT_YEAR = 252**0.5
LONERS = [f"Loner {number}" for number in range(6)]


def shares(assets=40, rows=700):
    data = data_of(market(assets, rows))
    caps = data["market_caps"].iloc[-1]
    return data.pop("prices").pct_change().iloc[1:], caps / caps.sum(), data


def noise(returns, size, seed):
    return np.random.default_rng(seed).normal(0, size, len(returns))


@cache
def with_funds(kind):
    returns, index, data = shares()
    whole, banks = returns @ index, returns.filter(like="Banks").mean(axis=1)
    added = {
        "Fund": whole + noise(returns, 2e-4, 1),
        "Inverse": noise(returns, 2e-4, 2) - 2 * whole,
        "Bank fund": banks + noise(returns, 2e-4, 3),
        "Class B": returns["Energy 01"] + noise(returns, 1e-3, 4),
        "Bonds": noise(returns, 0.003, 5) - 0.15 * whole,
        **{name: noise(returns, 0.008, 10 + at) for at, name in enumerate(LONERS)},
    }
    returns = returns.join(pd.DataFrame(added, returns.index))
    return built(returns=returns, kind=kind, **data)[0], returns, index


@pytest.mark.parametrize("kind", KINDS)
def test_a_hedge_has_the_risk_of_its_spread(kind):
    model, returns, index = with_funds(kind)
    banks = pd.Series(1.0, returns.filter(like="Banks").columns)
    for weights, benchmark, truth in (
        ({"Fund": 1, "Inverse": 0.5}, None, np.hypot(2e-4, 1e-4)),
        ({"Fund": 1}, index, 2e-4),
        ({"Bank fund": 1}, banks / banks.sum(), 2e-4),
        ({"Class B": 1}, {"Energy 01": 1}, 1e-3),
    ):
        risk = xlrisk.portfolio_risk(weights, model, benchmark)
        assert risk == pytest.approx(truth * ROOT_YEAR, rel=0.3), weights
    assert xlrisk.predicted_beta({"Inverse": 1}, model, {"Fund": 1}) == pytest.approx(-2, abs=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_other_assets_take_nothing_from_the_shares(kind):
    model, _, index = with_funds(kind)
    basket = dict.fromkeys(LONERS, 1 / 6)
    truth = 0.008 * ROOT_YEAR / 6**0.5
    assert xlrisk.portfolio_risk(basket, model) == pytest.approx(truth, rel=0.1)
    assert xlrisk.predicted_beta(basket, model, index) == pytest.approx(0, abs=0.05)
    assert xlrisk.predicted_beta({"Bonds": 1}, model, index) == pytest.approx(-0.15, abs=0.04)


def test_a_linked_model_adds_up_and_survives_its_file(tmp_path):
    with_funds("hybrid")[0].save(tmp_path / "m")
    model, hedge = xlrisk.load_model(tmp_path / "m"), {"Fund": 1, "Inverse": 0.4, "Class B": 0.1}
    matrix = with_funds("hybrid")[0].covariance()
    common = model.exposures @ model.factor_covariance @ model.exposures.T
    np.testing.assert_allclose(common + model.specific_covariance(), matrix, atol=1e-12)
    for by in ("group", "factor", "asset"):
        parts = xlrisk.risk_decomposition(hedge, model, by=by)["Contribution"]
        assert parts.iloc[:-1].sum() == pytest.approx(xlrisk.portfolio_risk(hedge, matrix))
    np.testing.assert_allclose(
        *(xlrisk.min_risk_portfolio(risk, "budget") for risk in (model, matrix)), atol=1e-6
    )


@pytest.mark.parametrize("count", [2, 3])
def test_a_few_twins_alone(count):
    index = market().prices.iloc[:, 0].pct_change().iloc[1:]
    returns = pd.DataFrame({f"T{at}": index + noise(index, 3e-4, at) for at in range(count)})
    model = built(returns=returns)[0]
    switch = xlrisk.portfolio_risk({"T0": 1, "T1": -1}, model)
    assert switch == pytest.approx(3e-4 * 2**0.5 * ROOT_YEAR, rel=0.3)
    assert xlrisk.portfolio_risk({"T0": 1}, model) == pytest.approx(
        index.std() * ROOT_YEAR, rel=0.3
    )


@pytest.mark.parametrize("period", ["D", "ME"])
def test_chance_links_no_assets(period):
    prices = market(120, 1500).prices.resample(period).last().dropna()
    specific = built(prices=prices)[0].specific_covariance().to_numpy()
    assert np.count_nonzero(np.tril(specific, -1)) <= 1


def test_a_pair_with_common_news_is_linked():
    returns, _, data = shares(120)
    pair = ["Banks 01", "Energy 01"]
    returns[pair] += noise(returns, 0.025, 0)[:, None]
    model = built(returns=returns, kind="fundamental", **data)[0]
    truth = (returns[pair[0]] - returns[pair[1]]).std() * ROOT_YEAR
    assert xlrisk.portfolio_risk({pair[0]: 1, pair[1]: -1}, model) == pytest.approx(truth, rel=0.2)


def test_a_bouncing_price_has_the_risk_of_a_month():
    returns, _, _ = shares()
    returns["Thin"] = noise(returns, 0.004, 0) + np.diff(noise(returns, 0.005, 1), prepend=0)
    truth = np.sqrt(0.004**2 + 2 * 0.005**2 / 21) * ROOT_YEAR  # a day's is nearly twice that
    risk = xlrisk.portfolio_risk({"Thin": 1}, built(returns=returns)[0])
    assert risk == pytest.approx(truth, rel=0.3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("blank", [False, True])
def test_a_suspended_share_is_covered_for_three_months(kind, blank):
    data, held = data_of(market()), {"Banks 01": 1}
    sound = xlrisk.portfolio_risk(held, built(**data, kind=kind)[0])

    def suspended_for(rows):
        data["prices"].iloc[-rows:, 0] = np.nan if blank else data["prices"].iloc[-rows - 1, 0]
        return built(**data, kind=kind, risk_free=0.02)[0]

    for rows in (12, 63):
        model = suspended_for(rows)
        with collect_warnings() as said:
            assert xlrisk.portfolio_risk(held, model) == pytest.approx(sound, rel=0.15)
        assert "Banks 01: suspended or stale" in said[0] and "3 months" in said[0]
        last = data["prices"].index[-rows - 1]
        assert f"{last:%Y-%m-%d}" in model.old_estimate("banks 01").description
    assert model.old_estimate("Energy 01") is None
    with pytest.raises(InputError, match="dropped: no recent price"):
        xlrisk.portfolio_risk(held, suspended_for(64))


@pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
@pytest.mark.parametrize("kind", ["statistical", "hybrid"])
@pytest.mark.parametrize(("step", "carried"), [(21, False), (21, True), (5, False), (5, True)])
def test_a_seldom_priced_fund_has_the_risk_of_a_daily_one(kind, step, carried):
    returns, index, data = shares()
    prices = market(40, 700).prices.copy()
    prices["Fund"] = (1 + 0.7 * returns @ index + noise(returns, 0.002, 0)).cumprod()
    daily = built(prices=prices, kind=kind, **data)[0]
    prices["Fund"] = prices["Fund"].iloc[1::step]
    model = built(prices=prices.ffill() if carried else prices, kind=kind, **data)[0]
    assert "less often" in model.old_estimate("Fund").description
    assert xlrisk.predicted_beta({"Fund": 1}, model, index) == pytest.approx(0.7, abs=0.1)
    for benchmark in (None, 0.7 * index):
        risks = (xlrisk.portfolio_risk({"Fund": 1}, each, benchmark) for each in (model, daily))
        assert next(risks) == pytest.approx(next(risks), rel=0.3)


@pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
def test_a_fund_that_has_turned_monthly_keeps_its_risk():
    prices, held = market(12).prices.copy(), {"Banks 01": 1}
    daily = xlrisk.portfolio_risk(held, built(prices=prices)[0])
    prices.iloc[-127:, 0] = np.repeat(prices.iloc[-127::21, 0].to_numpy(), 21)[:127]
    model = built(prices=prices)[0]
    assert "less often" in model.old_estimate("Banks 01").description
    assert xlrisk.portfolio_risk(held, model) == pytest.approx(daily, rel=0.2)


@pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
def test_a_backtest_holds_a_suspended_share_but_does_not_buy_one():
    from xlrisk.portfolio.risk import Dense
    from xlrisk.validation import forecasters, walk_forward

    prices = market(12).prices.copy()
    prices.iloc[-50:, 0] = np.nan
    run = xlrisk.walk_forward_model(np.full(12, 1 / 12), prices=prices, horizon=21)
    assert run["Forecast"].notna().all() and run.index[-1] > prices.index[-25]
    truth, frozen = market(12).covariance, np.arange(12) == 0
    forecast = forecasters.Forecast(np.ones(12, bool), Dense(truth), frozen)
    best = np.linalg.solve(truth[1:, 1:], np.ones(11))
    weights = walk_forward.family("minimum-risk", 1, 12, 0)(0, forecast)[:, 0]
    np.testing.assert_allclose(weights, [0, *best / best.sum()], atol=1e-12)


@pytest.mark.parametrize("source", [*KINDS, "prices", "world"])
def test_a_stress_of_the_market_is_the_shock_times_beta(source):
    if source == "prices":
        model = built(prices=market().prices)[0]
        index = pd.Series(1 / 60, model.assets)
    elif source == "world":
        model, caps = world().rebased("EUR"), market(abroad=True).market_caps.iloc[-1]
        index = caps / caps.sum()
    else:
        model = built(**data_of(market()), kind=source)[0]
        index = market().market_caps.iloc[-1] / market().market_caps.iloc[-1].sum()
    for weights in (index, {"Banks 01": 1, "Health 02": -0.3}):
        fall = xlrisk.stress_test(weights, model, {"market": -0.2}).loc["Total", "Return"]
        assert fall == pytest.approx(-0.2 * xlrisk.predicted_beta(weights, model, index))
    alone = xlrisk.stress_test(index, model, {"market": -0.2}, correlated=False)
    assert alone.loc["Total", "Return"] == pytest.approx(-0.2)


def test_twins_are_found_among_hundreds_of_diversified_funds():
    rng = np.random.default_rng(0)
    common = rng.normal(0, 0.006, (400, 4)) @ rng.normal(0.5, 0.5, (4, 400))
    specific = rng.normal(0, 1, (400, 400)) * np.repeat([0.015, 0.001], 200)
    returns = pd.DataFrame(common + specific, market().prices.index[1:]).add_prefix("A")
    returns["Twin"] = returns["A0"] + noise(returns, 0.003, 1)
    model = built(returns=returns)[0]
    switch = xlrisk.portfolio_risk({"Twin": 1, "A0": -1}, model)
    assert switch == pytest.approx(0.003 * ROOT_YEAR, rel=0.3)
    assert model.risk.specific_root().nnz < 401**2 / 5


def test_a_report_names_what_rests_on_an_old_estimate():
    from xlrisk.functions.positions import universe_of
    from xlrisk.inputs.positions.portfolio import Holding, Portfolio, Standing
    from xlrisk.templates.risk import positions

    prices = market(12).prices.copy()
    prices.iloc[-30:, 0] = np.nan
    reason = universe_of(built(prices=prices)[0]).old["Banks 01"]
    held = [
        Holding("Energy 01", "Energy 01", 0.9, Standing.OWN),
        Holding("Banks 01", "Banks 01", 0.1, Standing.OWN, reason),
    ]
    sentence = positions.coverage_sentence(Portfolio(held, None, "", ""), 4)
    assert sentence.endswith("older estimate: Banks 01 (10.0%).")
    assert positions.treatment(held[1]).startswith(
        "Suspended or stale: its price last moved at 2019"
    )


def test_the_factor_method_takes_a_pegs_still_months_as_returns():
    returns = pd.DataFrame(
        np.random.default_rng(0).normal(0, 0.03, (60, 6)),
        columns=["EUR", "JPY", "GBP", "CHF", "AUD", "MYR"],
    )
    returns.iloc[-24:, -1] = 0.0
    risks = np.sqrt(np.diag(xlrisk.covariance_matrix(returns, "factor", periods_per_year=12)))
    assert 0 < risks[-1] < risks[:-1].min()
