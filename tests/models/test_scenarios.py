from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import ROOT, markets, shared, shared_frame

import xlrisk
from xlrisk.analysis.episodes import Past
from xlrisk.sheet import call

DAYS = pd.bdate_range("2019-01-01", periods=901)
CRASH = ("2020-02-19", "2020-03-23")


@cache
def planted():
    """Two factors, a crash, a holiday in it, and five shares that were listed after it."""
    random = np.random.default_rng(0)
    factors = pd.DataFrame(random.normal(0, [0.01, 0.006], (901, 2)), DAYS)
    factors.loc["2020-02-20":"2020-03-23"] += [-0.018, 0.006]
    factors.loc["2020-03-16", 0] = -0.12
    loadings = random.normal([1, 0], [0.25, 1], (60, 2))
    true = (1 + factors @ loadings.T).cumprod().add_prefix("S")
    prices = true * (1 + random.normal(0, 0.002, true.shape)).cumprod(axis=0)
    prices.iloc[:400, :5] = np.nan
    prices.loc["2020-03-13", "S30":] = np.nan
    return markets.built(prices=prices, factors=2, bias_tests=False)[0], true


def past(model):
    return Past.of(model, model.risk.exposures, np.full((60, 1), 1 / 60))


def total(*arguments, **options):
    return xlrisk.historical_scenario(*arguments, **options).loc["Total", "Return"]


def test_it_recovers_what_the_factors_did_also_for_shares_not_yet_listed():
    model, true = planted()
    falls = true.loc[CRASH[1]] / true.loc[CRASH[0]] - 1
    for names in (["S0", "S1", "S2", "S3"], [f"S{n}" for n in range(30, 60)]):
        held = pd.Series(1 / len(names), names)
        assert total(held, model, *CRASH) == pytest.approx(falls[names].mean(), abs=0.015)


def test_it_runs_from_the_close_of_start():
    model, true = planted()
    held = pd.Series(1 / 25, [f"S{n}" for n in range(5, 30)])
    day = true.pct_change().loc["2020-03-17", held.index].mean()
    assert total(held, model, "2020-03-16", "2020-03-17") == pytest.approx(day, abs=0.002)
    assert total(held, model, "2020-03-06", "2020-03-09") == total(
        held, model, "2020-03-08", "2020-03-09"
    )
    assert np.isfinite(total(held, model, DAYS[0], DAYS[-1]))


def test_it_is_linear_in_the_holdings_and_laid_out_like_a_stress_test():
    model = markets.model()
    first, second = model.assets[:2]
    period = "2018-03-01", "2018-06-01"
    held, index = {first: 0.5, "SNOW (typical)": 0.3, "Cash": 0.2}, {first: 0.4, second: 0.6}
    for by in ("group", "factor"):
        active = xlrisk.historical_scenario(held, model, *period, index, by)
        ours, theirs = (xlrisk.historical_scenario(w, model, *period, by=by) for w in (held, index))
        pd.testing.assert_frame_equal(active, ours - theirs)
        assert active.index.equals(xlrisk.stress_test(held, model, {"market": -0.1}, by=by).index)
    rows = call("HISTORICAL_SCENARIO", [[first, 2e6]], model.publish(), 43160, 43252)
    assert rows[-1] == ["Total", pytest.approx(2e6 * total({first: 1}, model, *period))]


def test_currencies_are_replayed_in_the_base_and_can_be_hedged():
    model, period = markets.world(), ("2018-03-01", "2018-09-03")
    start, finish = (markets.rates().loc[day] for day in period)
    yen = start["JPY"] / finish["JPY"]
    assert total({"JPY": 1}, model, *period) == pytest.approx(yen - 1)
    in_euros = yen * finish["EUR"] / start["EUR"] - 1
    assert total({"JPY": 1}, model.rebased("EUR"), *period) == pytest.approx(in_euros)
    share = {model.exposures["JPY"].idxmax(): 1}
    local = total(share, model.hedged(), *period)
    assert total(share, model, *period) == pytest.approx((1 + local) * yen - 1)


@pytest.mark.parametrize(
    ("start", "finish", "words"),
    [
        ("2008-09-12", "2008-11-20", "has returns from 2019-01-02"),
        ("2022-01-03", "2023-01-03", "rebuild the model from prices"),
        ("2020-03-23", "2020-02-19", "not after start"),
        ("2020-03-06", "2020-03-08", "no return after"),
        ("03/04/2020", "2020-05-01", "Give a date"),
    ],
)
def test_a_period_that_cannot_be_replayed_is_refused(start, finish, words):
    with pytest.raises(xlrisk.InputError, match=words):
        total({"S9": 1}, planted()[0], start, finish)


def test_a_format_1_model_replays_the_year_that_it_keeps():
    model = xlrisk.load_model(ROOT / "tests" / "fixtures" / "model-v1.xlrisk")
    dates, held = model.history.dates, pd.Series(1 / len(model.assets), model.assets)
    real = model.history.returns[-1].astype(float) @ held
    assert total(held, model.hedged(), dates[-2], dates[-1]) == pytest.approx(real, abs=0.01)
    with pytest.raises(xlrisk.InputError, match="rebuild the model from prices"):
        total(held, model, "2008-09-12", dates[-1])


def test_monthly_data_say_which_closes_were_used():
    prices = (planted()[1] * np.random.default_rng(1).lognormal(0, 0.01, (901, 60))).resample("ME")
    model = markets.built(prices=prices.last(), bias_tests=False)[0]
    with pytest.warns(xlrisk.InputWarning, match="from 2020-01-31 to 2020-02-29"):
        total({"S9": 1}, model, *CRASH)
    assert "The vaccine rotation" not in [each.name for each in past(model).well_known()]


def test_the_episodes_are_those_covered_and_the_worst_is_the_worst():
    model, _ = planted()
    names = [episode.name for episode in past(model).well_known()]
    assert names == ["The Covid crash", "The vaccine rotation"]
    held = pd.Series(1 / 60, model.assets)
    day, week, *_ = past(model).worst({"Worst {}": [1]})
    assert (day.name, day.finish) == ("Worst day", pd.Timestamp("2020-03-16"))
    weeks = [total(held, model, DAYS[at], DAYS[at + 5]) for at in range(290, 325)]
    assert total(held, model, week.start, week.finish) == min(weeks)
    assert past(model).returns(week.start, week.finish) == pytest.approx([min(weeks)])


def test_real_sectors_in_march_2020_and_autumn_2008():
    prices = shared_frame("us_equities/prices.csv.gz").loc["2008-06":]
    sectors = pd.read_csv(shared("us_equities/assets.csv"), index_col=0)["industry"]
    model = markets.built(prices=prices, bias_tests=False)[0]
    for (start, finish), most in ((CRASH, 0.015), (("2008-09-12", "2008-11-20"), 0.04)):
        falls = (prices.loc[finish] / prices.loc[start] - 1)[model.assets].dropna()
        misses = [
            total(pd.Series(1 / len(each), each.index), model, start, finish) - each.mean()
            for _, each in falls.groupby(sectors)
        ]
        assert len(misses) == 11
        assert np.abs(misses).mean() < most


def test_a_gap_in_many_prices_does_not_count_the_crash_twice():
    _, true = planted()
    prices = true * (1 + np.random.default_rng(1).normal(0, 0.002, true.shape)).cumprod(axis=0)
    prices.loc["2020-03-10":"2020-03-18", "S30":] = np.nan
    model = markets.built(prices=prices.iloc[:500], factors=2, bias_tests=False)[0]
    fall = (true.loc[CRASH[1]] / true.loc[CRASH[0]] - 1).mean()
    assert total(pd.Series(1 / 60, true.columns), model, *CRASH) == pytest.approx(fall, abs=0.004)


def test_weekly_data_say_which_closes_were_used():
    prices = markets.market().prices.resample("W-FRI").last()
    model = markets.built(prices=prices, factors=2, bias_tests=False)[0]
    with pytest.warns(xlrisk.InputWarning, match="from 2018-03-02 to 2018-06-01"):
        tuesday = total({model.assets[0]: 1}, model, "2018-03-06", "2018-06-01")
    assert tuesday == total({model.assets[0]: 1}, model, "2018-03-02", "2018-06-03")
