"""Pegs, net exposures and turnover in the currency study, against planted truths and peers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from support import pages

from xlrisk import data
from xlrisk.studies import codes, currency, pegs, turnover
from xlrisk.templates import registry
from xlrisk.templates.kit import snapshot, xlsx
from xlrisk.templates.kit.form import Filled, frame_rows

STUDY = registry.find("currency")
MONTHLY = data.ecb_rates_per_dollar().resample("ME").last()
LONG_ONLY, CAPPED, LONG_SHORT, FREE = turnover.usual_limits(20)


def build(rates, format=2, **settings):
    settings = STUDY.form.defaults | {"MonthsOut": 12} | settings
    return STUDY.build(Filled(settings, {"Rates": frame_rows(rates)}, live=False, format=format))


def saved(book, tmp_path):
    (tmp_path / "book.xlsx").write_bytes(xlsx.to_bytes(book))
    return snapshot.of_file(tmp_path / "book.xlsx")


def noise(months, volatilities, seed=0):
    shocks = np.random.default_rng(seed).standard_normal((months, len(volatilities)))
    return shocks * np.array(volatilities) / np.sqrt(12)


def rates_of(log_returns, names):
    months = pd.date_range("1980-01-31", periods=len(log_returns), freq="ME")
    return pd.DataFrame(np.exp(-log_returns.cumsum(axis=0)), months, names)


def test_planted_pegs_are_found_with_their_anchors_and_a_close_neighbour_is_not():
    returns = noise(61, [0.004, 0.005, 0.10, 0.04, 0.10, 0.006])
    returns[:, [1, 3]] += returns[:, [2]]
    returns[:, 5] -= 0.01  # it crawls
    rates = rates_of(returns, ["HKD", "DKK", "EUR", "SEK", "JPY", "COP"])
    found = pegs.find(currency.run(rates, True, None, 48, 12).window.sample)
    assert {peg.currency: peg.anchor for peg in found} == {"HKD": None, "DKK": "EUR", "COP": None}
    assert sorted(peg.risk_in for peg in found) == pytest.approx([0.004, 0.005, 0.006], rel=0.25)


@pytest.mark.parametrize("months", [12, 60])
def test_the_quietest_float_is_taken_for_a_peg_once_in_a_thousand_times(months):
    measured = noise(months, [pegs.FLOATING_VOLATILITY] * 100_000).std(axis=0, ddof=1) * np.sqrt(12)
    assert (measured < pegs.limit(months)).mean() == pytest.approx(0.001, rel=0.3)


@pytest.mark.parametrize("months", [12, 36])
def test_no_window_of_real_floating_currencies_has_a_peg(months):
    floating = MONTHLY[["EUR", "JPY", "GBP", "SEK", "NOK", "AUD", "CAD", "NZD"]]
    samples = currency.run(floating, True, None, months, 3).samples
    assert len(samples) > 250 and not any(map(pegs.find, samples))


@pytest.mark.parametrize(
    ("names", "finding", "without"),
    [
        ("EUR JPY GBP", "No currency in the least risky", "No window has a peg"),
        ("DKK JPY EUR", "% EUR, which moved only", "Without the peg (DKK)"),
        ("HKD JPY", "mostly a peg: 100.0% HKD", "too few currencies"),
    ],
)
def test_the_first_sheet_says_what_is_pegged(names, finding, without):
    summary = build(MONTHLY.loc["2016":"2018", names.split()]).summary
    assert finding in summary and without in summary


def test_a_peg_that_the_portfolio_does_not_hold_is_not_called_most_of_it():
    returns = noise(61, [0.015, 0.10, 0.10, 0.002])
    returns[:, 3] += returns[:, 1] + returns[:, 2]  # a quieter blend, which is no peg
    summary = build(rates_of(returns, list("ABCD")), MonthsIn=48).summary
    assert "Pegs (A) make up 0% of" in summary and "mostly" not in summary


def test_format_1_names_the_peg_among_its_checks():
    book = build(MONTHLY.loc["2016":"2018", ["HKD", "JPY", "GBP"]], format=1)
    assert "mostly a peg" in book.checks[-2] and "Without the peg (HKD)" in book.checks[-1]
    assert "Pegs" not in [sheet.name for sheet in book.sheets]


def test_the_figures_without_pegs_and_the_net_exposures_agree_with_pandas(tmp_path):
    rates = MONTHLY.loc["2013":"2016", ["EUR", "DKK", "HKD", "JPY", "GBP", "BRL", "RUB"]]
    book = saved(build(rates.add_prefix("USD/"), MonthsIn=35), tmp_path)
    returns = (1 / rates).pct_change().iloc[1:]

    def least_risky(names):
        weights = pd.Series(np.linalg.svd(returns[names][:35].cov())[0][:, -1], names)
        return weights * np.sign(weights[weights.abs().idxmax()])

    weights = least_risky(["EUR", "JPY", "GBP", "BRL", "RUB"])
    monthly = returns[weights.index] @ weights
    assert book.value("UnpeggedRiskIn") == pytest.approx(monthly[:35].std() * np.sqrt(12))
    assert book.value("UnpeggedRatio") == pytest.approx(monthly[35:].std() / monthly[:35].std())
    weights = least_risky(list(rates))
    assert book.value("NetExposure") == pytest.approx(weights.sum())
    assert book.value("NetEuropeanExposure") == pytest.approx(weights[["EUR", "DKK", "GBP"]].sum())
    is_volatile = returns[:35].std() * np.sqrt(12) > 0.15
    sheet, row, column = book.area("NetExposure")[:3]
    shown = [book.cell(sheet, row + below, column) for below in (3, 4)]
    assert shown == [is_volatile.sum(), weights.abs().rank()[is_volatile].max()] and shown[0] > 0


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["EUR", "JPY"], [True, False]),
        (["EURUSD Curncy", "USDJPY Curncy"], [True, False]),
        (["EUR/GBP", "EUR/JPY"], [True, False]),  # the euro is the base
        (["GBP=X", "JPY=X"], [True, False]),
        (["EUR", "Swiss franc"], None),
        (["FRENCH FRANCS", "GERMAN MARKS"], None),
    ],
)
def test_european_currencies_are_known_by_their_codes_or_not_at_all(names, expected):
    assert codes.are_european(names) == expected


@pytest.fixture(scope="module")
def alike():
    """Twenty independent assets of 5%. The best portfolio is equal weights, and is never traded."""
    rates = rates_of(noise(150, [0.05] * 20), [f"C{n}" for n in range(20)])
    return currency.run(rates, True, None, 24, 3).samples


def test_where_all_trading_is_over_trading_the_floor_cuts_it_and_the_risk(alike):
    best = 0.05 / np.sqrt(20)
    table = turnover.compare(alike, 0.05, (LONG_SHORT, LONG_ONLY))
    assert (table["floored_turnover"] < table["turnover"] / 2).all()
    assert (table["risk"] > 1.2 * table["floored_risk"]).all()
    assert table["floored_risk"].to_numpy() == pytest.approx(best, rel=0.2)
    # Above every spectral volatility, it leaves a multiple of the identity.
    (above,) = turnover.compare(alike, 0.2, (LONG_SHORT,)).itertuples()
    equal = np.std([sample.outside[0].mean() for sample in alike[1:]], ddof=1) * np.sqrt(12)
    assert (above.floored_turnover, above.floored_risk) == pytest.approx((0, equal), abs=1e-12)


@pytest.mark.parametrize("limits", [CAPPED, LONG_SHORT])
def test_turnover_agrees_with_another_optimiser(alike, limits):
    def optimised(sample, floor):
        variances, axes = np.linalg.eigh(np.cov(sample.inside.T) * 12)
        matrix = 1e4 * (axes * np.maximum(variances, floor**2)) @ axes.T
        return minimize(
            lambda w: (w @ matrix @ w, 2 * matrix @ w),
            np.full(20, 0.05),
            jac=True,
            bounds=[(limits.lower, limits.upper)] * 20,
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
            options={"ftol": 1e-14, "maxiter": 500},
        ).x

    (row,) = turnover.compare(alike[:8], 0.02, (limits,)).itertuples()
    for floor, ours in (0, row.turnover), (0.02, row.floored_turnover):
        held = np.array([optimised(sample, floor) for sample in alike[:8]])
        assert ours == pytest.approx(np.abs(np.diff(held, axis=0)).sum() / 2 / 7, rel=1e-4)


def test_a_trade_forced_by_a_new_currency_or_a_missing_month_is_not_counted(alike):
    renamed = replace(alike[9], currencies=["New", *alike[9].currencies[1:]])
    broken = (*alike[:9], renamed, *alike[11:13], *alike[14:16])
    assert turnover.compare(broken, 0.02, (FREE,))["months"].item() == 8 + 1 + 1
    assert turnover.compare(alike[:6], 0.02, (FREE,))["turnover"].isna().all()


@pytest.mark.parametrize(("floor", "answer"), [(0.2, "Yes."), (0.0001, "Not here.")])
def test_the_verdict_on_trading_falls_either_way(floor, answer):
    book = build(rates_of(noise(40, [0.05] * 8), list("ABCDEFGH")), VolatilityFloor=floor)
    assert book.results["xlrisk_results_turnover"][0].rows[0][0].startswith(answer)


def test_a_study_with_many_pegs_still_prints_well(plain_calc, tmp_path):
    rates = rates_of(noise(56, [0.005] * 20 + [0.1] * 15), [f"Currency {n}" for n in range(35)])
    saved(build(rates), tmp_path)
    printed = pages.printed(plain_calc, tmp_path / "book.xlsx")
    assert len(printed) == 8 and not pages.faults(printed)
