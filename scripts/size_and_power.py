"""How often each test rejects, by seeded simulation: python scripts/size_and_power.py"""

from collections import Counter

import numpy as np

from xlrisk.validation import bias, comparison, exceedance, normality, realised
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
        failed["Beta"] = (
            realised.beta_test(market + returns, market, np.full(points, scale)).p_value <= LEVEL
        )
        rivals = np.exp(rng.normal(0, 0.1, (points, 2))) * [1, scale]  # equally good unless scaled
        standings = comparison.compare(returns, rivals, "AB").standings
        failed["Comparison of two models"] = standings[1].verdict == "Significantly worse"
        rejections.update({test: int(rejected) for test, rejected in failed.items()})
    return {test: count / draws for test, count in rejections.items()}


def main() -> None:
    rates = [rejection_rates(*column, draws=10_000) for column in COLUMNS.values()]
    print(f"| Test | {' | '.join(map(str.strip, COLUMNS))} |\n|---{'|---' * len(COLUMNS)}|")
    for test in rates[0]:
        print(f"| {test} | {' | '.join(f'{column[test]:.1%}' for column in rates)} |")


if __name__ == "__main__":
    main()
