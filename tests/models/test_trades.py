from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from support import markets
from support.trading import model, world

import xlrisk
from xlrisk import InputError
from xlrisk.errors import collect_warnings


def portfolios(built):
    return pd.Series(0.1, built.assets[:10]), pd.Series(1 / len(built.assets), built.assets)


def in_yen():
    """A Japanese share, and its last price in dollars and in euros."""
    market, rates = markets.market(60, abroad=True), markets.rates().iloc[-1]
    name = market.assets.index[market.assets["currency"] == "JPY"][-1]
    dollars = market.prices[name].iloc[-1] / rates["JPY"]
    return name, dollars, dollars * rates["EUR"]


def test_what_if_gives_the_figures_of_the_traded_portfolio():
    weights, benchmark = portfolios(model())
    sold, bought = model().assets[[0, 20]]
    table = xlrisk.what_if(weights, model(), {sold.upper(): -0.06, bought: 0.04}, benchmark)
    after = weights.add(pd.Series({sold: -0.06, bought: 0.04}), fill_value=0)
    after, matrix = after.reindex(benchmark.index, fill_value=0), model().covariance()
    active = after - benchmark
    expected = {
        "Risk": np.sqrt(after @ matrix @ after),
        "Tracking error": np.sqrt(active @ matrix @ active),
        "Predicted beta": after @ matrix @ benchmark / (benchmark @ matrix @ benchmark),
        "VaR, 99% over 1 day": xlrisk.model_var(after, model()),
        "Cash": 0.02,
    }
    assert table["After"][list(expected)].to_dict() == pytest.approx(expected)
    assert table["Before"]["Risk"] == pytest.approx(xlrisk.portfolio_risk(weights, matrix))
    assert table["Change"]["Cash"] == pytest.approx(0.02)
    assert (xlrisk.what_if(weights, model(), [[None, None]])["Change"].dropna() == 0).all()


def test_a_trade_is_the_same_in_any_unit():
    name, _, euros = in_yen()
    weights = portfolios(world())[0]
    expected = xlrisk.what_if(weights, world(), [[name, 0.03]])
    cells = [
        ["Asset", "Weight", "Money", "Shares"],
        [name, 0.01, None, None],
        [None] * 4,
        [name.lower(), None, 20_000, None],
        [name, None, None, 20_000 / euros],
    ]
    pd.testing.assert_frame_equal(
        xlrisk.what_if(weights, world(), cells, None, 2e6, "eur"), expected
    )


@pytest.mark.parametrize(
    ("trades", "expected"),
    [
        ([["Nobody", 0.1]], "names Nobody, which the model lacks"),
        ([["Banks 01", 500]], '"Money" or "Shares"'),
        ([["Asset", "Shares"], ["Banks 01", 500]], "value is needed"),
        ([["Asset", "Lots"], ["Banks 01", 5]], 'a column "Lots"'),
        ([["Asset", "Weight", "Money"], ["Banks 01", 0.1, 5]], "needs one size, and has 2"),
        ([["Banks 01", None], ["Banks 02", 0.1]], "needs one size, and has 0"),
        ([[None, 0.1], ["Banks 02", 0.1]], "without a name"),
        ([0.1, -0.1], "needs each asset's name"),
    ],
)
def test_trades_that_are_refused(trades, expected):
    with pytest.raises(InputError, match=expected):
        xlrisk.what_if(portfolios(model())[0], model(), trades)


def test_selling_more_than_is_held_is_noticed():
    with collect_warnings() as said:
        table = xlrisk.what_if(portfolios(model())[0], model(), {model().assets[0]: -0.25})
    assert table["After"]["Short positions"] == 0.15
    assert "goes short" in " ".join(said)


def test_each_best_trade_beats_a_search_of_every_pair():
    names = model().assets[:7]
    matrix, rng = model().covariance(names), np.random.default_rng(3)
    weights, benchmark = (pd.Series(rng.dirichlet(np.ones(7)), names) for _ in range(2))

    def risk(sold, bought, size):
        active = (weights - benchmark).to_numpy() + size * ((names == bought) * 1 - (names == sold))
        return np.sqrt(active @ matrix.to_numpy() @ active)

    def least(sold, bought):
        options = {"bounds": (0, weights[sold]), "options": {"xatol": 1e-10}}
        return minimize_scalar(lambda size: risk(sold, bought, size), **options).fun

    for sold, bought, size, after in xlrisk.best_trades(weights, matrix, benchmark, 2).to_numpy():
        assert after == pytest.approx(risk(sold, bought, size))
        assert after == pytest.approx(min(least(*pair) for pair in permutations(names, 2)))
        weights[[sold, bought]] += [-size, size]


def test_best_trades_spend_cash_and_end_when_none_helps():
    first, second = model().assets[:2]
    table = xlrisk.best_trades({first: 0.7, "Cash": 0.3}, model(), {first: 0.7, second: 0.3}, 3)
    assert table.iloc[0].tolist() == [
        "Cash",
        second,
        pytest.approx(0.3),
        pytest.approx(0, abs=1e-8),
    ]
    assert table.iloc[1:].isna().all(axis=None) and len(table) == 3


def test_the_trade_list_is_in_the_portfolios_currency():
    name, dollars, euros = in_yen()
    kept = world().assets[0]
    current, target = {kept: 0.5, "Cash": 0.3, "EUR": 0.2}, {kept: 0.5, name: 0.5}
    table = xlrisk.trade_list(current, target, world(), 1e6)
    assert table.index.tolist() == [name, "Cash", "EUR", kept]
    assert table["Money"].tolist() == pytest.approx([5e5, -3e5, -2e5, 0])
    assert table["Shares"][name] == round(5e5 / dollars) and np.isnan(table["Shares"]["Cash"])
    in_euros = xlrisk.trade_list(current, target, world(), 1e6, "EUR")
    assert in_euros["Price"][name] == pytest.approx(euros)


def test_without_prices_there_are_no_shares():
    built = markets.built(returns=markets.market(40).prices.pct_change().iloc[1:])[0]
    with collect_warnings() as said:
        table = xlrisk.trade_list(*portfolios(built), built, 1e6)
    assert table["Shares"].isna().all() and "no last price" in " ".join(said)
    with pytest.raises(InputError, match="no last price"):
        xlrisk.what_if(
            portfolios(built)[0], built, pd.Series({"Banks 01": 5}, name="Shares"), None, 1
        )


@pytest.mark.parametrize("whole", [100, 2_000_000])
def test_holdings_in_percent_or_money_are_not_traded_as_weights(whole):
    built = model()
    held = pd.Series(whole / 2, built.assets[:2], name="Value")
    with collect_warnings():
        with pytest.raises(xlrisk.InputError, match="in percent or money"):
            xlrisk.what_if(held, built, {built.assets[2]: 0.1})
        with pytest.raises(xlrisk.InputError, match="in percent or money"):
            xlrisk.trade_list(held, held[:1] * 2, built, whole)
