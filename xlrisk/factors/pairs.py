"""Pairs of assets that move together, found a block at a time so that no asset x asset matrix forms."""

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.factors.averages import divided, filled, mean_square

_CELLS_AT_ONCE, _PAIRS_AN_ASSET = 2_000_000, 10
_CLIP = 4.0  # deviations


def scores(returns: Floats, weights: Floats) -> Floats:
    """Z, row x asset, such that Z'Z is the weighted correlation, with returns limited to 4 deviations.

    A gap counts as 0, so two short histories show no more of a correlation than they share rows.
    """
    bound = _CLIP * np.sqrt(mean_square(returns, weights))
    limited = np.clip(returns, -bound, bound)
    units = divided(np.ones(len(bound)), np.sqrt(mean_square(limited, weights)))
    return filled(limited) * units * np.sqrt(weights)[:, None]


def close_pairs(scores: Floats, least: float) -> tuple[Ints, Ints]:
    """Pairs whose correlation is beyond +/- `least`, closest first; at most about 10 an asset."""
    single, count = np.ascontiguousarray(scores.T, np.float32), scores.shape[1]
    step, found = max(_CELLS_AT_ONCE // max(count, 1), 1), [np.zeros((3, 0))]
    for start in range(0, count, step):
        sizes = np.abs(single[start : start + step] @ single[: start + step].T)
        sizes[:, start:] = np.tril(sizes[:, start:], -1)
        close = np.flatnonzero((sizes > least).any(axis=1))
        sizes, kept = sizes[close], min(_PAIRS_AN_ASSET, sizes.shape[1])
        others = np.argpartition(sizes, -kept, axis=1)[:, -kept:]
        sizes = np.take_along_axis(sizes, others, axis=1)
        at, rank = np.nonzero(sizes > least)
        found.append(np.array([start + close[at], others[at, rank], sizes[at, rank]]))
    pairs = np.hstack(found)
    later, earlier = pairs[:2, np.argsort(-pairs[2], kind="stable")].astype(np.intp)
    return later, earlier


def largest_correlations(scores: Floats, assets: Ints) -> Floats:
    """For each of these assets, the largest absolute correlation with any other."""
    single, largest = scores.astype(np.float32), []
    for part in np.array_split(assets, len(assets) * scores.shape[1] // _CELLS_AT_ONCE + 1):
        sizes = np.abs(single[:, part].T @ single)
        sizes[np.arange(len(part)), part] = 0
        largest.append(sizes.max(axis=1))
    return np.concatenate(largest).astype(float)


def clusters(first: Ints, second: Ints, most: int) -> list[Ints]:
    """Single linkage: each pair in turn joins its two clusters, unless they would exceed `most`."""
    cluster_of: dict[int, list[int]] = {}
    for one, other in zip(first.tolist(), second.tolist(), strict=True):
        ours, theirs = cluster_of.setdefault(one, [one]), cluster_of.setdefault(other, [other])
        if ours is not theirs and len(ours) + len(theirs) <= most:
            ours += theirs
            cluster_of.update(dict.fromkeys(theirs, ours))
    distinct = {members[0]: members for members in cluster_of.values() if len(members) > 1}
    return [np.sort(members) for members in distinct.values()]
