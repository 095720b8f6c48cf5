"""Holdings as custodians export them."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT
from support.markets import built, market, rates, world

import xlrisk
from xlrisk import InputError, portfolio_weights
from xlrisk.errors import collect_warnings
from xlrisk.inputs.cells.matching import Matcher
from xlrisk.sheet import call

RIGHT = {"AAA": 0.5, "BBB": 0.3, "Cash": 0.2}
# Each holds 50,000 of AAA, 30,000 of BBB and 20,000 in cash.
_, *_PARTS = re.split(
    r"(?m)^## (.*)\n", (ROOT / "tests/fixtures/statements.txt").read_text("utf-8")
)
STATEMENTS = dict(zip(_PARTS[::2], _PARTS[1::2], strict=True))


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, **options):
        (tmp_path / "held.csv").write_text(text, encoding="utf-8")
        with collect_warnings() as said:
            return xlrisk.read_holdings(tmp_path / "held.csv", *arguments, **options), " ".join(
                said
            )

    return read


@cache
def shares():
    """A model whose last prices are 10, 20, 30 and so on."""
    names = ["AAPL", "BRK-B", "NOW", "CASH", "BA", *(f"S{n}" for n in range(15))]
    prices = market().prices.iloc[:150, :20].set_axis(names, axis=1)
    isins = pd.DataFrame({"ISIN": [f"US{n:09d}5" for n in range(20)]}, names)
    return built(prices=prices / prices.iloc[-1] * np.arange(10, 210, 10), assets=isins)[0]


@pytest.mark.parametrize("kind", STATEMENTS)
def test_every_kind_of_statement(read, kind):
    held, said = read(STATEMENTS[kind])
    assert held.weights.to_dict() == pytest.approx(RIGHT)
    assert held.value == (None if "weights" in held.understood else pytest.approx(100_000))
    assert said == "" or kind == "several dates"


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Value\nAAA,150\nBBB,(100)\nCash,50\n",
        "Symbol,Long Market Value,Short Market Value\nAAA,150,0\nBBB,,100\nCash,50,\n",
        "Symbol,Type,Value\nAAA,buy,150\nBBB,sell,100\nCash,,50\n",
        "Symbol,Side,Value\nAAA,Long,150\nBBB,Short,100\nCash,,50\n",
        "Symbol,Quantity,Value\nAAA,3,150\nBBB,-5,100\nCash,,50\n",
        "Symbol,Quantity,Price,Value\nLong positions\nAAA,3,50,150\nShort "
        "positions\nBBB,5,20,100\nCash\nUSD,,,50\n",
    ],
)
def test_shorts(read, text):
    assert read(text)[0].weights.to_dict() == {"AAA": 1.5, "BBB": -1, "Cash": 0.5}


def test_companies_called_total_or_cash_are_holdings(read):
    text = "Name,Value\nTotal SA,40\nTotal Stock Market,25\nCash Converters,20\nNOK,15\nTotal,100\n"
    assert read(text)[0].weights.tolist() == [0.4, 0.25, 0.2, 0.15]
    assert (
        "Cash" not in read("Asset,Weight\nEuro Bonds,0.4\nUSD Equities,0.3\nMAR24,0.3\n")[0].weights
    )
    text = "Symbol,Description,Quantity,Price\nCASH,PATHWARD FINANCIAL,10,50\nUSD,US Dollar,500,1\n"
    assert read(text)[0].weights.to_dict() == {"CASH": 0.5, "Cash": 0.5}
    weights = read(text, shares())[0].weights
    assert xlrisk.portfolio_risk(weights, shares()) == xlrisk.portfolio_risk(
        {"CASH": 0.5}, shares()
    )
    held, said = read("Symbol,Value\nAAPL,500\nCASH,500\n", shares())
    assert held.weights.to_dict() == {"AAPL": 0.5, "Cash": 0.5} and "CASH was taken as cash" in said
    assert (
        "CASH"
        in read("Symbol,Value\nAAPL,5\nCASH,15\n", shares(), proxies={"CASH": "CASH"})[0].weights
    )


@pytest.mark.parametrize(
    "names", [("Shares", "Bonds", "Gold"), ("ALL", "NET", "LOW"), ("A", "B", "Equities")]
)
def test_a_holding_that_happens_to_equal_the_others_sum_is_no_total(names):
    for weights in ([0.5, 0.4, 0.1], [0.4, 0.1, 0.5]):
        assert portfolio_weights(dict(zip(names, weights, strict=True))).tolist() == weights


@pytest.mark.parametrize("heading", ["Portfolio", "Account 1", "Position", "Shares", "Value", None])
@pytest.mark.parametrize("weights", [[0.6, 0.3, 0.1], [0.5, -0.5, 0.0], [1.0, 0.0, 0.0]])
def test_fractions_beside_a_benchmark_are_weights_under_any_heading(heading, weights):
    rows = [["Asset", heading, "Benchmark"], *zip("ABC", weights, [0.2, 0.3, 0.5], strict=True)]
    assert portfolio_weights(rows).reindex(list("ABC"), fill_value=0).tolist() == weights


def test_a_stated_total_is_checked(read):
    text = "Symbol,Value\nAAA,500\nBBB,{}\nTotal,1000\n"
    assert "total of 1,000.00, but the positions come to 990.00" in read(text.format(490))[1]
    with pytest.raises(InputError, match="row 4 states a total.*--value"):
        read(text.format(300))
    assert read(text.format(300), value=1000)[0].weights.tolist() == [0.5, 0.3]
    assert "sum to 97.0%" in read("Symbol,Weight\nAAA,50\nBBB,47\n")[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Symbol,Value\nAAA,x\nBBB,\nCCC,#N/A\nDDD,5\n",
            r"(?s)3 faults.*row 2.*row 4.*no value for BBB",
        ),
        ("Asset,Weight,Benchmark\nAAA,0.5,\nBBB,0.5,1\n", "no benchmark weight for AAA"),
        ("Asset,Weight\nAAA,0.5\n,0.2\nBBB,0.3\n", "row 3 has a number without"),
        ("Symbol,Quantity\nAAA,500\nBBB,20\n", "quantities without prices"),
        ("AAA,500\nBBB,20\n", "money or numbers of shares"),
        ("Asset,Weight\nAAA,50000\nBBB,20000\n", 'head the column "Value"'),
        (
            "Symbol,Currency,Value\nAAA,JPY,7500000\nBBB,USD,30000\n",
            "JPY and USD, and no exchange rate",
        ),
        ("Symbol,Value\nAAA,1,200.50\nBBB,300.25\n", "more cells than there are headings"),
        ("Symbol,Value\nAAA,1000\nBBB,-990\n", "net to 10.*--value"),
        ("Account,Symbol,Weight\n1,AAA,100%\n2,BBB,100%\n", "each of 2 accounts"),
        ("Symbol,Action,Quantity,Price\nAAA,Buy,5,10\n", "lists trades"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_each_guess_can_be_overruled(read):
    text = "Account,Ticker,ISIN,Held,Value\nA,AAPL,X1,3,10\nA,NOW,X2,3,90\nB,BA,X3,1,900\n"
    assert read(text, names="ISIN", account="a")[0].weights.to_dict() == {"X1": 0.1, "X2": 0.9}
    assert read(text, shares(), column="Held=quantity")[0].value == pytest.approx(30 + 90 + 50)


def test_quantities_take_the_models_last_prices(read):
    text = "Symbol,Quantity,Value\nAAPL US Equity,300,\nBRK/B,100,\n{}Cash,,1000\nTotal,,{}\n"
    held, said = read(text.format("", 6000), shares())
    assert held.weights.to_dict() == pytest.approx({"AAPL": 1 / 2, "BRK-B": 1 / 3, "Cash": 1 / 6})
    assert "AAPL US Equity as AAPL and BRK/B as BRK-B" in said and "total" not in said
    held, said = read(text.format("SNOW,7,\n", 8000), shares())
    assert held.weights["SNOW (typical)"] == pytest.approx(0.25) and held.coverage == pytest.approx(
        0.75
    )
    held, said = read("Symbol,Quantity\nAAPL,300\nSNOW,7\nCash,1000\nTotal,1307\n", shares())
    assert held.value == pytest.approx(4000) and "SNOW, which is left out" in said


def test_the_formula_is_strict_until_a_proxy_is_named():
    handle, positions = (
        shares().publish(),
        [["Symbol", "Value"], ["US0000000005", 60.0], ["SNOW", 40.0]],
    )
    with pytest.raises(InputError, match="SNOW") as refusal:
        call("PORTFOLIO_WEIGHTS", positions, handle)
    assert " NOW" not in str(refusal.value)
    for proxy, name in (("now", "NOW"), ("typical", "SNOW (typical)"), ("Cash", "Cash")):
        weights = call(
            "PORTFOLIO_WEIGHTS", positions, handle, [["Holding", "Proxy"], ["snow", proxy]]
        )
        assert (
            weights == [["AAPL", 0.6], [name, 0.4]] and call("PORTFOLIO_RISK", weights, handle) > 0
        )
    with pytest.raises(InputError, match='proxy for SNOW is "CRM"'):
        call("PORTFOLIO_WEIGHTS", positions, handle, [["SNOW", "CRM"]])


def test_a_fund_is_looked_through():
    index = {"AAPL": 0.6, "NOW": 0.4}
    funds = [
        ["Fund", "Asset", "Weight"],
        ["IDX", "AAPL", 0.6],
        [None, "NOW", 0.4],
        ["FOF", "IDX", 1.0],
    ]
    weights = portfolio_weights({"FOF US Equity": 0.5, "IDX": 0.5}, shares(), funds=funds)
    assert weights.to_dict() == index
    with pytest.raises(InputError, match="holds itself"):
        portfolio_weights({"A": 1}, shares(), funds={"A": {"B": 1}, "B": {"A": 1}})


def test_other_currencies_take_the_models_rates(read):
    assets, prices = market(abroad=True).assets, market(abroad=True).prices.iloc[-1]
    yen, dollar = (assets.index[assets["currency"] == code][0] for code in ("JPY", "USD"))
    last = rates().iloc[-1]
    values = np.array([900 * prices[yen] / last["JPY"], 10 * prices[dollar], 500 / last["EUR"], 70])
    held = read(f"Symbol,Quantity\n{yen},900\n{dollar},10\nEUR Cash,500\nCash,70\n", world())[0]
    assert held.weights.index.tolist() == [yen, dollar, "EUR", "Cash"]
    np.testing.assert_allclose(held.weights * held.value, values)


def test_pence_in_the_assets_table():
    prices = market().prices.iloc[:100, :10]
    assets = pd.DataFrame({"currency": ["GBX", "GBp"] + ["GBP"] * 8}, prices.columns)
    weights = portfolio_weights(
        pd.Series(1, prices.columns[:3], name="Shares"), built(prices=prices, assets=assets)[0]
    )
    values = prices.iloc[-1, :3] / [100, 100, 1]
    np.testing.assert_allclose(weights, values / values.sum())


@pytest.mark.parametrize(
    ("name", "found"),
    [
        *(
            (name, "BRK-B")
            for name in ("BRK.B", "BRK/B", "brk b", "BRKB", "BRK/B US Equity", "NYSE:BRK.B")
        ),
        *((name, "VOD.L") for name in ("VOD LN Equity", "VOD LN", "VOD")),
        *((name, "7203") for name in ("7203.T", "7203 JT Equity")),
        *((name, "AAPL") for name in ("AAPL.O", "AAPL.US", "US0378331005", "037833100")),
        *(
            (name, None)
            for name in (
                "BRK",
                "BRK.A",
                "BA LN Equity",
                "BA.L",
                "VOD US Equity",
                "RIO",
                "AAPL1",
                "SNOW",
            )
        ),
    ],
)
def test_spellings(name, found):
    assets = ["AAPL", "BRK-B", "VOD.L", "7203", "BA", "RIO.L", "RIO.AX", "NOW"]
    (place,) = Matcher(assets, [["US0378331005"], *[[]] * 7]).places([[name]])
    assert (assets[place] if place >= 0 else None) == found


@given(
    st.dictionaries(
        st.sampled_from(["AAA", "BBB", "CCC", "7203", "NA", "LOW", "Cash"]),
        st.integers(11, 10**6),
        min_size=2,
    ),
    st.sampled_from(["{}", "{:.2f}", "${:,.2f}", "USD {:,.2f}"]),
    st.sampled_from(["", "Total", "Grand Total", None]),
    st.booleans(),
)
def test_any_values_in_any_dress_come_back(values, form, total, in_lots):
    parts = (0.25, 0.75) if in_lots else (1,)
    rows = [[name, form.format(value * part)] for name, value in values.items() for part in parts]
    rows += [] if total is None else [[total, form.format(sum(values.values()))]]
    weights = portfolio_weights([["Positions"], [], ["Symbol", "Market Value"], *rows])
    assert weights.to_dict() == pytest.approx(
        {n: v / sum(values.values()) for n, v in values.items()}
    )


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Name,Asset Class,Value\nAAPL,APPLE,Equity,60\nBA,BOEING 2.7% 02/01/2027,Fixed "
        "Income,40\n",
        "Symbol,Type,Strike,Value\nAAPL,Stock,,60\nBA,Option,130,40\n",
        "Symbol,Quantity,Price\nAAPL,6,10\nBA 06/18/2021 130.00 C,1,0.4\n",
        "Ticker,ISIN,Value\nAAPL,US0000000005,60\nBA,GB0002634946,40\n",
        "Ticker,Currency,Value (USD)\nAAPL,USD,30\nNOW,USD,30\nBA,GBP,20\nRR,GBP,20\n",
    ],
    ids=["bond", "option", "option's symbol", "another ISIN", "another exchange"],
)
def test_what_only_shares_a_ticker_is_not_that_share(read, text):
    held, said = read(text, shares())
    assert "BA" not in held.weights and "BA" in said and held.value == pytest.approx(100)


@pytest.mark.parametrize(
    "text", ["Symbol,Quantity,Price\n{0},1,{2}\n{1},1,{3}\n", "Symbol,Value\n{0},¥{2}\n{1},${3}\n"]
)
def test_yen_are_not_added_to_dollars(read, text):
    assets, prices = market(abroad=True).assets, market(abroad=True).prices.iloc[-1]
    names = [assets.index[assets["currency"] == code][0] for code in ("JPY", "USD")]
    values = prices[names] / [rates()["JPY"].iloc[-1], 1]
    np.testing.assert_allclose(
        read(text.format(*names, *prices[names]), world())[0].weights, values / values.sum()
    )


def test_cash_abroad_is_known_by_its_name(read):
    held = read("Name,Value\nBanks 01,60\nJPY Cash,30\nEuro,10\n", world())[0]
    assert held.weights.to_dict() == {"Banks 01": 0.6, "JPY": 0.3, "EUR": 0.1}


def test_the_rest_of_a_fund_whose_largest_holdings_are_given_is_not_cash(read):
    held = read("Symbol,Value\nIDX,100\n", shares(), funds={"IDX": {"AAPL": 0.08, "NOW": 0.05}})[0]
    assert held.weights["The rest of IDX (typical)"] == pytest.approx(0.87)
    assert held.coverage == pytest.approx(0.13)


@pytest.mark.parametrize(
    ("text", "currency"),
    [
        (
            "Ticker,Currency,Quantity,Price,Value\nA,JPY,1,150,1\nB,JPY,2,150,2\nC,USD,3,1,3\n",
            "USD",
        ),
        ("Ticker,Currency,Quantity,Price,Value\nA,JPY,1,150,1\nB,JPY,2,150,2\n", ""),
        ("Ticker,Currency,Base Market Value\nA,JPY,1000\nB,JPY,2000\n", ""),
        ("Ticker,Currency,Market Value\nA,JPY,1000\nB,JPY,2000\n", "JPY"),
    ],
)
def test_the_reporting_currency_is_not_simply_the_commonest(read, text, currency):
    assert read(text)[0].currency == currency
