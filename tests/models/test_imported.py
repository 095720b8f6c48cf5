from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import markets

import xlrisk
from xlrisk.errors import collect_warnings
from xlrisk.sheet import call

ASSETS, FACTORS = ["AAA", "BBB", "CCC", "DDD"], ["Country", "Value", "Banks"]
B = pd.DataFrame([[1, 0.5, 1], [1, -1.2, 0], [1, 0.1, 0], [1, 0.9, 1]], ASSETS, FACTORS, float)
F = pd.DataFrame([[256, 8, -12], [8, 16, 3], [-12, 3, 64]], FACTORS, FACTORS) / 10_000
S = pd.Series([0.2, 0.3, 0.25, 0.35], ASSETS)
Q = B @ F @ B.T + np.diag(S**2)
HELD = {"AAA": 0.6, "CCC": 0.3, "Cash": 0.1}


def cells(frame):
    return [[None, *frame.columns], *([name, *row] for name, row in frame.iterrows())]


def long(frame, *headings):
    return [list(headings), *([a, b, v] for (a, b), v in frame.stack().dropna().items() if v)]


def imported(*tables):
    with collect_warnings() as said:
        return xlrisk.load_model(xlrisk.factor_model(*tables)), " ".join(said)


TRIANGLE = F.where(np.tril(np.ones((3, 3), dtype=bool)))
NUMBERS = dict(zip(FACTORS, (101, 102, 103), strict=True))
B_NUMBERED, F_NUMBERED = B.rename(columns=NUMBERS), F.rename(index=NUMBERS, columns=NUMBERS)
SAME = {
    "factors by number": (B_NUMBERED.iloc[:, ::-1], F_NUMBERED, S, ""),
    "long by number": (B_NUMBERED.stack(), F_NUMBERED.stack(), S, ""),
    "stacked and reset": (B.stack().reset_index(), F.stack().reset_index(), S.reset_index(), ""),
    "descriptions": (B.assign(Name="A plc"), F, pd.DataFrame({"Company": "A plc", "Risk": S}), ""),
    "beside returns": (B, F, pd.DataFrame({"Specific return": 0.01, "Specific risk": S}), ""),
    "plain": (B, F, S, ""),
    "cells": (cells(B), cells(TRIANGLE), cells(S.to_frame("Risk")), ""),
    "shuffled": (B.iloc[::-1, ::-1].rename(columns=str.upper), F, S.iloc[[2, 0, 3, 1]], ""),
    "transposed": (B.T, F, S.to_dict(), ""),
    "long": (long(B, "Asset", "Factor", "X"), long(TRIANGLE, "A", "B", "Cov"), S, ""),
    "stacked": (B.stack(), F.stack(), S, ""),
    "names on exposures": (B, F.to_numpy(), S.to_numpy(), ""),
    "names on the others": (B.to_numpy(), F, S, ""),
    "percent squared": (B, F * 10_000, S, "percent squared"),
    "percent": (B, F, S * 100, "specific_risk was read as percent"),
    "both": (B, F * 10_000, S * 100, "percent squared"),
    "variance": (B, F * 10_000, (S**2 * 10_000).rename("Specific variance"), "as percent"),
    "memberships": (B * [1, 1, 100], F, S, "Banks were read as percent"),
}


@pytest.mark.parametrize("case", SAME)
def test_every_layout_and_unit_gives_the_same_covariance(case):
    *tables, warning = SAME[case]
    model, said = imported(*tables)
    assert model.covariance(ASSETS).to_numpy() == pytest.approx(Q.to_numpy())
    assert warning in said if warning else not said
    assert model.factor_groups.tolist() == ["Market", "Style", "Industry"]


REFUSED = {
    'headed "Specific return"': (B, F, pd.DataFrame({"Specific return": S, "Total risk": S})),
    'headed "Total risk"': (B, F, S.rename("Total risk")),
    "Value may be too": (B * 100, F, S),
    "which factor_covariance lacks": (B.rename(columns={"Value": "Size"}), F, S),
    "no row for DDD": (B, F, S[:3]),
    "negative for AAA": (B, F, S * [-1, 1, 1, 1]),
    "blank is never zero": (B.mask(B == 0), F, S),
    "unit is in doubt": (B, F * 100, S),
    "looks like a variance": (B, F, S**2 * 10_000),
    "holds correlations": (B, pd.DataFrame(np.eye(3), FACTORS, FACTORS), S),
    "not a covariance": (B, F.replace(0.0008, 0.03), S),
    "only be matched by name": (long(B, "A", "F", "X"), F.to_numpy(), S),
    "has 3 values": (B, F, S.to_numpy()[:3]),
    "appears a second time": ([*long(B, "A", "F", "X"), ["aaa", "Value", 1]], F, S),
    "no row for Value with Banks": (B, long(F.replace(0.0003, 0), "A", "B", "C"), S),
}


@pytest.mark.parametrize("words", REFUSED)
def test_bad_tables_are_refused(words):
    with pytest.raises(xlrisk.InputError, match=words):
        xlrisk.factor_model(*REFUSED[words])


def test_tables_without_names_or_with_numeric_codes():
    model, _ = imported(B.to_numpy(), F.to_numpy().tolist(), S.tolist())
    assert model.covariance().to_numpy() == pytest.approx(Q.to_numpy())
    codes = [7203, 6758, 8306, 9984]
    model, _ = imported(B.set_axis(codes).rename_axis("PERMNO"), F, S.set_axis(codes)[::-1])
    assert xlrisk.portfolio_risk([[6758.0, 1], [7203.0, 0]], model) == pytest.approx(
        Q.iloc[1, 1] ** 0.5
    )


@pytest.mark.parametrize(
    ("covariance", "specific", "doubt"),
    [
        (F / 12, S / 12**0.5, "If they are monthly"),
        (F, S.rename("Monthly specific risk"), 'headed "monthly"'),
        (F / 252 * 5000, S / 252**0.5 * 60, "in percent, or daily"),
        (F, (S * 0.7) ** 2, "not variances"),
        (F, (S / 6).rename("Specific risk"), ""),  # funds
        (F / 9, (S / 30).rename("Risk"), ""),  # bonds
    ],
)
def test_other_units_are_doubted(covariance, specific, doubt):
    said = imported(B, covariance, specific)[1]
    assert doubt in said if doubt else not said


def test_a_rare_currency_is_rebased_and_a_missing_one_is_not():
    names = ["USD", "EUR", "PEN"]
    exposures = pd.DataFrame(np.eye(3)[[0, 1, 2, 2]], ASSETS, names)
    covariance = pd.DataFrame(np.diag([0, 0.01, 0.04]), names, names)
    model, _ = imported(exposures, covariance, S)
    risk = xlrisk.portfolio_risk({"CCC": 1}, model.rebased("EUR"))
    assert risk == pytest.approx((0.04 + 0.01 + 0.25**2) ** 0.5)
    assert imported(exposures.assign(USD=0), covariance, S)[0].base_currency is None


def test_daily_tables_are_doubted_and_one_factor_will_do():
    assert "If they are daily" in imported(B, F / 252, S / 252**0.5)[1]
    model, _ = imported(cells(B[["Country"]]), cells(F.iloc[:1, :1]), S)
    assert model.covariance().loc["AAA", "BBB"] == pytest.approx(0.0256)


def test_formulas_work_on_it_or_say_that_they_need_history():
    handle = call("FACTOR_MODEL", cells(B), cells(F), cells(S.to_frame("Risk")), "Vendor")
    assert handle == xlrisk.factor_model(B, F, S, "Vendor") != xlrisk.factor_model(B, F, S * 1.01)
    weights = np.array([0.6, 0, 0.3, 0])
    risk = np.sqrt(weights @ Q @ weights)
    assert xlrisk.risk_decomposition(HELD, handle).loc["Total", "Alone"] == pytest.approx(risk)
    stress = xlrisk.stress_test(HELD, handle, {"Country": -0.2}).loc["Total", "Return"]
    assert stress == pytest.approx(weights @ B @ F["Country"] / 0.0256 * -0.2)
    lowest = xlrisk.min_risk_portfolio(handle, "long")
    assert lowest.tolist() == pytest.approx(xlrisk.min_risk_portfolio(Q, "long").tolist(), abs=1e-6)
    for table in ("summary", "factors", "links", "data quality", "settings", "covariance"):
        assert call("MODEL_TABLE", handle, table)[0]
    for formula in (
        lambda: xlrisk.model_var(HELD, handle),
        lambda: xlrisk.model_es(HELD, handle),
        lambda: xlrisk.return_attribution(HELD, handle),
        lambda: xlrisk.forecast_trust(HELD, handle),
        lambda: xlrisk.historical_scenario(HELD, handle, "2020-02-19", "2020-03-23"),
        lambda: xlrisk.half_life_search(handle),
        lambda: xlrisk.model_table(handle, "factor returns"),
        lambda: xlrisk.model_table(handle, "bias"),
    ):
        with pytest.raises(xlrisk.InputError, match="no history of returns"):
            formula()


def linked_world():
    model = markets.world()
    places = np.array([1, 2, 5]), np.array([0, 0, 4])
    links = type(model.risk.links)(*places, np.array([0.9, -0.4, 1.0]), np.array([0, 0, 1e-4]))
    return replace(model, risk=replace(model.risk, links=links), suffix="", name="Linked")


def assert_same(copy, model):
    for base in ("USD", "JPY"):
        named = [*model.assets, "EUR"]
        ours, theirs = (each.rebased(base).covariance(named).to_numpy() for each in (copy, model))
        assert ours == pytest.approx(theirs, abs=1e-12)
    held = pd.Series(1 / 6, model.assets[:6])
    ours, theirs = (xlrisk.risk_decomposition(held, each) for each in (copy, model))
    pd.testing.assert_frame_equal(ours, theirs)


def test_a_model_exported_in_cells_comes_back_with_its_links():
    model = linked_world()
    names = ("exposures", "factor covariance", "specific risk")
    tables = [xlrisk.model_table(model, f"export {name}") for name in names]
    exposures, factors, specific = (table.to_numpy() for table in tables)
    plain = exposures @ factors @ exposures.T + np.diag(specific[:, 0] ** 2)
    assert plain == pytest.approx(model.covariance().to_numpy())
    copy, said = imported(*tables)
    assert not said
    assert_same(copy, model)


@pytest.mark.parametrize("layout", [[], ["--long"]])
def test_a_model_exported_to_files_comes_back(run, layout):
    model = linked_world()
    assert run("models", "export", model.publish(), "--tables", "out", *layout)[0] == 0
    code, said = run("models", "export", model.handle, "--tables", "out")
    assert code and "already exists" in said
    code, said = run("models", "import", "out", "--name", "Back")
    assert code == 0 and "Check" not in said
    assert_same(xlrisk.load_model(said.split("Handle: ")[1].strip()), model)
    assert "An imported model of 60 assets" in run("models", "list")[1]


def test_a_vendors_dated_files_with_titles_percent_and_decimal_commas(run, tmp_path):
    def write(name, rows):
        dated = [[*rows[0], "DataDate"], *([*row, "2026-03-31"] for row in rows[1:])]
        dated += [[*row[:-1], 9.5, "2026-02-27"] for row in rows[1:]]
        lines = (";".join(str(cell).replace(".", ",") for cell in row) for row in dated)
        (tmp_path / name).write_text("\n".join(["Acme risk model", *lines, "End of file"]))

    write("x.csv", long(B, "Id", "Factor", "Exposure"))
    write("f.csv", long(TRIANGLE * 10_000, "Factor1", "Factor2", "VarCovar"))
    write("s.csv", [["Id", "TotalRisk", "SpecRisk"], *([a, 50.5, s * 100] for a, s in S.items())])
    files = ["--exposures", "x.csv", "--factor-covariance", "f.csv", "--specific-risk", "s.csv"]
    code, said = run("models", "import", *files)
    assert code == 0 and "as of 2026-03-31" in said and "percent squared" in said
    model = xlrisk.load_model(said.split("Handle: ")[1].strip())
    assert model.covariance().to_numpy() == pytest.approx(Q.to_numpy())
    code, said = run("models", "import", *files[:4])
    assert code and "all three" in said
