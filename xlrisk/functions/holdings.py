"""Weights and a second portfolio, put in the order of a covariance matrix."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.functions.labelled import Data
from xlrisk.inputs.labels import positions_in
from xlrisk.inputs.units import check_weight_scale
from xlrisk.inputs.vectors import Vector, read_vector


@dataclass(frozen=True)
class Holdings:
    weights: Floats
    other: Floats | None  # the benchmark or the market
    labels: pd.Index | None

    @property
    def active(self) -> Floats:
        return self.weights if self.other is None else self.weights - self.other


def read_holdings(
    weights: Data,
    other: Data,
    labels: pd.Index | None,
    count: int,
    other_name: str = "benchmark",
    among: str = "covariance",
) -> Holdings:
    held = read_vector(weights, "weights")
    second = None if other is None else read_vector(other, other_name)
    check_weight_scale(held, second)
    values = held.on(labels, count, among)
    if second is None:
        return Holdings(values, None, held.labels if labels is None else labels)
    if labels is None and held.labels is not None:
        # The weights' names then stand for the matrix's.
        return Holdings(values, second.on(held.labels, count, "weights"), held.labels)
    _refuse_unknown_order(held, second, labels)
    return Holdings(
        values, second.on(labels, count, among), second.labels if labels is None else labels
    )


def _refuse_unknown_order(first: Vector, second: Vector, labels: pd.Index | None) -> None:
    """An unnamed vector beside a named one could follow that one's order or the matrix's."""
    named, unnamed = (first, second) if second.labels is None else (second, first)
    if labels is None or named.labels is None or unnamed.labels is not None:
        return
    if len(named.labels) == len(labels) and (np.diff(positions_in(named.labels, labels)) < 0).any():
        raise InputError(
            f"{unnamed.argument} has no names, and {named.argument} is in another order than the "
            f"assets, so its order is in doubt. Include the names in {unnamed.argument}."
        )
