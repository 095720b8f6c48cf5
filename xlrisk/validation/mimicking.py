"""Portfolios that earn a model's factor returns, so that its factor and specific risk can be tested."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.portfolio.factored import Factored


@dataclass(frozen=True)
class Mimicking:
    """P = G B' D^-1, with G = (B' D^-1 B)^-1: the least specific risk for a unit of each factor."""

    exposures: Floats  # B: asset x factor
    portfolios: Floats  # P: factor x asset
    noise: Floats  # G = P D P'

    @classmethod
    def of(cls, risk: Factored, usable: Mask, factors: Mask | slice = slice(None)) -> Self:
        """The portfolios hold only the usable assets."""
        exposures = risk.exposures[:, factors]
        weighted = exposures.T * (usable / np.maximum(risk.specific_variances(), 1e-16))
        noise = np.linalg.pinv(weighted @ exposures, 1e-12, hermitian=True)
        return cls(exposures, noise @ weighted, noise)

    def factor_part(self, weights: Floats) -> Floats:
        """v = P'B'w has the exposures of w, and earns its factor return. w - v earns the rest."""
        return self.portfolios.T @ (self.exposures.T @ weights)

    def summing_to_zero(self, constraints: Floats) -> Floats:
        """The portfolios whose returns f have C f = 0, where collinear factors leave a choice.

        N = I - P B spans that choice, and they are P - N (C N)^+ C P. Handbook, 5.6.
        """
        from scipy.linalg import pinv

        if not len(constraints):
            return self.portfolios
        free = np.eye(len(self.portfolios)) - self.portfolios @ self.exposures
        shift = free @ pinv(constraints @ free, atol=1e-6)
        return self.portfolios - shift @ (constraints @ self.portfolios)
