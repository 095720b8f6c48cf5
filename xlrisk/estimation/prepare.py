"""The work on the whole history that is done once, whatever row a forecast is for."""

from dataclasses import dataclass, replace

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, counted, warn
from xlrisk.estimation.fundamental_exposures import TooFewAssetsError, design_of, refuse_collinear
from xlrisk.estimation.fundamental_factors import Regression, regress_history
from xlrisk.estimation.market_timing import synchronised_returns
from xlrisk.estimation.values import Progress
from xlrisk.factors import statistical
from xlrisk.model.market import Market
from xlrisk.model.settings import Settings
from xlrisk.threads import single_threaded


@dataclass(frozen=True)
class Prepared:
    """No row of it depends on a later return, so a forecast may be made before any row."""

    market: Market
    settings: Settings  # with the kind decided
    returns: Floats  # the market's, synchronised
    first: int  # the first row that a forecast may rest on
    regression: Regression | None  # None for a statistical model
    extract: statistical.Extract = statistical.extract  # or one that remembers its results


def prepare(market: Market, settings: Settings, progress: Progress) -> Prepared:
    """Left open, the kind is hybrid if the data say more than prices, and have assets enough."""
    if settings.kind is None:
        described = market.caps or market.industries or market.countries or market.descriptors
        try:
            if described or settings.styles:
                return _prepare(market, replace(settings, kind="hybrid"), progress)
        except TooFewAssetsError as error:
            warn(f"The model is statistical. {error}")
        settings = replace(settings, kind="statistical")
    elif settings.kind == "statistical" and settings.styles:
        raise InputError('A statistical model has no styles. Leave styles out, or choose "hybrid".')
    return _prepare(market, settings, progress)


def _prepare(market: Market, settings: Settings, progress: Progress) -> Prepared:
    returns = synchronised_returns(market) if settings.synchronise else market.returns
    if settings.kind == "statistical":
        _refuse_short(market, 0)
        return Prepared(market, settings, returns, 0, None)
    design = design_of(market, returns, settings)
    first = 0 if market.caps is None else market.caps.first_row(market.returns)
    _refuse_short(market, first)
    with single_threaded():
        refuse_collinear(design, len(market.dates))
    return Prepared(market, settings, returns, first, regress_history(design, first, progress))


def _refuse_short(market: Market, first: int) -> None:
    rows = len(market.dates) - first
    if rows < market.least_rows:
        raise InputError(
            f"The history has {counted(rows, 'return')}, and a model needs {market.least_rows}. "
            "Give more dates."
        )
