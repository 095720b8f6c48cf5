"""Portfolios of least risk."""

from contextlib import nullcontext

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance import diagnosis, repair, spectral
from xlrisk.errors import InputError, warn
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.labelled import Column, Data, as_column
from xlrisk.functions.sources_of_risk import read_risk
from xlrisk.inputs.cells.matrices import Matrix
from xlrisk.inputs.cells.scalars import read_choice
from xlrisk.inputs.cells.vectors import read_vector
from xlrisk.portfolio import optimise
from xlrisk.threads import single_threaded


@sheet_function(
    Group.PORTFOLIOS,
    example='Cov, "long", 0, 0.6',
    reading="Fully invested, with no short position and at most 60% in one asset.",
)
def min_risk_portfolio(
    covariance: Data, mode: Data = "spectral", lower: Data = None, upper: Data = None
) -> Column:
    """The weights of the least risky portfolio. Its risk is always underestimated.

    COVARIANCE_DIAGNOSIS says by how much, and SPECTRAL_FLOOR limits the damage.

    Args:
        covariance: A covariance matrix, or a model's handle.
        mode: "spectral": squared weights sum to 1, and the largest is positive. "budget":
            weights sum to 1. "long": they sum to 1 and none is below 0.
        lower: The least weight, one number or one an asset. For "budget" and "long".
        upper: The greatest weight, one number or one an asset. For "budget" and "long".
    """
    chosen = read_choice(mode, "mode", ("spectral", "budget", "long"))
    is_bounded = chosen == "long" or lower is not None or upper is not None
    with single_threaded() if is_bounded else nullcontext():
        return _least_risky(covariance, chosen, lower, upper)


def _least_risky(covariance: Data, chosen: str, lower: Data, upper: Data) -> Column:
    matrix = read_risk(covariance)
    if not isinstance(matrix, Matrix):
        if chosen == "budget" and lower is None and upper is None:
            weights = matrix.solve(np.ones(len(matrix)))
            return as_column(weights / weights.sum(), matrix.labels, "weight")
        matrix = matrix.dense()
    if chosen != "spectral":
        weights = _fully_invested(matrix, *_read_bounds(matrix, lower, upper, chosen == "long"))
    elif lower is None and upper is None:
        weights = _least_spectral(matrix)
    else:
        raise InputError('lower and upper do not apply to "spectral". Choose "budget" or "long".')
    return as_column(weights, matrix.labels, "weight")


def _least_spectral(matrix: Matrix) -> Floats:
    spectrum = spectral.spectrum(matrix.values)
    least = spectrum.volatilities[:2]
    if diagnosis.is_singular(matrix.values):
        _warn_of_no_risk(matrix)
    elif len(least) > 1 and least[1] - least[0] < 1e-7 * least[1]:
        warn("Several portfolios share the least risk, as after a floor. This is one of them.")
    return spectrum.portfolios[:, 0]


def _fully_invested(matrix: Matrix, lower: Floats, upper: Floats) -> Floats:
    values = repair.nearest_covariance(matrix.values) if matrix.rounded else matrix.values
    weights = optimise.least_variance(values, lower, upper)
    if weights is None:
        raise InputError(
            "covariance is singular, so many portfolios share the least risk. "
            f"{diagnosis.describe_dependence(values, matrix.names)} Remove the cause, or apply "
            "SPECTRAL_FLOOR."
        )
    if weights @ values @ weights < 1e-10 * values.diagonal().mean():
        _warn_of_no_risk(matrix)
    return weights


def _warn_of_no_risk(matrix: Matrix) -> None:
    cause = diagnosis.describe_dependence(matrix.values, matrix.names)
    warn(f"covariance is singular, so this portfolio appears to have no risk at all. {cause}")


def _read_bounds(matrix: Matrix, lower: Data, upper: Data, long: bool) -> tuple[Floats, Floats]:
    least = _read_bound(lower, "lower", matrix, -np.inf)
    most = _read_bound(upper, "upper", matrix, np.inf)
    if long:
        for asset in np.flatnonzero(np.isfinite(least) & (least < 0))[:1]:
            raise InputError(
                f'lower is {least[asset]:g} for {matrix.names[asset]}, but "long" allows no '
                'weight below 0. Choose "budget".'
            )
        least = np.maximum(least, 0.0)
    for asset in np.flatnonzero(least > most)[:1]:
        raise InputError(
            f"For {matrix.names[asset]} the lower bound, {least[asset]:g}, is above the upper, "
            f"{most[asset]:g}. Correct one of them."
        )
    if least.sum() > 1 + 1e-12:
        raise InputError(
            f"lower sums to {least.sum():g}, so the weights cannot sum to 1. Lower it; 5% is 0.05."
        )
    if most.sum() < 1 - 1e-12:
        raise InputError(f"upper sums to {most.sum():g}, so the weights cannot sum to 1. Raise it.")
    if long and np.isfinite(most).any() and most.min() > 1:
        warn(f"upper is {most.min():g} or more, which limits nothing. For 5%, write 0.05.")
    return least, most


def _read_bound(value: Data, argument: str, matrix: Matrix, absent: float) -> Floats:
    if value is None or (isinstance(value, float) and value == absent):
        return np.full(len(matrix), absent)
    bound = read_vector(value, argument)
    if bound.is_one_cell:
        return np.full(len(matrix), bound.values[0])
    return bound.on(matrix.labels, len(matrix), "covariance", absent)
