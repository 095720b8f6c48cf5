"""Averages down the columns of a history that has gaps (NaN)."""

import numpy as np

from xlrisk.arrays import Floats

MAD_OF_NORMAL = 0.6745


def decay(rows: int, half_life: float) -> Floats:
    """w_t = 2^(-age_t / half_life), scaled to sum to 1. Oldest first."""
    weights = 0.5 ** (np.arange(rows)[::-1] / half_life)
    return weights / weights.sum()


def filled(values: Floats) -> Floats:
    """A copy, with 0 for each gap."""
    result = np.array(values, dtype=np.result_type(values, 0.0))
    np.copyto(result, 0.0, where=np.isnan(result))
    return result


def divided(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    usable = bottom > 0
    if np.all(usable):
        return np.asarray(top / bottom)
    return np.where(usable, top / np.where(usable, bottom, 1.0), otherwise)


def mean_square(values: Floats, weights: Floats) -> Floats:
    """sum_t w_t x_t^2 / sum_t w_t, over the rows that each column has."""
    squares = weights @ values**2
    if not np.isnan(squares).any():
        return divided(squares, weights.sum())
    return divided(weights @ filled(values) ** 2, weights @ ~np.isnan(values))


def row_means(values: Floats) -> Floats:
    """Of the columns that each row has; 0 if it has none."""
    return divided(filled(values).sum(axis=1), (~np.isnan(values)).sum(axis=1))


def running_mean(values: Floats, half_life: float) -> Floats:
    """At each row, the exponentially weighted mean up to and including it."""
    gaps = np.isnan(values)
    if not gaps.any():
        counts = running_sum(np.ones(len(values)), half_life)
        return (running_sum(values, half_life).T / counts).T
    return divided(running_sum(filled(values), half_life), running_sum(~gaps * 1.0, half_life))


def running_sum(values: Floats, half_life: float) -> Floats:
    """s_t = sum_(u <= t) 2^(-(t - u) / half_life) x_u, as a cumulative sum of inflated terms.

    It starts afresh every 400 half-lives, before the terms can overflow.
    """
    sums, step = np.empty(values.shape), int(min(400 * half_life, len(values))) or 1
    growth = (2.0 ** (np.arange(step) / half_life)).reshape(-1, *[1] * (values.ndim - 1))
    for first in range(0, len(values), step):
        block = sums[first : first + step]
        np.multiply(values[first : first + step], growth[: len(block)], out=block)
        if first:
            block[0] += 0.5 ** (1 / half_life) * sums[first - 1]
        np.cumsum(block, axis=0, out=block)
        block /= growth[: len(block)]
    return sums


def medians(values: Floats) -> Floats:
    """Of each row, leaving out gaps; several times as fast as numpy's."""
    if values.shape[1] > 1000:
        gaps = np.isnan(values)
        if not gaps.any():
            return _middle(values)
        return np.array([_middle(row[~gap]) for row, gap in zip(values, gaps, strict=True)])
    ordered, count = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1)
    rows = np.arange(len(values))
    return (ordered[rows, np.maximum(count - 1, 0) // 2] + ordered[rows, count // 2]) / 2


def _middle(values: Floats) -> Floats:
    half, odd = divmod(values.shape[-1], 2)
    if not half + odd:
        return np.array(np.nan)
    split = np.partition(values, half)
    return (split[..., half] + (split[..., half] if odd else split[..., :half].max(axis=-1))) / 2


def day_scales(returns: Floats, weights: Floats) -> Floats:
    """How volatile the market was around each row, so that a crash need not set every correlation.

    d_t^2 is the running mean of mean_i r_ti^2 / v_i, with v each asset's variance over all the rows.
    """
    squares = np.minimum(divided(filled(returns) ** 2, mean_square(returns, weights)), 50.0)
    counts = (~np.isnan(returns)).sum(axis=1)
    typical = divided(squares.sum(axis=1), counts, np.nan)
    # Few series say little about one day, so more days are pooled.
    half_life = max(3.0, 60 / max(counts.max(), 1))
    return np.sqrt(np.maximum(running_mean(typical, half_life), 0.01))


def asset_scales(returns: Floats, weights: Floats, half_life: float) -> Floats:
    """Each asset's volatility around each row over its usual one (Engle, Ledoit and Wolf, 2019)."""
    squares = np.minimum(divided(returns**2, mean_square(returns, weights), 1.0), 16.0)
    # Usual rows come first, so that the first few returns do not set their own scale.
    usual = np.ones((round(half_life / 3), returns.shape[1]))
    relative = running_mean(np.vstack([usual, squares]), half_life)[len(usual) :]
    return np.sqrt(np.maximum(relative, 0.05))
