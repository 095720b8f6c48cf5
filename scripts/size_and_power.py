"""How often the verdict and each test reject, by seeded simulation: python scripts/size_and_power.py"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal, stats

from xlrisk.validation import bias, comparison, exceedance, normality, realised, verdict
from xlrisk.validation.significance import LEVEL
from xlrisk.var import parametric

CONFIDENCE = 0.99
COLUMNS = {
    "Right, normal, 250": (250, "normal", 1.0),
    "1,000": (1000, "normal", 1.0),
    "Right, t5, 250": (250, "t5 scaled", 1.0),
    "1,000 ": (1000, "t5 scaled", 1.0),
    "30% too low, 250": (250, "normal", 0.7),
    "1,000  ": (1000, "normal", 0.7),
}


LENGTHS = (60, 250, 1000, 2500)


@dataclass(frozen=True)
class Case:
    """Returns are Student's t with unit variance. By default the model is right."""

    freedom: float = 1e6  # so many are as good as normal
    scale: float = 1.0  # the forecast over the true volatility
    assumed_freedom: float | None = None  # behind the VaR and the shortfall
    swings: float = 0.0  # the deviation of log volatility, which the model does not see
    confidence: float = CONFIDENCE


CASES = {
    "Right, normal": Case(),
    "Right, t5": Case(5),
    "Right, t4": Case(4),
    "Right, t3": Case(3),
    "Right, t5, VaR at 95%": Case(5, confidence=0.95),
    "30% too low, normal": Case(scale=0.7),
    "30% too low, t5": Case(5, scale=0.7),
    "15% too low, normal": Case(scale=0.85),
    "30% too high, normal": Case(scale=1.3),
    "A normal VaR on t4 returns": Case(4, assumed_freedom=1e6),
    "Constant, while risk swings": Case(swings=0.4),
}


def assessments(case: Case, points: int, draws: int) -> Iterator[verdict.Assessment]:
    rng, rate = np.random.default_rng(points), 1 - case.confidence
    freedom = case.assumed_freedom or case.freedom
    level = stats.t.isf(rate, freedom)
    mean_beyond = stats.t.pdf(level, freedom) * (freedom + level**2) / (freedom - 1) / rate
    volatility = np.full(points, case.scale)
    var, shortfall = (volatility * np.sqrt(1 - 2 / freedom) * x for x in (level, mean_beyond))
    for _ in range(draws):
        returns = rng.standard_t(case.freedom, points) * np.sqrt(1 - 2 / case.freedom)
        if case.swings:  # log volatility is AR(1), with a half-life of 23 periods
            shocks = rng.normal(0, case.swings * np.sqrt(1 - 0.97**2), points + 200)
            returns *= np.exp(signal.lfilter([1], [1, -0.97], shocks)[200:] - case.swings**2)
        yield verdict.assess(returns, volatility, var, shortfall, case.confidence)


def alarm_rate(case: Case, points: int, draws: int) -> float:
    alarms = (verdict.FAIL, verdict.CAUTIOUS)
    return sum(each.verdict in alarms for each in assessments(case, points, draws)) / draws


def rejection_rates(points: int, law: str, scale: float, draws: int) -> dict[str, float]:
    """The forecast is `scale` times the true volatility, and the VaR has the true shape."""
    rng = np.random.default_rng(points)
    var = np.full(points, scale * parametric.quantile(law, CONFIDENCE))
    shortfall = np.full(points, scale * parametric.shortfall(law, CONFIDENCE))
    rejections: Counter[str] = Counter()
    for _ in range(draws):
        shape = (2, points)
        returns, market = (
            rng.standard_normal(shape) if law == "normal" else rng.standard_t(5, shape) * 0.6**0.5
        )
        failed = {"Bias": bias.bias_test(returns / scale).rejected}
        failed["Jarque-Bera"] = normality.normality(returns).p_value <= LEVEL
        tests = exceedance.exceedance_tests(returns, var, CONFIDENCE, shortfall, 0).tests
        failed["Basel red zone"] = tests["traffic_light"].verdict == "Red"
        failed |= {
            exceedance.NAMES[key]: tests[key].verdict == exceedance.FAIL
            for key in exceedance.QUESTIONS
        }
        failed["Any of those eight"] = any(t.verdict == exceedance.FAIL for t in tests.values())
        failed["Beta"] = (
            realised.beta_test(market + returns, market, np.full(points, scale)).p_value <= LEVEL
        )
        rivals = np.exp(rng.normal(0, 0.1, (points, 2))) * [1, scale]  # equally good unless scaled
        standings = comparison.compare(returns, rivals, "AB").standings
        failed["Comparison of two models"] = standings[1].verdict == "Significantly worse"
        rejections.update({test: int(rejected) for test, rejected in failed.items()})
    return {test: count / draws for test, count in rejections.items()}


def main() -> None:
    print(f"| Model | {' | '.join(f'{n:,}' for n in LENGTHS)} |\n|---{'|---' * len(LENGTHS)}|")
    for name, case in CASES.items():
        print(f"| {name} | {' | '.join(f'{alarm_rate(case, n, 10_000):.1%}' for n in LENGTHS)} |")
    print()
    rates = [rejection_rates(*column, draws=10_000) for column in COLUMNS.values()]
    print(f"| Test | {' | '.join(map(str.strip, COLUMNS))} |\n|---{'|---' * len(COLUMNS)}|")
    for test in rates[0]:
        print(f"| {test} | {' | '.join(f'{column[test]:.1%}' for column in rates)} |")


if __name__ == "__main__":
    main()
