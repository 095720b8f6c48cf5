"""Files like those that a vendor, a custodian and a fund house export, for the simulated market."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.data.simulated import simulate

_NOTICE = "Simulated for xlrisk. No company, fund or account in this file exists."
_CASH = 48_250.0
_UNKNOWN = ("ZZNEW", "NEWLY LISTED INC", 400, 41.5)


def sample_exports() -> dict[str, bytes]:
    """By path: each ticker's prices, an account's positions and an index fund's holdings; and
    the prices and positions of the day before."""
    market = simulate(36, pd.bdate_range("2024-01-02", "2025-12-31"), seed=4, regimes=True)
    tickers = pd.Index([f"{name[:3].upper()}{name[-2:]}" for name in market.prices.columns])
    prices, companies = market.prices.round(4).set_axis(tickers, axis=1), market.prices.columns
    files = {
        f"prices/{ticker}.csv": _prices(prices[ticker], seed) for seed, ticker in enumerate(tickers)
    }
    lines = pd.DataFrame(
        {
            "company": companies.str.upper(),
            "price": prices.iloc[-1].to_numpy(),
            "cap": market.market_caps.iloc[-1].to_numpy(),
            "sector": market.assets["industry"].to_numpy(),
        },
        tickers,
    )
    held = lines.sample(14, random_state=0).sort_index()
    held["quantity"] = (9_000 / held["price"]).round().astype(int) * 10
    before = held.assign(price=prices.iloc[-2])[1:]  # the first was bought on the last day
    wide = prices[:-1].to_csv(index_label="Date", lineterminator="\n").encode()
    return files | {
        "positions.csv": _positions(held, prices.index[-1], _CASH),
        "index-fund.csv": _fund(lines),
        "yesterday/prices.csv": wide,
        "yesterday/positions.csv": _positions(before, prices.index[-2], _CASH + 90_000),
    }


def _prices(adjusted: pd.Series, seed: int) -> bytes:
    rng, count = np.random.default_rng(seed), len(adjusted)
    dividends_to_come = np.arange(count)[::-1] // 63
    close = adjusted.to_numpy() * 1.005**dividends_to_come
    opening, spread = close * np.exp(rng.normal(0, 0.004, count)), 1 + rng.uniform(0, 0.01, count)
    columns = {
        "Open": opening,
        "High": np.maximum(opening, close) * spread,
        "Low": np.minimum(opening, close) / spread,
        "Close": close,
        "Adj Close": adjusted,
        "Volume": rng.integers(2_000, 9_000, count) * 100,
    }
    return pd.DataFrame(columns).round(4).to_csv(index_label="Date", lineterminator="\n").encode()


def _positions(lines: pd.DataFrame, day: pd.Timestamp, cash: float) -> bytes:
    held = [
        (str(ticker), line["company"], line["quantity"], line["price"])
        for ticker, line in lines.iterrows()
    ]
    rows = [
        [*line[:3], f"${line[3]:,.4f}", f"${line[2] * line[3]:,.2f}", "Equity"]
        for line in (*held, _UNKNOWN)
    ]
    total = cash + sum(quantity * price for *_, quantity, price in (*held, _UNKNOWN))
    return _csv(
        [
            [f"Positions for account 0000-0000 as of {day:%Y/%m/%d}"],
            [],
            ["Symbol", "Description", "Quantity", "Price", "Market Value", "Security Type"],
            *rows,
            ["Cash & Cash Investments", "--", "--", "--", f"${cash:,.2f}", "Cash and Money Market"],
            ["Account Total", "--", "--", "--", f"${total:,.2f}", "--"],
            [],
            [_NOTICE],
        ]
    )


def _fund(lines: pd.DataFrame) -> bytes:
    weights = 0.997 * lines["cap"] / lines["cap"].sum()
    rows: list[list[Any]] = [
        [t, line["company"], line["sector"], "Equity", weights[t]] for t, line in lines.iterrows()
    ]
    rows.append(["USD", "USD CASH", "Cash and/or Derivatives", "Cash", 0.003])
    return _csv(
        [
            ["Simulated Market Index Fund"],
            ["Fund Holdings as of", "Dec 31, 2025"],
            [],
            ["Ticker", "Name", "Sector", "Asset Class", "Market Value", "Weight (%)"],
            *([*row[:-1], f"{row[-1] * 2.5e8:,.2f}", f"{row[-1] * 100:.2f}"] for row in rows),
            [],
            [_NOTICE],
        ]
    )


def _csv(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
