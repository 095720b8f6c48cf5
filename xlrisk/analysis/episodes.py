"""The periods worth replaying: well-known ones, and a portfolio's own worst."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlrisk.analysis.scenario import Scenario
from xlrisk.arrays import Floats
from xlrisk.model.factor_model import FactorModel


class Episode(NamedTuple):
    name: str
    start: pd.Timestamp  # from its close
    finish: pd.Timestamp


# Mostly from a closing high of the S&P 500 to the low that followed.
WELL_KNOWN = tuple(
    Episode(name, pd.Timestamp(start), pd.Timestamp(finish))
    for name, start, finish in (
        ("Black Monday", "1987-10-13", "1987-10-19"),
        ("Russia's default and LTCM", "1998-07-17", "1998-08-31"),
        ("The dot-com bust", "2000-03-24", "2002-10-09"),
        ("11 September 2001", "2001-09-10", "2001-09-21"),
        ("The financial crisis, top to bottom", "2007-10-09", "2009-03-09"),
        ("Autumn 2008, after Lehman", "2008-09-12", "2008-11-20"),
        ("The rebound of 2009", "2009-03-09", "2009-05-08"),
        ("Euro debt and the US downgrade", "2011-07-22", "2011-10-03"),
        ("The taper tantrum", "2013-05-21", "2013-06-24"),
        ("China's devaluation", "2015-08-10", "2015-08-25"),
        ("The Brexit vote", "2016-06-23", "2016-06-27"),
        ("The volatility spike of 2018", "2018-01-26", "2018-02-08"),
        ("The sell-off of late 2018", "2018-09-20", "2018-12-24"),
        ("The Covid crash", "2020-02-19", "2020-03-23"),
        ("The vaccine rotation", "2020-11-06", "2020-11-10"),
        ("Inflation and rising rates", "2022-01-03", "2022-10-12"),
        ("US regional banks fail", "2023-03-08", "2023-03-13"),
        ("The yen carry unwind", "2024-07-16", "2024-08-05"),
        ("US tariffs", "2025-04-02", "2025-04-08"),
    )
)
_IN_A_YEAR = {"day": 252, "week": 52, "month": 12, "quarter": 4}
_NEAR = 0.25  # of an episode's length: how far the data's closes may lie from its ends


@dataclass(frozen=True)
class Past:
    """Some portfolios' holdings, replayed through a model's whole history."""

    dates: pd.DatetimeIndex
    levels: Floats  # row x asset held: log returns, summed up to that close
    weights: Floats  # those assets x portfolio
    rows_a_year: float

    @classmethod
    def of(cls, model: FactorModel, exposures: Floats, weights: Floats) -> "Past | None":
        """None without a dated history. `weights` is asset x portfolio."""
        if not len(model.history) or model.history.dates.dtype.kind != "M":
            return None
        held = weights.any(axis=1)
        levels = Scenario.of(model, slice(None)).log_returns(exposures[held]).cumsum(axis=0)
        dates = pd.DatetimeIndex(model.history.dates).normalize()
        return cls(dates, levels, weights[held], model.periods_per_year)

    def returns(self, start: pd.Timestamp, finish: pd.Timestamp) -> Floats:
        """By portfolio, between two of the dates."""
        first, last = self.levels[self.dates.searchsorted([start, finish], side="right") - 1]
        return np.asarray(np.expm1(last - first) @ self.weights)

    def well_known(self) -> list[Episode]:
        """Those that the data cover, on the data's own nearest dates."""
        dates, found = self.dates.unique(), []
        for name, start, finish in WELL_KNOWN:
            if dates[0] <= start and finish <= dates[-1]:
                first, last = dates[dates.get_indexer([start, finish], "nearest")]
                if max(abs(first - start), abs(last - finish)) <= _NEAR * (finish - start):
                    found.append(Episode(name, first, last))
        return found

    def worst(self, blends: dict[str, list[float]]) -> list[Episode]:
        """The worst day, week, month and quarter of each blend of the portfolios.

        Its key is a name, with {} for the period.
        """
        weights, dates = self.weights @ np.array(list(blends.values())).T, self.dates
        found: dict[str, list[Episode]] = {name: [] for name in blends}
        for period, count in _IN_A_YEAR.items():
            rows = round(self.rows_a_year / count)
            if 0 < rows < len(dates):
                returns = np.expm1(self.levels[rows:] - self.levels[:-rows]) @ weights
                for name, at in zip(blends, returns.argmin(axis=0), strict=True):
                    found[name].append(Episode(name.format(period), dates[at], dates[at + rows]))
        return [episode for episodes in found.values() for episode in episodes]
