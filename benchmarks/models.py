"""Factor models beside skfolio and statsmodels, and at full size. Takes about five minutes."""

import resource
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from timing import finish, report, seconds, side_by_side

import xlrisk
from xlrisk.data.simulated import simulate
from xlrisk.factors.regression import Groups, Rules, regress

ASSETS, DAYS, INDUSTRIES, STYLES = 3000, 250, 50, 10
RLM_DAYS = 25  # its time is the same for each day, so a tenth of them is timed


def regressions() -> None:
    import statsmodels.api as sm
    from skfolio.linear_model import CSLinearRegression

    rng = np.random.default_rng(0)
    dummies = np.eye(INDUSTRIES)[rng.integers(0, INDUSTRIES, ASSETS)]
    styles = rng.standard_normal((DAYS, ASSETS, STYLES))
    design = np.concatenate([styles, np.broadcast_to(dummies, (DAYS, *dummies.shape))], axis=2)
    truth = rng.normal(0, 0.005, (DAYS, STYLES + INDUSTRIES, 1))
    returns = (design @ truth)[..., 0] + 0.015 * rng.standard_t(4, (DAYS, ASSETS))
    weights = np.tile(np.exp(rng.standard_normal(ASSETS) / 2), (DAYS, 1))

    def ours(robust: bool) -> np.ndarray:
        groups = Groups(dummies, np.zeros(INDUSTRIES, dtype=np.intp))
        return regress(returns, styles, groups, weights, weights, Rules(robust)).returns

    def weighted() -> np.ndarray:
        return CSLinearRegression(fit_intercept=False).fit(design, returns, weights).coef_

    def huber() -> np.ndarray:
        roots = np.sqrt(weights[0])
        days = range(RLM_DAYS)
        return np.array(
            [sm.RLM(returns[d] * roots, design[d] * roots[:, None]).fit().params for d in days]
        )

    np.testing.assert_allclose(ours(False), weighted(), atol=1e-9)
    np.testing.assert_allclose(ours(True)[:RLM_DAYS], huber(), atol=2e-6)
    own, peer = side_by_side(lambda: ours(False), weighted, 7)
    report(
        "Weighted regression, times as fast as skfolio",
        f"{own:.3f} s against {peer:.3f} s",
        peer / own,
        at_least=4,
    )
    own, peer = side_by_side(lambda: ours(True), huber, 3)
    peer *= DAYS / RLM_DAYS
    report(
        "Huber, times as fast as statsmodels",
        f"{own:.2f} s against {peer:.0f} s",
        peer / own,
        at_least=50,
    )


def whole_model() -> None:
    from skfolio import descriptor, factor_exposure
    from skfolio.containers import AssetPanel
    from skfolio.prior import CharacteristicsFactorModel

    market = simulate(ASSETS, pd.bdate_range("2024-01-01", periods=DAYS + 1), industries=INDUSTRIES)
    prices, rng = market.prices, np.random.default_rng(1)
    caps = prices * (market.market_caps.iloc[0] / prices.iloc[0])
    styles = {
        f"style{n}": prices * 0
        + rng.standard_normal(ASSETS)
        + 0.1 * rng.standard_normal(prices.shape)
        for n in range(STYLES)
    }
    fields = {"returns": prices.pct_change(), "market_cap": caps, **styles}

    def peer() -> object:
        panel = AssetPanel(
            fields={name: frame.iloc[1:].to_numpy() for name, frame in fields.items()},
            observations=prices.index[1:].to_numpy(),
            asset_names=list(prices.columns),
        )
        codes, names = pd.factorize(market.assets["industry"])
        panel.add_categorical_field("industry", np.tile(codes, (DAYS, 1)), levels=list(names))
        factors = [
            ("market", factor_exposure.GlobalFactor()),
            ("industry", factor_exposure.OneHotCategoricalFactors("industry", family="industry")),
            *(
                (
                    n,
                    factor_exposure.FixedWeightedFactor(
                        descriptors=[(n, descriptor.Passthrough(n))]
                    ),
                )
                for n in styles
            ),
        ]
        model = CharacteristicsFactorModel(
            factors=factors, constrained_families=[("industry", None)]
        )
        return model.fit(characteristics=panel)

    data: dict[str, Any] = {
        "prices": prices,
        "market_caps": caps,
        "assets": market.assets,
        "descriptors": styles,
    }
    cases: dict[str, dict[str, Any]] = {
        "fundamental": {"kind": "fundamental"},
        "hybrid": {},
        "fundamental with daily exposures": {"kind": "fundamental", "refresh": "daily"},
    }
    for label, settings in cases.items():
        ours = partial(xlrisk.build_model, styles=list(styles), **data, **settings)
        with threadpool_limits(1):
            own, other = side_by_side(ours, peer, 5, time.process_time)
        report(
            f"Whole robust model, {label}, times as fast as skfolio",
            f"{own:.2f} s against {other:.2f} s",
            other / own,
            at_least=6 if "refresh" in settings else 3,
        )


def build_and_measure(assets: int, days: int) -> None:
    """In a process of its own, whose peak memory includes the input."""
    market = simulate(assets, pd.bdate_range("2015-01-01", periods=days + 1), industries=INDUSTRIES)
    rng, built = np.random.default_rng(1), []
    styles = {f"style{n}": market.value + rng.standard_normal(assets) for n in range(6)}
    data = {"market_caps": market.market_caps, "assets": market.assets, "descriptors": styles}
    taken = seconds(lambda: built.append(xlrisk.build_model(prices=market.prices, **data)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    tracemalloc.start()
    weights = xlrisk.min_risk_portfolio(built[0], "budget")
    xlrisk.portfolio_risk(weights, built[0])
    xlrisk.risk_decomposition(weights, built[0], by="factor")
    print(taken, peak, tracemalloc.get_traced_memory()[1])


def full_size() -> None:
    def run(assets: int, days: int) -> list[float]:
        printed = subprocess.check_output([sys.executable, __file__, str(assets), str(days)])
        return list(map(float, printed.split()))

    taken, peak, using = run(12_000, 2520)
    report("12,000 assets over 2,520 days, peak GB", f"{taken:.0f} s", peak / 1e9, at_most=3)
    report(
        "Using that model, memory over that of its matrix",
        f"{using / 1e6:.0f} MB",
        using / (8 * 12_000**2),
        at_most=0.1,
    )
    for label, size in (("assets", (3000, 2520)), ("days", (12_000, 630))):
        smaller = run(*size)[0]
        report(
            f"Time at 4 times the {label}",
            f"{taken:.0f} s against {smaller:.0f} s",
            taken / smaller,
            at_most=4.5,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if len(sys.argv) == 3:
        build_and_measure(int(sys.argv[1]), int(sys.argv[2]))
    else:
        # Memory comes first, since a child process inherits its parent's peak.
        for part in (full_size, regressions, whole_model):
            if sys.argv[1:] in ([], [part.__name__]):
                part()
        finish()
