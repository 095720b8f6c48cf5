"""Wherever a function takes a covariance matrix, it also takes a model or its handle."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlrisk.analysis.stand_ins import with_stand_ins
from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError
from xlrisk.functions.labelled import Data
from xlrisk.functions.risk_model import RiskModel, fetch, refuse_dropped, warn_of_old_estimates
from xlrisk.inputs import limits
from xlrisk.inputs.cells.matrices import Matrix, read_covariance
from xlrisk.inputs.cells.vectors import read_vector
from xlrisk.portfolio.factored import Factored


@dataclass(frozen=True)
class ModelRisk:
    """A model as a labelled covariance that is never formed."""

    model: RiskModel
    labels: pd.Index
    factored: Factored

    def __len__(self) -> int:
        return len(self.labels)

    def times(self, weights: Floats) -> Floats:
        return self.factored.times(weights)

    def variances(self) -> Floats:
        return self.factored.variances()

    def solve(self, targets: Floats) -> Floats:
        return self.factored.solve(targets)

    def block(self, assets: Ints) -> Floats:
        return self.factored.block(assets)

    def dense(self) -> Matrix:
        limits.check_matrix_assets(len(self), "covariance")
        return Matrix(self.block(np.arange(len(self))), "covariance", self.labels)


def as_model(value: Data) -> RiskModel | None:
    """None if it is neither a model nor one cell of text with an "@"."""
    while isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    if isinstance(value, str) and "@" in value:
        return fetch(value)
    return value if isinstance(value, RiskModel) else None


def read_model(value: Data) -> RiskModel:
    model = as_model(value)
    if model is None:
        raise InputError(
            'model must be a model\'s handle, such as "US Equity@3f9a1c07". Select the cell that '
            "Rebuild filled in the model workbook."
        )
    return model


def with_history(model: RiskModel, wanted: str, instead: str = "") -> RiskModel:
    if not len(model.history):
        raise InputError(
            f"The model {model.name} was made from tables of exposures and risks, so it has no "
            f"history of returns for {wanted}. Use a model built from prices"
            f"{instead and ', or '}{instead}."
        )
    return model


def require_factors(model: RiskModel, wanted: str) -> None:
    if not len(model.factor_groups):
        raise InputError(
            f"The model {model.name} has no factors, so it takes every asset to move alone, and "
            f"cannot give {wanted}. Leave its number of statistical factors blank."
        )


def holding(model: RiskModel, *portfolios: Data, years: float = 1.0) -> ModelRisk:
    """The model's assets, and each currency's cash and each typical asset that the portfolios name."""
    named = []
    for value, argument in zip(portfolios, ("weights", "benchmark"), strict=False):
        vector = None if value is None else read_vector(value, argument)
        if vector is not None and vector.labels is not None:
            named += vector.labels.tolist()
            refuse_dropped(model, vector.labels[vector.values != 0], argument)
            warn_of_old_estimates(model, vector.labels[vector.values != 0], argument)
    labels, risk = with_stand_ins(model, named)
    return ModelRisk(model, labels, risk.over(years))


def read_risk(covariance: Data, *portfolios: Data, periods: float = 1.0) -> Matrix | ModelRisk:
    model = as_model(covariance)
    return (
        read_covariance(covariance) if model is None else holding(model, *portfolios, years=periods)
    )


def read_matrix(covariance: Data) -> Matrix:
    """For a function that needs every entry."""
    risk = read_risk(covariance)
    return risk if isinstance(risk, Matrix) else risk.dense()
