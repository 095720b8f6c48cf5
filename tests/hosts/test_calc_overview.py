"""Many portfolios pasted into the model workbook in Calc."""

import pandas as pd
import pytest
from support.markets import market

import xlrisk
from xlrisk.templates.kit import xlsx
from xlrisk.templates.kit.form import UP_TO_DATE, frame_rows
from xlrisk.templates.model import book, form


def test_paste_many_set_limits_and_open_one(calc, tmp_path):
    prices = market(12, 300).prices
    empty = form.FORM.filled({"ModelBiasTests": "no"}, {"Prices": frame_rows(prices)})
    (tmp_path / "model.xlsm").write_bytes(xlsx.to_bytes(book.build(empty, str)))
    calc.open(str(tmp_path / "model.xlsm"))
    held = {f"Fund {n}": pd.Series(0.25, prices.columns[n : n + 4]) for n in range(1, 7)}
    lines = [[name, asset, 250_000] for name, each in held.items() for asset in each.index]
    calc.put("Holdings", 0, 0, [["Portfolio", "Ticker", "Market value"], *lines])
    calc.put("Portfolios", 1, 0, [["each", "Fund 1", 0.9], ["Fund 4", "Fund 3", 0.01]])
    calc.set("OpenedPortfolio", "Fund 4")
    calc.command("rebuild")
    assert calc.get("Status") == UP_TO_DATE
    assert calc.get("OverviewHeadline") == "1 of the 6 portfolios is over a limit: Fund 4."
    error = xlrisk.portfolio_risk(held["Fund 4"], calc.get("Model"), held["Fund 3"])
    first = calc.read("Overview", 9, 1, 1, 6)[0]
    assert first[:2] == ["Fund 4", "Over: risk"]
    assert [first[5], calc.get("TrackingError")] == pytest.approx([error, error])
    calc.set("OpenedPortfolio", "Fund 2")
    assert calc.get("Status") != UP_TO_DATE
    calc.close()
