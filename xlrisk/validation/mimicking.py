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
    def of(cls, risk: Factored, usable: Mask, basis: Floats | None = None) -> Self:
        """The portfolios hold only the usable assets. With a basis Z, the exposures are B Z."""
        exposures = risk.exposures if basis is None else risk.exposures @ basis
        weighted = exposures.T * (usable / np.maximum(risk.specific_variances(), 1e-16))
        noise = np.linalg.pinv(weighted @ exposures, 1e-12, hermitian=True)
        return cls(exposures, noise @ weighted, noise)

    def factor_part(self, weights: Floats) -> Floats:
        """v = P'B'w has the exposures of w, and earns its factor return. w - v earns the rest."""
        return self.portfolios.T @ (self.exposures.T @ weights)
