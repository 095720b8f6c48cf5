"""The bias statistic, the standard deviation of return / forecast, and its relatives."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlrisk.arrays import Floats
from xlrisk.factors.averages import divided
from xlrisk.results import Findings

# A sample understates fat tails. With this, t5 returns leave the band 6% of the time at 250 points.
KURTOSIS_MARGIN = 1.5
LEAST_FOR_A_TEST, FEW_POINTS = 10, 30
_SUB_PERIODS = 3  # as in Li and Miller's tables
BUCKET_EDGES = np.round(np.arange(0.65, 2.0, 0.1), 2)


@dataclass(frozen=True)
class BiasTest(Findings):
    """Each band is 1 plus or minus its half-width, and holds a right model about 95% of the time."""

    observations: int
    bias: float
    normal_half_width: float
    fat_tail_half_width: float
    q: float

    @property
    def rejected(self) -> bool:
        return abs(self.bias - 1) > self.fat_tail_half_width

    @property
    def verdict(self) -> str:
        if self.rejected:
            way, side = ("under", "above") if self.bias > 1 else ("over", "below")
            return (
                f"Risk is {way}estimated: realised risk is {abs(self.bias - 1):.0%} {side} the "
                "forecast."
            )
        if self.observations < FEW_POINTS:
            return f"Too few to tell: {self.observations} returns cannot show even a large bias."
        if abs(self.bias - 1) > self.normal_half_width:
            return (
                "No bias shown: it is outside the band for normal returns, but fat tails explain "
                "that."
            )
        return "No bias shown: the forecasts are in line with the returns."

    @property
    def in_brief(self) -> str:
        if self.rejected:
            return "Underestimated" if self.bias > 1 else "Overestimated"
        if abs(self.bias - 1) > self.normal_half_width:
            return "Fat tails"
        return "Too few to tell" if self.observations < FEW_POINTS else "No bias shown"

    def rows(self) -> list[list[object]]:
        return [
            ["Bias statistic", self.bias, self.verdict],
            ["Band, low", max(1 - self.normal_half_width, 0), "95% band if returns are normal"],
            ["Band, high", 1 + self.normal_half_width, None],
            [
                "Fat-tail band, low",
                max(1 - self.fat_tail_half_width, 0),
                "The verdict uses this band",
            ],
            ["Fat-tail band, high", 1 + self.fat_tail_half_width, None],
            ["Q statistic", self.q, "Lower is better; 2.27 for right forecasts of normal returns"],
            ["Returns", self.observations, None],
        ]


def bias_test(ratios: Floats) -> BiasTest:
    """`ratios` has no gaps."""
    count = len(ratios)
    centred = ratios - ratios.mean()
    variance = np.mean(centred**2)
    excess = max(np.mean(centred**4) / variance**2 - 3, 0.0) if variance else 0.0
    return BiasTest(
        count,
        bias_statistic(ratios),
        normal_half_width(count),
        float(np.sqrt((2 + KURTOSIS_MARGIN * excess) / count)),
        q_statistic(ratios),
    )


def tests_of(ratios: Floats) -> list[BiasTest | None]:
    """One for each column, or None where too few of its ratios are known."""
    columns = (column[np.isfinite(column)] for column in ratios.T)
    return [bias_test(z) if len(z) >= LEAST_FOR_A_TEST and np.ptp(z) else None for z in columns]


def sub_periods(rows: int, least: int, most: int = _SUB_PERIODS) -> list[slice]:
    """Spans of nearly equal length. There are fewer than `most` if one would be under `least` rows."""
    count = max(min(most, rows // least), 1)
    return [slice(rows * at // count, rows * (at + 1) // count) for at in range(count)]


def bias_statistic(ratios: Floats) -> float:
    return float(np.nanstd(ratios, ddof=1))


def normal_half_width(observations: int) -> float:
    return float(np.sqrt(2 / observations))


def q_statistic(ratios: Floats) -> float:
    """The mean of z^2 - ln z^2. A return of exactly 0 has no logarithm, and is left out."""
    squares = ratios[~np.isnan(ratios) & (ratios != 0)] ** 2
    return float(np.mean(squares - np.log(squares)))


def rolling_deviation(values: Floats, window: int) -> Floats:
    """The sample deviation of the last `window` values; NaN until then, and on a row without one."""
    present = np.flatnonzero(~np.isnan(values))
    result = np.full(len(values), np.nan)
    if len(present) >= window:
        windows = sliding_window_view(values[present], window)
        step = max(1, 2_000_000 // window)  # bounds the memory of a long window
        parts = [windows[at : at + step].std(axis=1, ddof=1) for at in range(0, len(windows), step)]
        result[present[window - 1 :]] = np.concatenate(parts)
    return result


def mean_rolling_absolute_deviation(ratios: Floats, window: int) -> float:
    return float(np.nanmean(np.abs(rolling_deviation(ratios, window) - 1)))


def forecast_change(forecasts: Floats) -> float:
    """The mean absolute change from one forecast to the next, relative to the earlier."""
    changes = np.abs(divided(forecasts[1:], forecasts[:-1], np.nan) - 1)
    return np.nan if np.isnan(changes).all() else float(np.nanmean(changes))


def implied_turnover(change: float, forecasts_a_year: float) -> float:
    """Half the value traded in a year to hold risk at a target: 6 x change for monthly forecasts."""
    return change * forecasts_a_year / 2


@dataclass(frozen=True)
class BiasSummary:
    """How the bias statistics of one group of portfolios are spread."""

    group: str
    portfolios: int
    mean_bias: float
    mean_q: float
    too_high: int  # significantly above 1
    too_low: int
    buckets: tuple[int, ...]  # counts between the BUCKET_EDGES

    @classmethod
    def of(cls, group: str, tests: list[BiasTest]) -> "BiasSummary":
        buckets = np.digitize([test.bias for test in tests], BUCKET_EDGES)
        return cls(
            group,
            len(tests),
            float(np.mean([test.bias for test in tests])),
            float(np.mean([test.q for test in tests])),
            sum(test.rejected and test.bias > 1 for test in tests),
            sum(test.rejected and test.bias < 1 for test in tests),
            tuple(np.bincount(buckets, minlength=len(BUCKET_EDGES) + 1).tolist()),
        )


def summaries_of(groups: dict[str, Floats], rows: slice = slice(None)) -> tuple[BiasSummary, ...]:
    """Each group's ratios are row x portfolio. A group with too few to test is left out."""
    tested = {name: list(filter(None, tests_of(ratios[rows]))) for name, ratios in groups.items()}
    return tuple(BiasSummary.of(name, tests) for name, tests in tested.items() if tests)


@dataclass(frozen=True)
class BiasTable(Findings):
    """Li and Miller's table: for each group of portfolios, how its bias statistics are spread."""

    groups: dict[str, list[BiasTest]]

    def mean_bias(self, group: str) -> float:
        return float(np.mean([test.bias for test in self.groups[group]]))

    def rows(self) -> list[list[object]]:
        return bias_rows(BiasSummary.of(*group) for group in self.groups.items())


def bias_rows(summaries: Iterable[BiasSummary]) -> list[list[object]]:
    edges = [f"{edge:.2f}" for edge in BUCKET_EDGES]
    between = [f"{low} to {high}" for low, high in itertools.pairwise(edges)]
    labels = ["Bias statistics", "Portfolios", "Mean bias", "Mean Q", "Significantly above 1"]
    labels += ["Significantly below 1", f"Below {edges[0]}", *between, f"{edges[-1]} and above"]
    columns = [
        [s.group, s.portfolios, s.mean_bias, s.mean_q, s.too_high, s.too_low, *s.buckets]
        for s in summaries
    ]
    return [list(row) for row in zip(labels, *columns, strict=True)]
