"""One pass over the history: exposures as known before each return, and the regression on them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.factors import exposures, regression
from xlrisk.factors.averages import divided, filled
from xlrisk.factors.regression import Fit, Groups, Rules
from xlrisk.inputs.labels import label_key
from xlrisk.model.market import Market
from xlrisk.model.settings import Settings
from xlrisk.model.threads import single_threaded

MARKET_STYLES = ("beta", "size", "volatility", "momentum", "liquidity")
_ASSETS_A_STYLE, _ASSETS_FOR_THREADS = 10, 1000
Progress = Callable[[str], None]


class TooFewAssetsError(InputError):
    """For a regression. A statistical model may still be built."""


@dataclass(frozen=True)
class Exposures:
    dense: Floats  # the market and the styles
    groups: Groups

    @property
    def matrix(self) -> Floats:
        return np.hstack([self.dense, self.groups.loadings])


class Fundamental:
    def __init__(self, market: Market, returns: Floats, settings: Settings) -> None:
        self.market, self.returns, self.settings = market, returns, settings
        self.styles = _chosen_styles(market, settings)
        self.first = 0 if market.caps is None else market.caps.first_row
        self.names, self.kinds = ["market", *self.styles], ["Market"] + ["Style"] * len(self.styles)
        shares: list[Floats] = [np.zeros((len(market.assets), 0))]
        for kind, classes in (("Industry", market.industries), ("Country", market.countries)):
            if classes is not None and len(classes.names) > 1:
                self.names += classes.names
                self.kinds += [kind] * len(classes.names)
                shares.append(classes.shares[market.homes])
        family = np.array(
            [kind == "Country" for kind in self.kinds[len(self.styles) + 1 :]], np.intp
        )
        self.groups = Groups(np.hstack(shares), family)
        self._calm = _far_calmer(returns, market)
        self.rules = Rules(settings.robust, market=True, thin=settings.thin, diagnose=True)
        self.index = self._index(np.ones(len(market.assets)))
        self.country_indices = [self._index(column) for column in self._country_shares().T]
        self.renewals = self._renewals()

    def run(self, progress: Progress) -> Fit:
        rows, assets = self.returns.shape
        count = len(self.names)
        whole = Fit(*(np.full((rows, width), np.nan) for width in (count, assets, count, 3)))

        def fit_month(edges: list[int]) -> int:
            known = [self.at(row) for row in edges[:-1]]
            spans = [
                (slice(*span), now.dense[None], now.groups)
                for span, now in zip(pairwise(edges), known, strict=True)
            ]
            if len(known) > 1 and all(now.groups is self.groups for now in known):
                each_day = np.repeat(np.arange(len(known)), np.diff(edges))
                dense = np.array([known[at].dense.T for at in each_day]).swapaxes(1, 2)
                spans = [(slice(edges[0], edges[-1]), dense, self.groups)]  # quicker all at once
            for days, dense, groups in spans:
                part = self._fit(self.returns[days], dense, groups, self.caps(days))
                whole.returns[days], whole.residuals[days] = part.returns, part.residuals
                whole.t[days], whole.quality[days] = part.t, part.quality
            return edges[-1]

        edges = [*self.renewals.tolist(), rows]
        step = max(self.market.month * len(self.renewals) // (rows - self.first), 1)
        months = [edges[at : at + step + 1] for at in range(0, len(self.renewals), step)]
        workers = min(os.cpu_count() or 1, 4) if assets >= _ASSETS_FOR_THREADS else 1
        pool = ThreadPoolExecutor(workers)
        try:
            with single_threaded():
                for number, done in enumerate(pool.map(fit_month, months)):
                    if number % 12 == 0:
                        progress(f"Regressing returns on exposures: {done / rows:.0%}")
        finally:
            pool.shutdown(cancel_futures=True)
        return whole

    def caps(self, rows: int | slice) -> Floats:
        """0 outside the estimation universe."""
        return filled(self.market.sizes(rows)) * self.market.estimation * ~self.calm(rows)

    def calm(self, rows: int | slice) -> Mask:
        """Assets such as cash and bond funds among shares. The shares' factors do not apply to them."""
        return self._calm[np.arange(len(self.returns) + 1)[rows] // self.market.month]

    def at(self, row: int) -> Exposures:
        """From what was known before the row's return."""
        market, settings = self.market, self.settings
        caps = self.caps(row) * (market.trading(row) if row else 1)
        past = slice(max(row - max(market.year, 36), 0), row)
        least = max(2 * market.month, 12)
        beta = volatility = np.full(len(caps), np.nan)
        if row >= least and (settings.market == "beta" or {"beta", "volatility"} & {*self.styles}):
            beta, volatility = exposures.betas(self.returns[past], self.index[past], least)
        columns = np.ones((1 + len(self.styles), len(caps)))
        if settings.market == "beta":
            columns[0] += (1 - settings.beta_shrinkage) * filled(beta - 1)
        bounds = {label_key(name): (low, high) for name, low, high in settings.bounds}
        for at, style in enumerate(self.styles, 1):
            if style in market.descriptors:
                raw = market.descriptors[style].before(row)
            elif style == "size":
                raw = np.log(market.sizes(row))
            elif style == "momentum":
                year = self.returns[max(row - market.year, 0) : row]
                raw = exposures.momentum(year, market.month, min(least, market.year // 2))
            elif style == "liquidity" and market.traded is not None:
                traded = market.traded[max(row - 3 * market.month, 0) : row]
                raw = exposures.liquidity(traded, market.sizes(row))
            else:
                raw = beta if style == "beta" else volatility
            limits = bounds.get(label_key(style))
            columns[at] = np.clip(raw, *limits) if limits else raw
        raw = exposures.winsorised(columns[1:], caps > 0, settings.winsorise, settings.winsorise_at)
        columns[1:] = exposures.standardised(raw, caps)
        groups = self.groups
        if self.country_indices and row >= least:
            found = [
                exposures.betas(self.returns[past], i[past], least)[0] for i in self.country_indices
            ]
            loadings = groups.loadings.copy()
            loadings[:, groups.family == 1] *= 1 + filled(np.transpose(found) - 1)[market.homes]
            groups = Groups(loadings, groups.family)
        dense, exposed = columns.take(market.homes, axis=1).T, ~self.calm(row)[market.homes, None]
        if exposed.all():
            return Exposures(dense, groups)
        return Exposures(dense * exposed, Groups(groups.loadings * exposed, groups.family))

    def influence(self, now: Exposures, row: int) -> Floats:
        caps = self.caps(row) * self.market.trading(row)
        return regression.influence(now.dense, now.groups, np.sqrt(caps), caps, self.rules)

    def check(self, row: int) -> None:
        """Refuse exposures that cannot tell the factors apart."""
        now = self.at(row)
        used = (self.caps(row) > 0) & self.market.trading(row)
        groups = now.groups.loadings[used]
        count = now.dense.shape[1] + int(groups.any(axis=0).sum()) - len(set(now.groups.family))
        if used.sum() <= count + 1:
            raise TooFewAssetsError(
                f"The estimation universe has {counted(int(used.sum()), 'asset')} for {count} "
                'factors. Merge industries, name fewer styles, or choose the kind "statistical".'
            )
        dense = now.dense[used]
        others = np.column_stack([dense[:, 0], groups])
        left = dense[:, 1:] - others @ np.linalg.lstsq(others, dense[:, 1:], rcond=None)[0]
        for at, style in enumerate(self.styles):
            size = dense[:, at + 1] @ dense[:, at + 1]
            blend = np.linalg.lstsq(left[:, :at], left[:, at], rcond=1e-8)[0]
            unexplained = ((left[:, at] - left[:, :at] @ blend) ** 2).sum()
            if unexplained < 0.01 * size:
                alike = [self.styles[i] for i in np.flatnonzero(np.abs(blend) > 0.05)]
                text = (
                    f'The style "{style}" is collinear with '
                    f"{some_of(alike) or 'the industries or countries'}"
                    f" (R-squared {1 - unexplained / size:.4f}), so their returns cannot be told "
                    "apart. Leave one out of styles."
                )
                if unexplained < 1e-4 * size:
                    raise InputError(text)
                warn(text)

    def _fit(self, returns: Floats, dense: Floats, groups: Groups, caps: Floats) -> Fit:
        weights = np.sqrt(caps)
        if self.settings.regression == "joint":
            return regression.regress(returns, dense, groups, weights, caps, self.rules)
        none, rules = Groups.none(returns.shape[1]), replace(self.rules, market=False)
        stages = [(dense[..., :1], none)]
        for family in np.unique(groups.family):
            members = groups.family == family
            stages.append(
                (dense[..., :0], Groups(groups.loadings[:, members], groups.family[members]))
            )
        fits, left = [], returns
        for stage in (*stages, (dense[..., 1:], none)):
            fits.append(regression.regress(left, *stage, weights, caps, rules))
            left = fits[-1].residuals
        ordered = [fits[0], fits[-1], *fits[1:-1]]
        found = np.hstack([fit.returns for fit in ordered])
        assets, free = ((weights > 0) & ~np.isnan(left)).sum(axis=1), (~np.isnan(found)).sum(axis=1)
        unexplained, total = ((weights * filled(x) ** 2).sum(axis=1) for x in (left, returns))
        share = divided(unexplained, total, np.nan)
        noise = divided(share, assets - free, np.nan)
        quality = [1 - share, 1 - noise * assets, divided(1 - share, free * noise, np.nan)]
        return Fit(found, left, np.hstack([fit.t for fit in ordered]), np.transpose(quality))

    def _index(self, members: Floats) -> Floats:
        """The cap-weighted return of the members; equally weighted until caps are known."""
        index = np.zeros(len(self.returns))
        for start in range(0, len(index), 64):
            days = slice(start, min(start + 64, len(index)))
            caps = self.caps(days)
            caps = np.where(caps.any(axis=1, keepdims=True), caps, self.market.estimation)
            caps = caps * members * ~np.isnan(self.returns[days])
            index[days] = divided((caps * filled(self.returns[days])).sum(axis=1), caps.sum(axis=1))
        return index

    def _country_shares(self) -> Floats:
        return self.groups.loadings[
            :, (self.groups.family == 1) & (self.settings.countries == "betas")
        ]

    def _renewals(self) -> Ints:
        """By the calendar, so that more history at either end moves none of them."""
        dates, rows = self.market.dates, np.arange(len(self.returns))
        period = rows
        if self.settings.refresh != "daily" and isinstance(dates, pd.DatetimeIndex):
            period = dates.to_period("M" if self.settings.refresh == "monthly" else "W").asi8
        elif self.settings.refresh != "daily":
            period = rows // max(
                self.market.month // (1 if self.settings.refresh == "monthly" else 4), 1
            )
        starts = np.flatnonzero(np.diff(period)) + 1
        return np.append(self.first, starts[starts > self.first])


def _far_calmer(returns: Floats, market: Market) -> Mask:
    """Month x asset, by earlier rows: under a quarter as volatile as the upper quartile."""
    calm = np.zeros((len(returns) // market.month + 1, returns.shape[1]), dtype=bool)
    squares, counts = np.zeros((2, returns.shape[1]))
    for month in range(1, len(calm)):
        rows = returns[(month - 1) * market.month : month * market.month]
        squares = 0.9 * squares + np.minimum(filled(rows) ** 2, 0.04).sum(axis=0)
        counts = 0.9 * counts + (~np.isnan(rows)).sum(axis=0)
        judged = (counts >= 6) & (squares > 0)
        if judged.any():
            variances = divided(squares, counts)
            calm[month] = judged & (variances < np.quantile(variances[judged], 0.75) / 16)
    return calm


def _chosen_styles(market: Market, settings: Settings) -> list[str]:
    lacking = {
        "size": "market_caps" if market.caps is None else "",
        "liquidity": "volumes and market_caps"
        if market.traded is None or market.caps is None
        else "",
        "beta": 'the market exposure "intercept"' if settings.market == "beta" else "",
    }
    known = {label_key(name): name for name in (*MARKET_STYLES, *market.descriptors)}
    for name in (*(settings.styles or ()), *(bound[0] for bound in settings.bounds)):
        if label_key(name) not in known:
            raise InputError(
                f'There is no style "{name}". There are {some_of(known.values(), 30)}.'
            )
    if settings.styles is None:
        room = int(market.estimation.sum()) // _ASSETS_A_STYLE
        own = {label_key(name) for name in market.descriptors}
        allowed = [name for name in MARKET_STYLES if not lacking.get(name) and name not in own]
        return [*allowed[:room], *market.descriptors]
    styles = list(dict.fromkeys(known[label_key(name)] for name in settings.styles))
    for style in styles:
        if lacking.get(style) and style not in market.descriptors:
            raise InputError(
                f'The style "{style}" needs {lacking[style]}. Give that, or leave it out.'
            )
    return styles
