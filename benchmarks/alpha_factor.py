"""How near a 2% limit on tracking error is kept out of sample, with and without the alpha factor.

python benchmarks/alpha_factor.py PRICES CAPS ASSETS, each a CSV file as `build_model` takes it.

Every 21 days a long-only portfolio is optimised with the default model of that day, and held at
constant weights against the capitalisation-weighted benchmark. The alpha factor is calibrated as the
manual says, on the bias of the 12 plain portfolios before it.
"""

import sys
from collections import defaultdict

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from xlrisk.errors import collect_warnings
from xlrisk.estimation.forecast import forecast
from xlrisk.functions.building import read_and_prepare
from xlrisk.inputs.market.sources import Sources
from xlrisk.portfolio.alpha_factor import Unspanned, WithAlphaFactor
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.optimal import optimum
from xlrisk.portfolio.programs import Problem
from xlrisk.portfolio.region import Kind, Limit, Universe

LIMIT, MONTH, YEAR, RECORD = 0.02, 21, 252, 12
# Each is a sign, and the rows before today whose returns are summed.
SIGNALS = {"Last month's losers": (-1, -21, 0), "Winners of months 7 to 12": (1, -252, -126)}


def best(risk: Factored | WithAlphaFactor, universe: Universe, alphas: np.ndarray) -> np.ndarray:
    limits = [Limit("each", Kind.WEIGHT, False, 0.0, np.arange(len(universe)))]
    limits += [Limit("budget", Kind.BUDGET, is_most, 1.0) for is_most in (False, True)]
    weights = optimum(
        Problem(risk, universe, limits), Limit("risk", Kind.RISK, True, LIMIT), alphas
    )
    assert isinstance(weights, np.ndarray), weights
    return weights - universe.benchmark


def annual_risk(months: list[np.ndarray]) -> float:
    return float(np.sqrt(YEAR * np.mean(np.concatenate(months) ** 2)))


def main(prices: pd.DataFrame, caps: pd.DataFrame, assets: pd.DataFrame) -> None:
    sources = Sources(prices=prices.loc[caps.index[0] :], market_caps=caps, assets=assets)
    prepared = read_and_prepare(sources, {}, lambda _: None)
    outcomes: dict[tuple[str, str], list[np.ndarray]] = defaultdict(list)
    market, sizes = prepared.market, defaultdict(list)
    returns, rows = np.nan_to_num(market.returns), range(YEAR, len(market.dates) - MONTH, MONTH)
    for row in rows:
        estimate = forecast(prepared, row)
        risk, covered = estimate.risk.in_units_of(YEAR), estimate.covered
        known = caps.ffill().loc[: market.dates[row - 1]].iloc[-1]
        worth = known.reindex(market.assets).fillna(0).to_numpy()[covered]
        universe = Universe(risk.exposures, worth / worth.sum(), 0 * worth)
        following = returns[row : row + MONTH, covered]
        for name, (sign, start, stop) in SIGNALS.items():
            alphas = sign * returns[row + start : row + stop, covered].sum(axis=0)
            alphas = pd.Series(alphas).rank(pct=True).to_numpy() - 0.5
            plain, past = best(risk, universe, alphas), outcomes[name, "without"]
            if len(past) >= RECORD:
                unspanned = Unspanned.of(risk.exposures, worth >= 0, alphas)
                size = unspanned.volatility_for(plain, LIMIT, annual_risk(past[-RECORD:]))
                guarded = best(WithAlphaFactor(risk, unspanned, size), universe, alphas)
                outcomes[name, "with"].append(following @ guarded)
                sizes[name].append(size)
            past.append(following @ plain)
    print(f"{len(rows) - RECORD} months from {market.dates[rows[RECORD]]:%Y-%m}")
    for (name, how), months in sorted(outcomes.items()):
        months = months[RECORD - len(rows) :]
        years = [annual_risk(months[at : at + 12]) for at in range(0, len(months) - 11, 12)]
        print(
            f"{name}, {how}: realised {annual_risk(months):.2%}; by year "
            f"{', '.join(f'{year:.2%}' for year in years)}"
            + f"; median alpha factor {np.median(sizes[name]):.0%}"
            * (how == "with")
        )


if __name__ == "__main__":
    prices, caps = (pd.read_csv(path, index_col=0, parse_dates=True) for path in sys.argv[1:3])
    with threadpool_limits(1), collect_warnings():
        main(prices, caps, pd.read_csv(sys.argv[3], index_col=0))
