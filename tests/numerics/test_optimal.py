import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import markets
from support.optimiser import Case, random_case
from support.trading import model, world

import xlrisk
from xlrisk import InputError
from xlrisk.errors import collect_warnings
from xlrisk.portfolio import programs
from xlrisk.portfolio.critical_line import CriticalLine
from xlrisk.portfolio.quadratic import Screen
from xlrisk.sheet import call

NAMES = ["A", "B", "C", "D"]
COV = pd.DataFrame(np.diag([0.01, 0.04, 0.04, 0.09]) + 0.005, NAMES, NAMES)
EQUAL = pd.Series(0.25, NAMES)
SAID = r'"([^"]+)" at (least|most) (-?[\d.e-]*\d)'


def optimal(*arguments, **named):
    with collect_warnings() as said:
        return xlrisk.optimal_portfolio(*arguments, **named), " ".join(said)


def refusal(*arguments, **named):
    with pytest.raises(InputError) as caught:
        optimal(*arguments, **named)
    return str(caught.value)


def changed(case, name, side, value):
    least, most = {"each": (0, None), "budget": (1, 1), **case.limits}[name]
    pair = (value, most) if side == "least" else (least, value)
    return replace(case, limits={**case.limits, name: pair})


def check_against_cvxpy(seed):
    built = world() if seed % 3 == 0 else model()
    as_matrix = seed % 3 == 1
    exposures = built.exposures.iloc[:, :0] if as_matrix else built.exposures
    case = random_case(seed, built.covariance(), exposures)
    source, theirs = case.covariance if as_matrix else built, case.by_cvxpy()
    if theirs is None:
        check_conflict(case, source, refusal(source, *case.arguments))
        return "conflict"
    ours, _ = optimal(source, *case.arguments)
    assert case.worst_breach(ours) < 2e-8
    if case.alphas is None:
        assert case.risk(ours) == pytest.approx(case.risk(theirs), rel=1e-6, abs=1e-7)
    else:
        assert case.alphas @ ours == pytest.approx(case.alphas @ theirs, rel=1e-6, abs=1e-7)
    assert np.abs(ours - theirs).max() < 1e-3
    return "least risk" if case.alphas is None else "most alpha"


def check_conflict(case, source, message):
    """The named limits conflict by themselves; each remedy does, and a little less does not."""
    named, _, remedies = message.partition("The nearest")
    alone = replace(case, alphas=None, limits={"each": (None, None), "budget": (None, None)})
    for name, side, value in re.findall(SAID, named):
        alone.limits.setdefault(name, (None, None))
        alone = changed(alone, name, side, float(value))
    assert alone.by_cvxpy() is None
    assert re.findall(SAID, remedies)
    whole = alone if "Other limits" in remedies else replace(case, alphas=None)
    for name, side, value in re.findall(SAID, remedies):
        margin = (2e-3 * abs(float(value)) + 1e-5) * (1 if side == "least" else -1)
        assert changed(whole, name, side, float(value) + margin).by_cvxpy() is None
        mended = changed(whole, name, side, float(value))
        assert mended.worst_breach(optimal(source, *mended.arguments)[0]) < 2e-8


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_it_agrees_with_cvxpy_on_random_problems():
    outcomes = pd.Series([check_against_cvxpy(seed) for seed in range(48)]).value_counts()
    assert len(outcomes) == 3 and outcomes.min() >= 8


def test_screening_out_untraded_assets_changes_nothing(monkeypatch):
    built, screened = world(), []
    solved = Screen.solved
    monkeypatch.setattr(Screen, "solved", lambda *a: screened.append(solved(*a)) or screened[-1])
    for seed in range(20):
        case = random_case(seed, built.covariance(), built.exposures)
        case.limits = {k: v for k, v in case.limits.items() if k not in ("each active", "risk")}
        case.limits |= {"turnover": (None, 0.1), "risk": (None, case.risk(case.current) * 1.1)}
        if xlrisk.check_limits(built, *case.arguments).startswith("Not"):
            continue
        whole, _ = optimal(built, *case.arguments)
        with monkeypatch.context() as patch:
            patch.setattr(programs, "_SCREENED", 0)
            assert np.abs(optimal(built, *case.arguments)[0] - whole).max() < 2e-6
    assert sum(each is not None for each in screened) >= 5


def test_the_critical_line_ends_where_the_solver_does(monkeypatch):
    built, ends = model(), []
    to_risk = CriticalLine.to_risk
    monkeypatch.setattr(CriticalLine, "to_risk", lambda *a: ends.append(to_risk(*a)) or ends[-1])
    monkeypatch.setattr("xlrisk.portfolio.optimal._NEAR", np.inf)  # so that it has far to go
    for seed in range(24):
        case = random_case(seed, built.covariance(), built.exposures)
        case.limits["risk"] = (None, case.risk(case.current) * (1.05 + seed % 3 / 2))
        arguments = (built, *case.arguments, 0.2 * (seed % 2))
        if case.alphas is None or xlrisk.check_limits(*arguments).startswith("Not"):
            continue
        walked, _ = optimal(*arguments)
        with monkeypatch.context() as patch:
            patch.setattr(CriticalLine, "to_risk", lambda *_: None)
            assert np.abs(optimal(*arguments)[0] - walked).max() < 2e-6
    assert sum(each is not None for each in ends) >= 12


def test_without_limits_it_is_the_long_only_minimum():
    expected = xlrisk.min_risk_portfolio(model(), "long")
    weights, said = optimal(model())
    assert np.abs(weights - expected).max() < 1e-7 and not said
    assert ((weights == 0) == (expected == 0)).all()


def test_free_weights_have_the_closed_form():
    alphas = pd.Series([0.01, -0.02, 0.03, 0.0], NAMES)
    free = {"each": (None, None), "budget": (None, None), "risk": (None, 0.1)}
    direction = np.linalg.solve(COV, alphas)
    expected = 0.1 * direction / np.sqrt(direction @ alphas)
    for unit in (1, 100, 1e-4):
        weights, _ = optimal(COV, alphas=alphas * unit, limits=free)
        assert weights.to_numpy() == pytest.approx(expected, abs=1e-7)


def test_a_daily_matrix_gives_the_same_weights():
    limits = {"turnover": (None, 0.1)}
    annual, daily = (optimal(COV / days, None, EQUAL, None, limits)[0] for days in (1, 252))
    assert np.abs(annual - daily).max() < 1e-9


def test_assets_that_are_not_traded_keep_their_weights_exactly():
    current = pd.Series(1 / 40, model().assets)
    weights, _ = optimal(model(), None, current, None, {"turnover": (None, 0.05)})
    trades = (weights - current).abs()
    assert (trades == 0).sum() > 25 and trades[trades > 0].min() > 1e-6
    assert optimal(model(), None, current, None, {"turnover": (0, 0)})[0].equals(current)


def test_a_benchmark_that_is_allowed_is_the_answer():
    benchmark = pd.Series([0.5, 0.5, 0, 0], NAMES)
    assert optimal(COV, benchmark)[0].equals(benchmark)


def test_equal_alphas_are_told_apart_by_risk():
    weights, said = optimal(COV, alphas={"A": 0.02, "B": 0.02})
    assert weights.to_numpy() == pytest.approx([0.8, 0.2, 0, 0], abs=1e-6)
    assert "whatever the risk" in said


def test_cells_are_read_as_the_dict_is():
    cells = [["Limit", "Max", "Min"], [" EACH ", "40%", 0], [None] * 3, ["d", None, 0.2]]
    expected, _ = optimal(COV, limits={"each": (0, 0.4), "D": (0.2, np.inf)})
    matrix = [[None, *NAMES], *([name, *COV[name]] for name in NAMES)]
    assert dict(call("OPTIMAL_PORTFOLIO", matrix, None, None, None, cells)) == expected.to_dict()
    frame = pd.DataFrame({"least": [0, 0.2], "most": [0.4, None]}, ["each", "D"])
    assert optimal(COV, limits=frame)[0].equals(expected)
    bare, _ = optimal(COV.to_numpy(), limits=[["each", 0, 0.4], ["asset 4", 0.2, None]])
    assert bare.tolist() == expected.tolist()


@pytest.mark.parametrize("heading", [["Max weight", "Min weight"], ["Upper bound", None]])
def test_a_heading_says_which_column_is_the_most(heading):
    cells = [["Limits", None, None], ["Name", *heading], ["each", 0.3, None]]
    assert optimal(COV, limits=cells)[0].equals(optimal(COV, limits={"each": (pd.NA, 0.3)})[0])


def test_limits_in_percent_or_another_time_unit_are_doubted():
    built = model()
    equal = pd.Series(1 / len(built.assets), built.assets)
    assert "For 2%, write 0.02" in optimal(built, equal, limits={"Banks": (-2, 2)})[1]
    assert "For 1%, write 0.01" in optimal(built, equal, limits={"each-active": (-1, 1)})[1]
    assert not optimal(built, equal, limits={"each": (0, 1), "statistical 1": (-2, 2)})[1]
    assert "take it all" in optimal(COV / 252, None, None, {"A": 1}, {"risk": (None, 0.02)})[1]
    assert "benchmark sums to 0.8" in optimal(COV, EQUAL * 0.8)[1]


def test_shorts_need_saying_so():
    hedged = pd.DataFrame([[0.01, 0.018], [0.018, 0.04]], NAMES[:2], NAMES[:2])
    assert optimal(hedged, limits={"B": (None, 0.5)})[0].tolist() == pytest.approx([1, 0])
    assert optimal(hedged, limits={"B": (-0.1, None)})[0].tolist() == pytest.approx([1.1, -0.1])
    weights, said = optimal(hedged, limits={"each": (None, 1.2)})
    assert weights.tolist() == pytest.approx([1.2, -0.2]) and "some weights are short" in said


def test_cash_is_spent_but_not_raised_and_stand_ins_stay():
    first, second = world().assets[:2]
    current = {first: 0.5, second: 0.3, "EUR": 0.05, "Cash": 0.1, "SNOW (typical)": 0.05}
    least, said = optimal(world(), current=current)
    assert least[["EUR", "Cash", "SNOW (typical)"]].tolist() == [0.05, 0.1, 0.05] and not said
    benchmark = pd.Series(1 / len(world().assets), world().assets)
    tracking, _ = optimal(world(), benchmark, current, None, {"each": (0, 0.9)})
    assert tracking["Cash"] < 0.01 and tracking.sum() == pytest.approx(1)
    spent, _ = optimal(world(), benchmark, current, None, {"turnover": (None, 0.08)})
    assert spent.sub(pd.Series(current), fill_value=0).clip(lower=0).sum() == pytest.approx(0.08)
    assert optimal(COV, limits={"Cash": (None, 0.3)})[0]["Cash"] == 0.3


def test_a_suspended_share_is_neither_bought_nor_sold():
    data = markets.data_of(markets.market(40))
    calm = xlrisk.min_risk_portfolio(model(), "long").idxmax()
    data["prices"].loc[data["prices"].index[-20:], calm] = np.nan
    built = markets.built(**data)[0]
    current = pd.Series(1 / 40, built.assets)
    assert optimal(built)[0][calm] == 0
    assert optimal(built, None, current, None, {"each": (0, 0.2)})[0][calm] == 1 / 40
    assert optimal(built, limits={calm: (0, 0.01)})[0][calm] == 0.01
    assert calm not in xlrisk.best_trades(current, built, count=20).to_numpy()


def test_the_check_says_what_holds_the_portfolio_back():
    def check(**limits):
        return xlrisk.check_limits(COV, None, EQUAL, None, limits)

    assert check(each=(0, 0.9)) == "Solved. No limit is reached."
    assert check(each=(0, 0.9), turnover=(0, 0.1)).endswith('are "turnover" at most 0.1.')
    assert check(turnover=(None, 10)).startswith('Check: limits: "turnover" at most 10')
    assert check(each=(0, 0.2)).startswith("Not solved. These limits cannot all hold")


@pytest.mark.parametrize("with_alphas", [False, True])
def test_the_alpha_factor_is_risk_outside_the_factors(with_alphas):
    built, rng = world(), np.random.default_rng(4)
    count = len(built.assets)
    benchmark = pd.Series(rng.dirichlet(np.ones(count)), built.assets)
    alphas = pd.Series(rng.normal(0, 0.03, count), built.assets) if with_alphas else None
    spanned = built.exposures.assign(constant=1.0).to_numpy()
    missed = np.eye(count) - spanned @ np.linalg.pinv(spanned)
    if with_alphas:
        missed = np.outer(missed @ alphas, missed @ alphas) / (alphas @ missed @ alphas)
    limits = {"each": (0, 0.04), "risk": (None, 0.03)}
    matrix = built.covariance() + 0.3**2 * missed
    case = Case(matrix, built.exposures, benchmark, benchmark, alphas, limits)
    weights, _ = optimal(built, *case.arguments, alpha_factor=0.3)
    assert np.abs(weights - case.by_cvxpy()).max() < 1e-4
    assert np.abs(weights - optimal(built, *case.arguments)[0]).max() > 1e-3
    found = xlrisk.alpha_factor(weights, built, case.risk(weights), benchmark, alphas)
    assert found == pytest.approx(0.3)
    assert xlrisk.alpha_factor(weights, built, 1e-4, benchmark, alphas) == 0


def test_alphas_that_the_factors_span_have_no_alpha_factor():
    alphas, limits = model().exposures["value"], {"risk": (None, 0.25)}
    plain, more = (optimal(model(), None, None, alphas, limits, size)[0] for size in (0, 0.5))
    assert np.abs(plain - more).max() < 1e-6
    with pytest.raises(InputError, match="no exposure"):
        xlrisk.alpha_factor(plain, model(), 0.3, None, alphas)
    assert "needs a model" in refusal(COV, alpha_factor=0.2)


def test_a_currency_limit_is_on_the_exposure():
    weights, _ = optimal(world(), limits={"JPY": (0.4, None)})
    assert weights @ world().exposures["JPY"] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        (
            {"each": (0, 0.2), "A": (0.1, None)},
            'These limits cannot all hold: "each" at most 0.2 and "budget" at least 1 (fully '
            'invested). The nearest that would do is "each" at most 0.25, or "budget" at least 0.8.',
        ),
        (
            {"A": (0.5, None), "turnover": (None, 0.1)},
            '"turnover" at most 0.25, or "A" at least 0.35',
        ),
        ({"A": (0.5, None), "each": (0, 0.3)}, '"each" at most 0.5, or "A" at least 0.3.'),
        ({"risk": (None, 0.05)}, 'would do is "risk" at most 0.1059.'),  # sqrt(0.005 + 9/1450)
        ({"risk": (None, 0.11), "turnover": (None, 0.01)}, ', or "turnover" at most '),
        ({"A": (0.5, None), "B": (0.6, None), "each": (0, 0.3)}, "Other limits conflict too"),
        ({"turnover": (0.1, None)}, "takes only a most"),
        ({"each active": (0, 0.1)}, "needs a benchmark"),
        ({"turnovr": (None, 0.1)}, 'Is "turnover" meant?'),
        ({"tracking error": (None, 0.1)}, 'Is "risk" meant?'),
        ({"each": (0.3, 0.2)}, "is above the most"),
        ({"each": 0.3}, "Give a pair"),
        ([["each", 0.3]], "three columns"),
        ([["each", "0 pc", "30 pc"], ["A", 0, 1]], "not a number"),
        ([["Name", "Min (%)", "Max (%)"], ["each", 0, 30]], "whatever their heading says"),
        ({"One-way turnover": (None, 0.1)}, 'Is "turnover" meant?'),
        ([["each", 0, "five"]], "not a number"),
        ([[None, 0, 0.3], ["A", 0, 1]], "without a name"),
        ([["A", 0, 0.3], ["a", 0, 0.4]], "twice"),
    ],
)
def test_limits_that_are_refused(limits, expected):
    assert expected in refusal(COV, None, EQUAL, None, limits)


def test_other_refusals_and_doubts():
    assert "needs current" in refusal(COV, limits={"turnover": (None, 0.1)})
    assert "as decimals" in refusal(COV, current=EQUAL * 100)
    assert "without end" in refusal(COV, alphas={"A": 0.1}, limits={"each": (None, None)})
    assert "limits nothing" in optimal(COV, None, EQUAL, None, {"turnover": (None, 10)})[1]
    assert "It is a decimal" in optimal(COV, None, None, {"A": 1}, {"risk": (None, 2)})[1]
    assert "holds for A too" in optimal(COV, limits={"each": (0, 0.3), "A": (0, 0.5)})[1]
    assert "current sums to 0.8" in optimal(COV, current=EQUAL * 0.8)[1]
    assert "singular" in optimal([[0.04, -0.04], [-0.04, 0.04]])[1]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 12))
def test_risk_parity_gives_each_asset_its_budget(seed, count):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(count, count + 1)) * rng.lognormal(-3, 1.5, (count, 1))
    budgets = rng.lognormal(0, 2, count) * np.r_[1, rng.random(count - 1) < 0.8]
    with collect_warnings():
        weights = xlrisk.risk_parity_portfolio(root @ root.T, budgets)
    parts = weights * (root @ root.T @ weights)
    assert parts / parts.sum() == pytest.approx(budgets / budgets.sum(), abs=1e-9)
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)


def test_risk_parity_on_a_model_and_its_refusals():
    weights = xlrisk.risk_parity_portfolio(world())
    shares = xlrisk.risk_contributions(weights, world().covariance(), measure="share")
    assert shares.to_numpy() == pytest.approx(1 / len(weights))
    assert xlrisk.risk_parity_portfolio(COV, {"c": 1, "B": 1}).tolist() == [0, 0.5, 0.5, 0]
    for covariance, budgets, expected in [
        ([[0.04, -0.04], [-0.04, 0.04]], None, "Some long portfolio"),
        ([[0.04, 0], [0, 0]], None, "asset 2 has no risk"),
        (COV, [1, 1, 1, -1], "none below 0"),
        (COV, {"A": 1, "Cash": 1}, "cash"),
    ]:
        with pytest.raises(InputError, match=expected):
            xlrisk.risk_parity_portfolio(covariance, budgets)
