"""An estimator for a walk-forward run, from its name in a cell or from a Python function."""

import re
from functools import partial

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Mask
from xlrisk.covariance.estimators import time_weights
from xlrisk.covariance.two_speed import JAPAN, Speeds
from xlrisk.errors import InputError
from xlrisk.functions.covariance import estimate
from xlrisk.functions.labelled import Data
from xlrisk.inputs import limits
from xlrisk.inputs.cells.histories import History
from xlrisk.inputs.cells.matrices import read_covariance
from xlrisk.inputs.cells.scalars import read_count, read_text
from xlrisk.inputs.checks.units import read_half_life
from xlrisk.names import positions_in
from xlrisk.validation.forecasters import Forecaster, MovingWindow, TwoSpeed

_WINDOWED = ("sample", "shrunk", "shrunk-identity")


def read_estimator(estimator: Data, returns: History) -> Forecaster:
    per_year = returns.periods_per_year or 252
    text = "" if callable(estimator) else read_text(estimator, "estimator").lower()
    if text == "factor":
        from xlrisk.estimation import returns_only

        return partial(returns_only.forecasts, rows_a_year=per_year)
    limits.check_matrix_assets(returns.values.shape[1], "prices")
    if callable(estimator):
        return _from_function(estimator, returns)
    if text in JAPAN:
        return TwoSpeed(JAPAN[text].for_rows_a_year(per_year))
    if speeds := re.fullmatch(r"([\d.]+)[/ ]+([\d.]+)[/ ]+(\d+)", text):
        quick, slow = (read_half_life(part, "estimator") for part in speeds.groups()[:2])
        return TwoSpeed(Speeds(quick, slow, read_count(speeds[3], "The estimator's lags", 0, 250)))
    name, _, number = text.partition(" ")
    if name == "ewma" and number:
        half_life = read_half_life(number, "The estimator's half-life")
        return TwoSpeed(Speeds(half_life, half_life))
    if name in _WINDOWED:
        length = read_count(number, "The estimator's window", 5) if number else round(2 * per_year)
        return MovingWindow(
            lambda rows, *_: estimate(rows, time_weights(len(rows), None), name), length
        )
    raise InputError(
        f'estimator is "{text}". Give "factor", "japan-short", "japan-long" or "japan-no-lags"; two '
        'half-lives and lags, as "90/480/10"; a half-life, as "ewma 60"; or a window, as '
        '"sample 252" or "shrunk 504".'
    )


def _from_function(function: Data, returns: History) -> Forecaster:
    """It gets the past returns as a frame, and gives their covariance for one row."""
    labels = pd.RangeIndex(returns.values.shape[1]) if returns.labels is None else returns.labels

    def estimate_with(window: Floats, row: int, covered: Mask) -> Floats:
        index = None if returns.index is None else returns.index[:row]
        matrix = read_covariance(
            function(pd.DataFrame(window, index, labels[covered])), "The estimator's result"
        )
        order = (
            np.arange(len(matrix))
            if matrix.labels is None
            else positions_in(labels[covered], matrix.labels)
        )
        if len(order) != covered.sum() or (order < 0).any():
            raise InputError("The estimator's result must cover each asset that it is given.")
        return matrix.block(order)

    return MovingWindow(estimate_with, len(returns))
