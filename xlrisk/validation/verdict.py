"""One verdict on a model, from five checks that share a false-alarm rate of 5%.

Each check sets a figure against the range that a right model gives. The chances of leaving the
ranges add up to 5%, so that bounds the chance of leaving any (Bonferroni), however they overlap.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.validation import bias, breaches
from xlrisk.validation.exceedance import BASEL_DAYS, FEW_BREACHES, RED_FROM, YELLOW_FROM
from xlrisk.validation.significance import LEVEL

# Each finding's share of the 5%. Basel's red zone needs none: it adds under 0.03%.
SHARES = {"size": 0.015, "many": 0.015, "few": 0.005, "bunching": 0.01, "depth": 0.005}
# A calm sample of fat-tailed returns shows neither its risk nor its tails. So "Overstated" allows
# for this much excess kurtosis, even where the sample has less.
HIDDEN_KURTOSIS = 2
ENOUGH_RETURNS = 60  # to catch a volatility that is 30% too low about nine times in ten
NEARLY_SURE = 0.999  # stands for a chance of 1, which CRITBINOM refuses
DECIMALS = 2  # ratios are judged as they are printed, so that figure and finding always agree

PASS, FAIL, CAUTIOUS, TOO_SHORT = "Pass", "Fail", "Too cautious", "Too short to judge"
IN_LINE, BORDERLINE, CANNOT_TELL, NOT_TESTED = "In line", "Borderline", "Cannot tell", "Not tested"


@dataclass(frozen=True)
class Words:
    """A check's findings. One above the range fails the model; one below it errs on the safe side."""

    above: str
    below: str = ""
    near: str = BORDERLINE
    inside: str = IN_LINE


WORDS = {
    "size": Words("Understated", "Overstated"),
    "number": Words("Too many", "Too few"),
    "bunching": Words("Bunched"),
    "depth": Words("Too deep"),
    "basel": Words("Red", near="Yellow", inside="Green"),
}


@dataclass(frozen=True)
class Check:
    figure: float
    limits: tuple[float, float]  # the least and the most that count as a right model's
    alone: tuple[float, float]  # the same for this check on its own, at 5%
    weak: bool  # the history is too short for a pass to be evidence

    def finding(self, words: Words) -> str:
        shown = round(self.figure, DECIMALS)
        if not self.limits[0] <= shown <= self.limits[1]:
            return words.above if shown > self.limits[1] else words.below
        if self.weak:
            return CANNOT_TELL
        return words.inside if self.alone[0] <= self.figure <= self.alone[1] else words.near


@dataclass(frozen=True)
class Assessment:
    checks: dict[str, Check]  # keyed as `WORDS` is, without those that lack their forecast

    @property
    def findings(self) -> dict[str, str]:
        return {
            key: self.checks[key].finding(words) if key in self.checks else NOT_TESTED
            for key, words in WORDS.items()
        }

    @property
    def verdict(self) -> str:
        found = [(finding, WORDS[key]) for key, finding in self.findings.items()]
        if any(finding == words.above for finding, words in found):
            return FAIL
        if any(finding == words.below for finding, words in found):
            return CAUTIOUS
        return TOO_SHORT if self.checks.get("size", self.checks["number"]).weak else PASS


def assess(
    returns: Floats,
    volatility: Floats | None,
    var: Floats,
    shortfall: Floats | None,
    confidence: float,
) -> Assessment:
    """Forecasts are for one period, and `var` and `shortfall` are positive losses."""
    breached, rate = returns < -var, 1 - confidence
    checks = {} if volatility is None else {"size": _size(returns / volatility)}
    checks |= {"number": _number(breached, rate), "bunching": _bunching(breached, rate)}
    if shortfall is not None:
        checks["depth"] = _depth(
            (-returns / shortfall)[breached], breaches.var_share(var, shortfall)
        )
    return Assessment(checks | {"basel": _basel(breached[-BASEL_DAYS:], rate)})


def band_stretch() -> float:
    """From the bias test's 95% band to one with this check's share, by the normal law."""
    from scipy.special import ndtri

    return float(ndtri(SHARES["size"] / 2) / ndtri(LEVEL / 2))


def reach(rate: float) -> int:
    """A breach is close to the last one within a tenth of the mean wait: 10 periods at 99%."""
    return int(np.clip(round(0.1 / rate), 1, 10))


def _size(ratios: Floats) -> Check:
    test = bias.bias_test(ratios)
    half, stretch = test.fat_tail_half_width, band_stretch()
    below = max(half, ((2 + bias.KURTOSIS_MARGIN * HIDDEN_KURTOSIS) / len(ratios)) ** 0.5)
    limits = max(round(1 - stretch * below, DECIMALS), 0), round(1 + stretch * half, DECIMALS)
    return Check(test.bias, limits, (max(1 - half, 0), 1 + half), len(ratios) < ENOUGH_RETURNS)


def _number(breached: Mask, rate: float) -> Check:
    days = len(breached)
    least, most, low, high = (
        _binomial_quantile(days, rate, chance)
        for chance in (SHARES["few"], 1 - SHARES["many"], LEVEL, 1 - LEVEL)
    )
    return Check(int(breached.sum()), (least, most), (low, high), days * rate < FEW_BREACHES)


def _bunching(breached: Mask, rate: float) -> Check:
    """Of the m - 1 waits between m breaches in n periods, each is at most k with the chance
    1 - (1 - m/n)^k. Using m/n, not the VaR's rate, keeps this apart from the number of breaches.
    """
    waits = np.diff(np.flatnonzero(breached))
    close = min(1 - (1 - breached.mean()) ** reach(rate), NEARLY_SURE)
    most, high = (
        _binomial_quantile(len(waits), close, 1 - chance) if len(waits) else 0
        for chance in (SHARES["bunching"], LEVEL)
    )
    return Check(int((waits <= reach(rate)).sum()), (0, most), (0, high), most >= len(waits))


def _depth(losses: Floats, share: float) -> Check:
    """`losses` are the breaches over their expected shortfall, of which the VaR makes up `share`.

    The excess beyond the VaR, over its forecast mean 1 - share, is taken to have the variance 2 of
    a Pareto tail of shape 1/4, as t4 has. The sum of m is then about chi-square with m degrees.
    """
    from scipy.special import chdtri

    count = max(len(losses), 1)
    most, high = (
        share + (1 - share) * float(chdtri(count, chance)) / count
        for chance in (SHARES["depth"], LEVEL)
    )
    figure = float(losses.sum()) / count
    return Check(figure, (0, round(most, DECIMALS)), (0, high), len(losses) < FEW_BREACHES)


def _basel(breached: Mask, rate: float) -> Check:
    days = len(breached)
    yellow, green = (
        max(_binomial_quantile(days, rate, chance) - 1, 0) for chance in (RED_FROM, YELLOW_FROM)
    )
    return Check(int(breached.sum()), (0, yellow), (0, green), days * rate < FEW_BREACHES)


@lru_cache(maxsize=256)
def _binomial_quantile(trials: int, rate: float, chance: float) -> int:
    """The least count whose cumulative probability reaches `chance`, as CRITBINOM gives it."""
    return int(np.searchsorted(np.cumsum(breaches.binomial_probabilities(trials, rate)), chance))
