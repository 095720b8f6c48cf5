"""Why risk changed between two portfolios, each seen through its own model.

Risk is sqrt(x' V C V x + w' S w), with x = B'w. Each of the five inputs w, B, V, C and S is given its
Shapley (1953) value: the mean, over all orders of changing them, of what its own step adds.
"""

from dataclasses import dataclass
from itertools import product
from math import comb

import numpy as np
import pandas as pd

from xlrisk.analysis.common_factors import Side, on_common_factors
from xlrisk.arrays import Floats
from xlrisk.model.factor_model import FactorModel
from xlrisk.names import positions_in
from xlrisk.portfolio.factored import Factored

CAUSES = ("Holdings", "Exposures", "Factor volatilities", "Correlations", "Specific risk")


@dataclass(frozen=True)
class Held:
    """`labels`, `risk` and `weights` include any stand-ins."""

    model: FactorModel
    labels: pd.Index
    risk: Factored
    weights: Floats


def risk_change(before: Held, after: Held) -> pd.Series:
    """By cause. An asset that one model lacks has the other's figures, so it counts as a holding."""
    both = (before, after)
    places = positions_in(before.labels, after.labels)
    shared = (np.flatnonzero(places >= 0), places[places >= 0])
    sides = on_common_factors(
        *(Side.of(each.model, each.risk, at) for each, at in zip(both, shared, strict=True))
    )
    # Whose holdings x whose model.
    exposure, specific = np.empty((2, 2, len(sides[0].covariance))), np.empty((2, 2))
    for own, other in ((0, 1), (1, 0)):
        weights, risk = both[own].weights, both[own].risk
        here, there = np.zeros(len(weights)), np.zeros(len(both[other].weights))
        here[shared[own]] = there[shared[other]] = weights[shared[own]]
        exposure[own, own] = weights @ sides[own].exposures
        exposure[own, other] = (
            exposure[own, own] - here @ sides[own].exposures + there @ sides[other].exposures
        )
        specific[own, own] = weights @ risk.specific(weights)
        specific[own, other] = (
            specific[own, own]
            - here @ risk.specific(here)
            + there @ both[other].risk.specific(there)
        )
    volatilities = [_volatilities(sides[own], sides[1 - own]) for own in (0, 1)]
    correlations = [_correlations(sides[own], sides[1 - own]) for own in (0, 1)]
    risks = np.empty((2,) * len(CAUSES))
    for w, b, v, c, s in product((0, 1), repeat=len(CAUSES)):
        scaled = exposure[w, b] * volatilities[v]
        risks[w, b, v, c, s] = np.sqrt(max(scaled @ correlations[c] @ scaled + specific[w, s], 0))
    return pd.Series(_shapley_values(risks), CAUSES)


def _shapley_values(outcomes: Floats) -> Floats:
    """sum_S (v(S + i) - v(S)) / (n C(n - 1, |S|)). `outcomes` has an axis for each of the n steps."""
    count = outcomes.ndim
    taken = np.indices((2,) * (count - 1)).sum(axis=0)
    shares = np.array([1 / (count * comb(count - 1, size)) for size in range(count)])[taken]
    return np.array([(np.diff(outcomes, axis=at).squeeze() * shares).sum() for at in range(count)])


def _volatilities(own: Side, other: Side) -> Floats:
    """A factor that a model lacks has the other's, so its coming or going counts as exposure."""
    return np.where(own.present, own.volatilities, other.volatilities)


def _correlations(own: Side, other: Side) -> Floats:
    """A factor without any here keeps its regression on the shared ones, which keeps C valid."""
    known, theirs = own.volatilities > 0, other.correlations
    shared = known & (other.volatilities > 0)
    slopes = theirs[np.ix_(~known, shared)] @ np.linalg.pinv(
        theirs[np.ix_(shared, shared)], 1e-10, hermitian=True
    )
    mixing = np.diag(known.astype(float))
    mixing[np.ix_(~known, shared)] = slopes
    result = mixing @ own.correlations @ mixing.T
    lacking = np.ix_(~known, ~known)
    result[lacking] += theirs[lacking] - slopes @ theirs[np.ix_(shared, ~known)]
    scale = np.sqrt(np.maximum(result.diagonal(), 1e-300))
    return np.asarray(result / scale / scale[:, None])
