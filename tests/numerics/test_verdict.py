"""The overall verdict, against simulations with known truth and against SciPy's laws."""

import runpy
from collections import Counter

import numpy as np
import pytest
from scipy import stats
from support import ROOT

import xlrisk
from xlrisk.validation import verdict

STUDY = runpy.run_path(str(ROOT / "scripts" / "size_and_power.py"))
CASES = STUDY["CASES"]


def with_breaches(days, rows):
    """Returns of the right size, whose breaches are exactly on those rows."""
    returns = np.resize([1.0, -1.0], days)
    returns[list(rows)] = -2.6
    ones = np.ones(days)
    return verdict.assess(returns, ones, 2.33 * ones, 2.67 * ones, 0.99)


@pytest.mark.parametrize("points", [60, 250, 1000])
@pytest.mark.parametrize("case", ["Right, normal", "Right, t5"])
def test_false_alarms_are_at_most_one_in_twenty(case, points):
    assert 0 < STUDY["alarm_rate"](CASES[case], points, 600) <= 0.05


@pytest.mark.parametrize(
    ("case", "points", "overall", "finding"),
    [
        ("30% too low, normal", verdict.ENOUGH_RETURNS, "Fail", "Understated"),
        ("30% too low, t5", 1000, "Fail", "Too many"),
        ("30% too high, normal", 2500, "Too cautious", "Too few"),
        ("A normal VaR on t4 returns", 2500, "Fail", "Too deep"),
        ("Constant, while risk swings", 5000, "Fail", "Bunched"),
    ],
)
def test_a_wrong_model_is_caught_for_the_right_reason(case, points, overall, finding):
    seen = Counter()
    for each in STUDY["assessments"](CASES[case], points, 100):
        seen.update([each.verdict, *each.findings.values()])
    assert min(seen[overall], seen[finding]) >= 85


def test_the_range_of_breaches_is_the_binomial_laws():
    least, most = with_breaches(1000, []).checks["number"].limits
    assert (least, most) == tuple(stats.binom.ppf([0.005, 0.985], 1000, 0.01))
    counts = {least - 1: "Too few", least: "Borderline", 10: "In line", most + 1: "Too many"}
    for count, finding in counts.items():
        assert with_breaches(1000, range(0, 40 * count, 40)).findings["number"] == finding


def test_a_red_basel_light_fails_a_model_whose_whole_history_has_the_right_count():
    lights = {
        4: ("Green", "Pass"),
        5: ("Yellow", "Pass"),
        9: ("Yellow", "Pass"),
        10: ("Red", "Fail"),
    }
    for count, expected in lights.items():
        judged = with_breaches(700, range(699, 699 - 24 * count, -24))
        assert (judged.findings["basel"], judged.verdict) == expected
        assert judged.findings["number"] == "In line"


def test_the_same_breaches_fail_only_in_a_bunch():
    assert with_breaches(1000, range(0, 1000, 100)).verdict == "Pass"
    bunched = with_breaches(1000, range(100, 130, 3))
    assert (bunched.verdict, bunched.findings["bunching"]) == ("Fail", "Bunched")


def test_a_short_history_cannot_pass_but_can_fail():
    assert with_breaches(40, []).verdict == "Too short to judge"
    assert with_breaches(40, [3, 15, 27, 39]).verdict == "Fail"


def test_kupiec_says_which_way_the_count_is_wrong():
    returns = np.random.default_rng(0).normal(0, 0.01, 1000)
    for var, way in ((0.018, "too many"), (0.035, "too few")):
        assert way in xlrisk.exceedance_tests(returns, var).tests["proportion"].note
