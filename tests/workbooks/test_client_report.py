"""The client report as its reader gets it: words, colours and figures that agree, on full pages."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import pages, shipped

from xlrisk.templates.kit import look, snapshot, xlsx
from xlrisk.templates.report import book as report
from xlrisk.templates.validation import wording
from xlrisk.templates.validation.evidence import Terms, from_table

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
DAYS = 600
# Each has the returns of a perfect normal sample, but for the fault that it is named after.
EXPECTED = {
    "Right": ("Pass", "passes. Keep using it"),
    "Low": ("Fail", "raise its volatility forecasts by about 43%"),
    "High": ("Too cautious", "too seldom"),
    "Thin": ("Fail", "fails: its VaR was breached too often"),
    "Slow": ("Fail", "fails: its breaches came in bunches"),
    "Bare": ("Pass", "passes"),
}


def forecasts():
    normal = stats.norm.ppf((np.arange(DAYS) + 0.5) / DAYS)
    returns = 0.01 * normal[np.arange(DAYS) * 97 % DAYS]
    slow = np.full(DAYS, 0.05)
    slow[np.flatnonzero(returns < -0.003)[20:27]] = 0.002
    columns = {"Return": returns, "Right": 0.01, "Low": 0.007, "High": 0.014, "Thin": 0.01}
    columns |= {"Thin VaR": 0.018, "Slow": 0.01, "Slow VaR": slow, "Bare VaR": 0.0233}
    return pd.DataFrame(columns, pd.bdate_range("2022-01-31", periods=DAYS))


def built(table, notes=()):
    return report.build(from_table(table, 1, Terms(), "Simulated."), notes)


def texts(sheet):
    return [cell for block in sheet.blocks for cell in block.rows[0] if isinstance(cell, str)]


def colours(sheet):
    """Of the cells that have one, by row."""
    found = {}
    for block in sheet.blocks:
        for area, start, colour in sheet.highlights:
            if area.starts(block.area) and str(block.rows[0][0]).startswith(start):
                found.setdefault(block.area.top, []).append(colour)
    return list(found.values())


def test_each_fault_gets_its_verdict_its_advice_and_its_colour(plain_calc, tmp_path):
    book = built(forecasts())
    (path := tmp_path / "report.xlsx").write_bytes(xlsx.to_bytes(book))
    plain_calc.open(path)
    plain_calc.recalculate()
    for number, (name, (verdict, words)) in enumerate(EXPECTED.items(), 1):
        assert plain_calc.get(f"Model{number}_verdict") == verdict
        said = plain_calc.get(f"Verdict_{number}")
        assert said.startswith(name) and words in said and said in book.summary
    assert plain_calc.get("Headline") == "Of the 6 models, 2 pass, 3 fail, 1 is too cautious."
    assert plain_calc.get("Model6_finding_size") == "Not tested"
    (limit,) = re.findall(r"up to (\d+)% of the forecast", " ".join(texts(book.sheets[0])))
    assert int(limit) == 107  # 1 + 2.43 / sqrt(2 x 600), for every model that was tested
    for overall, *findings in colours(book.sheets[0]):
        assert len(findings) == 5 and (overall == look.BAD) == (look.BAD in findings)
        assert overall != look.GOOD or wording.COLOURS["Too cautious"] not in findings
    assert not pages.faults(pages.printed(plain_calc, path))


@pytest.mark.parametrize("scale", np.arange(0.89, 0.95, 0.004))
def test_a_figure_is_outside_its_printed_range_just_when_the_finding_says_so(scale):
    words = texts(built(forecasts()[["Return"]][:250].assign(Model=0.01 * scale)).sheets[0])
    at = words.index("Was the size of risk forecast well?")
    seen, _, most = map(int, re.findall(r"\d+", " ".join(words[at + 1 : at + 3])))
    assert (seen > most) == (words[at + 3] == "Understated")
    assert f"up to {most}% of the forecast" in " ".join(words)


def test_a_lone_models_first_page_has_no_rank_no_jargon_and_no_warning(plain_calc, tmp_path):
    table = forecasts()[["Return", "Right"]][:40].assign(Benchmark=0.0)
    book = built(table, ["A price is stale."])
    (path := tmp_path / "report.xlsx").write_bytes(xlsx.to_bytes(book))
    first, *others = printed = pages.printed(plain_calc, path)
    assert "Too short to judge" in first.text and "1 note on the data" in first.text
    for words in ("Rank", "Kupiec", "p-value", "A price is stale"):
        assert words not in first.text
    assert "A price is stale" in others[-1].text and not pages.faults(printed)
    titles = [chart.title for sheet in book.sheets for _, chart in sheet.charts]
    assert all(re.search("[Aa]ctive return|tracking error", title) for title in titles)


def test_the_sample_tests_the_default_model(tmp_path):
    verdicts = snapshot.of_file(shipped("model-validation.xlsm", tmp_path))
    names = [row[0] for row in verdicts.values(verdicts.area("Verdicts"))]
    assert names == ["xlrisk default", "japan-short", "japan-long", "japan-no-lags"]
