"""Covariance matrices: estimated from returns, and repaired."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance import estimators, repair, two_speed
from xlrisk.errors import InputError, counted, warn
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.labelled import Data, Table, as_matrix
from xlrisk.functions.sources_of_risk import as_model
from xlrisk.inputs import limits
from xlrisk.inputs.cells.histories import History, read_history
from xlrisk.inputs.cells.labels import names_or_numbers
from xlrisk.inputs.cells.matrices import read_square
from xlrisk.inputs.cells.scalars import read_choice, read_positive
from xlrisk.inputs.checks.series import checked_returns
from xlrisk.inputs.checks.units import read_half_life, read_periods_per_year

METHODS = ("sample", "ewma", "shrunk", "shrunk-identity", "factor", *two_speed.JAPAN)
_SHRINKAGE = {
    "shrunk": estimators.toward_constant_correlation,
    "shrunk-identity": estimators.toward_identity,
}


@sheet_function(
    Group.COVARIANCE,
    example='Returns, "shrunk", None, 12',
    reading="An annual matrix from monthly returns, with the names carried along.",
    shown="matrix",
)
def covariance_matrix(
    returns: Data, method: Data = "sample", half_life: Data = None, periods_per_year: Data = 1
) -> Table:
    """The covariance matrix of a history of returns. Histories may differ in length.

    With gaps, each variance uses its asset's whole history, and each correlation the rows that
    both assets have. If those do not fit together, the matrix is repaired, with a warning.

    Args:
        returns: Decimal returns: one row a date and one column an asset.
        method: "factor", the best forecast; "sample"; "ewma"; "shrunk", Ledoit-Wolf toward one
            correlation; "shrunk-identity"; or, for daily returns, "japan-short", "japan-long" or
            "japan-no-lags".
        half_life: Rows after which a return counts half as much. "ewma" needs it, and the
            shrunk methods may have it.
        periods_per_year: Multiplies the matrix: 252, 52 or 12 makes it annual.
    """
    given = read_history(returns, "returns").in_time_order()
    history = checked_returns(given)
    chosen = read_choice(method, "method", METHODS)
    scale = _read_scale(periods_per_year, given, history)
    limits.check_matrix_assets(history.values.shape[1], "returns")
    weights = estimators.time_weights(len(history), _read_half_life(half_life, chosen))
    if chosen == "factor":
        return as_matrix(_by_factors(history, scale) * scale, history.labels)
    _check_overlap(history, weights)

    if chosen in two_speed.JAPAN:
        if (history.periods_per_year or 252) < 252:
            raise InputError(f'The method "{chosen}" is for daily returns, and these are not.')
        matrix = two_speed.two_speed_covariance(history.values, two_speed.JAPAN[chosen])
    else:
        matrix = estimate(history.values, weights, chosen)
    if len(history) <= len(matrix) and chosen not in _SHRINKAGE:
        warn(
            f"returns has {len(history)} rows for {len(matrix)} assets, so the matrix is singular "
            'and some portfolios appear to have no risk. Use the method "factor", or SPECTRAL_FLOOR.'
        )
    return as_matrix(matrix * scale, history.labels)


def estimate(returns: Floats, weights: Floats, method: str) -> Floats:
    matrix = estimators.weighted_covariance(returns, weights)
    if method in _SHRINKAGE:
        matrix = _SHRINKAGE[method](returns, weights, matrix).applied_to(matrix)
    if np.isnan(returns).any() and not repair.is_positive_semi_definite(matrix):
        warn(
            "returns has histories of unequal length whose correlations do not fit together, so "
            "the matrix was repaired. Apply SPECTRAL_FLOOR before you optimise with it."
        )
        matrix = repair.nearest_covariance(matrix)
    return matrix


@sheet_function(
    Group.COVARIANCE,
    example="Broken",
    reading="The variances stay, and the correlations now fit together.",
    shown="matrix",
)
def repair_covariance(covariance: Data) -> Table:
    """The nearest valid covariance matrix: variances stay, and correlations move least.

    A valid matrix comes back unchanged. A repaired one is singular, so apply SPECTRAL_FLOOR
    before optimising with it.

    Args:
        covariance: A square matrix that may be asymmetric or not positive semi-definite.
    """
    if model := as_model(covariance):
        return model.covariance()
    matrix = read_square(covariance, "covariance")
    repaired = repair.nearest_covariance(matrix.values)
    change = np.abs(
        estimators.correlation_of(repaired)[0] - estimators.correlation_of(matrix.values)[0]
    )
    if change.max() > 0.1:
        row, column = np.unravel_index(change.argmax(), change.shape)
        warn(
            f"The repair moved the correlation of {matrix.names[row]} and {matrix.names[column]} "
            f"by {change.max():.2f}. That is more than noise: check the matrix's source."
        )
    return as_matrix(repaired, matrix.labels)


def _read_scale(periods_per_year: Data, given: History, used: History) -> float:
    """A year of 365 rows is shorter by the weekend rows that were left out."""
    lost_weekends = given.periods_per_year == 365 and used.periods_per_year == 252
    if lost_weekends and read_positive(periods_per_year, "periods_per_year") >= 360:
        return read_periods_per_year(periods_per_year, given) * 5 / 7
    return read_periods_per_year(periods_per_year, used)


def _by_factors(history: History, scale: float) -> Floats:
    rows_a_year = history.periods_per_year or scale
    if history.periods_per_year is None and scale == 1:
        raise InputError(
            'The method "factor" needs to know how long a row is. Include the dates, or give '
            "periods_per_year."
        )
    names = names_or_numbers(history.labels, history.values.shape[1])
    from xlrisk.estimation import returns_only

    return returns_only.covariance(history.values, rows_a_year, names)


def _read_half_life(half_life: Data, method: str) -> float | None:
    if half_life is None:
        if method == "ewma":
            raise InputError('The method "ewma" needs a half_life, in rows, such as 90.')
        return None
    if method in ("sample", "factor") or method in two_speed.JAPAN:
        raise InputError(f'half_life has no effect on the method "{method}". Choose "ewma".')
    return read_half_life(half_life)


def _check_overlap(history: History, weights: Floats) -> None:
    present = (~np.isnan(history.values) & (weights > 1e-12 * weights[-1])[:, None]).astype(float)
    counts = present.sum(axis=0)
    if counts.min() < 2:
        raise InputError(
            f"returns: {history.column_name(int(counts.argmin()))} has "
            f"{counted(int(counts.min()), 'return')} that count, and a variance needs at least 2. "
            "Give it more history, or leave it out."
        )
    if not np.isnan(history.values).any():
        return
    overlap = present.T @ present
    first, second = map(int, np.unravel_index(overlap.argmin(), overlap.shape))
    pair = f"{history.column_name(first)} and {history.column_name(second)}"
    if first == second:
        pair = f"{history.column_name(first)} and the others"
    shared = counted(int(overlap.min()), "row")
    if overlap.min() < 3 and len(overlap) > 1:
        raise InputError(
            f"returns: {pair} have {shared} in common, and a correlation needs at least 3. "
            "Give more history, or leave one out."
        )
    warn(
        f"returns has {counted(int(np.isnan(history.values).sum()), 'blank')}. Each correlation "
        f"uses the rows that both assets have; {pair} have the fewest, {shared} of {len(history)}."
    )
