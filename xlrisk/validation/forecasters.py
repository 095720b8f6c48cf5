"""Sources of covariance forecasts for a walk-forward run. None may read a row that is yet to come."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.covariance.two_speed import RunningCovariance, Speeds
from xlrisk.errors import InputError
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.risk import Covariance, Dense
from xlrisk.validation.mimicking import Mimicking

# An asset is covered once it has this share of the warm-up's returns, and one in the last rows.
_ENOUGH_HISTORY, _RECENT_ROWS = 0.5, 10


@dataclass(frozen=True)
class Forecast:
    covered: Mask
    covariance: Covariance  # of the covered assets, for one row
    frozen: Mask | None = None  # covered assets that a test portfolio could not buy
    market_weights: Floats | None = None  # of the covered assets, if the model has a market

    @property
    def factored(self) -> Factored:
        if not isinstance(self.covariance, Factored):
            raise InputError('parts needs a factor model. Give the estimator "factor".')
        return self.covariance

    def factor_part(self, weights: Floats) -> Floats:
        """The weights that earn a portfolio's factor return. Both are on all assets."""
        part = np.zeros(weights.shape)
        part[self.covered] = self._mimicking.factor_part(weights[self.covered])
        return part

    @cached_property
    def _mimicking(self) -> Mimicking:
        usable = self.covered if self.frozen is None else ~self.frozen
        return Mimicking.of(self.factored, usable[self.covered])


class Forecaster(Protocol):
    def __call__(self, returns: Floats, rows: Sequence[int]) -> Iterator[Forecast]:
        """For each of the rising rows, a forecast from the returns before it."""


def coverage(returns: Floats, rows: Sequence[int]) -> Iterator[Mask]:
    counts = np.cumsum(~np.isnan(returns), axis=0, dtype=np.int32)
    for row in rows:
        is_trading = ~np.isnan(returns[max(row - _RECENT_ROWS, 0) : row]).all(axis=0)
        yield is_trading & (counts[row - 1] >= max(_ENOUGH_HISTORY * rows[0], 3))


@dataclass(frozen=True)
class TwoSpeed:
    speeds: Speeds

    def __call__(self, returns: Floats, rows: Sequence[int]) -> Iterator[Forecast]:
        running, done = RunningCovariance(returns.shape[1], self.speeds), 0
        for row, covered in zip(rows, coverage(returns, rows), strict=True):
            running.add(returns[done:row])
            done = row
            yield Forecast(covered, Dense(running.covariance()[np.ix_(covered, covered)]))


@dataclass(frozen=True)
class MovingWindow:
    estimate: Callable[[Floats, int, Mask], Floats]  # the window, the row after it, its columns
    length: int

    def __call__(self, returns: Floats, rows: Sequence[int]) -> Iterator[Forecast]:
        for row, covered in zip(rows, coverage(returns, rows), strict=True):
            window = returns[max(row - self.length, 0) : row]
            # With over half of the window each, any two assets have rows in common.
            covered = covered & (
                (~np.isnan(window)).sum(axis=0) >= min(len(window) / 2 + 2, len(window))
            )
            matrix = (
                self.estimate(window[:, covered], row, covered)
                if covered.any()
                else np.zeros((0, 0))
            )
            yield Forecast(covered, Dense(matrix))
