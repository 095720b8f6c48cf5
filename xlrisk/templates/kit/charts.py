"""Native charts: their description, and how XlsxWriter draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from xlsxwriter.chart_line import ChartLine

from xlrisk.templates.kit import look
from xlrisk.templates.kit.formulas import Cells


@dataclass(frozen=True)
class Series:
    """Rebuild finds a series again by the first cell of its ranges, so those must not move."""

    name: str | Cells
    x: Cells
    y: Cells
    colour: str = look.BLUE
    draw: Literal["line", "thin", "dashes", "dots", "marks", "dotted line", "bars"] = "line"
    in_legend: bool = True


@dataclass(frozen=True)
class Axis:
    title: str = ""
    number_format: str = "General"
    log: bool = False
    least: float | None = None
    most: float | None = None
    step: float | None = None


@dataclass(frozen=True)
class Chart:
    kind: Literal["dates", "scatter", "bars", "columns"]
    title: str
    series: Sequence[Series]
    x: Axis
    y: Axis


_TYPES = {"dates": "line", "scatter": "scatter", "bars": "bar", "columns": "column"}


class _LineByDay(ChartLine):
    """Left to itself, a date axis moves dots in different months to those months' first days."""

    def _write_label_offset(self, val: int) -> None:
        super()._write_label_offset(val)
        self._xml_empty_tag("c:baseTimeUnit", [("val", "days")])  # XlsxWriter has no option for it


def draw(workbook: Any, chart: Chart) -> Any:
    drawing = workbook.add_chart({"type": _TYPES[chart.kind]})
    overlay = None
    for series in chart.series:
        target = drawing
        if chart.kind == "columns" and series.draw != "bars":
            target = overlay = overlay or workbook.add_chart({"type": "line"})
        target.add_series(_series_options(series, chart.kind))
    if overlay:
        drawing.combine(overlay)
    x, y = _axis_options(chart.x), _axis_options(chart.y)
    y["major_gridlines"] = {"visible": True, "line": {"color": "#E5E8ED", "width": 0.5}}
    y["line"] = {"none": True}
    x["major_gridlines"] = {"visible": False}
    if chart.kind == "columns":  # there, a step counts categories
        x["interval_unit"] = x.pop("major_unit") or 1
    if chart.kind == "dates":
        x["date_axis"] = True
        if any(series.draw == "dotted line" for series in chart.series):
            drawing.__class__ = _LineByDay
    if chart.kind == "scatter":
        x["crossing"] = y["crossing"] = "min"
    elif chart.y.log:
        y["crossing"] = "min"
    if chart.kind == "bars":
        x.update(reverse=True, interval_unit=1, crossing="max")
        drawing.set_x_axis(y)  # XlsxWriter's x is the horizontal axis, whatever it holds
        drawing.set_y_axis(x)
    else:
        drawing.set_x_axis(x)
        drawing.set_y_axis(y)
    drawing.set_title({"name": chart.title, "name_font": _font(11, look.NAVY, bold=True)})
    unlisted = [at for at, series in enumerate(chart.series) if not series.in_legend]
    legend = {"position": "bottom", "font": _font(9), "delete_series": unlisted}
    has_legend = len(chart.series) > 1 or isinstance(chart.series[0].name, Cells)
    drawing.set_legend(legend if has_legend else {"none": True})
    drawing.set_chartarea({"border": {"color": look.RULE}, "fill": {"color": "#FFFFFF"}})
    drawing.show_blanks_as("gap")
    drawing.show_hidden_data()
    return drawing


def _series_options(series: Series, kind: str) -> dict[str, Any]:
    options: dict[str, Any] = {
        "name": series.name if isinstance(series.name, str) else _range(series.name),
        "categories": _range(series.x),
        "values": _range(series.y),
    }
    colour = {"color": series.colour}
    if series.draw == "bars":
        return options | {"fill": colour, "gap": 40 if kind == "bars" else 15}
    if series.draw in ("dots", "marks", "dotted line"):
        size = 6 if series.draw == "marks" else 4
        marker = {"type": "circle", "size": size, "fill": colour, "border": colour}
        joined = colour | {"width": 1.75} if series.draw == "dotted line" else {"none": True}
        return options | {"line": joined, "marker": marker}
    width = {"line": 1.75, "thin": 0.75, "dashes": 1.25}[series.draw]
    line = colour | {"width": width, "dash_type": "dash" if series.draw == "dashes" else "solid"}
    return options | {"line": line, "marker": {"type": "none"}}


def _axis_options(axis: Axis) -> dict[str, Any]:
    return {
        "name": axis.title,
        "name_font": _font(9, look.MUTED),
        "num_font": _font(9, look.MUTED),
        "num_format": axis.number_format,
        "log_base": 10 if axis.log else None,
        "min": axis.least,
        "max": axis.most,
        "major_unit": axis.step,
        "label_position": "low",
        "line": {"color": look.GREY},
    }


def _font(size: int, colour: str = look.INK, bold: bool = False) -> dict[str, Any]:
    return {"name": look.FONT, "size": size, "color": colour, "bold": bold}


def _range(cells: Cells) -> list[Any]:
    area = cells.area
    return [area.sheet, area.top, area.left, area.bottom, area.right]
