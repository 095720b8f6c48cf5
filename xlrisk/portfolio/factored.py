"""A covariance held as exposures, factor covariance and specific variance. It is never formed."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats, Ints


def _no_places() -> Ints:
    return np.zeros(0, dtype=np.intp)


@dataclass(frozen=True)
class Links:
    """A listing's specific return is `slope` times its home listing's, plus one of its own."""

    listings: Ints = field(default_factory=_no_places)
    homes: Ints = field(default_factory=_no_places)
    slopes: Floats = field(default_factory=lambda: np.zeros(0))
    # The variance of the gap between the two, which is the same over any horizon.
    gaps: Floats = field(default_factory=lambda: np.zeros(0))

    def down(self, values: Floats, sign: float = 1.0) -> Floats:
        """L x, or with a sign of -1 its inverse times x."""
        result = values.copy()
        result[self.listings] += sign * (values[self.homes].T * self.slopes).T
        return result

    def up(self, values: Floats, sign: float = 1.0) -> Floats:
        """The same with L'."""
        result = values.copy()
        np.add.at(result, self.homes, sign * (values[self.listings].T * self.slopes).T)
        return result


@dataclass(frozen=True)
class Factored:
    """Q = B F B' + L D L', for one unit of time, as an average over a horizon of `periods` such units.

    D is diagonal. L is the identity, but for each linked listing's slope on its home.
    """

    exposures: Floats  # B: asset x factor
    factor_covariance: Floats  # F
    residual_variances: Floats  # the specific variances, without what links bring
    links: Links = field(default_factory=Links)
    periods: float = 1.0

    def times(self, weights: Floats) -> Floats:
        """Q w."""
        return self.exposures @ (
            self.factor_covariance @ (self.exposures.T @ weights)
        ) + self.specific(weights)

    def specific(self, weights: Floats) -> Floats:
        """L D L' w."""
        return self.links.down((self.links.up(weights).T * self._independent).T)

    def specific_variances(self) -> Floats:
        variances = self._independent.copy()
        variances[self.links.listings] += self.links.slopes**2 * variances[self.links.homes]
        return variances

    def variances(self) -> Floats:
        return (self._root**2).sum(axis=1) + self.specific_variances()

    def solve(self, targets: Floats) -> Floats:
        """Q^-1 x, by Woodbury's identity."""
        variances = np.maximum(self._independent, 1e-10 * (self.variances().mean() or 1.0))
        root = self.links.down(self._root, -1)
        scaled = root / variances[:, None]
        inner = np.eye(root.shape[1]) + root.T @ scaled
        moved = self.links.down(targets, -1)
        solved = (moved.T / variances).T - scaled @ np.linalg.solve(inner, scaled.T @ moved)
        return self.links.up(solved, -1)

    def block(self, assets: Ints) -> Floats:
        """Q for those assets alone."""
        root = self._root[assets]
        matrix = root @ root.T
        source, slope = (
            np.arange(len(self.residual_variances)),
            np.ones(len(self.residual_variances)),
        )
        source[self.links.listings], slope[self.links.listings] = (
            self.links.homes,
            self.links.slopes,
        )
        source, slope = source[assets], slope[assets]
        if len(self.links.listings):
            shared = (
                np.outer(slope, slope) * self._independent[source] * (source[:, None] == source)
            )
            np.fill_diagonal(shared, 0.0)
            matrix += shared
        matrix[np.diag_indices(len(assets))] += self.specific_variances()[assets]
        return matrix

    def typical(self) -> tuple[Floats, float]:
        """A typical asset's exposures, which are the mean, and its specific variance.

        That is the median, or more if the median asset's whole variance needs it: what sets the
        asset apart from the mean is not known, and so is specific to it.
        """
        exposures = self.exposures.mean(axis=0)
        rest = np.median(self.variances()) - exposures @ self.factor_covariance @ exposures
        return exposures, float(max(np.median(self.specific_variances()), rest))

    def over(self, periods: float) -> "Factored":
        return replace(self, periods=periods)

    def in_units_of(self, periods: float) -> "Factored":
        return replace(
            self,
            factor_covariance=self.factor_covariance * periods,
            residual_variances=self.residual_variances * periods,
            periods=1.0,
        )

    @cached_property
    def _independent(self) -> Floats:
        """The diagonal of D."""
        variances = self.residual_variances.copy()
        variances[self.links.listings] += self.links.gaps / self.periods
        return variances

    @cached_property
    def _root(self) -> Floats:
        """R with R R' = B F B'."""
        values, vectors = np.linalg.eigh(self.factor_covariance)
        return self.exposures @ (vectors * np.sqrt(np.maximum(values, 0.0)))
