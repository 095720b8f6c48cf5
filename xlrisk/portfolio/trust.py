"""How far a forecast of a portfolio's risk can be trusted."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance.estimators import correlation_of
from xlrisk.portfolio.factored import Factored
from xlrisk.results import Findings


@dataclass(frozen=True)
class Trust(Findings):
    forecast: float
    bias: float
    low: float
    high: float
    confidence: float
    basis: str
    subject: str  # what the interval is for
    bias_margin: float | None = None  # how well a record pins the bias down, either way

    @property
    def corrected(self) -> float:
        return self.forecast * self.bias

    def rows(self) -> list[list[object]]:
        return [
            ["Forecast", self.forecast, None],
            ["Selection bias", self.bias, self.basis],
            ["Corrected risk", self.corrected, "The forecast times the bias"],
            ["Interval, low", self.low, f"{100 * self.confidence:g}% interval for {self.subject}"],
            ["Interval, high", self.high, None],
        ]


def traits(weights: Floats, risk: Factored) -> Floats:
    """For each column of weights, the marks that an optimiser leaves, each from 0 to 1.

    They are its squared correlation with the minimum-risk portfolio, the specific share of its
    variance, and its net over its gross weight.
    """
    variances = np.maximum((weights * risk.times(weights)).sum(axis=0), 1e-300)
    # Cash would be the minimum-risk portfolio, and says nothing of how the rest was chosen.
    risky = (risk.specific_variances() > 0) * 1.0
    net, gross = risky @ weights, np.maximum(risky @ np.abs(weights), 1e-300)
    least = 1 / max(float(risky @ risk.solve(risky)), 1e-300)
    specific = (weights * risk.specific(weights)).sum(axis=0) / variances
    return np.column_stack(
        [np.minimum(net**2 * least / variances, 1.0), specific, np.abs(net) / gross]
    )


def from_record(
    forecast: float, own_traits: Floats, family_traits: Floats, record: Floats, confidence: float
) -> Trust:
    """From how the model fared on the families of test portfolios that this one is most like.

    record is period x family x portfolio: realised over forecast volatility. A family weighs 1 / d^4,
    with d the distance between its traits and the portfolio's. The bias is the weighted mean ratio, and
    its margin t s / sqrt(periods): that is how wrong the model is for such a portfolio. The interval
    is Student's for the next log ratio, and is mostly how one month differs from another.
    """
    from scipy.special import stdtrit

    likeness = 1 / (((family_traits - own_traits) ** 2).sum(axis=1) + 1e-3) ** 2
    likeness /= likeness.sum()
    ratios = np.maximum(record, 1e-3)
    bias = likeness @ np.nanmean(ratios, axis=(0, 2))
    logs = np.log(ratios)
    centre, spread = (
        likeness @ np.nanmean(logs, axis=(0, 2)),
        likeness @ np.nanstd(logs, axis=(0, 2)),
    )
    periods = len(record)
    multiple = stdtrit(periods - 1, (1 + confidence) / 2)
    width = multiple * spread * np.sqrt((periods + 1) / (periods - 1))
    low, high = forecast * np.exp([centre - width, centre + width])
    by_period = np.nanmean(ratios, axis=2) @ likeness
    margin = float(multiple * np.nanstd(by_period, ddof=1) / np.sqrt(periods))
    basis = f"Realised over forecast on similar portfolios: {periods} months, ±{margin:.2f}"
    subject = "any one month, as markets vary"
    return Trust(forecast, float(bias), low, high, confidence, basis, subject, margin)


def from_sample(weights: Floats, covariance: Floats, observations: int, confidence: float) -> Trust:
    """From Ledoit and Wolf's (2020) estimate of the true variance along each sample eigenvector."""
    from scipy.special import ndtri

    correlation, deviations = correlation_of(covariance)
    values, vectors = np.linalg.eigh(correlation)
    freedom = observations - 1
    parts = (vectors.T @ (weights * deviations)) ** 2
    forecast = float(np.sqrt(parts @ values))
    # A portfolio chosen without the sample has an unbiased forecast, so risk is never corrected down.
    bias = max(float(np.sqrt(parts @ _true_variances(values, freedom))) / forecast, 1.0)
    width = ndtri((1 + confidence) / 2) * bias / np.sqrt(2 * freedom)
    low, high = forecast * bias * np.exp([-width, width])
    basis = f"For a sample covariance of {observations:,} rows"
    return Trust(
        forecast, bias, low, high, confidence, basis, "the true volatility, if risk is steady"
    )


def _true_variances(values: Floats, freedom: int) -> Floats:
    ratio, root5 = len(values) / freedom, np.sqrt(5)
    widths = values * min(freedom ** (-1 / 3), 0.44)
    x = (values[:, None] - values) / widths
    density = (3 / (4 * root5) * np.maximum(1 - x**2 / 5, 0) / widths).mean(axis=1)
    near = np.abs(x) < 100  # beyond, the closed form cancels itself away
    safe = np.where(near, x, 0.0)
    logarithm = np.log(
        np.maximum(np.abs(root5 - safe), 1e-300) / np.maximum(np.abs(root5 + safe), 1e-300)
    )
    kernel = -0.3 * safe + 3 / (4 * root5) * (1 - safe**2 / 5) * logarithm
    hilbert = (np.where(near, kernel, -1 / np.where(near, 1.0, x)) / widths).mean(axis=1)
    return values / (
        (np.pi * ratio * values * density) ** 2 + (1 - ratio - ratio * values * hilbert) ** 2
    )
