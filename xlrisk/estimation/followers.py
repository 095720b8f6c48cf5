"""Assets whose return is that of other assets, plus a spread: r_j = sum_k a_k r_k + e.

They are share classes, index and inverse funds and futures; and funds that are priced too seldom to
have exposures of their own. A factor model would give each a specific risk that no hedge removes. The
step is our own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.estimation.coverage import returns_between_prices
from xlrisk.estimation.risk import specific_memory
from xlrisk.estimation.values import Follower, Risk, Window
from xlrisk.factors import pairs
from xlrisk.factors.averages import divided, filled
from xlrisk.factors.selection import forward_selection
from xlrisk.factors.variances import variance_ratios
from xlrisk.model.market import STALE_ROWS
from xlrisk.model.settings import Settings
from xlrisk.portfolio.links import Links

_MOST_SPREAD_SHARE = 0.1  # of a follower's variance
_LEAST_RETURNS = 20
_MOST_LEADERS, _MOST_CANDIDATES, _MOST_IN_THE_INDEX = 40, 500, 1000
_COMPONENTS, _MOST_UNEXPLAINED, _MOST_EXPLAINED = 20, 0.1, 100
_CLOSE, _CLOSE_BEYOND, _RECENT_ROWS = 0.93, 0.7, 63
_LEAST_VARIANCE_RATIO = 0.5


@dataclass(frozen=True)
class _Pool:
    """The assets that may be followed."""

    returns: Floats  # row x asset, with 0 for a gap
    present: Mask
    deviations: Floats
    row_weights: Floats
    free: Mask  # not yet a follower
    index_weights: Floats  # of the market's largest members


def followers_in(window: Window, settings: Settings) -> tuple[Follower, ...]:
    """Each follower comes before any that it follows, so the links have no cycle."""
    return tuple(_followers(window, settings))


def without_followers(window: Window, followers: tuple[Follower, ...]) -> Window:
    """The assets that factors are found in. Two are needed, so twins alone all stay."""
    kept = np.ones(len(window.estimation), dtype=bool)
    kept[[follower.asset for follower in followers]] = False
    if (kept & window.estimation).sum() < 2:
        kept = ~window.coverage.seldom[window.covered]
    return window.among(kept)


def with_followers(
    risk: Risk, followers: tuple[Follower, ...], modelled: Window, window: Window
) -> Risk:
    """B_j = sum_k a_k B_k and u_j = sum_k a_k u_k + e. `risk` is for the assets of `modelled`."""
    if not followers:
        return risk
    places = np.flatnonzero(modelled.covered[window.covered])
    exposures = np.zeros((len(window.estimation), len(risk.factors)))
    variances = np.zeros(len(exposures))
    exposures[places], variances[places] = risk.factors.exposures, risk.specific_variances
    for follower in reversed(followers):
        exposures[follower.asset] = follower.slopes @ exposures[follower.leaders]
        variances[follower.asset] = follower.spread_variance
    links = Links.joined(
        risk.links.moved_to(places),
        *(Links.of(each.asset, each.leaders, each.slopes) for each in followers),
    )
    factors = replace(risk.factors, exposures=exposures)
    return replace(risk, factors=factors, specific_variances=variances, links=links)


def may_be_linked(window: Window, followers: tuple[Follower, ...]) -> Mask:
    """By the market's assets: those that are not already tied to others."""
    free = window.market.is_home.copy()
    free[np.flatnonzero(window.covered)[[follower.asset for follower in followers]]] = False
    return free


def _followers(window: Window, settings: Settings) -> Iterator[Follower]:
    seldom, homes = window.coverage.seldom[window.covered], window.market.is_home[window.covered]
    suspects = np.append(np.flatnonzero(seldom), _suspects(window, homes & ~seldom))
    if not len(suspects):
        return
    pool = _pool(window, homes & ~seldom, suspects)
    for asset in suspects.tolist():
        follower = _follow(asset, pool, window, settings)
        if seldom[asset] or follower.spread_share <= _MOST_SPREAD_SHARE:
            pool.free[asset] = False
            yield follower


def _suspects(window: Window, eligible: Mask) -> Ints:
    """The assets worth a search: the shortest histories first, and then the best explained.

    They are the 100 that the leading components explain best, if by over nine tenths, and the pairs
    that were lately close, also beyond those components. Among many diversified funds, the factors
    serve the rest better than a few leaders would.
    """
    scaled = window.returns / window.day_scales[:, None]
    present, scores = ~np.isnan(scaled), pairs.scores(scaled, window.weights)
    eligible = eligible & (present.sum(axis=0) >= _LEAST_RETURNS)
    basis = _leading_basis(scores)
    loadings = basis.T @ scores
    unexplained = 1 - divided((loadings**2).sum(axis=0), np.einsum("ij,ij->j", scores, scores))
    suspect = eligible & (unexplained < _MOST_UNEXPLAINED)
    suspect[np.argsort(np.where(suspect, unexplained, 1.0))[_MOST_EXPLAINED:]] = False

    recent = filled(scaled[-_RECENT_ROWS:])
    close = np.array(pairs.close_pairs(_units(recent), _CLOSE))
    if len(eligible) > _MOST_EXPLAINED:
        beyond = _units(scores[-_RECENT_ROWS:] - basis[-_RECENT_ROWS:] @ loadings)
        products = np.einsum("ij,ij->j", beyond[:, close[0]], beyond[:, close[1]])
        close = close[:, np.abs(products) > _CLOSE_BEYOND]
    suspect[close.ravel()] = True

    suspects = np.flatnonzero(suspect & eligible)
    lengths = np.round(window.weights @ present[:, suspects], 1)
    lengths[window.coverage.held_over[window.covered][suspects]] = 0
    return suspects[np.lexsort((unexplained[suspects].round(9), lengths))]


def _leading_basis(scores: Floats) -> Floats:
    """Row x component, by Halko, Martinsson and Tropp's (2011) subspace iteration."""
    count = max(min(_COMPONENTS, min(scores.shape) // 4), 1)
    basis = np.random.default_rng(0).standard_normal((len(scores), count))
    for _ in range(3):
        basis = np.linalg.qr(scores @ (scores.T @ basis))[0]
    return basis


def _units(values: Floats) -> Floats:
    return divided(values, np.linalg.norm(values, axis=0))


def _pool(window: Window, eligible: Mask, suspects: Ints) -> _Pool:
    returns, weights = filled(window.returns), window.weights / window.day_scales**2
    present = ~np.isnan(window.returns)
    index_weights = window.market_weights.copy()
    index_weights[suspects] = 0  # or each follower would follow all the later ones
    index_weights[np.argsort(-index_weights, kind="stable")[_MOST_IN_THE_INDEX:]] = 0
    free = eligible & ~window.coverage.held_over[window.covered]
    return _Pool(returns, present, np.sqrt(weights @ returns**2), weights, free, index_weights)


def _follow(asset: int, pool: _Pool, window: Window, settings: Settings) -> Follower:
    """The leaders by forward selection among the other assets and the market's index.

    An asset enters at the risk inflation criterion (Foster and George, 1994) plus 4, and the index at
    Akaike's.
    """
    starts, ends, target, weights = _observations(asset, pool, window)
    rows = weights.sum() ** 2 / (weights @ weights)
    free = pool.free & (np.arange(len(pool.free)) != asset)
    shortlist = _shortlist(free, starts, ends, target * weights, pool)
    members = np.flatnonzero(free & (pool.index_weights > 0))
    index = pool.returns[:, members] @ pool.index_weights[members]
    candidates = _over_spans(np.column_stack([pool.returns[:, shortlist], index]), starts, ends)
    penalties = np.append(np.full(len(shortlist), 2 * np.log(free.sum() + 1) + 4), 2.0)
    roots, most = np.sqrt(weights), int(np.clip(rows // 8, 1, _MOST_LEADERS))
    chosen, slopes = forward_selection(
        target * roots, candidates * roots[:, None], penalties, rows, most
    )

    # A fitted slope takes 1 / n of the variance out of these rows, and adds as much to later ones.
    spread = (target - candidates[:, chosen] @ slopes) / (1 - len(chosen) / max(rows, 2))
    if window.coverage.seldom[window.covered][asset]:
        variance = float(np.mean(spread**2 / (ends - starts)))
    else:
        variance = _spread_variance(spread, ends, window, settings)
    shares, by_asset = np.zeros(len(penalties)), np.zeros(len(free))
    shares[chosen] = slopes
    by_asset[members] = shares[-1] * pool.index_weights[members]
    by_asset[shortlist] += shares[:-1]
    leaders = np.flatnonzero(by_asset)
    named = tuple(int(shortlist[at]) if at < len(shortlist) else None for at in chosen)
    spread_share = float(weights @ spread**2 / (weights @ target**2))
    return Follower(asset, leaders, by_asset[leaders], variance, spread_share, named)


def _observations(asset: int, pool: _Pool, window: Window) -> tuple[Ints, Ints, Floats, Floats]:
    """Its returns, each over the rows from a start up to an end, and their weights."""
    if window.coverage.seldom[window.covered][asset]:
        place = int(np.flatnonzero(window.covered)[asset])
        moves, returns = returns_between_prices(window.market, window.rows, place)
        return moves[:-1] + 1, moves[1:] + 1, returns, 1 / np.diff(moves)
    rows = np.flatnonzero(pool.present[:, asset])
    # The return after a short gap covers it.
    lengths = np.diff(rows, prepend=rows[0] - 1)
    starts = rows + 1 - np.where(lengths <= STALE_ROWS, lengths, 1)
    return starts, rows + 1, pool.returns[rows, asset], pool.row_weights[rows]


def _shortlist(free: Mask, starts: Ints, ends: Ints, weighted: Floats, pool: _Pool) -> Ints:
    """The assets most correlated with it, of those with returns in nine tenths of its rows."""
    steps = np.zeros((2, len(pool.returns) + 1))
    steps[:, starts] = weighted, np.ones(len(starts))
    steps[:, ends] -= weighted, np.ones(len(starts))
    by_row, spanned = np.cumsum(steps, axis=1)[:, :-1]
    closeness = divided(np.abs(by_row @ pool.returns), pool.deviations) * free
    closest = np.argsort(-closeness, kind="stable")[: min(_MOST_CANDIDATES, free.sum())]
    closest = np.sort(closest[free[closest]])
    weights = spanned * pool.row_weights
    return closest[weights @ pool.present[:, closest] >= 0.9 * weights.sum()]


def _over_spans(returns: Floats, starts: Ints, ends: Ints) -> Floats:
    """Each column's compounded return from each start up to its end."""
    spans = returns[ends - 1]
    for at in np.flatnonzero(ends - starts > 1):
        spans[at] = np.prod(1 + returns[starts[at] : ends[at]], axis=0) - 1
    return spans


def _spread_variance(spread: Floats, ends: Ints, window: Window, settings: Settings) -> float:
    """As a specific variance is averaged, times the spread's variance ratio.

    Part of a spread is pricing noise, which later rows undo. At most half of the variance goes for
    that, since the holder sees all of it from one row to the next.
    """
    by_row = np.full((len(window.weights), 1), np.nan)
    by_row[ends - 1, 0] = spread
    ratio = variance_ratios(by_row, window.weights, settings.lags, window.market.month)[0]
    variance = specific_memory(settings).variances(by_row)[0]
    return float(variance * max(ratio, _LEAST_VARIANCE_RATIO))
