"""The alpha factor: risk for the part of the alphas, or the holdings, that a model's factors miss.

An optimiser takes that part to have specific risk only, and so loads on it. Axioma's "How to Evaluate
a Risk Model" names the remedy and gives no formula. Here the variance is x'Qx + s^2 e^2, where s is
the factor's volatility and e the exposure to it:

    with alphas a    e = f'x, where f is (I - P) a at unit length
    without          e = |(I - P) x|, the most that any such f could give

P projects on the exposures and a constant, since a number added to every alpha changes no choice.
"""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.portfolio.factored import Factored


@dataclass(frozen=True)
class Unspanned:
    """e^2 is x'Ux, with U = diag(`among`) - `basis` `basis`' for holdings, and f f' for alphas."""

    among: Mask  # the assets that it applies to
    basis: Floats  # orthonormal, and spanning P
    direction: Floats | None  # f

    @classmethod
    def of(cls, exposures: Floats, among: Mask, alphas: Floats | None) -> "Unspanned":
        spanned = np.column_stack([exposures, np.ones(len(among))]) * among[:, None]
        sizes = np.linalg.norm(spanned, axis=0)
        vectors, values, _ = np.linalg.svd(spanned / np.where(sizes, sizes, 1), full_matrices=False)
        holdings = cls(among, vectors[:, values > 1e-9 * values[0]], None)
        if alphas is None:
            return holdings
        rest = holdings.times(alphas)
        size = np.linalg.norm(rest)
        is_spanned = size <= 1e-9 * np.linalg.norm(alphas)
        return cls(among, holdings.basis, 0 * rest if is_spanned else rest / size)

    def times(self, active: Floats) -> Floats:
        if self.direction is not None:
            return self.direction * (self.direction @ active)
        return active * self.among - self.basis @ (self.basis.T @ active)

    def block(self, assets: Ints) -> Floats:
        if self.direction is not None:
            return np.outer(self.direction[assets], self.direction[assets])
        return np.diag(self.among[assets]) - self.basis[assets] @ self.basis[assets].T

    def exposure(self, active: Floats) -> float:
        return float(np.linalg.norm(self.times(active)))

    def volatility_for(self, active: Floats, forecast: float, realised: float) -> float:
        """The s at which the forecast would have been what was realised; 0 if it was not too low."""
        return float(np.sqrt(max(realised**2 - forecast**2, 0.0))) / self.exposure(active)


@dataclass(frozen=True)
class WithAlphaFactor:
    """Q + s^2 U."""

    model: Factored
    unspanned: Unspanned
    volatility: float

    def times(self, weights: Floats) -> Floats:
        return self.model.times(weights) + self.volatility**2 * self.unspanned.times(weights)

    def block(self, assets: Ints) -> Floats:
        return self.model.block(assets) + self.volatility**2 * self.unspanned.block(assets)

    def variances(self) -> Floats:
        """The model's own, which is near enough to set a solver's scale."""
        return self.model.variances()

    @property
    def more_exposures(self) -> Floats:
        """Columns Z to put after the model's exposures, for `more_curvature`."""
        direction = self.unspanned.direction
        return self.unspanned.basis if direction is None else direction[:, None]

    def more_curvature(self) -> tuple[Floats, Floats, Floats]:
        """d, C and E such that s^2 e^2 = x' diag(d) x + 2 x'Cz + z'Ez, where z = Z'x.

        For holdings that is s^2 |x - Zz|^2, which is convex in x and z together, as a solver needs.
        """
        columns, variance = self.more_exposures, self.volatility**2
        own = variance * (self.unspanned.direction is None)
        return own * self.unspanned.among, -own * columns, variance * np.eye(columns.shape[1])
