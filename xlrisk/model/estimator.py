"""From a market to its forecast at any row. The regression is run once and serves every row."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.covariance.repair import without_negative_eigenvalues
from xlrisk.covariance.spectral import with_floor
from xlrisk.covariance.two_speed import Speeds, two_speed_covariance
from xlrisk.errors import InputError, counted
from xlrisk.factors import currencies, statistical
from xlrisk.factors.averages import asset_scales, day_scales, decay, divided, filled
from xlrisk.factors.exposures import time_series_loadings
from xlrisk.factors.risk import Memory, factor_covariance, specific_variances
from xlrisk.model import listings
from xlrisk.model.fundamental import Fundamental, Progress
from xlrisk.model.layers import Layers
from xlrisk.model.market import Currencies, Market
from xlrisk.model.settings import Settings
from xlrisk.model.threads import single_threaded
from xlrisk.portfolio.factored import Factored

LEAST_RETURNS = 3
_HALF_LIVES_KEPT = 4


@dataclass(frozen=True)
class Estimate:
    covered: Mask
    risk: Factored  # of the covered assets, for one row
    names: list[str]
    kinds: list[str]
    returns: Floats  # of the factors, over the rows just before
    scree: Floats
    links: list[listings.Finding]


@dataclass(frozen=True)
class _Window:
    """The rows that a forecast rests on, for the assets that it covers."""

    rows: slice
    covered: Mask
    estimation: Mask
    returns: Floats
    weights: Floats
    scales: Floats


class Estimator:
    def __init__(self, market: Market, settings: Settings, progress: Progress) -> None:
        self.market, self.settings = market, settings
        self.returns = listings.synchronised(market) if settings.synchronise else market.returns
        self.fundamental, self.first = None, 0
        if settings.kind != "statistical":
            self.fundamental = Fundamental(market, self.returns, settings)
            self.first = self.fundamental.first
        rows = len(market.dates) - self.first
        if rows < market.least_rows:
            raise InputError(
                f"The history has {counted(rows, 'return')}, and a model needs {market.least_rows}. "
                "Give more dates."
            )
        if self.fundamental:
            with single_threaded():
                self.fundamental.check(len(market.dates))
            self.fit = self.fundamental.run(progress)
        self.speeds = Speeds(
            settings.variance_half_life, settings.correlation_half_life, settings.lags
        )
        slow = 2 * settings.correlation_half_life
        self.memory = Memory(
            self.speeds.variance, slow, settings.long_share, settings.regime_half_life
        )

    def at(self, row: int) -> Estimate:
        """The forecast for a row, from the rows before it."""
        with single_threaded():
            return self._at(row)

    def _at(self, row: int) -> Estimate:
        market, settings = self.market, self.settings
        window = self._window(row)
        if settings.kind == "hybrid" and settings.hybrid == "blend":
            layers = self._blend(window)
        else:
            layers = self._fundamental(window) if self.fundamental else Layers.bare(window.returns)
            self._add_macro(layers, window)
            count = 0 if settings.kind == "fundamental" else settings.factors
            self._estimate(layers, window, count)
            if not self.fundamental:
                layers.name_the_market()
        if settings.floor:
            layers.factors = with_floor(
                layers.factors, settings.floor / np.sqrt(market.rows_a_year)
            )
        if settings.beta_drift and layers.names:
            layers.add_drift(settings.beta_drift, window.estimation)
        if market.currencies is not None:
            self._add_currencies(layers, market.currencies, window)
        own = np.minimum(layers.own, settings.specific_ceiling**2 / market.rows_a_year)
        risk = Factored(layers.loadings, (layers.factors + layers.factors.T) / 2, own)
        risk, links = listings.linked(risk, market, window.rows, window.covered)
        return Estimate(
            window.covered, risk, layers.names, layers.kinds, layers.series, layers.scree, links
        )

    def _window(self, row: int) -> _Window:
        market, settings = self.market, self.settings
        longest = max(self.speeds.variance, self.speeds.correlation, settings.specific_half_life)
        length = max(round(_HALF_LIVES_KEPT * longest), settings.window, market.year)
        rows = slice(max(row - length, self.first), row)
        moves = (np.abs(market.returns[rows]) > 0).sum(axis=0)
        covered = market.trading(row) & (moves >= LEAST_RETURNS)
        covered &= covered[market.homes]
        if not (covered & market.estimation).any():
            raise InputError("No asset of the estimation universe has recent prices that move.")
        returns = self.returns[rows][:, covered]
        weights = decay(len(returns), self.speeds.correlation)
        scales = day_scales(returns, weights) if settings.day_scaling else np.ones(len(returns))
        return _Window(rows, covered, market.estimation[covered], returns, weights, scales)

    def _fundamental(self, window: _Window) -> Layers:
        model, rows, covered = self.fundamental, window.rows, window.covered
        assert model is not None
        now, series = model.at(rows.stop), self.fit.returns[rows]
        loadings = now.matrix[covered]
        counts = (~np.isnan(series)).sum(axis=0)
        kept = (counts >= max(self.market.month, 12)) & loadings.any(axis=0)
        # What a factor that is left out explained goes back to the assets.
        returned = filled(series[:, ~kept]) @ loadings[:, ~kept].T
        residuals = self.fit.residuals[rows][:, covered] + returned
        calm = model.calm(rows.stop)[covered]
        residuals[:, calm] = window.returns[:, calm]
        layers = Layers.bare(residuals)
        names, kinds = (list(compress(each, kept)) for each in (model.names, model.kinds))
        layers.add(names, kinds, loadings[:, kept], series[:, kept])
        layers.portfolios = model.influence(now, rows.stop)[kept][:, covered]
        return layers

    def _add_macro(self, layers: Layers, window: _Window) -> None:
        if self.market.macro is not None:
            news = self.market.macro.to_numpy()[window.rows]
            loadings = time_series_loadings(layers.residuals, news, window.weights)
            layers.add(list(self.market.macro.columns), ["Macro"] * news.shape[1], loadings, news)
            layers.residuals = layers.residuals - news @ loadings.T

    def _estimate(self, layers: Layers, window: _Window, count: int | None) -> None:
        """Find statistical factors in what is left, and then the risk of factors and assets."""
        settings, weights, scales = self.settings, window.weights, window.scales
        portfolios = layers.portfolios * settings.leverage
        leverage = (portfolios.T * layers.loadings[:, : len(portfolios)]).sum(axis=1)
        if settings.window:
            recent = np.arange(len(weights))[::-1] < settings.window
            weights = recent / recent.sum()
        search = statistical.Search(
            settings.method,
            count,
            settings.cross_validate,
            settings.leverage,
            round(leverage.sum()),
        )
        levels: Floats = np.ones((1, 1))
        if settings.asset_scaling and count != 0 and not len(portfolios):
            half_life = 1.5 * settings.specific_half_life
            levels = asset_scales(layers.residuals / scales[:, None], weights, half_life)
            levels **= settings.asset_scaling
        found = statistical.extract(
            layers.residuals / levels, window.estimation, weights, scales, search
        )
        loadings, count = found.loadings * levels[-1][:, None], len(found.real)
        if count:
            layers.residuals = layers.residuals - found.returns @ found.loadings.T * levels
            if not len(portfolios):  # the first factor is then the market
                loadings[:, 0] += settings.beta_shrinkage * (loadings[:, 0].mean() - loadings[:, 0])
            names = [f"statistical {number + 1}" for number in range(count)]
            layers.add(names, ["Statistical"] * count, loadings, found.returns)
        own = specific_variances(
            layers.residuals,
            scales,
            self.market.sizes(window.rows.stop)[window.covered],
            replace(
                self.memory,
                half_life=settings.specific_half_life,
                regime_half_life=settings.specific_regime_half_life,
            ),
            settings.specific_limit,
            settings.specific_shrinkage,
        )
        layers.own = own * found.overfit / np.clip(1 - leverage - found.leverage, 0.2, 1.0)
        validated = settings.cross_validate and len(portfolios) > 0
        factors = factor_covariance(layers.series, scales, self.speeds, self.memory, validated)
        real = np.sqrt(np.append(np.ones(len(factors) - count), found.real))
        noise = (portfolios * layers.own) @ portfolios.T
        layers.factors, layers.scree = (
            _less_noise(factors * np.outer(real, real), noise),
            found.scree,
        )

    def _blend(self, window: _Window) -> Layers:
        named, found = self._fundamental(window), Layers.bare(window.returns)
        self._estimate(named, window, 0)
        self._add_macro(found, window)
        self._estimate(found, window, self.settings.factors)
        named.blend_in(found, self.settings.fundamental_share if found.names else 1.0)
        return named

    def _add_currencies(self, layers: Layers, money: Currencies, window: _Window) -> None:
        returns = money.returns[window.rows]
        core = np.isin(money.names, currencies.CORE)
        core = core if core[1:].any() else np.ones(len(core), dtype=bool)
        loadings, residuals = currencies.backed_out(returns, core, window.weights)
        block = factor_covariance(
            returns[:, core], np.ones(len(returns)), self.speeds, self.memory, False
        )
        simple = two_speed_covariance(
            filled(np.hstack([layers.series, returns[:, core]])), self.speeds
        )
        joined = currencies.composite(simple, layers.factors, block, self.settings.composite)
        count, base = len(layers.names), money.names.index(money.base)
        spread = np.zeros((count + len(core), len(joined)))
        spread[:count, :count], spread[count:, count:] = np.eye(count), loadings
        # No regime here, since a peg's residual is arithmetic noise.
        steady = replace(self.memory, regime_half_life=0)
        own = np.append(np.zeros(count), steady.variances(residuals))
        change = currencies.change_of_numeraire(len(own), np.arange(count, len(own)), count + base)
        held = np.eye(len(core))[money.of_asset[window.covered]]
        layers.add(money.names, ["Currency"] * len(core), held, returns - returns[:, [base]])
        layers.factors = change @ (spread @ joined @ spread.T + np.diag(own)) @ change.T


def _less_noise(factors: Floats, noise: Floats) -> Floats:
    """Estimated factor returns carry some specific return, which would otherwise count twice."""
    count = len(noise)
    if not noise.any():
        return factors
    size = np.sqrt(factors.diagonal())
    size = np.outer(size, size)
    cleaned = factors.copy()
    # At most half goes, or a thin industry would be left with no risk at all.
    share = np.sqrt(np.minimum(divided(factors.diagonal()[:count] / 2, noise.diagonal(), 1.0), 1.0))
    cleaned[:count, :count] -= noise * np.outer(share, share)
    return without_negative_eigenvalues(divided(cleaned, size)) * size
