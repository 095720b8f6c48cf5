"""Where a portfolio's past return came from, with the weights that it had or with today's."""

import numpy as np
import pandas as pd

from xlrisk.analysis.attribution import (
    attribution,
    holding_returns,
    local_returns,
    with_dropped_assets,
)
from xlrisk.arrays import Floats, Mask
from xlrisk.errors import InputError, collect_warnings, some_of, warn
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import placed, read_holdings
from xlrisk.functions.labelled import Data
from xlrisk.functions.models import summed
from xlrisk.functions.positions import universe_of
from xlrisk.functions.risk_model import RiskModel
from xlrisk.functions.sources_of_risk import ModelRisk, holding, read_model, with_history
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.dates import read_date
from xlrisk.inputs.cells.labels import is_default_index
from xlrisk.inputs.cells.vectors import Vector, read_vector
from xlrisk.inputs.checks.holdings import is_dated, is_long, read_dated_weights
from xlrisk.inputs.positions.mandate import weights_by_date
from xlrisk.inputs.positions.portfolio import StandIns
from xlrisk.inputs.positions.sources import statement_in
from xlrisk.inputs.positions.statement import Terms
from xlrisk.model.directory import TYPICAL
from xlrisk.portfolio.drift import weights_by_row

_ARGUMENTS = ("weights", "benchmark")


@sheet_function(
    Group.FACTOR_MODELS,
    example='Shares, Model, None, "group", None, None, True',
    reading="What each group of factors would have added over the last year, at these weights.",
)
def return_attribution(
    weights: Data,
    model: Data,
    benchmark: Data = None,
    by: Data = "group",
    start: Data = None,
    finish: Data = None,
    rebalanced: Data = False,
) -> pd.DataFrame:
    """What each factor added to a portfolio's return, within the model's last year.

    Give the holdings as they were on past dates. One undated set is applied to every date, so the
    result is hypothetical, and hindsight shows as skill. The parts sum to the compounded return,
    less the benchmark's. Returns are over cash if the model was given interest rates.

    Args:
        weights: Dated rows with a column an asset; or rows of date, name and weight or value, under
            their headings; or one set of weights. A date's are those at its close.
        model: As in MODEL_TABLE.
        benchmark: The benchmark's weights, in any of those forms.
        by: "group" or "factor".
        start: The date of the first return; the earliest with holdings and returns if left out.
        finish: The date of the last return; the model's last if left out.
        rebalanced: Dated holdings drift with prices until the next date; TRUE resets them every
            day. Undated weights always are reset, and TRUE says that you mean it.
    """
    built = with_history(read_model(model), "attribution")
    is_reset = scalars.read_switch(rebalanced, "rebalanced")
    given = weights, benchmark
    tables = [_dated(value, name, built) for value, name in zip(given, _ARGUMENTS, strict=True)]
    dates = built.factor_returns.index[-len(built.recent.returns) :]
    if any(table is not None for table in tables):
        source, local, sides = _as_held(built, given, tables, dates, is_reset)
    else:
        source = holding(built, weights, benchmark)
        held, local = (
            read_holdings(weights, benchmark, source),
            local_returns(built, source.labels, len(dates)),
        )
        other = np.zeros(len(source)) if held.other is None else held.other
        sides = [np.broadcast_to(side, local.shape) for side in (held.weights, other)]
    first = max(int(np.isnan(side[:, 0]).sum()) for side in sides)
    if first == len(dates):
        raise InputError(
            f"The holdings start after the model's last return, of {dates[-1]:%Y-%m-%d}. Give "
            "earlier ones too; or leave the date out, for a hypothetical result."
        )
    rows = first + _rows_between(dates[first:], start, finish, first > 0)
    if max(np.abs(side[rows[0]]).sum() for side in sides) > 10:
        raise InputError(
            "Returns compound, so weights must be decimals here, not percent or money. Divide "
            "them by their total."
        )
    _warn_of_missing_returns(source, local[rows], (sides[0] != sides[1])[rows])
    undated = [
        n for n, v, t in zip(_ARGUMENTS, given, tables, strict=True) if v is not None and t is None
    ]
    if undated and not is_reset:
        warn(
            f"The attribution is hypothetical: it keeps {' and '.join(undated)} constant, so "
            "hindsight shows as skill. Give dated holdings, or set rebalanced to TRUE."
        )
    return summed(attribution(built, source.factored, local, sides, rows), built, by, "Return")


def _dated(value: Data, argument: str, model: RiskModel) -> pd.DataFrame | None:
    """Date x name; None for one set of weights."""
    if is_long(value, argument):
        with collect_warnings():  # that only the last date counts, which is not so here
            statement = statement_in(value, argument, Terms())
        if not statement.by_date:
            raise InputError(
                f"{argument} has dates, but not whole portfolios on two or more of them. Add an "
                "earlier date's holdings, or leave the dates out."
            )
        return weights_by_date(statement, universe_of(model), StandIns())
    if value is None or not is_dated(value, argument):
        return None
    history = read_dated_weights(value, argument)
    return pd.DataFrame(history.values, history.dates, history.labels)


def _as_held(
    model: RiskModel,
    given: tuple[Data, Data],
    tables: list[pd.DataFrame | None],
    dates: pd.Index,
    is_reset: bool,
) -> tuple[ModelRisk, Floats, list[Floats]]:
    """The holdings, their local returns, and each side's weights: both row x holding."""
    if not isinstance(dates, pd.DatetimeIndex):
        raise InputError(
            "The holdings have dates, but the model was built without. Add them to it."
        )
    past, frames = pd.DatetimeIndex(model.history.dates), []
    for value, table, argument in zip(given, tables, _ARGUMENTS, strict=True):
        if table is None:
            vector = read_vector([0.0] * len(model.assets) if value is None else value, argument)
            frame = pd.DataFrame([vector.values], columns=vector.labels)
        else:  # from the last holdings before the model's year
            frame = table.iloc[max(table.index.searchsorted(dates[0]) - 1, 0) :]
        dropped = {name: found for name in frame if (found := model.why_dropped(name))}
        frames.append(frame.rename(columns={n: f.asset + TYPICAL for n, f in dropped.items()}))
    source = ModelRisk(model, *with_dropped_assets(model, [n for frame in frames for n in frame]))
    sides = []
    for frame, table, argument in zip(frames, tables, _ARGUMENTS, strict=True):
        weights = _placed(frame, argument, source)
        if table is None:
            sides.append(np.broadcast_to(weights, (len(dates), len(source))))
            continue
        starts = past.searchsorted(frame.index, side="right")
        rows = max(len(past) - starts[0], len(dates))
        returns = holding_returns(model, source.factored, local_returns(model, source.labels, rows))
        path = weights_by_row(weights, starts - (len(past) - rows), returns * (not is_reset))
        sides.append(path[-len(dates) :])
    return source, local_returns(model, source.labels, len(dates)), sides


def _placed(frame: pd.DataFrame, argument: str, source: ModelRisk) -> Floats:
    names = None if is_default_index(frame.columns) else frame.columns
    with collect_warnings() as doubts:
        rows = [placed(Vector(argument, row, names), source) for row in frame.to_numpy()]
    for doubt in doubts[:1]:  # each date would say much the same
        warn(doubt)
    return np.array(rows)


def _warn_of_missing_returns(source: ModelRisk, local: Floats, is_held: Mask) -> None:
    missing = (np.isnan(local) & is_held).sum(axis=0) > 0.2 * is_held.sum(axis=0)
    missing &= ~source.labels.isin(source.model.currencies)
    unknown = missing & np.isnan(local).all(axis=0)
    if (lacking := missing & ~unknown).any():
        warn(
            f"{some_of(source.labels[lacking])} had no price on many of these dates, which count "
            "as no return."
        )
    if unknown.any():
        warn(
            f"{some_of(source.labels[unknown])} has no returns, and counts as cash in the attribution."
        )


def _rows_between(dates: pd.Index, start: Data, finish: Data, is_cut: bool) -> np.ndarray:
    if start is None and finish is None:
        return np.arange(len(dates))
    if not isinstance(dates, pd.DatetimeIndex):
        raise InputError("The model was built without dates. Leave start and finish out.")
    first = dates[0] if start is None else read_date(start, "start")
    last = dates[-1] if finish is None else read_date(finish, "finish")
    rows = np.flatnonzero((dates >= first) & (dates <= last))
    slack = (dates[1:] - dates[:-1]).max() if len(dates) > 1 else pd.Timedelta(days=1)
    kept = "The holdings have returns" if is_cut else "The model keeps returns"
    if not len(rows) or first <= dates[0] - slack or last >= dates[-1] + slack:
        raise InputError(
            f"{kept} from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, but the period "
            f"is {first:%Y-%m-%d} to {last:%Y-%m-%d}. Choose dates within those."
        )
    return rows
