"""All that docs/papers.md cites is there."""

import inspect
import re
import zipfile

from support import ROOT

import xlrisk
from xlrisk.functions.model_tables import NAMES
from xlrisk.model.settings import FIELDS
from xlrisk.sheet.catalogue import FUNCTIONS

PAGE = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
PLACES = " | ".join(line.split("|")[2] for line in PAGE.splitlines() if line.startswith("| "))


def in_the_workbooks(element):
    names = set()
    for path in (ROOT / "workbooks").glob("*.xls[xm]"):
        with zipfile.ZipFile(path) as book:
            listed = book.read("xl/workbook.xml").decode()
        names |= set(re.findall(rf'<{element} name="([^"]+)"', listed))
    return names


def test_every_function_table_setting_and_argument_exists():
    twins = [getattr(xlrisk, name) for name in xlrisk.__all__]
    arguments = {
        a for f in filter(inspect.isfunction, twins) for a in inspect.signature(f).parameters
    }
    known = {*FUNCTIONS, *(f'"{name}"' for name in NAMES), *FIELDS, *xlrisk.__all__, *arguments}
    cited = set(re.findall(r"`([^`]+)`", PAGE)) - {"japan", "xlrisk validate"}
    assert len(cited) > 100 and not cited - known - in_the_workbooks("definedName")


def test_an_argument_belongs_to_the_function_that_it_is_cited_in():
    pairs = re.findall(r"`([a-z_]+)` in `(\w+)`", PLACES)
    assert len(pairs) > 8
    for argument, function in pairs:
        assert argument in inspect.signature(getattr(xlrisk, function.lower())).parameters


def test_every_sheet_exists():
    cited = set(re.findall(r"([A-Z][a-z]+(?: tests)?) sheet", PLACES))
    assert len(cited) > 8 and not cited - in_the_workbooks("sheet")
