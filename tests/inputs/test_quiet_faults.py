"""Input that would give a plausible, wrong number: each gives the right one, or names the cause."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import shared_frame
from support.markets import built, market, model

import xlrisk
from xlrisk import InputError
from xlrisk.errors import collect_warnings
from xlrisk.sheet import call
from xlrisk.sheet.door import to_cells

PRICES = market().prices.iloc[:, :8]
RETURNS = PRICES.pct_change().iloc[1:]
FIRST = PRICES.columns[0]


def said_by(action, *arguments, **options):
    with collect_warnings() as said:
        return action(*arguments, **options), " ".join(said)


def volatilities(prices):
    """Through the two formulas, as cells."""
    returns = call("RETURNS_FROM_PRICES", to_cells(prices))
    matrix = call("COVARIANCE_MATRIX", returns, None, None, 252)
    risks = np.sqrt([row[at] for at, row in enumerate(matrix[1:], 1)])
    return risks, " ".join(row[0] for row in call("RISK_ERRORS"))


def annual(returns):
    return returns.std() * np.sqrt(252)


class TestWeights:
    WEIGHTS = pd.Series(np.arange(60) / 1770, model().assets).iloc[::-1]

    def test_unnamed_weights_on_a_model_are_taught_the_named_form(self):
        model().publish()
        call("PORTFOLIO_RISK", [[w] for w in self.WEIGHTS], model().handle)
        assert "matched by position" in (said := call("RISK_ERRORS")[0][0]) and "A2:B31" in said
        assert said_by(xlrisk.portfolio_risk, self.WEIGHTS, model())[1] == ""

    @pytest.mark.parametrize("count", [60, 20])
    def test_an_unnamed_benchmark_follows_the_names_beside_it(self, count):
        weights = self.WEIGHTS.iloc[:count]
        benchmark = pd.Series(np.linspace(2, 0, count) / count, weights.index)
        risk, said = said_by(xlrisk.portfolio_risk, weights, model(), benchmark.to_numpy())
        assert risk == xlrisk.portfolio_risk(weights, model(), benchmark) and said == ""

    @pytest.mark.parametrize("values", [[50, 30, 17], [20, 10, 5], [1200, 350, 80], [9, -8, 7]])
    def test_percents_and_share_counts(self, values):
        said = said_by(xlrisk.portfolio_risk, values, np.eye(3) / 25)[1]
        assert f"sum to {sum(values)}" in said and "PORTFOLIO_WEIGHTS" in said

    @pytest.mark.parametrize(
        "weights", [[1.3, 0.4, -0.7], [1, -1, 0], [0.2, 0.1, 0], ["Market value", 5e5, 2e5, 1e5]]
    )
    def test_leverage_and_headed_money_raise_no_alarm(self, weights):
        assert said_by(xlrisk.portfolio_risk, weights, np.eye(3) / 25)[1] == ""

    def test_cash_has_no_risk_and_is_not_the_share_CASH(self):
        matrix = pd.DataFrame(np.diag([0.04, 0.09]), ["A", "CASH"], ["A", "CASH"])
        assert xlrisk.portfolio_risk({"A": 0.5, "Cash": 0.5}, matrix) == pytest.approx(0.1)
        assert xlrisk.portfolio_risk({"CASH": 0.5, "Cash": 0.5}, matrix) == pytest.approx(0.15)
        assert xlrisk.portfolio_risk({"Cash": 1}, model()) == 0

    def test_other_spellings_are_matched_and_other_companies_never_suggested(self):
        names = ["BRK-B", "NOW"]
        matrix = pd.DataFrame(np.diag([0.04, 0.09]), names, names)
        risk, said = said_by(xlrisk.portfolio_risk, {"BRK/B US Equity": 1}, matrix)
        assert risk == pytest.approx(0.2) and "BRK/B US Equity as BRK-B" in said
        with pytest.raises(InputError, match="SNOW") as refusal:
            xlrisk.portfolio_risk({"SNOW": 1}, matrix)
        assert '"NOW"' not in str(refusal.value)

    def test_a_typical_asset_has_the_median_risk_and_cancels_against_itself(self):
        held = {"SNOW (typical)": 1}
        median = np.median(np.sqrt(np.diag(model().covariance())))
        assert xlrisk.portfolio_risk(held, model()) == pytest.approx(median, rel=0.05)
        assert xlrisk.portfolio_risk(held, model(), held) == 0
        assert xlrisk.portfolio_risk(held, model(), {"ZM (typical)": 1}) > median


@pytest.mark.parametrize("code", [-99.99, -0.9999, -999, -9.99, -99, -66])
def test_codes_for_a_missing_return(code):
    coded = RETURNS.copy()
    coded.iloc[:30, 0] = code
    matrix, said = said_by(xlrisk.covariance_matrix, coded)
    assert matrix.iloc[0, 0] == pytest.approx(RETURNS.iloc[30:, 0].var()) and "missing" in said
    assert "missing" in said_by(xlrisk.realised_volatility, coded[FIRST])[1]


def test_a_dead_shares_last_price():
    prices = PRICES.copy()
    prices.iloc[101:, 0] = prices.iloc[100, 0]
    risks, said = volatilities(prices)
    assert risks[0] == pytest.approx(annual(RETURNS.iloc[:100, 0])) and "dead share" in said


def test_zero_returns_or_a_filled_price_before_a_listing():
    returns, prices = RETURNS.copy(), PRICES.copy()
    returns.iloc[:250, 0], prices.iloc[:250, 0] = 0, prices.iloc[250, 0]
    matrix, said = said_by(xlrisk.covariance_matrix, returns)
    assert matrix.iloc[0, 0] == pytest.approx(RETURNS.iloc[250:, 0].var()) and "listing" in said
    assert volatilities(prices)[0][0] == pytest.approx(annual(RETURNS.iloc[250:, 0]))


def test_a_peg_and_a_seldom_traded_share_keep_their_still_days():
    rates = PRICES.copy()
    rates.iloc[101:, 0] = rates.iloc[100, 0]
    assert xlrisk.returns_from_rates(rates, "in base").notna().all(axis=None)
    pegged = rates.iloc[:, :2].set_axis(["MYR", "JPY"], axis=1).pct_change().iloc[1:]
    np.testing.assert_allclose(xlrisk.covariance_matrix(pegged), pegged.cov())
    seldom = PRICES.assign(Seldom=PRICES[FIRST].iloc[2::8]).ffill().iloc[2:]
    assert said_by(xlrisk.returns_from_prices, seldom)[0].notna().all(axis=None)


def test_prices_carried_over_weekends():
    carried = PRICES.asfreq("D").ffill()
    risks, said = volatilities(carried)
    assert risks == pytest.approx(annual(RETURNS).to_numpy()) and "weekend" in said
    returns = carried.pct_change().iloc[1:]
    by_calendar_days = said_by(xlrisk.covariance_matrix, returns, periods_per_year=365)[0]
    assert np.diag(by_calendar_days) == pytest.approx(returns.var().to_numpy() * 365, rel=0.01)
    assert "two rows of every seven" in said_by(xlrisk.returns_from_prices, carried.to_numpy())[1]


@pytest.mark.parametrize(
    ("ratio", "words"), [(2, "2:1"), (4, "4:1"), (3, "3:1"), (1.5, "3:2"), (0.1, "1:10")]
)
def test_an_unadjusted_split(ratio, words):
    prices = PRICES.copy()
    prices.iloc[:200, 0] *= ratio
    assert f"split for {FIRST} on {PRICES.index[200]:%Y-%m-%d} ({words})" in volatilities(prices)[1]


@pytest.mark.parametrize("as_returns", [False, True])
@pytest.mark.parametrize("carried", [False, True])
def test_shares_beside_an_asset_that_trades_at_weekends(carried, as_returns):
    shares = market().prices
    days = shares.asfreq("D").index
    coin = pd.Series(np.exp(np.random.default_rng(1).normal(0, 0.03, len(days)).cumsum()), days)
    mixed = shares.reindex(days, method="ffill" if carried else None).assign(Coin=coin)
    returns = mixed.ffill().pct_change().where(mixed.notna()).iloc[1:]
    found, said = built(returns=returns) if as_returns else built(prices=mixed)
    aligned = built(prices=shares.assign(Coin=coin))[0]
    np.testing.assert_allclose(found.covariance(), aligned.covariance(), rtol=1e-6)
    assert "Coin moves at weekends" in said


class TestMonthEnds:
    MONTHS = (
        market()
        .prices.iloc[::4, :20]
        .iloc[:80]
        .set_axis(pd.date_range("2015", periods=80, freq="ME"))
    )

    def two_calendars(self, frame, dates):
        return pd.concat(
            [frame.iloc[:, :10], frame.iloc[:, 10:].set_axis(dates)], axis=1, sort=True
        )

    @pytest.mark.parametrize("argument", ["prices", "returns"])
    def test_last_days_and_last_business_days_are_one_row(self, argument):
        frame = self.MONTHS if argument == "prices" else self.MONTHS.pct_change().iloc[1:]
        business = frame.index.map(pd.offsets.BMonthEnd().rollback)
        found, said = built(**{argument: self.two_calendars(frame, business)})
        np.testing.assert_allclose(found.covariance(), built(**{argument: frame})[0].covariance())
        assert "end on different days" in said

    @pytest.mark.parametrize("day", [1, 15])
    def test_other_days_of_the_month_are_refused(self, day):
        dates = self.MONTHS.index.map(lambda date: date.replace(day=day))
        with pytest.raises(InputError, match="different calendars"):
            built(prices=self.two_calendars(self.MONTHS, dates))


@given(st.integers(1, 399), st.integers(1, 150), st.sampled_from([100, 0.01]))
def test_a_switch_between_pence_and_pounds(start, length, factor):
    prices = PRICES.copy()
    prices.iloc[start : start + length, 0] *= factor
    returns, said = said_by(xlrisk.returns_from_prices, prices)
    np.testing.assert_allclose(returns, RETURNS, atol=1e-12)
    assert "pence and pounds" in said and "split" not in said


@pytest.mark.parametrize("heading", ["BBB Date", "Handelstag"])
def test_a_second_column_of_dates(heading):
    rows = [[day, a, day, b] for day, a, b, *_ in to_cells(PRICES)[1:]]
    with pytest.raises(InputError, match=f'second column of dates, "{heading}"'):
        call("RETURNS_FROM_PRICES", [["AAA Date", "AAA", heading, "BBB"], *rows])


def test_a_bad_quote_is_found_even_if_the_whole_row_has_it():
    for columns in (0, slice(None)):
        prices = PRICES.copy()
        prices.iloc[50, columns] *= 10
        assert "comes straight back" in said_by(xlrisk.returns_from_prices, prices)[1]


def test_the_markets_own_moves_raise_no_alarm():
    assert said_by(xlrisk.returns_from_prices, market().prices)[1] == ""
    crash = shared_frame("us_equities/prices.csv.gz").loc["2019-07":"2020-09"]
    for said in (said_by(xlrisk.returns_from_prices, crash)[1], built(prices=crash)[1]):
        assert "2020-03" not in said and "Suspect jump" not in said
