"""From one portfolio on the frontier to the one that uses the limit on risk, without a solver.

While the same limits bind, the weights that minimise x'Qx / 2 - t a'x are linear in the appetite t, and
so are the limits' prices, as on Markowitz's critical lines. So the t at which a limit starts or stops
binding has a closed form, and so has the t that gives a certain risk. A result meets every condition
of optimality.
"""

from typing import NamedTuple

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.portfolio.programs import Problem, limited_factors
from xlrisk.portfolio.region import Kind

_MOST_CORNERS, _MOST_FREE = 40, 250  # past either, the solver is quicker
_NEAR = 1e-7  # a solver's result is taken to be on a limit that is this near
_NOISE = 1e-11  # in units where a typical variance and the largest alpha are 1


class _Segment(NamedTuple):
    """Each is u + t v, held as the rows u and v."""

    active: Floats  # x
    pull: Floats  # Q x
    room: Floats  # none is negative where the segment is optimal

    def appetite_for(self, variance: float) -> float:
        """x'Qx is u'Qu + t^2 v'Qv, since v moves along the limits within which u has least risk."""
        least, growth = np.einsum("ij,ij->i", self.active, self.pull)
        if least >= variance:
            return 0.0
        return float(np.sqrt((variance - least) / growth)) if growth > _NOISE**2 else np.inf


class CriticalLine:
    """Each asset rests on a mark (a bound, or its current weight), or is free between two marks.

    Each sum (the budget, an exposure, and last the turnover) is on its least, on its most, or between.
    """

    def __init__(self, problem: Problem, alphas: Floats) -> None:
        self.problem, universe = problem, problem.universe
        self._unit = float(np.mean(problem.risk.variances())) or 1.0
        self._alphas = alphas / np.abs(alphas).max()
        self._per_appetite = float(np.abs(alphas).max()) / self._unit
        self._sums, self._range = _sums(problem)
        self._current = universe.current - universe.benchmark
        lower, upper = (side - universe.benchmark for side in universe.bounds(problem.limits))
        is_sparing = np.isfinite(self._range[1, -1])
        kink = np.clip(self._current, lower, upper) if is_sparing else lower
        self._marks = np.array([lower, kink, upper])

    def to_risk(self, weights: Floats, appetite: float, most: float) -> Floats | None:
        """From the frontier's `weights` at `appetite`. None if it is too far, or the way is unclear.

        Where the frontier does not reach that risk, the result is its nearest end.
        """
        self._start_at(weights - self.problem.universe.benchmark)
        now = appetite * self._per_appetite
        for _ in range(_MOST_CORNERS):
            segment = self._segment()
            if segment is None:
                return None
            room, slopes = segment.room[0] + now * segment.room[1], segment.room[1]
            if room.min() < -_NOISE * max(now, 1.0):  # the solver's dust misled
                self._turn(int(room.argmin()))
                continue
            goal = segment.appetite_for(most**2 / self._unit)
            way = 1.0 if goal > now else -1.0
            closing = np.flatnonzero(way * slopes < -_NOISE)
            distances = np.maximum(room[closing], 0.0) / np.abs(slopes[closing])
            if distances.min(initial=np.inf) >= abs(goal - now):
                if goal == np.inf and np.abs(segment.active[1]).max() > _NOISE:
                    return None
                active = segment.active[0] + (goal if goal < np.inf else 0.0) * segment.active[1]
                found = active + self.problem.universe.benchmark
                return found if self.problem.allows(found) else None
            now += way * distances.min()
            self._turn(int(closing[distances.argmin()]))
        return None

    def _start_at(self, active: Floats) -> None:
        marks = self._marks
        nearest = np.take_along_axis(marks, np.abs(marks - active).argmin(axis=0)[None], 0)[0]
        active = np.where(np.abs(nearest - active) < _NEAR, nearest, active)
        # The marks that each asset lies between, which are the same if it rests.
        self._between = np.array(
            [
                np.where(marks <= active, marks, -np.inf).max(axis=0),
                np.where(marks >= active, marks, np.inf).min(axis=0),
            ]
        )
        sums = np.r_[self._sums[:-1] @ active, np.abs(active - self._current).sum() / 2]
        self._on = np.abs(sums - self._range) < 10 * _NEAR  # its least, and its most
        self._on[1] &= ~self._on[0] | (self._range[0] == self._range[1])

    def _segment(self) -> _Segment | None:
        """Solves Q x - t a + C'm = 0 for the free assets, with C x fixed for the sums that bind."""
        (below, above), sums, on = self._between, self._sums, self._on
        rests = below == above
        free, binding = np.flatnonzero(~rests), np.flatnonzero(on[0] | on[1])
        count = len(free)
        if not len(binding) <= count <= _MOST_FREE:
            return None
        # The turnover's slope as each weight rises, and as it falls.
        rising, falling = (below >= self._current) - 0.5, (above > self._current) - 0.5
        sums[-1] = rising
        offsets = np.zeros(len(sums))
        offsets[-1] = rising @ self._current
        active = np.zeros((2, len(rests)))
        np.copyto(active[0], below, where=rests)

        system = np.zeros((count + len(binding),) * 2)
        system[:count, :count] = self.problem.risk.block(free) / self._unit
        system[count:, :count] = sums[binding[:, None], free]
        system[:count, count:] = system[count:, :count].T
        targets = np.zeros((len(system), 2))
        targets[:count, 0], targets[:count, 1] = -self._times(active[0])[free], self._alphas[free]
        targets[count:, 0] = (np.where(on[0], *self._range) + offsets - sums @ active[0])[binding]
        try:
            solved = np.linalg.solve(system, targets)
        except np.linalg.LinAlgError:
            return None
        if not np.abs(solved).max(initial=0.0) < 1e5:  # so nearly singular that rounding shows
            return None
        prices = np.zeros((2, len(sums)))
        active[:, free], prices[:, binding] = solved[:count].T, solved[count:].T

        pull = np.array([self._times(part) for part in active])
        slopes = pull + prices[:, :-1] @ sums[:-1]
        slopes[1] -= self._alphas
        measured = active @ sums.T
        measured[0] -= offsets
        # A free asset or sum has room on each side. One that is held must press the right way.
        room = [
            np.where(rests, -slopes - prices[:, -1:] * falling, active),
            np.where(rests, slopes + prices[:, -1:] * rising, -active),
            np.where(on[0], -prices, measured),
            np.where(on[1], prices, -measured),
        ]
        room[0][0] -= np.where(rests, np.where(below > self._marks[0], 0.0, -np.inf), below)
        room[1][0] += np.where(rests, np.where(above < self._marks[2], 0.0, np.inf), above)
        room[2][0] -= np.where(on[1], -np.inf, np.where(on[0], 0.0, self._range[0]))
        room[3][0] += np.where(on[0], np.inf, np.where(on[1], 0.0, self._range[1]))
        return _Segment(active, pull, np.concatenate(room, axis=1))

    def _turn(self, closed: int) -> None:
        """Holds what has run out of room, or frees what no longer presses."""
        if closed >= self._between.size:
            self._on.flat[closed - self._between.size] ^= True
            return
        side, asset = divmod(closed, self._between.shape[1])
        (below, above), marks = self._between[:, asset], self._marks[:, asset]
        if below < above:
            self._between[:, asset] = self._between[side, asset]
        else:
            self._between[side, asset] = (
                marks[marks > above][0] if side else marks[marks < below][-1]
            )

    def _times(self, active: Floats) -> Floats:
        return self.problem.risk.times(active) / self._unit


def _sums(problem: Problem) -> tuple[Floats, Floats]:
    """C, with a last row left for the turnover; and the least and most of each row of C x."""
    universe, factors = problem.universe, limited_factors(problem.limits)
    sums = np.ones((len(factors) + 2, len(universe)))
    sums[:-2] = universe.exposures[:, factors].T
    ends = np.array([[-np.inf], [np.inf]]).repeat(len(sums), axis=1)
    for limit in problem.limits:
        if limit.kind == Kind.EXPOSURE:
            row = int(factors.searchsorted(limit.places[0]))
        elif limit.kind in (Kind.BUDGET, Kind.TURNOVER):
            row = -2 if limit.kind == Kind.BUDGET else -1
        else:
            continue
        side, tighter = (ends[1], min) if limit.is_most else (ends[0], max)
        side[row] = tighter(side[row], limit.value)
    ends[:, -2] -= universe.benchmark.sum()
    sizes = np.abs(sums).max(axis=1)
    sizes[sizes == 0] = 1.0
    return sums / sizes[:, None], ends / sizes
