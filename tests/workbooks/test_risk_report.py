"""From an analyst's own files to a report."""

import csv
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from support import shared_frame, shipped
from support.exports import fields_of
from support.markets import built, market, rates

import xlrisk
from xlrisk.templates.kit import snapshot
from xlrisk.templates.kit.form import frame_rows


def words_on(book, sheet):
    return " ".join(str(cell) for row in book.sheets[sheet] for cell in row if cell is not None)


def test_the_samples_give_a_plain_report_that_names_what_is_not_covered(exports):
    arguments = ("--holdings", "positions.csv", "--benchmark", "index-fund.csv")
    status, said = exports("report", "prices", *arguments, "-o", "risk.xlsx")
    assert status == 0 and "adjusted closes of 36 assets from 36 files" in said
    report, model = (
        snapshot.of_file(Path("risk.xlsx")),
        built(prices=xlrisk.read_prices("prices"))[0],
    )
    with pytest.warns(xlrisk.InputWarning, match="ZZNEW"):
        held = xlrisk.read_holdings("positions.csv", model)
    index = xlrisk.read_holdings("index-fund.csv").weights
    assert report.value("TotalRisk") == pytest.approx(xlrisk.portfolio_risk(held.weights, model))
    assert report.value("TrackingError") == pytest.approx(
        xlrisk.portfolio_risk(held.weights, model, index)
    )
    assert report.value("Coverage") == pytest.approx(
        1 - 400 * 41.5 / report.value("PortfolioValue")
    )
    assert "typical asset's risk: ZZNEW" in words_on(report, "Summary")
    with zipfile.ZipFile("risk.xlsx") as parts:
        assert not any(
            "vba" in name or b"<f>" in parts.read(name)
            for name in parts.namelist()
            if "chart" not in name
        )

    assert (
        "already exists" in exports("report", "--model", model.handle, *arguments, "-o", "risk")[1]
    )
    assert exports("report", "--model", model.handle, *arguments, "--proxy", "ZZNEW=BAN01")[0] == 0
    proxied = held.weights.rename({"ZZNEW (typical)": "BAN01"}).groupby(level=0).sum()
    assert snapshot.of_file(Path("risk-report.xlsx")).value("TotalRisk") == pytest.approx(
        xlrisk.portfolio_risk(proxied, model)
    )


def test_an_index_fund_has_no_tracking_error_against_its_own_shares(exports):
    Path("one.csv").write_text("Symbol,Value\nIDX,1000\n")
    options = (
        "--holdings",
        "one.csv",
        "--fund",
        "IDX=index-fund.csv",
        "--benchmark",
        "index-fund.csv",
    )
    assert exports("report", "prices", *options)[0] == 0
    assert snapshot.of_file(Path("risk-report.xlsx")).value("TrackingError") == 0
    files = (
        "PricesFile=prices",
        "HoldingsFile=one.csv",
        "FundsFile=IDX=index-fund.csv",
        "BenchmarkFile=index-fund.csv",
    )
    xlrisk.read_prices("prices").to_csv("tidy.csv")
    settings = [
        part for setting in (*files[1:], "ModelBiasTests=no") for part in ("--set", setting)
    ]
    assert exports("template", "model", "--data", "tidy.csv", *settings, "-o", "book")[0] == 0
    assert snapshot.of_file(Path("book.xlsm")).value("TrackingError") == 0


def test_every_fault_is_named_before_the_model_is_built(exports, monkeypatch):
    monkeypatch.setattr(xlrisk.functions.building, "prepare_on", None)
    Path("bad.csv").write_text("Symbol,Value\nBAN01,x\nBAN02,\nBAN03,5\n")
    Path("prices/BAD.csv").write_text("Date,Close\n2024-01-02,1\n2024-01-03,abc\n")
    status, said = exports(
        "report",
        "prices",
        "--holdings",
        "bad.csv",
        "--benchmark",
        "gone.csv",
        "--set",
        "lags=x",
        "-o",
        "r.doc",
    )
    assert status == 1 and "6 faults" in said
    assert all(part in said for part in (".xlsx", "row 2", "BAN02", "gone.csv", "lags", "BAD.csv"))
    Path("prices/BAD.csv").unlink()
    assert (
        "proxy for ZZNEW"
        in exports("report", "prices", "--holdings", "positions.csv", "--proxy", "ZZNEW=NONE1")[1]
    )


def test_a_portfolio_in_euros_has_its_risk_in_euros(run):
    simulated = market(abroad=True)
    (
        simulated.prices.to_csv("prices.csv"),
        simulated.assets.to_csv("assets.csv"),
        rates().to_csv("rates.csv"),
    )
    Path("held.csv").write_text("Security,Value in EUR\nBanks 01,600\nCash,300\nUSD Cash,100\n")
    assert (
        run(
            "report",
            "prices.csv",
            "--holdings",
            "held.csv",
            "--assets",
            "assets.csv",
            "--exchange-rates",
            "rates.csv",
        )[0]
        == 0
    )
    model = built(prices=simulated.prices, assets=simulated.assets, exchange_rates=rates())[
        0
    ].rebased("EUR")
    risk = xlrisk.portfolio_risk({"Banks 01": 0.6, "USD": 0.1}, model)
    assert snapshot.of_file(Path("risk-report.xlsx")).value("TotalRisk") == pytest.approx(risk)


def test_real_prices_give_the_tidy_datas_risk_by_command_and_in_calc(run, calc, tmp_path):
    prices = (
        shared_frame("us_equities/prices.csv.gz").loc["2020":].iloc[:, :80].dropna(axis=1).round(3)
    )
    Path("prices").mkdir()
    for name in prices:
        fields_of(prices[name]).to_csv(f"prices/{name}.csv")
    quantities = pd.Series(range(100, 2100, 100), prices.columns[::4][:20])
    values = quantities * prices.iloc[-1, ::4][:20]
    whole = values.sum() + 25_000
    tidy = xlrisk.portfolio_risk(values / whole, built(prices=prices)[0])

    def export(unknown):
        held = [[f"{name} US Equity", quantity, None] for name, quantity in quantities.items()]
        more = [["SNOW US Equity", 100, None]] * unknown
        rows = [
            ["Positions"],
            ["Symbol", "Quantity", "Market Value"],
            *held,
            *more,
            ["Cash", None, 25_000],
            ["Total", None, round(whole + 23_000 * unknown, 2)],
        ]
        with Path("held.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        assert run("report", "prices", "--holdings", "held.csv", "--force")[0] == 0
        return [[*row, None, None][:3] for row in rows], snapshot.of_file(Path("risk-report.xlsx"))

    calc.open(shipped("factor-model.xlsm", tmp_path))
    for sheet in ("Prices", "Assets", "Caps", "Descriptors", "Shocks"):
        calc.clear(sheet)
    calc.put("Prices", 0, 0, frame_rows(prices))
    for unknown in (False, True):
        rows, report = export(unknown)
        calc.clear("Holdings")
        calc.put("Holdings", 0, 0, rows)
        assert "portfolio's risk is" in str(calc.command("rebuild"))
        for name in ("TotalRisk", "Coverage", "PortfolioValue"):
            assert calc.get(name) == pytest.approx(report.value(name), rel=1e-9)
        assert (report.value("TotalRisk") == pytest.approx(tidy, rel=1e-9)) != unknown
    assert report.value("Coverage") == pytest.approx(whole / (whole + 23_000))
