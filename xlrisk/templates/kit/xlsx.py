"""A described workbook -> the bytes of an .xlsx or .xlsm file."""

import datetime as dt
import io
from dataclasses import replace
from typing import Any

import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from xlrisk.templates.kit import charts, look, macro
from xlrisk.templates.kit.book import Block, Book, Sheet
from xlrisk.templates.kit.look import Style

_ROW_HEIGHT = 15
_A4 = 9
_LAST_COLUMN = 1023  # Calc's, in its usual setting
_BLANK_ROW = 999_999  # below any data, with room for inserted rows to push it down


class _Worksheet(Worksheet):
    def _prepare_formula(self, formula: str, expand_future_functions: bool = False) -> str:
        """XlsxWriter's own makes thirty searches of each formula, for functions that we never use."""
        return formula.removeprefix("=")


class _Formats:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._made: dict[Style, Any] = {}

    def __getitem__(self, style: Style) -> Any:
        if style not in self._made:
            options = {
                "font_name": look.FONT,
                "font_size": style.size,
                "bold": style.bold,
                "italic": style.italic,
                "font_color": style.colour,
                "num_format": style.number_format,
                "align": style.align,
                "valign": "vcenter" if style.valign == "center" else "top",
                "text_wrap": style.wrap,
                "indent": style.indent,
            }
            if style.fill:
                options["bg_color"] = style.fill
            if style.border:
                edge = "border" if style.border == "box" else "bottom"
                options |= {edge: 1, f"{edge}_color": look.RULE}
            self._made[style] = self._workbook.add_format(options)
        return self._made[style]


def to_bytes(book: Book) -> bytes:
    """The same description always gives the same bytes."""
    buffer = io.BytesIO()
    workbook = xlsxwriter.Workbook(buffer, {"in_memory": True})
    workbook.set_properties({"title": book.title, "created": dt.datetime(2000, 1, 1)})
    formats = _Formats(workbook)
    for sheet in book.sheets:
        _write_sheet(workbook, sheet, formats)
    for name, area in book.names.items():
        workbook.define_name(name, f"={area.reference}")
    for entry in workbook.defined_names:  # name, sheet, range, hidden
        entry[3] = entry[0].startswith("xlrisk_")
    if book.has_macro:
        workbook.set_vba_name("ThisWorkbook")
        for number, worksheet in enumerate(workbook.worksheets(), 1):
            worksheet.set_vba_name(f"Sheet{number}")
        workbook.add_vba_project(io.BytesIO(macro.project()), is_stream=True)
    workbook.close()
    return buffer.getvalue()


def to_printed_bytes(book: Book) -> bytes:
    """For a PDF. The sheets that do not print are hidden, which every program respects."""
    sheets = [replace(sheet, hidden=sheet.hidden or not sheet.prints) for sheet in book.sheets]
    return to_bytes(replace(book, sheets=sheets))


def _write_sheet(workbook: Any, sheet: Sheet, formats: _Formats) -> None:
    worksheet = workbook.add_worksheet(sheet.name, _Worksheet)
    last = len(sheet.widths) - 1
    for column, width in enumerate(sheet.widths):
        end = _LAST_COLUMN if column == last else column
        worksheet.set_column(column, end, width)
    for row, height in sheet.heights.items():
        worksheet.set_row(row, height)
    for block in sheet.blocks:
        _write_block(worksheet, block, formats, sheet.book.live)
    for area, allowed in sheet.validations:
        worksheet.data_validation(area.top, area.left, area.bottom, area.right, dict(allowed))
    for area, start, colours in sheet.highlights:
        rule = {"type": "text", "criteria": "begins with", "value": start}
        rule["format"] = workbook.add_format(colours)
        worksheet.conditional_format(area.top, area.left, area.bottom, area.right, rule)
    for area, chart in sheet.charts:
        drawing = charts.draw(workbook, chart)
        width = sum(int(sheet.width(at) * 7 + 5) for at in range(area.left, area.right + 1))
        points = sum(sheet.heights.get(at, _ROW_HEIGHT) for at in range(area.top, area.bottom + 1))
        drawing.set_size({"width": width - 6, "height": int(points * 4 / 3) - 6})
        placing = {"x_offset": 1, "y_offset": 2, "description": chart.title}
        worksheet.insert_chart(area.top, area.left, drawing, placing)
    for area, action in sheet.buttons:
        caption, name = macro.BUTTONS[action]
        button = {"macro": name, "caption": caption, "width": 120, "height": 34}
        worksheet.insert_button(area.top, area.left, button)
    _set_view_and_page(worksheet, sheet)


def _set_view_and_page(worksheet: Any, sheet: Sheet) -> None:
    worksheet.hide_gridlines(1 if sheet.is_input else 2)
    worksheet.ignore_errors({"formula_range": "A1:XFD1048576", "formula_differs": "A1:XFD1048576"})
    if tab := "#F2C94C" if sheet.is_input else sheet.tab:
        worksheet.set_tab_color(tab)
    if sheet.hidden:
        worksheet.hide()
    if sheet.frozen:
        worksheet.freeze_panes(*sheet.frozen)
    if sheet.repeated_row is not None and sheet.prints:
        worksheet.repeat_rows(sheet.repeated_row)
    if not sheet.prints:
        # The format has no switch for it, but a page with nothing on it is not printed.
        worksheet.print_area(_BLANK_ROW, 0, _BLANK_ROW, 0)
    elif sheet.printed:
        worksheet.print_area(0, 0, *sheet.printed)
    if sheet.landscape:
        worksheet.set_landscape()
    worksheet.set_paper(_A4)
    worksheet.fit_to_pages(1, int(sheet.one_page))
    worksheet.set_h_pagebreaks(sheet.page_breaks)
    worksheet.set_margins(left=0.5, right=0.5, top=0.55, bottom=0.7)
    footer = (sheet.book.footer or sheet.book.title)[:120].replace("&", "&&")
    worksheet.set_footer(f'&L&8&"{look.FONT}"{footer}&R&8&"{look.FONT}"&A, page &P of &N')


def _write_block(worksheet: Any, block: Block, formats: _Formats, live: bool) -> None:
    area = block.area
    formula = block.formula_for(live)
    base = formats[block.styles[0][1]]
    special = {
        (row, column): formats[style]
        for part, style in block.styles[1:]
        for row in range(part.top, part.bottom + 1)
        for column in range(part.left, part.right + 1)
    }
    if block.merged > 1:
        worksheet.merge_range(area.top, area.left, area.top, area.left + block.merged - 1, "", base)
    texts = block.formula_texts(formula) if formula else []
    for row, line in enumerate(block.rows, area.top):
        for column, value in enumerate(line, area.left):
            cell_format = special.get((row, column), base)
            cached = "" if value is None else value
            if formula and not block.is_array(formula):
                worksheet.write_formula(row, column, texts[row - area.top], cell_format, cached)
            elif formula and (row, column) == (area.top, area.left):
                worksheet.write_array_formula(
                    row, column, area.bottom, area.right, texts[0], cell_format, cached
                )
            elif isinstance(value, bool):
                worksheet.write_boolean(row, column, value, cell_format)
            elif isinstance(value, float):
                worksheet.write_number(row, column, value, cell_format)
            elif value or formula:
                worksheet.write_string(row, column, cached, cell_format)  # also for "=..."
            else:
                worksheet.write_blank(row, column, None, cell_format)
