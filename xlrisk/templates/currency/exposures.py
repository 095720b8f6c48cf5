"""How hedged the least risky portfolio looks: the net exposures of the paper's example C."""

import numpy as np

from xlrisk.errors import some_of
from xlrisk.studies.codes import are_european
from xlrisk.templates.currency.workings import Workings
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.formulas import Cells, Formula

WORKINGS_WIDTHS = (2, 9, 12, 12, 16)
VOLATILE = 0.15
# Each row's label, the paper's figure, and its style.
_ROWS = (
    ("Net against the base currency", 0.146, look.DECIMAL),
    ("Net in European currencies", -0.022, look.DECIMAL),
    ("Gross: long plus short", "not given", look.DECIMAL),
    (f"Currencies with over {VOLATILE:.0%} volatility", 5, look.WHOLE),
    ("They are among the smallest", 12, look.number('0" positions"')),
)


def write_exposures(sheet: Sheet, top: int, data: Sheet, workings: Workings) -> None:
    names = [name for name, _ in workings.least_risky.rows]
    european = are_european(names)
    weights, sizes = workings.least_risky[:, 1], workings.sizes
    flags, volatilities = _write_currencies(data, workings, names, european)
    is_volatile = volatilities.numbers > VOLATILE
    largest_volatile = f"MAX(({volatilities}>{VOLATILE})*{sizes})"
    smaller = (sizes.numbers <= sizes.numbers[is_volatile].max(initial=-1)).sum()
    figures = [
        f.total(weights),
        "n/a"
        if european is None
        else f.native("SUMPRODUCT", weights, flags, value=weights.numbers @ flags.numbers),
        Formula(f"SUMPRODUCT(ABS({weights}))", np.abs(weights.numbers).sum()),
        Formula(f"SUMPRODUCT(--({volatilities}>{VOLATILE}))", is_volatile.sum()),
        Formula(f"SUM(--({sizes}<={largest_volatile}))", smaller, as_array=True)
        if is_volatile.any()
        else "n/a",
    ]
    sheet.section(top, "Its net exposures")
    sheet.headings(top + 1, {"Measure": look.TEXT, "Here": look.WHOLE, "Paper": look.WHOLE})
    for row, (label, paper, style) in enumerate(_ROWS, top + 2):
        sheet.put(row, 1, label, look.TEXT.ruled)
        sheet.put(row, 3, paper, style.but(colour=look.MUTED).ruled)
    with sheet.results("exposures"):
        base, europe, *_ = [
            sheet.put(top + 2 + at, 2, figure, _ROWS[at][2].ruled)
            for at, figure in enumerate(figures)
        ]
    sheet.book.name_figures(NetExposure=base, NetEuropeanExposure=europe)
    note = "To find the European currencies, name each column by its code, such as EUR or USD/EUR."
    if european is not None:
        counted = [name for name, is_in in zip(names, european, strict=True) if is_in]
        note = f"Counted as European: {some_of(counted, 24) or 'none'}."
    with sheet.results("european"):
        sheet.paragraph(top + 7, note, 5, look.NOTE)
    sheet.heights[top + 7] = 29  # Rebuild cannot change it


def _write_currencies(
    sheet: Sheet, workings: Workings, names: list[str], european: list[bool] | None
) -> list[Cells]:
    sheet.title("Currencies", "Workings. Rebuild rewrites this sheet.")
    variances = workings.covariance_in[1:, 1:]
    with sheet.results("currencies"):
        places = sheet.column(
            4, 1, "Column", range(1, len(names) + 1), look.WHOLE.but(align="left")
        )
        place = places.each()
        variance = f.native("INDEX", variances, place, place, value=variances.numbers.diagonal())
        flags = [None] * len(names) if european is None else [int(is_in) for is_in in european]
        columns = [
            ("Currency", names, look.TEXT),
            ("European", flags, look.WHOLE),
            ("Volatility a year, in sample", f.root(variance), look.PERCENT),
        ]
        return sheet.table(4, columns, left=2)[1:]
