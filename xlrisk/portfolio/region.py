"""Limits on a portfolio, and the region that they leave, in the form that solvers take."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np

from xlrisk.arrays import Floats, Ints


class Kind(Enum):
    WEIGHT = auto()
    ACTIVE_WEIGHT = auto()
    BUDGET = auto()
    EXPOSURE = auto()  # less the benchmark's
    TURNOVER = auto()  # half the sum of the trades' sizes
    RISK = auto()  # against the benchmark


@dataclass(frozen=True, eq=False)
class Limit:
    """One side of a limit. Turnover and risk have only a most, since a least is not convex."""

    name: str
    kind: Kind
    is_most: bool
    value: float
    places: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))  # assets, or a factor
    implied: str = ""  # if the user did not type it: why it holds

    @property
    def sign(self) -> float:
        return 1.0 if self.is_most else -1.0


@dataclass(frozen=True)
class Universe:
    """What limits are measured against. A portfolio that was not given is all zeros."""

    exposures: Floats  # asset x factor
    benchmark: Floats
    current: Floats

    def __len__(self) -> int:
        return len(self.benchmark)

    def excess(self, limit: Limit, weights: Floats) -> float:
        """By how much the weights break a limit other than risk; negative if there is room."""
        measured: Any
        match limit.kind:
            case Kind.WEIGHT:
                measured = weights[limit.places]
            case Kind.ACTIVE_WEIGHT:
                measured = (weights - self.benchmark)[limit.places]
            case Kind.BUDGET:
                measured = weights.sum()
            case Kind.EXPOSURE:
                measured = (weights - self.benchmark) @ self.exposures[:, limit.places[0]]
            case _:
                measured = np.abs(weights - self.current).sum() / 2
        beyond = limit.sign * (measured - limit.value)
        return float(beyond.max(initial=-np.inf) if beyond.ndim else beyond)

    def bounds(self, limits: Sequence[Limit]) -> tuple[Floats, Floats]:
        """The least and the most of each weight."""
        lower, upper = np.full(len(self), -np.inf), np.full(len(self), np.inf)
        for limit in limits:
            if limit.kind in (Kind.WEIGHT, Kind.ACTIVE_WEIGHT):
                at = limit.places
                value = limit.value + self.benchmark[at] * (limit.kind == Kind.ACTIVE_WEIGHT)
                side, tighter = (upper, np.minimum) if limit.is_most else (lower, np.maximum)
                side[at] = tighter(side[at], value)
        return lower, upper


class Region:
    """lower <= v <= upper and least <= rows v <= most, for v = (x, y, s) times the number of assets.

    x is the active weights, y = B'x their exposures to `factors`, and s the sales, s >= max(0, c - w).
    Turnover is then sum(s) + sum(w - c) / 2. An asset that its bounds let move only one way needs no s.
    The scale brings a typical weight near 1, which is what solvers' tolerances assume.
    """

    def __init__(
        self, universe: Universe, limits: Sequence[Limit], factors: Ints, with_sales: bool = False
    ) -> None:
        count, benchmark, current = len(universe), universe.benchmark, universe.current
        self.universe, self.factors, self.scale = universe, factors, float(count)
        lower, upper = universe.bounds(limits)
        self.is_empty = bool((lower > upper + 1e-12).any())
        with_sales = with_sales or any(limit.kind == Kind.TURNOVER for limit in limits)
        self._only_sold = current >= upper
        self.either_way = np.flatnonzero((current > lower) & ~self._only_sold & with_sales)
        sales = len(self.either_way)
        self.size = count + len(factors) + sales
        free = np.full(len(factors), np.inf)
        self.lower = (
            self.scale * np.r_[np.minimum(lower, upper) - benchmark, -free, np.zeros(sales)]
        )
        self.upper = self.scale * np.r_[upper - benchmark, free, np.full(sales, np.inf)]

        ranges: dict[Kind, list[float]] = {}
        for limit in limits:
            if limit.kind == Kind.EXPOSURE:
                side, tighter = (self.upper, min) if limit.is_most else (self.lower, max)
                at = self._variables(limit)[0]
                side[at] = tighter(side[at], self.scale * limit.value)
            elif limit.kind in (Kind.BUDGET, Kind.TURNOVER):
                ranges.setdefault(limit.kind, [-np.inf, np.inf])[limit.is_most] = limit.value
        self._assemble(ranges)

    def measure(self, limit: Limit) -> tuple[Any, Floats]:
        """M and m such that what the limit applies to is M v / scale + m."""
        from scipy import sparse

        if limit.kind in (Kind.BUDGET, Kind.TURNOVER):
            row, offset = self._sum(limit.kind)
            return sparse.csr_matrix(row), np.array([offset])
        at = self._variables(limit)
        picked = sparse.identity(self.size, format="csr")[at]
        return picked, self.universe.benchmark[at] if limit.kind == Kind.WEIGHT else 0.0 * at

    def resting(self) -> Floats:
        """The variables if nothing is traded, but for the exposures, which are left 0."""
        active = self.universe.current - self.universe.benchmark
        return self.scale * np.r_[active, np.zeros(self.size - len(active))]

    def weights(self, variables: Floats) -> Floats:
        return variables[: len(self.universe)] / self.scale + self.universe.benchmark

    def _variables(self, limit: Limit) -> Ints:
        if limit.kind == Kind.EXPOSURE:
            return len(self.universe) + np.searchsorted(self.factors, limit.places)
        return limit.places

    def _sum(self, kind: Kind) -> tuple[Floats, float]:
        universe, row = self.universe, np.zeros(self.size)
        if kind == Kind.BUDGET:
            row[: len(universe)] = 1.0
            return row, float(universe.benchmark.sum())
        row[: len(universe)] = halves = np.where(self._only_sold, -0.5, 0.5)
        row[len(universe) + len(self.factors) :] = 1.0
        return row, float(halves @ (universe.benchmark - universe.current))

    def _assemble(self, ranges: dict[Kind, list[float]]) -> None:
        """Sets `equalities` v = `targets`, and `least` <= `rows` v <= `most`."""
        from scipy import sparse

        universe, factors, sold = self.universe, len(self.factors), self.either_way
        count = len(universe)
        fixed = np.zeros((factors, self.size))
        fixed[:, :count] = universe.exposures[:, self.factors].T
        fixed[:, count : count + factors] = -np.eye(factors)
        equalities: list[Floats] = [fixed]
        sums: list[Floats] = [np.zeros((0, self.size))]
        targets = [0.0] * factors
        least = (self.scale * (universe.current - universe.benchmark)[sold]).tolist()
        most = [np.inf] * len(sold)
        for kind, (low, high) in ranges.items():
            row, offset = self._sum(kind)
            if low == high:
                equalities.append(row)
                targets.append(self.scale * (low - offset))
            else:
                sums.append(row)
                least.append(self.scale * (low - offset))
                most.append(self.scale * (high - offset))
        pairs = np.column_stack([sold, count + factors + np.arange(len(sold))]).ravel()
        totals = np.vstack(sums)
        lengths = np.concatenate([[0], np.full(len(sold), 2), np.count_nonzero(totals, axis=1)])
        values = np.concatenate([np.ones(len(pairs)), totals[totals != 0]])
        places = np.concatenate([pairs, totals.nonzero()[1]])
        rows = sparse.csr_matrix((values, places, lengths.cumsum()), (len(least), self.size))
        self.equalities, self.targets = by_columns(np.vstack(equalities)), np.array(targets)
        self.rows, self.least, self.most = rows.tocsc(), np.array(least), np.array(most)


def by_columns(dense: Floats) -> Any:
    """A sparse matrix, several times as fast as scipy makes it."""
    from scipy import sparse

    columns = np.ascontiguousarray(dense.T)
    kept, height = np.flatnonzero(columns != 0), max(len(dense), 1)
    starts = kept.searchsorted(height * np.arange(len(columns) + 1)).astype(np.int32)
    rows = (kept - kept // height * height).astype(np.int32)
    return sparse.csc_matrix((columns.take(kept), rows, starts), dense.shape)
