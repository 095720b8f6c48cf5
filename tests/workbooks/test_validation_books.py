"""The validation template and the client report."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import shipped
from support.calc import wait_until
from support.markets import market

import xlrisk
from xlrisk.errors import collect_warnings
from xlrisk.templates import registry
from xlrisk.templates.kit import snapshot
from xlrisk.templates.kit.form import frame_rows
from xlrisk.templates.validation import form
from xlrisk.templates.validation.ledger import HEADING_ROW
from xlrisk.validation import verdict

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")


def vendors(days=300):
    rng = np.random.default_rng(3)
    risk = 0.01 * np.exp(0.4 * np.sin(np.arange(days) / 30))
    columns = {
        "Return": risk * rng.standard_normal(days),
        "=Right": risk,
        "Low": risk * 0.6,
        "Own": 0.0105,
    }
    table = pd.DataFrame(columns, pd.bdate_range("2022-01-03", periods=days, name="Date"))
    table.iloc[7, 0] = 0.0
    return table.assign(**{"Own VaR": -0.027, "Own ES": -0.032})


def by_python(table):
    """What each named cell of the report must hold, from the public functions."""
    returns, expected = table["Return"], {}
    models = table[["=Right", "Low", "Own"]]
    standings = {s.name: s for s in xlrisk.compare_models(returns, models).standings}
    for number, (name, risk) in enumerate(models.items(), 1):
        bias, shape = xlrisk.bias_test(returns, risk), xlrisk.ratio_normality(returns, risk)
        losses = [risk * xlrisk.var_normal(1, days=252), risk * xlrisk.es_normal(1, days=252)]
        var, shortfall = (table["Own VaR"], table["Own ES"]) if name == "Own" else losses
        figures = {
            "bias": bias.bias,
            "fat_tail_band": bias.fat_tail_half_width,
            "q": bias.q,
            "skew": shape.skew,
            "jarque_bera": shape.jarque_bera,
            "normality_p": shape.p_value,
            "mrad": xlrisk.bias_mrad(returns, risk, len(table) // 3),
            "calibration": xlrisk.calibration_factor(returns, risk),
            "turnover": xlrisk.implied_turnover(risk),
            "rank": standings[name].rank,
            "t": standings[name].t or 0,
            "worse_p": "" if standings[name].rank == 1 else standings[name].p_value,
        }
        losses = (np.abs(part.to_numpy()) for part in (var, shortfall))
        judged = verdict.assess(returns.to_numpy(), risk.to_numpy(), *losses, 0.99)
        figures |= {f"finding_{key}": finding for key, finding in judged.findings.items()}
        figures["verdict"] = judged.verdict
        for key, test in xlrisk.exceedance_tests(returns, var, 0.99, shortfall).tests.items():
            lines = {key: test.statistic, f"{key}_p": test.p_value, f"{key}_verdict": test.verdict}
            figures |= {key: test.verdict} if "light" in key else lines
        expected |= {f"Model{number}_{key}": value for key, value in figures.items()}
    return expected


def assert_agrees(calc, table):
    calc.recalculate()
    assert not any(None in row for rows in calc.everything().values() for row in rows)
    shown = calc.named("Model")
    for name, value in by_python(table).items():
        assert shown[name] == (
            value if isinstance(value, str) else pytest.approx(value, rel=1e-9, abs=1e-9)
        ), name


def test_the_report_recalculates_without_xlrisk_and_follows_an_edit(plain_calc, run, tmp_path):
    table = vendors()
    table.to_csv("fund.csv")
    status, said = run("validate", "fund.csv", "--client", "=Acme & Sons")
    assert status == 0 and "Low fails: it understates" in said and "=Right passes" in said
    assert "xl/vbaProject.bin" not in zipfile.ZipFile("fund-report.xlsx").namelist()
    calc = plain_calc
    calc.open(tmp_path / "fund-report.xlsx")
    assert_agrees(calc, table)
    assert calc.read("Summary", 3, 2) == [["=Acme & Sons"]]
    assert "=Right ranks first" in calc.get("Verdict_4")
    assert calc.get("Model1_verdict") == "Pass"

    row = int(np.argmax(table["Return"] < -2.33 * table["=Right"])) + 1  # the day after a breach
    table.iloc[row, 0] = -0.15
    calc.put("Data", HEADING_ROW + 1 + row, 2, [[-0.15]])
    assert_agrees(calc, table)
    assert "=Right fails: losses beyond its VaR were too deep." in calc.get("Verdict_1")
    assert -0.15 in [line[0] for line in calc.read("Chart data", 6, 6, 20)]  # its mark on the chart


@pytest.mark.parametrize("shift", [0.1, -0.1])
def test_a_report_with_no_breach_or_only_breaches(plain_calc, run, tmp_path, shift):
    table = vendors(40)
    table["Return"] = table["Return"] / 3 + shift / 3
    table.to_csv("fund.csv")
    assert run("validate", "fund.csv")[0] == 0
    plain_calc.open(tmp_path / "fund-report.xlsx")
    assert_agrees(plain_calc, table)


def test_two_files_are_matched_by_date_and_dropped_rows_are_shown(run):
    table = vendors()
    table[["Return"]].iloc[2:].to_csv("returns.csv")
    (table[["Low"]] * 252**0.5).iloc[::-1].drop(table.index[50]).to_csv(
        "annual.csv", sep=";", decimal=","
    )
    status, said = run("validate", "returns.csv", "--forecasts", "annual.csv")
    assert status == 1 and '"Low"' in said and "periods_per_year" in said
    status, said = run(
        "validate", "returns.csv", "--forecasts", "annual.csv", "--periods-per-year", 252
    )
    assert status == 0 and "3 of 300 dates lack a return or a forecast" in said
    left_out = list(
        openpyxl.load_workbook("returns-report.xlsx", read_only=True)["Left out"].values
    )[7:]
    assert [row[2] for row in left_out] == ["Nothing for Return"] * 2 + ["Nothing for Low"]


def test_a_var_in_money_with_no_volatility(run, tmp_path):
    table = vendors()
    table[["Return"]].assign(VaR=27_000, Value=1e6).to_csv("fund.csv")
    status, said = run("validate", "fund.csv")
    assert status == 0 and "has only a VaR" in said
    assert (
        snapshot.of_file(tmp_path / "fund-report.xlsx").value("Model1_breaches")
        == (table["Return"] < -0.027).sum()
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda table: table.assign(Low=table["Low"].mask(table.index == "2022-01-05", 0)),
            '"Low" has 0 on 2022-01-05',
        ),
        (lambda table: table.assign(Return=table["Return"] * 100), "in percent"),
        (lambda table: table.iloc[:20], "needs 24"),
        (lambda table: table[["Return"]], "0 columns of forecasts"),
        (lambda table: table.rename(columns={"Own VaR": "VaR"}), "could belong to"),
    ],
)
def test_bad_input_is_named(run, spoil, message):
    spoil(vendors()).to_csv("fund.csv")
    status, said = run("validate", "fund.csv")
    assert status == 1 and message in said


def test_paste_rebuild_and_report_in_calc(calc, tmp_path):
    table = vendors()
    calc.open(shipped("model-validation.xlsm", tmp_path))
    calc.put("Returns", 0, 0, frame_rows(table[["Return"]]))
    calc.put("Forecasts", 0, 0, frame_rows(table.drop(columns="Return").iloc[1:]))
    calc.put(
        "Portfolios",
        1,
        0,
        [[f"P{n}", 0.02 + n / 100, 0.02 + n / 90 + n % 2 / 200] for n in range(6)],
    )
    calc.set("Distribution", "normal")
    calc.set("ModelShown", "low")
    assert "Low fails: it understates volatility" in calc.command("rebuild")
    calc.recalculate()
    assert calc.get("Headline").startswith("Low. Fail") and calc.get("Status").startswith("Up to")
    assert [row[1] for row in calc.get("Verdicts")] == ["Pass", "Fail", "Pass"]
    assert [row[0] for row in calc.get("Ranking")] == ["Model", "=Right", "Own", "Low"]
    assert not any(None in row for rows in calc.everything().values() for row in rows)

    calc.press_sheet_button(1)
    wait_until(lambda: calc.documents() == 2)
    calc.switch_to_newest()
    assert_agrees(calc, table.iloc[1:])


def test_a_walk_is_reused_with_its_notes_only_while_its_inputs_are_the_same():
    template, prices = registry.find("validation"), market(4, 500).prices.copy()
    prices.iloc[:200, 0] = np.nan  # so the first periods are blank, which is noted

    def walked(prices, weight=0.5):
        holdings = [["Asset", "Weight"], [prices.columns[0], weight], [prices.columns[1], 0.5]]
        sheets = {"Prices": frame_rows(prices), "Holdings": holdings}
        steps, filled = [], template.form.filled({"Estimators": "ewma 20"}, sheets)
        with collect_warnings() as notes:
            form.read_evidence(filled, steps.append)
        return "Walking forward with ewma 20" in steps, notes

    first, again = walked(prices), walked(prices)
    assert (first[0], again[0]) == (True, False)
    assert first[1] == again[1] and any("are blank" in note for note in again[1])
    prices.iloc[-1, 1] *= 1.001
    assert walked(prices)[0] and walked(prices, 0.4)[0]
