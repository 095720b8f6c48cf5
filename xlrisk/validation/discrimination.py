"""DiBartolomeo's test: does a model tell risky portfolios from safe ones?"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.errors import InputError
from xlrisk.results import Findings
from xlrisk.validation import walk_forward
from xlrisk.validation.forecasters import Forecaster

MONTHS = 12
MEASURES = ("Tracking error", "Portfolio risk", "Benchmark risk")
_BATCH = 500  # portfolios at a time, to keep the arrays in the processor's cache


@dataclass(frozen=True)
class Agreement(Findings):
    """Between forecast and realised risk, across portfolios."""

    portfolios: int
    correlation: float
    mean_forecast: float
    mean_realised: float
    forecast_error: float  # the standard deviation of forecast - realised

    @property
    def standard_error(self) -> float:
        return (1 - self.correlation**2) / float(np.sqrt(self.portfolios - 2))

    @property
    def t(self) -> float | None:
        return self.correlation / self.standard_error if self.standard_error > 1e-12 else None

    @property
    def percent_bias(self) -> float:
        return self.mean_forecast / self.mean_realised - 1

    def rows(self) -> list[list[object]]:
        return [*self.main_rows(), *self.confidence_rows()]

    def confidence_rows(self) -> list[list[object]]:
        """The talk does not define these. Its "% Confidence" is its "Confidence" over the mean
        forecast, to every digit, and the standard error is the one diagnostic that it lists and has
        no other row for.
        """
        return [
            ["Confidence: +/- one standard error", self.forecast_error],
            ["% Confidence: that / mean forecast", self.forecast_error / self.mean_forecast],
        ]

    def main_rows(self) -> list[list[object]]:
        return [
            ["Correlation", self.correlation],
            ["Standard error", self.standard_error],
            ["t", self.t],
            ["Mean forecast", self.mean_forecast],
            ["Mean realised", self.mean_realised],
            ["Bias: forecast - realised", self.mean_forecast - self.mean_realised],
            ["Bias: forecast / realised - 1", self.percent_bias],
            ["Standard error of forecast", self.forecast_error],
        ]


def agreement(forecasts: Floats, realised: Floats) -> Agreement:
    if min(np.ptp(forecasts), np.ptp(realised)) <= 1e-12 * forecasts.max():
        raise InputError("The portfolios all have the same risk, so there is none to tell apart.")
    return Agreement(
        len(forecasts),
        float(np.corrcoef(forecasts, realised)[0, 1]),
        float(forecasts.mean()),
        float(realised.mean()),
        float(np.std(forecasts - realised, ddof=1)),
    )


@dataclass(frozen=True)
class Risks:
    """Annual, one entry a portfolio."""

    initial: Floats
    average: Floats
    realised: Floats


@dataclass(frozen=True)
class Discrimination(Findings):
    risks: dict[str, Risks]  # by measure

    def agreement(self, measure: str, forecast: str = "average") -> Agreement:
        return agreement(getattr(self.risks[measure], forecast), self.risks[measure].realised)

    def rows(self) -> list[list[object]]:
        table: list[list[object]] = []
        # The confidence rows follow both blocks, whose rows users' formulas point at.
        parts = {"forecast": Agreement.main_rows, "forecast: confidence": Agreement.confidence_rows}
        for (title, part), forecast in product(parts.items(), ("initial", "average")):
            columns = [part(self.agreement(measure, forecast)) for measure in self.risks]
            table.append([f"{forecast.capitalize()} {title}", *self.risks])
            table += [
                [line[0][0], *(cell[1] for cell in line)] for line in zip(*columns, strict=True)
            ]
        return table


def discriminate(
    returns: Floats,
    forecaster: Forecaster,
    caps: Floats | None,
    starts: range,
    count: int,
    periods_per_year: float,
    seed: int,
) -> Discrimination:
    """`starts` are the 12 rebalancing rows, and `caps` those known at the first."""
    forecasts = list(forecaster(returns, starts))
    eligible = forecasts[0].covered & (True if caps is None else caps > 0)
    if eligible.sum() < 5:
        raise InputError(
            f"Only {eligible.sum()} assets have enough history and, if given, a market cap when "
            "the test starts. It needs 5; give more assets or a later start."
        )
    held, benchmarks = (_random_weights(eligible, caps, count, seed, side) for side in (1, 2))
    parts = []
    for batch in range(0, count, _BATCH):
        pair = held[:, batch : batch + _BATCH], benchmarks[:, batch : batch + _BATCH]
        predicted, outcomes = [], []
        for row, forecast in zip(starts, forecasts, strict=True):
            # An asset that has stopped trading is held as cash from the next rebalancing.
            own, other = (weights * forecast.covered[:, None] for weights in pair)
            predicted.append(
                [walk_forward.volatilities(w, forecast) for w in (own - other, own, other)]
            )
            gains = walk_forward.growth(returns[row : row + starts.step]) - 1
            own, other = (_period_returns(1 + gains @ weights) for weights in (own, other))
            outcomes.append([own - other, own, other])
        monthly = np.nan_to_num(predicted)
        realised = np.concatenate(outcomes, axis=1).std(axis=1, ddof=1)
        parts.append(np.stack([monthly[0], monthly.mean(axis=0), realised], axis=1))
    annual = np.concatenate(parts, axis=2) * np.sqrt(periods_per_year)
    return Discrimination(
        {name: Risks(*risks) for name, risks in zip(MEASURES, annual, strict=True)}
    )


def _random_weights(
    eligible: Mask, caps: Floats | None, count: int, seed: int, side: int
) -> Floats:
    """Portfolios (side 1) hold from 2% to 40% of the assets, and benchmarks from 10% to 90%."""
    size_draws, scheme_draws = walk_forward.draws(seed, 10 + side, count, 2)
    low, high = np.log((0.02, 0.4) if side == 1 else (0.1, 0.9))
    sizes = np.round(eligible.sum() * np.exp(low + size_draws * (high - low))).astype(int)
    scores = walk_forward.draws(seed, side, count, len(eligible))
    weights = walk_forward.lowest(scores, eligible, np.maximum(sizes, 1 + side)).astype(float)
    if caps is not None:
        powers = np.floor(3 * scheme_draws) / 2  # equal, square root of cap, or cap
        weights *= np.where(eligible, caps, 1.0)[:, None] ** powers
    return weights / weights.sum(axis=0)


def _period_returns(values: Floats) -> Floats:
    return values / np.vstack([np.ones(values.shape[1]), values[:-1]]) - 1
