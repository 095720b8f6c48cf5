"""The default hybrid: a blend of a fundamental and a statistical covariance."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.estimation.values import Risk


def blend(fundamental: Risk, statistical: Risk, mimicking_portfolios: Floats, share: float) -> Risk:
    """Q = s Q_1 + (1 - s) Q_2, still as one factor model, with the fundamental exposures unchanged.

    With P the mimicking portfolios, the statistical exposures are B_2 = B_1 A + R, where A = P B_2 is
    the part that the fundamental factors span. The exposures are then [B_1 R], and
    F = s diag(F_1, 0) + (1 - s) [A; I] F_2 [A; I]'. The blend is our own; the handbook's hybrid (3.3)
    is the setting hybrid="residuals".
    """
    added = statistical.factors
    share = share if len(added) else 1.0
    spanned = mimicking_portfolios @ added.exposures
    remainder = added.exposures - fundamental.factors.exposures @ spanned
    onto = np.vstack([spanned, np.eye(len(added))])
    covariance = np.pad(share * fundamental.factor_covariance, (0, len(added)))
    covariance += (1 - share) * onto @ statistical.factor_covariance @ onto.T
    return Risk(
        fundamental.factors.followed_by(added.labels, remainder, added.returns),
        covariance,
        share * fundamental.specific_variances + (1 - share) * statistical.specific_variances,
        statistical.scree,
        (fundamental if share > 0.5 else statistical).fit,
    )
