"""The spectrum of a covariance matrix: its diagnosis, and the floor that cures it."""

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.covariance import diagnosis, estimators, spectral
from xlrisk.covariance.diagnosis import Diagnosis
from xlrisk.errors import InputError, some_of, warn
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.labelled import Data, Table, as_matrix
from xlrisk.functions.sources_of_risk import read_matrix
from xlrisk.inputs import limits
from xlrisk.inputs.cells.scalars import read_count, read_positive
from xlrisk.inputs.checks.series import read_returns
from xlrisk.inputs.checks.units import check_floor, read_periods_per_year


@sheet_function(
    Group.SELECTION_BIAS,
    example="Cov, 24, 0.06",
    reading="For a matrix from 24 observations, when 6% is the least that you would believe.",
    shown="decimal",
)
def covariance_diagnosis(
    covariance: Data, observations: Data = None, plausible: Data = None
) -> Diagnosis:
    """Says in figures and words whether a matrix is safe to optimise with, and if not, why.

    Args:
        covariance: A covariance matrix, or a model's handle.
        observations: The number of rows of returns that it was estimated from.
        plausible: The lowest volatility that you would believe, in the matrix's own time unit;
            a fifth of the median asset's if left out.
    """
    matrix = read_matrix(covariance)
    rows = None if observations is None else read_count(observations, "observations", least=2)
    level = None if plausible is None else read_positive(plausible, "plausible", zero_allowed=True)
    check_floor(level or 0.0, matrix.values, "plausible")
    return diagnosis.diagnose(matrix.values, matrix.names, rows, level)


@sheet_function(
    Group.SELECTION_BIAS,
    example="Cov, 0.06",
    reading="Only the bonds' direction was below 6%, so little else changes.",
    shown="matrix",
)
def spectral_floor(covariance: Data, floor: Data) -> Table:
    """The matrix with each spectral volatility raised to at least the floor.

    Afterwards no portfolio whose squared weights sum to 1 looks less risky than the floor.

    Args:
        covariance: A covariance matrix, or a model's handle.
        floor: The lowest volatility that you would believe, in the matrix's own time unit.
    """
    matrix = read_matrix(covariance)
    level = read_positive(floor, "floor", zero_allowed=True)
    check_floor(level, matrix.values)
    return as_matrix(spectral.with_floor(matrix.values, level), matrix.labels)


@sheet_function(
    Group.SELECTION_BIAS,
    example="Returns, 12",
    reading="The least risky portfolio's volatility a year, in months that did not pick it.",
)
def suggested_floor(
    returns: Data, periods_per_year: Data = 1, resamples: Data = 200, seed: Data = 0
) -> float:
    """A floor from resampling: the least risky portfolio's volatility in rows that did not pick it.

    Each resample picks the portfolio on nine tenths of the rows and measures it on the rest.
    Resampling cannot foresee a change of regime, so take this as the least that the floor should be.

    Args:
        returns: Decimal returns: one row a date and one column an asset.
        periods_per_year: 252, 52 or 12 gives a floor for an annual matrix.
        resamples: How many times to resample.
        seed: The same seed gives the same result.
    """
    history = read_returns(returns)
    scale = read_periods_per_year(periods_per_year, history)
    limits.check_matrix_assets(history.values.shape[1], "returns")
    values = history.values[~np.isnan(history.values).any(axis=1)]
    if len(values) < 10:
        raise InputError(
            f"returns has {len(values)} rows with a value for every asset, and resampling needs "
            "10. Give more history, or leave out the assets with the least."
        )
    if len(values) < len(history):
        warn(f"returns: only the {len(values):,} rows with a value for every asset were used.")
    sample = estimators.weighted_covariance(values, estimators.time_weights(len(values), None))
    causes = diagnosis.independent_assets(sample)[1]
    # With few rows every late column is a blend by chance; only true redundancy is left out.
    pegs = [asset for asset, partners in causes.items() if len(partners) < len(values) // 2]
    if len(pegs) == values.shape[1]:
        raise InputError("returns never move, so they suggest no floor. Check the selection.")
    if pegs:
        names = some_of(map(history.column_name, pegs))
        warn(f"returns: {names} add no risk of their own, and were left out of the resampling.")
    floor = spectral.resampled_floor(
        np.delete(values, pegs, axis=1),
        read_count(resamples, "resamples", least=10, most=10_000),
        read_count(seed, "seed", least=0),
    )
    return floor * float(np.sqrt(scale))


@sheet_function(
    Group.SELECTION_BIAS,
    example="Cov",
    reading="The first is the least risk of any portfolio whose squared weights sum to 1.",
)
def spectral_volatilities(covariance: Data) -> Floats:
    """The volatility of each spectral portfolio, least first: the roots of the eigenvalues.

    Args:
        covariance: A covariance matrix, or a model's handle.
    """
    return spectral.spectrum(read_matrix(covariance).values).volatilities


@sheet_function(
    Group.SELECTION_BIAS,
    example="Cov",
    reading="Each column goes with one spectral volatility.",
    shown="decimal",
)
def spectral_portfolios(covariance: Data, count: Data = None) -> Table:
    """The uncorrelated portfolios of a matrix, one a column, least risky first.

    Each column's squares sum to 1, and its largest position is positive.

    Args:
        covariance: A covariance matrix, or a model's handle.
        count: How many to give; all if left out.
    """
    matrix = read_matrix(covariance)
    wanted = len(matrix) if count is None else read_count(count, "count", most=len(matrix))
    portfolios = spectral.spectrum(matrix.values).portfolios[:, :wanted]
    if matrix.labels is None:
        return portfolios
    return pd.DataFrame(portfolios, matrix.labels, [f"Spectral {n + 1}" for n in range(wanted)])
