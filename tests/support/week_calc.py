"""The week's steps in a real LibreOffice."""

from collections import defaultdict

from xlrisk.templates.kit.areas import Area


class CalcHost:
    live = True

    def __init__(self, calc):
        self.calc = calc
        self.automatic = True

    def open(self, path):
        self.calc.open(path)

    def reopen(self, stem, rng):
        self.calc.save(path := stem.with_suffix(rng.choice([".xlsm", ".xlsm", ".ods"])))
        self.open(path)

    def paste(self, sheet, rows):
        self.calc.clear(sheet)
        self.calc.put(sheet, 0, 0, rows)

    def put(self, area, value):
        self.calc.put(*area[:3], [[value]])

    def add_formula(self, area, formula):
        self.calc.formula(*area[:3], formula)

    def add_sheet(self, name):
        self.calc.inside("add_sheet", name, 0)

    def comment(self, area, text):
        self.calc.inside("comment", area, text)

    def fill(self, area, colour):
        self.calc.inside("fill", area, colour)

    def mark(self, area):
        self.calc.inside("mark", area)

    def highlight(self, area):
        self.calc.inside("highlight", area)

    def filter(self, area, column, least):
        self.calc.inside("auto_filter", area, column, least)

    def hide_rows(self, area):
        self.calc.inside("hide_rows", area)

    def sort(self, area, column):
        self.calc.inside("sort", area, column)

    def merge(self, area, merged):
        self.calc.inside("merge", area, merged)

    def select_sheets(self, names):
        self.calc.inside("select_sheets", names)

    def calculate_by_hand(self):
        self.calc.inside("calculate_automatically", False)
        self.automatic = False

    def rebuild(self, fault=None):
        """What it says. With a source of random numbers as `fault`, one is planted."""
        if fault and fault.random() < 0.75:
            self.calc.inside("fail_writing", fault.random(), fault.randint(1, 4))
        elif fault:
            kind = fault.choice(["values", "formulas", "arrays"])
            self.calc.inside("lose_write", kind, fault.random())
        try:
            return self.calc.command("rebuild")
        finally:
            self.calc.inside("no_fault")

    def uncalculated(self, picture):
        return ()

    def picture(self):
        """By kind, what each cell holds; the names' areas; and the areas that charts draw."""
        if not self.automatic:
            self.calc.dispatch("Calculate")
        picture = defaultdict(dict)
        for sheet, kinds in self.calc.inside("sheets").items():
            for kind, found in kinds.items():
                picture[kind].update({(sheet, row, column): what for row, column, what in found})
        picture["names"] = {name: _area(text) for name, text in self.calc.inside("names").items()}
        picture["charts"] = set(map(_area, self.calc.chart_ranges()))
        return picture


def _area(address):
    sheet, _, cells = address.lstrip("$").rpartition(".")
    return Area.parse(f"{sheet}!{cells}")
