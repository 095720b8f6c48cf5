"""MODEL_VAR and MODEL_ES, on markets whose true loss is known."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import ROOT, shared_frame
from support.markets import built, data_of, days, market, model, rates, world

import xlrisk
from xlrisk import InputError, model_es, model_var
from xlrisk.errors import collect_warnings
from xlrisk.factors.averages import running_mean
from xlrisk.inputs.positions.portfolio import Holding, Portfolio, Standing
from xlrisk.sheet import call
from xlrisk.templates.risk.figures import Figures
from xlrisk.var.filtered import pareto_tail

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
NORMAL, SHARES = stats.norm.ppf(0.99), [f"S{n}" for n in range(12)]
EQUAL = pd.Series(1 / 12, SHARES)
TRUE_RISK = np.sqrt(0.01**2 + 0.015**2 / 12)


def steady(rows=1500, seed=0):
    """Normal returns: a market of 1% a day, and 1.5% of each share's own."""
    rng = np.random.default_rng(seed)
    values = rng.normal(0, 0.01, (rows, 1)) + rng.normal(0, 0.015, (rows, 12))
    return pd.DataFrame(values, days(rows - 1), SHARES)


def of(returns, **settings):
    return built(returns=returns, bias_tests=False, **settings)[0]


@cache
def steady_model():
    return of(steady())


def noise(deviation, rows=1500):
    return np.random.default_rng(99).normal(0, deviation, rows)


@pytest.mark.parametrize("seed", range(3))
def test_steady_normal_returns_give_the_normal_loss(seed):
    risk = of(steady(seed=seed))
    assert model_var(EQUAL, risk) == pytest.approx(NORMAL * TRUE_RISK, rel=0.15)
    assert model_var(EQUAL, risk, 0.9) == pytest.approx(1.2816 * TRUE_RISK, rel=0.15)
    assert model_es(EQUAL, risk, 0.975) == pytest.approx(2.3378 * TRUE_RISK, rel=0.15)
    assert model_var(EQUAL, risk, days=25) == pytest.approx(5 * NORMAL * TRUE_RISK, rel=0.15)


@pytest.mark.parametrize("law", [stats.norm(), stats.t(4), stats.laplace(), stats.gumbel_l()])
def test_the_tail_is_that_of_the_losses(law):
    losses = law.ppf((np.arange(2000) + 0.5) / 2000)
    for level in (0.9, 0.95, 0.975, 0.99):
        var, shortfall = pareto_tail(losses, level)
        assert var == pytest.approx(law.ppf(level), rel=0.15)
        assert shortfall == pytest.approx(losses[round(2000 * level) :].mean(), rel=0.2)


def test_one_false_price_hardly_moves_the_var_and_frequent_crashes_do():
    losses = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    assert pareto_tail(np.append(losses, 200), 0.99).var < 1.15 * NORMAL
    assert pareto_tail(np.append(losses, [20] * 40), 0.99).var == 20


@pytest.mark.parametrize("side", [1, -1])
def test_it_rises_at_once_and_more_after_the_market_falls_for_longs_and_shorts(side):
    returns = steady(300)

    def after(move):
        returns.iloc[-1] = move
        return model_var(side * EQUAL, of(returns))

    fall, rise, calm = map(after, (-0.06, 0.06, 0.001))
    assert fall > 1.3 * rise and rise > calm


@given(st.integers(0, 99), st.floats(0.55, 0.999), st.floats(1e-3, 1e9))
def test_invariants(seed, level, value):
    weights = pd.Series(np.random.default_rng(seed).normal(0, 0.2, 12), SHARES)
    risk = steady_model()
    var = model_var(weights, risk, level)
    assert 0 <= var < model_es(weights, risk, level)
    assert var <= model_var(weights, risk, level + 5e-4)
    assert var <= model_var(weights, risk, level, 5) <= model_var(weights, risk, level, 10)
    assert model_var(weights, risk, level, 1, value) == pytest.approx(var * value)
    assert model_var(-weights, risk, level, 1, -1) == pytest.approx(var)
    assert model_var(weights + EQUAL, risk, level, benchmark=EQUAL) == pytest.approx(var)


def test_cash_and_the_benchmark_itself_have_no_risk_and_a_long_loses_at_most_all():
    risk = steady_model()
    half = pd.concat([EQUAL / 2, pd.Series({"Cash": 0.5})])
    assert model_var(half, risk) == pytest.approx(model_var(EQUAL, risk) / 2)
    assert model_es(EQUAL, risk, benchmark=EQUAL) == model_var({"Cash": 1}, risk) == 0
    assert model_es({"S0": 1}, risk, 0.9999, 252) == 1 < model_es({"S0": -1}, risk, 0.9999, 252)


@pytest.mark.parametrize("listed", [0, 1200, 1460])
def test_a_fund_and_its_inverse_hedge_however_new_the_inverse_is(listed):
    returns = steady()
    returns["Fund"] = returns.mean(axis=1)
    returns["Inverse"] = (noise(0.0003) - returns["Fund"]).iloc[listed:]
    var = model_var({"Fund": 1, "Inverse": 1}, of(returns))
    assert var == pytest.approx(NORMAL * 0.0003, rel=0.35)


@pytest.mark.parametrize("deviation", [0.0005, 0.06])
def test_a_new_listing_has_its_own_risk(deviation):
    returns = steady().assign(New=noise(deviation))
    returns.iloc[:-100, -1] = np.nan
    assert model_var({"New": 1}, of(returns)) == pytest.approx(NORMAL * deviation, rel=0.35)


def test_a_listing_of_three_quiet_days_is_taken_for_a_typical_share():
    returns = steady().assign(New=np.append([np.nan] * 1497, [0.001, -0.001, 0.001]))
    with collect_warnings() as said:
        var = model_var({"New": 1}, of(returns))
    assert "under 20 returns for New" in said[0]
    assert var == pytest.approx(NORMAL * np.hypot(0.01, 0.015), rel=0.35)


def test_holdings_without_fresh_prices_keep_their_risk_and_say_so():
    returns = steady()
    returns.iloc[-8:, 0] = np.nan
    risk = of(returns)
    for name in ("S0", "SNOW (typical)"):
        with collect_warnings() as said:
            var = model_var({name: 1}, risk)
        assert var == pytest.approx(NORMAL * np.hypot(0.01, 0.015), rel=0.2)
        assert f"no fresh prices for {name}" in " ".join(said)
        paired = model_var({name: 1, "S1": -1}, risk)
        assert paired == pytest.approx(NORMAL * 0.015 * np.sqrt(2), rel=0.2)


def test_a_gap_that_closes_next_day_does_not_grow_with_the_horizon():
    returns = steady()
    returns["Receipt"] = returns["S0"] + np.diff(noise(0.01, 1501))
    risk, spread = of(returns), {"Receipt": 1, "S0": -1}
    assert model_var(spread, risk, days=10) < 1.3 * model_var(spread, risk)


@pytest.mark.parametrize(("frequency", "span", "rows"), [("W-FRI", 5, 400), ("ME", 21, 120)])
def test_weekly_and_monthly_models(frequency, span, rows):
    risk = of(steady(rows).set_axis(pd.date_range("2010-01-01", periods=rows, freq=frequency)))
    with collect_warnings() as said:
        assert model_var(EQUAL, risk, days=span) == pytest.approx(NORMAL * TRUE_RISK, rel=0.35)
        assert not said
        assert model_var(EQUAL, risk) == pytest.approx(
            model_var(EQUAL, risk, days=span) / span**0.5, rel=0.02
        )
    assert "square root of time" in said[0]


def test_currencies_rebased_and_hedged():
    risk, data = world(), data_of(market(abroad=True))
    weights = pd.Series(1 / 60, risk.assets)
    in_euros = rates().assign(USD=1.0).div(rates()["EUR"], axis=0).drop(columns="EUR")
    rebuilt = built(**data, exchange_rates=in_euros, base_currency="EUR", bias_tests=False)[0]
    assert model_var(weights, risk.rebased("EUR")) == pytest.approx(model_var(weights, rebuilt))
    local = built(prices=data["prices"], bias_tests=False)[0]
    assert model_var(weights, risk.hedged()) == pytest.approx(model_var(weights, local))
    assert model_var({"EUR": 1}, risk) == pytest.approx(NORMAL * 0.006, rel=0.25)
    assert model_var({"EUR": 1}, risk.rebased("EUR")) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_backtest_gives_the_very_same_forecast(horizon):
    data = data_of(market(16, 330, abroad=True))
    prices, more = data["prices"], {"assets": data["assets"], "kind": "statistical"}
    prices.iloc[:150, 0] = prices.iloc[296:304, 1] = np.nan  # a listing and a suspension
    weights, benchmark = pd.Series(0.2, prices.columns[:5]), pd.Series(1 / 16, prices.columns)
    more["exchange_rates"] = rates(330)
    run = xlrisk.walk_forward_model(
        weights, benchmark=benchmark, horizon=horizon, confidence=0.975, prices=prices, **more
    )
    for known in (253, 263, 303, 313):
        risk = built(prices=prices[:known], bias_tests=False, **more)[0]
        expected = model_var(weights, risk, 0.975, horizon, benchmark=benchmark)
        assert run.VaR[prices.index[known + horizon - 1]] == pytest.approx(expected, rel=1e-9)


def test_dated_weights_and_no_column_unless_asked():
    returns = steady(290)
    dated = pd.DataFrame([EQUAL, EQUAL * np.arange(12) / 5.5], returns.index[[0, 270]])
    run = xlrisk.walk_forward_model(dated, returns=returns, confidence=0.99)
    for row, weights in ((270, dated.iloc[0]), (271, dated.iloc[1])):
        assert run.VaR[returns.index[row]] == pytest.approx(model_var(weights, of(returns[:row])))
    assert list(xlrisk.walk_forward_model(EQUAL, returns=returns[:256])) == ["Return", "Forecast"]


def test_real_shares_through_2008():
    prices = (
        shared_frame("us_equities/prices.csv.gz").loc["2005":"2009"].dropna(axis=1).iloc[:, 40:50]
    )
    run = xlrisk.walk_forward_model([0.1] * 10, prices=prices, confidence=0.99)
    breached = run.Return < -run.VaR
    assert stats.binomtest(breached.sum(), len(run), 0.01).pvalue > 0.05
    assert breached.rolling(250).sum().max() <= 8


def test_a_stored_model_gives_the_same_and_format_1_uses_its_last_year():
    weights = pd.Series(1 / 60, model().assets)
    rows = [[name, weight] for name, weight in weights.items()]
    assert call("MODEL_VAR", rows, model().publish()) == model_var(weights, model())
    old = xlrisk.load_model(ROOT / "tests/fixtures/model-v1.xlrisk")
    weights = pd.Series(1 / len(old.assets), old.assets)
    normal = NORMAL * xlrisk.portfolio_risk(weights, old, periods=1 / 252)
    assert model_var(weights, old) == pytest.approx(normal, rel=0.35)


def test_the_report_on_an_imported_model_falls_back_on_t5_and_names_it():
    own = steady_model()
    tables = own.exposures, own.factor_covariance, own.specific_risk
    vendors = xlrisk.load_model(xlrisk.factor_model(*tables))
    held = Portfolio([Holding("S0", "S0", 1.0, Standing.OWN)], None, "", "")
    figures = Figures(vendors, held, None)
    expected = figures.risk * stats.t(5).ppf(0.99) * np.sqrt(0.6 * 10 / 252)
    assert figures.value_at_risk(10) == pytest.approx(expected)
    assert "t5 with unit variance" in figures.var_method
    assert Figures(own, held, None).value_at_risk(10) == model_var({"S0": 1}, own, days=10)


def test_what_is_thin_or_wrong_is_said():
    with collect_warnings() as said:
        assert model_var(EQUAL, of(steady(70))) == pytest.approx(NORMAL * TRUE_RISK, rel=0.4)
    assert "70 returns, too few" in said[0]
    with pytest.raises(InputError, match="252 trading days at most"):
        model_var(EQUAL, steady_model(), 0.99, 1_000_000)
    with pytest.raises(InputError, match="confidence is 99"):
        xlrisk.walk_forward_model(EQUAL, returns=steady(300), confidence=99)


@pytest.mark.parametrize("half_life", [0.5, 3, 250])
def test_the_running_mean_is_that_of_pandas(half_life):
    values = steady(2600).mask(np.random.default_rng(0).random((2600, 12)) < 0.1).iloc[:, :3]
    for frame in (values, values.fillna(0)):
        expected = frame.ewm(halflife=half_life).mean().fillna(0)
        np.testing.assert_allclose(running_mean(frame.to_numpy(), half_life), expected, atol=1e-14)
