import re

import numpy as np
import pytest
from support import shipped
from support.markets import built, market

import xlrisk
from xlrisk.templates import registry
from xlrisk.templates.kit import snapshot
from xlrisk.templates.kit.form import UP_TO_DATE, frame_rows


def no_error_cells(calc):
    return not any(None in row for rows in calc.everything().values() for row in rows)


def texts_on(book, name):
    (sheet,) = (each for each in book.sheets if each.name == name)
    return " ".join(str(cell) for block in sheet.blocks for row in block.rows for cell in row)


def test_the_first_sheet_leads_to_each_answer_and_the_answers_come_first():
    template, prices = registry.find("model"), market(24, 150).prices
    book = template.build(template.form.filled({}, {"Prices": frame_rows(prices)}))
    shown = [sheet.name for sheet in book.sheets if not sheet.hidden]
    formulas = "".join(block.formula.text for block in book.sheets[0].blocks if block.formula)
    targets = re.findall(r'HYPERLINK\("#([^"]+)"', formulas)
    reached = {book.names[t].sheet if t in book.names else t[:-3].strip("'") for t in targets}
    assert set(shown[: shown.index("Benchmark")]) <= reached <= set(shown)
    assert shown.index("Holdings") < shown.index("Diagnostics") < shown.index("Settings")

    assert book.summary.startswith("Holdings is empty, so this is for equal weights in 24 assets")
    assert f"Equal weights, as of {prices.index[-1]:%Y-%m-%d}" in texts_on(book, "Risk")
    exposures = built(prices=prices)[0].exposures["statistical 2"]
    ends = f"statistical 2: {exposures.idxmax()}, .* against {exposures.idxmin()}"
    assert re.search(ends, texts_on(book, "Risk"))


def test_rebuild_in_calc_moves_every_dependent_formula(calc, tmp_path):
    calc.open(shipped("factor-model.xlsm", tmp_path))
    calc.formula("Start", 40, 8, "=PORTFOLIO_RISK($Holdings.A1:B61;Model;;0.25)")
    shipped_state = calc.get("Model"), calc.get("TotalRisk"), calc.read("Start", 40, 8)
    assert "portfolio's risk is" in str(calc.command("rebuild"))
    assert (calc.get("Model"), calc.get("TotalRisk"), calc.read("Start", 40, 8)) == shipped_state

    calc.set("ModelVarianceHalfLife", 120)
    assert calc.get("Status").startswith("Out of date")
    assert "portfolio's risk is" in str(calc.command("rebuild"))
    changed = calc.get("Model"), calc.get("TotalRisk"), calc.read("Start", 40, 8)
    for old, new in zip(shipped_state, changed, strict=True):
        assert new not in (None, [[None]]) and old != new
    assert calc.get("Status") == UP_TO_DATE and no_error_cells(calc)

    calc.set("ModelStyles", "growth")
    before = calc.everything()
    assert 'no style "growth"' in str(calc.command("rebuild")) and calc.everything() == before


def test_the_global_book_follows_its_drop_downs_and_takes_other_data(calc, tmp_path):
    calc.open(shipped("global-model.xlsm", tmp_path))
    weights = [row[:2] for row in registry.find("global").sample().sheets["Holdings"]]
    sample = xlrisk.load_model(calc.get("BuiltModel"))
    calc.set("BaseCurrency", "JPY")
    calc.set("Hedge", 0.5)
    calc.set("MarketView", "country")
    assert calc.get("TotalRisk") == pytest.approx(
        xlrisk.portfolio_risk(weights, sample.rebased("JPY").hedged(0.5))
    )
    assert "in JPY and 50% hedged" in str(calc.everything()["Risk"])
    calc.set("ModelKind", "fundamental")
    assert "fundamental, with 73 assets" in str(calc.command("rebuild"))
    assert calc.get("Model").endswith(" in JPY hedged 0.5") and sample.handle not in calc.get(
        "Model"
    )
    assert no_error_cells(calc)

    for sheet in ("Prices", "Assets", "Caps", "Descriptors", "Rates", "Holdings"):
        calc.clear(sheet)
    prices = market(90, 150).prices.round(3)
    calc.put("Prices", 0, 0, frame_rows(prices))
    calc.set("ModelKind", "")
    assert "On the Risk sheet" in str(calc.command("rebuild"))
    calc.set("MarketView", "market")
    assert "statistical, with 90 assets" in str(calc.command("rebuild"))
    expected = xlrisk.portfolio_risk(np.full(90, 1 / 90), built(prices=prices)[0])
    assert calc.get("TotalRisk") == pytest.approx(expected) and no_error_cells(calc)


def test_the_client_report_button_in_calc(calc, tmp_path):
    calc.open(shipped("global-model.xlsm", tmp_path))
    calc.set("BaseCurrency", "EUR")
    calc.put("Holdings", 73, 0, [["JPY", 0.05, 0]])
    calc.command("report")
    calc.switch_to_newest()
    words = str(calc.everything())
    assert (
        "Factor model" in calc.get("Verdict_1")
        and "Returns are in EUR" in words
        and "simulated" in words
    )


def test_a_workbook_reads_files_beside_it_and_writes_a_client_report(run, tmp_path):
    simulated = market(30, 400)
    simulated.prices.to_csv("prices.csv")
    simulated.assets.to_csv("assets.csv")
    assert (
        run(
            "template",
            "model",
            "--data",
            "prices.csv",
            "--set",
            "AssetsFile=assets.csv",
            "-o",
            "own",
        )[0]
        == 0
    )
    status, said = run("rebuild", "own.xlsm")
    assert status == 0 and "hybrid, with 30 assets" in said and "equal weights" in said
    expected = built(prices=simulated.prices, assets=simulated.assets)[0]
    risk = snapshot.of_file(tmp_path / "own-rebuilt.xlsm").value("TotalRisk")
    assert risk == pytest.approx(xlrisk.portfolio_risk(np.full(30, 1 / 30), expected))
    status, said = run("validate", shipped("factor-model-macro-free.xlsx", tmp_path))
    assert status == 0 and "Factor model passes" in said


def test_the_bias_sheet_charts_the_factors_that_it_names_and_survives_without_tests():
    template, simulated = registry.find("model"), market(24, 480)
    sheets = {
        "Prices": frame_rows(simulated.prices),
        "Assets": frame_rows(simulated.assets, "Asset"),
    }
    book = template.build(template.form.filled({}, sheets))
    model = xlrisk.load_model(book.results["xlrisk_results_workings"][1].rows[0][0])
    (sheet,) = (each for each in book.sheets if each.name == "Bias tests")
    biases = xlrisk.model_table(model, "factor bias").query("Group in ('Style', 'Industry')")[
        "Bias"
    ]
    names = ["market", "Specific risk", biases.idxmax(), biases.idxmin()]
    for (_, chart), name in zip(sheet.charts, names, strict=True):
        assert chart.series[0].name.value == f"{name}: forecast"
        for series, kind in zip(chart.series, ("forecast", "realised", "half-year"), strict=True):
            expected = xlrisk.model_table(model, f"{kind} volatility")[name]
            assert series.y.numbers == pytest.approx(expected.to_numpy(), nan_ok=True)
    # Each verdict stands on its factor's row.
    factors, verdicts = (
        book.results[f"xlrisk_results_{key}"][0].rows[1:] for key in ("diagnostics", "significance")
    )
    shown = {left[0]: right[0] for left, right in zip(factors, verdicts, strict=True) if right[0]}
    assert shown == xlrisk.model_table(model, "significance")["Verdict"].to_dict()

    plain = template.build(
        template.form.filled({"ModelBiasTests": "no"}, {"Prices": sheets["Prices"]})
    )
    assert {key: plain.names[key][:3] for key in plain.results} == {
        key: book.names[key][:3] for key in book.results
    }
    assert plain.results["xlrisk_results_bias_headline"][0].rows[0][0].startswith("Not run")
