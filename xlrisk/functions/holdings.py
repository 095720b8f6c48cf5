"""Weights and a second portfolio, put in the order of a covariance matrix or a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, some_of, warn
from xlrisk.functions.labelled import Data
from xlrisk.functions.sources_of_risk import ModelRisk
from xlrisk.inputs.cells.matching import Matcher, is_cash
from xlrisk.inputs.cells.matrices import Matrix
from xlrisk.inputs.cells.vectors import Vector, read_vector
from xlrisk.inputs.checks.units import check_weight_scale
from xlrisk.model.directory import Directory
from xlrisk.names import label_text, positions_in


@dataclass(frozen=True)
class Holdings:
    weights: Floats
    other: Floats | None  # the benchmark or the market
    labels: pd.Index | None

    @property
    def active(self) -> Floats:
        return self.weights if self.other is None else self.weights - self.other


def read_holdings(
    weights: Data, other: Data, source: Matrix | ModelRisk, other_name: str = "benchmark"
) -> Holdings:
    labels, count = source.labels, len(source)
    held = read_vector(weights, "weights")
    second = None if other is None else read_vector(other, other_name)
    check_weight_scale(held, second)
    if second is not None:
        held, second = sharing_names(held, second, source)
    values = placed(held, source)
    if second is None:
        return Holdings(values, None, held.labels if labels is None else labels)
    if labels is None and held.labels is not None:
        # The weights' names then stand for the matrix's.
        return Holdings(values, second.on(held.labels, count, "weights"), held.labels)
    return Holdings(values, placed(second, source), second.labels if labels is None else labels)


def placed(vector: Vector, source: Matrix | ModelRisk) -> Floats:
    """The values in the order of the source's assets."""
    labels, model = source.labels, source.model if isinstance(source, ModelRisk) else None
    if labels is not None and vector.labels is not None:
        if vector.labels.equals(labels) and not any(vector.heading[:1]):
            return vector.values.copy()
        vector = _respelt(vector, labels, Directory() if model is None else model.directory)
    values = vector.on(labels, len(source), "covariance" if model is None else "the model")
    if model is not None and vector.labels is None and np.ptp(values) > 0:
        warn(
            f"{vector.argument} has no names, so it was matched by position to the model's "
            f"assets, which start {some_of(model.assets, 3)}. Select the names too, as in "
            "PORTFOLIO_RISK(A2:B31, Model)."
        )
    return values


def matcher_for(assets: Sequence[object], directory: Directory) -> Matcher:
    names = [label_text(asset) for asset in assets]
    currencies: Mapping[int, str] = {
        at: directory.currencies[name]
        for at, name in enumerate(names)
        if name in directory.currencies
    }
    return Matcher(names, [directory.aliases.get(name, []) for name in names], currencies)


def _respelt(vector: Vector, labels: pd.Index, directory: Directory) -> Vector:
    """Without cash, which has no risk, and with each name as the assets spell it."""
    assert vector.labels is not None
    assets, names = labels.tolist(), vector.labels.tolist()
    kept = [at for at, name in enumerate(names) if not is_cash(name, assets)]
    if len(kept) < len(names):
        names = [names[at] for at in kept]
        vector = replace(vector, values=vector.values[kept], labels=pd.Index(names, dtype=object))
    places = positions_in(names, assets)
    unknown = np.flatnonzero((places < 0) & (vector.values != 0))
    if not len(unknown):
        return vector
    found = matcher_for(assets, directory).places([[label_text(names[at])] for at in unknown])
    matches = {at: place for at, place in zip(unknown, found, strict=True) if place >= 0}
    if not matches:
        return vector
    listed = some_of((f"{names[at]} as {assets[place]}" for at, place in matches.items()), 8)
    warn(f"{vector.argument}: other spellings were matched: {listed}.")
    places[list(matches)] = list(matches.values())
    respelt = [name if at < 0 else assets[at] for name, at in zip(names, places, strict=True)]
    summed = (
        pd.Series(vector.values, pd.Index(respelt, dtype=object)).groupby(level=0, sort=False).sum()
    )
    return replace(vector, values=summed.to_numpy(), labels=summed.index)


def sharing_names(
    first: Vector, second: Vector, source: Matrix | ModelRisk
) -> tuple[Vector, Vector]:
    """An unnamed column as long as a named one lies beside it, as in A2:B31 and C2:C31."""
    named, unnamed = (first, second) if second.labels is None else (second, first)
    labels, order_is_seen = source.labels, isinstance(source, Matrix)
    if (
        labels is None
        or named.labels is None
        or unnamed.labels is not None
        or len(named.values) != len(unnamed.values)
    ):
        return first, second
    in_another_order = (positions_in(named.labels, labels) != np.arange(len(named.values))).any()
    if order_is_seen and len(named.values) == len(labels) and in_another_order:
        raise InputError(
            f"{unnamed.argument} has no names, and {named.argument} is in another order than the "
            f"assets, so its order is in doubt. Include the names in {unnamed.argument}."
        )
    unnamed = replace(unnamed, labels=named.labels, heading=())
    return (named, unnamed) if named is first else (unnamed, named)
