from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import markets

import xlrisk
from xlrisk.errors import collect_warnings
from xlrisk.sheet import call

CAUSES = ["Holdings", "Exposures", "Factor volatilities", "Correlations", "Specific risk"]
ASSETS = [f"A{number}" for number in range(30)]
NAMED = ["market", "size", "value", "yield"]
STATISTICAL = [f"statistical {number}" for number in range(1, 5)]


def inputs(seed):
    random = np.random.default_rng(seed)
    return [
        random.dirichlet(np.ones(30)),
        random.normal(0.3, 1, (30, 4)),
        random.uniform(0.03, 0.2, 4),
        np.corrcoef(random.normal(size=(4, 12))),
        random.uniform(0.1, 0.4, 30),
    ]


def risk_of(weights, exposures, volatilities, correlations, specific):
    scaled = exposures * volatilities
    return np.sqrt(weights @ (scaled @ correlations @ scaled.T + np.diag(specific**2)) @ weights)


def pair(parts, names=NAMED, turn=None, assets=slice(None), factors=slice(None)):
    weights, exposures, volatilities, correlations, specific = parts
    covariance = correlations * np.outer(volatilities, volatilities)
    if turn is not None:
        back = np.linalg.inv(turn)
        exposures, covariance = exposures @ turn, back @ covariance @ back.T
    with collect_warnings():
        handle = xlrisk.factor_model(
            pd.DataFrame(exposures, ASSETS, names).iloc[assets, factors],
            pd.DataFrame(covariance, names, names).iloc[factors, factors],
            pd.Series(specific, ASSETS).iloc[assets],
        )
    return pd.Series(weights, ASSETS).iloc[assets], handle


def change(before, after, *benchmarks):
    return xlrisk.risk_change(*before, *after, *benchmarks)["Change"]


def turn_of(seed):
    return np.eye(4) + np.random.default_rng(seed).normal(0, 0.6, (4, 4))


@pytest.mark.parametrize("names", [NAMED, STATISTICAL])
@pytest.mark.parametrize("cause", range(5))
def test_one_change_is_all_in_its_own_row(cause, names):
    before, after = inputs(0), inputs(0)
    after[cause] = inputs(1)[cause]
    whole = risk_of(*after) - risk_of(*before)
    parts = change(pair(before, names), pair(after, names))
    assert parts.index.tolist() == [*CAUSES, "Total"]
    assert parts.tolist() == pytest.approx([*np.eye(5)[cause] * whole, whole], abs=1e-12)


def test_each_part_is_its_mean_over_every_order_of_steps():
    ends, expected = (inputs(2), inputs(3)), np.zeros(5)
    for order in permutations(range(5)):
        now = list(ends[0])
        for step in order:
            last, now[step] = risk_of(*now), ends[1][step]
            expected[step] += (risk_of(*now) - last) / 120
    assert change(*map(pair, ends))[:5].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("names", [STATISTICAL, ["F1", "F2", "F3", "F4"]])
def test_a_rotation_alone_is_no_change(names):
    parts = change(pair(inputs(4), names), pair(inputs(4), names, turn_of(0)))
    assert parts.abs().max() < 1e-12


@settings(max_examples=8)
@given(st.integers(0, 5), st.integers(2, 4))
def test_the_parts_ignore_rotation_and_reverse_exactly(seed, count):
    ends = inputs(seed), inputs(seed + 1)
    before = pair(ends[0], STATISTICAL, assets=slice(25), factors=slice(count))
    after, turned = (pair(ends[1], STATISTICAL, t, slice(3, 30)) for t in (None, turn_of(seed)))
    parts = change(before, after)
    assert change(before, turned).tolist() == pytest.approx(parts.tolist(), abs=1e-9)
    assert change(after, before).tolist() == pytest.approx((-parts).tolist(), abs=1e-9)
    whole = xlrisk.portfolio_risk(*after) - xlrisk.portfolio_risk(*before)
    assert parts["Total"] == pytest.approx(whole, abs=1e-12)


def test_assets_that_came_and_went_are_holdings_and_a_new_factor_is_exposure():
    same = inputs(5)
    parts = change(pair(same, assets=slice(20)), pair(same, assets=slice(8, 30)))
    assert parts["Holdings"] == pytest.approx(parts["Total"]) != 0
    assert parts[1:5].abs().max() < 1e-12
    parts = change(pair(same, factors=slice(3)), pair(same, factors=slice(1, 4)))
    assert parts["Exposures"] == pytest.approx(parts["Total"]) != 0
    assert parts.drop(["Exposures", "Total"]).abs().max() < 1e-12


def test_built_models_with_cash_stand_ins_and_benchmarks():
    after = markets.world()
    data = markets.data_of(markets.market(abroad=True))
    data["prices"] = data["prices"].iloc[:-15, 2:]
    before = markets.built(**data, exchange_rates=markets.rates(), bias_tests=False)[0]
    old = {before.assets[0]: 0.5, before.assets[9]: 0.3, "JPY": 0.1, "Cash": 0.1}
    new = {after.assets[0]: 0.5, after.assets[11]: 0.3, "SNOW (typical)": 0.2}
    indices = [pd.Series(1 / len(each.assets), each.assets) for each in (before, after)]
    whole = xlrisk.portfolio_risk(new, after, indices[1])
    whole -= xlrisk.portfolio_risk(old, before, indices[0])
    assert change((old, before), (new, after), *indices)["Total"] == pytest.approx(whole)
    with pytest.warns(xlrisk.InputWarning, match="REBASED_MODEL"):
        change((old, before), (old, before.rebased("EUR")))
    with pytest.warns(xlrisk.InputWarning, match="used for both"):
        assert not change((old, before), (old, before), None, indices[0]).any()
    with pytest.raises(xlrisk.InputError, match="weights_before.*Nobody"):
        change(({"Nobody": 1}, before), (new, after))


def test_two_kinds_of_model_are_matched_by_what_their_factors_span():
    hybrid = markets.model()
    statistical = markets.built(prices=markets.market().prices, bias_tests=False)[0]
    held = pd.Series(1 / 60, hybrid.assets)
    parts = change((held, hybrid), (held, statistical))
    risks = [xlrisk.portfolio_risk(held, each) for each in (hybrid, statistical)]
    assert parts["Total"] == pytest.approx(risks[1] - risks[0])
    assert abs(parts["Exposures"]) < 0.02 * risks[0]

    # The same model under other names, although its market is the sum of its industries.
    names = [f"F{number}" for number in range(len(hybrid.factor_groups))]
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(len(names),) * 2))[0]
    renamed = replace(
        hybrid,
        factor_groups=pd.Series("Style", names),
        risk=replace(
            hybrid.risk,
            exposures=hybrid.risk.exposures @ turn,
            factor_covariance=turn.T @ hybrid.risk.factor_covariance @ turn,
        ),
    )
    assert change((held, hybrid), (held, renamed)).abs().max() < 1e-9


def test_a_new_link_is_specific_risk():
    model = markets.model()
    links = type(model.risk.links)(np.array([1]), np.array([0]), np.array([0.8]), np.zeros(1))
    before = replace(model, risk=replace(model.risk, links=type(links)()))
    after = replace(model, risk=replace(model.risk, links=links))
    held = pd.Series([0.5, 0.5], model.assets[:2])
    parts = change((held, before), (held, after))
    assert parts["Specific risk"] == pytest.approx(parts["Total"])
    assert parts["Total"] > 0.005


def test_the_formula_gives_a_table():
    (_, handle), held = pair(inputs(0)), [["A1", 0.5], ["A2", 0.5]]
    rows = call("RISK_CHANGE", [["A1", 1.0]], handle, held, handle)
    assert rows[0] == ["Cause", "Change"]
    assert rows[-1] == ["Total", rows[1][1]]


@pytest.mark.parametrize("names", [["F1", "F2", "F3", "F4"], ["market", *STATISTICAL[:3]]])
def test_a_vendors_statistical_factors_may_rotate_while_they_change(names):
    before, after = inputs(0), inputs(0)
    after[1], after[2] = before[1] + inputs(1)[1] / 50, before[2] * 1.05
    plain = change(pair(before, STATISTICAL), pair(after, STATISTICAL))
    turned = change(pair(before, names), pair(after, names, turn_of(3)))
    assert turned.tolist() == pytest.approx(plain.tolist(), abs=1e-10)
