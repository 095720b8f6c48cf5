import numpy as np
import pandas as pd
import pytest
from support import shared, shared_frame
from support.markets import built, data_of, market, model

import xlrisk
from xlrisk import InputError
from xlrisk.covariance.two_speed import JAPAN, two_speed_covariance
from xlrisk.errors import collect_warnings

KINDS = ("statistical", "fundamental", "hybrid")


def risks(covariance, seed=0):
    """Of long, long-short and single-asset portfolios."""
    rng, count = np.random.default_rng(seed), len(covariance)
    weights = np.hstack([rng.random((count, 30)), rng.standard_normal((count, 30)), np.eye(count)])
    return np.sqrt((weights * (np.asarray(covariance) @ weights)).sum(axis=0))


@pytest.mark.parametrize("kind", KINDS)
def test_the_true_covariance_is_recovered_and_forecasts_are_unbiased(kind):
    slow, levels = {"variance_half_life": 250, "specific_half_life": 250}, []
    for seed in (3, 2, 1, 0):  # one history's level of risk is off by about 3% through luck
        truth = market(120, 1500, seed)
        found = built(**data_of(truth), kind=kind, **slow)[0].covariance()
        errors = np.log(risks(found) / risks(truth.covariance))
        levels.append(errors.mean())
        assert errors.std() < 0.06
    assert abs(np.mean(levels)) < 0.03
    best = np.linalg.solve(found, np.ones(120))
    assert np.sqrt(best @ truth.covariance @ best / (best @ found @ best)) == pytest.approx(
        1, abs=0.2
    )

    bias = xlrisk.model_table(built(**data_of(truth), kind=kind, bias_tests=True)[0], "bias")
    assert bias.columns.tolist()[-2:] == ["Factors", "Specific"]
    assert (bias.loc["Mean bias"] - 1).abs().max() < np.sqrt(2 / 59)


@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "japan-short"},
        {"preset": "japan-long", "kind": "statistical", "method": "ml", "factors": 8},
        {"kind": "statistical", "method": "pca", "beta_shrinkage": 0.2},
        {"kind": "fundamental", "regression": "staged", "winsorise": "deviations"},
        {"market": "beta", "refresh": "weekly", "robust": False, "thin": 0},
        {"styles": [], "regime_half_life": 20, "hybrid": "residuals"},
        {"styles": "value", "bounds": {"value": (0.3, 0.7)}, "risk_free": 0.03},
    ],
    ids=str,
)
def test_each_setting_gives_another_sound_model(settings):
    steady = data_of(market()) | {"variance_half_life": 200}  # as the simulated volatility is
    usual, other = built(**steady)[0], built(**steady, **settings)[0]
    assert abs(np.log(risks(other.covariance()) / risks(market().covariance)).mean()) < 0.08
    assert np.linalg.eigvalsh(other.covariance())[0] > 0 and other.handle != usual.handle
    assert not np.allclose(other.covariance(), usual.covariance(), rtol=1e-4)


def test_a_preset_is_the_papers_recipe_and_the_floor_holds():
    data = data_of(market()) | {"kind": "fundamental", "preset": "japan-short", "styles": ["value"]}
    plain = built(**data)[0]
    expected = 252 * two_speed_covariance(plain.factor_returns.to_numpy(), JAPAN["japan-short"])
    np.testing.assert_allclose(plain.factor_covariance, expected, atol=1e-12)
    floored = built(**data, floor=0.05)[0].factor_covariance
    assert np.linalg.eigvalsh(floored)[0] == pytest.approx(0.05**2)


@pytest.mark.parametrize("period", ["W-FRI", "ME"])
def test_weekly_and_monthly_data_give_annual_risk(period):
    data = data_of(market(60, 2600))
    found = built(**data | {"prices": data["prices"].resample(period).last()})[0].covariance()
    assert abs(np.log(risks(found) / risks(market(60, 2600).covariance)).mean()) < 0.12


def test_other_forms_of_the_same_data_give_the_same_model():
    data = data_of(market())
    data["market_caps"] = data["market_caps"].iloc[::-1, ::-1].rename(columns=str.upper)
    data["assets"] = [
        ["A title"],
        ["Ticker", "Sector"],
        *data["assets"].iloc[::-1].reset_index().to_numpy().tolist(),
        ["A note"],
    ]
    data["returns"] = data.pop("prices").pct_change().iloc[:0:-1]
    pd.testing.assert_frame_equal(
        built(**data)[0].covariance(), model().covariance(), rtol=2e-3, atol=1e-5
    )


@pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
def test_later_data_changes_no_forecast_and_one_pass_equals_a_rebuild():
    data, weights = data_of(market()), np.full(60, 1 / 60)
    before = xlrisk.walk_forward_model(weights, horizon=21, **data)
    cut = before.index[3]
    past = {key: data[key].loc[:cut] for key in ("prices", "market_caps")}
    then = built(**data | past | {"descriptors": {"value": market().value.loc[:cut]}})[0]
    assert before["Forecast"].iloc[4] == pytest.approx(
        xlrisk.portfolio_risk(weights, then, periods=1 / 12)
    )
    for table in (data["prices"], data["market_caps"], data["descriptors"]["value"]):
        later = table.index > cut
        table[later] *= np.random.default_rng(0).uniform(0.9, 1.1, table[later].shape)
    after = xlrisk.walk_forward_model(weights, horizon=21, **data)
    assert after["Forecast"].iloc[:5].tolist() == pytest.approx(
        before["Forecast"].iloc[:5].tolist(), rel=1e-12
    )
    assert after["Forecast"].iloc[5] != pytest.approx(before["Forecast"].iloc[5])


def test_flawed_assets_get_a_stated_treatment():
    data = data_of(market())
    prices, names = data["prices"], data["prices"].columns
    prices[names[0]] = 50.0
    prices.iloc[-70:, 1] = prices.iloc[:-8, 2] = prices.iloc[100:103, 3] = np.nan
    prices.iloc[200:, 4] /= 2
    data["assets"].loc[names[5], "industry"] = None
    data["market_caps"][names[6]] = np.nan
    prices.iloc[100:130, 7] = prices.iloc[100, 7]
    flawed, said = built(**data)
    found = xlrisk.model_table(flawed, "data quality")["Finding"]
    starts = [
        "A constant",
        "No recent",
        "A short",
        "Gaps: 3 rows",
        "Suspect jump: -",
        "No industry",
        "No market cap",
        "Stale",
    ]
    for name, start in zip(names, starts, strict=False):
        assert any(text.startswith(start) for text in found[[name]]), name
    assert flawed.assets.equals(names[2:]) and names[0] in said
    industries = flawed.exposures.loc[names[5], flawed.factor_groups == "Industry"]
    assert industries.idxmax() == market().assets.loc[names[5], "industry"]
    assert flawed.specific_risk[names[2]] == pytest.approx(flawed.specific_risk.median(), rel=0.25)
    with pytest.raises(InputError, match="dropped: a constant price"):
        xlrisk.portfolio_risk({names[0]: 1}, flawed)


def test_assets_outside_the_estimation_universe_move_no_factor():
    data = data_of(market())
    data["assets"]["estimation"] = ["no"] + ["yes"] * 59
    first = built(**data, kind="fundamental", styles=["value"])[0]
    data["prices"].iloc[:, 0] **= 2
    second = built(**data, kind="fundamental", styles=["value"])[0]
    pd.testing.assert_frame_equal(first.factor_returns, second.factor_returns)
    assert second.specific_risk.iloc[0] > 1.5 * first.specific_risk.iloc[0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_macro_exposure_is_found(kind):
    data = data_of(market(240))
    oil = pd.DataFrame({"Oil": np.random.default_rng(5).normal(0, 0.02, 401)}, data["prices"].index)
    data["prices"].iloc[:, 0] *= (1 + 0.8 * oil["Oil"]).cumprod()
    found = built(**data, macro=oil, kind=kind)[0]
    shock = xlrisk.stress_test({found.assets[0]: 1}, found, {"Oil": 0.1})
    assert shock.loc["Total", "Return"] == pytest.approx(0.08, abs=0.02)


def test_todays_caps_alone_are_worked_back():
    data = data_of(market())
    found, said = built(**data | {"market_caps": data["market_caps"].iloc[-1]})
    assert "worked back" in said
    assert found.factor_returns["market"].corr(model().factor_returns["market"]) > 0.999


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda d: {"descriptors": {"a": market().value, "b": 2 * market().value}},
            '"b" is collinear with a',
        ),
        (lambda d: {"descriptors": {"flat": market().value * 0}}, '"flat" is the same'),
        (lambda d: {"prices": d["prices"].iloc[:30]}, "29 returns, and a model needs 63"),
        (lambda d: {"prices": d["prices"].pct_change()}, "look like returns"),
        (lambda d: {"prices": d["prices"].to_numpy()}, "periods_per_year"),
        (lambda d: {"prices": d["prices"].iloc[:, :7], "kind": "hybrid"}, "7 assets for"),
        (lambda d: {"returns": d["prices"]}, "either prices or returns"),
        (lambda d: {"market_caps": -d["market_caps"]}, "A cap is above 0"),
        (lambda d: {"market_caps": d["market_caps"].add_prefix("X")}, "none of the assets"),
        (lambda d: {"assets": d["assets"].assign(industry="A: 60%; B: 60%")}, "sums to 120%"),
        (lambda d: {"assets": d["assets"].reset_index(drop=True)}, "no column of names"),
        (lambda d: {"styles": ["liquidity"]}, "needs volumes"),
        (lambda d: {"styles": ["growth"]}, 'no style "growth"'),
        (lambda d: {"macro": d["prices"].iloc[:, :1]}, "looks like a level"),
        (lambda d: {"risk_free": 3}, "0.03 for 3%"),
        (lambda d: {"half_life": 3}, "half_life.* meant"),
        (lambda d: {"name": "../x"}, "letters, digits"),
    ],
)
def test_bad_input_is_named(change, message):
    data = data_of(market())
    with pytest.raises(InputError, match=message):
        built(**data | change(data))


@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_a_handful_of_assets_gets_a_statistical_model(count):
    few = built(prices=market().prices.iloc[:, :count], assets=market().assets)[0]
    truth = market().covariance[:count, :count]
    assert (
        few.kind == "statistical"
        and abs(np.log(risks(few.covariance()) / risks(truth)).mean()) < 0.15
    )


def test_the_plain_function_is_the_statistical_model():
    returns = market().prices.pct_change().iloc[1:]
    expected = built(returns=returns)[0].covariance()
    pd.testing.assert_frame_equal(xlrisk.covariance_matrix(returns, "factor", None, 252), expected)
    run = xlrisk.walk_forward(market().prices, "random", "factor", 5)
    assert xlrisk.bias_stat(run["Return"], run["Forecast"]) == pytest.approx(1, abs=0.3)


def test_the_search_prefers_a_short_half_life_when_volatility_swings():
    rng = np.random.default_rng(0)
    swings = np.exp(np.sin(np.arange(3000) / 120))[:, None]
    returns = pd.DataFrame(
        0.005 * swings * rng.standard_normal((3000, 3)), pd.bdate_range("2010", periods=3000)
    )
    table = xlrisk.half_life_search(returns, [20, 500], 500, 0)
    assert table.index[0] == "20/500/0" and table["Forecast change"].idxmin() == "500/500/0"


@pytest.mark.parametrize(
    ("kind", "column"),
    [
        ("statistical", "industry"),
        ("fundamental", "sub_industry"),
        ("hybrid", "industry"),
        ("hybrid", "sub_industry"),
    ],
)
def test_us_equities_as_they_are(kind, column):
    assets = pd.read_csv(shared("us_equities/assets.csv"), index_col=0)[column].rename("industry")
    prices = shared_frame("us_equities/prices.csv.gz").loc[
        "2017" if column != "industry" else None :
    ]
    with collect_warnings():
        found = xlrisk.build_model(
            prices=prices,
            market_caps=shared_frame("us_equities/market_caps.csv"),
            assets=assets,
            kind=kind,
        )
    assert len(found.assets) == 504 and np.linalg.eigvalsh(found.covariance())[0] > 0
    if kind != "statistical":
        french = shared_frame("us_equities/fama_french_percent.csv")
        assert found.factor_returns["market"].corr(french["Mkt-RF"]) > 0.98
        assert found.factor_returns["momentum"].corr(french["Mom"]) > 0.6


@pytest.mark.parametrize("kind", KINDS)
def test_the_market_portfolio_falls_with_the_market_even_among_thin_industries(kind):
    data = data_of(market(24))
    caps = data["market_caps"].iloc[-1]
    shock = xlrisk.stress_test(caps / caps.sum(), built(**data, kind=kind)[0], {"market": -0.2})
    assert shock.loc["Total", "Return"] == pytest.approx(-0.2, abs=0.03)


@pytest.mark.parametrize("kind", KINDS)
def test_a_bond_fund_and_a_copy_among_shares(kind):
    data = data_of(market())
    prices = data["prices"]
    prices["Bonds"] = np.exp(np.random.default_rng(7).normal(0, 0.02 / 252**0.5, 401).cumsum())
    prices["Copy"], prices["Class B"] = (
        3 * prices["Banks 01"],
        prices["Energy 01"] * prices["Bonds"],
    )
    found, said = built(**data, kind=kind)
    assert xlrisk.portfolio_risk({"Bonds": 1}, found) == pytest.approx(0.02, rel=0.35)
    assert xlrisk.portfolio_risk({"Copy": 1, "Banks 01": -1}, found) < 1e-6
    assert (
        "A copy of another column for 1 asset (Copy)" in said
        and "twin for 1 asset (Class B)" in said
    )


def test_prices_carried_over_weekends_change_nothing():
    plain, carried = (
        built(prices=p)[0] for p in (market().prices, market().prices.asfreq("D").ffill())
    )
    pd.testing.assert_frame_equal(plain.covariance(), carried.covariance())


def test_the_names_may_stand_in_any_column_of_assets():
    data = data_of(market())
    data["assets"] = [
        ["Industry", "Ticker"],
        *data["assets"].reset_index().to_numpy()[:, ::-1].tolist(),
    ]
    assert built(**data, name="Test")[0].handle == model().handle


def test_daily_exposures_are_those_known_the_day_before():
    data, day = data_of(market(60, 100)), market(60, 100).prices.index[-3]
    value = data["prices"] * 0 + np.random.default_rng(0).standard_normal((101, 60))
    found = built(
        prices=data["prices"],
        descriptors={"noise": value},
        styles=["noise"],
        refresh="daily",
        robust=False,
        winsorise="none",
    )[0]
    style = value.shift().loc[day]
    slope = np.polyfit(
        (style - style.mean()) / style.std(), data["prices"].pct_change().loc[day], 1
    )[0]
    assert found.factor_returns.loc[day, "noise"] == pytest.approx(slope)


def test_exposures_follow_assets_whose_volatility_has_doubled():
    rng = np.random.default_rng(0)
    returns = 0.01 * (rng.standard_normal((1000, 1)) + rng.standard_normal((1000, 60)))
    returns[-125:, :6] *= 2
    prices = pd.DataFrame(
        np.cumprod(1 + returns, axis=0), pd.bdate_range("2015-01-01", periods=1000)
    ).add_prefix("Asset ")

    def relative_beta(scaling):
        found = built(prices=prices, kind="statistical", asset_scaling=scaling)[0]
        covariance = found.covariance().to_numpy()
        return covariance[:6, 30:].mean() / covariance[6:30, 30:].mean()

    assert relative_beta(0) < relative_beta(0.5) < relative_beta(1)
    assert relative_beta(1) == pytest.approx(2, abs=0.3)
    assert relative_beta(0) < 1.5
