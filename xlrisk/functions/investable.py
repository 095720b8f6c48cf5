"""The assets that a trade may move: a source's own, its stand-ins, and cash."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from xlrisk.analysis.stand_ins import with_stand_ins
from xlrisk.arrays import Floats, Ints
from xlrisk.covariance import repair
from xlrisk.functions.holdings import placed, sharing_names
from xlrisk.functions.labelled import Data
from xlrisk.functions.risk_model import refuse_dropped
from xlrisk.functions.sources_of_risk import ModelRisk, as_model
from xlrisk.inputs.cells.labels import CASH
from xlrisk.inputs.cells.matching import is_cash
from xlrisk.inputs.cells.matrices import Matrix, read_covariance
from xlrisk.inputs.cells.vectors import Vector
from xlrisk.model.directory import TYPICAL
from xlrisk.model.findings import Problem
from xlrisk.names import positions_in
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.risk import Dense


@dataclass(frozen=True)
class Assets:
    """The source's assets, then its stand-ins, and last any cash."""

    source: Matrix | ModelRisk
    investable: int
    has_cash: bool

    @property
    def count(self) -> int:
        return len(self.source) + self.has_cash

    @property
    def labels(self) -> pd.Index | None:
        labels = self.source.labels
        return labels.append(pd.Index([CASH])) if labels is not None and self.has_cash else labels

    @cached_property
    def frozen(self) -> dict[int, str]:
        """The places of what cannot be traded, each with the reason."""
        source = self.source
        if isinstance(source, Matrix):
            return {}
        stopped = [
            each.asset for each in source.model.findings if each.problem == Problem.HELD_OVER
        ]
        places = positions_in(stopped, source.labels).tolist() if stopped else []
        extras = enumerate(source.labels[self.investable :], self.investable)
        return {at: "it has no recent price" for at in places if at >= 0} | {
            at: "a stand-in is not traded" for at, name in extras if name.endswith(TYPICAL)
        }

    @property
    def can_buy(self) -> Ints:
        return np.delete(
            np.arange(self.investable), [at for at in self.frozen if at < self.investable]
        )

    @property
    def factors(self) -> list[str]:
        source = self.source
        return source.model.factor_groups.index.tolist() if isinstance(source, ModelRisk) else []

    @property
    def risk(self) -> Factored | Dense:
        more = (0, int(self.has_cash))
        if isinstance(self.source, Matrix):
            return Dense(np.pad(self.source.values, more) if self.has_cash else self.source.values)
        risk = self.source.factored
        if not self.has_cash:
            return risk
        exposures, variances = np.pad(risk.exposures, (more, (0, 0))), risk.residual_variances
        return replace(risk, exposures=exposures, residual_variances=np.pad(variances, more))

    def in_order(self, vectors: Mapping[str, Vector]) -> dict[str, Floats]:
        named = dict(vectors)
        for one, other in combinations(named, 2):
            named[one], named[other] = sharing_names(named[one], named[other], self.source)
        return {name: self._values_of(vector) for name, vector in named.items()}

    def _values_of(self, vector: Vector) -> Floats:
        values = placed(vector, self.source)
        if not self.has_cash:
            return values
        return np.append(values, vector.values[_cash_in(vector.labels, self.source)].sum())


def read_assets(covariance: Data, vectors: dict[str, Vector], named: Sequence[str] = ()) -> Assets:
    """`named` may add cash, plain or in a currency, to what the vectors hold."""
    source: Matrix | ModelRisk
    if (model := as_model(covariance)) is None:
        source = exact(read_covariance(covariance))
        investable = len(source)
        for vector in vectors.values():
            if source.labels is None and vector.labels is not None:
                vector.on(None, len(source), "covariance")
                is_named = len(vector.labels) == len(source) and vector.labels.dtype.kind != "i"
                source = replace(source, labels=vector.labels if is_named else None)
    else:
        names = [name for name in named if not name.endswith(TYPICAL)]
        refuse_dropped(model, pd.Index(named), "limits")
        for argument, vector in vectors.items():
            if vector.labels is not None and not vector.labels.equals(model.assets):
                names += vector.labels.tolist() if argument != "alphas" else []
                refuse_dropped(model, vector.labels[vector.values != 0], argument)
        source, investable = ModelRisk(model, *with_stand_ins(model, names)), len(model.assets)
    own = vectors.get("current", vectors.get("weights"))
    held = None if own is None else own.labels
    has_cash = bool(_cash_in(held, source) or _cash_in(pd.Index(named), source))
    return Assets(source, investable, has_cash)


def _cash_in(names: pd.Index | None, source: Matrix | ModelRisk) -> list[int]:
    if names is None or source.labels is None or names.equals(source.labels):
        return []
    assets = source.labels.tolist()
    return [at for at, name in enumerate(names.tolist()) if is_cash(name, assets)]


def exact(matrix: Matrix) -> Matrix:
    if not matrix.rounded:
        return matrix
    return replace(matrix, values=repair.nearest_covariance(matrix.values), rounded=False)
