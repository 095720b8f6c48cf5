"""The daily cross-sectional regression: weighted or Huber, constrained, with thin groups corrected.

Assets are sorted by their groups, so the dummies' part of the normal equations is a set of segment
sums, and a few days are solved at a time to stay in the processor's cache.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.factors.averages import MAD_OF_NORMAL, divided, medians

HUBER = 1.345
_CHUNK_CELLS, _CACHED_CELLS = 1_000_000, 40_000
_MOST_ITERATIONS, _OVERSHOOT = 300, 0.25


class Groups:
    """Exposures to industries and countries: asset x group. `family` numbers each group's kind."""

    def __init__(self, loadings: Floats, family: Ints) -> None:
        from scipy import sparse

        self.loadings, self.family = loadings, family
        count = loadings.shape[1]
        keys = loadings @ np.random.default_rng(0).random(count)
        self.order = np.argsort(keys, kind="stable")
        self.places = np.argsort(self.order)
        changes = (np.diff(loadings[self.order], axis=0) != 0).any(axis=1)
        self.starts = np.flatnonzero(np.append(True, changes))
        self.sizes = np.diff(self.starts, append=len(loadings))
        self.cells = loadings[self.order[self.starts]]  # the distinct rows
        cells = sparse.csr_array(self.cells)
        held = (self.cells != 0) * 1.0
        self.overlaps = first, second = np.nonzero(held.T @ held)  # groups that share an asset
        self.pairs = cells[:, first].multiply(cells[:, second]).T.tocsr()

    @classmethod
    def none(cls, assets: int) -> "Groups":
        return cls(np.zeros((assets, 0)), np.zeros(0, dtype=np.intp))

    def sums(self, values: Floats) -> Floats:
        """Over the last axis, which holds assets in `order`."""
        return np.add.reduceat(values, self.starts, axis=-1) @ self.cells


@dataclass(frozen=True)
class Rules:
    robust: bool = False
    market: bool = False  # the first dense column is the market, so each family sums to 0 by cap
    thin: float = 0.0  # the effective number of assets below which a group is thin
    tolerance: float = 1e-4  # of the fitted returns, in residual deviations
    diagnose: bool = False


@dataclass(frozen=True)
class Fit:
    """One row a day. Dense factors come first, and a factor that no asset had that day is NaN."""

    returns: Floats
    residuals: Floats
    t: Floats
    quality: Floats  # R-squared, adjusted R-squared, F

    @classmethod
    def blank(cls, days: int, assets: int, factors: int) -> "Fit":
        return cls(*(np.full((days, width), np.nan) for width in (factors, assets, factors, 3)))


def regress(
    returns: Floats, dense: Floats, groups: Groups, weights: Floats, caps: Floats, rules: Rules
) -> Fit:
    """Each day's f = (B'WB)^-1 B'W r, with B = [dense, groups] and W the weights. Handbook, 3.1.

    returns, weights and caps are day x asset. dense is day x asset x factor, or has one day for all.
    A weight of 0 leaves an asset out.
    """
    days, assets = returns.shape
    styles, order = dense.shape[2], groups.order
    count = styles + len(groups.family)
    fit = Fit.blank(days, assets, count)
    step = max(_CHUNK_CELLS // (assets * (styles + 1)), 1)
    for first in range(0, days, step):
        rows = slice(first, first + step)
        outcome = returns[rows].take(order, axis=1)
        missing = np.isnan(outcome)
        columns = np.empty((len(outcome), styles + 1, assets))
        _sort(dense[rows if len(dense) > 1 else slice(1)], order, columns[:, :-1])
        columns[:, -1] = np.where(missing, 0.0, outcome)
        weight = np.where(missing, 0.0, weights[rows].take(order, axis=1))
        cap = np.where(weight > 0, caps[rows].take(order, axis=1), 0.0)
        system = _System(columns, groups, weight, cap, rules)
        solution, residuals = system.solve(weight, slice(None))
        final = system.reweigh(solution, residuals) if rules.robust else weight
        fit.returns[rows] = np.where(system.absent, np.nan, solution)
        fit.residuals[rows] = np.where(missing, np.nan, residuals).take(groups.places, axis=1)
        if rules.diagnose:
            fit.t[rows], fit.quality[rows] = system.diagnose(solution, residuals, final)
    return fit


def _sort(dense: Floats, order: Ints, into: Floats) -> None:
    """Into day x factor x asset. `take` would first copy an array that is laid out the other way."""
    for day, exposures in enumerate(dense):
        if exposures.flags.c_contiguous:
            into[day] = exposures.take(order, axis=0).T
        else:
            exposures.T.take(order, axis=1, out=into[day], mode="wrap")  # which needs no buffer
    into[len(dense) :] = into[0]


def influence(dense: Floats, groups: Groups, weights: Floats, caps: Floats, rules: Rules) -> Floats:
    """Factor x asset: the portfolios whose returns are one day's weighted factor returns.

    They are (B'WB)^-1 B'W, with the constraints and the thin groups' added assets of `regress`.
    """
    columns = np.vstack([dense.T, np.zeros(len(dense))])[None][:, :, groups.order]
    weight, cap = weights[None, groups.order], np.where(weights > 0, caps, 0.0)[None, groups.order]
    system = _System(columns, groups, weight, cap, rules)
    exposures = np.hstack([dense, groups.loadings])
    count = exposures.shape[1]
    inverse = np.linalg.inv(system.equations(weight, slice(None))[0][0])[:count, :count]
    market = np.where(weights > 0, caps, 0.0) / cap.sum()
    return inverse @ (
        exposures.T * weights / weights.sum() + np.outer(system.added[0, :count], market)
    )


def r_squared(
    returns: Floats, residuals: Floats, weights: Floats, factors: Ints
) -> tuple[Floats, Floats]:
    """1 - u'Wu / (r - m)'W(r - m), and 1 - (1 - that) (n - 1) / (n - p). Handbook, 8.1.1.

    Arrays are day x asset, with a weight of 0 for an asset left out. m is the weighted mean return, so
    the market's own move counts as nothing explained.
    """
    means = divided((weights * returns).sum(axis=1), weights.sum(axis=1))
    total = (weights * (returns - means[:, None]) ** 2).sum(axis=1)
    unexplained = divided((weights * residuals**2).sum(axis=1), total, np.nan)
    assets = (weights > 0).sum(axis=1)
    return 1 - unexplained, 1 - divided(unexplained * (assets - 1), assets - factors, np.nan)


def dummy_weights(total: Floats, effective: Floats, thin: float) -> Floats:
    """The weight of the market-like asset that is added to a thin group. Handbook, 5.2.2.

    For a group of weight W and s effective assets it is (thin - 1) (W / s) (thin^4 - s^4) /
    (thin^4 - 1), and 0 from s = thin.
    """
    fading = np.maximum((effective**4 - thin**4) / (1 - thin**4), 0.0)
    return (thin - 1) * fading * divided(total, effective)


class _System:
    """The normal equations of a few days. `columns` is day x (dense factors, return) x asset.

        [B'WB + A   C'] [f]   [B'Wr + a m]
        [C          0 ] [l] = [0         ]

    A row of C holds a family's shares of cap, so that its returns sum to 0 (handbook, 5.6), and l are
    Lagrange's multipliers. A and a come from the thin groups' added assets, whose return m is the
    market's. All but W stays the same through Huber's iteration: that is `fixed` and `target`.
    """

    def __init__(
        self, columns: Floats, groups: Groups, weight: Floats, cap: Floats, rules: Rules
    ) -> None:
        self.columns, self.groups, self.weight, self.rules = columns, groups, weight, rules
        self.styles = styles = columns.shape[1] - 1
        self.count = count = styles + len(groups.family)
        self.scale = divided(np.ones(len(weight)), weight.sum(axis=1))
        families = np.unique(groups.family)[0 if rules.market else 1 :]
        size, members = count + len(families), np.arange(styles, count)
        self.fixed = np.zeros((len(weight), size, size))
        self.added = np.zeros((len(weight), size))  # the thin groups' pull toward the market
        shares = divided(groups.sums(cap), cap.sum(axis=1, keepdims=True))
        for row, family in enumerate(families, count):
            inside = shares * (groups.family == family)
            self.fixed[:, row, members] = self.fixed[:, members, row] = inside
            self.fixed[:, row, row] = ~inside.any(axis=1)
        if rules.thin > 1 and len(members):
            total = groups.sums(weight)
            squares = np.add.reduceat(weight**2, groups.starts, axis=1) @ groups.cells**2
            dummy = (
                dummy_weights(total, divided(total**2, squares), rules.thin) * self.scale[:, None]
            )
            self.fixed[:, members, members] += dummy
            self.added[:, members] = dummy
            if rules.market:
                self.fixed[:, 0, members] = self.fixed[:, members, 0] = dummy
                self.fixed[:, 0, 0] += dummy.sum(axis=1)
                self.added[:, 0] = dummy.sum(axis=1)
        market = divided((cap * columns[:, -1]).sum(axis=1), cap.sum(axis=1))
        self.target = self.added * market[:, None]
        self.absent = np.zeros((len(weight), count), dtype=bool)
        self.normal = np.empty_like(self.fixed)  # each day's, as last solved

    def _blocks(self, days: slice | Ints) -> Iterator[tuple[slice, Floats]]:
        """Where a few of the days stand among them, and their columns, which fit in the cache."""
        places = np.arange(len(self.columns))[days].tolist()
        step = max(_CACHED_CELLS // self.columns[0].size, 1)
        for at in range(0, len(places), step):
            few = places[at : at + step]
            is_run = few[-1] - few[0] < len(few)  # which needs no copy
            yield slice(at, at + step), self.columns[slice(few[0], few[-1] + 1) if is_run else few]

    def equations(self, weight: Floats, days: slice | Ints) -> tuple[Floats, Floats]:
        styles, count, groups = self.styles, self.count, self.groups
        weight = weight * self.scale[days, None]
        inner = np.empty((len(weight), styles + 1, styles + 1))
        cross = np.empty((len(weight), styles + 1, count - styles))
        for few, columns in self._blocks(days):
            weighted = columns * weight[few, None, :]
            np.matmul(weighted, columns.swapaxes(1, 2), out=inner[few])
            cross[few] = groups.sums(weighted)
        cells = np.add.reduceat(weight, groups.starts, axis=1)
        normal, target = self.fixed[days].copy(), self.target[days].copy()
        normal[:, :styles, :styles] += inner[:, :-1, :-1]
        normal[:, :styles, styles:count] += cross[:, :-1]
        normal[:, styles:count, :styles] += cross[:, :-1].swapaxes(1, 2)
        first, second = groups.overlaps
        normal[:, styles + first, styles + second] += (groups.pairs @ cells.T).T
        target[:, :styles] += inner[:, :-1, -1]
        target[:, styles:count] += cross[:, -1]
        diagonal = np.arange(count)
        self.absent[days] = empty = normal[:, diagonal, diagonal] == 0
        # The trace of a ridge settles a day on which factors happen to coincide.
        normal[:, diagonal, diagonal] = normal[:, diagonal, diagonal] * (1 + 1e-12) + empty
        return normal, target

    def solve(self, weight: Floats, days: slice | Ints) -> tuple[Floats, Floats]:
        normal, target = self.equations(weight, days)
        self.normal[days] = normal
        solution = np.linalg.solve(normal, target[..., None])[:, : self.count, 0]
        signs = np.hstack([-solution[:, : self.styles], np.ones((len(solution), 1))])
        residuals = np.empty(weight.shape)
        for few, columns in self._blocks(days):
            np.matmul(signs[few, None, :], columns, out=residuals[few, None, :])
        by_cell = solution[:, self.styles :] @ self.groups.cells.T
        residuals -= np.repeat(by_cell, self.groups.sizes, axis=1)
        return solution, residuals

    def reweigh(self, solution: Floats, residuals: Floats) -> Floats:
        """Huber's iteration, in place, with k renewed each time. Gives the last weights.

        An asset's weight w is multiplied by min(1, k / |sqrt(w) u|), where u is its residual and
        k = 1.345 median(|sqrt(w) u|) / 0.6745. Handbook, 3.1.4.
        """
        roots = np.sqrt(np.where(self.weight > 0, self.weight, np.nan))
        final, moving = self.weight.copy(), np.arange(len(solution))
        guess = residuals.copy()
        for iteration in range(_MOST_ITERATIONS):
            days = slice(None) if len(moving) == len(solution) else moving
            sizes = np.abs(guess[days]) * roots[days]
            deviation = medians(sizes)[:, None] / MAD_OF_NORMAL
            # Where most assets fit exactly, as on a holiday, there is no scale to judge by.
            limit = np.where(
                deviation > 1e-12 * np.fmax.reduce(sizes, 1)[:, None], deviation, 1e150
            )
            final[days] = self.weight[days] * (HUBER * limit / np.fmax(sizes, HUBER * limit))
            solution[days], fresh = self.solve(final[days], days)
            step = fresh - guess[days]
            change = np.fmax.reduce(np.abs(step) * roots[days], axis=1)
            residuals[days] = fresh
            # Each step falls short by about a fifth. A day that is slow to settle gets plain steps.
            guess[days] = fresh + _OVERSHOOT * (0 < iteration < 10) * step
            moving = moving[change > self.rules.tolerance * limit[:, 0]]
            if not len(moving):
                break
        return final

    def diagnose(
        self, solution: Floats, residuals: Floats, weight: Floats
    ) -> tuple[Floats, Floats]:
        """As for weighted least squares with the last weights. Handbook, 8.1.

        With n assets and p free factors, s^2 = u'Wu / (n - p) and t_k = f_k / (s sqrt((B'WB)^-1_kk)).
        F tests that all the factors' returns are 0. R-squared has the regression's own weights.
        """
        normal = self.normal
        inverse_diagonal = np.linalg.inv(normal).diagonal(axis1=1, axis2=2)
        constraints = (normal.diagonal(axis1=1, axis2=2)[:, self.count :] == 0).sum(axis=1)
        free = (~self.absent).sum(axis=1) - constraints
        assets = (weight > 0).sum(axis=1)
        unexplained = (weight * residuals**2).sum(axis=1)
        total = (weight * self.columns[:, -1] ** 2).sum(axis=1)
        noise = divided(unexplained, assets - free, np.nan)
        errors = np.sqrt(np.abs(inverse_diagonal[:, : self.count]) * (noise * self.scale)[:, None])
        shares = r_squared(self.columns[:, -1], residuals, self.weight, free)
        quality = [*shares, divided(total - unexplained, free * noise, np.nan)]
        t = np.where(self.absent, np.nan, divided(solution, errors, np.nan))
        return t, np.transpose(quality)
