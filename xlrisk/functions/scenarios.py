"""What a past period would do to today's portfolio."""

import pandas as pd

from xlrisk.analysis.scenario import Scenario
from xlrisk.errors import InputError, warn
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import read_holdings
from xlrisk.functions.labelled import Data
from xlrisk.functions.models import summed
from xlrisk.functions.risk_model import RiskModel
from xlrisk.functions.sources_of_risk import holding, read_model, require_factors, with_history
from xlrisk.inputs.cells.dates import read_date
from xlrisk.results import day_text

_LONG_WEEKEND = pd.Timedelta(days=4)
_FEW_LISTED = 0.25  # of the model's assets


@sheet_function(
    Group.FACTOR_MODELS,
    example='Shares, Model, "2024-07-16", "2024-08-05"',
    reading="What those three weeks' factor returns would do to today's holdings.",
)
def historical_scenario(
    weights: Data,
    model: Data,
    start: Data,
    finish: Data,
    benchmark: Data = None,
    by: Data = "group",
) -> pd.DataFrame:
    """The portfolio's return if the factors did again what they did between two dates. The last row
    is the total.

    Today's exposures are used, so shares that were not yet listed are covered. The holdings are
    bought and held. No asset's own news is replayed, so a portfolio of few may fare much worse.

    Args:
        weights, model: As in RISK_DECOMPOSITION.
        start: The date from whose close it runs: any in the data that the model was built from.
        finish: The date at whose close it ends.
        benchmark: As in RISK_DECOMPOSITION.
        by: As in RETURN_ATTRIBUTION.
    """
    source = holding(with_history(read_model(model), "a historical scenario"), weights, benchmark)
    require_factors(source.model, "a scenario")
    active = read_holdings(weights, benchmark, source).active
    rows = _rows(source.model, read_date(start, "start"), read_date(finish, "finish"))
    listed = source.model.history.first_rows <= rows.start
    if listed.mean() < _FEW_LISTED:
        warn(
            f"Only {listed.sum():,} of the model's {len(listed):,} assets had prices at the start, "
            "so the factors' returns are rough."
        )
    parts = Scenario.of(source.model, rows).by_factor(source.factored.exposures, active)
    return summed(
        pd.Series(parts + 0.0, source.model.factor_groups.index), source.model, by, "Return"
    )


def _rows(model: RiskModel, start: pd.Timestamp, finish: pd.Timestamp) -> slice:
    if model.history.dates.dtype.kind != "M":
        raise InputError(f"The model {model.name} was built without dates. Rebuild it with them.")
    if finish <= start:
        raise InputError(
            f"finish is {day_text(finish)}, which is not after start, {day_text(start)}. The "
            "scenario runs from the close of start, so for one day give the day before it."
        )
    dates = pd.DatetimeIndex(model.history.dates).normalize()
    # The first price's date is not kept: it is one row before the first return's.
    is_daily = model.periods_per_year >= 200
    step = pd.offsets.BDay() if is_daily else (dates[1:] - dates[:-1]).max()
    closes = dates.insert(0, dates[0] - step)
    if start < closes[0] - _LONG_WEEKEND * int(is_daily) or finish >= dates[-1] + step:
        raise InputError(
            f"The model has returns from {day_text(dates[0])} to {day_text(dates[-1])}, but the "
            f"scenario is {day_text(start)} to {day_text(finish)}. Choose dates within those, or "
            "rebuild the model from prices that cover it."
        )
    first, last = (int(row) for row in dates.searchsorted([start, finish], side="right"))
    if first == last:
        raise InputError(
            f"The data have no return after {day_text(start)} and up to {day_text(finish)}. "
            "Choose a longer period."
        )

    def is_far(day: pd.Timestamp, close: pd.Timestamp) -> bool:
        """Daily data lack only holidays. Weekly data lack days on which markets moved."""
        return bool(day - close > _LONG_WEEKEND if is_daily else close + pd.offsets.BDay() <= day)

    if (first and is_far(start, closes[first])) or is_far(finish, closes[last]):
        warn(
            "The data have no prices on those dates, so the scenario runs from "
            f"{day_text(closes[first])} to {day_text(closes[last])}."
        )
    return slice(first, last)
