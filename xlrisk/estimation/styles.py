"""The style factors. One that is made from market data is a function here, and a line in STYLES."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, some_of
from xlrisk.factors import exposures
from xlrisk.model.market import Market
from xlrisk.model.settings import Settings
from xlrisk.names import label_key

_ASSETS_A_STYLE = 10


@dataclass(frozen=True)
class Past:
    """What is known before a row's return. Each style makes one value an asset from it, or NaN."""

    market: Market
    returns: Floats  # row x asset: all earlier rows, synchronised
    least_returns: int  # for a style to have a value
    betas: Floats  # to the universe's index, over a year
    residual_volatilities: Floats  # from the same regression

    @property
    def row(self) -> int:
        return len(self.returns)


@dataclass(frozen=True)
class Style:
    descriptor: Callable[[Past], Floats]
    # What it needs and does not have, in words; "" if nothing.
    lacks: Callable[[Market, Settings], str] = lambda market, settings: ""
    uses_betas: bool = False
    first_row: int = 0  # before it, every exposure is 0


def _size(past: Past) -> Floats:
    """log(cap)."""
    return np.log(past.market.sizes(past.row))


def _momentum(past: Past) -> Floats:
    """sum_t log(1 + r_t) over the last year, without its last month."""
    year, month = past.market.year, past.market.month
    return exposures.momentum(past.returns[-year:], month, min(past.least_returns, year // 2))


def _liquidity(past: Past) -> Floats:
    """log(the mean value traded in three months / cap)."""
    market, row = past.market, past.row
    assert market.traded is not None
    return exposures.liquidity(
        market.traded[max(row - 3 * market.month, 0) : row], market.sizes(row)
    )


def _lacks_intercept(_: Market, settings: Settings) -> str:
    return 'the market exposure "intercept"' if settings.market == "beta" else ""


def _lacks_caps(market: Market, _: Settings) -> str:
    return "market_caps" if market.caps is None else ""


def _lacks_volumes(market: Market, _: Settings) -> str:
    return "volumes and market_caps" if market.traded is None or market.caps is None else ""


# Handbook, 5.3. Where the universe has room for only some, the first are taken.
STYLES = {
    "beta": Style(lambda past: past.betas, _lacks_intercept, uses_betas=True),
    "size": Style(_size, _lacks_caps),
    "volatility": Style(lambda past: past.residual_volatilities, uses_betas=True),
    "momentum": Style(_momentum),
    "liquidity": Style(_liquidity, _lacks_volumes),
}


def chosen_styles(market: Market, settings: Settings) -> dict[str, Style]:
    """Those named in the settings; or the user's descriptors, and one of ours for each 10 assets.

    Each of ours starts at the row by which that many have been listed, so a later listing changes no
    earlier forecast.
    """
    available = STYLES | {name: _described(name) for name in market.descriptors}
    spelt = {label_key(name): name for name in available}
    for name in (*(settings.styles or ()), *(bound[0] for bound in settings.bounds)):
        if label_key(name) not in spelt:
            raise InputError(
                f'There is no style "{name}". There are {some_of(spelt.values(), 30)}.'
            )
    if settings.styles is None:
        starts = _listings(market)[_ASSETS_A_STYLE - 1 :: _ASSETS_A_STYLE].tolist()
        replaced = {label_key(name) for name in market.descriptors}
        ours = [n for n in STYLES if n not in replaced and not STYLES[n].lacks(market, settings)]
        started = {
            n: replace(STYLES[n], first_row=row) for n, row in zip(ours, starts, strict=False)
        }
        names, available = [*started, *market.descriptors], available | started
    else:
        names = [spelt[label_key(name)] for name in settings.styles]
    for name in names:
        if lacking := available[name].lacks(market, settings):
            raise InputError(f'The style "{name}" needs {lacking}. Give that, or leave it out.')
    return {name: available[name] for name in names}


def _listings(market: Market) -> Ints:
    """In rising order, the first row before which each member of the universe had a price."""
    present = ~np.isnan(market.returns)
    first_rows = np.where(present[0], 0, present.argmax(axis=0) + 1)
    return np.sort(first_rows[market.estimation & present.any(axis=0)])


def _described(name: str) -> Style:
    return Style(lambda past: past.market.descriptors[name].before(past.row))
