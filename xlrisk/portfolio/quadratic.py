"""A quadratic program and its solution by PIQP, whole or over only the assets that are traded."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.portfolio.region import Region

_FIRST_SHARE, _SPARE_SHARE, _MOST_SHARE = 0.2, 0.05, 0.6  # of the assets
_MOST_ROUNDS = 5
ACCURACY, ROUGH = 1e-10, 1e-4


class Solution(NamedTuple):
    variables: Floats
    equality_prices: Floats
    row_prices: Floats


class Program(NamedTuple):
    """min v'Pv / 2 + c'v, for Av = b, least <= Gv <= most and lower <= v <= upper; in PIQP's order."""

    curvature: Any
    costs: Floats
    equalities: Any
    targets: Floats
    rows: Any
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def over(cls, region: Region, curvature: Any, costs: Floats) -> "Program":
        linear = (region.equalities, region.targets, region.rows, region.least, region.most)
        return cls(curvature, costs, *linear, region.lower, region.upper)

    def solved(
        self, is_dense: bool = False, is_careful: bool = False, accuracy: float = ACCURACY
    ) -> Solution | None:
        import piqp

        solver = piqp.DenseSolver() if is_dense else piqp.SparseSolver()
        settings, accuracy = solver.settings, 10 * accuracy if is_careful else accuracy
        settings.eps_abs = settings.eps_duality_gap_abs = 10 * accuracy
        settings.eps_rel = settings.eps_duality_gap_rel = accuracy
        settings.max_iter = 300 if is_careful else 60
        settings.iterative_refinement_always_enabled = is_careful
        settings.preconditioner_iter = 10 if is_careful else 0
        parts: tuple[Any, ...] = self
        solver.setup(*(p.toarray("F") if is_dense and p.ndim == 2 else p for p in parts))
        if solver.solve() != piqp.PIQP_SOLVED:
            return None
        found = solver.result
        return Solution(np.array(found.x), np.array(found.y), found.z_u - found.z_l)

    def part(self, free: Mask, rows: Mask, fixed: Floats) -> "Program":
        """Over the free variables and some rows. `fixed` has the others' values, and 0 for these."""
        used = (self.rows @ fixed)[rows]
        return Program(
            _within(self.curvature, free, free),
            (self.costs + self.curvature @ fixed)[free],
            _within(self.equalities, np.ones(len(self.targets), dtype=bool), free),
            self.targets - self.equalities @ fixed,
            _within(self.rows, rows, free),
            self.least[rows] - used,
            self.most[rows] - used,
            self.lower[free],
            self.upper[free],
        )


@dataclass
class Screen:
    """A limit on turnover leaves most assets untraded, so the solver need not see them.

    It solves for the likeliest, and prices the rest with the multipliers. If none would gain from
    a trade, the optimality conditions of the whole program hold. Otherwise those join, and it repeats.
    """

    region: Region
    chosen: Mask | None = None  # kept for the next program, which is much the same

    def solved(self, program: Program, slopes: Floats) -> Floats | None:
        """`slopes` are the objective's at the current weights. None if screening does not help."""
        for _ in range(_MOST_ROUNDS):
            variables, is_optimal = self.tried(program, slopes)
            if variables is None or is_optimal:
                return variables
        return None

    def tried(
        self, program: Program, slopes: Floats, accuracy: float = ACCURACY
    ) -> tuple[Floats | None, bool]:
        """One round: the best that the chosen can do, and whether no other asset would gain."""
        region, count = self.region, len(slopes)
        resting = region.resting()
        if self.chosen is None:
            centred = np.pad(slopes - np.median(slopes), (0, region.size - count))
            self.chosen = _largest(self._gains(centred, resting), _FIRST_SHARE * count)
        chosen, sold = self.chosen, self.chosen[region.either_way]
        if chosen.mean() > _MOST_SHARE:
            return None, False
        free = np.concatenate([chosen, np.ones(len(region.factors), dtype=bool), sold])
        rows = np.concatenate([sold, np.ones(len(program.least) - len(sold), dtype=bool)])
        variables = resting * ~free
        found = program.part(free, rows, variables).solved(accuracy=accuracy)
        if found is None:
            self.chosen = np.ones(count, dtype=bool)
            return None, False
        variables[free] = found.variables
        prices = np.concatenate([np.zeros(len(sold)), found.row_prices[sold.sum() :]])
        reduced = program.curvature @ variables + program.costs + program.rows.T @ prices
        gains = self._gains(reduced + program.equalities.T @ found.equality_prices, resting)
        gains[np.abs(variables - resting)[:count] > 0.1 * accuracy**0.5] = np.inf
        self.chosen = _largest(gains, (gains > 0).sum() + _SPARE_SHARE * count)
        return variables, bool(gains[~chosen].max() <= 1e-9)

    def _gains(self, slopes: Floats, resting: Floats) -> Floats:
        """For each asset, how fast the objective falls as it is traded; infinite if it must be."""
        region, count = self.region, len(self.region.universe)
        now, lower, upper = resting[:count], region.lower[:count], region.upper[:count]
        selling = slopes[:count].copy()
        selling[region.either_way] -= slopes[count + len(region.factors) :]
        gains = np.maximum(
            np.where(now < upper, -slopes[:count], -np.inf), np.where(now > lower, selling, -np.inf)
        )
        return np.where((now < lower) | (now > upper), np.inf, gains)


def _largest(gains: Floats, count: float) -> Mask:
    return gains >= np.sort(gains)[-min(int(count), len(gains))]


def _within(matrix: Any, rows: Mask, columns: Mask) -> Any:
    """Those rows and columns of a matrix that is sparse by columns, quicker than scipy picks them."""
    from scipy import sparse

    kept = np.flatnonzero(columns.repeat(np.diff(matrix.indptr)))
    kept = kept[rows[matrix.indices[kept]]]
    starts = kept.searchsorted(matrix.indptr[np.append(columns, True)]).astype(np.int32)
    places = (rows.cumsum(dtype=np.int32) - 1)[matrix.indices[kept]]
    return sparse.csc_matrix((matrix.data[kept], places, starts), (rows.sum(), columns.sum()))
