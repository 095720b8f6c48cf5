"""The Workings sheet: the model's handle and the weights, which every other formula reads."""

from collections.abc import Sequence

from xlrisk.errors import InputError
from xlrisk.inputs.cells.vectors import read_vector
from xlrisk.inputs.files.sheets import has_data
from xlrisk.inputs.positions.portfolio import Portfolio
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.form import Filled
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.model import form
from xlrisk.templates.model.subject import Subject
from xlrisk.templates.risk.figures import Figures

WIDTHS = (2, 24, 12, 3, 24, 12, 3, 24, 12, 3, 14)


def write(
    sheet: Sheet, filled: Filled, figures: Figures, choices: Sequence[Cells], is_equal_weights: bool
) -> Subject:
    """`choices` are the cells of `form.LIVE`."""
    model, (currency, hedge, view) = figures.model, choices
    sheet.title(
        "Workings",
        "What the Risk sheet's formulas use. Rebuild rewrites it, and rows here move: link to Risk.",
    )
    with sheet.results("workings"):
        sheet.put(4, 1, "The model as built", look.SECTION)
        built = sheet.put(5, 1, model.handle, name="BuiltModel")
        base = _or_else(currency, model.base_currency or "")
        share = Formula(f"({hedge}+0)", hedge.value or 0)
        unhedged: Formula = built
        shown: Formula = built
        if model.base_currency:
            unhedged = f.addin("REBASED_MODEL", built, base)
            shown = f.addin("REBASED_MODEL", built, base, share)
        sheet.put(4, 4, "In the base currency, and hedged", look.SECTION)
        handle = sheet.put(5, 4, shown, name="Model")
        tables = {
            "Weight": _weight_rows(figures.portfolio),
            "Benchmark": figures.benchmark and _weight_rows(figures.benchmark),
            "Shock": _shocks(filled),
        }
        weights, benchmark, shocks = (
            None if rows is None else _write_vector(sheet, 1 + 3 * at, heading, rows)
            for at, (heading, rows) in enumerate(tables.items())
        )
        assert weights is not None
        if sheet.book.format > 1:
            against = benchmark or sheet.put(8, 4, "No benchmark")
            sheet.book.names.update(Weights=weights.area, BenchmarkWeights=against.area)
    typed = Formula(form.PORTFOLIO.name, filled.settings[form.PORTFOLIO.name])
    known = "Equal weights" if is_equal_weights else figures.name
    return Subject(
        model=model,
        built=built,
        base=base,
        hedge=share,
        handle=handle,
        unhedged=unhedged,
        view=view,
        weights=weights,
        benchmark=benchmark if figures.is_active else None,
        shocks=shocks,
        given_benchmark=benchmark,
        name=f.literal(known) if known else _or_else(typed, "The portfolio"),
        is_equal_weights=is_equal_weights,
    )


def _or_else(cell: Formula, text: str) -> Formula:
    return Formula(f'IF({cell}="",{f.literal(text)},{cell})', cell.value or text)


def _weight_rows(portfolio: Portfolio) -> list[list[object]]:
    return [[name, weight] for name, weight in portfolio.weights.items()]


def _shocks(filled: Filled) -> list[list[object]] | None:
    if not has_data(filled.sheets["Shocks"]):
        return None
    shocks = read_vector(filled.sheets["Shocks"], "The Shocks sheet")
    if shocks.labels is None:
        raise InputError("The Shocks sheet needs each factor's name beside its return.")
    return [
        [str(name), value]
        for name, value in zip(shocks.labels, shocks.values.tolist(), strict=True)
    ]


def _write_vector(sheet: Sheet, column: int, heading: str, rows: object) -> Cells:
    sheet.put(7, column, "Name", look.HEADER)
    sheet.put(7, column + 1, heading, look.HEADER.but(align="right"))
    cells = sheet.put(8, column, rows, look.PERCENT)
    sheet.restyle(cells[:, 0], look.TEXT)
    return cells
