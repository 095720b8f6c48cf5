"""The finished model: the last forecast in annual units, with its findings and diagnostics."""

import json
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, warn
from xlrisk.estimation.bias_tests import run_bias_tests
from xlrisk.estimation.diagnostics import diagnose
from xlrisk.estimation.forecast import forecast
from xlrisk.estimation.forecast_checks import check_forecast
from xlrisk.estimation.fundamental_exposures import Design, exposures_before
from xlrisk.estimation.prepare import Prepared
from xlrisk.estimation.values import Estimate, Progress
from xlrisk.model.diagnostics import BiasTests
from xlrisk.model.factor_model import FactorModel, Recent
from xlrisk.model.factors import GROUPS, distinct_names
from xlrisk.model.history import ReturnHistory


def build(prepared: Prepared, name: str, progress: Progress) -> FactorModel:
    market, settings = prepared.market, prepared.settings
    progress("Estimating risk")
    estimate = forecast(prepared, len(market.dates))
    names = distinct_names(estimate.factors)
    returns = _factor_returns(prepared, estimate)
    findings = check_forecast(prepared, estimate)
    bias = _bias_tests(prepared, progress) if settings.bias_tests else BiasTests()
    groups = [factor.group for factor in estimate.factors]
    return FactorModel(
        name=name,
        settings=json.loads(json.dumps(asdict(settings))),  # as a file will hold them
        digest=market.digest,
        periods_per_year=market.rows_a_year,
        assets=market.assets[estimate.covered],
        factor_groups=pd.Series(groups, names, name="Group", dtype=object),
        factor_returns=pd.DataFrame(returns, market.dates[-len(returns) :], names),
        base_currency=market.currencies.base if market.currencies else None,
        risk=estimate.risk.in_units_of(market.rows_a_year),
        market_weights=estimate.market_weights,
        recent=_recent(prepared, estimate),
        history=ReturnHistory.of_market(market).of_covered(market.assets, estimate.covered),
        findings=(*findings, *market.findings),
        diagnostics=diagnose(prepared, estimate, names, returns, bias),
        directory=market.directory,
    )


def _bias_tests(prepared: Prepared, progress: Progress) -> BiasTests:
    try:
        return run_bias_tests(prepared, progress)
    except InputError as error:
        warn(f"The bias tests were not run. {error}")
        return BiasTests()


def _places(
    estimate: Estimate, design: Design, groups: Sequence[str] = GROUPS
) -> tuple[Ints, Ints]:
    """Where the fundamental factors of those groups stand in the estimate, and in the design."""
    pairs = [
        (at, design.factors.index(factor))
        for at, factor in enumerate(estimate.factors)
        if factor in design.factors and factor.group in groups
    ]
    in_estimate, in_design = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    return in_estimate, in_design


def _factor_returns(prepared: Prepared, estimate: Estimate) -> Floats:
    """Fundamental factors over the whole history; the others over the rows that they were found in."""
    if prepared.regression is None:
        return estimate.factor_returns
    regressed = prepared.regression.fit.returns[prepared.first :]
    returns = np.full((len(regressed), len(estimate.factors)), np.nan)
    returns[-len(estimate.factor_returns) :] = estimate.factor_returns
    in_estimate, in_design = _places(estimate, prepared.regression.design)
    returns[:, in_estimate] = regressed[:, in_design]
    return returns


def _recent(prepared: Prepared, estimate: Estimate) -> Recent:
    """The last year's returns, and those exposures that changed in it."""
    market, regression, covered = prepared.market, prepared.regression, estimate.covered
    total = len(market.dates)
    rows = np.arange(total - min(market.year, len(estimate.factor_returns)), total)
    if regression is None:
        none = np.zeros((1, int(covered.sum()), 0))
        return Recent(market.returns[rows][:, covered], rows * 0, none, rows[:0])
    design, renewals = regression.design, np.array(list(regression.recent))
    rows = rows[rows >= renewals[0]]
    used, snapshot_of_row = np.unique(
        renewals.searchsorted(rows, side="right") - 1, return_inverse=True
    )
    changing = ["Market", "Style", "Country"] if design.country_indices else ["Market", "Style"]
    in_estimate, in_design = _places(estimate, design, changing)
    known = [*(regression.recent[row] for row in renewals[used]), exposures_before(design, total)]
    matrices = (each.matrix if design.country_indices else each.dense for each in known)
    *earlier, described = (matrix[:, in_design][covered] for matrix in matrices)
    # Exposures that came from returns have no history.
    snapshots, today = np.array(earlier), estimate.risk.exposures[:, in_estimate]
    fitted = (today != described).any(axis=1)
    snapshots[:, fitted] = today[fitted]
    return Recent(market.returns[rows][:, covered], snapshot_of_row, snapshots, in_estimate)
