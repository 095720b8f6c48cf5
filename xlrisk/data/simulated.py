"""A seeded, simulated equity market with known truth. No company in it exists."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats

INDUSTRIES = ("Banks", "Energy", "Health", "Retail", "Software", "Utilities")


@dataclass(frozen=True)
class Simulated:
    prices: pd.DataFrame  # in each asset's own currency
    market_caps: pd.DataFrame  # at month-ends
    assets: pd.DataFrame
    value: pd.DataFrame  # a descriptor, at month-ends
    loadings: Floats  # on independent factors whose annual variance is 1
    specific_risk: Floats

    @property
    def covariance(self) -> Floats:
        """The true annual covariance of local returns, while volatility is at its usual level."""
        return self.loadings @ self.loadings.T + np.diag(self.specific_risk**2)


def is_simulated(names: Iterable[object]) -> bool:
    """Whether most of the assets have the names that `simulate` gives."""
    ours = [bool(re.fullmatch(rf"({'|'.join(INDUSTRIES)}) \d\d", str(name))) for name in names]
    return 2 * sum(ours) > len(ours)


def simulate(
    count: int,
    dates: pd.DatetimeIndex,
    seed: int = 0,
    industries: int = len(INDUSTRIES),
    countries: Mapping[str, str] | None = None,
    regimes: bool = False,
) -> Simulated:
    """Daily returns with fat-tailed specific parts. `countries` gives each one's currency."""
    rng, rows = np.random.default_rng(seed), len(dates) - 1
    sectors = [*INDUSTRIES, *(f"Industry {n + 1}" for n in range(len(INDUSTRIES), industries))]
    places = list(countries or {"": ""})
    industry, country = np.arange(count) % industries, np.arange(count) // industries % len(places)
    names = pd.Index([f"{sectors[i]} {n // industries + 1:02d}" for n, i in enumerate(industry)])
    size, value, beta, hidden = rng.standard_normal((4, count))
    loadings = np.column_stack(
        [
            0.15 * (1 + 0.2 * beta),
            0.09 * np.eye(industries)[industry],
            0.08 * np.eye(len(places))[country] * (len(places) > 1),
            0.03 * size,
            0.04 * value,
            0.03 * hidden,
        ]
    )
    specific = 0.2 * np.exp(0.2 * rng.standard_normal(count) - 0.1 * size)
    returns = rng.standard_t(6, (rows, count))
    returns *= specific / np.sqrt(1.5)
    returns += rng.standard_normal((rows, loadings.shape[1])) @ loadings.T
    swings = np.exp(0.3 * np.sin(np.arange(rows) / 70)) if regimes else np.ones(rows)
    returns *= swings[:, None] / np.sqrt(252)
    returns += 1 + 0.07 / 252
    start = rng.uniform(20, 120, count)
    prices = pd.DataFrame(np.cumprod(np.vstack([start, returns]), axis=0), dates, names, copy=False)
    months = prices[~dates.to_period("M").duplicated(keep="last") | (dates == dates[0])]
    assets = pd.DataFrame({"industry": [sectors[i] for i in industry]}, names)
    if countries:
        assets["country"] = [places[at] for at in country]
        assets["currency"] = assets["country"].map(countries)
    cheapness = 0.5 + 0.15 * (value + 0.1 * rng.standard_normal(months.shape))
    descriptor = pd.DataFrame(cheapness, months.index, names)
    return Simulated(
        prices, months / start * 20 * np.exp(size), assets, descriptor, loadings, specific
    )
