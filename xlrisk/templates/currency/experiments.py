"""The paper's simulated experiments: its figures 1 to 3, 5 and 6, and the numbers behind them."""

from collections.abc import Sequence

from xlrisk.arrays import Floats
from xlrisk.studies import experiments as lab
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells

WIDTHS = (2, 9.5)
_SPAN, _CHART_ROWS = 12, 17
_POINTS_AN_ASSET = Axis("Data points an asset", "0", log=True, least=1, most=100)
_POINTS = Axis("Data points", "#,##0", log=True, least=10, most=1000)


def write_experiments(sheet: Sheet) -> None:
    sheet.title(
        "The paper's experiments",
        "Simulated normal returns with a fixed seed, where the true risk is known. Rebuild does "
        "not change them.",
    )
    sheet.section(4, "A. Independent assets, each with a true volatility of 5%")
    sheet.paragraph(
        5,
        "Every portfolio is in truth equally risky, so all of the spread is selection bias. It "
        "depends on the points an asset, and hardly on the number of assets. A floor of 2.5% "
        "caps the underestimate at two times.",
        _SPAN,
    )
    second = 6 + 2 * (_CHART_ROWS + 1)
    sheet.section(
        second,
        "B. Ten assets with true spectral volatilities of 6% to 10%, and a market factor of 20%",
    )
    sheet.paragraph(
        second + 1,
        "The market factor has no rival and is estimated well. The rest fan out when data is "
        "scarce. A floor of 5% removes the dangerous end and leaves the others as they were.",
        _SPAN,
    )
    row = second + 4 + _CHART_ROWS
    sheet.printed = (row - 2, _SPAN)
    half = _SPAN // 2
    for top, draw, floor, caption in (
        (6, _extremes, lab.EQUAL_FLOOR, "The paper's figures 1 and 5."),
        (7 + _CHART_ROWS, _underestimate, lab.EQUAL_FLOOR, "The paper's figure 2, and its cure."),
        (second + 2, _unequal, lab.UNEQUAL_FLOOR, "The paper's figures 3 and 6."),
    ):
        for left, level in ((1, 0.0), (1 + half, floor)):
            row, chart = draw(sheet, row, level)
            sheet.chart(top, left, _CHART_ROWS, half, chart)
        if sheet.book.format > 1:  # format 1 has the paper's numbers on the charts
            sheet.put(top + _CHART_ROWS, 1, caption, look.HINT)


def _extremes(sheet: Sheet, row: int, floor: float) -> tuple[int, Chart]:
    title = f"Least and most risky portfolios{_with(floor)}"
    averages = {n: lab.equal_volatilities(n).average(floor) for n in lab.EQUAL_ASSETS}
    columns = {f"Least, {n} assets": table[:, 0] for n, table in averages.items()}
    columns |= {f"Most, {n} assets": table[:, -1] for n, table in averages.items()}
    x, cells = _table(
        sheet,
        row,
        f"{title}; average estimate",
        "Points an asset",
        lab.POINTS_AN_ASSET,
        columns,
        look.PERCENT,
    )
    count = len(lab.EQUAL_ASSETS)
    series = [
        Series(
            f"{lab.EQUAL_ASSETS[at % count]} assets",
            x,
            y,
            look.SERIES[at % count],
            in_legend=at < count,
        )
        for at, y in enumerate(cells)
    ]
    y_axis = Axis("Estimated volatility", "0%", least=0, most=0.1)
    return x.area.bottom + 2, Chart("scatter", title, series, _POINTS_AN_ASSET, y_axis)


def _underestimate(sheet: Sheet, row: int, floor: float) -> tuple[int, Chart]:
    title = f"True ÷ estimated least risk{_with(floor)}"
    names = ("lower quartile", "median", "upper quartile")
    columns = {
        f"{n} assets, {name}": quartile
        for n in (10, 50)
        for name, quartile in zip(
            names,
            lab.equal_volatilities(n).underestimate_quartiles(lab.EQUAL_VOLATILITY, floor).T,
            strict=True,
        )
    }
    style = look.number('0.00"×"')
    x, cells = _table(sheet, row, title, "Points an asset", lab.POINTS_AN_ASSET, columns, style)
    series = [
        Series(
            name.split(", ")[1].capitalize(),
            x,
            y,
            look.BLUE,
            "line" if "median" in name else "dashes",
        )
        for name, y in list(zip(columns, cells, strict=True))[3:]
    ]
    y_axis = Axis("True ÷ estimated, 50 assets", '0"×"', least=0, most=12)
    return x.area.bottom + 2, Chart("scatter", title, series, _POINTS_AN_ASSET, y_axis)


def _unequal(sheet: Sheet, row: int, floor: float) -> tuple[int, Chart]:
    title = f"Unequal volatilities{_with(floor)}"
    averages = lab.unequal_volatilities().average(floor)
    columns = {
        f"True {truth:.1%}": averages[:, at] for at, truth in enumerate(lab.UNEQUAL_VOLATILITIES)
    }
    x, cells = _table(
        sheet, row, f"{title}; average estimate", "Points", lab.POINTS, columns, look.PERCENT
    )
    colours = {0: look.ORANGE, len(cells) - 2: look.GREEN, len(cells) - 1: look.BLUE}
    series = [
        Series(name, x, y, colours[at])
        if at in colours
        else Series(name, x, y, look.GREY, "thin", False)
        for at, (name, y) in enumerate(zip(columns, cells, strict=True))
    ]
    y_axis = Axis("Estimated volatility", "0%", least=0, most=0.25)
    return x.area.bottom + 2, Chart("scatter", title, series, _POINTS, y_axis)


def _table(
    sheet: Sheet,
    row: int,
    title: str,
    x_heading: str,
    x: Sequence[float],
    columns: dict[str, Floats],
    style: look.Style,
) -> tuple[Cells, list[Cells]]:
    sheet.section(row, title)
    content = [(x_heading, x, look.TEXT), *((name, y, style) for name, y in columns.items())]
    first, *rest = sheet.table(row + 1, content)
    return first, rest


def _with(floor: float) -> str:
    return f", {100 * floor:g}% floor" if floor else ""
