"""What may be doubtful about an asset, and what is done about it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np
import pandas as pd

from xlrisk.arrays import Mask
from xlrisk.errors import counted, some_of, warn

_DROPPED = "Dropped from the model."
_FOLLOWS = "Its risk is that of what it follows, plus that of the spread between them."
_UNDESCRIBED = "Its exposures come from its own returns, and it is outside the estimation universe."


class Problem(Enum):
    """A description and a treatment, where {} stands for a figure or a name.

    Model files hold these words, and `storage/tables.py` knows each problem by them.
    """

    # Found in the data, by `inputs/market`.
    SUSPECT_JUMP = (
        "Suspect jump",
        "Kept, but limited by winsorising. Check for a split or a bad price.",
    )
    STALE_PRICE = "Stale price", "After {} rows without a change, it counts as missing."
    GAPS = "Gaps", "The next return covers a gap of under {} rows."
    CONSTANT_PRICE = "A constant price", _DROPPED
    COPY = "A copy of another column", "The two are one asset."
    NO_CLASS = "No {}", _UNDESCRIBED
    NO_CAP = (
        "No market cap",
        "It is outside the estimation universe, and its own returns give its exposures.",
    )
    NO_DESCRIPTOR = "No {}", "It has the median exposure."
    # Found in the forecast, by `estimation/forecast_checks.py`.
    NO_RECENT_PRICE = "No recent price that moves", _DROPPED
    TOO_FEW_RETURNS = "Too few returns", _DROPPED
    HOME_DROPPED = "A dropped home listing", _DROPPED
    HELD_OVER = (
        "Suspended or stale",
        "Its risk rests on its returns until then, for up to {} months. It may jump when it trades.",
    )
    SELDOM_PRICED = (
        "Priced less often than the rest",
        "Its risk rests on its returns from one price to the next, so it is less sure.",
    )
    EXTREME_SPECIFIC_RISK = "Extreme specific risk", "Truncated to {} a year."
    SHORT_HISTORY = "A short history", "Its risk leans on that of its peers."
    NOT_COINTEGRATED = (
        "No cointegration with the home listing",
        "The spread's risk grows with the horizon.",
    )
    LOW_VOLATILITY = "Far less volatility than the rest", _UNDESCRIBED
    NEAR_TWIN = "A near twin", _FOLLOWS
    NEAR_MIX = "Nearly a mix of other assets", _FOLLOWS
    FAR_FROM_HISTORY = (
        "A forecast far from its own history",
        "Check it. A steady gain counts as risk, and a jump is winsorised.",
    )
    # In a stored model, with words that this version does not use.
    OTHER = "{}", "{}"

    def __init__(self, description: str, treatment: str) -> None:
        self.description, self.treatment = description, treatment

    @property
    def drops_the_asset(self) -> bool:
        return self.treatment == _DROPPED

    @property
    def is_an_old_estimate(self) -> bool:
        return self in (Problem.HELD_OVER, Problem.SELDOM_PRICED)


_TOO_COMMON_TO_WARN_OF = {Problem.GAPS, Problem.NO_DESCRIPTOR, Problem.NEAR_MIX}


@dataclass(frozen=True)
class Finding:
    asset: str
    problem: Problem
    description: str  # the problem's, with this asset's particulars
    treatment: str


def flag(
    problem: Problem,
    assets: pd.Index,
    which: Mask,
    about: object = "",
    detail: Callable[[int], str] | None = None,
) -> list[Finding]:
    """A finding for each of the marked assets, and one warning for them all.

    `about` fills the {} in the problem's words, and `detail` gives one asset's particulars.
    """
    description, treatment = problem.description.format(about), problem.treatment.format(about)
    if which.any() and problem not in _TOO_COMMON_TO_WARN_OF:
        count = counted(int(which.sum()), "asset")
        warn(f"{description} for {count} ({some_of(assets[which])}). {treatment}")
    return [
        Finding(
            str(assets[asset]),
            problem,
            description if detail is None else f"{description}: {detail(asset)}",
            treatment,
        )
        for asset in np.flatnonzero(which).tolist()
    ]
