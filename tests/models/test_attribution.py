"""Return attribution and the client report with the holdings that a portfolio had."""

import numpy as np
import pandas as pd
import pytest
from support import pages
from support.markets import built, data_of, market, model, rates, world

import xlrisk
from xlrisk import InputError, return_attribution
from xlrisk.errors import collect_warnings
from xlrisk.sheet import call
from xlrisk.templates.kit import xlsx
from xlrisk.templates.kit.form import frame_rows
from xlrisk.templates.model import book, form

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")


def traded(prices, step=21, seed=0):
    """Values on each date of trading, and the fund's value every day, by counting its shares."""
    rng, wealth, values = np.random.default_rng(seed), pd.Series(1e6, prices.index), {}
    for day in prices.index[:-1:step]:
        listed = prices.loc[day].notna()
        values[day] = wealth[day] * rng.dirichlet(np.ones(len(listed))) * listed
        values[day] *= wealth[day] / values[day].sum()
        shares = (values[day] / prices.loc[day]).fillna(0)
        wealth[day:] = prices.ffill().fillna(0)[day:] @ shares
    return pd.DataFrame(values).T, wealth


def shares_of(values):
    return values.div(values.sum(axis=1), axis=0)


def long_rows(values, heading):
    lines = ([f"{day:%Y-%m-%d}", name, size] for (day, name), size in values.stack().items())
    return [["Date", "Ticker", heading], *lines]


def last_year(wealth):
    return wealth.iloc[-1] / wealth.iloc[-253] - 1


def total(*arguments, **more):
    return return_attribution(*arguments, **more).loc["Total", "Return"]


def test_dated_holdings_give_the_return_that_was_earned_in_every_layout():
    values, wealth = traded(market().prices)
    other, index = traded(market().prices, 63, 1)
    with collect_warnings() as said:
        table = return_attribution(shares_of(values), model(), shares_of(other))
    assert not said
    # The days before the model's year are kept in half precision, and move the first weights.
    assert table.Return["Total"] == pytest.approx(last_year(wealth) - last_year(index), abs=1e-6)
    own = total(shares_of(values), model())
    assert own == pytest.approx(last_year(wealth), abs=1e-6)
    frame = values.stack().rename_axis(["Date", "Ticker"]).rename("Market value").reset_index()
    assert total(frame, model()) == pytest.approx(own)
    for cells in (frame_rows(shares_of(values)[::-1]), long_rows(values, "Market value")):
        assert call("RETURN_ATTRIBUTION", cells, model().publish())[-1][1] == pytest.approx(own)


def test_constant_weights_are_called_hypothetical_and_equal_dated_ones_that_are_reset():
    weights = shares_of(market().market_caps).iloc[-1]
    with collect_warnings() as said:
        constant = return_attribution(weights, model(), by="factor")
    assert "hypothetical" in said[0]
    dated = pd.DataFrame([weights], market().prices.index[:1])
    with collect_warnings() as said:
        reset = return_attribution(dated, model(), by="factor", rebalanced=True)
        return_attribution(weights, model(), rebalanced=True)
        assert not said
        return_attribution(dated, model(), weights)
    pd.testing.assert_frame_equal(reset, constant)
    assert "keeps benchmark constant" in said[0]


def test_each_day_has_the_exposures_of_the_close_before_it():
    weights = shares_of(traded(market().prices, 1)[0])
    day = market().prices.index[-30]
    dated = return_attribution(weights, model(), None, "factor", day, day)
    before = return_attribution(weights.iloc[-30], model(), None, "factor", day, day)
    pd.testing.assert_frame_equal(dated, before)


def test_a_holding_that_has_since_been_delisted_earns_what_it_did_in_its_currency():
    data = data_of(market(abroad=True))
    abroad = data["assets"].index[data["assets"].currency == "JPY"][0]
    data["prices"].loc[data["prices"].index[211] :, abroad] = np.nan
    per_dollar = rates().assign(USD=1.0)[data["assets"].currency].to_numpy()
    values, wealth = traded(data["prices"] / per_dollar, 10)
    values.loc[values.index[21], abroad] = 0  # sold at its last price
    dollars = (data["prices"] / per_dollar).ffill().loc[[*values.index, wealth.index[-1]]]
    earned = (shares_of(values) * dollars.pct_change().shift(-1)).sum(axis=1)[15:-1]
    source = built(**data, exchange_rates=rates(), bias_tests=False)[0]
    assert abroad not in source.assets and len(world().assets) == len(source.assets) + 1
    found = total(shares_of(values)[15:], source)
    assert found == pytest.approx((1 + earned).prod() - 1, abs=1e-5)


@pytest.mark.parametrize(
    "names", [("A", "SET50", "B"), ("ENE01", "ENE02", "MAR03"), ("A", "B", "Dec 25"), ("SET50",)]
)
@pytest.mark.parametrize("heading", [[], [["Asset", "Weight"]]])
def test_names_that_look_like_months_are_names(names, heading):
    prices = market(12, 150).prices
    prices = prices.rename(columns=dict(zip(prices, names, strict=False)))
    renamed = built(prices=frame_rows(prices))[0]
    assert renamed.assets.equals(prices.columns)
    weights = pd.Series(1 / len(names), list(names))
    cells = heading + [list(pair) for pair in weights.items()]
    expected = return_attribution(weights, renamed)
    pd.testing.assert_frame_equal(return_attribution(cells, renamed), expected)


def test_dates_that_do_not_fit_are_named():
    values = traded(market().prices)[0]
    with pytest.raises(InputError, match="holdings have returns from"):
        total(shares_of(values)[-3:], model(), start=values.index[-6])
    with pytest.raises(InputError, match="start after the model's last return"):
        total(shares_of(values).shift(900, "D"), model())
    with pytest.raises(InputError, match="quantities without prices"):
        total(long_rows(values.round(), "Quantity"), model())
    with pytest.raises(InputError, match="decimals"):
        total(values, model())


def report_on(holdings, **settings):
    sheets = {"Prices": frame_rows(market(12, 300).prices), "Holdings": holdings}
    written = book.report(form.FORM.filled(settings, sheets), lambda _: None)
    columns, words = {}, []
    for sheet in written.sheets:
        words += [str(cell) for block in sheet.blocks for row in block.rows for cell in row]
        for heading, block in zip(sheet.blocks, sheet.blocks[1:], strict=False):
            if sheet.name == "Data" and len(block.rows) == 48:
                columns[heading.rows[0][0]] = np.ravel(block.rows)
    return columns, " ".join(words)


@pytest.mark.parametrize("layout", ["values", "percents", "wide"])
def test_the_client_report_tests_the_dated_holdings(layout):
    prices = market(12, 300).prices
    values, wealth = traded(prices)
    layouts = {
        "values": long_rows(values, "Value"),
        "percents": long_rows(100 * shares_of(values), "Weight"),
        "wide": frame_rows(shares_of(values)),
    }
    columns, words = report_on(layouts[layout])
    np.testing.assert_allclose(columns["Return"], wealth.pct_change()[-48:], atol=1e-12)
    assert "dated holdings" in words and "hypothetical" not in words
    held = values.iloc[-1] / prices.loc[values.index[-1]] * prices.iloc[-2]
    before = built(prices=prices[:-1])[0]
    assert columns["VaR"][-1] == pytest.approx(xlrisk.model_var(held / held.sum(), before))
    assert columns["Expected shortfall"][-1] == pytest.approx(
        xlrisk.model_es(held / held.sum(), before)
    )


def test_the_client_report_tests_the_factor_part_and_the_specific_part(plain_calc, tmp_path):
    prices = market(12, 300).prices
    weights = pd.Series([0.5, 0.3, 0.2], prices.columns[:3])
    sheets = {
        "Prices": frame_rows(prices),
        "Holdings": frame_rows(weights.to_frame("Weight"), "Asset"),
    }
    written = book.report(form.FORM.filled({}, sheets), lambda _: None)
    (tmp_path / "report.xlsx").write_bytes(xlsx.to_bytes(written))
    assert not pages.faults(pages.printed(plain_calc, tmp_path / "report.xlsx"))
    stored = plain_calc.everything()["Parts"]
    plain_calc.recalculate()
    assert plain_calc.everything()["Parts"] == [pytest.approx(row) for row in stored]
    walked = xlrisk.walk_forward_model(weights, prices=prices, parts=True)
    for part in ("Factor", "Specific"):
        expected = xlrisk.bias_stat(walked[f"{part} return"], walked[f"{part} forecast"])
        assert plain_calc.get(f"{part}PartBias") == pytest.approx(expected)


def test_the_client_report_tests_active_risk_unless_told_to_test_the_total():
    names = market(12, 300).prices.columns
    alone = [["Asset", "Weight"], *([name, 0.25] for name in names[:4])]
    both = [[*alone[0], "Benchmark"], *([n, 0.25 * (n in names[:4]), 1 / 12] for n in names)]
    assert "Active return" in report_on(both)[0]
    total = report_on(both, TestedRisk="total")[0]
    np.testing.assert_allclose(total["VaR"], report_on(alone)[0]["VaR"])
    with pytest.raises(InputError, match="no benchmark"):
        report_on(alone, TestedRisk="active")


def test_a_model_without_factors_gives_no_scenario_and_no_report():
    prices = market(12, 150).prices
    alone = built(prices=prices, factors=0)[0]
    with pytest.raises(InputError, match="no factors"):
        xlrisk.historical_scenario([1 / 12] * 12, alone, *prices.index[[10, 50]])
    with pytest.raises(InputError, match="no factors"):
        book.build(form.FORM.filled({"ModelFactors": 0}, {"Prices": frame_rows(prices)}), print)


def test_the_client_report_names_its_method_and_calls_constant_weights_hypothetical():
    holdings = [["Asset", "Weight"], *([name, 1 / 12] for name in market(12, 300).prices)]
    words = report_on(holdings)[1]
    assert "VaR method: filtered historical simulation" in words and "are hypothetical" in words
    columns, words = report_on(holdings, Distribution="t5 scaled")
    assert "2.606 × the volatility (t5 with unit variance" in words and "iltered" not in words
    np.testing.assert_allclose(columns["VaR"] / columns["Forecast for the period"], 2.606464, 1e-6)
