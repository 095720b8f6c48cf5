"""One table of cases, good and bad, for every route into the functions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import xlrisk
from xlrisk.sheet import CellError
from xlrisk.sheet.catalogue import FUNCTIONS
from xlrisk.sheet.door import to_cells
from xlrisk.templates.tour_examples import Named, arguments_of, ranges

COV = [
    [None, "A", "B", "C"],
    ["A", 0.04, 0.006, 0.0],
    ["B", 0.006, 0.09, -0.01],
    ["C", 0.0, -0.01, 0.0225],
]
BARE = [row[1:] for row in COV[1:]]
TRIANGLE = [[0.04, None, None], [0.006, 0.09, None], [0.0, -0.01, 0.0225]]
WEIGHTS = [[0.5], [0.3], [0.2]]
_rng = np.random.default_rng(5)
DAYS = [45292.0 + day for day in range(30)]
OUTCOMES = [
    [day, value] for day, value in zip(DAYS, _rng.normal(0, 0.01, 30).tolist(), strict=True)
]
FORECASTS = [
    [day, value] for day, value in zip(DAYS, _rng.uniform(0.1, 0.2, 30).tolist(), strict=True)
]
BLANK = [[None]]


@dataclass(frozen=True)
class Case:
    title: str
    function: str
    arguments: tuple
    refused: str = ""  # part of the message

    def by_twin(self):
        """The rows that a host should show, with "" for a blank."""
        twin = getattr(xlrisk, self.function.lower())
        names = twin.__code__.co_varnames
        given = {names[at]: value for at, value in enumerate(self.arguments) if value is not None}
        result = to_cells(twin(**given))
        rows = result if isinstance(result, list) else [[result]]
        return [["" if cell is None else cell for cell in row] for row in rows]


CASES = [
    Case("bare", "PORTFOLIO_RISK", (WEIGHTS, BARE)),
    Case("a row", "PORTFOLIO_RISK", ([[0.5, 0.3, 0.2]], COV)),
    Case("names", "PORTFOLIO_RISK", ([[" c", 0.4], ["a ", 0.6]], COV, None, 252)),
    Case("benchmark", "PORTFOLIO_RISK", (WEIGHTS, TRIANGLE, [[0.2], [0.3], [0.5]])),
    Case("overshoot and text", "PORTFOLIO_RISK", ([["50%"], [0.3], [0.2], [None]], BARE)),
    Case("one asset", "PORTFOLIO_RISK", (2, 0.04)),
    Case("blank weight", "PORTFOLIO_RISK", ([[0.5], [None], [0.2]], BARE), "blank"),
    Case("error cell", "PORTFOLIO_RISK", ([[0.5], [CellError("#N/A")], [0.2]], BARE), "#N/A"),
    Case(
        "spill error", "PORTFOLIO_RISK", ([[0.5], [CellError("#SPILL!")], [0.2]], BARE), "#SPILL!"
    ),
    Case("unknown asset", "PORTFOLIO_RISK", ([["A", 0.5], ["Z", 0.5]], COV), "Z"),
    Case("not a covariance", "PORTFOLIO_RISK", ([[1, 1]], [[0.04, 0.05], [0.05, 0.04]]), "REPAIR"),
    Case("dated", "BIAS_STAT", (OUTCOMES[::-1], FORECASTS[3:], None, 252)),
    Case("rolling", "BIAS_STAT", (OUTCOMES, FORECASTS, 10, 252)),
    Case("annual against daily", "BIAS_STAT", (OUTCOMES, FORECASTS), "periods_per_year"),
    Case("floor", "SPECTRAL_FLOOR", (COV, 0.18)),
    Case("floor of 0", "SPECTRAL_FLOOR", (BARE, [[0.0]])),
    Case("blank floor", "SPECTRAL_FLOOR", (BARE, BLANK), "blank"),
    Case("spectral", "MIN_RISK_PORTFOLIO", (COV,)),
    Case("budget", "MIN_RISK_PORTFOLIO", (BARE, "budget", 0, [[0.3], [1], [0.5]])),
    Case("long", "MIN_RISK_PORTFOLIO", (COV, "long", None, 0.4)),
    Case("impossible bounds", "MIN_RISK_PORTFOLIO", (COV, "long", None, 0.2), "cannot sum to 1"),
    Case("defaults", "VAR_T5", (0.2,)),
    Case("all arguments", "VAR_T5", ([[0.2]], 0.95, 10, 1e6, 1.1, True)),
    Case("zero volatility", "VAR_T5", ([[0.0]],)),
    Case("blank volatility", "VAR_T5", (BLANK,), "blank"),
    Case("percent", "VAR_T5", (20,), "20%"),
    Case("returns as prices", "RETURNS_FROM_PRICES", (OUTCOMES,), "look like returns"),
    *(
        Case(
            "tour",
            name,
            tuple(
                ranges()[a.name].rows if isinstance(a, Named) else a
                for a in arguments_of(f.example)
            ),
        )
        for name, f in FUNCTIONS.items()
        if name != "RISK_ERRORS"
    ),
]
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.function}-{case.title}")


def assert_same_cells(actual, expected, tolerance=1e-12):
    assert np.shape(actual) == np.shape(expected)
    for ours, theirs in zip(actual, expected, strict=True):
        for a, b in zip(ours, theirs, strict=True):
            assert a == (b if isinstance(b, str) else pytest.approx(b, rel=tolerance, abs=1e-15))


def frame(rows):
    return pd.DataFrame([row[1:] for row in rows[1:]], [row[0] for row in rows[1:]], rows[0][1:])
