"""Labels put back on results: pandas for labelled input, numpy otherwise."""

from typing import Any, TypeAlias

import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.inputs.cells.histories import History

# Cells, a number, a list, a numpy array or a pandas object: `xlrisk.inputs` sorts out which.
Data = Any
Column: TypeAlias = Floats | pd.Series
Table: TypeAlias = Floats | pd.DataFrame


def as_column(values: Floats, labels: pd.Index | None, name: str) -> Column:
    return values if labels is None else pd.Series(values, labels, name=name)


def as_matrix(values: Floats, labels: pd.Index | None) -> Table:
    return values if labels is None else pd.DataFrame(values, labels, labels)


def as_history(history: History) -> Column | Table:
    if history.one_dimensional and history.index is None and history.labels is None:
        return history.values[:, 0]
    if history.one_dimensional:
        name = None if history.labels is None else history.labels[0]
        return pd.Series(history.values[:, 0], history.index, name=name)
    if history.index is None and history.labels is None:
        return history.values
    return pd.DataFrame(history.values, history.index, history.labels)
