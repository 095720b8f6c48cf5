"""Factors found in the returns themselves: how many there are, and how much of each is noise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.factors.averages import (
    filled,
    mean_square,
)
from xlrisk.factors.components import FOLDS, gram_of, held_out_variances, leading
from xlrisk.factors.exposures import time_series_loadings
from xlrisk.factors.statistical_methods import METHODS, Sample

MOST_FACTORS = 40
_CLIP = 5.0  # deviations


@dataclass(frozen=True)
class Search:
    method: str = "scaled-pca"
    count: int | None = None  # None: as many as hold up in rows that did not find them
    cross_validate: bool = False
    leverage: bool = False
    spent: int = 0  # dimensions that an earlier regression took out of these returns


@dataclass(frozen=True)
class Components:
    loadings: Floats  # asset x factor
    returns: Floats  # row x factor
    signal_shares: Floats  # the share of each factor's variance that is not fitted noise
    leverage: Floats  # of each asset on the factors
    overfit: Floats | float  # residual variance out of sample over that in sample
    scree: Floats  # component x (share of variance in sample, and out of sample)

    @classmethod
    def none(cls, rows: int, assets: int) -> "Components":
        loadings, returns = np.zeros((assets, 0)), np.zeros((rows, 0))
        return cls(loadings, returns, np.zeros(0), np.zeros(assets), 1.0, np.zeros((0, 2)))


Extract = Callable[[Floats, Mask, Floats, Floats, Search], Components]  # as `extract`


@dataclass(frozen=True)
class _Spectrum:
    """The leading components of data whose variance, `total`, is spread over `rank` dimensions."""

    variances: Floats  # the eigenvalues
    vectors: Floats  # asset x component
    held_out: Floats  # each one's variance in rows that did not find it
    total: float
    rank: int

    @property
    def falling_held_out(self) -> Floats:
        """No component is trusted with more variance than one before it."""
        return np.minimum.accumulate(self.held_out)

    @property
    def held_out_remainders(self) -> Floats:
        """For each k, the held-out variance of a dimension beyond the first k components."""
        return (self.total - np.cumsum(self.held_out)) / (
            self.rank - np.arange(1, len(self.held_out) + 1)
        )


def extract(
    returns: Floats, estimation: Mask, weights: Floats, day_scales: Floats, search: Search
) -> Components:
    """f_t = V' (r_t / c), with V the leading eigenvectors of the weighted covariance of r / c.

    returns is row x asset, and each row is first divided by its scale. c is the method's unit for each
    asset. V is from the estimation universe; every asset's loadings are then from its regression on
    f. Handbook, 3.2.
    """
    scaled = returns / day_scales[:, None]
    if search.cross_validate:  # one bad price should not become a factor
        bound = _CLIP * np.sqrt(mean_square(scaled, weights))
        scaled = np.clip(scaled, -bound, bound)
    deviations = np.sqrt(mean_square(scaled, weights))
    used = _well_observed(scaled, weights, estimation & (deviations > 0))
    known = filled(scaled[:, used])
    data = (known * np.sqrt(weights)[:, None])[weights > 0]
    rank = int(used.sum()) - search.spent
    most = _most_factors(len(data), rank, search.count)
    if most < 1 or search.count == 0:
        return Components.none(*returns.shape)

    method = METHODS[search.method]
    units = method.units(
        Sample(data, deviations[used], min(search.count or most, most), search.leverage)
    )
    spectrum = _spectrum(data / units, rank, most)
    count = _number_of_factors(spectrum, search.count)
    vectors, removes_noise = spectrum.vectors[:, :count], search.leverage or method.removes_noise
    signal_shares, overfit = _signal(spectrum, count, search.cross_validate, removes_noise)
    leverage = np.zeros(len(used))
    leverage[used] = (vectors**2).sum(axis=1) * removes_noise

    factors = known / units @ vectors
    loadings = time_series_loadings(scaled, factors, weights)
    # Each factor is sized and signed so that a typical exposure is 1.
    size = np.sqrt((loadings[used] ** 2).mean(axis=0)) * np.where(loadings[used].sum(0) < 0, -1, 1)
    factors = factors * day_scales[:, None] * size
    scree = np.column_stack([spectrum.variances, spectrum.held_out]) / spectrum.total
    return Components(loadings / size, factors, signal_shares, leverage, overfit, scree)


def _well_observed(returns: Floats, weights: Floats, usable: Mask) -> Mask:
    """Those with returns in 80% of the rows by weight, or in as many as the median asset has."""
    share = weights @ ~np.isnan(returns)
    return usable & (share >= min(0.8, np.median(share[usable]) if usable.any() else 1))


def _most_factors(rows: int, rank: int, wanted: int | None) -> int:
    """40, a third of the assets and a tenth of the rows; more if wanted and the data can hold them."""
    usual = min(MOST_FACTORS, max(rank // 3, 1), max(rows // 10, 1))
    return min(max(usual, wanted or 0), rank - 1, rows * (FOLDS - 2) // FOLDS)


def _spectrum(data: Floats, rank: int, count: int) -> _Spectrum:
    gram, total = gram_of(data), float((data**2).sum())
    return _Spectrum(
        *leading(data, gram, count), held_out_variances(data, gram, count), total, rank
    )


def _number_of_factors(spectrum: _Spectrum, wanted: int | None) -> int:
    """Left open: those whose held-out variance is 5% above that of the remainder, and at least one."""
    holding_up = int((spectrum.falling_held_out > 1.05 * spectrum.held_out_remainders).sum())
    not_null = int((spectrum.variances > 1e-12 * spectrum.variances[0]).sum())
    return min(wanted or max(holding_up, 1), not_null)


def _signal(
    spectrum: _Spectrum, count: int, cross_validate: bool, removes_noise: bool
) -> tuple[Floats, float]:
    """Each factor's share of signal, (v_k - n) / l_k, and the overfit, n over its value in sample.

    l is the eigenvalue, v the component's variance, and n that of a residual dimension. With
    `cross_validate`, v and n are from held-out rows, after Abadir, Distaso and Žikeš (2014).
    """
    eigenvalues, total = spectrum.variances[:count], spectrum.total
    noise_in_sample = max((total - eigenvalues.sum()) / (spectrum.rank - count), 1e-12 * total)
    variances, noise = eigenvalues, noise_in_sample
    if cross_validate:
        variances = spectrum.falling_held_out[:count]
        noise = max(spectrum.held_out_remainders[count - 1], noise_in_sample)
    shares = np.clip((variances - noise * removes_noise) / eigenvalues, 0.0, 1.0)
    return shares, noise / noise_in_sample
