"""Two models restated on one list of factors, each with its own covariance of assets unchanged.

Named factors are matched by name. Statistical ones have no identity from one build to the next: B R and
R^-1 F R^-T are the same model for any R. They are matched by the spaces that their exposures span.
"""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.linalg import LinAlgError

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.model.factor_model import FactorModel
from xlrisk.model.factors import MARKET
from xlrisk.names import label_key, positions_in
from xlrisk.portfolio.factored import Factored

_SAME, _COLLINEAR = 1e-9, 1e-7


@dataclass(frozen=True)
class Side:
    names: list[str]
    exposures: Floats
    covariance: Floats
    rotating: Mask  # by factor
    is_currency: Mask
    present: Mask  # by factor: the model has it
    shared_assets: Ints  # those that both models have, in one order

    @classmethod
    def of(cls, model: FactorModel, risk: Factored, shared_assets: Ints) -> "Side":
        groups = model.factor_groups
        # A statistical model's market is its first component, also after an export and an import.
        is_statistical = model.kind == "statistical" or (
            model.kind == "imported" and {*groups} - {"Market", "Currency"} == {"Statistical"}
        )
        first_component = (groups.index == MARKET.name) & is_statistical
        return cls(
            [label_key(name) for name in groups.index],
            risk.exposures,
            risk.factor_covariance,
            (groups == "Statistical").to_numpy() | first_component,
            (groups == "Currency").to_numpy(),
            np.ones(len(groups), dtype=bool),
            shared_assets,
        )

    @property
    def shared_exposures(self) -> Floats:
        return self.exposures[self.shared_assets]

    @property
    def volatilities(self) -> Floats:
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0.0))

    @property
    def correlations(self) -> Floats:
        scale = np.where(self.volatilities > 0, self.volatilities, 1.0)
        result = self.covariance / np.outer(scale, scale)
        np.fill_diagonal(result, 1.0)
        return result


def on_common_factors(before: Side, after: Side) -> tuple[Side, Side]:
    named = _by_name(before, after)
    if _have_not_rotated(*named):
        return named
    # A vendor's statistical factors may have any names, and two kinds of model share few.
    if _share_few_names(before, after) or _same_common_covariance(*named):
        before, after = (_all_rotating(each) for each in (before, after))
    if not (before.rotating.any() and after.rotating.any()):
        return named
    try:
        return _by_name(*_turned_together(before, after))
    except LinAlgError:  # too few assets in common to tell one factor from another
        return named


def _by_name(before: Side, after: Side) -> tuple[Side, Side]:
    names = list(dict.fromkeys([*before.names, *after.names]))

    def spread(side: Side) -> Side:
        onto = np.eye(len(names))[positions_in(side.names, names)]
        return Side(
            names,
            side.exposures @ onto,
            onto.T @ side.covariance @ onto,
            side.rotating @ onto > 0,
            side.is_currency @ onto > 0,
            onto.sum(axis=0) > 0,
            side.shared_assets,
        )

    return spread(before), spread(after)


def _have_not_rotated(before: Side, after: Side) -> bool:
    """A rotation would have changed both the exposures and the covariance."""
    both = before.present & after.present
    block = np.ix_(both, both)
    return bool(both.any()) and (
        _same(before.shared_exposures[:, both], after.shared_exposures[:, both])
        or _same(before.covariance[block], after.covariance[block])
    )


def _share_few_names(before: Side, after: Side) -> bool:
    first, second = (
        set(compress(side.names, ~side.rotating & ~side.is_currency)) for side in (before, after)
    )
    return 3 * len(first & second) < len(first | second) and len(first ^ second) > 1


def _all_rotating(side: Side) -> Side:
    """But the currencies. Blends to which nothing is exposed go, such as market less industries."""
    local, money = ~side.is_currency, side.is_currency
    if not local.any():
        return side
    _, sizes, blends = np.linalg.svd(side.exposures[:, local], full_matrices=False)
    blends, every = blends[sizes > _COLLINEAR * sizes[0]], np.eye(len(local))
    onto = np.hstack([every[:, local] @ blends.T, every[:, money]])
    rotating = np.arange(onto.shape[1]) < len(blends)
    return Side(
        [*[""] * len(blends), *compress(side.names, money)],
        side.exposures @ onto,
        onto.T @ side.covariance @ onto,
        rotating,
        ~rotating,
        np.ones_like(rotating),
        side.shared_assets,
    )


def _same_common_covariance(before: Side, after: Side) -> bool:
    """B F B' on the shared assets, compared in the few directions that either B spans."""
    first, second = before.shared_exposures, after.shared_exposures
    if not len(first):
        return False
    left, right = np.hsplit(np.linalg.qr(np.hstack([first, second]), mode="r"), 2)
    return _same(left @ before.covariance @ left.T, right @ after.covariance @ right.T)


def _same(first: Floats, second: Floats) -> bool:
    return bool(np.abs(first - second).max(initial=0) <= _SAME * np.abs(first).max(initial=0))


def _turned_together(before: Side, after: Side) -> tuple[Side, Side]:
    """The principal vectors of the two spans, which pair up (Bjorck and Golub, 1973).

    All pairs are then turned alike, so that the mean of their two covariances is diagonal. The result
    depends neither on how either model was rotated, nor on which of them came first.
    """
    sides = (before, after)
    (first, to_first), (second, to_second) = (_orthonormal(side) for side in sides)
    left, _, right = np.linalg.svd(first.T @ second)
    turns, pairs = [to_first @ left, to_second @ right.T], min(len(left), len(right))
    mean = np.zeros((pairs, pairs))
    for side, turn in zip(sides, turns, strict=True):
        back = np.linalg.inv(turn)
        own = back @ side.covariance[np.ix_(side.rotating, side.rotating)] @ back.T
        mean += own[:pairs, :pairs] / 2
        turn[:, pairs:] = turn[:, pairs:] @ np.linalg.eigh(own[pairs:, pairs:])[1]
    for turn in turns:
        turn[:, :pairs] = turn[:, :pairs] @ np.linalg.eigh(mean)[1]
    return _turned(before, turns[0]), _turned(after, turns[1])


def _orthonormal(side: Side) -> tuple[Floats, Floats]:
    """U and T with U = B T and U'U = I, for the rotating factors."""
    basis, sizes, blends = np.linalg.svd(side.shared_exposures[:, side.rotating], False)
    if len(sizes) < side.rotating.sum() or sizes[-1] <= _COLLINEAR * sizes[0]:
        raise LinAlgError("the exposures are collinear")
    return basis, blends.T / sizes


def _turned(side: Side, turn: Floats) -> Side:
    whole, names = np.eye(len(side.names)), list(side.names)
    whole[np.ix_(side.rotating, side.rotating)] = turn
    for number, place in enumerate(np.flatnonzero(side.rotating)):
        names[place] = f"\0{number}"  # no factor has such a name
    back = np.linalg.inv(whole)
    covariance = back @ side.covariance @ back.T
    return replace(side, names=names, exposures=side.exposures @ whole, covariance=covariance)
