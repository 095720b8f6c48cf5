"""A model being put together: its factors so far, and what they leave of the assets' returns."""

from dataclasses import dataclass, field

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.factors.averages import divided

DRIFT = "beta drift"


@dataclass
class Layers:
    residuals: Floats  # row x asset
    loadings: Floats  # asset x factor
    series: Floats  # row x factor
    portfolios: Floats  # fundamental factor x asset: whose returns those factors are
    own: Floats  # specific variances
    factors: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    scree: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    names: list[str] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)

    @classmethod
    def bare(cls, returns: Floats) -> "Layers":
        return cls(
            returns, returns.T[:, :0], returns[:, :0], returns[:0], np.zeros(returns.shape[1])
        )

    def add(self, names: list[str], kinds: list[str], loadings: Floats, returns: Floats) -> None:
        self.names += names
        self.kinds += kinds
        self.loadings = np.hstack([self.loadings, loadings])
        self.series = np.hstack([self.series, returns])

    def name_the_market(self) -> None:
        """The first statistical factor is the market, if nearly all assets rise with it."""
        if "Statistical" in self.kinds:
            first = self.kinds.index("Statistical")
            if (self.loadings[:, first] > 0).mean() >= 0.8:
                self.names[first], self.kinds[first] = "market", "Market"

    def blend_in(self, other: "Layers", share: float) -> None:
        """Become `share` of this covariance plus the rest of the other's, still as one factor model.

        The other's exposures are split into a part that these factors span, and a residual part,
        which becomes the exposures of the added factors.
        """
        spanned = self.portfolios @ other.loadings
        onto = np.vstack([spanned, np.eye(len(other.names))])
        self.factors = np.pad(share * self.factors, (0, len(other.names)))
        self.factors += (1 - share) * onto @ other.factors @ onto.T
        self.own, self.scree = share * self.own + (1 - share) * other.own, other.scree
        self.add(other.names, other.kinds, other.loadings - self.loadings @ spanned, other.series)

    def add_drift(self, share: float, estimation: Mask) -> None:
        """Betas drift toward 1, so a portfolio that hedges the market exactly keeps some of its risk.

        The factor has no returns of its own. An asset calmer than the market has less exposure.
        """
        along = self.factors @ self.loadings[estimation].mean(axis=0)
        variance = np.array(self.loadings[estimation].mean(axis=0) @ along)
        totals = ((self.loadings @ self.factors) * self.loadings).sum(axis=1) + self.own
        exposure = np.sqrt(np.minimum(divided(totals, variance), 1.0))
        self.add([DRIFT], ["Market"], exposure[:, None], np.zeros((len(self.series), 1)))
        # The market's own direction gives up as much, so an ordinary portfolio's risk stays.
        self.factors = np.pad(
            self.factors - share * divided(np.outer(along, along), variance), (0, 1)
        )
        self.factors[-1, -1] = share * variance
