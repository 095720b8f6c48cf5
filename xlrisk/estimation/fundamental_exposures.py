"""The market, style, industry and country factors, and their exposures before any row."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.estimation.styles import Past, Style, chosen_styles
from xlrisk.estimation.universe import Universe, universe_of
from xlrisk.factors import exposures
from xlrisk.factors.averages import filled
from xlrisk.factors.regression import Groups
from xlrisk.model.factors import MARKET, Factor
from xlrisk.model.market import Market
from xlrisk.model.settings import Settings
from xlrisk.names import label_key

_INDUSTRIES, _COUNTRIES = 0, 1  # the families of `Groups`


class TooFewAssetsError(InputError):
    """For a regression. A statistical model may still be built."""


@dataclass(frozen=True)
class Exposures:
    dense: Floats  # asset x (the market, then the styles)
    groups: Groups  # industries, then countries

    @property
    def matrix(self) -> Floats:
        return np.hstack([self.dense, self.groups.loadings])


@dataclass(frozen=True)
class Design:
    """Which fundamental factors there are, and all that their exposures are made from."""

    universe: Universe
    returns: Floats  # row x asset, synchronised
    settings: Settings
    factors: tuple[Factor, ...]  # in the order of `Exposures.matrix`
    styles: dict[str, Style]
    groups: Groups
    index: Floats  # the universe's return in each row
    country_indices: tuple[Floats, ...]  # none, unless countries is "betas"

    @property
    def least_returns(self) -> int:
        return max(2 * self.universe.market.month, 12)


def design_of(market: Market, returns: Floats, settings: Settings) -> Design:
    """The market (handbook, 5.1), styles (5.3), industries (5.2) and countries (5.4)."""
    styles = chosen_styles(market, settings)
    classes, groups = _industries_and_countries(market)
    factors = (MARKET, *(Factor(name, "Style") for name in styles), *classes)
    universe = universe_of(market, returns)
    index = universe.index(returns, np.ones(len(market.assets)))
    countries = groups.loadings[:, (groups.family == _COUNTRIES) & (settings.countries == "betas")]
    country_indices = tuple(universe.index(returns, members) for members in countries.T)
    return Design(universe, returns, settings, factors, styles, groups, index, country_indices)


def exposures_before(design: Design, row: int) -> Exposures:
    """From what was known before the row's return. A linked listing has its home's (handbook, 7)."""
    homes = design.universe.market.homes
    past = _past(design, row)
    columns = np.vstack([_market_exposures(past, design.settings), _style_exposures(design, past)])
    dense, groups = columns.take(homes, axis=1).T, _group_exposures(design, row)
    exposed = ~design.universe.low_volatility(row)[homes, None]
    if exposed.all():
        return Exposures(dense, groups)
    return Exposures(dense * exposed, Groups(groups.loadings * exposed, groups.family))


def refuse_collinear(design: Design, row: int) -> None:
    """Refuse exposures that cannot tell the factors apart. Handbook, 5.6.

    Each style is regressed on the market, the groups and the styles before it. An R-squared over
    0.99 gets a warning, and one over 0.9999 an error.
    """
    now, styles = exposures_before(design, row), list(design.styles)
    used = (design.universe.caps(row) > 0) & design.universe.market.trading(row)
    groups = now.groups.loadings[used]
    count = now.dense.shape[1] + int(groups.any(axis=0).sum()) - len(set(now.groups.family))
    if used.sum() <= count + 1:
        raise TooFewAssetsError(
            f"The estimation universe has {counted(int(used.sum()), 'asset')} for {count} "
            'factors. Merge industries, name fewer styles, or choose the kind "statistical".'
        )
    dense = now.dense[used]
    others = np.column_stack([dense[:, 0], groups])
    beyond_groups = dense[:, 1:] - others @ np.linalg.lstsq(others, dense[:, 1:], rcond=None)[0]
    for at, style in enumerate(styles):
        size = dense[:, at + 1] @ dense[:, at + 1]
        slopes = np.linalg.lstsq(beyond_groups[:, :at], beyond_groups[:, at], rcond=1e-8)[0]
        unexplained = ((beyond_groups[:, at] - beyond_groups[:, :at] @ slopes) ** 2).sum()
        if unexplained < 0.01 * size:
            alike = [styles[i] for i in np.flatnonzero(np.abs(slopes) > 0.05)]
            text = (
                f'The style "{style}" is collinear with '
                f"{some_of(alike) or 'the industries or countries'}"
                f" (R-squared {1 - unexplained / size:.4f}), so their returns cannot be told "
                "apart. Leave one out of styles."
            )
            if unexplained < 1e-4 * size:
                raise InputError(text)
            warn(text)


def _industries_and_countries(market: Market) -> tuple[list[Factor], Groups]:
    factors: list[Factor] = []
    shares: list[Floats] = [np.zeros((len(market.assets), 0))]
    for group, classes in (("Industry", market.industries), ("Country", market.countries)):
        if classes is not None and len(classes.names) > 1:
            factors += [Factor(name, group) for name in classes.names]
            shares.append(classes.shares[market.homes])
    family = [_COUNTRIES if factor.group == "Country" else _INDUSTRIES for factor in factors]
    return factors, Groups(np.hstack(shares), np.array(family, np.intp))


def _past(design: Design, row: int) -> Past:
    market = design.universe.market
    betas = volatilities = np.full(len(market.assets), np.nan)
    wanted = design.settings.market == "beta" or any(s.uses_betas for s in design.styles.values())
    if wanted and row >= design.least_returns:
        betas, volatilities = _betas(design, design.index, row)
    return Past(market, design.returns[:row], design.least_returns, betas, volatilities)


def _betas(design: Design, index: Floats, row: int) -> tuple[Floats, Floats]:
    year = slice(max(row - max(design.universe.market.year, 36), 0), row)
    return exposures.betas(design.returns[year], index[year], design.least_returns)


def _market_exposures(past: Past, settings: Settings) -> Floats:
    """1 for every asset, or 1 + (1 - shrinkage) (beta - 1). Handbook, 5.1; Blume (1971)."""
    if settings.market == "beta":
        return 1 + (1 - settings.beta_shrinkage) * filled(past.betas - 1)
    return np.ones(len(past.betas))


def _style_exposures(design: Design, past: Past) -> Floats:
    """Style x asset: (x - m) / s, of each descriptor x after its bounds and winsorising.

    m is the universe's cap-weighted mean, and s the deviation about it. Handbook, 5.3.1.
    """
    settings = design.settings
    caps = design.universe.caps(past.row) * past.market.trading(max(past.row, 1))
    bounds = {label_key(name): (low, high) for name, low, high in settings.bounds}
    descriptors = np.empty((len(design.styles), len(caps)))
    for at, (name, style) in enumerate(design.styles.items()):
        values, limits = style.descriptor(past), bounds.get(label_key(name))
        descriptors[at] = np.clip(values, *limits) if limits else values
        if past.row < style.first_row:
            descriptors[at] = np.nan
    limited = exposures.winsorised(descriptors, caps > 0, settings.winsorise, settings.winsorise_at)
    return exposures.standardised(limited, caps)


def _group_exposures(design: Design, row: int) -> Groups:
    """Each asset's shares; those in countries may be times its beta to each. Handbook, 5.2 and 5.4."""
    groups = design.groups
    if not design.country_indices or row < design.least_returns:
        return groups
    betas = np.transpose([_betas(design, index, row)[0] for index in design.country_indices])
    loadings = groups.loadings.copy()
    loadings[:, groups.family == _COUNTRIES] *= 1 + filled(betas - 1)[design.universe.market.homes]
    return Groups(loadings, groups.family)
