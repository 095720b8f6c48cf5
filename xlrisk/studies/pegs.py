"""Pegs, found from the returns, and the study's result without them."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.studies.codes import codes_of
from xlrisk.studies.currency import Sample

# The quietest two of ten major currencies, over any 36 months from 1999 to 2025, were the pound and
# the euro at 3.1%. That leaves aside the Swiss franc while it was capped.
FLOATING_VOLATILITY = 0.03
CONFIDENCE = 0.999
# Returns cannot tell which of a pair is pegged to the other. These stay, or else the earlier column.
_ANCHORS = ("USD", "EUR", "DEM")


@dataclass(frozen=True)
class Peg:
    currency: str
    anchor: str | None  # None for the base currency
    risk_in: float  # the volatility a year of the one against the other
    risk_out: float


def limit(months: int) -> float:
    """The measured volatility below which the true one is all but surely less than a float's.

    For normal returns, (n - 1) s^2 / sigma^2 is chi-squared with n - 1 degrees of freedom.
    """
    from scipy.special import chdtri

    return FLOATING_VOLATILITY * float(np.sqrt(chdtri(months - 1, CONFIDENCE) / (months - 1)))


def find(sample: Sample) -> list[Peg]:
    """The currencies that hardly move in sample against the base, or against one that stays."""
    names = [*sample.currencies, None]
    inside, outside = (_cross_volatilities(r) for r in (sample.inside, sample.outside))
    codes = codes_of(sample.currencies) or sample.currencies
    quiet = limit(len(sample.inside))
    kept, pegs = [len(names) - 1], []
    for at in sorted(range(len(codes)), key=lambda at: codes[at] not in _ANCHORS):
        nearest = kept[int(inside[at, kept].argmin())]
        if inside[at, nearest] < quiet:
            risks = inside[at, nearest], outside[at, nearest]
            pegs.append(Peg(sample.currencies[at], names[nearest], *risks))
        else:
            kept.append(at)
    return sorted(pegs, key=lambda peg: peg.risk_in)


def without(sample: Sample, pegs: list[Peg]) -> Sample | None:
    """The same months. None if that leaves too few currencies for a portfolio."""
    pegged = {peg.currency for peg in pegs}
    kept = [at for at, name in enumerate(sample.currencies) if name not in pegged]
    return sample.of(kept) if len(kept) > 1 else None


def share(sample: Sample, pegs: list[Peg]) -> float:
    """How much of the least risky portfolio is a bet on these pegs, from 0 to 1.

    It is the squared length of the weights' projection on the trades that are long a pegged
    currency and short its anchor. For one peg to the base, that is its weight squared.
    """
    names = np.array(sample.currencies, dtype=object)
    trades = np.zeros((len(names), len(pegs)))
    for column, peg in enumerate(pegs):
        trades[:, column] = (names == peg.currency) * 1.0 - (names == peg.anchor)
    return float(np.sum((sample.least_risky.weights @ np.linalg.qr(trades)[0]) ** 2))


def _cross_volatilities(returns: Floats) -> Floats:
    """Of each currency's log value in each other, a year. The base comes last."""
    covariance = np.pad(np.cov(np.log1p(returns), rowvar=False) * 12, (0, 1))
    own = covariance.diagonal()
    return np.sqrt(np.maximum(own[:, None] + own - 2 * covariance, 0))
