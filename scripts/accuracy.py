"""The tables of docs/accuracy.md beyond the scoreboard's own: accuracy.py SHARED adjustments|markets"""

import importlib
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import xlrisk

CHANGES: dict[str, dict[str, Any]] = {
    "The defaults": {},
    "Without day scaling": {"day_scaling": False},
    "Without asset scaling": {"asset_scaling": 0},
    "Without cross-validation": {"cross_validate": False},
    "Without the leverage correction": {"leverage": False},
    "Without the long-run share": {"long_share": 0},
    "Without the factor regime": {"regime_half_life": 0},
    "Without specific shrinkage": {"specific_shrinkage": 0},
    "Without beta drift": {"beta_drift": 0},
    "Without serial correlation": {"lags": 0},
    "With a specific regime of 20 days": {"specific_regime_half_life": 20},
    "With beta shrinkage of 0.2": {"beta_shrinkage": 0.2},
    "The preset japan-short": {"preset": "japan-short"},
}


def main(shared: Path, part: str) -> None:
    sys.path.insert(0, str(shared))
    board = importlib.import_module("scoreboard")

    def read(name: str) -> pd.DataFrame:
        return board.read_dated(shared / "data" / name).ffill(limit=5)

    def show(label: str, forecaster: Any, prices: pd.DataFrame, start: str) -> None:
        long, active, optimised, q, vol, bias, _ = board.score(
            forecaster, board.Market(prices), start
        ).values()
        print(
            f"| {label} | {long:.2f} | {active:.2f} | {optimised:.2f} | {q:.3f} | {vol:.2%} | "
            f"{bias:.2f} |",
            flush=True,
        )

    def ours(settings: dict[str, Any]) -> Any:
        def forecast(market: Any) -> np.ndarray:
            recent = market.prices.iloc[-2000:]  # no setting looks further back
            return (
                xlrisk.build_model(prices=recent, **settings).covariance(recent.columns).to_numpy()
            )

        return forecast

    stocks = read("us_equities/prices.csv.gz")
    if part == "adjustments":
        for label, settings in CHANGES.items():
            show(label, ours(settings), stocks.loc[:"2012"].iloc[:, ::3], "2002")
        return
    markets = {
        "20 US stocks": (stocks.iloc[:, ::25].iloc[:, :20], "2013"),
        "60 US stocks": (stocks.iloc[:, 1::8].iloc[:, :60], "2013"),
        "12 currencies": (1 / read("currencies/daily_12_per_usd.csv"), "2003"),
        "11 stock indices": (read("world/indices.csv").drop(columns="VIX"), "2003"),
    }
    for label, (prices, start) in markets.items():
        show(f"{label}, xlrisk", ours({}), prices, start)
        show(f"{label}, Ledoit-Wolf", board.peer("ledoit-wolf"), prices, start)


if __name__ == "__main__":
    warnings.simplefilter("ignore", xlrisk.InputWarning)
    main(Path(sys.argv[1]), sys.argv[2])
