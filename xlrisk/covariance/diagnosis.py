"""How far a covariance matrix can be trusted with an optimised portfolio, in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.covariance.estimators import correlation_of
from xlrisk.covariance.spectral import SINGULAR, expected_underestimate, spectrum
from xlrisk.errors import counted, some_of
from xlrisk.results import Findings, percent

# The lower of the two floors that MacRae and Watkins try, 2%, is a fifth of a currency's 10%.
PLAUSIBLE_SHARE = 0.2
_AS_ONE = 0.99999


@dataclass(frozen=True)
class Diagnosis(Findings):
    """Volatilities are in the matrix's own time unit."""

    assets: int
    least_volatility: float
    plausible_volatility: float
    below_plausible: int
    points_per_asset: float | None
    expected_underestimate: float | None  # infinite with no more observations than assets
    singular: bool
    dependence: str  # the assets behind a singular matrix, in words; empty if there are none

    @property
    def verdict(self) -> str:
        if self.singular:
            return (
                "Unsafe to optimise: the matrix is singular, so some portfolios appear to have no "
                "risk at all. Remove the cause below, or apply SPECTRAL_FLOOR."
            )
        if self.below_plausible:
            return (
                "Unsafe to optimise: some portfolios look less risky than is plausible, and an "
                "optimiser will find them. Apply SPECTRAL_FLOOR."
            )
        if (self.expected_underestimate or 1) > 1.5:
            return (
                "Take care: no portfolio looks implausibly safe, but the history is short for "
                "this many assets, so an optimised portfolio's risk will be underestimated."
            )
        return "No portfolio looks less risky than is plausible."

    def rows(self) -> list[list[object]]:
        unknown = "Give the number of observations to see this."
        ratio = self.expected_underestimate
        if ratio is None:
            expectation = unknown
        elif np.isinf(ratio):
            expectation = "No limit: there are no more observations than assets."
        else:
            expectation = (
                f"Expect the least risky portfolio to be about {ratio:.1f} times as risky as it "
                "looks, and more with fat tails or a change of regime."
            )
        points = self.points_per_asset
        return [
            ["Verdict", None, self.verdict],
            [
                "Least spectral volatility",
                self.least_volatility,
                f"The least risky portfolio appears to have a volatility of "
                f"{percent(self.least_volatility)}.",
            ],
            [
                "Plausible level",
                self.plausible_volatility,
                "The lowest volatility that you would believe.",
            ],
            [
                "Below the plausible level",
                self.below_plausible,
                f"{self.below_plausible} of {self.assets} spectral volatilities are below "
                f"{percent(self.plausible_volatility)}.",
            ],
            [
                "Points an asset",
                points,
                unknown if points is None else f"{points:.1f} observations an asset; aim for 10.",
            ],
            [
                "Underestimate to expect",
                None if ratio is None or np.isinf(ratio) else ratio,
                expectation,
            ],
            ["Redundant assets", None, self.dependence or "None: every asset adds its own risk."],
        ]


def diagnose(
    covariance: Floats, names: Sequence[str], observations: float | None, plausible: float | None
) -> Diagnosis:
    volatilities = spectrum(covariance).volatilities
    if plausible is None:
        plausible = PLAUSIBLE_SHARE * float(np.sqrt(np.median(covariance.diagonal())))
    assets = len(covariance)
    return Diagnosis(
        assets=assets,
        least_volatility=float(volatilities[0]),
        plausible_volatility=plausible,
        # A floored matrix must pass, though arithmetic leaves it a hair below its floor.
        below_plausible=int((volatilities < plausible * (1 - 1e-7)).sum()),
        points_per_asset=observations and observations / assets,
        expected_underestimate=observations and expected_underestimate(assets, observations),
        singular=is_singular(covariance),
        dependence=describe_dependence(covariance, names),
    )


def is_singular(covariance: Floats) -> bool:
    correlation, volatilities = correlation_of(covariance)
    return bool(_riskless(volatilities).any() or np.linalg.eigvalsh(correlation)[0] < SINGULAR)


def describe_dependence(covariance: Floats, names: Sequence[str]) -> str:
    """Which assets have no risk, move as one, or are a blend of others."""
    sentences = []
    kept, causes = independent_assets(covariance)
    for asset, partners in causes.items():
        if not len(partners):
            sentences.append(f"{names[asset]} never moves.")
        elif len(partners) == 1:
            sentences.append(f"{names[asset]} moves as one with {names[partners[0]]}, like a peg.")
        elif len(partners) <= 10:
            blend = some_of((names[partner] for partner in partners), 10)
            sentences.append(f"{names[asset]} is a blend of {blend}.")
    unexplained = len(causes) - len(sentences)
    if len(sentences) > 8:
        sentences[8:] = [f"{len(sentences) - 8} more are alike."]
    if unexplained:
        sentences.append(
            f"{counted(len(names), 'asset')} hold only {len(kept)} independent risks, as happens "
            "with no more observations than assets, or after a repair."
        )
    return " ".join(sentences)


def independent_assets(covariance: Floats) -> tuple[Ints, dict[int, Ints]]:
    """The assets that add risk to those before them, and for each other asset what it follows."""
    correlation, volatilities = correlation_of(covariance)
    riskless = _riskless(volatilities)
    kept: list[int] = []
    causes: dict[int, Ints] = {}
    # A Cholesky factorisation that skips each asset with nothing left to explain. `inverse` is
    # the factor's inverse, which gives the skipped asset's blend.
    inverse = np.zeros_like(correlation)
    for asset in range(len(correlation)):
        count, own = len(kept), correlation[kept, asset]
        loadings = inverse[:count, :count] @ own
        blend = loadings @ inverse[:count, :count]
        left = 1 - loadings @ loadings
        if riskless[asset]:
            causes[asset] = np.array([], dtype=np.intp)
        elif count and np.abs(own).max() > _AS_ONE:
            causes[asset] = np.array([kept[int(np.abs(own).argmax())]])
        elif left < SINGULAR * (1 + blend @ blend):
            causes[asset] = np.array(kept)[np.abs(blend) > 1e-3 * np.abs(blend).max()]
        else:
            inverse[count, : count + 1] = np.append(-blend, 1) / np.sqrt(left)
            kept.append(asset)
    return np.array(kept, dtype=np.intp), causes


def _riskless(volatilities: Floats) -> np.ndarray:
    return volatilities <= 1e-7 * min(volatilities.max(), 1.0)
