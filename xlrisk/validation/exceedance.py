"""All the tests of VaR breaches, in one table of verdicts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.errors import counted
from xlrisk.results import Findings
from xlrisk.validation import breaches
from xlrisk.validation.significance import LEVEL

BASEL_DAYS = 250
YELLOW_FROM, RED_FROM = 0.95, 0.9999  # the chance of no more breaches than were seen
# With fewer breaches than this, expected or seen, a pass is no evidence.
FEW_BREACHES = 2
PASS, FAIL, TOO_FEW = "Pass", "Fail", "Too few to tell"
TOO_MANY_BREACHES = "It fails for too many breaches."
TOO_FEW_BREACHES = "It fails for too few breaches."
NAMES = {
    "traffic_light": "Basel traffic light",
    "traffic_light_recent": "Basel traffic light, last 250",
    "binomial": "Binomial",
    "proportion": "Kupiec: proportion of failures",
    "first_failure": "Kupiec: time until first failure",
    "independence": "Christoffersen: independence",
    "conditional_coverage": "Christoffersen: conditional coverage",
    "between_failures": "Haas: time between failures",
    "mixed": "Haas: mixed with proportion",
    "shortfall": "Acerbi-Szekely: expected shortfall",
}
QUESTIONS = {
    "binomial": "Are there too many breaches?",
    "proportion": "Are there too many or too few?",
    "first_failure": "Did the first come too soon or too late?",
    "independence": "Do breaches follow each other day after day?",
    "conditional_coverage": "Are their number and independence both right?",
    "between_failures": "Are the waits between them right?",
    "mixed": "Are their number and the waits both right?",
    "shortfall": "Are losses beyond the VaR too many or too deep?",
}


@dataclass(frozen=True)
class Outcome:
    statistic: float | None
    p_value: float | None
    verdict: str
    note: str
    freedom: int = 0  # of the chi-square law that textbooks use for the statistic

    @property
    def chi_square_p_value(self) -> float | None:
        from scipy.special import chdtrc

        return float(chdtrc(self.freedom, self.statistic)) if self.freedom else None


@dataclass(frozen=True)
class Exceedances(Findings):
    """`tests` is keyed as `NAMES` is. A test fails at a p-value of 5% or less."""

    observations: int
    breaches: int
    expected: float
    tests: dict[str, Outcome]

    def rows(self) -> list[list[Any]]:
        heading: list[object] = ["Test", "Verdict", "Statistic", "p-value", "Chi-square p", "Note"]
        return [
            heading,
            *(
                [NAMES[key], t.verdict, t.statistic, t.p_value, t.chi_square_p_value, t.note]
                for key, t in self.tests.items()
            ),
        ]


def exceedance_tests(
    returns: Floats, var: Floats, confidence: float, shortfall: Floats | None, seed: int
) -> Exceedances:
    """`var` and `shortfall` are positive losses. A breach is a loss strictly beyond the VaR."""
    breached = returns < -var
    days, count, rate = len(returns), int(breached.sum()), 1 - confidence
    short, rare = days * rate < FEW_BREACHES, count < FEW_BREACHES
    tests = {
        "traffic_light": _traffic_light(breached, rate),
        "traffic_light_recent": _traffic_light(breached[-BASEL_DAYS:], rate),
    }

    def add(key: str, statistic: float, p_value: float, weak: bool, freedom: int = 0) -> None:
        verdict = FAIL if p_value <= LEVEL else TOO_FEW if weak else PASS
        tests[key] = Outcome(float(statistic), p_value, verdict, QUESTIONS[key], freedom)

    seen, null = breaches.observed(breached, rate), breaches.simulated(days, rate, seed)

    def add_simulated(key: str, weak: bool, freedom: int) -> None:
        statistic = getattr(seen, key)[0]
        add(
            key, statistic, breaches.simulated_p_value(statistic, getattr(null, key)), weak, freedom
        )

    add("binomial", count, _at_least(count, days, rate), short)
    statistic = breaches.proportion_statistic(count, days, rate)
    add("proportion", statistic, breaches.proportion_p_value(count, days, rate), short, 1)
    if tests["proportion"].verdict == FAIL:
        way = TOO_MANY_BREACHES if count > days * rate else TOO_FEW_BREACHES
        tests["proportion"] = replace(tests["proportion"], note=way)
    first = int(breached.argmax()) + 1 if count else None
    add("first_failure", *breaches.first_failure(first, days, rate), short or not count, 1)
    p_value = breaches.clustering_p_value(breached) if count else 1.0
    add("independence", seen.independence[0], p_value, rare or count == days, 1)
    add_simulated("conditional_coverage", short, 2)
    add_simulated("between_failures", rare, count)
    add_simulated("mixed", short, count + 1)
    if shortfall is None:
        tests["shortfall"] = Outcome(
            None, None, "Not tested", "Give the expected shortfall to test it."
        )
    else:
        add("shortfall", *breaches.shortfall_test(returns, var, shortfall, rate), short)
    return Exceedances(days, count, days * rate, tests)


def power_against_doubling(days: int, rate: float, level: float = LEVEL) -> float:
    """How often the binomial test would catch a model with twice the breaches that it claims."""
    tails = np.cumsum(breaches.binomial_probabilities(days, rate)[::-1])[::-1]
    return float(breaches.binomial_probabilities(days, 2 * rate) @ (tails <= level))


def _at_least(count: int, days: int, rate: float) -> float:
    return min(float(breaches.binomial_probabilities(days, rate)[count:].sum()), 1.0)


def _traffic_light(breached: Mask, rate: float) -> Outcome:
    days, count = len(breached), int(breached.sum())
    cumulative = 1 - _at_least(count + 1, days, rate)
    zone = "Red" if cumulative >= RED_FROM else "Yellow" if cumulative >= YELLOW_FROM else "Green"
    note = (
        f"{counted(count, 'breach', 'breaches')} in {days:,}, against {days * rate:.1f} expected. "
        f"Twice that rate would be caught {power_against_doubling(days, rate):.0%} of the time."
    )
    return Outcome(count, None, zone if count else "Green", note)
