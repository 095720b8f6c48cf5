import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import coint
from support import random_covariance, shared_frame
from support.markets import built, data_of, market, rates, world

import xlrisk
from xlrisk import InputError
from xlrisk.covariance.two_speed import Speeds, two_speed_covariance
from xlrisk.factors.currencies import composite

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
ONE_SPEED = {"preset": "japan-short", "variance_half_life": 200, "correlation_half_life": 200}
PAIRS = {
    "TM": "7203_home_JPY",
    "HMC": "7267_home_JPY",
    "MUFG": "8306_home_JPY",
    "WBK": "WBC_home_AUD",
    "LFC": "2628_home_HKD",
    "PTR": "857_home_HKD",
}


def abroad(**changes):
    return data_of(market(abroad=True)) | {"exchange_rates": rates()} | changes


def in_euros(per_dollar):
    return per_dollar.assign(USD=1.0).div(per_dollar["EUR"], axis=0).drop(columns="EUR")


def test_a_change_of_numeraire_equals_the_estimate_on_rebased_log_returns():
    core = rates().drop(columns="BGN").rename(columns={"SEK": "GBP"}) * [1, 1, 0.08]
    data = abroad(exchange_rates=core)
    data["assets"] = data["assets"].replace("SEK", "GBP")
    settings = ONE_SPEED | {"kind": "fundamental", "styles": ["value"], "synchronise": False}
    euro = built(**data, **settings)[0].rebased("eur")
    logs = -np.log(in_euros(core)).diff().assign(EUR=0.0).iloc[1:]
    history = euro.factor_returns.drop(columns=logs.columns).join(logs)[euro.factor_groups.index]
    factors = 252 * two_speed_covariance(history.to_numpy(), Speeds(200, 200, 10))
    weights = np.random.default_rng(0).dirichlet(np.ones(60))
    exposure = weights @ euro.exposures
    expected = np.sqrt(exposure @ factors @ exposure + weights**2 @ euro.specific_risk**2)
    assert xlrisk.portfolio_risk(weights, euro) == pytest.approx(expected, abs=1e-10)


def test_rebasing_equals_a_rebuild_and_there_and_back_is_the_identity():
    rebuilt = built(**abroad(exchange_rates=in_euros(rates()), base_currency="EUR"))[0]
    np.testing.assert_allclose(
        world().rebased("EUR").covariance(), rebuilt.covariance(), atol=1e-10
    )
    back = world().rebased("JPY").rebased("USD")
    np.testing.assert_allclose(back.factor_covariance, world().factor_covariance, atol=1e-16)
    inverted = built(**abroad(exchange_rates=1 / rates(), quoted="in base"))[0]
    np.testing.assert_allclose(inverted.covariance(), world().covariance(), atol=1e-10)


def test_cash_hedges_and_handles():
    handle = world().publish()
    assert (
        xlrisk.portfolio_risk({"USD": 1}, handle)
        == 0
        == xlrisk.portfolio_risk({"JPY": 1}, xlrisk.rebased_model(handle, "JPY"))
    )
    assert xlrisk.portfolio_risk({"JPY": 1}, handle) == pytest.approx(0.006 * 252**0.5, rel=0.3)
    assert xlrisk.portfolio_risk({"BGN": 1, "EUR": -1}, handle) < 1e-7
    share = world().exposures["JPY"].idxmax()
    hedged = xlrisk.portfolio_risk({share: 1}, xlrisk.rebased_model(handle, None, 1))
    assert hedged == pytest.approx(xlrisk.portfolio_risk({share: 1, "JPY": -1, "USD": 1}, handle))
    assert hedged == pytest.approx(xlrisk.portfolio_risk({share: 1}, world().rebased("JPY")))


def test_interest_goes_into_the_currency_return():
    interest = pd.DataFrame(
        {"USD": 0.0504, "EUR": 0.0252, "JPY": 0.0, "SEK": 0.0, "BGN": 0.0}, rates().index
    )
    carry = (
        built(**abroad(interest_rates=interest))[0].factor_returns["EUR"]
        - world().factor_returns["EUR"]
    )
    np.testing.assert_allclose(carry, -0.0001, atol=1e-12)


@given(st.integers(0, 1000), st.sampled_from(["paste", "transform"]))
def test_a_composite_keeps_its_blocks_and_is_valid(seed, method):
    simple, first, second = (
        random_covariance(n, seed + n, 6) - np.eye(n) * 0.009 for n in (7, 4, 3)
    )
    whole = composite(simple, first, second, method)
    assert (whole[:4, :4] == first).all() and (whole[4:, 4:] == second).all()
    assert np.linalg.eigvalsh(whole)[0] > -1e-12
    np.testing.assert_allclose(
        composite(simple, simple[:4, :4], simple[4:, 4:], method), simple, atol=1e-12
    )


@pytest.mark.parametrize(
    ("base", "settings"), [("USD", {}), ("EUR", {"composite": "transform", "countries": "betas"})]
)
def test_a_simulated_world_is_unbiased_in_two_currencies(base, settings):
    per_dollar = rates(1500)
    data = data_of(market(96, 1500, abroad=True))
    data["assets"].iloc[0, 1] = "US: 70%; Japan: 30%"
    given = per_dollar if base == "USD" else in_euros(per_dollar)
    found = built(**data, exchange_rates=given, base_currency=base, bias_tests=True, **settings)[0]
    assert (xlrisk.model_table(found, "bias").loc["Mean bias"] - 1).abs().max() < np.sqrt(2 / 59)
    assert np.linalg.eigvalsh(found.factor_covariance)[0] > -1e-12
    shares = found.exposures.iloc[0][["US", "Japan"]]
    assert shares.tolist() == pytest.approx([0.7, 0.3], abs=0.25 if settings else 1e-12)


def test_real_core_currencies_are_exact_and_a_peg_does_no_harm():
    per_dollar = shared_frame("currencies/daily_12_per_usd.csv").dropna().iloc[-401:]
    pegged = shared_frame("currencies/daily_23_per_usd.csv.gz").loc[
        per_dollar.index, ["HKD", "DKK", "SEK"]
    ]
    prices = market(abroad=True).prices.set_axis(per_dollar.index)
    found = built(
        prices=prices,
        assets=market(abroad=True).assets,
        exchange_rates=per_dollar.join(pegged).assign(SAR=3.75),
        preset="japan-short",
    )[0]
    expected = 252 * two_speed_covariance(
        -np.log(per_dollar).diff().to_numpy()[1:], Speeds(90, 480, 10)
    )
    np.testing.assert_allclose(found.covariance(per_dollar.columns), expected, atol=1e-12)
    assert xlrisk.portfolio_risk({"SAR": 1}, found) == 0
    cross = np.log(pegged["DKK"] / per_dollar["EUR"]).diff().std() * 252**0.5
    assert xlrisk.portfolio_risk({"DKK": 1, "EUR": -1}, found) == pytest.approx(cross, rel=0.5)


def test_synchronising_real_indices():
    closes = shared_frame("world/indices.csv").loc[
        "2000":"2015", ["SP500", "FTSE", "NIKKEI", "HSI"]
    ]
    returns = closes.dropna(how="all").ffill().pct_change().dropna()
    synchronised = xlrisk.synchronize_returns(returns)
    assert returns["SP500"].corr(returns["NIKKEI"]) == pytest.approx(0.12, abs=0.01)
    assert synchronised["SP500"].corr(synchronised["NIKKEI"]) == pytest.approx(0.62, abs=0.02)
    matrix = VAR(returns.to_numpy()).fit(1).coefs[0]
    np.testing.assert_allclose(
        (synchronised - returns)[1:], returns.diff()[1:] @ matrix.T, atol=1e-5
    )
    blank = xlrisk.synchronize_returns(returns.mask(returns == 0))
    assert blank["SP500"].corr(blank["NIKKEI"]) == pytest.approx(0.62, abs=0.02)


def test_a_model_sees_through_closing_hours_and_holidays():
    truth = market(48, 900, abroad=True)
    early = (truth.assets["country"] == "Japan").to_numpy()
    prices = truth.prices.copy()
    prices.loc[:, early] = np.sqrt(prices.shift().bfill() ** 1.4 * prices**0.6).loc[:, early]
    prices.iloc[50::40, early] = np.nan
    sides = np.column_stack([early, ~early]) * 1.0

    def correlation(matrix):
        pair = sides.T @ np.asarray(matrix) @ sides
        return pair[0, 1] / np.sqrt(pair[0, 0] * pair[1, 1])

    data = {"prices": prices, "assets": truth.assets[["country"]], "lags": 0}
    raw, fixed = (correlation(built(**data, synchronise=s)[0].covariance()) for s in (False, True))
    assert raw < 0.5 and fixed == pytest.approx(correlation(truth.covariance), abs=0.15)


def test_receipts_against_their_home_listings(tmp_path):
    table = shared_frame("world/adr_pairs.csv")
    per_dollar = table.filter(like="_per_").rename(columns=lambda name: name[:3])
    prices = table.drop(columns=table.filter(like="_per_").columns)
    assets = pd.DataFrame({"currency": prices.columns.str[-3:]}, prices.columns)
    assets["country"] = assets["currency"] + " market"
    assets["home"] = pd.Series({f"{receipt}_adr_USD": home for receipt, home in PAIRS.items()})
    built(prices=prices.loc[:"2018"], assets=assets, exchange_rates=per_dollar, kind="statistical")[
        0
    ].save(tmp_path / "m")
    found = xlrisk.load_model(tmp_path / "m")
    for receipt, home in PAIRS.items():
        pair = pd.concat(
            [prices[f"{receipt}_adr_USD"], prices[home] / per_dollar[home[-3:]]], axis=1
        ).dropna()
        logs, weights = np.log(pair), {f"{receipt}_adr_USD": 1, home: -1}
        spread = (logs.iloc[:, 0] - logs.iloc[:, 1]).loc["2019":]
        month = xlrisk.portfolio_risk(weights, found, periods=1 / 12)
        assert 1 / 1.5 < month / spread.diff(21).std() < 1.5, receipt
        assert xlrisk.portfolio_risk(weights, found) < 1.5 * month  # not the square root of time
        assert found.exposures.loc[f"{receipt}_adr_USD"].equals(found.exposures.loc[home])
        ours = xlrisk.cointegration_test(pair.iloc[:, 0], pair.iloc[:, 1])
        assert (ours.statistic, ours.p_value) == pytest.approx(
            coint(*logs.to_numpy().T)[:2], abs=1e-8
        )


@given(st.integers(0, 1000))
def test_engle_granger_agrees_with_statsmodels_on_unrelated_prices(seed):
    logs = np.random.default_rng(seed).normal(0, 0.01, (2, 120)).cumsum(axis=1)
    ours = xlrisk.cointegration_test(*np.exp(logs))
    assert (ours.statistic, ours.p_value) == pytest.approx(coint(*logs)[:2], abs=1e-8)


def linked(*homes):
    assets = market(abroad=True).assets
    return {"assets": assets.assign(home=pd.Series(homes, assets.index[: len(homes)]))}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"exchange_rates": rates().drop(columns="SEK")},
            "no current rates for SEK, the currency of Banks 04",
        ),
        ({"exchange_rates": None}, "no exchange_rates"),
        ({"exchange_rates": 1 / rates()}, "JPY and SEK the other way round"),
        ({"exchange_rates": rates().resample("ME").last()}, "less often"),
        ({"exchange_rates": rates().assign(GBP=1.5)}, "GBP the other way round"),
        ({"base_currency": "EUR"}, "EUR is not their base"),
        (linked("Nobody"), 'Banks 01 to the home listing "Nobody"'),
        (
            linked("Energy 01", "Health 01", "Banks 01"),
            "cycle of links: Banks 01 to Energy 01 to Health 01 to Banks 01",
        ),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        built(**abroad(**change))
