"""A covariance held as exposures, factor covariance and specific variance. It is never formed."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.portfolio.links import Links


@dataclass(frozen=True)
class Factored:
    """Q = B F B' + L D L', for one unit of time, as an average over a horizon of `periods` such units.

    D is diagonal. L is the identity, but for the `links`.
    """

    exposures: Floats  # B: asset x factor
    factor_covariance: Floats  # F
    residual_variances: Floats  # D: the specific variances, without what links bring
    links: Links = field(default_factory=Links)
    periods: float = 1.0

    def times(self, weights: Floats) -> Floats:
        """Q w."""
        return self.exposures @ (
            self.factor_covariance @ (self.exposures.T @ weights)
        ) + self.specific(weights)

    def specific(self, weights: Floats) -> Floats:
        """L D L' w."""
        if not self.links:
            return (weights.T * self._independent).T
        return np.asarray(self._mixing @ ((self._mixing_back @ weights).T * self._independent).T)

    def specific_variances(self) -> Floats:
        if not self.links:
            return self._independent.copy()
        return np.asarray(self._mixing.multiply(self._mixing) @ self._independent)

    def specific_root(self) -> Any:
        """S = L sqrt(D), a sparse asset x asset array. S S' is the specific covariance."""
        return self._mixing.multiply(np.sqrt(self._independent)).tocsr()

    def specific_covariance(self) -> Any:
        """L D L', as a sparse array by columns."""
        from scipy import sparse

        if self.links:
            root = self.specific_root()
            return (root @ root.T).tocsc().sorted_indices()
        places = np.arange(len(self._independent) + 1, dtype=np.int32)
        return sparse.csc_array((self._independent, places[:-1], places))

    def factor_root(self) -> Floats:
        """R = B sqrt(F), asset x factor. R R' is the covariance that the factors give."""
        return self._root

    def specific_block(self, assets: Ints) -> Floats:
        if not self.links:
            return np.diag(self._independent[assets])
        root = self.specific_root()[assets]
        return np.asarray((root @ root.T).toarray())

    def variances(self) -> Floats:
        return self._common_variances + self.specific_variances()

    def solve(self, targets: Floats) -> Floats:
        """Q^-1 x, by Woodbury's identity."""
        variances = np.maximum(self._independent, 1e-10 * (self.variances().mean() or 1.0))
        ties = self.links.matrix(len(variances)) if self.links else None
        root, moved = (x if ties is None else x - ties @ x for x in (self._root, targets))
        scaled = root / variances[:, None]
        inner = np.eye(root.shape[1]) + root.T @ scaled
        solved = (moved.T / variances).T - scaled @ np.linalg.solve(inner, scaled.T @ moved)
        return np.asarray(solved if ties is None else solved - ties.T @ solved)

    def block(self, assets: Ints) -> Floats:
        """Q for those assets alone."""
        root = self._root[assets]
        return root @ root.T + self.specific_block(assets)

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
        np.add.at(variances, self.links.listings, self.links.gaps / self.periods)
        return variances

    @cached_property
    def _common_variances(self) -> Floats:
        return np.asarray((self._root**2).sum(axis=1))

    @cached_property
    def _mixing_back(self) -> Any:
        return self._mixing.T

    @cached_property
    def _mixing(self) -> Any:
        return self.links.mixing(len(self.residual_variances))

    @cached_property
    def _root(self) -> Floats:
        """R with R R' = B F B'."""
        values, vectors = np.linalg.eigh(self.factor_covariance)
        return self.exposures @ (vectors * np.sqrt(np.maximum(values, 0.0)))
