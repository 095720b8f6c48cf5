"""Several models' forecasts for the same returns: which is best, and which stands apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance.two_speed import bartlett_weights
from xlrisk.results import Findings
from xlrisk.validation import bias
from xlrisk.validation.significance import LEVEL, two_sided_p

# A forecast stands apart when it is this many times above or below the models' median.
APART = 1.5
AT_TIMES = 0.05  # the share of dates from which that is worth saying


@dataclass(frozen=True)
class Standing:
    name: str
    rank: int
    bias: float
    q: float
    extra_loss: float  # over the best model's
    t: float | None
    p_value: float | None

    @property
    def verdict(self) -> str:
        if self.p_value is None:
            return "Best"
        return "Significantly worse" if self.p_value <= LEVEL else "Not significantly worse"


@dataclass(frozen=True)
class Comparison(Findings):
    standings: list[Standing]  # best first

    def rows(self) -> list[list[Any]]:
        return [
            ["Model", "Rank", "Bias", "Q", "Extra loss", "t", "p-value", "Verdict"],
            *(
                [s.name, s.rank, s.bias, s.q, s.extra_loss, s.t, s.p_value, s.verdict]
                for s in self.standings
            ),
        ]


def losses(returns: Floats, forecasts: Floats) -> Floats:
    """z^2 + ln forecast^2 ranks models as the Q statistic does, and allows a return of 0."""
    return (returns / forecasts) ** 2 + np.log(forecasts**2)


def lags_for(observations: int) -> int:
    """Newey and West's rule of thumb."""
    return int(4 * (observations / 100) ** (2 / 9))


def compare(returns: Floats, forecasts: Floats, names: Sequence[str]) -> Comparison:
    """Diebold-Mariano tests against the best. It was picked by the data, so every pair counts."""
    loss = losses(returns[:, None], forecasts)
    order = np.argsort(loss.mean(axis=0), kind="stable")
    pairs = len(names) * (len(names) - 1) // 2
    standings = []
    for rank, model in enumerate(order, 1):
        ratios, extra = returns / forecasts[:, model], loss[:, model] - loss[:, order[0]]
        t, p_value = None, None
        if rank > 1:
            error = standard_error(extra)
            t = float(extra.mean() / error) if error else 0.0
            p_value = min(pairs * two_sided_p(t, 1.0, len(extra) - 1), 1.0)
        figures = (bias.bias_statistic(ratios), bias.q_statistic(ratios), float(extra.mean()))
        standings.append(Standing(names[model], rank, *figures, t, p_value))
    return Comparison(standings)


@dataclass(frozen=True)
class Outliers(Findings):
    names: Sequence[str]
    typical: Floats  # each model's forecast over the models' median, in the median row
    share_apart: Floats

    def rows(self) -> list[list[Any]]:
        def verdict(typical: float, share: float) -> str:
            if not 1 / APART <= typical <= APART:
                return f"Outlier: far {'above' if typical > 1 else 'below'} the others"
            return (
                "Apart from the others at times" if share > AT_TIMES else "In line with the others"
            )

        figures = zip(self.names, self.typical.tolist(), self.share_apart.tolist(), strict=True)
        heading: list[object] = ["Model", "Over the median", "Share apart", "Verdict"]
        return [
            heading,
            *([name, typical, share, verdict(typical, share)] for name, typical, share in figures),
        ]


def outliers(forecasts: Floats, names: Sequence[str]) -> Outliers:
    relative = forecasts / np.median(forecasts, axis=1, keepdims=True)
    apart = (relative > APART) | (relative < 1 / APART)
    return Outliers(names, np.median(relative, axis=0), apart.mean(axis=0))


def standard_error(values: Floats) -> float:
    """Of the mean, allowing for serial correlation."""
    centred = values - values.mean()
    total = centred @ centred
    for lag, weight in enumerate(bartlett_weights(lags_for(len(values))), 1):
        total += 2 * weight * (centred[lag:] @ centred[:-lag])
    return float(np.sqrt(max(total, 0)) / len(values))
