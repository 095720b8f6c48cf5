"""Style exposures: made from market data, winsorised and standardised."""

import numpy as np

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.factors.averages import MAD_OF_NORMAL, decay, divided, filled, medians

_COLUMNS_AT_ONCE = 500


def winsorised(values: Floats, among: Mask, method: str, limit: float) -> Floats:
    """Each row within `limit` deviations of the centre of `among`. A MAD is scaled to a deviation."""
    if method == "none" or among.sum() < 3:
        return values
    known = _columns(values, among)
    centres = medians(known)
    offsets = known - centres[:, None]
    spreads = medians(np.abs(offsets, out=offsets)) / MAD_OF_NORMAL
    few = _counts(known) < 3
    centres[few], spreads[few] = 0, np.inf
    # The MAD is 0 for a descriptor that most assets share, such as a flag.
    for row in np.flatnonzero(~few & ((spreads == 0) | (method != "mad"))):
        centres[row], spreads[row] = np.nanmean(known[row]), np.nanstd(known[row], ddof=1)
    return values.clip((centres - limit * spreads)[:, None], (centres + limit * spreads)[:, None])


def standardised(values: Floats, caps: Floats) -> Floats:
    """Each row's cap-weighted mean is 0 and its deviation about that 1, over the caps above 0.

    values is descriptor x asset. An asset without a value gets the median exposure. Handbook, 5.3.1.
    """
    given, blank = _columns(values, caps > 0), np.isnan(values)
    counts = _counts(given)
    if given.shape[1] < 3:
        return np.zeros(values.shape)
    if gaps := blank.any():
        values = np.where(blank, medians(given)[:, None], values)
    least, most = np.fmin.reduce(given, axis=1), np.fmax.reduce(given, axis=1)
    flat = (counts < 3) | (most - least <= 1e-12 * np.abs(most))
    means = (values @ caps / caps.sum())[:, None]
    offsets = filled(given - means) if gaps else given - means
    variances = np.einsum("ij,ij->i", offsets, offsets) / np.maximum(counts - 1, 1)
    scores = values - means
    scores /= np.sqrt(np.where(flat, 1.0, variances))[:, None]
    scores[flat] = 0
    return scores


def _columns(values: Floats, kept: Mask) -> Floats:
    return np.ascontiguousarray(values) if kept.all() else values.compress(kept, axis=1)


def _counts(values: Floats) -> Ints:
    """Of the values in each row."""
    gaps = np.isnan(values)
    return values.shape[1] - (gaps.sum(axis=1) if gaps.any() else np.zeros(len(values), np.intp))


def betas(returns: Floats, market: Floats, least: int) -> tuple[Floats, Floats]:
    """Each asset's beta and residual volatility; NaN with fewer than `least` returns.

    beta = sum_t w_t m_t r_t / sum_t w_t m_t^2, with a half-life of half the rows.
    returns is row x asset.
    """
    if returns.shape[1] > _COLUMNS_AT_ONCE:  # to stay in the processor's cache
        edges = range(_COLUMNS_AT_ONCE, returns.shape[1], _COLUMNS_AT_ONCE)
        beta, volatility = np.hstack(
            [betas(part, market, least) for part in np.hsplit(returns, edges)]
        )
        return beta, volatility
    weights = decay(len(returns), len(returns) / 2)
    present, known = ~np.isnan(returns), filled(returns)
    market_squares = (weights * market**2) @ present
    beta = divided((weights * market) @ known, market_squares)
    variance = divided(weights @ known**2 - beta**2 * market_squares, weights @ present)
    enough = present.sum(axis=0) >= least
    return np.where(enough, beta, np.nan), np.where(enough, np.sqrt(np.abs(variance)), np.nan)


def momentum(returns: Floats, month: int, least: int) -> Floats:
    """The log return over the rows given, without their last month."""
    earlier = returns[: max(len(returns) - month, 0)]
    total = np.log1p(np.maximum(filled(earlier), -0.99)).sum(axis=0)
    return np.where((~np.isnan(earlier)).sum(axis=0) >= least, total, np.nan)


def liquidity(traded: Floats, caps: Floats) -> Floats:
    """The log of the mean value traded over the cap."""
    mean = divided(filled(traded).sum(axis=0), (~np.isnan(traded)).sum(axis=0))
    return np.log(np.where(mean > 0, mean, np.nan) / caps)


def time_series_loadings(returns: Floats, factors: Floats, weights: Floats) -> Floats:
    """b = (f'Wf)^-1 f'W r for each asset: its weighted regression on the factors through time.

    returns is row x asset, factors row x factor, and the result asset x factor. Handbook, 3.
    """
    size = np.sqrt(weights @ factors**2)
    scaled = divided(factors, size)
    weighted, known, present = scaled * weights[:, None], filled(returns), ~np.isnan(returns)
    moments = known.T @ weighted
    loadings = moments @ np.linalg.pinv(scaled.T @ weighted, 1e-12, hermitian=True)
    observed = weights @ present  # each asset's share of the rows
    gapped = np.flatnonzero(observed < 1 - 1e-9)
    if len(gapped) and (count := factors.shape[1]):
        variances = divided(weights @ known**2, observed)
        prior, precisions = _prior(loadings, variances, observed, float(weights @ weights))
        products = (weighted[:, :, None] * scaled[:, None, :]).reshape(len(scaled), -1)
        for part in np.array_split(gapped, len(gapped) // 1000 + 1):
            normal = (present[:, part].T @ products).reshape(-1, count, count)
            normal[:, range(count), range(count)] += precisions[part]
            target = moments[part] + precisions[part] * prior
            loadings[part] = np.linalg.solve(normal, target[..., None])[..., 0]
    return divided(loadings, size)


def _prior(
    loadings: Floats, variances: Floats, observed: Floats, squared_weights: float
) -> tuple[Floats, Floats]:
    """For a history with gaps, b = (f'Wf + K)^-1 (f'Wr + K b0): this gives b0, and K as asset x factor.

    b0 is the median of the complete histories' loadings, and K an asset's sampling variance over the
    variance of those. K fades as the gaps do. So a new listing looks typical, and not random.
    """
    complete = observed >= min(0.9, float(np.median(observed)))
    spread = loadings[complete].var(axis=0) + 1e-3 * np.median(variances[complete]) + 1e-300
    noise = np.maximum(variances, 1e-6 * spread.max()) * squared_weights
    fading = np.minimum(2 * (1.001 - observed[:, None]), 1)
    return np.median(loadings[complete], axis=0), noise[:, None] * fading / spread
