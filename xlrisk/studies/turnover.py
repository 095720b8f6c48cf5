"""The closing claim of MacRae and Watkins: with the floor, a constrained optimiser trades less."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.covariance import spectral
from xlrisk.portfolio.optimise import least_variance
from xlrisk.studies.currency import Sample

LEAST_TRADES = 6
MEASURES = ("turnover", "floored_turnover", "risk", "floored_risk", "months")


@dataclass(frozen=True)
class Limits:
    """On each weight of a fully invested portfolio."""

    name: str
    lower: float
    upper: float


def usual_limits(currencies: int) -> tuple[Limits, ...]:
    """Caps of 10% and 25%. Under 20 currencies they widen, so as to leave the optimiser a choice."""
    tight, wide = (math.ceil(percent * max(20 / currencies, 1)) / 100 for percent in (10, 25))
    return (
        Limits("Long only", 0, np.inf),
        Limits(f"Long only, up to {tight:.0%}", 0, tight),
        Limits(f"Long or short, up to {wide:.0%}", -wide, wide),
        Limits("No limits", -np.inf, np.inf),
    )


@lru_cache(maxsize=2)
def compare(samples: tuple[Sample, ...], floor: float, limits: tuple[Limits, ...]) -> pd.DataFrame:
    """Limits x measure, for a least risky portfolio that is optimised again every month.

    Turnover is the mean of sum |w_t - w_(t-1)| / 2. Risk is the volatility a year of w_t' r_(t+1).
    Both are over the same months: those with the currencies of the month before, since any other
    forces a trade. They are NaN with too few such months.
    """
    matrices = [(s.covariance, spectral.with_floor(s.covariance, floor)) for s in samples]
    steps = [
        at
        for at, (before, now) in enumerate(pairwise(samples), 1)
        if now.currencies == before.currencies and (now.month - before.month).days <= 31
    ]
    rows = []
    for each in limits:
        held = [_optimised(pair, each) for pair in matrices]
        turnovers, returns = [], []
        for at in steps:
            before, now = held[at - 1], held[at]
            if before is not None and now is not None:
                turnovers.append(np.abs(now - before).sum(axis=1) / 2)
                returns.append(now @ samples[at].outside[0])
        figures = [np.nan] * 4
        if len(turnovers) >= LEAST_TRADES:
            figures = [*np.mean(turnovers, axis=0), *np.std(returns, axis=0, ddof=1) * np.sqrt(12)]
        rows.append([*figures, len(turnovers)])
    return pd.DataFrame(rows, [each.name for each in limits], MEASURES)


def _optimised(matrices: Sequence[Floats], limits: Limits) -> Floats | None:
    """Matrix x currency. None if the limits cannot be met, or a matrix has no one best portfolio."""
    count = len(matrices[0])
    if count * limits.upper < 1:
        return None
    bounds = np.full(count, float(limits.lower)), np.full(count, limits.upper)
    found = [least_variance(matrix, *bounds) for matrix in matrices]
    return None if any(weights is None for weights in found) else np.array(found)
