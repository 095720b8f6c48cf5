"""A past period's factor returns, replayed on today's exposures. Holdings are bought and held."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.factors.averages import filled
from xlrisk.model.factor_model import FactorModel
from xlrisk.model.factors import BETA_DRIFT

_SHORT_GAP = 5  # rows; the next return covers one, as after a holiday
_MARGIN = 20  # rows on each side of a period, in which to find a gap's ends
_PRIOR_WEIGHT = 0.01
_WORST_RETURN = -0.99  # in one row, since an extrapolated one can pass -100%


@dataclass(frozen=True)
class Scenario:
    factor_returns: Floats  # row x factor, all simple returns
    is_currency: Mask

    @classmethod
    def of(cls, model: FactorModel, rows: slice) -> "Scenario":
        """Over those rows of the model's history."""
        history, groups = model.history, model.factor_groups
        is_currency = (groups == "Currency").to_numpy()
        returns = np.zeros((len(history.dates[rows]), len(groups)))
        # Beta drift stands for doubt about exposures, and has no returns to replay.
        local = ~is_currency & (groups.index != BETA_DRIFT.name)
        returns[:, local] = _completed(model, rows, local, _recorded(model)[rows][:, local])
        if model.base_currency:
            base = model.currencies.get_loc(model.base_currency)
            returns[:, is_currency] = history.currency_gains(base)[rows]
        return cls(returns, is_currency)

    def log_returns(self, exposures: Floats) -> Floats:
        """Row x asset: log (1 + B f)(1 + X x), with x the currencies' returns."""
        return np.asarray(sum(self._leg(exposures, leg)[1] for leg in self._legs))

    def by_factor(self, exposures: Floats, weights: Floats) -> Floats:
        """sum_i w_i B_ik sum_t f_tk c_ti / c_i, which sums to the compounded return.

        c is log(1 + r) / r for the asset's return r, on a row or over them all (Carino, 1999).
        """
        exposures, weights = exposures[weights != 0], weights[weights != 0]
        whole = self.log_returns(exposures).sum(axis=0)
        scaled = weights * _ratio(np.expm1(whole), whole)
        parts = np.zeros(len(self.is_currency))
        for leg in self._legs:
            simple, logs = self._leg(exposures, leg)
            linked = _ratio(logs, simple) @ (exposures[:, leg] * scaled[:, None])
            parts[leg] = (linked * self.factor_returns[:, leg]).sum(axis=0)
        return parts

    @property
    def _legs(self) -> list[Mask]:
        return [leg for leg in (~self.is_currency, self.is_currency) if leg.any()]

    def _leg(self, exposures: Floats, factors: Mask) -> tuple[Floats, Floats]:
        simple = self.factor_returns[:, factors] @ exposures[:, factors].T
        return simple, np.log1p(np.maximum(simple, _WORST_RETURN))


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.ones_like(above), where=below != 0)


def _recorded(model: FactorModel) -> Floats:
    """The macro series on the history's rows, and NaN for all else.

    The other recorded returns go with the exposures of their day. On today's, they miss the US
    sectors' falls of March 2020 by 2.8 points, where a fit misses by 0.4.
    """
    kept = model.factor_returns.to_numpy()[-len(model.history) :]
    returns = np.full((len(model.history), kept.shape[1]), np.nan)
    returns[-len(kept) :] = np.where(model.factor_groups == "Macro", kept, np.nan)
    return returns


def _completed(model: FactorModel, rows: slice, factors: Mask, recorded: Floats) -> Floats:
    """Each NaN by least squares: f = R (R'B' W B R + 0.01 I)^-1 R'B' W u, with R R' = F.

    u is what the recorded factors leave of the returns of the assets then listed, and W is one over
    their specific variances. The ridge settles factors that those assets cannot tell apart.
    """
    wanted, result = np.isnan(recorded), filled(recorded)
    if not wanted.any():
        return result
    risk = model.risk
    exposures, variances = risk.exposures[:, factors], risk.variances()
    covariance = risk.factor_covariance[np.ix_(factors, factors)]
    floor = 0.01 * np.maximum(variances, 1e-4 * variances.mean())
    precisions = 1 / np.maximum(risk.specific_variances(), floor)
    listed = _listed(model, rows)
    # One false price must not move a factor far.
    left = np.minimum(filled(model.history.returns[rows].astype(float)), 1.0) - result @ exposures.T
    alike: dict[bytes, list[int]] = {}
    for row, key in enumerate(np.packbits(np.hstack([wanted, listed]), axis=1)):
        alike.setdefault(key.tobytes(), []).append(row)
    roots: dict[bytes, tuple[Floats, Floats]] = {}
    for same in alike.values():
        unknown = wanted[same[0]]
        if unknown.tobytes() not in roots:
            values, vectors = np.linalg.eigh(covariance[np.ix_(unknown, unknown)])
            root = vectors * np.sqrt(np.maximum(values, 0.0))
            roots[unknown.tobytes()] = root, exposures[:, unknown] @ root
        root, design = roots[unknown.tobytes()]
        weighted = design * (precisions * listed[same[0]])[:, None]
        gram = weighted.T @ design + _PRIOR_WEIGHT * np.eye(len(root))
        result[np.ix_(same, unknown)] = (root @ np.linalg.solve(gram, (left[same] @ weighted).T)).T
    return result


def _listed(model: FactorModel, rows: slice) -> Mask:
    """Row x asset: its returns, with none in a gap, keep up with the other assets'.

    The return that ends a longer gap does not: the others have already told the factors' part of it.
    """
    first, last, _ = rows.indices(len(model.history))
    start = max(first - _MARGIN, 0)
    known = ~np.isnan(model.history.returns[start : last + _MARGIN])
    # Rows on which nothing was priced are no part of a gap.
    clock, never = known.any(axis=1).cumsum(dtype=np.int32)[:, None], 10**6
    latest = np.maximum.accumulate(np.where(known, clock, -never))
    next_one = np.minimum.accumulate(np.where(known, clock, never)[::-1])[::-1]
    listed = known & (clock == 1)
    listed[1:] |= next_one[1:] - latest[:-1] <= _SHORT_GAP + 1
    return np.asarray(listed[first - start : last - start])
