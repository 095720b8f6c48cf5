from itertools import product

import numpy as np
import pandas as pd
import pytest
import vartests
from scipy import stats

import xlrisk

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")


def backtest(breached, confidence=0.99, **options):
    return xlrisk.exceedance_tests(
        np.where(breached, -0.03, 0.004), 0.02, confidence, **options
    ).tests


def with_breaches(days, at):
    return np.isin(np.arange(days), at)


@pytest.mark.parametrize(("count", "statistic"), [(0, 5.025168), (7, 5.496990)])
def test_kupiecs_known_values(count, statistic):
    assert backtest(np.arange(250) < count)["proportion"].statistic == pytest.approx(
        statistic, abs=1e-6
    )


@pytest.mark.parametrize(
    ("count", "zone"), [(0, "Green"), (4, "Green"), (5, "Yellow"), (9, "Yellow"), (10, "Red")]
)
def test_the_basel_zones(count, zone):
    assert backtest(np.arange(250) < count)["traffic_light"].verdict == zone
    assert backtest(np.arange(1000)[::-1] < count)["traffic_light_recent"].verdict == zone


@pytest.mark.parametrize(("seed", "confidence"), [*product(range(3), (0.95, 0.99))])
def test_agreement_with_vartests_and_scipy(seed, confidence):
    breached = np.random.default_rng(seed).random(600) < 0.03
    ours, theirs = backtest(breached, confidence), vartests.kupiec_test(breached, confidence)
    assert ours["proportion"].statistic == pytest.approx(theirs["statistic"])
    assert ours["proportion"].chi_square_p_value == pytest.approx(theirs["p-value"])
    assert ours["binomial"].p_value == pytest.approx(
        vartests.binomial_test(breached, confidence)["p-value"]
    )

    # Christoffersen's statistic is the G-test of the table of transitions.
    table = pd.crosstab(breached[:-1], breached[1:])
    g_test = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    assert ours["independence"].statistic == pytest.approx(g_test.statistic)
    assert ours["conditional_coverage"].statistic == pytest.approx(
        g_test.statistic + theirs["statistic"]
    )

    waits = np.diff(np.flatnonzero(breached) + 1, prepend=0)
    ratios = 2 * (stats.geom.logpmf(waits, 1 / waits) - stats.geom.logpmf(waits, 1 - confidence))
    assert ours["first_failure"].statistic == pytest.approx(ratios[0])
    assert ours["between_failures"].statistic == pytest.approx(ratios.sum())
    assert ours["mixed"].statistic == pytest.approx(ratios.sum() + theirs["statistic"])


def test_p_values_against_every_possible_history():
    histories = np.array(list(product([False, True], repeat=10)))
    chances = np.prod(np.where(histories, 0.2, 0.8), axis=1)
    results = [backtest(history, 0.8) for history in histories]
    case = int("0110100001", 2)
    for test, error in {
        "proportion": 1e-9,
        "first_failure": 1e-9,
        "conditional_coverage": 0.02,
        "between_failures": 0.02,
        "mixed": 0.02,
    }.items():
        statistics = np.array([result[test].statistic for result in results])
        exact = chances @ (statistics >= statistics[case] - 1e-9)
        assert results[case][test].p_value == pytest.approx(exact, abs=error)
    repeats = (histories[:, 1:] & histories[:, :-1]).sum(axis=1)[histories.sum(axis=1) == 4]
    assert results[case]["independence"].p_value == pytest.approx(np.mean(repeats >= 1))


def test_clustered_breaches_fail_independence_but_not_the_count():
    tests = backtest(with_breaches(1000, [200, 201, 202, 203, 204, 700, 701, 702, 703, 704]))
    assert (tests["proportion"].verdict, tests["independence"].verdict, tests["mixed"].verdict) == (
        "Pass",
        "Fail",
        "Fail",
    )


def test_the_shortfall_p_value_against_a_simulation():
    rng = np.random.default_rng(0)
    var, shortfall = 0.01 * stats.norm.ppf(0.975), xlrisk.es_normal(0.01, 0.975, 252)
    returns = rng.normal(0, 0.0112, 500)
    ours = xlrisk.exceedance_tests(returns, var, 0.975, shortfall).tests["shortfall"]
    draws = np.vstack([returns, rng.normal(0, 0.01, (10_000, 500))])
    statistics = 1 + (draws * (draws < -var)).sum(axis=1) / (500 * 0.025 * shortfall)
    assert ours.statistic == pytest.approx(statistics[0])
    assert 0.01 < ours.p_value < 0.5
    assert ours.p_value == pytest.approx(np.mean(statistics <= statistics[0]), abs=0.01)


@pytest.mark.parametrize("breached", [False, True])
def test_no_breach_and_nothing_but_breaches(breached):
    tests = backtest(np.full(1000, breached), shortfall=0.025)
    assert (
        tests["proportion"].verdict == "Fail" and tests["independence"].verdict == "Too few to tell"
    )
    assert (
        tests["binomial"].verdict == tests["shortfall"].verdict == ("Fail" if breached else "Pass")
    )
    assert all(
        np.isfinite(test.statistic) and 0 <= (test.p_value or 0) <= 1 for test in tests.values()
    )


def test_a_short_history_cannot_pass_but_can_fail():
    assert backtest(with_breaches(60, [30]))["proportion"].verdict == "Too few to tell"
    assert backtest(with_breaches(60, range(0, 60, 8)))["proportion"].verdict == "Fail"


def test_var_in_either_sign_in_money_or_as_a_return():
    rng = np.random.default_rng(2)
    days = pd.bdate_range("2020-01-01", periods=300)
    returns, var, worth = (
        pd.Series(v, days)
        for v in (
            rng.normal(0, 0.01, 300),
            rng.uniform(0.015, 0.025, 300),
            rng.uniform(1e6, 2e6, 300),
        )
    )
    expected = xlrisk.exceedance_tests(returns, var, shortfall=var * 1.2)
    forms = [
        (returns, -var[::-1], 0.99, -var * 1.2),
        (returns, var * worth, 0.99, var * worth * 1.2, worth),
        (returns * worth, var, 0.99, var * 1.2, worth),
        (returns * worth, var * worth, 0.99, var * worth * 1.2),
    ]
    assert expected.breaches > 0
    assert all(str(xlrisk.exceedance_tests(*form)) == str(expected) for form in forms)
    for message, bad in {
        "not in the same unit": (returns, var * worth),
        "Divide percentages": (returns, var * 100),
        "all as positive": (returns, var - 0.016),
        "little above the VaR": (returns, var, 0.99, var / 2),
        "at least 10": (returns[:5], var),
    }.items():
        with pytest.raises(xlrisk.InputError, match=message):
            xlrisk.exceedance_tests(*bad)
