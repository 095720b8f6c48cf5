"""Which assets a forecast covers, and which of their returns say something about one row."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.model.market import HELD_OVER_MONTHS, STALE_ROWS, Market

LEAST_RETURNS, _LEAST_SELDOM_RETURNS = 3, 6
_SELDOM_ROWS = 3  # between prices, from which a return says little about one row


@dataclass(frozen=True)
class Coverage:
    """Each is by the market's assets."""

    recent: Mask  # it has a price that is not too old
    enough: Mask  # it has returns enough
    covered: Mask
    seldom: Mask  # it is priced less often than the rows are dated, such as monthly among days
    held_over: Mask  # it is suspended or stale, so its estimate rests on earlier rows
    ages: Ints  # rows since its last sound return
    sound: Mask  # row x asset: false for a stale price, and for all of a seldom priced asset's

    @property
    def tradable(self) -> Mask:
        return self.covered & ~self.seldom & ~self.held_over


def coverage_of(market: Market, rows: slice) -> Coverage:
    """An asset is covered if it has 3 returns other than 0 and a price in the last three months.

    So must its home listing. After half a month without a price it is held over. One that is priced
    every third row or less needs 6 returns, and may miss one price. The rules are our own.
    """
    moved = market.moves(rows)
    counts = moved.sum(axis=0)
    if market.zeros_are_returns:
        moved = ~np.isnan(market.returns[rows])
    sound = ~_in_stale_runs(moved) | np.isnan(market.returns[rows])
    priced = moved | (sound & ~np.isnan(market.returns[rows]))
    ages = np.where(priced.any(axis=0), priced[::-1].argmax(axis=0), len(market.dates))
    steps = _usual_steps(moved) * market.is_home
    seldom = steps >= _SELDOM_ROWS
    sound[:, seldom] = False

    grace = np.where(seldom, 2 * steps, 0)
    recent = ages <= np.maximum(HELD_OVER_MONTHS * market.month, grace)
    enough = counts >= np.where(seldom, _LEAST_SELDOM_RETURNS, LEAST_RETURNS)
    covered = recent & enough
    covered &= covered[market.homes]
    held_over = covered & (ages >= np.maximum(max(market.month // 2, 2), grace))
    return Coverage(recent, enough, covered, seldom & covered, held_over, ages, sound)


def returns_between_prices(market: Market, rows: slice, asset: int) -> tuple[Ints, Floats]:
    """The rows where a seldom priced asset moved, and its return from each to the next."""
    returns = market.returns[:, asset].copy()
    if asset in market.late_returns:
        late_rows, late_returns = market.late_returns[asset]
        returns[late_rows] = late_returns
    ends = np.flatnonzero(market.moves(rows, asset))
    return ends, returns[rows][ends[1:]]


def _in_stale_runs(moved: Mask) -> Mask:
    """Every row of a run of 10 without a move. Its first rows looked like calm days at the time."""
    stale, starts = np.zeros_like(moved), max(len(moved) - STALE_ROWS + 1, 0)
    begins = ~moved[:starts]
    for later in range(1, STALE_ROWS):
        begins &= ~moved[later : later + starts]
    for later in range(STALE_ROWS):
        stale[later : later + starts] |= begins
    return stale


def _usual_steps(moved: Mask) -> Floats:
    """The median number of rows between an asset's last 24 moves; 1 if it lately moved in most.

    If its last three steps were all a week or more, it has only now become seldom priced.
    """
    steps = np.ones(moved.shape[1])
    lately = moved[-24:].sum(axis=0)
    for asset in np.flatnonzero((lately <= 16) & (moved.sum(axis=0) >= LEAST_RETURNS)):
        last = np.diff(np.flatnonzero(moved[:, asset])[-24:])
        steps[asset] = max(np.median(last), last[-3:].min() * (last[-3:].min() >= 5))
    return steps
