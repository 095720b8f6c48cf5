"""The sheets "What if" and "Trade"."""

from itertools import takewhile

import numpy as np
import pandas as pd
import pytest
from support import markets

import xlrisk
from xlrisk.templates import commands, registry
from xlrisk.templates.kit import snapshot, xlsx
from xlrisk.templates.kit.form import UP_TO_DATE, frame_rows
from xlrisk.templates.model import form, trading

PRICES = markets.market(12, 150).prices.round(2)
NAMES = PRICES.columns
VALUES = pd.Series([400_000, 300_000, 200_000, 100_000], [*NAMES[:3], "Cash"])
WEIGHTS, BENCHMARK = VALUES / 1e6, pd.Series(1 / 12, NAMES)
TRADES, LIMITS, FIGURES = ("What if", 7, 1), ("Trade", 9, 1), ("What if", 7, 6, 8, 4)


def written(path, live=True, more=None, **settings):
    sheets = {
        "Prices": frame_rows(PRICES),
        "Holdings": frame_rows(VALUES.to_frame("Market value"), "Asset"),
        "Benchmark": frame_rows(BENCHMARK.to_frame("Weight"), "Asset"),
    }
    filled = form.FORM.filled(settings, sheets | (more or {}))
    book = registry.find("model").build(type(filled)(filled.settings, filled.sheets, live), print)
    path.write_bytes(xlsx.to_bytes(book))
    return book


def has_errors(calc):
    return any(None in row for rows in calc.everything().values() for row in rows)


def after(calc):
    return {row[0]: row[2] for row in calc.read(*FIGURES)}


def listed(calc):
    heading, *rows = calc.get("TradeList")
    filled = list(takewhile(any, rows))
    assert not any(map(any, rows[len(filled) :]))
    return pd.DataFrame(filled, columns=heading).set_index("Asset").replace("", np.nan)


def test_trading_in_calc(calc, tmp_path):
    written(tmp_path / "book.xlsm")
    calc.open(tmp_path / "book.xlsm")
    cached = listed(calc)
    calc.recalculate()
    pd.testing.assert_frame_equal(listed(calc), cached)
    model = xlrisk.load_model(calc.get("Model"))

    calc.put(*TRADES, [[NAMES[0], -0.1, None, None], [NAMES[5], None, None, 300]])
    bought = 300 * PRICES[NAMES[5]].iloc[-1] / 1e6
    traded = WEIGHTS.add(pd.Series([-0.1, bought], NAMES[[0, 5]]), fill_value=0)
    expected = xlrisk.portfolio_risk(traded, model, BENCHMARK)
    assert after(calc)["Tracking error"] == pytest.approx(expected)

    calc.put(*TRADES, [[NAMES[0], ""]])
    assert "has no size" in calc.get("WhatIfStatus") and not has_errors(calc)
    calc.select(*FIGURES[:3])
    assert NAMES[0] in calc.command("explain")

    for size, note in ((-0.5, "more than is held"), (0.2, "more cash than"), (-0.1, "")):
        calc.put(*TRADES, [[NAMES[0], size]])
        assert note in calc.get("WhatIfStatus") and bool(note) == bool(calc.get("WhatIfStatus"))

    calc.put(*LIMITS, [["each", 0, 0.1]])
    assert '"each" at most 0.3, or "turnover" at most 0.6.' in calc.get("TradeStatus")
    assert "The limits give no result" in str(calc.everything()["Start"])
    assert listed(calc).empty and not has_errors(calc)
    assert 'The sheet "Trade" has no result' in calc.command("rebuild")

    calc.put(*LIMITS, [["each", 0, 0.35]])
    limits = {"each": (0, 0.35), "turnover": (None, 0.1)}
    best = xlrisk.optimal_portfolio(model, BENCHMARK, WEIGHTS, None, limits)
    traded = best.sub(WEIGHTS, fill_value=0).abs() > 1e-9
    assert 1 < traded.sum() < len(NAMES)
    for _ in range(2):
        trades = listed(calc)
        assert trades["After"].to_dict() == pytest.approx(best[traded].to_dict())
        assert trades["Money"].clip(lower=0).sum() == pytest.approx(100_000)
        assert calc.get("Status") == UP_TO_DATE and not has_errors(calc)
        assert after(calc)["Tracking error"] == pytest.approx(expected)
        assert "risk is" in calc.command("rebuild")

    calc.set("TradeAlphaFactor", 0.3)
    wary = xlrisk.optimal_portfolio(model, BENCHMARK, WEIGHTS, None, limits, alpha_factor=0.3)
    shown = dict(calc.get("OptimalWeights"))
    assert shown == pytest.approx(wary.to_dict()) and (wary - best).abs().max() > 1e-3


def test_without_the_add_in_typing_calls_for_a_rebuild(plain_calc, tmp_path):
    written(tmp_path / "book.xlsx", live=False)
    plain_calc.open(tmp_path / "book.xlsx")
    plain_calc.recalculate()
    assert plain_calc.get("Status") == UP_TO_DATE and not has_errors(plain_calc)
    plain_calc.put(*TRADES, [[NAMES[0], None, -50_000]])
    assert plain_calc.get("Status").startswith("Out of date")
    plain_calc.save(tmp_path / "typed.xlsx")
    (tmp_path / "new.xlsx").write_bytes(commands.rebuilt_file(tmp_path / "typed.xlsx", print)[1])
    plain_calc.open(tmp_path / "new.xlsx")
    plain_calc.recalculate()
    assert after(plain_calc)["Cash"] == pytest.approx(0.15)
    assert plain_calc.get("Status") == UP_TO_DATE


def test_alphas_are_followed_and_a_stale_trade_stops_nothing(tmp_path):
    alphas = {"Alphas": [["Asset", "Alpha"], [NAMES[7], 0.05]]}
    stale = [trading.TRADES.default[0], ["Delisted", 0.1, None, None]]
    book = written(tmp_path / "book.xlsm", more=alphas, TypedTrades=stale)
    assert any('"What if" has no result' in check and "Delisted" in check for check in book.checks)
    saved = snapshot.of_file(tmp_path / "book.xlsm")
    assert dict(saved.values(saved.area("OptimalWeights")))[NAMES[7]] == pytest.approx(0.1)
