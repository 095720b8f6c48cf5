"""From data and settings to a finished model."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, warn
from xlrisk.inputs.labels import label_key
from xlrisk.model import backtest, diagnostics, review
from xlrisk.model.estimator import Estimate, Estimator
from xlrisk.model.fundamental import Progress, TooFewAssetsError
from xlrisk.model.market import Market
from xlrisk.model.reading import Sources, read_market
from xlrisk.model.risk_model import Recent, RiskModel
from xlrisk.model.settings import read_settings
from xlrisk.model.store import check_name

_MOST_SNAPSHOTS = 53


def prepare(sources: Sources, given: Mapping[str, Any], progress: Progress) -> Estimator:
    read_settings(given, 252)  # a mistyped setting is refused before any long work
    progress("Checking the data")
    return prepare_on(read_market(sources), given, progress)


def prepare_on(market: Market, given: Mapping[str, Any], progress: Progress) -> Estimator:
    settings = read_settings(given, market.rows_a_year)
    if settings.kind is None:
        described = market.caps or market.industries or market.countries or market.descriptors
        try:
            if described or settings.styles:
                return Estimator(market, replace(settings, kind="hybrid"), progress)
        except TooFewAssetsError as error:
            warn(f"The model is statistical. {error}")
        settings = replace(settings, kind="statistical")
    elif settings.kind == "statistical" and settings.styles:
        raise InputError('A statistical model has no styles. Leave styles out, or choose "hybrid".')
    return Estimator(market, settings, progress)


def finish(estimator: Estimator, name: str, progress: Progress) -> RiskModel:
    check_name(name)
    market, settings = estimator.market, estimator.settings
    progress("Estimating risk")
    estimate = estimator.at(len(market.dates))
    names = _distinct(estimate.names, estimate.kinds)
    returns = _factor_returns(estimator, estimate)
    tables = {
        "factors": diagnostics.factor_table(estimator, estimate, names, returns),
        "regression": diagnostics.regression_table(estimator),
        "scree": diagnostics.scree_table(estimate),
        "links": diagnostics.link_table(estimator, estimate),
        "data quality": review.quality_table(estimator, estimate),
    }
    record: Floats = np.zeros((0, 0, 0))
    traits: Floats = np.zeros((0, 0))
    if settings.bias_tests:
        try:
            tested = backtest.run(estimator, progress)
            tables["bias"], record, traits = tested.bias.rows(), tested.record, tested.traits
        except InputError as error:
            warn(f"The bias tests were not run. {error}")
    return RiskModel(
        name,
        json.loads(json.dumps(asdict(settings))),
        market.digest,
        market.rows_a_year,
        market.assets[estimate.covered],
        pd.Series(estimate.kinds, names, name="Group", dtype=object),
        pd.DataFrame(returns, market.dates[-len(returns) :], names),
        market.currencies.base if market.currencies else None,
        estimate.risk.in_units_of(market.rows_a_year),
        _recent(estimator, estimate),
        {key: [[_plain(cell) for cell in row] for row in rows] for key, rows in tables.items()},
        record,
        traits,
        directory=market.directory,
    )


def _distinct(names: list[str], kinds: list[str]) -> list[str]:
    """An industry and a country may share a name, such as "Other"."""
    counts = Counter(map(label_key, names))
    return [
        f"{name} ({kind.lower()})" if counts[label_key(name)] > 1 and kind != "Currency" else name
        for name, kind in zip(names, kinds, strict=True)
    ]


def _columns(estimator: Estimator, estimate: Estimate) -> tuple[list[int], list[int]]:
    """The fundamental factors' places in the estimate, and in the regression."""
    model = estimator.fundamental
    keys = [] if model is None else list(zip(model.names, model.kinds, strict=True))
    ours = list(zip(estimate.names, estimate.kinds, strict=True))
    places = [at for at, key in enumerate(ours) if key in keys]
    return places, [keys.index(ours[at]) for at in places]


def _factor_returns(estimator: Estimator, estimate: Estimate) -> Floats:
    """Fundamental factors over the whole history; the others over the rows that they were found in."""
    if estimator.fundamental is None:
        return estimate.returns
    regressed = estimator.fit.returns[estimator.first :]
    returns = np.full((len(regressed), len(estimate.names)), np.nan)
    returns[-len(estimate.returns) :] = estimate.returns
    ours, theirs = _columns(estimator, estimate)
    returns[:, ours] = regressed[:, theirs]
    return returns


def _recent(estimator: Estimator, estimate: Estimate) -> Recent:
    market, model, covered = estimator.market, estimator.fundamental, estimate.covered
    total = len(market.dates)
    rows = np.arange(total - min(market.year, len(estimate.returns)), total)
    if model is None:
        none = np.zeros((1, int(covered.sum()), 0))
        return Recent(market.returns[rows][:, covered], rows * 0, none, rows[:0])
    renewals = model.renewals[-_MOST_SNAPSHOTS:]
    rows = rows[rows >= renewals[0]]
    used, snapshot_of_row = np.unique(
        renewals.searchsorted(rows, side="right") - 1, return_inverse=True
    )
    changing = {"Market", "Style", *["Country"] * bool(model.country_indices)}
    pairs = [
        p
        for p in zip(*_columns(estimator, estimate), strict=True)
        if estimate.kinds[p[0]] in changing
    ]
    ours, theirs = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    known = (model.at(row) for row in renewals[used])
    snapshots = np.array(
        [(now.matrix if model.country_indices else now.dense)[:, theirs][covered] for now in known]
    )
    return Recent(market.returns[rows][:, covered], snapshot_of_row, snapshots, ours)


def _plain(cell: Any) -> Any:
    """What JSON can hold."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
