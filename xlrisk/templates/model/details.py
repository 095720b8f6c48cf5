"""The Details sheet: each factor's and each asset's contribution, and the largest of them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlrisk.analysis.factor_names import named_and_described
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.model.subject import Subject

WIDTHS = (2, 26, 12, 12, 12, 8, 3, 22, 13, 11, 11, 12, 8, 3, 70)
_SHARE = look.number("0%")
_LARGEST = 10
_LISTS = _LARGEST + 7
# RISK_DECOMPOSITION heads the column "Weight" with or without a benchmark.
_ACTIVE_WEIGHT = look.HEADER.but(align="right", wrap=False, number_format=';;;"Active weight"')


class Largest(NamedTuple):
    """Names and contributions, the largest first."""

    factors: tuple[Cells, Cells]
    assets: tuple[Cells, Cells]
    described: Formula  # to fill down: the factors, each statistical one with its description


def write(sheet: Sheet, subject: Subject) -> Largest:
    sheet.title("Details", "")
    with sheet.results("details"):
        about = f"Contributions to {subject.measure.lower()}, a year."
        by_factor, by_asset = subject.split("factor"), subject.split("asset")
        factor_count, asset_count = len(by_factor.value) - 3, len(by_asset.value) - 2
        if totals := sheet.book.format == 1:
            sheet.put(2, 1, about, look.SUBTITLE)
        else:  # a total under a list would move, so the array formulas stop short of it
            sheet.put(2, 1, f"{about} Specific risk and the totals are on Risk.", look.SUBTITLE)
            by_factor = replace(by_factor, value=by_factor.value[: factor_count + 1])
            by_asset = replace(by_asset, value=by_asset.value[: asset_count + 1])
        factors = table(sheet, _LISTS, 1, "Every factor", by_factor, totals, "RiskByFactor")
        sheet.restyle(factors[1 : factor_count + 1, 1], look.DECIMAL)
        title = "Every asset held" + ", or in the benchmark" * (subject.benchmark is not None)
        assets = table(sheet, _LISTS, 7, title, by_asset, totals, "RiskByAsset")
        if subject.benchmark is not None:
            sheet.restyle(assets[0, 1], _ACTIVE_WEIGHT)
        labels, sizes, described = _write_largest(sheet, factors[1 : factor_count + 1], subject)
    shown = assets[1 : min(_LARGEST, asset_count) + 1]
    return Largest((labels, sizes), (shown[:, 0], shown[:, 4]), described)


def _write_largest(sheet: Sheet, factors: Cells, subject: Subject) -> tuple[Cells, Cells, Formula]:
    names, values = factors[:, 0], factors[:, 3]
    order = np.argsort(-values.numbers.ravel(), kind="stable")[:_LARGEST]
    sheet.put(4, 1, "The largest factors", look.SECTION)
    ranks = sheet.column(5, 3, "Rank", range(1, len(order) + 1), look.WHOLE)
    top = f.native("LARGE", values, ranks.each(), value=values.numbers.ravel()[order])
    sizes = sheet.column(5, 2, "Contribution", top, look.PERCENT)
    place = f.native("MATCH", sizes.each(), values, 0, value=None)
    first = [values.numbers.tolist().index(size) for size in top.value]

    def ranked(texts: Cells) -> Formula:
        found = np.array([texts.rows[at][0] for at in first], object)
        return f.native("INDEX", texts, place, value=found)

    labels = sheet.column(5, 1, "Factor", ranked(names), look.TEXT)
    if sheet.book.format == 1:
        return labels, sizes, labels.each()
    words = named_and_described(subject.model)
    in_full = [words.get(name, name) for (name,) in names.rows]
    described = sheet.column(_LISTS + 1, 14, "Every factor, described", in_full, look.TEXT)
    return labels, sizes, ranked(described)


def table(
    sheet: Sheet,
    row: int,
    column: int,
    title: str,
    formula: Formula,
    total: bool = True,
    name: str | None = None,
) -> Cells:
    """A result of RISK_DECOMPOSITION."""
    sheet.put(row, column, title, look.SECTION)
    cells = sheet.put(row + 1, column, formula, look.PERCENT, name)
    sheet.restyle(cells[:, -1], _SHARE)
    style_as_table(sheet, cells, total)
    sheet.restyle(cells[-1, -1], _SHARE.but(bold=total))
    return cells


def style_as_table(sheet: Sheet, cells: Cells, total: bool = True) -> None:
    sheet.restyle(cells[:, 0], look.TEXT)
    sheet.restyle(cells[0], look.HEADER.but(align="right", wrap=False))
    sheet.restyle(cells[0, 0], look.HEADER.but(wrap=False))
    sheet.restyle(cells[-1], look.PERCENT.but(bold=total))
    sheet.restyle(cells[-1, 0], look.TEXT.but(bold=total))
