"""A fresh sheet in place of one that cannot be rebuilt where it is. The old one is kept beside it."""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, count
from xml.etree.ElementTree import Element

from xlrisk.templates.editing.package import WORKBOOK, local
from xlrisk.templates.editing.workbook import Workbook
from xlrisk.templates.editing.worksheet import Worksheet, store_value
from xlrisk.templates.kit import references
from xlrisk.templates.kit.areas import Area, sheet_prefix
from xlrisk.templates.kit.book import STALE, Sheet

_LONGEST_NAME = 31
_FORMULA_TAGS = ("f", "formula", "formula1", "formula2", "definedName", "calculatedColumnFormula")
_SHAPES_A_BLOCK = 1024


def spare_name(workbook: Workbook, name: str, word: str) -> str:
    endings = (f" ({word}{f' {n}' if n > 1 else ''})" for n in count(1))
    names = (name[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
    return next(new for new in names if workbook.tab(new) is None)


def retire(old: Worksheet, described: Sheet, extents: list[Area], signs: list[Area]) -> None:
    """Our formulas become values, or they would mix old cells with new. The user's stay formulas."""
    ours = {
        _shape(block.formula_texts(block.formula)[0][1:])
        for block in described.blocks
        if block.formula
    }
    for area, formula in list(old.formulas()):
        if _shape(formula.text or "") in ours and any(e.holds(*area[1:3]) for e in extents):
            cell = old.cell(area.top, area.left)
            cell.remove(formula)
            cell.attrib.pop("cm", None)
    for sign in signs:
        old.clear(sign)
        store_value(old.cell(sign.top, sign.left), f"{STALE}the old copy of {described.name}")


def relink(
    workbook: Workbook, renamed: Mapping[str, str], successor: Callable[[Area], Area | None]
) -> Iterator[tuple[str, str]]:
    """Renames sheets. A reference to one moves to `successor(area)` if that is not None, and
    otherwise stays with the renamed sheet: then it is yielded, with where it is."""
    by_key = {old.lower(): old for old in renamed}
    stayed: list[str] = []

    def relinked(token: re.Match[str]) -> str:
        old = by_key.get((references.sheet_of(token) or "").lower())
        if old is None:
            return token[0]
        cells = token["cells"]
        area = references.area_of(cells, old) if cells and follows else None
        if area and (new := successor(area)):
            return sheet_prefix(new.sheet) + references.moved(cells, new)
        stayed.append(renamed[old])
        return sheet_prefix(renamed[old]) + (cells or token["name"])

    for owner, words, part, root in _parts_with_formulas(workbook):
        places = {f: c.get("r") for c in root.iter("c") for f in c.iter("f")}
        for element in root.iter():
            follows = owner not in renamed and not element.get("name", "").startswith("_xlnm")
            before = element.text, dict(element.attrib)
            if local(element) in _FORMULA_TAGS and element.text:
                element.text = references.rewritten(element.text, relinked)
            elif element.get("location"):  # a hyperlink
                element.set("location", references.rewritten(element.attrib["location"], relinked))
            elif element.get("sheet") in renamed:  # a pivot table's source
                stayed.append(renamed[element.attrib["sheet"]])
                element.set("sheet", stayed[-1])
            if before != (element.text, element.attrib):
                workbook.package.keep(part, root)
            where = (
                f"{owner}!{places[element]}" if element in places else element.get("name", words)
            )
            yield from ((where, sheet) for sheet in stayed if follows)
            stayed.clear()
    for tab in workbook.tabs:
        tab.set("name", renamed.get(tab.attrib["name"], tab.attrib["name"]))


def transplant(
    workbook: Workbook, fresh: Workbook, name: str, position: int, old: str | None
) -> None:
    """Copies a sheet of the fresh workbook to the position, or to where the old one is, which
    then goes to the end."""
    link, part = fresh.link_of(name)
    copy = workbook.package.adopt(fresh.package, part)
    number = max(int(tab.attrib["sheetId"]) for tab in workbook.tabs) + 1
    tab = Element("sheet", name=name, sheetId=str(number))
    if state := next(each for each in fresh.tabs if each.get("name") == name).get("state"):
        tab.set("state", state)
    tab.set("r:id", workbook.package.link(WORKBOOK, link, copy))
    tab.set("xmlns:r", fresh.root.attrib["xmlns:r"])

    owners = {e: workbook.tabs[int(at)] for e in workbook.names if (at := e.get("localSheetId"))}
    for entry in fresh.names:
        if (at := entry.get("localSheetId")) and fresh.tabs[int(at)].get("name") == name:
            workbook.names.append(entry)
            owners[entry] = tab
    names = [other.get("name") for other in workbook.tabs]
    workbook.tabs.insert(names.index(old) if old else position, tab)
    workbook.tabs[:] = sorted(workbook.tabs, key=lambda other: other.get("name") == old)
    for entry, owner in owners.items():
        entry.set("localSheetId", str(list(workbook.tabs).index(owner)))

    _make_native(workbook, fresh, workbook.sheet(name))
    for drawing in workbook.package.linked(copy, "vmlDrawing"):
        _renumber_buttons(workbook, drawing, number)


def show_first_sheet(workbook: Workbook) -> None:
    """Two selected tabs would be a group, in which typing reaches both."""
    for _, sheet in workbook.sheets_holding(b"tabSelected"):
        for view in sheet.root.iter("sheetView"):
            sheet.changed |= view.attrib.pop("tabSelected", None) in ("1", "true")
    shown = [tab.get("state", "visible") for tab in workbook.tabs].index("visible")
    for view in workbook.root.iter("workbookView"):
        view.attrib.update(activeTab=str(shown), firstSheet="0")


def _shape(formula: str) -> str:
    """Its functions, operators and texts: a spreadsheet adjusts or respells the rest."""
    formula = re.sub(r"\[\d+\]!|_xludf\.|\s|(?<=TRUE)\(\)|(?<=FALSE)\(\)", "", formula)
    return references.rewritten(formula, lambda token: token[0] if _is_call(token) else "@").upper()


def _is_call(token: re.Match[str]) -> bool:
    return token.string.startswith("(", token.end())


def _parts_with_formulas(workbook: Workbook) -> Iterator[tuple[str, str, str, Element]]:
    """Each with the sheet that it belongs to, and words for it."""
    package = workbook.package
    yield "", "a name", WORKBOOK, workbook.root
    for name, sheet in workbook.sheets_holding(b"<f>", b"<f ", b"<formula", b":f>", b"location="):
        yield name, f"a rule or link on {name}", sheet.part, sheet.root
    for name in [tab.attrib["name"] for tab in workbook.tabs]:
        sheet_part = workbook.link_of(name)[1]
        charts = (package.linked(part, "chart") for part in package.linked(sheet_part, "drawing"))
        for kind, parts in (
            ("chart", chain(*charts)),
            ("table", package.linked(sheet_part, "table")),
        ):
            for part in parts:
                yield name, f"a {kind} on {name}", part, package.read(part)
    for part in package.of_kind("pivotCacheDefinition+xml"):
        yield "", "a pivot table", part, package.read(part)


def _make_native(workbook: Workbook, fresh: Workbook, sheet: Worksheet) -> None:
    """A sheet refers to its workbook's texts and formats by number."""
    (table,) = fresh.package.linked(WORKBOOK, "sharedStrings")
    texts = ["".join(entry.itertext()) for entry in fresh.package.read(table)]
    styles: dict[str, str] = {}
    for element in list(sheet.root.iter()):
        key = "style" if element.tag == "col" else "s"
        if number := element.get(key):
            if number not in styles:
                styles[number] = workbook.styles.adopt(fresh.styles, number)
            element.set(key, styles[number])
        if number := element.get("dxfId"):
            element.set("dxfId", workbook.styles.adopt_highlight(fresh.styles, number))
        if element.tag == "c" and element.get("t") == "s":
            store_value(element, texts[int(element.findtext("v", ""))])
        element.attrib.pop("codeName", None)
    sheet.changed = True


def _renumber_buttons(workbook: Workbook, part: str, sheet_number: int) -> None:
    """Shapes are numbered across the workbook, in blocks."""
    block = 1000 + sheet_number
    text = re.sub(r'data="\d+"', f'data="{block}"', workbook.package.parts[part].decode())
    numbers = count(block * _SHAPES_A_BLOCK + 1)
    text = re.sub(r"_x0000_s\d+", lambda _: f"_x0000_s{next(numbers)}", text)
    workbook.package.parts[part] = text.encode()
