"""The tables that say how well a model explains returns."""

from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.factors.averages import divided, filled
from xlrisk.model.estimator import Estimate, Estimator
from xlrisk.model.risk_model import Rows

_SIGNIFICANT_T = 1.96


def factor_table(
    estimator: Estimator, estimate: Estimate, names: list[str], returns: Floats
) -> Rows:
    """`returns` are the factors' over the whole history."""
    market, year = estimator.market, estimator.market.rows_a_year
    own = market.returns[-len(returns) :]
    index = divided(filled(own).sum(axis=1), (~np.isnan(own)).sum(axis=1))
    scores = {}
    if (model := estimator.fundamental) is not None:
        index = model.index[-len(returns) :]
        scores = dict(
            zip(zip(model.names, model.kinds, strict=True), estimator.fit.t.T, strict=True)
        )
    rows: Rows = [
        [
            "Factor",
            "Group",
            "Risk",
            "Mean |t|",
            "Days significant",
            "Alpha",
            "Alpha t",
            "Beta",
            "Beta t",
        ]
    ]
    for at, kind in enumerate(estimate.kinds):
        t = scores.get((estimate.names[at], kind), np.zeros(0))
        t = np.abs(t[~np.isnan(t)])
        strength = [t.mean(), (t > _SIGNIFICANT_T).mean()] if len(t) else [None, None]
        risk = np.sqrt(abs(estimate.risk.factors[at, at]) * year)
        rows.append(
            [names[at], kind, risk, *strength, *_against_market(returns[:, at], index, year)]
        )
    return rows


def regression_table(estimator: Estimator) -> Rows:
    rows: Rows = [["Date", "R-squared", "Adjusted R-squared", "F"]]
    if estimator.fundamental is None:
        return rows
    dates = map(day_text, estimator.market.dates[estimator.first :])
    quality = estimator.fit.quality[estimator.first :].tolist()
    return rows + [[day, *figures] for day, figures in zip(dates, quality, strict=True)]


def scree_table(estimate: Estimate) -> Rows:
    used = max(
        (
            int(n.split()[1])
            for n, kind in zip(estimate.names, estimate.kinds, strict=True)
            if kind == "Statistical"
        ),
        default=1,
    )
    return [
        ["Component", "Share of variance", "Out of sample", "Used"],
        *(
            [n, *shares, "yes" if n <= used else "no"]
            for n, shares in enumerate(estimate.scree.tolist(), 1)
        ),
    ]


def link_table(estimator: Estimator, estimate: Estimate) -> Rows:
    assets, risk = estimator.market.assets, estimate.risk
    monthly = np.sqrt(risk.links.gaps + risk.own[risk.links.listings] * estimator.market.month)
    rows: Rows = [["Listing", "Home", "Cointegration p-value", "Spread risk a month"]]
    for link, spread in zip(estimate.links, monthly, strict=True):
        p_value = None if link.test is None else link.test.p_value
        rows.append([str(assets[link.listing]), str(assets[link.home]), p_value, spread])
    return rows


def day_text(day: Any) -> str:
    return f"{day:%Y-%m-%d}" if hasattr(day, "strftime") else f"row {day + 1}"


def _against_market(returns: Floats, index: Floats, year: float) -> list[float | None]:
    """Annual alpha and its t, and beta and its t."""
    known = ~np.isnan(returns)
    if known.sum() < 3 or np.ptp(returns[known]) == 0:
        return [None] * 4
    design = np.column_stack([np.ones(known.sum()), index[known]])
    inverse = np.linalg.pinv(design.T @ design)
    line = inverse @ design.T @ returns[known]
    noise = ((returns[known] - design @ line) ** 2).sum() / (known.sum() - 2)
    t = divided(line, np.sqrt(noise * inverse.diagonal()), np.nan)
    return [line[0] * year, t[0], line[1], t[1]]
