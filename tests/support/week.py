"""A working week with one workbook, in random order, on any host.

The week keeps its own record of the data and of the user's work. After each step it holds the host's
workbook against that record, and against a fresh build, which no host has had a hand in.
"""

import math
import random
import statistics
from collections import defaultdict
from dataclasses import replace

from xlrisk.templates import registry
from xlrisk.templates.kit import xlsx
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import RESULTS_PREFIX, plain_cell

OWN_SHEET = "My notes"
_COLOURS = ("#FFFF00", "#92D050", "#FFC7CE")
_ANNOTATIONS = ("comments", "fills", "marks", "highlights")


def _currency(sample, rng):
    months, currencies = rng.randint(40, 60), rng.randint(3, 9)
    heading, *rows = sample.sheets["Rates"]
    columns = [0, *sorted(rng.sample(range(1, len(heading)), currencies))]
    rates = [[row[at] for at in columns] for row in (heading, *rows[-months:])]
    return {"Rates": rates}, {"LastMonthIn": None, "MonthsOut": rng.randint(6, 15)}


def _validation(sample, rng):
    heading, *rows = sample.sheets["Prices"]
    return {"Prices": [heading, *rows[rng.randint(0, len(rows) // 3) :]]}, {}


def _model(sample, rng):
    heading, *rows = sample.sheets["Holdings"]
    holdings = [heading, *rng.sample(rows, rng.randint(5, len(rows)))]
    return {**_validation(sample, rng)[0], "Holdings": holdings}, {}


# By template: other data and settings, which give results of another size.
NEW_DATA = {"currency": _currency, "validation": _validation, "model": _model}


def cells_of(area):
    columns = range(area.left, area.right + 1)
    return [(area.sheet, row, at) for row in range(area.top, area.bottom + 1) for at in columns]


class Week:
    """`host` is an adapter such as `week_calc.CalcHost`. A step that it lacks is left out."""

    def __init__(self, host, template, seed, folder):
        self.host, self.rng, self.folder = host, random.Random(seed), folder
        self.template = registry.find(template)
        self.sample = self.filled = replace(self.template.sample(), live=host.live)
        self._new_data()
        self.book = self.template.build(self.filled)
        self.up_to_date = True
        self.work = defaultdict(dict)  # by kind, then by cell
        self.links = {}  # the user's formulas that repeat a named figure
        self.merged = []
        self.diary = []
        path = folder / f"week{self.book.suffix}"
        path.write_bytes(xlsx.to_bytes(self.book))
        host.open(path)

    def play(self, days):
        chores = [
            *(self.comment, self.fill, self.mark, self.highlight, self.add_formula) * 2,
            *(self.filter, self.reopen) * 2,
            *(self.hide_rows, self.sort, self.merge, self.add_sheet, self.select_sheets),
            self.calculate_by_hand,
        ]
        chores = [chore for chore in chores if hasattr(self.host, chore.__name__)]
        self.rng.shuffle(chores)
        for day in range(days):
            steps = [*chores[day::days], self.change_data]
            self.rng.shuffle(steps)
            for step in (*steps, self.rebuild_with_a_fault, self.rebuild):
                self.diary.append(step.__name__)
                try:
                    step()
                    self.check()
                except AssertionError as error:
                    error.add_note(f"after: {', '.join(self.diary)}")
                    raise

    def change_data(self):
        sheets, settings = self._new_data()
        for name, rows in sheets.items():
            self.host.paste(name, [[plain_cell(cell) for cell in row] for row in rows])
        for name, value in settings.items():
            self.host.put(self.book.names[name], value)
        self.up_to_date = False

    def comment(self):
        """Not inside an array, where Calc lets a user put one but not a script."""
        area, text = self._result_cell(arrays=False), f"Check this ({len(self.diary)})"
        self.host.comment(area, text)
        self._note("comments", area, text)

    def fill(self):
        area, colour = self._result_cell(), self.rng.choice(_COLOURS)
        self.host.fill(area, colour)
        self._note("fills", area, colour)

    def mark(self):
        self.host.mark(area := self._result_cell())
        self._note("marks", area, True)

    def highlight(self):
        self.host.highlight(area := self._column().area)
        self._note("highlights", area, True)

    def add_formula(self):
        """Beside or below results, where they may yet grow."""
        results = self.rng.choice([a for a in self._results(self.book) if a.rows > 3])
        beside = Area(results.sheet, results.top + 2, results.right + self.rng.randint(1, 2))
        below = Area(results.sheet, results.bottom + self.rng.randint(1, 4), results.left)
        area = self.rng.choice([beside, below])
        (cell,) = cells_of(area)
        taken = [b.area._replace(columns=max(b.area.columns, b.merged)) for b in self._blocks()]
        if not any(cell in cells_of(a) for a in taken if a.sheet == area.sheet):
            self.host.add_formula(area, "=LEN(Headline)")
            self.links[cell] = len

    def add_sheet(self):
        self.host.add_sheet(OWN_SHEET)
        self.host.put(Area(OWN_SHEET, 0, 0), "For Monday's meeting")
        self._note("values", Area(OWN_SHEET, 0, 0), "For Monday's meeting")
        self.host.add_formula(Area(OWN_SHEET, 1, 0), "=Headline")
        self.links[OWN_SHEET, 1, 0] = str

    def filter(self):
        column = self._column()
        table = self._table(column)
        with_heading = table._replace(top=table.top - 1, rows=table.rows + 1)
        middle = statistics.median(value for (value,) in column.rows)
        self.host.filter(with_heading, column.area.left - table.left, middle)

    def hide_rows(self):
        self.host.hide_rows(self._column().area._replace(rows=3))

    def sort(self):
        """Only a table without the user's work in it, since that would move too."""
        column = self._column(arrays=False)
        table = self._table(column)
        annotated = {cell for kind in _ANNOTATIONS for cell in self.work[kind]}
        if annotated.isdisjoint(cells_of(table)) and not self.merged:
            self.host.sort(table, column.area.left - table.left)
            self.up_to_date = False

    def merge(self):
        area = self._column(arrays=False).area._replace(rows=2)
        if not any(cell in self.work[kind] for kind in _ANNOTATIONS for cell in cells_of(area)):
            self.host.merge(area, True)
            self.merged.append(area)
            self.up_to_date = False

    def select_sheets(self):
        names = [sheet.name for sheet in self.book.sheets if not sheet.hidden]
        self.host.select_sheets(self.rng.sample(names, 3))

    def calculate_by_hand(self):
        self.host.calculate_by_hand()

    def reopen(self):
        self.host.reopen(self.folder / f"day{len(self.diary)}", self.rng)

    def rebuild_with_a_fault(self):
        before = self.host.picture()
        said = self.host.rebuild(fault=self.rng)
        assert said.startswith("Nothing was changed"), said
        self._assert_as(before)

    def rebuild(self):
        fresh = self.template.build(self.filled)
        results = {cell for area in self._results(fresh) for cell in cells_of(area)}
        in_the_way = results & set(self.links)
        before = self.host.picture() if in_the_way or self.merged else None
        said = self.host.rebuild()
        if not said.startswith("Rebuilt") and before:
            assert "would overwrite" in said or "erged" in said, said
            self._assert_as(before)
            self._make_way(in_the_way)
            said = self.host.rebuild()
        assert said.startswith("Rebuilt"), said
        self.book, self.up_to_date = fresh, True
        written = {cell for block in self._blocks() for cell in cells_of(block.area)}
        assert not any(cell in written for area in self.merged for cell in cells_of(area)[1:])

    def check(self):
        picture = self.host.picture()
        for kind, wanted in self.work.items():
            _assert_same({cell: picture[kind].get(cell) for cell in wanted}, wanted, kind)
        for cell in self.links:
            assert "HEADLINE" in picture["formulas"].get(cell, "").upper(), cell
        if self.up_to_date:
            self._assert_fresh(picture)

    def _assert_fresh(self, picture):
        values, formulas, fills = {}, set(), {}
        for block in self._blocks():
            cells = cells_of(block.area)
            values.update(zip(cells, (value for row in block.rows for value in row), strict=True))
            formulas.update(cells if block.formula_for(self.book.live) else ())
            for area, style in block.styles:
                fills.update(dict.fromkeys(cells_of(area), style.fill))
        (headline,) = cells_of(self.book.names["Headline"])
        values |= {cell: shown(values[headline]) for cell, shown in self.links.items()}
        formulas |= set(self.links)
        _assert_same(dict.fromkeys(picture["formulas"], 1), dict.fromkeys(formulas, 1), "formulas")

        unknown = self.host.uncalculated(picture)
        values, found = (
            {cell: value for cell, value in some.items() if cell not in unknown}
            for some in (values | self.work["values"], picture["values"])
        )
        _assert_same(found, values, "values")
        pasted = {sheet.name for sheet in self.book.sheets if sheet.is_input}
        fills, found = (
            {cell: fill for cell, fill in some.items() if cell[0] not in pasted}
            for some in (fills | self.work["fills"], picture["fills"])
        )
        _assert_same(found, fills, "fills")
        _assert_same(
            {name: picture["names"].get(name) for name in self.book.names}, self.book.names, "names"
        )
        charts = [chart for sheet in self.book.sheets for _, chart in sheet.charts]
        drawn = {cells.area for chart in charts for one in chart.series for cells in (one.x, one.y)}
        assert picture["charts"] <= drawn and picture["charts"], picture["charts"] - drawn

    def _assert_as(self, before):
        after = self.host.picture()
        assert after["charts"] == before["charts"]
        for picture in (before, after):
            unknown = self.host.uncalculated(picture)
            picture["values"] = {k: v for k, v in picture["values"].items() if k not in unknown}
        for kind in set(before) - {"charts"}:
            _assert_same(after[kind], before[kind], kind)

    def _make_way(self, cells):
        for cell in cells:
            self.host.put(Area(*cell), None)
            del self.links[cell]
        while self.merged:
            self.host.merge(self.merged.pop(), False)

    def _new_data(self):
        sheets, settings = NEW_DATA[self.template.name](self.sample, self.rng)
        self.filled = replace(self.filled.but(**settings), sheets={**self.filled.sheets, **sheets})
        return sheets, settings

    def _note(self, kind, area, what):
        self.work[kind].update(dict.fromkeys(cells_of(area), what))

    def _results(self, book):
        hidden = {sheet.name for sheet in book.sheets if sheet.hidden}
        areas = (area for name, area in book.names.items() if name.startswith(RESULTS_PREFIX))
        return [area for area in areas if area.sheet not in hidden]

    def _blocks(self):
        return [block for sheet in self.book.sheets for block in sheet.blocks]

    def _result_cell(self, arrays=True):
        shown = {area.sheet for area in self._results(self.book)}
        blocks = [
            b for b in self._blocks() if b.rebuilt and b.merged == 1 and b.area.sheet in shown
        ]
        blocks = [block for block in blocks if arrays or not self._is_array(block)]
        free = [
            cell
            for cell in cells_of(self.rng.choice(blocks).area)
            if not any(cell in cells_of(area) for area in self.merged)
        ]
        return Area(*self.rng.choice(free)) if free else self._result_cell(arrays)

    def _column(self, arrays=True):
        """A result that is a column of numbers."""
        shown = {area.sheet for area in self._results(self.book)}
        return self.rng.choice(
            [
                block
                for block in self._blocks()
                if block.rebuilt and block.area.sheet in shown and block.area.rows > 2
                if all(len(row) == 1 and isinstance(row[0], float) for row in block.rows)
                if arrays or not any(map(self._is_array, self._beside(block)))
            ]
        )

    def _is_array(self, block):
        formula = block.formula_for(self.book.live)
        return formula is not None and block.is_array(formula)

    def _beside(self, column):
        sheet, top, _, rows, _ = column.area
        return [b for b in self._blocks() if b.area[:2] == (sheet, top) and b.area.rows == rows]

    def _table(self, column):
        table = column.area
        for block in self._beside(column):
            table = table.around(block.area)
        return table


def _assert_same(found, wanted, kind):
    wrong = {
        key: (found.get(key), wanted.get(key))
        for key in found.keys() | wanted.keys()
        if not _is_same(found.get(key), wanted.get(key))
    }
    assert not wrong, f"{len(wrong)} {kind} differ (found, wanted): {sorted(wrong.items())[:6]}"


def _is_same(found, wanted):
    if isinstance(found, int | float) and isinstance(wanted, int | float):
        return math.isclose(found, wanted, rel_tol=1e-7, abs_tol=1e-11)
    return found == wanted or {found, wanted} == {None, ""}
