"""Likelihood-ratio statistics of a series of VaR breaches, and their laws under a right model.

Breaches are rare, so the chi-square law fits badly. Every p-value here is exact or simulated.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.validation.significance import TIE

SIMULATIONS = 4999
LARGEST_SHARE = 0.999  # of the shortfall that the VaR makes up; at 1 no law would be left


def binomial_probabilities(days: int, rate: float) -> Floats:
    """Of 0, 1, ... `days` breaches."""
    counts = np.arange(days + 1)
    return np.exp(
        _log_choose(days, counts) + counts * np.log(rate) + (days - counts) * np.log1p(-rate)
    )


def proportion_statistic(breaches: Any, days: Any, rate: float) -> Any:
    """Kupiec's proportion of failures."""
    right = breaches * np.log(rate) + (days - breaches) * np.log1p(-rate)
    return np.maximum(2 * (_best_fit(breaches, days - breaches) - right), 0.0)


def proportion_p_value(breaches: int, days: int, rate: float) -> float:
    statistics = proportion_statistic(np.arange(days + 1), days, rate)
    return min(
        float(binomial_probabilities(days, rate) @ (statistics >= statistics[breaches] - TIE)), 1.0
    )


def first_failure(first: int | None, days: int, rate: float) -> tuple[float, float]:
    """Kupiec's time until first failure, and its p-value. `first` counts from 1; None is no breach."""
    waits = np.arange(1, days + 1)
    statistics = np.append(
        proportion_statistic(1, waits, rate), proportion_statistic(0, days, rate)
    )
    probabilities = np.append(rate * (1 - rate) ** (waits - 1), (1 - rate) ** days)
    observed = statistics[-1 if first is None else first - 1]
    return float(observed), min(float(probabilities @ (statistics >= observed - TIE)), 1.0)


def clustering_p_value(breached: Mask) -> float:
    """The chance of so few runs of breaches, if as many breaches fell on days drawn at random."""
    days, count = len(breached), int(breached.sum())
    runs = np.arange(1, count - int((breached[1:] & breached[:-1]).sum()) + 1)
    ways = _log_choose(count - 1, runs - 1) + _log_choose(days - count + 1, runs)
    return min(float(np.exp(ways - _log_choose(days, count)).sum()), 1.0)


@dataclass(frozen=True)
class Statistics:
    """One entry for each series."""

    independence: Floats  # Christoffersen
    conditional_coverage: Floats
    between_failures: Floats  # Haas
    mixed: Floats


def observed(breached: Mask, rate: float) -> Statistics:
    days = len(breached)
    when = np.append(np.flatnonzero(breached) + 1, days + 1)
    return _statistics(np.diff(when, prepend=0)[None, :], days, rate)


@lru_cache(maxsize=8)
def simulated(days: int, rate: float, seed: int) -> Statistics:
    """Under a right model, each sorted. They depend on the number of days, never on the returns."""
    rng = np.random.default_rng(seed)
    width = min(int(days * rate + 10 * np.sqrt(days * rate) + 20), days) + 1
    batches = np.array_split(np.arange(SIMULATIONS), 1 + SIMULATIONS * width // 2_000_000)
    parts = [_statistics(rng.geometric(rate, (len(batch), width)), days, rate) for batch in batches]
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Statistics(*(np.sort(np.concatenate(column)) for column in columns))


def simulated_p_value(statistic: float, null: Floats) -> float:
    return (1 + int((null >= statistic - TIE).sum())) / (1 + len(null))


def shortfall_test(
    returns: Floats, var: Floats, shortfall: Floats, rate: float
) -> tuple[float, float]:
    """Acerbi and Szekely's second statistic, and the chance of one as low.

    That chance needs a law for losses beyond the VaR. The excess is taken as exponential, with the
    mean that the shortfall implies, which makes the sum of excesses a gamma variable.
    """
    from scipy.special import gammaincc

    days = len(returns)
    total = float(np.sum((-returns / shortfall)[returns < -var]))
    share = var_share(var, shortfall)
    counts = np.arange(1, days + 1)
    beyond = gammaincc(counts, np.maximum(total - counts * share, 0) / (1 - share))
    p_value = float(binomial_probabilities(days, rate)[1:] @ beyond) if total else 1.0
    return 1 - total / (days * rate), p_value


def var_share(var: Floats, shortfall: Floats) -> float:
    return min(float(np.mean(var / shortfall)), LARGEST_SHARE)


def _statistics(waits: Ints, days: int, rate: float) -> Statistics:
    """`waits` holds, a series a row, the days from each breach to the next, on past the end."""
    when = np.cumsum(waits, axis=1)
    inside = when <= days
    count = inside.sum(axis=1)
    again = ((waits[:, 1:] == 1) & inside[:, 1:]).sum(axis=1)
    starts = count - again - (when[:, 0] == 1)
    stops = count - again - (when == days).any(axis=1)
    quiet = days - 1 - again - starts - stops
    apart = _best_fit(starts, quiet) + _best_fit(again, stops)
    independence = np.maximum(2 * (apart - _best_fit(starts + again, quiet + stops)), 0.0)
    proportion = proportion_statistic(count, days, rate)
    by_wait = proportion_statistic(1, np.arange(1, days + 1), rate)
    between = (by_wait[np.minimum(waits, days) - 1] * inside).sum(axis=1)
    return Statistics(independence, proportion + independence, between, proportion + between)


def _best_fit(hits: Any, misses: Any) -> Any:
    """The greatest log-likelihood of so many hits and misses."""
    from scipy.special import xlogy

    return xlogy(hits, hits) + xlogy(misses, misses) - xlogy(hits + misses, hits + misses)


def _log_choose(among: Any, chosen: Any) -> Any:
    from scipy.special import gammaln

    return gammaln(among + 1) - gammaln(chosen + 1) - gammaln(among - chosen + 1)
