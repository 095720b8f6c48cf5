"""How often FORECAST_TRUST's 90% interval held next month's volatility: trust_coverage.py PRICES"""

import sys
import warnings

import numpy as np
import pandas as pd

import xlrisk

MONTH, ASSETS, HISTORY = 21, 100, 1260


def main(path: str) -> None:
    prices, rng = xlrisk.read_table(path), np.random.default_rng(0)
    found = []
    for row in range(
        prices.index.searchsorted(pd.Timestamp("2013")), len(prices) - MONTH, 2 * MONTH
    ):
        span = (
            prices.iloc[row - HISTORY : row + MONTH + 1]
            .dropna(axis=1)
            .sample(ASSETS, axis=1, random_state=row)
        )
        model = xlrisk.build_model(prices=span.iloc[:-MONTH], bias_tests=True)
        ahead, matrix, count = (
            span[model.assets].pct_change().iloc[-MONTH:],
            model.covariance(),
            len(model.assets),
        )
        long = (rng.permutation(count) < 20) / 20
        optimised = np.linalg.solve(matrix, rng.standard_normal(count))
        portfolios = {
            "Random": long,
            "Active": long - 1 / count,
            "Optimised": optimised / np.abs(optimised).sum(),
            "Minimum-risk": xlrisk.min_risk_portfolio(model, "budget"),
            "Long-only minimum-risk": xlrisk.min_risk_portfolio(model, "long"),
        }
        for name, weights in portfolios.items():
            trust, realised = (
                xlrisk.forecast_trust(weights, model),
                np.sqrt(252 * ((ahead @ weights) ** 2).mean()),
            )
            found.append(
                (
                    name,
                    trust.low < realised < trust.high,
                    realised / trust.forecast,
                    realised / trust.corrected,
                )
            )
    table = pd.DataFrame(
        found, columns=["Portfolio", "Held", "Over forecast", "Over corrected"]
    ).groupby("Portfolio", sort=False)
    print(table.mean().round(2).assign(Months=table.size()).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", xlrisk.InputWarning)
    main(sys.argv[1])
