"""The bias statistic: the standard deviation of returns divided by their forecasts."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlrisk.arrays import Floats


def bias_statistic(ratios: Floats) -> float:
    return float(np.nanstd(ratios, ddof=1))


def rolling_deviation(values: Floats, window: int) -> Floats:
    """The sample deviation of the last `window` values; NaN until then, and on a row without one."""
    present = np.flatnonzero(~np.isnan(values))
    result = np.full(len(values), np.nan)
    if len(present) >= window:
        windows = sliding_window_view(values[present], window)
        step = max(1, 2_000_000 // window)  # bounds the memory of a long window
        parts = [windows[at : at + step].std(axis=1, ddof=1) for at in range(0, len(windows), step)]
        result[present[window - 1 :]] = np.concatenate(parts)
    return result
