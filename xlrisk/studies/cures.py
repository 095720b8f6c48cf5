"""The cures for selection bias, side by side over every window of the currency study."""

from functools import lru_cache

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.covariance import estimators, spectral
from xlrisk.errors import collect_warnings
from xlrisk.estimation import returns_only
from xlrisk.estimation.coverage import LEAST_RETURNS
from xlrisk.portfolio.risk import Dense
from xlrisk.studies.currency import Sample

CURES = ("None", "Floor", "Shrinkage", "xlrisk")
MEASURES = ("least", "worst", "budget", "budget_risk")
LEAST_MONTHS = 24  # for a factor model


@lru_cache(maxsize=2)
def compare(samples: tuple[Sample, ...], floor: float) -> pd.DataFrame:
    """Cure x measure: medians over the windows.

    Each cure is judged on the portfolios that its own matrix picks. The first three measures are
    realised over forecast risk: of the least risky spectral portfolio, of the worst spectral
    portfolio, and of the fully invested minimum-risk one. The last is that one's realised risk.
    """
    figures: dict[str, list[list[float]]] = {cure: [] for cure in CURES}
    for window in samples:
        # A currency that has hardly ever moved has no factor forecast, so no cure gets it.
        moving = np.flatnonzero((window.inside != 0).sum(axis=0) >= LEAST_RETURNS)
        if len(moving) < 2:
            continue
        judged = window.of(moving.tolist())
        inside, outside = judged.inside, judged.outside
        weights = estimators.time_weights(len(inside), None)
        sample = estimators.weighted_covariance(inside, weights)
        shrunk = estimators.toward_constant_correlation(inside, weights, sample).applied_to(sample)
        matrices = [sample, spectral.with_floor(sample, floor / np.sqrt(12)), shrunk]
        if len(inside) >= LEAST_MONTHS:
            matrices.append(_factor_covariance(judged))
        for cure, matrix in zip(CURES, matrices, strict=False):
            # Floored directions tie, so the sample's own portfolios stand for them.
            portfolios = spectral.spectrum(sample if cure == "Floor" else matrix).portfolios
            budget = Dense(matrix).solve(np.ones(len(matrix)))
            held = np.column_stack([portfolios, budget / budget.sum()])
            realised = (outside @ held).std(axis=0, ddof=1)
            ratios = realised / np.sqrt((held * (matrix @ held)).sum(axis=0))
            figures[cure].append(
                [ratios[0], ratios[:-1].max(), ratios[-1], realised[-1] * np.sqrt(12)]
            )
    medians = [np.median(rows, axis=0) if rows else np.full(4, np.nan) for rows in figures.values()]
    return pd.DataFrame(medians, CURES, MEASURES).assign(windows=[len(r) for r in figures.values()])


@lru_cache(maxsize=600)  # fifty years of windows
def _factor_covariance(window: Sample) -> Floats:
    """Kept, since another floor or one more month of rates changes none of the earlier ones."""
    with collect_warnings():  # near pegs are the study's subject, not news
        return returns_only.covariance(window.inside, 12, window.currencies)
