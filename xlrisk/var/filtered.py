"""Tomorrow's loss, from a portfolio's history: a scale renewed every row, and a tail in its units.

Half-lives and shares were chosen on shares, indices, funds and currencies to 2012, and on
simulations. docs/value-at-risk.md has the scores.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.factors.averages import divided, running_mean
from xlrisk.var import parametric
from xlrisk.var.empirical import Tail

_LONG_SHARE, _OWN_SHARE, _HOLDINGS_SHARE, _AFTER_FALLS = 0.15, 0.40, 0.45, 0.45
_PRIOR_WEIGHT = 10.0  # of the belief that a portfolio's risk moves as those shares say
_SEED_ROWS, _TAIL_ROWS, _RECENT_ROWS, _PRIOR_ROWS = 12, 2000, 500, 200
_TAIL_SHARE, _TAIL_SHAPE = 0.05, 0.1
_T5_MEAN_MOVE = 4 * math.sqrt(5) / (3 * math.pi)


class HalfLives(NamedTuple):
    """In rows."""

    long: float = 250.0
    own: float = 13.0
    quick: float = 5.0
    shock: float = 30.0  # of today's excess over the usual scale, in the rows to come

    @classmethod
    def of(cls, rows_a_year: float) -> "HalfLives":
        """A week or a month is one noisy observation, so it counts as fewer days than it holds."""
        share = min(rows_a_year / parametric.TRADING_DAYS, 1.0)
        daily, shorter = cls(), share ** (1 / 3)
        return cls(
            daily.long * shorter,
            daily.own * shorter,
            daily.quick * shorter,
            daily.shock * share**0.5,
        )


@dataclass(frozen=True)
class Filtered:
    """Entry t uses no row after t. A scale is a forecast of the next absolute return."""

    scales: Floats
    usual_scales: Floats
    losses: Floats  # over the scale before them; NaN where there was none
    half_lives: HalfLives

    def tail(self, rows: int, confidence: float, horizon: float) -> Tail:
        """The loss over the `horizon` rows that follow the first `rows`."""
        if not rows or not self.scales[rows - 1]:
            return Tail(0.0, 0.0)
        losses = self.losses[max(rows - _TAIL_ROWS, 0) : rows]
        losses = losses[~np.isnan(losses)]
        scale = float(self.scales[rows - 1]) * math.sqrt(horizon)
        if horizon > 1:
            excess = self.scales[rows - 1] / self.usual_scales[rows - 1]
            scale *= math.sqrt(
                _fading(excess, horizon, self.half_lives.shock) * _variance_ratio(losses, horizon)
            )
        # The mean of a long view and a recent one, since the tail itself drifts over the years.
        long, recent = (pareto_tail(part, confidence) for part in (losses, losses[-_RECENT_ROWS:]))
        return Tail(
            scale * (long.var + recent.var) / 2, scale * (long.shortfall + recent.shortfall) / 2
        )


def filter_returns(returns: Floats, moves: Floats, market: Floats, lives: HalfLives) -> Filtered:
    """s = A exp(b x), with x = log(0.15 + 0.40 a / A + 0.45 g / G) - 0.45 c d.

    a and A are the recent and the long running mean of the absolute return. g and G are those of
    `moves`, the holdings' absolute returns, which show a change of regime sooner than their sum can.
    d is the mean return of the last few rows over a, and c the correlation with the market:
    risk rises as the market falls, whether the portfolio is long or short.
    b is from `_responsiveness`.
    """
    sizes = np.abs(returns)
    long = [sizes, moves, returns * market, returns**2, market**2]
    usual, usual_moves, shared, own_square, market_square = running_mean(
        np.column_stack(long), lives.long
    ).T
    drift, recent_moves = running_mean(np.column_stack([returns, moves]), lives.quick).T
    recent_size = running_mean(sizes, lives.own)
    level = (
        _LONG_SHARE
        + _OWN_SHARE * divided(recent_size, usual, 1.0)
        + _HOLDINGS_SHARE * divided(recent_moves, usual_moves, 1.0)
    )
    correlation = divided(shared, np.sqrt(own_square * market_square))
    signal = np.log(level) - _AFTER_FALLS * correlation * divided(drift, recent_size)
    surprises = _over_earlier(sizes, usual * np.exp(signal))
    scales = usual * np.exp(_responsiveness(signal, surprises) * signal)
    return Filtered(scales, usual, _over_earlier(-returns, scales), lives)


def _over_earlier(values: Floats, scales: Floats) -> Floats:
    ratios = np.full(len(values), np.nan)
    ratios[_SEED_ROWS:] = divided(values[_SEED_ROWS:], scales[_SEED_ROWS - 1 : -1], np.nan)
    return ratios


def _responsiveness(signal: Floats, surprises: Floats) -> Floats:
    """b = 1 + sum x_(t-1) (e_t - 1) / (10 + sum x_(t-1)^2), with e the absolute return over A exp(x).

    That is one scoring step of a gamma regression from b = 1, with a ridge. It takes b toward 0 for
    a portfolio whose risk is steady, such as a tight hedge of volatile holdings.
    """
    known = ~np.isnan(surprises)
    earlier = np.roll(signal, 1) * known
    errors = np.where(known, np.minimum(surprises, 6.0) - 1, 0.0)
    step = np.cumsum(earlier * errors) / (_PRIOR_WEIGHT + np.cumsum(earlier**2))
    return np.clip(1 + step, 0.0, 1.5)


def pareto_tail(losses: Floats, confidence: float) -> Tail:
    """A generalised Pareto tail over the worst 5% of the losses (McNeil and Frey, 2000).

    VaR = u + e (1 - k) ((p / 5%)^-k - 1) / k, for the threshold u, the mean excess e over it, and the
    shape k = 0.1. Student's t5 counts as 200 more rows in u and e, which steadies a short history.
    """
    count, chance = len(losses), 1 - confidence
    share = max(chance, _TAIL_SHARE)
    worst = np.sort(losses)[::-1]
    # A filter's first rows say little about its mean move, which should be 1.
    mean_move = (np.abs(losses).sum() + _SEED_ROWS) / (count + _SEED_ROWS)
    threshold, excess = (mean_move * figure for figure in _t5_tail(share))
    if beyond := int(count * share):
        weight = count / (count + _PRIOR_ROWS)
        threshold += weight * (worst[beyond] - threshold)
        excess += weight * (worst[:beyond].mean() - worst[beyond] - excess)
    growth = (chance / share) ** -_TAIL_SHAPE
    var = threshold + excess * (1 - _TAIL_SHAPE) * (growth - 1) / _TAIL_SHAPE
    var = max(_within_the_evidence(var, worst, chance), 0.0)
    return Tail(float(var), float(var + excess * growth))


@lru_cache(maxsize=16)
def _t5_tail(share: float) -> tuple[float, float]:
    """The threshold and the mean excess, in mean absolute returns."""
    threshold, mean = (f("t5", 1 - share) for f in (parametric.quantile, parametric.shortfall))
    return threshold / _T5_MEAN_MOVE, (mean - threshold) / _T5_MEAN_MOVE


def _within_the_evidence(var: float, worst: Floats, chance: float) -> float:
    """Between the losses of rank np -/+ 2 sqrt(np), for a tail that is not shaped like a Pareto's."""
    expected = len(worst) * chance
    most, least = (math.floor(expected + sign * 2 * math.sqrt(expected)) for sign in (1, -1))
    if most + 1 < len(worst):
        var = max(var, worst[most + 1])
    return min(var, worst[least - 1]) if least >= 1 else var


def _fading(excess: float, horizon: float, half_life: float) -> float:
    """The mean variance over the horizon, as a share of the first row's, as it returns to usual."""
    fading = 0.5 ** (1 / half_life)
    kept = (1 - fading**horizon) / (1 - fading) / horizon
    return kept + (1 - kept) / excess**2


def _variance_ratio(losses: Floats, horizon: float) -> float:
    """1 + 2 r (1 - 1 / horizon), with r the serial correlation, shrunk by r^2 / (r^2 + 4 / n).

    Markets that close at different hours make r positive, and a receipt against its home -1/2.
    """
    if len(losses) < 2 or not losses.any():
        return 1.0
    serial = float(losses[1:] @ losses[:-1] / (losses @ losses))
    serial *= serial**2 / (serial**2 + 4 / len(losses))
    return 1 + 2 * max(serial, -0.5) * (1 - 1 / horizon)
