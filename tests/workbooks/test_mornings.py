"""From one morning to the next: the history, why risk changed, and the past episodes."""

import datetime as dt
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from support import shipped
from support.markets import built

import xlrisk
from xlrisk.data.simulated import simulate
from xlrisk.templates import commands, registry
from xlrisk.templates.kit import snapshot, xlsx
from xlrisk.templates.kit.form import UP_TO_DATE, frame_rows

MODEL = registry.find("model")
COVID = ("2020-02-19", "2020-03-23")


@cache
def prices():
    return simulate(20, pd.bdate_range("2019-09-02", "2020-06-30"), 3).prices.round(4)


def held(day):
    return pd.Series([0.5, 0.3 - day / 10, 0.2 + day / 10], prices().columns[[0, 5, 9 + day]])


def index():
    return pd.Series(0.05, prices().columns)


def cells(weights, heading="Weight"):
    return frame_rows(weights.to_frame(heading), "Asset")


def sheets(day):
    return {
        "Prices": frame_rows(prices().iloc[: len(prices()) - 3 + day]),
        "Holdings": cells(held(day) * 2e6, "Market value"),
        "Benchmark": cells(index()),
    }


def saved(book, path):
    path.write_bytes(xlsx.to_bytes(book))
    return snapshot.of_file(path)


def first_morning(path):
    return saved(MODEL.build(MODEL.form.filled({"ModelBiasTests": "no"}, sheets(0))), path)


def next_morning(last, day, path):
    pasted = snapshot.Snapshot(last.names, last.sheets | sheets(day))
    return saved(commands.rebuilt_book(pasted, lambda _: None), path)


def history(book):
    return book.values(book.area("RiskHistory")).tolist()[1:]


def words(book, sheet):
    return " ".join(str(cell) for row in book.sheets[sheet] for cell in row if cell is not None)


def test_rebuild_keeps_a_row_a_date_and_compares_with_the_date_before(tmp_path):
    path = tmp_path / "model.xlsm"
    first = first_morning(path)
    assert "no earlier date" in words(first, "Start")
    second = next_morning(first, 1, path)
    again = next_morning(second, 1, path)
    assert history(again) == history(second) and history(second)[:1] == history(first)
    for name, figure in (("RiskChange", "TotalRisk"), ("TrackingErrorChange", "TrackingError")):
        assert again.value(name) == pytest.approx(second.value(figure) - first.value(figure))
    third = next_morning(next_morning(again, 0, path), 2, path)  # after a look at an old date
    assert [row[1] for row in history(third)] == pytest.approx(
        [each.value("TotalRisk") for each in (first, second, third)]
    )
    assert third.value("RiskChange") == pytest.approx(history(third)[2][1] - history(third)[1][1])
    assert "Since 2020-06-26, risk went from" in words(third, "Start")


def test_the_samples_rows_and_words_go_with_the_samples_assets(tmp_path):
    sample = snapshot.of_file(shipped("factor-model-macro-free.xlsx", tmp_path))
    tables = {name: sample.values(sample.area(name)).tolist() for name in MODEL.form.kept}
    settings = {**MODEL.form.read(sample).settings, "ModelBiasTests": "no"}
    filled = MODEL.form.filled(settings, {"Prices": frame_rows(prices().add_prefix("X"))})
    book = saved(MODEL.build(replace(filled, kept=tables)), tmp_path / "own.xlsm")
    assert len(history(sample)) == 2 and [row[-1] for row in history(book)] == [book.value("Model")]
    for text, is_on_sample in (("no company in it exists", True), ("carry the sample's", False)):
        assert (text in words(sample, "Start")) == is_on_sample != (text in words(book, "Start"))


def test_a_model_that_was_pruned_stops_only_the_split(tmp_path, monkeypatch):
    first = first_morning(tmp_path / "model.xlsm")
    monkeypatch.setenv("XLRISK_STORE", str(tmp_path / "empty"))
    second = next_morning(first, 1, tmp_path / "model.xlsm")
    assert len(history(second)) == 2 and "is not in this computer's store" in words(second, "Start")


def test_two_mornings_in_calc(calc, tmp_path):
    first = first_morning(tmp_path / "model.xlsm")
    calc.open(tmp_path / "model.xlsm")
    for name, rows in sheets(1).items():
        calc.put(name, 0, 0, rows)
    calc.set("ScenarioStart", (dt.date(2020, 4, 1) - dt.date(1899, 12, 30)).days)
    calc.set("ScenarioFinish", (dt.date(2020, 5, 4) - dt.date(1899, 12, 30)).days)
    assert "Since 2020-06-25, risk went from" in calc.command("rebuild")
    calc.recalculate()
    assert calc.get("Status") == UP_TO_DATE
    assert not any(None in row for rows in calc.everything().values() for row in rows)
    model = calc.get("Model")
    parts = xlrisk.risk_change(held(0), first.value("Model"), held(1), model)["Change"]
    assert [part for (part,) in calc.read("Change", 9, 2, 6)] == pytest.approx(parts.tolist())
    assert "$Change.$C$37:$C$38" in str(calc.chart_ranges())
    rows = {row[0]: row[3:] for row in calc.read("Scenarios", 11, 1, 12, 8)}
    for name, period in (("Your dates", ("2020-04-01", "2020-05-04")), ("The Covid crash", COVID)):
        ours, theirs = (
            xlrisk.historical_scenario(each, model, *period).iloc[-1, 0]
            for each in (held(1), index())
        )
        active = ours - theirs
        assert rows[name] == pytest.approx([ours, theirs, active, 2e6 * ours, 2e6 * active])


def report(run, day, *more):
    prices().iloc[: len(prices()) - 3 + day].to_csv("prices.csv", index_label="Date")
    (held(day) * 2e6).rename("Market value").to_csv("held.csv", index_label="Asset")
    index().rename("Weight").to_csv("index.csv", index_label="Asset")
    source = () if "--model" in more else ("prices.csv", "--set", "bias_tests=no")
    given = ("--holdings", "held.csv", "--benchmark", "index.csv", "-o", f"{day}.xlsx", "--force")
    return run("report", *source, *given, *more)


def test_reports_follow_one_another_with_since(run):
    assert report(run, 0)[0] == report(run, 1, "--since", "0.xlsx")[0] == 0
    status, said = report(run, 2, "--since", "1.xlsx")
    assert status == 0 and "Since 2020-06-26, risk went from" in said
    books = [snapshot.of_file(Path(f"{day}.xlsx")) for day in range(3)]
    errors = [book.value("TrackingError") for book in books]
    assert [row[2] for row in history(books[2])] == pytest.approx(errors)
    assert books[2].value("TrackingErrorChange") == pytest.approx(errors[2] - errors[1])
    rows = {row[0]: row for row in books[2].values(books[2].area("Scenarios")).tolist()}
    active = xlrisk.historical_scenario(held(2), history(books[2])[-1][-1], *COVID, index())
    assert rows["The Covid crash"][-1] == pytest.approx(2e6 * active.loc["Total", "Return"])
    assert "Its worst day against the benchmark" in rows

    assert "this portfolio's" not in said
    Path("another.csv").write_text(f"Asset,Weight\n{prices().columns[1]},1\n")
    assert "Only 0% of" in report(run, 2, "--since", "1.xlsx", "--holdings", "another.csv")[1]
    assert "later than" in report(run, 0, "--since", "2.xlsx")[1]
    pd.DataFrame({"A": [1]}).to_excel("other.xlsx")
    assert "holds no history" in report(run, 0, "--since", "other.xlsx")[1]
    first_morning(Path("model.xlsm"))
    assert "Since 2020-06-25" in report(run, 1, "--since", "model.xlsm")[1]


def test_a_vendors_model_gets_a_report(run):
    own = built(prices=prices(), bias_tests=False)[0]
    names = ("exposures", "factor covariance", "specific risk")
    handle = xlrisk.factor_model(*(xlrisk.model_table(own, f"export {name}") for name in names))
    assert report(run, 0, "--model", handle)[0] == 0
    status, said = report(run, 1, "--model", handle, "--since", "0.xlsx")
    assert status == 0 and "the largest cause is holdings" in said
    book, risk = snapshot.of_file(Path("1.xlsx")), xlrisk.portfolio_risk(held(1), own)
    assert book.value("TotalRisk") == pytest.approx(risk) and "Scenarios" not in book.sheets
    assert book.value("OneDayVaR") == pytest.approx(xlrisk.var_t5(risk, unit_variance=True))
