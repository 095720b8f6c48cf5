"""A model's forecasts through its own history, from the one regression pass."""

from collections.abc import Iterator, Sequence

from xlrisk.estimation.forecast import forecast
from xlrisk.estimation.prepare import Prepared
from xlrisk.estimation.values import Estimate, Progress
from xlrisk.validation.forecasters import Forecast


def estimates(prepared: Prepared, rows: Sequence[int], progress: Progress) -> Iterator[Estimate]:
    """Daily forecasts are renewed once a week."""
    step, made = max(prepared.market.month // 4, 1), None
    for number, row in enumerate(rows):
        if made is None or row - made >= step:
            progress(f"Walking forward: {number / len(rows):.0%}")
            estimate, made = forecast(prepared, row), row
        yield estimate


def forecasts(prepared: Prepared, rows: Sequence[int]) -> Iterator[Forecast]:
    horizon = rows[1] - rows[0] if len(rows) > 1 else 1
    last = None
    for estimate in estimates(prepared, rows, lambda _: None):
        if estimate is not last:  # a forecast keeps what it has worked out, until it is renewed
            last, risk, frozen = estimate, estimate.risk.over(horizon), ~estimate.coverage.tradable
            made = Forecast(estimate.covered, risk, frozen, estimate.market_weights)
        yield made


def warm_up(prepared: Prepared) -> int:
    """The first row that has history enough before it to be forecast."""
    return prepared.first + max(prepared.market.year, prepared.market.least_rows)
