"""The rules for reading cells: the same answer as for clean input, or an error that says why."""

import contextlib
import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import random_covariance
from support.cases import BARE, COV, FORECASTS, OUTCOMES, TRIANGLE, WEIGHTS, frame

import xlrisk
from xlrisk import InputError, InputWarning
from xlrisk.sheet import CellError, call
from xlrisk.sheet.catalogue import FUNCTIONS

RISK = float(np.sqrt(np.ravel(WEIGHTS) @ np.array(BARE) @ np.ravel(WEIGHTS)))
NAMED = [["A", 0.5], ["B", 0.3], ["C", 0.2]]
BIAS = np.std(
    [r / f * 252**0.5 for (_, r), (_, f) in zip(OUTCOMES, FORECASTS, strict=True)], ddof=1
)


def transposed(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def padded(rows):
    blank = [None] * (len(rows[0]) + 3)
    return [blank, *([None, *row, "", " "] for row in rows), blank, blank]


def refused(message, name, *arguments):
    with pytest.raises(InputError, match=message):
        call(name, *arguments)


class TestShapesAndLabels:
    @pytest.mark.parametrize(
        "weights",
        [
            WEIGHTS,
            transposed(WEIGHTS),
            [["Weight"], *WEIGHTS],
            NAMED,
            transposed(NAMED),
            [["Asset", "Weight"], *NAMED],
            transposed([["Asset", "Weight"], *NAMED]),
            np.ravel(WEIGHTS),
            dict(NAMED),
            pd.Series(dict(NAMED)),
            pd.DataFrame(NAMED, columns=["asset", "weight"]),
        ],
    )
    def test_vectors(self, weights):
        assert xlrisk.portfolio_risk(weights, COV) == pytest.approx(RISK)

    @pytest.mark.parametrize(
        "matrix",
        [
            COV,
            BARE,
            COV[1:],
            [r[1:] for r in COV],
            [["Cov", *COV[0][1:]], *COV[1:]],
            frame(COV),
            frame(COV).reset_index(),
        ],
    )
    def test_matrices(self, matrix):
        assert xlrisk.portfolio_risk(NAMED, matrix) == pytest.approx(RISK)

    def test_numeric_codes_are_names(self):
        matrix = [[None, 7203.0, 8306.0], [7203.0, 0.04, 0.0], [8306.0, 0.0, 0.09]]
        assert call("PORTFOLIO_RISK", [["8306", 1.0], [7203.0, 0.0]], matrix) == pytest.approx(0.3)
        refused(
            "two columns of numbers", "PORTFOLIO_RISK", [[100, 25.5], [200, 31.0], [5, 1.0]], BARE
        )

    def test_labelled_results_feed_the_next_function(self):
        prices = [
            ["Date", "X", "Y"],
            *(
                [day, 100 + 90 * r, 50 + 9 * f]
                for (day, r), (_, f) in zip(OUTCOMES, FORECASTS, strict=True)
            ),
        ]
        returns = call("RETURNS_FROM_PRICES", prices)
        matrix = call("SPECTRAL_FLOOR", call("COVARIANCE_MATRIX", returns), 0.001)
        weights = call("MIN_RISK_PORTFOLIO", matrix, "long")
        assert returns[0] == prices[0] and returns[1][0] == prices[2][0]
        assert [name for name, _ in call("RISK_CONTRIBUTIONS", weights, matrix)] == ["X", "Y"]
        assert np.shape(call("MIN_RISK_PORTFOLIO", BARE)) == (3, 1)
        assert isinstance(xlrisk.spectral_floor(np.array(BARE), 0.1), np.ndarray)


class TestMatchingByLabel:
    @given(st.permutations(range(3)), st.permutations(range(1, 4)))
    def test_order_case_and_spaces(self, order, columns):
        weights = [[f" {NAMED[at][0].lower()}\xa0", NAMED[at][1]] for at in order]
        matrix = [[row[0], *(row[at] for at in columns)] for row in COV]
        assert call("PORTFOLIO_RISK", weights, matrix) == pytest.approx(RISK)

    def test_an_asset_not_held_has_no_weight(self):
        assert call("PORTFOLIO_RISK", [["B", 1], ["Sold", 0]], COV) == pytest.approx(0.3)

    def test_a_benchmark_follows_the_weights_names_when_the_matrix_has_none(self):
        assert call("PORTFOLIO_RISK", NAMED, BARE, NAMED[::-1]) == 0

    def test_what_cannot_be_matched(self):
        refused("names Z, which covariance lacks", "PORTFOLIO_RISK", [*NAMED, ["Z", 0.1]], COV)
        refused('"a" appears twice', "PORTFOLIO_RISK", [*NAMED, ["a", 0.1]], COV)
        refused("appears twice", "PORTFOLIO_RISK", WEIGHTS, [[None, "A", "A", "C"], *COV[1:]])
        refused("no column for B", "PORTFOLIO_RISK", WEIGHTS, [[None, "A", "X", "C"], *COV[1:]])
        refused("2 values, but covariance has 3", "PORTFOLIO_RISK", WEIGHTS[:2], COV)
        refused("order is in doubt", "PORTFOLIO_RISK", NAMED[::-1], COV, WEIGHTS)


class TestDates:
    @pytest.mark.parametrize(
        "spell",
        [
            lambda day: day,
            lambda day: f"{day:%Y-%m-%d}",
            lambda day: f"{day:%d/%m/%Y}",
            lambda day: f"{day:%b %d, %Y}",
            lambda day: float(f"{day:%Y%m%d}"),
        ],
    )
    def test_matched_by_date_in_any_spelling_and_order(self, spell):
        returns = [[spell(dt.datetime(1899, 12, 30) + dt.timedelta(day)), r] for day, r in OUTCOMES]
        extra = [*FORECASTS, [46000.0, 0.5]]
        assert call("BIAS_STAT", returns[::-1], extra, None, 252) == pytest.approx(BIAS)
        assert "1 row of forecasts had no partner" in call("RISK_ERRORS")[0][0]

    def test_newest_first_is_sorted(self):
        for name, *rest in (("COVARIANCE_MATRIX", "ewma", 5), ("BIAS_STAT", 0.01, 10)):
            assert call(name, OUTCOMES[::-1], *rest) == call(name, OUTCOMES, *rest)
        assert call("RETURNS_FROM_PRICES", FORECASTS[::-1]) == call(
            "RETURNS_FROM_PRICES", FORECASTS
        )

    def test_an_undated_side_follows_the_dated_ones_rows(self):
        forecasts = [[f] for _, f in FORECASTS[::-1]]
        assert call("BIAS_STAT", OUTCOMES[::-1], forecasts, None, 252) == pytest.approx(BIAS)

    def test_dates_may_run_across(self):
        assert call("BIAS_STAT", transposed(OUTCOMES), FORECASTS, None, 252) == pytest.approx(BIAS)

    def test_prices_as_large_as_dates_stay_prices(self):
        assert np.shape(call("RETURNS_FROM_PRICES", [[38000, 5], [38250, 6], [38100, 7]])) == (2, 2)

    def test_dates_that_cannot_be_used(self):
        refused("two rows for 2024-01-01", "BIAS_STAT", [*OUTCOMES, OUTCOMES[0]], 0.01)
        refused("no date in common", "BIAS_STAT", OUTCOMES[:10], FORECASTS[10:], None, 252)
        refused("day/month", "RETURNS_FROM_PRICES", [["01/02/2024", 1], ["01/03/2024", 2]])
        refused(
            '"2024-02-30" is not a date',
            "RETURNS_FROM_PRICES",
            [["2024-02-28", 1], ["2024-02-30", 2], ["2024-03-01", 2]],
        )


class TestUntidySelections:
    def test_overshoot(self):
        assert call("PORTFOLIO_RISK", padded(WEIGHTS), padded(COV)) == pytest.approx(RISK)
        assert call("BIAS_STAT", padded(OUTCOMES), padded(FORECASTS), None, 252) == pytest.approx(
            BIAS
        )
        returns, forecasts = ([[value] for _, value in rows] for rows in (OUTCOMES, FORECASTS))
        assert call(
            "BIAS_STAT", [["Return"], *returns], padded(forecasts), None, 252
        ) == pytest.approx(BIAS)

    @pytest.mark.parametrize(
        "triangle",
        [
            TRIANGLE,
            transposed(TRIANGLE),
            [COV[0], *([n, *r] for n, r in zip("ABC", TRIANGLE, strict=True))],
        ],
    )
    def test_triangles(self, triangle):
        assert call("PORTFOLIO_RISK", WEIGHTS, triangle) == pytest.approx(RISK)

    @pytest.mark.parametrize("printed", ["{:.4f}", "{:.2e}"])
    def test_a_singular_matrix_rounded_for_print(self, printed):
        exact = np.cov(np.random.default_rng(0).normal(0, 0.2, (10, 30)).T)
        rounded = np.array([[float(printed.format(cell)) for cell in row] for row in exact])
        assert np.linalg.eigvalsh(rounded)[0] < -1e-5
        with pytest.warns(InputWarning, match="rounded for print"):
            assert xlrisk.portfolio_risk(np.ones(30), rounded) == pytest.approx(
                exact.sum() ** 0.5, rel=2e-3
            )

    @pytest.mark.parametrize(
        ("text", "number"),
        [
            (" 0.5 ", 0.5),
            ("50%", 0.5),
            ("0,5", 0.5),
            ("(0.5)", -0.5),
            ("−0.5", -0.5),
            ("$1,200.50", 1200.5),
            ("1.200,50", 1200.5),
            ("1 200", 1200),
            ("5E-1", 0.5),
        ],
    )
    def test_numbers_stored_as_text(self, text, number):
        assert call("PORTFOLIO_RISK", [[text, 1]], [[0.04, 0.04], [0.04, 0.04]]) == pytest.approx(
            0.2 * abs(number + 1)
        )

    @pytest.mark.parametrize("text", ["1,234", "1.2.3", "12 apples", "inf", "1_0", True])
    def test_text_that_is_no_sure_number(self, text):
        refused("row 2, column 1", "PORTFOLIO_RISK", [[0.5], [text], [0.2]], BARE)


class TestBlanksAndErrors:
    def test_a_blank_is_never_zero(self):
        refused("weights, row 2, column 1: .*blank", "PORTFOLIO_RISK", [[0.5], [None], [0.5]], BARE)
        refused("row 2, column 2: .*blank", "PORTFOLIO_RISK", [["A", 1], ["B", ""], ["C", 0]], COV)
        refused(
            "blank", "PORTFOLIO_RISK", WEIGHTS, [[0.04, None, 0], [None, 0.09, 0], [0, 0, 0.01]]
        )
        refused("benchmark is blank", "PORTFOLIO_RISK", WEIGHTS, BARE, [[None]] * 3)
        refused("volatility is blank", "VAR_T5", None)
        with pytest.raises(InputError, match="value for B is blank"):
            xlrisk.portfolio_risk(pd.Series({"A": 1, "B": np.nan}), COV)

    def test_a_blank_in_a_history_drops_its_row_and_moves_no_other(self):
        returns, forecasts = ([[value] for _, value in rows] for rows in (OUTCOMES, FORECASTS))
        expected = call(
            "BIAS_STAT", returns[1:5] + returns[6:], forecasts[1:5] + forecasts[6:], None, 252
        )
        returns[5], forecasts[0] = [None], [None]
        assert call("BIAS_STAT", returns, forecasts, None, 252) == pytest.approx(expected)

    @pytest.mark.parametrize("error", [CellError("#N/A"), "#N/A N/A", "#XLRISK! from the fallback"])
    def test_an_error_is_never_data(self, error):
        refused("row 3, column 2: .*error", "COVARIANCE_MATRIX", [*OUTCOMES[:2], [45400.0, error]])
        refused("error", "VAR_T5", 0.2, error)

    def test_too_short_a_history(self):
        refused(
            "Y has 1 return",
            "COVARIANCE_MATRIX",
            [["X", "Y"], [0.1, None], [-0.1, 0.1], [0.0, None]],
        )
        refused("at least 40", "BIAS_STAT", OUTCOMES, FORECASTS, 40, 252)


class TestUnits:
    def test_mix_ups_beyond_doubt(self):
        percent = [[day, 100 * r] for day, r in OUTCOMES]
        refused("holds prices", "COVARIANCE_MATRIX", [[100 + r] for _, r in percent])
        refused("holds prices", "BIAS_STAT", [[100 + r] for _, r in percent], 0.01)
        refused("look like returns", "RETURNS_FROM_PRICES", OUTCOMES)
        refused("in percent", "COVARIANCE_MATRIX", percent)
        refused("in percent", "BIAS_STAT", percent, FORECASTS, None, 252)
        refused(
            "not in the same unit",
            "BIAS_STAT",
            OUTCOMES,
            [[d, 100 * f] for d, f in FORECASTS],
            None,
            252,
        )
        refused("periods_per_year", "BIAS_STAT", OUTCOMES, FORECASTS)
        refused("already for one period", "BIAS_STAT", OUTCOMES, 0.01, None, 252)
        refused("swapped", "BIAS_STAT", FORECASTS, OUTCOMES)
        refused("one is in percent", "PORTFOLIO_RISK", [[50, 30, 20]], BARE, WEIGHTS)
        refused("write 5% or 0.05", "SPECTRAL_FLOOR", BARE, 5)
        refused("Write 0.99", "VAR_T5", 0.2, 99)
        refused("decay factor", "COVARIANCE_MATRIX", OUTCOMES, "ewma", 0.94)

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            (("PORTFOLIO_RISK", [[50, 30, 20]], BARE), "weights sum to 100"),
            (("PORTFOLIO_RISK", [[0.5, 0.5]], [[1, 0.3], [0.3, 1]]), "like a correlation matrix"),
            (("VAR_T5", 2), "Is it in percent"),
            (("BIAS_STAT", OUTCOMES, 0.035), "Check the units"),
            (("RETURNS_FROM_PRICES", [[100], [101], [10.2], [10.3]]), "split"),
            (("COVARIANCE_MATRIX", OUTCOMES, None, None, 12), "the dates of returns say"),
        ],
    )
    def test_a_suspicion_is_a_warning_that_risk_errors_lists(self, arguments, message):
        assert call("RISK_ERRORS") == [["No errors or warnings."]]
        call(*arguments)
        ((listed,),) = call("RISK_ERRORS")
        assert listed.startswith(f"Warning in {arguments[0]}") and message in listed


@pytest.mark.parametrize(
    ("matrix", "why"),
    [
        ([[0.04, 0.01], [0.02, 0.04]], "not symmetric"),
        ([[0.04, 0.0], [0.02, 0.04]], "triangle"),
        ([[0.04, 0.05], [0.05, 0.04]], "correlation of 1.250"),
        ([[1, 2], [2, 1]], "correlation of 2.000"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "negative variance"),
        ([[-0.04, 0], [0, 0.04]], "never negative"),
    ],
)
def test_a_matrix_that_is_no_covariance_is_refused_with_the_reason_and_the_repair(matrix, why):
    refused(f"{why}.*REPAIR_COVARIANCE", "SPECTRAL_VOLATILITIES", matrix)


def test_a_table_of_returns_is_no_covariance():
    refused(
        "square.*COVARIANCE_MATRIX", "SPECTRAL_VOLATILITIES", random_covariance(5)[:, :3].tolist()
    )


def test_sizes_past_the_limits_are_refused_before_any_work():
    class Untouchable(list):
        def __getitem__(self, _):
            raise AssertionError("the cells were read")

    refused("over the limit", "COVARIANCE_MATRIX", [Untouchable([0.0] * 16_000)] * 10_000)
    with pytest.raises(InputError, match="5,001 assets is over the limit"):
        xlrisk.covariance_matrix(np.zeros((3, 5001)))


def test_the_door_itself():
    refused("Is PORTFOLIO_RISK meant", "PORTFOLIO_RISKS")
    refused("takes 2 arguments", "SPECTRAL_FLOOR", BARE, 0.1, 3)
    assert call("var_t5", 0.2, None, [[None]]) == xlrisk.var_t5(0.2)
    assert issubclass(InputError, ValueError)


cell = st.one_of(
    st.none(),
    st.floats(-2, 2),
    st.sampled_from(["A", "b", "", "1,5", "2024-01-31", 45000.0, True, 0.0]),
)
junk = st.one_of(
    cell,
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.lists(cell, min_size=n, max_size=n), max_size=5)
    ),
)


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
@given(st.data())
def test_junk_gives_cells_or_an_input_error(function, data):
    arguments = [data.draw(junk) for argument in function.arguments if argument.required]
    with contextlib.suppress(InputError):
        result = call(function.name, *arguments)
        assert all(
            c is None or isinstance(c, str) or np.isfinite(c)
            for c in np.ravel(np.array(result, object))
        )


class TestThingsThatLookLikeOthers:
    @pytest.mark.parametrize("weight", ["50bp", "tbc", True])
    def test_a_bad_first_weight_is_no_heading(self, weight):
        refused("not a number", "PORTFOLIO_RISK", [["A", weight], *NAMED[1:]], COV)

    def test_one_bound_in_a_range_is_not_for_all(self):
        refused("1 value, but", "MIN_RISK_PORTFOLIO", BARE, "long", 0, [[None], [None], [0.4]])

    def test_codes_above_undated_data(self):
        returns = [[0.01, 0.02], [-0.01, 0.0], [0.02, -0.01]]
        assert call("COVARIANCE_MATRIX", [[7203.0, 6758.0], *returns])[0] == [None, "7203", "6758"]
        refused(
            "codes or prices", "RETURNS_FROM_PRICES", [[7203, 6758], [2500, 13000], [2510, 13100]]
        )
        refused('"5o" is not a number', "RETURNS_FROM_PRICES", [[100, "5o"], [101, 51], [102, 52]])

    def test_pandas_own_numbering_is_kept(self):
        assert xlrisk.portfolio_risk(
            pd.Series([0.5, 0.3, 0.2]).sort_values(), BARE
        ) == pytest.approx(RISK)
        returns, forecasts = pd.Series([0.01, -0.04] * 3), pd.Series([0.01, 0.04] * 3)
        with pytest.warns(InputWarning, match="no partner"):
            assert xlrisk.bias_stat(returns[1:], forecasts[:-1]) == pytest.approx((4 / 3) ** 0.5)

    def test_years_and_further_calendar_columns(self):
        by_year = call(
            "RETURNS_FROM_PRICES", [["Year", "A"], [2024, 121], [2023, 110], [2022, 100]]
        )
        assert [row[1] for row in by_year[1:]] == pytest.approx([0.1, 0.1])
        rows = [[45293 + day, 2024, 100 + day] for day in range(3)]
        assert call("RETURNS_FROM_PRICES", [["Date", "Year", "A"], *rows])[0] == ["Date", "A"]
        refused("second column of dates", "RETURNS_FROM_PRICES", [["Date", "Date", "A"], *rows])
        refused(
            "dates or prices",
            "RETURNS_FROM_PRICES",
            [["Valued", "A"], [45400, 13], [45350, 12], [45340, 11]],
        )

    def test_dates_that_a_spreadsheet_half_swapped(self):
        days = pd.bdate_range("2024-01-01", periods=60)
        cells = [f"{d:%d/%m/%Y}" if d.day > 12 else dt.date(d.year, d.day, d.month) for d in days]
        refused("swapped days and months", "RETURNS_FROM_PRICES", [[cell, 100.5] for cell in cells])

    def test_a_heading_of_two_rows(self):
        rows = [
            [None, "X", "Y"],
            ["Dates", "PX", "PX"],
            ["2024-01-02", 10, 20],
            ["2024-01-03", 11, 20],
        ]
        assert call("RETURNS_FROM_PRICES", rows)[1][1:] == pytest.approx([0.1, 0])

    def test_a_long_short_portfolio_against_a_benchmark_in_percent(self):
        refused("one is in percent", "PREDICTED_BETA", [[0.5, -0.3, -0.2]], BARE, [[50, 30, 20]])

    def test_a_blank_optional_cell_is_reported(self):
        call("VAR_T5", 0.12, 0.99, 10, [[None]])
        assert "value is a blank cell, so it was taken as 1" in call("RISK_ERRORS")[0][0]
