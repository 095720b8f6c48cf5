"""What a model is built from, checked and put on one set of rows and assets."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.factors.averages import filled
from xlrisk.model.directory import Directory
from xlrisk.model.findings import Finding

STALE_ROWS = 10  # without a move, from which a price counts as missing
HELD_OVER_MONTHS = 3  # without a price, for which an asset stays covered


@dataclass(frozen=True)
class Known:
    """Values dated as they became known. Row t of the returns may use `before(t)`."""

    values: Floats  # its first row is blank, for the time before any was known
    latest: Ints  # for each row of the returns, and for the one after the last

    def before(self, rows: int | slice) -> Floats:
        return self.values[self.latest[rows]]

    def first_row(self, returns: Floats) -> int:
        """The first with values for 100 assets, or for a quarter of those that have a return in it."""
        counts = (~np.isnan(self.values)).sum(axis=1)[self.latest]
        trading = (~np.isnan(returns)).sum(axis=1)
        enough = counts >= np.clip(np.append(trading, trading[-1]) / 4, 1, 100)
        return int((enough if enough.any() else counts > 0).argmax())


@dataclass(frozen=True)
class Classes:
    """Industries, countries or trading venues."""

    names: list[str]
    shares: Floats  # asset x class; a row of zeros for an asset that has none


@dataclass(frozen=True)
class Currencies:
    names: list[str]  # the first is the one that risk is estimated in
    returns: Floats  # row x currency: log returns in the first, with interest where it is given
    of_asset: Ints
    base: str
    worth: Floats  # of one unit of each in the first, at the last close

    @property
    def returns_in_base(self) -> Floats:
        """Row x currency: log returns, and 0 where there is none."""
        return filled(self.returns - self.returns[:, [self.names.index(self.base)]])


@dataclass(frozen=True)
class Market:
    dates: pd.Index  # of each return
    assets: pd.Index
    returns: Floats  # row x asset, in each asset's home currency, over cash where that is given
    rows_a_year: float
    estimation: Mask  # the assets whose returns the factors are estimated from
    homes: Ints  # each asset's home listing, which for most is itself
    caps: Known | None = None
    traded: Floats | None = None
    descriptors: dict[str, Known] = field(default_factory=dict)
    industries: Classes | None = None
    countries: Classes | None = None
    venues: Classes | None = None
    currencies: Currencies | None = None
    macro: pd.DataFrame | None = None
    moved: Mask | None = None  # row x asset: the price changed; left out, the return is not 0
    # By asset, the rows and returns that follow long gaps, which `returns` leaves blank.
    late_returns: dict[int, tuple[Ints, Floats]] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    zeros_are_returns: bool = False  # as a peg's are; otherwise a run of them is a stale price
    digest: str = ""
    directory: Directory = field(default_factory=Directory)

    @property
    def year(self) -> int:
        return max(round(self.rows_a_year), 4)

    @property
    def month(self) -> int:
        return max(round(self.rows_a_year / 12), 1)

    @property
    def least_rows(self) -> int:
        return max(3 * self.month, 24)

    @property
    def is_home(self) -> Mask:
        """Assets that are not a receipt, a second listing or a copy of another."""
        return self.homes == np.arange(len(self.homes))

    def in_base_currency(self, local_returns: Floats) -> Floats:
        """(1 + r) exp(x) - 1, with x the log return of the asset's currency. Row x asset."""
        if self.currencies is None:
            return local_returns
        # The currency moves on a day when the asset does not trade.
        moves = self.currencies.returns_in_base[:, self.currencies.of_asset]
        return (1 + filled(local_returns)) * np.exp(moves) - 1

    def sizes(self, rows: int | slice) -> Floats:
        """Caps known before the rows, with NaN where there is none; ones without any caps."""
        if self.caps is not None:
            return self.caps.before(rows)
        shape = np.shape(np.arange(len(self.dates) + 1)[rows])
        return np.ones((*shape, len(self.assets)))

    def moves(self, rows: slice, assets: int | slice = slice(None)) -> Mask:
        if self.moved is None:
            return np.abs(self.returns[rows, assets]) > 0
        return self.moved[rows, assets]

    def trading(self, row: int) -> Mask:
        """Assets with a recent return before the row."""
        recent = self.returns[max(row - max(self.month // 2, 2), 0) : row]
        return np.asarray(~np.isnan(recent).all(axis=0))
