import numpy as np
import pandas as pd
import pytest
from support import shared_frame

from xlrisk import InputError, data
from xlrisk.studies import experiments
from xlrisk.templates import registry
from xlrisk.templates.kit.form import Filled, frame_rows

STUDY = registry.find("currency")
RATES = data.ecb_rates_per_dollar().loc["2011":"2021"]
MONTHLY = RATES.resample("ME").last()


def build(rates, **settings):
    return STUDY.build(Filled(STUDY.form.defaults | settings, {"Rates": frame_rows(rates)}))


def test_the_sample_gives_the_known_result_and_names_the_peg():
    book = STUDY.build_sample()
    assert "0.0434% a year" in book.summary and "0.683%" in book.summary
    assert "30 currencies, 36 months in sample (2013-01 to 2015-12)" in book.summary
    assert "BGN moves as one with EUR" in book.checks[0]
    assert "mostly a peg: 98.6% HKD" in book.summary
    assert "(HKD, DKK and HRK), it looked like 0.678% and had 5.37%: 7.9 times" in book.summary
    titles = [chart.title for sheet in book.sheets for _, chart in sheet.charts]
    assert [title.split(".")[0] for title in titles] == [f"Figure {n}" for n in range(1, 14)]


def test_the_fifty_currencies_over_every_window():
    book = build(shared_frame("currencies/monthly_50_per_usd_1980_1998.csv"), LastMonthIn="1993-12")
    assert "0.1195% a year" in book.summary and "1.733%: 14.5 times" in book.summary
    assert "all 132 windows" in book.summary and "365.3" in book.summary
    assert "TWD on 1987-09-30" in " ".join(book.checks)
    assert "mostly a peg: 96.6% THB" in book.summary
    verdict = book.results["xlrisk_results_turnover"][0].rows[0][0]
    assert verdict.startswith("Only under some") and "from 42.3% to 11.4% (long or short" in verdict


@pytest.mark.parametrize(
    ("rates", "settings"),
    [(RATES, {}), (MONTHLY.iloc[::-1], {}), (1 / MONTHLY, {"Quoted": "in base"})],
    ids=["daily", "newest first", "the other way round"],
)
def test_other_forms_of_the_same_rates_give_the_same_result(rates, settings):
    assert build(rates, **settings).summary == build(MONTHLY).summary


def test_a_currency_with_a_gap_is_left_out_and_named():
    rates = MONTHLY.copy()
    rates.loc["2017-05", "JPY"] = np.nan
    book = build(rates)
    assert "29 currencies" in book.summary and "every month of the window: JPY" in " ".join(
        book.checks
    )


def test_a_redenomination_is_a_gap_and_spoils_no_other_currency():
    book = build(shared_frame("currencies/daily_23_per_usd.csv.gz").loc["2017":])
    checks = " ".join(book.checks)
    assert "taken as a gap: VEF" in checks and "CAD never moves" not in checks


def test_a_last_month_outside_the_data_is_not_passed_over_quietly():
    assert "do not cover" in " ".join(build(MONTHLY, LastMonthIn=pd.Timestamp("1990-01-31")).checks)


@pytest.mark.parametrize(
    ("rates", "settings", "message"),
    [
        (MONTHLY.iloc[:30], {}, "longer history or fewer currencies"),
        (MONTHLY.iloc[:2], {}, "longer history"),
        (MONTHLY.iloc[::3], {}, "daily, weekly or monthly"),
        (MONTHLY[["JPY"]], {}, "one currency"),
        (MONTHLY[["EUR", "BGN"]], {}, "Fewer than two"),
        (MONTHLY.pct_change(), {}, "look like returns"),
        (MONTHLY, {"Quoted": "sideways"}, "per base"),
        (MONTHLY, {"VolatilityFloor": 5}, "5%"),
        (MONTHLY, {"LastMonthIn": "soon"}, "Give a date"),
    ],
)
def test_what_cannot_be_studied_is_refused(rates, settings, message):
    with pytest.raises(InputError, match=message):
        build(rates, **settings)


@pytest.mark.parametrize(("assets", "at_two", "at_ten"), [(10, 2.85, 1.37), (50, 3.18, 1.43)])
def test_the_experiment_gives_the_known_underestimates(assets, at_two, at_ten):
    medians = experiments.equal_volatilities(assets).underestimate_quartiles(0.05)[:, 1]
    by_points = dict(zip(experiments.POINTS_AN_ASSET, medians, strict=True))
    assert (by_points[2], by_points[10]) == pytest.approx((at_two, at_ten), rel=0.03)


def test_the_second_experiment_finds_the_truth_and_respects_its_floor():
    estimates = experiments.unequal_volatilities()
    assert estimates.average()[-1] == pytest.approx(experiments.UNEQUAL_VOLATILITIES, rel=0.02)
    assert estimates.average()[0, 0] < 0.02 < 0.05 <= estimates.average(0.05).min() + 1e-12


def test_each_cure_beats_none():
    from xlrisk.studies import cures, currency

    monthly = shared_frame("currencies/monthly_50_per_usd_1980_1998.csv")
    study = currency.run(monthly, True, pd.Timestamp("1993-12-31"))
    table = cures.compare(study.samples, 0.02)
    ratios = pd.Series([sample.least_risky.ratio for sample in study.samples])
    assert (table["windows"] == len(ratios)).all()
    assert (table["least"].iloc[1:] < ratios.median() / 3).all()
    assert table.loc["xlrisk", "budget"] < table.loc["None", "budget"] / 3
    study = currency.run(MONTHLY, True)
    ratios = pd.Series([sample.least_risky.ratio for sample in study.samples])
    assert cures.compare(study.samples, 0.02).loc["None", "least"] == pytest.approx(ratios.median())
