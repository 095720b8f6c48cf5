"""A model's forecasts through its own history, from the one regression pass."""

from collections.abc import Iterator, Sequence

from xlrisk.estimation.forecast import forecast
from xlrisk.estimation.prepare import Prepared
from xlrisk.estimation.values import Progress
from xlrisk.validation.forecasters import Forecast


def forecasts(
    prepared: Prepared, rows: Sequence[int], progress: Progress = lambda _: None
) -> Iterator[Forecast]:
    """Daily ones are renewed once a week, and keep what they have worked out until then."""
    horizon = rows[1] - rows[0] if len(rows) > 1 else 1
    step, renewed = max(prepared.market.month // 4, 1), None
    for number, row in enumerate(rows):
        if renewed is None or row - renewed >= step:
            progress(f"Walking forward: {number / len(rows):.0%}")
            estimate, renewed = forecast(prepared, row), row
            risk, frozen = estimate.risk.over(horizon), ~estimate.coverage.tradable
            made = Forecast(estimate.covered, risk, frozen, estimate.market_weights)
        yield made


def warm_up(prepared: Prepared) -> int:
    """The first row that has history enough before it to be forecast."""
    return prepared.first + max(prepared.market.year, prepared.market.least_rows)
