"""A model's findings and diagnostics as rows of cells, and back.

The model file holds these rows, and MODEL_TABLE shows them. None is a blank.
"""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import lru_cache
from typing import Any

import numpy as np

from xlrisk.model.diagnostics import (
    BiasRecord,
    BiasTests,
    Component,
    Diagnostics,
    FactorStatistics,
    LinkedListing,
)
from xlrisk.model.factor_model import FactorModel
from xlrisk.model.findings import Finding, Problem
from xlrisk.results import day_text
from xlrisk.validation.bias import BiasSummary, bias_rows

Rows = list[list[Any]]


def _factors(model: FactorModel) -> Iterable[Iterable[Any]]:
    strength, against_market = (
        ("Mean |t|", "Days significant"),
        ("Alpha", "Alpha t", "Beta", "Beta t"),
    )
    yield "Factor", "Group", "Risk", *strength, *against_market
    yield from model.diagnostics.factors


def _regression(model: FactorModel) -> Iterable[Iterable[Any]]:
    yield "Date", "R-squared", "Adjusted R-squared", "F"
    fit = model.diagnostics.regression_fit.tolist()
    for figures, day in zip(fit, model.factor_returns.index, strict=bool(fit)):
        yield day_text(day), *figures


def _scree(model: FactorModel) -> Iterable[Iterable[Any]]:
    yield "Component", "Share of variance", "Out of sample", "Used"
    for number, (in_sample, out_of_sample, used) in enumerate(model.diagnostics.scree, 1):
        yield number, in_sample, out_of_sample, "yes" if used else "no"


def _links(model: FactorModel) -> Iterable[Iterable[Any]]:
    yield "Listing", "Home", "Cointegration p-value", "Spread risk a month"
    yield from (link[:4] for link in model.diagnostics.links)


def _link_slopes(model: FactorModel) -> Iterable[Iterable[Any]]:
    yield "Listing", "Estimated slope", "Slope used"
    yield from ((link.listing, link.slope, link.slope_used) for link in model.diagnostics.links)


def _data_quality(model: FactorModel) -> Iterable[Iterable[Any]]:
    yield "Asset", "Finding", "Treatment"
    for finding in model.findings:
        yield finding.asset, finding.description, finding.treatment


def _bias(model: FactorModel) -> Iterable[Iterable[Any]]:
    summaries = model.diagnostics.bias.summaries
    return [] if summaries is None else bias_rows(summaries)


TABLES: dict[str, Callable[[FactorModel], Iterable[Iterable[Any]]]] = {
    "factors": _factors,
    "regression": _regression,
    "scree": _scree,
    "links": _links,
    "link slopes": _link_slopes,
    "data quality": _data_quality,
    "bias": _bias,
}


def rows_of(model: FactorModel, table: str) -> Rows:
    """With the headings first. A model without bias tests has no rows at all for them."""
    return [[_cell(value) for value in row] for row in TABLES[table](model)]


def findings_in(tables: dict[str, Rows]) -> tuple[Finding, ...]:
    return tuple(
        Finding(asset, _problem(description.partition(": ")[0], treatment), description, treatment)
        for asset, description, treatment in tables["data quality"][1:]
    )


def arrays_of(diagnostics: Diagnostics) -> dict[str, Any]:
    """What the rows do not hold."""
    tests, t = diagnostics.bias, diagnostics.t_statistics
    months = vars(tests.record) if tests.record else {}
    return {
        "record": tests.ratios,
        "traits": tests.traits,
        **{f"month_{name}": values for name, values in months.items()},
        **({} if t is None else {"t_statistics": t}),
    }


def diagnostics_in(tables: dict[str, Rows], arrays: dict[str, Any]) -> Diagnostics:
    def body(table: str) -> Rows:
        return [[math.nan if cell is None else cell for cell in row] for row in tables[table][1:]]

    slopes = {row[0]: row[1:] for row in body("link slopes")} if "link slopes" in tables else {}
    record = None
    if "month_rows" in arrays:
        record = BiasRecord(*(arrays[f"month_{entry.name}"] for entry in fields(BiasRecord)))
    summaries = None
    if "bias" in tables:
        columns = [*zip(tables["bias"][0], *body("bias"), strict=True)][1:]
        summaries = tuple(
            BiasSummary(group, count, bias, q, too_high, too_low, tuple(buckets))
            for group, count, bias, q, too_high, too_low, *buckets in columns
        )
    return Diagnostics(
        tuple(FactorStatistics(*row) for row in body("factors")),
        np.array([row[1:] for row in tables["regression"][1:]], dtype=float).reshape(-1, 3),
        tuple(Component(row[1], row[2], row[3] == "yes") for row in body("scree")),
        tuple(LinkedListing(*row, *slopes.get(row[0], ())) for row in body("links")),
        BiasTests(summaries, arrays["record"], arrays["traits"], record),
        arrays.get("t_statistics"),
    )


@lru_cache(maxsize=256)
def _problem(description: str, treatment: str) -> Problem:
    def fits(words: str, template: str) -> bool:
        return bool(re.fullmatch(".*".join(map(re.escape, template.split("{}"))), words))

    known = (
        p for p in Problem if fits(description, p.description) and fits(treatment, p.treatment)
    )
    return next(known, Problem.OTHER)


def _cell(value: Any) -> Any:
    """What JSON can hold."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
