"""The returns that a model was built from, kept with it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.factors.averages import divided, filled
from xlrisk.model.market import Market

_ROWS_AT_ONCE = 256  # to bound the memory
_LARGEST = float(np.finfo(np.float16).max)


@dataclass(frozen=True)
class ReturnHistory:
    """No row depends on a later one. Half precision keeps a return to 1 part in 2,000, in 2 bytes."""

    dates: NDArray[Any]  # row numbers, for data without dates
    returns: NDArray[np.float16]  # row x asset, local, not synchronised; NaN where there is none
    currency_returns: Floats  # row x currency: log returns in any one of them
    mean_returns: Floats  # by row, of all assets in the data: the market's return
    mean_moves: Floats  # by row: the mean of their absolute returns
    # Assets that the model no longer covers, which a portfolio may have held.
    dropped_names: NDArray[np.str_]
    dropped_returns: NDArray[np.float16]

    @classmethod
    def of(cls, dates: pd.Index, returns: Floats, currency_returns: Floats) -> Self:
        compact, means = np.empty(returns.shape, np.float16), np.empty((2, len(returns)))
        for first in range(0, len(returns), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            compact[rows] = np.minimum(returns[rows], _LARGEST)
            # One false price must not move the market.
            known = np.minimum(filled(returns[rows]), 1.0)
            sums = np.array([known.sum(axis=1), np.abs(known).sum(axis=1)])
            means[:, rows] = divided(sums, (~np.isnan(returns[rows])).sum(axis=1))
        days = dates.to_numpy("M8[s]" if isinstance(dates, pd.DatetimeIndex) else np.int64)
        nobody = np.array([], dtype=str)
        return cls(days, compact, currency_returns, means[0], means[1], nobody, compact[:, :0])

    @classmethod
    def of_market(cls, market: Market) -> Self:
        money = market.returns[:, :0] if market.currencies is None else market.currencies.returns
        return cls.of(market.dates, market.returns, money.copy())

    def __len__(self) -> int:
        return len(self.returns)

    def of_covered(self, names: pd.Index, covered: Mask) -> Self:
        if covered.all():
            return self
        return replace(
            self,
            returns=self.returns[:, covered],
            dropped_names=names[~covered].to_numpy(str),
            dropped_returns=self.returns[:, ~covered],
        )

    @cached_property
    def first_rows(self) -> Ints:
        """Of each asset's first return."""
        return np.isnan(self.returns).argmin(axis=0)

    def currency_gains(self, base: int) -> Floats:
        """Row x currency: simple returns in the currency at that place, and 0 where there is none."""
        if not self.currency_returns.size:
            return self.currency_returns
        return np.expm1(filled(self.currency_returns - self.currency_returns[:, [base]]))
